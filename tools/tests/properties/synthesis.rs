//! Tests of high-level synthesis.
//!
//! The synthesised gates are simulated from an unknown state. The reference is an interpreter of
//! the description, which is either a random VHDL program or a data flow graph.

use std::collections::BTreeMap;
use std::path::Path;

use bistro_formats::Source;
use bistro_hls_core::{Binder, Inputs, Options, synthesise};
use bistro_ir::{Design, Direction, PortId};
use bistro_logic::Random;
use bistro_sim::Chip;
use proptest::prelude::*;

use crate::cases;
use crate::random_program::{BITS, INPUTS, OUTPUTS, Program};

/// Every method of binding.
pub(crate) const BINDERS: [Binder; 4] =
    [Binder::Plain, Binder::Ralloc, Binder::Orthogonal, Binder::NonScan];

/// A chip that has not raised `done` after this many cycles is taken to hang.
const MOST_CYCLES: usize = 5000;

const BUTTERFLY: &str = include_str!("../../../testdata/behaviour/butterfly.dot");

/// The descriptions that are damaged.
const SAMPLES: [&str; 4] = [
    include_str!("../../../testdata/behaviour/relay.vhd"),
    include_str!("../../../testdata/behaviour/fir.vhd"),
    include_str!("../../../testdata/behaviour/operators.vhd"),
    BUTTERFLY,
];

const SLOW_MULTIPLIER: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/behaviour/slow_multiplier.toml");

/// A simulated chip, driven through its handshake of `start` and `done`.
pub(crate) struct Driver<'a> {
    design: &'a Design,
    chip: Chip<'a>,
    ports: BTreeMap<&'a str, PortId>,
}

impl<'a> Driver<'a> {
    /// Puts the chip in normal mode, and resets it for two cycles.
    pub(crate) fn new(design: &'a Design) -> Self {
        let ports = design.netlist.ports().map(|(id, port)| (port.name.as_str(), id)).collect();
        let mut driver = Self { design, chip: Chip::new(design), ports };
        for level in &design.plan.normal_mode {
            driver.chip.set(level.pin, level.high);
        }

        driver.set("start", 0);
        driver.set("reset", 1);
        driver.pulse();
        driver.pulse();
        driver.set("reset", 0);
        driver
    }

    /// Puts a number on an input port.
    pub(crate) fn set(&mut self, name: &str, value: u32) {
        let inputs = self.design.netlist.port_bits(Direction::Input).map(|(pin, _)| pin);
        let pins: Vec<_> = inputs.filter(|pin| pin.port == self.ports[name]).collect();
        // A port lists its most significant bit first.
        for (bit, &pin) in pins.iter().rev().enumerate() {
            self.chip.set(pin, value >> bit & 1 == 1);
        }
    }

    /// The number on a port, or `None` if any of its bits is unknown.
    pub(crate) fn get(&mut self, name: &str) -> Option<u32> {
        let mut value = 0;
        for &net in &self.design.netlist[self.ports[name]].nets {
            value = value << 1 | u32::from(self.chip.get(net)?);
        }
        Some(value)
    }

    fn pulse(&mut self) {
        self.chip.pulse(self.ports["clk"].into());
    }

    /// Starts the chip and clocks it until it is done. `meanwhile` is called just after the cycle
    /// in which the chip sees `start`.
    pub(crate) fn run(&mut self, meanwhile: impl FnOnce(&mut Self)) {
        assert_eq!(self.get("done"), Some(1));
        self.set("start", 1);
        self.pulse();
        self.set("start", 0);
        meanwhile(self);

        for _ in 0..MOST_CYCLES {
            if self.get("done").unwrap() == 1 {
                return;
            }
            self.pulse();
        }
        panic!("the chip is not done after {MOST_CYCLES} cycles");
    }
}

/// Synthesises a description, and asserts that the design survives both forms of the IR file.
fn build(text: &str, options: &Options) -> Design {
    let source = Source::new(None, text.into()).unwrap();
    let (design, _) =
        synthesise(&source, options).unwrap_or_else(|error| panic!("{error}\n{text}"));
    assert_eq!(Design::from_bytes(&design.to_bytes().unwrap()).unwrap(), design);
    assert_eq!(Design::from_bytes(design.to_json().unwrap().as_bytes()).unwrap(), design);
    design
}

/// Puts a random number on each input of a random program's chip, and returns the numbers.
fn set_random_inputs(driver: &mut Driver, random: &mut Random) -> Vec<u32> {
    let mut values = Vec::new();
    for input in 0..INPUTS {
        let value = random.below(1 << BITS) as u32;
        driver.set(&format!("w{input}"), value);
        values.push(value);
    }
    values
}

