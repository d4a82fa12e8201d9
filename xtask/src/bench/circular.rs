//! Avra's tables 4-3, 4-4 and 4-7, beside her figures.

use super::rig::{Measurement, Rig, circuit, table};
use crate::Result;

/// Her test-only flip-flops under AVD and BSD, her beneficial equations, and how much smaller BSD is.
const CIRCUITS: [(&str, [u8; 3], Option<f64>); 22] = [
    ("s1196", [0, 0, 0], None),
    ("s1488", [6, 6, 0], None),
    ("s1494", [6, 6, 0], None),
    ("s208.1", [1, 1, 0], None),
    ("s298", [0, 0, 1], Some(0.1)),
    ("s344", [3, 3, 0], None),
    ("s349", [3, 3, 0], None),
    ("s382", [0, 0, 3], Some(1.9)),
    ("s386", [6, 3, 3], Some(3.9)),
    ("s400", [0, 0, 3], Some(1.2)),
    ("s420.1", [1, 1, 0], None),
    ("s510", [6, 6, 0], None),
    ("s526", [0, 0, 1], Some(0.1)),
    ("s641", [0, 0, 6], Some(-6.6)),
    ("s713", [0, 0, 8], Some(-3.6)),
    ("s820", [5, 5, 0], None),
    ("sbc", [0, 0, 6], Some(0.3)),
    ("mm4a", [0, 0, 0], None),
    ("carry_save16", [0, 0, 14], Some(14.1)),
    ("carry_save32", [0, 0, 30], Some(14.5)),
    ("shift_add16", [0; 3], None),
    ("shift_add32", [0; 3], None),
];

/// Her fault coverage and error loss under FNL, IGN, AVD and BSD.
const QUALITY: [(&str, Option<[[f64; 2]; 4]>); 7] = [
    ("s298", Some([[33.3, 49.1], [100.0, 0.6], [100.0, 0.2], [100.0, 0.0]])),
    ("s386", Some([[37.6, 59.2], [30.2, 0.2], [77.8, 0.0], [80.2, 2.8]])),
    ("s641", Some([[88.9, 73.4], [100.0, 9.5], [100.0, 0.0], [100.0, 0.0]])),
    ("carry_save16", Some([[100.0, 37.9], [98.6, 26.0], [100.0, 0.0], [100.0, 0.0]])),
    ("carry_save32", Some([[99.0, 1.9], [95.7, 39.7], [100.0, 0.0], [100.0, 0.0]])),
    ("shift_add16", None),
    ("shift_add32", None),
];

fn path(name: &str) -> String {
    match name {
        "s208.1" | "sbc" | "mm4a" => format!("corpus/mcnc-blif/seq/{name}.blif"),
        _ if name.contains('_') => format!("testdata/multipliers/{name}.bench"),
        _ => circuit(name),
    }
}

fn ring(rig: &Rig, name: &str, order: &str, flags: &str) -> Result<[Measurement; 2]> {
    let scan = rig.once(&format!("bistro scan {} --order {order} -o ring.ir", path(name)))?;
    Ok([scan, rig.once(&format!("bistro bist circular ring.ir {flags} -o tested.ir"))?])
}

pub(super) fn run(rig: &Rig) -> Result {
    table(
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
    for (name, counts, saving) in CIRCUITS {
        let (avd, bsd) =
            (ring(rig, name, "avd", "--patterns 1")?, ring(rig, name, "bsd", "--patterns 1")?);
        let hers = |text: String| {
            if name.starts_with("shift") { String::new() } else { format!(" ({text})") }
        };
        let count = |run: &Measurement, key: &str, place: usize| {
            format!("{}{}", run.stats[key], hers(counts[place].to_string()))
        };
        let smaller = |stage: usize| {
            100.0 * (1.0 - bsd[stage].figure("area_after") / avd[stage].figure("area_after"))
        };
        println!(
            "| {name} | {} | {} | {} | {} | {} | {:.1}{} | {:.1} |",
            count(&avd[0], "test_only", 0),
            count(&bsd[0], "test_only", 1),
            count(&bsd[0], "beneficial", 2),
            avd[0].figure("area_after"),
            bsd[0].figure("area_after"),
            smaller(0),
            hers(saving.unwrap_or_default().to_string()),
            smaller(1),
        );
    }

    table(
        "Table 4-7: fault coverage / error loss; hers in brackets",
        &["Circuit", "Normal mode", "`ign`", "`avd`", "`bsd`", "Cycles, `bsd`"],
    );
    for (name, hers) in QUALITY {
        let [ign, avd, bsd] =
            ["ign", "avd", "bsd"].map(|order| ring(rig, name, order, "").map(|[_, bist]| bist));
        let (bsd, flags) = (bsd?, "--sequential --from-zero --watch-state");
        let cycles = bsd.stats["patterns"].clone();
        let runs = [
            rig.once(&format!("bistro sim {} --random {cycles} {flags}", path(name)))?,
            ign?,
            avd?,
            bsd,
        ];
        let cell = |(place, run): (usize, &Measurement)| {
            let hers = hers.map(|hers| format!(" ({} / {})", hers[place][0], hers[place][1]));
            format!(
                "{:.1} / {:.2}{}",
                run.figure("fault_coverage"),
                run.figure("error_loss"),
                hers.unwrap_or_default()
            )
        };
        println!(
            "| {name} | {} | {cycles} |",
            Vec::from_iter(runs.iter().enumerate().map(cell)).join(" | ")
        );
    }

    table(
        "Ordering a large design",
        &["Circuit", "Beneficial", "Test-only", "Undecided pairs", "Time", "Over refsim's"],
    );
    for name in ["s38417", "s38584", "b17"] {
        let run = rig.once(&format!("bistro scan {} --order bsd -o ring.ir", circuit(name)))?;
        let reference = rig.once(&format!("refsim {} --random 32768", circuit(name)))?;
        let (stats, ratio) = (&run.stats, run.seconds / reference.seconds);
        let undecided = stats["undecided_pairs"].as_u64().unwrap_or_default();
        println!(
            "| {name} | {} | {} | {undecided} | {:.1} s | {ratio:.1} |",
            stats["beneficial"], stats["test_only"], run.seconds
        );
    }
    Ok(())
}
