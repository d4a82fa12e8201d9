//! The component library: the kinds of functional unit that synthesis may use.
//!
//! The built-in components are in `components.toml`. The user's file has the same form.

use std::collections::BTreeMap;

use bistro_formats::Source;
use bistro_ir::data_path::Operation;
use bistro_ir::{Error, Result};
use serde::Deserialize;
use toml::Spanned;

use crate::options::Options;
use crate::text::{line_at, line_of_toml_error};

/// The longest delay of a component in clock periods. Each period is a state of the controller.
const LONGEST_DELAY: f64 = 64.0;

const REMEDY: &str = "write `alu = { operations = [\"add\", \"sub\"], area = 170, delay = 1 }`";

/// A kind of functional unit, such as an adder or an ALU.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Component {
    /// The component's key in the file.
    #[serde(skip)]
    pub(crate) name: String,
    pub(crate) operations: Vec<Operation>,
    /// The area, which only the scheduler uses, to weigh one component against another.
    pub(crate) area: f64,
    /// The delay in clock periods. The default is 1.
    delay: Option<f64>,
    /// `false` forbids swapping the operands, even of an operation that commutes.
    commutative: Option<bool>,
}

impl Component {
    /// The control steps that one operation takes.
    pub(crate) fn cycles(&self) -> usize {
        self.delay.map_or(1, |delay| delay.ceil() as usize)
    }

    /// Whether binding may swap the operands of this operation to save multiplexer inputs.
    pub(crate) fn may_swap(&self, operation: Operation) -> bool {
        operation.commutes() && self.commutative != Some(false)
    }

    /// What is wrong with the component, as the end of a sentence that starts with its name.
    fn defect(&self) -> Option<String> {
        let commutes = self.operations.iter().any(|operation| operation.commutes());
        if self.operations.is_empty() {
            Some("has no operation".into())
        } else if !(self.area.is_finite() && self.area > 0.0) {
            Some("needs an area above 0".into())
        } else if !self.delay.is_none_or(|delay| delay > 0.0 && delay <= LONGEST_DELAY) {
            Some(format!("needs a delay above 0 and up to {LONGEST_DELAY} clock periods"))
        } else if self.commutative == Some(true) && !commutes {
            Some("has no operation that commutes".into())
        } else {
            None
        }
    }
}

/// The user's components, and then the built-in ones for the operations that those leave out.
pub(crate) fn library(options: &Options) -> Result<Vec<Component>> {
    let mut library = Vec::new();
    if let Some(path) = &options.components {
        let file = Source::open(path)?;
        file.require_content()?;
        library = parse(&file.text()?).map_err(|error| error.in_file(file.name()))?;
    }

    let offered: Vec<_> =
        library.iter().flat_map(|component| &component.operations).copied().collect();
    for mut component in parse(include_str!("components.toml"))? {
        component.operations.retain(|operation| !offered.contains(operation));
        if !component.operations.is_empty() {
            library.push(component);
        }
    }

    check_unit_limits(&library, options)?;
    Ok(library)
}

/// Checks that `--units` names only components of the library.
fn check_unit_limits(library: &[Component], options: &Options) -> Result<()> {
    let names: Vec<_> = library.iter().map(|component| component.name.as_str()).collect();
    for (name, _) in &options.units {
        if !names.contains(&name.as_str()) {
            return Err(Error::usage(format!("there is no component `{name}`"))
                .remedy(format!("name one of {}", names.join(", "))));
        }
    }
    Ok(())
}

/// Reads a file of components, and returns them in the order of their names.
fn parse(text: &str) -> Result<Vec<Component>> {
    let table: BTreeMap<String, Spanned<Component>> = toml::from_str(text).map_err(|error| {
        let line = line_of_toml_error(text, &error);
        Error::syntax(error.message().trim()).at_line(line).remedy(REMEDY)
    })?;

    let mut components = Vec::new();
    for (name, entry) in table {
        if let Some(defect) = entry.get_ref().defect() {
            return Err(Error::invalid(format!("component `{name}` {defect}"))
                .at_line(line_at(text, entry.span().start))
                .remedy(REMEDY));
        }
        components.push(Component { name, ..entry.into_inner() });
    }
    Ok(components)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_delay_is_rounded_up_to_whole_cycles() {
        let library = parse("mul = { operations = ['mul'], area = 700, delay = 1.6 }");
        assert_eq!(library.expect("it is valid")[0].cycles(), 2);
    }

    #[test]
    fn a_component_without_area_is_refused_at_its_line() {
        let error = parse("\nadd = { operations = ['add'], area = 0 }").expect_err("no area");
        assert!(error.to_string().starts_with("line 2: component `add` needs an area above 0"));
    }
}
