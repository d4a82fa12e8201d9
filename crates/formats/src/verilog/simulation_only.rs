//! Finds the parts of RTL that only a simulator or a model checker runs: system tasks such as
//! `$display`, assertions, and the behaviour of a black box's model.
//!
//! They make no hardware. But each version of Yosys refuses some of them, and turns others into
//! cells. This module knows just enough of the grammar to tell where a statement ends.

use std::ops::Range;

use super::lexer::{Kind, Token};
use crate::limits;

/// How the names of the system tasks that print or record begin.
const PRINTING_TASKS: &str = "$display $write $strobe $monitor $fdisplay $fwrite $fstrobe $fmonitor \
    $fclose $fflush $dump $timeformat $printtimescale $assert";

/// The system tasks that report a failure or end the run. Outside an `always` block or a task they
/// check the parameters, which Yosys does too, so there they stay.
const FAILING_TASKS: [&str; 6] = ["$info", "$warning", "$error", "$fatal", "$finish", "$stop"];

const ALWAYS: [&str; 4] = ["always", "always_ff", "always_comb", "always_latch"];

/// What takes the place of all that follows a keyword such as `assert`. The keyword stays, because
/// it may have a label that cannot be told from the label of a `case`.
const TRIVIAL_PROPERTY: &str = " property (1);";

/// Some tokens to remove, and the text to put in their place.
pub(super) struct Removal {
    pub(super) tokens: Range<usize>,
    pub(super) replacement: &'static str,
    pub(super) is_in_black_box: bool,
}

/// What to remove from the tokens of one file, in order.
pub(super) fn find(
    tokens: &[Token],
    is_system_verilog: bool,
    black_boxes: &[String],
) -> Vec<Removal> {
    let file = File { tokens };
    let mut removals = Vec::new();
    // The end of the `always` block or the task that the search is in, or was last in.
    let mut procedure_end = 0;
    let mut is_in_black_box = false;
    let mut at = 0;
    while at < tokens.len() {
        let word = file.word(at);
        match word {
            "module" => {
                let name = tokens.get(at + 1).map_or("", |name| name.text);
                is_in_black_box =
                    tokens[at].black_box || black_boxes.iter().any(|listed| listed == name);
            }
            "endmodule" => is_in_black_box = false,
            _ if at < procedure_end => {}
            _ if ALWAYS.contains(&word) => {
                procedure_end = file.statement_end(at + 1, 0).unwrap_or(at);
            }
            "task" => procedure_end = file.after_next(at, "endtask").unwrap_or(at),
            _ => {}
        }

        let is_printing = word.starts_with('$')
            && PRINTING_TASKS.split(' ').any(|beginning| word.starts_with(beginning));
        let removal = if is_in_black_box && (word == "initial" || ALWAYS.contains(&word)) {
            // An empty block keeps the grammar whole after the `if` of a `generate`.
            file.statement_end(at + 1, 0)
                .map(|end| Removal { replacement: "initial ;", ..blank(at..end) })
        } else if is_printing || (at < procedure_end && FAILING_TASKS.contains(&word)) {
            file.after_any_parentheses(at + 1).map(|end| blank(at..end))
        } else if is_system_verilog {
            file.assertion_or_its_declaration(at)
        } else {
            None
        };
        at = removal.as_ref().map_or(at + 1, |removal| removal.tokens.end);
        removals.extend(removal.map(|removal| Removal { is_in_black_box, ..removal }));
    }
    removals
}

fn blank(tokens: Range<usize>) -> Removal {
    Removal { tokens, replacement: " ", is_in_black_box: false }
}

/// The tokens of a file. Each search in them gives `None` if it meets the end of the file.
struct File<'a> {
    tokens: &'a [Token<'a>],
}

