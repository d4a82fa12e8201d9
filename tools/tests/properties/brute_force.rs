//! A plain evaluator of clean generic designs, one pattern at a time, sharing no code with Bistro.

use std::collections::HashMap;

use bistro_ir::{CellKind, Design, Direction, GateKind, NetId, Terminal};

/// A net, the one reader that sees the fault if not all do, and the stuck level.
pub(crate) type Stuck = (NetId, Option<Terminal>, bool);

/// The nets that a pattern sets: the inputs but for the clock, then the flip-flops.
pub(crate) fn sources(design: &Design) -> Vec<NetId> {
    let inputs = design.netlist.port_bits(Direction::Input).map(|(_, net)| net);
    let states = design.flip_flops().map(|id| design.netlist[id].net(2).unwrap());
    let is_clock =
        |net: NetId| design.netlist[net].name == "clk" && design.flip_flops().count() > 0;
    inputs.filter(|&net| !is_clock(net)).chain(states).collect()
}

/// The outputs, then the next states, when source `i` has bit `i` of `pattern`.
pub(crate) fn respond(design: &Design, pattern: usize, fault: Option<Stuck>) -> Vec<bool> {
    settle(design, pattern, fault).1
}

/// What drives each net, and the response.
fn settle(
    design: &Design,
    pattern: usize,
    fault: Option<Stuck>,
) -> (HashMap<NetId, bool>, Vec<bool>) {
    let mut values: HashMap<NetId, bool> = sources(design)
        .into_iter()
        .enumerate()
        .map(|(place, net)| (net, pattern >> place & 1 == 1))
        .collect();
    let read = |values: &HashMap<NetId, bool>, net: NetId, reader: Terminal| match fault {
        Some((faulty, branch, high))
            if faulty == net && branch.is_none_or(|branch| branch == reader) =>
        {
            high
        }
        _ => values[&net],
    };
    let mut next_states = Vec::new();
    for (id, cell) in design.netlist.cells() {
        match &cell.kind {
            CellKind::FlipFlop(ff) => {
                next_states.push(read(&values, ff.data, Terminal::Pin(id, 1)))
            }
            CellKind::Gate(gate) => {
                let inputs: Vec<bool> = (0..)
                    .zip(&gate.inputs)
                    .map(|(pin, &net)| read(&values, net, Terminal::Pin(id, pin)))
                    .collect();
                values.insert(gate.output, evaluate(gate.kind, &inputs));
            }
            _ => unreachable!("clean designs have only gates and flip-flops"),
        }
    }
    let outputs = design
        .netlist
        .port_bits(Direction::Output)
        .map(|(bit, net)| read(&values, net, Terminal::Port(bit)));
    let response = outputs.chain(next_states).collect();
    (values, response)
}

fn evaluate(kind: GateKind, inputs: &[bool]) -> bool {
    let ones = inputs.iter().filter(|&&high| high).count();
    match kind {
        GateKind::One | GateKind::Wire | GateKind::Buf | GateKind::And => ones == inputs.len(),
        GateKind::Zero | GateKind::Not | GateKind::Nand => ones != inputs.len(),
        GateKind::Or => ones > 0,
        GateKind::Nor => ones == 0,
        GateKind::Xor => ones % 2 == 1,
        GateKind::Xnor => ones % 2 == 0,
        GateKind::Mux => inputs[1 + usize::from(inputs[0])],
        GateKind::Unknown | GateKind::Tristate => unreachable!("clean designs have no unknowns"),
    }
}

/// The response to every pattern.
pub(crate) fn truth_table(design: &Design, fault: Option<Stuck>) -> Vec<Vec<bool>> {
    (0..1 << sources(design).len()).map(|pattern| respond(design, pattern, fault)).collect()
}

fn number(bits: &[bool]) -> usize {
    bits.iter().rev().fold(0, |number, &bit| number << 1 | usize::from(bit))
}

/// The number of inputs among the sources.
pub(crate) fn inputs(design: &Design) -> usize {
    sources(design).len() - design.flip_flops().count()
}

/// The pattern of the cycle that follows a response, with these inputs.
pub(crate) fn following(design: &Design, response: &[bool], next_inputs: usize) -> usize {
    number(&response[response.len() - design.flip_flops().count()..]) << inputs(design)
        | next_inputs
}

/// Whether a line that is slow to leave its level shows in a second cycle with the same inputs.
pub(crate) fn detects_transition(design: &Design, pattern: usize, fault: Stuck) -> bool {
    let (values, response) = settle(design, pattern, None);
    let second = following(design, &response, pattern % (1 << inputs(design)));
    values[&fault.0] == fault.2
        && respond(design, second, None) != respond(design, second, Some(fault))
}
