//! Fuzzes the reader of the vector files that a test plan names, by building a fixed plan whose
//! seeds and expected results both come from the fuzzed file.
#![no_main]

use std::sync::LazyLock;

use bistro_ir::Design;

const PLAN: &str = include_str!("../../../testdata/plans/demo.tpf");

static DESIGN: LazyLock<Design> = LazyLock::new(|| {
    let text = include_bytes!("../../../testdata/plans/demo.v");
    bistro_fuzz::read_generic_netlist("demo.v", text).expect("the sample is a netlist")
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let folder = tempfile::tempdir().expect("the temporary folder is writable");
    let write = |name: &str, contents: &[u8]| {
        let path = folder.path().join(name);
        std::fs::write(&path, contents).expect("the temporary folder has room");
        path
    };

    // The bytes before the first `=` are the seeds, and the bytes after it are the results. With
    // no `=`, every bit of each result is compared with its simulated value.
    let mut halves = bytes.splitn(2, |&byte| byte == b'=');
    write("demo_both.vec", halves.next().unwrap_or_default());
    write("demo_both.res", halves.next().unwrap_or(b"bbbbbbbb"));
    write("demo_adder.vec", b"0110");

    let mut options = bistro_tap_1149::Options::default();
    options.plan = Some(write("demo.tpf", PLAN.as_bytes()));
    options.effort = 0;

    let mut design = DESIGN.clone();
    if bistro_tap_1149::insert_tap(&mut design, &options).is_ok() {
        bistro_fuzz::assert_well_formed(&design);
    }
});
