//! Chooses the hardware, and then gathers the modules into sessions.

use bistro_ir::data_path::Sink;
use bistro_logic::{Polynomial, Random};
use rayon::prelude::*;

use super::embed::{Context, Embedding};
use super::modules::{Module, modules, resists};
use super::ways::{Choice, Node, Parts, Resource, Setting, Ways};

/// The orders of the modules that are tried, times the modules and the ways.
const EFFORT: usize = 300_000;
const MOST_ORDERS: usize = 12;
/// The most cycles for a unit, for a multiplexer that is seen through a unit that hides errors, and for any other.
const LIMITS: [usize; 3] = [8192, 2048, 256];

/// Tests that can run at once.
#[derive(Default)]
pub(super) struct Group {
    pub(super) setting: Setting,
    pub(super) tests: Vec<Embedding>,
}

/// The cheapest hardware found, with an embedding of every module. Modules near the generators come
/// first, as in Masuzawa et al., and then other orders are tried.
pub(super) fn choose_hardware(ways: &Ways, seed: u64) -> (Parts, Vec<Embedding>) {
    let (given, alone) = (ways.given_parts(), Setting::new());
    let mut modules = modules(ways.path);
    modules.sort_by_cached_key(|module| {
        Context { ways, parts: &given, may_add: true, beside: &alone }
            .embed(module)
            .map(|found| (found.parts.len(), found.control.concat().len()))
    });
    let orders = (EFFORT / (1 + modules.len() * ways.all.len())).min(MOST_ORDERS);
    let attempt = |number: usize| {
        let (mut order, random) = (
            Vec::from_iter(modules.iter().rev().cloned()),
            &mut Random::new(Random::new(seed).word_at(number as u64)),
        );
        (1..order.len())
            .filter(|_| number > 0)
            .for_each(|place| order.swap(place, random.below(place + 1)));
        let (mut parts, mut tests) = (given.clone(), Vec::new());
        while let Some(module) = order.pop() {
            match (Context { ways, parts: &parts, may_add: true, beside: &alone }).embed(&module) {
                Some(found) => {
                    parts.extend(&found.parts);
                    tests.push(found);
                }
                None => order.extend(module.halves()),
            }
        }
        if orders > 0 {
            prune(ways, &mut parts, &mut tests);
        }
        (parts, tests)
    };
    let cost = |parts: &Parts| {
        parts
            .iter()
            .map(|&part| ways.cost(part, &parts.range(..part).copied().collect()))
            .sum::<usize>()
    };
    (0..orders.max(1))
        .into_par_iter()
        .map(attempt)
        .min_by_key(|found| cost(&found.0))
        .expect("there is an order")
}

/// Takes away each part that its users can do without, the dearest first.
fn prune(ways: &Ways, parts: &mut Parts, tests: &mut [Embedding]) {
    let mut order = Vec::from_iter(parts.difference(&ways.given_parts()).copied());
    order.sort_by_key(|&part| std::cmp::Reverse(ways.cost(part, &Parts::new())));
    for part in order {
        parts.remove(&part);
        let context = Context { ways, parts, may_add: false, beside: &Setting::new() };
        let users = tests.iter().enumerate().filter(|test| test.1.parts.contains(&part));
        match users
            .map(|(place, old)| {
                Some((place, context.embed(&old.module).filter(|new| new.is_as_whole_as(old))?))
            })
            .collect::<Option<Vec<_>>>()
        {
            Some(moved) => moved.into_iter().for_each(|(place, new)| tests[place] = new),
            None => _ = parts.insert(part),
        }
    }
}

/// The cycles after which a test is given up.
pub(super) fn limit(ways: &Ways, test: &Embedding) -> usize {
    let hides = |unit| {
        let own: &bistro_ir::data_path::Unit = &ways.path[unit];
        own.operations.iter().any(|&operation| {
            resists(operation, own.operands[0].width())
                || operation == bistro_ir::data_path::Operation::Mul
        })
    };
    let through = test.setting.iter().any(|(resource, choices)| matches!((resource, choices[0]), (Resource::Unit(unit), Choice::Operate(_)) if hides(*unit)));
    LIMITS[if let Module::Unit(..) = test.module { 0 } else { 2 - usize::from(through) }]
}

/// Colours the conflict graph greedily, long tests and those with most conflicts first. A test that
/// conflicts with a session is routed again around it, on the hardware that there is.
pub(super) fn gather(
    ways: &Ways,
    parts: &Parts,
    mut tests: Vec<Embedding>,
    one_at_a_time: bool,
) -> Vec<Group> {
    let fits = |test: &Embedding, setting: &Setting| {
        test.setting
            .iter()
            .all(|(resource, choices)| setting.get(resource).is_none_or(|taken| taken == choices))
    };
    let settings = Vec::from_iter(tests.iter().map(|test| test.setting.clone()));
    tests.sort_by_cached_key(|test| {
        std::cmp::Reverse((
            limit(ways, test),
            settings.iter().filter(|other| !fits(test, other)).count(),
        ))
    });
    let mut groups = Vec::<Group>::new();
    for test in tests {
        let beside = |group: &Group| match fits(&test, &group.setting) {
            true => Some(test.clone()),
            false => Context { ways, parts, may_add: false, beside: &group.setting }
                .embed(&test.module)
                .filter(|new| new.is_as_whole_as(&test)),
        };
        let found = groups
            .iter()
            .enumerate()
            .filter(|_| !one_at_a_time)
            .find_map(|(place, group)| Some((place, beside(group)?)));
        let (place, test) = found.unwrap_or((groups.len(), test));
        groups.resize_with(groups.len().max(place + 1), Group::default);
        groups[place].add(ways, test);
    }
    groups
}

impl Group {
    fn add(&mut self, ways: &Ways, test: Embedding) {
        self.setting.extend(test.setting.clone());
        let can_join = |pair: &[_; 2]| {
            let widths = pair.map(|register| ways.path[Sink::Register(register)].width());
            pair.iter().all(|&register| !self.setting.contains_key(&Resource::Entry(register)))
                && Polynomial::primitive(widths[0] + widths[1], 1).is_some()
        };
        if let Some([first, second]) = test.generators().filter(can_join) {
            self.setting.extend([
                (Resource::Entry(first), vec![Choice::Before(second)]),
                (Resource::Entry(second), vec![Choice::After(first)]),
            ]);
        }
        self.tests.push(test);
    }

    pub(super) fn phases(&self) -> usize {
        self.setting.values().map(Vec::len).max().unwrap_or(1)
    }

    pub(super) fn outputs(&self) -> Vec<Node> {
        self.tests.iter().map(|test| test.module.output()).collect()
    }
}
