//! The user's module hierarchy, kept beside the flat netlist.
//!
//! Reading a design flattens it. This table remembers the module instance that each cell and each
//! net came from, so that results can be given by module.

use cranelift_entity::EntityRef;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::ids::{CellId, NetId, id};

id!(
    /// A module instance of a [`Hierarchy`].
    ScopeId, "scope"
);

/// The module instances that were flattened, and the cells and nets that each one holds.
///
/// A cell or a net with no scope is in the top module. So is everything that a stage adds, which
/// is why a stage need not keep this table up to date.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Hierarchy {
    /// The module instances. Each comes after the instance that holds it.
    pub(crate) scopes: Vec<Scope>,
    /// The scope of each cell. The list may end early.
    #[serde(default)]
    pub(crate) cells: Vec<Option<ScopeId>>,
    /// The scope of each net. The list may end early.
    #[serde(default)]
    pub(crate) nets: Vec<Option<ScopeId>>,
}

/// One instance of one of the user's modules.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scope {
    /// The name of the instance within its parent.
    pub name: String,
    /// The name of the module that it is an instance of.
    pub module: String,
    /// The instance that holds this one. It is absent for an instance in the top module.
    #[serde(default)]
    pub parent: Option<ScopeId>,
}

impl Scope {
    /// The instance `name` of `module`, inside `parent`.
    pub fn new(
        name: impl Into<String>,
        module: impl Into<String>,
        parent: Option<ScopeId>,
    ) -> Self {
        Self { name: name.into(), module: module.into(), parent }
    }
}

impl Hierarchy {
    /// Whether the design was flat when it was read.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Appends a module instance. Its parent must have been added before it.
    pub fn add_scope(&mut self, scope: Scope) -> ScopeId {
        self.scopes.push(scope);
        ScopeId::new(self.scopes.len() - 1)
    }

    /// Every module instance with its id, parents first.
    pub fn scopes(&self) -> impl ExactSizeIterator<Item = (ScopeId, &Scope)> {
        self.scopes.iter().enumerate().map(|(index, scope)| (ScopeId::new(index), scope))
    }

    /// The module instance that holds a cell, or `None` for the top module.
    pub fn scope_of_cell(&self, cell: CellId) -> Option<ScopeId> {
        *self.cells.get(cell.index())?
    }

    /// The module instance that declares a net, or `None` for the top module.
    pub fn scope_of_net(&self, net: NetId) -> Option<ScopeId> {
        *self.nets.get(net.index())?
    }

    /// Records the module instance that holds a cell.
    pub fn place_cell(&mut self, cell: CellId, scope: ScopeId) {
        set_growing(&mut self.cells, cell.index(), scope);
    }

    /// Records the module instance that declares a net.
    pub fn place_net(&mut self, net: NetId, scope: ScopeId) {
        set_growing(&mut self.nets, net.index(), scope);
    }

    /// The instance names from the top module down to a scope, joined by `.`.
    pub fn path(&self, scope: ScopeId) -> String {
        let upwards = std::iter::successors(Some(scope), |&scope| self[scope].parent);
        let mut names: Vec<&str> = upwards.map(|scope| self[scope].name.as_str()).collect();
        names.reverse();
        names.join(".")
    }
}

impl std::ops::Index<ScopeId> for Hierarchy {
    type Output = Scope;

    fn index(&self, id: ScopeId) -> &Scope {
        &self.scopes[id.index()]
    }
}

fn set_growing(table: &mut Vec<Option<ScopeId>>, index: usize, scope: ScopeId) {
    if table.len() <= index {
        table.resize(index + 1, None);
    }
    table[index] = Some(scope);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_that_was_never_placed_is_in_the_top_module() {
        let mut hierarchy = Hierarchy::default();
        let cpu = hierarchy.add_scope(Scope::new("cpu", "core", None));
        let alu = hierarchy.add_scope(Scope::new("alu", "adder", Some(cpu)));
        hierarchy.place_cell(CellId::new(2), alu);

        let scopes = [1, 2, 3].map(|cell| hierarchy.scope_of_cell(CellId::new(cell)));
        assert_eq!(scopes, [None, Some(alu), None]);
        assert_eq!(hierarchy.path(alu), "cpu.alu");
    }
}
