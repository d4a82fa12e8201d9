//! Embeds the test of one module in the data path: finds the I-paths that bring it patterns and
//! take its responses away, and the test hardware that those paths need. A module is one operation
//! of a functional unit, or a few inputs of a multiplexer.
//!
//! The method is that of sections 4.2 and 4.3 of Masuzawa et al., *Single-Control Testability of
//! RTL Data Paths for BIST*. The control paths are a minimum-cost flow, and the observation path is
//! the cheapest path that avoids them. The paper finds the control paths first. Bistro also tries
//! the observation path first, and keeps the cheaper result. A test multiplexer is simply a costly
//! edge of the graph, so the paper's preprocessing, which adds test multiplexers, needs no step of
//! its own.

use bistro_ir::data_path::{Source, StoreId};

use super::disjoint_paths::{Arc, disjoint_paths};
use super::element::{Element, Elements};
use super::graph::{Edge, Graph};
use super::modules::{Demands, Module};
use super::node::Node;
use super::setting::{Mode, Resource, Setting, are_compatible};

/// The cost of one unit of area, where one edge costs 1. Hardware thus outweighs a path's length.
const AREA_WEIGHT: usize = 64;
/// The cost of a flaw that may lower the coverage, such as an edge that loses bits. It outweighs
/// any hardware, so a flaw is the last resort.
const FLAW_COST: usize = 1 << 20;

/// The test of one module, with its I-paths.
#[derive(Clone)]
pub(super) struct Embedding {
    pub(super) module: Module,
    /// The modes of the module and of everything on its paths.
    pub(super) setting: Setting,
    /// For each word that needs patterns, the nodes from the source of the patterns to that word.
    pub(super) control_paths: Vec<Vec<Node>>,
    /// The nodes from the observed word to [`Node::End`].
    pub(super) observation_path: Vec<Node>,
    /// All the test hardware that the paths use, whether or not it was there before.
    pub(super) elements: Elements,
    cost: usize,
}

impl Embedding {
    /// Whether this embedding has no more flaws than `other`, and so tests the module as well.
    pub(super) fn is_as_thorough_as(&self, other: &Self) -> bool {
        self.cost / FLAW_COST <= other.cost / FLAW_COST
    }

    /// If two different registers are the PRPGs of a unit's operands, returns them in the order in
    /// which they should be joined into one long LFSR.
    ///
    /// The register with the shorter path comes first. Otherwise the longer path would delay some
    /// bits by just as much as the shift into the second register does, and both operands would
    /// show those bits in the same cycle.
    pub(super) fn operand_prpgs(&self) -> Option<[StoreId; 2]> {
        let Module::Unit { .. } = self.module else { return None };
        let [left, right] = &self.control_paths[..] else { return None };
        let by_length = if left.len() <= right.len() { [left, right] } else { [right, left] };

        let [first, second] = by_length.map(|path| match path[0] {
            Node::Word(Source::Register(register)) => {
                self.elements.contains(&Element::PrpgMode(register)).then_some(register)
            }
            _ => None,
        });
        (first != second).then_some([first?, second?])
    }
}

/// Finds embeddings that fit in with given hardware and with the other tests of a session.
#[derive(Clone, Copy)]
pub(super) struct Embedder<'a> {
    pub(super) graph: &'a Graph<'a>,
    /// The test hardware that is there already, and so costs nothing.
    pub(super) present: &'a Elements,
    /// Whether an embedding may need more hardware than that.
    pub(super) may_add: bool,
    /// The modes that the other tests of the session need.
    pub(super) session: &'a Setting,
}

/// Which paths are searched first. The order matters, because the later paths must avoid them.
#[derive(Clone, Copy, PartialEq)]
enum GoesFirst {
    Control,
    Observation,
    /// The observation path comes first and sets the mode of no register, so that it ends in a
    /// CBILBO or at a port. Every register then stays free to be a PRPG.
    Cbilbo,
}

/// The paths that one search must find.
#[derive(Clone, Copy)]
enum Goal<'a> {
    /// A control path to each of these words.
    Control(&'a [Node]),
    /// An observation path from this word.
    Observe { word: Node, may_use_registers: bool },
}

/// An edge that a search may use.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct PricedEdge {
    /// The edge's place in [`Graph::edges`].
    place: usize,
    cost: usize,
}

