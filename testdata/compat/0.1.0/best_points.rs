//! A stage of your own in Rust: it tries both methods for test points, and keeps the better design.

use bistro_stage::StageArgs;
use bistro_tpi::{Method, Options, insert_test_points};
use clap::Parser;

#[derive(Parser)]
struct Args {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    stage: StageArgs,
}

fn main() -> std::process::ExitCode {
    let Args { options, stage } = Args::parse();
    stage.run("tpi", &options, |design| {
        let attempt = |method| {
            let (mut copy, mut options) = (design.clone(), options.clone());
            options.method = method;
            insert_test_points(&mut copy, &options).map(|stats| (copy, stats))
        };
        let (a, b) = (attempt(Method::Crf)?, attempt(Method::Guided)?);
        let (best, stats) = if a.1.fault_coverage > b.1.fault_coverage { a } else { b };
        *design = best;
        Ok(stats)
    })
}
