//! Finds the top module.

use bistro_ir::Error;
use rustc_hash::FxHashSet;

use super::catalogue::Catalogue;
use super::{Dialect, Module, Refusal};

const MOST_LISTED: usize = 8;

/// The place of the top among the catalogue's modules.
pub(super) fn find(catalogue: &Catalogue) -> Result<usize, Refusal> {
    let modules = catalogue.modules;
    if modules.is_empty() {
        return Err(Error::new("the file has no module")
            .remedy("check that this is the right file, and that it is complete")
            .into());
    }
    if let Some(name) = &catalogue.options.top {
        let missing = || {
            let names = list(modules.iter());
            Error::new(format!("there is no module `{name}`"))
                .remedy(format!("choose from {names}"))
        };
        return Ok(catalogue.module_named(name).ok_or_else(missing)?);
    }
    if catalogue.dialect == Dialect::Blif {
        return Ok(0);
    }
    let mut used = FxHashSet::default();
    for module in modules {
        used.extend(module.outline.mentions.iter().copied().filter(|&name| name != module.name));
    }
    let unused = (0..modules.len()).filter(|&index| !used.contains(modules[index].name));
    let (leaves, designs): (Vec<_>, Vec<_>) = unused.partition(|&i| catalogue.is_leaf(&modules[i]));
    match &(if designs.is_empty() { leaves } else { designs })[..] {
        [top] => Ok(*top),
        [] => Err(Error::new("the modules instantiate each other in a circle, so none is the top")
            .remedy("break the circle, or name the top with --top")
            .into()),
        candidates => {
            // A syntax error is the likelier cause, since it hides the instances after it.
            if let Some(Err(error)) = modules
                .iter()
                .map(|m| &m.body)
                .find(|body| matches!(body, Err(Refusal::Invalid(_))))
            {
                return Err(error.clone());
            }
            let names = list(candidates.iter().map(|&index| &modules[index]));
            Err(Error::new(format!("several modules could be the top: {names}"))
                .remedy("choose one with --top")
                .into())
        }
    }
}

fn list<'a>(modules: impl ExactSizeIterator<Item = &'a Module<'a>>) -> String {
    let hidden = modules.len().saturating_sub(MOST_LISTED);
    let names: Vec<_> =
        modules.take(MOST_LISTED).map(|module| format!("`{}`", module.name)).collect();
    names.join(", ") + &if hidden > 0 { format!(" and {hidden} more") } else { String::new() }
}
