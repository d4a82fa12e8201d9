//! Parses an AIGER file into its literals and symbols.
//!
//! A file has a header with the counts, then the inputs, the latches, the outputs and the ANDs, and
//! last any symbols and comments. A binary file numbers its variables in that order. So it leaves
//! out each literal that defines a variable, and it packs the ANDs into bytes.

use bistro_ir::{Error, Result};

use crate::limits;
use crate::names::printable;
use crate::source::utf8_or_latin1;

/// The bit of a byte that says that more bytes of a packed number follow.
const CONTINUATION_BIT: u8 = 0x80;
/// The bits of a packed number that each byte holds.
const BITS_PER_BYTE: usize = 7;

/// Whether a file starts with the header of binary AIGER.
pub(crate) fn is_binary(bytes: &[u8]) -> bool {
    matches!(bytes, [b'a', b'i', b'g', b' ', b'0'..=b'9', ..])
}

/// An input, an output, or the output of a latch. Only these can have a symbol.
pub(super) struct Terminal {
    pub(super) literal: u32,
    /// The name that the file's symbol table gives it.
    pub(super) symbol: Option<String>,
    pub(super) line: usize,
}

/// A flip-flop on the implied clock.
pub(super) struct Latch {
    pub(super) state: Terminal,
    /// The literal of the next state.
    pub(super) next: u32,
    /// The power-up value.
    pub(super) initial: Option<bool>,
}

/// An AND gate, as three literals.
pub(super) struct And {
    pub(super) output: u32,
    pub(super) inputs: [u32; 2],
    pub(super) line: usize,
}

/// The contents of an AIGER file. Its literals have not been checked.
#[derive(Default)]
pub(super) struct Graph {
    pub(super) inputs: Vec<Terminal>,
    pub(super) latches: Vec<Latch>,
    /// The outputs, then the bad-state properties, which Bistro treats as outputs.
    pub(super) outputs: Vec<Terminal>,
    pub(super) ands: Vec<And>,
}

impl Graph {
    pub(super) fn parse(bytes: &[u8]) -> Result<Self> {
        let mut parser =
            Parser { rest: bytes, line: 0, is_binary: is_binary(bytes), graph: Self::default() };
        parser.file().map_err(|error| error.at_line(parser.line.max(1)))?;
        Ok(parser.graph)
    }

    /// The terminal that a symbol's key names: `i3` is input 3, and `l`, `o` and `b` are likewise.
    fn terminal_mut(&mut self, key: &str, header: &Header) -> Option<&mut Terminal> {
        let index: usize = key.get(1..)?.parse().ok()?;
        let (outputs, bad_states) = self.outputs.split_at_mut(header.outputs as usize);
        match key.as_bytes()[0] {
            b'i' => self.inputs.get_mut(index),
            b'l' => self.latches.get_mut(index).map(|latch| &mut latch.state),
            b'o' => outputs.get_mut(index),
            b'b' => bad_states.get_mut(index),
            _ => None,
        }
    }
}

/// The counts in the first line of a file.
struct Header {
    inputs: u32,
    latches: u32,
    outputs: u32,
    ands: u32,
    bad_states: u32,
}

struct Parser<'a> {
    rest: &'a [u8],
    /// The last line that was taken. The packed ANDs of a binary file count as no lines.
    line: usize,
    is_binary: bool,
    graph: Graph,
}

fn damaged(cause: impl Into<String>) -> Error {
    Error::syntax(cause).remedy("make the AIGER file again, and copy a binary one byte for byte")
}

fn cut_short() -> Error {
    damaged("the file ends before all that its header promises")
}

impl<'a> Parser<'a> {
    fn file(&mut self) -> Result<()> {
        let header = self.header()?;

        // The literal that each next variable has in a binary file. Variable 0 is the constant.
        let mut last_literal = 0;
        let mut next_literal = || {
            last_literal += 2;
            last_literal
        };
        for _ in 0..header.inputs {
            self.input(next_literal())?;
        }
        for _ in 0..header.latches {
            self.latch(next_literal())?;
        }
        for _ in 0..header.outputs + header.bad_states {
            let [literal] = self.line_of_exactly()?;
            self.graph.outputs.push(self.terminal(literal));
        }
        for _ in 0..header.ands {
            self.and(next_literal())?;
        }
        self.symbols(&header)
    }

