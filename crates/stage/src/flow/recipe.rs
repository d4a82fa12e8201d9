//! The recipes: which stages run, in what order, and with which arguments.

use std::ffi::OsString;
use std::path::Path;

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
    /// For behaviour (its default): BILBO registers under one merged controller
    Parallel,
    /// For behaviour: generators and analysers only at the ports, under one merged controller
    SingleControl,
    /// For behaviour: circular self-test on an orthogonal scan path
    Orthogonal,
    /// For behaviour: registers that can be set and read through the ports, and a test that does
    NonScan,
}

impl Recipe {
    pub(super) fn default_for(is_behaviour: bool) -> Self {
        if is_behaviour { Self::Parallel } else { Self::Stumps }
    }

    /// The binder of one that takes only behaviour.
    pub(super) fn binder(self) -> Option<&'static str> {
        match self {
            Self::NonScan => Some("non-scan"),
            Self::Parallel => Some("ralloc"),
            Self::SingleControl => Some("plain"),
            Self::Orthogonal => Some("orthogonal"),
            _ => None,
        }
    }

    pub(super) fn name(self) -> String {
        clap::ValueEnum::to_possible_value(&self)
            .map(|value| value.get_name().into())
            .unwrap_or_default()
    }
}

/// A file's extension in lower case, behind any `.gz`.
pub(super) fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.trim_end_matches(".gz").rsplit_once('.').map(|parts| parts.1.into()).unwrap_or_default()
}

/// Whether the input is for `hls`, by its name. Only a recipe can tell that of standard input.
pub(super) fn is_behaviour(common: &CommonArgs) -> bool {
    common
        .input
        .as_deref()
        .is_some_and(|path| ["vhd", "vhdl", "dot", "toml"].contains(&extension(path).as_str()))
}

pub(super) fn flag(name: &str, value: Option<impl std::fmt::Display>) -> Option<OsString> {
    value.map(|value| format!("--{name}={value}").into())
}

/// The stage that reads the input.
fn first(common: &CommonArgs, options: &Options, recipe: Recipe) -> Result<Step> {
    let binder = recipe.binder().or(is_behaviour(common).then_some("plain"));
    let own = Vec::from_iter(
        [flag("width", options.width), flag("steps", options.steps)].into_iter().flatten(),
    );
    if binder.is_none() && !own.is_empty() {
        return Err(Error::usage("--width and --steps are for behaviour").remedy("leave them out"));
    }
    let input = common.input.iter().flat_map(|path| ["--".into(), path.into()]);
    let arguments =
        own.into_iter().chain(flag("bind", binder)).chain(common.read.to_arguments()).chain(input);
    Ok(Step::bistro(if binder.is_some() { "hls" } else { "read" }, common, arguments))
}

/// The stages from the first to the one before `write`, with the user's swapped in.
pub(super) fn steps(common: &CommonArgs, options: &Options) -> Result<Vec<Step>> {
    let recipe =
        options.recipe.first().copied().unwrap_or(Recipe::default_for(is_behaviour(common)));
    let (patterns, points) = (flag("patterns", options.patterns), flag("points", options.points));
    let scan = |kind: Option<&str>| {
        Step::bistro(
            "scan",
            common,
            flag("chains", options.chains).into_iter().chain(kind.map(Into::into)),
        )
    };
    let tpi = |by_default: bool| {
        let has_points = options.points.map_or(by_default, |points| points > 0);
        has_points.then(|| {
            Step::bistro("tpi", common, points.clone().into_iter().chain(patterns.clone()))
        })
    };
    let bist = |architecture: &str| {
        let switches = [
            ("--prove", options.prove),
            ("--reseed", options.reseed),
            ("--double-capture", options.model.as_deref() == Some("transition")),
        ];
        let switches = switches.into_iter().filter(|switch| switch.1).map(|switch| switch.0.into());
        Step::bistro(
            "bist",
            common,
            [architecture.into()].into_iter().chain(patterns.clone()).chain(switches),
        )
    };
    let atpg = |kind: Option<&str>| {
        Step::bistro(
            "atpg",
            common,
            flag("model", options.model.as_ref()).into_iter().chain(kind.map(Into::into)),
        )
    };
    let ctrl = || Step::bistro("ctrl", common, None::<OsString>);
    let rest = match recipe {
        Recipe::Stumps => [Some(scan(None)), tpi(true), Some(bist("stumps"))],
        Recipe::PartialScan => {
            [Some(scan(Some("--select=near-acyclic"))), tpi(true), Some(bist("stumps"))]
        }
        Recipe::Circular => [Some(scan(Some("--order=bsd"))), tpi(false), Some(bist("circular"))],
        Recipe::ScanAtpg => [Some(scan(None)), tpi(false), Some(atpg(None))],
        Recipe::Parallel => [Some(bist("parallel")), Some(ctrl()), None],
        Recipe::SingleControl => [Some(bist("single-control")), Some(ctrl()), None],
        Recipe::Orthogonal => {
            [Some(scan(Some("--order=orthogonal"))), tpi(true), Some(bist("circular"))]
        }
        Recipe::NonScan => [Some(atpg(Some("--non-scan"))), None, None],
    };
    let mut steps = Vec::from_iter(
        [first(common, options, recipe)?]
            .into_iter()
            .chain(rest.into_iter().flatten())
            .chain((!options.no_tap).then(|| Step::bistro("tap", common, None::<OsString>))),
    );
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
