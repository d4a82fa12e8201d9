//! Reads and writes state machines in KISS2.
//!
//! Each row of the table has four fields: the inputs, the present state, the next state and the
//! outputs. A `-` is a level that does not matter, and a `*` is any state.

use bistro_ir::{Error, Result};
use bistro_logic::cover::{Cube, Space};
use bistro_logic::encode::Codes;
use bistro_logic::fsm::{Fsm, Levels, Mode, StateId, Transition, numbered};
use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::FxHashMap;

use super::header::{self, Header, INPUT_PREFIX, Promise, Widths};
use super::levels::spell_levels;
use crate::limits;
use crate::names::printable;
use crate::source::Source;
use crate::text::emit;

/// The ways in which files write "any state".
const ANY_STATE: [&str; 3] = ["*", "-", "ANY"];

/// Reads a state machine from KISS2. Without `.r`, it starts in the first state that a row names.
///
/// Two rows that hold in the same state and for the same inputs must not contradict each other.
///
/// ```
/// use bistro_formats::{Source, read_kiss2};
///
/// let table = ".i 1\n.o 1\n0 idle idle 0\n1 idle busy 0\n- busy idle 1\n";
/// let fsm = read_kiss2(&Source::new(None, table.into())?)?;
///
/// assert_eq!(fsm.states.len(), 2);
/// assert_eq!(fsm.states[fsm.modes[0].start], "idle");
/// # Ok::<(), bistro_ir::Error>(())
/// ```
pub fn read_kiss2(source: &Source) -> Result<Fsm> {
    read(source, &source.text()?).map_err(|error| error.in_file(source.name()))
}

fn read(source: &Source, text: &str) -> Result<Fsm> {
    let mut table = Table::default();
    let header = Header::scan(text, |header, line, words| table.take_line(header, line, words))?;
    let names = header.finish(source.name(), table.rows.len())?;
    let mut fsm = Fsm::new(source.design_name(), names.inputs, names.outputs);

    let states = table.add_states(&mut fsm)?;
    table.check_state_count(source.name(), states.len());
    let start = table.start_state(&states)?;
    fsm.modes.push(Mode { name: fsm.name.clone(), start });

    let lines = table.add_transitions(&mut fsm, &states)?;
    refuse_contradictions(&fsm, &lines)?;
    Ok(fsm)
}

/// A row as it is written.
struct Row<'a> {
    line: usize,
    when: Levels,
    /// `None` if the row holds in every state.
    from: Option<&'a str>,
    /// `None` if the next state does not matter.
    to: Option<&'a str>,
    outputs: Levels,
}

impl<'a> Row<'a> {
    fn parse(line: usize, words: &[&'a str], widths: Widths) -> Result<Self> {
        // A machine with no inputs or no outputs leaves that field out.
        let input_fields = usize::from(widths.inputs > 0);
        let fields = input_fields + 2 + usize::from(widths.outputs > 0);
        if words.len() != fields {
            let cause = format!("the row has {} fields, not {fields}", words.len());
            return Err(Error::syntax(cause).remedy(
                "write the inputs, the state, the next state and the outputs, \
                 with spaces only between them",
            ));
        }

        let (inputs, rest) = words.split_at(input_fields);
        let (states, outputs) = rest.split_at(2);
        let state = |word: &'a str| (!ANY_STATE.contains(&word)).then_some(word);
        Ok(Self {
            line,
            when: parse_levels(&inputs.concat(), widths.inputs, "inputs")?,
            from: state(states[0]),
            to: state(states[1]),
            outputs: parse_levels(&outputs.concat(), widths.outputs, "outputs")?,
        })
    }
}

/// Parses a field of `width` levels. `plural` is "inputs" or "outputs", for the messages.
fn parse_levels(field: &str, width: usize, plural: &str) -> Result<Levels> {
    let level = |symbol: char| match symbol {
        '0' | '1' => Ok(Some(symbol == '1')),
        '-' | '2' | 'x' | 'X' => Ok(None),
        _ => {
            let cause = format!("`{}` is not a level of the {plural}", symbol.escape_debug());
            Err(Error::syntax(cause).remedy("write 0, 1 or -"))
        }
    };
    let levels: Levels = field.chars().map(level).collect::<Result<_>>()?;
    if levels.len() != width {
        return Err(Error::syntax(format!("the row has {} {plural}, not {width}", levels.len()))
            .remedy("give one of 0, 1 or - for each"));
    }
    Ok(levels)
}

/// A state's name where the file mentions it.
#[derive(Clone, Copy)]
struct Mention<'a> {
    name: &'a str,
    line: usize,
}

