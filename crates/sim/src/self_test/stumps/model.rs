//! The model of a STUMPS self-test, and the patterns that its PRPG supplies.

use bistro_ir::plan::{Chain, Scan, Stumps};
use bistro_ir::{Design, Error, PortBit, Result};
use bistro_logic::Polynomial;
use rustc_hash::FxHashMap;

use super::compactor::add_space_compactor;
use super::lfsrs::Lfsrs;
use crate::capture::{Capture, Listing};
use crate::circuit::{Circuit, Wire};
use crate::faults::{Fault, Model};
use crate::lanes::Lanes;
use crate::patterns::Patterns;
use crate::sequential::UnscannedStates;

/// A model of one STUMPS session. As [`Patterns`], it supplies the patterns of the whole session.
#[derive(Debug)]
pub struct SelfTest<'a> {
    pub(super) design: &'a Design,
    pub(super) scan: &'a Scan,
    pub(super) stumps: &'a Stumps,
    pub(super) model: Model,
    /// The logic of all the capture cycles of one pattern.
    pub(super) capture: Capture,
    /// For stuck-at faults under a double capture, the logic of one cycle alone.
    single_capture: Option<Capture>,
    /// `capture` with the space compactor. Its outputs are the next values of any unscanned
    /// flip-flops, and then every channel in each capture cycle and each shift cycle.
    pub(super) circuit: Circuit,
    prpg: Polynomial,
    pub(super) misr: Polynomial,
    /// For each chain, the source of each of its cells, starting at the scan input.
    pub(super) chain_sources: Vec<Vec<usize>>,
    /// For each input that the PRPG drives, its source, if the logic has one for it.
    input_sources: Vec<Option<usize>>,
    /// The number of shift cycles in one pattern.
    pub(super) shifts: usize,
    /// Under partial scan, the number of patterns before the MISR starts. They flush the unknown
    /// values out of the unscanned flip-flops.
    pub(super) warm_up: usize,
    unscanned_states: UnscannedStates,
}

impl<'a> SelfTest<'a> {
    /// Models `stumps` on this design, whose plan need not list it as a session yet.
    pub fn new(design: &'a Design, stumps: &'a Stumps, model: Model) -> Result<Self> {
        Self::with_faults(design, stumps, model, Listing::Own)
    }

    /// [`SelfTest::new`] with a choice of faults.
    pub(crate) fn with_faults(
        design: &'a Design,
        stumps: &'a Stumps,
        model: Model,
        listing: Listing,
    ) -> Result<Self> {
        if model == Model::Transition && stumps.captures < 2 {
            return Err(Error::usage("a self-test that captures once launches no transitions")
                .remedy("build it with `bistro bist stumps --double-capture`"));
        }
        let Some(scan) = &design.plan.scan else {
            return Err(Error::stage_order("the design has no scan plan"));
        };

        let mut capture = Capture::during(design, stumps, model, listing)?;
        let is_double = stumps.captures == 2;
        let single_capture = (is_double && model == Model::Stuck).then(|| capture.clone());
        if is_double {
            capture = capture.unroll(true);
        }
        let input_sources = input_sources(&capture, stumps);

        let feedback = capture.feedback();
        let mut outputs: Vec<Wire> = feedback.iter().map(|flip_flop| flip_flop.next).collect();
        outputs.extend(add_space_compactor(design, scan, stumps, &mut capture)?);
        let circuit = Circuit::compile(&capture.graph, &outputs, &capture.sites);

        // Logic that only launches transitions is in the circuit, but does not reach the signature.
        let without_launches =
            (model == Model::Transition).then(|| Circuit::compile(&capture.graph, &outputs, &[]));
        let observed = without_launches.as_ref().unwrap_or(&circuit);
        require_inputs_isolated(design, &capture, observed, &input_sources)?;

        let mut test = Self {
            design,
            scan,
            stumps,
            model,
            chain_sources: chain_sources(&capture, scan),
            capture,
            single_capture,
            circuit,
            prpg: Polynomial::of(design.plan.register(stumps.generator)),
            misr: Polynomial::of(design.plan.register(stumps.analyser)),
            input_sources,
            shifts: scan.longest_chain(),
            warm_up: design.unscanned().map_or(0, |unscanned| unscanned.depth as usize),
            unscanned_states: UnscannedStates::default(),
        };
        test.unscanned_states = UnscannedStates::record(&test.capture.graph, &feedback, &test);
        Ok(test)
    }

    /// The collapsed faults of the user's logic.
    pub fn faults(&self) -> &[Fault] {
        self.capture.faults()
    }

    /// The logic as a tester would see it, before any compaction, with the same faults. A fault
    /// that no pattern detects in this logic is redundant or blocked.
    pub fn capture(&self) -> &Capture {
        self.single_capture.as_ref().unwrap_or(&self.capture)
    }

    /// The logic together with the space compactor.
    pub fn circuit(&self) -> &Circuit {
        &self.circuit
    }

    /// A block of patterns that has, in each lane, pattern `number` of the run from one of these
    /// seeds.
    pub fn patterns_from(&self, seeds: &[u128], number: usize) -> Vec<Lanes> {
        let advance = self.prpg.power_of_x(number as u128 * self.cycles_per_pattern());
        let mut prpgs = Lfsrs::new(self.prpg);
        for (lane, &seed) in seeds.iter().enumerate() {
            prpgs.set(lane, self.prpg.multiply(seed, advance));
        }
        let mut sources = vec![Lanes::NONE; self.circuit.sources()];
        self.generate(prpgs, |_| number, &mut sources);
        sources
    }

