//! Reading `.bench`, BLIF and AIGER. The snapshots hold the dumps and the messages.

use insta::assert_snapshot;

use crate::reading::{errors, outcome};

#[test]
fn bench_is_read_gate_for_gate() {
    assert_snapshot!(outcome(
        "odd.bench",
        "input(1)\nINPUT(a.b)\nOUTPUT(1)\nOUTPUT(y)\nOUTPUT(y)\n\
         y = nand(1, 1, q)\nq = DFF(t)\nt = LUT 0x6 (b, m)\nb = BUF(a.b)\n\
         m = LUT 0xe8 (1, b, vdd)\ndead = NOT(nowhere)"
    ));
}

#[test]
fn bench_mistakes_name_their_line() {
    assert_snapshot!(errors(
        "x.bench",
        &[
            "",
            "INPUT(a)\nOUTPUT(y)\ny = AND(a, b)",
            "INPUT(a)\ny = NOT(a)\ny = BUFF(a)",
            "INPUT(a)\ny = NOT(a, a)",
            "INPUT(a)\ny = MAYBE(a)",
            "INPUT(a)\ny = AND(a, a\nz = NOT(a)",
            "INPUT(a)\nINPUT(a)",
            "INPUT(a)\ny = LUT 0xf0 (a)",
        ]
    ));
}

#[test]
fn blif_takes_latches_covers_and_subcircuits() {
    assert_snapshot!(outcome(
        "odd.blif",
        ".model top\n.inputs a \\\n b\n.inputs c\n.outputs y z\n.wire_load_slope 0.2\n\
         .latch y p 1\n.latch p q 3\n.latch q z fe c 0\n\
         .subckt half x=a y=b s=s\n.names s q y\n10 0\n01 0\n\
         .exdc\n.names a y\n1 1\n.end\n\
         .model half\n.inputs x y\n.outputs s\n.names x y s\n10 1\n"
    ));
}

#[test]
fn blif_mistakes_name_their_line() {
    assert_snapshot!(errors(
        "x.blif",
        &[
            ".inputs a\n.outputs y\n.names a y\n11 1",
            ".inputs a\n.outputs y\n.names a y\n1 1\n0 0",
            ".inputs a\n.outputs y\n.latch a y 7",
            ".inputs a\n.outputs y\n.subckt missing x=a y=y",
            ".model m\n.inputs a\n.subckt m a=a",
            ".inputs a\n.outputs y\n.end",
        ]
    ));
}

#[test]
fn both_forms_of_aiger_read_alike() {
    let symbols = "i0 go\nl0 on\no0 stop\nc\nanything";
    let ascii = outcome("t.aag", format!("aag 3 1 1 1 1\n2\n4 7 1\n6\n6 5 2\n{symbols}"));
    assert_eq!(outcome("t.aig", format!("aig 3 1 1 1 1\n7 1\n6\n\x01\x03{symbols}")), ascii);
    assert_snapshot!(ascii);
}

#[test]
fn aiger_mistakes_are_refused_before_memory_is_spent() {
    assert_snapshot!(errors(
        "x.aag",
        &[
            "aig 4000000000 4000000000 0 0 0\n",
            "aig 3 2 0 1 1\n6\n",
            "aag 2 1 0 1 0\n2\n4\n",
            "aag 1 2 0 0 0\n2\n2\n",
            "aag 1 1 0 0 0 0 1\n2\n2\n",
        ]
    ));
}
