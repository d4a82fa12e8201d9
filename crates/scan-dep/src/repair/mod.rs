//! Repairs the violations of the test design rules.
//!
//! Each repair is logic that `dft_test_mode` switches in, so normal mode is unchanged. There are
//! three steps, and each surveys the netlist that the step before it left:
//!
//! 1. `controls` holds sets, resets, latch enables, clock gates and tri-state enables.
//! 2. `x_bounding` adds scan cells that replace unknown values, and that observe the logic which
//!    test mode cuts off.
//! 3. `clocks` gives every clock domain the test clock, and lets domains capture in turn.

mod attach;
mod capture_groups;
mod clocks;
mod controls;
mod repairer;
mod unobserved;
mod x_bounding;

use bistro_ir::Design;

pub(crate) use clocks::ClockedDomain;

use self::repairer::Repairer;
use crate::rules::{self, Violation};

/// Makes a design safe to scan, given its violations, and records its test clock and its clock
/// domains in the plan. Returns the domains in the order that they take in the chains.
pub(crate) fn repair(design: &mut Design, violations: &[Violation]) -> Vec<ClockedDomain> {
    report(violations);
    let mut repairer = Repairer::new(design);

    // The nets that the repairs cut off from their readers.
    let mut cut_off = Vec::new();
    if !violations.is_empty() {
        cut_off = controls::hold(&mut repairer);
    }

    // The test clock is chosen once the clock gates are open, so that it counts their flip-flops.
    let test_clock = repairer.survey(|survey| {
        let domains = rules::clocks::domains(survey);
        cut_off.extend(domains.iter().map(|domain| domain.source));
        rules::clocks::test_clock(survey, &domains)
    });
    repairer.builder.design_mut().plan.clock = test_clock;

    if !violations.is_empty() {
        x_bounding::insert(&mut repairer, &cut_off);
    }
    clocks::switch_to_test_clock(&mut repairer)
}

/// Tells the user what is repaired: the first violation of each rule, and the rest only in verbose
/// output. The violations must be sorted by rule.
fn report(violations: &[Violation]) {
    for of_one_rule in violations.chunk_by(|a, b| a.rule == b.rule) {
        let [first, rest @ ..] = of_one_rule else { continue };
        if rest.is_empty() {
            tracing::info!("{first}; {}", first.repair);
        } else {
            tracing::info!("{first}; {} ({} more like it)", first.repair, rest.len());
        }
        for violation in rest {
            tracing::debug!("{violation}");
        }
    }
}
