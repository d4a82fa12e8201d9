//! Finds the value of an aggregate, such as `(a, b, c)` or `(0 => '1', others => '0')`.

use std::rc::Rc;

use bistro_ir::{Error, Result};

use super::state::{Lowering, SEARCHED_PER_STEP};
use crate::graph::Word;
use crate::limits;
use crate::vhdl::ast::{Association, Form};
use crate::vhdl::types::{Bounds, Signedness, Type};
use crate::vhdl::value::Value;

/// The elements that one item of an aggregate sets.
#[derive(Clone, Copy)]
enum Choice {
    /// The item has no choice, and sets the element at its own position from the left.
    Position(usize),
    /// The elements with these indices, as an ascending range.
    Indices(Bounds),
}

/// The items of an aggregate, with their values. A value is the words of one element.
#[derive(Default)]
struct Items {
    chosen: Vec<(Choice, Vec<Word>)>,
    others: Option<Vec<Word>>,
}

fn malformed(defect: &str) -> Error {
    Error::invalid(format!("this aggregate {defect}"))
        .remedy("assign it to an object with bounds, and give each element once")
}

impl<'a> Lowering<'a> {
    /// The aggregate is an array if `context` is an array type, and otherwise a vector.
    pub(super) fn aggregate(
        &mut self,
        associations: &'a [Association],
        context: Option<&Type>,
    ) -> Result<Value> {
        let (expected_bounds, element) = match context {
            Some(Type::Array(bounds, element)) => (*bounds, Type::clone(element)),
            Some(Type::Vector(_, bounds)) => (*bounds, Type::Bit),
            _ => (None, Type::Bit),
        };
        let items = self.items(associations, &element)?;
        let bounds = items.bounds(expected_bounds)?;
        limits::ELEMENTS.check(bounds.len().saturating_mul(element.words()))?;
        self.spend(bounds.len() * (1 + items.chosen.len() / SEARCHED_PER_STEP))?;
        let words = items.elements(bounds)?;

        if let Some(Type::Array(..)) = context {
            return Ok(Value { ty: Type::Array(Some(bounds), Rc::new(element)), words });
        }
        limits::WIDTH.check(words.len())?;
        let word = words.iter().rev().map(|bit| bit[0]).collect();
        Ok(Value { ty: Type::Vector(Signedness::Literal, Some(bounds)), words: vec![word] })
    }

    /// Lowers the value and the choices of each item.
    fn items(&mut self, associations: &'a [Association], element: &Type) -> Result<Items> {
        let mut items = Items::default();
        for (position, Association { choices, value }) in associations.iter().enumerate() {
            let words = self.value_as(value, element)?.words;
            if choices.is_empty() {
                items.chosen.push((Choice::Position(position), words.clone()));
            }
            for choice in choices {
                if let Form::Others = *choice.form {
                    items.others = Some(words.clone());
                } else {
                    let range = self.index_or_range(choice)?;
                    let indices = Bounds::ascending(range.low(), range.high());
                    items.chosen.push((Choice::Indices(indices), words.clone()));
                }
            }
        }
        Ok(items)
    }
}

impl Items {
    /// The indices of the aggregate. With `others` they are those that are `expected`. Without it
    /// they follow from the choices, and only their direction is the expected one.
    fn bounds(&self, expected: Option<Bounds>) -> Result<Bounds> {
        if self.others.is_some() {
            return expected.ok_or_else(|| malformed("has `others`, but nothing tells its length"));
        }
        let ends = self.chosen.iter().flat_map(|&(choice, _)| match choice {
            Choice::Position(position) => [position as i128; 2],
            Choice::Indices(indices) => [indices.low(), indices.high()],
        });
        let bounds = Bounds::ascending(ends.clone().min().unwrap_or(0), ends.max().unwrap_or(0));
        let ascends = expected.is_none_or(|expected| expected.ascends);
        Ok(if ascends { bounds } else { bounds.reversed() })
    }

    /// The words of all elements, from the left.
    fn elements(&self, bounds: Bounds) -> Result<Vec<Word>> {
        let mut elements = vec![self.others.as_ref(); bounds.len()];
        for (choice, value) in &self.chosen {
            let positions = match *choice {
                Choice::Position(position) => position..position + 1,
                Choice::Indices(indices) if bounds.ascends => bounds.positions_of(indices)?,
                Choice::Indices(indices) => bounds.positions_of(indices.reversed())?,
            };
            let chosen = elements.get_mut(positions);
            chosen.ok_or_else(|| malformed("has too many elements"))?.fill(Some(value));
        }

        let mut words = Vec::new();
        for element in elements {
            words.extend_from_slice(element.ok_or_else(|| malformed("leaves an element out"))?);
        }
        Ok(words)
    }
}
