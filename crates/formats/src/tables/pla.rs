//! Two-level logic in Espresso's PLA format.

use bistro_ir::{Design, Error, Result};
use bistro_logic::cover::{Cover, Cube, Function, Space};
use bistro_logic::formula::Value;
use bistro_logic::fsm::Module;

use super::header::{self, Header};
use super::symbols;
use crate::text::emit;
use crate::{Source, draft, limits};

/// A function with named lines.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pla {
    /// Its name.
    pub name: String,
    /// The names of its inputs.
    pub inputs: Vec<String>,
    /// The names of its outputs.
    pub outputs: Vec<String>,
    /// Where each output is 1, 0 or free.
    pub function: Function,
}

/// Reads a PLA of type `f`, `fd`, `fr` or `fdr`.
pub fn read_pla(source: &Source) -> Result<Pla> {
    read(source, &source.text()?).map_err(|error| error.in_file(source.name()))
}

fn read(source: &Source, text: &str) -> Result<Pla> {
    let (mut header, mut kind) = (Header::default(), "fd");
    // Each row's first line and its symbols. A row may go on over several lines.
    let mut rows = Vec::<(usize, Vec<char>)>::new();
    header.scan(text, |header, line, words| {
        match (words[0].to_ascii_lowercase().as_str(), words) {
            (".type", &[_, given @ ("f" | "fd" | "fr" | "fdr")]) => kind = given,
            (".type", _) => {
                return Err(Error::new("this type of PLA is not read")
                    .remedy("give the on-set, as type f, fd, fr or fdr"));
            }
            (".model", _) => {}
            (directive, _) if directive.starts_with('.') => {
                return Err(Error::new(format!(
                    "`{}` is not read in a PLA",
                    draft::printable(directive)
                ))
                .remedy("use only .i, .o, .p, .type, .ilb, .ob and .e"));
            }
            _ => add_line(&mut rows, line, &words.concat(), header.widths()?)?,
        }
        limits::TABLE_ROWS.check(rows.len())
    })?;
    let [inputs, outputs] = header.widths()?;
    if let Some((line, row)) = rows.last().filter(|row| row.1.len() < inputs + outputs) {
        return Err(wrong_length(row.len(), [inputs, outputs]).at_line(*line));
    } else if outputs == 0 {
        return Err(Error::new("the PLA has no output").remedy("correct its `.o`"));
    }
    let space = Space::new(inputs, &[], outputs);
    let cubes = |symbols: [char; 2]| {
        Vec::from_iter(rows.iter().map(|(_, row)| {
            let levels =
                row[..inputs].iter().map(|symbol| "01".find(*symbol).map(|level| level == 1));
            space.cube(
                levels,
                &[],
                (0..outputs).filter(|output| symbols.contains(&row[inputs + output])),
            )
        }))
    };
    let on = cubes(['1', '4']);
    let function = if kind.ends_with('r') {
        let off = cubes(['0'; 2]);
        for (on, (line, _)) in on.iter().zip(&rows) {
            if let Some(other) = off.iter().position(|off| space.meet(on, off)) {
                return Err(Error::new(format!(
                    "this row sets an output that line {} clears for the same inputs",
                    rows[other].0
                ))
                .remedy("write ~ for an output that a row says nothing about")
                .at_line(*line));
            }
        }
        Function::with_off_set(space.clone(), on, off)
    } else {
        Function::with_dont_cares(
            space.clone(),
            on,
            if kind == "fd" { cubes(['-', '2']) } else { Vec::new() },
        )
    };
    let [inputs, outputs] = header.finish(source.name(), rows.len())?;
    Ok(Pla { name: source.design_name(), inputs, outputs, function })
}

fn add_line(
    rows: &mut Vec<(usize, Vec<char>)>,
    line: usize,
    text: &str,
    widths: [usize; 2],
) -> Result<()> {
    let length = widths[0] + widths[1];
    let (first, mut row) = rows.pop_if(|row| row.1.len() < length).unwrap_or((line, Vec::new()));
    let so_far = row.len();
    for symbol in text.chars().filter(|&symbol| symbol != '|') {
        let (allowed, remedy) = if row.len() < widths[0] {
            ("01-2", "write 0, 1 or - for an input")
        } else {
            ("01-~234", "write 0, 1, - or ~ for an output")
        };
        if !allowed.contains(symbol) {
            return Err(Error::new(format!("`{}` is not a level here", symbol.escape_debug()))
                .remedy(remedy));
        }
        row.push(symbol);
    }
    if row.len() > length {
        return Err(
            wrong_length(if so_far > 0 { so_far } else { row.len() }, widths).at_line(first)
        );
    }
    rows.push((first, row));
    Ok(())
}

fn wrong_length(length: usize, [inputs, outputs]: [usize; 2]) -> Error {
    Error::new(format!("the row has {length} symbols, not {}", inputs + outputs))
        .remedy(format!("give {inputs} for the inputs and {outputs} for the outputs"))
}

impl Pla {
    /// One AND for each row of the on-set, and one OR for each output.
    pub(super) fn to_design(&self) -> Design {
        let (mut module, space) = (Module::new(&self.name), self.function.space());
        let (inputs, mut sums) =
            (module.inputs(&self.inputs), vec![Vec::<Value>::new(); self.outputs.len()]);
        for cube in self.function.on_set() {
            let literals = inputs
                .iter()
                .zip(space.levels(cube))
                .filter_map(|(&input, level)| Some(input ^ !level?));
            let product = module.formula.and(&Vec::from_iter(literals));
            space.driven(cube).for_each(|output| sums[output].push(product));
        }
        let outputs = Vec::from_iter(sums.iter().map(|sum| module.formula.or(sum)));
        module.outputs(&self.outputs, &outputs);
        module.finish()
    }
}

/// Writes a cover whose inputs are all binary.
pub fn write_pla(cover: &Cover, inputs: &[String], outputs: &[String]) -> String {
    let mut text = String::new();
    header::write(&mut text, inputs, outputs);
    emit!(text, ".p {}", cover.cubes.len());
    let row = |cube: &Cube| {
        let mut driven = vec![Some(false); outputs.len()];
        cover.space.driven(cube).for_each(|output| driven[output] = Some(true));
        format!("{} {}\n", symbols(cover.space.levels(cube)), symbols(driven))
    };
    text.extend(cover.cubes.iter().map(row));
    text + ".e\n"
}
