//! Finds the nets that the held inputs and the tie cells keep constant, and the timing arcs that
//! those constants block. This is what other timing tools call case analysis.
//!
//! A net that is not constant is *free*.

use bistro_ir::library::{Behaviour, StorageKind};
use bistro_ir::{CellId, CellKind, Design, Function, Gate, GateKind, NetId, Term, Terminal};
use cranelift_entity::SecondaryMap;

use super::wiring::Wiring;

/// The most variables whose truth table fits in one 64-bit word. A function with more is taken to
/// depend on all its pins.
const MOST_VARIABLES: usize = 6;

/// The directions in which a change of an input can move an output.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Sense {
    /// A rise can give a rise, and a fall a fall.
    pub(super) same: bool,
    /// A rise can give a fall, and a fall a rise.
    pub(super) opposite: bool,
}

impl Sense {
    /// The input has no effect on the output.
    pub(super) const NONE: Self = Self { same: false, opposite: false };
    /// The input can move the output either way, as in an XOR gate.
    pub(super) const BOTH: Self = Self { same: true, opposite: true };

    /// The sense of an input that can move the output in one direction only.
    pub(super) fn unate(inverted: bool) -> Self {
        Self { same: !inverted, opposite: inverted }
    }

    /// The directions that both senses allow.
    pub(super) fn and(self, other: Self) -> Self {
        Self { same: self.same && other.same, opposite: self.opposite && other.opposite }
    }
}

/// The level of each constant net.
#[derive(Clone, Debug, Default)]
pub(super) struct Constants {
    levels: SecondaryMap<NetId, Option<bool>>,
}

impl Constants {
    /// The level of a net, if it is constant.
    pub(super) fn level(&self, net: NetId) -> Option<bool> {
        self.levels[net]
    }

    /// Whether a net can change.
    pub(super) fn is_free(&self, net: NetId) -> bool {
        self.levels[net].is_none()
    }

    /// Marks a net as constant.
    pub(super) fn hold(&mut self, net: NetId, high: bool) {
        self.levels[net] = Some(high);
    }

    /// Finds the constants among the `pending` nets, and follows each forwards through the logic.
    pub(super) fn spread(&mut self, design: &Design, wiring: &Wiring, mut pending: Vec<NetId>) {
        while let Some(net) = pending.pop() {
            if self.is_free(net)
                && let Some(high) = self.evaluate(design, wiring, net)
            {
                self.hold(net, high);
                pending.extend(wiring.successors(net));
            }
        }
    }

    /// The level that a net's driver gives it, if the constants that are known so far decide that.
    /// A net with several drivers, or with a driver that can float, is never constant.
    pub(super) fn evaluate(&self, design: &Design, wiring: &Wiring, net: NetId) -> Option<bool> {
        let [Terminal::Pin(cell, pin)] = wiring.drivers[net][..] else { return None };
        match &design.netlist[cell].kind {
            CellKind::Gate(gate) => self.gate_level(gate),
            CellKind::Instance(instance) => {
                let pin = &design.library[instance.cell].pins[pin as usize];
                if pin.floats_when.is_some() {
                    return None;
                }
                self.function_level(pin.function.as_ref()?, &instance.nets)
            }
            CellKind::FlipFlop(_) | CellKind::Latch(_) => None,
        }
    }

    /// The level of a generic gate's output, if it is constant.
    fn gate_level(&self, gate: &Gate) -> Option<bool> {
        let inputs = || gate.inputs.iter().map(|&net| self.level(net));
        let with_controlling_level = |controlling: bool| {
            if inputs().any(|input| input == Some(controlling)) {
                Some(controlling)
            } else {
                inputs().all(|input| input.is_some()).then_some(!controlling)
            }
        };
        let before_inversion = match gate.kind {
            GateKind::Unknown | GateKind::Tristate => None,
            // A constant 1 is an AND gate with no inputs, and a buffer is one with a single input.
            GateKind::One
            | GateKind::Wire
            | GateKind::Buf
            | GateKind::Not
            | GateKind::And
            | GateKind::Nand => with_controlling_level(false),
            GateKind::Zero | GateKind::Or | GateKind::Nor => with_controlling_level(true),
            GateKind::Xor | GateKind::Xnor => {
                inputs().try_fold(false, |parity, input| Some(parity ^ input?))
            }
            GateKind::Mux => {
                let select = self.level(gate.inputs[0])?;
                self.level(gate.inputs[1 + usize::from(select)])
            }
        };
        before_inversion.map(|high| high ^ inverts(gate.kind))
    }

