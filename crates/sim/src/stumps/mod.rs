//! The patterns, the signature and the coverage of a STUMPS self-test, without clocking it.
//!
//! Each lane runs its own copy of the generator from where one pattern starts, and its own copy of
//! the analyser from 0. The analyser is linear, so the lanes' results, each advanced to the end of
//! the test, add up to the signature.
//!
//! The space compactor is part of the simulated circuit, so errors that cancel in it do not count
//! as detected. Aliasing in the analyser is not modelled.

mod breaks;
mod registers;

use std::collections::VecDeque;

use bistro_ir::plan::{Channel, Scan, Stumps};
use bistro_ir::{Bits, CellId, Design, Error, PortBit, Result};
use bistro_logic::Polynomial;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use self::breaks::{Break, breaks};
use self::registers::Registers;
use crate::circuit::{Site, Wire};
use crate::parallel::Kernel;
use crate::sequential::{Clocked, States};
use crate::{Capture, Circuit, Coverage, Fault, Instructions, Lanes, Model, Patterns, percentage};

/// A model of one STUMPS session.
#[derive(Debug)]
pub struct SelfTest<'a> {
    design: &'a Design,
    scan: &'a Scan,
    stumps: &'a Stumps,
    model: Model,
    capture: Capture,
    /// For stuck-at faults under a double capture, one cycle of it alone.
    single: Option<Capture>,
    /// Its outputs are any unscanned next states, then what each channel shows in each capture cycle, then in each shift cycle.
    circuit: Circuit,
    generator: Polynomial,
    analyser: Polynomial,
    /// The source of each cell of each chain, and of each driven input.
    chain_sources: Vec<Vec<usize>>,
    input_sources: Vec<Option<usize>>,
    shifts: usize,
    /// Under partial scan, the patterns before the analyser starts, and the good chip's states.
    warm_up: usize,
    states: States,
}

impl<'a> SelfTest<'a> {
    /// Models `stumps` on this design, which need not list it as a session yet.
    pub fn new(design: &'a Design, stumps: &'a Stumps, model: Model) -> Result<Self> {
        if model == Model::Transition && stumps.captures < 2 {
            return Err(Error::usage("a self-test that captures once launches no transitions")
                .remedy("build it with `bistro bist stumps --double-capture`"));
        }
        let scan =
            design.plan.scan.as_ref().ok_or_else(|| Error::new("the design has no scan plan"))?;
        let mut capture = Capture::during(design, stumps, model)?;
        let single = (stumps.captures == 2 && model == Model::Stuck).then(|| capture.clone());
        if stumps.captures == 2 {
            capture = capture.unroll(true);
        }
        let inputs: FxHashMap<PortBit, usize> =
            capture.inputs().iter().map(|line| line.pin).zip(0..).collect();
        let cells: FxHashMap<CellId, usize> = capture.flip_flops().zip(0..).collect();
        let chain_sources = (scan.chains.iter())
            .map(|chain| {
                chain.cells.iter().map(|place| inputs.len() + cells[&place.cell]).collect()
            })
            .collect();
        let input_sources: Vec<_> =
            stumps.inputs.iter().map(|input| inputs.get(&input.line.pin).copied()).collect();

        let seen = compact(design, scan, stumps, &mut capture, &cells)?;
        let feedback = capture.feedback();
        let seen: Vec<Wire> = feedback.iter().map(|state| state.1).chain(seen).collect();
        let circuit = Circuit::compile(&capture.sketch, &seen, &capture.sites);
        // Logic that only launches transitions is in the circuit, but does not reach the signature.
        let fault_free =
            (model == Model::Transition).then(|| Circuit::compile(&capture.sketch, &seen, &[]));
        let observed = fault_free.as_ref().unwrap_or(&circuit);
        let mut loose: Vec<bool> =
            (0..inputs.len()).map(|s| !observed.readers(observed.source(s)).is_empty()).collect();
        input_sources.iter().flatten().for_each(|&source| loose[source] = false);
        if let Some(source) = loose.iter().position(|&loose| loose) {
            let name = design.netlist.bit_name(capture.inputs()[source].pin);
            return Err(Error::new(format!(
                "input `{name}` reaches the signature during the self-test"
            )));
        }
        let [generator, analyser] =
            [stumps.generator, stumps.analyser].map(|id| Polynomial::of(design.plan.register(id)));
        let shifts = scan.longest_chain();
        let (warm_up, states) =
            (design.unscanned().map_or(0, |left| left.depth as usize), States::default());
        let mut test = Self {
            design,
            scan,
            stumps,
            model,
            capture,
            single,
            circuit,
            generator,
            analyser,
            chain_sources,
            input_sources,
            shifts,
            warm_up,
            states,
        };
        test.states = States::record(&test.capture.sketch, &feedback, &test);
        Ok(test)
    }

