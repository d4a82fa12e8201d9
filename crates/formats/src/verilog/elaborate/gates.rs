//! Makes gates of primitives, of assignments and of one-bit operators.

use bistro_ir::GateKind;

use super::{Elaborated, Elaborator};
use crate::hierarchy::{Bit, Element, Item};
use crate::verilog::ast::{Expression, Instantiation, Primitive};

impl<'a> Elaborator<'a, '_> {
    pub(super) fn gate(&mut self, kind: GateKind, inputs: Vec<Bit>, output: Bit) {
        self.body.items.push(Item::new(self.line, Element::Gate { kind, inputs, output }));
    }

    /// Adds a gate that drives a net of its own.
    pub(super) fn inner_gate(&mut self, kind: GateKind, inputs: Vec<Bit>) -> Bit {
        let output = self.body.add_wire("", None).first;
        self.gate(kind, inputs, output);
        output
    }

    /// A bit itself if `positive`, else its inverse.
    pub(super) fn literal(&mut self, bit: Bit, positive: bool) -> Bit {
        if positive { bit } else { self.inner_gate(GateKind::Not, vec![bit]) }
    }

    pub(super) fn assign(
        &mut self,
        target: &Expression<'a>,
        value: &Expression<'a>,
    ) -> Elaborated<()> {
        let targets = self.target(target)?;
        if let ([output], true) = (&targets[..], value.is_operation()) {
            let (kind, inputs) = self.operation(value, true)?;
            self.gate(kind, inputs, *output);
            return Ok(());
        }
        for (&output, bit) in targets.iter().zip(self.fitted(value, targets.len())?) {
            match bit.constant() {
                Some(kind) => self.gate(kind, Vec::new(), output),
                None if bit == Bit::FLOATING => {}
                None => self.gate(GateKind::Wire, vec![bit], output),
            }
        }
        Ok(())
    }

    /// The value of a one-bit expression. If `truncated`, only the lowest bit of the result is
    /// used, so a constant in it may be wider.
    pub(super) fn one_bit(
        &mut self,
        expression: &Expression<'a>,
        truncated: bool,
    ) -> Elaborated<Bit> {
        if expression.is_operation() {
            let (kind, inputs) = self.operation(expression, truncated)?;
            if kind == GateKind::Tristate {
                return Err(self.rtl("a `z` deep within an expression"));
            }
            return Ok(self.inner_gate(kind, inputs));
        }
        let value = self.value(expression)?;
        match value.bits[..] {
            [.., bit] if truncated && matches!(expression, Expression::Number(_)) => Ok(bit),
            [bit] if value.sized => Ok(bit),
            _ => Err(self.rtl("an operator on several bits")),
        }
    }

    /// Adds all the gates of an operation but the last, which it returns.
    fn operation(
        &mut self,
        expression: &Expression<'a>,
        truncated: bool,
    ) -> Elaborated<(GateKind, Vec<Bit>)> {
        use GateKind::{And, Mux, Nand, Nor, Not, Or, Tristate, Xnor, Xor};
        Ok(match expression {
            Expression::Not { logical, operand } => {
                let truncated = truncated && !logical;
                if !matches!(**operand, Expression::Gate(..)) {
                    return Ok((Not, vec![self.one_bit(operand, truncated)?]));
                }
                match self.operation(operand, truncated)? {
                    (And, inputs) => (Nand, inputs),
                    (Or, inputs) => (Nor, inputs),
                    (Xor, inputs) => (Xnor, inputs),
                    (_, inputs) => (Xor, inputs),
                }
            }
            Expression::Gate(kind, operands) => {
                let inputs = operands.iter().map(|operand| self.one_bit(operand, truncated));
                (*kind, inputs.collect::<Elaborated<_>>()?)
            }
            Expression::Choice(parts) => {
                let select = self.one_bit(&parts[0], false)?;
                let high = self.one_bit(&parts[1], truncated)?;
                match (self.one_bit(&parts[2], truncated)?, high) {
                    (Bit::FLOATING, data) => (Tristate, vec![select, data]),
                    (data, Bit::FLOATING) => (Tristate, vec![self.literal(select, false), data]),
                    (low, high) => (Mux, vec![select, low, high]),
                }
            }
            _ => (GateKind::Wire, vec![self.one_bit(expression, truncated)?]),
        })
    }

    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        instance: &Instantiation<'a>,
    ) -> Elaborated<()> {
        let terminals = instance.connections.len();
        let outputs = match primitive {
            Primitive::Logic(GateKind::Buf | GateKind::Not) if terminals >= 2 => terminals - 1,
            Primitive::Logic(_) if terminals >= 2 => 1,
            Primitive::Tristate { .. } if terminals == 3 => 1,
            _ => {
                let cause = format!("this gate cannot have {terminals} connections");
                return Err(self.invalid(cause, "list its output, then its inputs"));
            }
        };
        let count = instance.array.map_or(1, |range| range.width());
        self.spend((count - 1).saturating_mul(terminals))?;
        let mut columns = Vec::with_capacity(terminals);
        for (place, connection) in instance.connections.iter().enumerate() {
            let (None, Some(value)) = connection else {
                let cause = "a gate has a connection that is named or empty".into();
                return Err(self.invalid(cause, "list its output, then its inputs"));
            };
            columns.push(self.terminal(value, place < outputs, count)?);
        }
        for place in 0..count {
            let mut bits: Vec<Bit> = columns.iter().map(|bits| bits[place % bits.len()]).collect();
            let mut inputs = bits.split_off(outputs);
            let kind = match primitive {
                Primitive::Logic(kind) => kind,
                Primitive::Tristate { inverts, active_high } => {
                    inputs = vec![
                        self.literal(inputs[1], active_high),
                        self.literal(inputs[0], !inverts),
                    ];
                    GateKind::Tristate
                }
            };
            // Of a gate with several outputs, the first keeps the name.
            let mut name = instance.name;
            for output in bits {
                self.body.items.push(Item {
                    name: std::mem::take(&mut name),
                    index: instance.array.map(|range| range.index(place as u32)),
                    dont_touch: instance.dont_touch,
                    ..Item::new(self.line, Element::Gate { kind, inputs: inputs.clone(), output })
                });
            }
        }
        Ok(())
    }

    /// The bits on one terminal of `count` gates: one for all of them, or one for each.
    fn terminal(
        &mut self,
        value: &Expression<'a>,
        is_output: bool,
        count: usize,
    ) -> Elaborated<Vec<Bit>> {
        let bits = match value {
            _ if is_output => self.target(value)?,
            Expression::Number(number) if count == 1 || number.width.is_none() => {
                self.fitted(value, 1)?
            }
            _ => self.value(value)?.bits,
        };
        if bits.len() != 1 && bits.len() != count {
            let cause = format!("a gate is connected to {} bits at once", bits.len());
            return Err(self.invalid(cause, "select one bit, or use an array of that many gates"));
        }
        Ok(bits)
    }
}
