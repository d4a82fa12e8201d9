//! An embedding of one module: its control paths, its observation path, and the hardware that they take.
//!
//! Masuzawa et al. find the control paths first. We also try the observation path first, and keep the
//! cheaper. A test multiplexer is one more arc, so their preprocessing is what the flow does wherever
//! nothing else will serve.

use super::flow::disjoint_paths;
use super::modules::{Demands, Module};
use super::ways::{Choice, Node, Part, Parts, Resource, Setting, Way, Ways};

/// Hardware outweighs any length of path. A way that loses bits is the last resort.
const HARDWARE: usize = 64;
const LOSSY: usize = 1 << 20;

#[derive(Clone)]
pub(super) struct Embedding {
    pub(super) module: Module,
    pub(super) setting: Setting,
    pub(super) control: Vec<Vec<Node>>,
    pub(super) observation: Vec<Node>,
    /// All that it uses, new or not.
    pub(super) parts: Parts,
    pub(super) cost: usize,
}

/// What an embedding must fit in with.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub(super) ways: &'a Ways<'a>,
    pub(super) parts: &'a Parts,
    pub(super) may_add: bool,
    /// The other tests of its session.
    pub(super) beside: &'a Setting,
}

#[derive(Clone, Copy)]
enum First {
    Control,
    Observation,
    /// Observation, in a way that leaves the register free to generate.
    Shadow,
}

