//! The controllers of a data path, as tables and as gates.

use bistro_ir::data_path::{Controller, DataPath};
use bistro_ir::{Connectivity, Design, NetId, Terminal};
use cranelift_entity::{EntityRef, EntitySet};

use crate::fsm::{Fsm, Mode, StateId, Transition};

/// A controller's table. Its inputs are `status0` and so on.
pub fn machine(path: &DataPath, controller: &Controller) -> Fsm {
    let inputs =
        Vec::from_iter((0..controller.statuses.len()).map(|status| format!("status{status}")));
    let mut fsm = Fsm::new(
        &controller.name,
        inputs,
        controller.lines.iter().map(|&line| path[line].name.clone()).collect(),
    );
    fsm.modes.push(Mode { name: controller.name.clone(), start: StateId::new(0) });
    for state in &controller.states {
        let from = fsm.states.push(state.name.clone());
        for (level, exit) in state.exits.iter().enumerate() {
            let when = (0..fsm.inputs.len() as u32)
                .map(|input| (state.status == Some(input)).then_some(level == 1))
                .collect();
            fsm.transitions.push(Transition {
                mode: None,
                when,
                from,
                to: Some(StateId::new(exit.to as usize)),
                outputs: exit.levels.clone(),
            });
        }
    }
    fsm
}

/// The nets that belong to the controllers: all behind the control lines, as far back as the data
/// path's own words and the ports. The lines themselves belong to the data path.
pub fn controller_nets(design: &Design, path: &DataPath) -> EntitySet<NetId> {
    let (connectivity, mut own, mut border) =
        (Connectivity::new(design), EntitySet::new(), EntitySet::<NetId>::new());
    border.extend(
        path.registers
            .iter()
            .flat_map(|register| &register.nets)
            .chain(path.units.iter().flat_map(|unit| unit.nets.iter().flatten()))
            .copied(),
    );
    border.extend(path.lines.iter().filter_map(|line| line.net));
    let driver = |net| {
        connectivity.drivers(net).iter().filter_map(|driver| {
            if let Terminal::Pin(cell, _) = driver { Some(*cell) } else { None }
        })
    };
    let mut pending =
        Vec::from_iter(path.lines.iter().filter_map(|line| line.net).flat_map(driver));
    for cell in path.controllers.iter().flat_map(|controller| &controller.cells) {
        own.extend(design.netlist[*cell].outputs(&design.library));
        pending.push(*cell);
    }
    own.insert(design.netlist[path.reset].nets[0]);
    while let Some(cell) = pending.pop() {
        for net in design.netlist[cell].inputs(&design.library) {
            if !border.contains(net) && own.insert(net) {
                pending.extend(driver(net));
            }
        }
    }
    own
}
