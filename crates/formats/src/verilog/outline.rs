//! Learns a module's [`Outline`] from its tokens alone, without parsing them.
//!
//! The parser gives up on a module that is RTL, but the outline is still known. That is enough to
//! find the top module, and to keep a module as a black box without understanding it.

use bistro_ir::Direction;

use super::keywords::port_direction;
use super::lexer::Token;
use crate::hierarchy::Outline;

/// Watches the tokens of one module go by.
#[derive(Default)]
pub(super) struct Outliner<'a> {
    outline: Outline<'a>,
    /// Whether anything but declarations has been seen.
    has_logic: bool,
    previous: Token<'a>,

    /// How many parentheses are open.
    parentheses: usize,
    /// How many brackets and braces are open.
    brackets: usize,
    /// Whether the `;` that ends the module's header has been seen.
    past_header: bool,
    /// Whether the token is in the `#(...)` of the header.
    in_parameter_list: bool,
    /// Whether the token is in a `specify` block, which holds only timing.
    in_specify: bool,

    /// How many tokens of the current statement have been seen.
    statement_length: usize,
    /// Whether the current statement declares parameters, so that its `=` is not logic.
    declares_parameter: bool,
    /// The last direction that the current statement has given.
    direction: Option<Direction>,
    /// The last name in the header. It is a port's name if a `,` or a `)` follows.
    last_header_name: Option<&'a str>,
}

impl<'a> Outliner<'a> {
    /// Takes the next of the tokens between the module's name and its `endmodule`.
    pub(super) fn observe(&mut self, token: Token<'a>) {
        let previous = std::mem::replace(&mut self.previous, token);
        let word = token.word();
        if self.in_specify || word == "specify" {
            self.in_specify = word != "endspecify";
            return;
        }

        if self.past_header {
            self.observe_in_body(token, previous);
        } else {
            self.observe_in_header(token, previous);
        }

        self.statement_length += 1;
        match word {
            "(" => self.parentheses += 1,
            ")" => self.parentheses = self.parentheses.saturating_sub(1),
            "[" | "{" => self.brackets += 1,
            "]" | "}" => self.brackets = self.brackets.saturating_sub(1),
            ";" => {
                self.past_header = true;
                self.statement_length = 0;
                self.direction = None;
            }
            "=" => self.has_logic |= !self.declares_parameter && !self.in_parameter_list,
            "" if token.is_name() && self.brackets == 0 => {
                if let Some(direction) = self.direction {
                    self.outline.directions.entry(token.text).or_insert(direction);
                }
            }
            _ => self.direction = port_direction(word).or(self.direction),
        }
    }

    /// Collects the names of the ports.
    fn observe_in_header(&mut self, token: Token<'a>, previous: Token) {
        let in_port_list = self.parentheses == 1 && self.brackets == 0;
        match token.word() {
            "(" if self.parentheses == 0 => self.in_parameter_list = previous.word() == "#",
            ";" => self.in_parameter_list = false,
            _ if self.in_parameter_list => {}
            // A port expression can join ports to each other, so the module is more than a stub.
            "." | "{" => self.has_logic = true,
            "," | ")" if in_port_list => {
                if let Some(port) = self.last_header_name.take() {
                    self.outline.ports.push(port);
                }
            }
            _ if in_port_list && token.is_name() => self.last_header_name = Some(token.text),
            _ => {}
        }
    }

    /// Looks for logic, for transistors, and for the modules that are instantiated.
    fn observe_in_body(&mut self, token: Token<'a>, previous: Token<'a>) {
        let word = token.word();
        if self.statement_length == 0 {
            self.declares_parameter = matches!(word, "parameter" | "localparam" | "specparam");
            let declares_net =
                matches!(word, "wire" | "reg" | "tri") || port_direction(word).is_some();
            self.has_logic |= !declares_net && !self.declares_parameter && word != ";";
            self.outline.has_transistors |= matches!(word, "nmos" | "pmos" | "cmos");
        }

        // An instance starts `adder u1`, `adder #` or, if it has no name, `adder (`.
        let may_follow_module_name =
            token.is_name() || word == "#" || (word == "(" && self.statement_length == 1);
        if previous.is_name() && may_follow_module_name {
            self.outline.mentions.insert(previous.text);
        }
    }

    /// Returns the outline, once the module's last token has been observed.
    pub(super) fn finish(self, is_marked_black_box: bool) -> Outline<'a> {
        Outline { is_marked_black_box, is_stub: !self.has_logic, ..self.outline }
    }
}