impl Context<'_> {
    pub(super) fn embed(self, module: &Module) -> Option<Embedding> {
        let demands = module.demands(self.ways.path, self.ways.is_parallel);
        if demands.setting.iter().any(|(resource, choices)| {
            self.beside.get(resource).is_some_and(|taken| taken != choices)
        }) {
            return None;
        }
        let orders = &[First::Control, First::Observation, First::Shadow]
            [..2 + usize::from(self.ways.is_parallel)];
        orders
            .iter()
            .filter_map(|&first| self.attempt(module, &demands, first))
            .min_by_key(|embedding| embedding.cost)
    }

    fn attempt(self, module: &Module, demands: &Demands, first: First) -> Option<Embedding> {
        let mut made = Embedding {
            module: module.clone(),
            setting: demands.setting.clone(),
            control: Vec::new(),
            observation: Vec::new(),
            parts: Parts::new(),
            cost: 0,
        };
        let (output, wanted) = (*demands.own.last()?, demands.groups.concat());
        let observe = |made: &mut Embedding| {
            let taken = Vec::from_iter(
                made.control
                    .concat()
                    .into_iter()
                    .chain(wanted.iter().copied())
                    .chain(demands.own.iter().copied().filter(|&node| node != output)),
            );
            let allows = |way: &Way| {
                !matches!(first, First::Shadow)
                    || !matches!(way.needs, Some((Resource::Register(_), _)))
            };
            made.observation = self.route(made, output, &[Node::End], &taken, allows)?.remove(0);
            Some(())
        };
        if !matches!(first, First::Control) {
            observe(&mut made)?;
        }
        for group in &demands.groups {
            let own = Vec::from_iter(
                demands
                    .own
                    .iter()
                    .chain(&made.observation)
                    .copied()
                    .filter(|&node| !self.ways.is_parallel || !matches!(node, Node::Word(_))),
            );
            let all = [own.clone(), made.control.concat()].concat();
            let mut route = |ends: &[Node], taken: &[Node]| {
                self.route(&mut made, Node::Start, ends, taken, |_| true)
            };
            // A parallel test does with words that depend on each other, if it must.
            let paths =
                route(group, &all).or_else(|| self.ways.is_parallel.then(|| route(group, &own))?);
            let is_shared = paths.is_none();
            let paths = paths.or_else(|| {
                group
                    .iter()
                    .map(|&end| {
                        self.ways.is_parallel.then(|| Some(route(&[end], &own)?.remove(0)))?
                    })
                    .collect()
            })?;
            made.cost += usize::from(is_shared) * LOSSY;
            made.control.extend(paths);
        }
        if matches!(first, First::Control) {
            observe(&mut made)?;
        }
        Some(made)
    }

    /// Adds disjoint paths to an embedding, and returns their nodes. They enter nothing that is `taken`.
    fn route(
        self,
        made: &mut Embedding,
        start: Node,
        ends: &[Node],
        taken: &[Node],
        allows: impl Fn(&Way) -> bool,
    ) -> Option<Vec<Vec<Node>>> {
        let (ways, observes) = (self.ways, start != Node::Start);
        let mut is_taken = vec![false; ways.nodes.len()];
        taken
            .iter()
            .filter(|&&node| node != Node::End)
            .for_each(|&node| is_taken[ways.place(node)] = true);
        let is_free = |(resource, choice): (Resource, Choice)| {
            [self.beside, &made.setting]
                .iter()
                .all(|setting| setting.get(&resource).is_none_or(|taken| *taken == [choice]))
        };
        let price = |way: &Way| {
            let added = way
                .part
                .filter(|part| !made.parts.contains(part))
                .map_or(0, |part| ways.cost(part, self.parts));
            let is_usable = !is_taken[way.ends[1]]
                && (self.may_add || added == 0)
                && allows(way)
                && way.needs.is_none_or(is_free);
            is_usable.then(|| {
                1 + HARDWARE * added + if way.is_whole[usize::from(observes)] { 0 } else { LOSSY }
            })
        };
        // Only what an observed word reaches can matter, or what reaches the controlled ones.
        let (start_place, ends) =
            (ways.place(start), Vec::from_iter(ends.iter().map(|&end| ways.place(end))));
        let (side, mut near) = if observes { (0, vec![start_place]) } else { (1, ends.clone()) };
        let (mut priced, mut is_near, mut done) = (Vec::new(), vec![false; ways.nodes.len()], 0);
        near.iter().for_each(|&node| is_near[node] = true);
        while let Some(&node) = near.get(done) {
            for &place in &ways.at[node][side] {
                let Some(price) = price(&ways.all[place]) else { continue };
                let other = ways.all[place].ends[1 - side];
                near.extend((!std::mem::replace(&mut is_near[other], true)).then_some(other));
                priced.push((place, price));
            }
            done += 1;
        }
        near.sort_unstable();
        priced.sort_unstable();
        let local = |node: usize| near.binary_search(&node).ok();
        let arc = |&(place, price): &(usize, usize)| {
            let way = &ways.all[place];
            (way, (way.ends.map(|end| near.partition_point(|&node| node < end)), price))
        };
        let (usable, arcs): (Vec<&Way>, Vec<_>) = priced.iter().map(arc).unzip();
        let ends = ends.into_iter().map(local).collect::<Option<Vec<_>>>()?;
        let paths = disjoint_paths(near.len(), &arcs, local(start_place)?, &ends)?;
        for &arc in paths.iter().flatten() {
            made.setting
                .extend(usable[arc].needs.map(|(resource, choice)| (resource, vec![choice])));
            made.parts.extend(usable[arc].part);
            made.cost += arcs[arc].1;
        }
        Some(
            paths
                .iter()
                .map(|path| {
                    observes
                        .then_some(start)
                        .into_iter()
                        .chain(path.iter().map(|&arc| ways.nodes[usable[arc].ends[1]]))
                        .collect()
                })
                .collect(),
        )
    }
}

impl Embedding {
    /// Whether it is as good a test as another.
    pub(super) fn is_as_whole_as(&self, other: &Self) -> bool {
        self.cost / LOSSY <= other.cost / LOSSY
    }

    /// The two registers that generate a unit's operands, the one with the shorter path first. As the
    /// first part of one LFSR, that one has no bit that the other shows in the same cycle.
    pub(super) fn generators(&self) -> Option<[bistro_ir::data_path::StoreId; 2]> {
        let ([a, b], Module::Unit(..)) = (&self.control[..], &self.module) else { return None };
        let register = |path: &[Node]| match path[0] {
            Node::Word(bistro_ir::data_path::Source::Register(register)) => {
                self.parts.contains(&Part::Generating(register)).then_some(register)
            }
            _ => None,
        };
        let (a, b) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        Some([register(a)?, register(b)?]).filter(|pair| pair[0] != pair[1])
    }
}
