//! Builds a behaviour that computes one block of operations at each `start`.
//!
//! The behaviour has two blocks. The idle block drives the outputs and waits for `start`. The body
//! computes new outputs and returns to the idle block.

use std::collections::BTreeSet;

use bistro_ir::data_path::{Bit, Operation};
use bistro_ir::{BusRange, Direction};

use crate::graph::{
    Behaviour, Block, BlockId, Edge, Graph, Kind, NodeId, Output, Precedence, Signal, SignalId,
    Signals, Word, add_handshake_port,
};
use crate::names::Names;

pub(super) struct FunctionBuilder {
    pub(super) graph: Graph,
    body: BlockId,
    signals: Signals,
    port_names: Names,
    /// The bits of every word.
    width: usize,
    /// Whether registers take the inputs at `start`. Otherwise the body reads the ports directly.
    samples_inputs: bool,
    /// The arguments of the edge into the body: the inputs that are sampled.
    sampled: Vec<Word>,
    /// Each output port, with the word of the body that it is to carry.
    results: Vec<Output>,
}

impl FunctionBuilder {
    pub(super) fn new(width: usize, samples_inputs: bool) -> Self {
        let mut graph = Graph::new();
        let body = graph.blocks.push(Block::default());
        Self {
            graph,
            body,
            signals: Signals::new(),
            port_names: Names::avoiding(["start", "clk", "reset", "done"]),
            width,
            samples_inputs,
            sampled: Vec::new(),
            results: Vec::new(),
        }
    }

    fn add_port(&mut self, hint: &str, direction: Direction) -> SignalId {
        self.signals.push(Signal {
            name: self.port_names.fresh(hint),
            range: Some(BusRange { left: self.width as i32 - 1, right: 0 }),
            direction: Some(direction),
        })
    }

    /// Adds an input port, and returns its value in the body.
    pub(super) fn add_input(&mut self, hint: &str) -> Word {
        let signal = self.add_port(hint, Direction::Input);
        let node = self.graph.add_node("", self.width, Kind::Signal(signal));
        if !self.samples_inputs {
            return self.graph.word(node);
        }
        self.sampled.push(self.graph.word(node));
        self.graph.add_parameter(self.body, &self.signals[signal].name, self.width)
    }

    /// Adds an output port for a word of the body.
    pub(super) fn add_output(&mut self, hint: &str, word: &Word) {
        let signal = self.add_port(hint, Direction::Output);
        self.results.push(Output { signal, word: word.clone() });
    }

    pub(super) fn has_outputs(&self) -> bool {
        !self.results.is_empty()
    }

    /// A word of the full width. The one bit of a comparison is extended with zeros.
    pub(super) fn widened(&self, word: &Word) -> Word {
        word.resized(self.width, false)
    }

    /// Adds an operation to the body, which must run after the operations `earlier`.
    ///
    /// Nothing is folded or shared, so a benchmark keeps exactly its published operations.
    pub(super) fn add_operation(
        &mut self,
        name: &str,
        operation: Operation,
        operands: [&Word; 2],
        earlier: &BTreeSet<NodeId>,
    ) -> NodeId {
        let [a, mut b] = operands.map(|word| self.widened(word));
        if matches!(operation, Operation::Shl | Operation::Shr | Operation::Sra) {
            // As in a processor, only the low bits of a shift's distance count.
            let distance_bits = self.width.next_power_of_two().ilog2().max(1);
            b.0.truncate(distance_bits as usize);
        }

        let node = self.graph.add_operation(self.body, operation, [a, b]);
        self.graph.nodes[node].name = name.into();
        let precedences = earlier.iter().map(|&first| Precedence { first, later: node });
        self.graph.blocks[self.body].precedences.extend(precedences);
        node
    }

    /// Adds the handshake and the idle block.
    pub(super) fn finish(mut self, name: String) -> Behaviour {
        let start = add_handshake_port(&mut self.signals, "start", Direction::Input);
        let clock = add_handshake_port(&mut self.signals, "clk", Direction::Input);
        let reset = add_handshake_port(&mut self.signals, "reset", Direction::Input);
        let done = add_handshake_port(&mut self.signals, "done", Direction::Output);

        let kept = self.pass_results_to_idle_block();
        let start = self.graph.add_node("", 1, Kind::Signal(start));
        let idle = self.graph.entry;
        let block = &mut self.graph.blocks[idle];
        block.is_wait = true;
        block.condition = Some(Bit::of(start, 0));
        block.exits = vec![
            Edge { to: idle, arguments: kept },
            Edge { to: self.body, arguments: self.sampled },
        ];

        Behaviour {
            name,
            signals: self.signals,
            processes: vec![self.graph],
            wires: Vec::new(),
            clock,
            reset,
            done: Some(done),
        }
    }

    /// Gives the idle block a parameter for each distinct result, and drives the outputs from
    /// those. Returns the parameters.
    fn pass_results_to_idle_block(&mut self) -> Vec<Word> {
        let idle = self.graph.entry;
        let mut parameters = Vec::new();
        let mut arguments = Vec::new();
        for Output { signal, word } in &self.results {
            let index = arguments.iter().position(|known| known == word).unwrap_or_else(|| {
                let name = &self.signals[*signal].name;
                parameters.push(self.graph.add_parameter(idle, name, word.len()));
                arguments.push(word.clone());
                arguments.len() - 1
            });
            let word = self.widened(&parameters[index]);
            self.graph.blocks[idle].outputs.push(Output { signal: *signal, word });
        }
        self.graph.blocks[self.body].exits = vec![Edge { to: idle, arguments }];
        parameters
    }
}
