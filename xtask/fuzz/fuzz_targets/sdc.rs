//! Fuzzes the reader of SDC timing constraints, and the part of Tcl that it interprets.
#![no_main]

use std::sync::LazyLock;

use bistro_ir::Design;

/// A netlist with the ports that `testdata/rtl/logger.sdc` names.
const NETLIST: &str = "
module logger (bus_clk, sensor_clk, reset_n, record, send, sensor, data);
  input bus_clk, sensor_clk, reset_n, record, send;
  input [3:0] sensor;
  output [3:0] data;
  assign data = sensor;
endmodule";

static DESIGN: LazyLock<Design> = LazyLock::new(|| {
    bistro_fuzz::read_generic_netlist("logger.v", NETLIST.as_bytes()).expect("the netlist is valid")
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(source) = bistro_fuzz::source("fuzz.sdc", bytes) else {
        return;
    };
    if let Ok(constraints) = bistro_formats::read_sdc(&source, &DESIGN) {
        let mut design = DESIGN.clone();
        design.constraints = constraints;
        bistro_fuzz::assert_well_formed(&design);
    }
});
