//! Faults, as the user's netlist names them.

use bistro_ir::{Design, NetId, Terminal};

/// A kind of fault.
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
    /// What a list calls a fault that leaves its line at this level.
    pub fn label(self, high: bool) -> &'static str {
        match self {
            Self::Stuck => ["sa0", "sa1"][usize::from(high)],
            Self::Transition => ["str", "stf"][usize::from(high)],
        }
    }
}

/// A single fault. It stands for all the faults that were collapsed into it, and of
/// those it lies nearest the outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The net that it lies on.
    pub net: NetId,
    /// The one reader of the net that sees it, or none if they all do.
    pub reader: Option<Terminal>,
    /// The level that it is stuck at, or is slow to leave.
    pub high: bool,
}

impl Fault {
    /// The first net that it can change: its own, or the output of the one cell that sees it.
    pub fn first_net(&self, design: &Design) -> NetId {
        let Some(Terminal::Pin(cell, _)) = self.reader else { return self.net };
        design.netlist[cell].outputs(&design.library).next().unwrap_or(self.net)
    }

    /// Where it lies: `G12` for a whole net, `G12>U7/A` or `G12>output` for one branch.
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
