//! Measures the area that OMEN saves, beside Mukherjee's table 7.11.
//!
//! OMEN merges a functional controller and a test controller into one machine. Each figure is the
//! size of the merged machine over that of the two machines apart. ABC also optimises and counts
//! both, to show whether the saving survives another tool's logic synthesis.

use std::fs;
use std::process::Command;

use bistro_logic::Random;

use super::random_machines::{MachineSize, moore_machine};
use crate::Result;
use crate::bench::rig::Rig;
use crate::bench::table;

/// The test controller that each machine of the corpus is merged with.
const TEST_CONTROLLER: &str = "testdata/controllers/tester9.kiss2";

/// The two machines of Mrgex, the example whose tables the thesis prints.
const MRGEX_FILES: &str = "testdata/controllers/mrgex1.kiss2 testdata/controllers/mrgex2.kiss2";

/// The ratio that table 7.11 gives for Mrgex.
const MRGEX_PAPER_RATIO: &str = "0.63";

/// The machines of the corpus that table 7.11 has too, each with the ratio that it gives.
const CORPUS_PAPER_RATIOS: [(&str, &str); 2] = [("mark1.kiss2", "0.75"), ("planet.kiss2", "0.91")];

/// A flip-flop counts as this many of ABC's two-input AND nodes, which is roughly its area.
const ANDS_PER_FLIP_FLOP: f64 = 4.0;

/// One of Mukherjee's examples of which only the size is known.
struct Example {
    name: &'static str,
    first: MachineSize,
    second: MachineSize,
    /// The ratio that table 7.11 gives.
    paper_ratio: &'static str,
}

const EXAMPLES: [Example; 4] = [
    Example {
        name: "Small",
        first: MachineSize { states: 5, inputs: 2, outputs: 16 },
        second: MachineSize { states: 5, inputs: 3, outputs: 16 },
        paper_ratio: "0.49",
    },
    Example {
        name: "Newtrap",
        first: MachineSize { states: 7, inputs: 3, outputs: 13 },
        second: MachineSize { states: 5, inputs: 2, outputs: 8 },
        paper_ratio: "0.51",
    },
    Example {
        name: "2comp",
        first: MachineSize { states: 9, inputs: 3, outputs: 12 },
        second: MachineSize { states: 5, inputs: 3, outputs: 16 },
        paper_ratio: "0.65",
    },
    Example {
        name: "Ex3",
        first: MachineSize { states: 9, inputs: 3, outputs: 16 },
        second: MachineSize { states: 9, inputs: 3, outputs: 16 },
        paper_ratio: "0.68",
    },
];

/// The outcome of merging two machines.
struct Merge {
    /// The merged machine's area over that of the two apart, by Bistro's estimate.
    area_ratio: f64,
    /// The same ratio by ABC's count of nodes.
    abc_ratio: f64,
    /// The time that the merging took.
    seconds: f64,
}

impl Merge {
    /// Reduces each figure of several merges to one number, such as its mean.
    fn summarise(merges: &[Self], reduce: fn(Vec<f64>) -> f64) -> Self {
        Self {
            area_ratio: reduce(merges.iter().map(|merge| merge.area_ratio).collect()),
            abc_ratio: reduce(merges.iter().map(|merge| merge.abc_ratio).collect()),
            seconds: reduce(merges.iter().map(|merge| merge.seconds).collect()),
        }
    }

    fn print_row(&self, name: &str, paper_ratio: &str) {
        table::row(&[
            name.into(),
            format!("{:.2}", self.area_ratio),
            format!("{:.2}", self.abc_ratio),
            format!("{:.1} s", self.seconds),
            paper_ratio.into(),
        ]);
    }
}

pub(super) fn run(rig: &Rig) -> Result {
    table::start(
        "OMEN's merged machine over the two apart",
        &["Machines", "Area", "ABC's count", "Time", "Paper"],
    );
    merge(rig, MRGEX_FILES)?.print_row("Mrgex", MRGEX_PAPER_RATIO);
    merge_random_machines(rig)?;
    merge_corpus_machines(rig)?;

    // The table's rows use `--cost literals`. This run times the default cost on a large machine.
    let files = format!("corpus/mcnc-fsm/planet.kiss2 {TEST_CONTROLLER}");
    let planet = rig.run(&format!("bistro ctrl omen {files} -o m.v"))?;
    println!("\nplanet under the edge cost: {:.1} s", planet.seconds);
    Ok(())
}

fn merge_random_machines(rig: &Rig) -> Result {
    for example in &EXAMPLES {
        let mut random = Random::new(1);
        fs::write(rig.folder.join("m1.kiss2"), moore_machine(example.first, &mut random))?;
        fs::write(rig.folder.join("m2.kiss2"), moore_machine(example.second, &mut random))?;
        let name = format!("Random, shaped as {}", example.name);
        merge(rig, "m1.kiss2 m2.kiss2")?.print_row(&name, example.paper_ratio);
    }
    Ok(())
}

/// Merges every machine of the corpus. A machine gets a row of its own only if the paper has it, or
/// if merging saves nothing on it.
fn merge_corpus_machines(rig: &Rig) -> Result {
    let mut merges = Vec::new();
    for file in rig.corpus_files("mcnc-fsm")? {
        let merged = merge(rig, &format!("corpus/mcnc-fsm/{file} {TEST_CONTROLLER}"))?;
        let in_paper = CORPUS_PAPER_RATIOS.iter().find(|(name, _ratio)| *name == file);
        if let Some((_name, paper_ratio)) = in_paper {
            merged.print_row(&file, paper_ratio);
        } else if merged.area_ratio >= 1.0 || merged.abc_ratio >= 1.0 {
            merged.print_row(&file, "");
        }
        merges.push(merged);
    }

    let mean = Merge::summarise(&merges, |all| all.iter().sum::<f64>() / all.len() as f64);
    mean.print_row(&format!("Mean of the corpus's {}", merges.len()), "");
    let worst = Merge::summarise(&merges, |all| all.into_iter().fold(0.0, f64::max));
    worst.print_row("Worst", "");
    Ok(())
}

/// Merges the two machines in `files`, and compares the result with the two machines apart.
fn merge(rig: &Rig, files: &str) -> Result<Merge> {
    let omen = format!("bistro ctrl omen {files} --cost literals");
    let merged = rig.run(&format!("{omen} -o merged.blif"))?;
    let apart = rig.run(&format!("{omen} --keep 1 --baseline separate -o apart.blif"))?;
    let area_apart = apart.stats["separate"]["area"].as_f64().unwrap_or(f64::NAN);
    Ok(Merge {
        area_ratio: merged.figure("area") / area_apart,
        abc_ratio: abc_size(rig, "merged.blif")? / abc_size(rig, "apart.blif")?,
        seconds: merged.seconds,
    })
}

/// Returns the size of a BLIF file in AND nodes, after ABC has optimised it.
fn abc_size(rig: &Rig, file: &str) -> Result<f64> {
    let script = format!("read {file}; strash; dc2; dc2; dc2; print_stats");
    let mut abc = Command::new("berkeley-abc");
    abc.args(["-c", &script]).current_dir(&rig.folder);
    let printed = String::from_utf8(abc.output()?.stdout)?;

    let number_after = |label| -> Option<f64> {
        let (_before, after) = printed.split_once(label)?;
        after.split_whitespace().next()?.parse().ok()
    };
    let ands = number_after("and =").ok_or("ABC printed no count of AND nodes")?;
    let flip_flops = number_after("lat =").ok_or("ABC printed no count of flip-flops")?;
    Ok(ands + ANDS_PER_FLIP_FLOP * flip_flops)
}
