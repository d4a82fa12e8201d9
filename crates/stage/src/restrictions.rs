//! Which library cells a stage may add, and which instances it must leave alone.

use bistro_ir::library::{Library, LibraryCellId};
use bistro_ir::{CellId, CellKind, Design, Error, Result, Role};
use wildmatch::WildMatch;

/// Makes the cells that match unusable. Returns the patterns that match none.
pub(crate) fn forbid<'a>(library: &mut Library, patterns: &'a [String]) -> Vec<&'a String> {
    let matches_none = |pattern: &&String| {
        let pattern = WildMatch::new(pattern);
        let cells: Vec<LibraryCellId> = library
            .cells()
            .filter(|(_, cell)| pattern.matches(&cell.name))
            .map(|(id, _)| id)
            .collect();
        cells.iter().for_each(|&id| library[id].usable = false);
        cells.is_empty()
    };
    patterns.iter().filter(matches_none).collect()
}

/// Marks the user's cells that a pattern names: by instance, by the instance of a module that they
/// came from, or by type. A pattern that names none is an error, since what it was meant to
/// protect would be changed.
pub(crate) fn protect(design: &mut Design, patterns: &[String]) -> Result<()> {
    for text in patterns {
        let path = text.replace('/', ".");
        let forms = [text, &format!("{text}/*"), &path, &format!("{path}.*")]
            .map(|form| WildMatch::new(form));
        let is_named = |cell: &bistro_ir::Cell| match &cell.kind {
            CellKind::Instance(instance)
                if forms[0].matches(&design.library[instance.cell].name) =>
            {
                true
            }
            _ => !cell.name.is_empty() && forms.iter().any(|form| form.matches(&cell.name)),
        };
        let cells: Vec<CellId> = design
            .netlist
            .cells()
            .filter(|(_, cell)| cell.role == Role::User && is_named(cell))
            .map(|(id, _)| id)
            .collect();
        if cells.is_empty() {
            return Err(Error::usage(format!("--dont-touch {text} matches no instance"))
                .remedy("`bistro show` lists the instances"));
        }
        cells.into_iter().for_each(|id| design.netlist[id].dont_touch = true);
    }
    Ok(())
}

/// Takes out of the library what is neither in the netlist nor may be added to it.
pub(crate) fn drop_idle_cells(design: &mut Design) {
    let instances: Vec<CellId> = design.netlist.cells().map(|(id, _)| id).collect();
    let mut needed: Vec<bool> = design.library.cells().map(|(_, cell)| cell.usable).collect();
    for (_, cell) in design.netlist.cells() {
        if let CellKind::Instance(instance) = &cell.kind {
            needed[instance.cell.as_u32() as usize] = true;
        }
    }
    let old = std::mem::take(&mut design.library);
    design.library.technology.clone_from(&old.technology);
    let ids: Vec<_> = old
        .cells()
        .zip(needed)
        .map(|((_, cell), needed)| needed.then(|| design.library.add(cell.clone())))
        .collect();
    for id in instances {
        if let CellKind::Instance(instance) = &mut design.netlist[id].kind {
            instance.cell = ids[instance.cell.as_u32() as usize].unwrap_or(instance.cell);
        }
    }
}
