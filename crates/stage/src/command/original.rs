//! Keeps a copy of the design as it was read, which `bistro write` measures the finished chip
//! against.
//!
//! The copy travels down the pipe as the extension `bistro.original`, which every stage hands on
//! untouched. It is an IR file of its own, with only the netlist and the types of its instances.

use bistro_ir::library::Library;
use bistro_ir::{CellId, CellKind, Design, Extension, Result};

const SECTION: &str = "bistro.original";
/// The version of the extension. The IR file inside it has a version of its own.
const VERSION: u32 = 1;

/// Stores the design as it is now, in place of any earlier copy. A design that has test hardware
/// is no original, and only loses its copy.
pub(super) fn store(design: &mut Design) -> Result<()> {
    design.extensions.retain(|extension| extension.name != SECTION);
    if design.plan.has_hardware() || design.tap.is_some() {
        return Ok(());
    }
    let data = without_timing(design).to_bytes()?;
    design.extensions.push(Extension { name: SECTION.into(), version: VERSION, data });
    Ok(())
}

/// The design as it was read, if the IR holds it.
pub(crate) fn stored(design: &Design) -> Result<Option<Design>> {
    let is_copy =
        |extension: &&Extension| extension.name == SECTION && extension.version == VERSION;
    design.extensions.iter().find(is_copy).map(|copy| Design::from_bytes(&copy.data)).transpose()
}

/// The netlist, with only the library cells that it instantiates, and without their timing tables.
fn without_timing(design: &Design) -> Design {
    let mut copy = Design::new(design.netlist.clone());
    let mut library = Library::default();
    library.technology.clone_from(&design.library.technology);

    let mut new_types = vec![None; design.library.cells().len()];
    let cells: Vec<CellId> = copy.netlist.cells().map(|(id, _)| id).collect();
    for id in cells {
        let CellKind::Instance(instance) = &mut copy.netlist[id].kind else { continue };
        let old_type = instance.cell;
        instance.cell = *new_types[old_type.as_u32() as usize].get_or_insert_with(|| {
            let mut kind = design.library[old_type].clone();
            kind.arcs.clear();
            library.add(kind)
        });
    }
    copy.library = library;
    copy
}
