//! The gates of synthesised behaviour, from an unknown state, against an interpreter.

use std::collections::BTreeMap;

use bistro_formats::Source;
use bistro_hls_core::{Binder, Inputs, Options, synthesise};
use bistro_ir::{Design, Direction, PortId};
use bistro_logic::Random;
use bistro_sim::Chip;
use proptest::prelude::*;

use crate::cases;
use crate::random_program::{INPUTS, OUTPUTS, Program};

pub(crate) const BINDERS: [Binder; 4] =
    [Binder::Plain, Binder::Ralloc, Binder::Orthogonal, Binder::NonScan];

/// A chip under the protocol of `start` and `done`.
pub(crate) struct Driver<'a> {
    design: &'a Design,
    chip: Chip<'a>,
    ports: BTreeMap<&'a str, PortId>,
}

impl<'a> Driver<'a> {
    pub(crate) fn new(design: &'a Design) -> Self {
        let mut driver = Self {
            design,
            chip: Chip::new(design),
            ports: design.netlist.ports().map(|(id, port)| (port.name.as_str(), id)).collect(),
        };
        design.plan.normal_mode.iter().for_each(|level| driver.chip.set(level.pin, level.high));
        [("start", 0), ("reset", 1)].into_iter().for_each(|(name, value)| driver.set(name, value));
        (0..2).for_each(|_| driver.pulse());
        driver.set("reset", 0);
        driver
    }

    pub(crate) fn set(&mut self, name: &str, value: u32) {
        let pins = Vec::from_iter(
            self.design
                .netlist
                .port_bits(Direction::Input)
                .filter(|bit| bit.0.port == self.ports[name]),
        );
        pins.iter()
            .rev()
            .enumerate()
            .for_each(|(bit, pin)| self.chip.set(pin.0, value >> bit & 1 == 1));
    }

    pub(crate) fn get(&mut self, name: &str) -> Option<u32> {
        self.design.netlist[self.ports[name]]
            .nets
            .iter()
            .try_fold(0, |value, &net| Some(value << 1 | u32::from(self.chip.get(net)?)))
    }

    fn pulse(&mut self) {
        self.chip.pulse(self.ports["clk"].into());
    }

    /// `meanwhile` runs once `start` has been seen.
    pub(crate) fn run(&mut self, meanwhile: impl FnOnce(&mut Self)) {
        assert_eq!(self.get("done"), Some(1));
        self.set("start", 1);
        self.pulse();
        self.set("start", 0);
        meanwhile(self);
        assert!((0..5000).any(|_| self.get("done").unwrap() == 1 || {
            self.pulse();
            false
        }));
    }
}

fn build(text: &str, options: &Options) -> Design {
    let (design, _) = synthesise(&Source::new(None, text.into()).unwrap(), options)
        .unwrap_or_else(|error| panic!("{error}\n{text}"));
    assert_eq!(Design::from_bytes(&design.to_bytes().unwrap()).unwrap(), design);
    assert_eq!(Design::from_bytes(design.to_json().unwrap().as_bytes()).unwrap(), design);
    design
}

proptest! {
    #![proptest_config(cases(32))]

    #[test]
    fn random_programs_compute_what_the_interpreter_does(seed: u64, binder in 0..4usize, style in 0..3usize) {
        let (random, mut options) = (&mut Random::new(seed), Options::default());
        let mut program = Program::random(random);
        (options.bind, options.effort, options.unroll) = (BINDERS[binder], random.below(3) / 2, random.below(4));
        options.inputs = (style == 1).then_some(Inputs::Held);
        match random.below(4) {
            0 => options.units = vec![("add".into(), 1), ("mul".into(), 1)],
            1 => options.steps = Some(60.try_into().unwrap()),
            2 => options.components = Some(concat!(env!("CARGO_MANIFEST_DIR"), "/../testdata/behaviour/slow_multiplier.toml").into()),
            _ => {}
        }
        let text = program.vhdl(style == 2);
        let design = build(&text, &options);
        let mut driver = Driver::new(&design);
        let scramble = |driver: &mut Driver, random: &mut Random| Vec::from_iter((0..INPUTS).map(|input| {
            let value = random.below(64) as u32;
            driver.set(&format!("w{input}"), value);
            value
        }));
        for _ in 0..12 {
            let expected = Vec::from_iter(program.run(&scramble(&mut driver, random)).iter().copied().map(Some));
            driver.run(|driver| _ = (style != 1).then(|| scramble(driver, random)));
            for _ in 0..2 {
                prop_assert_eq!(&Vec::from_iter(OUTPUTS.map(|output| driver.get(&format!("w{output}")))), &expected, "{}", text);
                scramble(&mut driver, random);
                driver.pulse();
            }
        }
    }

    #[test]
    fn damaged_descriptions_are_refused_or_built_but_never_crash(seed: u64) {
        let (random, mut options) = (&mut Random::new(seed), Options::default());
        (options.effort, options.width) = (0, Some(4));
        let samples = [include_str!("../../../testdata/behaviour/relay.vhd"), include_str!("../../../testdata/behaviour/fir.vhd"), include_str!("../../../testdata/behaviour/operators.vhd"), include_str!("../../../testdata/behaviour/butterfly.dot")];
        for _ in 0..4 {
            let mut words = Vec::from_iter(samples[random.below(4)].split_inclusive(|c: char| !c.is_alphanumeric() && c != '_').flat_map(|word| <[&str; 2]>::from(word.split_at(word.len() - 1))).filter(|word| !word.is_empty()));
            let solid = Vec::from_iter((0..words.len()).filter(|&place| !words[place].trim().is_empty()));
            let [to, from] = [(); 2].map(|()| solid[random.below(solid.len())]);
            words[to] = ["", "0", "999", words[from], words[from]][random.below(5)];
            if let Ok((design, _)) = synthesise(&Source::new(None, words.concat().into()).unwrap(), &options) {
                design.verify().unwrap();
            }
        }
    }
}