type StateIds<'a> = FxHashMap<&'a str, StateId>;

/// The rows of a file, and what the directives that only KISS2 has say.
#[derive(Default)]
struct Table<'a> {
    rows: Vec<Row<'a>>,
    reset_state: Option<Mention<'a>>,
    promised_states: Option<Promise>,
}

impl<'a> Table<'a> {
    fn take_line(&mut self, header: &Header, line: usize, words: &[&'a str]) -> Result<()> {
        match (words[0].to_ascii_lowercase().as_str(), words) {
            (".s", _) => self.promised_states = Some(Promise::parse(words, line)?),
            (".r", &[_, name]) if self.reset_state.is_none() => {
                self.reset_state = Some(Mention { name, line });
            }
            (".r", _) => {
                return Err(Error::syntax("a machine has one reset state")
                    .remedy("give one `.r`, with one name"));
            }
            (".start_kiss" | ".model", _) => {}
            (directive, _) if directive.starts_with('.') => {
                let cause = format!("`{}` is not a KISS2 directive", printable(directive));
                let remedy = "use only .i, .o, .s, .p, .r, .ilb, .ob and .e";
                return Err(Error::syntax(cause).remedy(remedy));
            }
            _ => self.rows.push(Row::parse(line, words, header.widths()?)?),
        }
        limits::TABLE_ROWS.check(self.rows.len())
    }

    /// Numbers the states: first those that some row leaves, and then those that rows only enter.
    fn add_states(&self, fsm: &mut Fsm) -> Result<StateIds<'a>> {
        let rows = || self.rows.iter();
        let left = rows().filter_map(|row| Some(Mention { name: row.from?, line: row.line }));
        let entered = rows().filter_map(|row| Some(Mention { name: row.to?, line: row.line }));

        let mut ids = StateIds::default();
        for Mention { name, line } in left.chain(entered) {
            ids.entry(name).or_insert_with(|| fsm.states.push(printable(name)));
            limits::STATES.check_at(ids.len(), line)?;
        }
        Ok(ids)
    }

    /// Warns if `.s` gives the wrong number of states.
    fn check_state_count(&self, file: &str, states: usize) {
        if let Some(Promise { count, line }) = self.promised_states
            && count != states
        {
            tracing::warn!("{file}:{line}: `.s` promises {count} states, but there are {states}");
        }
    }

    /// The state that `.r` names, or else the first state that any row names.
    fn start_state(&self, ids: &StateIds) -> Result<StateId> {
        let first_named = self.rows.iter().find_map(|row| {
            let name = row.from.or(row.to)?;
            Some(Mention { name, line: row.line })
        });
        let Some(Mention { name, line }) = self.reset_state.or(first_named) else {
            return Err(Error::invalid("the machine has no state")
                .remedy("give it rows such as `0 idle busy 1`"));
        };
        ids.get(name).copied().ok_or_else(|| {
            Error::invalid(format!("the reset state `{}` is in no row", printable(name)))
                .remedy("check its spelling")
                .at_line(line)
        })
    }

    /// Adds a transition for each row, or one for each state if the row holds in all of them.
    ///
    /// Returns the line of each transition.
    fn add_transitions(&self, fsm: &mut Fsm, ids: &StateIds) -> Result<Vec<usize>> {
        let mut lines = Vec::new();
        for row in &self.rows {
            let present_states = match row.from {
                Some(name) => vec![ids[name]],
                None => fsm.states.keys().collect(),
            };
            for from in present_states {
                fsm.transitions.push(Transition {
                    mode: None,
                    when: row.when.clone(),
                    from,
                    to: row.to.map(|name| ids[name]),
                    outputs: row.outputs.clone(),
                });
                lines.push(row.line);
            }
            limits::TABLE_ROWS.check_at(lines.len(), row.line)?;
        }
        Ok(lines)
    }
}

/// A transition that later transitions from the same state are compared with.
struct EarlierRow<'a> {
    inputs: Cube,
    transition: &'a Transition,
    line: usize,
}

