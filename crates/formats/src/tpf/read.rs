//! Parses a test plan file, by recursive descent. There is one function for each rule of the
//! grammar in `docs/test-plans.md`.

use bistro_ir::{Error, Result};

use super::scanner::Scanner;
use super::syntax::{
    ACTIONS, ATTRIBUTES, Action, Chain, Function, Group, Load, Part, Phase, PlanFile, Session, Word,
};
use crate::limits;
use crate::source::Source;

/// Reads a test plan file. Its names are not looked up in any design.
pub fn read_tpf(source: &Source) -> Result<PlanFile> {
    let read = || {
        limits::PLAN_BYTES.check(source.bytes().len())?;
        plan_file(&mut Scanner::new(&source.text()?)?)
    };
    read().map_err(|error| error.in_file(source.name()))
}

fn plan_file(scanner: &mut Scanner) -> Result<PlanFile> {
    let file = PlanFile {
        chains: block(scanner, "CHAIN_DEF", chain)?,
        groups: block(scanner, "REG_GROUP_DEF", group)?,
        lines: block(scanner, "CONTROL_LINE_DEF", control_line)?,
        functional: block(scanner, "FUNC_REG_DEF", functional_register)?,
        sessions: block(scanner, "SESSION_DEF", session)?,
    };
    if !scanner.is_at_end() {
        return Err(scanner.unexpected("the end of the file"));
    }
    Ok(file)
}

/// The items between `BEGIN_name` and `END_name`.
fn block<T>(
    scanner: &mut Scanner,
    name: &str,
    item: impl FnMut(&mut Scanner) -> Result<T>,
) -> Result<Vec<T>> {
    let end = format!("END_{name}");
    scanner.expect(&format!("BEGIN_{name}"))?;
    let items = scanner.list(&end, item)?;
    scanner.expect(&end)?;
    Ok(items)
}

fn chain(scanner: &mut Scanner) -> Result<Chain> {
    scanner.expect("CHAIN")?;
    let number = scanner.label()?;
    scanner.expect("; CHAIN_TYPE =")?;
    let is_boundary = scanner.one_of(&[(true, "BOUNDARY_SCAN"), (false, "GENERAL")])?;
    scanner.expect(";")?;
    let registers = block(scanner, "CHAIN", chain_register)?;
    Ok(Chain { number, is_boundary, registers })
}

fn chain_register(scanner: &mut Scanner) -> Result<Part> {
    let mut register = name_and_id(scanner, "REG")?;
    register.length = width(scanner, "LENGTH", &register.name)?;
    if scanner.accept(",")? {
        register.attribute = Some(scanner.one_of(&ATTRIBUTES)?);
    }
    scanner.expect(";")?;
    Ok(register)
}

fn control_line(scanner: &mut Scanner) -> Result<Part> {
    let mut line = name_and_id(scanner, "LINE")?;
    line.length = width(scanner, "LINE_WIDTH", &line.name)?;
    scanner.expect(";")?;
    Ok(line)
}

fn functional_register(scanner: &mut Scanner) -> Result<Part> {
    let register = name_and_id(scanner, "REG")?;
    scanner.expect(";")?;
    Ok(register)
}

/// `prefix_NAME = name, prefix_ID = number`.
fn name_and_id(scanner: &mut Scanner, prefix: &str) -> Result<Part> {
    scanner.expect(&format!("{prefix}_NAME ="))?;
    let name = scanner.word()?;
    scanner.expect(&format!(", {prefix}_ID ="))?;
    Ok(Part { name, id: scanner.number()?, length: 0, attribute: None })
}

/// `, keyword = number`, which gives the bits of the register or the line `name`.
fn width(scanner: &mut Scanner, keyword: &str, name: &Word) -> Result<usize> {
    scanner.expect(&format!(", {keyword} ="))?;
    let bits = scanner.number()?;
    limits::PORT_BITS.check(bits).map_err(|error| error.at_line(name.line))?;
    if bits == 0 {
        return Err(name.error(format!("`{name}` has no bits"), "leave it out"));
    }
    Ok(bits)
}

fn group(scanner: &mut Scanner) -> Result<Group> {
    scanner.expect("REG_NAME =")?;
    let name = scanner.word()?;
    scanner.expect(", CONSTITUENTS =")?;
    let constituents = scanner.list(",", Scanner::word)?;
    scanner.expect(", FUNC =")?;
    let functions = scanner.list(";", |scanner| function(scanner, true))?;
    scanner.expect(";")?;
    Ok(Group { name, constituents, functions })
}

