//! Makes a flip-flop or a latch from an `always` block that stores one bit.
//!
//! These are the two forms, as Yosys and Bistro write them:
//!
//! ```verilog
//! always @(posedge clk or negedge rst_n) if (!rst_n) q <= 1'b0; else q <= d;
//! always @(g or d) if (g) q <= d;
//! ```
//!
//! In a flip-flop, each `if` that is not an asynchronous set or reset becomes a multiplexer.

use bistro_ir::{Edge, GateKind};

use super::elaborator::{Elaborated, Elaborator, InitialValue};
use super::expression::Usage;
use crate::hierarchy::{ActiveLevel, Bit, Element, Item, Refusal, Storage, Trigger};
use crate::verilog::ast::{Assignment, Expression, Procedure};

/// What makes an `always` block RTL if it assigns a bus, or two different bits.
const SEVERAL_BITS: &str = "an `always` block that is more than one stored bit";

/// What makes an `always` block RTL if its edges do not match its first `if`s.
const UNUSUAL_CONTROLS: &str = "asynchronous controls other than one set and one reset";

/// The asynchronous controls of a flip-flop that have been found so far.
#[derive(Default)]
struct AsynchronousControls {
    set: Option<ActiveLevel>,
    reset: Option<ActiveLevel>,
}

/// The target of the first assignment in a procedure.
fn first_target<'p, 'a>(mut procedure: &'p Procedure<'a>) -> &'p Expression<'a> {
    loop {
        match procedure {
            Procedure::If { then, .. } => procedure = then,
            Procedure::Assign(assignment) => return &assignment.target,
        }
    }
}

