//! Types and objects.

use std::rc::Rc;

use bistro_ir::{BusRange, Direction, Error, Result};

use super::{Cell, Lowering, Meaning, Object, Pin};
use crate::graph::{Kind, Signal};
use crate::limits;
use crate::vhdl::ast::{self, Class, Declaration, Subtype};
use crate::vhdl::outside;
use crate::vhdl::types::{Bounds, Flavour, Number, Type, Value};

/// Whether a port is the clock, by its name in lower case.
fn is_clock(name: &str) -> bool {
    let name = name.strip_suffix("_i").or(name.strip_suffix("_in")).unwrap_or(name);
    name.ends_with("clk") || name.ends_with("clock")
}

impl<'a> Lowering<'a> {
    pub(super) fn standard_type(&self, name: &str) -> Option<Type> {
        let bits = self.settings.integer_bits.min(32);
        let largest = (1 << bits.min(31)) - 1;
        Some(match name {
            "bit" | "std_logic" | "std_ulogic" | "boolean" => Type::Bit,
            "integer" => Type::Integer(Bounds::up(-1 << (bits - 1), (1 << (bits - 1)) - 1)),
            "natural" => Type::Integer(Bounds::up(0, largest)),
            "positive" => Type::Integer(Bounds::up(1, largest)),
            "bit_vector" | "std_logic_vector" | "std_ulogic_vector" => {
                Type::Vector(Flavour::Plain, None)
            }
            "signed" => Type::Vector(Flavour::Signed, None),
            "unsigned" => Type::Vector(Flavour::Unsigned, None),
            _ => return None,
        })
    }

    pub(super) fn subtype(&mut self, Subtype { line, name, range }: &'a Subtype) -> Result<Type> {
        let Some(Meaning::Type(base)) = self.meaning(name) else {
            return Err(outside(
                *line,
                format!("the type `{name}`"),
                "use integer, bit, std_logic, boolean, their vectors, signed, unsigned, or a type declared in this file",
            ));
        };
        let Some(range) = range else { return Ok(base) };
        let ty = match (base, self.bounds(range)?) {
            (Type::Integer(_), bounds) if bounds.len() > 0 => Type::Integer(bounds),
            (Type::Vector(flavour, None), bounds) => Type::Vector(flavour, Some(bounds)),
            (Type::Array(None, element), bounds) => Type::Array(Some(bounds), element),
            (_, bounds) => {
                return Err(Error::new(format!("`{name}` cannot have the range {bounds}"))
                    .remedy("check the type and the direction")
                    .at_line(*line));
            }
        };
        checked(ty).map_err(|error| error.at_line(*line))
    }

    pub(in crate::vhdl) fn declare_all(&mut self, declarations: &'a [Declaration]) -> Result<()> {
        declarations.iter().try_for_each(|declaration| {
            let (name, meaning) = match declaration {
                Declaration::Object(object) => return self.declare(object, None),
                Declaration::Subtype(name, subtype) => {
                    (name, Meaning::Type(self.subtype(subtype)?))
                }
                Declaration::Array(name, range, element) => {
                    let (bounds, ty) = (
                        range.as_ref().map(|range| self.bounds(range)).transpose()?,
                        self.subtype(element)?,
                    );
                    let ty = constrained(ty, name)
                        .and_then(|ty| checked(Type::Array(bounds, Rc::new(ty))));
                    (name, Meaning::Type(ty.map_err(|error| error.at_line(element.line))?))
                }
                Declaration::Enumeration(name, literals) => {
                    (0..).zip(literals).for_each(|(number, literal)| {
                        self.add_object(literal, Class::Constant, Number::of(number).integer())
                    });
                    (name, Meaning::Type(Type::Integer(Bounds::up(0, literals.len() as i128 - 1))))
                }
                Declaration::Function(function)
                    if matches!(self.meaning(&function.name), Some(Meaning::Function(_))) =>
                {
                    return Err(outside(
                        function.result.line,
                        format!("a second function `{}`", function.name),
                        "give each its own name",
                    ));
                }
                Declaration::Function(function) => (&function.name, Meaning::Function(function)),
            };
            self.scope.push((name.as_str().into(), meaning));
            Ok(())
        })
    }

