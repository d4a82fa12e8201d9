//! Reading PLAs and KISS2 state machines. The snapshots hold the dumps and the messages.

use insta::assert_snapshot;

use crate::reading::{errors, outcome};

#[test]
fn a_pla_keeps_its_names_and_its_products() {
    assert_snapshot!(outcome(
        "odd.pla",
        ".i 3\n.o 2\n.ilb a b c\n.ob y z\n.p 2\n1-0|10 # first\n0 1 1\n 1~\n.end\n"
    ));
}

#[test]
fn pla_mistakes_name_their_line() {
    assert_snapshot!(errors(
        "x.pla",
        &[
            "10 1",
            ".i 2\n.o 1\n1x 1",
            ".i 2\n.o 1\n10 1\n1",
            ".i 2\n.o 1\n.ilb a\n10 1",
            ".i 99999\n.o 1",
            ".i 2\n.o 1\n.type fr\n1- 1\n-1 0",
            ".mv 3 1 4 2",
        ]
    ));
}

#[test]
fn kiss2_mistakes_name_their_line() {
    assert_snapshot!(errors(
        "x.kiss2",
        &[
            ".i 1\n.o 1",
            ".i 1\n.o 1\n0 a b",
            ".i 1\n.o 1\n01 a b 1",
            ".i 1\n.o 1\n- a a 1\n1 a b 1",
            ".i 1\n.o 1\n.r z\n- a a 1",
            ".i one\n.o 1\n- a a 1",
        ]
    ));
}