impl Embedder<'_> {
    /// The cheapest embedding of a module that is found, whichever paths go first.
    pub(super) fn embed(self, module: &Module) -> Option<Embedding> {
        let demands = module.demands(self.graph.path, self.graph.is_parallel);
        if !are_compatible(&demands.setting, self.session) {
            return None;
        }
        let orders: &[GoesFirst] = if self.graph.is_parallel {
            &[GoesFirst::Control, GoesFirst::Observation, GoesFirst::Cbilbo]
        } else {
            &[GoesFirst::Control, GoesFirst::Observation]
        };
        (orders.iter())
            .filter_map(|&goes_first| self.embed_by(goes_first, module, &demands))
            .min_by_key(|embedding| embedding.cost)
    }

    fn embed_by(
        self,
        goes_first: GoesFirst,
        module: &Module,
        demands: &Demands,
    ) -> Option<Embedding> {
        let mut embedding = Embedding {
            module: module.clone(),
            setting: demands.setting.clone(),
            control_paths: Vec::new(),
            observation_path: Vec::new(),
            elements: Elements::new(),
            cost: 0,
        };
        if goes_first != GoesFirst::Control {
            self.add_observation_path(&mut embedding, demands, goes_first)?;
        }
        for group in &demands.pattern_groups {
            self.add_control_paths(&mut embedding, demands, group)?;
        }
        if goes_first == GoesFirst::Control {
            self.add_observation_path(&mut embedding, demands, goes_first)?;
        }
        Some(embedding)
    }

    /// Adds an observation path that avoids the control paths and the words that need patterns.
    fn add_observation_path(
        self,
        embedding: &mut Embedding,
        demands: &Demands,
        goes_first: GoesFirst,
    ) -> Option<()> {
        let mut avoided = embedding.control_paths.concat();
        avoided.extend(demands.pattern_groups.iter().flatten());
        avoided.extend(demands.inner);

        let may_use_registers = goes_first != GoesFirst::Cbilbo;
        let goal = Goal::Observe { word: demands.output, may_use_registers };
        embedding.observation_path = self.route(embedding, goal, &avoided)?.remove(0);
        Some(())
    }

    /// Adds a control path to each word of a group. The paths avoid the module, its observation
    /// path and, if they can, each other and the earlier control paths.
    fn add_control_paths(
        self,
        embedding: &mut Embedding,
        demands: &Demands,
        group: &[Node],
    ) -> Option<()> {
        let is_parallel = self.graph.is_parallel;
        let mut on_response_side = vec![demands.output];
        on_response_side.extend(demands.inner);
        on_response_side.extend(&embedding.observation_path);
        if is_parallel {
            // Under `parallel` a register on the response side may also give patterns, as a CBILBO
            // does. So words are not avoided, and only a conflict of modes rules one out.
            on_response_side.retain(|node| !matches!(node, Node::Word(_)));
        }
        let mut in_use = embedding.control_paths.concat();
        in_use.extend(&on_response_side);

        let mut paths = self.route(embedding, Goal::Control(group), &in_use);
        if paths.is_none() && is_parallel {
            // `parallel` has no test multiplexers, so it may have to share the paths of other
            // groups.
            paths = self.route(embedding, Goal::Control(group), &on_response_side);
        }
        if paths.is_none() && is_parallel {
            // As a last resort, the words of the group get patterns that depend on each other.
            let mut shared = Vec::new();
            for &word in group {
                shared.extend(self.route(embedding, Goal::Control(&[word]), &on_response_side)?);
            }
            embedding.cost += FLAW_COST;
            paths = Some(shared);
        }
        embedding.control_paths.extend(paths?);
        Some(())
    }

    /// Finds the cheapest disjoint paths to a goal that enter no `avoided` node, and returns their
    /// nodes. On success, adds their modes, their hardware and their cost to the embedding.
    fn route(
        self,
        embedding: &mut Embedding,
        goal: Goal,
        avoided: &[Node],
    ) -> Option<Vec<Vec<Node>>> {
        let graph = self.graph;
        let (start, ends) = match goal {
            Goal::Control(words) => (Node::Start, words),
            Goal::Observe { word, .. } => (word, &[Node::End][..]),
        };
        let (nodes, edges) = self.relevant_subgraph(embedding, goal, avoided);

        // The search numbers the nodes of the subgraph from 0.
        let renumbered = |place: usize| nodes.partition_point(|&other| other < place);
        let number_of = |node: Node| nodes.binary_search(&graph.place(node)).ok();
        let arcs: Vec<Arc> = (edges.iter())
            .map(|priced| {
                let edge = &graph.edges[priced.place];
                Arc { tail: renumbered(edge.tail), head: renumbered(edge.head), cost: priced.cost }
            })
            .collect();
        let ends: Vec<usize> = ends.iter().map(|&end| number_of(end)).collect::<Option<_>>()?;
        let found = disjoint_paths(nodes.len(), &arcs, number_of(start)?, &ends)?;

        let mut paths = Vec::new();
        for arcs_of_path in found {
            let mut path = if start == Node::Start { Vec::new() } else { vec![start] };
            for arc in arcs_of_path {
                let edge = &graph.edges[edges[arc].place];
                if let Some((resource, mode)) = edge.mode {
                    embedding.setting.insert(resource, vec![mode]);
                }
                embedding.elements.extend(edge.element);
                embedding.cost += edges[arc].cost;
                path.push(graph.nodes[edge.head]);
            }
            paths.push(path);
        }
        Some(paths)
    }

    /// The part of the graph that a path to the goal could use: all that the observed word reaches,
    /// or all that reaches the controlled words. Returns its nodes and its usable edges, both
    /// sorted.
    fn relevant_subgraph(
        self,
        embedding: &Embedding,
        goal: Goal,
        avoided: &[Node],
    ) -> (Vec<usize>, Vec<PricedEdge>) {
        let graph = self.graph;
        let mut is_avoided = vec![false; graph.nodes.len()];
        for &node in avoided.iter().filter(|&&node| node != Node::End) {
            is_avoided[graph.place(node)] = true;
        }

        let goes_forwards = matches!(goal, Goal::Observe { .. });
        let adjacent = if goes_forwards { &graph.leaving } else { &graph.entering };
        let mut nodes: Vec<usize> = match goal {
            Goal::Control(words) => words.iter().map(|&word| graph.place(word)).collect(),
            Goal::Observe { word, .. } => vec![graph.place(word)],
        };
        let mut is_reached = vec![false; graph.nodes.len()];
        for &node in &nodes {
            is_reached[node] = true;
        }

        let mut edges = Vec::new();
        let mut expanded = 0;
        while let Some(&node) = nodes.get(expanded) {
            expanded += 1;
            for &place in &adjacent[node] {
                let edge = &graph.edges[place];
                if is_avoided[edge.head] {
                    continue;
                }
                let Some(cost) = self.cost_of(edge, embedding, goal) else { continue };
                edges.push(PricedEdge { place, cost });

                let far_end = if goes_forwards { edge.head } else { edge.tail };
                if !is_reached[far_end] {
                    is_reached[far_end] = true;
                    nodes.push(far_end);
                }
            }
        }
        nodes.sort_unstable();
        edges.sort_unstable();
        (nodes, edges)
    }

    /// What it costs to extend an embedding by an edge. Returns `None` if the edge cannot be used.
    fn cost_of(self, edge: &Edge, embedding: &Embedding, goal: Goal) -> Option<usize> {
        if let Some((resource, mode)) = edge.mode {
            let is_forbidden = matches!(goal, Goal::Observe { may_use_registers: false, .. })
                && matches!(resource, Resource::Register(_));
            if is_forbidden
                || !allows(self.session, resource, mode)
                || !allows(&embedding.setting, resource, mode)
            {
                return None;
            }
        }

        let new_element = edge.element.filter(|element| !embedding.elements.contains(element));
        let area = new_element.map_or(0, |element| self.graph.area(element, self.present));
        if area > 0 && !self.may_add {
            return None;
        }

        let keeps_every_bit = match goal {
            Goal::Control(_) => edge.controls_every_bit,
            Goal::Observe { .. } => edge.observes_every_bit,
        };
        let flaw = if keeps_every_bit { 0 } else { FLAW_COST };
        Some(1 + AREA_WEIGHT * area + flaw)
    }
}

/// Whether a setting leaves `resource` free, or keeps it in `mode` in every cycle.
fn allows(setting: &Setting, resource: Resource, mode: Mode) -> bool {
    setting.get(&resource).is_none_or(|modes| *modes == [mode])
}
