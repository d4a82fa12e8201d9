//! Writes a data path as register-level VHDL-93.
//!
//! The ports are `std_logic` and `std_logic_vector`, and every word inside is an `unsigned`. The
//! architecture has each controller, then each functional unit, each register and the outputs. A
//! multiplexer is a conditional assignment on its control lines.

use std::sync::LazyLock;

use bistro_ir::data_path::{Bit, Controller, LineId, Operation, Sink, Source, UnitId};
use bistro_ir::{Design, Direction, Port, Result};
use rustc_hash::FxHashSet;

use super::view::{Assertion, Slice, Term, View, assertions, split_into_terms, tested_bit};
use crate::text::emit;

/// The reserved words of VHDL-93.
const KEYWORDS: &str = "abs access after alias all and architecture array assert attribute begin \
    block body buffer bus case component configuration constant disconnect downto else elsif end \
    entity exit file for function generate generic group guarded if impure in inertial inout is \
    label library linkage literal loop map mod nand new next nor not null of on open or others out \
    package port postponed procedure process pure range record register reject rem report return \
    rol ror select severity shared signal sla sll sra srl subtype then to transport type \
    unaffected units until use variable wait when while with xnor xor";

const LIBRARIES: &str = "library ieee;\nuse ieee.std_logic_1164.all;\nuse ieee.numeric_std.all;\n";

/// A VHDL function for an operation that `numeric_std` lacks, or defines differently.
struct SupportFunction {
    name: &'static str,
    definition: &'static str,
}

/// Each of these is declared only in a design that calls it.
const SUPPORT_FUNCTIONS: [SupportFunction; 4] = [
    // Turns the result of a comparison into a word.
    SupportFunction {
        name: "dft_flag",
        definition: "
  function dft_flag(holds : boolean; width : positive) return unsigned is
  begin
    return to_unsigned(boolean'pos(holds), width);
  end;
",
    },
    // Turns a word into the distance of a shift, without overflowing VHDL's integers.
    SupportFunction {
        name: "dft_places",
        definition: "  function dft_places(word : unsigned) return natural is
  begin
    if word > word'length then return word'length; end if;
    return to_integer(resize(word, 8));
  end;
",
    },
    // A division by zero stops a VHDL simulation. These two give what the gates give.
    SupportFunction {
        name: "dft_div",
        definition: "  function dft_div(a, b : unsigned) return unsigned is
  begin
    if b = 0 then return not b; end if;
    return a / b;
  end;
",
    },
    SupportFunction {
        name: "dft_rem",
        definition: "  function dft_rem(a, b : unsigned) return unsigned is
  begin
    if b = 0 then return a; end if;
    return a rem b;
  end;
",
    },
];

/// Whether VHDL-93 reserves a word, in any letter case.
pub fn is_vhdl_keyword(word: &str) -> bool {
    static WORDS: LazyLock<FxHashSet<&str>> = LazyLock::new(|| KEYWORDS.split(' ').collect());
    WORDS.contains(word.to_ascii_lowercase().as_str())
}

/// A name as VHDL spells it: as it is if it can be, and otherwise as an extended identifier.
fn identifier(name: &str) -> String {
    // A basic identifier has no underscore at its end, and no two in a row.
    let is_alphanumeric =
        |word: &str| !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric());
    let is_basic = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.split('_').all(is_alphanumeric)
        && !is_vhdl_keyword(name);
    if is_basic { name.into() } else { format!("\\{}\\", name.replace('\\', "\\\\")) }
}

/// Renders the data path of a synthesised design as one register-level VHDL-93 entity.
///
/// The entity has the same ports as the gates that synthesis made, and behaves as they do in every
/// clock cycle. It shows no test hardware.
pub fn write_rtl_vhdl(design: &Design) -> Result<String> {
    let view = View::new(design)?;
    let statements = Writer { view: &view, text: String::new() }.statements();

    let mut text = String::from(LIBRARIES);
    write_entity(&mut text, &view);
    emit!(text, "\narchitecture rtl of {} is", identifier(&view.netlist.name));
    write_signals(&mut text, &view);
    for function in SUPPORT_FUNCTIONS {
        if statements.contains(function.name) {
            text += function.definition;
        }
    }
    Ok(text + "begin" + &statements + "end;\n")
}

fn write_entity(text: &mut String, view: &View) {
    let ports: Vec<String> = view.ports().map(port_declaration).collect();
    emit!(text, "\nentity {} is", identifier(&view.netlist.name));
    emit!(text, "  port (\n{});", ports.join(";\n"));
    emit!(text, "end;");
}

fn port_declaration(port: &Port) -> String {
    let mode = if port.direction == Direction::Input { "in" } else { "out" };
    let port_type = match port.range {
        Some(range) => {
            let direction = if range.left >= range.right { "downto" } else { "to" };
            format!("std_logic_vector({} {direction} {})", range.left, range.right)
        }
        None => "std_logic".into(),
    };
    format!("    {} : {mode} {port_type}", identifier(&port.name))
}

