//! Reads and writes two-level logic in Espresso's PLA format.
//!
//! Each row is a product of the inputs, followed by one symbol for each output. The file's `.type`
//! says which sets of the function the rows give: `f` for the on-set, `d` for the don't-cares, and
//! `r` for the off-set. The default is `fd`.

use bistro_ir::{Design, Error, Result};
use bistro_logic::cover::{Cover, Cube, Function, Space};
use bistro_logic::formula::Value;
use bistro_logic::fsm::Module;

use super::header::{self, Header, Widths};
use super::levels::spell_levels;
use crate::limits;
use crate::names::printable;
use crate::source::Source;
use crate::text::emit;

/// The symbols of an input. Espresso allows `2` for `-`.
const INPUT_SYMBOLS: &str = "01-2";
/// The symbols of an output. `~` and `3` say nothing about the output.
const OUTPUT_SYMBOLS: &str = "01-~234";
/// The symbols that put a row in an output's on-set.
const ON_SYMBOLS: &str = "14";
/// The symbol that puts a row in an output's off-set.
const OFF_SYMBOLS: &str = "0";
/// The symbols that put a row in an output's don't-care set.
const DONT_CARE_SYMBOLS: &str = "-2";

/// A Boolean function with named inputs and outputs, as a PLA file gives it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pla {
    /// The name of the design, which comes from the name of its file.
    pub name: String,
    /// The names of the inputs.
    pub inputs: Vec<String>,
    /// The names of the outputs.
    pub outputs: Vec<String>,
    /// Where each output is 1, where it is 0, and where it may be either.
    pub function: Function,
}

/// Reads a PLA of type `f`, `fd`, `fr` or `fdr`.
///
/// ```
/// use bistro_formats::{Source, read_pla};
///
/// let table = ".i 2\n.o 1\n.ilb a b\n10 1\n01 1\n.e\n";
/// let pla = read_pla(&Source::new(None, table.into())?)?;
///
/// assert_eq!(pla.inputs, ["a", "b"]);
/// assert_eq!(pla.function.on_set().len(), 2);
/// # Ok::<(), bistro_ir::Error>(())
/// ```
pub fn read_pla(source: &Source) -> Result<Pla> {
    read(source, &source.text()?).map_err(|error| error.in_file(source.name()))
}

fn read(source: &Source, text: &str) -> Result<Pla> {
    let mut table = Table { sets: Sets::OnAndDontCare, rows: Vec::new() };
    let header = Header::scan(text, |header, line, words| table.take_line(header, line, words))?;

    let widths = header.widths()?;
    if let Some(last) = table.rows.last()
        && !last.is_complete(widths)
    {
        return Err(wrong_length(last.symbols.len(), widths).at_line(last.line));
    }
    if widths.outputs == 0 {
        return Err(Error::invalid("the PLA has no output").remedy("correct its `.o`"));
    }

    let function = table.function(widths)?;
    let names = header.finish(source.name(), table.rows.len())?;
    Ok(Pla { name: source.design_name(), inputs: names.inputs, outputs: names.outputs, function })
}

/// Which sets of the function the rows give.
#[derive(Clone, Copy)]
enum Sets {
    /// Type `f`. Everything outside the on-set is 0.
    On,
    /// Type `fd`. Everything outside the two sets is 0.
    OnAndDontCare,
    /// Type `fr` or `fdr`. Everything outside the two sets does not matter.
    OnAndOff,
}

/// A row of the table. It may be spread over several lines.
struct Row {
    /// The line on which the row starts.
    line: usize,
    /// The symbols of the inputs, then those of the outputs.
    symbols: Vec<char>,
}

impl Row {
    fn is_complete(&self, widths: Widths) -> bool {
        self.symbols.len() >= widths.inputs + widths.outputs
    }

    /// The row's product, for those outputs whose symbol is among `output_symbols`.
    fn cube(&self, space: &Space, widths: Widths, output_symbols: &str) -> Cube {
        let (inputs, outputs) = self.symbols.split_at(widths.inputs);
        let levels = inputs.iter().map(|symbol| match symbol {
            '0' => Some(false),
            '1' => Some(true),
            _ => None,
        });
        let chosen = (0..widths.outputs).filter(|&output| output_symbols.contains(outputs[output]));
        space.cube(levels, &[], chosen)
    }
}

/// The rows of a file, and its type.
struct Table {
    sets: Sets,
    rows: Vec<Row>,
}

impl Table {
    fn take_line(&mut self, header: &Header, line: usize, words: &[&str]) -> Result<()> {
        match (words[0].to_ascii_lowercase().as_str(), &words[1..]) {
            (".type", ["f"]) => self.sets = Sets::On,
            (".type", ["fd"]) => self.sets = Sets::OnAndDontCare,
            (".type", ["fr" | "fdr"]) => self.sets = Sets::OnAndOff,
            (".type", _) => {
                return Err(Error::unsupported("this type of PLA is not read")
                    .remedy("give the on-set, as type f, fd, fr or fdr"));
            }
            (".model", _) => {}
            (directive, _) if directive.starts_with('.') => {
                let cause = format!("`{}` is not read in a PLA", printable(directive));
                let remedy = "use only .i, .o, .p, .type, .ilb, .ob and .e";
                return Err(Error::unsupported(cause).remedy(remedy));
            }
            _ => self.add_symbols(line, &words.concat(), header.widths()?)?,
        }
        limits::TABLE_ROWS.check(self.rows.len())
    }