impl File<'_> {
    /// The text of a token. That of an escaped name is empty, since it is never a keyword.
    fn word(&self, at: usize) -> &str {
        self.tokens
            .get(at)
            .filter(|token| token.kind != Kind::Escaped)
            .map_or("", |token| token.text)
    }

    /// The removal of what starts at `at`, if that is an assertion or serves only assertions.
    fn assertion_or_its_declaration(&self, at: usize) -> Option<Removal> {
        let end = match (self.word(at), self.word(at + 1)) {
            ("assert" | "assume" | "cover" | "restrict", _) => {
                let end = self.assertion_end(at, 0)?;
                return Some(Removal { replacement: TRIVIAL_PROPERTY, ..blank(at + 1..end) });
            }
            ("property", _) => self.after_label(self.after_next(at, "endproperty")?),
            ("sequence", _) => self.after_label(self.after_next(at, "endsequence")?),
            ("default", "clocking") => self.after_label(self.after_next(at, "endclocking")?),
            ("default", "disable") => self.after_next(at, ";")?,
            _ => return None,
        };
        Some(blank(at..end))
    }

    /// The place after the next token that is `word`.
    fn after_next(&self, at: usize, word: &str) -> Option<usize> {
        (at..self.tokens.len()).find(|&place| self.word(place) == word).map(|place| place + 1)
    }

    /// The place after a `: name`, if one is at `at`.
    fn after_label(&self, at: usize) -> usize {
        if self.word(at) == ":" { self.tokens.len().min(at + 2) } else { at }
    }

    /// The place after the parentheses that open at `at`, if any do.
    fn after_any_parentheses(&self, at: usize) -> Option<usize> {
        if self.word(at) == "(" { self.after_pair(at, &["("], &[")"]) } else { Some(at) }
    }

    /// The place after the closing word that matches the opening word at `at`.
    fn after_pair(&self, at: usize, opening: &[&str], closing: &[&str]) -> Option<usize> {
        let mut depth = 0;
        for place in at..self.tokens.len() {
            depth += i32::from(opening.contains(&self.word(place)));
            depth -= i32::from(closing.contains(&self.word(place)));
            if depth == 0 {
                return Some(place + 1);
            }
        }
        None
    }

    /// The place after the assertion at `at`, with the statements that run if it passes or fails.
    fn assertion_end(&self, at: usize, depth: usize) -> Option<usize> {
        let condition = match self.word(at + 1) {
            "property" | "sequence" | "final" => at + 2,
            "#" => at + 3,
            _ => at + 1,
        };
        if self.word(condition) != "(" {
            return None;
        }
        let mut end = self.after_any_parentheses(condition)?;
        // After `assert (c);` an `else` belongs to an `if` around the assertion.
        if self.word(end) == ";" {
            return Some(end + 1);
        }
        if self.word(end) != "else" {
            end = self.statement_end(end, depth + 1)?;
        }
        if self.word(end) == "else" { self.statement_end(end + 1, depth + 1) } else { Some(end) }
    }

    /// The place after the procedural statement at `at`, which is `depth` statements deep.
    fn statement_end(&self, mut at: usize, depth: usize) -> Option<usize> {
        limits::NESTING.check(depth).ok()?;
        loop {
            at = match self.word(at) {
                "begin" => {
                    return Some(self.after_label(self.after_pair(at, &["begin"], &["end"])?));
                }
                "case" | "casex" | "casez" => {
                    return self.after_pair(at, &["case", "casex", "casez"], &["endcase"]);
                }
                "assert" | "assume" | "cover" => return self.assertion_end(at, depth),
                "if" => {
                    let end = self.statement_end(self.after_any_parentheses(at + 1)?, depth + 1)?;
                    if self.word(end) != "else" {
                        return Some(end);
                    }
                    end + 1
                }
                "@" | "#" if self.word(at + 1) != "(" => at + 2,
                "@" | "#" | "for" | "while" | "repeat" => self.after_any_parentheses(at + 1)?,
                "unique" | "priority" | "forever" => at + 1,
                _ if self.word(at + 1) == ":" => at + 2,
                _ => return self.after_next(at, ";"),
            };
        }
    }
}
