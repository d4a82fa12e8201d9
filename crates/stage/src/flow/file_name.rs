//! Tells from a file's name what kind of design it holds.

use std::path::Path;

/// The extensions of the files that `bistro hls` reads.
const BEHAVIOUR_EXTENSIONS: [&str; 4] = ["vhd", "vhdl", "dot", "toml"];

/// A file's extension in lower case. That of `cpu.V.gz` is `v`.
pub(super) fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    match name.trim_end_matches(".gz").rsplit_once('.') {
        Some((_, extension)) => extension.into(),
        None => String::new(),
    }
}

/// Whether a file is named as behaviour, which must be synthesised, and not as a netlist.
pub(super) fn is_behaviour(path: &Path) -> bool {
    BEHAVIOUR_EXTENSIONS.contains(&extension(path).as_str())
}
