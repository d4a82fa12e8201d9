//! Tests of the synthesis and merging of state machines, and of the KISS2 and PLA formats.
//!
//! The reference is the state table. The gates are simulated cycle by cycle, and their outputs are
//! compared with the rows of the table that they were made from.

use bistro_controller_synth::{Cost, Merged, OmenOptions, Options, composer, omen, one_hot};
use bistro_formats::{Source, read_kiss2, read_pla, write_kiss2, write_pla};
use bistro_ir::{Design, Direction};
use bistro_logic::Random;
use bistro_logic::cover::Effort;
use bistro_logic::encode::Codes;
use bistro_logic::fsm::{Encoding, Fsm, StateId, Transition, compatible};
use bistro_sim::Chip;
use proptest::prelude::*;

use crate::brute_force::{OUTPUT_PIN, respond};
use crate::cases;

/// The number of inputs of a random Mealy machine.
const MACHINE_INPUTS: usize = 2;

/// The choices for the input conditions of one state's rows. The third leaves `01` unspecified.
const CONDITIONS: [&[&str]; 4] = [&["--"], &["0-", "1-"], &["-0", "11"], &["00", "01", "1-"]];

fn source(text: &str) -> Source {
    Source::new(None, text.into()).unwrap()
}

fn parse_kiss2(text: &str) -> Fsm {
    read_kiss2(&source(text)).unwrap()
}

/// A string of `count` symbols, each drawn from `alphabet`.
fn random_symbols(count: usize, alphabet: &str, random: &mut Random) -> String {
    (0..count).map(|_| alphabet.as_bytes()[random.below(alphabet.len())] as char).collect()
}

/// A Mealy machine that leaves some rows, next states and outputs unspecified.
fn random_machine(random: &mut Random) -> Fsm {
    let states = 1 + random.below(6);
    let outputs = random.below(4);

    let mut text = format!(".i {MACHINE_INPUTS}\n.o {outputs}\n");
    for state in 0..states {
        for when in CONDITIONS[random.below(CONDITIONS.len())] {
            let is_unspecified = random.below(10) == 0;
            let to = if is_unspecified { "*".into() } else { format!("s{}", random.below(states)) };
            let levels = random_symbols(outputs, "01-", random);
            text += &format!("{when} s{state} {to} {levels}\n");
        }
    }
    parse_kiss2(&text)
}

/// One to four test plans. Each is a machine with no inputs that steps through a cycle of phases.
fn random_plans(random: &mut Random) -> Vec<Fsm> {
    let count = 1 + random.below(4);
    let outputs = 1 + random.below(4);

    let mut plans = Vec::new();
    for _ in 0..count {
        let phases = 1 + random.below(4);
        let mut text = format!(".i 0\n.o {outputs}\n");
        for phase in 0..phases {
            let next = (phase + 1) % phases;
            let levels = random_symbols(outputs, "01--", random);
            text += &format!("s{phase} s{next} {levels}\n");
        }
        plans.push(parse_kiss2(&text));
    }
    plans
}

/// A simulated controller whose pins are set and read by name.
struct Bench<'a> {
    design: &'a Design,
    chip: Chip<'a>,
}

impl<'a> Bench<'a> {
    /// Resets the controller, with `mode` on its mode inputs and 0 on its other inputs.
    fn new(design: &'a Design, mode: &[bool]) -> Self {
        let mut bench = Self { design, chip: Chip::new(design) };
        for (pin, _) in design.netlist.port_bits(Direction::Input) {
            bench.chip.set(pin, false);
        }
        for (bit, &high) in mode.iter().enumerate() {
            bench.set(&format!("mode{bit}"), high);
        }

        bench.set("reset", true);
        bench.pulse();
        bench.set("reset", false);
        bench
    }

    fn set(&mut self, name: &str, high: bool) {
        let (id, _) = self.design.netlist.ports().find(|(_, port)| port.name == name).unwrap();
        self.chip.set(id.into(), high);
    }

    fn get(&mut self, name: &str) -> Option<bool> {
        let (_, port) = self.design.netlist.ports().find(|(_, port)| port.name == name).unwrap();
        self.chip.get(port.nets[0])
    }

