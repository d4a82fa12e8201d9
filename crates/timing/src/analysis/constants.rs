//! The nets that the held inputs and the tie cells keep still, and the paths that this blocks.

use bistro_ir::library::{Behaviour, StorageKind};
use bistro_ir::{CellId, CellKind, Design, Function, Gate, GateKind, NetId, Term, Terminal};
use cranelift_entity::SecondaryMap;

use super::wiring::Wiring;

/// These fill one word of a truth table. A stored bit counts as one.
const MOST_FREE_PINS: usize = 6;

/// Whether a change of an input can move an output the same way, and whether the opposite way.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Sense {
    pub(super) same: bool,
    pub(super) opposite: bool,
}

impl Sense {
    pub(super) const NONE: Self = Self { same: false, opposite: false };
    pub(super) const BOTH: Self = Self { same: true, opposite: true };

    pub(super) fn only(inverted: bool) -> Self {
        Self { same: !inverted, opposite: inverted }
    }

    pub(super) fn and(self, other: Self) -> Self {
        Self { same: self.same && other.same, opposite: self.opposite && other.opposite }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Constants(pub(super) SecondaryMap<NetId, Option<bool>>);

impl Constants {
    /// Finds which of these nets are constant, and of the nets after them.
    pub(super) fn spread(&mut self, design: &Design, wiring: &Wiring, mut pending: Vec<NetId>) {
        while let Some(net) = pending.pop() {
            if self.0[net].is_none()
                && let Some(high) = self.evaluate(design, wiring, net)
            {
                self.0[net] = Some(high);
                pending.extend(wiring.successors(net));
            }
        }
    }

    pub(super) fn evaluate(&self, design: &Design, wiring: &Wiring, net: NetId) -> Option<bool> {
        let [Terminal::Pin(cell, pin)] = wiring.drivers[net][..] else { return None };
        match &design.netlist[cell].kind {
            CellKind::Gate(gate) => self.gate(gate),
            CellKind::Instance(instance) => {
                let pin = &design.library[instance.cell].pins[pin as usize];
                self.level(
                    pin.function.as_ref().filter(|_| pin.floats_when.is_none())?,
                    &instance.nets,
                )
            }
            CellKind::FlipFlop(_) | CellKind::Latch(_) => None,
        }
    }

    fn gate(&self, gate: &Gate) -> Option<bool> {
        let mut inputs = gate.inputs.iter().map(|&net| self.0[net]);
        let decided_by = |level| match inputs.clone().any(|input| input == Some(level)) {
            true => Some(level),
            false => inputs.clone().all(|input| input.is_some()).then_some(!level),
        };
        let value = match gate.kind {
            GateKind::Unknown | GateKind::Tristate => None,
            GateKind::One
            | GateKind::Wire
            | GateKind::Buf
            | GateKind::Not
            | GateKind::And
            | GateKind::Nand => decided_by(false),
            GateKind::Zero | GateKind::Or | GateKind::Nor => decided_by(true),
            GateKind::Xor | GateKind::Xnor => {
                inputs.try_fold(false, |sum, input| Some(sum ^ input?))
            }
            GateKind::Mux => self.0[gate.inputs[1 + usize::from(self.0[gate.inputs[0]]?)]],
        };
        value.map(|high| high ^ inverts(gate.kind))
    }

    /// How a generic gate passes on one of its inputs.
    pub(super) fn gate_sense(&self, gate: &Gate, pin: usize) -> Sense {
        let first = self.0[gate.inputs[0]];
        match gate.kind {
            GateKind::Mux if pin > 0 && first == Some(pin == 1) => Sense::NONE,
            GateKind::Tristate if first == Some(false) => Sense::NONE,
            GateKind::Mux | GateKind::Tristate if pin == 0 => Sense::BOTH,
            GateKind::Xor | GateKind::Xnor => Sense::BOTH,
            kind => Sense::only(inverts(kind)),
        }
    }

    /// A function's truth table over its free pins, with one of them perhaps fixed.
    fn table(
        &self,
        function: &Function,
        nets: &[NetId],
        fixed: Option<(usize, bool)>,
    ) -> Option<u64> {
        let level = |pin: usize| {
            fixed.filter(|fixed| fixed.0 == pin).map(|fixed| fixed.1).or(self.0[nets[pin]])
        };
        let mut free = function.pins();
        free.retain(|&pin| level(pin).is_none());
        let value = |pin| {
            level(pin).map_or_else(
                || Function::variable(free.partition_point(|&other| other < pin)),
                |high| u64::from(high).wrapping_neg(),
            )
        };
        let fits = free.len() + usize::from(function.0.contains(&Term::State)) <= MOST_FREE_PINS;
        fits.then(|| function.evaluate(value, Function::variable(MOST_FREE_PINS - 1)))
    }

    /// The level of a function of an instance's pins, if it is constant.
    pub(super) fn level(&self, function: &Function, nets: &[NetId]) -> Option<bool> {
        let may_be = nets.iter().any(|&net| self.0[net].is_some())
            || matches!(function.0[..], [Term::Constant(_), ..]);
        let table = may_be.then(|| self.table(function, nets, None))??;
        (table == 0 || table == !0).then_some(table != 0)
    }

    /// How a function of an instance's pins depends on one of them.
    pub(super) fn sense(&self, function: &Function, nets: &[NetId], pin: usize) -> Sense {
        match [false, true].map(|high| self.table(function, nets, Some((pin, high)))) {
            [Some(low), Some(high)] => Sense { same: high & !low != 0, opposite: low & !high != 0 },
            _ => Sense::BOTH,
        }
    }

    /// Whether a cell is a latch that is held open, and so only passes its data on.
    pub(super) fn is_open_latch(&self, design: &Design, cell: CellId) -> bool {
        match &design.netlist[cell].kind {
            CellKind::Latch(latch) => self.0[latch.enable.net] == Some(latch.enable.active_high),
            CellKind::Instance(instance) => match &design.library[instance.cell].behaviour {
                Behaviour::Storage(storage) => {
                    storage.kind == StorageKind::Latch
                        && self.level(&storage.clock, &instance.nets) == Some(true)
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
