//! Circular self-test, as in sections 2.2 and 2.3 of Avra, *Synthesis Techniques for Built-In
//! Self-Testable Designs*.
//!
//! All flip-flops are joined in one loop, the circular BIST path. During the test each flip-flop
//! captures the XOR of its normal data and the flip-flop before it. So the state of the path is
//! both the next pattern and the signature so far.
//!
//! Avra leaves the inputs and the outputs to a tester. Here a PRPG drives the inputs, which also
//! keeps the path out of short cycles of states, and added stages of the path take in the outputs.

mod checks;
mod hardware;
mod run;
mod session;

use bistro_ir::{Design, Result};
use bistro_sim::circular::CircularTest;
use bistro_sim::search::DEFAULT_EFFORT;
use bistro_sim::{Classes, Instructions, Model, Patterns};

use crate::options::Options;
use crate::stats::{RingStats, Stats};

/// Adds a circular self-test: builds the hardware, chooses the seed and the length, and grades it.
pub(crate) fn insert(design: &mut Design, options: &Options) -> Result<Stats> {
    checks::require_ready(design, options)?;
    let inputs = hardware::build(design, options)?;

    let test = CircularTest::new(design, &inputs)?;
    let mut trace = run::choose_seed(design, &test, options)?;
    let state_cycle = trace.period();
    if let Some(states) = state_cycle {
        tracing::warn!(
            "the circular BIST path falls into a cycle of {states} states, so it makes no new \
             patterns after that"
        );
    }
    let survival = run::choose_last_cycle(design, &test, &inputs, &mut trace)?;
    let session = session::session(design, &inputs, &trace);
    design.add_self_test(vec![session]);

    let coverage = test.grade(&trace, Instructions::Auto);
    let classes = if options.prove {
        test.capture().classify(design, &coverage, DEFAULT_EFFORT)?
    } else {
        Classes::unproved(&coverage)
    };
    let faults = test.capture().faults();
    let hardest_faults = classes.hardest(design, (faults, Model::Stuck), &coverage);
    Ok(Stats {
        proof: options.prove.then(|| classes.proof()),
        possibly_detected: Some(survival.possibly_detected(&coverage)),
        ring: Some(RingStats {
            signature_coverage: survival.signature_coverage(&coverage),
            followed: survival.followed,
            state_cycle,
        }),
        error_loss: survival.error_loss,
        signature: trace.state(trace.count()).to_hex(),
        hardest_faults,
        ..Stats::of_coverage(&coverage)
    })
}
