//! Writing netlists and state tables.

use bistro_formats::{read_kiss2, write_bench, write_blif, write_kiss2, write_verilog};
use bistro_logic::encode::Codes;

use crate::reading::{read_design, source};

const TOGGLE: &str = "# toggle\n\nINPUT(enable)\nOUTPUT(q)\n\nd = XOR(enable, q)\nq = DFF(d)\n";

#[test]
fn a_bench_file_comes_back_unchanged_through_blif() {
    let blif = write_blif(&read_design("toggle.bench", TOGGLE).unwrap()).unwrap();
    assert!(blif.contains("\n.latch d q 2\n"), "the clock should stay implied:\n{blif}");
    assert_eq!(write_bench(&read_design("x.blif", blif).unwrap()).unwrap(), TOGGLE);
}

#[test]
fn a_bench_file_comes_back_unchanged_through_verilog() {
    let verilog = write_verilog(&read_design("toggle.bench", TOGGLE).unwrap()).unwrap();
    assert_eq!(write_bench(&read_design("x.v", verilog).unwrap()).unwrap(), TOGGLE);
}

#[test]
fn verilog_renames_an_output_that_repeats_an_input() {
    let verilog = write_verilog(&read_design("m.bench", "INPUT(a)\nOUTPUT(a)").unwrap()).unwrap();
    assert!(verilog.starts_with("module m (a, dft_a_out);"), "{verilog}");
    assert!(verilog.contains("assign dft_a_out = a;"), "{verilog}");
}

#[test]
fn bench_gives_an_output_a_buffer_if_its_net_has_another_name() {
    let verilog = "module m (input a, output y); not (n, a); assign y = n; endmodule";
    let bench = write_bench(&read_design("m.v", verilog).unwrap()).unwrap();
    assert!(bench.ends_with("n = NOT(a)\ny = BUFF(n)\n"), "{bench}");
}

#[test]
fn a_state_table_comes_back_unchanged() {
    let table = ".i 1\n.o 1\n.ilb go\n.p 2\n.s 2\n.r busy\n1 idle busy 0\n- busy * -\n.e\n";
    let fsm = read_kiss2(&source("m.kiss2", table).unwrap()).unwrap();
    assert_eq!(write_kiss2(&fsm, &Codes::in_order(1)), table);
}
