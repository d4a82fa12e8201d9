//! Finds the top module.
//!
//! The top is the module that the user names. Failing that, it is the first model in BLIF, and in
//! Verilog the one module that no other instantiates.

use bistro_ir::{Error, Result};
use rustc_hash::FxHashSet;

use super::catalogue::Catalogue;
use super::module::{Dialect, Module};
use super::refusal::Refusal;

/// The most modules that a message lists by name.
const MOST_LISTED: usize = 8;

/// The index of the top module in [`Catalogue::modules`].
pub(super) fn find(catalogue: &Catalogue) -> Result<usize> {
    let modules = catalogue.modules;
    if modules.is_empty() {
        return Err(Error::invalid("the file has no module")
            .remedy("check that this is the right file, and that it is complete"));
    }
    if let Some(name) = &catalogue.options.top {
        return catalogue.module_index(name).ok_or_else(|| {
            Error::invalid(format!("there is no module `{name}`"))
                .remedy(format!("choose from {}", list_names(modules.iter())))
        });
    }
    if catalogue.dialect == Dialect::Blif {
        return Ok(0);
    }

    match &candidates(catalogue)[..] {
        [top] => Ok(*top),
        [] => {
            let cause = "the modules instantiate each other in a circle, so none is the top";
            Err(Error::invalid(cause).remedy("break the circle, or name the top with --top"))
        }
        several => Err(ambiguous_top(modules, several)),
    }
}

/// The indices of the modules that no other module instantiates.
///
/// Black boxes and models of library cells count only if there is no other candidate.
fn candidates(catalogue: &Catalogue) -> Vec<usize> {
    let modules = catalogue.modules;
    let mut instantiated = FxHashSet::default();
    for module in modules {
        let mentions = module.outline.mentions.iter().copied();
        instantiated.extend(mentions.filter(|&name| name != module.name));
    }
    let (leaves, designs): (Vec<usize>, Vec<usize>) = (0..modules.len())
        .filter(|&index| !instantiated.contains(modules[index].name))
        .partition(|&index| catalogue.is_leaf(&modules[index]));
    if designs.is_empty() { leaves } else { designs }
}

/// The error for a file in which several modules could be the top.
fn ambiguous_top(modules: &[Module], candidates: &[usize]) -> Error {
    // A syntax error can hide a module's instances, so it is the likelier cause and is told first.
    for module in modules {
        if let Err(Refusal::Error(error)) = &module.body {
            return error.clone();
        }
    }
    let names = list_names(candidates.iter().map(|&index| &modules[index]));
    Error::invalid(format!("several modules could be the top: {names}"))
        .remedy("choose one with --top")
}

/// The names of the first few modules for a message, and how many more there are.
fn list_names<'a>(modules: impl ExactSizeIterator<Item = &'a Module<'a>>) -> String {
    let hidden = modules.len().saturating_sub(MOST_LISTED);
    let names: Vec<String> =
        modules.take(MOST_LISTED).map(|module| format!("`{}`", module.name)).collect();
    let mut list = names.join(", ");
    if hidden > 0 {
        list += &format!(" and {hidden} more");
    }
    list
}
