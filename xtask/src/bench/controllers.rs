//! The minimiser, COMPOSER and OMEN, beside Espresso and Mukherjee's tables 6.9 and 7.11.

use std::fs;
use std::process::Command;

use bistro_logic::Random;

use super::rig::{Rig, table};
use crate::Result;

const TESTER: &str = "testdata/controllers/tester9.kiss2";
const SEEDS: u64 = 3;

/// Table 6.6: the phases of each plan and the outputs. Then the saving in table 6.9.
const SHAPES: [(&str, &[usize], usize, u32); 7] = [
    ("Small", &[6, 6], 3, 45),
    ("Demo", &[4, 3, 2], 3, 33),
    ("Ckt1", &[5, 3, 2], 10, 22),
    ("Ckt2", &[6, 5, 4, 3], 12, 23),
    ("Ex1", &[7, 4, 4, 2, 1], 3, 40),
    ("Ckt3", &[6, 5, 4, 3, 2, 1], 15, 19),
    ("Ex2", &[10, 8, 6, 4, 3, 2, 2, 1], 5, 51),
];

pub(super) fn run(rig: &Rig) -> Result {
    minimiser(rig)?;
    composer(rig)?;
    omen(rig)
}

fn minimiser(rig: &Rig) -> Result {
    table("Two-level minimisation", &["PLA", "Product terms", "Espresso's", "Time"]);
    for (name, espresso) in [
        ("5xp1", 65),
        ("9sym", 86),
        ("Z5xp1", 65),
        ("alu4", 575),
        ("bw", 22),
        ("con1", 9),
        ("cps", 163),
        ("ex1010", 279),
        ("ex4", 279),
        ("misex1", 12),
        ("misex3c", 197),
        ("rd53", 31),
        ("xor5", 16),
    ] {
        let ours =
            rig.once(&format!("bistro ctrl minimise corpus/mcnc-pla/{name}.pla -o min.pla"))?;
        println!(
            "| {name} | {} | {espresso} | {:.2} s |",
            ours.stats["product_terms"], ours.seconds
        );
    }
    Ok(())
}

fn symbols(count: usize, from: &str, random: &mut Random) -> String {
    (0..count).map(|_| from.as_bytes()[random.below(from.len())] as char).collect()
}

/// The baseline is synthesised twice: with COMPOSER's own long search for codes, and as any machine is.
fn composer(rig: &Rig) -> Result {
    for alphabet in ["01-", "01-----"] {
        table(
            &format!(
                "Product terms that COMPOSER saves over first with first, with outputs drawn from `{alphabet}`"
            ),
            &["Shape", "Equal search for codes", "`ctrl synth`", "Counting codes in both", "Paper"],
        );
        let mut means = [0.0; 3];
        for (name, lengths, width, paper) in SHAPES {
            let mut saved = [0.0; 3];
            for seed in 1..=SEEDS {
                let (random, mut line) =
                    (&mut Random::new(seed), String::from("bistro ctrl composer"));
                for (plan, &length) in lengths.iter().enumerate() {
                    let row = |phase| {
                        format!(
                            "s{phase} s{} {}\n",
                            (phase + 1) % length,
                            symbols(width, alphabet, random)
                        )
                    };
                    let rows = String::from_iter((0..length).map(row));
                    fs::write(
                        rig.folder.join(format!("plan{plan}.kiss2")),
                        format!(".i 0\n.o {width}\n{rows}"),
                    )?;
                    line += &format!(" plan{plan}.kiss2");
                }
                let counted = rig
                    .once(&format!(
                        "{line} --encoding binary --baseline first-with-first -o first.kiss2"
                    ))?
                    .stats;
                let (tuned, plain) = (
                    rig.once(&format!("{line} -o m.v"))?.stats,
                    rig.once("bistro ctrl synth first.kiss2 -o m.v")?.stats,
                );
                let pairs = [
                    (&tuned, &tuned["first_with_first"]),
                    (&tuned, &plain),
                    (&counted, &counted["first_with_first"]),
                ];
                let terms =
                    |stats: &serde_json::Value| stats["product_terms"].as_f64().unwrap_or(f64::NAN);
                saved.iter_mut().zip(pairs).for_each(|(saved, (ours, first))| {
                    *saved += 100.0 * (1.0 - terms(ours) / terms(first)) / SEEDS as f64
                });
            }
            means
                .iter_mut()
                .zip(saved)
                .for_each(|(mean, saved)| *mean += saved / SHAPES.len() as f64);
            println!(
                "| {name} | {} | {paper}% |",
                saved.map(|saved| format!("{saved:.0}%")).join(" | ")
            );
        }
        println!("| Mean | {} | 33% |", means.map(|mean| format!("{mean:.1}%")).join(" | "));
    }
    Ok(())
}

