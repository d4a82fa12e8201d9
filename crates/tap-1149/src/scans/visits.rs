//! Makes a data scan of each visit, by putting the visit's levels into the cells that carry them.

use std::collections::BTreeMap;

use bistro_ir::PortBit;
use bistro_ir::tap::{BoundaryCell, DataScan};
use bistro_logic::fsm::Levels;

use super::contents::{Request, scan};
use crate::layout::{Kind, Layout, ModeRegister, PinTests, Visit};

pub(super) fn scans(layout: &Layout, tests: &PinTests) -> Vec<DataScan> {
    let scan_of = |visit: &Visit| {
        let instruction = match &visit.shift {
            Some(shift) => tests.scan_instructions[shift.group],
            None => layout.place(visit.purpose()),
        };
        let mut scan = scan(layout, instruction, &request(layout, instruction, visit));
        scan.label.clone_from(&visit.label);
        scan.response = visit.response;
        scan
    };
    tests.visits.iter().map(scan_of).collect()
}

fn request(layout: &Layout, instruction: usize, visit: &Visit) -> Request {
    let mut request =
        Request { run: visit.run, clocks: visit.clocks.clone(), ..Request::default() };
    for &id in &layout.instructions[instruction].chain {
        match &layout.registers[id].kind {
            Kind::Mode(mode) => {
                let captured = mode.outputs.iter().map(|pin| visit.expected.get(pin).copied());
                request.load.insert(id, mode_levels(layout, mode, visit));
                request.expected.insert(id, captured.collect());
            }
            Kind::Inputs(cells) => {
                request.load.insert(id, boundary_levels(cells, &visit.levels));
            }
            Kind::Outputs(cells) => {
                request.expected.insert(id, boundary_levels(cells, &visit.expected));
            }
            _ => {}
        }
    }
    if let Some(shift) = &visit.shift {
        for (&id, path) in layout.groups[shift.group].registers.iter().zip(&shift.paths) {
            request.load.insert(id, path.load.clone());
            request.expected.insert(id, path.expected.clone());
        }
    }
    request
}

fn boundary_levels(cells: &[BoundaryCell], levels: &BTreeMap<PortBit, bool>) -> Levels {
    cells.iter().map(|cell| levels.get(&cell.pin).copied()).collect()
}

/// What the mode register is loaded with.
fn mode_levels(layout: &Layout, mode: &ModeRegister, visit: &Visit) -> Levels {
    let mut cells = vec![false; mode.control_cells()];
    for (cell, normal) in mode.inputs.iter().enumerate() {
        cells[cell] = visit.levels.get(&normal.pin).is_some_and(|&high| high != normal.high);
    }
    cells[mode.pulse_cell()] = visit.pulses;
    for (number, clock) in mode.clocks.iter().enumerate() {
        cells[mode.stop_cell(number)] = !visit.clocks.contains(clock);
    }
    if let Some(cell) = mode.tck_cell() {
        cells[cell] = layout.run_clock(&visit.clocks).is_none();
    }
    cells.into_iter().map(Some).collect()
}
