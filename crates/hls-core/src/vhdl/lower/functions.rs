//! Calls: the user's functions are inlined, and the standard packages' are wiring or one operation.

use bistro_ir::{Error, Result};

use super::names::unknown;
use super::{Lowering, Meaning, Path};
use crate::limits;
use crate::vhdl::ast::{Expression, Function};
use crate::vhdl::types::{Flavour, Number, Type, Value};

impl<'a> Lowering<'a> {
    pub(super) fn call(
        &mut self,
        function: &'a Function,
        arguments: &'a [Expression],
    ) -> Result<Value> {
        let Function { name, parameters, .. } = function;
        if arguments.len() > parameters.len()
            || parameters[arguments.len()..].iter().any(|parameter| parameter.value.is_none())
        {
            return Err(Error::new(format!(
                "`{name}` takes {} arguments, not {}",
                parameters.len(),
                arguments.len()
            ))
            .remedy("give each in order"));
        }
        let mut values = Vec::new();
        for (argument, parameter) in arguments.iter().zip(parameters) {
            let wanted = self.subtype(&parameter.subtype).ok();
            values.push(self.value(argument, wanted.as_ref())?);
        }
        let settings = self.settings;
        // A call on constants makes no hardware, so neither limit of the hardware binds it.
        if values.iter().all(Value::is_constant) {
            (self.settings.integer_bits, self.settings.unroll) = (32, usize::MAX);
        }
        let place = self.scope.iter().rposition(
            |known| matches!(known.1, Meaning::Function(own) if std::ptr::eq(own, function)),
        );
        let (hidden, loops, returns) = (
            self.scope.split_off(place.map_or(0, |place| place + 1)),
            std::mem::take(&mut self.loops),
            self.returns.take(),
        );
        let result = self.scoped(|this| this.inline(function, values));
        self.scope.extend(hidden);
        (self.settings, self.loops, self.returns) = (settings, loops, returns);
        result
    }

    fn inline(&mut self, function: &'a Function, values: Vec<Value>) -> Result<Value> {
        let (outer, mut values) = (self.cells.len(), values.into_iter());
        function
            .parameters
            .iter()
            .try_for_each(|parameter| self.declare(parameter, values.next()))?;
        self.returns = Some((self.subtype(&function.result)?, Vec::new()));
        self.declare_all(&function.declarations)?;
        self.statements(&function.body)?;
        let returns = self.returns.take().map(|returns| returns.1).unwrap_or_default();
        let Some((_, first)) = returns.first().filter(|_| self.block.is_none()).cloned() else {
            return Err(Error::new(format!("`{}` can end without a value", function.name))
                .remedy("end it with a `return`")
                .at_line(function.result.line));
        };
        // The result takes the place of the function's own cells, so that the paths can be joined.
        self.cells.truncate(outer);
        self.words.truncate(outer);
        self.add_cells(&function.name, false, &first);
        let path = |(path, value): (Path, Value)| {
            Ok(Path {
                words: [&path.words[..outer], &value.converted(&first.ty)?.words].concat(),
                ..path
            })
        };
        self.join(returns.into_iter().map(path).collect::<Result<Vec<_>>>()?);
        Ok(Value { ty: first.ty, words: self.words[outer..].to_vec() })
    }

    pub(super) fn give_back(&mut self, value: &'a Expression) -> Result<()> {
        let (ty, _) = self.returns.as_ref().ok_or_else(|| {
            Error::new("`return` is outside a function").remedy("use `exit` or `if`")
        })?;
        let ty = ty.clone();
        let (value, path) = (self.value(value, Some(&ty))?.converted(&ty)?, self.suspend());
        self.spend(self.words.len())?;
        self.returns
            .iter_mut()
            .for_each(|returns| returns.1.extend(path.clone().map(|path| (path, value.clone()))));
        Ok(())
    }

    pub(super) fn standard_function(
        &mut self,
        name: &str,
        arguments: &'a [Expression],
    ) -> Result<Value> {
        let (value, mut length) = (self.value(&arguments[0], None)?, None);
        if let (
            [_, size],
            "resize"
            | "ext"
            | "sxt"
            | "to_unsigned"
            | "to_signed"
            | "conv_unsigned"
            | "conv_signed"
            | "conv_std_logic_vector",
        ) = (arguments, name)
        {
            let size = usize::try_from(self.constant(size)?).unwrap_or(0);
            length = limits::WIDTH.check(size).map(|()| Some(size))?;
        }
        let number = match value.ty {
            Type::Vector(flavour, _) => {
                Ok(Number::new(value.words[0].clone(), self.is_signed(flavour)))
            }
            Type::Bit => Ok(Number::new(value.words[0].clone(), false)),
            _ => value.as_integer(),
        };
        Ok(match (name, &arguments[1..], length) {
            ("to_integer" | "conv_integer", [], _) => number?.integer(),
            ("to_bit" | "to_stdulogic" | "to_x01", [], _) => value,
            ("to_bitvector" | "to_stdlogicvector" | "to_stdulogicvector", [], _) => {
                Value::vector(Flavour::Plain, value.as_vector()?.1.clone())
            }
            ("to_unsigned" | "conv_unsigned", _, Some(length)) => {
                Value::vector(Flavour::Unsigned, number?.at(length))
            }
            ("to_signed" | "conv_signed", _, Some(length)) => {
                Value::vector(Flavour::Signed, number?.at(length))
            }
            ("conv_std_logic_vector", _, Some(length)) => {
                Value::vector(Flavour::Plain, number?.at(length))
            }
            ("ext" | "sxt", _, Some(length)) => {
                Value::vector(Flavour::Plain, value.as_vector()?.1.resized(length, name == "sxt"))
            }
            ("resize", _, Some(length)) => {
                let (flavour, word) = value.as_vector()?;
                let mut resized = word.resized(length, flavour == Flavour::Signed);
                // A signed vector keeps its sign when it is cut.
                if let (Some(top), Some(&sign), Flavour::Signed) =
                    (resized.0.last_mut(), word.last(), flavour)
                {
                    *top = sign;
                }
                Value::vector(flavour, resized)
            }
            ("shift_left" | "shift_right" | "rotate_left" | "rotate_right", [places], _) => {
                let operator = match name {
                    "shift_left" => "sll",
                    "shift_right" => "sra",
                    "rotate_left" => "rol",
                    _ => "ror",
                };
                // The parameter is a natural.
                let places = self.value(places, None)?.as_integer()?;
                self.shift(
                    operator,
                    &value,
                    &Number::new(places.at(places.word.len() - usize::from(places.signed)), false)
                        .integer(),
                )?
            }
            _ => return Err(unknown(name)),
        })
    }
}
