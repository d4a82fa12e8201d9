//! Runs the commands of an SDC file, one after another.

use bistro_ir::constraints::Constraints;
use bistro_ir::{Design, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use super::arguments::Arguments;
use super::arithmetic;
use super::constraints::{ConstraintsBuilder, Setting};
use super::failure::{Failure, Outcome};
use super::queries::Query;
use super::tcl::{self, Command, Piece, Word};
use crate::limits;
use crate::source::Source;

/// Reads the timing constraints of a design from an SDC file.
///
/// The file's numbers are in the units of the design's library, unless it has `set_units`. A
/// command that Bistro does not follow is skipped with a warning.
///
/// ```
/// use bistro_formats::{ReadOptions, Source, read, read_sdc};
///
/// let bench = Source::new(None, "INPUT(d)\nOUTPUT(q)\nq = DFF(d)\n".into())?;
/// let design = read(&bench, &ReadOptions::default())?;
/// let sdc = "set half 5\ncreate_clock -period [expr 2 * $half] [get_ports clk]\n";
/// let constraints = read_sdc(&Source::new(None, sdc.into())?, &design)?;
///
/// assert_eq!(constraints.clocks[0].name, "clk");
/// assert_eq!(constraints.clocks[0].period, 10.0);
/// # Ok::<(), bistro_ir::Error>(())
/// ```
pub fn read_sdc(source: &Source, design: &Design) -> Result<Constraints> {
    let file = source.name();
    let commands = tcl::parse_script(&source.text()?).map_err(|error| error.in_file(file))?;
    let mut interpreter = Interpreter {
        constraints: ConstraintsBuilder::new(design),
        variables: FxHashMap::default(),
        warned: FxHashSet::default(),
        depth: 0,
        bytes_computed: 0,
    };

    for command in &commands {
        match interpreter.run(command) {
            Ok(_) => {}
            Err(Failure::Error(error)) => return Err(error.at_line(command.line).in_file(file)),
            Err(Failure::Unsupported(feature)) => interpreter.skip(command, feature, file),
        }
    }

    let constraints = interpreter.constraints.finish();
    if constraints == Constraints::default() {
        tracing::warn!("{file}: there is no constraint here that Bistro follows");
    }
    Ok(constraints)
}

struct Interpreter<'a> {
    constraints: ConstraintsBuilder<'a>,
    /// The value of each variable. One that was set from an unsupported command holds that failure,
    /// so that each command that uses the variable is skipped for the true reason.
    variables: FxHashMap<String, Outcome>,
    /// The command's name and the unsupported feature of each warning that has been logged.
    warned: FxHashSet<(String, String)>,
    /// How many commands are running, one within another.
    depth: usize,
    /// The total length of all the values so far.
    bytes_computed: usize,
}

/// The name of a variable without the `::` that marks it as global. Here all variables are.
fn global_name(name: &str) -> &str {
    name.trim_start_matches(':')
}

impl Interpreter<'_> {
    /// Runs a command, and returns its value.
    fn run(&mut self, command: &Command) -> Outcome {
        self.depth += 1;
        limits::NESTING.check(self.depth)?;
        let outcome = self.dispatch(command);
        self.depth -= 1;
        outcome
    }

    /// Runs a command by its name. The arguments of an unknown command are not evaluated.
    fn dispatch(&mut self, command: &Command) -> Outcome {
        let name = self.evaluate(&command.words[0])?;
        let words = &command.words[1..];

        if let Some(setting) = Setting::named(&name) {
            let values = self.evaluate_all(words)?;
            self.constraints.apply(setting, &Arguments::parse(&values, setting.options())?)?;
            return Ok(String::new());
        }
        if let Some(query) = Query::named(&name) {
            let values = self.evaluate_all(words)?;
            let arguments = Arguments::parse(&values, query.options())?;
            return query.answer(&arguments, &self.constraints.ports, &self.constraints.clocks);
        }
        match (name.as_str(), words) {
            ("set", [variable, value]) => self.set_variable(variable, value),
            ("expr", _) => self.compute(words),
            ("current_design" | "puts", _) => Ok(String::new()),
            _ => Err(Failure::Unsupported(format!("`{name}`"))),
        }
    }

    fn set_variable(&mut self, variable: &Word, value: &Word) -> Outcome {
        let name = self.evaluate(variable)?;
        let outcome = self.evaluate(value);
        self.variables.insert(global_name(&name).into(), outcome.clone());
        outcome
    }

    /// Runs `expr`. It fills in variables and commands a second time, so that `{$a + 1}` works.
    fn compute(&mut self, words: &[Word]) -> Outcome {
        let text = self.evaluate_all(words)?.join(" ");
        let expression = tcl::parse_as_word(&text, self.depth)
            .map_err(|_| Failure::syntax("the expression is not well formed"))?;
        arithmetic::evaluate(&self.evaluate(&expression)?)
    }

    fn evaluate_all(&mut self, words: &[Word]) -> Outcome<Vec<String>> {
        words.iter().map(|word| self.evaluate(word)).collect()
    }

    /// The value of a word, with its variables and its commands in brackets filled in.
    fn evaluate(&mut self, word: &Word) -> Outcome {
        let mut text = String::new();
        for piece in word {
            let value = match piece {
                Piece::Text(plain) => plain.clone(),
                Piece::Variable(name) => self.variable(name)?,
                Piece::Script(commands) => self.run_all(commands)?,
            };
            self.bytes_computed += value.len();
            limits::SDC_BYTES.check(self.bytes_computed)?;
            text += &value;
        }
        Ok(text)
    }

    /// The value of a variable. One that is not set may come from the user's flow, so is no error.
    fn variable(&self, name: &str) -> Outcome {
        match self.variables.get(global_name(name)) {
            Some(outcome) => outcome.clone(),
            None => Err(Failure::Unsupported(format!("`${name}`, which is not set"))),
        }
    }

    /// Runs commands in order, and returns the value of the last.
    fn run_all(&mut self, commands: &[Command]) -> Outcome {
        let mut value = String::new();
        for command in commands {
            value = self.run(command)?;
        }
        Ok(value)
    }

    /// Warns that a command is skipped because it uses `feature`, once for each name and feature.
    fn skip(&mut self, command: &Command, feature: String, file: &str) {
        let name = self.evaluate(&command.words[0]).unwrap_or_default();
        if name.starts_with("create_") || name == "source" || name == "if" {
            self.constraints.may_lack_clocks = true;
        }

        let is_unknown_command = feature == format!("`{name}`");
        let reason =
            if is_unknown_command { String::new() } else { format!(", since it uses {feature}") };
        if self.warned.insert((name.clone(), feature)) {
            let name = name.escape_debug();
            tracing::warn!("{file}:{}: `{name}` is ignored{reason}", command.line);
        }
    }
}
