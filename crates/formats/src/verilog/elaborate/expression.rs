//! Finds the bits of an expression, and makes the gates of its operators.
//!
//! Names, slices, constants and concatenations may have any width, since they are only wiring. An
//! operator must work on single bits, so that it is one gate. A wider operation is RTL.

use bistro_ir::{BusRange, GateKind};

use super::elaborator::{DeclaredWire, Elaborated, Elaborator};
use crate::hierarchy::{Bit, Connection, Refusal, Wire};
use crate::limits;
use crate::verilog::ast::{Choice, Expression};
use crate::verilog::number::{Constant, Number};

/// How the result of an expression is used, which decides whether it may hold a wide constant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Usage {
    /// Only the lowest bit is kept, as in an assignment to one bit. So the 32-bit `0` in
    /// `assign y = s ? a : 0;` can be cut to one bit.
    LowestBit,
    /// Every bit counts, as in a condition. So every operand must be exactly one bit wide.
    AllBits,
}

/// The gate that gives an operation its result. The gate has no output net yet.
pub(super) struct LastGate {
    pub(super) kind: GateKind,
    pub(super) inputs: Vec<Bit>,
}

/// A value that has a stated width and is not yet connected to a pin.
fn sized_value<'a>(bits: Vec<Bit>, fill: Option<Bit>) -> Connection<'a> {
    Connection { pin: None, bits, fill, sized: true }
}

