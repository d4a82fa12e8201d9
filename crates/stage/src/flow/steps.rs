//! Turns a recipe and the flow's options into the steps of a pipe: which stages run, in what
//! order, and with which arguments.

use bistro_ir::{Error, Result};

use super::file_name;
use super::options::{Arguments, Options, Swap};
use super::pipeline::Step;
use super::recipe::Recipe;
use crate::command::CommonArgs;

/// The steps from the one that reads the input to the last that changes the design, with the
/// user's own stages swapped in.
pub(super) fn of_recipe(common: &CommonArgs, options: &Options) -> Result<Vec<Step>> {
    // Standard input has no name, so only the recipe can say that it is behaviour.
    let is_behaviour = common.input.as_deref().is_some_and(file_name::is_behaviour);
    let recipe = options.recipe.first().copied().unwrap_or(Recipe::default_for(is_behaviour));

    let mut pipe = Pipe { common, options, steps: Vec::new() };
    pipe.read_or_synthesise(recipe, is_behaviour)?;
    pipe.add_test(recipe);
    if !options.no_tap {
        pipe.add("tap", Arguments::default());
    }

    for swap in &options.stage {
        pipe.swap_in(swap)?;
    }
    for swap in &options.json_stage {
        let place = pipe.swap_in(swap)?;
        // The first step reads the input file itself, so there is no IR to turn into JSON.
        if place > 0 {
            pipe.steps.insert(place, Step::bistro("write", common, ["--format=json"]));
        }
    }
    Ok(pipe.steps)
}

/// A pipe under construction.
struct Pipe<'a> {
    common: &'a CommonArgs,
    options: &'a Options,
    steps: Vec<Step>,
}

