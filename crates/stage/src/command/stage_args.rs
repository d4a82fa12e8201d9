//! The frame that a stage runs in: it reads a design, lets the stage change it, records the run in
//! the design's history, and writes the design as IR.

use std::path::PathBuf;
use std::process::ExitCode;

use bistro_formats::Source;
use bistro_ir::{Design, Error, Record, Result};
use bistro_logic::count_generic_logic;
use serde::Serialize;
use serde_json::{Map, Value};

use super::common_args::CommonArgs;
use super::summary_line::summary_line;
use super::{figures, original, output, overwrite, warnings};

/// The statistics of a stage, as `--json` writes them.
type Stats = Map<String, Value>;

/// The arguments that every stage takes.
#[derive(Clone, Debug, clap::Args)]
#[non_exhaustive]
pub struct StageArgs {
    /// Write the IR to this file [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The arguments that every command takes.
    #[command(flatten)]
    pub common: CommonArgs,
}

impl StageArgs {
    /// Runs a stage: reads the design, lets `change` work on it, and writes the design and the
    /// statistics that `change` returns.
    ///
    /// If the design has a library and no TAP yet, the generic cells that `change` adds are mapped
    /// to the library. The run is then recorded in the design's history, with `options`, and with
    /// the area and the timing before and after.
    pub fn run<S: Serialize>(
        &self,
        name: &str,
        options: &impl Serialize,
        change: impl FnOnce(&mut Design) -> Result<S>,
    ) -> ExitCode {
        self.pass_on(name, || {
            let mut design = self.common.load()?;
            let stats = change_and_record(&mut design, name, options, change)?;
            Ok((design, stats))
        })
    }

    /// Runs `bistro read`, which only turns its input into IR.
    pub fn run_read(&self) -> ExitCode {
        self.pass_on("read", || {
            let design = self.common.load()?;
            let stats = figures::describe(&design);
            Ok((design, stats))
        })
    }

    /// Runs a stage that makes a design instead of reading one, as `bistro hls` does.
    ///
    /// `make` is given the contents of the input and the value of `--top`. Its design then gets
    /// the library and the constraints that the arguments name.
    pub fn run_first<S: Serialize>(
        &self,
        name: &str,
        options: &impl Serialize,
        make: impl FnOnce(&Source, Option<&str>) -> Result<(Design, S)>,
    ) -> ExitCode {
        self.pass_on(name, || {
            let (mut design, stats) = self.common.read.make(self.common.input.as_deref(), make)?;
            let mut record = Record::new(name, options, &stats);
            record.stats.extend(figures::describe(&design));
            design.history.push(record.clone());
            original::store(&mut design)?;
            Ok((design, record.stats))
        })
    }

    /// Runs `work` as the command `name`, and writes the design and the statistics that it returns.
    fn pass_on(&self, name: &str, work: impl FnOnce() -> Result<(Design, Stats)>) -> ExitCode {
        self.common.run(name, || {
            // The work may take minutes, so the destinations are checked first.
            let path = output::path_or_standard(self.output.as_deref());
            output::refuse_terminal(path)?;
            if output::is_standard(path) && self.common.json_takes_standard_output() {
                return Err(Error::usage(
                    "the IR and the statistics cannot both go to standard output",
                ));
            }

            overwrite::announce_outputs([path]);
            overwrite::check_announced()?;

            let (mut design, mut stats) = work()?;
            if let Some(record) = design.history.last_mut() {
                warnings::move_to(record);
                if let Some(all) = record.stats.get(warnings::KEY) {
                    stats.insert(warnings::KEY.into(), all.clone());
                }
            }
            let ir = design.to_bytes()?;
            let json = output::json(&stats)?;

            let mut files = Vec::new();
            if let Some(json_path) = &self.common.json {
                files.push((json_path.as_path(), json.as_bytes()));
            }
            files.push((path, &ir[..]));
            output::write_files(&files)?;

            tracing::info!("{}", summary_line(&stats));
            Ok(())
        })
    }
}

/// Applies `change`, maps what it added to the library, and appends the run to the history.
fn change_and_record<S: Serialize>(
    design: &mut Design,
    name: &str,
    options: &impl Serialize,
    change: impl FnOnce(&mut Design) -> Result<S>,
) -> Result<Stats> {
    let figures_before = figures::area_and_timing(design);
    let generic_before = count_generic_logic(design);
    let mut record = Record::new(name, options, &change(design)?);

    // A stage that maps its own cells is left exactly as it finished. So is a design with a TAP,
    // which remembers how its core was wired: a buffer tree would rewire the core unrecorded.
    if design.tap.is_none() && count_generic_logic(design) > generic_before {
        bistro_logic::map_to_library(design)?;
    }

    let figures_after = figures::area_and_timing(design);
    figures::warn_of_lost_slack(figures::slack(&figures_before), figures::slack(&figures_after));
    for after in figures_after {
        let key = after.key;
        if let Some(before) = figures_before.iter().find(|before| before.key == key) {
            // A figure that the stage reports itself stands.
            record.stats.entry(format!("{key}_before")).or_insert(before.value.into());
            record.stats.entry(format!("{key}_after")).or_insert(after.value.into());
        }
    }
    design.history.push(record.clone());
    Ok(record.stats)
}

#[cfg(test)]
mod tests {
    use bistro_formats::{ReadOptions, read, read_liberty};
    use bistro_ir::{Builder, Role};
    use serde_json::json;

    use super::*;

    const LIBRARY: &str = r#"library (tiny) {
        cell (INV) {
            area : 7;
            pin (A) { direction : input; }
            pin (Y) { direction : output; function : "!A"; }
        }
    }"#;

    fn source(name: &str, text: &str) -> Source {
        Source::new(Some(name.as_ref()), text.into()).unwrap()
    }

    fn generic_inverter() -> Design {
        let bench = source("inverter.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n");
        read(&bench, &ReadOptions::default()).unwrap()
    }

    fn mapped_inverter() -> Design {
        let mut design = generic_inverter();
        read_liberty(&source("tiny.lib", LIBRARY), &mut design.library).unwrap();
        bistro_logic::map_to_library(&mut design).unwrap();
        design
    }

    fn add_inverter(design: &mut Design) -> Result<()> {
        let mut builder = Builder::new(design, Role::Scan, "probe");
        let input = builder.input("in");
        let inverted = builder.not(input.net);
        builder.output("out", inverted);
        Ok(())
    }

    #[test]
    fn added_cells_are_mapped_before_the_area_is_measured() {
        let mut design = mapped_inverter();
        let stats = change_and_record(&mut design, "probe", &(), add_inverter).unwrap();
        assert_eq!(count_generic_logic(&design), 0);
        assert_eq!(stats["area_before"], 7.0);
        assert_eq!(stats["area_after"], 14.0);
    }

    #[test]
    fn added_cells_stay_generic_without_a_library() {
        let mut design = generic_inverter();
        change_and_record(&mut design, "probe", &(), add_inverter).unwrap();
        assert_eq!(count_generic_logic(&design), 2);
    }

    #[test]
    fn a_stage_that_adds_nothing_only_gets_its_record() {
        let mut design = mapped_inverter();
        add_inverter(&mut design).unwrap();
        let netlist = design.netlist.clone();

        change_and_record(&mut design, "idle", &json!({ "effort": 3 }), |_| Ok(())).unwrap();
        assert_eq!(design.netlist, netlist);
        assert_eq!(design.history[0].name, "idle");
        assert_eq!(design.history[0].options["effort"], 3);
    }
}
