//! Liberty cell libraries. What a cell is comes from its functions and attributes, never its name.
//!
//! The parser is our own because every complaint must carry its line, and nesting must be bounded.

mod arcs;
mod cell;
mod expression;
mod header;
mod pins;
mod scan_pins;
mod state_table;
mod syntax;
mod write;

use bistro_ir::library::Library;
use bistro_ir::{Error, Result};
use rustc_hash::FxHashSet;

pub(crate) use write::write_gates;

use self::header::Header;
use crate::Source;
use crate::warnings::Warnings;

/// Adds the cells of a Liberty file to a library.
///
/// A cell that is there already stays. The first file gives the library its name and its units,
/// and the first with a default wire load gives that.
pub fn read_liberty(source: &Source, library: &mut Library) -> Result<()> {
    read(source, library).map_err(|error| error.in_file(source.name()))
}

fn read(source: &Source, library: &mut Library) -> Result<()> {
    let text = source.text()?;
    let not_liberty = || {
        Error::new("this is not a Liberty library")
            .remedy("give a text file with a `library` group, usually named .lib")
    };
    if !text.contains("library") {
        return Err(not_liberty());
    }
    let file = syntax::parse(&text)?;
    if let Some(stray) = file.groups.iter().find(|group| group.kind != "library") {
        return Err(syntax::malformed(
            stray.line,
            format!("this `{}` group is outside the library", stray.kind),
        ));
    }
    if file.groups.is_empty() {
        return Err(not_liberty());
    }
    let mut warnings = Warnings::new(source.name());
    let mut names: FxHashSet<String> = library.cells().map(|(_, cell)| cell.name.clone()).collect();
    for group in &file.groups {
        let header = Header::of(group)?;
        let own = header.technology()?;
        let technology = library.technology.get_or_insert_with(|| own.clone());
        if technology.wire_loads.is_empty() {
            technology.wire_loads = own.wire_loads;
        }
        let supplies = group.all("cell").flat_map(|cell| cell.all("pg_pin"));
        technology.supplies.extend(supplies.map(|pin| pin.name().to_owned()));

        for described in group.all("cell") {
            let cell = cell::read(described, &header)?;
            if names.insert(cell.name.clone()) {
                library.add(cell);
            } else {
                warnings.warn("cells that are defined again", described.line, || {
                    format!("cell `{}` is defined again; the first definition counts", cell.name)
                });
            }
        }
    }
    Ok(())
}