/// Declares a signal for each register, unit, multiplexer, control line and controller.
fn write_signals(text: &mut String, view: &View) {
    let data_path = view.data_path;
    let word_signal = |name: &str, width: usize| {
        let name = identifier(name);
        format!("  signal {name} : unsigned({} downto 0) := (others => '0');", width - 1)
    };

    for register in &data_path.registers {
        let declaration = word_signal(&register.name, register.nets.len());
        emit!(text, "{declaration} -- {}", register.values.join(", ").escape_debug());
    }
    for unit in &data_path.units {
        emit!(text, "{}", word_signal(&unit.name, unit.width()));
    }
    for sink in data_path.sinks() {
        emit!(text, "{}", word_signal(view.mux_name(sink), data_path[sink].width()));
    }
    for line in &data_path.lines {
        emit!(text, "  signal {} : std_logic;", identifier(&line.name));
    }
    for (number, controller) in data_path.controllers.iter().enumerate() {
        emit!(text, "  type dft_states{number} is ({});", state_names(controller).join(", "));
        emit!(text, "  signal {} : dft_states{number};", identifier(&controller.name));
    }
}

fn state_names(controller: &Controller) -> Vec<String> {
    controller.states.iter().map(|state| identifier(&state.name)).collect()
}

/// Writes the statements of the architecture.
struct Writer<'a> {
    view: &'a View<'a>,
    text: String,
}

// Statements.
impl Writer<'_> {
    /// Returns everything between the architecture's `begin` and its `end`.
    fn statements(mut self) -> String {
        let data_path = self.view.data_path;
        for controller in &data_path.controllers {
            self.state_process(controller);
            self.control_lines(controller);
        }
        for unit in data_path.unit_ids() {
            self.unit(unit);
        }
        self.registers();
        self.outputs();
        self.text
    }

    /// Writes the process that takes a controller from state to state.
    fn state_process(&mut self, controller: &Controller) {
        let register = identifier(&controller.name);
        let states = state_names(controller);
        let clock = self.name(Source::Input(self.view.data_path.clock));
        let reset = self.name(Source::Input(self.view.data_path.reset));

        emit!(self.text, "\n  process ({clock})");
        emit!(self.text, "  begin");
        emit!(self.text, "    if rising_edge({clock}) then");
        emit!(self.text, "      case {register} is");
        for (state, name) in controller.states.iter().zip(&states) {
            let take_exit =
                |exit: usize| format!("{register} <= {};", states[state.exits[exit].to as usize]);
            let transition = match tested_bit(controller, state) {
                Some(bit) => {
                    let condition = self.is_high(bit);
                    format!("if {condition} then {} else {} end if;", take_exit(1), take_exit(0))
                }
                None => take_exit(0),
            };
            emit!(self.text, "        when {name} => {transition}");
        }
        emit!(self.text, "      end case;");
        emit!(self.text, "      if {reset} = '1' then {register} <= {}; end if;", states[0]);
        emit!(self.text, "    end if;");
        emit!(self.text, "  end process;");
    }

    /// Writes each of a controller's lines as the OR of the cases in which it is 1.
    fn control_lines(&mut self, controller: &Controller) {
        let register = identifier(&controller.name);
        for (index, &line) in controller.lines.iter().enumerate() {
            let spell = |Assertion { state, condition }| {
                let in_state = format!("{register} = {}", identifier(state));
                match condition {
                    Some(bit) => format!("({in_state} and {})", self.is_high(bit)),
                    None => in_state,
                }
            };
            let cases: Vec<String> = assertions(controller, index).map(spell).collect();
            let name = self.name(Source::Line(line));
            if cases.is_empty() {
                emit!(self.text, "  {name} <= '0';");
            } else {
                emit!(self.text, "  {name} <= '1' when {} else '0';", cases.join(" or "));
            }
        }
    }

    /// Writes a functional unit: its two multiplexers, and the choice among its operations.
    fn unit(&mut self, id: UnitId) {
        let unit = &self.view.data_path[id];
        self.text.push('\n');
        let left = self.mux(Sink::Operand(id, 0));
        let right = self.mux(Sink::Operand(id, 1));
        let results: Vec<String> = unit
            .operations
            .iter()
            .map(|&operation| result(operation, &left, &right, unit.width()))
            .collect();
        self.assign_choice(&identifier(&unit.name), &unit.selects, &results);
    }

    fn registers(&mut self) {
        let data_path = self.view.data_path;
        let clock = self.name(Source::Input(data_path.clock));
        for id in data_path.register_ids() {
            self.text.push('\n');
            let data = self.mux(Sink::Register(id));
            let name = self.name(Source::Register(id));
            emit!(self.text, "  {name} <= {data} when rising_edge({clock});");
        }
    }

    fn outputs(&mut self) {
        self.text.push('\n');
        for (id, wiring) in &self.view.data_path.outputs {
            let port = &self.view.netlist[*id];
            let value = if port.range.is_some() {
                format!("std_logic_vector({})", self.word(wiring))
            } else {
                self.bit(wiring[0])
            };
            emit!(self.text, "  {} <= {value};", identifier(&port.name));
        }
    }

    /// Writes a multiplexer, and returns the identifier of its output.
    fn mux(&mut self, sink: Sink) -> String {
        let mux = &self.view.data_path[sink];
        let name = identifier(self.view.mux_name(sink));
        let inputs: Vec<String> = mux.inputs.iter().map(|input| self.word(input)).collect();
        self.assign_choice(&name, &mux.selects, &inputs);
        name
    }

    /// Assigns one of several options. Each line selects an option after the first, the default.
    fn assign_choice(&mut self, target: &str, lines: &[LineId], options: &[String]) {
        let mut chain = String::new();
        for (&line, option) in lines.iter().zip(&options[1..]) {
            chain += &format!("{option} when {} = '1'\n    else ", self.name(Source::Line(line)));
        }
        emit!(self.text, "  {target} <= {chain}{};", options[0]);
    }
}

