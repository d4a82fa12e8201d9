//! The programs that use the scan chains: the flush test, and stored patterns.

use super::steps::{Comparison, Program, Step};
use crate::plan::{Level, Scan, ScanOutput, ScanPattern, ScanTest, Stream, TestPlan};
use crate::tap::{FLUSH_WAVE, Response};
use crate::{Bits, Design, PortBit};

impl Program {
    /// The test of the scan chains alone: it shifts a repeating wave through every chain.
    pub fn of_chains(design: &Design) -> Self {
        let plan = &design.plan;
        let mut program = Self::new(plan.clock);
        if let Some(scan) = plan.scan.as_ref().filter(|scan| !scan.chains.is_empty()) {
            program.steps.push(Step::Label("scan chains".into()));
            program.steps.push(Step::Set(plan.resting().collect()));
            Tester { program: &mut program, plan, scan }.flush();
        }
        program
    }

    /// The program of one scan test alone.
    pub fn of_scan_test(design: &Design, test: &ScanTest) -> Self {
        let plan = &design.plan;
        let no_scan = Scan::default();
        let scan = plan.scan.as_ref().unwrap_or(&no_scan);
        let test_mode = scan.test_mode.map(|line| Level::new(line.pin, true));

        let mut program = Self::new(plan.clock);
        program.steps.push(Step::Set(plan.resting().collect()));
        program.steps.push(Step::Set(test_mode.into_iter().collect()));
        Tester { program: &mut program, plan, scan }.apply_patterns(test);
        program
    }
}

/// Appends steps that use the scan chains to a program.
struct Tester<'a> {
    program: &'a mut Program,
    plan: &'a TestPlan,
    scan: &'a Scan,
}

/// A pattern whose response is in the chains.
#[derive(Clone, Copy)]
struct Applied<'a> {
    pattern: &'a ScanPattern,
    /// Which pattern that is. It is unknown for a test that is not part of the plan.
    response: Option<Response>,
}

impl Tester<'_> {
    /// Fills the chains with the wave, and then compares one period of it and one bit more.
    fn flush(&mut self) {
        let scan = self.scan;
        let channels = scan.channels();
        let longest = scan.longest_chain();
        let compared = FLUSH_WAVE.len() + 1;
        let wave = |place: usize| FLUSH_WAVE[place % FLUSH_WAVE.len()];
        let drive = |cycles: std::ops::Range<usize>| {
            let bits: Bits = cycles.map(wave).collect();
            let stream = |pin| Stream { pin, bits: bits.clone() };
            channels.inputs.iter().map(|input| stream(input.pin)).collect()
        };
        // Each chain delays the wave by its own length.
        let shown = |output: &ScanOutput| {
            let lengths =
                output.chains.iter().map(|&chain| scan.chains[chain as usize].cells.len());
            let bit = |cycle| lengths.clone().fold(false, |xor, length| xor ^ wave(cycle - length));
            Stream { pin: output.pin, bits: (longest..longest + compared).map(bit).collect() }
        };

        let controls = scan.test_mode.iter().chain(&scan.enable);
        let mut levels: Vec<Level> = controls.map(|line| Level::new(line.pin, true)).collect();
        levels.extend(self.mask_levels(&[]));
        self.program.steps.push(Step::Set(levels));
        self.shift(drive(0..longest), Vec::new());
        self.shift(
            drive(longest..longest + compared),
            channels.outputs.iter().map(shown).collect(),
        );
        self.program.explain_last_step(Comparison::AtPins(Response::Flush));
    }

    /// Each load goes in while the response of the pattern before it comes out.
    fn apply_patterns(&mut self, test: &ScanTest) {
        let place = self.plan.scan_tests.iter().position(|known| known == test);
        let mut previous = None;
        for (number, pattern) in (0..).zip(&test.patterns) {
            self.load(&pattern.load, previous);
            self.program.steps.push(Step::Label(format!("{}: pattern {}", test.name, number + 1)));

            let response = place.map(|test| Response::Pattern { test: test as u32, number });
            let applied = Applied { pattern, response };
            self.capture(test, applied);
            previous = Some(applied);
        }
        if let Some(last) = previous {
            self.load(&vec![false; last.pattern.unload.len()], previous);
        }
    }

    /// Shifts `bits` into the scan cells, and compares what the pattern before left there.
    fn load(&mut self, bits: &[bool], previous: Option<Applied>) {
        let drive = self.scan.channel_inputs(bits);
        if drive.is_empty() {
            return;
        }
        let held: &[bool] = previous.map_or(&[], |applied| &applied.pattern.unload);
        let masked: &[u32] = previous.map_or(&[], |applied| &applied.pattern.masked);
        let expect = self.scan.channel_outputs(held, &drive, masked);

        let mut levels: Vec<Level> = self.scan_enable(true).into_iter().collect();
        levels.extend(self.mask_levels(masked));
        self.program.steps.push(Step::Set(levels));
        self.shift(drive, expect);
        self.explain(previous.and_then(|applied| applied.response));
    }

    /// Gives a pattern its capture cycles. The outputs are compared in the last of them.
    fn capture(&mut self, test: &ScanTest, applied: Applied) {
        let pattern = applied.pattern;
        let groups = (0..).zip(&self.scan.capture);
        let groups = groups.map(|(group, line)| Level::new(line.pin, group == pattern.group));
        self.program.steps.push(Step::Set(groups.chain(self.scan_enable(false)).collect()));

        for (cycle, inputs) in (1..).zip(&pattern.inputs) {
            self.program.steps.push(Step::Set(levels(&test.inputs, inputs)));
            if cycle == pattern.inputs.len() {
                self.program.steps.push(Step::Expect(levels(&test.outputs, &pattern.outputs)));
                self.explain(applied.response);
            }
            self.program.push_clocked(Step::Run(1), self.plan.clocks_of(test.capture_procedure));
        }
    }

    fn shift(&mut self, drive: Vec<Stream>, expect: Vec<Stream>) {
        let clocks = self.plan.clocks_of(self.scan.shift_procedure);
        self.program.push_clocked(Step::Shift { drive, expect }, clocks);
    }

    fn explain(&mut self, response: Option<Response>) {
        if let Some(response) = response {
            self.program.explain_last_step(Comparison::AtPins(response));
        }
    }

    fn scan_enable(&self, high: bool) -> Option<Level> {
        self.scan.enable.map(|line| Level::new(line.pin, high))
    }

    /// The level of every mask pin when the chains in `masked` are masked.
    fn mask_levels(&self, masked: &[u32]) -> Vec<Level> {
        let masks = self.scan.shared_channels.iter().flat_map(|channels| &channels.masks);
        masks.map(|mask| Level::new(mask.pin, masked.contains(&mask.chain))).collect()
    }
}

fn levels(pins: &[PortBit], bits: &Bits) -> Vec<Level> {
    pins.iter().zip(bits.iter()).map(|(&pin, &high)| Level::new(pin, high)).collect()
}
