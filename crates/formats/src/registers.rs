//! Names the flip-flops and latches of the user's Verilog after their variables.
//!
//! The names are those that synthesis tools give, and that constraints therefore use: bit 3 of the
//! `reg` called `count` in the instance `timer` is stored by `timer.count_reg[3]`.

use bistro_ir::{CellId, Netlist};
use rustc_hash::FxHashSet;

/// A flip-flop or a latch, and the bit of a variable that it stores.
pub(crate) struct Register {
    pub(crate) cell: CellId,
    /// The flat name of the variable. That of a word of a memory ends with its address in brackets.
    pub(crate) variable: String,
    /// The bit's index, if the variable is a vector.
    pub(crate) bit: Option<i32>,
}

/// Gives each register a name that no net, port or other cell has.
pub(crate) fn name(netlist: &mut Netlist, registers: Vec<Register>) {
    if registers.is_empty() {
        return;
    }
    let nets = netlist.nets().map(|(_, net)| &net.name);
    let cells = netlist.cells().map(|(_, cell)| &cell.name);
    let ports = netlist.ports().map(|(_, port)| &port.name);
    let may_clash = nets.chain(cells).chain(ports).filter(|name| name.contains("_reg"));
    let mut taken: FxHashSet<String> = may_clash.cloned().collect();

    for Register { cell, variable, bit } in registers {
        let (stem, address) = split_address(&variable);
        let indices = bit.map_or(address.into(), |bit| format!("{address}[{bit}]"));

        // A bus of the same name would pass for the register in a constraint or in a report.
        let mut base = format!("{stem}_reg");
        let mut number = 0;
        while taken.contains(&base) || !taken.insert(format!("{base}{indices}")) {
            number += 1;
            base = format!("{stem}_reg_{number}");
        }
        netlist[cell].name = base + &indices;
    }
}

/// Splits a name such as `memory[2][5]` before the indices at its end.
fn split_address(variable: &str) -> (&str, &str) {
    let mut stem = variable;
    while let Some((before, _)) = stem.strip_suffix(']').and_then(|stem| stem.rsplit_once('[')) {
        stem = before;
    }
    variable.split_at(stem.len())
}
