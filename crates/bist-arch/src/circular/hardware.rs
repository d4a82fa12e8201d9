//! Closes the chains into a ring, and adds what stands in for a tester at the pins.
//!
//! The new flip-flops go at the head of the first chain: the generator, then the ring's own further
//! stages. So they are seeded and read like the rest, through no more pins.

use bistro_ir::plan::{Chain, Domain, Line, Scan, ScanCell};
use bistro_ir::{Builder, Control, Design, Error, GateKind, NetId, PortBit, Result, Role};
use bistro_logic::{FlipFlopNets, Random, lfsr, map_to_library};
use bistro_sim::{Capture, RandomPatterns};

use crate::isolation::{isolate, take_over};
use crate::taps::{polynomial, stages_in};
use crate::{DEFAULT_WIDTH, Options, outputs, phase_shifter};

/// The fewest stages of the ring, which then aliases once in 65,536, and of the generator.
const SHORTEST: usize = 16;
/// Up to this many inputs each have a stage of the generator, which is no dearer than a sum of three.
const MOST_DIRECT: usize = 64;
const OUTPUTS_PER_STAGE: usize = 4;
const TRIAL_PATTERNS: usize = 32_768;
/// No two inputs carry one sequence within this many cycles, where they are sums.
const SEPARATION: usize = 8;

struct Ring<'a> {
    builder: Builder<'a>,
    clock: Control,
    misr: NetId,
    /// The new cells, in the order of the chain.
    cells: Vec<ScanCell>,
}

/// Returns the inputs that are isolated.
pub(super) fn build(design: &mut Design, options: &Options) -> Result<Vec<Line>> {
    let capture = Capture::new(design)?;
    let mut scan = design.plan.scan.clone().unwrap_or_default();
    if capture.outputs().len() + scan.chains.len() == 0 {
        return Err(Error::new(
            "the design has no output or flip-flop that a self-test could observe",
        ));
    }
    // Test-only cells do not count, so that every order of one design gets the same stages.
    let length = scan.cells().filter(|place| design.netlist[place.cell].role != Role::Scan).count();
    let most = polynomial("--misr-width", options.misr_width, 3)?.degree();
    let channels = channels(design, &capture, SHORTEST.saturating_sub(length + 1), most);
    let plain = SHORTEST.saturating_sub(length + channels.len()).max(1);

    let mut builder = Builder::new(design, Role::Bist, "ring");
    let clock = clock(&mut builder, &mut scan);
    scan.enable.get_or_insert_with(|| builder.input("scan_enable"));
    let misr = scan.misr.get_or_insert_with(|| builder.input("misr")).net;
    let mut ring = Ring { builder, clock, misr, cells: Vec::new() };
    let entry = match scan.chains.first() {
        Some(chain) => Line { net: ring.builder.take_over(chain.input), pin: chain.input.pin },
        None => ring.builder.input("scan_in_0"),
    };
    let (generated, inputs) = ring.add_generator(entry.net, &capture.used_inputs(), options)?;
    let feedback = ring.builder.net("ring_feedback");
    let last = ring.add_stages(generated, feedback, plain, &channels);
    ring.close(&mut scan, entry, last, feedback);
    design.plan.scan = Some(scan);
    map_to_library(design)?;
    Ok(inputs)
}

/// The outputs that each stage sums: as few stages as hide no fault, but all that are `free`.
fn channels(design: &Design, capture: &Capture, free: usize, most: usize) -> Vec<Vec<PortBit>> {
    let most = most.min(capture.outputs().len());
    let mut count = capture.outputs().len().div_ceil(OUTPUTS_PER_STAGE).max(free).min(most);
    loop {
        let channels = outputs::deal(design, capture.outputs(), count);
        if count == most
            || capture.hidden_by_sums(&channels, &RandomPatterns::new(TRIAL_PATTERNS, 1)) == 0
        {
            return channels;
        }
        count = (count + count.div_ceil(3)).min(most);
    }
}

/// The clock of the first chain's first cell, so that the new cells get theirs no sooner.
fn clock(builder: &mut Builder, scan: &mut Scan) -> Control {
    if let Some(nets) =
        scan.cells().next().and_then(|place| FlipFlopNets::of(builder.design(), place.cell))
    {
        return nets.clock;
    }
    let pin = builder.design().plan.clock.unwrap_or_else(|| builder.input("clk").pin);
    builder.design_mut().plan.clock = Some(pin);
    scan.domains.push(Domain::new("ring", 0));
    Control { net: builder.design().netlist.net_of(pin), active_high: true }
}