impl<'a> Elaborator<'a, '_> {
    /// Adds the flip-flop of an `always` block with edges, or the latch of one without.
    pub(super) fn add_storage(
        &mut self,
        edges: &[(Edge, Expression<'a>)],
        body: &Procedure<'a>,
    ) -> Elaborated<()> {
        let output = self.stored_bit(first_target(body))?;
        let storage = if edges.is_empty() {
            self.latch(body, output)?
        } else {
            self.flip_flop(edges, body, output)?
        };
        self.body.items.push(Item::new(self.line, Element::Storage(storage)));
        Ok(())
    }

    /// Recognises a latch, which is one `if` with one assignment and no `else`.
    fn latch(&mut self, body: &Procedure<'a>, output: Bit) -> Elaborated<Storage> {
        match body {
            Procedure::If { condition, then, otherwise: None }
                if matches!(**then, Procedure::Assign(_)) =>
            {
                let ActiveLevel { bit: enable, active_high } = self.condition(condition)?;
                let data = self.next_value(then, output)?;
                Ok(Storage::new(Trigger::Level { active_high }, enable, data, output))
            }
            _ => Err(self.rtl("an `always` block of combinational logic")),
        }
    }

    /// Recognises a flip-flop.
    ///
    /// The block must start with an `if` for each edge but one, and each of these must store a
    /// constant. They are the asynchronous controls, and the remaining edge is the clock.
    fn flip_flop(
        &mut self,
        edges: &[(Edge, Expression<'a>)],
        body: &Procedure<'a>,
        output: Bit,
    ) -> Elaborated<Storage> {
        // Each edge is kept as the level that it leads to, which is what an `if` tests.
        let mut events = Vec::new();
        for (edge, signal) in edges {
            let bit = self.single_bit(signal, Usage::AllBits)?;
            events.push(ActiveLevel { bit, active_high: *edge == Edge::Rising });
        }

        let mut controls = AsynchronousControls::default();
        let mut rest = Some(body);
        while events.len() > 1 {
            let Some(Procedure::If { condition, then, otherwise }) = rest else {
                return Err(self.rtl(UNUSUAL_CONTROLS));
            };
            let control = self.condition(condition)?;
            let event = events.iter().position(|&event| event == control);
            events.remove(event.ok_or_else(|| self.rtl(UNUSUAL_CONTROLS))?);
            let value = self.next_value(then, output)?;
            self.add_control(&mut controls, control, value)?;
            rest = otherwise.as_deref();
        }

        let clock = events[0];
        let edge = if clock.active_high { Edge::Rising } else { Edge::Falling };
        let data = self.next_value_or_hold(rest, output)?;
        let plain = Storage::new(Trigger::Edge(edge), clock.bit, data, output);
        Ok(Storage { set: controls.set, reset: controls.reset, ..plain })
    }

    /// Adds a control that stores `value`. The controls found earlier have priority over it.
    fn add_control(
        &mut self,
        controls: &mut AsynchronousControls,
        control: ActiveLevel,
        value: Bit,
    ) -> Elaborated<()> {
        match (value, controls.set, controls.reset) {
            (Bit::ONE, None, _) => controls.set = Some(control),
            (Bit::ZERO, None, None) => controls.reset = Some(control),
            // In this block the set wins, but in the IR the reset does. So the set gates the reset.
            (Bit::ZERO, Some(set), None) => {
                let resetting = self.literal(control.bit, control.active_high);
                let not_setting = self.literal(set.bit, !set.active_high);
                let bit = self.add_inner_gate(GateKind::And, vec![resetting, not_setting]);
                controls.reset = Some(ActiveLevel { bit, active_high: true });
            }
            _ => return Err(self.rtl(UNUSUAL_CONTROLS)),
        }
        Ok(())
    }

    /// The value that a procedure gives the stored bit `output`. Each `if` becomes a multiplexer.
    fn next_value(&mut self, procedure: &Procedure<'a>, output: Bit) -> Elaborated<Bit> {
        match procedure {
            Procedure::Assign(Assignment { target, value }) => {
                if self.stored_bit(target)? != output {
                    return Err(self.rtl(SEVERAL_BITS));
                }
                match self.single_bit(value, Usage::LowestBit)? {
                    Bit::FLOATING => Err(self.rtl("a `z` that is stored")),
                    bit => Ok(bit),
                }
            }
            Procedure::If { condition, then, otherwise } => {
                let select = self.condition(condition)?;
                let then = self.next_value(then, output)?;
                let otherwise = self.next_value_or_hold(otherwise.as_deref(), output)?;
                let inputs = if select.active_high {
                    vec![select.bit, otherwise, then]
                } else {
                    vec![select.bit, then, otherwise]
                };
                Ok(self.add_inner_gate(GateKind::Mux, inputs))
            }
        }
    }

    /// The value that an `else` gives the stored bit. With no `else`, the bit keeps its value.
    fn next_value_or_hold(
        &mut self,
        branch: Option<&Procedure<'a>>,
        output: Bit,
    ) -> Elaborated<Bit> {
        match branch {
            Some(procedure) => self.next_value(procedure, output),
            None => Ok(output),
        }
    }

    /// The bit that an `if` tests. A leading `!` or `~` makes it active low, and adds no inverter.
    fn condition(&mut self, condition: &Expression<'a>) -> Elaborated<ActiveLevel> {
        let (tested, active_high) = match condition {
            Expression::Not { operand, .. } => (&**operand, false),
            _ => (condition, true),
        };
        Ok(ActiveLevel { bit: self.single_bit(tested, Usage::AllBits)?, active_high })
    }

    /// The one bit that an assignment in an `always` block stores.
    fn stored_bit(&mut self, target: &Expression<'a>) -> Elaborated<Bit> {
        match self.target(target)?[..] {
            [bit] => Ok(bit),
            _ => Err(self.rtl(SEVERAL_BITS)),
        }
    }

    /// Remembers a power-up value. The `always` block that stores the bit may come later.
    pub(super) fn record_initial_value(&mut self, assignment: &Assignment<'a>) -> Elaborated<()> {
        let targets = self.target(&assignment.target)?;
        let values = self.resized_value(&assignment.value, targets.len())?;
        for (&target, value) in targets.iter().zip(values) {
            match value {
                Bit::ZERO | Bit::ONE => {
                    let initial = InitialValue { high: value == Bit::ONE, line: self.line };
                    self.initial_values.insert(target, initial);
                }
                Bit::UNKNOWN => {}
                _ => return Err(self.rtl("a power-up value that is not a constant")),
            }
        }
        Ok(())
    }

    /// Gives each flip-flop and latch its power-up value, once the whole module is elaborated.
    pub(super) fn apply_initial_values(&mut self) -> Elaborated<()> {
        for item in &mut self.body.items {
            if let Element::Storage(storage) = &mut item.element {
                let initial = self.initial_values.remove(&storage.output);
                storage.initial = initial.map(|initial| initial.high);
            }
        }

        // A value that is left over belongs to a `reg` that no `always` block stores.
        match self.initial_values.values().map(|initial| initial.line).min() {
            Some(line) => Err(Refusal::rtl(line, "a `reg` that keeps its power-up value")),
            None => Ok(()),
        }
    }
}
