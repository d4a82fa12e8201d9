//! Makes a job of each design and each recipe that suits it; and a second, where a stage is swapped.

use std::ffi::OsString;

use bistro_ir::{Error, Result};

use super::SetOptions;
use super::fingerprint::{self, Fingerprints};
use super::job::Job;
use crate::CommonArgs;
use crate::flow::recipe::{self, flag};
use crate::flow::{Options, Recipe};

const TIME_LIMIT: f64 = 3600.0;

pub(super) fn jobs(common: &CommonArgs, options: &Options, set: &SetOptions) -> Result<Vec<Job>> {
    let Some(first) = common.input.as_ref().filter(|path| !crate::output::is_standard(path)) else {
        return Err(Error::usage("a set cannot come from standard input")
            .remedy("name its designs, or their folders"));
    };
    let here = std::env::current_dir()
        .map_err(|error| Error::new(format!("cannot tell the current folder: {error}")))?;
    let (mut prints, mut jobs, include) =
        (Fingerprints::default(), Vec::new(), common.read.files().1);
    let shared = Vec::from_iter(common.read.files().0.map(|path| prints.of_file(path, include)));
    for design in super::find::designs(
        &Vec::from_iter([first].into_iter().chain(&set.more)),
        common.read.files().0,
    )? {
        let common = CommonArgs { input: Some(design.path.clone()), ..common.clone() };
        let is_behaviour = recipe::is_behaviour(&common);
        let chosen = if options.recipe.is_empty() {
            &[Recipe::default_for(is_behaviour)][..]
        } else {
            &options.recipe
        };
        for (place, &recipe) in chosen.iter().enumerate() {
            if chosen[..place].contains(&recipe) || !is_behaviour && recipe.binder().is_some() {
                continue;
            }
            let (width, steps) =
                (options.width.filter(|_| is_behaviour), options.steps.filter(|_| is_behaviour));
            let own = Options {
                recipe: vec![recipe],
                width,
                steps,
                stage: Vec::new(),
                json_stage: Vec::new(),
                ..options.clone()
            };
            let stages =
                Vec::from_iter(recipe::steps(&common, &own)?.into_iter().map(|step| step.name));
            let [stage, json_stage] = [&options.stage, &options.json_stage].map(|swaps| {
                Vec::from_iter(swaps.iter().filter(|swap| stages.contains(&swap.0)).cloned())
            });
            let swapped = (stage.len() + json_stage.len() > 0).then(|| Options {
                stage,
                json_stage,
                ..own.clone()
            });
            for (options, is_swapped) in
                [Some(own), swapped].into_iter().flatten().zip([false, true])
            {
                let (arguments, leaf) = (
                    arguments(&common, &options),
                    recipe.name() + if is_swapped { "-swapped" } else { "" },
                );
                let commands = Vec::from_iter(
                    options
                        .stage
                        .iter()
                        .chain(&options.json_stage)
                        .map(|swap| prints.of_command(&swap.1)),
                );
                let executables = fingerprint::of_executables(stages.iter().map(String::as_str));
                let fingerprint = fingerprint::hash((
                    &arguments,
                    &shared,
                    commands,
                    executables,
                    prints.of_file(&design.path, include),
                ));
                jobs.push(Job {
                    design: design.name.to_string_lossy().into(),
                    recipe: recipe.name(),
                    is_swapped,
                    input: design.path.clone().into(),
                    bytes: design.path.metadata().map_or(0, |file| file.len()),
                    here: here.clone().into(),
                    results: here.join(&options.dir).into(),
                    place: design.name.join(leaf).into(),
                    arguments,
                    threads: 1,
                    time_limit: set.time_limit.unwrap_or(TIME_LIMIT),
                    fingerprint: format!("{fingerprint:016x}"),
                });
            }
        }
    }
    let is_used = |flag: &str, name: &str| {
        jobs.iter()
            .flat_map(|job| &job.arguments)
            .any(|own| own.to_string_lossy().starts_with(&format!("--{flag}={name}=")))
    };
    match options
        .stage
        .iter()
        .chain(&options.json_stage)
        .find(|swap| !is_used("stage", &swap.0) && !is_used("json-stage", &swap.0))
    {
        _ if jobs.is_empty() => {
            Err(Error::usage("those recipes take only behaviour, and there is none")
                .remedy("choose a recipe for netlists"))
        }
        Some((name, _)) => {
            Err(Error::usage(format!("no recipe here has a stage `{name}` to replace"))
                .remedy("docs/commands.md lists each recipe's stages"))
        }
        None => Ok(jobs),
    }
}

/// All that decides the result of a flow, as its arguments.
fn arguments(common: &CommonArgs, options: &Options) -> Vec<OsString> {
    let Options {
        dir: _,
        recipe,
        patterns,
        points,
        width,
        steps,
        chains,
        model,
        prove,
        reseed,
        no_tap,
        stage,
        json_stage,
        no_check,
    } = options;
    let values = [
        flag("seed", Some(common.seed)),
        flag("recipe", recipe.first().map(|recipe| recipe.name())),
        flag("patterns", *patterns),
        flag("points", *points),
        flag("width", *width),
        flag("steps", *steps),
        flag("chains", *chains),
        flag("model", model.as_ref()),
    ];
    let switches =
        [("--prove", prove), ("--reseed", reseed), ("--no-tap", no_tap), ("--no-check", no_check)]
            .map(|(name, &is_on)| is_on.then(|| name.into()));
    let swaps =
        [("stage", stage), ("json-stage", json_stage)].into_iter().flat_map(|(kind, all)| {
            all.iter().map(move |(name, line)| flag(kind, Some(format!("{name}={line}"))))
        });
    values
        .into_iter()
        .chain(switches)
        .chain(swaps)
        .flatten()
        .chain(common.read.to_arguments())
        .collect()
}
