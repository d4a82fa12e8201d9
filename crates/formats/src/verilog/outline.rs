//! Learns a module's outline from its tokens alone, so that it is known even for RTL.
//!
//! That is enough to find the top, and to keep a module as a black box without understanding it.

use bistro_ir::Direction;

use super::lexer::Token;
use crate::hierarchy::Outline;

#[derive(Default)]
pub(super) struct Outliner<'a> {
    outline: Outline<'a>,
    previous: Token<'a>,
    /// How deep the token is in parentheses, and in brackets and braces.
    parentheses: usize,
    brackets: usize,
    past_header: bool,
    in_parameters: bool,
    in_specify: bool,
    has_logic: bool,
    /// The number of tokens of this statement so far.
    length: usize,
    declares_parameter: bool,
    direction: Option<Direction>,
    /// The last name in the header that may be a port's.
    port: Option<&'a str>,
}

pub(super) fn direction(word: &str) -> Option<Direction> {
    match word {
        "input" => Some(Direction::Input),
        "output" => Some(Direction::Output),
        "inout" => Some(Direction::Inout),
        _ => None,
    }
}

impl<'a> Outliner<'a> {
    /// Takes the next token between the module's name and `endmodule`.
    pub(super) fn observe(&mut self, token: Token<'a>) {
        let previous = std::mem::replace(&mut self.previous, token);
        let word = token.word();
        if self.in_specify || word == "specify" {
            self.in_specify = word != "endspecify";
            return;
        }
        if self.past_header {
            self.in_body(token, previous);
        } else {
            self.in_header(token, previous);
        }
        self.length += 1;
        match word {
            "(" => self.parentheses += 1,
            ")" => self.parentheses = self.parentheses.saturating_sub(1),
            "[" | "{" => self.brackets += 1,
            "]" | "}" => self.brackets = self.brackets.saturating_sub(1),
            ";" => (self.past_header, self.length, self.direction) = (true, 0, None),
            "=" => self.has_logic |= !self.declares_parameter && !self.in_parameters,
            "" if token.is_name() && self.brackets == 0 => {
                if let Some(direction) = self.direction {
                    self.outline.directions.entry(token.text).or_insert(direction);
                }
            }
            _ => self.direction = direction(word).or(self.direction),
        }
    }

    fn in_header(&mut self, token: Token<'a>, previous: Token) {
        match (token.word(), self.parentheses) {
            ("(", 0) => self.in_parameters = previous.word() == "#",
            (";", _) => self.in_parameters = false,
            _ if self.in_parameters => {}
            // A port expression can join ports, which is logic of a kind.
            ("." | "{", _) => self.has_logic = true,
            ("," | ")", 1) if self.brackets == 0 => self.outline.ports.extend(self.port.take()),
            (_, 1) if self.brackets == 0 && token.is_name() => self.port = Some(token.text),
            _ => {}
        }
    }

    fn in_body(&mut self, token: Token<'a>, previous: Token<'a>) {
        let word = token.word();
        if self.length == 0 {
            self.declares_parameter = matches!(word, "parameter" | "localparam" | "specparam");
            let declares =
                matches!(word, "wire" | "reg" | "tri" | ";") || direction(word).is_some();
            self.has_logic |= !declares && !self.declares_parameter;
            self.outline.has_switches |= matches!(word, "nmos" | "pmos" | "cmos");
        }
        if previous.is_name() && (token.is_name() || word == "#" || word == "(" && self.length == 1)
        {
            self.outline.mentions.insert(previous.text);
        }
    }

    pub(super) fn finish(self, is_marked: bool) -> Outline<'a> {
        Outline { is_marked, is_stub: !self.has_logic, ..self.outline }
    }
}
