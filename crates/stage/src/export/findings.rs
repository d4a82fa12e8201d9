//! What `bistro write` finds out about a finished chip by itself: the `result` of `summary.json`.
//!
//! Any stage may be somebody else's program, so no stage's figures are used. Coverage, area, timing
//! and the length of the test are all measured again, on the chip and against the design as it was
//! read.

use bistro_ir::program::Program;
use bistro_ir::{Design, ErrorKind, Record, Result};
use bistro_report::Findings;
use bistro_sim::measure::{Effort, Measurement, measure};
use serde_json::{Map, Value};

use crate::command::figures::{self, Figure};
use crate::command::{original, warnings};

/// The keys of a result that are null if the chip's tests cannot be graded.
const COVERAGE_KEYS: [&str; 4] = ["faults", "detected", "fault_coverage", "test_coverage"];

/// The result of a chip, as `summary.json` holds it.
pub(crate) struct Measured {
    result: Map<String, Value>,
}

impl Measured {
    /// Measures a chip against the copy of the original that its IR holds. If the chip does not do
    /// what its plan says, that is only a warning, and the result has no coverage.
    pub(crate) fn by_itself(chip: &Design) -> Result<Self> {
        let original = original::stored(chip)?;
        if original.is_none() && chip.core_plan().has_hardware() {
            tracing::warn!(
                "the IR does not hold the design as it was read, so the faults are those of the \
                 cells that the stages call the user's"
            );
        }
        let coverage = measure(chip, original.as_ref(), effort(chip));
        Ok(Self::new(chip, original.as_ref(), coverage))
    }

    /// Measures a chip against its original.
    ///
    /// # Errors
    /// If the chip does not give the responses that its plan expects.
    pub(crate) fn against(chip: &Design, original: &Design) -> Result<Self> {
        match measure(chip, Some(original), effort(chip)) {
            Err(error) if error.kind() == ErrorKind::CheckFailed => Err(error),
            coverage => Ok(Self::new(chip, Some(original), coverage)),
        }
    }

    fn new(chip: &Design, original: Option<&Design>, coverage: Result<Measurement>) -> Self {
        let mut result = match coverage.map(serde_json::to_value) {
            Ok(Ok(Value::Object(coverage))) => coverage,
            failed => {
                let message = failed.err().map(|error| error.to_string()).unwrap_or_default();
                let cause = message.lines().next().unwrap_or_default();
                tracing::warn!("no coverage is reported: {cause}");
                COVERAGE_KEYS.iter().map(|&key| (key.into(), Value::Null)).collect()
            }
        };

        result.insert("cycles".into(), test_cycles(&chip.core()).into());
        if chip.tap.is_some() {
            result.insert("tck_cycles".into(), Program::of(chip).cycles().into());
        }
        for figure in costs(chip, original) {
            result.insert(figure.key.into(), figure.value.into());
        }
        Self { result }
    }

    /// The result, with every warning that this command has given and no stage has recorded.
    pub(crate) fn into_findings(self, command: &str) -> Findings {
        let mut findings = Findings::default();
        findings.result = self.result;
        let with_command = |warning| format!("{command}: {warning}");
        findings.warnings = warnings::take().into_iter().map(with_command).collect();
        findings
    }
}

/// The full effort if some stage has spent it too, so that the result proves no less than it did.
fn effort(chip: &Design) -> Effort {
    let has_proved = |record: &Record| {
        let is_asked = |option| record.options.get(option) == Some(&Value::Bool(true));
        record.name == "atpg" || is_asked("prove") || is_asked("reseed")
    };
    if chip.history.iter().any(has_proved) { Effort::Full } else { Effort::Bounded }
}

/// The clock cycles of all sessions and stored patterns, at the core's own pins.
fn test_cycles(core: &Design) -> u64 {
    let steps = core.plan.scheduled_sessions();
    let sessions = steps.iter().map(|lanes| Program::of_lanes(core, lanes));
    let scan_tests = core.plan.scan_tests.iter().map(|test| Program::of_scan_test(core, test));
    sessions.chain(scan_tests).map(|program| program.cycles()).fold(0, u64::saturating_add)
}

/// The area before and after, the overhead, and the timing of normal mode.
fn costs(chip: &Design, original: Option<&Design>) -> Vec<Figure> {
    let recorded = |key| chip.history.first()?.stats.get(key)?.as_f64();
    let area = bistro_timing::area(chip);
    let area_before = original.map(bistro_timing::area).or_else(|| recorded("area"));
    let area_before = area_before.unwrap_or(area);
    let overhead = if area_before > 0.0 { 100.0 * (area / area_before - 1.0) } else { 0.0 };

    let mut costs = vec![
        Figure::rounded("area_before", area_before),
        Figure::rounded("area_after", area),
        Figure::rounded("area_overhead", (overhead * 100.0).round() / 100.0),
    ];
    let timing = figures::area_and_timing(chip);

    // A stage that does not run in Bistro's frame has not warned of the timing that it lost.
    let has_warned = |record: &Record| {
        let slack = |key| record.stats.get(key).and_then(Value::as_f64);
        figures::has_lost_slack(slack("slack_before"), slack("slack_after"))
    };
    if !chip.history.iter().any(has_warned) {
        figures::warn_of_lost_slack(recorded("slack"), figures::slack(&timing));
    }
    costs.extend(timing.into_iter().filter(|figure| figure.key != "area"));
    costs
}
