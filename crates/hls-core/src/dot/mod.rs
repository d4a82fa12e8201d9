//! The front end for data flow graphs in Graphviz's DOT language.
//!
//! Published benchmark graphs give only each node's operation and the nodes that it depends on. The
//! rest is assumed, and the assumptions are logged:
//!
//! - All words have one width.
//! - A node's operands are its first predecessors. Further predecessors only order it.
//! - An operand that no edge supplies is an input port, and a result that nothing reads is an
//!   output.
//! - Loads and stores are ports too, since there is no memory.

mod function;
mod labels;
mod lexer;
mod parse;

use std::collections::BTreeSet;

use bistro_ir::data_path::Operation;
use bistro_ir::{Error, Result};
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxBuildHasher;

use self::function::FunctionBuilder;
use self::labels::{Binary, Meaning};
use self::parse::Vertex;
pub(crate) use self::parse::is_dot;
use crate::graph::{Behaviour, NodeId, Word};
use crate::limits;
use crate::names::identifier;
use crate::options::{Inputs, Options};

/// The bits of a word, unless `--width` gives them.
const DEFAULT_WIDTH: usize = 16;

/// What a node of the drawing has become.
#[derive(Clone, Default)]
struct Translated {
    /// The node's value. A store has none.
    value: Option<Word>,
    /// The operations that must end before anything that depends on the node can start.
    last_operations: BTreeSet<NodeId>,
    /// Whether another node has taken the value as an operand.
    is_read: bool,
}

struct Translator {
    function: FunctionBuilder,
    nodes: Vec<Translated>,
    /// The operands that no edge supplied, and that became input ports.
    missing_operands: usize,
    /// The edges that supplied no operand.
    ordering_edges: usize,
}

/// Reads a data flow graph. `name` names the design if the graph has no name of its own.
pub(crate) fn read(text: &str, name: &str, options: &Options) -> Result<Behaviour> {
    let width = options.width.map_or(DEFAULT_WIDTH, usize::from);
    let samples_inputs = options.inputs == Some(Inputs::Sampled);
    let drawing = parse::parse(text)?;
    let vertices = &drawing.nodes;
    limits::OPERATIONS.check(vertices.len())?;
    let meanings = vertices.iter().map(Meaning::of_node).collect::<Result<Vec<_>>>()?;

    let mut translator = Translator {
        function: FunctionBuilder::new(width, samples_inputs),
        nodes: vec![Translated::default(); vertices.len()],
        missing_operands: 0,
        ordering_edges: 0,
    };
    for index in topological_order(vertices)? {
        translator.nodes[index] = translator.translate(&vertices[index], meanings[index]);
    }
    let unread = translator.output_unread_values(vertices);

    let Translator { function, missing_operands, ordering_edges, .. } = translator;
    if !function.has_outputs() {
        return Err(Error::invalid("the graph computes nothing")
            .remedy("give it nodes such as `a [label=add]`"));
    }
    let timing = if samples_inputs { "sampled at `start`" } else { "held until `done`" };
    tracing::info!(
        "assumed: words have {width} bits; edges give operands in the order of the file; \
         {missing_operands} missing operands are inputs, {timing}; {unread} unread values are \
         outputs; loads and stores are ports; {ordering_edges} further edges only order"
    );
    Ok(function.finish(identifier(drawing.name.as_deref().unwrap_or(name))))
}

impl Translator {
    /// Adds the ports and the operation of one node. Its predecessors must be translated already.
    fn translate(&mut self, vertex: &Vertex, meaning: Meaning) -> Translated {
        let name = &vertex.name;
        let operands = self.operands(vertex, meaning);
        let predecessors = vertex.predecessors.iter().map(|&index| &self.nodes[index]);
        let earlier: BTreeSet<_> =
            predecessors.flat_map(|node| &node.last_operations).copied().collect();

        let value = match meaning {
            Meaning::Binary(binary) => {
                return self.compute(name, binary, [&operands[0], &operands[1]], &earlier);
            }
            Meaning::Negate => {
                let operands = [&Word::constant(0, 1), &operands[0]];
                return self.compute(name, Binary::plain(Operation::Sub), operands, &earlier);
            }
            Meaning::Not => Some(self.function.widened(&operands[0]).inverted()),
            Meaning::Load => {
                if let Some(address) = operands.first() {
                    self.function.add_output(&format!("{name}_address"), address);
                }
                Some(self.function.add_input(name))
            }
            Meaning::Store => {
                for (word, suffix) in operands.iter().zip(["", "_b"]) {
                    self.function.add_output(&format!("{name}{suffix}"), word);
                }
                None
            }
        };
        // The node is only wiring, so it hands the order of its predecessors on.
        Translated { value, last_operations: earlier, is_read: false }
    }

    /// The values of a node's first predecessors, and then a new input for each missing operand.
    fn operands(&mut self, vertex: &Vertex, meaning: Meaning) -> Vec<Word> {
        let mut operands = Vec::new();
        for &index in &vertex.predecessors {
            let predecessor = &mut self.nodes[index];
            match &predecessor.value {
                Some(value) if operands.len() < meaning.most_operands() => {
                    operands.push(value.clone());
                    predecessor.is_read = true;
                }
                _ => self.ordering_edges += 1,
            }
        }

        while operands.len() < meaning.fewest_operands() {
            let suffix = ["a", "b"][operands.len()];
            operands.push(self.function.add_input(&format!("{}_{suffix}", vertex.name)));
            self.missing_operands += 1;
        }
        operands
    }

    fn compute(
        &mut self,
        name: &str,
        binary: Binary,
        mut operands: [&Word; 2],
        earlier: &BTreeSet<NodeId>,
    ) -> Translated {
        if binary.swaps_operands {
            operands.reverse();
        }
        let node = self.function.add_operation(name, binary.operation, operands, earlier);
        let result = self.function.graph.word(node);
        Translated {
            value: Some(if binary.inverts_result { result.inverted() } else { result }),
            last_operations: BTreeSet::from([node]),
            is_read: false,
        }
    }

    /// Makes an output port of each value that no node reads, and returns their number.
    fn output_unread_values(&mut self, vertices: &[Vertex]) -> usize {
        let mut unread = 0;
        for (vertex, node) in vertices.iter().zip(&self.nodes) {
            if let Some(value) = &node.value
                && !node.is_read
            {
                self.function.add_output(&vertex.name, value);
                unread += 1;
            }
        }
        unread
    }
}

/// The indices of the nodes, each after its predecessors.
fn topological_order(vertices: &[Vertex]) -> Result<Vec<usize>> {
    let mut graph = DiGraphMap::<usize, (), FxBuildHasher>::default();
    for index in (0..vertices.len()).rev() {
        graph.add_node(index);
    }
    for (head, vertex) in vertices.iter().enumerate() {
        for &tail in &vertex.predecessors {
            graph.add_edge(tail, head, ());
        }
    }

    petgraph::algo::toposort(&graph, None).map_err(|cycle| {
        let vertex = &vertices[cycle.node_id()];
        Error::invalid(format!("node `{}` lies on a cycle", vertex.name))
            .at_line(vertex.line)
            .remedy("cut the cycle with a store and a load, or write the loop in VHDL")
    })
}
