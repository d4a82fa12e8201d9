//! What a tester does at the pins to run the sessions of a STUMPS self-test.

use bistro_ir::Bits;
use bistro_ir::plan::{Level, Line, Phase, Stream};

use super::sequencer::{Sequencer, Verdict};

/// The pseudo-random session: reset the sequencer, start it, and wait for the verdict.
///
/// The verdict is compared in the cycle before it is due, when it is due, and a cycle later. So the
/// session also fails if the sequencer ends early or does not hold its verdict.
pub(super) fn of_random_session(sequencer: &Sequencer, verdict: Verdict) -> Vec<Phase> {
    let start = [sequencer.start];
    let outputs = [verdict.done, verdict.pass];
    vec![
        Phase::new("reset", levels(&start, false), 1, levels(&outputs, false)),
        Phase::new("run", levels(&start, true), sequencer.cycles - 1, levels(&outputs, false)),
        Phase::new("finish", Vec::new(), 1, levels(&outputs, true)),
        Phase::new("hold", Vec::new(), 1, levels(&outputs, true)),
    ]
}

/// The reseeded session: load each seed and run from it, and then read one verdict on them all.
/// `loads` gives, for each seed, the bits that a tester shifts in.
pub(super) fn of_reseeded_session(
    sequencer: &Sequencer,
    verdict: Verdict,
    loads: impl Iterator<Item = Bits>,
) -> Vec<Phase> {
    let Some(reseeding) = &sequencer.reseeding else { return Vec::new() };
    let start = sequencer.start;
    let outputs = [verdict.done, verdict.pass];

    let idle = levels(&[start, reseeding.mode], false);
    let mut phases = vec![Phase::new("reset", idle, 1, levels(&outputs, false))];
    for (number, bits) in (1..).zip(loads) {
        let loading = vec![Level::new(start.pin, false), Level::new(reseeding.mode.pin, true)];
        let mut load =
            Phase::new(format!("load seed {number}"), loading, bits.len() as u64, Vec::new());
        load.drive.push(Stream { pin: reseeding.seed.pin, bits });
        phases.push(load);

        let running = levels(&[start], true);
        let done = levels(&[verdict.done], true);
        phases.push(Phase::new(format!("run seed {number}"), running, reseeding.cycles, done));
    }
    phases.push(Phase::new("hold", Vec::new(), 1, levels(&outputs, true)));
    phases
}

/// The pins of these lines, all at one level.
fn levels(lines: &[Line], high: bool) -> Vec<Level> {
    lines.iter().map(|line| Level::new(line.pin, high)).collect()
}