    /// Pulses the clock, if the controller has one.
    fn pulse(&mut self) {
        for (id, port) in self.design.netlist.ports() {
            if port.name == "clk" {
                self.chip.pulse(id.into());
            }
        }
    }

    /// Asserts that every output that the row specifies has the row's level.
    #[track_caller]
    fn assert_outputs(&mut self, row: &Transition) {
        for (line, level) in row.outputs.iter().enumerate() {
            if level.is_some() {
                assert_eq!(self.get(&format!("o{line}")), *level, "{row:?}");
            }
        }
    }
}

/// A state, and a sequence of inputs that leads to it from reset.
struct Route {
    state: StateId,
    inputs: Vec<usize>,
}

/// Asserts that the design, in this mode, behaves as the machine. A breadth-first search visits
/// every reachable state and tries every input there.
///
/// The machine's inputs are those of the design from number `first_input` on. The design's other
/// inputs get random levels, which must have no effect.
fn behaves_as(design: &Design, mode: &[bool], fsm: &Fsm, first_input: usize, random: &mut Random) {
    let lines = design.netlist.ports().filter(|(_, port)| port.name.starts_with('i')).count();
    let start = fsm.modes[0].start;
    let mut routes = vec![Route { state: start, inputs: Vec::new() }];
    let mut visited = 0;

    while visited < routes.len() {
        let prefix = routes[visited].inputs.clone();
        visited += 1;

        for tried in 0..1 << fsm.inputs.len() {
            let mut bench = Bench::new(design, mode);
            let mut state = Some(start);
            // The outputs in one further step show which state the tried input led to.
            let further = random.below(1 << MACHINE_INPUTS);

            for (step, &input) in prefix.iter().chain([&tried, &further]).enumerate() {
                let levels: Vec<_> =
                    (0..fsm.inputs.len()).map(|bit| Some(input >> bit & 1 == 1)).collect();
                let row = fsm
                    .transitions
                    .iter()
                    .find(|row| Some(row.from) == state && compatible(&row.when, &levels));
                let Some(row) = row else { break };

                for line in 0..lines {
                    let level = line.checked_sub(first_input).and_then(|bit| *levels.get(bit)?);
                    let noise = random.below(2) == 1;
                    bench.set(&format!("i{line}"), level.unwrap_or(noise));
                }
                bench.assert_outputs(row);
                bench.pulse();
                state = row.to;

                if let Some(reached) = state
                    && step == prefix.len()
                    && routes.iter().all(|route| route.state != reached)
                {
                    routes.push(Route { state: reached, inputs: [&prefix[..], &[tried]].concat() });
                }
            }
        }
    }
}

/// Asserts that the merged controller and both baselines behave as each machine in its mode, and
/// that the statistics give the merged controller's mode codes.
///
/// The inputs of machine `n` start at the controller's input number `n * input_stride`.
fn each_behaves(merged: &Merged, machines: &[Fsm], input_stride: usize, random: &mut Random) {
    for controller in [&merged.controller, &merged.separate, &merged.first_with_first] {
        // Each controller chooses its own mode codes.
        let modes = match &controller.table {
            Some((_, codes)) => codes.clone(),
            None => Codes::in_order(machines.len()),
        };
        for (mode, fsm) in machines.iter().enumerate() {
            behaves_as(&controller.design, &modes[mode], fsm, mode * input_stride, random);
        }
    }

    let (_, codes) = merged.controller.table.as_ref().unwrap();
    let reported = merged.stats.machines.iter().map(|original| &original.mode);
    assert!(reported.eq(codes.iter()));
}

/// Asserts that a one-hot controller runs two rounds of a plan, raises `tail` in the very last
/// phase, and ends with every flip-flop at 0.
fn runs_from_head_to_tail(design: &Design, mode: &[bool], plan: &Fsm) {
    let mut bench = Bench::new(design, mode);
    bench.set("head", true);
    bench.set("sc", true);
    bench.pulse();
    bench.set("head", false);

    for is_last_round in [false, true] {
        bench.set("tc", is_last_round);
        for (phase, row) in plan.transitions.iter().enumerate() {
            let is_last_phase = phase + 1 == plan.transitions.len();
            bench.assert_outputs(row);
            assert_eq!(bench.get("tail"), Some(is_last_round && is_last_phase));
            bench.pulse();
        }
    }

    for flip_flop in design.flip_flops() {
        let output = design.netlist[flip_flop].net(OUTPUT_PIN).unwrap();
        assert_eq!(bench.chip.get(output), Some(false));
    }
}

