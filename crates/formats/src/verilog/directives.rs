//! Obeys Verilog's compiler directives, as far as a netlist needs them.
//!
//! This module tracks which macros are defined, and which text is left out by `ifdef` or by a
//! `translate_off` comment. It never substitutes a macro's value and never includes a file. A
//! design that needs either is RTL, which `preprocess` prepares for Yosys.

use rustc_hash::FxHashMap;

use crate::hierarchy::Refusal;

/// What the lexer is to do after a backtick and a name.
pub(super) enum Effect {
    /// Skip this many more bytes, which are the directive's operands.
    Skip(usize),
    /// Give the parser a token for a macro that cannot be expanded here.
    Macro,
}

/// An `ifdef` or `ifndef` whose `endif` has not yet come.
struct Condition {
    line: usize,
    /// Whether the text of the current branch counts.
    branch_is_taken: bool,
    /// Whether no later branch can be taken, because one has been or the whole `ifdef` is left out.
    is_decided: bool,
}

/// The state of the directives at the lexer's position.
#[derive(Default)]
pub(super) struct Directives {
    /// The text of each macro. It is empty for a macro that is only a flag for `ifdef`.
    macros: FxHashMap<String, String>,
    /// The open conditions, the innermost last.
    conditions: Vec<Condition>,
    /// The line of the `translate_off` comment that is in force, if one is.
    translate_off: Option<usize>,
    /// Whether the text is being prepared for Yosys. An `include` is then a token, and the text
    /// may be one file of several. Like Yosys's preprocessor, this ignores `translate_off`.
    is_for_yosys: bool,
}

impl Directives {
    /// Defines the user's macros, and `SYNTHESIS`, so that a file reads as it does to Yosys.
    pub(super) fn new(defines: &[String]) -> Self {
        let mut directives = Self::default();
        for define in defines {
            let (name, value) = define.split_once('=').unwrap_or((define, ""));
            directives.define(name, value);
        }
        directives.define("SYNTHESIS", "");
        directives
    }

    /// The directives with which RTL is prepared for Yosys.
    pub(super) fn for_yosys(defines: &[String]) -> Self {
        let mut directives = Self { is_for_yosys: true, ..Self::new(defines) };
        directives.define("YOSYS", "1");
        directives
    }

    /// The text of a macro, if it is defined.
    pub(super) fn macro_text(&self, name: &str) -> Option<&str> {
        self.macros.get(name).map(String::as_str)
    }

    fn branch_is_taken(&self) -> bool {
        self.conditions.last().is_none_or(|condition| condition.branch_is_taken)
    }

    /// Whether the text at the lexer's position counts.
    pub(super) fn is_active(&self) -> bool {
        self.branch_is_taken() && self.translate_off.is_none()
    }

    /// Obeys a comment such as `synopsys translate_off`, and ignores any other.
    pub(super) fn read_comment(&mut self, comment: &str, line: usize) {
        let mut words = comment.split_ascii_whitespace();
        if self.branch_is_taken()
            && !self.is_for_yosys
            && matches!(words.next(), Some("synopsys" | "synthesis" | "pragma"))
        {
            match words.next() {
                Some("translate_off") => self.translate_off = Some(line),
                Some("translate_on") => self.translate_off = None,
                _ => {}
            }
        }
    }

    /// Obeys the directive `name`. `rest` is all the text that follows the name.
    pub(super) fn apply(&mut self, name: &str, rest: &str, line: usize) -> Result<Effect, Refusal> {
        let (operand, after_operand) = split_operand(rest);
        let operand_end = rest.len() - after_operand.len();
        let is_defined = self.macros.contains_key(operand);

        let skipped = match name {
            "ifdef" | "ifndef" => {
                self.open_condition(is_defined == (name == "ifdef"), line);
                operand_end
            }
            "elsif" => {
                self.innermost(name, line)?.start_branch(is_defined);
                operand_end
            }
            "else" => {
                self.innermost(name, line)?.start_branch(true);
                0
            }
            "endif" => {
                self.conditions.pop().ok_or_else(|| without_ifdef(name, line))?;
                0
            }
            "define" => {
                let value = rest_of_line(after_operand);
                self.define(operand, value);
                operand_end + value.len()
            }

            // The directives above are followed even in text that is left out. The rest are not.
            _ if !self.is_active() => 0,
            "undef" => {
                self.macros.remove(operand);
                operand_end
            }
            "include" if self.is_for_yosys => return Ok(Effect::Macro),
            "include" => return Err(Refusal::rtl(line, "an `include")),
            "default_nettype" if matches!(operand, "wire" | "tri" | "none") => operand_end,
            "timescale" | "line" | "default_decay_time" => rest_of_line(rest).len(),
            "celldefine" | "endcelldefine" | "resetall" | "nounconnected_drive" => 0,
            _ if self.macro_text(name) == Some("") => 0,
            _ => return Ok(Effect::Macro),
        };
        Ok(Effect::Skip(skipped))
    }

    fn open_condition(&mut self, holds: bool, line: usize) {
        let is_reached = self.branch_is_taken();
        let mut condition = Condition { line, branch_is_taken: false, is_decided: !is_reached };
        condition.start_branch(holds);
        self.conditions.push(condition);
    }

    /// The condition that the directive `name` belongs to.
    fn innermost(&mut self, name: &str, line: usize) -> Result<&mut Condition, Refusal> {
        self.conditions.last_mut().ok_or_else(|| without_ifdef(name, line))
    }

    fn define(&mut self, name: &str, value: &str) {
        if self.is_active() {
            self.macros.insert(name.into(), value.trim().into());
        }
    }

    /// Checks, at the end of the file, that no `ifdef` and no `translate_off` is still open.
    pub(super) fn check_all_closed(&self) -> Result<(), Refusal> {
        let (line, start, end) = match (self.conditions.last(), self.translate_off) {
            _ if self.is_for_yosys => return Ok(()),
            (Some(condition), _) => (condition.line, "`ifdef", "`endif"),
            (None, Some(line)) => (line, "translate_off", "translate_on"),
            (None, None) => return Ok(()),
        };
        Err(Refusal::syntax(line, format!("this {start} never ends"), format!("add its {end}")))
    }
}

impl Condition {
    /// Starts the next branch, which is taken if it is the first whose test holds.
    fn start_branch(&mut self, holds: bool) {
        self.branch_is_taken = holds && !self.is_decided;
        self.is_decided |= self.branch_is_taken;
    }
}

fn without_ifdef(name: &str, line: usize) -> Refusal {
    Refusal::syntax(line, format!("this `{name} has no `ifdef"), "remove it, or add the `ifdef")
}

/// Splits off the name that follows a directive on its line. The name is empty if there is none.
fn split_operand(text: &str) -> (&str, &str) {
    let text = text.trim_start_matches([' ', '\t']);
    let ends_name = |c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '$';
    text.split_at(text.find(ends_name).unwrap_or(text.len()))
}

/// The text up to the end of the line or to a `//` comment. A backslash continues the line.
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
