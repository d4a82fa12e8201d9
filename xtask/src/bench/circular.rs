//! Measures circular self-test under each order of the circular BIST path, beside tables 4-3, 4-4
//! and 4-7 of Avra's *Synthesis Techniques for Built-In Self-Testable Designs*.
//!
//! The orders have Avra's names. `ign` ignores scan dependence, `avd` avoids it, and `bsd` seeks
//! out the beneficial kind, which lets test logic share gates with the design.

use super::rig::{Measurement, Rig, circuit, refsim_on};
use super::table::{self, percent_below};
use crate::Result;

/// Avra's figures for one circuit, from her tables 4-3 and 4-4.
#[derive(Clone, Copy)]
struct PaperOverhead {
    /// The test-only flip-flops under `avd`.
    avd_added: u8,
    /// The test-only flip-flops under `bsd`.
    bsd_added: u8,
    /// The flip-flops with beneficial scan dependence under `bsd`.
    beneficial: u8,
    /// By how many percent the circuit is smaller under `bsd` than under `avd`.
    saving: f64,
}

impl PaperOverhead {
    const fn new(avd_added: u8, bsd_added: u8, beneficial: u8, saving: f64) -> Self {
        Self { avd_added, bsd_added, beneficial, saving }
    }
}

/// The circuits whose overhead is measured, each with Avra's figures if she has any.
const OVERHEAD_CIRCUITS: [(&str, Option<PaperOverhead>); 22] = [
    ("s1196", Some(PaperOverhead::new(0, 0, 0, 0.0))),
    ("s1488", Some(PaperOverhead::new(6, 6, 0, 0.0))),
    ("s1494", Some(PaperOverhead::new(6, 6, 0, 0.0))),
    ("s208.1", Some(PaperOverhead::new(1, 1, 0, 0.0))),
    ("s298", Some(PaperOverhead::new(0, 0, 1, 0.1))),
    ("s344", Some(PaperOverhead::new(3, 3, 0, 0.0))),
    ("s349", Some(PaperOverhead::new(3, 3, 0, 0.0))),
    ("s382", Some(PaperOverhead::new(0, 0, 3, 1.9))),
    ("s386", Some(PaperOverhead::new(6, 3, 3, 3.9))),
    ("s400", Some(PaperOverhead::new(0, 0, 3, 1.2))),
    ("s420.1", Some(PaperOverhead::new(1, 1, 0, 0.0))),
    ("s510", Some(PaperOverhead::new(6, 6, 0, 0.0))),
    ("s526", Some(PaperOverhead::new(0, 0, 1, 0.1))),
    ("s641", Some(PaperOverhead::new(0, 0, 6, -6.6))),
    ("s713", Some(PaperOverhead::new(0, 0, 8, -3.6))),
    ("s820", Some(PaperOverhead::new(5, 5, 0, 0.0))),
    ("sbc", Some(PaperOverhead::new(0, 0, 6, 0.3))),
    ("mm4a", Some(PaperOverhead::new(0, 0, 0, 0.0))),
    ("carry_save16", Some(PaperOverhead::new(0, 0, 14, 14.1))),
    ("carry_save32", Some(PaperOverhead::new(0, 0, 30, 14.5))),
    ("shift_add16", None),
    ("shift_add32", None),
];

/// Avra's figures for one circuit, from her table 4-7, as percentages. Each array has the figure
/// for normal mode, and then those for `ign`, `avd` and `bsd`.
#[derive(Clone, Copy)]
struct PaperQuality {
    coverage: [f64; 4],
    error_loss: [f64; 4],
}

impl PaperQuality {
    const fn new(coverage: [f64; 4], error_loss: [f64; 4]) -> Self {
        Self { coverage, error_loss }
    }
}

/// The circuits whose fault coverage is measured, each with Avra's figures if she has any.
const QUALITY_CIRCUITS: [(&str, Option<PaperQuality>); 7] = [
    ("s298", Some(PaperQuality::new([33.3, 100.0, 100.0, 100.0], [49.1, 0.6, 0.2, 0.0]))),
    ("s386", Some(PaperQuality::new([37.6, 30.2, 77.8, 80.2], [59.2, 0.2, 0.0, 2.8]))),
    ("s641", Some(PaperQuality::new([88.9, 100.0, 100.0, 100.0], [73.4, 9.5, 0.0, 0.0]))),
    ("carry_save16", Some(PaperQuality::new([100.0, 98.6, 100.0, 100.0], [37.9, 26.0, 0.0, 0.0]))),
    ("carry_save32", Some(PaperQuality::new([99.0, 95.7, 100.0, 100.0], [1.9, 39.7, 0.0, 0.0]))),
    ("shift_add16", None),
    ("shift_add32", None),
];

/// The runs of the two stages that build a circular self-test.
struct CircularTest {
    scan: Measurement,
    bist: Measurement,
}

pub(super) fn run(rig: &Rig) -> Result {
    overhead(rig)?;
    quality(rig)?;
    ordering_time(rig)
}

