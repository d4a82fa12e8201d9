//! Fuzzes the reader of test plan files. The plan is not applied to a design, because that would
//! open the vector files that the plan names.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(source) = bistro_fuzz::source("fuzz.tpf", bytes) {
        let _plan_or_error = bistro_formats::tpf::read_tpf(&source);
    }
});
