//! Tells redundant faults from blocked ones.
//!
//! A fault that has no test in test mode is not always harmless. It may lie in front of a black
//! box, or in logic that a repair has switched off. So such a fault is searched again, in the
//! user's design in normal mode, and is redundant only if it has no test there either.

use bistro_ir::library::StorageKind;
use bistro_ir::{Design, Result};
use bistro_logic::network::{Element, Network, Op, Signal};

use crate::capture::{Capture, black_box_pins, normal_mode};
use crate::faults::{Class, Classes, Coverage, Fault, Model, Verdict};
use crate::lanes::{Instructions, Lanes};
use crate::patterns::RandomPatterns;

/// The random patterns that settle the easy faults before any search.
const RANDOM_PATTERNS: usize = 4 * Lanes::COUNT;

impl Capture {
    /// The class of each of this capture's faults under a test with this coverage. `design` is the
    /// one that the capture was cut from, and `effort` is the number of conflicts that SAT may
    /// spend on one fault.
    pub fn classify(&self, design: &Design, coverage: &Coverage, effort: u64) -> Result<Classes> {
        self.classes(design, coverage, &self.circuit().classify(coverage, effort), effort)
    }

    /// [`Capture::classify`] for a caller that has searched [`Capture::circuit`] already.
    pub fn classes(
        &self,
        design: &Design,
        coverage: &Coverage,
        verdicts: &[Verdict],
        effort: u64,
    ) -> Result<Classes> {
        let mut classes = Classes::from_verdicts(coverage, verdicts);
        let is_whole = self.model() == Model::Stuck && self.shows_whole_design(design);
        // A test point or a repair can give a test to a fault that is redundant in normal mode.
        let widens_test = !design.plan.points.is_empty() || has_repairs(design);
        if is_whole && !widens_test {
            return Ok(classes);
        }

        let mut doubtful = coverage.missed();
        doubtful.retain(|&fault| match classes.0[fault] {
            Class::Redundant => !is_whole,
            class => class == Class::Undetected && widens_test,
        });
        let faults: Vec<Fault> = doubtful.iter().map(|&fault| self.faults()[fault]).collect();
        let in_any_use = verdicts_in_any_use(design, self.model(), &faults, effort)?;
        for (fault, verdict) in doubtful.into_iter().zip(in_any_use) {
            classes.0[fault] = match (verdict, classes.0[fault]) {
                (Verdict::Redundant, _) => Class::Redundant,
                (Verdict::Testable(_), Class::Redundant) => Class::Blocked,
                (Verdict::Aborted, Class::Redundant) => Class::Aborted,
                (_, class) => class,
            };
        }
        Ok(classes)
    }

    /// Whether this capture can do all that the design can, so that it blocks no fault. That is so
    /// if the design needed no repair, and has only gates and plain flip-flops on pure clocks.
    pub(crate) fn shows_whole_design(&self, design: &Design) -> bool {
        if has_repairs(design) || black_box_pins(design).next().is_some() {
            return false;
        }
        let network = Network::new(design);
        let mode = normal_mode(design, &network);
        let data_inputs: Vec<_> =
            self.inputs().iter().map(|line| design.netlist.net_of(line.pin)).collect();
        let is_pure_clock = |clock: Signal| {
            let origin = mode.origin(clock).node();
            let is_data = network.net(origin).is_some_and(|net| data_inputs.contains(&net));
            network[origin].op == Op::Input && !is_data
        };
        let is_plain = |element: &Element| {
            element.kind == StorageKind::FlipFlop
                && element.reset == Signal::FALSE
                && element.set == Signal::FALSE
        };

        let elements = || network.elements().iter().filter(|element| network[element.state].user);
        let mut clocks: Vec<Signal> =
            elements().map(|element| mode.origin(element.clock)).collect();
        clocks.dedup();
        let is_read_unknown = |fanin: &Signal| network[fanin.node()].op == Op::Unknown;
        let is_opaque =
            |node| network[node].op == Op::Bus || network.fanins(node).iter().any(is_read_unknown);
        elements().all(is_plain)
            && clocks.into_iter().all(is_pure_clock)
            && !network.nodes().any(is_opaque)
    }
}

/// Whether test mode differs from normal mode by repairs of the test design rules.
fn has_repairs(design: &Design) -> bool {
    design.plan.scan.as_ref().is_some_and(|scan| scan.test_mode.is_some())
}

/// For each fault, whether any use of the design in normal mode could show it.
pub(crate) fn verdicts_in_any_use(
    design: &Design,
    model: Model,
    faults: &[Fault],
    effort: u64,
) -> Result<Vec<Verdict>> {
    if faults.is_empty() {
        return Ok(Vec::new());
    }
    Ok(verdicts_in(&Capture::in_any_use(design, model, faults)?, effort))
}

/// The verdict on every fault of a capture.
pub(crate) fn verdicts_in(capture: &Capture, effort: u64) -> Vec<Verdict> {
    let circuit = capture.circuit();
    let easy = circuit.grade(&RandomPatterns::new(RANDOM_PATTERNS, 1), Instructions::Auto);
    circuit.classify(&easy, effort)
}