    /// Adds the symbols of one line to the last row, or to a new row if the last is complete.
    fn add_symbols(&mut self, line: usize, symbols: &str, widths: Widths) -> Result<()> {
        let unfinished = self.rows.pop_if(|row| !row.is_complete(widths));
        let mut row = unfinished.unwrap_or(Row { line, symbols: Vec::new() });
        let earlier_length = row.symbols.len();

        // A `|` may separate the inputs from the outputs.
        for symbol in symbols.chars().filter(|&symbol| symbol != '|') {
            let (allowed, remedy) = if row.symbols.len() < widths.inputs {
                (INPUT_SYMBOLS, "write 0, 1 or - for an input")
            } else {
                (OUTPUT_SYMBOLS, "write 0, 1, - or ~ for an output")
            };
            if !allowed.contains(symbol) {
                let cause = format!("`{}` is not a level here", symbol.escape_debug());
                return Err(Error::syntax(cause).remedy(remedy));
            }
            row.symbols.push(symbol);
        }

        if row.symbols.len() > widths.inputs + widths.outputs {
            // If this line was joined to an earlier one, the earlier one was most likely too short.
            let length = if earlier_length > 0 { earlier_length } else { row.symbols.len() };
            return Err(wrong_length(length, widths).at_line(row.line));
        }
        self.rows.push(row);
        Ok(())
    }

    fn function(&self, widths: Widths) -> Result<Function> {
        let space = Space::new(widths.inputs, &[], widths.outputs);
        let cubes = |output_symbols| -> Vec<Cube> {
            self.rows.iter().map(|row| row.cube(&space, widths, output_symbols)).collect()
        };
        let on_set = cubes(ON_SYMBOLS);
        Ok(match self.sets {
            Sets::On => Function::with_dont_cares(space, on_set, Vec::new()),
            Sets::OnAndDontCare => {
                let dont_cares = cubes(DONT_CARE_SYMBOLS);
                Function::with_dont_cares(space, on_set, dont_cares)
            }
            Sets::OnAndOff => {
                let off_set = cubes(OFF_SYMBOLS);
                self.refuse_overlap(&space, &on_set, &off_set)?;
                Function::with_off_set(space, on_set, off_set)
            }
        })
    }

    /// Refuses an on-set that meets the off-set. Each set has one cube for each row.
    fn refuse_overlap(&self, space: &Space, on_set: &[Cube], off_set: &[Cube]) -> Result<()> {
        for (on, row) in on_set.iter().zip(&self.rows) {
            if let Some(other) = off_set.iter().position(|off| space.meet(on, off)) {
                let other_line = self.rows[other].line;
                let cause = format!(
                    "this row sets an output that line {other_line} clears for the same inputs"
                );
                return Err(Error::invalid(cause)
                    .remedy("write ~ for an output that a row says nothing about")
                    .at_line(row.line));
            }
        }
        Ok(())
    }
}

fn wrong_length(length: usize, Widths { inputs, outputs }: Widths) -> Error {
    Error::syntax(format!("the row has {length} symbols, not {}", inputs + outputs))
        .remedy(format!("give {inputs} for the inputs and {outputs} for the outputs"))
}

impl Pla {
    /// Makes a netlist with one AND for each row of the on-set, and one OR for each output.
    pub(super) fn to_design(&self) -> Design {
        let space = self.function.space();
        let mut module = Module::new(&self.name);
        let inputs = module.inputs(&self.inputs);

        let mut products_of_output: Vec<Vec<Value>> = vec![Vec::new(); self.outputs.len()];
        for cube in self.function.on_set() {
            // An input that must be 0 is inverted, and one that does not matter is left out.
            let literals: Vec<Value> = inputs
                .iter()
                .zip(space.levels(cube))
                .filter_map(|(&input, level)| level.map(|high| input ^ !high))
                .collect();
            let product = module.formula.and(&literals);
            for output in space.driven(cube) {
                products_of_output[output].push(product);
            }
        }

        let sums: Vec<Value> =
            products_of_output.iter().map(|products| module.formula.or(products)).collect();
        module.outputs(&self.outputs, &sums);
        module.finish()
    }
}

/// Renders a cover as a PLA, with these names for its inputs and outputs.
///
/// All the inputs of the cover must be binary.
pub fn write_pla(cover: &Cover, inputs: &[String], outputs: &[String]) -> String {
    let mut text = String::new();
    header::write(&mut text, inputs, outputs);
    emit!(text, ".p {}", cover.cubes.len());
    for cube in &cover.cubes {
        let mut output_levels = vec![Some(false); outputs.len()];
        for output in cover.space.driven(cube) {
            output_levels[output] = Some(true);
        }
        emit!(text, "{} {}", spell_levels(cover.space.levels(cube)), spell_levels(output_levels));
    }
    text + ".e\n"
}
