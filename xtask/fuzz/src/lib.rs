//! What the fuzz targets share: how bytes become an input file, and what a reader must guarantee.
//!
//! Each target in `fuzz_targets/` gives libFuzzer's bytes to one of Bistro's readers. A reader may
//! refuse the bytes with an error. It must not panic, hang or use up the memory, and a design that
//! it accepts must pass the verifier.
//!
//! No target starts another program, and no target opens a file that its input names.

pub mod ir_file;

use std::io::Write;
use std::path::Path;

use bistro_formats::{ReadOptions, Source};
use bistro_ir::Design;
use bistro_ir::library::Library;
use tempfile::NamedTempFile;

/// The width of a word in high-level synthesis. Narrow words keep the multipliers small, so that
/// the time goes into the readers and not into building gates.
const WORD_BITS: u8 = 4;

/// The most rounds of a loop that high-level synthesis unrolls, kept low for the same reason.
const UNROLLED_ROUNDS: usize = 8;

/// Treats the bytes as the contents of a file with this name, whose extension suggests the format.
/// Returns `None` if the bytes look gzipped but cannot be expanded.
pub fn source(file_name: &str, bytes: &[u8]) -> Option<Source> {
    Source::new(Some(Path::new(file_name)), bytes.to_vec()).ok()
}

/// Writes the bytes to a temporary file, for a reader that only takes a path.
pub fn scratch_file(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().expect("the temporary folder is writable");
    file.write_all(bytes).expect("the temporary folder has room");
    file
}

/// Panics unless the design passes the verifier.
pub fn assert_well_formed(design: &Design) {
    if let Err(error) = design.verify() {
        panic!("a reader accepted a design that fails verification: {error}");
    }
}

/// Reads a netlist that may instantiate the cells of `library`, and verifies it if it is accepted.
pub fn read_netlist(file_name: &str, bytes: &[u8], library: &Library) -> Option<Design> {
    let mut options = ReadOptions::default();
    options.library = library.clone();
    // Only Yosys follows an `include`, so with synthesis off the reader opens no other file.
    options.synthesise = false;

    let design = bistro_formats::read(&source(file_name, bytes)?, &options).ok()?;
    assert_well_formed(&design);
    Some(design)
}

/// Reads a netlist of generic gates, and verifies it if it is accepted.
pub fn read_generic_netlist(file_name: &str, bytes: &[u8]) -> Option<Design> {
    read_netlist(file_name, bytes, &Library::default())
}

/// Returns the options under which high-level synthesis is quickest.
pub fn quick_synthesis() -> bistro_hls_core::Options {
    let mut options = bistro_hls_core::Options::default();
    options.width = Some(WORD_BITS);
    options.unroll = UNROLLED_ROUNDS;
    options.effort = 0;
    options
}

/// Synthesises a behavioural description, and verifies the design if the description is accepted.
pub fn synthesise(file_name: &str, bytes: &[u8], options: &bistro_hls_core::Options) {
    let Some(source) = source(file_name, bytes) else {
        return;
    };
    if let Ok((design, _stats)) = bistro_hls_core::synthesise(&source, options) {
        assert_well_formed(&design);
    }
}
