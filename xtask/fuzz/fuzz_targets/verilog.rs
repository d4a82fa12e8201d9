//! Fuzzes the reader of structural Verilog, with a small cell library for it to instantiate.
#![no_main]

use std::sync::LazyLock;

use bistro_ir::library::Library;

static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
    let text = include_bytes!("../../../testdata/libraries/toy.lib");
    let source = bistro_fuzz::source("toy.lib", text).expect("the sample is plain text");
    let mut library = Library::default();
    bistro_formats::read_liberty(&source, &mut library).expect("the sample is a library");
    library
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    bistro_fuzz::read_netlist("fuzz.v", bytes, &LIBRARY);
});
