//! Measures what the tests of a finished chip achieve, without trusting any stage's figures.
//!
//! The faults are those of the design as it was read. Each is put at its place on the chip, and all
//! the chip's tests are graded on that one list. So a stage cannot raise the coverage by calling
//! some of the user's cells test hardware, and different recipes can be compared fault for fault.
//!
//! A stage may replace some of the user's gates, as circular self-test does where it shares logic.
//! The faults of those gates are not on the chip. They count as detected in the same
//! proportion as the faults of the gates that replace them.

mod sites;

use bistro_ir::{Design, Result};
use serde::Serialize;

use self::sites::Sites;
use crate::capture::{Capture, Listing};
use crate::command::{Options, changes_inputs, grade_sessions, grade_stored_test, stored_tests};
use crate::faults::{Class, Classes, Coverage, Fault, Model, Verdict, percentage};
use crate::search::{DEFAULT_EFFORT, verdicts_in, verdicts_in_any_use};

/// How long to search for proofs of redundancy. A fault with no proof counts against the test
/// coverage, so less effort can only lower that figure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// Give up early on a hard fault, and search only so many faults.
    Bounded,
    /// Search every fault as long as `bistro atpg` would.
    Full,
}

/// The conflicts that SAT may spend on one fault under [`Effort::Bounded`]. Nearly all redundant
/// faults take under a hundred.
const BOUNDED_CONFLICTS: u64 = 10_000;

/// The most missed faults times cells that are searched under [`Effort::Bounded`]. It keeps the
/// search on a large chip with a short test from outlasting the whole flow.
const BOUNDED_WORK: usize = 1 << 31;

/// The faults of the design as it was read, by class.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measurement {
    /// The fault model. It is stuck-at faults, unless the chip has only transition patterns.
    pub model: Model,
    /// The number of collapsed faults.
    pub faults: usize,
    /// The number of [detected](Class::Detected) faults.
    pub detected: usize,
    /// The number of [possibly detected](Class::PossiblyDetected) faults.
    pub possibly_detected: usize,
    /// The number of [redundant](Class::Redundant) faults.
    pub redundant: usize,
    /// The number of [blocked](Class::Blocked) faults.
    pub blocked: usize,
    /// The number of all other faults.
    pub undetected: usize,
    /// Of the undetected faults, the number that were neither proved redundant nor found testable.
    pub aborted: usize,
    /// The number of faults on gates that a stage has replaced. They are included in the classes.
    pub replaced: usize,
    /// The detected faults, as a percentage of all faults.
    pub fault_coverage: f64,
    /// The detected faults, as a percentage of those that are not redundant.
    pub test_coverage: f64,
}

/// Grades all the tests of `chip` on the faults of `original`, the design as it was read.
///
/// With no original, the faults are those of the chip's cells that have the user's role.
///
/// # Errors
/// Of the kind `CheckFailed`, if the chip does not give the responses that its plan expects. Of
/// another kind if a test cannot be graded, such as one from a test plan file.
pub fn measure(chip: &Design, original: Option<&Design>, effort: Effort) -> Result<Measurement> {
    let core = &*chip.core();
    let original = original.unwrap_or(core);
    let model = fault_model(core);
    let faults = Capture::faults_in_normal_mode(original, model)?;
    let sites = Sites::new(original, core, &faults);

    let mut classes = grade(core, model, &sites.on_chip)?;
    let stand_ins = Classes(classes.0.split_off(sites.kept.len()));
    let mut counts = Counts::default();
    let mut missed = Vec::new();
    for ((&index, &on_chip), class) in sites.kept.iter().zip(&sites.on_chip).zip(classes.0) {
        if class == Class::Detected {
            counts.add(class, 1);
        } else {
            missed.push(Missed { in_original: faults[index], on_chip, class });
        }
    }
    Prover::new(original, core, model, effort).classify(&mut missed)?;
    for fault in &missed {
        counts.add(fault.class, 1);
    }

    let replaced = faults.len() - sites.kept.len();
    let replaced_detected = replaced * stand_ins.count(Class::Detected) / stand_ins.0.len().max(1);
    counts.add(Class::Detected, replaced_detected);
    counts.add(Class::Undetected, replaced - replaced_detected);

    Ok(Measurement {
        model,
        faults: faults.len(),
        detected: counts.detected,
        possibly_detected: counts.possibly_detected,
        redundant: counts.redundant,
        blocked: counts.blocked,
        undetected: counts.undetected,
        aborted: counts.aborted,
        replaced,
        fault_coverage: percentage(counts.detected, faults.len()),
        test_coverage: percentage(counts.detected, faults.len() - counts.redundant),
    })
}

