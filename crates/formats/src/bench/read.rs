//! Reads `.bench`, gate for gate.

use bistro_ir::{Design, Direction, Error, GateKind, Net, NetId, Port, Result};
use rustc_hash::FxHashSet;

use super::names::Names;
use super::scanner::Scanner;
use crate::draft::{Cover, Draft, Undriven, check_name};
use crate::limits;
use crate::read::Context;
use crate::warnings::Warnings;

/// A guess at the length of a line, to size the table of names.
const BYTES_A_NET: usize = 24;
const MOST_NETS_GUESSED: usize = 1 << 20;

#[derive(Clone, Copy)]
enum Function {
    Gate(GateKind),
    FlipFlop,
    /// ABC's flip-flop with four more pins, which it always ties to `gnd`.
    AbcFlipFlop,
    Mux,
    Lut,
}

const FUNCTIONS: [(&str, Function); 16] = [
    ("NAND", Function::Gate(GateKind::Nand)),
    ("NOT", Function::Gate(GateKind::Not)),
    ("AND", Function::Gate(GateKind::And)),
    ("OR", Function::Gate(GateKind::Or)),
    ("NOR", Function::Gate(GateKind::Nor)),
    ("DFF", Function::FlipFlop),
    ("BUFF", Function::Gate(GateKind::Buf)),
    ("BUF", Function::Gate(GateKind::Buf)),
    ("XOR", Function::Gate(GateKind::Xor)),
    ("XNOR", Function::Gate(GateKind::Xnor)),
    ("INV", Function::Gate(GateKind::Not)),
    ("GND", Function::Gate(GateKind::Zero)),
    ("VDD", Function::Gate(GateKind::One)),
    ("LUT", Function::Lut),
    ("MUX", Function::Mux),
    ("DFFRSE", Function::AbcFlipFlop),
];

struct Reader<'a> {
    scanner: Scanner<'a>,
    draft: Draft,
    nets: Names<'a>,
    inputs: FxHashSet<NetId>,
    /// The names between the parentheses of the current line.
    operands: Vec<&'a str>,
}

pub(crate) fn read(text: &str, context: &mut Context) -> Result<Design> {
    let capacity = (text.len() / BYTES_A_NET).min(MOST_NETS_GUESSED);
    let mut reader = Reader {
        scanner: Scanner::new(text),
        draft: Draft::new(&context.name, &context.options.library),
        nets: Names::with_capacity(capacity),
        inputs: FxHashSet::default(),
        operands: Vec::new(),
    };
    reader.draft.design.netlist.reserve(capacity);
    while reader.scanner.peek().is_some() {
        if !reader.scanner.eat(b'\n') {
            let line = reader.scanner.line;
            reader.draft.line = line;
            reader.statement(&mut context.warnings).map_err(|error| error.at_line(line))?;
        }
    }
    reader.tie_supplies();
    reader.draft.finish(Undriven::Refused, &mut context.warnings)
}

fn malformed(cause: impl Into<String>) -> Error {
    Error::new(cause).remedy("a line is `INPUT(a)`, `OUTPUT(y)` or like `y = NAND(a, b)`")
}

impl<'a> Reader<'a> {
    fn statement(&mut self, warnings: &mut Warnings) -> Result<()> {
        let first = self.scanner.word().ok_or_else(|| malformed("the line starts with no name"))?;
        if self.scanner.eat(b'=') {
            self.assignment(first, warnings)
        } else if first.eq_ignore_ascii_case("INPUT") {
            self.ports(Direction::Input)
        } else if first.eq_ignore_ascii_case("OUTPUT") {
            self.ports(Direction::Output)
        } else {
            Err(malformed(format!("expected `=` after `{}`", first.escape_debug())))
        }
    }

    fn ports(&mut self, direction: Direction) -> Result<()> {
        self.read_operands()?;
        if self.operands.is_empty() {
            return Err(malformed("expected the name of a port in parentheses"));
        }
        for index in 0..self.operands.len() {
            let name = self.operands[index];
            let net = self.net(name)?;
            if direction == Direction::Input && !self.inputs.insert(net) {
                return Err(Error::new(format!("input `{name}` is declared twice"))
                    .remedy("remove one of the declarations"));
            }
            self.draft.port(Port::new(name, direction, net));
        }
        Ok(())
    }