/// The AND nodes that ABC leaves of a BLIF file, and four for each flip-flop.
fn abc_size(rig: &Rig, file: &str) -> Result<f64> {
    let script = format!("read {file}; strash; dc2; dc2; dc2; print_stats");
    let printed = String::from_utf8(
        Command::new("berkeley-abc")
            .args(["-c", &script])
            .current_dir(&rig.folder)
            .output()?
            .stdout,
    )?;
    let count = |key| printed.split_once(key)?.1.split_whitespace().next()?.parse::<f64>().ok();
    Ok(count("and =")
        .zip(count("lat ="))
        .map(|(ands, latches)| ands + 4.0 * latches)
        .ok_or("ABC printed no size")?)
}

/// The merged machine over the two apart, by our area and by ABC's count, and the time.
fn ratios(rig: &Rig, files: &str) -> Result<[f64; 3]> {
    let line = format!("bistro ctrl omen {files} --cost literals");
    let merged = rig.once(&format!("{line} -o merged.blif"))?;
    let apart =
        rig.once(&format!("{line} --keep 1 --baseline separate -o apart.blif"))?.stats["separate"]
            ["area"]
            .as_f64();
    Ok([
        merged.figure("area") / apart.unwrap_or(f64::NAN),
        abc_size(rig, "merged.blif")? / abc_size(rig, "apart.blif")?,
        merged.seconds,
    ])
}

/// A Moore machine in which about half the states look at one input.
fn moore([states, inputs, outputs]: [usize; 3], alphabet: &str, random: &mut Random) -> String {
    let mut text = format!(".i {inputs}\n.o {outputs}\n");
    for state in 0..states {
        let (levels, input, forks) =
            (symbols(outputs, alphabet, random), random.below(inputs), random.below(2) == 1);
        let edges = [("1", (state + 1) % states), ("0", random.below(states))];
        for (level, to) in &edges[..1 + usize::from(forks)] {
            let when = String::from_iter(
                (0..inputs).map(|line| if forks && line == input { level } else { "-" }),
            );
            text += &format!("{when} s{state} s{to} {levels}\n");
        }
    }
    text
}

fn omen(rig: &Rig) -> Result {
    table(
        "OMEN's merged machine over the two apart",
        &["Machines", "Area", "ABC's count", "Time", "Paper"],
    );
    let row = |name: &str, [area, abc, time]: [f64; 3], paper: &str| {
        println!("| {name} | {area:.2} | {abc:.2} | {time:.1} s | {paper} |")
    };
    row(
        "Mrgex",
        ratios(rig, "testdata/controllers/mrgex1.kiss2 testdata/controllers/mrgex2.kiss2")?,
        "0.63",
    );
    for (name, shapes, paper) in [
        ("Small", [[5, 2, 16], [5, 3, 16]], "0.49"),
        ("Newtrap", [[7, 3, 13], [5, 2, 8]], "0.51"),
        ("2comp", [[9, 3, 12], [5, 3, 16]], "0.65"),
        ("Ex3", [[9, 3, 16], [9, 3, 16]], "0.68"),
    ] {
        let random = &mut Random::new(1);
        for (file, shape) in ["m1.kiss2", "m2.kiss2"].into_iter().zip(shapes) {
            fs::write(rig.folder.join(file), moore(shape, "01-", random))?;
        }
        row(&format!("Random, shaped as {name}"), ratios(rig, "m1.kiss2 m2.kiss2")?, paper);
    }
    let files = rig.corpus_files("mcnc-fsm")?;
    let mut all = Vec::new();
    for file in &files {
        let found = ratios(rig, &format!("corpus/mcnc-fsm/{file} {TESTER}"))?;
        let paper = [("mark1.kiss2", "0.75"), ("planet.kiss2", "0.91")]
            .into_iter()
            .find(|known| known.0 == file);
        if paper.is_some() || found[0].max(found[1]) >= 1.0 {
            row(file, found, paper.map_or("", |paper| paper.1));
        }
        all.push(found);
    }
    let column = |column: usize| all.iter().map(move |found| found[column]);
    row(
        &format!("Mean of the corpus's {}", all.len()),
        [0, 1, 2].map(|place| column(place).sum::<f64>() / all.len() as f64),
        "",
    );
    let planet =
        rig.once(&format!("bistro ctrl omen corpus/mcnc-fsm/planet.kiss2 {TESTER} -o m.v"))?;
    row("Worst", [0, 1, 2].map(|place| column(place).fold(0.0, f64::max)), "");
    println!("\nplanet under the edge cost: {:.1} s", planet.seconds);
    Ok(())
}
