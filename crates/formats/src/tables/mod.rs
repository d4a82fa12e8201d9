//! Reads and writes Berkeley's two table formats: PLA for two-level logic, and KISS2 for state
//! machines.
//!
//! `bistro ctrl` works on the tables themselves. Every other command takes a table as a netlist,
//! through [`read`].

mod drawing;
mod header;
mod kiss2;
mod levels;
mod pla;

use bistro_ir::{Design, Result};
use bistro_logic::fsm::Encoding;

pub use drawing::draw_machine;
pub use kiss2::{read_kiss2, write_kiss2};
pub use pla::{Pla, read_pla, write_pla};

use crate::options::Context;
use crate::source::Source;

/// The seed of the search for state codes. It is fixed, so that a file always gives one netlist.
const ENCODING_SEED: u64 = 1;

/// Reads a table as a netlist.
///
/// A PLA becomes its ANDs and ORs as they are. A state machine is encoded, minimised and factored.
pub(crate) fn read(source: &Source, text: &str, context: &Context) -> Result<Design> {
    let mut design = if is_state_machine(source, text) {
        let fsm = read_kiss2(source)?;
        fsm.implement(Encoding::MultiLevel, ENCODING_SEED).to_design(&fsm)
    } else {
        read_pla(source)?.to_design()
    };
    design.netlist.name.clone_from(&context.default_name);
    design.library.clone_from(&context.options.library);
    Ok(design)
}

/// Tells KISS2 from PLA by the extension, or else by whether any line speaks of states.
fn is_state_machine(source: &Source, text: &str) -> bool {
    match source.extension().as_str() {
        "kiss" | "kiss2" => true,
        "pla" => false,
        _ => header::lines(text).any(|(_, words)| mentions_states(&words)),
    }
}

/// Whether a line is a directive that only KISS2 has, or a row with a state's name in it.
fn mentions_states(words: &[&str]) -> bool {
    if words[0].starts_with('.') {
        matches!(words[0], ".s" | ".r" | ".start_kiss")
    } else {
        words.iter().any(|word| word.contains(char::is_alphabetic))
    }
}
