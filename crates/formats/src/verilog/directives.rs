//! Compiler directives: conditional text, and macros that are only flags.

use rustc_hash::FxHashMap;

use crate::hierarchy::Refusal;

/// What the lexer is to do after a backtick and a name.
pub(super) enum Effect {
    /// Pass over this many more bytes.
    Skip(usize),
    /// Hand it on as a macro that cannot be expanded here.
    Macro,
}

/// An `ifdef` that has not yet ended.
struct Condition {
    line: usize,
    active: bool,
    /// Whether no later branch can be taken.
    spent: bool,
}

pub(super) struct Directives<'a> {
    /// For each macro, whether it has a value.
    macros: FxHashMap<&'a str, bool>,
    conditions: Vec<Condition>,
    /// The line of the `translate_off` comment that is in force.
    translate_off: Option<usize>,
}

impl<'a> Directives<'a> {
    /// `SYNTHESIS` is defined, so that the file reads as it would to a synthesis tool.
    pub(super) fn new(defines: &'a [String]) -> Self {
        let given = defines.iter().map(|define| {
            define.split_once('=').map_or((define.as_str(), false), |(name, _)| (name, true))
        });
        let macros = given.chain([("SYNTHESIS", false)]).collect();
        Self { macros, conditions: Vec::new(), translate_off: None }
    }

    fn branch_is_taken(&self) -> bool {
        self.conditions.last().is_none_or(|condition| condition.active)
    }

    /// Whether the text here counts.
    pub(super) fn is_active(&self) -> bool {
        self.branch_is_taken() && self.translate_off.is_none()
    }

    pub(super) fn read_comment(&mut self, comment: &str, line: usize) {
        let mut words = comment.split_ascii_whitespace();
        if self.branch_is_taken()
            && matches!(words.next(), Some("synopsys" | "synthesis" | "pragma"))
        {
            match words.next() {
                Some("translate_off") => self.translate_off = Some(line),
                Some("translate_on") => self.translate_off = None,
                _ => {}
            }
        }
    }

    /// Obeys the directive `name`, which `rest` follows.
    pub(super) fn apply(
        &mut self,
        name: &str,
        rest: &'a str,
        line: usize,
    ) -> Result<Effect, Refusal> {
        let operand = rest.trim_start_matches([' ', '\t']);
        let is_end = |c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '$';
        let (operand, after) = operand.split_at(operand.find(is_end).unwrap_or(operand.len()));
        let past_operand = Effect::Skip(rest.len() - after.len());
        let defined = self.macros.contains_key(operand);
        let stray = || {
            Refusal::invalid(
                line,
                format!("this `{name} has no `ifdef"),
                "remove it, or add the `ifdef",
            )
        };
        Ok(match name {
            "ifdef" | "ifndef" => {
                let outer = self.branch_is_taken();
                let active = outer && defined == (name == "ifdef");
                self.conditions.push(Condition { line, active, spent: active || !outer });
                past_operand
            }
            "elsif" | "else" => {
                let condition = self.conditions.last_mut().ok_or_else(stray)?;
                condition.active = !condition.spent && (defined || name == "else");
                condition.spent |= condition.active;
                if name == "else" { Effect::Skip(0) } else { past_operand }
            }
            "endif" => self.conditions.pop().map(|_| Effect::Skip(0)).ok_or_else(stray)?,
            "define" => {
                let value = rest_of_line(after);
                if self.is_active() {
                    self.macros.insert(operand, !value.trim().is_empty());
                }
                Effect::Skip(rest.len() - after.len() + value.len())
            }
            _ if !self.is_active() => Effect::Skip(0),
            "undef" => {
                self.macros.remove(operand);
                past_operand
            }
            "include" => return Err(Refusal::rtl(line, "an `include")),
            "default_nettype" if matches!(operand, "wire" | "tri" | "none") => past_operand,
            "timescale" | "line" | "default_decay_time" => Effect::Skip(rest_of_line(rest).len()),
            "celldefine" | "endcelldefine" | "resetall" | "nounconnected_drive" => Effect::Skip(0),
            _ if self.macros.get(name) == Some(&false) => Effect::Skip(0),
            _ => Effect::Macro,
        })
    }

    /// Checks that nothing is left open at the end of the file.
    pub(super) fn finish(&self) -> Result<(), Refusal> {
        let (line, what, end) = match (self.conditions.last(), self.translate_off) {
            (Some(condition), _) => (condition.line, "`ifdef", "`endif"),
            (None, Some(line)) => (line, "translate_off", "translate_on"),
            (None, None) => return Ok(()),
        };
        Err(Refusal::invalid(line, format!("this {what} never ends"), format!("add its {end}")))
    }
}

/// The text up to the end of the line or a `//` comment. A backslash continues the line.
fn rest_of_line(text: &str) -> &str {
    let mut end = 0;
    loop {
        end += match text.as_bytes()[end..] {
            [] | [b'\n', ..] | [b'/', b'/', ..] => return &text[..end],
            [b'\\', b'\n', ..] => 2,
            _ => 1,
        };
    }
}