/// A copy of the text in which one token is deleted, or replaced by a number or by another token.
fn damage_token(text: &str, random: &mut Random) -> String {
    let mut tokens: Vec<&str> = text
        .split_inclusive(|c: char| !c.is_alphanumeric() && c != '_')
        .flat_map(|piece| {
            let (word, separator) = piece.split_at(piece.len() - 1);
            [word, separator]
        })
        .filter(|token| !token.is_empty())
        .collect();
    let not_blank: Vec<usize> =
        (0..tokens.len()).filter(|&place| !tokens[place].trim().is_empty()).collect();

    let place = not_blank[random.below(not_blank.len())];
    let other = tokens[not_blank[random.below(not_blank.len())]];
    tokens[place] = ["", "0", "999", other, other][random.below(5)];
    tokens.concat()
}

proptest! {
    #![proptest_config(cases(32))]

    #[test]
    fn random_programs_compute_what_the_interpreter_does(
        seed: u64,
        binder in 0..4usize,
        style in 0..3usize
    ) {
        let holds_inputs = style == 1;
        let waits_for_start = style == 2;
        let random = &mut Random::new(seed);
        let mut program = Program::random(random);

        let mut options = Options::default();
        options.bind = BINDERS[binder];
        options.effort = random.below(3) / 2;
        options.unroll = random.below(4);
        options.inputs = holds_inputs.then_some(Inputs::Held);
        match random.below(4) {
            0 => options.units = vec![("add".into(), 1), ("mul".into(), 1)],
            1 => options.steps = Some(60.try_into().unwrap()),
            2 => options.components = Some(SLOW_MULTIPLIER.into()),
            _ => {}
        }

        let text = program.vhdl(waits_for_start);
        let design = build(&text, &options);
        let mut driver = Driver::new(&design);

        for _ in 0..12 {
            let inputs = set_random_inputs(&mut driver, random);
            let expected: Vec<_> = program.run(&inputs).iter().copied().map(Some).collect();

            // A chip that samples its inputs must ignore any change to them after the start.
            driver.run(|driver| {
                if !holds_inputs {
                    set_random_inputs(driver, random);
                }
            });

            // The outputs must keep their values while the chip is idle.
            for _ in 0..2 {
                let found: Vec<_> = OUTPUTS.map(|word| driver.get(&format!("w{word}"))).collect();
                prop_assert_eq!(&found, &expected, "{}", text);
                set_random_inputs(&mut driver, random);
                driver.pulse();
            }
        }
    }

    #[test]
    fn damaged_descriptions_are_refused_or_built_but_never_crash(seed: u64) {
        let random = &mut Random::new(seed);
        let mut options = Options::default();
        options.effort = 0;
        options.width = Some(4);

        for _ in 0..4 {
            let sample = SAMPLES[random.below(SAMPLES.len())];
            let source = Source::new(None, damage_token(sample, random).into()).unwrap();
            if let Ok((design, _)) = synthesise(&source, &options) {
                design.verify().unwrap();
            }
        }
    }
}

/// A data flow graph, as its DOT text lists it.
struct Graph<'a> {
    /// Each node's name, and its operation in lower case.
    nodes: Vec<(&'a str, String)>,
    /// The names of each edge's tail and head.
    edges: Vec<(&'a str, &'a str)>,
}

impl<'a> Graph<'a> {
    /// Reads a graph that has one node or edge on each line.
    fn parse(text: &'a str) -> Self {
        let mut graph = Self { nodes: Vec::new(), edges: Vec::new() };
        for line in text.lines() {
            let words: Vec<&str> = line
                .split(|c: char| !c.is_alphanumeric() && !"_>".contains(c))
                .filter(|word| !word.is_empty())
                .collect();
            match words[..] {
                [tail, ">", head, ..] => graph.edges.push((tail, head)),
                [name, "label", label, ..] => graph.nodes.push((name, label.to_lowercase())),
                _ => {}
            }
        }
        graph
    }

    /// The nodes that have an edge to this node, in the order of the text.
    fn predecessors(&self, node: &str) -> Vec<&'a str> {
        self.edges.iter().filter(|&&(_, head)| head == node).map(|&(tail, _)| tail).collect()
    }
}

/// The name of the port for a node. A port's name cannot start with a digit.
fn port_name(node: &str) -> String {
    if node.starts_with(|c: char| c.is_ascii_digit()) { format!("n{node}") } else { node.into() }
}

