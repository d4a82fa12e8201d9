//! Reads a data path that the user has scheduled and bound.
//!
//! The TOML file lists the registers, the functional units, and the transfers of each state. The
//! multiplexers and the controller's table follow from those transfers. `docs/data-paths.md` gives
//! the format.

mod file;
mod reader;

use bistro_ir::data_path::DataPath;
use bistro_ir::{BusRange, Design, Direction, Netlist, Result};

use self::file::{File, invalid};
use self::reader::Reader;
use crate::assembly::{Assembly, add_port};
use crate::limits;
use crate::names::{Names, identifier};
use crate::options::Options;

/// A word of one bit could not be told from a flag.
const NARROWEST_WORD: usize = 2;

/// Whether a text is such a data path, which is so if it has a line `[[states]]`.
pub(crate) fn is_data_path(text: &str) -> bool {
    text.lines().any(|line| {
        let code = line.split_once('#').map_or(line, |(code, _comment)| code);
        code.replace([' ', '\t'], "") == "[[states]]"
    })
}

/// Reads the text as a design called `name`.
pub(crate) fn read(text: &str, name: &str, options: &Options) -> Result<Assembly> {
    let file = File::parse(text)?;
    limits::STATES.check(file.states.len())?;
    limits::OPERATIONS.check(file.registers.len() + file.units.len())?;
    let width = word_width(text, &file, options)?;
    let names = reserve_names(text, &file)?;

    let mut netlist = Netlist::new(identifier(name));
    let word = Some(BusRange { left: width as i32 - 1, right: 0 });
    let mut inputs = Vec::new();
    for (list, range) in [(&file.inputs, word), (&file.flags, None)] {
        for name in list.iter().map(|name| name.get_ref().as_str()) {
            inputs.push((name, add_port(&mut netlist, name, range, Direction::Input)));
        }
    }
    let clock = add_port(&mut netlist, "clk", None, Direction::Input);
    let reset = add_port(&mut netlist, "reset", None, Direction::Input);
    let path = DataPath::new(clock, reset);

    let assembly = Assembly { design: Design::new(netlist), path, names };
    let mut reader = Reader::new(text, &file, width, assembly, inputs);
    reader.add_controller()?;
    reader.add_registers_and_units();
    for state in 0..file.states.len() {
        reader.read_state(state)?;
    }
    reader.check_all_are_used()?;
    reader.set_select_lines();
    reader.add_word_outputs()?;
    reader.add_raised_outputs();
    Ok(reader.into_assembly())
}

/// The bits of a word. `--width` overrides the file.
fn word_width(text: &str, file: &File, options: &Options) -> Result<usize> {
    let width = options.width.map_or(*file.width.get_ref(), usize::from);
    if (NARROWEST_WORD..=limits::WIDTH.most).contains(&width) {
        return Ok(width);
    }
    let remedy = format!("give {NARROWEST_WORD} to {}", limits::WIDTH.most);
    Err(invalid(text, &file.width, format!("a word cannot have {width} bits"), &remedy))
}

/// Takes every name that the file declares. The hardware keeps them exactly, so each must be a
/// distinct identifier as it stands.
fn reserve_names(text: &str, file: &File) -> Result<Names> {
    let declared = (file.inputs.iter().chain(&file.flags).chain(&file.registers))
        .chain(file.units.keys())
        .chain(file.outputs.keys())
        .chain(file.raised_outputs())
        .chain(file.states.iter().map(|step| &step.name));

    let mut names = Names::avoiding(["clk", "reset"]);
    for name in declared {
        if names.fresh(name.get_ref()) != *name.get_ref() {
            let cause = format!("`{name}` is taken, or is no plain name");
            let remedy = "use letters, digits and single underscores, and each name once";
            return Err(invalid(text, name, cause, remedy));
        }
    }
    Ok(names)
}
