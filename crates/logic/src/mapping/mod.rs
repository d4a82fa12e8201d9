//! Technology mapping, and all else that depends on what a library's cells do.
//!
//! Cells are always recognised by their functions and never by their names, so any Liberty library
//! will serve. [`map_to_library`] gives each generic cell the library's smallest cells of the same
//! function. It maps one gate at a time and optimises nothing across gates. So every net survives,
//! and the ids in the test plan stay valid.

mod buffers;
mod catalogue;
mod gates;
mod mapper;
mod scan_twin;
mod storage;
mod storage_pins;
mod unmap;

use bistro_ir::{CellId, CellKind, Design, GateKind, Result};
use cranelift_entity::EntityRef;

pub use scan_twin::ScanTwin;
pub use storage_pins::{FlipFlopNets, LoadPath, StoragePins};
pub use unmap::unmap;

use self::gates::Outcome;
use self::mapper::Mapper;

/// Replaces every generic cell by library cells, and adds buffer trees to the nets of test hardware
/// that have many readers. Assignments, `x`s and the user's own constants stay as they are.
///
/// A design that has no technology library is left unchanged.
///
/// # Errors
/// If the library has no usable cells for some gate, flip-flop or latch.
pub fn map_to_library(design: &mut Design) -> Result<()> {
    if design.library.technology.is_none() {
        return Ok(());
    }
    let library = design.library.clone();
    let mut mapper = Mapper::new(design, &library);

    map_generic_cells(&mut mapper)?;
    buffers::add_trees(&mut mapper.builder, &library);
    // If the library has no buffer, the trees are generic, and must be mapped in their turn.
    map_generic_cells(&mut mapper)?;

    let count = mapper.lost_initial_values;
    if count > 0 {
        tracing::warn!(
            "library cells have no power-up value, so {count} initial values are dropped"
        );
    }
    update_scan_cell_outputs(design);
    Ok(())
}

/// The number of generic cells that mapping always replaces. Assignments and constants do not
/// count, because a mapped design may keep them.
pub fn count_generic_logic(design: &Design) -> usize {
    let is_generic_logic = |kind: &CellKind| match kind {
        CellKind::Gate(gate) => gate.kind != GateKind::Wire && !gate.inputs.is_empty(),
        CellKind::FlipFlop(_) | CellKind::Latch(_) => true,
        CellKind::Instance(_) => false,
    };
    design.netlist.cells().filter(|(_, cell)| is_generic_logic(&cell.kind)).count()
}

/// Maps each cell in turn. Mapping a cell may append simpler generic cells, such as inverters,
/// which the loop reaches later.
fn map_generic_cells(mapper: &mut Mapper) -> Result<()> {
    let mut index = 0;
    while index < mapper.builder.design().netlist.cells().len() {
        let id = CellId::new(index);
        mapper.builder.enter(mapper.cell(id).role, "n");
        mapper.merge_if_parallel(id);
        match &mapper.cell(id).kind {
            CellKind::Gate(gate) => {
                if mapper.map_gate(id, &gate.clone())? == Outcome::Split {
                    // The cell has become a simpler generic gate, so it is visited again.
                    continue;
                }
            }
            CellKind::FlipFlop(flip_flop) => mapper.map_flip_flop(id, &flip_flop.clone())?,
            CellKind::Latch(latch) => mapper.map_latch(id, &latch.clone())?,
            CellKind::Instance(_) => {}
        }
        index += 1;
    }
    Ok(())
}

/// The plan names, for each scan cell, a net that its flip-flop drives. Mapping may have put an
/// inverter between the flip-flop and that net, so the plan then gets the flip-flop's own output.
fn update_scan_cell_outputs(design: &mut Design) {
    let Some(mut scan) = design.plan.scan.take() else { return };
    for scan_cell in scan.chains.iter_mut().flat_map(|chain| &mut chain.cells) {
        let mut outputs = design.netlist[scan_cell.cell].outputs(&design.library);
        if !outputs.any(|net| net == scan_cell.output)
            && let Some(nets) = FlipFlopNets::of(design, scan_cell.cell)
        {
            scan_cell.output = nets.output_net();
        }
    }
    design.plan.scan = Some(scan);
}
