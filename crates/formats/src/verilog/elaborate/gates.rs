//! Makes the gates of continuous assignments, of supply nets and of gate primitives.

use bistro_ir::{Direction, GateKind};

use super::elaborator::{DeclaredWire, Elaborated, Elaborator};
use super::expression::Usage;
use crate::hierarchy::{Bit, Element, Item};
use crate::verilog::ast::{Assignment, Expression, Instantiation, PinConnection, Primitive};

/// The remedy for a gate primitive whose connections are wrong.
const TERMINAL_ORDER: &str = "list its output, then its inputs";

impl<'a> Elaborator<'a, '_> {
    /// Adds the gates of `assign target = value`.
    pub(super) fn add_assignment(&mut self, assignment: &Assignment<'a>) -> Elaborated<()> {
        let targets = self.target(&assignment.target)?;
        if let [output] = targets[..]
            && assignment.value.is_operation()
        {
            let gate = self.operation(&assignment.value, Usage::LowestBit)?;
            self.add_gate(gate.kind, gate.inputs, output);
            return Ok(());
        }

        let values = self.resized_value(&assignment.value, targets.len())?;
        for (&output, value) in targets.iter().zip(values) {
            match value.constant() {
                Some(kind) => self.add_gate(kind, Vec::new(), output),
                None if value == Bit::FLOATING => {}
                None => self.add_gate(GateKind::Wire, vec![value], output),
            }
        }
        Ok(())
    }

    /// Ties a net that is declared `supply0` or `supply1` to its constant.
    pub(super) fn add_supply(&mut self, name: &str, high: bool) -> Elaborated<()> {
        let DeclaredWire { wire, direction, .. } = self.wires[name];
        // A supply that comes in through a port is driven from outside.
        if matches!(direction, Some(Direction::Input | Direction::Inout)) {
            return Ok(());
        }
        self.spend(wire.width())?;
        let kind = if high { GateKind::One } else { GateKind::Zero };
        for offset in 0..wire.width() {
            self.add_gate(kind, Vec::new(), wire.bit(offset));
        }
        Ok(())
    }

    /// Adds an instance of a gate primitive, or an array of them.
    pub(super) fn add_primitive(
        &mut self,
        primitive: Primitive,
        instance: &Instantiation<'a>,
    ) -> Elaborated<()> {
        let output_count = self.output_count(primitive, instance.connections.len())?;
        let array_length = instance.array.map_or(1, |range| range.width());
        let terminals = self.terminals(instance, output_count, array_length)?;

        for position in 0..array_length {
            // A terminal of one bit is shared by every gate of the array.
            let mut outputs: Vec<Bit> =
                terminals.iter().map(|bits| bits[position % bits.len()]).collect();
            let mut inputs = outputs.split_off(output_count);
            let kind = match primitive {
                Primitive::Logic(kind) => kind,
                // Verilog lists the data before the enable, and the IR the other way round.
                Primitive::Tristate { inverts, active_high } => {
                    let enable = self.literal(inputs[1], active_high);
                    let data = self.literal(inputs[0], !inverts);
                    inputs = vec![enable, data];
                    GateKind::Tristate
                }
            };

            // A `buf` or `not` with several outputs becomes several gates. The first gets the name.
            let index = instance.array.map(|range| range.index(position as u32));
            for (number, output) in outputs.into_iter().enumerate() {
                self.body.items.push(Item {
                    name: if number == 0 { instance.name } else { "" },
                    index,
                    line: self.line,
                    dont_touch: instance.dont_touch,
                    element: Element::Gate { kind, inputs: inputs.clone(), output },
                });
            }
        }
        Ok(())
    }

    /// How many of a primitive's terminals are outputs. The outputs come first.
    fn output_count(&self, primitive: Primitive, terminals: usize) -> Elaborated<usize> {
        match primitive {
            Primitive::Logic(GateKind::Buf | GateKind::Not) if terminals >= 2 => Ok(terminals - 1),
            Primitive::Logic(_) if terminals >= 2 => Ok(1),
            Primitive::Tristate { .. } if terminals == 3 => Ok(1),
            _ => {
                let cause = format!("this gate cannot have {terminals} connections");
                Err(self.invalid(cause, TERMINAL_ORDER))
            }
        }
    }

    /// The bits on each terminal of a primitive.
    fn terminals(
        &mut self,
        instance: &Instantiation<'a>,
        output_count: usize,
        array_length: usize,
    ) -> Elaborated<Vec<Vec<Bit>>> {
        // The expressions pay for one gate. The rest of an array is paid for here.
        self.spend((array_length - 1).saturating_mul(instance.connections.len()))?;
        let mut terminals = Vec::with_capacity(instance.connections.len());
        for (position, connection) in instance.connections.iter().enumerate() {
            let PinConnection { pin: None, value: Some(value) } = connection else {
                let cause = "a gate has a connection that is named or empty";
                return Err(self.invalid(cause, TERMINAL_ORDER));
            };
            terminals.push(self.terminal_bits(value, position < output_count, array_length)?);
        }
        Ok(terminals)
    }

    /// The bits on one terminal of an array of gates: one for all the gates, or one for each.
    fn terminal_bits(
        &mut self,
        value: &Expression<'a>,
        is_output: bool,
        array_length: usize,
    ) -> Elaborated<Vec<Bit>> {
        let bits = match value {
            _ if is_output => self.target(value)?,
            Expression::Number(number) if array_length == 1 || number.width.is_none() => {
                self.resized_value(value, 1)?
            }
            _ => self.value(value)?.bits,
        };
        if bits.len() != 1 && bits.len() != array_length {
            let cause = format!("a gate is connected to {} bits at once", bits.len());
            return Err(self.invalid(cause, "select one bit, or use an array of that many gates"));
        }
        Ok(bits)
    }
}
