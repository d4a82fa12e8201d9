//! The fault models, and single faults as the user's netlist names them.

use bistro_ir::{Design, NetId, Terminal};

/// A fault model: the kind of defect that a test looks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Model {
    /// A line that is stuck at 0 or at 1
    #[default]
    Stuck,
    /// A line that is slow to rise or to fall, launched by one capture and caught by a second
    Transition,
}

impl Model {
    /// The name in a fault list of a fault that leaves its line at the level `high`: `sa0` or
    /// `sa1` for a stuck-at fault, and `str` (slow to rise) or `stf` for a transition fault.
    pub fn label(self, high: bool) -> &'static str {
        match (self, high) {
            (Self::Stuck, false) => "sa0",
            (Self::Stuck, true) => "sa1",
            (Self::Transition, false) => "str",
            (Self::Transition, true) => "stf",
        }
    }
}

/// A single fault.
///
/// After fault collapsing it stands for a set of equivalent faults. It is the member of that set
/// which lies nearest the outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The net that the fault lies on.
    pub net: NetId,
    /// For a fault on a fan-out branch, the one reader of the net that sees the fault. `None`
    /// means that every reader sees it.
    pub reader: Option<Terminal>,
    /// The level that the line is stuck at, or is slow to leave.
    pub high: bool,
}

impl Fault {
    /// The first net that the fault can change. For a fault on a cell's input pin that is the
    /// cell's output, and otherwise it is the fault's own net.
    pub fn first_net(&self, design: &Design) -> NetId {
        let Some(Terminal::Pin(cell, _)) = self.reader else { return self.net };
        design.netlist[cell].outputs(&design.library).next().unwrap_or(self.net)
    }

    /// Where the fault lies: `G12` for a whole net, and `G12>U7/A` or `G12>output` for one branch.
    pub fn site(&self, design: &Design) -> String {
        let net = &design.netlist[self.net];
        match self.reader {
            None => net.to_string(),
            Some(Terminal::Port(bit)) => format!("{net}>{}", design.netlist.bit_name(bit)),
            Some(Terminal::Pin(cell, pin)) => {
                let pin = design.netlist[cell].pin_name(pin as usize, &design.library);
                format!("{net}>{}/{pin}", design.cell_name(cell))
            }
        }
    }
}
