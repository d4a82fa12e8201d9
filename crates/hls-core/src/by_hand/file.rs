//! The TOML file of a data path that the user has scheduled and bound.

use std::collections::BTreeMap;

use bistro_ir::data_path::Operation;
use bistro_ir::{Error, Result};
use serde::Deserialize;
use toml::Spanned;

use crate::text::{line_at, line_of_toml_error};

/// A string of the file, which knows its place there.
pub(super) type Text = Spanned<String>;

/// The whole file.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    /// The bits of every word.
    pub(super) width: Spanned<usize>,
    /// The input ports that are words.
    #[serde(default)]
    pub(super) inputs: Vec<Text>,
    /// The input ports of one bit.
    #[serde(default)]
    pub(super) flags: Vec<Text>,
    pub(super) registers: Vec<Text>,
    /// The functional units, each with its one operation.
    #[serde(default)]
    pub(super) units: BTreeMap<Text, Operation>,
    /// The output ports, each with the register, input or number that drives it.
    pub(super) outputs: BTreeMap<Text, Text>,
    /// The states of the controller. Reset leads to the first.
    pub(super) states: Vec<Step>,
}

/// One state of the controller.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Step {
    pub(super) name: Text,
    /// The transfers that always happen in this state, such as `x = add1(x, 1)`.
    #[serde(default, rename = "do")]
    pub(super) transfers: Vec<Text>,
    /// The one-bit outputs that are 1 in this state. Such an output is 0 wherever it is not raised.
    #[serde(default)]
    pub(super) raise: Vec<Text>,
    /// The flag or the comparison on which the state branches.
    #[serde(rename = "if")]
    pub(super) condition: Option<Text>,
    /// The transfers that happen only if the condition holds.
    #[serde(default)]
    pub(super) then_do: Vec<Text>,
    /// The next state if the condition holds.
    pub(super) then: Option<Text>,
    /// The next state otherwise.
    pub(super) next: Text,
}

impl File {
    pub(super) fn parse(text: &str) -> Result<Self> {
        toml::from_str(text).map_err(|error| {
            Error::syntax(error.message().trim())
                .at_line(line_of_toml_error(text, &error))
                .remedy("docs/data-paths.md gives the format")
        })
    }

    /// The first mention of each output that some state raises, in the order of their names.
    pub(super) fn raised_outputs(&self) -> impl Iterator<Item = &Text> {
        let mut first_mentions = BTreeMap::new();
        for name in self.states.iter().flat_map(|step| &step.raise) {
            first_mentions.entry(name.get_ref()).or_insert(name);
        }
        first_mentions.into_values()
    }
}

/// The error for an item of the file `text` that parses but makes no sense.
pub(super) fn invalid<T>(text: &str, item: &Spanned<T>, cause: String, remedy: &str) -> Error {
    Error::invalid(cause).at_line(line_at(text, item.span().start)).remedy(remedy)
}