    /// The sense in which a generic gate passes on its input number `input`.
    pub(super) fn gate_sense(&self, gate: &Gate, input: usize) -> Sense {
        // Input 0 is a multiplexer's select, or a tri-state driver's enable.
        let control = self.level(gate.inputs[0]);
        match gate.kind {
            // A select of 1 blocks input 1, and a select of 0 blocks input 2.
            GateKind::Mux if input > 0 && control == Some(input == 1) => Sense::NONE,
            GateKind::Tristate if control == Some(false) => Sense::NONE,
            GateKind::Mux | GateKind::Tristate if input == 0 => Sense::BOTH,
            GateKind::Xor | GateKind::Xnor => Sense::BOTH,
            kind => Sense::unate(inverts(kind)),
        }
    }

    /// The level of a function of a library cell's pins, if it is constant. `nets` are the nets on
    /// those pins.
    pub(super) fn function_level(&self, function: &Function, nets: &[NetId]) -> Option<bool> {
        // Most cells have no constant pin and are no tie cell, and so need no truth table.
        let Function(terms) = function;
        let may_be_constant = nets.iter().any(|&net| !self.is_free(net))
            || matches!(terms[..], [Term::Constant(_), ..]);
        if !may_be_constant {
            return None;
        }
        match self.truth_table(function, nets, None)? {
            0 => Some(false),
            u64::MAX => Some(true),
            _ => None,
        }
    }

    /// The sense in which a function of a library cell's pins depends on the pin number `pin`.
    pub(super) fn sense(&self, function: &Function, nets: &[NetId], pin: usize) -> Sense {
        let when_low = self.truth_table(function, nets, Some((pin, false)));
        let when_high = self.truth_table(function, nets, Some((pin, true)));
        match when_low.zip(when_high) {
            Some((low, high)) => Sense { same: high & !low != 0, opposite: low & !high != 0 },
            None => Sense::BOTH,
        }
    }

    /// The truth table of a function over its free pins and the cell's stored bit, or `None` if
    /// those are too many. `forced` gives the number and the level of one more pin to hold.
    fn truth_table(
        &self,
        function: &Function,
        nets: &[NetId],
        forced: Option<(usize, bool)>,
    ) -> Option<u64> {
        let pin_level = |pin: usize| match forced {
            Some((forced_pin, high)) if forced_pin == pin => Some(high),
            _ => self.level(nets[pin]),
        };
        let mut free_pins = function.pins();
        free_pins.retain(|&pin| pin_level(pin).is_none());

        let Function(terms) = function;
        if free_pins.len() + usize::from(terms.contains(&Term::State)) > MOST_VARIABLES {
            return None;
        }
        // The free pins are the first variables, and the stored bit is the last.
        let column = |pin| match pin_level(pin) {
            Some(true) => u64::MAX,
            Some(false) => 0,
            None => Function::variable(free_pins.partition_point(|&other| other < pin)),
        };
        Some(function.evaluate(column, Function::variable(MOST_VARIABLES - 1)))
    }

    /// Whether a cell is a latch that is held open, and so only passes its data on.
    pub(super) fn is_open_latch(&self, design: &Design, cell: CellId) -> bool {
        match &design.netlist[cell].kind {
            CellKind::Latch(latch) => {
                self.level(latch.enable.net) == Some(latch.enable.active_high)
            }
            CellKind::Instance(instance) => match &design.library[instance.cell].behaviour {
                Behaviour::Storage(storage) => {
                    storage.kind == StorageKind::Latch
                        && self.function_level(&storage.clock, &instance.nets) == Some(true)
                }
                _ => false,
            },
            CellKind::Gate(_) | CellKind::FlipFlop(_) => false,
        }
    }
}

fn inverts(kind: GateKind) -> bool {
    matches!(kind, GateKind::Not | GateKind::Nand | GateKind::Nor | GateKind::Xnor)
}
