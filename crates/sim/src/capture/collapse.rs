//! Which faults on a cell's input are equivalent to a fault on its output.

use bistro_ir::library::{Behaviour, LibraryCell, LibraryCellId};
use bistro_ir::{CellKind, Design, GateKind, Terminal};
use rustc_hash::FxHashMap;

/// Past this many inputs, a library cell's faults are not collapsed.
const MOST_INPUTS: usize = 12;

pub(super) struct Collapser<'a> {
    design: &'a Design,
    /// For each cell that is a generic gate, the answer for all its pins.
    gates: Vec<Option<[bool; 2]>>,
    known: FxHashMap<(LibraryCellId, u32), [bool; 2]>,
}

impl<'a> Collapser<'a> {
    pub(super) fn new(design: &'a Design) -> Self {
        let of_gate = |kind: &CellKind| match kind {
            CellKind::Gate(gate) => Some(match gate.kind {
                GateKind::Buf | GateKind::Not => [true, true],
                GateKind::And | GateKind::Nand => [true, false],
                GateKind::Or | GateKind::Nor => [false, true],
                _ => [false; 2],
            }),
            _ => None,
        };
        let gates = design.netlist.cells().map(|(_, cell)| of_gate(&cell.kind)).collect();
        Self { design, gates, known: FxHashMap::default() }
    }

    /// Whether a 0, and whether a 1, on this reader decides the one output of its cell.
    pub(super) fn decides(&mut self, reader: Terminal) -> [bool; 2] {
        let Terminal::Pin(cell, pin) = reader else { return [false; 2] };
        self.gates[cell.as_u32() as usize].unwrap_or_else(|| {
            match &self.design.netlist[cell].kind {
                CellKind::Instance(instance) => *(self.known.entry((instance.cell, pin)))
                    .or_insert_with(|| decides(&self.design.library[instance.cell], pin as usize)),
                _ => [false; 2],
            }
        })
    }
}

fn decides(cell: &LibraryCell, pin: usize) -> [bool; 2] {
    let mut outputs = cell.pins.iter().filter(|pin| pin.function.is_some());
    let (Some(output), None, Behaviour::Logic) = (outputs.next(), outputs.next(), &cell.behaviour)
    else {
        return [false; 2];
    };
    let Some(function) = output.function.as_ref().filter(|_| output.floats_when.is_none()) else {
        return [false; 2];
    };
    let others: Vec<usize> = function.pins().into_iter().filter(|&other| other != pin).collect();
    [0, 1].map(|level| {
        let value = |case: u64| {
            let bit = |read| {
                others.iter().position(|&other| other == read).map_or(level, |at| case >> at)
            };
            function.evaluate(bit, 0) & 1
        };
        others.len() < MOST_INPUTS && (1..1 << others.len()).all(|case| value(case) == value(0))
    })
}
