//! Reads a test plan file. What its names stand for is left to the stage.

use bistro_ir::Result;

use super::words::Words;
use super::{
    ACTIONS, ATTRIBUTES, Action, Chain, Function, Group, Load, Part, Phase, PlanFile, Session, Word,
};
use crate::{Source, limits};

/// Reads a test plan file.
pub fn read_tpf(source: &Source) -> Result<PlanFile> {
    let read = || {
        limits::PLAN_BYTES.check(source.bytes().len())?;
        parse(&source.text()?)
    };
    read().map_err(|error| error.in_file(source.name()))
}

fn parse(text: &str) -> Result<PlanFile> {
    let words = &mut Words::new(text)?;
    let plan = PlanFile {
        chains: block(words, "CHAIN_DEF", chain)?,
        groups: block(words, "REG_GROUP_DEF", group)?,
        lines: block(words, "CONTROL_LINE_DEF", |words| part(words, "LINE", Some("LINE_WIDTH")))?,
        functional: block(words, "FUNC_REG_DEF", |words| part(words, "REG", None))?,
        sessions: block(words, "SESSION_DEF", session)?,
    };
    if words.is_at("") { Ok(plan) } else { Err(words.unexpected("the end of the file")) }
}

fn block<T>(
    words: &mut Words,
    name: &str,
    item: impl FnMut(&mut Words) -> Result<T>,
) -> Result<Vec<T>> {
    let end = format!("END_{name}");
    words.need(&format!("BEGIN_{name}"))?;
    let items = words.list(&end, item)?;
    words.need(&end).map(|()| items)
}

fn chain(words: &mut Words) -> Result<Chain> {
    words.need("CHAIN")?;
    let number = words.label()?;
    words.need("; CHAIN_TYPE =")?;
    let is_boundary = words.one_of(&[(true, "BOUNDARY_SCAN"), (false, "GENERAL")])?;
    words.need(";")?;
    Ok(Chain {
        number,
        is_boundary,
        registers: block(words, "CHAIN", |words| part(words, "REG", Some("LENGTH")))?,
    })
}

fn part(words: &mut Words, kind: &str, length: Option<&str>) -> Result<Part> {
    words.need(&format!("{kind}_NAME ="))?;
    let name = words.word()?;
    words.need(&format!(", {kind}_ID ="))?;
    let mut part = Part { name, id: words.number()?, length: 0, attribute: None };
    if let Some(keyword) = length {
        words.need(&format!(", {keyword} ="))?;
        part.length = words.number()?;
        limits::PORT_BITS.check(part.length).map_err(|error| error.at_line(part.name.line))?;
        if part.length == 0 {
            return Err(part.name.error(format!("`{}` has no bits", part.name), "leave it out"));
        }
    }
    if length == Some("LENGTH") && words.takes(",")? {
        part.attribute = Some(words.one_of(&ATTRIBUTES)?);
    }
    words.need(";").map(|()| part)
}

fn group(words: &mut Words) -> Result<Group> {
    words.need("REG_NAME =")?;
    let name = words.word()?;
    words.need(", CONSTITUENTS =")?;
    let constituents = words.list(",", Words::word)?;
    words.need(", FUNC =")?;
    let functions = words.list(";", |words| function(words, true))?;
    words.need(";").map(|()| Group { name, constituents, functions })
}

fn function(words: &mut Words, is_definition: bool) -> Result<Function> {
    let mut function = Function {
        action: words.one_of(&ACTIONS)?,
        polynomial: Word::default(),
        feeds: Vec::new(),
    };
    if matches!(function.action, Action::Load | Action::Hold) {
        return Ok(function);
    }
    words.need("(")?;
    function.polynomial = words.word()?;
    if is_definition {
        words.need(": POLY =")?;
        function.feeds.push(feed(&words.word()?, true)?);
        while words.takes("FEEDF")? {
            words.need("=")?;
            function.feeds.push(feed(&words.word()?, false)?);
        }
    }
    words.need(")").map(|()| function)
}

fn feed(word: &Word, is_feedback: bool) -> Result<(usize, Vec<usize>)> {
    let parse = || {
        let (stage, sources) = word.text.strip_prefix(['f', 'F'])?.split_once('<')?;
        let sources: Vec<usize> =
            sources.split('+').map(|source| source.parse().ok()).collect::<Option<_>>()?;
        let stage = stage.parse().ok()?;
        (if is_feedback { stage == 1 && !sources.contains(&0) } else { stage > 1 })
            .then_some((stage, sources))
    };
    let (what, form) =
        if is_feedback { ("feedback", "f1<3+4") } else { ("feed-forward", "f5<0+2") };
    parse().ok_or_else(|| {
        word.error(
            format!("`{word}` is no {what}"),
            format!("write it as in `{form}`, with no spaces"),
        )
    })
}

fn session(words: &mut Words) -> Result<Session> {
    words.need("SESSION")?;
    let number = words.label()?;
    words.need("; TDM =")?;
    let method = words.word()?;
    words.need(";")?;
    let loads = block(words, "INITIALIZE", load)?;
    words.need("BEGIN_APPLICATION")?;
    let mut count = 0;
    let phases = words.list("APPLY_CYCLES", |words| {
        count += 1;
        phase(words, count - 1)
    })?;
    words.need("APPLY_CYCLES =")?;
    let cycles = words.number()?;
    words.need("; END_APPLICATION").map(|()| Session { number, method, loads, phases, cycles })
}

fn load(words: &mut Words) -> Result<Load> {
    words.need("CHAIN =")?;
    let chain = words.label()?;
    words.need(", INT_VEC =")?;
    let seed = words.word()?;
    words.need(", RES_VEC =")?;
    let result = words.word()?;
    words.need(", SHIFT_CYCLES =")?;
    let length = words.number()?;
    words.need(";").map(|()| Load { chain, seed, result, length })
}

fn phase(words: &mut Words, place: usize) -> Result<Phase> {
    words.need("PHASE =")?;
    let number = words.label()?;
    if number.text != place.to_string() {
        return Err(number.error(
            format!("phase {number} stands where phase {place} should"),
            "number the phases in order, from 0",
        ));
    }
    words.need(", CONTROL_LINE_VAL =")?;
    let lines = words
        .list(",", |words| Ok((words.word()?, words.need(":").and_then(|()| words.number())?)))?;
    words.need(", REG_VAL =")?;
    let registers = words.list(";", |words| {
        Ok((words.word()?, words.need(":").and_then(|()| function(words, false))?))
    })?;
    words.need(";").map(|()| Phase { lines, registers })
}
