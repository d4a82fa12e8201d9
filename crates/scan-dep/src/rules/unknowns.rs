//! The rule that no unknown value reaches what a test captures or observes.
//!
//! The sources of unknown values are combinational loops, buses, black boxes, `x`s and undriven
//! nets, storage that the test cannot set, and the clock where it is read as data.

use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::library::StorageKind;
use bistro_ir::{CellId, Direction, NetId, Origin, Terminal};
use bistro_logic::network::{Mode, NodeId, Op};
use cranelift_entity::EntityRef;

use super::clocks;
use super::controls::MissingHolds;
use super::survey::{CellNames, Survey};
use super::violation::{Rule, Violation};
use crate::pins::cell_of;

/// A net that is unknown in test mode, and that a test would see.
pub(crate) struct XSource {
    /// The rule that says why the net is unknown.
    pub(crate) rule: Rule,
    pub(crate) net: NetId,
    /// The pins that must stop reading the net.
    pub(crate) readers: Vec<Terminal>,
}

/// A capture in which the buses are cut, since they count as unknown whatever drives them.
fn capture_without_buses<'a>(survey: &Survey<'a>) -> Mode<'a> {
    let mut mode = survey.capture.clone();
    for bus in survey.buses() {
        mode.cut(bus);
    }
    mode
}

/// Nets that together break every combinational loop.
pub(crate) fn loops(survey: &Survey) -> Vec<NetId> {
    capture_without_buses(survey).cut_loops()
}

/// The rule that a net breaks by what drives it, if that driver puts out unknown values.
pub(crate) fn unknown_driver(survey: &Survey, net: NetId) -> Option<Rule> {
    let network = survey.network;
    let id = NodeId::from(net);
    let element = network[id].owner.and_then(|cell| network.element_of(cell));
    match (network[id].op, element) {
        (Op::Bus, _) => Some(Rule::Tristate),
        (Op::Unknown, _) => Some(Rule::UnknownValue),
        (Op::Wire, None) => {
            // The output of a black box is a wire from an unknown node inside the cell.
            let fanin = network.fanins(id)[0].node();
            let is_black_box = network[fanin].op == Op::Unknown && network.net(fanin).is_none();
            is_black_box.then_some(Rule::BlackBox)
        }
        // What a clock gate stores depends on a clock that the test may never pulse.
        (_, Some(element)) if element.kind == StorageKind::ClockGate => Some(Rule::ClockAsData),
        (_, Some(element)) => {
            let is_open_latch = !survey.capture.fanins(element.state).is_empty();
            let is_constant = survey.capture.value(element.state.into()).is_some();
            let is_known = survey.is_known_flip_flop(element.cell) || is_open_latch || is_constant;
            (!is_known).then_some(Rule::Unscanned)
        }
        _ => None,
    }
}

/// For each node, whether it is the clock or repeats the clock.
pub(crate) fn clock_tree(survey: &Survey, clock: Option<NetId>) -> Vec<bool> {
    let mut in_tree = vec![false; survey.network.nodes().len()];
    let Some(clock) = clock.map(NodeId::from) else { return in_tree };
    let (order, _) = survey.shift.order(survey.network.nodes());
    for node in order {
        let repeats_clock =
            survey.shift.repeats(node).is_some_and(|signal| in_tree[signal.index()]);
        in_tree[node.index()] = repeats_clock || node == clock;
    }
    in_tree
}

/// The nodes that a test sees: the user's outputs, the nets `observed`, and what is captured.
fn observed_nodes(survey: &Survey, observed: &[NetId]) -> Vec<NodeId> {
    let netlist = &survey.design.netlist;
    let outputs = (netlist.port_bits(Direction::Output))
        .chain(netlist.port_bits(Direction::Inout))
        .filter(|(bit, _)| netlist[bit.port].origin == Origin::User)
        .map(|(_, net)| net);

    // Before there are chains, the X-bounding cells have no data yet, so only the user's count.
    let has_chains = survey.design.plan.scan.as_ref().is_some_and(|scan| !scan.chains.is_empty());
    let captured = survey
        .scanned
        .iter()
        .filter(|element| has_chains || survey.network[element.state].user)
        .map(|element| element.next.node());

    outputs.chain(observed.iter().copied()).map(NodeId::from).chain(captured).collect()
}

