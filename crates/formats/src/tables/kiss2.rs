//! State machines in KISS2.

use bistro_ir::{Error, Result};
use bistro_logic::cover::Space;
use bistro_logic::encode::Codes;
use bistro_logic::fsm::{Fsm, Levels, Mode, StateId, Transition, numbered};
use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

use super::header::{self, Header};
use super::symbols;
use crate::text::emit;
use crate::{Source, draft, limits};

/// A row as it is written. A missing state is any.
struct Row<'a> {
    line: usize,
    when: Levels,
    from: Option<&'a str>,
    to: Option<&'a str>,
    outputs: Levels,
}

/// Reads a machine. Without `.r`, it starts from the first state that a row names.
pub fn read_kiss2(source: &Source) -> Result<Fsm> {
    read(source, &source.text()?).map_err(|error| error.in_file(source.name()))
}

fn read(source: &Source, text: &str) -> Result<Fsm> {
    let (mut header, mut rows, mut reset, mut promised) =
        (Header::default(), Vec::new(), None, None);
    header.scan(text, |header, line, words| {
        match (words[0].to_ascii_lowercase().as_str(), words) {
            (".s", _) => promised = Some((header::count(words)?, line)),
            (".r", &[_, state]) if reset.is_none() => reset = Some((state, line)),
            (".r", _) => {
                return Err(Error::new("a machine has one reset state")
                    .remedy("give one `.r`, with one name"));
            }
            (".start_kiss" | ".model", _) => {}
            (directive, _) if directive.starts_with('.') => {
                return Err(Error::new(format!(
                    "`{}` is not a KISS2 directive",
                    draft::printable(directive)
                ))
                .remedy("use only .i, .o, .s, .p, .r, .ilb, .ob and .e"));
            }
            _ => rows.push(Row::new(line, words, header.widths()?)?),
        }
        limits::TABLE_ROWS.check(rows.len())
    })?;
    let [inputs, outputs] = header.finish(source.name(), rows.len())?;
    let mut fsm = Fsm::new(source.design_name(), inputs, outputs);

    let mut ids = FxHashMap::default();
    let present = rows.iter().filter_map(|row| Some((row.from?, row.line)));
    for (name, line) in present.chain(rows.iter().filter_map(|row| Some((row.to?, row.line)))) {
        ids.entry(name).or_insert_with(|| fsm.states.push(draft::printable(name)));
        limits::STATES.check(ids.len()).map_err(|error| error.at_line(line))?;
    }
    if let Some((promised, line)) = promised.filter(|promised| promised.0 != ids.len()) {
        tracing::warn!(
            "{}:{line}: `.s` promises {promised} states, but there are {}",
            source.name(),
            ids.len()
        );
    }
    let first = rows.iter().find_map(|row| Some((row.from.or(row.to)?, row.line)));
    let (start, line) = reset.or(first).ok_or_else(|| {
        Error::new("the machine has no state").remedy("give it rows such as `0 idle busy 1`")
    })?;
    let start = *ids.get(start).ok_or_else(|| {
        Error::new(format!("the reset state `{}` is in no row", draft::printable(start)))
            .remedy("check its spelling")
            .at_line(line)
    })?;
    fsm.modes.push(Mode { name: fsm.name.clone(), start });

    let mut lines = Vec::new();
    for Row { line, when, from, to, outputs } in &rows {
        for from in from.map_or_else(|| fsm.states.keys().collect(), |from| vec![ids[from]]) {
            let to = to.map(|to| ids[to]);
            fsm.transitions.push(Transition {
                mode: None,
                when: when.clone(),
                from,
                to,
                outputs: outputs.clone(),
            });
            lines.push(*line);
        }
        limits::TABLE_ROWS.check(lines.len()).map_err(|error| error.at_line(*line))?;
    }
    refuse_conflicts(&fsm, &lines)?;
    Ok(fsm)
}

