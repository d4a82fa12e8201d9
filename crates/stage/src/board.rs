//! What `bistro tap board` does: writes the tests of chips that share rings.

use std::path::PathBuf;
use std::process::ExitCode;

use bistro_ir::{Design, Error, Result};
use serde_json::json;

use crate::CommonArgs;
use crate::output::{self, cannot_write};

/// The chips of a board. The input and the further chips are its first ring, from TDI to TDO.
#[derive(Clone, Debug, clap::Args)]
#[non_exhaustive]
pub struct BoardArgs {
    #[command(flatten)]
    common: CommonArgs,
    /// The further chips of the first ring, towards TDO
    #[arg(value_name = "CHIP")]
    chips: Vec<PathBuf>,
    /// The chips of another ring, from TDI to TDO. May be repeated
    #[arg(long, value_name = "CHIP,CHIP...")]
    ring: Vec<String>,
    /// The folder for ring1.svf, ring2.svf and so on [default: standard output, for one ring]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// The fewest cycles of any system clock in one of TCK; a higher ratio shortens the waits
    #[arg(long, value_name = "N", default_value_t = 1.0, value_parser = ratio)]
    clock_ratio: f64,
}

fn ratio(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|ratio| (1.0..=1e9).contains(ratio))
        .ok_or("expected a number from 1 up; slow TCK down for a slow clock")
}

impl BoardArgs {
    /// Runs the command.
    pub fn run(&self) -> ExitCode {
        self.common.run("tap", || {
            if self.dir.is_none() && !self.ring.is_empty() {
                return Err(Error::usage("several rings need a file each").remedy("give --dir"));
            }
            let mut rings = vec![self.common.load_ring(&self.chips)?];
            for ring in &self.ring {
                rings.push(
                    ring.split(',')
                        .map(|path| self.common.read.load_unrecorded(Some(path.as_ref())))
                        .collect::<Result<_>>()?,
                );
            }
            let render = |ring: &Vec<Design>| {
                bistro_formats::write_svf(&Vec::from_iter(ring), self.clock_ratio)
            };
            let texts = rings.iter().map(render).collect::<Result<Vec<_>>>()?;
            let stats =
                json!({ "rings": rings.len(), "chips": rings.iter().map(Vec::len).sum::<usize>() });
            let Some(dir) = &self.dir else { return self.common.deliver(None, &texts[0], &stats) };
            std::fs::create_dir_all(dir).map_err(|error| cannot_write(dir, &error))?;
            let paths = Vec::from_iter(
                (1..=texts.len()).map(|number| dir.join(format!("ring{number}.svf"))),
            );
            output::write_files(
                paths.iter().zip(&texts).map(|(path, text)| (path.as_path(), text.as_bytes())),
            )?;
            self.common.report(&stats)
        })
    }
}
