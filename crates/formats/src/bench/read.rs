//! Reads `.bench` gate for gate, so that its fault counts match those of other tools.

use bistro_ir::{Design, Direction, Error, GateKind, Net, NetId, Port, Result};
use rustc_hash::FxHashSet;

use super::net_table::NetTable;
use super::scanner::Scanner;
use crate::draft::{Cover, Draft, Undriven};
use crate::limits;
use crate::names::check_name;
use crate::options::Context;
use crate::warnings::Warnings;

/// The typical length of a line. It gives a guess at the number of nets, to size the tables.
const BYTES_PER_NET: usize = 24;
/// The largest such guess. It keeps a file of comments from reserving much memory.
const MOST_NETS_GUESSED: usize = 1 << 20;

/// The rows of a truth table that one hexadecimal digit holds.
const ROWS_PER_DIGIT: usize = 4;

/// What the word after `=` stands for.
#[derive(Clone, Copy)]
enum Function {
    Gate(GateKind),
    FlipFlop,
    /// ABC's `DFFRSE`, a flip-flop with four more pins that ABC always ties to `gnd`.
    AbcFlipFlop,
    Mux,
    /// A gate that is given by its truth table, as in `y = LUT 0x8 (a, b)`.
    Lut,
}

/// The words that may follow `=`, in any case. They are searched in order, so common ones lead.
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

impl Function {
    fn named(word: &str) -> Result<Self> {
        match FUNCTIONS.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)) {
            Some(&(_, function)) => Ok(function),
            None => Err(Error::syntax(format!("`{}` is not a kind of gate", word.escape_debug()))
                .remedy("use AND, NAND, OR, NOR, XOR, XNOR, NOT, BUFF, DFF, LUT, vdd or gnd")),
        }
    }
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    draft: Draft,
    nets: NetTable<'a>,
    inputs: FxHashSet<NetId>,
    /// The names between the parentheses of the current statement.
    operands: Vec<&'a str>,
}

/// Reads a `.bench` file.
pub(crate) fn read(text: &str, context: &mut Context) -> Result<Design> {
    let guessed_nets = (text.len() / BYTES_PER_NET).min(MOST_NETS_GUESSED);
    let mut reader = Reader {
        scanner: Scanner::new(text),
        draft: Draft::new(&context.default_name, &context.options.library),
        nets: NetTable::with_capacity(guessed_nets),
        inputs: FxHashSet::default(),
        operands: Vec::new(),
    };
    reader.draft.design.netlist.reserve(guessed_nets);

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
    Error::syntax(cause).remedy("a line is `INPUT(a)`, `OUTPUT(y)` or like `y = NAND(a, b)`")
}

impl<'a> Reader<'a> {
    /// Reads a declaration of ports, or a gate.
    fn statement(&mut self, warnings: &mut Warnings) -> Result<()> {
        let first = self.scanner.word().ok_or_else(|| malformed("the line starts with no name"))?;
        if self.scanner.eat(b'=') {
            self.gate(first, warnings)
        } else if first.eq_ignore_ascii_case("INPUT") {
            self.ports(Direction::Input)
        } else if first.eq_ignore_ascii_case("OUTPUT") {
            self.ports(Direction::Output)
        } else {
            Err(malformed(format!("expected `=` after `{}`", first.escape_debug())))
        }
    }

    /// Reads what follows `INPUT` or `OUTPUT`.
    fn ports(&mut self, direction: Direction) -> Result<()> {
        self.read_operands()?;
        if self.operands.is_empty() {
            return Err(malformed("expected the name of a port in parentheses"));
        }
        for index in 0..self.operands.len() {
            let name = self.operands[index];
            let net = self.net(name)?;
            if direction == Direction::Input && !self.inputs.insert(net) {
                return Err(Error::invalid(format!("input `{name}` is declared twice"))
                    .remedy("remove one of the declarations"));
            }
            self.draft.add_port(Port::new(name, direction, net));
        }
        Ok(())
    }

    /// Reads what follows the `=` of a gate or a flip-flop.
    fn gate(&mut self, output_name: &'a str, warnings: &mut Warnings) -> Result<()> {
        let output = self.net(output_name)?;
        let keyword = self.scanner.word().ok_or_else(|| malformed("expected a gate after `=`"))?;
        let function = Function::named(keyword)?;
        let table = if let Function::Lut = function { self.scanner.word() } else { None };
        self.read_operands()?;
        if let Function::AbcFlipFlop = function {
            self.drop_grounded_controls()?;
        }

        match function {
            Function::Gate(kind) => {
                let inputs = self.operand_nets(keyword, kind.arity())?;
                self.draft.add_gate(kind, inputs, output);
            }
            Function::FlipFlop | Function::AbcFlipFlop => {
                let data = self.operand_nets(keyword, Some(1))?[0];
                self.draft.add_flip_flop(data, output, None);
            }
            Function::Mux => {
                let inputs = self.operand_nets(keyword, Some(3))?;
                warnings.warn("multiplexers read that way", self.draft.line, || {
                    "tools differ on MUX(s, a, b); it is read as ABC does, `a` when `s` is 1".into()
                });
                // A generic multiplexer has the input for a select of 0 first.
                self.draft.add_gate(GateKind::Mux, [inputs[0], inputs[2], inputs[1]], output);
            }
            Function::Lut => {
                let inputs = self.operand_nets(keyword, Some(self.operands.len()))?;
                let cover = lut_cover(table.unwrap_or_default(), inputs.len())?;
                let last_gate = self.draft.lower_cover(&cover, &inputs, output);
                self.draft.add_cell(last_gate);
            }
        }
        Ok(())
    }