/// The result of a graph's operation on two operands.
fn binary_operation(label: &str, a: u8, b: u8) -> u8 {
    match label {
        "add" => a.wrapping_add(b),
        "sub" => a.wrapping_sub(b),
        "mul" => a.wrapping_mul(b),
        "div" => a.checked_div(b).unwrap_or(u8::MAX),
        "and" => a & b,
        "lsl" => a << (b % 8),
        "lsr" => a >> (b % 8),
        "asr" => (a.cast_signed() >> (b % 8)).cast_unsigned(),
        "les" => (a.cast_signed() < b.cast_signed()).into(),
        "bge" => (a.cast_signed() >= b.cast_signed()).into(),
        "bne" => (a != b).into(),
        _ => unreachable!("{label}"),
    }
}

/// Evaluates a graph on 8-bit words, by the rules in `docs/hls.md`. Returns the name and the value
/// of each output port. `input` is called with the name of each input port, and gives its value.
fn evaluate(text: &str, input: &mut dyn FnMut(String) -> u8) -> Vec<(String, u8)> {
    let graph = Graph::parse(text);
    // The result of each node that has been evaluated. A store has none.
    let mut values = BTreeMap::<&str, Option<u8>>::new();
    let mut consumed = Vec::new();
    let mut outputs = Vec::new();

    while values.len() < graph.nodes.len() {
        for (name, label) in &graph.nodes {
            let tails = graph.predecessors(name);
            if values.contains_key(name) || !tails.iter().all(|tail| values.contains_key(tail)) {
                continue;
            }

            // The first predecessors that have a result are the operands.
            let arity = if ["neg", "lod", "memr", "imp"].contains(&label.as_str()) { 1 } else { 2 };
            let (producers, operands): (Vec<_>, Vec<_>) =
                tails.iter().filter_map(|tail| Some((*tail, values[tail]?))).take(arity).unzip();
            consumed.extend(producers);

            // An operand that no edge supplies comes from an input port.
            let port = port_name(name);
            let mut operand = |side: usize| match operands.get(side) {
                Some(&value) => value,
                None => input(format!("{port}{}", ["_a", "_b"][side])),
            };
            let value = match label.as_str() {
                "str" | "memw" | "exp" => {
                    for (suffix, &value) in ["", "_b"].into_iter().zip(&operands) {
                        outputs.push((format!("{port}{suffix}"), value));
                    }
                    None
                }
                "lod" | "memr" | "imp" => {
                    if let Some(&address) = operands.first() {
                        outputs.push((format!("{port}_address"), address));
                    }
                    Some(input(port))
                }
                "neg" => Some(operand(0).wrapping_neg()),
                label => Some(binary_operation(label, operand(0), operand(1))),
            };
            values.insert(name, value);
        }
    }

    // A result that no node consumes is an output.
    for (name, value) in values {
        if let Some(value) = value
            && !consumed.contains(&name)
        {
            outputs.push((port_name(name), value));
        }
    }
    outputs
}

/// The texts of the corpus's data flow graphs in a fixed order, or none if there is no corpus.
fn corpus_graphs() -> Vec<String> {
    let Some(corpus) = std::env::var_os("BISTRO_CORPUS") else { return Vec::new() };
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(corpus).join("hls-dfg");
    let Ok(entries) = std::fs::read_dir(folder) else { return Vec::new() };

    let mut texts: Vec<String> =
        entries.map(|entry| std::fs::read_to_string(entry.unwrap().path()).unwrap()).collect();
    texts.sort();
    texts
}

#[test]
fn every_graph_computes_its_own_evaluation() {
    /// A graph with a text of this many bytes or more gets the least effort, to save time.
    const LARGE_GRAPH_BYTES: usize = 10_000;

    // The graphs take the binders in turn, so every binder is tried even without the corpus.
    let mut texts = corpus_graphs();
    texts.extend([BUTTERFLY; BINDERS.len()].map(String::from));

    let mut random = Random::new(1);
    for (turn, text) in texts.iter().enumerate() {
        let mut options = Options::default();
        options.bind = BINDERS[turn % BINDERS.len()];
        options.width = Some(8);
        options.effort = usize::from(text.len() < LARGE_GRAPH_BYTES);
        options.inputs = (turn % 3 == 0).then_some(Inputs::Sampled);
        let design = build(text, &options);
        let mut driver = Driver::new(&design);

        for _ in 0..3 {
            let expected = evaluate(text, &mut |name| {
                let value = random.word() as u8;
                driver.set(&name, value.into());
                value
            });
            driver.run(|_| ());

            // The chip has no outputs but the expected words and `done`.
            assert_eq!(8 * expected.len() + 1, design.netlist.port_bits(Direction::Output).count());
            for (name, value) in expected {
                assert_eq!(
                    driver.get(&name),
                    Some(value.into()),
                    "{}: {name}",
                    design.netlist.name
                );
            }
        }
    }
}