    /// The collapsed faults of the user's logic.
    pub fn faults(&self) -> &[Fault] {
        self.capture.faults()
    }

    /// The logic as a tester would see it, before any compaction, with the same faults. What no
    /// pattern detects there is redundant.
    pub fn capture(&self) -> &Capture {
        self.single.as_ref().unwrap_or(&self.capture)
    }

    /// The logic with the space compactor.
    pub fn circuit(&self) -> &Circuit {
        &self.circuit
    }

    /// Which faults change what enters the analyser.
    pub fn grade(&self, instructions: Instructions) -> Coverage {
        let states: Vec<usize> = self.capture.feedback().into_iter().map(|state| state.0).collect();
        let mut coverage = match states.is_empty() {
            true => self.circuit.grade(self, instructions),
            false => Clocked { circuit: &self.circuit, states, blind: self.warm_up }.grade(
                self,
                None,
                instructions,
            ),
        };
        let broken =
            if self.model == Model::Stuck { self.broken_chains() } else { FxHashMap::default() };
        for (fault, first) in self.faults().iter().zip(&mut coverage.first) {
            let place =
                fault.reader.map_or(Break::Net(fault.net), |reader| Break::Pin(reader, fault.high));
            if let Some(&pattern) = broken.get(&place) {
                *first = Some(first.map_or(pattern, |first| first.min(pattern)));
            }
        }
        coverage
    }

    /// Of the faults that reach a flip-flop or an output, the percentage whose errors all cancel
    /// in the space compactor. `coverage` is what [`SelfTest::grade`] gave.
    pub fn error_loss(&self, coverage: &Coverage, instructions: Instructions) -> f64 {
        let shared = |channel: &Channel| channel.chains.len().max(channel.outputs.len()) > 1;
        if !self.stumps.channels.iter().any(shared) {
            return 0.0;
        }
        let missed: Vec<Site> =
            coverage.missed().into_iter().map(|fault| self.capture.sites[fault]).collect();
        let lost = match self.capture.unscanned.is_empty() {
            true => self.capture.circuit_with(&missed).grade(self, instructions),
            false => {
                let (states, mut outputs): (Vec<usize>, Vec<Wire>) =
                    self.capture.feedback().into_iter().unzip();
                outputs.extend(self.capture.scanned_out());
                Clocked {
                    circuit: &Circuit::compile(&self.capture.sketch, &outputs, &missed),
                    states,
                    blind: self.warm_up,
                }
                .grade(self, None, instructions)
            }
        }
        .detected();
        percentage(lost, (lost + coverage.detected()).max(1))
    }

