//! Closes the scan chains into a circular BIST path, and adds a PRPG for the inputs and stages
//! that take in the outputs.
//!
//! All the new flip-flops go at the head of the first chain: the PRPG, then some plain stages, then
//! the stages for the outputs. So a tester seeds and reads them like any other scan cell, and they
//! need no pins. While the test runs, the end of the last chain feeds the first plain stage, and
//! the PRPG is outside the loop.

use bistro_ir::plan::{Chain, Domain, Line, Scan, ScanCell};
use bistro_ir::{Builder, Control, Design, Error, GateKind, NetId, PortBit, Result, Role};
use bistro_logic::{FlipFlopNets, Polynomial, Random, lfsr, map_to_library};
use bistro_sim::{Capture, RandomPatterns};

use crate::isolation::{cut_at_pin, isolate_inputs, take_over};
use crate::options::{DEFAULT_WIDTH, Options};
use crate::output_groups::group_outputs;
use crate::phase_shifter::{self, Needs};
use crate::preconditions::logic_under_test;
use crate::taps::{misr_polynomial, prpg_polynomial, stages_in};

/// The fewest stages of the circular BIST path. Its signature then aliases once in 65,536.
const SHORTEST_PATH: usize = 16;
/// The fewest stages of the PRPG. Its sequence then repeats after 65,535 cycles.
const SHORTEST_PRPG: usize = 16;
/// Up to this many inputs each get a stage of the PRPG. That costs no more than a phase shifter.
const MOST_DIRECT_INPUTS: usize = 64;
/// The PRPG has as few feedback taps as its width allows, because each costs a gate.
const FEEDBACK_TAPS: usize = 1;
/// If the inputs need a phase shifter, no two carry the same sequence within this many cycles.
const INPUT_SEPARATION: usize = 8;
/// The outputs whose XOR one stage takes in, unless that would hide a fault.
const OUTPUTS_PER_STAGE: usize = 4;
/// The random patterns that show whether the XOR of some outputs hides a fault.
const TRIAL_PATTERNS: usize = 32_768;

/// Builds the hardware, and returns the isolated inputs.
pub(super) fn build(design: &mut Design, options: &Options) -> Result<Vec<Line>> {
    let logic = logic_under_test(design)?;
    let mut scan = design.plan.scan.clone().unwrap_or_default();

    // Test-only cells do not count, so that every chain order of one design gets the same stages.
    let length = scan.cells().filter(|place| design.netlist[place.cell].role != Role::Scan).count();
    let spare_stages = SHORTEST_PATH.saturating_sub(length + 1);
    let most_stages = misr_polynomial(options.misr_width)?.degree();
    let output_groups = choose_output_groups(design, &logic, spare_stages, most_stages);
    // There is always one plain stage, because an output may depend on the last scan cell. Its
    // errors could then cancel in a stage that took both.
    let plain_stages = SHORTEST_PATH.saturating_sub(length + output_groups.len()).max(1);

    let mut builder = Builder::new(design, Role::Bist, "ring");
    let clock = clock_of_new_cells(&mut builder, &mut scan);
    scan.enable.get_or_insert_with(|| builder.input("scan_enable"));
    let running = scan.misr.get_or_insert_with(|| builder.input("misr")).net;
    let mut head = Head::new(builder, clock, running, scan.chains.first());

    let inputs = head.add_prpg(&logic.used_inputs(), options)?;
    let feedback = head.add_path_stages(plain_stages, &output_groups);
    head.close_path(&mut scan, feedback);
    head.prepend_to(&mut scan);

    design.plan.scan = Some(scan);
    map_to_library(design)?;
    Ok(inputs)
}

