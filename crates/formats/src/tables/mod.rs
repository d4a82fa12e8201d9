//! Berkeley's two table formats: PLA for two-level logic, and KISS2 for state machines.

mod drawing;
mod header;
mod kiss2;
mod pla;

use std::path::Path;

use bistro_ir::{Design, Result};
use bistro_logic::fsm::Encoding;

pub use drawing::draw_machine;
pub use kiss2::{read_kiss2, write_kiss2};
pub use pla::{Pla, read_pla, write_pla};

use crate::Source;
use crate::read::Context;

/// A PLA becomes its own ANDs and ORs. A machine is encoded, minimised and factored.
pub(crate) fn read(source: &Source, text: &str, context: &Context) -> Result<Design> {
    let mut design = match is_machine(source, text) {
        true => {
            read_kiss2(source).map(|fsm| fsm.implement(Encoding::MultiLevel, 1).to_design(&fsm))?
        }
        false => read_pla(source)?.to_design(),
    };
    design.netlist.name.clone_from(&context.name);
    design.library.clone_from(&context.options.library);
    Ok(design)
}

fn is_machine(source: &Source, text: &str) -> bool {
    let extension = source.file_name().and_then(Path::extension).unwrap_or_default();
    let names_states = |(_, words): (usize, Vec<&str>)| match words[0] {
        ".s" | ".r" | ".start_kiss" => true,
        first => !first.starts_with('.') && words.concat().contains(char::is_alphabetic),
    };
    match extension.to_ascii_lowercase().to_str() {
        Some("kiss" | "kiss2") => true,
        Some("pla") => false,
        _ => header::lines(text).any(names_states),
    }
}

fn symbols(levels: impl IntoIterator<Item = Option<bool>>) -> String {
    levels.into_iter().map(|level| level.map_or('-', |high| if high { '1' } else { '0' })).collect()
}
