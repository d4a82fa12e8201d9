//! The functional controllers of a data path: their state tables, and their nets in the netlist.

use bistro_ir::data_path::{Controller, DataPath};
use bistro_ir::{CellId, Connectivity, Design, NetId, Terminal};
use cranelift_entity::{EntityRef, EntitySet};

use crate::synthesis::fsm::{Fsm, Mode, StateId, Transition};

/// The state table of a functional controller. Its inputs are named `status0`, `status1` and so on,
/// and its outputs are the controller's control lines.
pub fn machine(path: &DataPath, controller: &Controller) -> Fsm {
    let status_count = controller.statuses.len() as u32;
    let inputs = (0..status_count).map(|status| format!("status{status}")).collect();
    let outputs = controller.lines.iter().map(|&line| path[line].name.clone()).collect();
    let mut fsm = Fsm::new(&controller.name, inputs, outputs);
    fsm.modes.push(Mode { name: controller.name.clone(), start: StateId::new(0) });

    for state in &controller.states {
        let from = fsm.states.push(state.name.clone());
        // A state that tests a status bit has one exit for 0 and then one for 1.
        for (level, exit) in state.exits.iter().enumerate() {
            let condition = |input| (state.status == Some(input)).then_some(level == 1);
            fsm.transitions.push(Transition {
                mode: None,
                when: (0..status_count).map(condition).collect(),
                from,
                to: Some(StateId::new(exit.to as usize)),
                outputs: exit.levels.clone(),
            });
        }
    }
    fsm
}

/// The nets that belong to the functional controllers.
///
/// These are the reset input, the outputs of the state registers, and the fan-in cones of the state
/// registers and the control lines. The cones end at the outputs of the data path's registers and
/// units. The control lines themselves belong to the data path.
pub fn controller_nets(design: &Design, path: &DataPath) -> EntitySet<NetId> {
    let connectivity = Connectivity::new(design);
    let control_lines = || path.lines.iter().filter_map(|line| line.net);

    let mut in_data_path = EntitySet::<NetId>::new();
    in_data_path.extend(path.registers.iter().flat_map(|register| &register.nets).copied());
    in_data_path.extend(path.units.iter().flat_map(|unit| &unit.nets).flatten().copied());
    in_data_path.extend(control_lines());

    let mut nets = EntitySet::new();
    nets.insert(design.netlist[path.reset].nets[0]);
    let mut pending: Vec<CellId> =
        control_lines().flat_map(|net| driving_cells(&connectivity, net)).collect();
    for &cell in path.controllers.iter().flat_map(|controller| &controller.cells) {
        nets.extend(design.netlist[cell].outputs(&design.library));
        pending.push(cell);
    }

    while let Some(cell) = pending.pop() {
        for net in design.netlist[cell].inputs(&design.library) {
            if !in_data_path.contains(net) && nets.insert(net) {
                pending.extend(driving_cells(&connectivity, net));
            }
        }
    }
    nets
}

fn driving_cells(connectivity: &Connectivity, net: NetId) -> impl Iterator<Item = CellId> {
    connectivity.drivers(net).iter().filter_map(|driver| match *driver {
        Terminal::Pin(cell, _) => Some(cell),
        Terminal::Port(_) => None,
    })
}
