//! Runs Yosys on a script, with a temporary folder for its files.
//!
//! A script cannot quote every path. So the sources are written into the script itself, and the
//! temporary folder has a path that needs no quotes.

use std::io;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use bistro_ir::{Error, Result};
use rustc_hash::FxHashSet;

use super::finding::Finding;
use crate::disk::ScratchFolder;

/// How many of Yosys's warnings are logged as warnings. The rest go to the debug log.
const WARNINGS_SHOWN: usize = 5;

/// The runs of Yosys for one design.
pub(super) struct Yosys<'a> {
    finding: &'a Finding<'a>,
    folder: ScratchFolder,
}

impl<'a> Yosys<'a> {
    pub(super) fn new(finding: &'a Finding) -> Result<Self> {
        let folder = ScratchFolder::within(&plain_temporary_folder(), "bistro-rtl-");
        Ok(Self { finding, folder: folder.map_err(unusable_folder)? })
    }

    /// The path of a file in the temporary folder, as a word of a script.
    pub(super) fn path(&self, name: &str) -> String {
        self.folder.path().join(name).display().to_string()
    }

    /// Writes a file in the temporary folder, and returns its path as a word of a script.
    pub(super) fn write(&self, name: &str, text: &str) -> Result<String> {
        std::fs::write(self.path(name), text).map_err(unusable_folder)?;
        Ok(self.path(name))
    }

    /// Reads a file from the temporary folder.
    pub(super) fn read(&self, name: &str) -> Result<String> {
        let bytes = std::fs::read(self.path(name)).map_err(unusable_folder)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// Runs a script, and returns what Yosys printed.
    pub(super) fn run(&self, script: &str) -> Result<String> {
        let mut command = Command::new("yosys");
        command.args(["-q", "-s", &self.write("script.ys", script)?]).stdin(Stdio::null());
        // The files that Yosys makes for ABC then go with the folder, even if Yosys is killed.
        command.env("TMPDIR", self.folder.path());
        let output = command.output().map_err(|error| self.cannot_start(&error))?;

        let printed =
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        if output.status.success() {
            return Ok(printed);
        }
        let complaint = match printed.lines().find(|line| line.contains("ERROR: ")) {
            Some(line) => line.replacen("ERROR: ", "", 1),
            None => output.status.to_string(),
        };
        Err(Error::outside_tool(format!("Yosys cannot synthesise it: {complaint}")).remedy(
            "correct the design; --top, --source, --include and --define say what belongs to it",
        ))
    }

    fn cannot_start(&self, error: &io::Error) -> Error {
        if error.kind() == io::ErrorKind::NotFound {
            self.finding.to_error(Error::outside_tool).remedy(
                "install Yosys, which synthesises it: `apt install yosys`, `brew install yosys`, \
                 or the OSS CAD Suite",
            )
        } else {
            Error::outside_tool(format!("cannot run Yosys: {error}"))
        }
    }
}

fn unusable_folder(error: io::Error) -> Error {
    Error::io(format!("cannot use a temporary folder for Yosys: {error}"))
        .remedy("set TMPDIR to a writable folder with no space in its path")
}

/// The user's folder for temporary files, or else `/tmp` if its path would need quotes. Yosys
/// passes the path to ABC through a shell, without any.
fn plain_temporary_folder() -> PathBuf {
    let is_plain = |c: char| c.is_alphanumeric() || "/\\:._-+@,".contains(c);
    let folder = std::path::absolute(std::env::temp_dir()).ok();
    let plain = folder.filter(|path| path.to_str().is_some_and(|path| path.chars().all(is_plain)));
    plain.unwrap_or_else(|| "/tmp".into())
}

/// Passes on the warnings among what Yosys printed.
pub(super) fn log_warnings(printed: &str) {
    // The scripts select modules and cells that a design need not have.
    let is_relevant = |line: &&str| line.contains("Warning: ") && !line.contains("did not match");
    let mut seen = FxHashSet::default();
    for line in printed.lines().filter(is_relevant) {
        let warning = line.replacen("Warning: ", "", 1);
        match seen.insert(line) {
            true if seen.len() <= WARNINGS_SHOWN => tracing::warn!("Yosys: {warning}"),
            true => tracing::debug!("Yosys: {warning}"),
            false => {}
        }
    }
    let hidden = seen.len().saturating_sub(WARNINGS_SHOWN);
    if hidden > 0 {
        tracing::warn!("Yosys has {hidden} more warnings, which --verbose shows");
    }
}

/// Returns `text` if a Yosys script takes it as one word, and refuses it otherwise.
pub(super) fn script_word(text: &str) -> Result<&str> {
    if text.is_empty() || text.contains(|c: char| c.is_whitespace() || "\";#".contains(c)) {
        return Err(Error::usage(format!("`{text}` cannot be passed to Yosys"))
            .remedy("use no spaces, quotes, `;` or `#` in it"));
    }
    Ok(text)
}
