//! Data flow graphs in DOT, which give only each node's operation and what it depends on.

mod syntax;

use std::collections::BTreeSet;

use bistro_ir::data_path::{Bit, Operation};
use bistro_ir::{BusRange, Direction, Error, Result};
use petgraph::graphmap::DiGraphMap;

use self::syntax::Vertex;
pub(crate) use self::syntax::is_dot;
use crate::graph::{
    Behaviour, Block, BlockId, Edge, Graph, Kind, NodeId, Signal, SignalId, Signals, Word, add_port,
};
use crate::names::Names;
use crate::{Inputs, Options, limits};

#[derive(Clone, Copy)]
enum Meaning {
    /// An operation, whether its operands are crossed, and whether its result is inverted.
    Compute(Operation, bool, bool),
    Negate,
    Not,
    /// An input. What it depends on is its address, which goes out.
    Load,
    /// Outputs.
    Store,
}

fn meaning(node: &Vertex) -> Result<Meaning> {
    use Operation::*;
    let plain = |operation| Meaning::Compute(operation, false, false);
    Ok(match node.label.as_deref().unwrap_or_default().trim().to_lowercase().as_str() {
        "add" | "+" => plain(Add),
        "sub" | "-" => plain(Sub),
        "mul" | "mult" | "*" => plain(Mul),
        "div" | "/" => plain(Div),
        "rem" | "mod" | "%" => plain(Rem),
        "and" | "&" => plain(And),
        "or" | "|" => plain(Or),
        "xor" | "^" => plain(Xor),
        "lsl" | "shl" | "<<" => plain(Shl),
        "lsr" | "shr" | ">>" => plain(Shr),
        "asr" | "sra" => plain(Sra),
        "les" | "lt" | "blt" | "cmp" | "<" => plain(SignedLess),
        "bge" | "ge" | ">=" => Meaning::Compute(SignedLess, false, true),
        "bgt" | "gt" | ">" => Meaning::Compute(SignedLess, true, false),
        "ble" | "le" | "<=" => Meaning::Compute(SignedLess, true, true),
        "beq" | "eq" | "==" => plain(Equal),
        "bne" | "ne" | "!=" => Meaning::Compute(Equal, false, true),
        "neg" => Meaning::Negate,
        "not" => Meaning::Not,
        "lod" | "load" | "memr" | "imp" | "in" | "input" => Meaning::Load,
        "str" | "store" | "memw" | "exp" | "out" | "output" => Meaning::Store,
        _ => {
            let cause = match &node.label {
                Some(label) => format!(
                    "the label `{label}` of node `{}` is no operation that Bistro knows",
                    node.name
                ),
                None => format!("node `{}` has no label", node.name),
            };
            return Err(Error::new(cause)
                .at_line(node.line)
                .remedy("label it add, sub, mul, lod or str; docs/hls.md lists the rest"));
        }
    })
}

struct Reader {
    graph: Graph,
    body: BlockId,
    signals: Signals,
    names: Names,
    width: usize,
    samples: bool,
    inputs: Vec<Word>,
    outputs: Vec<(SignalId, Word)>,
}

impl Reader {
    fn port(&mut self, hint: &str, direction: Direction) -> SignalId {
        let range = Some(BusRange { left: self.width as i32 - 1, right: 0 });
        self.signals.push(Signal {
            name: self.names.fresh(hint),
            range,
            direction: Some(direction),
        })
    }

    fn input(&mut self, hint: &str) -> Word {
        let signal = self.port(hint, Direction::Input);
        let node = self.graph.add_node("", self.width, Kind::Signal(signal));
        if !self.samples {
            return self.graph.word(node);
        }
        self.inputs.push(self.graph.word(node));
        self.graph.add_parameter(self.body, &self.signals[signal].name, self.width)
    }

    fn output(&mut self, hint: &str, word: &Word) {
        let signal = self.port(hint, Direction::Output);
        self.outputs.push((signal, word.clone()));
    }

    /// The idle block shows the outputs, and may sample the inputs at `start`.
    fn finish(mut self, name: String) -> Behaviour {
        let [start, clock, reset] = ["start", "clk", "reset"]
            .map(|name| add_port(&mut self.signals, name, Direction::Input));
        let (idle, graph) = (self.graph.entry, &mut self.graph);
        let (mut kept, mut results, mut shows) = (Vec::new(), Vec::<Word>::new(), Vec::new());
        for (signal, word) in &self.outputs {
            let place = results.iter().position(|known| known == word).unwrap_or_else(|| {
                kept.push(graph.add_parameter(idle, &self.signals[*signal].name, word.len()));
                results.push(word.clone());
                kept.len() - 1
            });
            shows.push((*signal, kept[place].resized(self.width, false)));
        }
        graph.blocks[self.body].exits = vec![Edge { to: idle, arguments: results }];
        let start = Bit::of(graph.add_node("", 1, Kind::Signal(start)), 0);
        let block = &mut graph.blocks[idle];
        (block.waits, block.shows, block.condition) = (true, shows, Some(start));
        block.exits = vec![
            Edge { to: idle, arguments: kept },
            Edge { to: self.body, arguments: self.inputs },
        ];
        let done = Some(add_port(&mut self.signals, "done", Direction::Output));
        Behaviour {
            name,
            signals: self.signals,
            processes: vec![self.graph],
            wires: Vec::new(),
            clock,
            reset,
            done,
        }
    }
}

