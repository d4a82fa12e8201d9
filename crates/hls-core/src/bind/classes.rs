//! Flottes's classes of the variables that are not testable before any two share a register.

use bistro_ir::PortId;
use bistro_ir::data_path::{Sink, Source, StoreId};
use bistro_logic::data_path::{Link, Web};
use cranelift_entity::EntityRef;
use petgraph::graphmap::DiGraphMap;
use serde::Serialize;

use super::conflicts::Conflicts;
use super::merge::unshared;

/// Why variables are not controllable, or why they are not observable.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Classes {
    /// Class 1: no transparent way leads to or from them at all.
    opaque: Vec<String>,
    /// Class 2: they would be testable if those were.
    behind_opaque: Vec<String>,
    /// Class 3.1: they lie on strongly closed loops.
    in_closed_loops: Vec<String>,
    /// Class 3.2: they would be testable if those were.
    behind_closed_loops: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Variables {
    count: usize,
    uncontrollable: Classes,
    unobservable: Classes,
}

impl Variables {
    pub(crate) fn add(&mut self, graph: &Conflicts) {
        let (binding, mut web) = (unshared(graph), Web::default());
        binding.weave(&mut web);
        let named = binding.stores.iter().enumerate().filter_map(|(register, store)| {
            Some((
                StoreId::new(register),
                graph.slots[*store.slots.iter().flatten().next()?].name.as_str(),
            ))
        });
        let (named, reach) = (Vec::from_iter(named), web.reach());
        self.count += named.len();
        let plain = || web.links.iter().filter(|link| link.fills);
        let mut flows = DiGraphMap::<Source, (), rustc_hash::FxBuildHasher>::default();
        let (mut fed, mut drained) = (vec![false; web.holds.len()], vec![false; web.holds.len()]);
        let is_linked = std::collections::BTreeSet::from_iter(plain().map(|link| link.to));
        for link in plain() {
            let (to, passes) = match link.to {
                Sink::Register(register) => (Source::Register(register), true),
                Sink::Operand(unit, side) => (
                    Source::Unit(unit),
                    web.is_o_transparent(unit, side) && reach.operands[unit.index()][1 - side],
                ),
            };
            let gives = !matches!(link.from, Source::Unit(unit) if !web.is_c_transparent(unit) || (0..2).any(|side| !is_linked.contains(&Sink::Operand(unit, side))));
            if let Source::Register(register) = to {
                fed[register.index()] |= gives;
            }
            if let Source::Register(register) = link.from {
                drained[register.index()] |= passes;
            }
            flows.extend(gives.then_some((link.from, to)));
        }
        let mut helped = web.clone();
        for &(register, _) in &named {
            helped.links.extend(
                (!fed[register.index()]).then(|| {
                    Link::new(Source::Input(PortId::new(0)), Sink::Register(register), true)
                }),
            );
        }
        let controlled = helped.reach().controlled;
        helped = web.clone();
        helped.shown.extend(
            named.iter().filter(|own| !drained[own.0.index()]).map(|own| Source::Register(own.0)),
        );
        let looped = rustc_hash::FxHashSet::from_iter(
            petgraph::algo::kosaraju_scc(&flows)
                .into_iter()
                .filter(|group| group.len() > 1)
                .flatten(),
        );
        let sides = [
            (&mut self.uncontrollable, reach.controlled, fed, controlled),
            (&mut self.unobservable, reach.observed, drained, helped.reach().observed),
        ];
        for (classes, now, has_way, with_help) in sides {
            for &(register, name) in named.iter().filter(|own| now[own.0.index()].is_none()) {
                let class = match (
                    has_way[register.index()],
                    with_help[register.index()],
                    looped.contains(&Source::Register(register)),
                ) {
                    (false, ..) => &mut classes.opaque,
                    (_, Some(_), _) => &mut classes.behind_opaque,
                    (.., true) => &mut classes.in_closed_loops,
                    _ => &mut classes.behind_closed_loops,
                };
                class.push(name.into());
            }
        }
    }
}