    /// A stuck net or pin on a scan path fills the rest of its chain with one level. That shows once the
    /// last cell should have been loaded with both. Returns that pattern for each such place.
    fn broken_chains(&self) -> FxHashMap<Break, u32> {
        let mut sources = vec![Lanes::NONE; self.circuit.sources()];
        self.fill(0, &mut sources);
        let valid = Lanes::first(self.count()) & !Lanes::first(self.warm_up);
        let mut broken = FxHashMap::default();
        for (chain, cells) in self.scan.chains.iter().zip(&self.chain_sources) {
            let last = sources[cells[cells.len() - 1]];
            if let (Some(one), Some(zero)) = ((last & valid).lowest(), (!last & valid).lowest()) {
                let places = chain.cells.iter().flat_map(|place| breaks(self.design, place));
                broken.extend(places.map(|place| (place, one.max(zero) as u32)));
            }
        }
        broken
    }

    /// What the analyser of a good chip ends with.
    pub fn signature(&self, instructions: Instructions) -> Bits {
        let (analyser, period) = (self.analyser, self.period());
        let blocks = (0..self.count().div_ceil(Lanes::COUNT)).into_par_iter().with_min_len(16);
        let parts = blocks.map_init(
            || Kernel::new(&self.circuit, instructions),
            |kernel, block| {
                let later = self.count().saturating_sub((block + 1) * Lanes::COUNT) as u128;
                analyser.multiply(
                    self.block_signature(kernel, block),
                    analyser.power_of_x(later * period),
                )
            },
        );
        Bits::from_number(parts.reduce(|| 0, |a, b| a ^ b), analyser.degree())
    }

    /// The signature of one block's captures, each with the unload that follows it.
    fn block_signature(&self, kernel: &mut Kernel, block: usize) -> u128 {
        self.fill(block, kernel.sources());
        kernel.simulate();
        let channels = &self.stumps.channels;
        // A chain that is shorter than the longest ends its unload with the start of its next load.
        let (mut next_load, captures) =
            (self.generators(block, 1), usize::from(self.stumps.captures));
        let mut passed: Vec<VecDeque<Lanes>> = vec![VecDeque::new(); self.chain_sources.len()];
        let mut analysers = Registers::new(self.analyser);
        for cycle in 0..captures + self.shifts {
            analysers.step();
            for (place, channel) in channels.iter().enumerate() {
                let mut sum =
                    kernel.output(self.capture.unscanned.len() + cycle * channels.len() + place);
                for chain in channel.chains.iter().map(|&chain| chain as usize) {
                    if let Some(place) =
                        cycle.checked_sub(captures + self.chain_sources[chain].len())
                    {
                        sum ^= passed[chain][place];
                    }
                }
                channel.taps.iter().for_each(|&tap| analysers.stages[usize::from(tap)] ^= sum);
            }
            for (chain, taps) in self.stumps.chain_taps.iter().enumerate() {
                if cycle + self.chain_sources[chain].len() < self.shifts {
                    passed[chain].push_back(next_load.sum(taps));
                }
            }
            next_load.step();
        }
        let jump = self.analyser.power_of_x(self.period());
        let lanes = 0..Lanes::COUNT.min(self.count() - block * Lanes::COUNT);
        lanes.skip(self.warm_up.saturating_sub(block * Lanes::COUNT)).fold(0, |signature, lane| {
            self.analyser.multiply(signature, jump) ^ analysers.get(lane)
        })
    }

    /// The cycles that one pattern takes.
    fn period(&self) -> u128 {
        self.shifts as u128 + u128::from(self.stumps.captures)
    }

    /// In each lane, the generator `ahead` patterns after the start of that lane's pattern.
    fn generators(&self, block: usize, ahead: usize) -> Registers {
        let (generator, run) = (self.generator, self.stumps.patterns as usize);
        let jump = generator.power_of_x(self.period());
        let (mut registers, mut state) = (Registers::new(generator), 0);
        for (lane, pattern) in (block * Lanes::COUNT..self.count()).take(Lanes::COUNT).enumerate() {
            state = if lane == 0 || pattern % run == 0 {
                let start = generator.power_of_x((pattern % run + ahead) as u128 * self.period());
                generator.multiply(self.stumps.seeds[pattern / run].to_number(), start)
            } else {
                generator.multiply(state, jump)
            };
            registers.set(lane, state);
        }
        registers
    }

