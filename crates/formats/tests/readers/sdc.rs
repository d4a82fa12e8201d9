//! Reading and writing timing constraints in SDC.

use bistro_formats::{read_sdc, write_sdc};
use bistro_ir::constraints::Scenario;

use crate::reading::{read_design, source};

/// Reads constraints for a module with the ports `clk`, `a[1:0]` and `y`, and writes them again.
fn rewritten(sdc: &str) -> String {
    let verilog = "module m (input clk, input [1:0] a, output y); and (y, a[0], a[1]); endmodule";
    let design = read_design("m.v", verilog).unwrap();
    let constraints = read_sdc(&source("m.sdc", sdc).unwrap(), &design).unwrap();
    write_sdc(&design, &Scenario::new(constraints, Vec::new()), None)
}

#[test]
fn variables_arithmetic_and_lists_are_evaluated() {
    let sdc = "set period 10; # nanoseconds
        create_clock -name core -period $period [get_ports clk]
        set data [lreplace [all_inputs] 0 [lsearch [all_inputs] clk]]
        set_input_delay [expr {$period * 0.25}] -clock core $data";
    assert_eq!(
        rewritten(sdc),
        "create_clock -name {core} -period 10 [get_ports {clk}]\n\
         set_input_delay 2.5 -clock {core} [get_ports {a[1]}]\n\
         set_input_delay 2.5 -clock {core} [get_ports {a[0]}]\n"
    );
}

#[test]
fn the_worse_edge_counts_and_a_minimum_is_ignored() {
    let sdc = "set_load -rise 3 y\nset_load -fall 2 y\nset_load -min 1 y";
    assert_eq!(rewritten(sdc), "set_load 3 [get_ports {y}]\n");
}

#[test]
fn set_units_scales_the_numbers_that_follow() {
    let sdc = "set_units -time ps\nset_input_transition 500 a[0]";
    assert_eq!(rewritten(sdc), "set_input_transition 0.5 [get_ports {a[0]}]\n");
}

#[test]
fn a_command_that_depends_on_an_unknown_one_is_skipped() {
    let sdc = "create_generated_clock -name slow\nset_output_delay 1 -clock slow y\nset_load 2 y";
    assert_eq!(rewritten(sdc), "set_load 2 [get_ports {y}]\n");
}