    /// `given` stands in for the declared value.
    pub(in crate::vhdl) fn declare(
        &mut self,
        object: &'a ast::Object,
        given: Option<Value>,
    ) -> Result<()> {
        let ast::Object { spelling, class, subtype, value } = object;
        self.at(subtype.line, |this| {
            let ty = this.subtype(subtype)?;
            let value = match (given, value) {
                (Some(given), _) => given,
                (None, Some(value)) => this.value(value, Some(&ty))?,
                (None, None) if *class == Class::Constant => {
                    return Err(Error::new(format!("`{spelling}` has no value")).remedy(format!(
                        "give it one here, or for a generic with --generic {spelling}=N"
                    )));
                }
                (None, None) => constrained(ty.clone(), spelling)?.initial(),
            };
            // A constant takes no register, so --width does not bind it.
            let is_exact = *class == Class::Constant
                && subtype.range.is_none()
                && value.is_constant()
                && matches!([&ty, &value.ty], [Type::Integer(_), Type::Integer(_)]);
            let value = if is_exact { value } else { value.converted(&ty)? };
            this.spend(value.words.len() + this.scope.len() / 64)?;
            match class {
                Class::Signal(direction) => this.add_signal(spelling, *direction, value),
                _ => {
                    this.add_object(&spelling.to_lowercase(), *class, value);
                    Ok(())
                }
            }
        })
    }

    pub(super) fn add_cells(&mut self, name: &str, changes: bool, value: &Value) {
        for (place, word) in value.words.iter().enumerate() {
            let name =
                if value.words.len() > 1 { format!("{name}_{place}").into() } else { name.into() };
            self.cells.push(Cell { name, changes });
            self.words.push(word.clone());
        }
    }

    pub(super) fn add_object(&mut self, name: &str, class: Class, value: Value) {
        let first = self.cells.len();
        self.add_cells(name, class != Class::Constant, &value);
        self.scope.push((
            name.into(),
            Meaning::Object(Object {
                class,
                ty: value.ty,
                first,
                is_driven: self.drives.contains(name),
            }),
        ));
    }

    fn add_signal(
        &mut self,
        spelling: &str,
        direction: Option<Direction>,
        value: Value,
    ) -> Result<()> {
        let (name, first, count) = (spelling.to_lowercase(), self.cells.len(), value.words.len());
        let is_driven = self.drives.contains(name.as_str());
        let bus = |bounds: Bounds| {
            Some(BusRange {
                left: bounds.left.try_into().ok()?,
                right: bounds.right.try_into().ok()?,
            })
        };
        let range = match &value.ty {
            Type::Bit => None,
            Type::Vector(_, Some(bounds)) => bus(*bounds),
            ty => bus(Bounds::down_from(ty.width())),
        };
        let complaint = match direction {
            Some(_) if matches!(value.ty, Type::Array(..)) => {
                Some(("is a port and an array", "use one port for each element"))
            }
            Some(Direction::Input) if is_driven => {
                Some(("is an input, but is assigned", "make it an output"))
            }
            _ if range.map_or(1, BusRange::width) != value.ty.width() => {
                Some(("has no bits", "check its bounds"))
            }
            _ if !value.is_constant() || self.pins.iter().any(|pin| pin.name == name) => {
                Some(("is declared twice, or starts from no constant", "check its declaration"))
            }
            _ => None,
        };
        if let Some((cause, remedy)) = complaint {
            return Err(Error::new(format!("`{spelling}` {cause}")).remedy(remedy));
        }
        if direction == Some(Direction::Input)
            && range.is_none()
            && self.clock.is_none()
            && is_clock(&name)
        {
            self.clock =
                Some(self.signals.push(Signal { name: spelling.into(), range, direction }));
            self.scope.push((name.into(), Meaning::Clock));
            return Ok(());
        }
        for (place, word) in value.words.iter().enumerate() {
            let signal = self.signals.push(Signal { name: spelling.into(), range, direction });
            let other =
                if is_driven { Ok(first + count + place) } else { Err(self.present(signal)) };
            self.pins.push(Pin {
                name: name.clone(),
                signal,
                initial: word.clone(),
                cell: first + place,
                other,
                shown: [false; 2],
            });
        }
        self.add_object(&name, Class::Signal(direction), value.clone());
        is_driven.then(|| self.add_cells(&name, true, &value));
        Ok(())
    }

    /// A signal as it is in the cycle in which it is read.
    pub(super) fn present(&mut self, signal: crate::graph::SignalId) -> crate::graph::Word {
        let node = self.graph.add_node("", self.signals[signal].width(), Kind::Signal(signal));
        self.graph.word(node)
    }
}

fn checked(ty: Type) -> Result<Type> {
    let nesting = std::iter::successors(Some(&ty), |ty| {
        if let Type::Array(_, element) = ty { Some(&**element) } else { None }
    })
    .count();
    limits::NESTING
        .check(nesting)
        .and(limits::WIDTH.check(ty.width()))
        .and(limits::ELEMENTS.check(ty.words()))
        .map(|()| ty)
}

fn constrained(ty: Type, name: &str) -> Result<Type> {
    match ty {
        Type::Vector(_, None) | Type::Array(None, _) => {
            Err(Error::new(format!("`{name}` has no bounds"))
                .remedy("give it some, such as (7 downto 0)"))
        }
        _ => Ok(ty),
    }
}