// Expressions.
impl Writer<'_> {
    fn name(&self, source: Source) -> String {
        identifier(self.view.name(source))
    }

    /// A bit as an expression of type `std_logic`.
    fn bit(&self, bit: Bit<Source>) -> String {
        match bit {
            Bit::Constant(high) => format!("'{}'", u8::from(high)),
            Bit::Of { inverted: true, .. } => format!("(not {})", self.bit(bit ^ true)),
            Bit::Of { source, index, .. } => match self.view.index(source, index.into()) {
                Some(index) => format!("{}({index})", self.name(source)),
                None => self.name(source),
            },
        }
    }

    /// Whether a bit is 1, as an expression of type `boolean`.
    fn is_high(&self, bit: Bit<Source>) -> String {
        match bit {
            Bit::Constant(high) => high.to_string(),
            Bit::Of { inverted: false, .. } => format!("{} = '1'", self.bit(bit)),
            Bit::Of { inverted: true, .. } => format!("{} = '0'", self.bit(bit ^ true)),
        }
    }

    /// A word as an expression of type `unsigned`.
    fn word(&self, bits: &[Bit<Source>]) -> String {
        let spell = |term| match term {
            Term::Constant(digits) => format!("unsigned'(\"{digits}\")"),
            Term::Slice(slice) if slice.inverted => format!("(not {})", self.slice(&slice)),
            Term::Slice(slice) => self.slice(&slice),
        };
        let terms: Vec<String> = split_into_terms(bits).into_iter().map(spell).collect();
        terms.join(" & ")
    }

    /// The bits of a slice, without any inversion, as an expression of type `unsigned`.
    fn slice(&self, slice: &Slice) -> String {
        let source = slice.source;
        let name = self.name(source);
        let Some((left, right)) = self.view.bounds(slice) else {
            return format!("unsigned'(0 => {name})");
        };

        let selected = if self.view.is_whole(slice) {
            name
        } else {
            // A slice must run in its source's direction, even if it is a single bit.
            let ascends = self.view.index(source, 0) > self.view.index(source, 1);
            format!("{name}({left} {} {right})", if ascends { "to" } else { "downto" })
        };
        match source {
            Source::Input(_) => format!("unsigned({selected})"),
            _ => selected,
        }
    }
}

/// The result of an operation on the words `a` and `b`, as an `unsigned` of this width.
fn result(operation: Operation, a: &str, b: &str, width: usize) -> String {
    match operation {
        Operation::Add => format!("{a} + {b}"),
        Operation::Sub => format!("{a} - {b}"),
        Operation::Mul => format!("resize({a} * {b}, {width})"),
        Operation::Div => format!("dft_div({a}, {b})"),
        Operation::Rem => format!("dft_rem({a}, {b})"),
        Operation::And => format!("{a} and {b}"),
        Operation::Or => format!("{a} or {b}"),
        Operation::Xor => format!("{a} xor {b}"),
        Operation::Shl => format!("shift_left({a}, dft_places({b}))"),
        Operation::Shr => format!("shift_right({a}, dft_places({b}))"),
        Operation::Sra => format!("unsigned(shift_right(signed({a}), dft_places({b})))"),
        Operation::Less => format!("dft_flag({a} < {b}, {width})"),
        Operation::SignedLess => format!("dft_flag(signed({a}) < signed({b}), {width})"),
        Operation::Equal => format!("dft_flag({a} = {b}, {width})"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_vhdl_forbids_becomes_an_extended_identifier() {
        assert_eq!(identifier("sum_1"), "sum_1");
        for name in ["Signal", "a__b", "a_", "_a"] {
            assert_eq!(identifier(name), format!("\\{name}\\"));
        }
    }
}