/// A function, as a group defines it with its feedback, or as a phase asks for it by name.
fn function(scanner: &mut Scanner, is_definition: bool) -> Result<Function> {
    let action = scanner.one_of(&ACTIONS)?;
    let mut function = Function { action, polynomial: Word::default(), feeds: Vec::new() };
    if matches!(action, Action::Load | Action::Hold) {
        return Ok(function);
    }
    scanner.expect("(")?;
    function.polynomial = scanner.word()?;
    if is_definition {
        scanner.expect(": POLY =")?;
        function.feeds.push(feedback(&scanner.word()?)?);
        while scanner.accept("FEEDF")? {
            scanner.expect("=")?;
            function.feeds.push(feed_forward(&scanner.word()?)?);
        }
    }
    scanner.expect(")")?;
    Ok(function)
}

/// What stage 1 takes, as in `f1<3+4`.
fn feedback(word: &Word) -> Result<(usize, Vec<usize>)> {
    let term = xor_term(&word.text).filter(|(stage, sources)| *stage == 1 && !sources.contains(&0));
    term.ok_or_else(|| not_a_term(word, "feedback", "f1<3+4"))
}

/// What a later stage takes, as in `f5<0+2`.
fn feed_forward(word: &Word) -> Result<(usize, Vec<usize>)> {
    let term = xor_term(&word.text).filter(|(stage, _)| *stage > 1);
    term.ok_or_else(|| not_a_term(word, "feed-forward", "f5<0+2"))
}

/// The stage before the `<`, and the stages after it.
fn xor_term(text: &str) -> Option<(usize, Vec<usize>)> {
    let (stage, sources) = text.strip_prefix(['f', 'F'])?.split_once('<')?;
    let sources = sources.split('+').map(|source| source.parse().ok()).collect::<Option<_>>()?;
    Some((stage.parse().ok()?, sources))
}

fn not_a_term(word: &Word, what: &str, example: &str) -> Error {
    Error::syntax(format!("`{word}` is no {what}"))
        .at_line(word.line)
        .remedy(format!("write it as in `{example}`, with no spaces"))
}

fn session(scanner: &mut Scanner) -> Result<Session> {
    scanner.expect("SESSION")?;
    let number = scanner.label()?;
    scanner.expect("; TDM =")?;
    let method = scanner.word()?;
    scanner.expect(";")?;
    let loads = block(scanner, "INITIALIZE", load)?;

    scanner.expect("BEGIN_APPLICATION")?;
    let mut phases_read = 0;
    let phases = scanner.list("APPLY_CYCLES", |scanner| {
        phases_read += 1;
        phase(scanner, phases_read - 1)
    })?;
    scanner.expect("APPLY_CYCLES =")?;
    let cycles = scanner.number()?;
    scanner.expect("; END_APPLICATION")?;
    Ok(Session { number, method, loads, phases, cycles })
}

fn load(scanner: &mut Scanner) -> Result<Load> {
    scanner.expect("CHAIN =")?;
    let chain = scanner.label()?;
    scanner.expect(", INT_VEC =")?;
    let seed = scanner.word()?;
    scanner.expect(", RES_VEC =")?;
    let result = scanner.word()?;
    scanner.expect(", SHIFT_CYCLES =")?;
    let length = scanner.number()?;
    scanner.expect(";")?;
    Ok(Load { chain, seed, result, length })
}

/// The phase at `place` in its session, which must also be its number.
fn phase(scanner: &mut Scanner, place: usize) -> Result<Phase> {
    scanner.expect("PHASE =")?;
    let number = scanner.label()?;
    if number.text != place.to_string() {
        return Err(number.error(
            format!("phase {number} stands where phase {place} should"),
            "number the phases in order, from 0",
        ));
    }
    scanner.expect(", CONTROL_LINE_VAL =")?;
    let lines = scanner.list(",", |scanner| named(scanner, Scanner::number))?;
    scanner.expect(", REG_VAL =")?;
    let registers =
        scanner.list(";", |scanner| named(scanner, |scanner| function(scanner, false)))?;
    scanner.expect(";")?;
    Ok(Phase { lines, registers })
}

/// `name:value`.
fn named<'a, T>(
    scanner: &mut Scanner<'a>,
    value: impl FnOnce(&mut Scanner<'a>) -> Result<T>,
) -> Result<(Word, T)> {
    let name = scanner.word()?;
    scanner.expect(":")?;
    Ok((name, value(scanner)?))
}
