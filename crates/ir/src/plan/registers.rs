//! The self-test of a data path, whose own registers generate and compact the patterns.
//!
//! The test is a series of runs. Before each run a tester shifts a seed into one serial path
//! through the test registers, while the signature of the run before comes out. During a run a
//! control table steers the multiplexers, and one pattern is applied in every cycle.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::phase::Phase;
use super::signals::{Level, Line, Stream};
use crate::data_path::LineId;
use crate::{Bits, NetId};

/// The runs of a data path's self-test, and the lines that steer them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct RegisterTest {
    /// The line that is 1 throughout the test.
    pub test_mode: Line,
    /// The line that shifts the serial path, and flushes the other registers meanwhile. It is
    /// absent when a test controller on the chip times the shifts itself.
    pub shift: Option<Line>,
    /// Where bits enter the serial path.
    pub input: Line,
    /// Where bits leave the serial path.
    pub output: Line,
    /// The number of flip-flops in the serial path.
    pub length: u32,
    /// The number of extra shifts before a seed, after which every register is known.
    pub flush: u32,
    /// The user's inputs, each with the net that replaces it during the test.
    pub inputs: Vec<Line>,
    /// The columns of the control table. They are the last ports of the netlist, until a test
    /// controller takes them over.
    pub lines: Vec<TestLine>,
    /// How the functional controllers take part, until a test controller takes over the lines.
    pub controllers: Option<ControllerAccess>,
    /// The runs, in order.
    pub plans: Vec<SessionPlan>,
}

/// A column of the control table.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TestLine {
    /// The pin and the net of the column.
    pub line: Line,
    /// The control line of the data path that this column replaces in test mode, if any.
    pub replaces: Option<LineId>,
    /// The level of the replaced control line while the serial path shifts, if that matters.
    pub flush: Option<bool>,
}

impl TestLine {
    /// A column on `line`.
    pub fn new(line: Line, replaces: Option<LineId>, flush: Option<bool>) -> Self {
        Self { line, replaces, flush }
    }
}

/// How the functional controllers are tested.
///
/// Their flip-flops are the first cells of the serial path. They drive the data path, from
/// pseudo-random inputs, in the one run that sets the last column of the control table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ControllerAccess {
    /// The status inputs of the controllers in order, and then their reset. These are the nets
    /// that the controllers read, with no inversion.
    pub inputs: Vec<NetId>,
    /// A pseudo-random bit.
    pub noise: NetId,
    /// The serial path just after the controllers' flip-flops. A wire gate drives this net, so
    /// that a later stage can cut in here.
    pub onward: NetId,
}

impl ControllerAccess {
    /// Access through these nets.
    pub fn new(inputs: Vec<NetId>, noise: NetId, onward: NetId) -> Self {
        Self { inputs, noise, onward }
    }
}

/// One run: a seed, and some rounds through the rows of its control table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SessionPlan {
    /// The control table. A row lasts one cycle, and gives the level of each line where that
    /// matters. A tester sets the other lines to 0.
    pub rows: Vec<Vec<Option<bool>>>,
    /// How many times the run goes through the rows.
    pub rounds: u32,
    /// The contents of the serial path at the start, in order from its input.
    pub seed: Bits,
    /// The PRPGs and MISRs that work in this run.
    pub registers: Vec<ShiftRegister>,
    /// The units and multiplexers that this run tests.
    pub modules: Vec<ModulePaths>,
}

impl SessionPlan {
    /// The number of cycles in the run.
    pub fn cycles(&self) -> u64 {
        self.rows.len() as u64 * u64::from(self.rounds)
    }
}

/// A PRPG or a MISR with external feedback.
///
/// In a register of n stages, stage 0 takes the XOR of stage n - 1 - k for each term x^k of the
/// polynomial below x^n.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ShiftRegister {
    /// Whether the register is a MISR, which takes in a word in every cycle.
    pub analyses: bool,
    /// The exponents of the polynomial, ascending. With none, stage 0 takes a pseudo-random bit.
    pub polynomial: Vec<u16>,
    /// The output of each stage.
    pub stages: Vec<NetId>,
}

/// A unit or a multiplexer under test, with the names of the words along each of its I-paths.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ModulePaths {
    /// The name of the module's output.
    pub name: String,
    /// For each input of the module, the I-path from a PRPG.
    pub control: Vec<Vec<String>>,
    /// The I-path from the module's output to the word that a MISR takes.
    pub observation: Vec<String>,
}

impl RegisterTest {
    /// A test with an empty serial path, and no runs.
    pub fn new(test_mode: Line, shift: Line, input: Line, output: Line) -> Self {
        Self {
            test_mode,
            shift: Some(shift),
            input,
            output,
            length: 0,
            flush: 0,
            inputs: Vec::new(),
            lines: Vec::new(),
            controllers: None,
            plans: Vec::new(),
        }
    }

    /// What a tester does. Each seed goes in while the signature of the run before comes out.
    ///
    /// The expected signatures are left as zeros, for simulation to fill in.
    pub fn phases(&self) -> Vec<Phase> {
        let mut phases = Vec::new();
        if self.shift.is_none() {
            // One cycle outside test mode resets the test controller.
            let normal_mode = vec![Level::new(self.test_mode.pin, false)];
            phases.push(Phase::new("rest", normal_mode, 1, Vec::new()));
        }
        for (number, plan) in (1..).zip(&self.plans) {
            let seed = zeros(self.flush).chain(plan.seed.iter().rev().copied()).collect();
            let has_signature = number > 1;
            phases.push(self.shift_phase(format!("seed {number}"), seed, has_signature));
            phases.push(self.run_phase(format!("run {number}"), plan));
        }
        let has_signature = !self.plans.is_empty();
        let filler = zeros(self.length).collect();
        phases.push(self.shift_phase("last signature".into(), filler, has_signature));
        phases
    }

    /// The levels of the test mode and of the shift line.
    fn mode(&self, shifting: bool) -> Vec<Level> {
        let mut levels = vec![Level::new(self.test_mode.pin, true)];
        if let Some(shift) = self.shift {
            levels.push(Level::new(shift.pin, shifting));
        }
        levels
    }

    /// Shifts `bits` in, with every column of the control table at 0.
    fn shift_phase(&self, name: String, bits: Bits, has_signature: bool) -> Phase {
        let mut levels = self.mode(true);
        levels.extend(self.lines.iter().map(|column| Level::new(column.line.pin, false)));

        let mut phase = Phase::new(name, levels, bits.len() as u64, Vec::new());
        phase.drive.push(Stream { pin: self.input.pin, bits });
        if has_signature {
            phase.observe.push(Stream { pin: self.output.pin, bits: zeros(self.length).collect() });
        }
        phase
    }

    /// Plays a control table. A column that is 1 in every row is set once, and one that changes
    /// becomes a stream. The other columns are still 0 from the shift.
    fn run_phase(&self, name: String, plan: &SessionPlan) -> Phase {
        let mut phase = Phase::new(name, self.mode(false), plan.cycles(), Vec::new());
        for (place, column) in self.lines.iter().enumerate() {
            let pin = column.line.pin;
            let levels: Vec<bool> = plan.rows.iter().map(|row| row[place] == Some(true)).collect();
            if !levels.contains(&true) {
                continue;
            }
            if levels.contains(&false) {
                let bits = levels.into_iter().cycle().take(phase.cycles as usize).collect();
                phase.drive.push(Stream { pin, bits });
            } else {
                phase.set.push(Level::new(pin, true));
            }
        }
        phase
    }
}

fn zeros(count: u32) -> impl Iterator<Item = bool> {
    std::iter::repeat_n(false, count as usize)
}
