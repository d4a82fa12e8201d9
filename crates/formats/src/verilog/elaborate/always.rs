//! Makes a flip-flop or a latch of an `always` block that stores one bit.

use bistro_ir::{Edge, GateKind};

use super::{Elaborated, Elaborator};
use crate::hierarchy::{Bit, Element, Item, Refusal, Storage, Trigger};
use crate::verilog::ast::{Expression, Procedure};

/// A bit, and the level at which it acts.
type Condition = (Bit, bool);

impl<'a> Elaborator<'a, '_> {
    pub(super) fn always(
        &mut self,
        edges: &[(Edge, Expression<'a>)],
        body: &Procedure<'a>,
    ) -> Elaborated<()> {
        let mut first = body;
        let output = loop {
            match first {
                Procedure::If { then, .. } => first = then,
                Procedure::Assign { target, .. } => break self.stored_bit(target)?,
            }
        };
        let storage = if edges.is_empty() {
            self.latch(body, output)
        } else {
            self.flip_flop(edges, body, output)
        };
        self.body.items.push(Item::new(self.line, Element::Storage(storage?)));
        Ok(())
    }

    fn latch(&mut self, body: &Procedure<'a>, output: Bit) -> Elaborated<Storage> {
        match body {
            Procedure::If { condition, then, otherwise: None }
                if matches!(**then, Procedure::Assign { .. }) =>
            {
                let (enable, level) = self.condition(condition)?;
                Ok(Storage::new(Trigger::Level(level), enable, self.next(then, output)?, output))
            }
            _ => Err(self.rtl("an `always` block of combinational logic")),
        }
    }

    /// Each edge but the clock's must have its own `if` at the start, which stores a constant.
    fn flip_flop(
        &mut self,
        edges: &[(Edge, Expression<'a>)],
        body: &Procedure<'a>,
        output: Bit,
    ) -> Elaborated<Storage> {
        let line = self.line;
        let unusual =
            || Refusal::rtl(line, "asynchronous controls other than one set and one reset");
        let mut events = Vec::new();
        for (edge, signal) in edges {
            events.push((self.one_bit(signal, false)?, *edge == Edge::Rising));
        }
        let (mut rest, mut set, mut reset) = (Some(body), None::<Condition>, None);
        while events.len() > 1 {
            let Some(Procedure::If { condition, then, otherwise }) = rest else {
                return Err(unusual());
            };
            let control = self.condition(condition)?;
            events.remove(events.iter().position(|&event| event == control).ok_or_else(unusual)?);
            match (self.next(then, output)?, set, reset) {
                (Bit::ONE, None, _) => set = Some(control),
                (Bit::ZERO, None, None) => reset = Some(control),
                // Here the set wins, but in the IR the reset does.
                (Bit::ZERO, Some((set, level)), None) => {
                    let inputs =
                        vec![self.literal(control.0, control.1), self.literal(set, !level)];
                    reset = Some((self.inner_gate(GateKind::And, inputs), true));
                }
                _ => return Err(unusual()),
            }
            rest = otherwise.as_deref();
        }
        let (clock, rising) = events[0];
        let trigger = Trigger::Edge(if rising { Edge::Rising } else { Edge::Falling });
        let data = rest.map_or(Ok(output), |rest| self.next(rest, output))?;
        Ok(Storage { set, reset, ..Storage::new(trigger, clock, data, output) })
    }

    /// The value that a procedure gives `output`, which it keeps where nothing is assigned.
    fn next(&mut self, procedure: &Procedure<'a>, output: Bit) -> Elaborated<Bit> {
        match procedure {
            Procedure::Assign { target, value } => {
                if self.stored_bit(target)? != output {
                    return Err(self.rtl("an `always` block that is more than one stored bit"));
                }
                match self.one_bit(value, true)? {
                    Bit::FLOATING => Err(self.rtl("a `z` that is stored")),
                    bit => Ok(bit),
                }
            }
            Procedure::If { condition, then, otherwise } => {
                let (select, level) = self.condition(condition)?;
                let then = self.next(then, output)?;
                let otherwise = otherwise.as_ref().map_or(Ok(output), |p| self.next(p, output))?;
                let (low, high) = if level { (otherwise, then) } else { (then, otherwise) };
                Ok(self.inner_gate(GateKind::Mux, vec![select, low, high]))
            }
        }
    }

    fn condition(&mut self, condition: &Expression<'a>) -> Elaborated<Condition> {
        match condition {
            Expression::Not { operand, .. } => Ok((self.one_bit(operand, false)?, false)),
            _ => Ok((self.one_bit(condition, false)?, true)),
        }
    }

    fn stored_bit(&mut self, target: &Expression<'a>) -> Elaborated<Bit> {
        match self.target(target)?[..] {
            [bit] => Ok(bit),
            _ => Err(self.rtl("an `always` block that is more than one stored bit")),
        }
    }

    pub(super) fn initial_value(
        &mut self,
        target: &Expression<'a>,
        value: &Expression<'a>,
    ) -> Elaborated<()> {
        let targets = self.target(target)?;
        for (&target, bit) in targets.iter().zip(self.fitted(value, targets.len())?) {
            match bit {
                Bit::ZERO | Bit::ONE => drop(self.initial.insert(target, (bit, self.line))),
                Bit::UNKNOWN => {}
                _ => return Err(self.rtl("a power-up value that is not a constant")),
            }
        }
        Ok(())
    }

    pub(super) fn apply_initial_values(&mut self) -> Elaborated<()> {
        for item in &mut self.body.items {
            if let Element::Storage(storage) = &mut item.element {
                storage.initial =
                    self.initial.remove(&storage.output).map(|(bit, _)| bit == Bit::ONE);
            }
        }
        let unused = self.initial.values().map(|&(_, line)| line).min();
        unused
            .map_or(Ok(()), |line| Err(Refusal::rtl(line, "a `reg` that keeps its power-up value")))
    }
}
