//! Grades all the sessions of a design's test plan against one fault list.
//!
//! The sessions are taken in the order of the schedule, and their patterns are numbered straight
//! through. The first session supplies the fault list, and the logic on which faults are proved
//! redundant. Before a session is graded, its hardware must be found to give the planned responses.

use std::collections::BTreeMap;

use bistro_ir::plan::{Circular, Method, Session, Stumps};
use bistro_ir::{Bits, Design, Error, Result};

use super::fault_list::FaultMatch;
use super::options::Options;
use super::outcome::Outcome;
use crate::capture::{Capture, Listing};
use crate::faults::{Coverage, Model};
use crate::lanes::Instructions;
use crate::search::DEFAULT_EFFORT;
use crate::self_test::SelfTest;
use crate::self_test::circular::{CircularTest, Trace};
use crate::sequential::{
    from_plan_file, record_outputs, require_scan_cells_clocked, session_clocks, simulate_session,
};

/// Grades every session. It returns `None` if the plan has no sessions.
pub(crate) fn grade(
    design: &Design,
    options: &Options,
    listing: Listing,
) -> Result<Option<Outcome>> {
    let mut sessions = design.plan.scheduled_sessions().into_iter().flatten().flatten();
    let Some(first) = sessions.next() else { return Ok(None) };
    let first = CheckedSession::new(design, first, options, listing)?;
    let common = first.capture();

    let mut totals = Totals::new(common);
    totals.add(design, &first, options)?;
    for session in sessions {
        totals.add(design, &CheckedSession::new(design, session, options, listing)?, options)?;
    }

    let Totals { detected, seen, error_loss, signatures, .. } = totals;
    let proved = options.prove.then(|| common.classify(design, &detected, DEFAULT_EFFORT));
    let mut outcome =
        Outcome::classified(options.model, common.faults(), detected, proved.transpose()?);
    if totals.has_cycle_simulation {
        outcome = outcome.with_possibly_detected(&totals.possibly_detected);
        outcome.stats.seen = Some(seen.detected());
    }
    outcome.stats.error_loss = error_loss;
    outcome.stats.signature = first.signature.as_ref().map(|signature| signature.to_hex());
    if design.plan.instruments.len() > 1 {
        outcome.stats.signatures = Some(signatures);
    }
    Ok(Some(outcome))
}

/// What the sessions so far have achieved together.
struct Totals<'a> {
    /// The capture whose faults are the common list.
    common: &'a Capture,
    detected: Coverage,
    /// The faults that showed in some cycle. A fault that a session's model detects is one of them.
    seen: Coverage,
    /// The faults that some session has possibly detected.
    possibly_detected: Vec<usize>,
    /// Whether any session was simulated cycle by cycle. Only then can `seen` exceed `detected`.
    has_cycle_simulation: bool,
    /// The error loss of the first session that has one.
    error_loss: Option<f64>,
    signatures: BTreeMap<String, String>,
}

impl<'a> Totals<'a> {
    fn new(common: &'a Capture) -> Self {
        let detected = Coverage::undetected(common.faults().len(), 0);
        Self {
            common,
            seen: detected.clone(),
            detected,
            possibly_detected: Vec::new(),
            has_cycle_simulation: false,
            error_loss: None,
            signatures: BTreeMap::new(),
        }
    }

    /// Grades one more session.
    fn add(&mut self, design: &Design, checked: &CheckedSession, options: &Options) -> Result<()> {
        let faults = FaultMatch::new(self.common, checked.capture());
        let modelled =
            if options.sequential { None } else { checked.grade_by_model(options.lanes) };
        let detected = if let Some(coverage) = modelled {
            let detected = faults.to_common(&coverage);
            self.seen = self.seen.clone().then(&detected);
            detected
        } else {
            let sites = faults.sites_in_session();
            let detections = simulate_session(design, checked.session, &sites, options.lanes)?;
            self.seen = self.seen.clone().then(&detections.seen);
            self.possibly_detected.extend(detections.possibly_detected());
            self.has_cycle_simulation = true;
            self.error_loss = self.error_loss.or(detections.error_loss);
            detections.in_signature.unwrap_or(detections.seen)
        };
        self.detected = self.detected.clone().then(&detected);

        if let Some(signature) = &checked.signature {
            let name = self.unused_name(&checked.session.name);
            self.signatures.insert(name, signature.to_hex());
        }
        Ok(())
    }

    /// A session's name, followed by `#2`, `#3` and so on if earlier signatures have that name.
    fn unused_name(&self, name: &str) -> String {
        let mut unused = name.to_string();
        let mut number = 1;
        while self.signatures.contains_key(&unused) {
            number += 1;
            unused = format!("{name} #{number}");
        }
        unused
    }
}

