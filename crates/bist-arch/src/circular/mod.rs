//! Circular self-test, as in sections 2.2 and 2.3 of Avra, *Synthesis Techniques for Built-In
//! Self-Testable Designs*: every flip-flop adds the one before it to what it captures.
//!
//! She leaves the inputs and outputs to a tester. Here an LFSR stands in for the inputs, which also
//! keeps the ring out of short cycles of states, and further stages of the ring take the outputs.

mod hardware;
mod run;

use bistro_ir::plan::{Circular, Level, Line, Method, Phase, Scan, Session};
use bistro_ir::{Design, Error, Result};
use bistro_sim::circular::{CircularTest, Trace};
use bistro_sim::search::{DEFAULT_EFFORT, Proof};
use bistro_sim::{Instructions, Patterns};
use serde::Serialize;

use crate::{Options, Stats};

/// What becomes of the faults in a ring.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RingStats {
    /// The fault coverage that is left in the final signature.
    pub signature_coverage: f64,
    /// The detected faults that were followed to find it and the error loss. A large design has a sample.
    pub followed: usize,
    /// The length of the cycle of states that the run falls into, if it does from every seed tried.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub state_cycle: Option<usize>,
}

pub(crate) fn insert(design: &mut Design, options: &Options) -> Result<Stats> {
    check(design, options)?;
    let inputs = hardware::build(design, options)?;
    let test = CircularTest::new(design, &inputs)?;
    let (mut trace, state_cycle) = run::choose_seed(design, &test, options)?;
    let session = |trace: &Trace| session(design, &inputs, trace);
    let fate = run::choose_stop(design, &test, &mut trace, session)?;
    let (session, coverage) = (session(&trace), test.grade(&trace, Instructions::Auto));
    design.add_self_test(vec![session]);

    let verdicts =
        options.prove.then(|| test.capture().circuit().classify(&coverage, DEFAULT_EFFORT));
    Ok(Stats {
        faults: coverage.faults(),
        detected: coverage.detected(),
        fault_coverage: coverage.fault_coverage(),
        hardest_faults: coverage.hardest(
            design,
            (test.capture().faults(), bistro_sim::Model::Stuck),
            verdicts.as_deref().unwrap_or_default(),
        ),
        proof: verdicts.map(|verdicts| Proof::new(&coverage, &verdicts)),
        ring: Some(RingStats {
            signature_coverage: fate.signature_coverage(&coverage),
            followed: fate.followed,
            state_cycle,
        }),
        error_loss: fate.error_loss,
        patterns: coverage.patterns(),
        signature: trace.state(trace.count()).to_hex(),
        coverage_curve: coverage.curve(),
        ..Stats::default()
    })
}

fn check(design: &Design, options: &Options) -> Result<()> {
    if options.double_capture || options.reseed {
        return Err(
            Error::usage("--double-capture and --reseed are for STUMPS").remedy("leave them out")
        );
    }
    if !design.plan.scan_tests.is_empty() {
        return Err(Error::new(
            "a ring would change the chains that the design's patterns were made for",
        )
        .remedy("put `bistro atpg` after `bistro bist circular`"));
    }
    let Some(scan) = &design.plan.scan else {
        return match design.flip_flops().count() {
            0 => Ok(()),
            count => Err(Error::new(format!(
                "a ring needs scan chains, and the {count} flip-flops are in none"
            ))
            .remedy("put `bistro scan --order bsd` before `bistro bist circular`")),
        };
    };
    if scan.unscanned.is_some() {
        return Err(Error::new("a ring takes every flip-flop, and the design has partial scan")
            .remedy("leave out --select"));
    }
    let users = scan.domains.iter().filter(|domain| !domain.ungated).count();
    if users > 1 || scan.domains.len() > 1 && scan.domains.iter().any(|domain| domain.switched) {
        let names = Vec::from_iter(scan.domains.iter().map(|domain| domain.name.as_str()));
        return Err(Error::new(format!(
            "a ring takes one clock domain, and the design has these: {}",
            names.join(", ")
        ))
        .remedy("use `bistro bist stumps`"));
    }
    if scan.misr.is_none() && users > 0 {
        tracing::warn!(
            "the chains are not ordered for a ring, so errors may be lost; use `bistro scan --order bsd`"
        );
    }
    Ok(())
}

/// Seed in, run, signature out.
fn session(design: &Design, inputs: &[Line], trace: &Trace) -> Session {
    let scan = design.plan.scan.clone().unwrap_or_default();
    let (seed, signature, cycles) =
        (trace.state(0), trace.state(trace.count()), trace.count() as u64);
    let shift = |name: &str, bits: &[bool]| {
        let mut phase =
            Phase::new(name, mode(&scan, true), scan.longest_chain() as u64, Vec::new());
        phase.drive = scan.load(bits);
        phase
    };
    let mut unload = shift("unload the signature", &vec![false; seed.len()]);
    unload.observe = scan.unload(&signature);
    let phases = vec![
        shift("load the seed", &seed),
        Phase::new("run", mode(&scan, false), cycles, Vec::new()),
        unload,
    ];
    Session::new(
        "circular",
        phases,
        Method::Circular(Circular::new(inputs.to_vec(), seed, cycles, signature)),
    )
}

fn mode(scan: &Scan, shifting: bool) -> Vec<Level> {
    let levels = [(scan.test_mode, true), (scan.enable, shifting), (scan.misr, !shifting)];
    levels.into_iter().filter_map(|(line, high)| Some(Level::new(line?.pin, high))).collect()
}
