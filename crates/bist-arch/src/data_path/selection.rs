//! Chooses the test hardware of a data path.
//!
//! The modules are embedded one by one, and each pays only for the hardware that is not there yet.
//! The result depends on the order of the modules. The first order starts with the modules nearest
//! to the PRPGs, as Masuzawa et al. do, and the other orders are random. After each order, the
//! hardware that later additions have made needless is removed. The smallest result is kept.

use std::cmp::Reverse;

use bistro_logic::Random;
use rayon::prelude::*;

use super::element::{Element, Elements};
use super::embed::{Embedder, Embedding};
use super::graph::Graph;
use super::modules::{Module, modules};
use super::setting::Setting;

/// The most orders times modules times edges that are tried. It bounds the time on a large data
/// path, which gets a single order and no pruning.
const EFFORT: usize = 300_000;
/// The most orders of the modules that are tried, however small the data path is.
const MOST_ORDERS: usize = 12;

/// Test hardware, with an embedding of each module that needs no other hardware.
pub(super) struct Selection {
    pub(super) elements: Elements,
    pub(super) tests: Vec<Embedding>,
}

/// The smallest hardware that is found under which every module can be tested.
pub(super) fn select(graph: &Graph, seed: u64) -> Selection {
    let required = graph.required_elements();
    let mut modules = modules(graph.path);
    modules.sort_by_cached_key(|module| {
        let embedding = embed_alone(graph, &required, true, module)?;
        Some((embedding.elements.len(), embedding.control_paths.concat().len()))
    });

    let affordable_orders = (EFFORT / (1 + modules.len() * graph.edges.len())).min(MOST_ORDERS);
    let try_order = |number: usize| {
        let mut stack: Vec<Module> = modules.iter().rev().cloned().collect();
        if number > 0 {
            shuffle(&mut stack, Random::new(seed).word_at(number as u64));
        }
        let mut selection = embed_all(graph, stack);
        if affordable_orders > 0 {
            selection.prune(graph);
        }
        selection
    };
    (0..affordable_orders.max(1))
        .into_par_iter()
        .map(try_order)
        .min_by_key(|selection| selection.area(graph))
        .expect("there is an order")
}

/// Embeds a module as if it had a session to itself.
fn embed_alone(
    graph: &Graph,
    present: &Elements,
    may_add: bool,
    module: &Module,
) -> Option<Embedding> {
    Embedder { graph, present, may_add, session: &Setting::new() }.embed(module)
}

fn shuffle(modules: &mut [Module], seed: u64) {
    let mut random = Random::new(seed);
    for place in 1..modules.len() {
        modules.swap(place, random.below(place + 1));
    }
}

/// Embeds the modules from the top of the stack down, adding hardware as they need it.
fn embed_all(graph: &Graph, mut stack: Vec<Module>) -> Selection {
    let mut elements = graph.required_elements();
    let mut tests = Vec::new();
    while let Some(module) = stack.pop() {
        match embed_alone(graph, &elements, true, &module) {
            Some(test) => {
                elements.extend(&test.elements);
                tests.push(test);
            }
            None => stack.extend(module.split()),
        }
    }
    Selection { elements, tests }
}

impl Selection {
    /// The area of all the hardware. Each element is priced beside those that sort before it, so
    /// that the gates which the two modes of a BILBO share count once.
    fn area(&self, graph: &Graph) -> usize {
        let mut counted = Elements::new();
        let mut area = 0;
        for &element in &self.elements {
            area += graph.area(element, &counted);
            counted.insert(element);
        }
        area
    }

    /// Removes each element that its users can do without, the largest first.
    fn prune(&mut self, graph: &Graph) {
        let required = graph.required_elements();
        let mut optional: Vec<Element> = self.elements.difference(&required).copied().collect();
        optional.sort_by_key(|&element| Reverse(graph.area(element, &Elements::new())));

        for element in optional {
            self.elements.remove(&element);
            if let Some(rerouted) = self.reroute_users_of(element, graph) {
                for (place, test) in rerouted {
                    self.tests[place] = test;
                }
            } else {
                self.elements.insert(element);
            }
        }
    }

    /// Embeds again each test that used a removed element, and returns the new tests with their
    /// places. Returns `None` if one of them would need more hardware, or be less thorough.
    fn reroute_users_of(&self, removed: Element, graph: &Graph) -> Option<Vec<(usize, Embedding)>> {
        let users =
            self.tests.iter().enumerate().filter(|(_, old)| old.elements.contains(&removed));
        users
            .map(|(place, old)| {
                let new = embed_alone(graph, &self.elements, false, &old.module)?;
                new.is_as_thorough_as(old).then_some((place, new))
            })
            .collect()
    }
}
