//! Lists the jobs of a set: one for each design and each recipe that suits it.
//!
//! If the user swaps a stage of the recipe, a second job with the swap follows directly. The table
//! that compares the two relies on that order.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::PathBuf;

use bistro_ir::{Error, Result};

use super::find::{self, DesignFile};
use super::fingerprint::{self, Fingerprints};
use super::job::Job;
use super::options::SetOptions;
use crate::command::{CommonArgs, output, overwrite};
use crate::flow::options::{Arguments, Options};
use crate::flow::recipe::Recipe;
use crate::flow::{file_name, steps};

/// The seconds that a flow may take without `--time-limit`: an hour.
const DEFAULT_TIME_LIMIT: f64 = 3600.0;

/// The jobs of the set, in the order of its results. Each is given one thread.
pub(super) fn jobs(common: &CommonArgs, options: &Options, set: &SetOptions) -> Result<Vec<Job>> {
    let Some(input) = common.input.as_ref().filter(|path| !output::is_standard(path)) else {
        return Err(Error::usage("a set cannot come from standard input")
            .remedy("name its designs, or their folders"));
    };
    let roots: Vec<&PathBuf> = [input].into_iter().chain(&set.more).collect();

    let mut planner = Planner::new(common, options, set)?;
    for design in find::designs(&roots, common.read.supporting_files())? {
        for recipe in recipes_for(&design, options) {
            planner.add_jobs(&design, recipe)?;
        }
    }

    if planner.jobs.is_empty() {
        return Err(Error::usage("those recipes take only behaviour, and there is none")
            .remedy("choose a recipe for netlists"));
    }
    if let Some(swap) = options.swaps().find(|swap| !planner.stages.contains(&swap.stage)) {
        let stage = &swap.stage;
        return Err(Error::usage(format!("no recipe here has a stage `{stage}` to replace"))
            .remedy("docs/commands.md lists each recipe's stages"));
    }
    overwrite::add_inputs(planner.fingerprints.files());
    Ok(planner.jobs)
}

/// The recipes that the user chose and that suit the design, each once. If the user chose none,
/// the design gets its default.
fn recipes_for(design: &DesignFile, options: &Options) -> Vec<Recipe> {
    let is_behaviour = file_name::is_behaviour(&design.path);
    if options.recipe.is_empty() {
        return vec![Recipe::default_for(is_behaviour)];
    }
    let mut recipes = Vec::new();
    for &recipe in &options.recipe {
        if (is_behaviour || !recipe.takes_only_behaviour()) && !recipes.contains(&recipe) {
            recipes.push(recipe);
        }
    }
    recipes
}

struct Planner<'a> {
    common: &'a CommonArgs,
    /// The options of the whole set.
    options: &'a Options,
    time_limit: f64,
    working_folder: PathBuf,
    fingerprints: Fingerprints,
    /// The fingerprints of the files that every design is read with, such as libraries.
    supporting_files: Vec<u64>,
    /// The name of every stage in the jobs so far.
    stages: BTreeSet<String>,
    jobs: Vec<Job>,
}

impl<'a> Planner<'a> {
    fn new(common: &'a CommonArgs, options: &'a Options, set: &SetOptions) -> Result<Self> {
        let working_folder = std::env::current_dir()
            .map_err(|error| Error::io(format!("cannot tell the current folder: {error}")))?;
        let mut fingerprints = Fingerprints::default();
        let of_file = |path: &PathBuf| fingerprints.of_file(path, common.read.include_folders());
        let supporting_files = common.read.supporting_files().map(of_file).collect();
        Ok(Self {
            common,
            options,
            time_limit: set.time_limit.unwrap_or(DEFAULT_TIME_LIMIT),
            working_folder,
            fingerprints,
            supporting_files,
            stages: BTreeSet::new(),
            jobs: Vec::new(),
        })
    }

    /// Adds the job with Bistro's own stages, and then the job with the user's, if any apply.
    fn add_jobs(&mut self, design: &DesignFile, recipe: Recipe) -> Result<()> {
        let mut unswapped = self.options.clone();
        unswapped.recipe = vec![recipe];
        unswapped.stage.clear();
        unswapped.json_stage.clear();
        if !file_name::is_behaviour(&design.path) {
            // A single flow would refuse these, but a set may mix netlists with behaviour.
            unswapped.width = None;
            unswapped.steps = None;
        }

        let common = CommonArgs { input: Some(design.path.clone()), ..self.common.clone() };
        let steps = steps::of_recipe(&common, &unswapped)?;
        let stages: Vec<String> = steps.into_iter().map(|step| step.name).collect();
        self.add_job(design, recipe, &unswapped, &stages);

        let mut swapped = unswapped;
        swapped.stage.clone_from(&self.options.stage);
        swapped.stage.retain(|swap| stages.contains(&swap.stage));
        swapped.json_stage.clone_from(&self.options.json_stage);
        swapped.json_stage.retain(|swap| stages.contains(&swap.stage));
        if swapped.swaps().next().is_some() {
            self.add_job(design, recipe, &swapped, &stages);
        }

        self.stages.extend(stages);
        Ok(())
    }

    /// Adds the job that runs one flow with the options `flow`. `stages` are that flow's stages.
    fn add_job(&mut self, design: &DesignFile, recipe: Recipe, flow: &Options, stages: &[String]) {
        let is_behaviour = file_name::is_behaviour(&design.path);
        let is_vhdl = file_name::extension(&design.path).starts_with("vhd");
        let read = self.common.read.with_sources(|source| {
            if file_name::is_behaviour(source) { is_vhdl } else { !is_behaviour }
        });
        let arguments: Vec<OsString> = Arguments::default()
            .option("seed", Some(self.common.seed))
            .words(flow.to_arguments())
            .words(read.to_arguments())
            .into_iter()
            .collect();

        let commands: Vec<u64> =
            flow.swaps().map(|swap| self.fingerprints.of_command(&swap.command)).collect();
        let executables = fingerprint::of_executables(stages);
        let input = self.fingerprints.of_file(&design.path, self.common.read.include_folders());
        let fingerprint =
            fingerprint::hash((&arguments, &self.supporting_files, commands, executables, input));

        let is_swapped = flow.swaps().next().is_some();
        let folder_name = recipe.name() + if is_swapped { "-swapped" } else { "" };
        self.jobs.push(Job {
            design: design.name.to_string_lossy().into(),
            recipe: recipe.name(),
            is_swapped,
            input: design.path.clone().into(),
            input_size: design.path.metadata().map_or(0, |file| file.len()),
            working_folder: self.working_folder.clone().into(),
            results_folder: self.working_folder.join(&flow.dir).into(),
            subfolder: design.name.join(folder_name).into(),
            arguments,
            threads: 1,
            time_limit: self.time_limit,
            fingerprint: format!("{fingerprint:016x}"),
        });
    }
}
