//! The rule that every scanned flip-flop takes the rising edge of the one test clock.

use std::collections::BTreeMap;

use bistro_ir::library::StorageKind;
use bistro_ir::{CellId, NetId, PortBit};
use bistro_logic::network::NodeId;

use super::{Rule, Survey, Violation};

/// The flip-flops that take one edge of one net.
#[derive(Clone, Debug)]
pub(crate) struct ClockDomain {
    pub(crate) source: NetId,
    pub(crate) falling: bool,
    pub(crate) cells: Vec<CellId>,
}

/// The domains: those of falling edges first, and otherwise in the order of their nets.
pub(crate) fn domains(survey: &Survey) -> Vec<ClockDomain> {
    let mut cells: BTreeMap<(bool, NetId), Vec<CellId>> = BTreeMap::new();
    for element in &survey.scanned {
        let on_pin = || survey.control_pins(element.cell).map(|pins| pins.clock.control);
        let constant = || on_pin().map(|control| (control.net, !control.active_high));
        if let Some((source, falling)) = survey.source(element.clock).or_else(constant) {
            cells.entry((!falling, source)).or_default().push(element.cell);
        }
    }
    cells
        .into_iter()
        .map(|((rising, source), cells)| ClockDomain { source, falling: !rising, cells })
        .collect()
}

/// The plan's test clock, or else the input whose rising edge clocks the most flip-flops.
pub(crate) fn test_clock(survey: &Survey, domains: &[ClockDomain]) -> Option<PortBit> {
    let inputs =
        domains.iter().rev().filter_map(|domain| Some((domain, survey.input_on(domain.source)?)));
    let busiest = || {
        inputs.max_by_key(|(domain, _)| (!domain.falling, domain.cells.len())).map(|input| input.1)
    };
    survey.design.plan.clock.or_else(busiest)
}

pub(super) fn violations(survey: &Survey) -> Vec<Violation> {
    let domains = domains(survey);
    let clock = test_clock(survey, &domains);
    let violation = |domain: &ClockDomain| {
        let (first, all) = survey.name_cells(domain.cells.iter().copied())?;
        let net = survey.net_name(domain.source);
        let maker = survey.network[NodeId::from(domain.source)].owner;
        let gate = |cell| survey.repairable(StorageKind::ClockGate).any(|gate| gate.cell == cell);
        let (rule, problem) = match (survey.input_on(domain.source), maker) {
            (Some(pin), _) if Some(pin) != clock => {
                let edge = if domain.falling { "falling" } else { "rising" };
                (
                    Rule::SeveralClocks,
                    format!("the {edge} edge of a further clock, `{net}`, clocks {all}"),
                )
            }
            (None, None) => (Rule::DerivedClock, format!("the undriven net `{net}` clocks {all}")),
            (None, Some(cell)) if !gate(cell) => {
                let maker = survey.design.cell_name(cell);
                (Rule::DerivedClock, format!("`{maker}` makes the clock `{net}` of {all}"))
            }
            _ if domain.falling => {
                (Rule::FallingEdge, format!("the falling edge of `{net}` clocks {all}"))
            }
            _ => return None,
        };
        Some(Violation::new(rule, first, problem))
    };
    domains.iter().filter_map(violation).collect()
}
