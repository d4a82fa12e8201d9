//! Turns RTL into a netlist by running Yosys.
//!
//! 1. `elaborate` finds the commands with which Yosys reads the sources, by trying them.
//! 2. `synthesise` has Yosys run those commands, make gates, and write the gates as Verilog.
//! 3. Bistro reads that netlist, and names each register after the variable that it stores.
//!
//! The second run starts again from the sources. It cannot go on from a file that the first has
//! written, because Yosys 0.23 turns `z` into `x` in such a file.

mod elaborate;
mod finding;
mod rtlil;
mod synthesise;
mod yosys;

use bistro_ir::{Cell, CellId, Design, Error, Result};

pub(crate) use finding::Finding;

use self::rtlil::StoredBits;
use self::yosys::Yosys;
use crate::options::ReadOptions;
use crate::registers::{self, Register};
use crate::source::Source;

/// Synthesises `source` and the further sources of `options`. `read_netlist` reads the Verilog that
/// Yosys writes.
pub(crate) fn read(
    source: &Source,
    options: &ReadOptions,
    finding: &Finding,
    read_netlist: impl FnOnce(&Source) -> Result<Design>,
) -> Result<Design> {
    tracing::info!("{}; synthesising it with Yosys", finding.to_error(Error::unsupported));
    let yosys = Yosys::new(finding)?;
    let reading = elaborate::commands(&yosys, source, options)?;
    let gates = synthesise::run(&yosys, &reading, options)?;

    let name = format!("{} (as synthesised)", source.name());
    let mut design = read_netlist(&Source::new(Some(name.as_ref()), gates.netlist.into_bytes())?)?;
    name_registers(&mut design, &rtlil::stored_bits(&gates.registers));
    Ok(design)
}

/// Replaces the numbers that Yosys has given to the flip-flops and latches by names.
fn name_registers(design: &mut Design, stored_bits: &StoredBits) {
    let Design { netlist, hierarchy, .. } = &*design;
    let mut registers = Vec::new();
    for (id, cell) in netlist.cells() {
        let Some(start) = cell.name.rfind(synthesise::REGISTER_PREFIX) else { continue };
        let (path, numbered_name) = cell.name.split_at(start);
        let scope = hierarchy.scope_of_cell(id);
        let module = scope.map_or(&netlist.name, |scope| &hierarchy[scope].module);
        if let Some(stored) = stored_bits.get(&(module.as_str(), numbered_name)) {
            let variable = format!("{path}{}", stored.variable);
            registers.push(Register { cell: id, variable, bit: stored.bit });
        }
    }
    sort_registers(design, &mut registers);
    registers::name(&mut design.netlist, registers);
}

/// Sorts the registers of each scope by variable and by bit, by exchanging their places in the
/// netlist. Scan chains follow that order, and Yosys's own order scatters the bits of a variable.
fn sort_registers(design: &mut Design, registers: &mut [Register]) {
    let scope = |register: &Register| design.hierarchy.scope_of_cell(register.cell);
    registers.sort_by_key(|register| (scope(register), register.cell));
    let places: Vec<CellId> = registers.iter().map(|register| register.cell).collect();

    registers
        .sort_by_cached_key(|register| (scope(register), register.variable.clone(), register.bit));
    let cells: Vec<Cell> =
        registers.iter().map(|register| design.netlist[register.cell].clone()).collect();
    for ((register, cell), place) in registers.iter_mut().zip(cells).zip(places) {
        design.netlist[place] = cell;
        register.cell = place;
    }
}
