//! The three self-tests of a data path, beside Masuzawa's tables 2 and 3 and Avra's table 5-2.

use super::rig::{Measurement, Rig, table};
use crate::Result;

const DESIGNS: [&str; 5] = ["gcd", "diffeq", "tseng", "ewf", "iir"];

pub(super) fn run(rig: &Rig) -> Result {
    architectures(rig)?;
    binders(rig)?;
    controllers(rig)
}

/// Leaves `tested.ir`. Returns the area of the design as it was made, and the last stage's figures.
fn tested(
    rig: &Rig,
    name: &str,
    width: usize,
    binder: &str,
    architecture: &str,
) -> Result<(f64, Measurement)> {
    let made = rig.once(&format!(
        "bistro hls testdata/behaviour/{name}.vhd --width {width} --bind {binder} -o made.ir"
    ))?;
    let (input, options) = if architecture == "circular" {
        rig.once("bistro scan made.ir --order orthogonal -o ring.ir")?;
        ("ring.ir", "--patterns 8192 --prove")
    } else {
        ("made.ir", "")
    };
    Ok((
        made.figure("area"),
        rig.once(&format!("bistro bist {architecture} {input} {options} -o tested.ir"))?,
    ))
}

fn architectures(rig: &Rig) -> Result {
    table(
        "Area overhead, cycles and test coverage, before `ctrl`; a ring's coverage includes the controller",
        &[
            "Design",
            "Bits",
            "`parallel`",
            "`single-control`",
            "`orthogonal`",
            "Masuzawa's single-control",
        ],
    );
    // The paper's Paulin is DiffEq. Its coverage and cycles are for one width.
    let papers = [
        ("gcd", ["18.7%", "18.4%", "18.1%"], "10178, 99.83"),
        ("diffeq", ["22.5%", "13.2%", "7.3%"], "20531, 99.89"),
        ("iir", ["33.7%", "27.0%", "25.1%"], "604, 99.57"),
    ];
    for name in DESIGNS {
        for (place, width) in [8, 16, 32].into_iter().enumerate() {
            print!("| {name} | {width} |");
            for (binder, architecture) in
                [("ralloc", "parallel"), ("plain", "single-control"), ("orthogonal", "circular")]
            {
                let (area, run) = tested(rig, name, width, binder, architecture)?;
                let coverage = run.figure(if architecture == "circular" {
                    "test_coverage"
                } else {
                    "data_path_test_coverage"
                });
                print!(
                    " {:.1}%, {}, {coverage:.2} |",
                    100.0 * (run.figure("area_after") / area - 1.0),
                    run.stats["cycles"]
                );
            }
            let paper = papers.iter().find(|paper| paper.0 == name);
            println!(
                " {} |",
                paper.map_or("-".into(), |paper| if width == 16 {
                    format!("{}, {}", paper.1[place], paper.2)
                } else {
                    paper.1[place].into()
                })
            );
        }
    }
    Ok(())
}

fn binders(rig: &Rig) -> Result {
    table(
        "The whole area at 16 bits, and the cycles of `single-control`",
        &[
            "Design",
            "`parallel`, `plain`",
            "`parallel`, `ralloc`",
            "Ring, `plain`",
            "Ring, `orthogonal`",
            "One at a time",
            "Together",
        ],
    );
    for name in DESIGNS {
        print!("| {name} |");
        for (binder, architecture) in [
            ("plain", "parallel"),
            ("ralloc", "parallel"),
            ("plain", "circular"),
            ("orthogonal", "circular"),
        ] {
            print!(" {:.0} |", tested(rig, name, 16, binder, architecture)?.1.figure("area_after"));
        }
        for architecture in ["single-control --one-at-a-time", "single-control"] {
            print!(" {} |", tested(rig, name, 16, "plain", architecture)?.1.stats["cycles"]);
        }
        println!();
    }
    println!(
        "\nAvra's rings, area and overhead: Tseng from 14146, 13.5% to 11574, 6.4%; DiffEq from 12342, 11.7% to 11518, 7.3%."
    );
    Ok(())
}

fn controllers(rig: &Rig) -> Result {
    table(
        "`parallel` at 16 bits under each controller: its area, and the test coverage of the data path and the controller",
        &["Design", "Sessions", "`ctrl`", "`--omen`", "`--merge one-hot`"],
    );
    for name in DESIGNS {
        print!("| {name} | {} |", tested(rig, name, 16, "ralloc", "parallel")?.1.stats["sessions"]);
        for options in ["", "--omen", "--merge one-hot"] {
            let run = rig.once(&format!("bistro ctrl tested.ir {options} -o whole.ir"))?;
            let [before, after, own, other] = [
                "area_before",
                "area_after",
                "data_path_test_coverage",
                "controller_test_coverage",
            ]
            .map(|key| run.figure(key));
            print!(" {:.0}, {own:.2}, {other:.1} ({:.0} s) |", after - before, run.seconds);
        }
        println!();
    }
    Ok(())
}