/// Refuses two transitions that can hold at once, but differ in their next state or an output.
fn refuse_contradictions(fsm: &Fsm, lines: &[usize]) -> Result<()> {
    // Only the inputs are compared as cubes. A space needs an output, so all cubes share one.
    let space = Space::new(fsm.inputs.len(), &[], 1);
    let mut earlier_rows: PrimaryMap<StateId, Vec<EarlierRow>> =
        fsm.states.keys().map(|_| Vec::new()).collect();

    for (transition, &line) in fsm.transitions.iter().zip(lines) {
        let inputs = space.cube(transition.when.iter().copied(), &[], [0]);
        let contradicts = |earlier: &&EarlierRow| {
            space.meet(&inputs, &earlier.inputs) && !transition.agrees_with(earlier.transition)
        };
        if let Some(earlier) = earlier_rows[transition.from].iter().find(contradicts) {
            let cause = format!(
                "in state `{}`, this row and line {} hold for the same inputs but disagree",
                fsm.states[transition.from], earlier.line
            );
            return Err(Error::invalid(cause)
                .remedy("make their inputs disjoint, or their next states and outputs the same")
                .at_line(line));
        }
        earlier_rows[transition.from].push(EarlierRow { inputs, transition, line });
    }
    Ok(())
}

/// Renders a state machine as KISS2. `modes` gives the code of each of the machine's modes.
///
/// KISS2 has no modes, so the bits of the mode's code become further inputs, after the machine's
/// own. The reset state is the first mode's start, and a comment says where each mode starts.
pub fn write_kiss2(fsm: &Fsm, modes: &Codes) -> String {
    let mut text = String::new();
    for (Mode { name, start }, code) in fsm.modes.iter().zip(modes.iter()) {
        if !code.is_empty() {
            let start = &fsm.states[*start];
            emit!(text, "# {name} runs from state {start} while the inputs end in {code}");
        }
    }

    let placeholders = placeholder_rows(fsm);
    header::write(&mut text, &input_names(fsm, modes.width()), &fsm.outputs);
    emit!(text, ".p {}", fsm.transitions.len() + placeholders.len());
    emit!(text, ".s {}", fsm.states.len());
    if let Some(mode) = fsm.modes.first() {
        emit!(text, ".r {}", fsm.states[mode.start]);
    }

    for row in fsm.transitions.iter().chain(&placeholders) {
        let mode_levels = modes.face(row.mode.as_slice());
        let inputs = spell_levels(row.when.iter().copied().chain(mode_levels));
        let from = &fsm.states[row.from];
        let to = row.to.map_or("*", |to| &fsm.states[to]);
        let outputs = spell_levels(row.outputs.iter().copied());
        let fields = format!("{inputs} {from} {to} {outputs}");
        emit!(text, "{}", fields.trim());
    }
    text + ".e\n"
}

/// The names of a machine's inputs, followed by a new name for each bit of the mode's code.
fn input_names(fsm: &Fsm, mode_bits: usize) -> Vec<String> {
    // If the inputs are merely numbered, the numbering goes on, so the file needs no `.ilb`.
    if fsm.inputs == numbered(INPUT_PREFIX, fsm.inputs.len()) {
        return numbered(INPUT_PREFIX, fsm.inputs.len() + mode_bits);
    }
    let mut names = fsm.inputs.clone();
    for bit in 0..mode_bits {
        let mut name = format!("mode{bit}");
        while names.contains(&name) {
            name.push('_');
        }
        names.push(name);
    }
    names
}

/// A row that specifies nothing, for each state that no transition names.
///
/// KISS2 has no list of states, so such a state would otherwise be lost.
fn placeholder_rows(fsm: &Fsm) -> Vec<Transition> {
    let mut is_named = vec![false; fsm.states.len()];
    for row in &fsm.transitions {
        is_named[row.from.index()] = true;
        if let Some(to) = row.to {
            is_named[to.index()] = true;
        }
    }
    let placeholder = |from| Transition {
        mode: None,
        when: vec![None; fsm.inputs.len()],
        from,
        to: None,
        outputs: vec![None; fsm.outputs.len()],
    };
    fsm.states.keys().filter(|state| !is_named[state.index()]).map(placeholder).collect()
}
