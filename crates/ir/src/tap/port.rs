//! The TAP as a whole, and its record of the design that lies behind it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::boundary::BoundaryCell;
use super::data_scan::DataScan;
use super::registers::{DataRegister, Instruction, PlacedField};
use crate::plan::TestPlan;
use crate::{CellId, NetId, Port, PortBit};

/// A test access port.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Tap {
    /// The five pins of the standard.
    pub pins: Pins,
    /// The user's clock pin that was the main test clock.
    pub system_clock: Option<PortBit>,
    /// Whether counted runs and RUNBIST take the user's clocks, and not TCK.
    pub at_speed: bool,
    /// The shortest period of TCK, in nanoseconds.
    pub period: f32,
    /// The identification code.
    pub idcode: u32,
    /// The instructions. Any other opcode is BYPASS.
    pub instructions: Vec<Instruction>,
    /// The boundary register, from TDO to TDI.
    pub boundary: Vec<BoundaryCell>,
    /// The number of cycles that RUNBIST takes. A good chip's register then shows all ones.
    pub self_test: Option<u64>,
    /// The scans that run the tests, starting from a reset.
    pub scans: Vec<DataScan>,
    /// The text of the test plan file that the TAP was built from, if the user gave one.
    pub plan_file: Option<String>,
    /// What is needed to recover the design as it was before the TAP was added.
    pub(crate) core: Core,
    /// The user's clock pins that were the other test clocks.
    #[serde(default)]
    pub other_system_clocks: Vec<PortBit>,
    /// The pin whose cycles RUNBIST takes, on a chip with several test clocks.
    /// [`Tap::self_test_clock`] gives the answer for any chip.
    #[serde(default)]
    pub runbist_clock: Option<PortBit>,
    /// The registers that the instructions put in series.
    #[serde(default)]
    pub registers: Vec<DataRegister>,
}

/// The pins of the standard.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Pins {
    /// The test clock.
    pub tck: PortBit,
    /// The mode select.
    pub tms: PortBit,
    /// The data input.
    pub tdi: PortBit,
    /// The data output.
    pub tdo: PortBit,
    /// The reset, which acts at 0.
    pub trst: PortBit,
}

/// What adding the TAP changed. The TAP's own nets and cells come after those of the core.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Core {
    /// The ports of the core, with its test pins.
    pub(crate) ports: Vec<Port>,
    /// The number of nets in the core.
    pub(crate) nets: u32,
    /// The number of cells in the core.
    pub(crate) cells: u32,
    /// The cell pins that were moved to another net: the cell, the pin's number, and its old net.
    pub(crate) rewired: Vec<(CellId, u32, NetId)>,
    /// The plan of the core.
    pub(crate) plan: TestPlan,
}

impl Tap {
    /// The instruction with this name.
    pub fn instruction(&self, name: &str) -> Option<&Instruction> {
        self.instructions.iter().find(|instruction| instruction.name == name)
    }

    /// Every clock pin of the user's that the tests use.
    pub fn system_clocks(&self) -> impl Iterator<Item = PortBit> {
        self.system_clock.into_iter().chain(self.other_system_clocks.iter().copied())
    }

    /// The pin whose cycles RUNBIST takes.
    pub fn self_test_clock(&self) -> PortBit {
        let main_clock = self.system_clock.filter(|_| self.at_speed);
        self.runbist_clock.or(main_clock).unwrap_or(self.pins.tck)
    }

    /// Whether the run after a scan takes one of the user's clocks, and not TCK.
    pub fn runs_at_speed(&self, scan: &DataScan) -> bool {
        self.at_speed && !scan.runs_on_tck
    }

    /// The fields of the test data register that an instruction selects, from TDI on.
    pub fn fields(&self, instruction: &Instruction) -> impl Iterator<Item = PlacedField<'_>> {
        let mut fields = Vec::new();
        let mut register_start = 0;
        for &segment in &instruction.segments {
            let register = &self.registers[segment as usize];
            for field in &register.fields {
                let first_cell = register_start + field.offset;
                fields.push(PlacedField { register, field, first_cell });
            }
            register_start += register.length;
        }
        fields.into_iter()
    }
}
