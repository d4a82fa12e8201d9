//! Remembers why cells of a library have become black boxes, and says so when a design uses one.
//!
//! A library has hundreds of cells, of which a design uses few. So a cell that Bistro cannot model
//! is worth a warning only once it is instantiated, and a cell that the library describes wrongly
//! is an error only then.

use std::collections::BTreeSet;

use bistro_ir::{CellKind, Design, Error, Result};
use rustc_hash::FxHashMap;

/// Why a cell has no model.
#[derive(Clone, Debug)]
pub(super) enum Unmodelled {
    /// The IR cannot express what the cell does. The text completes "a black box, because ...".
    Unsupported(String),
    /// The library describes the cell wrongly.
    Damaged(Error),
}

impl Unmodelled {
    pub(super) fn because(reason: impl Into<String>) -> Self {
        Self::Unsupported(reason.into())
    }
}

impl From<Error> for Unmodelled {
    fn from(error: Error) -> Self {
        Self::Damaged(error)
    }
}

/// The cells of the libraries so far that have no model, by name.
#[derive(Clone, Debug, Default)]
pub(crate) struct UnmodelledCells {
    reasons: FxHashMap<String, Unmodelled>,
}

impl UnmodelledCells {
    pub(super) fn record(&mut self, cell: &str, reason: Unmodelled) {
        self.reasons.insert(cell.into(), reason);
    }

    /// Warns once of each of these cells that a design uses, or refuses it if the cell is damaged.
    pub(crate) fn report_uses(&self, design: &Design) -> Result<()> {
        if self.reasons.is_empty() {
            return Ok(());
        }
        let mut seen = BTreeSet::new();
        for (_, cell) in design.netlist.cells() {
            let CellKind::Instance(instance) = &cell.kind else { continue };
            if !seen.insert(instance.cell) {
                continue;
            }
            let kind = &design.library[instance.cell].name;
            let name = &cell.name;
            match self.reasons.get(kind) {
                Some(Unmodelled::Unsupported(reason)) => {
                    tracing::warn!(
                        "cell `{kind}`, used by `{name}`, is a black box, because {reason}"
                    );
                }
                Some(Unmodelled::Damaged(error)) => {
                    let remedy = format!("correct cell `{kind}` there, because `{name}` uses it");
                    return Err(error.clone().remedy(remedy));
                }
                None => {}
            }
        }
        Ok(())
    }
}
