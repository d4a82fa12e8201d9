//! `bistro tap board`: writes the tests of the chips on a board, as one SVF file for each JTAG
//! chain.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use bistro_ir::{Design, Error, Result};
use serde_json::json;

use crate::command::{CommonArgs, output};

/// The largest `--clock-ratio`. The bound is only there to refuse absurd values, such as infinity.
const LARGEST_RATIO: f64 = 1e9;

/// The chips of a board. The input and the further chips are its first JTAG chain, from TDI to TDO.
#[derive(Clone, Debug, clap::Args)]
#[non_exhaustive]
pub struct BoardArgs {
    #[command(flatten)]
    common: CommonArgs,
    /// The further chips of the first JTAG chain, towards TDO
    #[arg(value_name = "CHIP")]
    chips: Vec<PathBuf>,
    /// The chips of another JTAG chain, from TDI to TDO. May be repeated
    #[arg(long = "ring", value_name = "CHIP,CHIP...")]
    other_chains: Vec<String>,
    /// The folder for ring1.svf, ring2.svf and so on [default: standard output, for one JTAG chain]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// The fewest cycles of any system clock in one cycle of TCK; a higher ratio shortens the waits
    #[arg(long, value_name = "N", default_value_t = 1.0, value_parser = parse_ratio)]
    clock_ratio: f64,
}

fn parse_ratio(text: &str) -> Result<f64, &'static str> {
    match text.parse() {
        Ok(ratio) if (1.0..=LARGEST_RATIO).contains(&ratio) => Ok(ratio),
        _ => Err("expected a number from 1 up; slow TCK down for a slow clock"),
    }
}

impl BoardArgs {
    /// Runs the command.
    pub fn run(&self) -> ExitCode {
        self.common.run("tap", || self.write_tests())
    }

    fn write_tests(&self) -> Result<()> {
        if self.dir.is_none() && !self.other_chains.is_empty() {
            return Err(Error::usage("several JTAG chains need a file each").remedy("give --dir"));
        }
        let chains = self.load_chains()?;

        let mut svf_texts = Vec::new();
        for chain in &chains {
            let chips: Vec<&Design> = chain.iter().collect();
            svf_texts.push(bistro_formats::write_svf(&chips, self.clock_ratio)?);
        }
        let chips: usize = chains.iter().map(Vec::len).sum();
        let stats = json!({ "rings": chains.len(), "chips": chips });

        let Some(dir) = &self.dir else { return self.common.deliver(None, &svf_texts[0], &stats) };
        output::create_folder(dir)?;
        let paths = (1..).map(|number| dir.join(format!("ring{number}.svf")));
        let files: Vec<(PathBuf, String)> = paths.zip(svf_texts).collect();
        output::write_files(&files)?;
        self.common.report(&stats)
    }

    /// Reads the chips of each JTAG chain, from TDI to TDO.
    fn load_chains(&self) -> Result<Vec<Vec<Design>>> {
        let load_chip = |path| self.common.read.load_unrecorded(Some(Path::new(path)));
        let mut chains = vec![self.common.load_ring(&self.chips)?];
        for list in &self.other_chains {
            chains.push(list.split(',').map(load_chip).collect::<Result<_>>()?);
        }
        Ok(chains)
    }
}
