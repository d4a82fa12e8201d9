//! Faults, as the user's netlist names them.

use bistro_ir::{Design, NetId, Terminal};

/// A single stuck-at fault. It stands for all the faults that were collapsed into it, and of
/// those it lies nearest the outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The net that it lies on.
    pub net: NetId,
    /// The one reader of the net that sees it, or none if they all do.
    pub reader: Option<Terminal>,
    /// The level that it is stuck at.
    pub high: bool,
}

impl Fault {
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
