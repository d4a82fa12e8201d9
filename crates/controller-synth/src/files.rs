//! `bistro ctrl` on KISS2 and PLA files.

use std::collections::BTreeMap;
use std::path::PathBuf;

use bistro_formats::{
    Source, draw_machine, read_kiss2, read_pla, write_blif, write_kiss2, write_pla, write_verilog,
};
use bistro_ir::{Bits, Error, Result};
use bistro_logic::cover::Effort;
use bistro_logic::factor::Factored;
use bistro_logic::fsm::{Encoding, Fsm};
use clap::ValueEnum;
use serde::Serialize;

use crate::align::distinct;
use crate::{Controller, Merged, Size, Stats};

/// Where a machine goes, and in what form.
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

/// A form of a machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// Its table (.kiss2)
    #[value(alias = "kiss")]
    Kiss2,
    /// Its gates (.v)
    #[value(alias = "v")]
    Verilog,
    /// Its gates (.blif)
    Blif,
    /// Its encoded logic in two levels (.pla)
    Pla,
    /// A drawing for Graphviz (.dot)
    #[value(alias = "gv")]
    Dot,
}

/// The further machines of a merge, and what to write.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = None)]
#[non_exhaustive]
pub struct Merge {
    /// The other machines
    #[arg(value_name = "FILE")]
    pub others: Vec<PathBuf>,
    /// Write a baseline instead of the merged machine
    #[arg(long, value_enum)]
    pub baseline: Option<Baseline>,
    /// Where it goes.
    #[command(flatten)]
    pub output: Output,
}

/// What a merged machine is compared with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Baseline {
    /// The machines apart, behind a multiplexer
    Separate,
    /// First state merged with first state, and so on
    FirstWithFirst,
}

impl Output {
    fn format(&self) -> Result<Format> {
        let Some(path) = self.output.as_ref().filter(|path| path.as_os_str() != "-") else {
            return Ok(self.format.unwrap_or(Format::Kiss2));
        };
        self.format.or_else(|| Format::from_str(path.extension()?.to_str()?, true).ok()).ok_or_else(
            || {
                Error::usage(format!("the name `{}` does not tell a format", path.display()))
                    .remedy("give --format with one of kiss2, verilog, blif, pla, dot")
            },
        )
    }
}

impl Format {
    fn render(self, controller: &Controller) -> Result<String> {
        match (self, &controller.table, &controller.logic) {
            (Self::Verilog, ..) => write_verilog(&controller.design),
            (Self::Blif, ..) => write_blif(&controller.design),
            (Self::Kiss2, Some((fsm, modes)), _) => Ok(write_kiss2(fsm, modes)),
            (Self::Dot, Some((fsm, _)), _) => {
                Ok(draw_machine(controller.drawing.as_ref().unwrap_or(fsm)))
            }
            (Self::Pla, Some((fsm, _)), Some(logic)) => {
                let bits = |name: &'static str| {
                    (0..logic.states.width()).map(move |bit| format!("{name}{bit}"))
                };
                let inputs = Vec::from_iter(
                    logic.mode_inputs().chain(fsm.inputs.clone()).chain(bits("state")),
                );
                let mut names =
                    distinct(inputs.iter().cloned().chain(bits("next")).chain(fsm.outputs.clone()));
                let outputs = names.split_off(inputs.len());
                Ok(write_pla(&logic.cover, &names, &outputs))
            }
            _ => Err(Error::usage("this controller cannot be written in that format")
                .remedy("give --format verilog")),
        }
    }
}

impl Merge {
    /// Reads the machines, lets `merge` work on them, and returns the text to write and the figures.
    pub fn run(
        &self,
        first: &Source,
        merge: impl FnOnce(&[Fsm]) -> Result<Merged>,
    ) -> Result<(String, Stats)> {
        let format = self.output.format()?;
        let others = self.others.iter().map(|path| read_kiss2(&Source::open(path)?));
        let merged =
            merge(&[read_kiss2(first)].into_iter().chain(others).collect::<Result<Vec<_>>>()?)?;
        for (name, Size { states, product_terms, literals, area, .. }) in [
            ("separate", &merged.separate.size),
            ("first with first", &merged.first_with_first.size),
        ] {
            tracing::info!(
                "{name}: states {states}, product terms {product_terms}, literals {literals}, area {area}"
            );
        }
        let chosen = match self.baseline {
            None => &merged.controller,
            Some(Baseline::Separate) => &merged.separate,
            Some(Baseline::FirstWithFirst) => &merged.first_with_first,
        };
        Ok((format.render(chosen)?, merged.stats))
    }
}

/// The figures of one machine.
#[derive(Clone, Debug, Serialize)]
struct Synthesised {
    #[serde(flatten)]
    size: Size,
    codes: BTreeMap<String, Bits>,
}

/// Encodes and minimises one KISS2 machine.
pub fn synthesise(
    source: &Source,
    encoding: Encoding,
    seed: u64,
    output: &Output,
) -> Result<(String, impl Serialize + use<>)> {
    let (format, fsm) = (output.format()?, read_kiss2(source)?);
    let logic = fsm.implement(encoding, seed);
    let (controller, codes) = (
        Controller::new(&fsm, &logic),
        fsm.states.values().cloned().zip(logic.states.iter().cloned()).collect(),
    );
    Ok((format.render(&controller)?, Synthesised { size: controller.size, codes }))
}

/// The figures of a PLA.
#[derive(Clone, Debug, Serialize)]
struct Minimised {
    product_terms_before: usize,
    product_terms: usize,
    literals: usize,
    optimal: bool,
}

/// Minimises a PLA.
pub fn minimise(source: &Source) -> Result<(String, impl Serialize + use<>)> {
    let pla = read_pla(source)?;
    let cover = pla.function.minimise(Effort::Thorough);
    let stats = Minimised {
        product_terms_before: pla.function.on_set().len(),
        product_terms: cover.cubes.len(),
        literals: Factored::new(&cover).literals(),
        optimal: cover.is_minimum,
    };
    Ok((write_pla(&cover, &pla.inputs, &pla.outputs), stats))
}
