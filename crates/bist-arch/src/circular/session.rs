//! What a tester does at the pins to run a circular self-test.

use bistro_ir::Design;
use bistro_ir::plan::{Circular, Level, Line, Method, Phase, Scan, Session};
use bistro_sim::Patterns;
use bistro_sim::circular::Trace;

/// The session that shifts in the first state of `trace`, runs, and shifts out the last state.
/// `inputs` are the isolated inputs.
pub(super) fn session(design: &Design, inputs: &[Line], trace: &Trace) -> Session {
    let scan = design.plan.scan.clone().unwrap_or_default();
    let seed = trace.state(0);
    let signature = trace.state(trace.count());
    let cycles = trace.count() as u64;

    let load = shift_in(&scan, "load the seed", &seed);
    let run = Phase::new("run", control_levels(&scan, false), cycles, Vec::new());
    let mut unload = shift_in(&scan, "unload the signature", &vec![false; seed.len()]);
    unload.observe = scan.unload(&signature);

    let test = Circular::new(inputs.to_vec(), seed, cycles, signature);
    Session::new("circular", vec![load, run, unload], Method::Circular(test))
}

/// A phase that leaves `bits` in the scan cells.
fn shift_in(scan: &Scan, name: &str, bits: &[bool]) -> Phase {
    let shifts = scan.longest_chain() as u64;
    let mut phase = Phase::new(name, control_levels(scan, true), shifts, Vec::new());
    phase.drive = scan.load(bits);
    phase
}

/// The levels of the scan controls, while the chains shift or while the test runs.
fn control_levels(scan: &Scan, shifting: bool) -> Vec<Level> {
    let levels = [(scan.test_mode, true), (scan.enable, shifting), (scan.misr, !shifting)];
    levels.into_iter().filter_map(|(line, high)| Some(Level::new(line?.pin, high))).collect()
}
