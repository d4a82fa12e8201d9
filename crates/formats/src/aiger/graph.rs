//! Parses an AIGER file into its literals and symbols.

use bistro_ir::{Error, Result};

use crate::draft::printable;
use crate::limits;
use crate::source::utf8_or_latin1;

/// An input, an output or the output of a latch.
pub(super) struct Terminal {
    pub(super) literal: u32,
    pub(super) symbol: Option<String>,
    pub(super) line: usize,
}

pub(super) struct Latch {
    pub(super) state: Terminal,
    pub(super) next: u32,
    pub(super) initial: Option<bool>,
}

pub(super) struct And {
    pub(super) output: u32,
    pub(super) inputs: [u32; 2],
    pub(super) line: usize,
}

#[derive(Default)]
pub(super) struct Graph {
    pub(super) inputs: Vec<Terminal>,
    pub(super) latches: Vec<Latch>,
    /// The outputs, then the bad-state properties.
    pub(super) outputs: Vec<Terminal>,
    pub(super) ands: Vec<And>,
}

struct Parser<'a> {
    rest: &'a [u8],
    line: usize,
    binary: bool,
    graph: Graph,
}

impl Graph {
    pub(super) fn parse(bytes: &[u8]) -> Result<Self> {
        let binary = super::is_binary(bytes);
        let mut parser = Parser { rest: bytes, line: 0, binary, graph: Self::default() };
        parser.file().map_err(|error| error.at_line(parser.line.max(1)))?;
        Ok(parser.graph)
    }
}

fn damaged(cause: &str) -> Error {
    Error::new(cause).remedy("make the AIGER file again, and copy a binary one byte for byte")
}

fn cut_short() -> Error {
    damaged("the file ends before all that its header promises")
}

impl<'a> Parser<'a> {
    fn file(&mut self) -> Result<()> {
        let [b'a', b'a' | b'i', b'g', rest @ ..] = self.rest else {
            return Err(damaged("the file starts with neither `aag` nor `aig`"));
        };
        self.rest = rest;
        let header = self.numbers()?;
        let [variables, inputs, latches, outputs, ands, ref properties @ ..] = header[..] else {
            return Err(damaged("the header has fewer than five numbers"));
        };
        if properties.iter().skip(1).any(|&count| count > 0) {
            return Err(Error::new("the file has constraints or liveness properties")
                .remedy("give the circuit without them"));
        }
        let all_outputs = outputs.saturating_add(properties.first().copied().unwrap_or(0));
        limits::PORT_BITS.check(inputs.saturating_add(all_outputs) as usize)?;
        limits::CELLS.check(latches.saturating_add(ands) as usize)?;
        if self.binary && variables != inputs + latches + ands {
            return Err(damaged("the numbers in the header do not add up"));
        }

        for index in 0..inputs {
            let literal = if self.binary { 2 * (index + 1) } else { self.exactly::<1>()?[0] };
            self.graph.inputs.push(self.terminal(literal));
        }
        (0..latches).try_for_each(|index| self.latch(2 * (inputs + index + 1)))?;
        for _ in 0..all_outputs {
            let [literal] = self.exactly()?;
            self.graph.outputs.push(self.terminal(literal));
        }
        (0..ands).try_for_each(|index| self.and(2 * (inputs + latches + index + 1)))?;
        self.symbols(outputs as usize)
    }

    fn terminal(&self, literal: u32) -> Terminal {
        Terminal { literal, symbol: None, line: self.line }
    }

    /// `implied` is the latch's literal in a binary file.
    fn latch(&mut self, implied: u32) -> Result<()> {
        let mut numbers = self.numbers()?;
        if self.binary {
            numbers.insert(0, implied);
        }
        let initial = match numbers[..] {
            [_, _] | [_, _, 0] => Some(false),
            [_, _, 1] => Some(true),
            [state, _, initial] if initial == state => None,
            _ => return Err(damaged("this is not the line of a latch")),
        };
        self.graph.latches.push(Latch {
            state: self.terminal(numbers[0]),
            next: numbers[1],
            initial,
        });
        Ok(())
    }

    /// `implied` is the gate's literal in a binary file.
    fn and(&mut self, implied: u32) -> Result<()> {
        let [output, first, second] = if self.binary {
            let first = self.below(implied)?;
            [implied, first, self.below(first)?]
        } else {
            self.exactly()?
        };
        self.graph.ands.push(And { output, inputs: [first, second], line: self.line });
        Ok(())
    }

    /// Reads a literal that is stored as its distance below another, seven bits to a byte.
    fn below(&mut self, literal: u32) -> Result<u32> {
        let mut distance = 0u64;
        for shift in [0, 7, 14, 21, 28] {
            let byte = *self.rest.split_off_first().ok_or_else(cut_short)?;
            distance |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 && distance <= literal.into() {
                return Ok(literal - distance as u32);
            }
        }
        Err(damaged("an AND gate reads a literal that cannot exist"))
    }

    fn symbols(&mut self, plain_outputs: usize) -> Result<()> {
        while let Some(line) = self.next_line() {
            let line = utf8_or_latin1(line);
            let (key, name) = line.split_once([' ', '\t']).unwrap_or((&line, ""));
            // ABC puts binary data straight after the `c` that starts the comments.
            if key.starts_with('c') {
                break;
            }
            let Graph { inputs, latches, outputs, .. } = &mut self.graph;
            let (outputs, properties) = outputs.split_at_mut(plain_outputs);
            let index = key.get(1..).and_then(|digits| digits.parse::<usize>().ok());
            let terminal = index.and_then(|index| match key.as_bytes()[0] {
                b'i' => inputs.get_mut(index),
                b'l' => latches.get_mut(index).map(|latch| &mut latch.state),
                b'o' => outputs.get_mut(index),
                b'b' => properties.get_mut(index),
                _ => None,
            });
            let terminal =
                terminal.ok_or_else(|| damaged("this is neither a symbol nor a comment"))?;
            terminal.symbol = Some(printable(name.trim())).filter(|name| !name.is_empty());
        }
        Ok(())
    }

    /// The next line that is not blank.
    fn next_line(&mut self) -> Option<&'a [u8]> {
        while !self.rest.is_empty() {
            let end = self.rest.iter().position(|&byte| byte == b'\n');
            let line =
                self.rest.split_off(..end.map_or(self.rest.len(), |end| end + 1))?.trim_ascii();
            self.line += 1;
            if !line.is_empty() {
                return Some(line);
            }
        }
        None
    }

    fn numbers(&mut self) -> Result<Vec<u32>> {
        let line = utf8_or_latin1(self.next_line().ok_or_else(cut_short)?);
        let numbers: Result<_, _> = line.split_whitespace().map(str::parse).collect();
        numbers.map_err(|_| damaged("expected only numbers below 2^32 on this line"))
    }

    fn exactly<const N: usize>(&mut self) -> Result<[u32; N]> {
        let wrong = |found: Vec<u32>| {
            damaged(&format!(
                "this line has {} numbers, where the header calls for {N}",
                found.len()
            ))
        };
        self.numbers()?.try_into().map_err(wrong)
    }
}
