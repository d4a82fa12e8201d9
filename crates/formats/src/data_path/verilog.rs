//! Writes a data path as register-level Verilog.
//!
//! The module has the declarations, then each controller, each functional unit, one `always` block
//! for all the registers, and the outputs. A multiplexer is a chain of `?:` on its control lines.

use bistro_ir::data_path::{Bit, Controller, LineId, Operation, Sink, Source, UnitId};
use bistro_ir::{Design, Direction, Port, Result};

use super::view::{Assertion, Slice, Term, View, assertions, split_into_terms, tested_bit};
use crate::text::emit;
use crate::verilog::{bounds, identifier};

/// Renders the data path of a synthesised design as one register-level Verilog module.
///
/// The module has the same ports as the gates that synthesis made, and behaves as they do in every
/// clock cycle. It shows no test hardware.
pub fn write_rtl_verilog(design: &Design) -> Result<String> {
    let view = View::new(design)?;
    let data_path = view.data_path;
    let mut writer = Writer { view, text: String::new() };

    writer.header();
    writer.declarations();
    for controller in &data_path.controllers {
        writer.state_register(controller);
        writer.control_lines(controller);
    }
    for unit in data_path.unit_ids() {
        writer.unit(unit);
    }
    writer.registers();
    writer.outputs();
    Ok(writer.text + "endmodule\n")
}

struct Writer<'a> {
    view: View<'a>,
    text: String,
}

// The parts of the module.
impl Writer<'_> {
    fn header(&mut self) {
        let declare = |port: &Port| {
            let direction = if port.direction == Direction::Input { "input" } else { "output" };
            format!("  {direction} {}{}", bounds(port.range), identifier(&port.name))
        };
        let ports: Vec<String> = self.view.ports().map(declare).collect();
        emit!(self.text, "module {} (", identifier(&self.view.netlist.name));
        emit!(self.text, "{}", ports.join(",\n"));
        emit!(self.text, ");");
    }

    /// Declares the registers, each with a comment of the values that it holds, and the wires.
    fn declarations(&mut self) {
        let data_path = self.view.data_path;
        for register in &data_path.registers {
            let top_bit = register.nets.len() - 1;
            let name = identifier(&register.name);
            let values = register.values.join(", ");
            emit!(self.text, "  reg [{top_bit}:0] {name}; // {}", values.escape_debug());
        }
        for unit in &data_path.units {
            emit!(self.text, "  wire [{}:0] {};", unit.width() - 1, identifier(&unit.name));
        }
        for line in &data_path.lines {
            emit!(self.text, "  wire {};", identifier(&line.name));
        }
    }

    /// Writes a controller's state codes, its state register and its transitions.
    fn state_register(&mut self, controller: &Controller) {
        let register = identifier(&controller.name);
        let states: Vec<_> =
            controller.states.iter().map(|state| identifier(&state.name)).collect();
        let codes: Vec<String> =
            states.iter().enumerate().map(|(code, name)| format!("{name} = {code}")).collect();
        let top_bit = (states.len() - 1).max(1).ilog2();
        emit!(self.text, "\n  localparam {};", codes.join(", "));
        emit!(self.text, "  reg [{top_bit}:0] {register};");

        let clock = self.name(Source::Input(self.view.data_path.clock));
        let reset = self.name(Source::Input(self.view.data_path.reset));
        let first_state = &states[0];
        emit!(self.text, "  always @(posedge {clock})");
        emit!(self.text, "    if ({reset}) {register} <= {first_state};");
        emit!(self.text, "    else case ({register})");
        for (state, name) in controller.states.iter().zip(&states) {
            let target = |exit: usize| &states[state.exits[exit].to as usize];
            let next = match tested_bit(controller, state) {
                Some(bit) => format!("{} ? {} : {}", self.word(&[bit]), target(1), target(0)),
                None => target(0).to_string(),
            };
            emit!(self.text, "      {name}: {register} <= {next};");
        }
        emit!(self.text, "      default: {register} <= {first_state};");
        emit!(self.text, "    endcase");
    }

    /// Writes each of a controller's lines as the OR of the cases in which it is 1.
    fn control_lines(&mut self, controller: &Controller) {
        let register = identifier(&controller.name);
        for (index, &line) in controller.lines.iter().enumerate() {
            let spell = |Assertion { state, condition }| {
                let in_state = format!("{register} == {}", identifier(state));
                match condition {
                    Some(bit) => format!("{in_state} && {}", self.word(&[bit])),
                    None => in_state,
                }
            };
            let cases: Vec<String> = assertions(controller, index).map(spell).collect();
            let value = if cases.is_empty() { "1'b0".into() } else { cases.join(" || ") };
            let name = self.name(Source::Line(line));
            emit!(self.text, "  assign {name} = {value};");
        }
    }

    /// Writes a functional unit: a wire for each operand, and the choice among its operations.
    fn unit(&mut self, id: UnitId) {
        let unit = &self.view.data_path[id];
        self.text.push('\n');
        let left = self.operand(id, 0);
        let right = self.operand(id, 1);
        let results: Vec<String> =
            unit.operations.iter().map(|&operation| result(operation, &left, &right)).collect();
        let value = self.choice(&unit.selects, &results);
        emit!(self.text, "  assign {} = {value};", identifier(&unit.name));
    }

    /// Declares and drives the wire for operand 0 or 1 of a unit, and returns its identifier.
    fn operand(&mut self, unit: UnitId, side: usize) -> String {
        let sink = Sink::Operand(unit, side);
        let name = identifier(self.view.mux_name(sink)).into_owned();
        let top_bit = self.view.data_path[unit].operands[0].width() - 1;
        let value = self.mux(sink);
        emit!(self.text, "  wire [{top_bit}:0] {name} = {value};");
        name
    }

    fn registers(&mut self) {
        let data_path = self.view.data_path;
        let clock = self.name(Source::Input(data_path.clock));
        emit!(self.text, "\n  always @(posedge {clock}) begin");
        for id in data_path.register_ids() {
            let name = self.name(Source::Register(id));
            let value = self.mux(Sink::Register(id));
            emit!(self.text, "    {name} <= {value};");
        }
        emit!(self.text, "  end\n");
    }

    fn outputs(&mut self) {
        for (port, wiring) in &self.view.data_path.outputs {
            let name = identifier(&self.view.netlist[*port].name);
            let value = self.word(wiring);
            emit!(self.text, "  assign {name} = {value};");
        }
    }
}

