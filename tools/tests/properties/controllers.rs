//! The gates of synthesised and merged machines, stepped beside the tables that they came from.

use bistro_controller_synth::{Cost, Merged, OmenOptions, Options, composer, omen, one_hot};
use bistro_formats::{Source, read_kiss2, read_pla, write_kiss2, write_pla};
use bistro_ir::{Design, Direction};
use bistro_logic::Random;
use bistro_logic::cover::Effort;
use bistro_logic::encode::Codes;
use bistro_logic::fsm::{Encoding, Fsm, StateId, Transition, compatible};
use bistro_sim::Chip;
use proptest::prelude::*;

use crate::brute_force::respond;
use crate::cases;

fn machine(text: &str) -> Fsm {
    read_kiss2(&Source::new(None, text.into()).unwrap()).unwrap()
}

fn symbols(count: usize, from: &str, random: &mut Random) -> String {
    (0..count).map(|_| from.as_bytes()[random.below(from.len())] as char).collect()
}

/// A Mealy machine with two inputs, which leaves some rows and next states unspecified.
fn random_machine(random: &mut Random) -> Fsm {
    let (states, outputs) = (1 + random.below(6), random.below(4));
    let mut text = format!(".i 2\n.o {outputs}\n");
    for state in 0..states {
        for when in
            [&["--"][..], &["0-", "1-"], &["-0", "11"], &["00", "01", "1-"]][random.below(4)]
        {
            let to = if random.below(10) == 0 {
                "*".into()
            } else {
                format!("s{}", random.below(states))
            };
            text += &format!("{when} s{state} {to} {}\n", symbols(outputs, "01-", random));
        }
    }
    machine(&text)
}

fn random_plans(random: &mut Random) -> Vec<Fsm> {
    let (count, outputs) = (1 + random.below(4), 1 + random.below(4));
    let plan = |_| {
        let phases = 1 + random.below(4);
        let row = |phase| {
            format!("s{phase} s{} {}\n", (phase + 1) % phases, symbols(outputs, "01--", random))
        };
        machine(&format!(".i 0\n.o {outputs}\n{}", String::from_iter((0..phases).map(row))))
    };
    (0..count).map(plan).collect()
}

/// A chip whose pins are known by name.
struct Bench<'a>(&'a Design, Chip<'a>);

impl<'a> Bench<'a> {
    fn new(design: &'a Design, mode: &[bool]) -> Self {
        let mut bench = Self(design, Chip::new(design));
        design.netlist.port_bits(Direction::Input).for_each(|(pin, _)| bench.1.set(pin, false));
        mode.iter().enumerate().for_each(|(bit, &high)| bench.set(&format!("mode{bit}"), high));
        bench.set("reset", true);
        bench.pulse();
        bench.set("reset", false);
        bench
    }

    fn set(&mut self, name: &str, high: bool) {
        self.1.set(self.0.netlist.ports().find(|port| port.1.name == name).unwrap().0.into(), high);
    }

    fn get(&mut self, name: &str) -> Option<bool> {
        self.1.get(self.0.netlist.ports().find(|port| port.1.name == name).unwrap().1.nets[0])
    }

    fn pulse(&mut self) {
        self.0
            .netlist
            .ports()
            .filter(|port| port.1.name == "clk")
            .for_each(|port| self.1.pulse(port.0.into()));
    }

    #[track_caller]
    fn shows(&mut self, row: &Transition) {
        for (line, level) in row.outputs.iter().enumerate().filter(|line| line.1.is_some()) {
            assert_eq!(self.get(&format!("o{line}")), *level, "{row:?}");
        }
    }
}

/// Reaches every state that can be reached, and tries every input there. The machine's inputs are the
/// design's from `first` on, and the design's others are random.
fn behaves_as(design: &Design, mode: &[bool], fsm: &Fsm, first: usize, random: &mut Random) {
    let lines = design.netlist.ports().filter(|port| port.1.name.starts_with('i')).count();
    let mut routes: Vec<(StateId, Vec<usize>)> = vec![(fsm.modes[0].start, Vec::new())];
    let mut next = 0;
    while let Some((_, route)) = routes.get(next).cloned() {
        next += 1;
        for last in 0..1 << fsm.inputs.len() {
            let (mut bench, mut state) = (Bench::new(design, mode), Some(fsm.modes[0].start));
            // One step more shows where the last one led.
            for (step, &input) in route.iter().chain([&last, &random.below(4)]).enumerate() {
                let levels =
                    Vec::from_iter((0..fsm.inputs.len()).map(|bit| Some(input >> bit & 1 == 1)));
                let row = fsm
                    .transitions
                    .iter()
                    .find(|row| Some(row.from) == state && compatible(&row.when, &levels));
                let Some(row) = row else { break };
                for line in 0..lines {
                    let own = line.checked_sub(first).and_then(|line| *levels.get(line)?);
                    bench.set(&format!("i{line}"), own.unwrap_or(random.below(2) == 1));
                }
                bench.shows(row);
                bench.pulse();
                state = row.to;
                if let Some(new) = state
                    .filter(|to| step == route.len() && routes.iter().all(|known| known.0 != *to))
                {
                    routes.push((new, [&route[..], &[last]].concat()));
                }
            }
        }
    }
}

