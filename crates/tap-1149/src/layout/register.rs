//! The sorts of test data register that a TAP can have.

use std::collections::BTreeSet;

use bistro_ir::plan::{Level, SerialPath};
use bistro_ir::tap::BoundaryCell;
use bistro_ir::{Error, PortBit};
use bistro_logic::Polynomial;
use cranelift_entity::entity_impl;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RegisterId(u32);
entity_impl!(RegisterId, "register");

/// Anything that has a local controller. Its cells are counted from TDI.
#[derive(Clone, Debug)]
pub(crate) struct Register {
    pub(crate) name: String,
    pub(crate) length: usize,
    pub(crate) kind: Kind,
    /// Whether the register works during a counted run of a requested session.
    pub(crate) runs: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    /// The boundary cells of inputs.
    Inputs(Vec<BoundaryCell>),
    /// The boundary cells of outputs and inouts.
    Outputs(Vec<BoundaryCell>),
    /// A serial path of the design, followed by one new cell for each bit of its flush. `group`
    /// is the path's place among the plan's serial groups.
    Path { path: SerialPath, group: usize },
    /// Drives the lines that the paths of one serial group share. It has no cells.
    Shifter { group: usize },
    /// Stands in for the design's other test pins.
    Mode(ModeRegister),
    /// Counts the cycles of a run. It is an LFSR, and then a cell that is 1 until the LFSR has
    /// reached its last state.
    Counter(Polynomial),
    /// The register of RUNBIST, which raises the input `start` and captures `outputs`.
    Verdict { start: PortBit, outputs: Vec<PortBit> },
    /// Flip-flops of the design that are made scannable.
    Functional,
    /// New flip-flops that lengthen a PRPG or a MISR.
    TestOnly,
    /// The flip-flops that choose which role another register plays in a run.
    Selector,
    /// The cells behind the control lines, and the state of the internal test controller.
    Control,
    /// Flip-flops of the design that are in no chain, but must hold at times. It has no cells.
    Unscanned,
}

/// The register that stands in for the test pins.
///
/// From TDI on, it has a cell for each test input, and then one that asks for a clock pulse in the
/// next Capture-DR. A chip with several test clocks then has a cell for each clock, which keeps
/// pulses and runs from that clock, and a last one that puts runs on TCK. The same cells capture
/// the test outputs.
#[derive(Clone, Debug)]
pub(crate) struct ModeRegister {
    /// The test inputs, each at its level in normal mode. A 1 in its cell gives the other level.
    pub(crate) inputs: Vec<Level>,
    /// The test outputs.
    pub(crate) outputs: Vec<PortBit>,
    /// The inputs that keep their level while serial paths shift, because some load needs that.
    /// The others return to normal meanwhile, so that no mode can break a serial path.
    pub(crate) needed_in_loads: BTreeSet<PortBit>,
    /// The test clocks that have a cell. The list is empty on a chip with one test clock.
    pub(crate) clocks: Vec<PortBit>,
}

impl ModeRegister {
    /// The cell that asks for a pulse.
    pub(crate) fn pulse_cell(&self) -> usize {
        self.inputs.len()
    }

    /// The cell that keeps pulses and runs from the test clock with this number.
    pub(crate) fn stop_cell(&self, clock: usize) -> usize {
        self.pulse_cell() + 1 + clock
    }

    /// The cell that puts runs on TCK, on a chip with several test clocks.
    pub(crate) fn tck_cell(&self) -> Option<usize> {
        (!self.clocks.is_empty()).then(|| self.stop_cell(self.clocks.len()))
    }

    /// The number of cells that control something, each of which has an update stage.
    pub(crate) fn control_cells(&self) -> usize {
        self.tck_cell().unwrap_or(self.pulse_cell()) + 1
    }

    pub(crate) fn length(&self) -> usize {
        self.control_cells().max(self.outputs.len())
    }
}

impl Register {
    /// The register's boundary cells. Only a boundary register has any.
    pub(crate) fn cells(&self) -> &[BoundaryCell] {
        match &self.kind {
            Kind::Inputs(cells) | Kind::Outputs(cells) => cells,
            _ => &[],
        }
    }

    pub(crate) fn is_boundary(&self) -> bool {
        matches!(self.kind, Kind::Inputs(_) | Kind::Outputs(_))
    }

    /// The serial group that the register is a path of, if it is a serial path.
    pub(crate) fn serial_group(&self) -> Option<usize> {
        if let Kind::Path { group, .. } = self.kind { Some(group) } else { None }
    }

    /// Whether the register's clock passes a gate and so arrives late. Whatever TCK's rising edge
    /// changes must then wait for half a cycle before it reaches the register.
    pub(crate) fn is_late(&self) -> bool {
        let is_on_tck =
            self.is_boundary() || matches!(self.kind, Kind::Mode(_) | Kind::Verdict { .. });
        self.runs || !is_on_tck
    }
}

/// Names the line of the test plan file that an error is about, if the plan came from a file.
pub(crate) fn at_line(error: Error, source_line: Option<u32>) -> Error {
    match source_line {
        Some(line) => error.at_line(line as usize),
        None => error,
    }
}