/// Groups the outputs, one group for each stage that takes them in.
///
/// There are as few groups as hide no fault, and at most `most_stages`. The `spare_stages` are
/// needed anyway to make the path long enough, so they are all used.
fn choose_output_groups(
    design: &Design,
    logic: &Capture,
    spare_stages: usize,
    most_stages: usize,
) -> Vec<Vec<PortBit>> {
    let outputs = logic.outputs().len();
    let most = most_stages.min(outputs);
    let patterns = RandomPatterns::new(TRIAL_PATTERNS, 1);
    let mut count = outputs.div_ceil(OUTPUTS_PER_STAGE).max(spare_stages).min(most);
    loop {
        let groups = group_outputs(design, logic.outputs(), count);
        if count == most || logic.hidden_by_sums(&groups, &patterns) == 0 {
            return groups;
        }
        // Each trial is a fault simulation, so the count grows by a third and not by one.
        count = (count + count.div_ceil(3)).min(most);
    }
}

/// The clock of the first scan cell, so that no skew lies between that cell and the new cells
/// before it. A design with no chains gets a clock domain on the main test clock.
fn clock_of_new_cells(builder: &mut Builder, scan: &mut Scan) -> Control {
    if let Some(first) = scan.cells().next()
        && let Some(nets) = FlipFlopNets::of(builder.design(), first.cell)
    {
        return nets.clock;
    }
    let pin = builder.design().plan.clock.unwrap_or_else(|| builder.input("clk").pin);
    builder.design_mut().plan.clock = Some(pin);
    scan.domains.push(Domain::new("ring", 0));
    Control { net: builder.design().netlist.net_of(pin), active_high: true }
}

/// For each of `inputs` inputs, a mask of the stages of the PRPG whose XOR drives it.
fn input_taps(polynomial: Polynomial, inputs: usize, options: &Options) -> Result<Vec<u128>> {
    let width = polynomial.degree();
    if inputs <= width {
        // Each input has a stage to itself, and those stages are spread evenly.
        return Ok((0..inputs).map(|input| 1 << (input * width / inputs)).collect());
    }
    let needs = Needs { chains: 0, inputs, separation: INPUT_SEPARATION };
    phase_shifter::choose(polynomial, needs, &mut Random::new(options.seed)).ok_or_else(|| {
        let cause = format!(
            "an LFSR of {width} stages is too short to give {inputs} inputs separate sequences"
        );
        Error::infeasible(cause).remedy("raise --lfsr-width")
    })
}

/// The new cells at the head of the first chain, while they are being built.
struct Head<'a> {
    builder: Builder<'a>,
    clock: Control,
    /// The line `dft_misr`, which is 1 while the test runs.
    running: NetId,
    /// The pin of the first chain, with the net that feeds the new cells.
    scan_in: Line,
    /// The net that feeds the old cells of the first chain, if the design has chains.
    old_scan_in: Option<NetId>,
    /// The new cells, in the order of the chain.
    cells: Vec<ScanCell>,
}

impl<'a> Head<'a> {
    /// Opens the first chain at its pin. A design with no chains gets a pin for one.
    fn new(
        mut builder: Builder<'a>,
        clock: Control,
        running: NetId,
        first_chain: Option<&Chain>,
    ) -> Self {
        let (scan_in, old_scan_in) = match first_chain {
            Some(chain) => {
                let cut = cut_at_pin(&mut builder, chain.input);
                (Line { net: cut.from_pin, pin: chain.input.pin }, Some(cut.to_logic))
            }
            None => (builder.input("scan_in_0"), None),
        };
        Self { builder, clock, running, scan_in, old_scan_in, cells: Vec::new() }
    }

    /// The net that leaves the new cells so far.
    fn end(&self) -> NetId {
        self.cells.last().map_or(self.scan_in.net, |cell| cell.output)
    }

    fn add_cell(&mut self, data: NetId, output: NetId) {
        let cell = self.builder.flip_flop_on(self.clock, data, output);
        self.cells.push(ScanCell::new(cell, output, 0));
    }

    /// Returns `net` XOR `other` while the test runs, and `net` alone otherwise.
    fn xor_while_running(&mut self, net: NetId, other: NetId) -> NetId {
        let gated = self.builder.gate(GateKind::Nand, &[self.running, other]);
        self.builder.gate(GateKind::Xnor, &[net, gated])
    }

