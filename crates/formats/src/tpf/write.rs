//! Writes a test plan file, in the form that the reader takes.

use std::fmt::{self, Formatter};

use bistro_ir::Design;

use super::describe::describe;
use super::scanner::is_plain;
use super::syntax::{
    ACTIONS, ATTRIBUTES, Chain, Function, Group, Load, Part, Phase, PlanFile, Session, Word,
};

/// Renders the test plan file that a design's TAP was built from. Without one, it describes the
/// design's test hardware.
pub fn write_tpf(design: &Design) -> String {
    let given = design.tap.as_ref().and_then(|tap| tap.plan_file.clone());
    given.unwrap_or_else(|| describe(&design.core()).to_string())
}

impl fmt::Display for PlanFile {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&block("CHAIN_DEF", self.chains.iter().map(chain)))?;
        f.write_str(&block("REG_GROUP_DEF", self.groups.iter().map(group)))?;
        f.write_str(&block("CONTROL_LINE_DEF", self.lines.iter().map(control_line)))?;
        f.write_str(&block("FUNC_REG_DEF", self.functional.iter().map(register)))?;
        f.write_str(&block("SESSION_DEF", self.sessions.iter().map(session)))
    }
}

/// A name, in quotes if it needs them.
fn name(word: &Word) -> String {
    if is_plain(&word.text) {
        word.text.clone()
    } else {
        format!("\"{}\"", word.text.replace('\\', "\\\\").replace('"', "\\\""))
    }
}

/// The keyword that a table gives a value.
fn keyword<T: PartialEq>(table: &[(T, &'static str)], value: T) -> &'static str {
    table.iter().find(|(known, _)| *known == value).map_or("", |&(_, keyword)| keyword)
}

/// The items with spaces between them, or `NULL` if there are none.
fn list(items: impl Iterator<Item = String>) -> String {
    let items: Vec<String> = items.collect();
    if items.is_empty() { "NULL".into() } else { items.join(" ") }
}

/// The items, indented, between `BEGIN_keyword` and `END_keyword`. Each item ends its last line.
fn block(keyword: &str, items: impl Iterator<Item = String>) -> String {
    let body: String = items.collect();
    if body.is_empty() {
        return format!("BEGIN_{keyword} NULL END_{keyword}\n");
    }
    let indented: String = body.lines().map(|line| format!("  {line}\n")).collect();
    format!("BEGIN_{keyword}\n{indented}END_{keyword}\n")
}

fn control_line(line: &Part) -> String {
    let Part { id, length, .. } = line;
    format!("LINE_NAME = {}, LINE_ID = {id}, LINE_WIDTH = {length};\n", name(&line.name))
}

fn register(register: &Part) -> String {
    let mut text = format!("REG_NAME = {}, REG_ID = {}", name(&register.name), register.id);
    if register.length > 0 {
        text += &format!(", LENGTH = {}", register.length);
    }
    if let Some(attribute) = register.attribute {
        text += &format!(", {}", keyword(&ATTRIBUTES, attribute));
    }
    text + ";\n"
}

fn chain(chain: &Chain) -> String {
    let kind = if chain.is_boundary { "BOUNDARY_SCAN" } else { "GENERAL" };
    let registers = block("CHAIN", chain.registers.iter().map(register));
    format!("CHAIN {}; CHAIN_TYPE = {kind};\n{registers}", chain.number)
}

fn function(function: &Function) -> String {
    let action = keyword(&ACTIONS, function.action);
    if function.polynomial.text.is_empty() {
        return action.into();
    }
    let mut polynomial = name(&function.polynomial);
    for (stage, sources) in &function.feeds {
        let introduction = if *stage == 1 { ": POLY" } else { " FEEDF" };
        let sources: Vec<String> = sources.iter().map(usize::to_string).collect();
        polynomial += &format!("{introduction} = f{stage}<{}", sources.join("+"));
    }
    format!("{action}({polynomial})")
}

fn group(group: &Group) -> String {
    let constituents = list(group.constituents.iter().map(name));
    let functions = list(group.functions.iter().map(function));
    let group = name(&group.name);
    format!("REG_NAME = {group}, CONSTITUENTS = {constituents},\n  FUNC = {functions};\n")
}

fn load(load: &Load) -> String {
    let Load { chain, length, .. } = load;
    let seed = name(&load.seed);
    let result = name(&load.result);
    format!("CHAIN = {chain}, INT_VEC = {seed},\n  RES_VEC = {result}, SHIFT_CYCLES = {length};\n")
}

fn phase(number: usize, phase: &Phase) -> String {
    let lines = list(phase.lines.iter().map(|(line, value)| format!("{}:{value}", name(line))));
    let asked = |(group, asked): &(Word, Function)| format!("{}:{}", name(group), function(asked));
    let registers = list(phase.registers.iter().map(asked));
    format!("PHASE = {number}, CONTROL_LINE_VAL = {lines},\n  REG_VAL = {registers};\n")
}

fn session(session: &Session) -> String {
    let phases = session.phases.iter().enumerate();
    let mut application: Vec<String> = phases.map(|(number, given)| phase(number, given)).collect();
    if application.is_empty() {
        application.push("NULL\n".into());
    }
    application.push(format!("APPLY_CYCLES = {};\n", session.cycles));

    let initialisation = block("INITIALIZE", session.loads.iter().map(load));
    let application = block("APPLICATION", application.into_iter());
    let method = name(&session.method);
    format!("SESSION {}; TDM = {method};\n{initialisation}{application}", session.number)
}
