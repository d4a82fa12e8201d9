//! Self-tests of a data path that apply one pattern in every cycle, between shifts of one chain.

use serde::{Deserialize, Serialize};

use super::{Level, Line, Phase, Stream};
use crate::data_path::LineId;
use crate::{Bits, NetId};

/// The sessions of such a test, and the lines that steer them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct RegisterTest {
    /// Is 1 throughout.
    pub test_mode: Line,
    /// Shifts the chain, while the other registers are flushed. Absent once the chip does that itself.
    pub shift: Option<Line>,
    /// Where the chain starts.
    pub input: Line,
    /// Where it ends.
    pub output: Line,
    /// Its flip-flops.
    pub length: u32,
    /// The further shifts after which every register is known.
    pub flush: u32,
    /// The user's inputs, each with the net that stands in for it.
    pub inputs: Vec<Line>,
    /// The columns of the control table. They are the last ports, until a controller takes them over.
    pub lines: Vec<TestLine>,
    /// How the functional controllers take part, until that happens.
    pub controllers: Option<ControllerAccess>,
    /// The sessions, in order.
    pub plans: Vec<SessionPlan>,
}

/// A column of the control table.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TestLine {
    /// Its pin and its net.
    pub line: Line,
    /// The data path's line that it stands in for, if any.
    pub replaces: Option<LineId>,
    /// The level that this takes while the chain shifts, if that matters.
    pub flush: Option<bool>,
}

impl TestLine {
    /// A column with these parts.
    pub fn new(line: Line, replaces: Option<LineId>, flush: Option<bool>) -> Self {
        Self { line, replaces, flush }
    }
}

/// The functional controllers are the first cells of the chain. They drive the data path, on
/// pseudo-random inputs, in the one session that sets the last line.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ControllerAccess {
    /// Their statuses in order and then their reset, as they see them, with no inversion.
    pub inputs: Vec<NetId>,
    /// A pseudo-random bit.
    pub noise: NetId,
    /// The chain just after them, which a wire gate drives.
    pub onward: NetId,
}

impl ControllerAccess {
    /// These nets.
    pub fn new(inputs: Vec<NetId>, noise: NetId, onward: NetId) -> Self {
        Self { inputs, noise, onward }
    }
}

/// One session: a seed, and some rounds through its phases.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SessionPlan {
    /// For each phase of one cycle, the level of each line where it matters. A tester sets the rest to 0.
    pub rows: Vec<Vec<Option<bool>>>,
    /// How often it goes through them.
    pub rounds: u32,
    /// What the chain starts from, in order from its input.
    pub seed: Bits,
    /// The generators and analysers that are at work.
    pub registers: Vec<ShiftRegister>,
    /// What it tests.
    pub modules: Vec<ModulePaths>,
}

/// A shift register with external feedback: stage 0 takes the sum of stage n - 1 - k for each term x^k
/// below x^n.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ShiftRegister {
    /// Whether it adds a word in every cycle, and so is an analyser.
    pub analyses: bool,
    /// The exponents of its polynomial, ascending. Without any, it takes a pseudo-random bit.
    pub polynomial: Vec<u16>,
    /// The outputs of its stages.
    pub stages: Vec<NetId>,
}

/// A unit or a multiplexer under test, with the names of the words along each path.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ModulePaths {
    /// The name of its output.
    pub name: String,
    /// From a generator to each input.
    pub control: Vec<Vec<String>>,
    /// From its output to the word that an analyser takes.
    pub observation: Vec<String>,
}

impl SessionPlan {
    /// The cycles of its run.
    pub fn cycles(&self) -> u64 {
        self.rows.len() as u64 * u64::from(self.rounds)
    }
}

impl RegisterTest {
    /// A test with an empty chain.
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

    /// What a tester does. Each seed goes in while the signature before it comes out, and those are left
    /// as zeros.
    pub fn phases(&self) -> Vec<Phase> {
        let (length, mut phases) = (self.length as usize, Vec::new());
        let mode = |shifts: bool| {
            [Level::new(self.test_mode.pin, true)]
                .into_iter()
                .chain(self.shift.map(|line| Level::new(line.pin, shifts)))
        };
        let zeros = |count: usize| std::iter::repeat_n(false, count);
        let shift = |number: usize, name: String, bits: Bits| {
            let lines = self.lines.iter().map(|own| Level::new(own.line.pin, false));
            let mut phase =
                Phase::new(name, mode(true).chain(lines).collect(), bits.len() as u64, Vec::new());
            phase.drive = vec![Stream { pin: self.input.pin, bits }];
            phase.observe.extend(
                (number > 0)
                    .then(|| Stream { pin: self.output.pin, bits: zeros(length).collect() }),
            );
            phase
        };
        if self.shift.is_none() {
            phases.push(Phase::new(
                "rest",
                vec![Level::new(self.test_mode.pin, false)],
                1,
                Vec::new(),
            ));
        }
        for (number, plan) in self.plans.iter().enumerate() {
            let padding = zeros(self.flush as usize);
            phases.push(shift(
                number,
                format!("seed {}", number + 1),
                padding.chain(plan.seed.iter().rev().copied()).collect(),
            ));
            let mut run = Phase::new(
                format!("run {}", number + 1),
                mode(false).collect(),
                plan.cycles(),
                Vec::new(),
            );
            for (column, own) in self.lines.iter().enumerate() {
                let levels = plan.rows.iter().map(|row| row[column] == Some(true));
                match (levels.clone().any(|high| high), levels.clone().all(|high| high)) {
                    (true, true) => run.set.push(Level::new(own.line.pin, true)),
                    (true, false) => run.drive.push(Stream {
                        pin: own.line.pin,
                        bits: levels.cycle().take(run.cycles as usize).collect(),
                    }),
                    _ => {}
                }
            }
            phases.push(run);
        }
        phases.push(shift(self.plans.len(), "last signature".into(), zeros(length).collect()));
        phases
    }
}
