//! Loops. One whose length is a small constant is unrolled. Any other tests before it starts and at
//! the end of its body, so that the test runs beside the body's operations.

use bistro_ir::data_path::Bit;
use bistro_ir::{Error, Result};

use super::{Frame, Lowering};
use crate::graph::NodeId;
use crate::vhdl::ast::{Class, Expression, Form, Loop, Scheme};
use crate::vhdl::types::{Bounds, Number, Type, Value};

impl<'a> Lowering<'a> {
    pub(super) fn repetition(&mut self, repetition: &'a Loop) -> Result<()> {
        self.loops.push(Frame { label: repetition.label.clone(), ..Frame::default() });
        match &repetition.scheme {
            Scheme::Always => self.tested(repetition, |_| Ok(Bit::Constant(true))),
            Scheme::While(condition) => self.tested(repetition, |this| this.condition(condition)),
            Scheme::For(name, range) => self.scoped(|this| this.counted(repetition, name, range)),
        }?;
        let frame = self.loops.pop().unwrap_or_default();
        self.join(frame.exits);
        Ok(())
    }

    pub(super) fn leave(
        &mut self,
        label: Option<&str>,
        is_exit: bool,
        when: Option<&'a Expression>,
    ) -> Result<()> {
        let frame =
            self.loops.iter().rposition(|frame| label.is_none() || frame.label.as_deref() == label);
        let frame = frame.ok_or_else(|| {
            Error::new("there is no such loop to leave").remedy("check the label")
        })?;
        let holds = when.map_or(Ok(Bit::Constant(true)), |condition| self.condition(condition))?;
        let (rest, leaving, frame) = (self.fork(holds), self.suspend(), &mut self.loops[frame]);
        if is_exit { &mut frame.exits } else { &mut frame.nexts }.extend(leaving);
        self.join(rest);
        Ok(())
    }

    fn exit_unless(&mut self, holds: Bit<NodeId>) {
        let leaving = self.fork(holds);
        self.loops.last_mut().expect("this is within a loop").exits.extend(leaving);
    }

    /// Runs the body once, and tells whether any path comes to its end.
    fn round(&mut self, repetition: &'a Loop) -> Result<bool> {
        self.spend(1)?;
        self.statements(&repetition.body)?;
        let nexts =
            std::mem::take(&mut self.loops.last_mut().expect("this is within a loop").nexts);
        self.join(nexts);
        Ok(self.block.is_some())
    }

    fn tested(
        &mut self,
        repetition: &'a Loop,
        test: impl Fn(&mut Self) -> Result<Bit<NodeId>>,
    ) -> Result<()> {
        let first = test(self)?;
        if first == Bit::Constant(true) && !repetition.waits {
            self.spend(self.graph.nodes.len() / 4 + self.words.len())?;
            let mut trial = self.clone();
            let ends = trial.unrolled(repetition, &test);
            if matches!(ends, Ok(true)) {
                *self = trial;
                return Ok(());
            }
            self.spend(trial.steps - self.steps)?;
        }
        self.exit_unless(first);
        self.repeat(|this| {
            if this.round(repetition)? {
                test(this).map(|holds| this.exit_unless(holds))?;
            }
            Ok(())
        })
    }

    /// Whether the loop ends within the limit, and constants decide when.
    fn unrolled(
        &mut self,
        repetition: &'a Loop,
        test: impl Fn(&mut Self) -> Result<Bit<NodeId>>,
    ) -> Result<bool> {
        for _ in 0..self.settings.unroll {
            if !self.round(repetition)? {
                return Ok(true);
            }
            let may_have_left = self.loops.last().is_some_and(|frame| !frame.exits.is_empty());
            match test(self)?
                .level()
                .filter(|_| !(may_have_left && matches!(repetition.scheme, Scheme::Always)))
            {
                Some(true) => {}
                level => return Ok(level.is_some()),
            }
        }
        Ok(false)
    }

    fn counted(&mut self, repetition: &'a Loop, name: &str, range: &'a Expression) -> Result<()> {
        let (first, last, ascends) = match &*range.form {
            Form::Range(left, ascends, right) => (
                self.value(left, None)?.as_integer()?,
                self.value(right, None)?.as_integer()?,
                *ascends,
            ),
            _ => self.bounds(range).map(|bounds| {
                (Number::of(bounds.left), Number::of(bounds.right), bounds.ascends)
            })?,
        };
        if let Some(bounds) =
            first.value().zip(last.value()).map(|(left, right)| Bounds { left, right, ascends })
            && bounds.len() <= self.settings.unroll
        {
            for place in 0..bounds.len() {
                let goes_on = self.scoped(|this| {
                    this.add_object(
                        name,
                        Class::Constant,
                        Number::of(bounds.index(place)).integer(),
                    );
                    this.round(repetition)
                })?;
                if !goes_on {
                    break;
                }
            }
            return Ok(());
        }
        let (width, signed) = first.common(&last);
        let (width, cell) = (width.min(32), self.cells.len());
        let top = 1i128 << (width - usize::from(signed));
        self.add_object(
            name,
            Class::Constant,
            Value {
                ty: Type::Integer(Bounds::up(if signed { -top } else { 0 }, top - 1)),
                words: vec![first.at(width)],
            },
        );
        self.cells[cell].changes = true;
        self.compare(if ascends { "<=" } else { ">=" }, &first, &last)
            .map(|runs| self.exit_unless(runs))?;
        self.repeat(|this| {
            if this.round(repetition)? {
                let index = Number::new(this.words[cell].clone(), signed);
                let (next, goes_on) = (
                    this.arithmetic(
                        if ascends { "+" } else { "-" },
                        &index,
                        &Number::of(1),
                        width,
                    )?,
                    this.compare("/=", &index, &last)?,
                );
                this.words[cell] = next.at(width);
                this.graph.name(&this.words[cell], name);
                this.exit_unless(goes_on);
            }
            Ok(())
        })
    }
}