impl<'a> Elaborator<'a, '_> {
    /// The bits of an expression and how they extend, as a connection that names no pin.
    pub(super) fn value(&mut self, expression: &Expression<'a>) -> Elaborated<Connection<'a>> {
        Ok(match *expression {
            Expression::Name(name) => {
                let DeclaredWire { wire, signed, .. } = self.wire_named(name)?;
                self.spend(wire.width())?;
                let bits = (0..wire.width()).map(|offset| wire.bit(offset)).collect();
                sized_value(bits, Some(if signed { wire.first } else { Bit::ZERO }))
            }
            Expression::Select(name, range) => {
                sized_value(self.selected_bits(name, range)?, Some(Bit::ZERO))
            }
            Expression::Number(number) => self.constant_value(number)?,
            Expression::Concatenation { copies, ref parts } => {
                sized_value(self.concatenated_bits(copies, parts)?, Some(Bit::ZERO))
            }
            Expression::Not { .. } | Expression::Gate(..) | Expression::Choice(_) => {
                sized_value(vec![self.single_bit(expression, Usage::AllBits)?], None)
            }
        })
    }

    /// The bits of an expression, extended or cut on the left to `width`, as by an assignment.
    pub(super) fn resized_value(
        &mut self,
        expression: &Expression<'a>,
        width: usize,
    ) -> Elaborated<Vec<Bit>> {
        let Connection { bits, fill, .. } = self.value(expression)?;
        let Some(fill) = fill else { return Err(self.rtl("an operator on several bits")) };
        let padding = std::iter::repeat_n(fill, width.saturating_sub(bits.len()));
        let kept = &bits[bits.len().saturating_sub(width)..];
        Ok(padding.chain(kept.iter().copied()).collect())
    }

    /// The bits of an expression that is driven, which must be made of nets only.
    pub(super) fn target(&mut self, expression: &Expression<'a>) -> Elaborated<Vec<Bit>> {
        if !expression.is_assignable() {
            let cause = "a constant or an operation is driven";
            return Err(self.invalid(cause, "drive only nets; a gate's output comes first"));
        }
        Ok(self.value(expression)?.bits)
    }

    /// The wire with this name. A name that is not declared becomes an implicit one-bit net.
    fn wire_named(&mut self, name: &'a str) -> Elaborated<DeclaredWire<'a>> {
        if let Some(&declared) = self.wires.get(name) {
            return Ok(declared);
        }
        if self.parameters.contains(name) {
            return Err(self.rtl(format!("the parameter `{name}`")));
        }
        let wire = self.body.add_wire(name, None);
        let declared = DeclaredWire { wire, direction: None, signed: false, line: self.line };
        self.wires.insert(name, declared);
        Ok(declared)
    }

    /// The bits of a slice of a bus. The slice must run in the same direction as the bus.
    fn selected_bits(&mut self, name: &'a str, slice: BusRange) -> Elaborated<Vec<Bit>> {
        let wire = self.wire_named(name)?.wire;
        // A net that is not a bus may still be written `name[0]`.
        let whole = wire.range.unwrap_or(BusRange { left: 0, right: 0 });
        match (offset_of(slice.left, whole), offset_of(slice.right, whole)) {
            (Some(first), Some(last)) if first <= last => {
                self.spend(slice.width())?;
                Ok((first..=last).map(|offset| wire.bit(offset)).collect())
            }
            _ => Err(self.outside_bus(wire, slice)),
        }
    }

    fn outside_bus(&self, wire: Wire, slice: BusRange) -> Refusal {
        let name = wire.name;
        let written = match slice.width() {
            1 => format!("{name}[{}]", slice.left),
            _ => format!("{name}[{}:{}]", slice.left, slice.right),
        };
        let cause = match wire.range {
            Some(BusRange { left, right }) => {
                format!("`{written}` is not a part of `{name}[{left}:{right}]`")
            }
            None => format!("`{written}` is used, but `{name}` is not declared as a bus"),
        };
        self.invalid(cause, "correct the index or the declaration")
    }

    fn constant_value(&mut self, number: Number) -> Elaborated<Connection<'a>> {
        self.spend(number.width.map_or(number.text.len(), |width| width as usize))?;
        let Constant { bits, fill } = number.value(self.line)?;
        Ok(Connection { pin: None, bits, fill: Some(fill), sized: number.width.is_some() })
    }

    fn concatenated_bits(
        &mut self,
        copies: usize,
        parts: &[Expression<'a>],
    ) -> Elaborated<Vec<Bit>> {
        let mut bits = Vec::new();
        for part in parts {
            let part = self.value(part)?;
            if !part.sized || copies == 0 {
                return Err(self.rtl("a part of a concatenation that has no width"));
            }
            bits.extend(part.bits);
        }

        // The parts have paid for the first copy already.
        let width = bits.len().saturating_mul(copies);
        limits::WIDTH.check_at(width, self.line)?;
        self.spend(width - bits.len())?;
        Ok(bits.repeat(copies))
    }

    /// The value of an expression that must be one bit wide. Any gates that it needs are added.
    pub(super) fn single_bit(
        &mut self,
        expression: &Expression<'a>,
        usage: Usage,
    ) -> Elaborated<Bit> {
        if expression.is_operation() {
            let gate = self.operation(expression, usage)?;
            if gate.kind == GateKind::Tristate {
                return Err(self.rtl("a `z` deep within an expression"));
            }
            return Ok(self.add_inner_gate(gate.kind, gate.inputs));
        }

        let value = self.value(expression)?;
        let may_be_cut = usage == Usage::LowestBit && matches!(expression, Expression::Number(_));
        match value.bits[..] {
            [.., lowest] if may_be_cut => Ok(lowest),
            [only] if value.sized => Ok(only),
            _ => Err(self.rtl("an operator on several bits")),
        }
    }

    /// Adds the inner gates of a one-bit operation, and returns the gate that gives its result.
    pub(super) fn operation(
        &mut self,
        expression: &Expression<'a>,
        usage: Usage,
    ) -> Elaborated<LastGate> {
        match expression {
            // Every bit of the operand of `!` decides the result.
            Expression::Not { logical: true, operand } => self.negation(operand, Usage::AllBits),
            Expression::Not { logical: false, operand } => self.negation(operand, usage),
            Expression::Gate(kind, operands) => {
                let inputs = operands.iter().map(|operand| self.single_bit(operand, usage));
                Ok(LastGate { kind: *kind, inputs: inputs.collect::<Elaborated<_>>()? })
            }
            Expression::Choice(choice) => self.choice(choice, usage),
            _ => {
                let input = self.single_bit(expression, usage)?;
                Ok(LastGate { kind: GateKind::Wire, inputs: vec![input] })
            }
        }
    }

    /// The gate that inverts an operand. `~(a & b)` is one NAND, and not an AND and an inverter.
    fn negation(&mut self, operand: &Expression<'a>, usage: Usage) -> Elaborated<LastGate> {
        if !matches!(operand, Expression::Gate(..)) {
            let input = self.single_bit(operand, usage)?;
            return Ok(LastGate { kind: GateKind::Not, inputs: vec![input] });
        }
        let gate = self.operation(operand, usage)?;
        let kind = match gate.kind {
            GateKind::And => GateKind::Nand,
            GateKind::Or => GateKind::Nor,
            GateKind::Xor => GateKind::Xnor,
            // The only other gate that an operator makes is an XNOR.
            _ => GateKind::Xor,
        };
        Ok(LastGate { kind, ..gate })
    }

    /// The gate of a `?:`, which is a multiplexer, or a tri-state driver if one side is `z`.
    fn choice(&mut self, choice: &Choice<'a>, usage: Usage) -> Elaborated<LastGate> {
        let select = self.single_bit(&choice.condition, Usage::AllBits)?;
        let high = self.single_bit(&choice.high, usage)?;
        let low = self.single_bit(&choice.low, usage)?;
        Ok(if low == Bit::FLOATING {
            LastGate { kind: GateKind::Tristate, inputs: vec![select, high] }
        } else if high == Bit::FLOATING {
            let enable = self.literal(select, false);
            LastGate { kind: GateKind::Tristate, inputs: vec![enable, low] }
        } else {
            LastGate { kind: GateKind::Mux, inputs: vec![select, low, high] }
        })
    }
}

/// How far from the left of a bus an index is, if the bus has that index.
fn offset_of(index: i32, bus: BusRange) -> Option<usize> {
    let offset = bus.left.abs_diff(index);
    let is_inside = (offset as usize) < bus.width() && bus.index(offset) == index;
    is_inside.then_some(offset as usize)
}
