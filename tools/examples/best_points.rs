//! A stage of your own in Rust. It tries two methods of choosing test points, and keeps the design
//! with the higher fault coverage.

use std::process::ExitCode;

use bistro_ir::{Design, Result};
use bistro_stage::StageArgs;
use bistro_tpi::{Method, Options, Stats, insert_test_points};
use clap::Parser;

/// Add test points by whichever method gives the higher fault coverage
#[derive(Parser)]
struct Args {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    stage: StageArgs,
}

/// A copy of the design with test points, and the statistics of adding them.
struct Attempt {
    design: Design,
    stats: Stats,
}

fn attempt(design: &Design, options: &Options, method: Method) -> Result<Attempt> {
    let mut design = design.clone();
    let mut options = options.clone();
    options.method = method;
    let stats = insert_test_points(&mut design, &options)?;
    Ok(Attempt { design, stats })
}

fn main() -> ExitCode {
    let Args { options, stage } = Args::parse();
    stage.run("tpi", &options, |design| {
        let crf = attempt(design, &options, Method::Crf)?;
        let guided = attempt(design, &options, Method::Guided)?;

        let crf_is_better = crf.stats.fault_coverage > guided.stats.fault_coverage;
        let best = if crf_is_better { crf } else { guided };
        *design = best.design;
        Ok(best.stats)
    })
}
