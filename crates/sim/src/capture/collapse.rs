//! Fault collapsing: finds the faults on a cell's input that are equivalent to one on its output.
//!
//! A *controlling value* of an input decides the output whatever the other inputs are, as 0 does
//! for an AND gate. The input stuck at that value is equivalent to a stuck output.

use bistro_ir::library::{Behaviour, LibraryCell, LibraryCellId};
use bistro_ir::{CellKind, Design, GateKind, Terminal};
use rustc_hash::FxHashMap;

/// A library cell with more inputs than this is not collapsed, because every combination of its
/// inputs would have to be tried.
const MOST_INPUTS: usize = 12;

/// A set of logic levels.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Levels {
    zero: bool,
    one: bool,
}

impl Levels {
    pub(super) const NONE: Self = Self { zero: false, one: false };
    pub(super) const BOTH: Self = Self { zero: true, one: true };
    const ZERO: Self = Self { zero: true, one: false };
    const ONE: Self = Self { zero: false, one: true };

    pub(super) fn contains(self, high: bool) -> bool {
        if high { self.one } else { self.zero }
    }

    /// The same set as seen from the other side of an inverter, if `invert` is set.
    pub(super) fn inverted_if(self, invert: bool) -> Self {
        if invert { Self { zero: self.one, one: self.zero } } else { self }
    }
}

/// Looks up the controlling values of cells' inputs.
pub(super) struct Collapser<'a> {
    design: &'a Design,
    /// For each cell that is a generic gate, the controlling values, which all its inputs share.
    of_gates: Vec<Option<Levels>>,
    /// The controlling values of each library cell's pin that has been asked about.
    of_library_pins: FxHashMap<(LibraryCellId, u32), Levels>,
}

impl<'a> Collapser<'a> {
    pub(super) fn new(design: &'a Design) -> Self {
        let of_gates = design.netlist.cells().map(|(_, cell)| of_gate(&cell.kind)).collect();
        Self { design, of_gates, of_library_pins: FxHashMap::default() }
    }

    /// The values on this reader that decide the one output of its cell.
    pub(super) fn controlling_values(&mut self, reader: Terminal) -> Levels {
        let Terminal::Pin(cell, pin) = reader else { return Levels::NONE };
        if let Some(levels) = self.of_gates[cell.as_u32() as usize] {
            return levels;
        }
        let CellKind::Instance(instance) = &self.design.netlist[cell].kind else {
            return Levels::NONE;
        };
        let compute = || of_library_pin(&self.design.library[instance.cell], pin as usize);
        *self.of_library_pins.entry((instance.cell, pin)).or_insert_with(compute)
    }
}

/// The controlling values of a cell, if it is a generic gate.
fn of_gate(kind: &CellKind) -> Option<Levels> {
    let CellKind::Gate(gate) = kind else { return None };
    Some(match gate.kind {
        GateKind::Buf | GateKind::Not => Levels::BOTH,
        GateKind::And | GateKind::Nand => Levels::ZERO,
        GateKind::Or | GateKind::Nor => Levels::ONE,
        _ => Levels::NONE,
    })
}

/// The controlling values of a library cell's pin. Only a combinational cell with one output that
/// never floats has any.
fn of_library_pin(cell: &LibraryCell, pin: usize) -> Levels {
    let mut outputs = cell.pins.iter().filter(|pin| pin.function.is_some());
    let (Some(output), None, Behaviour::Logic) = (outputs.next(), outputs.next(), &cell.behaviour)
    else {
        return Levels::NONE;
    };
    let Some(function) = output.function.as_ref().filter(|_| output.floats_when.is_none()) else {
        return Levels::NONE;
    };
    let others: Vec<usize> = function.pins().into_iter().filter(|&other| other != pin).collect();
    if others.len() >= MOST_INPUTS {
        return Levels::NONE;
    }

    // Bit n of `combination` is the value of the nth of the other inputs.
    let output_for = |level: u64, combination: u64| {
        let value_of = |read| match others.iter().position(|&other| other == read) {
            Some(place) => combination >> place,
            None => level,
        };
        function.evaluate(value_of, 0) & 1
    };
    let is_controlling = |level| {
        let mut combinations = 1..1 << others.len();
        combinations.all(|combination| output_for(level, combination) == output_for(level, 0))
    };
    Levels { zero: is_controlling(0), one: is_controlling(1) }
}
