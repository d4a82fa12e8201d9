//! Maps generic gates, splitting those that no one cell computes.

use bistro_ir::library::Behaviour;
use bistro_ir::{Cell, CellId, Gate, GateKind, NetId, Result, Role};

use super::Mapper;
use super::catalogue::{MOST_INPUTS, Truth};

impl Mapper<'_> {
    /// Returns whether the gate is done with. If not, it has become a simpler generic gate.
    pub(super) fn gate(&mut self, id: CellId, gate: &Gate) -> Result<bool> {
        let users = self.builder.design().netlist[id].role == Role::User;
        match gate.kind {
            GateKind::Wire | GateKind::Unknown => return Ok(true),
            GateKind::Zero | GateKind::One if users => return Ok(true),
            GateKind::Tristate => return self.tristate(id, gate).map(|()| true),
            _ => {}
        }
        let inputs = gate.inputs.len();
        let truth = (inputs <= MOST_INPUTS)
            .then(|| Truth::new(inputs, |row| value(gate.kind, inputs, row)));
        let Some(choice) = truth.and_then(|truth| self.catalogue.best(truth)) else {
            // Without tie cells, a constant stays an assignment.
            return if inputs == 0 { Ok(true) } else { self.split(id, gate).map(|()| false) };
        };
        let mut nets: Vec<NetId> = (gate.inputs.iter().enumerate())
            .map(|(place, &net)| {
                self.inverted_if(id, net, choice.inverted_inputs >> place & 1 == 1)
            })
            .collect();
        nets.push(self.output_net(gate.output, choice.inverted_output));
        self.replace(id, choice.cell, &choice.pins.into_iter().zip(nets).collect::<Vec<_>>());
        Ok(true)
    }

    fn split(&mut self, id: CellId, gate: &Gate) -> Result<()> {
        use GateKind::{And, Mux, Nand, Nor, Or, Xnor, Xor};
        let (kind, inputs) = match (gate.kind, &gate.inputs[..]) {
            (Mux, &[select, low, high]) => {
                let unselected = self.inverted_if(id, select, true);
                (
                    Nand,
                    [[unselected, low], [select, high]].map(|pair| self.builder.gate(Nand, &pair)),
                )
            }
            (Xor | Xnor, &[a, b]) => {
                let kind = if gate.kind == Xor { And } else { Nand };
                (kind, [Or, Nand].map(|half| self.builder.gate(half, &[a, b])))
            }
            (kind, inputs @ [_, _, _, ..]) => {
                let inner = match kind {
                    And | Nand => And,
                    Or | Nor => Or,
                    _ => Xor,
                };
                let (left, right) = inputs.split_at(inputs.len() / 2);
                let mut half = |nets: &[NetId]| {
                    if let [net] = *nets { net } else { self.builder.gate(inner, nets) }
                };
                (kind, [half(left), half(right)])
            }
            (_, [_]) => return Err(self.lacks("inverter", id)),
            _ => return Err(self.lacks("inverter and two-input gate", id)),
        };
        self.builder.design_mut().netlist[id].kind = Cell::gate(kind, inputs, gate.output).kind;
        Ok(())
    }

    fn tristate(&mut self, id: CellId, gate: &Gate) -> Result<()> {
        let cells = self
            .library
            .cells()
            .filter(|(_, cell)| cell.usable && cell.behaviour == Behaviour::Logic);
        let drivers = cells.filter(|(_, cell)| cell.pins.len() == 3).filter_map(|(kind, cell)| {
            let (output, pin) =
                cell.pins.iter().enumerate().find(|(_, pin)| pin.floats_when.is_some())?;
            let (floats, data) =
                (pin.floats_when.as_ref()?.as_literal()?, pin.function.as_ref()?.as_literal()?);
            Some((cell.area, kind, floats, data, output))
        });
        let Some((_, kind, floats, data, output)) = drivers.min_by(|a, b| a.0.total_cmp(&b.0))
        else {
            return Err(self.lacks("tri-state driver", id));
        };
        let enable = self.inverted_if(id, gate.inputs[0], floats.1);
        let value = self.inverted_if(id, gate.inputs[1], !data.1);
        self.replace(id, kind, &[(floats.0, enable), (data.0, value), (output, gate.output)]);
        Ok(())
    }
}

/// A gate's output when input `i` is bit `i` of `row`.
fn value(kind: GateKind, inputs: usize, row: usize) -> bool {
    let ones = row.count_ones() as usize;
    match kind {
        GateKind::One | GateKind::Buf | GateKind::And => ones == inputs,
        GateKind::Zero | GateKind::Not | GateKind::Nand => ones != inputs,
        GateKind::Or => ones > 0,
        GateKind::Nor => ones == 0,
        GateKind::Xor => ones % 2 == 1,
        GateKind::Xnor => ones.is_multiple_of(2),
        GateKind::Mux => row >> (1 + (row & 1)) & 1 == 1,
        GateKind::Wire | GateKind::Unknown | GateKind::Tristate => {
            unreachable!("these are not matched by table")
        }
    }
}
