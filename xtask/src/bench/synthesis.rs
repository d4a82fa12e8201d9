//! Measures the register binders of high-level synthesis, beside table 3-2 of Avra's thesis and
//! table 6 of Flottes, Hammad and Rouzeyre's paper.
//!
//! `cost1` and `cost2` are Avra's two estimates of the area of a self-testable data path.

use super::rig::{Measurement, Rig};
use super::table::{self, percent_below};
use crate::Result;

/// The statistics that the table of Avra's examples shows.
const BINDING_KEYS: [&str; 5] = ["registers", "self_adjacent", "mux_inputs", "cost1", "cost2"];

/// Avra's example designs, each with her figure for each of `BINDING_KEYS`.
const AVRAS_EXAMPLES: [(&str, [u32; 5]); 2] =
    [("tseng", [5, 1, 16, 136, 181]), ("diffeq", [5, 1, 22, 157, 202])];

pub(super) fn run(rig: &Rig) -> Result {
    avras_examples(rig)?;
    corpus_graphs(rig)?;
    largest_graph(rig)?;
    non_scan(rig)
}

/// Synthesises one of the designs in `testdata/behaviour` into `made.ir`.
fn synthesise_sample(rig: &Rig, design: &str, options: &str) -> Result<Measurement> {
    rig.run(&format!("bistro hls testdata/behaviour/{design}.vhd --width 16 {options} -o made.ir"))
}

/// Synthesises one of the corpus's data flow graphs.
fn synthesise_graph(rig: &Rig, file: &str, options: &str) -> Result<Measurement> {
    rig.run(&format!("bistro hls corpus/hls-dfg/{file} {options} -o made.ir"))
}

fn avras_examples(rig: &Rig) -> Result {
    table::start(
        "Binding, with the inputs held",
        &["Design", "Binder", "Registers", "Self-adjacent", "Multiplexer inputs", "cost1", "cost2"],
    );
    for (design, paper_figures) in AVRAS_EXAMPLES {
        for binder in ["plain", "ralloc"] {
            let hls = synthesise_sample(rig, design, &format!("--inputs held --bind {binder}"))?;
            let mut cells = vec![design.to_owned(), format!("`{binder}`")];
            cells.extend(BINDING_KEYS.map(|key| hls.text(key)));
            table::row(&cells);
        }

        let mut cells = vec![design.to_owned(), "Avra's".to_owned()];
        cells.extend(paper_figures.map(|figure| figure.to_string()));
        table::row(&cells);
    }
    Ok(())
}

/// Compares `ralloc` with two baselines. One is Bistro's `plain` binder. The other is `plain` with
/// no search, which is the baseline of Odin, Avra's synthesis system.
fn corpus_graphs(rig: &Rig) -> Result {
    table::start(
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
    let files = rig.corpus_files("hls-dfg")?;
    let count = files.len() as f64;
    let mut saving_over_odin = 0.0;
    let mut saving_over_plain = 0.0;
    for file in files {
        let odin = synthesise_graph(rig, &file, "--effort 0")?;
        let plain = synthesise_graph(rig, &file, "")?;
        let ralloc = synthesise_graph(rig, &file, "--bind ralloc")?;
        table::row(&[
            file,
            odin.text("cost2"),
            plain.text("cost2"),
            ralloc.text("cost2"),
            [&odin, &plain, &ralloc].map(|run| run.text("self_adjacent")).join(", "),
            format!("{:.1} s", ralloc.seconds),
        ]);
        saving_over_odin += percent_below(ralloc.figure("cost2"), odin.figure("cost2")) / count;
        saving_over_plain += percent_below(ralloc.figure("cost2"), plain.figure("cost2")) / count;
    }
    println!(
        "\nOn average `ralloc` is {saving_over_odin:.1}% below Odin's baseline, \
         and {saving_over_plain:.1}% below `plain`."
    );
    Ok(())
}

/// Times the binders other than `ralloc` on the corpus's largest graph.
fn largest_graph(rig: &Rig) -> Result {
    for binder in ["plain", "orthogonal", "non-scan"] {
        let hls = synthesise_graph(rig, "dag_1500.dot", &format!("--bind {binder}"))?;
        println!("dag_1500.dot under `{binder}`: {:.1} s", hls.seconds);
    }
    Ok(())
}

/// Shows what the `non-scan` binder does for a test that uses only the design's own ports.
fn non_scan(rig: &Rig) -> Result {
    table::start(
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
    for design in ["diffeq", "ar", "ewf"] {
        for binder in ["plain", "non-scan"] {
            let hls = synthesise_sample(rig, design, &format!("--bind {binder}"))?;
            let atpg = rig.run("bistro atpg made.ir --non-scan -o tested.ir")?;
            table::row(&[
                design.into(),
                format!("`{binder}`"),
                hls.text("registers"),
                hls.text("testable_registers"),
                hls.text("test_connections"),
                hls.text("area"),
                atpg.text("path_cycles"),
                atpg.text("path_coverage"),
                atpg.text("test_coverage"),
            ]);
        }
    }
    Ok(())
}
