//! Puts every domain on the rising edge of the test clock, and lets domains capture in turn.
//!
//! Clocks that differ in normal use are not balanced against each other, so data must never cross
//! between two domains on one edge. Lock-up latches see to that while the chains shift. For
//! capture, domains that logic joins go in different groups, and one group is clocked at a time.

use bistro_ir::plan::Domain;
use bistro_ir::{CellId, NetId};
use cranelift_entity::EntityRef;
use petgraph::graphmap::UnGraphMap;

use super::Repairer;
use super::attach::{self, Attachment};
use crate::rules::Survey;
use crate::rules::clocks::{ClockDomain, domains};
use crate::{scan_enable, scan_plan};

/// A domain's flip-flops, and the net whose rising edge they take in test mode.
pub(crate) struct ClockedDomain {
    pub(crate) cells: Vec<CellId>,
    pub(crate) clock: NetId,
}

pub(super) fn switch(repairer: &mut Repairer) -> Vec<ClockedDomain> {
    let (domains, groups, attachments) = repairer.survey(|survey| {
        let domains = domains(survey);
        let groups = capture_groups(survey, &domains);
        let clock = survey.design.plan.clock.map(|pin| survey.design.netlist.net_of(pin));
        let gated = groups.iter().any(|&group| group > 0);
        let switched = domains
            .iter()
            .enumerate()
            .filter(|(_, d)| gated || d.falling || Some(d.source) != clock);
        let demands = switched.flat_map(|(key, domain)| {
            let pins = domain
                .cells
                .iter()
                .filter_map(|&cell| survey.control_pins(cell))
                .map(|pins| pins.clock);
            pins.map(move |pin| Attachment {
                net: pin.control.net,
                key,
                inverted: !pin.control.active_high,
                readers: vec![pin.terminal],
            })
        });
        let demands: Vec<_> = demands.collect();
        let attachments = if demands.is_empty() { demands } else { attach::merge(survey, demands) };
        (domains, groups, attachments)
    });
    if domains.is_empty() {
        return Vec::new();
    }

    let clocks = group_clocks(repairer, groups.iter().max().map_or(1, |last| last + 1));
    let mut is_switched = vec![false; domains.len()];
    for Attachment { net, key, inverted, readers } in attachments {
        is_switched[key] = true;
        let clock = clocks[groups[key]];
        let clock = if inverted { repairer.builder.not(clock) } else { clock };
        let test_mode = repairer.test_mode_at(true);
        let switched =
            repairer.builder.net(&format!("{}_switched", repairer.builder.design().netlist[net]));
        repairer.builder.drive(switched, bistro_ir::GateKind::Mux, &[test_mode, net, clock]);
        repairer.rewire(&readers, switched);
    }
    let clocked = |((domain, group), switched): ((ClockDomain, usize), bool)| {
        let edge = if domain.falling { "falling" } else { "rising" };
        let name = format!("{} {edge}", repairer.builder.design().netlist[domain.source]);
        let mut planned = Domain::new(name, group as u32);
        planned.switched = switched;
        scan_plan(repairer.builder).domains.push(planned);
        ClockedDomain { cells: domain.cells, clock: clocks[group] }
    };
    domains.into_iter().zip(groups).zip(is_switched).map(clocked).collect()
}

/// The test clock, gated for each group by a latch and an AND, which cannot glitch.
fn group_clocks(repairer: &mut Repairer, groups: usize) -> Vec<NetId> {
    let clock = repairer.test_clock();
    if groups == 1 {
        return vec![clock];
    }
    let builder = &mut *repairer.builder;
    let shifting = scan_enable(builder);
    let gate = |group: usize| {
        let capture = builder.input(&format!("capture_{group}"));
        scan_plan(builder).capture.push(capture);
        let runs = builder.or(&[shifting, capture.net]);
        let open = builder.hold_while_high(&format!("group_{group}_open"), clock, runs);
        builder.and(&[clock, open])
    };
    (0..groups).map(gate).collect()
}

/// Colours the domains so that no two of one colour are joined by logic. The largest go first.
fn capture_groups(survey: &Survey, domains: &[ClockDomain]) -> Vec<usize> {
    let crossings = crossings(survey, domains);
    let mut by_size: Vec<usize> = (0..domains.len()).collect();
    by_size.sort_by_key(|&domain| std::cmp::Reverse(domains[domain].cells.len()));
    let mut groups = vec![usize::MAX; domains.len()];
    for domain in by_size {
        let is_free =
            |group: &usize| crossings.neighbors(domain).all(|other| groups[other] != *group);
        groups[domain] = (0..domains.len()).find(is_free).unwrap_or_default();
    }
    groups
}

/// Joins two domains if a flip-flop of one reaches a flip-flop of the other.
fn crossings(survey: &Survey, domains: &[ClockDomain]) -> UnGraphMap<usize, ()> {
    let mut graph = UnGraphMap::new();
    if domains.len() < 2 {
        return graph;
    }
    let elements = |domain: usize| {
        domains[domain].cells.iter().filter_map(|&cell| survey.network.element_of(cell))
    };
    let (order, _) = survey.capture.order(survey.scanned.iter().map(|element| element.next.node()));
    for first in (0..domains.len()).step_by(64) {
        let senders = first..domains.len().min(first + 64);
        let mut reached = vec![0u64; survey.network.nodes().len()];
        for sender in senders.clone() {
            elements(sender)
                .for_each(|element| reached[element.state.index()] = 1 << (sender - first));
        }
        for &node in &order {
            reached[node.index()] |= survey
                .capture
                .fanins(node)
                .iter()
                .fold(0, |all, fanin| all | reached[fanin.index()]);
        }
        for receiver in 0..domains.len() {
            let from =
                elements(receiver).fold(0, |all, element| all | reached[element.next.index()]);
            let crossing = senders
                .clone()
                .filter(|&sender| sender != receiver && from >> (sender - first) & 1 == 1);
            graph.extend(crossing.map(|sender| (sender, receiver)));
        }
    }
    graph
}
