//! The rule that every scanned flip-flop takes the rising edge of the one test clock. To check it,
//! this module finds the clock domains and chooses the test clock.

use std::collections::BTreeMap;

use bistro_ir::{CellId, NetId, PortBit};
use bistro_logic::network::Element;

use super::controls;
use super::survey::{CellNames, Survey};
use super::violation::{Rule, Violation};
use crate::pins::NetLiteral;

/// The scanned flip-flops that take the same edge of the same net.
#[derive(Clone, Debug)]
pub(crate) struct ClockDomain {
    /// The net at the root of the domain's tree of buffers and inverters.
    pub(crate) source: NetId,
    /// Whether the flip-flops take the falling edge of `source`.
    pub(crate) falling: bool,
    pub(crate) cells: Vec<CellId>,
}

/// The clock domains. Those of falling edges come first, and otherwise they are in the order of
/// their nets.
pub(crate) fn domains(survey: &Survey) -> Vec<ClockDomain> {
    let mut by_edge_and_net: BTreeMap<(bool, NetId), Vec<CellId>> = BTreeMap::new();
    for element in &survey.scanned {
        if let Some(clock) = clock_source(survey, element) {
            let rising = !clock.inverted;
            by_edge_and_net.entry((rising, clock.net)).or_default().push(element.cell);
        }
    }
    by_edge_and_net
        .into_iter()
        .map(|((rising, source), cells)| ClockDomain { source, falling: !rising, cells })
        .collect()
}

/// The net whose rising edge clocks a flip-flop or, if inverted, whose falling edge does.
fn clock_source(survey: &Survey, element: &Element) -> Option<NetLiteral> {
    survey.clock_source(element.clock).or_else(|| {
        // A constant clock cannot be traced back, so the net on the pin stands for it.
        let on_pin = survey.clock_pin(element.cell)?.control;
        Some(NetLiteral { net: on_pin.net, inverted: !on_pin.active_high })
    })
}

/// The plan's test clock, or else the input whose rising edge clocks the most flip-flops. If no
/// input clocks any on its rising edge, the falling edges count.
pub(crate) fn test_clock(survey: &Survey, domains: &[ClockDomain]) -> Option<PortBit> {
    survey.design.plan.clock.or_else(|| {
        // Going backwards lets the first of equally large domains win.
        domains
            .iter()
            .rev()
            .filter_map(|domain| Some((domain, survey.input_on(domain.source)?)))
            .max_by_key(|(domain, _)| (!domain.falling, domain.cells.len()))
            .map(|(_, input)| input)
    })
}

/// One violation for each clock domain that does not take the rising edge of the test clock.
pub(super) fn violations(survey: &Survey) -> Vec<Violation> {
    let domains = domains(survey);
    let clock = test_clock(survey, &domains);
    domains.iter().filter_map(|domain| violation(survey, domain, clock)).collect()
}

fn violation(
    survey: &Survey,
    domain: &ClockDomain,
    test_clock: Option<PortBit>,
) -> Option<Violation> {
    let CellNames { first, all } = survey.name_cells(domain.cells.iter().copied())?;
    let net = survey.net_name(domain.source);
    // A clock gate that is still to be held open is reported under its own rule.
    let is_closed_gate = survey.clock_gate_of(domain.source).is_some_and(|gate| {
        survey.is_repairable(gate) && controls::on_clock_gate(survey, gate).is_some()
    });

    let (rule, problem) = match (survey.input_on(domain.source), survey.driver(domain.source)) {
        (Some(input), _) if Some(input) != test_clock => {
            let edge = if domain.falling { "falling" } else { "rising" };
            let problem = format!("the {edge} edge of a further clock, `{net}`, clocks {all}");
            (Rule::SeveralClocks, problem)
        }
        (None, None) => (Rule::DerivedClock, format!("the undriven net `{net}` clocks {all}")),
        (None, Some(driver)) if !is_closed_gate => {
            let driver = survey.design.cell_name(driver);
            (Rule::DerivedClock, format!("`{driver}` makes the clock `{net}` of {all}"))
        }
        _ if domain.falling => {
            (Rule::FallingEdge, format!("the falling edge of `{net}` clocks {all}"))
        }
        _ => return None,
    };
    Some(Violation::new(rule, first, problem))
}
