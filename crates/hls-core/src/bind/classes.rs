//! The behavioural testability analysis of Flottes, Hammad and Rouzeyre (their section III).
//!
//! It looks at the design before any two variables share a register, and says of each variable that
//! is not controllable, or not observable, why it is not. The result is only reported: the binder
//! measures testability directly.

use std::collections::BTreeSet;

use bistro_ir::PortId;
use bistro_ir::data_path::{Sink, Source, StoreId};
use bistro_logic::data_path::{Link, Reach, Web};
use cranelift_entity::EntityRef;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashSet};
use serde::Serialize;

use super::conflict_graph::ConflictGraph;
use super::merge::unshared;

/// The names of the variables that are not controllable, or not observable, by the reason.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Classes {
    /// Class 1: no transparent unit or wire leads to the variable (for observability, from it).
    opaque: Vec<String>,
    /// Class 2: the variable would be testable if the variables of class 1 were.
    behind_opaque: Vec<String>,
    /// Class 3.1: the variable lies on a strongly closed loop, which no test value can enter.
    in_closed_loops: Vec<String>,
    /// Class 3.2: the variable would be testable if the variables of class 3.1 were.
    behind_closed_loops: Vec<String>,
}

/// The classes of the variables of all processes.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Variables {
    /// The number of variables, testable or not.
    count: usize,
    uncontrollable: Classes,
    unobservable: Classes,
}

/// What decides the class of a variable that is not controllable, or not observable.
struct Diagnosis {
    has_transparent_link: bool,
    is_testable_once_class_1_is: bool,
    is_on_loop: bool,
}

/// The links of an interconnect graph that can carry a test value.
struct Transparency {
    /// For each register, whether some link can bring it any value.
    is_fed: Vec<bool>,
    /// For each register, whether some link can pass every value of it on.
    is_drained: Vec<bool>,
    /// The registers and units that lie on a loop of transparent links.
    on_loops: FxHashSet<Source>,
}

impl Variables {
    /// Classifies the variables of one more process.
    pub(crate) fn add_process(&mut self, graph: &ConflictGraph) {
        let tracked = unshared(graph);
        let mut interconnect = Web::default();
        tracked.write_interconnect(&mut interconnect);

        let mut variables = Vec::new();
        for (register, used) in tracked.registers.iter().enumerate() {
            if let Some(&slot) = used.slot_in_state.iter().flatten().next() {
                variables.push((register, graph.slots[slot].name.as_str()));
            }
        }
        self.count += variables.len();

        let reach = interconnect.reach();
        let Transparency { is_fed, is_drained, on_loops } =
            Transparency::new(&interconnect, &reach);

        // Class 2 is found by giving each variable of class 1 a port, and analysing again.
        let mut with_inputs = interconnect.clone();
        let mut with_outputs = interconnect;
        for &(register, _) in &variables {
            let id = StoreId::new(register);
            if !is_fed[register] {
                let input = Source::Input(PortId::new(0));
                with_inputs.links.push(Link::new(input, Sink::Register(id), true));
            }
            if !is_drained[register] {
                with_outputs.shown.push(Source::Register(id));
            }
        }
        let controlled_with_inputs = with_inputs.reach().controlled;
        let observed_with_outputs = with_outputs.reach().observed;

        for (register, name) in variables {
            let is_on_loop = on_loops.contains(&Source::Register(StoreId::new(register)));
            if reach.controlled[register].is_none() {
                let diagnosis = Diagnosis {
                    has_transparent_link: is_fed[register],
                    is_testable_once_class_1_is: controlled_with_inputs[register].is_some(),
                    is_on_loop,
                };
                self.uncontrollable.add(name, &diagnosis);
            }
            if reach.observed[register].is_none() {
                let diagnosis = Diagnosis {
                    has_transparent_link: is_drained[register],
                    is_testable_once_class_1_is: observed_with_outputs[register].is_some(),
                    is_on_loop,
                };
                self.unobservable.add(name, &diagnosis);
            }
        }
    }
}

impl Classes {
    fn add(&mut self, name: &str, diagnosis: &Diagnosis) {
        let class = if !diagnosis.has_transparent_link {
            &mut self.opaque
        } else if diagnosis.is_testable_once_class_1_is {
            &mut self.behind_opaque
        } else if diagnosis.is_on_loop {
            &mut self.in_closed_loops
        } else {
            &mut self.behind_closed_loops
        };
        class.push(name.into());
    }
}

impl Transparency {
    fn new(interconnect: &Web, reach: &Reach) -> Self {
        let whole_word_links = || interconnect.links.iter().filter(|link| link.fills);
        let linked_sinks: BTreeSet<_> = whole_word_links().map(|link| link.to).collect();
        let gives_any_value = |source: Source| {
            let Source::Unit(unit) = source else { return true };
            interconnect.is_c_transparent(unit)
                && (0..2).all(|side| linked_sinks.contains(&Sink::Operand(unit, side)))
        };
        let passes_every_value = |sink: Sink| {
            let Sink::Operand(unit, side) = sink else { return true };
            interconnect.is_o_transparent(unit, side) && reach.operands[unit.index()][1 - side]
        };

        let mut is_fed = vec![false; interconnect.holds.len()];
        let mut is_drained = vec![false; interconnect.holds.len()];
        let mut flows = DiGraphMap::<Source, (), FxBuildHasher>::default();
        for link in whole_word_links() {
            if let Source::Register(register) = link.from {
                is_drained[register.index()] |= passes_every_value(link.to);
            }
            if gives_any_value(link.from) {
                let to = match link.to {
                    Sink::Register(register) => {
                        is_fed[register.index()] = true;
                        Source::Register(register)
                    }
                    Sink::Operand(unit, _) => Source::Unit(unit),
                };
                flows.add_edge(link.from, to, ());
            }
        }

        let components = petgraph::algo::kosaraju_scc(&flows).into_iter();
        let on_loops = components.filter(|component| component.len() > 1).flatten().collect();
        Self { is_fed, is_drained, on_loops }
    }
}