impl Pipe<'_> {
    fn add(&mut self, stage: &str, arguments: Arguments) {
        self.steps.push(Step::bistro(stage, self.common, arguments));
    }

    /// Adds the first step, which is `hls` for behaviour and `read` for a netlist.
    fn read_or_synthesise(&mut self, recipe: Recipe, is_behaviour: bool) -> Result<()> {
        let Options { width, steps, .. } = *self.options;
        let binder = recipe.binder().or(is_behaviour.then_some("plain"));
        if binder.is_none() && (width.is_some() || steps.is_some()) {
            return Err(
                Error::usage("--width and --steps are for behaviour").remedy("leave them out")
            );
        }

        let mut arguments = Arguments::default()
            .option("width", width)
            .option("steps", steps)
            .option("bind", binder)
            .words(self.common.read.to_arguments());
        if let Some(input) = &self.common.input {
            arguments = arguments.word("--").word(input);
        }
        self.add(if binder.is_some() { "hls" } else { "read" }, arguments);
        Ok(())
    }

    /// Adds the stages in which the recipes differ.
    fn add_test(&mut self, recipe: Recipe) {
        match recipe {
            Recipe::Stumps => {
                self.scan(&[]);
                self.test_points();
                self.bist("stumps");
            }
            Recipe::PartialScan => {
                self.scan(&["--select=near-acyclic"]);
                self.test_points();
                self.bist("stumps");
            }
            Recipe::Circular => {
                self.scan(&["--order=bsd"]);
                self.test_points_if_asked_for();
                self.bist("circular");
            }
            Recipe::ScanAtpg => {
                self.scan(&[]);
                self.test_points_if_asked_for();
                self.atpg(&[]);
            }
            Recipe::Parallel => {
                self.bist("parallel");
                self.add("ctrl", Arguments::default());
            }
            Recipe::SingleControl => {
                self.bist("single-control");
                self.add("ctrl", Arguments::default());
            }
            Recipe::Orthogonal => {
                self.scan(&["--order=orthogonal"]);
                self.test_points();
                self.bist("circular");
            }
            Recipe::NonScan => self.atpg(&["--non-scan"]),
        }
    }

    fn scan(&mut self, flags: &[&str]) {
        self.add("scan", Arguments::default().option("chains", self.options.chains).words(flags));
    }

    /// Adds `tpi`, unless `--points 0` turns it off.
    fn test_points(&mut self) {
        let Options { points, patterns, .. } = *self.options;
        if points != Some(0) {
            self.add(
                "tpi",
                Arguments::default().option("points", points).option("patterns", patterns),
            );
        }
    }

    fn test_points_if_asked_for(&mut self) {
        if self.options.points.is_some() {
            self.test_points();
        }
    }

    fn bist(&mut self, architecture: &str) {
        let options = self.options;
        let arguments = Arguments::default()
            .word(architecture)
            .option("patterns", options.patterns)
            .switch("prove", options.prove)
            .switch("reseed", options.reseed)
            .switch("double-capture", options.model.as_deref() == Some("transition"));
        self.add("bist", arguments);
    }

    fn atpg(&mut self, flags: &[&str]) {
        let model = self.options.model.as_ref();
        self.add("atpg", Arguments::default().option("model", model).words(flags));
    }

    /// Replaces a stage by the user's command, and returns its index in the pipe.
    fn swap_in(&mut self, swap: &Swap) -> Result<usize> {
        let Swap { stage, command } = swap;
        let Some(place) = self.steps.iter().rposition(|step| step.name == *stage) else {
            let names: Vec<&str> = self.steps.iter().map(|step| step.name.as_str()).collect();
            return Err(Error::usage(format!("this recipe has no stage `{stage}` to replace"))
                .remedy(format!("name one of {}", names.join(", "))));
        };
        self.steps[place] = Step::shell(stage, command);
        Ok(place)
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[derive(Parser)]
    struct Args {
        #[command(flatten)]
        options: Options,
        #[command(flatten)]
        common: CommonArgs,
    }

    /// The pipe that `bistro flow ARGUMENTS` runs, without the seed that every stage gets.
    fn pipe(arguments: &str) -> Result<String> {
        let args = Args::parse_from(format!("flow {arguments}").split(' '));
        let steps = of_recipe(&args.common, &args.options)?;
        let lines: Vec<String> = steps.iter().map(Step::command_line).collect();
        Ok(lines.join(" | ").replace(" --seed=1", ""))
    }

    #[test]
    fn the_name_of_the_input_chooses_the_default_recipe() {
        assert_eq!(pipe("cpu.v").unwrap(), "read -- cpu.v | scan | tpi | bist stumps | tap");
        assert_eq!(
            pipe("gcd.VHD.gz --width 4").unwrap(),
            "hls --width=4 --bind=ralloc -- gcd.VHD.gz | bist parallel | ctrl | tap"
        );
    }

    #[test]
    fn each_option_goes_to_the_stages_that_take_it() {
        assert_eq!(
            pipe("--top cpu --chains 2 --patterns 64 --model transition --no-tap").unwrap(),
            "read --top=cpu | scan --chains=2 | tpi --patterns=64 \
             | bist stumps --patterns=64 --double-capture"
        );
    }

    #[test]
    fn the_number_of_points_decides_whether_tpi_runs() {
        assert_eq!(pipe("--points 0").unwrap(), "read | scan | bist stumps | tap");
        assert_eq!(pipe("--recipe scan-atpg").unwrap(), "read | scan | atpg | tap");
        assert_eq!(
            pipe("--recipe scan-atpg --points 3").unwrap(),
            "read | scan | tpi --points=3 | atpg | tap"
        );
    }

    #[test]
    fn a_json_stage_gets_a_writer_in_front() {
        assert_eq!(
            pipe("--json-stage tpi=./mine --no-tap").unwrap(),
            "read | scan | write --format=json | tpi -c ./mine | bist stumps"
        );
    }

    #[test]
    fn options_that_do_not_fit_the_recipe_are_wrong_usage() {
        assert!(pipe("cpu.v --width 4").unwrap_err().is_usage());
        assert!(pipe("cpu.v --stage ctrl=cat").unwrap_err().is_usage());
    }
}
