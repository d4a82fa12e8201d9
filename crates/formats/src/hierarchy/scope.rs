//! One instance of a module while it is expanded: the nets that its bits have become, and the
//! flat names of its contents.

use bistro_ir::{Net, NetId};
use rustc_hash::FxHashMap;

use super::{Bit, Body};
use crate::draft::Draft;

/// Keeps flat names apart, each with the last number that was tried after it.
#[derive(Default)]
pub(super) struct Paths(FxHashMap<String, u32>);

impl Paths {
    /// Reserves those of the top's own names that look like paths.
    pub(super) fn avoiding<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        Self(names.filter(|name| name.contains(['.', '['])).map(|name| (name.into(), 0)).collect())
    }

    pub(super) fn unique(&mut self, path: String) -> String {
        let mut name = path.clone();
        while self.0.contains_key(&name) {
            let number = self.0.entry(path.clone()).or_default();
            *number += 1;
            name = format!("{path}_{number}");
        }
        self.0.insert(name.clone(), 0);
        name
    }
}

pub(super) struct Scope<'a> {
    pub(super) body: &'a Body<'a>,
    /// The flat name of the instance. The top's is empty.
    pub(super) path: String,
    /// Whether the user named the instance.
    pub(super) is_named: bool,
    pub(super) dont_touch: bool,
    nets: Vec<Option<NetId>>,
    /// The flat names of its buses, by their first bit.
    buses: FxHashMap<Bit, String>,
}

impl<'a> Scope<'a> {
    pub(super) fn new(body: &'a Body<'a>) -> Self {
        Self {
            body,
            path: String::new(),
            is_named: false,
            dont_touch: false,
            nets: vec![None; body.bit_count()],
            buses: FxHashMap::default(),
        }
    }

    /// Makes a bit of a port the net outside. If it is a net already, returns that instead.
    pub(super) fn merge(&mut self, bit: Bit, outer: NetId) -> NetId {
        *self.nets[bit.index()].get_or_insert(outer)
    }

    /// The net of a bit. It is made on first use, so a wire that nothing uses leaves no trace.
    pub(super) fn net(&mut self, bit: Bit, draft: &mut Draft, paths: &mut Paths) -> NetId {
        if let Some(net) = self.nets[bit.index()] {
            return net;
        }
        match (bit, bit.constant()) {
            (_, Some(kind)) => return draft.constant(kind),
            (Bit::CLOCK, _) => return draft.implied_clock(),
            (Bit::FLOATING, _) => return draft.added_net("open"),
            _ => {}
        }
        let (wire, index) = self.body.locate(bit);
        let mut flat = || paths.unique(format!("{}.{}", self.path, wire.name));
        let net = match index {
            _ if wire.name.is_empty() => Net::added("n"),
            None if self.path.is_empty() => Net::new(wire.name),
            None => Net::new(flat()),
            Some(index) if self.path.is_empty() => Net::bus_bit(wire.name, index),
            Some(index) => Net::bus_bit(&*self.buses.entry(wire.first).or_insert_with(flat), index),
        };
        *self.nets[bit.index()].insert(draft.net(net))
    }

    /// The flat name of an instance within this one.
    pub(super) fn cell_name(&self, name: &str, index: Option<i32>, paths: &mut Paths) -> String {
        if name.is_empty() || self.path.is_empty() && index.is_none() {
            return name.into();
        }
        let dot = if self.path.is_empty() { "" } else { "." };
        let index = index.map_or(String::new(), |index| format!("[{index}]"));
        paths.unique(format!("{}{dot}{name}{index}", self.path))
    }
}
