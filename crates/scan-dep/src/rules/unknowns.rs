//! The rule that nothing unpredictable reaches what a test captures or observes.

use std::collections::BTreeMap;

use bistro_ir::library::StorageKind;
use bistro_ir::{Direction, NetId, Origin, Terminal};
use bistro_logic::network::{Mode, NodeId, Op};
use cranelift_entity::EntityRef;

use super::{Rule, Survey, Violation, clocks};

/// A net that is unknown in test mode, with the pins that must stop reading it.
pub(crate) struct Leak {
    pub(crate) rule: Rule,
    pub(crate) net: NetId,
    pub(crate) readers: Vec<Terminal>,
}

/// A capture with the buses cut, since they are unknown whatever drives them.
fn without_buses<'a>(survey: &Survey<'a>) -> Mode<'a> {
    let mut mode = survey.capture.clone();
    let nets = survey.design.netlist.nets().map(|(net, _)| net);
    nets.filter(|&net| survey.network[NodeId::from(net)].op == Op::Bus)
        .for_each(|net| mode.cut(net));
    mode
}

/// One net on each combinational loop.
pub(crate) fn loops(survey: &Survey) -> Vec<NetId> {
    without_buses(survey).cut_loops()
}

/// Why a net is unknown in itself, if it is.
pub(crate) fn unknown_at(survey: &Survey, net: NetId) -> Option<Rule> {
    let (network, id) = (survey.network, NodeId::from(net));
    let node = &network[id];
    let element = node.owner.and_then(|cell| network.element_of(cell));
    match (node.op, element) {
        (Op::Bus, _) => Some(Rule::Tristate),
        (Op::Unknown, _) => Some(Rule::UnknownValue),
        (Op::Wire, None) => {
            let inside = network.fanins(id)[0].node();
            (network[inside].op == Op::Unknown && network.net(inside).is_none())
                .then_some(Rule::BlackBox)
        }
        (_, Some(element)) => {
            let open = !survey.capture.fanins(element.state).is_empty();
            let known = survey.is_scanned(element.cell)
                || open
                || survey.capture.value(element.state.into()).is_some();
            (!known).then_some(Rule::Unscanned)
        }
        _ => None,
    }
}

/// Marks the clock and every node that repeats it.
fn clock_tree(survey: &Survey, clock: Option<NetId>) -> Vec<bool> {
    let mut marked = vec![false; survey.network.nodes().len()];
    for node in survey.shift.order(survey.network.nodes()).0 {
        let repeats = survey.shift.repeats(node).is_some_and(|signal| marked[signal.index()]);
        marked[node.index()] = repeats || clock.is_some_and(|clock| node == clock.into());
    }
    marked
}

/// The unknown nets that the scanned flip-flops of the user, the outputs and `watched` depend on.
/// An output that is such a net itself is no leak: tests leave it out.
pub(crate) fn leaks(survey: &Survey, clock: Option<NetId>, watched: &[NetId]) -> Vec<Leak> {
    let (design, network) = (survey.design, survey.network);
    let mut mode = without_buses(survey);
    let mut unknown: Vec<Option<Rule>> = vec![None; network.nodes().len()];
    let clock_tree = clock_tree(survey, clock);
    for (net, _) in design.netlist.nets() {
        let place = NodeId::from(net).index();
        unknown[place] =
            if clock_tree[place] { Some(Rule::ClockAsData) } else { unknown_at(survey, net) };
        unknown[place].inspect(|_| mode.cut(net));
    }

    let outputs = design
        .netlist
        .port_bits(Direction::Output)
        .filter(|(bit, _)| design.netlist[bit.port].origin == Origin::User);
    let nets = outputs.map(|(_, net)| net).chain(watched.iter().copied()).map(NodeId::from);
    let chained = design.plan.scan.as_ref().is_some_and(|scan| !scan.chains.is_empty());
    let captured = survey.scanned.iter().filter(|element| chained || network[element.state].user);
    let mut readers: BTreeMap<NetId, (Rule, Vec<Terminal>)> = BTreeMap::new();
    for node in mode.order(nets.chain(captured.map(|element| element.next.node()))).0 {
        let assigns = network[node].op == Op::Wire && network.terminal(node, 0).is_some();
        for fanin in mode.fanins(node) {
            let Some(rule) = unknown[fanin.index()] else { continue };
            // An assignment passes its unknown on, so that an output behind it can still float.
            if assigns {
                unknown[node.index()] = Some(rule);
            } else if let Some(net) = network.net(fanin.node()) {
                let pins =
                    network.fanins(node).iter().enumerate().filter(|(_, other)| *other == fanin);
                let terminals = pins.filter_map(|(place, _)| network.terminal(node, place));
                readers.entry(net).or_insert((rule, Vec::new())).1.extend(terminals);
            }
        }
    }
    readers.into_iter().map(|(net, (rule, readers))| Leak { rule, net, readers }).collect()
}

pub(super) fn violations(survey: &Survey) -> Vec<Violation> {
    let (design, network) = (survey.design, survey.network);
    let driver = |net: NetId| network[NodeId::from(net)].owner;
    let instance = |net: NetId| {
        driver(net).map_or_else(|| survey.net_name(net), |cell| design.cell_name(cell))
    };
    let mut found: Vec<Violation> = (loops(survey).into_iter())
        .map(|net| {
            let problem = format!(
                "a combinational loop runs through `{}` and net `{}`",
                instance(net),
                survey.net_name(net)
            );
            Violation::new(Rule::CombinationalLoop, instance(net), problem)
        })
        .collect();

    // A macro is reported once, and a latch or a clock gate only under its own rule.
    let clock =
        clocks::test_clock(survey, &clocks::domains(survey)).map(|pin| design.netlist.net_of(pin));
    let mut reported = std::collections::BTreeSet::new();
    let repairable =
        survey.repairable(StorageKind::Latch).chain(survey.repairable(StorageKind::ClockGate));
    reported.extend(repairable.filter(|_| design.plan.scan.is_none()).map(|element| element.cell));
    for Leak { rule, net, readers } in leaks(survey, clock, &[]) {
        let source = survey.source(net.into()).map_or(net, |source| source.0);
        let cells = readers.iter().filter_map(|reader| {
            if let Terminal::Pin(cell, _) = reader { Some(*cell) } else { None }
        });
        let Some((reader, all)) = survey.name_cells(cells) else { continue };
        let (name, maker) = (survey.net_name(net), instance(source));
        let (instance, problem) = match rule {
            Rule::BlackBox | Rule::Unscanned
                if driver(source).is_some_and(|cell| !reported.insert(cell)) =>
            {
                continue;
            }
            Rule::BlackBox => (
                maker.clone(),
                format!("black box `{maker}` puts unknown values on `{name}`, read by {all}"),
            ),
            Rule::Unscanned => (
                maker.clone(),
                format!("`{maker}` is not scanned, so `{name}` is unknown to {all}"),
            ),
            Rule::ClockAsData => (reader, format!("the clock `{name}` is read as data by {all}")),
            Rule::Tristate => {
                (reader, format!("the tri-state or inout net `{name}` is read by {all}"))
            }
            _ if driver(source).is_some() => {
                (reader, format!("net `{name}` is an `x` constant, read by {all}"))
            }
            _ => (reader, format!("net `{name}` is never driven, but is read by {all}")),
        };
        found.push(Violation::new(rule, instance, problem));
    }
    found
}