    fn assignment(&mut self, name: &'a str, warnings: &mut Warnings) -> Result<()> {
        let output = self.net(name)?;
        let word = self.scanner.word().ok_or_else(|| malformed("expected a gate after `=`"))?;
        let known = FUNCTIONS.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
        let Some(&(_, function)) = known else {
            return Err(Error::new(format!("`{}` is not a kind of gate", word.escape_debug()))
                .remedy("use AND, NAND, OR, NOR, XOR, XNOR, NOT, BUFF, DFF, LUT, vdd or gnd"));
        };
        let table = if let Function::Lut = function { self.scanner.word() } else { None };
        self.read_operands()?;
        match function {
            Function::Gate(kind) => {
                let inputs = self.input_nets(word, kind.arity())?;
                self.draft.gate(kind, inputs, output);
            }
            Function::FlipFlop | Function::AbcFlipFlop => {
                if let (Function::AbcFlipFlop, [_, rest @ ..]) = (function, &self.operands[..]) {
                    if rest.iter().any(|pin| !pin.eq_ignore_ascii_case("gnd")) {
                        return Err(Error::new("a DFFRSE has a control pin that is not `gnd`")
                            .remedy("give the design as Verilog or BLIF"));
                    }
                    self.operands.truncate(1);
                }
                let data = self.input_nets(word, Some(1))?[0];
                self.draft.flip_flop(data, output, None);
            }
            Function::Mux => {
                let inputs = self.input_nets(word, Some(3))?;
                warnings.warn("multiplexers read that way", self.draft.line, || {
                    "tools differ on MUX(s, a, b); it is read as ABC does, `a` when `s` is 1".into()
                });
                self.draft.gate(GateKind::Mux, [inputs[0], inputs[2], inputs[1]], output);
            }
            Function::Lut => {
                let inputs = self.input_nets(word, Some(self.operands.len()))?;
                let cover = lut(table.unwrap_or_default(), inputs.len())?;
                let gate = self.draft.cover(&cover, &inputs, output);
                self.draft.cell(gate);
            }
        }
        Ok(())
    }

    /// Reads the list in parentheses, if there is one. It may go on over several lines.
    fn read_operands(&mut self) -> Result<()> {
        self.operands.clear();
        if !self.scanner.eat(b'(') {
            return Ok(());
        }
        loop {
            self.operands.extend(self.scanner.word());
            match self.scanner.peek() {
                None | Some(b'(' | b'=') => return Err(malformed("a `)` is missing")),
                Some(byte @ (b',' | b'\n' | b')')) => {
                    self.scanner.eat(byte);
                    if byte == b')' {
                        return Ok(());
                    }
                }
                Some(_) => {}
            }
        }
    }

    fn input_nets(&mut self, gate: &str, arity: Option<usize>) -> Result<Vec<NetId>> {
        let count = self.operands.len();
        if arity.map_or(count == 0, |arity| arity != count) {
            let wanted = arity.map_or("at least 1".into(), |arity| arity.to_string());
            return Err(malformed(format!("this {gate} has {count} inputs, but takes {wanted}")));
        }
        let mut nets = Vec::with_capacity(count);
        for index in 0..count {
            nets.push(self.net(self.operands[index])?);
        }
        Ok(nets)
    }

    #[inline]
    fn net(&mut self, name: &'a str) -> Result<NetId> {
        self.nets.get_or_add(name, || check_name(name).map(|()| self.draft.net(Net::new(name))))
    }

    /// `vdd` and `gnd` are constants, unless the file drives them.
    fn tie_supplies(&mut self) {
        use GateKind::{One, Zero};
        for (name, kind) in [("gnd", Zero), ("GND", Zero), ("vdd", One), ("VDD", One)] {
            if let Some(net) = self.nets.get(name).filter(|&net| !self.draft.is_driven(net)) {
                self.draft.gate(kind, [], net);
            }
        }
    }
}

/// The cover of a hexadecimal truth table.
fn lut(table: &str, inputs: usize) -> Result<Cover> {
    limits::LUT_INPUTS.check(inputs)?;
    let hex = table.strip_prefix("0x").or(table.strip_prefix("0X")).filter(|hex| !hex.is_empty());
    let digits: Option<Vec<u32>> =
        hex.and_then(|hex| hex.chars().rev().map(|digit| digit.to_digit(16)).collect());
    let remedy = "write it like `y = LUT 0x8 (a, b)`, with one bit for each row";
    let digits = digits.ok_or_else(|| Error::new("the LUT has no truth table").remedy(remedy))?;
    let value = |row: usize| digits.get(row / 4).is_some_and(|digit| digit >> (row % 4) & 1 == 1);
    // A table shorter than a digit may be repeated to fill it.
    let rows = 1 << inputs;
    if (rows..digits.len() * 4).any(|row| value(row) && (row >= 4 || !value(row % rows))) {
        let cause = format!("the truth table is too long for {inputs} inputs");
        return Err(Error::new(cause).remedy(remedy));
    }
    Ok(Cover::of_table(inputs, value))
}
