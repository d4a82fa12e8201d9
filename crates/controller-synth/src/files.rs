//! The subcommands of `bistro ctrl` that work on KISS2 and PLA files, and not on a design.
//!
//! Each returns the text to write and its figures. The caller writes both.

use std::collections::BTreeMap;
use std::path::PathBuf;

use bistro_formats::{
    Source, draw_machine, read_kiss2, read_pla, write_blif, write_kiss2, write_pla, write_verilog,
};
use bistro_ir::{Bits, Error, Result};
use bistro_logic::cover::Effort;
use bistro_logic::factor::Factored;
use bistro_logic::fsm::{Encoding, Fsm, Implementation};
use clap::ValueEnum;
use serde::Serialize;

use crate::align::made_distinct;
use crate::controller::{Controller, Size};
use crate::report::{Merged, Stats};

/// Where a machine is written, and in what format.
#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct Output {
    /// Write the machine to this file, in the format of its extension [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The format, where the extension does not tell [default on standard output: kiss2]
    #[arg(long, value_enum)]
    pub format: Option<Format>,
}

/// A format in which a machine can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// The state table (.kiss2)
    #[value(alias = "kiss")]
    Kiss2,
    /// The gates in Verilog (.v)
    #[value(alias = "v")]
    Verilog,
    /// The gates in BLIF (.blif)
    Blif,
    /// The encoded two-level logic (.pla)
    Pla,
    /// A drawing of the state graph for Graphviz (.dot)
    #[value(alias = "gv")]
    Dot,
}

/// The files of a merge: the machines after the first, and what to write.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = None)]
#[non_exhaustive]
pub struct Merge {
    /// The other machines to merge, in KISS2
    #[arg(value_name = "FILE")]
    pub others: Vec<PathBuf>,
    /// Write a baseline instead of the merged machine
    #[arg(long, value_enum)]
    pub baseline: Option<Baseline>,
    /// Where the result is written.
    #[command(flatten)]
    pub output: Output,
}

/// A controller that the merged one is compared with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Baseline {
    /// The machines side by side, behind a multiplexer
    Separate,
    /// All first states merged, all second states, and so on
    FirstWithFirst,
}

impl Output {
    /// The format from `--format`, or else from the file's extension.
    fn chosen_format(&self) -> Result<Format> {
        if let Some(format) = self.format {
            return Ok(format);
        }
        let Some(path) = self.output.as_ref().filter(|path| path.as_os_str() != "-") else {
            return Ok(Format::Kiss2);
        };
        let extension = path.extension().and_then(|extension| extension.to_str()).unwrap_or("");
        let ignore_case = true;
        Format::from_str(extension, ignore_case).map_err(|_| {
            Error::usage(format!("the name `{}` does not tell a format", path.display()))
                .remedy("give --format with one of kiss2, verilog, blif, pla, dot")
        })
    }
}

impl Format {
    fn render(self, controller: &Controller) -> Result<String> {
        let Controller { design, table, logic, drawing, .. } = controller;
        match (self, table, logic) {
            (Self::Verilog, ..) => write_verilog(design),
            (Self::Blif, ..) => write_blif(design),
            (Self::Kiss2, Some((fsm, mode_codes)), _) => Ok(write_kiss2(fsm, mode_codes)),
            (Self::Dot, Some((fsm, _)), _) => Ok(draw_machine(drawing.as_ref().unwrap_or(fsm))),
            (Self::Pla, Some((fsm, _)), Some(logic)) => Ok(machine_as_pla(fsm, logic)),
            _ => Err(Error::usage("this controller cannot be written in that format")
                .remedy("give --format verilog")),
        }
    }
}

/// The PLA from the mode, the inputs and the state, to the next state and the outputs.
fn machine_as_pla(fsm: &Fsm, logic: &Implementation) -> String {
    let state_bits =
        |stem: &'static str| (0..logic.states.width()).map(move |bit| format!("{stem}{bit}"));
    let inputs: Vec<_> =
        logic.mode_inputs().chain(fsm.inputs.clone()).chain(state_bits("state")).collect();
    let input_count = inputs.len();
    let outputs = state_bits("next").chain(fsm.outputs.clone());

    let names = made_distinct(inputs.into_iter().chain(outputs));
    let (inputs, outputs) = names.split_at(input_count);
    write_pla(&logic.cover, inputs, outputs)
}

impl Merge {
    /// Reads the machine in `first` and those in [`Merge::others`], and calls `merge` on them.
    ///
    /// Returns the text of the merged controller or of the chosen baseline, and the merge's
    /// figures. The sizes of both baselines are logged.
    pub fn run(
        &self,
        first: &Source,
        merge: impl FnOnce(&[Fsm]) -> Result<Merged>,
    ) -> Result<(String, Stats)> {
        let format = self.output.chosen_format()?;
        let mut machines = vec![read_kiss2(first)?];
        for path in &self.others {
            machines.push(read_kiss2(&Source::open(path)?)?);
        }

        let merged = merge(&machines)?;
        log_baseline("separate", &merged.separate.size);
        log_baseline("first with first", &merged.first_with_first.size);

        let chosen = match self.baseline {
            None => &merged.controller,
            Some(Baseline::Separate) => &merged.separate,
            Some(Baseline::FirstWithFirst) => &merged.first_with_first,
        };
        Ok((format.render(chosen)?, merged.stats))
    }
}

fn log_baseline(name: &str, Size { states, product_terms, literals, area, .. }: &Size) {
    tracing::info!(
        "{name}: states {states}, product terms {product_terms}, literals {literals}, area {area}"
    );
}

/// The figures of `bistro ctrl synth`.
#[derive(Clone, Debug, Serialize)]
struct SynthesisStats {
    #[serde(flatten)]
    size: Size,
    /// The code of each state, by the state's name.
    codes: BTreeMap<String, Bits>,
}

/// Encodes and minimises one KISS2 machine.
///
/// Returns its text in the format that `output` asks for, and its size and state codes.
pub fn synthesise(
    source: &Source,
    encoding: Encoding,
    seed: u64,
    output: &Output,
) -> Result<(String, impl Serialize + use<>)> {
    let format = output.chosen_format()?;
    let fsm = read_kiss2(source)?;
    let logic = fsm.implement(encoding, seed);
    let controller = Controller::new(&fsm, &logic);
    let codes = fsm.states.values().cloned().zip(logic.states.iter().cloned()).collect();
    Ok((format.render(&controller)?, SynthesisStats { size: controller.size, codes }))
}

/// The figures of `bistro ctrl minimise`.
#[derive(Clone, Debug, Serialize)]
struct MinimisationStats {
    product_terms_before: usize,
    product_terms: usize,
    /// The literals after factoring.
    literals: usize,
    /// Whether it is proved that no cover has fewer product terms.
    optimal: bool,
}

/// Minimises a PLA. Returns the text of the new PLA, and its product terms and literals.
pub fn minimise(source: &Source) -> Result<(String, impl Serialize + use<>)> {
    let pla = read_pla(source)?;
    let cover = pla.function.minimise(Effort::Thorough);
    let stats = MinimisationStats {
        product_terms_before: pla.function.on_set().len(),
        product_terms: cover.cubes.len(),
        literals: Factored::new(&cover).literals(),
        optimal: cover.is_minimum,
    };
    Ok((write_pla(&cover, &pla.inputs, &pla.outputs), stats))
}
