//! Data scans: the passes through test data registers that make up a test behind the TAP.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::registers::Instruction;
use crate::Bits;

/// The wave that a flush test shifts through a chain, again and again.
///
/// It takes each cell through all four pairs of successive values. Its period is odd, which shows
/// a chain that is one cell too long or too short.
pub const FLUSH_WAVE: [bool; 5] = [false, false, true, true, false];

/// One pass through a test data register, and the stay in Run-Test/Idle after it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DataScan {
    /// The name of the part of the test that starts here, for messages. It may be empty.
    pub label: String,
    /// The instruction, as a place in [`Tap::instructions`](super::Tap::instructions).
    pub instruction: u32,
    /// What goes in, and what comes out.
    pub exchange: Exchange,
    /// The cycles of the run that follows. The chip times the run itself, so a longer stay in
    /// Run-Test/Idle does no harm.
    pub run: u64,
    /// The further cycles of TCK for which to stay in Run-Test/Idle.
    pub wait: u32,
    /// Whether the run takes TCK although the chip can run at speed. A run does so when it pulses
    /// several clocks in step.
    #[serde(default)]
    pub runs_on_tck: bool,
    /// The response that comes out in this scan, if the plan names one.
    #[serde(default)]
    pub response: Option<Response>,
}

/// What some compared bits are the response to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Response {
    /// A stored pattern.
    Pattern {
        /// The test, as a place in [`TestPlan::scan_tests`](crate::plan::TestPlan::scan_tests).
        test: u32,
        /// The place of the pattern in that test, from 0.
        number: u32,
    },
    /// The flush test, whose bits pass through the chains with no capture.
    Flush,
}

/// The bits of one scan, in the order of shifting.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Exchange {
    /// What TDI takes.
    pub load: Bits,
    /// What TDO shows on a good chip.
    pub expected: Bits,
    /// Which bits of `expected` are compared.
    pub mask: Bits,
}

/// Collects pairs of a bit that goes in and the bit, if any, that must come out meanwhile.
impl FromIterator<(bool, Option<bool>)> for Exchange {
    fn from_iter<I: IntoIterator<Item = (bool, Option<bool>)>>(bits: I) -> Self {
        let (load, expected): (Vec<bool>, Vec<Option<bool>>) = bits.into_iter().unzip();
        Self {
            load: load.into_iter().collect(),
            expected: expected.iter().map(|&bit| bit == Some(true)).collect(),
            mask: expected.iter().map(Option::is_some).collect(),
        }
    }
}

impl Exchange {
    /// Each bit that goes in, with the bit, if any, that must come out meanwhile.
    pub fn bits(&self) -> impl Iterator<Item = (bool, Option<bool>)> {
        (0..self.load.len()).map(|at| (self.load[at], self.mask[at].then_some(self.expected[at])))
    }

    /// The instruction scan that loads these instructions into the chips of a JTAG chain, listed
    /// from TDO. Each instruction register captures the number 1, as the standard demands.
    pub(crate) fn selecting<'a>(instructions: impl IntoIterator<Item = &'a Instruction>) -> Self {
        let opcodes = instructions.into_iter().map(|instruction| &instruction.opcode);
        let bits = opcodes.flat_map(|opcode| opcode.iter().enumerate());
        bits.map(|(place, &high)| (high, Some(place == 0))).collect()
    }
}