// Expressions.
impl Writer<'_> {
    fn name(&self, source: Source) -> String {
        identifier(self.view.name(source)).into()
    }

    /// The output of a multiplexer.
    fn mux(&self, sink: Sink) -> String {
        let mux = &self.view.data_path[sink];
        let inputs: Vec<String> = mux.inputs.iter().map(|input| self.word(input)).collect();
        self.choice(&mux.selects, &inputs)
    }

    /// A choice among options. Each line selects an option after the first, which is the default.
    fn choice(&self, lines: &[LineId], options: &[String]) -> String {
        let mut chain = String::new();
        for (&line, option) in lines.iter().zip(&options[1..]) {
            chain += &format!("{} ? {option}\n      : ", self.name(Source::Line(line)));
        }
        chain + &options[0]
    }

    /// A word as a concatenation. Equal neighbours, as in a sign extension, become a replication.
    fn word(&self, bits: &[Bit<Source>]) -> String {
        let terms: Vec<String> =
            split_into_terms(bits).iter().map(|term| self.term(term)).collect();
        let replicate = |run: &[String]| match run {
            [term] => term.clone(),
            _ => format!("{{{}{{{}}}}}", run.len(), run[0]),
        };
        let runs: Vec<String> = terms.chunk_by(|a, b| a == b).map(replicate).collect();
        match &runs[..] {
            [only] => only.clone(),
            _ => format!("{{{}}}", runs.join(", ")),
        }
    }

    fn term(&self, term: &Term) -> String {
        match term {
            Term::Constant(digits) => {
                let value = u128::from_str_radix(digits, 2).unwrap_or(0);
                format!("{}'d{value}", digits.len())
            }
            Term::Slice(slice) => self.slice(slice),
        }
    }

    fn slice(&self, slice: &Slice) -> String {
        let inversion = if slice.inverted { "~" } else { "" };
        let selection = match self.view.bounds(slice) {
            None => String::new(),
            Some(_) if self.view.is_whole(slice) => String::new(),
            Some((left, right)) if left == right => format!("[{left}]"),
            Some((left, right)) => format!("[{left}:{right}]"),
        };
        format!("{inversion}{}{selection}", self.name(slice.source))
    }
}

/// The result of an operation on the unsigned words `a` and `b`.
fn result(operation: Operation, a: &str, b: &str) -> String {
    match operation {
        Operation::Add => format!("{a} + {b}"),
        Operation::Sub => format!("{a} - {b}"),
        Operation::Mul => format!("{a} * {b}"),
        // Verilog makes `x` of a division by zero. The gates give all ones, and the remainder `a`.
        Operation::Div => format!("({b} == 0 ? ~{b} : {a} / {b})"),
        Operation::Rem => format!("({b} == 0 ? {a} : {a} % {b})"),
        Operation::And => format!("{a} & {b}"),
        Operation::Or => format!("{a} | {b}"),
        Operation::Xor => format!("{a} ^ {b}"),
        Operation::Shl => format!("{a} << {b}"),
        Operation::Shr => format!("{a} >> {b}"),
        // Without `$unsigned`, an unsigned neighbour in a `?:` would make the shift a logical one.
        Operation::Sra => format!("$unsigned($signed({a}) >>> {b})"),
        Operation::Less => format!("{a} < {b}"),
        Operation::SignedLess => format!("$signed({a}) < $signed({b})"),
        Operation::Equal => format!("{a} == {b}"),
    }
}