impl<'a> Row<'a> {
    fn new(line: usize, words: &[&'a str], [inputs, outputs]: [usize; 2]) -> Result<Self> {
        let (before, after) = (usize::from(inputs > 0), usize::from(outputs > 0));
        if words.len() != before + 2 + after {
            return Err(Error::new(format!("the row has {} fields, not {}", words.len(), before + 2 + after))
                .remedy("write the inputs, the state, the next state and the outputs, with spaces only between them"));
        }
        let state = |word: &'a str| Some(word).filter(|word| !["*", "-", "ANY"].contains(word));
        Ok(Self {
            line,
            when: levels(&words[..before].concat(), inputs, "inputs")?,
            from: state(words[before]),
            to: state(words[before + 1]),
            outputs: levels(&words[before + 2..].concat(), outputs, "outputs")?,
        })
    }
}

fn levels(field: &str, width: usize, lines: &str) -> Result<Levels> {
    let level = |symbol: char| match symbol {
        '0' | '1' => Ok(Some(symbol == '1')),
        '-' | '2' | 'x' | 'X' => Ok(None),
        _ => Err(Error::new(format!("`{}` is not a level of the {lines}", symbol.escape_debug()))
            .remedy("write 0, 1 or -")),
    };
    let levels: Levels = field.chars().map(level).collect::<Result<_>>()?;
    if levels.len() != width {
        return Err(Error::new(format!("the row has {} {lines}, not {width}", levels.len()))
            .remedy("give one of 0, 1 or - for each"));
    }
    Ok(levels)
}

fn refuse_conflicts(fsm: &Fsm, lines: &[usize]) -> Result<()> {
    let space = Space::new(fsm.inputs.len(), &[], 1);
    let mut earlier: PrimaryMap<StateId, Vec<(_, &Transition, _)>> =
        fsm.states.keys().map(|_| Vec::new()).collect();
    for (row, &line) in fsm.transitions.iter().zip(lines) {
        let cube = space.cube(row.when.iter().copied(), &[], [0]);
        let mut overlapping =
            earlier[row.from].iter().filter(|(other, _, _)| space.meet(&cube, other));
        if let Some((_, _, other)) = overlapping.find(|(_, other, _)| !row.agrees_with(other)) {
            let state = &fsm.states[row.from];
            return Err(Error::new(format!("in state `{state}`, this row and line {other} hold for the same inputs but disagree"))
                .remedy("make their inputs disjoint, or their next states and outputs the same")
                .at_line(line));
        }
        earlier[row.from].push((cube, row, line));
    }
    Ok(())
}

/// Writes a machine. The code of the mode follows its own inputs, and a comment says where each
/// mode starts.
pub fn write_kiss2(fsm: &Fsm, modes: &Codes) -> String {
    let (mut text, mut inputs) = (String::new(), fsm.inputs.clone());
    for bit in 0..modes.width() {
        let mut name = format!("mode{bit}");
        while inputs.contains(&name) {
            name.push('_');
        }
        inputs.push(name);
    }
    if fsm.inputs == numbered('i', fsm.inputs.len()) {
        inputs = numbered('i', inputs.len());
    }
    for (Mode { name, start }, code) in
        fsm.modes.iter().zip(modes.iter()).filter(|mode| !mode.1.is_empty())
    {
        emit!(
            text,
            "# {name} runs from state {} while the inputs end in {code}",
            fsm.states[*start]
        );
    }
    header::write(&mut text, &inputs, &fsm.outputs);

    // A state that no row names would be lost.
    let mut named = vec![false; fsm.states.len()];
    fsm.transitions
        .iter()
        .flat_map(|row| row.to.into_iter().chain([row.from]))
        .for_each(|state| named[state.as_u32() as usize] = true);
    let idle = |(from, _)| Transition {
        mode: None,
        when: vec![None; fsm.inputs.len()],
        from,
        to: None,
        outputs: vec![None; fsm.outputs.len()],
    };
    let idle = Vec::from_iter(fsm.states.keys().zip(named).filter(|state| !state.1).map(idle));
    emit!(text, ".p {}\n.s {}", fsm.transitions.len() + idle.len(), fsm.states.len());
    fsm.modes.iter().take(1).for_each(|mode| emit!(text, ".r {}", fsm.states[mode.start]));
    for row in fsm.transitions.iter().chain(&idle) {
        let when = symbols(row.when.iter().copied().chain(modes.face(row.mode.as_slice())));
        let to = row.to.map_or("*", |to| &fsm.states[to]);
        let fields = format!(
            "{when} {} {to} {}",
            fsm.states[row.from],
            symbols(row.outputs.iter().copied())
        );
        emit!(text, "{}", fields.trim());
    }
    text + ".e\n"
}
