//! Reads cell libraries in the Liberty format, and writes the small library that ABC maps to.
//!
//! What a cell is comes from its functions and attributes, and never from its name. So Bistro needs
//! no list of the cells of any library. The reader has these parts:
//!
//! - `syntax` parses the file into the groups and attributes that `group` defines.
//! - `header` reads what holds for the whole library, such as its units.
//! - `cell` reads one cell. It gets the pins from `pins`, the logic from `behaviour`, the timing
//!   from `arcs`, and any unmarked scan pins from `scan_pins`.
//! - `behaviour` in turn uses `expression` for Boolean functions, and `state_table` for a flip-flop
//!   or a latch that is given as a table.

mod arcs;
mod behaviour;
mod cell;
mod expression;
mod group;
mod header;
mod pins;
mod scan_pins;
mod set_and_reset;
mod state_table;
mod syntax;
mod write;

use bistro_ir::library::Library;
use bistro_ir::{Error, Result};
use rustc_hash::FxHashSet;

pub(crate) use write::{mappable_gates, write_gates};

use crate::source::Source;
use crate::warnings::Warnings;
use group::{Group, syntax_error};
use header::Header;

/// Adds the cells of a Liberty file to a library.
///
/// If the library already has a cell of the same name, it keeps that one. The first file gives the
/// library its name and its units. The first file with a default wire load model gives that model.
///
/// ```
/// use bistro_formats::{Source, read_liberty};
/// use bistro_ir::library::Library;
///
/// let text = r#"library (tiny) { cell (INV) { area : 2;
///     pin (A) { direction : input; }
///     pin (Y) { direction : output; function : "!A"; } } }"#;
/// let mut library = Library::default();
/// read_liberty(&Source::new(None, text.into())?, &mut library)?;
///
/// let (_, inverter) = library.cells().next().unwrap();
/// assert!(inverter.usable && inverter.area == 2.0);
/// # Ok::<(), bistro_ir::Error>(())
/// ```
pub fn read_liberty(source: &Source, library: &mut Library) -> Result<()> {
    read(source, library).map_err(|error| error.in_file(source.name()))
}

fn read(source: &Source, library: &mut Library) -> Result<()> {
    let text = source.text()?;
    let library_groups = parse_library_groups(&text)?;
    let mut warnings = Warnings::new(source.name());
    let mut names: FxHashSet<String> = library.cells().map(|(_, cell)| cell.name.clone()).collect();

    for library_group in &library_groups {
        let header = Header::read(library_group)?;
        header.merge_into(library)?;
        for cell_group in library_group.groups_of("cell") {
            let cell = cell::read(cell_group, &header)?;
            if names.insert(cell.name.clone()) {
                library.add(cell);
            } else {
                warnings.warn("cells that are defined again", cell_group.line, || {
                    format!("cell `{}` is defined again; the first definition counts", cell.name)
                });
            }
        }
    }
    Ok(())
}

/// Parses a file that must hold one or more `library` groups and no other group.
fn parse_library_groups(text: &str) -> Result<Vec<Group<'_>>> {
    let not_liberty = || {
        Error::syntax("this is not a Liberty library")
            .remedy("give a text file with a `library` group, usually named .lib")
    };
    // A file of another format would otherwise get a puzzling syntax error.
    if !text.contains("library") {
        return Err(not_liberty());
    }

    let groups = syntax::parse(text)?.groups;
    if let Some(stray) = groups.iter().find(|group| group.kind != "library") {
        let cause = format!("this `{}` group is outside the library", stray.kind);
        return Err(syntax_error(stray.line, cause));
    }
    if groups.is_empty() {
        return Err(not_liberty());
    }
    Ok(groups)
}
