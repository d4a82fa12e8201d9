//! The recipes: which stages run, in what order, and with which arguments.

use std::ffi::OsString;

use bistro_ir::{Error, Result};

use super::Options;
use super::pipeline::Step;
use crate::CommonArgs;

/// A sequence of stages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Recipe {
    /// Full scan, test points and STUMPS self-test (the default for a netlist)
    Stumps,
    /// The same with only enough scan to break the cycles between flip-flops
    PartialScan,
    /// One ring of all flip-flops, ordered to share logic, as circular self-test
    Circular,
    /// Full scan and generated patterns, for a tester
    ScanAtpg,
}

/// The stages from `read` to the one before `write`, with the user's swapped in.
pub(super) fn steps(common: &CommonArgs, options: &Options) -> Result<Vec<Step>> {
    let flag = |name: &str, value: Option<String>| {
        value.map(|value| OsString::from(format!("--{name}={value}")))
    };
    let input = common.input.iter().flat_map(|path| ["--".into(), path.into()]);
    let read = Step::bistro("read", common, common.read.to_arguments().into_iter().chain(input));
    let kind = match options.recipe {
        Some(Recipe::PartialScan) => Some("--select=near-acyclic".into()),
        Some(Recipe::Circular) => Some("--order=bsd".into()),
        _ => None,
    };
    let scan = Step::bistro(
        "scan",
        common,
        flag("chains", options.chains.map(|n| n.to_string())).into_iter().chain(kind),
    );
    let patterns = flag("patterns", options.patterns.map(|n| n.to_string()));
    let recipe = options.recipe.unwrap_or(Recipe::Stumps);
    let points = flag("points", options.points.map(|n| n.to_string()));
    let has_points = options
        .points
        .map_or(matches!(recipe, Recipe::Stumps | Recipe::PartialScan), |points| points > 0);
    let tpi =
        has_points.then(|| Step::bistro("tpi", common, points.into_iter().chain(patterns.clone())));
    let transition = options.model.as_deref() == Some("transition");
    let switches = [
        ("--prove", options.prove),
        ("--reseed", options.reseed),
        ("--double-capture", transition),
    ];
    let mut steps = match recipe {
        Recipe::ScanAtpg => {
            vec![read, scan, Step::bistro("atpg", common, flag("model", options.model.clone()))]
        }
        Recipe::Stumps | Recipe::PartialScan | Recipe::Circular => vec![
            read,
            scan,
            Step::bistro(
                "bist",
                common,
                [if recipe == Recipe::Circular { "circular" } else { "stumps" }.into()]
                    .into_iter()
                    .chain(patterns)
                    .chain(
                        switches
                            .into_iter()
                            .filter(|switch| switch.1)
                            .map(|switch| switch.0.into()),
                    ),
            ),
        ],
    };

    steps.splice(2..2, tpi);
    let swaps = options
        .stage
        .iter()
        .map(|swap| (swap, false))
        .chain(options.json_stage.iter().map(|swap| (swap, true)));
    for ((name, command), as_json) in swaps {
        let Some(place) = steps.iter().rposition(|step| step.name == *name) else {
            let names: Vec<&str> = steps.iter().map(|step| step.name.as_str()).collect();
            return Err(Error::usage(format!("this recipe has no stage `{name}` to replace"))
                .remedy(format!("name one of {}", names.join(", "))));
        };
        steps[place] = Step::shell(name, command);
        if as_json && place > 0 {
            steps.insert(place, Step::bistro("write", common, ["--format=json"]));
        }
    }
    Ok(steps)
}
