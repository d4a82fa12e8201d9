//! The data path as a digraph of the ways that a word can go, with what each way takes.

use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::data_path::{Bit, DataPath, Sink, Source, StoreId, UnitId};
use bistro_ir::{Direction, Netlist, PortId};
use bistro_logic::data_path::{Web, neutral};

use crate::Architecture;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Node {
    /// Where all patterns come from.
    Start,
    /// Where all responses go.
    End,
    /// One of the two generators at the ports.
    Generator(usize),
    Word(Source),
    /// The output of a multiplexer.
    Mux(Sink),
}

/// What can be set in only one way in a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Resource {
    Mux(Sink),
    Register(StoreId),
    Unit(UnitId),
    /// What enters the first stage of a register.
    Entry(StoreId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Choice {
    Input(usize),
    /// A test multiplexer passes this generator.
    Injected(usize),
    Load,
    Generate,
    Analyse,
    Operate(usize),
    /// The unit passes this operand.
    Thru(usize),
    /// The register is the first part of one LFSR with this one, or the second.
    Before(StoreId),
    After(StoreId),
}

/// Each resource's choices, which repeat from phase to phase.
pub(super) type Setting = BTreeMap<Resource, Vec<Choice>>;

/// A piece of test hardware.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    Generator(usize),
    Injector(Sink, usize),
    Thru(UnitId, usize),
    /// The analyser at the ports also takes this word.
    Tap(Node),
    Generating(StoreId),
    Analysing(StoreId),
    /// The second flip-flops of a CBILBO.
    Shadow(StoreId),
}

pub(super) type Parts = BTreeSet<Part>;

#[derive(Clone, Copy)]
pub(super) struct Way {
    /// Places among [`Ways::nodes`].
    pub(super) ends: [usize; 2],
    pub(super) needs: Option<(Resource, Choice)>,
    pub(super) part: Option<Part>,
    /// Whether it gives every bit of its head a value of its own, and whether it shows every bit of its tail.
    pub(super) is_whole: [bool; 2],
}

pub(super) struct Ways<'a> {
    pub(super) path: &'a DataPath,
    pub(super) netlist: &'a Netlist,
    pub(super) is_parallel: bool,
    pub(super) nodes: Vec<Node>,
    pub(super) all: Vec<Way>,
    /// For each node, the places there of the ways that leave it, and of those that enter it.
    pub(super) at: Vec<[Vec<usize>; 2]>,
    /// The generator of each input of more than one bit.
    pub(super) generators: BTreeMap<PortId, usize>,
    pub(super) widest: usize,
}

impl<'a> Ways<'a> {
    pub(super) fn new(
        path: &'a DataPath,
        netlist: &'a Netlist,
        architecture: Architecture,
    ) -> Self {
        let (web, is_parallel) = (Web::of(path, netlist), architecture == Architecture::Parallel);
        let inputs = Vec::from_iter(
            netlist
                .ports()
                .filter(|(id, port)| port.direction == Direction::Input && *id != path.clock)
                .map(|port| port.0),
        );
        let words = inputs.iter().copied().filter(|&port| netlist[port].nets.len() > 1);
        let generators =
            BTreeMap::from_iter(words.enumerate().map(|(number, port)| (port, number % 2)));
        let mut ways = Vec::new();
        let mut add =
            |ends: [Node; 2], needs, part, is_whole| ways.push((ends, needs, part, is_whole));
        (0..2).for_each(|number| {
            add(
                [Node::Start, Node::Generator(number)],
                None,
                Some(Part::Generator(number)),
                [true; 2],
            )
        });
        for port in inputs {
            add(
                [
                    generators.get(&port).map_or(Node::Start, |&number| Node::Generator(number)),
                    Node::Word(Source::Input(port)),
                ],
                None,
                None,
                [true; 2],
            );
        }
        for link in &web.links {
            add(
                [Node::Word(link.from), Node::Mux(link.to)],
                Some((Resource::Mux(link.to), Choice::Input(link.input))),
                None,
                [link.fills, link.drains],
            );
        }
        web.shown
            .iter()
            .for_each(|&source| add([Node::Word(source), Node::End], None, None, [true; 2]));
        for sink in path.sinks() {
            let mux = Node::Mux(sink);
            match sink {
                Sink::Register(id) => {
                    let (word, mode) = (Node::Word(Source::Register(id)), |choice| {
                        Some((Resource::Register(id), choice))
                    });
                    add([mux, word], mode(Choice::Load), None, [true; 2]);
                    if is_parallel {
                        add(
                            [Node::Start, word],
                            mode(Choice::Generate),
                            Some(Part::Generating(id)),
                            [true; 2],
                        );
                        add(
                            [mux, Node::End],
                            mode(Choice::Analyse),
                            Some(Part::Analysing(id)),
                            [true; 2],
                        );
                        add([mux, Node::End], None, Some(Part::Shadow(id)), [true; 2]);
                    }
                }
                Sink::Operand(..) if is_parallel => {}
                Sink::Operand(id, side) => {
                    let (word, own, given) =
                        (Node::Word(Source::Unit(id)), &path[id].nets, &path[sink].nets);
                    let keeps = |from: &[Option<_>], to: &[Option<_>]| {
                        from.iter().enumerate().all(|(bit, net)| {
                            net.is_none() || to.get(bit).is_some_and(Option::is_some)
                        })
                    };
                    add(
                        [mux, word],
                        Some((Resource::Unit(id), Choice::Thru(side))),
                        Some(Part::Thru(id, side)),
                        [keeps(own, given), keeps(given, own)],
                    );
                    (side == 0)
                        .then(|| add([word, Node::End], None, Some(Part::Tap(word)), [true; 2]));
                }
            }
            if !is_parallel {
                add([mux, Node::End], None, Some(Part::Tap(mux)), [true; 2]);
                (0..2).for_each(|number| {
                    add(
                        [Node::Generator(number), mux],
                        Some((Resource::Mux(sink), Choice::Injected(number))),
                        Some(Part::Injector(sink, number)),
                        [true; 2],
                    )
                });
            }
        }
        let words = path
            .register_ids()
            .map(Source::Register)
            .chain(path.unit_ids().map(Source::Unit))
            .map(Node::Word);
        let nodes = Vec::from_iter(BTreeSet::from_iter(
            ways.iter().flat_map(|way| way.0).chain(words).chain([Node::End]),
        ));
        let all: Vec<Way> = ways
            .into_iter()
            .map(|(ends, needs, part, is_whole)| Way {
                ends: ends.map(|end| nodes.partition_point(|&node| node < end)),
                needs,
                part,
                is_whole,
            })
            .collect();
        let mut at = vec![[Vec::new(), Vec::new()]; nodes.len()];
        for (place, way) in all.iter().enumerate() {
            (0..2).for_each(|side| at[way.ends[side]][side].push(place));
        }
        let widest = path
            .sinks()
            .map(|sink| path[sink].width())
            .chain(generators.keys().map(|&port| netlist[port].nets.len()))
            .max()
            .unwrap_or(1);
        Self { path, netlist, is_parallel, nodes, all, at, generators, widest }
    }

