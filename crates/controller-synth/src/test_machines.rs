//! Machines for the unit tests of every module.

use bistro_formats::{Source, read_kiss2};
use bistro_logic::Random;
use bistro_logic::fsm::Fsm;

use crate::plan::as_plans;

/// Reads a machine from its KISS2 text.
pub(crate) fn machine(kiss2: &str) -> Fsm {
    Source::new(None, kiss2.into())
        .and_then(|source| read_kiss2(&source))
        .expect("the table is sound")
}

/// A machine with two inputs and two outputs. Each state has one edge or two.
pub(crate) fn random_machine(states: usize, random: &mut Random) -> Fsm {
    const CONDITIONS: [&[&str]; 4] = [&["--"], &["--"], &["0-", "1-"], &["-0", "11"]];
    let mut text = String::from(".i 2\n.o 2\n");
    for state in 0..states {
        for condition in CONDITIONS[random.below(CONDITIONS.len())] {
            let mut next = format!("s{}", random.below(states));
            // One edge in ten leaves its next state unspecified.
            if random.below(10) == 9 {
                next = "*".into();
            }
            let outputs = random_outputs(2, "01-", random);
            text += &format!("{condition} s{state} {next} {outputs}\n");
        }
    }
    machine(&text)
}

/// A machine with no inputs that cycles through states with these outputs, written as in KISS2.
pub(crate) fn cycle(outputs: &[impl AsRef<str>]) -> Fsm {
    let mut text = format!(".i 0\n.o {}\n", outputs[0].as_ref().len());
    for (state, levels) in outputs.iter().enumerate() {
        text += &format!("s{state} s{} {}\n", (state + 1) % outputs.len(), levels.as_ref());
    }
    machine(&text)
}

/// Test plans that are cycles of these lengths. Each output is drawn from `symbols`.
pub(crate) fn random_plans(
    lengths: &[usize],
    outputs: usize,
    symbols: &str,
    random: &mut Random,
) -> Vec<Fsm> {
    let mut cycles = Vec::new();
    for &length in lengths {
        let rows: Vec<_> = (0..length).map(|_| random_outputs(outputs, symbols, random)).collect();
        cycles.push(cycle(&rows));
    }
    as_plans(&cycles, usize::MAX).expect("cycles are plans")
}

fn random_outputs(count: usize, symbols: &str, random: &mut Random) -> String {
    (0..count).map(|_| char::from(symbols.as_bytes()[random.below(symbols.len())])).collect()
}

/// Every way to give each of so many guests a different host.
pub(crate) fn all_placements(guests: usize, hosts: usize) -> Vec<Vec<usize>> {
    let mut placements = vec![Vec::new()];
    for _ in 0..guests {
        let mut longer = Vec::new();
        for placement in &placements {
            for host in (0..hosts).filter(|host| !placement.contains(host)) {
                longer.push([&placement[..], &[host]].concat());
            }
        }
        placements = longer;
    }
    placements
}