    /// Adds a register that is the PRPG while the test runs, and a shift register otherwise.
    /// Returns the inputs, which it has isolated.
    fn add_prpg(&mut self, inputs: &[Line], options: &Options) -> Result<Vec<Line>> {
        if inputs.is_empty() {
            return Ok(Vec::new());
        }
        let default_width = if inputs.len() <= MOST_DIRECT_INPUTS {
            inputs.len().max(SHORTEST_PRPG)
        } else {
            DEFAULT_WIDTH
        };
        let width = options.lfsr_width.unwrap_or(default_width);
        let polynomial = prpg_polynomial(width, FEEDBACK_TAPS)?;
        let taps = input_taps(polynomial, inputs.len(), options)?;

        let stages = self.builder.word("lfsr", width);
        let last = stages[width - 1];
        let mut state = stages.clone();
        state[width - 1] = self.builder.and(&[self.running, last]);
        let mut next = lfsr::next_state(&mut self.builder, polynomial, &state);
        next[0] = self.builder.mux(self.running, self.scan_in.net, last);
        for (data, &stage) in next.into_iter().zip(&stages) {
            self.add_cell(data, stage);
        }

        let mut patterns = Vec::new();
        for mask in taps {
            let terms: Vec<NetId> =
                stages_in(mask).into_iter().map(|stage| stages[usize::from(stage)]).collect();
            patterns.push(self.builder.xor(&terms));
        }
        Ok(isolate_inputs(&mut self.builder, self.running, inputs, &patterns))
    }

    /// Adds the new stages of the circular BIST path: first the plain stages, and then one for each
    /// group of outputs. Returns the net, not yet driven, that feeds them while the test runs.
    fn add_path_stages(&mut self, plain_stages: usize, output_groups: &[Vec<PortBit>]) -> NetId {
        let feedback = self.builder.net("ring_feedback");
        let mut data = self.builder.mux(self.running, self.end(), feedback);
        let no_outputs = Vec::new();
        for outputs in std::iter::repeat_n(&no_outputs, plain_stages).chain(output_groups) {
            if !outputs.is_empty() {
                let nets: Vec<NetId> =
                    outputs.iter().map(|&pin| self.builder.design().netlist.net_of(pin)).collect();
                let parity = self.builder.xor(&nets);
                data = self.xor_while_running(data, parity);
            }
            let stage = self.builder.net("ring_stage");
            self.add_cell(data, stage);
            data = stage;
        }
        feedback
    }

    /// Joins the chains end to end while the test runs, from the last new cell round to `feedback`.
    fn close_path(&mut self, scan: &mut Scan, feedback: NetId) {
        let mut before = self.end();
        if let Some(old_scan_in) = self.old_scan_in {
            self.builder.drive(old_scan_in, GateKind::Wire, &[before]);
        }
        for (number, chain) in scan.chains.iter_mut().enumerate() {
            // The first cell of a chain that `bistro scan` made for this test reads the chain's
            // input.
            if number > 0 && chain.has_misr_mode {
                take_over(&mut self.builder, self.running, chain.input, before);
            }
            for place in &chain.cells {
                if !chain.has_misr_mode {
                    self.add_misr_mode(place, before);
                }
                before = place.output;
            }
            chain.has_misr_mode = true;
        }
        self.builder.drive(feedback, GateKind::Wire, &[before]);
    }

    /// Makes a plain scan cell capture the XOR of its data and `before` while the test runs.
    fn add_misr_mode(&mut self, place: &ScanCell, before: NetId) {
        if let Some(nets) = FlipFlopNets::of(self.builder.design(), place.cell) {
            let (data_pin, data, _) = nets.data;
            let next = self.xor_while_running(data, before);
            self.builder.design_mut().netlist.connect(data_pin, next);
        }
    }

    /// Records the new cells in the plan: in front of the first chain, or as the only chain.
    fn prepend_to(mut self, scan: &mut Scan) {
        if let Some(chain) = scan.chains.first_mut() {
            chain.input = self.scan_in;
            chain.cells.splice(..0, self.cells);
        } else {
            let scan_out = self.builder.output("scan_out_0", self.end());
            let mut chain = Chain::new(self.scan_in, scan_out, self.cells);
            chain.has_misr_mode = true;
            scan.chains.push(chain);
        }
    }
}