/// The unknown nets that the scanned flip-flops, the outputs or the nets `observed` depend on.
///
/// An output that is itself an unknown net does not count, because tests leave that output out.
pub(crate) fn x_sources(survey: &Survey, clock: Option<NetId>, observed: &[NetId]) -> Vec<XSource> {
    let network = survey.network;

    // Mark the unknown nets, and cut them, so that the search does not look behind them.
    let mut mode = capture_without_buses(survey);
    let mut unknown: Vec<Option<Rule>> = vec![None; network.nodes().len()];
    let in_clock_tree = clock_tree(survey, clock);
    for (net, _) in survey.design.netlist.nets() {
        let index = NodeId::from(net).index();
        unknown[index] = if in_clock_tree[index] {
            Some(Rule::ClockAsData)
        } else {
            unknown_driver(survey, net)
        };
        if unknown[index].is_some() {
            mode.cut(net);
        }
    }

    let mut sources: BTreeMap<NetId, XSource> = BTreeMap::new();
    let (order, _) = mode.order(observed_nodes(survey, observed));
    for node in order {
        let is_assignment = network[node].op == Op::Wire && network.terminal(node, 0).is_some();
        for fanin in mode.fanins(node) {
            let Some(rule) = unknown[fanin.index()] else { continue };
            if is_assignment {
                // An assignment passes its unknown on, so that an output behind it can still float.
                unknown[node.index()] = Some(rule);
            } else if let Some(net) = network.net(fanin.node()) {
                let positions = network.fanins(node).iter().enumerate();
                let pins = positions
                    .filter(|(_, other)| *other == fanin)
                    .filter_map(|(position, _)| network.terminal(node, position));
                let source =
                    sources.entry(net).or_insert(XSource { rule, net, readers: Vec::new() });
                source.readers.extend(pins);
            }
        }
    }
    sources.into_values().collect()
}

/// One violation for each combinational loop, and for each source of unknown values.
pub(super) fn violations(survey: &Survey, missing_holds: &[MissingHolds]) -> Vec<Violation> {
    let design = survey.design;
    let mut found: Vec<Violation> =
        loops(survey).into_iter().map(|net| loop_violation(survey, net)).collect();

    // A latch that a repair can open is reported under its own rule, and not here.
    let mut reported: BTreeSet<CellId> =
        missing_holds.iter().flat_map(|missing| missing.cells.iter().copied()).collect();

    let clock = clocks::test_clock(survey, &clocks::domains(survey));
    for source in x_sources(survey, clock.map(|pin| design.netlist.net_of(pin)), &[]) {
        found.extend(x_violation(survey, &source, &mut reported));
    }
    found
}

fn loop_violation(survey: &Survey, net: NetId) -> Violation {
    let driver = driver_name(survey, net);
    let net = survey.net_name(net);
    let problem = format!("a combinational loop runs through `{driver}` and net `{net}`");
    Violation::new(Rule::CombinationalLoop, driver, problem)
}

/// The violation of one unknown net. A black box or an unscanned cell is reported only once,
/// however many outputs it has, and `reported` keeps track of those cells.
fn x_violation(
    survey: &Survey,
    source: &XSource,
    reported: &mut BTreeSet<CellId>,
) -> Option<Violation> {
    let readers = source.readers.iter().filter_map(|&reader| cell_of(reader));
    let CellNames { first: reader, all } = survey.name_cells(readers)?;
    let origin = survey.source_net(source.net);
    let driver = driver_name(survey, origin);
    let net = survey.net_name(source.net);

    let blames_driver = matches!(source.rule, Rule::BlackBox | Rule::Unscanned);
    if blames_driver && survey.driver(origin).is_some_and(|cell| !reported.insert(cell)) {
        return None;
    }

    let problem = match source.rule {
        Rule::BlackBox => {
            format!("black box `{driver}` puts unknown values on `{net}`, read by {all}")
        }
        Rule::Unscanned => format!("`{driver}` is not scanned, so `{net}` is unknown to {all}"),
        Rule::ClockAsData => format!("the clock `{net}` is read as data by {all}"),
        Rule::Tristate => format!("the tri-state or inout net `{net}` is read by {all}"),
        _ if survey.driver(origin).is_some() => {
            format!("net `{net}` is an `x` constant, read by {all}")
        }
        _ if is_supply(survey, origin) => format!("the supply `{net}` is read as data by {all}"),
        _ => format!("net `{net}` is never driven, but is read by {all}"),
    };
    Some(Violation::new(source.rule, if blames_driver { driver } else { reader }, problem))
}

/// Whether a net is on a port that feeds power or ground pins.
fn is_supply(survey: &Survey, net: NetId) -> bool {
    let mut ports = survey.design.netlist.ports();
    ports.any(|(_, port)| port.origin == Origin::Supply && port.nets.contains(&net))
}

/// The name of the cell that drives a net, or the name of the net if no cell does.
fn driver_name(survey: &Survey, net: NetId) -> String {
    match survey.driver(net) {
        Some(cell) => survey.design.cell_name(cell),
        None => survey.net_name(net),
    }
}
