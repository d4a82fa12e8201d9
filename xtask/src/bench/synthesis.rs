//! The register binders, beside Avra's table 3-2 and Flottes's table 6.

use super::rig::{Measurement, Rig, table};
use crate::Result;

pub(super) fn run(rig: &Rig) -> Result {
    examples(rig)?;
    graphs(rig)?;
    non_scan(rig)
}

fn ours(rig: &Rig, name: &str, options: &str) -> Result<Measurement> {
    rig.once(&format!("bistro hls testdata/behaviour/{name}.vhd --width 16 {options} -o made.ir"))
}

fn columns(run: &Measurement, keys: &[&str]) -> String {
    Vec::from_iter(keys.iter().map(|&key| run.stats[key].to_string())).join(" | ")
}

fn examples(rig: &Rig) -> Result {
    table(
        "Binding, with the inputs held",
        &["Design", "Binder", "Registers", "Self-adjacent", "Multiplexer inputs", "cost1", "cost2"],
    );
    for (name, paper) in [("tseng", "5 | 1 | 16 | 136 | 181"), ("diffeq", "5 | 1 | 22 | 157 | 202")]
    {
        for binder in ["plain", "ralloc"] {
            let run = ours(rig, name, &format!("--inputs held --bind {binder}"))?;
            println!(
                "| {name} | `{binder}` | {} |",
                columns(&run, &["registers", "self_adjacent", "mux_inputs", "cost1", "cost2"])
            );
        }
        println!("| {name} | Avra's | {paper} |");
    }
    Ok(())
}

/// Odin's own baseline is `plain` with no search.
fn graphs(rig: &Rig) -> Result {
    table(
        "cost2 on the corpus's graphs",
        &[
            "Graph",
            "Odin's baseline",
            "`plain`",
            "`ralloc`",
            "Self-adjacent in each",
            "Time of `ralloc`",
        ],
    );
    let (files, mut saved) = (rig.corpus_files("hls-dfg")?, [0.0; 2]);
    let bind = |file: &str, options: &str| {
        rig.once(&format!("bistro hls corpus/hls-dfg/{file} {options} -o made.ir"))
    };
    for file in &files {
        let runs = [bind(file, "--effort 0")?, bind(file, "")?, bind(file, "--bind ralloc")?];
        let [costs, loops] = [("cost2", " | "), ("self_adjacent", ", ")].map(|(key, between)| {
            runs.each_ref().map(|run| run.stats[key].to_string()).join(between)
        });
        println!("| {file} | {costs} | {loops} | {:.1} s |", runs[2].seconds);
        saved.iter_mut().zip(&runs).for_each(|(saved, run)| {
            *saved +=
                100.0 * (1.0 - runs[2].figure("cost2") / run.figure("cost2")) / files.len() as f64
        });
    }
    println!(
        "\nOn average `ralloc` is {:.1}% below Odin's baseline, and {:.1}% below `plain`.",
        saved[0], saved[1]
    );
    ["plain", "orthogonal", "non-scan"].into_iter().try_for_each(|binder| {
        println!(
            "dag_1500.dot under `{binder}`: {:.1} s",
            bind("dag_1500.dot", &format!("--bind {binder}"))?.seconds
        );
        Ok(())
    })
}

fn non_scan(rig: &Rig) -> Result {
    table(
        "Test through the ports",
        &[
            "Design",
            "Binder",
            "Registers",
            "Testable",
            "Added links",
            "Area",
            "Path cycles",
            "Path coverage",
            "Test coverage of both sequences",
        ],
    );
    for (name, binder) in
        ["diffeq", "ar", "ewf"].into_iter().flat_map(|name| [(name, "plain"), (name, "non-scan")])
    {
        let made = columns(
            &ours(rig, name, &format!("--bind {binder}"))?,
            &["registers", "testable_registers", "test_connections", "area"],
        );
        let tested = columns(
            &rig.once("bistro atpg made.ir --non-scan -o tested.ir")?,
            &["path_cycles", "path_coverage", "test_coverage"],
        );
        println!("| {name} | `{binder}` | {made} | {tested} |");
    }
    Ok(())
}
