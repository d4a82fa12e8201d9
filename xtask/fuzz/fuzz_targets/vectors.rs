//! Fuzzes the reader of the vector files that `bistro sim --vectors` takes.
#![no_main]

use bistro_sim::Vectors;

/// The bits of a pattern, as many as in `testdata/plans/demo_both.vec`.
const WIDTH: usize = 8;

/// The places of two clock inputs, whose columns a line may have or leave out.
const CLOCK_COLUMNS: [usize; 2] = [0, 3];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(source) = bistro_fuzz::source("fuzz.vec", bytes)
        && let Ok(text) = source.text()
    {
        let _vectors_or_error = Vectors::parse(&text, WIDTH, &CLOCK_COLUMNS);
    }
});
