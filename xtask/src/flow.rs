//! `cargo xtask flow`: the main job on every design in some folders.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Result, workspace};

const EXTENSIONS: [&str; 6] = ["bench", "blif", "aig", "aag", "v", "sv"];

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Designs, or folders to search for them
    #[arg(required = true)]
    paths: Vec<PathBuf>,
    /// The folder that gets a folder of results for each design
    #[arg(long, default_value = "out")]
    dir: PathBuf,
    /// More arguments for `bistro flow`
    #[arg(last = true)]
    rest: Vec<OsString>,
}

/// One failure does not stop the rest.
pub(crate) fn run(args: &Args) -> Result {
    let mut designs = Vec::new();
    for path in &args.paths {
        let folder = if path.is_dir() { path } else { path.parent().unwrap_or(path) };
        find(path, folder, &mut designs).map_err(|error| format!("{}: {error}", path.display()))?;
    }
    if designs.is_empty() {
        return Err(
            format!("there are no designs there; they end in .{}", EXTENSIONS.join(", .")).into()
        );
    }
    let bistro = workspace::build()?;
    let fails = |(design, name): &&(PathBuf, PathBuf)| {
        let mut flow = Command::new(&bistro);
        flow.args(["flow", "--quiet"])
            .arg(design)
            .arg("--dir")
            .arg(args.dir.join(name))
            .args(&args.rest);
        workspace::run(&mut flow).inspect_err(|_| println!("{}: failed", design.display())).is_err()
    };
    match designs.iter().filter(fails).count() {
        0 => Ok(()),
        failed => Err(format!("{failed} of {} designs failed", designs.len()).into()),
    }
}

/// Collects each design with its path below `top`, which names its results.
fn find(path: &Path, top: &Path, designs: &mut Vec<(PathBuf, PathBuf)>) -> std::io::Result<()> {
    if path.metadata()?.is_dir() {
        let mut entries: Vec<PathBuf> =
            path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<_>>()?;
        entries.sort();
        return entries.iter().try_for_each(|entry| find(entry, top, designs));
    }
    let name = path.to_string_lossy();
    if name
        .trim_end_matches(".gz")
        .rsplit_once('.')
        .is_some_and(|(_, end)| EXTENSIONS.contains(&end))
    {
        designs.push((path.to_owned(), path.strip_prefix(top).unwrap_or(path).to_owned()));
    }
    Ok(())
}
