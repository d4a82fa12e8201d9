//! The designs that the tests work on: the files in `testdata/ir`, and a small one built here.

use std::io::Read;
use std::path::{Path, PathBuf};

use bistro_ir::plan::{Level, Line, Method, Phase, Session};
use bistro_ir::{Builder, Design, Netlist, Role};

fn folder(version: u32) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../testdata/ir/{version}"))
}

/// The names of the samples of one version.
pub(crate) fn names(version: u32) -> Vec<String> {
    let files = folder(version).read_dir().unwrap();
    let files = files.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> =
        files.filter_map(|file| Some(file.strip_suffix(".ir.gz")?.to_owned())).collect();
    names.sort();
    names
}

/// The bytes of a sample, such as `stumps.ir` or `stumps.json`.
pub(crate) fn bytes(version: u32, file: &str) -> Vec<u8> {
    let packed = std::fs::File::open(folder(version).join(format!("{file}.gz"))).unwrap();
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(packed).read_to_end(&mut bytes).unwrap();
    bytes
}

/// The design in a sample of version 1.
pub(crate) fn open(name: &str) -> Design {
    Design::from_bytes(&bytes(1, &format!("{name}.ir"))).unwrap()
}

/// A design with a test clock and nothing else.
pub(crate) fn clocked() -> Design {
    let mut design = Design::new(Netlist::new("top"));
    let clock = Builder::new(&mut design, Role::Bist, "test").input("clk");
    design.plan.clock = Some(clock.pin);
    design
}

/// Adds the pins `dft_NAME_start` and `dft_NAME_done`, and returns a session that raises the first
/// and expects the second after each of `phases` cycles.
pub(crate) fn session(design: &mut Design, name: &str, phases: &[u64]) -> Session {
    let mut builder = Builder::new(design, Role::Bist, name);
    let start = builder.input(&format!("{name}_start"));
    let done = builder.output(&format!("{name}_done"), start.net);
    let high = |line: Line| vec![Level::new(line.pin, true)];
    let phase = |&cycles: &u64| Phase::new("wait", high(start), cycles, high(done));
    Session::new(name, phases.iter().map(phase).collect(), Method::Sequence)
}
