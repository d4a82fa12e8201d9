//! The reference for the simulators and the proofs: an evaluator that takes one pattern at a time
//! and shares no simulation code with Bistro.
//!
//! It takes clean designs, which hold only generic gates and flip-flops, with each gate listed
//! after the gates that drive it. A pattern is a number whose bit `i` is the value of source `i`.
//! A response is the values of the outputs, followed by the next states of the flip-flops.

use std::collections::HashMap;

use bistro_ir::{CellKind, Design, Direction, GateKind, NetId, Terminal};

/// The number of a generic flip-flop's data pin.
pub(crate) const DATA_PIN: usize = 1;
/// The number of a generic flip-flop's output pin.
pub(crate) const OUTPUT_PIN: usize = 2;

/// A stuck-at fault: the net, the one reader that sees the fault (`None` if every reader does), and
/// the level that the net is stuck at.
pub(crate) type Stuck = (NetId, Option<Terminal>, bool);

/// The state of a design once a pattern has passed through its gates.
struct Settled {
    /// The value that each net's driver gives it.
    values: HashMap<NetId, bool>,
    response: Vec<bool>,
}

/// The nets that a pattern sets: every input except the clock, then the flip-flops' outputs.
pub(crate) fn sources(design: &Design) -> Vec<NetId> {
    let inputs = design.netlist.port_bits(Direction::Input).map(|(_, net)| net);
    let states = design.flip_flops().map(|id| design.netlist[id].net(OUTPUT_PIN).unwrap());
    let is_clock =
        |net: NetId| design.netlist[net].name == "clk" && design.flip_flops().count() > 0;
    inputs.filter(|&net| !is_clock(net)).chain(states).collect()
}

/// The number of sources that are inputs.
pub(crate) fn inputs(design: &Design) -> usize {
    sources(design).len() - design.flip_flops().count()
}

/// The response to a pattern, with or without a fault.
pub(crate) fn respond(design: &Design, pattern: usize, fault: Option<Stuck>) -> Vec<bool> {
    settle(design, pattern, fault).response
}

/// The response to every pattern, indexed by the pattern.
pub(crate) fn truth_table(design: &Design, fault: Option<Stuck>) -> Vec<Vec<bool>> {
    let patterns = 0..1 << sources(design).len();
    patterns.map(|pattern| respond(design, pattern, fault)).collect()
}

/// The pattern of the next clock cycle: the flip-flops hold the next states of `response`, and the
/// inputs are `next_inputs`.
pub(crate) fn following(design: &Design, response: &[bool], next_inputs: usize) -> usize {
    let next_states = &response[response.len() - design.flip_flops().count()..];
    to_number(next_states) << inputs(design) | next_inputs
}

/// Whether a pattern detects a transition fault, which makes a net slow to leave the fault's level.
///
/// The first cycle must put the net at that level. The second cycle keeps the same inputs, and must
/// detect the net stuck there.
pub(crate) fn detects_transition(design: &Design, pattern: usize, fault: Stuck) -> bool {
    let (net, _, level) = fault;
    let first = settle(design, pattern, None);
    let held_inputs = pattern % (1 << inputs(design));
    let second = following(design, &first.response, held_inputs);

    first.values[&net] == level
        && respond(design, second, None) != respond(design, second, Some(fault))
}

/// Evaluates every cell once, in the order of the netlist.
fn settle(design: &Design, pattern: usize, fault: Option<Stuck>) -> Settled {
    let mut values = HashMap::new();
    for (bit, net) in sources(design).into_iter().enumerate() {
        values.insert(net, pattern >> bit & 1 == 1);
    }

    let mut next_states = Vec::new();
    for (id, cell) in design.netlist.cells() {
        match &cell.kind {
            CellKind::FlipFlop(ff) => {
                let data_pin = Terminal::Pin(id, DATA_PIN as u32);
                next_states.push(read(&values, fault, ff.data, data_pin));
            }
            CellKind::Gate(gate) => {
                let inputs: Vec<bool> = (0..)
                    .zip(&gate.inputs)
                    .map(|(pin, &net)| read(&values, fault, net, Terminal::Pin(id, pin)))
                    .collect();
                values.insert(gate.output, evaluate(gate.kind, &inputs));
            }
            _ => unreachable!("clean designs have only gates and flip-flops"),
        }
    }

    let outputs = design
        .netlist
        .port_bits(Direction::Output)
        .map(|(bit, net)| read(&values, fault, net, Terminal::Port(bit)));
    let response = outputs.chain(next_states).collect();
    Settled { values, response }
}

/// The value that one reader of a net sees: the stuck level if the fault affects that reader.
fn read(values: &HashMap<NetId, bool>, fault: Option<Stuck>, net: NetId, reader: Terminal) -> bool {
    if let Some((faulty_net, branch, level)) = fault
        && faulty_net == net
        && branch.is_none_or(|branch| branch == reader)
    {
        return level;
    }
    values[&net]
}

/// The output of a gate. A constant is evaluated as an AND or a NAND gate with no inputs.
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

/// The number with these bits, least significant first.
fn to_number(bits: &[bool]) -> usize {
    bits.iter().rev().fold(0, |number, &bit| number << 1 | usize::from(bit))
}