pub(crate) fn read(text: &str, name: &str, options: &Options) -> Result<Behaviour> {
    let (width, samples) =
        (options.width.map_or(16, usize::from), options.inputs == Some(Inputs::Sampled));
    let drawing = syntax::parse(text)?;
    let nodes = &drawing.nodes;
    limits::OPERATIONS.check(nodes.len())?;
    let meanings = nodes.iter().map(meaning).collect::<Result<Vec<_>>>()?;
    let mut graph = Graph::new();
    let (body, names) =
        (graph.blocks.push(Block::default()), Names::avoiding(["start", "clk", "reset", "done"]));
    let mut reader = Reader {
        graph,
        body,
        signals: Signals::new(),
        names,
        width,
        samples,
        inputs: Vec::new(),
        outputs: Vec::new(),
    };
    // Each node's value, and the operations that must be over before it is.
    let mut made = vec![(None::<Word>, BTreeSet::<NodeId>::new()); nodes.len()];
    let (mut is_read, mut missing, mut extra) = (vec![false; nodes.len()], 0, 0);
    for place in in_order(nodes)? {
        let Vertex { name, before, .. } = &nodes[place];
        let (least, most) = match meanings[place] {
            Meaning::Compute(..) => (2, 2),
            Meaning::Negate | Meaning::Not => (1, 1),
            Meaning::Load => (0, 1),
            Meaning::Store => (0, 2),
        };
        let given = Vec::from_iter(
            before.iter().filter_map(|&tail| Some((tail, made[tail].0.clone()?))).take(most),
        );
        (missing, extra) =
            (missing + least - given.len().min(least), extra + before.len() - given.len());
        given.iter().for_each(|operand| is_read[operand.0] = true);
        let mut operands = Vec::from_iter(given.into_iter().map(|operand| operand.1));
        (operands.len()..least)
            .for_each(|side| operands.push(reader.input(&format!("{name}_{}", ["a", "b"][side]))));
        let earlier = BTreeSet::from_iter(before.iter().flat_map(|&tail| &made[tail].1).copied());
        let mut compute = |operation: Operation, words: [&Word; 2], inverted: bool| {
            let mut words = words.map(|word| word.resized(width, false));
            if matches!(operation, Operation::Shl | Operation::Shr | Operation::Sra) {
                words[1].0.truncate(width.next_power_of_two().ilog2().max(1) as usize);
            }
            let node = reader.graph.add_operation(body, operation, words);
            reader.graph.nodes[node].name.clone_from(name);
            reader.graph.blocks[body].orderings.extend(earlier.iter().map(|&first| [first, node]));
            (
                Some(reader.graph.word(node).iter().map(|&bit| bit ^ inverted).collect()),
                BTreeSet::from([node]),
            )
        };
        made[place] = match meanings[place] {
            Meaning::Compute(operation, crossed, inverted) => compute(
                operation,
                [&operands[usize::from(crossed)], &operands[usize::from(!crossed)]],
                inverted,
            ),
            Meaning::Negate => {
                compute(Operation::Sub, [&Word::constant(0, 1), &operands[0]], false)
            }
            Meaning::Not => (Some(operands[0].resized(width, false).inverted()), earlier),
            Meaning::Load => {
                operands
                    .iter()
                    .for_each(|address| reader.output(&format!("{name}_address"), address));
                (Some(reader.input(name)), earlier)
            }
            Meaning::Store => {
                operands
                    .iter()
                    .zip(["", "_b"])
                    .for_each(|(word, ending)| reader.output(&format!("{name}{ending}"), word));
                (None, earlier)
            }
        };
    }
    let sinks = Vec::from_iter(
        (0..nodes.len())
            .filter(|&place| !is_read[place])
            .filter_map(|place| Some((&nodes[place].name, made[place].0.as_ref()?))),
    );
    sinks.iter().for_each(|(name, word)| reader.output(name, word));
    if reader.outputs.is_empty() {
        return Err(Error::new("the graph computes nothing")
            .remedy("give it nodes such as `a [label=add]`"));
    }
    tracing::info!(
        "assumed: words have {width} bits; edges give operands in the order of the file; {missing} missing operands are inputs, {}; \
         {} unread values are outputs; loads and stores are ports; {extra} further edges only order",
        if samples { "sampled at `start`" } else { "held until `done`" },
        sinks.len()
    );
    Ok(reader.finish(Names::default().fresh(drawing.name.as_deref().unwrap_or(name))))
}

fn in_order(nodes: &[Vertex]) -> Result<Vec<usize>> {
    let mut edges = DiGraphMap::<usize, (), rustc_hash::FxBuildHasher>::default();
    (0..nodes.len()).rev().for_each(|node| _ = edges.add_node(node));
    nodes
        .iter()
        .enumerate()
        .for_each(|(head, node)| edges.extend(node.before.iter().map(|&tail| (tail, head))));
    petgraph::algo::toposort(&edges, None).map_err(|cycle| {
        let node = &nodes[cycle.node_id()];
        Error::new(format!("node `{}` lies on a cycle", node.name))
            .at_line(node.line)
            .remedy("cut the cycle with a store and a load, or write the loop in VHDL")
    })
}
