//! The state of one instance of a module while it is expanded: which net each of its bits has
//! become, and what its nets and cells are called in the flat netlist.
//!
//! A flat name is the path of instance names down from the top, joined by dots, as in `cpu.alu.n3`.

use bistro_ir::hierarchy::ScopeId;
use bistro_ir::{CellId, Net, NetId};
use rustc_hash::FxHashMap;

use super::body::{Bit, Body};
use crate::draft::Draft;
use crate::registers::Register;

/// Keeps flat names distinct.
///
/// Two can clash because an escaped Verilog name may hold dots and brackets of its own.
pub(super) struct FlatNames {
    /// Each name that is taken, with the last number that was appended to it to avoid a clash.
    last_suffix: FxHashMap<String, u32>,
}

impl FlatNames {
    /// Reserves those of the top module's names that a flat name could equal.
    pub(super) fn avoiding<'a>(top_names: impl Iterator<Item = &'a str>) -> Self {
        let like_paths = top_names.filter(|name| name.contains(['.', '[']));
        Self { last_suffix: like_paths.map(|name| (name.into(), 0)).collect() }
    }

    /// Takes `path` as a name, or the first of `path_1`, `path_2` and so on that is free.
    pub(super) fn unique(&mut self, path: String) -> String {
        let mut name = path.clone();
        while self.last_suffix.contains_key(&name) {
            let suffix = self.last_suffix.entry(path.clone()).or_default();
            *suffix += 1;
            name = format!("{path}_{suffix}");
        }
        self.last_suffix.insert(name.clone(), 0);
        name
    }
}

/// One instance of a module, or the top module, while it is expanded.
pub(super) struct Scope<'a> {
    pub(super) body: &'a Body<'a>,
    /// The instance in the design's hierarchy. The top module has none.
    pub(super) id: Option<ScopeId>,
    /// The flat name of the instance. It is empty for the top module.
    pub(super) path: String,
    /// Whether the user gave the instance a name.
    pub(super) is_named: bool,
    /// Whether this instance or one around it has the attribute `dont_touch`.
    pub(super) dont_touch: bool,
    /// The net of each bit of the body, once the bit has been used.
    nets: Vec<Option<NetId>>,
    /// The flat name of each bus that has been used, by the bus's first bit.
    bus_names: FxHashMap<Bit, String>,
}

impl<'a> Scope<'a> {
    /// A scope with no nets yet, and with the empty path of the top module.
    pub(super) fn new(body: &'a Body<'a>) -> Self {
        Self {
            body,
            id: None,
            path: String::new(),
            is_named: false,
            dont_touch: false,
            nets: vec![None; body.bit_count()],
            bus_names: FxHashMap::default(),
        }
    }

    pub(super) fn is_top(&self) -> bool {
        self.path.is_empty()
    }

    /// Makes a bit of a port stand for the net outside that port, and returns the bit's net.
    ///
    /// If the bit has a net already, through another port, it keeps that one.
    pub(super) fn merge(&mut self, bit: Bit, outer: NetId) -> NetId {
        *self.nets[bit.index()].get_or_insert(outer)
    }

    /// The net of a bit. The net is made on first use, so an unused wire leaves no trace.
    pub(super) fn net(&mut self, bit: Bit, draft: &mut Draft, names: &mut FlatNames) -> NetId {
        if let Some(net) = self.nets[bit.index()] {
            return net;
        }
        if let Some(kind) = bit.constant() {
            return draft.constant(kind);
        }
        match bit {
            Bit::CLOCK => draft.implied_clock(),
            // Each open pin gets a separate net.
            Bit::FLOATING => draft.add_unnamed_net("open"),
            _ => {
                let net = draft.add_net_in(self.id, self.name_net(bit, names));
                self.nets[bit.index()] = Some(net);
                net
            }
        }
    }

    /// The net of a bit, if anything has used the bit.
    pub(super) fn existing_net(&self, bit: Bit) -> Option<NetId> {
        self.nets[bit.index()]
    }

    /// The cell that stores `bit`, with the name by which the user knows that bit.
    pub(super) fn register(&self, cell: CellId, bit: Bit) -> Register {
        let wire = self.body.wire_of(bit);
        let dot = if self.is_top() { "" } else { "." };
        let variable = format!("{}{dot}{}", self.path, wire.name);
        Register { cell, variable, bit: wire.bus_index(bit) }
    }

    /// Makes the net for a bit of a wire, with its flat name.
    fn name_net(&mut self, bit: Bit, names: &mut FlatNames) -> Net {
        let wire = self.body.wire_of(bit);
        if wire.name.is_empty() {
            return Net::added("n");
        }
        let is_top = self.is_top();
        let mut flat_name = || names.unique(format!("{}.{}", self.path, wire.name));
        match wire.bus_index(bit) {
            None if is_top => Net::new(wire.name),
            None => Net::new(flat_name()),
            Some(index) if is_top => Net::bus_bit(wire.name, index),
            Some(index) => {
                let bus_name = self.bus_names.entry(wire.first).or_insert_with(flat_name);
                Net::bus_bit(bus_name.as_str(), index)
            }
        }
    }

    /// The flat name of a cell or an instance in this scope. `index` is its index in an array.
    ///
    /// A cell with no name keeps its empty name.
    pub(super) fn cell_name(
        &self,
        name: &str,
        index: Option<i32>,
        names: &mut FlatNames,
    ) -> String {
        if name.is_empty() || (self.is_top() && index.is_none()) {
            return name.into();
        }
        let dot = if self.is_top() { "" } else { "." };
        let index = index.map_or(String::new(), |index| format!("[{index}]"));
        names.unique(format!("{}{dot}{name}{index}", self.path))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flat_name_that_is_taken_gets_a_number() {
        let mut names = FlatNames::avoiding(["u.n", "u.n_1"].into_iter());
        assert_eq!(names.unique("u.n".into()), "u.n_2");
        assert_eq!(names.unique("u.m".into()), "u.m");
    }
}