    /// Reads the names in parentheses into `operands`. The list may be absent, or span lines.
    fn read_operands(&mut self) -> Result<()> {
        self.operands.clear();
        if !self.scanner.eat(b'(') {
            return Ok(());
        }
        loop {
            if let Some(name) = self.scanner.word() {
                self.operands.push(name);
            }
            match self.scanner.peek() {
                // These two marks show that the next statement has begun.
                None | Some(b'(' | b'=') => return Err(malformed("a `)` is missing")),
                Some(delimiter @ (b',' | b'\n' | b')')) => {
                    self.scanner.eat(delimiter);
                    if delimiter == b')' {
                        return Ok(());
                    }
                }
                // Only a space separates the next name from the last.
                Some(_) => {}
            }
        }
    }

    /// Checks that every operand of a `DFFRSE` but its data is `gnd`, and drops those operands.
    fn drop_grounded_controls(&mut self) -> Result<()> {
        if self.operands.iter().skip(1).any(|pin| !pin.eq_ignore_ascii_case("gnd")) {
            return Err(Error::unsupported("a DFFRSE has a control pin that is not `gnd`")
                .remedy("give the design as Verilog or BLIF"));
        }
        self.operands.truncate(1);
        Ok(())
    }

    /// The nets of the operands. There must be `arity` of them, or at least one if that is `None`.
    fn operand_nets(&mut self, keyword: &str, arity: Option<usize>) -> Result<Vec<NetId>> {
        let count = self.operands.len();
        if arity.map_or(count == 0, |arity| arity != count) {
            let wanted = arity.map_or("at least 1".into(), |arity| arity.to_string());
            let cause = format!("this {keyword} has {count} inputs, but takes {wanted}");
            return Err(malformed(cause));
        }
        let mut nets = Vec::with_capacity(count);
        for index in 0..count {
            nets.push(self.net(self.operands[index])?);
        }
        Ok(nets)
    }

    /// The net with this name, which is made on first use.
    #[inline]
    fn net(&mut self, name: &'a str) -> Result<NetId> {
        self.nets.get_or_add(name, || {
            check_name(name)?;
            Ok(self.draft.add_net(Net::new(name)))
        })
    }

    /// Makes constants of the nets `vdd` and `gnd`, if the file uses them without driving them.
    fn tie_supplies(&mut self) {
        use GateKind::{One, Zero};
        for (name, kind) in [("gnd", Zero), ("GND", Zero), ("vdd", One), ("VDD", One)] {
            if let Some(net) = self.nets.get(name)
                && !self.draft.is_driven(net)
            {
                self.draft.add_gate(kind, [], net);
            }
        }
    }
}

/// The cover of a `LUT`. Its truth table is a hexadecimal number, whose lowest bit is row 0.
fn lut_cover(table: &str, inputs: usize) -> Result<Cover> {
    const REMEDY: &str = "write it like `y = LUT 0x8 (a, b)`, with one bit for each row";
    limits::LUT_INPUTS.check(inputs)?;
    let digits = hexadecimal_digits(table)
        .ok_or_else(|| Error::syntax("the LUT has no truth table").remedy(REMEDY))?;
    let value = |row: usize| {
        let digit = digits.get(row / ROWS_PER_DIGIT);
        digit.is_some_and(|digit| digit >> (row % ROWS_PER_DIGIT) & 1 == 1)
    };

    // No bit may be set past the last row, unless it repeats a short table to fill one digit.
    let rows = 1 << inputs;
    let repeats_table = |row: usize| row < ROWS_PER_DIGIT && value(row % rows);
    if (rows..digits.len() * ROWS_PER_DIGIT).any(|row| value(row) && !repeats_table(row)) {
        let cause = format!("the truth table is too long for {inputs} inputs");
        return Err(Error::invalid(cause).remedy(REMEDY));
    }
    Ok(Cover::from_truth_table(inputs, value))
}

/// The digits of a number such as `0x8f`, least significant first.
fn hexadecimal_digits(text: &str) -> Option<Vec<u32>> {
    let digits = text.strip_prefix("0x").or(text.strip_prefix("0X"))?;
    if digits.is_empty() {
        return None;
    }
    digits.chars().rev().map(|digit| digit.to_digit(16)).collect()
}