/// The baselines choose their own mode codes.
fn each_behaves(merged: &Merged, machines: &[Fsm], apart: usize, random: &mut Random) {
    for controller in [&merged.controller, &merged.separate, &merged.first_with_first] {
        let modes =
            controller.table.clone().map_or(Codes::in_order(machines.len()), |table| table.1);
        for (mode, fsm) in machines.iter().enumerate() {
            behaves_as(&controller.design, &modes[mode], fsm, mode * apart, random);
        }
    }
    assert!(
        merged.stats.machines.iter().map(|original| &original.mode).eq(merged
            .controller
            .table
            .as_ref()
            .unwrap()
            .1
            .iter())
    );
}

proptest! {
    #![proptest_config(cases(12))]

    #[test]
    fn every_encoding_gives_gates_that_behave_as_the_table(seed: u64) {
        let random = &mut Random::new(seed);
        let fsm = random_machine(random);
        for encoding in [Encoding::TwoLevel, Encoding::MultiLevel, Encoding::Binary, Encoding::OneHot] {
            behaves_as(&fsm.implement(encoding, seed).to_design(&fsm), &[], &fsm, 0, random);
        }
    }

    #[test]
    fn omen_s_gates_behave_as_either_machine(seed: u64, share_inputs: bool, literals: bool) {
        let random = &mut Random::new(seed);
        let (machines, mut own) = ([(); 2].map(|()| random_machine(random)), OmenOptions::default());
        (own.share_inputs, own.cost) = (share_inputs, if literals { Cost::Literals } else { Cost::Edges });
        let merged = omen(machines.each_ref(), &own, &Options::default());
        each_behaves(&merged, &machines, if share_inputs { 0 } else { 2 }, random);
    }

    #[test]
    fn composer_s_gates_behave_as_each_plan(seed: u64) {
        let (random, mut options) = (&mut Random::new(seed), Options::default());
        options.keep = Some(1.try_into().unwrap());
        let plans = random_plans(random);
        each_behaves(&composer(&plans, &options).unwrap(), &plans, 0, random);
    }

    #[test]
    fn one_hot_gates_run_each_plan_from_head_to_tail(seed: u64) {
        let plans = random_plans(&mut Random::new(seed));
        let merged = one_hot(&plans, &Options::default()).unwrap();
        for controller in [&merged.controller, &merged.separate, &merged.first_with_first] {
            for (plan, original) in plans.iter().zip(&merged.stats.machines) {
                let mut bench = Bench::new(&controller.design, &original.mode);
                ["head", "sc"].iter().for_each(|line| bench.set(line, true));
                bench.pulse();
                bench.set("head", false);
                for is_last_round in [false, true] {
                    bench.set("tc", is_last_round);
                    for (left, row) in (0..plan.transitions.len()).rev().zip(&plan.transitions) {
                        bench.shows(row);
                        assert_eq!(bench.get("tail"), Some(is_last_round && left == 0));
                        bench.pulse();
                    }
                }
                for state in controller.design.flip_flops() {
                    assert_eq!(bench.1.get(controller.design.netlist[state].net(2).unwrap()), Some(false));
                }
            }
        }
    }

    #[test]
    fn kiss2_is_read_back_as_it_was_written(seed: u64) {
        let fsm = random_machine(&mut Random::new(seed));
        assert_eq!(machine(&write_kiss2(&fsm, &Codes::in_order(1))), fsm);
    }

    #[test]
    fn a_minimised_pla_is_read_back_as_the_function_of_its_rows(seed: u64) {
        let random = &mut Random::new(seed);
        let rows = Vec::from_iter((0..random.below(14)).map(|_| (symbols(5, "01-", random), symbols(3, "0011-", random))));
        let text = String::from_iter(rows.iter().map(|(inputs, outputs)| format!("{inputs} {outputs}\n")));
        let source = |text: String| Source::new(None, text.into()).unwrap();
let pla = read_pla(&source(format!(".i 5\n.o 3\n{text}.e\n"))).unwrap();
let written = write_pla(&pla.function.minimise(Effort::Thorough), &pla.inputs, &pla.outputs);
let design = bistro_formats::read(&source(written), &Default::default()).unwrap();
for pattern in 0..32 {
            let holds = |inputs: &str| inputs.bytes().enumerate().all(|(bit, symbol)| symbol != b"10"[pattern >> bit & 1]);
            for (output, found) in respond(&design, pattern, None).into_iter().enumerate() {
                let has = |symbol| rows.iter().any(|row| holds(&row.0) && row.1.as_bytes()[output] == symbol);
                assert!(found == has(b'1') || has(b'-'), "{text}");
            }
        }
    }
}