fn fault_model(core: &Design) -> Model {
    let has_stuck_at_test =
        !core.plan.sessions.is_empty() || stored_tests(core, Model::Stuck).next().is_some();
    let has_transition_test = stored_tests(core, Model::Transition).next().is_some();
    if has_transition_test && !has_stuck_at_test { Model::Transition } else { Model::Stuck }
}

/// Sorts faults into those that some test of the core detects, possibly detects, or misses.
fn grade(core: &Design, model: Model, faults: &[Fault]) -> Result<Classes> {
    let options = Options { model, ..Options::default() };
    let listing = Listing::Given(faults);
    let mut outcomes = Vec::new();
    outcomes.extend(grade_sessions(core, &options, listing)?);
    for test in stored_tests(core, model) {
        outcomes.push(grade_stored_test(core, test, &options, listing)?);
    }

    let mut classes = Classes::unproved(&Coverage::undetected(faults.len(), 0));
    for outcome in &outcomes {
        for (best, &class) in classes.0.iter_mut().zip(&outcome.classes.0) {
            if class == Class::Detected || *best == Class::Undetected {
                *best = class;
            }
        }
    }
    Ok(classes)
}

/// A fault that no test detects.
struct Missed {
    in_original: Fault,
    on_chip: Fault,
    class: Class,
}

/// Finds which missed faults are redundant, and which are blocked.
struct Prover<'a> {
    original: &'a Design,
    core: &'a Design,
    model: Model,
    conflicts: u64,
    most_faults: usize,
}

impl<'a> Prover<'a> {
    fn new(original: &'a Design, core: &'a Design, model: Model, effort: Effort) -> Self {
        let full =
            Self { original, core, model, conflicts: DEFAULT_EFFORT, most_faults: usize::MAX };
        match effort {
            Effort::Full => full,
            Effort::Bounded => {
                let most_faults = BOUNDED_WORK / original.netlist.cells().len().max(1);
                Self { conflicts: BOUNDED_CONFLICTS, most_faults, ..full }
            }
        }
    }

    fn classify(&self, missed: &mut [Missed]) -> Result<()> {
        let (searched, unsearched) = missed.split_at_mut(missed.len().min(self.most_faults));
        for fault in unsearched.iter_mut().filter(|fault| fault.class == Class::Undetected) {
            fault.class = Class::Aborted;
        }

        let faults: Vec<Fault> = searched.iter().map(|fault| fault.in_original).collect();
        let verdicts = verdicts_in_any_use(self.original, self.model, &faults, self.conflicts)?;
        let mut harmful = Vec::new();
        for (fault, verdict) in searched.iter_mut().zip(verdicts) {
            match (verdict, fault.class) {
                (Verdict::Redundant, _) => fault.class = Class::Redundant,
                (Verdict::Aborted, Class::Undetected) => fault.class = Class::Aborted,
                (Verdict::Testable(_), Class::Undetected) => harmful.push(fault),
                _ => {}
            }
        }
        self.mark_blocked(harmful)
    }

    /// Marks those of these faults that have no test in the core's test mode.
    fn mark_blocked(&self, harmful: Vec<&mut Missed>) -> Result<()> {
        let plan = &self.core.plan;
        let has_test_mode = !plan.sessions.is_empty() || plan.scan.is_some();
        if harmful.is_empty() || !has_test_mode {
            return Ok(());
        }

        let faults: Vec<Fault> = harmful.iter().map(|fault| fault.on_chip).collect();
        let inputs_change = stored_tests(self.core, self.model).any(changes_inputs);
        let capture =
            Capture::by_tester(self.core, self.model, inputs_change, Listing::Given(&faults))?;
        if self.model == Model::Stuck && capture.shows_whole_design(self.core) {
            return Ok(());
        }
        for (fault, verdict) in harmful.into_iter().zip(verdicts_in(&capture, self.conflicts)) {
            if verdict == Verdict::Redundant {
                fault.class = Class::Blocked;
            }
        }
        Ok(())
    }
}

/// The number of faults in each class.
#[derive(Default)]
struct Counts {
    detected: usize,
    possibly_detected: usize,
    redundant: usize,
    blocked: usize,
    undetected: usize,
    /// These are among the undetected faults too.
    aborted: usize,
}

impl Counts {
    fn add(&mut self, class: Class, faults: usize) {
        match class {
            Class::Detected => self.detected += faults,
            Class::PossiblyDetected => self.possibly_detected += faults,
            Class::Redundant => self.redundant += faults,
            Class::Blocked => self.blocked += faults,
            Class::Undetected => self.undetected += faults,
            Class::Aborted => {
                self.undetected += faults;
                self.aborted += faults;
            }
        }
    }
}

#[cfg(test)]
mod tests;
