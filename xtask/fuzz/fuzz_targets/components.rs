//! Fuzzes the reader of component libraries in TOML, by synthesising a fixed graph with each.
#![no_main]

/// A data flow graph that needs a multiplier, an adder and a subtractor.
const GRAPH: &str = "
digraph sample {
    product [label = mul];
    sum [label = add];
    difference [label = sub];
    product -> sum -> difference;
}";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = bistro_fuzz::scratch_file(bytes);
    let mut options = bistro_fuzz::quick_synthesis();
    options.components = Some(file.path().to_owned());
    bistro_fuzz::synthesise("sample.dot", GRAPH.as_bytes(), &options);
});
