//! Measures the TAP's internal test bus in each style and encoding, beside tables 4.13 and 4.16 of
//! Mukherjee's *An Integrated Test Controller Synthesis System*.

use super::rig::{Measurement, Rig};
use super::table::{self, percent_below};
use crate::Result;

const BUS_STYLES: [&str; 4] = ["direct", "standard", "compact", "subcompact"];

/// The encodings of the bus. The first is the baseline, and the last is Bistro's best.
const ENCODINGS: [&str; 7] = ["random", "ic", "ow", "oc", "icoz", "icoc", "best"];

/// The search for codes is random, so each area is averaged over this many seeds.
const SEEDS: usize = 3;

/// Each design under `testdata`, and its test: a test plan file, or the name of a recipe.
const DESIGNS: [(&str, &str); 10] = [
    ("plans/demo.v", "demo.tpf"),
    ("plans/pipeline.v", "balanced.tpf"),
    ("plans/pipeline.v", "unbalanced.tpf"),
    ("plans/pipeline.v", "bilbo.tpf"),
    ("designs/mac8.v", "stumps"),
    ("designs/crc8.bench", "partial-scan"),
    ("designs/traffic.blif", "circular"),
    ("designs/transceiver.v", "scan-atpg"),
    ("behaviour/gcd.vhd", "parallel"),
    ("behaviour/diffeq.vhd", "non-scan"),
];

/// A design that is ready to be given a TAP.
struct Core {
    /// The name of the design's test, which labels its rows.
    test: &'static str,
    /// The arguments with which `bistro tap` reads the design.
    arguments: String,
}

impl Core {
    /// Runs the design's recipe up to the TAP, unless its test is a test plan file.
    fn prepare(rig: &Rig, design: &str, test: &'static str) -> Result<Self> {
        if test.ends_with(".tpf") {
            let arguments = format!("testdata/{design} --plan testdata/plans/{test}");
            return Ok(Self { test, arguments });
        }
        let width = if design.ends_with(".vhd") { "--width 8" } else { "" };
        let options = format!("--recipe {test} {width} --no-tap --dir {test}");
        rig.run(&format!("bistro flow testdata/{design} {options}"))?;
        Ok(Self { test, arguments: format!("{test}/design.ir") })
    }

    fn add_tap(&self, rig: &Rig, options: &str) -> Result<Measurement> {
        rig.run(&format!("bistro tap {} {options} -o chip.ir", self.arguments))
    }
}

pub(super) fn run(rig: &Rig) -> Result {
    let mut cores = Vec::new();
    for (design, test) in DESIGNS {
        cores.push(Core::prepare(rig, design, test)?);
    }
    compare_styles(rig, &cores)?;
    compare_encodings(rig, &cores)
}

fn compare_styles(rig: &Rig, cores: &[Core]) -> Result {
    table::start(
        "Lines, symbols and PLA area of each bus",
        &["Test", "`direct`", "`standard`", "`compact`", "`subcompact`"],
    );
    for core in cores {
        let mut cells = vec![core.test.to_owned()];
        for style in BUS_STYLES {
            let tap = core.add_tap(rig, &format!("--bus {style}"))?;
            let figures = ["bus_lines", "bus_symbols", "pla_area"].map(|key| tap.text(key));
            cells.push(figures.join(", "));
        }
        table::row(&cells);
    }
    Ok(())
}

fn compare_encodings(rig: &Rig, cores: &[Core]) -> Result {
    let columns = [&["Test"], ENCODINGS.as_slice(), &["Saved", "Time of `best`"]].concat();
    table::start("PLA area of the Sub-compact bus, mean of three seeds", &columns);

    let mut mean_saving = 0.0;
    for core in cores {
        let mut areas = [0.0; ENCODINGS.len()];
        // The last run of all is of the `best` encoding, and the table gives its time.
        let mut last_seconds = 0.0;
        for seed in 1..=SEEDS {
            for (encoding, area) in ENCODINGS.iter().zip(&mut areas) {
                let tap = core.add_tap(rig, &format!("--encode {encoding} --seed {seed}"))?;
                *area += tap.figure("pla_area") / SEEDS as f64;
                last_seconds = tap.seconds;
            }
        }

        let [random_area, .., best_area] = areas;
        let saving = percent_below(best_area, random_area);
        mean_saving += saving / cores.len() as f64;

        let mut cells = vec![core.test.to_owned()];
        cells.extend(areas.map(|area| format!("{area:.0}")));
        cells.push(format!("{saving:.0}%"));
        cells.push(format!("{last_seconds:.1} s"));
        table::row(&cells);
    }

    println!("| The paper's Demo | 1275 | 987 | 1120 | 1131 | 1083 | 1083 | | 23% | |");
    println!(
        "\nOn average `best` is {mean_saving:.1}% below `random`; \
         the paper's best encoding is 24.4% below."
    );
    Ok(())
}
