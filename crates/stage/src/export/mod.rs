//! `bistro write`: writes a design as one file in a chosen format, or as a folder with all that
//! layout and test need.

pub(crate) mod findings;
pub(crate) mod folder;
mod format;

use std::path::{Path, PathBuf};

use bistro_ir::{Design, Result};

pub use format::Format;

use self::findings::Measured;
use crate::command::{output, overwrite};

/// What to write, and where.
#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct Options {
    /// Write one file, in the format of its extension [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The format, where the extension does not tell [default on standard output: verilog]
    #[arg(long, value_enum)]
    pub format: Option<Format>,
    /// Write the design, its testbench, its summary, its IR and its report into this folder
    #[arg(long, value_name = "DIR", conflicts_with_all = ["output", "format"])]
    pub dir: Option<PathBuf>,
}

impl Options {
    /// Fails if the format is unknown, if binary IR would go to a terminal, or if an input would be
    /// overwritten. Call this before reading the input, so that the user need not wait to hear of
    /// the mistake.
    pub fn check(&self) -> Result<()> {
        if self.file_format()? == Format::Ir {
            output::refuse_terminal(self.file_path())?;
        }
        match &self.dir {
            Some(dir) => overwrite::announce_outputs(folder::paths_in(dir)),
            None => overwrite::announce_outputs(&self.output),
        }
        overwrite::check_announced()
    }

    /// Where the single file goes, if no folder is asked for.
    fn file_path(&self) -> &Path {
        output::path_or_standard(self.output.as_deref())
    }

    fn file_format(&self) -> Result<Format> {
        match self.format {
            Some(format) => Ok(format),
            None => Format::of_path(self.file_path()),
        }
    }
}

/// Writes the design, and returns the paths of the files written.
pub fn export(design: &Design, options: &Options) -> Result<Vec<PathBuf>> {
    if let Some(dir) = &options.dir {
        let measured = Measured::by_itself(design)?;
        return Ok(folder::write(dir, design, measured, "write")?.paths);
    }
    let path = options.file_path();
    output::write_file(path, &options.file_format()?.render(design)?)?;
    Ok(vec![path.to_owned()])
}
