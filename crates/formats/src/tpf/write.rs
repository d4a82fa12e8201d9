//! Writes a test plan file.

use std::fmt::{self, Formatter};

use bistro_ir::Design;

use super::words::is_plain;
use super::{ACTIONS, ATTRIBUTES, Chain, Function, Group, Part, PlanFile, Session, Word, describe};

/// Renders the plan that a design's port was built from, or else the plan of its test hardware.
pub fn write_tpf(design: &Design) -> String {
    let given = design.tap.as_ref().and_then(|tap| tap.plan_file.clone());
    given.unwrap_or_else(|| describe(&design.core()).to_string())
}

impl fmt::Display for PlanFile {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let line = |own: &Part| {
            format!(
                "LINE_NAME = {}, LINE_ID = {}, LINE_WIDTH = {};\n",
                name(&own.name),
                own.id,
                own.length
            )
        };
        f.write_str(&block("CHAIN_DEF", self.chains.iter().map(chain)))?;
        f.write_str(&block("REG_GROUP_DEF", self.groups.iter().map(group)))?;
        f.write_str(&block("CONTROL_LINE_DEF", self.lines.iter().map(line)))?;
        f.write_str(&block("FUNC_REG_DEF", self.functional.iter().map(register)))?;
        f.write_str(&block("SESSION_DEF", self.sessions.iter().map(session)))
    }
}

fn name(word: &Word) -> String {
    if is_plain(&word.text) {
        word.text.clone()
    } else {
        format!("\"{}\"", word.text.replace('\\', "\\\\").replace('"', "\\\""))
    }
}

fn keyword<T: PartialEq>(table: &[(T, &'static str)], value: T) -> &'static str {
    table.iter().find(|entry| entry.0 == value).map_or("", |entry| entry.1)
}

fn list(items: impl Iterator<Item = String>) -> String {
    Some(Vec::from_iter(items).join(" ")).filter(|text| !text.is_empty()).unwrap_or("NULL".into())
}

fn block(keyword: &str, items: impl Iterator<Item = String>) -> String {
    let body =
        String::from_iter(String::from_iter(items).lines().map(|line| format!("  {line}\n")));
    format!("BEGIN_{keyword}{}{body}END_{keyword}\n", if body.is_empty() { " NULL " } else { "\n" })
}

fn register(part: &Part) -> String {
    let length = (part.length > 0).then(|| format!(", LENGTH = {}", part.length));
    let attribute =
        part.attribute.map(|attribute| format!(", {}", keyword(&ATTRIBUTES, attribute)));
    format!(
        "REG_NAME = {}, REG_ID = {}{};\n",
        name(&part.name),
        part.id,
        String::from_iter(length.into_iter().chain(attribute))
    )
}

fn chain(chain: &Chain) -> String {
    let kind = if chain.is_boundary { "BOUNDARY_SCAN" } else { "GENERAL" };
    format!(
        "CHAIN {}; CHAIN_TYPE = {kind};\n{}",
        chain.number,
        block("CHAIN", chain.registers.iter().map(register))
    )
}

fn function(function: &Function) -> String {
    let feeds = function.feeds.iter().map(|(stage, sources)| {
        let sources = Vec::from_iter(sources.iter().map(usize::to_string)).join("+");
        format!("{} = f{stage}<{sources}", if *stage == 1 { ": POLY" } else { " FEEDF" })
    });
    let polynomial = (!function.polynomial.text.is_empty())
        .then(|| format!("({}{})", name(&function.polynomial), String::from_iter(feeds)));
    keyword(&ACTIONS, function.action).to_owned() + &polynomial.unwrap_or_default()
}

fn group(group: &Group) -> String {
    let (constituents, functions) =
        (list(group.constituents.iter().map(name)), list(group.functions.iter().map(function)));
    format!(
        "REG_NAME = {}, CONSTITUENTS = {constituents},\n  FUNC = {functions};\n",
        name(&group.name)
    )
}

fn session(session: &Session) -> String {
    let loads = session.loads.iter().map(|load| {
        let [seed, result] = [&load.seed, &load.result].map(name);
        format!(
            "CHAIN = {}, INT_VEC = {seed},\n  RES_VEC = {result}, SHIFT_CYCLES = {};\n",
            load.chain, load.length
        )
    });
    let phases = session.phases.iter().enumerate().map(|(number, phase)| {
        let lines = list(phase.lines.iter().map(|(line, value)| format!("{}:{value}", name(line))));
        let registers = list(
            phase
                .registers
                .iter()
                .map(|(register, own)| format!("{}:{}", name(register), function(own))),
        );
        format!("PHASE = {number}, CONTROL_LINE_VAL = {lines},\n  REG_VAL = {registers};\n")
    });
    let none = session.phases.is_empty().then(|| "NULL\n".into());
    let application = phases.chain(none).chain([format!("APPLY_CYCLES = {};\n", session.cycles)]);
    format!(
        "SESSION {}; TDM = {};\n{}{}",
        session.number,
        name(&session.method),
        block("INITIALIZE", loads),
        block("APPLICATION", application)
    )
}