/// Returns the path of a circuit: one of MCNC's, one of Bistro's sample multipliers, or ISCAS's.
fn circuit_path(name: &str) -> String {
    if ["s208.1", "sbc", "mm4a"].contains(&name) {
        format!("corpus/mcnc-blif/seq/{name}.blif")
    } else if name.starts_with("carry_save") || name.starts_with("shift_add") {
        format!("testdata/multipliers/{name}.bench")
    } else {
        circuit(name)
    }
}

fn add_circular_test(rig: &Rig, name: &str, order: &str, options: &str) -> Result<CircularTest> {
    let file = circuit_path(name);
    let scan = rig.run(&format!("bistro scan {file} --order {order} -o scanned.ir"))?;
    let bist = rig.run(&format!("bistro bist circular scanned.ir {options} -o tested.ir"))?;
    Ok(CircularTest { scan, bist })
}

/// Returns Bistro's figure, followed by Avra's in brackets if she has one.
fn beside_paper(measured: String, paper: Option<impl std::fmt::Display>) -> String {
    match paper {
        Some(paper) => format!("{measured} ({paper})"),
        None => measured,
    }
}

/// Compares the hardware that `avd` and `bsd` need.
fn overhead(rig: &Rig) -> Result {
    table::start(
        "Tables 4-3 and 4-4; hers in brackets",
        &[
            "Circuit",
            "Test-only, `avd`",
            "Test-only, `bsd`",
            "Beneficial",
            "Area, `avd`",
            "Area, `bsd`",
            "Smaller by, %",
            "Whole chip, %",
        ],
    );
    let area = |run: &Measurement| run.figure("area_after");
    for (name, paper) in OVERHEAD_CIRCUITS {
        // This table has no coverage in it, so the self-test can be as short as possible.
        let avd = add_circular_test(rig, name, "avd", "--patterns 1")?;
        let bsd = add_circular_test(rig, name, "bsd", "--patterns 1")?;
        let scan_saving = percent_below(area(&bsd.scan), area(&avd.scan));
        let chip_saving = percent_below(area(&bsd.bist), area(&avd.bist));
        table::row(&[
            name.into(),
            beside_paper(avd.scan.text("test_only"), paper.map(|paper| paper.avd_added)),
            beside_paper(bsd.scan.text("test_only"), paper.map(|paper| paper.bsd_added)),
            beside_paper(bsd.scan.text("beneficial"), paper.map(|paper| paper.beneficial)),
            area(&avd.scan).to_string(),
            area(&bsd.scan).to_string(),
            beside_paper(format!("{scan_saving:.1}"), paper.map(|paper| paper.saving)),
            format!("{chip_saving:.1}"),
        ]);
    }
    Ok(())
}

/// Compares the fault coverage and the error loss of the three orders. The baseline is the circuit
/// in normal mode, with as many cycles of random inputs as the `bsd` self-test has.
fn quality(rig: &Rig) -> Result {
    table::start(
        "Table 4-7: fault coverage / error loss; hers in brackets",
        &["Circuit", "Normal mode", "`ign`", "`avd`", "`bsd`", "Cycles, `bsd`"],
    );
    for (name, paper) in QUALITY_CIRCUITS {
        let ign = add_circular_test(rig, name, "ign", "")?.bist;
        let avd = add_circular_test(rig, name, "avd", "")?.bist;
        let bsd = add_circular_test(rig, name, "bsd", "")?.bist;
        let cycles = bsd.text("patterns");
        let options = format!("--random {cycles} --sequential --from-zero --watch-state");
        let normal_mode = rig.run(&format!("bistro sim {} {options}", circuit_path(name)))?;

        let mut cells = vec![name.to_owned()];
        for (column, run) in [normal_mode, ign, avd, bsd].iter().enumerate() {
            let measured =
                format!("{:.1} / {:.2}", run.figure("fault_coverage"), run.figure("error_loss"));
            let published = paper
                .map(|paper| format!("{} / {}", paper.coverage[column], paper.error_loss[column]));
            cells.push(beside_paper(measured, published));
        }
        cells.push(cycles);
        table::row(&cells);
    }
    Ok(())
}

/// Measures how long `bsd` takes to order the flip-flops of a large circuit.
fn ordering_time(rig: &Rig) -> Result {
    table::start(
        "Ordering a large design",
        &["Circuit", "Beneficial", "Test-only", "Undecided pairs", "Time", "Over refsim's"],
    );
    for name in ["s38417", "s38584", "b17"] {
        let scan = rig.run(&format!("bistro scan {} --order bsd -o scanned.ir", circuit(name)))?;
        let yardstick = rig.run(&refsim_on(name))?;
        let undecided_pairs = scan.stats["undecided_pairs"].as_u64().unwrap_or(0);
        table::row(&[
            name.into(),
            scan.text("beneficial"),
            scan.text("test_only"),
            undecided_pairs.to_string(),
            format!("{:.1} s", scan.seconds),
            format!("{:.1}", scan.seconds / yardstick.seconds),
        ]);
    }
    Ok(())
}
