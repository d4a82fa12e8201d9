//! The state of one module's elaboration, and the small steps that all its parts share.

use bistro_ir::{Direction, GateKind};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::hierarchy::{Bit, Body, Element, Item, Refusal, Wire};
use crate::limits;

/// The result of a step of elaboration.
pub(super) type Elaborated<T> = Result<T, Refusal>;

/// What all the declarations of one name say together, as `output y;` and `wire y;` do.
#[derive(Clone, Copy)]
pub(super) struct DeclaredWire<'a> {
    pub(super) wire: Wire<'a>,
    pub(super) direction: Option<Direction>,
    pub(super) signed: bool,
    /// The line of the declaration that gives the direction, or else of the first declaration.
    pub(super) line: usize,
}

/// A power-up value that has not yet been given to its flip-flop or latch.
pub(super) struct InitialValue {
    pub(super) high: bool,
    pub(super) line: usize,
}

/// Builds the body of one module.
pub(super) struct Elaborator<'a, 'b> {
    pub(super) body: Body<'a>,
    pub(super) wires: FxHashMap<&'a str, DeclaredWire<'a>>,
    /// The names of the module's parameters.
    pub(super) parameters: FxHashSet<&'a str>,
    pub(super) initial_values: FxHashMap<Bit, InitialValue>,
    /// The line that is being elaborated. New items and refusals are given this line.
    pub(super) line: usize,
    /// The number of bits that the rest of the file may still declare and connect.
    bit_budget: &'b mut usize,
}

impl<'a, 'b> Elaborator<'a, 'b> {
    pub(super) fn new(
        parameters: FxHashSet<&'a str>,
        line: usize,
        bit_budget: &'b mut usize,
    ) -> Self {
        Self {
            body: Body::default(),
            wires: FxHashMap::default(),
            parameters,
            initial_values: FxHashMap::default(),
            line,
            bit_budget,
        }
    }

    /// Reports that the current line makes no sense.
    pub(super) fn invalid(&self, cause: impl Into<String>, remedy: &str) -> Refusal {
        Refusal::invalid(self.line, cause, remedy)
    }

    /// Reports that the module is RTL, because of a construct on the current line.
    pub(super) fn rtl(&self, construct: impl Into<String>) -> Refusal {
        Refusal::rtl(self.line, construct)
    }

    /// Takes bits from the file's budget. Call this before allocating memory for them.
    pub(super) fn spend(&mut self, bits: usize) -> Elaborated<()> {
        let exceeded = || limits::SPARE_BITS.exceeded().at_line(self.line);
        *self.bit_budget = self.bit_budget.checked_sub(bits).ok_or_else(exceeded)?;
        Ok(())
    }

    pub(super) fn add_gate(&mut self, kind: GateKind, inputs: Vec<Bit>, output: Bit) {
        self.body.items.push(Item::new(self.line, Element::Gate { kind, inputs, output }));
    }

    /// Adds a gate that drives a new, unnamed net, and returns that net.
    pub(super) fn add_inner_gate(&mut self, kind: GateKind, inputs: Vec<Bit>) -> Bit {
        let output = self.body.add_wire("", None).first;
        self.add_gate(kind, inputs, output);
        output
    }

    /// Returns `bit` if `positive`, and otherwise the output of a new inverter.
    pub(super) fn literal(&mut self, bit: Bit, positive: bool) -> Bit {
        if positive { bit } else { self.add_inner_gate(GateKind::Not, vec![bit]) }
    }
}