    /// Reads the first line, and checks its counts against the limits.
    fn header(&mut self) -> Result<Header> {
        let [b'a', b'a' | b'i', b'g', rest @ ..] = self.rest else {
            return Err(damaged("the file starts with neither `aag` nor `aig`"));
        };
        self.rest = rest;
        let counts = self.line_of_numbers()?;
        let [variables, inputs, latches, outputs, ands, ref properties @ ..] = counts[..] else {
            return Err(damaged("the header has fewer than five numbers"));
        };

        // The optional counts are of bad states, constraints, justice and fairness properties.
        let bad_states = properties.first().copied().unwrap_or(0);
        if properties.iter().skip(1).any(|&count| count > 0) {
            return Err(Error::unsupported("the file has constraints or liveness properties")
                .remedy("give the circuit without them"));
        }

        let port_bits = inputs.saturating_add(outputs).saturating_add(bad_states);
        limits::PORT_BITS.check(port_bits as usize)?;
        limits::CELLS.check(latches.saturating_add(ands) as usize)?;
        if self.is_binary && variables != inputs + latches + ands {
            return Err(damaged("the numbers in the header do not add up"));
        }
        Ok(Header { inputs, latches, outputs, ands, bad_states })
    }

    fn terminal(&self, literal: u32) -> Terminal {
        Terminal { literal, symbol: None, line: self.line }
    }

    /// Reads an input. `implied_literal` is its literal if the file is binary.
    fn input(&mut self, implied_literal: u32) -> Result<()> {
        let [literal] = if self.is_binary { [implied_literal] } else { self.line_of_exactly()? };
        self.graph.inputs.push(self.terminal(literal));
        Ok(())
    }

    /// Reads a latch. `implied_literal` is its output if the file is binary.
    fn latch(&mut self, implied_literal: u32) -> Result<()> {
        let mut numbers = self.line_of_numbers()?;
        if self.is_binary {
            numbers.insert(0, implied_literal);
        }
        // The power-up value is 0 unless it is given. The latch's own literal means no value.
        let initial = match numbers[..] {
            [_, _] | [_, _, 0] => Some(false),
            [_, _, 1] => Some(true),
            [state, _, initial] if initial == state => None,
            _ => return Err(damaged("this is not the line of a latch")),
        };
        let state = self.terminal(numbers[0]);
        self.graph.latches.push(Latch { state, next: numbers[1], initial });
        Ok(())
    }

    /// Reads an AND. `implied_literal` is its output if the file is binary.
    fn and(&mut self, implied_literal: u32) -> Result<()> {
        let [output, first, second] = if self.is_binary {
            let first = self.packed_literal_below(implied_literal)?;
            let second = self.packed_literal_below(first)?;
            [implied_literal, first, second]
        } else {
            self.line_of_exactly()?
        };
        self.graph.ands.push(And { output, inputs: [first, second], line: self.line });
        Ok(())
    }

    /// Reads a literal that is stored as its distance below another, lowest bits first.
    fn packed_literal_below(&mut self, literal: u32) -> Result<u32> {
        let mut distance = 0u64;
        for shift in (0..u32::BITS).step_by(BITS_PER_BYTE) {
            let byte = *self.rest.split_off_first().ok_or_else(cut_short)?;
            distance |= u64::from(byte & !CONTINUATION_BIT) << shift;
            if byte & CONTINUATION_BIT == 0 && distance <= literal.into() {
                return Ok(literal - distance as u32);
            }
        }
        Err(damaged("an AND gate reads a literal that cannot exist"))
    }

    /// Reads lines such as `i0 reset`, up to the comments or the end of the file.
    fn symbols(&mut self, header: &Header) -> Result<()> {
        while let Some(line) = self.next_line() {
            let line = utf8_or_latin1(line);
            let (key, name) = line.split_once([' ', '\t']).unwrap_or((&line, ""));
            // A line `c` starts the comments. ABC puts binary data straight after that letter.
            if key.starts_with('c') {
                break;
            }
            let Some(terminal) = self.graph.terminal_mut(key, header) else {
                return Err(damaged("this is neither a symbol nor a comment"));
            };
            terminal.symbol = Some(printable(name.trim())).filter(|name| !name.is_empty());
        }
        Ok(())
    }

    /// Takes the next line that is not blank.
    fn next_line(&mut self) -> Option<&'a [u8]> {
        while !self.rest.is_empty() {
            let newline = self.rest.iter().position(|&byte| byte == b'\n');
            let length = newline.map_or(self.rest.len(), |newline| newline + 1);
            let line = self.rest.split_off(..length)?.trim_ascii();
            self.line += 1;
            if !line.is_empty() {
                return Some(line);
            }
        }
        None
    }

    fn line_of_numbers(&mut self) -> Result<Vec<u32>> {
        let line = utf8_or_latin1(self.next_line().ok_or_else(cut_short)?);
        let numbers: Result<_, _> = line.split_whitespace().map(str::parse).collect();
        numbers.map_err(|_| damaged("expected only numbers below 2^32 on this line"))
    }

    /// Takes a line that must hold exactly `N` numbers.
    fn line_of_exactly<const N: usize>(&mut self) -> Result<[u32; N]> {
        let numbers = self.line_of_numbers()?;
        let count = numbers.len();
        numbers.try_into().map_err(|_| {
            damaged(format!("this line has {count} numbers, where the header calls for {N}"))
        })
    }
}