/// One row of a PLA with five inputs and three outputs, in the symbols `0`, `1` and `-`.
struct PlaRow {
    inputs: String,
    outputs: String,
}

impl PlaRow {
    fn random(random: &mut Random) -> Self {
        let inputs = random_symbols(5, "01-", random);
        let outputs = random_symbols(3, "0011-", random);
        Self { inputs, outputs }
    }

    /// Whether no input of the row asks for the opposite of the pattern's bit.
    fn covers(&self, pattern: usize) -> bool {
        self.inputs.bytes().enumerate().all(|(bit, symbol)| symbol != b"10"[pattern >> bit & 1])
    }
}

proptest! {
    #![proptest_config(cases(12))]

    #[test]
    fn every_encoding_gives_gates_that_behave_as_the_table(seed: u64) {
        let random = &mut Random::new(seed);
        let fsm = random_machine(random);
        let encodings =
            [Encoding::TwoLevel, Encoding::MultiLevel, Encoding::Binary, Encoding::OneHot];
        for encoding in encodings {
            let design = fsm.implement(encoding, seed).to_design(&fsm);
            behaves_as(&design, &[], &fsm, 0, random);
        }
    }

    #[test]
    fn omen_s_gates_behave_as_either_machine(seed: u64, share_inputs: bool, literals: bool) {
        let random = &mut Random::new(seed);
        let machines = [random_machine(random), random_machine(random)];
        let mut omen_options = OmenOptions::default();
        omen_options.share_inputs = share_inputs;
        omen_options.cost = if literals { Cost::Literals } else { Cost::Edges };

        let merged = omen(machines.each_ref(), &omen_options, &Options::default());
        let input_stride = if share_inputs { 0 } else { MACHINE_INPUTS };
        each_behaves(&merged, &machines, input_stride, random);
    }

    #[test]
    fn composer_s_gates_behave_as_each_plan(seed: u64) {
        let random = &mut Random::new(seed);
        let plans = random_plans(random);
        let mut options = Options::default();
        options.keep = Some(1.try_into().unwrap());

        let merged = composer(&plans, &options).unwrap();
        each_behaves(&merged, &plans, 0, random);
    }

    #[test]
    fn one_hot_gates_run_each_plan_from_head_to_tail(seed: u64) {
        let plans = random_plans(&mut Random::new(seed));
        let merged = one_hot(&plans, &Options::default()).unwrap();
        for controller in [&merged.controller, &merged.separate, &merged.first_with_first] {
            for (plan, original) in plans.iter().zip(&merged.stats.machines) {
                runs_from_head_to_tail(&controller.design, &original.mode, plan);
            }
        }
    }

    #[test]
    fn kiss2_is_read_back_as_it_was_written(seed: u64) {
        let fsm = random_machine(&mut Random::new(seed));
        assert_eq!(parse_kiss2(&write_kiss2(&fsm, &Codes::in_order(1))), fsm);
    }

    #[test]
    fn a_minimised_pla_is_read_back_as_the_function_of_its_rows(seed: u64) {
        let random = &mut Random::new(seed);
        let count = random.below(14);
        let rows: Vec<PlaRow> = (0..count).map(|_| PlaRow::random(random)).collect();
        let mut text = String::new();
        for row in &rows {
            text += &format!("{} {}\n", row.inputs, row.outputs);
        }

        let pla = read_pla(&source(&format!(".i 5\n.o 3\n{text}.e\n"))).unwrap();
        let minimised = pla.function.minimise(Effort::Thorough);
        let written = write_pla(&minimised, &pla.inputs, &pla.outputs);
        let design = bistro_formats::read(&source(&written), &Default::default()).unwrap();

        for pattern in 0..1 << 5 {
            for (output, found) in respond(&design, pattern, None).into_iter().enumerate() {
                let some_row_gives = |symbol| {
                    rows.iter()
                        .any(|row| row.covers(pattern) && row.outputs.as_bytes()[output] == symbol)
                };
                assert!(found == some_row_gives(b'1') || some_row_gives(b'-'), "{text}");
            }
        }
    }
}
