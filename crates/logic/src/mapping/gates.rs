//! Maps generic gates. A gate that no single cell computes, even with inverters around it, is split
//! into simpler gates first.

use bistro_ir::library::{LibraryCell, LibraryCellId};
use bistro_ir::{Cell, CellId, Gate, GateKind, NetId, Result, Role};

use super::catalogue::{MOST_INPUTS, Match, TruthTable, usable_logic};
use super::mapper::Mapper;

/// What became of a generic gate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    /// The gate is a library instance, or is meant to stay generic.
    Done,
    /// The gate is a simpler generic gate, which still has to be mapped.
    Split,
}

impl Mapper<'_> {
    pub(super) fn map_gate(&mut self, id: CellId, gate: &Gate) -> Result<Outcome> {
        let is_users = self.cell(id).role == Role::User;
        match gate.kind {
            GateKind::Wire | GateKind::Unknown => return Ok(Outcome::Done),
            GateKind::Zero | GateKind::One if is_users => return Ok(Outcome::Done),
            GateKind::Tristate => {
                self.map_tristate(id, gate)?;
                return Ok(Outcome::Done);
            }
            _ => {}
        }

        if let Some(found) = truth_table(gate).and_then(|table| self.catalogue.best(table)) {
            self.replace_by_match(id, gate, found);
            Ok(Outcome::Done)
        } else if gate.inputs.is_empty() {
            // The library has no tie cells, so the constant stays an assignment.
            Ok(Outcome::Done)
        } else {
            self.split(id, gate)?;
            Ok(Outcome::Split)
        }
    }

    fn replace_by_match(&mut self, id: CellId, gate: &Gate, found: Match) {
        let mut nets = Vec::with_capacity(found.pins.len());
        for (input, &net) in gate.inputs.iter().enumerate() {
            let invert = (found.inverters.inputs >> input) & 1 == 1;
            nets.push(self.input_net(id, net, invert));
        }
        nets.push(self.output_net(gate.output, found.inverters.output));

        let connections: Vec<(usize, NetId)> = found.pins.into_iter().zip(nets).collect();
        self.replace(id, found.cell, &connections);
    }

    /// Makes a gate a generic gate of two inputs, which reads new generic gates.
    fn split(&mut self, id: CellId, gate: &Gate) -> Result<()> {
        use GateKind::{And, Mux, Nand, Nor, Or, Xnor, Xor};

        let (kind, inputs) = match (gate.kind, &gate.inputs[..]) {
            (Mux, &[select, low, high]) => {
                let selects_low = self.input_net(id, select, true);
                let low_term = self.builder.gate(Nand, &[selects_low, low]);
                let high_term = self.builder.gate(Nand, &[select, high]);
                (Nand, [low_term, high_term])
            }
            (Xor | Xnor, &[a, b]) => {
                let either = self.builder.gate(Or, &[a, b]);
                let not_both = self.builder.gate(Nand, &[a, b]);
                (if gate.kind == Xor { And } else { Nand }, [either, not_both])
            }
            // A wide gate keeps its kind, and reads one non-inverting gate for each half.
            (kind, inputs) if inputs.len() > 2 => {
                let half_kind = match kind {
                    And | Nand => And,
                    Or | Nor => Or,
                    _ => Xor,
                };
                let (left, right) = inputs.split_at(inputs.len() / 2);
                let halves = [left, right].map(|half| match *half {
                    [net] => net,
                    _ => self.builder.gate(half_kind, half),
                });
                (kind, halves)
            }
            (_, [_]) => return Err(self.missing_cell("inverter", id)),
            _ => return Err(self.missing_cell("inverter and two-input gate", id)),
        };
        self.builder.design_mut().netlist[id].kind = Cell::gate(kind, inputs, gate.output).kind;
        Ok(())
    }

    /// Replaces a generic tri-state driver by the library's smallest.
    fn map_tristate(&mut self, id: CellId, gate: &Gate) -> Result<()> {
        let driver = usable_logic(self.library)
            .filter_map(|(id, cell)| TristateDriver::of(id, cell))
            .min_by(|a, b| a.area.total_cmp(&b.area))
            .ok_or_else(|| self.missing_cell("tri-state driver", id))?;

        let enable = self.input_net(id, gate.inputs[0], driver.enable_is_active_low);
        let data = self.input_net(id, gate.inputs[1], driver.inverts);
        let connections =
            [(driver.enable, enable), (driver.data, data), (driver.output, gate.output)];
        self.replace(id, driver.cell, &connections);
        Ok(())
    }
}

/// A tri-state buffer or inverter of the library, with the numbers of its three pins.
struct TristateDriver {
    cell: LibraryCellId,
    area: f32,
    enable: usize,
    data: usize,
    output: usize,
    enable_is_active_low: bool,
    inverts: bool,
}

impl TristateDriver {
    fn of(id: LibraryCellId, cell: &LibraryCell) -> Option<Self> {
        if cell.pins.len() != 3 {
            return None;
        }
        let output = cell.pins.iter().position(|pin| pin.floats_when.is_some())?;
        let (enable, floats_at) = cell.pins[output].floats_when.as_ref()?.as_literal()?;
        let (data, high_at) = cell.pins[output].function.as_ref()?.as_literal()?;
        Some(Self {
            cell: id,
            area: cell.area,
            enable,
            data,
            output,
            enable_is_active_low: floats_at,
            inverts: !high_at,
        })
    }
}

/// The truth table of a logic gate, unless the gate is too wide to be matched.
fn truth_table(gate: &Gate) -> Option<TruthTable> {
    let inputs = gate.inputs.len();
    (inputs <= MOST_INPUTS).then(|| TruthTable::new(inputs, |row| output(gate.kind, inputs, row)))
}

/// The output of a gate with this many inputs, when input `i` has the value of bit `i` of `row`.
fn output(kind: GateKind, inputs: usize, row: usize) -> bool {
    let ones = row.count_ones() as usize;
    match kind {
        // The constant 1 is an AND of no inputs, and the constant 0 is a NAND of none.
        GateKind::One | GateKind::Buf | GateKind::And => ones == inputs,
        GateKind::Zero | GateKind::Not | GateKind::Nand => ones != inputs,
        GateKind::Or => ones > 0,
        GateKind::Nor => ones == 0,
        GateKind::Xor => ones % 2 == 1,
        GateKind::Xnor => ones.is_multiple_of(2),
        GateKind::Mux => {
            let selected_input = 1 + (row & 1);
            (row >> selected_input) & 1 == 1
        }
        GateKind::Wire | GateKind::Unknown | GateKind::Tristate => {
            unreachable!("wires, unknowns and tri-state drivers are not matched by table")
        }
    }
}