    pub(super) fn place(&self, node: Node) -> usize {
        self.nodes.partition_point(|&own| own < node)
    }

    pub(super) fn name(&self, node: Node) -> Option<String> {
        match node {
            Node::Start | Node::End => None,
            Node::Generator(number) => Some(format!("generator{number}")),
            Node::Word(source) => Some(self.path.name(source, self.netlist).into()),
            Node::Mux(sink) => Some(self.path.sink_name(sink)),
        }
    }

    /// The generators that the inputs need anyway.
    pub(super) fn given_parts(&self) -> Parts {
        self.generators.values().map(|&number| Part::Generator(number)).collect()
    }

    /// The operation and the other operand by which a unit can pass this one. Otherwise its thru function
    /// must be a multiplexer.
    pub(super) fn masking(&self, unit: UnitId, side: usize) -> Option<(usize, u128)> {
        let (own, other) = (&self.path[unit], &self.path[unit].operands[1 - side]);
        let is_free = |level: u128| {
            other.nets.iter().enumerate().all(|(bit, net)| {
                net.is_some()
                    || other
                        .inputs
                        .iter()
                        .all(|input| input[bit] == Bit::Constant(level >> bit & 1 == 1))
            })
        };
        let mut ways = own.operations.iter().enumerate().filter(|own| !own.1.compares());
        ways.find_map(|(place, &operation)| {
            Some((place, neutral(operation, side).filter(|&level| is_free(level))?))
        })
    }

    /// What a part adds to these, in halves of a gate equivalent.
    pub(super) fn cost(&self, part: Part, parts: &Parts) -> usize {
        const LINE: usize = 16;
        let bits = |register| self.path[Sink::Register(register)].width();
        match part {
            _ if parts.contains(&part) => 0,
            Part::Generator(_) => 13 * self.widest,
            Part::Injector(sink, _) | Part::Tap(Node::Mux(sink)) => {
                6 * self.path[sink].width() + LINE
            }
            Part::Thru(unit, side) => {
                LINE + self.path[unit].width()
                    * if self.masking(unit, side).is_some() { 3 } else { 6 }
            }
            Part::Tap(node) => {
                LINE + 6 * if let Node::Word(source) = node {
                    self.path.width(source, self.netlist)
                } else {
                    0
                }
            }
            Part::Generating(register) => {
                LINE + if parts.contains(&Part::Analysing(register)) {
                    0
                } else {
                    6 * bits(register)
                }
            }
            Part::Analysing(register) => {
                LINE + bits(register)
                    * if parts.contains(&Part::Generating(register)) { 3 } else { 9 }
            }
            Part::Shadow(register) => LINE + 19 * bits(register),
        }
    }
}