    /// The pattern with this number in a run from each of these seeds, one a lane.
    pub fn patterns_from(&self, seeds: &[u128], number: usize) -> Vec<Lanes> {
        let (mut generators, mut sources) =
            (Registers::new(self.generator), vec![Lanes::NONE; self.circuit.sources()]);
        let start = self.generator.power_of_x(number as u128 * self.period());
        seeds
            .iter()
            .enumerate()
            .for_each(|(lane, &seed)| generators.set(lane, self.generator.multiply(seed, start)));
        self.load(generators, |_| number, &mut sources);
        sources
    }

    /// Runs the generators through one pattern. `number` gives each lane's number within its run.
    fn load(
        &self,
        mut generators: Registers,
        number: impl Fn(usize) -> usize,
        sources: &mut [Lanes],
    ) {
        for place in (0..self.shifts).rev() {
            for (cells, taps) in self.chain_sources.iter().zip(&self.stumps.chain_taps) {
                if let Some(&source) = cells.get(place) {
                    sources[source] = generators.sum(taps);
                }
            }
            generators.step();
        }
        let groups = self.capture.group_sources();
        for first in [0, groups.end].into_iter().take(self.stumps.captures.into()) {
            for (input, source) in self.stumps.inputs.iter().zip(&self.input_sources) {
                source
                    .iter()
                    .for_each(|&source| sources[first + source] = generators.sum(&input.taps));
            }
            generators.step();
        }
        for (bit, lanes) in sources[groups].iter_mut().enumerate() {
            (0..Lanes::COUNT).for_each(|lane| {
                lanes.set(lane, (number(lane) % self.capture.groups) >> bit & 1 == 1)
            });
        }
    }
}

impl Patterns for SelfTest<'_> {
    fn count(&self) -> usize {
        self.stumps.patterns as usize * self.stumps.seeds.len()
    }

    fn fill(&self, block: usize, sources: &mut [Lanes]) {
        let number = |lane| (block * Lanes::COUNT + lane) % self.stumps.patterns as usize;
        self.load(self.generators(block, 0), number, sources);
        self.states.fill(block, sources);
        if let (Some(_), Some(initialise)) =
            (self.design.unscanned().and_then(|left| left.initialise), sources.last_mut())
        {
            *initialise = Lanes::first(self.warm_up.saturating_sub(block * Lanes::COUNT));
        }
    }
}

/// Adds the space compactor to the capture, and returns each channel in each cycle of a pattern.
fn compact(
    design: &Design,
    scan: &Scan,
    stumps: &Stumps,
    capture: &mut Capture,
    cells: &FxHashMap<CellId, usize>,
) -> Result<Vec<Wire>> {
    let outputs: FxHashMap<PortBit, Wire> = capture.outputs.iter().copied().collect();
    let mut seen = Vec::new();
    let captures = usize::from(stumps.captures);
    for cycle in 0..captures + scan.longest_chain() {
        for channel in &stumps.channels {
            let mut terms = Vec::new();
            for chain in channel.chains.iter().map(|&chain| &scan.chains[chain as usize]) {
                let Some(place) = chain.cells.len().checked_sub(cycle.saturating_sub(captures) + 1)
                else {
                    continue;
                };
                let leaving = capture.flip_flops[cells[&chain.cells[place].cell]];
                terms.push(match leaving.launched {
                    _ if cycle == 0 => leaving.loaded,
                    Some(launched) if cycle == 1 => launched,
                    _ => leaving.response,
                });
            }
            for &bit in channel.outputs.iter().filter(|_| cycle + 1 == captures) {
                let name = || design.netlist.bit_name(bit);
                let unknown =
                    || Error::new(format!("output `{}` is unknown during the self-test", name()));
                terms.push(*outputs.get(&bit).ok_or_else(unknown)?);
            }
            seen.push(capture.sketch.xor(&terms));
        }
    }
    Ok(seen)
}
