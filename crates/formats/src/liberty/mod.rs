//! Reads cell libraries in the Liberty format, and writes the small library that ABC maps to.
//!
//! What a cell is comes from its functions and attributes, and never from its name. So Bistro needs
//! no list of the cells of any library. The reader has these parts:
//!
//! - `includes` joins the file and the files that it includes.
//! - `syntax` parses that text into the groups and attributes that `group` defines, and has
//!   `variables` compute any arithmetic.
//! - `header` reads what holds for the whole library, such as its units.
//! - `cell` reads one cell. It gets the pins from `pins`, the logic from `behaviour`, the timing
//!   from `arcs`, and any unmarked scan pins from `scan_pins`.
//! - `behaviour` in turn uses `expression` for Boolean functions, and `state_table` for a flip-flop
//!   or a latch that is given as a table.
//! - `unmodelled` remembers why a cell has become a black box.

mod arcs;
mod behaviour;
mod cell;
mod expression;
mod group;
mod header;
mod includes;
mod pins;
mod scan_pins;
mod set_and_reset;
mod state_table;
mod syntax;
mod unmodelled;
mod variables;
mod write;

use bistro_ir::library::Library;
use bistro_ir::{Error, ErrorKind, Result};
use rustc_hash::FxHashSet;

pub(crate) use unmodelled::UnmodelledCells;
pub(crate) use write::{mappable_gates, write_gates};

use crate::source::Source;
use crate::warnings::Warnings;
use group::{Group, syntax_error};
use header::Header;
use includes::Joined;
use unmodelled::Unmodelled;

/// Adds the cells of a Liberty file to a library.
///
/// If the library already has a cell of the same name, it keeps that one. The first file gives the
/// library its name and its units. The first file with a default wire load model gives that model.
///
/// A cell that is described wrongly gets a warning and becomes a black box, unless the file has no
/// sound cell at all. To have a design refused if it uses such a cell, read the file with
/// [`ReadOptions::add_library`](crate::ReadOptions::add_library).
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
    read(source, library, &mut UnmodelledCells::default())
}

/// Adds the cells of a Liberty file to a library, and records those that have no model.
pub(crate) fn read(
    source: &Source,
    library: &mut Library,
    unmodelled: &mut UnmodelledCells,
) -> Result<()> {
    let joined = Joined::new(source)?;
    let mut warnings = joined.warnings();
    add_cells(&joined.text, library, unmodelled, &mut warnings)
        .map_err(|error| error.relocate(|line| warnings.locate(line)).in_file(source.name()))
}

fn add_cells(
    text: &str,
    library: &mut Library,
    unmodelled: &mut UnmodelledCells,
    warnings: &mut Warnings,
) -> Result<()> {
    let mut names: FxHashSet<String> = library.cells().map(|(_, cell)| cell.name.clone()).collect();
    let mut mistakes = Vec::new();
    let mut cell_count = 0;

    for library_group in &parse_library_groups(text)? {
        let header = Header::read(library_group)?;
        header.merge_into(library)?;
        for cell_group in library_group.groups_of("cell") {
            let (cell, reason) = cell::read(cell_group, &header)?;
            cell_count += 1;
            if !names.insert(cell.name.clone()) {
                warnings.warn("cells that are defined again", cell_group.line, || {
                    format!("cell `{}` is defined again; the first definition counts", cell.name)
                });
                continue;
            }
            match reason {
                Some(Unmodelled::Damaged(error)) if error.kind() == ErrorKind::Limit => {
                    return Err(error);
                }
                Some(Unmodelled::Damaged(error)) => {
                    let located = error.clone().relocate(|line| warnings.locate(line));
                    unmodelled.record(&cell.name, located.into());
                    mistakes.push((cell.name.clone(), error));
                }
                Some(reason) => unmodelled.record(&cell.name, reason),
                None => {}
            }
            library.add(cell);
        }
    }
    report_damaged_cells(mistakes, cell_count, warnings)
}

/// Warns of each cell's mistake. If every cell of the file has one, the first is an error.
fn report_damaged_cells(
    mistakes: Vec<(String, Error)>,
    cell_count: usize,
    warnings: &mut Warnings,
) -> Result<()> {
    let has_sound_cell = mistakes.len() < cell_count;
    for (cell, error) in mistakes {
        if !has_sound_cell {
            return Err(error);
        }
        warnings.warn("cells that cannot be used", error.line().unwrap_or(1), || {
            format!("{}; so cell `{cell}` cannot be used", error.cause())
        });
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