    pub(super) fn cycles_per_pattern(&self) -> u128 {
        self.shifts as u128 + u128::from(self.stumps.captures)
    }

    /// In each lane of a block, the PRPG as it is `ahead` patterns after the start of that lane's
    /// pattern.
    ///
    /// A step of an LFSR multiplies its state by x, modulo its polynomial. So one multiplication by
    /// a power of x skips any number of cycles.
    pub(super) fn prpgs(&self, block: usize, ahead: usize) -> Lfsrs {
        let patterns_per_seed = self.stumps.patterns as usize;
        let one_pattern = self.prpg.power_of_x(self.cycles_per_pattern());
        let mut prpgs = Lfsrs::new(self.prpg);
        let mut state = 0;
        for (lane, pattern) in (block * Lanes::COUNT..self.count()).take(Lanes::COUNT).enumerate() {
            let place_in_run = pattern % patterns_per_seed;
            state = if lane == 0 || place_in_run == 0 {
                let seed = self.stumps.seeds[pattern / patterns_per_seed].to_number();
                let cycles = (place_in_run + ahead) as u128 * self.cycles_per_pattern();
                self.prpg.multiply(seed, self.prpg.power_of_x(cycles))
            } else {
                self.prpg.multiply(state, one_pattern)
            };
            prpgs.set(lane, state);
        }
        prpgs
    }

    /// Runs the PRPGs through one pattern, and writes that pattern to `sources`. `place_in_run`
    /// gives, for a lane, the number of patterns since its seed was loaded.
    fn generate(
        &self,
        mut prpgs: Lfsrs,
        place_in_run: impl Fn(usize) -> usize,
        sources: &mut [Lanes],
    ) {
        // The first bit that is shifted in travels furthest along its chain.
        for place in (0..self.shifts).rev() {
            for (cells, taps) in self.chain_sources.iter().zip(&self.stumps.chain_taps) {
                if let Some(&source) = cells.get(place) {
                    sources[source] = prpgs.xor_of(taps);
                }
            }
            prpgs.step();
        }

        // The inputs take new values in each capture cycle.
        let group_sources = self.capture.group_sources();
        for offset in [0, group_sources.end].into_iter().take(self.stumps.captures.into()) {
            for (input, source) in self.stumps.inputs.iter().zip(&self.input_sources) {
                if let Some(source) = source {
                    sources[offset + source] = prpgs.xor_of(&input.taps);
                }
            }
            prpgs.step();
        }

        // The capture groups take turns.
        for (bit, lanes) in sources[group_sources].iter_mut().enumerate() {
            for lane in 0..Lanes::COUNT {
                let group = place_in_run(lane) % self.capture.groups;
                lanes.set(lane, group >> bit & 1 == 1);
            }
        }
    }
}

impl Patterns for SelfTest<'_> {
    fn count(&self) -> usize {
        self.stumps.patterns as usize * self.stumps.seeds.len()
    }

    fn fill(&self, block: usize, sources: &mut [Lanes]) {
        let first_pattern = block * Lanes::COUNT;
        let place_in_run = |lane| (first_pattern + lane) % self.stumps.patterns as usize;
        self.generate(self.prpgs(block, 0), place_in_run, sources);
        self.unscanned_states.fill(block, sources);

        // A line that initialises the unscanned flip-flops is the last source.
        let has_line = self.design.unscanned().is_some_and(|cells| cells.initialise.is_some());
        if has_line && let Some(initialise) = sources.last_mut() {
            *initialise = Lanes::first(self.warm_up.saturating_sub(first_pattern));
        }
    }
}

/// For each chain, the source of each of its cells.
fn chain_sources(capture: &Capture, scan: &Scan) -> Vec<Vec<usize>> {
    let places = capture.flip_flop_places();
    let sources_of = |chain: &Chain| {
        chain.cells.iter().map(|scanned| capture.inputs().len() + places[&scanned.cell]).collect()
    };
    scan.chains.iter().map(sources_of).collect()
}

/// For each input that the PRPG drives, its source, if the logic has one for it.
fn input_sources(capture: &Capture, stumps: &Stumps) -> Vec<Option<usize>> {
    let sources: FxHashMap<PortBit, usize> =
        capture.inputs().iter().map(|line| line.pin).zip(0..).collect();
    stumps.inputs.iter().map(|input| sources.get(&input.line.pin).copied()).collect()
}

/// Refuses a self-test whose signature depends on an input that the PRPG does not drive.
fn require_inputs_isolated(
    design: &Design,
    capture: &Capture,
    circuit: &Circuit,
    driven_sources: &[Option<usize>],
) -> Result<()> {
    let mut is_driven = vec![false; capture.inputs().len()];
    for &source in driven_sources.iter().flatten() {
        is_driven[source] = true;
    }
    for (source, line) in capture.inputs().iter().enumerate() {
        if !is_driven[source] && circuit.reads_source(source) {
            let name = design.netlist.bit_name(line.pin);
            let cause = format!("input `{name}` reaches the signature during the self-test");
            return Err(Error::check_failed(cause));
        }
    }
    Ok(())
}
