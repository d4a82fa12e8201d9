//! Inlines the calls of the user's functions.

use bistro_ir::{Error, Result};

use super::state::{Declared, Lowering, Meaning, OpenCall, Path};
use crate::vhdl::ast::{Expression, Function};
use crate::vhdl::errors::invalid;
use crate::vhdl::types::INTEGER_BITS;
use crate::vhdl::value::Value;

impl<'a> Lowering<'a> {
    /// Lowers a call, and returns its result.
    pub(super) fn call(
        &mut self,
        function: &'a Function,
        arguments: &'a [Expression],
    ) -> Result<Value> {
        let arguments = self.argument_values(function, arguments)?;

        // The body must not see the caller's names, leave its loops, or return from it.
        let caller_names = self.scope.split_off(self.names_visible_to(function));
        let caller_loops = std::mem::take(&mut self.loops);
        let caller = self.call.take();
        let caller_settings = self.settings;

        // A call on constants makes no hardware, so `--width` and `--unroll` do not apply to it.
        if arguments.iter().all(Value::is_constant) {
            self.settings.integer_bits = INTEGER_BITS;
            self.settings.unroll = usize::MAX;
        }
        let result = self.scoped(|this| this.inline(function, arguments));

        self.scope.extend(caller_names);
        self.loops = caller_loops;
        self.call = caller;
        self.settings = caller_settings;
        result
    }

    /// Lowers the arguments. Parameters that have a default value may be left out at the end.
    fn argument_values(
        &mut self,
        function: &'a Function,
        arguments: &'a [Expression],
    ) -> Result<Vec<Value>> {
        let Function { name, parameters, .. } = function;
        let omitted = parameters.get(arguments.len()..);
        if !omitted.is_some_and(|omitted| omitted.iter().all(|parameter| parameter.value.is_some()))
        {
            let cause =
                format!("`{name}` takes {} arguments, not {}", parameters.len(), arguments.len());
            return Err(Error::invalid(cause).remedy("give each in order"));
        }

        let mut values = Vec::new();
        for (argument, parameter) in arguments.iter().zip(parameters) {
            // The type is only a hint here, and may use names that the caller cannot see.
            let context = self.subtype(&parameter.subtype).ok();
            values.push(self.value(argument, context.as_ref())?);
        }
        Ok(values)
    }

    /// The number of names in scope up to and including a function's own.
    fn names_visible_to(&self, function: &Function) -> usize {
        let declares_it = |declared: &Declared| match declared.meaning {
            Meaning::Function(other) => std::ptr::eq(other, function),
            _ => false,
        };
        self.scope.iter().rposition(declares_it).map_or(0, |index| index + 1)
    }

    /// Lowers the body of a function, and goes on where its returns meet.
    fn inline(&mut self, function: &'a Function, arguments: Vec<Value>) -> Result<Value> {
        let outer_locations = self.locations.len();
        let mut arguments = arguments.into_iter();
        for parameter in &function.parameters {
            self.declare_object(parameter, arguments.next())?;
        }
        let result_type = self.subtype(&function.result)?;
        self.call = Some(OpenCall { result_type, returns: Vec::new() });
        self.declare_all(&function.declarations)?;
        self.statements(&function.body)?;

        let returns = self.call.take().map(|call| call.returns).unwrap_or_default();
        let first_result = match returns.first() {
            Some((_, value)) if self.block.is_none() => value.clone(),
            _ => {
                let cause = format!("`{}` can end without a value", function.name);
                return Err(invalid(function.result.line, cause, "end it with a `return`"));
            }
        };

        // The result takes the place of the function's own locations. Joining the paths then
        // merges their results as it merges any variable.
        self.truncate_locations(outer_locations);
        self.add_locations(&function.name, false, &first_result);
        let mut paths = Vec::new();
        for (Path { block, mut contents }, result) in returns {
            contents.truncate(outer_locations);
            contents.extend(result.converted(&first_result.ty)?.words);
            paths.push(Path { block, contents });
        }
        self.join(paths);
        Ok(Value { ty: first_result.ty, words: self.contents[outer_locations..].to_vec() })
    }

    /// Puts the present path aside with its result, until the function's end.
    pub(super) fn return_statement(&mut self, value: &'a Expression) -> Result<()> {
        let Some(call) = &self.call else {
            return Err(
                Error::invalid("`return` is outside a function").remedy("use `exit` or `if`")
            );
        };
        let result_type = call.result_type.clone();
        let result = self.value_as(value, &result_type)?;

        let path = self.suspend();
        self.spend(self.contents.len())?;
        if let Some(call) = &mut self.call
            && let Some(path) = path
        {
            call.returns.push((path, result));
        }
        Ok(())
    }
}
