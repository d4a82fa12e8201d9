//! Lowers loops, with their `exit` and `next` statements.
//!
//! A loop is unrolled if constants decide its length and that is within `--unroll`. Any other loop
//! tests its condition once before it starts, and then at the end of its body. So the test is
//! scheduled beside the body's operations, and takes no cycle of its own.

use bistro_ir::data_path::Bit;
use bistro_ir::{Error, Result};

use super::state::{Lowering, OpenLoop};
use crate::graph::NodeId;
use crate::vhdl::ast::{Class, Expression, Form, Jump, Loop, Scheme};
use crate::vhdl::number::Number;
use crate::vhdl::types::{Bounds, INTEGER_BITS, Type};
use crate::vhdl::value::Value;

/// The nodes of the graph that can be copied in one step of elaboration.
const NODES_COPIED_PER_STEP: usize = 4;

/// The range of a `for` loop. Unlike other ranges, its ends need not be constants.
struct LoopRange {
    first: Number,
    last: Number,
    ascends: bool,
}

impl LoopRange {
    fn as_constant(&self) -> Option<Bounds> {
        let left = self.first.as_constant()?;
        let right = self.last.as_constant()?;
        Some(Bounds { left, right, ascends: self.ascends })
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn loop_statement(&mut self, statement: &'a Loop) -> Result<()> {
        self.loops.push(OpenLoop { label: statement.label.clone(), ..OpenLoop::default() });
        match &statement.scheme {
            Scheme::Forever | Scheme::While(_) => self.while_loop(statement)?,
            Scheme::For { index, range } => {
                self.scoped(|this| this.for_loop(statement, index, range))?;
            }
        }
        let finished = self.loops.pop().unwrap_or_default();
        self.join(finished.exits);
        Ok(())
    }

    /// Lowers an `exit` or a `next`. The path that jumps is put aside in its loop.
    pub(super) fn jump_statement(&mut self, jump: &'a Jump) -> Result<()> {
        let is_target = |open: &OpenLoop| jump.label.is_none() || open.label == jump.label;
        let Some(target) = self.loops.iter().rposition(is_target) else {
            return Err(Error::invalid("there is no such loop to leave").remedy("check the label"));
        };
        let jumps = match &jump.when {
            Some(condition) => self.condition(condition)?,
            None => Bit::Constant(true),
        };

        let staying = self.fork(jumps);
        if let Some(jumping) = self.suspend() {
            let target = &mut self.loops[target];
            let paths = if jump.is_exit { &mut target.exits } else { &mut target.nexts };
            paths.push(jumping);
        }
        self.join(staying);
        Ok(())
    }

    fn innermost_loop(&mut self) -> &mut OpenLoop {
        self.loops.last_mut().expect("this is within a loop")
    }

    /// Leaves the innermost loop on the path where a bit is 0.
    fn exit_unless(&mut self, goes_on: Bit<NodeId>) {
        if let Some(leaving) = self.fork(goes_on) {
            self.innermost_loop().exits.push(leaving);
        }
    }

    /// Lowers the body once, and returns whether any path comes to its end.
    fn iteration(&mut self, statement: &'a Loop) -> Result<bool> {
        self.spend(1)?;
        self.statements(&statement.body)?;
        let nexts = std::mem::take(&mut self.innermost_loop().nexts);
        self.join(nexts);
        Ok(self.block.is_some())
    }

    /// The condition of a `while` loop. That of a bare `loop` always holds.
    fn loop_condition(&mut self, statement: &'a Loop) -> Result<Bit<NodeId>> {
        match &statement.scheme {
            Scheme::While(condition) => self.condition(condition),
            _ => Ok(Bit::Constant(true)),
        }
    }

    /// Lowers a `while` loop or a bare `loop`.
    fn while_loop(&mut self, statement: &'a Loop) -> Result<()> {
        let enters = self.loop_condition(statement)?;
        if enters == Bit::Constant(true) && !statement.has_wait && self.try_unrolling(statement)? {
            return Ok(());
        }

        self.exit_unless(enters);
        self.repeat(|this| {
            if this.iteration(statement)? {
                let goes_on = this.loop_condition(statement)?;
                this.exit_unless(goes_on);
            }
            Ok(())
        })
    }

    /// Unrolls a `while` loop if it can, and returns whether it did.
    ///
    /// Only running such a loop tells its length. So it runs on a copy of the whole state, which is
    /// dropped if the loop does not end.
    fn try_unrolling(&mut self, statement: &'a Loop) -> Result<bool> {
        self.spend(self.graph.nodes.len() / NODES_COPIED_PER_STEP + self.contents.len())?;
        let mut trial = self.clone();
        if let Ok(true) = trial.unroll_while_loop(statement) {
            *self = trial;
            return Ok(true);
        }
        self.spend(trial.steps - self.steps)?;
        Ok(false)
    }

    /// Lowers iterations one after another. Returns whether constants ended the loop in time.
    fn unroll_while_loop(&mut self, statement: &'a Loop) -> Result<bool> {
        for _ in 0..self.settings.unroll {
            if !self.iteration(statement)? {
                return Ok(true);
            }
            // If some paths have left a bare `loop` and some have not, its length depends on data.
            let is_bare = matches!(statement.scheme, Scheme::Forever);
            if is_bare && !self.innermost_loop().exits.is_empty() {
                return Ok(false);
            }
            match self.loop_condition(statement)?.level() {
                Some(true) => {}
                Some(false) => return Ok(true),
                None => return Ok(false),
            }
        }
        Ok(false)
    }

    fn for_loop(&mut self, statement: &'a Loop, index: &str, range: &'a Expression) -> Result<()> {
        let range = self.loop_range(range)?;
        match range.as_constant() {
            Some(bounds) if bounds.len() <= self.settings.unroll => {
                self.unroll_for_loop(statement, index, bounds)
            }
            _ => self.counted_loop(statement, index, &range),
        }
    }

    fn loop_range(&mut self, range: &'a Expression) -> Result<LoopRange> {
        if let Form::Range { left, right, ascends } = &*range.form {
            let first = self.value(left, None)?.as_integer()?;
            let last = self.value(right, None)?.as_integer()?;
            return Ok(LoopRange { first, last, ascends: *ascends });
        }
        let Bounds { left, right, ascends } = self.range(range)?;
        Ok(LoopRange { first: Number::constant(left), last: Number::constant(right), ascends })
    }

    /// Lowers the body once for each index, which is a constant there.
    fn unroll_for_loop(&mut self, statement: &'a Loop, index: &str, bounds: Bounds) -> Result<()> {
        for position in 0..bounds.len() {
            let goes_on = self.scoped(|this| {
                let value = Value::constant_integer(bounds.index_at(position));
                this.add_object(index, Class::Constant, value);
                this.iteration(statement)
            })?;
            if !goes_on {
                break;
            }
        }
        Ok(())
    }

    /// Lowers a `for` loop with a counter for its index.
    fn counted_loop(&mut self, statement: &'a Loop, index: &str, range: &LoopRange) -> Result<()> {
        let LoopRange { first, last, ascends } = range;
        let (width, signed) = first.common_format(last);
        let width = width.min(INTEGER_BITS);

        // The body cannot assign the index, but it changes from one iteration to the next.
        let counter = self.locations.len();
        let ty = Type::Integer(Bounds::of_width(width, signed));
        self.add_object(index, Class::Constant, Value { ty, words: vec![first.resized(width)] });
        self.locations[counter].is_mutable = true;

        let enters = self.compare(if *ascends { "<=" } else { ">=" }, first, last)?;
        self.exit_unless(enters);
        self.repeat(|this| {
            if !this.iteration(statement)? {
                return Ok(());
            }
            // The test reads the old count. So it runs beside the step, and overflow is harmless.
            let count = Number::new(this.contents[counter].clone(), signed);
            let step = if *ascends { "+" } else { "-" };
            let next = this.arithmetic(step, &count, &Number::constant(1), width)?;
            let goes_on = this.compare("/=", &count, last)?;

            this.contents[counter] = next.resized(width);
            this.graph.suggest_name(&this.contents[counter], index);
            this.exit_unless(goes_on);
            Ok(())
        })
    }
}
