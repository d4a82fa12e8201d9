//! Each error has the kind that tells a program what sort of thing went wrong.

use bistro_formats::{Source, read_liberty, read_sdc, write_bench, write_rtl_vhdl, write_scan_def};
use bistro_ir::ErrorKind::{Invalid, Io, Limit, StageOrder, Syntax, Unsupported};
use bistro_ir::library::Library;

use crate::reading::{read_design, source};

#[test]
fn a_bad_netlist_gets_an_error_of_the_right_kind() {
    let cases = [
        (Syntax, "x.bench", "INPUT(a)\ny = AND(a, a"),
        (Invalid, "x.bench", "INPUT(a)\ny = NOT(a)\ny = BUFF(a)"),
        (Unsupported, "x.bench", "INPUT(a)\nq = DFFRSE(a, a, gnd, gnd, gnd)"),
        (Syntax, "x.blif", ".inputs a\n.latch a"),
        (Invalid, "x.blif", ".model m\n.inputs a\n.subckt m a=a"),
        (Unsupported, "x.blif", ".search other.blif"),
        (Syntax, "x.aag", "aag 1 1 0 0 0"),
        (Invalid, "x.aag", "aag 2 1 0 1 0\n2\n4"),
        (Unsupported, "x.aag", "aag 1 1 0 0 0 0 1\n2\n2"),
        (Limit, "x.aag", "aag 4000000000 4000000000 0 0 0"),
        (Syntax, "x.v", "module m (input a);\nnot (y, a)\nendmodule"),
        (Invalid, "x.v", "module m (input a);\nINVX1 u (.A(a));\nendmodule"),
        (Unsupported, "x.v", "module m (input a, output y);\nassign y = a + 1;\nendmodule"),
        (Limit, "x.v", "module m (input [2000000000:0] a);\nendmodule"),
        (Syntax, "x.kiss2", ".i 1\n.o 1\n0 a b"),
        (Invalid, "x.kiss2", ".i 1\n.o 1\n- a a 1\n1 a b 1"),
        (Unsupported, "x.pla", ".mv 3 1 4 2"),
        (Limit, "x.pla", ".i 99999"),
        (Unsupported, "x.txt", "Dear reader,"),
    ];
    for (kind, name, text) in cases {
        let error = read_design(name, text).unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        assert_eq!(error.file(), Some(name), "{error}");
    }
}

#[test]
fn a_bad_library_gets_an_error_of_the_right_kind() {
    let cases = [
        (Syntax, "cell (c) { area 3; }".to_owned()),
        (Invalid, "cell (c) { pin (A) { } }".to_owned()),
        (Io, "include_file (more.lib);".to_owned()),
        (Limit, "a () {".repeat(500)),
    ];
    for (kind, body) in cases {
        let file = source("x.lib", format!("library (l) {{ {body} }}")).unwrap();
        let error = read_liberty(&file, &mut Library::default()).unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
    }
}

#[test]
fn bad_constraints_get_an_error_of_the_right_kind() {
    let design = read_design("x.bench", "INPUT(a)\nOUTPUT(a)").unwrap();
    let cases = [
        (Syntax, "create_clock -period {10".to_owned()),
        (Invalid, "create_clock -period 10 [get_ports missing]".to_owned()),
        (Limit, "[".repeat(500)),
    ];
    for (kind, text) in cases {
        let error = read_sdc(&source("x.sdc", text).unwrap(), &design).unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
    }
}

#[test]
fn a_missing_file_is_an_io_error() {
    let folder = tempfile::tempdir().unwrap();
    assert_eq!(Source::open(&folder.path().join("missing.v")).unwrap_err().kind(), Io);
}

#[test]
fn a_writer_tells_a_missing_stage_from_a_design_that_its_format_cannot_hold() {
    let latch = read_design("x.blif", ".inputs d g\n.outputs q\n.latch d q ah g").unwrap();
    assert_eq!(write_bench(&latch).unwrap_err().kind(), Unsupported);
    assert_eq!(write_scan_def(&latch).unwrap_err().kind(), StageOrder);
    assert_eq!(write_rtl_vhdl(&latch).unwrap_err().kind(), StageOrder);
}