/// The outputs of a graph at 8 bits, by the rules in `docs/hls.md`. `input` gives a port its value.
fn evaluate(text: &str, input: &mut dyn FnMut(String) -> u8) -> Vec<(String, u8)> {
    let (mut nodes, mut edges) = (Vec::new(), Vec::new());
    for words in text.lines().map(|line| {
        Vec::from_iter(
            line.split(|c: char| !c.is_alphanumeric() && !"_>".contains(c))
                .filter(|word| !word.is_empty()),
        )
    }) {
        match words[..] {
            [tail, ">", head, ..] => edges.push((tail, head)),
            [name, "label", label, ..] => nodes.push((name, label.to_lowercase())),
            _ => {}
        }
    }
    let (mut values, mut read, mut outputs) =
        (BTreeMap::<&str, Option<u8>>::new(), Vec::new(), Vec::new());
    let port = |name: &str| {
        if name.starts_with(|c: char| c.is_ascii_digit()) {
            format!("n{name}")
        } else {
            name.into()
        }
    };
    while values.len() < nodes.len() {
        for (name, label) in &nodes {
            let tails =
                Vec::from_iter(edges.iter().filter(|edge| edge.1 == *name).map(|edge| edge.0));
            if values.contains_key(name) || !tails.iter().all(|tail| values.contains_key(tail)) {
                continue;
            }
            let most = if ["neg", "lod", "memr", "imp"].contains(&&**label) { 1 } else { 2 };
            let (used, given): (Vec<_>, Vec<_>) =
                tails.iter().filter_map(|tail| Some((*tail, values[tail]?))).take(most).unzip();
            read.extend(used);
            let mut operand = |side: usize| {
                given.get(side).copied().unwrap_or_else(|| input(port(name) + ["_a", "_b"][side]))
            };
            let value = match label.as_str() {
                "str" | "memw" | "exp" => {
                    outputs.extend(
                        ["", "_b"].into_iter().map(|ending| port(name) + ending).zip(given),
                    );
                    None
                }
                "lod" | "memr" | "imp" => {
                    outputs.extend(given.iter().map(|&address| (port(name) + "_address", address)));
                    Some(input(port(name)))
                }
                "neg" => Some(operand(0).wrapping_neg()),
                label => Some(match (label, operand(0), operand(1)) {
                    ("add", a, b) => a.wrapping_add(b),
                    ("sub", a, b) => a.wrapping_sub(b),
                    ("mul", a, b) => a.wrapping_mul(b),
                    ("div", a, b) => a.checked_div(b).unwrap_or(u8::MAX),
                    ("and", a, b) => a & b,
                    ("lsl", a, b) => a << (b % 8),
                    ("lsr", a, b) => a >> (b % 8),
                    ("asr", a, b) => (a.cast_signed() >> (b % 8)).cast_unsigned(),
                    ("les", a, b) => (a.cast_signed() < b.cast_signed()).into(),
                    ("bge", a, b) => (a.cast_signed() >= b.cast_signed()).into(),
                    ("bne", a, b) => (a != b).into(),
                    _ => unreachable!("{label}"),
                }),
            };
            values.insert(name, value);
        }
    }
    outputs.extend(
        values
            .iter()
            .filter(|(name, _)| !read.contains(name))
            .filter_map(|(name, value)| Some((port(name), (*value)?))),
    );
    outputs
}

#[test]
fn every_graph_computes_its_own_evaluation() {
    let corpus = std::env::var_os("BISTRO_CORPUS").and_then(|corpus| {
        std::fs::read_dir(
            std::path::Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("..")
                .join(corpus)
                .join("hls-dfg"),
        )
        .ok()
    });
    let mut texts = Vec::from_iter(
        corpus
            .into_iter()
            .flatten()
            .map(|entry| std::fs::read_to_string(entry.unwrap().path()).unwrap()),
    );
    texts.sort();
    texts.extend([include_str!("../../../testdata/behaviour/butterfly.dot"); 4].map(String::from));
    let (random, mut options) = (&mut Random::new(1), Options::default());
    for (turn, text) in texts.iter().enumerate() {
        (options.bind, options.width, options.effort) =
            (BINDERS[turn % 4], Some(8), usize::from(text.len() < 10_000));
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
            assert_eq!(8 * expected.len() + 1, design.netlist.port_bits(Direction::Output).count());
            expected.iter().for_each(|(name, value)| {
                assert_eq!(
                    driver.get(name),
                    Some((*value).into()),
                    "{}: {name}",
                    design.netlist.name
                )
            });
        }
    }
}
