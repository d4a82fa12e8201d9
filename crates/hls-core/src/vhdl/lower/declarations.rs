//! Elaborates the declarations of types, objects and functions, and brings their names into scope.

use std::rc::Rc;

use bistro_ir::{Error, Result};

use super::state::{Lowering, Meaning};
use crate::limits;
use crate::vhdl::ast::{self, Class, Declaration, Expression, Function, Subtype};
use crate::vhdl::errors::{invalid, outside_subset};
use crate::vhdl::types::{Bounds, Type};
use crate::vhdl::value::Value;

impl<'a> Lowering<'a> {
    pub(in crate::vhdl) fn declare_all(&mut self, declarations: &'a [Declaration]) -> Result<()> {
        for declaration in declarations {
            match declaration {
                Declaration::Object(object) => self.declare_object(object, None)?,
                Declaration::Subtype { name, subtype } => {
                    let ty = self.subtype(subtype)?;
                    self.add_name(name, Meaning::Type(ty));
                }
                Declaration::Array { name, range, element } => {
                    self.declare_array(name, range.as_ref(), element)?;
                }
                Declaration::Enumeration { name, literals } => {
                    self.declare_enumeration(name, literals);
                }
                Declaration::Function(function) => self.declare_function(function)?,
            }
        }
        Ok(())
    }

    /// The type that a subtype indication stands for.
    pub(super) fn subtype(&mut self, subtype: &'a Subtype) -> Result<Type> {
        let Subtype { line, name, range } = subtype;
        let Some(Meaning::Type(base)) = self.meaning(name) else {
            let remedy = "use integer, bit, std_logic, boolean, their vectors, signed, unsigned, \
                          or a type declared in this file";
            return Err(outside_subset(*line, format!("the type `{name}`"), remedy));
        };
        let Some(range) = range else { return Ok(base) };

        let bounds = self.range(range)?;
        let ty = match base {
            Type::Integer(_) if bounds.len() > 0 => Type::Integer(bounds),
            Type::Vector(signedness, None) => Type::Vector(signedness, Some(bounds)),
            Type::Array(None, element) => Type::Array(Some(bounds), element),
            _ => {
                let cause = format!("`{name}` cannot have the range {bounds}");
                return Err(invalid(*line, cause, "check the type and the direction"));
            }
        };
        check_size(&ty).map_err(|error| error.at_line(*line))?;
        Ok(ty)
    }

    fn declare_array(
        &mut self,
        name: &str,
        range: Option<&'a Expression>,
        element: &'a Subtype,
    ) -> Result<()> {
        let at_element = |error: Error| error.at_line(element.line);
        let bounds = range.map(|range| self.range(range)).transpose()?;
        let element_type = self.subtype(element)?;
        check_constrained(&element_type, name).map_err(at_element)?;

        let ty = Type::Array(bounds, Rc::new(element_type));
        check_size(&ty).map_err(at_element)?;
        self.add_name(name, Meaning::Type(ty));
        Ok(())
    }

    /// Declares an enumeration as a range of integers from 0, and each literal as a constant.
    fn declare_enumeration(&mut self, name: &str, literals: &[String]) {
        for (number, literal) in (0..).zip(literals) {
            self.add_object(literal, Class::Constant, Value::constant_integer(number));
        }
        self.add_name(name, Meaning::Type(Type::Integer(Bounds::up_from_zero(literals.len()))));
    }

    fn declare_function(&mut self, function: &'a Function) -> Result<()> {
        if let Some(Meaning::Function(_)) = self.meaning(&function.name) {
            let construct = format!("a second function `{}`", function.name);
            return Err(outside_subset(function.result.line, construct, "give each its own name"));
        }
        self.add_name(&function.name, Meaning::Function(function));
        Ok(())
    }

    /// Declares a constant, a variable or a signal.
    ///
    /// `given` overrides the declared value. It is an argument of a call, or a generic's value.
    pub(in crate::vhdl) fn declare_object(
        &mut self,
        object: &'a ast::Object,
        given: Option<Value>,
    ) -> Result<()> {
        self.at_line(object.subtype.line, |this| {
            let value = this.first_value(object, given)?;
            this.spend_on_access(value.words.len())?;
            if let Class::Signal(direction) = object.class {
                return this.add_signal(&object.spelling, direction, value);
            }
            this.add_object(&object.spelling.to_lowercase(), object.class, value);
            Ok(())
        })
    }

    /// The value that an object starts with, in the object's type.
    fn first_value(&mut self, object: &'a ast::Object, given: Option<Value>) -> Result<Value> {
        let ast::Object { spelling, class, subtype, value: declared } = object;
        let ty = self.subtype(subtype)?;
        let value = match (given, declared) {
            (Some(given), _) => given,
            (None, Some(declared)) => self.value(declared, Some(&ty))?,
            (None, None) if *class == Class::Constant => {
                let remedy =
                    format!("give it one here, or for a generic with --generic {spelling}=N");
                return Err(Error::invalid(format!("`{spelling}` has no value")).remedy(remedy));
            }
            (None, None) => {
                check_constrained(&ty, spelling)?;
                Value::default_of(&ty)
            }
        };

        // A constant integer takes no register, so it need not fit into `--width` bits.
        let is_plain_integer = ty.is_integer() && subtype.range.is_none() && value.ty.is_integer();
        if *class == Class::Constant && is_plain_integer && value.is_constant() {
            return Ok(value);
        }
        value.converted(&ty)
    }
}

/// Fails if a type is past a limit of size.
fn check_size(ty: &Type) -> Result<()> {
    limits::NESTING.check(ty.levels().count())?;
    limits::WIDTH.check(ty.width())?;
    limits::ELEMENTS.check(ty.words())
}

/// Fails if the type of `name`, or of its elements, is a vector or an array with no bounds.
fn check_constrained(ty: &Type, name: &str) -> Result<()> {
    match ty {
        Type::Vector(_, None) | Type::Array(None, _) => {
            Err(Error::invalid(format!("`{name}` has no bounds"))
                .remedy("give it some, such as (7 downto 0)"))
        }
        _ => Ok(()),
    }
}