/// A session whose hardware gives the responses that the plan expects.
struct CheckedSession<'a> {
    session: &'a Session,
    hardware: Hardware<'a>,
    signature: Option<Bits>,
}

/// The model of a session's hardware.
enum Hardware<'a> {
    Stumps(Box<SelfTest<'a>>),
    Circular(Box<CircularTest>, Trace),
    /// There is no faster model than sequential simulation. The capture only supplies the faults.
    Unmodelled(Box<Capture>),
}

impl<'a> CheckedSession<'a> {
    #[deny(clippy::wildcard_enum_match_arm, reason = "each new method needs a model to be graded")]
    fn new(
        design: &'a Design,
        session: &'a Session,
        options: &Options,
        listing: Listing,
    ) -> Result<Self> {
        match &session.method {
            Method::Stumps(stumps) => Self::stumps(design, session, stumps, options, listing),
            Method::Circular(circular) => {
                require_stuck_at(session, options)?;
                Self::circular(design, session, circular, listing)
            }
            Method::Sequence => {
                require_stuck_at(session, options)?;
                check_streams(design, session)?;
                Ok(Self::unmodelled(session, Capture::isolated(design, &[], listing)?))
            }
            Method::Registers(test) => {
                require_stuck_at(session, options)?;
                check_streams(design, session)?;
                Ok(Self::unmodelled(session, Capture::isolated(design, &test.inputs, listing)?))
            }
            Method::Requested(_) => Err(from_plan_file(session)),
            _ => Err(session.unsupported("grade")),
        }
    }

    fn stumps(
        design: &'a Design,
        session: &'a Session,
        stumps: &'a Stumps,
        options: &Options,
        listing: Listing,
    ) -> Result<Self> {
        require_scan_cells_clocked(design, session)?;
        let test = SelfTest::with_faults(design, stumps, options.model, listing)?;
        let signature = check_signature(test.signature(options.lanes), &stumps.signature)?;
        Ok(Self { session, hardware: Hardware::Stumps(Box::new(test)), signature })
    }

    fn circular(
        design: &Design,
        session: &'a Session,
        circular: &Circular,
        listing: Listing,
    ) -> Result<Self> {
        require_scan_cells_clocked(design, session)?;
        let clocks = session_clocks(design, session)?;
        let test = CircularTest::on_clocks(design, &circular.inputs, clocks, listing)?;
        let cycles = circular.patterns as usize;
        let trace = test.run(std::slice::from_ref(&circular.seed), cycles)?.remove(0);
        let signature = check_signature(trace.state(cycles), &circular.signature)?;
        Ok(Self { session, hardware: Hardware::Circular(Box::new(test), trace), signature })
    }

    fn unmodelled(session: &'a Session, capture: Capture) -> Self {
        Self { session, hardware: Hardware::Unmodelled(Box::new(capture)), signature: None }
    }

    /// The user's logic in the session's mode, with the session's own fault list.
    fn capture(&self) -> &Capture {
        match &self.hardware {
            Hardware::Stumps(test) => test.capture(),
            Hardware::Circular(test, _) => test.capture(),
            Hardware::Unmodelled(capture) => capture,
        }
    }

    /// The coverage of the session's own fault list, if a model gives that without sequential
    /// simulation.
    fn grade_by_model(&self, instructions: Instructions) -> Option<Coverage> {
        match &self.hardware {
            Hardware::Stumps(test) => Some(test.grade(instructions)),
            Hardware::Circular(test, trace) => Some(test.grade(trace, instructions)),
            Hardware::Unmodelled(_) => None,
        }
    }
}

fn require_stuck_at(session: &Session, options: &Options) -> Result<()> {
    if options.model == Model::Stuck {
        return Ok(());
    }
    let cause = format!("session `{}` is graded only for stuck-at faults", session.name);
    Err(Error::usage(cause).remedy("leave out --model"))
}

/// Fails unless the signature that the hardware makes is the planned one. Returns that signature,
/// unless it has no bits.
fn check_signature(made: Bits, planned: &Bits) -> Result<Option<Bits>> {
    if made == *planned {
        return Ok((!made.is_empty()).then_some(made));
    }
    let made = made.to_hex();
    let planned = planned.to_hex();
    Err(Error::check_failed(format!("the self-test fails: its signature is {made}, not {planned}"))
        .remedy("the logic has changed since `bistro bist`; run that stage after the change"))
}

/// Fails unless a good chip shows the streams that a session expects at the pins.
fn check_streams(design: &Design, session: &Session) -> Result<()> {
    let mut simulated = session.clone();
    record_outputs(design, &mut simulated)?;
    for (made, planned) in simulated.phases.iter().zip(&session.phases) {
        if made != planned {
            return Err(Error::check_failed(format!("the test fails in phase `{}`", made.name))
                .remedy("the logic has changed since the test was made; make it again"));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests;