impl Ring<'_> {
    fn add_cell(&mut self, data: NetId, output: NetId) {
        self.cells.push(ScanCell::new(
            self.builder.flip_flop_on(self.clock, data, output),
            output,
            0,
        ));
    }

    /// An LFSR during the run, and else a shift register. Returns its last stage too.
    fn add_generator(
        &mut self,
        entry: NetId,
        inputs: &[Line],
        options: &Options,
    ) -> Result<(NetId, Vec<Line>)> {
        if inputs.is_empty() {
            return Ok((entry, Vec::new()));
        }
        let fitting =
            if inputs.len() <= MOST_DIRECT { inputs.len().max(SHORTEST) } else { DEFAULT_WIDTH };
        let width = options.lfsr_width.unwrap_or(fitting);
        let polynomial = polynomial("--lfsr-width", width, 1)?;
        let masks = match inputs.len() <= width {
            true => {
                Some((0..inputs.len()).map(|input| 1 << (input * width / inputs.len())).collect())
            }
            false => phase_shifter::choose(
                polynomial,
                (0, inputs.len()),
                SEPARATION,
                &mut Random::new(options.seed),
            ),
        };
        let masks: Vec<u128> = masks.ok_or_else(|| {
            Error::new(format!(
                "an LFSR of {width} stages cannot feed {} inputs apart",
                inputs.len()
            ))
            .remedy("raise --lfsr-width")
        })?;

        let stages = self.builder.word("lfsr", width);
        let (mut fed_back, last) = (stages.clone(), stages[width - 1]);
        fed_back[width - 1] = self.builder.and(&[self.misr, last]);
        let mut next = lfsr::next_state(&mut self.builder, polynomial, &fed_back);
        next[0] = self.builder.mux(self.misr, entry, last);
        next.into_iter().zip(&stages).for_each(|(data, &stage)| self.add_cell(data, stage));
        let sum = |mask| {
            self.builder.xor(&Vec::from_iter(
                stages_in(mask).into_iter().map(|stage| stages[usize::from(stage)]),
            ))
        };
        let patterns = Vec::from_iter(masks.into_iter().map(sum));
        Ok((last, isolate(&mut self.builder, self.misr, inputs, &patterns)))
    }

    /// Plain stages, and then those that take the outputs. There is always a plain one, because an
    /// output may depend on the flip-flop before.
    fn add_stages(
        &mut self,
        shifted: NetId,
        feedback: NetId,
        plain: usize,
        channels: &[Vec<PortBit>],
    ) -> NetId {
        let mut bit = self.builder.mux(self.misr, shifted, feedback);
        for outputs in std::iter::repeat_n(&Vec::new(), plain).chain(channels) {
            if !outputs.is_empty() {
                let nets = Vec::from_iter(
                    outputs.iter().map(|&pin| self.builder.design().netlist.net_of(pin)),
                );
                let parity = self.builder.xor(&nets);
                bit = self.add_while_running(bit, parity);
            }
            let output = self.builder.net("ring_stage");
            self.add_cell(std::mem::replace(&mut bit, output), output);
        }
        bit
    }

    fn add_while_running(&mut self, net: NetId, added: NetId) -> NetId {
        let gated = self.builder.gate(GateKind::Nand, &[self.misr, added]);
        self.builder.gate(GateKind::Xnor, &[net, gated])
    }

    /// Joins the chains end to end, from the last new cell round to `feedback`.
    fn close(mut self, scan: &mut Scan, entry: Line, last: NetId, feedback: NetId) {
        let mut before = last;
        for (number, chain) in scan.chains.iter_mut().enumerate() {
            match (number, chain.has_misr_mode) {
                (0, _) => self.builder.drive(chain.input.net, GateKind::Wire, &[last]),
                (_, true) => take_over(&mut self.builder, self.misr, chain.input, before),
                (_, false) => {}
            }
            for place in &chain.cells {
                // A plain scan cell gets its MISR mode in front of its data pin.
                let nets = FlipFlopNets::of(self.builder.design(), place.cell)
                    .filter(|_| !chain.has_misr_mode);
                if let Some((pin, data, _)) = nets.map(|nets| nets.data) {
                    let sum = self.add_while_running(data, before);
                    self.builder.design_mut().netlist.connect(pin, sum);
                }
                before = place.output;
            }
            chain.has_misr_mode = true;
        }
        self.builder.drive(feedback, GateKind::Wire, &[before]);
        match scan.chains.first_mut() {
            Some(chain) => {
                chain.input = entry;
                chain.cells.splice(..0, self.cells);
            }
            None => {
                let mut chain =
                    Chain::new(entry, self.builder.output("scan_out_0", last), self.cells);
                chain.has_misr_mode = true;
                scan.chains.push(chain);
            }
        }
    }
}
