//! Puts every clock domain on the rising edge of the test clock, and lets domains capture in turn.
//!
//! Clocks that differ in normal mode are not balanced against each other, so data must never cross
//! between two domains on one edge. While the chains shift, lockup latches see to that. For
//! capture, domains that logic joins go in different capture groups, and one group is clocked at a
//! time.

use bistro_ir::plan::Domain;
use bistro_ir::{CellId, GateKind, NetId};

use super::attach::{self, Attachment};
use super::capture_groups::capture_groups;
use super::repairer::Repairer;
use crate::plan::{scan_enable, scan_plan};
use crate::rules::Survey;
use crate::rules::clocks::{ClockDomain, domains};

/// A clock domain after the repairs.
pub(crate) struct ClockedDomain {
    /// The flip-flops to scan.
    pub(crate) cells: Vec<CellId>,
    /// The net whose rising edge those flip-flops take in test mode.
    pub(crate) clock: NetId,
}

/// How the clocks of a design are to be switched.
struct Clocking {
    domains: Vec<ClockDomain>,
    /// The capture group of each domain.
    groups: Vec<usize>,
    /// Where the clock multiplexers go. The signal of each is the index of a domain.
    multiplexers: Vec<Attachment<usize>>,
}

/// Adds the clock multiplexers and the clock gates of the capture groups, and records the domains
/// in the plan.
pub(super) fn switch_to_test_clock(repairer: &mut Repairer) -> Vec<ClockedDomain> {
    let Clocking { domains, groups, multiplexers } = repairer.survey(plan_clocking);
    let Some(last_group) = groups.iter().max() else { return Vec::new() };
    let group_clocks = add_group_clocks(repairer, last_group + 1);

    let mut is_switched = vec![false; domains.len()];
    for attachment in multiplexers {
        let domain = attachment.signal;
        add_multiplexer(repairer, &attachment, group_clocks[groups[domain]]);
        is_switched[domain] = true;
    }

    let mut clocked = Vec::new();
    for (index, domain) in domains.into_iter().enumerate() {
        let edge = if domain.falling { "falling" } else { "rising" };
        let name = format!("{} {edge}", repairer.builder.design().netlist[domain.source]);
        let mut planned = Domain::new(name, groups[index] as u32);
        planned.switched = is_switched[index];
        scan_plan(&mut repairer.builder).domains.push(planned);
        clocked.push(ClockedDomain { cells: domain.cells, clock: group_clocks[groups[index]] });
    }
    clocked
}

fn plan_clocking(survey: &Survey) -> Clocking {
    let domains = domains(survey);
    let groups = capture_groups(survey, &domains);
    let test_clock = survey.planned_clock();
    // With several groups, even the test clock's own domain must take a gated clock.
    let has_several_groups = groups.iter().any(|&group| group > 0);

    let mut demands = Vec::new();
    for (index, domain) in domains.iter().enumerate() {
        let takes_test_clock = !domain.falling && Some(domain.source) == test_clock;
        if takes_test_clock && !has_several_groups {
            continue;
        }
        for pin in domain.cells.iter().filter_map(|&cell| survey.clock_pin(cell)) {
            demands.push(Attachment {
                net: pin.control.net,
                signal: index,
                inverted: !pin.control.active_high,
                readers: vec![pin.terminal],
            });
        }
    }
    Clocking { domains, groups, multiplexers: attach::merge(survey, demands) }
}

/// The clock of each capture group. A single group takes the test clock itself.
///
/// Otherwise each group's clock runs while the chains shift, and while the group's capture input is
/// 1. It is gated by a latch and an AND, which cannot glitch.
fn add_group_clocks(repairer: &mut Repairer, groups: usize) -> Vec<NetId> {
    let test_clock = repairer.test_clock();
    if groups == 1 {
        return vec![test_clock];
    }

    let builder = &mut repairer.builder;
    let shifting = scan_enable(builder);
    let mut clocks = Vec::new();
    for group in 0..groups {
        let capture = builder.input(&format!("capture_{group}"));
        scan_plan(builder).capture.push(capture);
        let runs = builder.or(&[shifting, capture.net]);
        let open = builder.hold_while_high(&format!("group_{group}_open"), test_clock, runs);
        clocks.push(builder.and(&[test_clock, open]));
    }
    clocks
}

/// Adds the multiplexer that gives some pins `clock`, or its inverse, in test mode.
fn add_multiplexer(repairer: &mut Repairer, attachment: &Attachment<usize>, clock: NetId) {
    let clock = if attachment.inverted { repairer.builder.not(clock) } else { clock };
    let test_mode = repairer.at_level_in_test_mode(true);

    let name = format!("{}_switched", repairer.builder.design().netlist[attachment.net]);
    let switched = repairer.builder.net(&name);
    repairer.builder.drive(switched, GateKind::Mux, &[test_mode, attachment.net, clock]);
    repairer.rewire(&attachment.readers, switched);
}
