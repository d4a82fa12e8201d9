//! Applies `--dont-use` and `--dont-touch`, which say what library cells a stage may not add, and
//! what instances it must leave alone.

use bistro_ir::library::{Library, LibraryCellId};
use bistro_ir::{Cell, CellId, CellKind, Design, Error, Result, Role};
use wildmatch::WildMatch;

/// Marks the library cells that match a pattern as unusable. Returns the patterns that match none.
pub(super) fn forbid<'a>(library: &mut Library, patterns: &'a [String]) -> Vec<&'a String> {
    let mut unmatched = Vec::new();
    for pattern in patterns {
        let matcher = WildMatch::new(pattern);
        let matching = library.cells().filter(|(_, cell)| matcher.matches(&cell.name));
        let cells: Vec<LibraryCellId> = matching.map(|(id, _)| id).collect();
        if cells.is_empty() {
            unmatched.push(pattern);
        }
        for id in cells {
            library[id].usable = false;
        }
    }
    unmatched
}

/// Marks the user's cells that a pattern names as not to be touched.
///
/// A pattern that names no cell is an error, because what it was meant to protect would be changed.
pub(super) fn protect(design: &mut Design, patterns: &[String]) -> Result<()> {
    for pattern in patterns {
        let cells = user_cells_named_by(design, pattern);
        if cells.is_empty() {
            return Err(Error::usage(format!("--dont-touch {pattern} matches no instance"))
                .remedy("`bistro show` lists the instances"));
        }
        for id in cells {
            design.netlist[id].dont_touch = true;
        }
    }
    Ok(())
}

/// The user's cells that `pattern` names: by their library cell, by their instance name, or by the
/// instance of a module that they were flattened out of.
fn user_cells_named_by(design: &Design, pattern: &str) -> Vec<CellId> {
    let library_cell = WildMatch::new(pattern);
    // A flat name may part the levels of the hierarchy with slashes or with dots.
    let dotted = pattern.replace('/', ".");
    let instance_paths =
        [pattern, &format!("{pattern}/*"), &dotted, &format!("{dotted}.*")].map(WildMatch::new);

    let is_named = |cell: &Cell| {
        if let CellKind::Instance(instance) = &cell.kind
            && library_cell.matches(&design.library[instance.cell].name)
        {
            return true;
        }
        !cell.name.is_empty() && instance_paths.iter().any(|path| path.matches(&cell.name))
    };
    let cells = design.netlist.cells();
    cells.filter(|(_, cell)| cell.role == Role::User && is_named(cell)).map(|(id, _)| id).collect()
}

/// Removes the library cells that the netlist does not use and no stage may add. The library
/// travels with the IR, so this keeps the IR small.
pub(super) fn drop_unneeded_library_cells(design: &mut Design) {
    let index = |id: LibraryCellId| id.as_u32() as usize;

    let mut is_needed: Vec<bool> = design.library.cells().map(|(_, cell)| cell.usable).collect();
    for (_, cell) in design.netlist.cells() {
        if let CellKind::Instance(instance) = &cell.kind {
            is_needed[index(instance.cell)] = true;
        }
    }

    let whole_library = std::mem::take(&mut design.library);
    design.library.technology.clone_from(&whole_library.technology);
    let mut new_ids = vec![None; is_needed.len()];
    for (id, cell) in whole_library.cells() {
        if is_needed[index(id)] {
            new_ids[index(id)] = Some(design.library.add(cell.clone()));
        }
    }

    let cells: Vec<CellId> = design.netlist.cells().map(|(id, _)| id).collect();
    for id in cells {
        if let CellKind::Instance(instance) = &mut design.netlist[id].kind
            && let Some(new_id) = new_ids[index(instance.cell)]
        {
            instance.cell = new_id;
        }
    }
}
