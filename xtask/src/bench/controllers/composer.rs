//! Measures the product terms that COMPOSER saves, beside Mukherjee's table 6.9.
//!
//! COMPOSER merges several test controllers into one machine, and chooses which of their states
//! to overlay. The baseline, "first with first", overlays the states in the order given. Much of a
//! machine's size comes from its state codes, so the two are compared under three choices of codes.

use std::fs;

use bistro_logic::Random;
use serde_json::Value;

use super::random_machines::{DENSE_OUTPUTS, SPARSE_OUTPUTS, test_controller};
use crate::Result;
use crate::bench::rig::Rig;
use crate::bench::table::{self, percent_below};

/// Each saving is averaged over this many sets of random controllers.
const SEEDS: u64 = 3;

/// One of Mukherjee's examples, with its size from table 6.6.
struct Example {
    name: &'static str,
    /// The number of phases in each test controller.
    phases: &'static [usize],
    outputs: usize,
    /// The percentage of product terms that COMPOSER saves in table 6.9.
    paper_saving: u32,
}

const EXAMPLES: [Example; 7] = [
    Example { name: "Small", phases: &[6, 6], outputs: 3, paper_saving: 45 },
    Example { name: "Demo", phases: &[4, 3, 2], outputs: 3, paper_saving: 33 },
    Example { name: "Ckt1", phases: &[5, 3, 2], outputs: 10, paper_saving: 22 },
    Example { name: "Ckt2", phases: &[6, 5, 4, 3], outputs: 12, paper_saving: 23 },
    Example { name: "Ex1", phases: &[7, 4, 4, 2, 1], outputs: 3, paper_saving: 40 },
    Example { name: "Ckt3", phases: &[6, 5, 4, 3, 2, 1], outputs: 15, paper_saving: 19 },
    Example { name: "Ex2", phases: &[10, 8, 6, 4, 3, 2, 2, 1], outputs: 5, paper_saving: 51 },
];

/// The mean of the savings in table 6.9, as a percentage.
const PAPER_MEAN_SAVING: u32 = 33;

/// The percentage of product terms that COMPOSER saves, under each choice of state codes.
#[derive(Default)]
struct Savings {
    /// Both machines get COMPOSER's long search for codes.
    equal_search: f64,
    /// The baseline gets the codes that `bistro ctrl synth` gives any machine.
    ordinary_synthesis: f64,
    /// Both machines number their states in binary, with no search.
    counting_codes: f64,
}

impl Savings {
    fn mean(samples: &[Self]) -> Self {
        let count = samples.len() as f64;
        let mut mean = Self::default();
        for sample in samples {
            mean.equal_search += sample.equal_search / count;
            mean.ordinary_synthesis += sample.ordinary_synthesis / count;
            mean.counting_codes += sample.counting_codes / count;
        }
        mean
    }

    fn print_row(&self, name: &str, decimals: usize, paper_saving: u32) {
        table::row(&[
            name.into(),
            format!("{:.decimals$}%", self.equal_search),
            format!("{:.decimals$}%", self.ordinary_synthesis),
            format!("{:.decimals$}%", self.counting_codes),
            format!("{paper_saving}%"),
        ]);
    }
}

pub(super) fn run(rig: &Rig) -> Result {
    for alphabet in [DENSE_OUTPUTS, SPARSE_OUTPUTS] {
        table::start(
            &format!(
                "Product terms that COMPOSER saves over first with first, \
                 with outputs drawn from `{alphabet}`"
            ),
            &["Shape", "Equal search for codes", "`ctrl synth`", "Counting codes in both", "Paper"],
        );
        let mut savings_by_example = Vec::new();
        for example in &EXAMPLES {
            let mut savings_by_seed = Vec::new();
            for seed in 1..=SEEDS {
                let files = write_controllers(rig, example, alphabet, seed)?;
                savings_by_seed.push(measure_savings(rig, &files)?);
            }
            let savings = Savings::mean(&savings_by_seed);
            savings.print_row(example.name, 0, example.paper_saving);
            savings_by_example.push(savings);
        }
        Savings::mean(&savings_by_example).print_row("Mean", 1, PAPER_MEAN_SAVING);
    }
    Ok(())
}

/// Writes random test controllers of an example's sizes. Returns the names of their files, with
/// spaces between them.
fn write_controllers(rig: &Rig, example: &Example, alphabet: &str, seed: u64) -> Result<String> {
    let mut random = Random::new(seed);
    let mut files = Vec::new();
    for (number, &phases) in example.phases.iter().enumerate() {
        let file = format!("plan{number}.kiss2");
        let text = test_controller(phases, example.outputs, alphabet, &mut random);
        fs::write(rig.folder.join(&file), text)?;
        files.push(file);
    }
    Ok(files.join(" "))
}

fn measure_savings(rig: &Rig, files: &str) -> Result<Savings> {
    let composer = format!("bistro ctrl composer {files}");
    // The first run also writes the baseline machine, which the third run synthesises.
    let options = "--encoding binary --baseline first-with-first -o first.kiss2";
    let counting = rig.run(&format!("{composer} {options}"))?.stats;
    let searched = rig.run(&format!("{composer} -o m.v"))?.stats;
    let ordinary_baseline = rig.run("bistro ctrl synth first.kiss2 -o m.v")?.stats;

    let terms = |stats: &Value| stats["product_terms"].as_f64().unwrap_or(f64::NAN);
    Ok(Savings {
        equal_search: percent_below(terms(&searched), terms(&searched["first_with_first"])),
        ordinary_synthesis: percent_below(terms(&searched), terms(&ordinary_baseline)),
        counting_codes: percent_below(terms(&counting), terms(&counting["first_with_first"])),
    })
}
