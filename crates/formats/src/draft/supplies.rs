//! Finds the inputs that feed power and ground pins.
//!
//! Many netlists declare their supplies as inputs. A test that took such a port for a signal would
//! put a boundary cell in the supply, and have the tester switch the chip off.

use bistro_ir::{CellKind, Direction, GateKind, NetId, Origin, PortId};
use rustc_hash::FxHashMap;

use super::builder::Draft;

impl Draft {
    /// Marks each input whose bits all reach supply pins, directly or through assignments.
    pub(super) fn mark_supply_ports(&mut self) {
        if self.supplies.is_empty() {
            return;
        }
        let netlist = &mut self.design.netlist;
        let mut assigned_from: FxHashMap<NetId, NetId> = FxHashMap::default();
        for (_, cell) in netlist.cells() {
            if let CellKind::Gate(gate) = &cell.kind
                && gate.kind == GateKind::Wire
            {
                assigned_from.insert(gate.output, gate.inputs[0]);
            }
        }

        let mut pending: Vec<NetId> = self.supplies.iter().copied().collect();
        while let Some(net) = pending.pop() {
            let source = assigned_from.get(&net).copied();
            pending.extend(source.filter(|&source| self.supplies.insert(source)));
        }

        let inputs = netlist.ports().filter(|(_, port)| port.direction == Direction::Input);
        let supplies: Vec<PortId> = inputs
            .filter(|(_, port)| port.nets.iter().all(|net| self.supplies.contains(net)))
            .map(|(id, _)| id)
            .collect();
        for port in supplies {
            netlist[port].origin = Origin::Supply;
        }
    }
}
