//! Fuzzes the reader of Liberty libraries. A library that is accepted must pass the verifier, both
//! alone and under a netlist that instantiates its cells.
#![no_main]

use bistro_ir::{Design, Netlist};

/// A netlist of the cells in `toy.lib`, from which the fuzzer starts.
const NETLIST: &[u8] = include_bytes!("../../../testdata/libraries/toy_divider.v");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(source) = bistro_fuzz::source("fuzz.lib", bytes) else {
        return;
    };
    // A target must not open a file that its input names.
    if source.text().is_ok_and(|text| text.contains("include_file")) {
        return;
    }
    let mut design = Design::new(Netlist::new("empty"));
    if bistro_formats::read_liberty(&source, &mut design.library).is_ok() {
        bistro_fuzz::assert_well_formed(&design);
        bistro_fuzz::read_netlist("toy_divider.v", NETLIST, &design.library);
    }
});
