//! Grades a design's self-tests, once its hardware is found to make the planned signatures.

use bistro_ir::plan::{Method, Session};

use bistro_ir::{Bits, Design, Error, Result};

use super::{Options, Outcome};
use crate::circular::CircularTest;
use crate::search::{DEFAULT_EFFORT, Verdict};
use crate::sequential::{record_outputs, simulate_session};
use crate::{Capture, Coverage, Fault, Instructions, Model, SelfTest};

/// One session's hardware.
enum Hardware<'a> {
    Stumps(Box<SelfTest<'a>>),
    Circular(Box<CircularTest>, crate::circular::Trace),
    /// One that only sequential simulation can grade.
    Clocked(Box<Capture>),
}

impl<'a> Hardware<'a> {
    /// With its signature.
    fn of(design: &'a Design, session: &'a Session, options: &Options) -> Result<(Self, Bits)> {
        let (hardware, made, planned) = match &session.method {
            Method::Stumps(stumps) => {
                let test = SelfTest::new(design, stumps, options.model)?;
                let made = test.signature(options.lanes);
                (Self::Stumps(Box::new(test)), made, &stumps.signature)
            }
            Method::Circular(circular) if options.model == Model::Stuck => {
                let (test, cycles) =
                    (CircularTest::new(design, &circular.inputs)?, circular.patterns as usize);
                let trace = test.run(std::slice::from_ref(&circular.seed), cycles)?.remove(0);
                let made = trace.state(cycles);
                (Self::Circular(Box::new(test), trace), made, &circular.signature)
            }
            Method::Sequence | Method::Registers(_) if options.model == Model::Stuck => {
                let mut played = session.clone();
                record_outputs(design, &mut played)?;
                if let Some((phase, _)) = played
                    .phases
                    .iter()
                    .zip(&session.phases)
                    .find(|(made, planned)| made != planned)
                {
                    return Err(Error::new(format!("the test fails in phase `{}`", phase.name))
                        .remedy("the logic has changed since the test was made; make it again"));
                }
                let capture = if let Method::Registers(test) = &session.method {
                    crate::data_path::capture(design, test)
                } else {
                    Capture::new(design)
                }?;
                return Ok((Self::Clocked(Box::new(capture)), Bits::default()));
            }
            _ => {
                let cause =
                    format!("session `{}` is graded only for stuck-at faults", session.name);
                return Err(Error::usage(cause).remedy("leave out --model"));
            }
        };
        if made != *planned {
            let cause = format!(
                "the self-test fails: its signature is {}, not {}",
                made.to_hex(),
                planned.to_hex()
            );
            return Err(Error::new(cause).remedy(
                "the logic has changed since `bistro bist`; run that stage after the change",
            ));
        }
        Ok((hardware, made))
    }

    fn faults(&self) -> &[Fault] {
        match self {
            Self::Stumps(test) => test.faults(),
            Self::Circular(test, _) => test.capture().faults(),
            Self::Clocked(capture) => capture.faults(),
        }
    }

    /// By a faster way than sequential simulation, if there is one.
    fn grade(&self, instructions: Instructions) -> Option<Coverage> {
        match self {
            Self::Stumps(test) => Some(test.grade(instructions)),
            Self::Circular(test, trace) => Some(test.grade(trace, instructions)),
            Self::Clocked(_) => None,
        }
    }

    fn classify(&self, coverage: &Coverage) -> Vec<Verdict> {
        let capture = match self {
            Self::Stumps(test) => test.capture(),
            Self::Circular(test, _) => test.capture(),
            Self::Clocked(capture) => capture,
        };
        capture.circuit().classify(coverage, DEFAULT_EFFORT)
    }
}

pub(super) fn grade(design: &Design, options: &Options) -> Result<Option<Outcome>> {
    let (mut first, mut detected, mut seen, mut error_loss) = (None, Vec::new(), Vec::new(), None);
    for session in &design.plan.sessions {
        let (hardware, signature) = Hardware::of(design, session, options)?;
        if let Some(coverage) =
            (!options.sequential).then(|| hardware.grade(options.lanes)).flatten()
        {
            detected.push(coverage);
        } else {
            let detections = simulate_session(design, session, hardware.faults(), options.lanes)?;
            detected.extend(detections.in_signature);
            seen.push(detections.seen);
            error_loss = error_loss.or(detections.error_loss);
        }
        first.get_or_insert((hardware, signature));
    }
    let together = |parts: Vec<Coverage>| parts.into_iter().reduce(|all, later| all.then(&later));
    Ok(first.zip(together(detected)).map(|((hardware, signature), coverage)| {
        let verdicts = options.prove.then(|| hardware.classify(&coverage));
        let mut outcome = Outcome::new(options.model, hardware.faults(), coverage, verdicts);
        outcome.stats.signature = (!signature.is_empty()).then(|| signature.to_hex());
        outcome.stats.seen = together(seen).map(|seen| seen.detected());
        outcome.stats.error_loss = error_loss;
        outcome
    }))
}
