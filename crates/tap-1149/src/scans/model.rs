//! A model of the registers that the TAP will build, around a simulation of the design's logic.
//!
//! The model keeps the contents of each register itself. It puts them on the simulated flip-flops
//! and pins, lets the logic settle, and reads back what each register would load.

use std::collections::BTreeSet;

use bistro_ir::plan::RegisterFunction;
use bistro_ir::tap::{BoundaryCell, CellFunction};
use bistro_ir::{CellId, Design};
use bistro_logic::fsm::Levels;
use bistro_sim::Chip;

use super::contents::Contents;
use crate::layout::{Activity, Kind, Layout, RegisterId, Role};

pub(super) struct RegisterModel<'a> {
    design: &'a Design,
    layout: &'a Layout,
    chip: Chip<'a>,
    /// The contents of the registers in chains. A register that is left out is unknown.
    state: Contents,
    /// The flip-flops that are in no chain. The simulation keeps their values.
    unscanned: Vec<CellId>,
}

impl<'a> RegisterModel<'a> {
    pub(super) fn new(design: &'a Design, layout: &'a Layout) -> Self {
        let in_chains = layout.storage.iter().filter(|(id, _)| layout.registers[**id].length > 0);
        let scanned: BTreeSet<CellId> =
            in_chains.flat_map(|(_, storage)| &storage.bits).map(|bit| bit.cell).collect();
        let unscanned = design.flip_flops().filter(|cell| !scanned.contains(cell)).collect();
        Self { design, layout, chip: Chip::new(design), state: Contents::new(), unscanned }
    }

    /// What a register holds.
    pub(super) fn contents(&self, id: RegisterId) -> Levels {
        self.state.get(&id).cloned().unwrap_or_else(|| vec![None; self.layout.registers[id].length])
    }

    /// The capture that starts a scan of `chain` in a scan test. The registers of other chains do
    /// not hold meanwhile, so they become unknown.
    pub(super) fn capture(&mut self, chain: &[RegisterId]) {
        let captured: Contents =
            chain.iter().filter_map(|&id| Some((id, self.data(id)?))).collect();
        self.step_unscanned(&BTreeSet::new());
        self.state.extend(captured);
        self.state.retain(|id, _| chain.contains(id));
    }

    /// Shifts `load` into `chain`. A register that `load` leaves out becomes unknown, because what
    /// an unload leaves behind means nothing.
    pub(super) fn shift(&mut self, chain: &[RegisterId], mut load: Contents) {
        for &id in chain {
            match load.remove(&id) {
                Some(levels) => self.state.insert(id, levels),
                None => self.state.remove(&id),
            };
        }
        self.present(&[]);
    }

    /// Puts the registers and one row of the control table on the design's logic. With an empty
    /// row, the control lines are unknown.
    pub(super) fn present(&mut self, row: &[bool]) {
        let layout = self.layout;
        for (id, register) in &layout.registers {
            let levels = self.contents(id);
            if let Kind::Inputs(cells) = &register.kind {
                for (cell, &level) in cells.iter().zip(&levels) {
                    self.drive_input(cell, level);
                }
            }
            let stored_bits = layout.storage.get(&id).into_iter().flat_map(|storage| &storage.bits);
            for (bit, level) in stored_bits.zip(levels) {
                self.chip.store(bit.cell, level);
            }
        }
        for (column, line) in layout.lines.iter().enumerate() {
            self.chip.hold(line.inner, row.get(column).copied());
        }
    }

    /// A boundary cell with an update stage stays at its safe level. One without drives the logic
    /// from its shift stage.
    fn drive_input(&mut self, cell: &BoundaryCell, shift_stage: Option<bool>) {
        if cell.function == CellFunction::Input {
            self.chip.drive(cell.pin, if cell.has_update { Some(cell.safe) } else { shift_stage });
        }
    }

    /// Lets the unscanned flip-flops load from an unknown state, for up to `most` cycles. Returns
    /// the cycles after which they stop changing. What is known by then stays known.
    pub(super) fn settle_unscanned(&mut self, row: &[bool], most: u64) -> u32 {
        for &cell in &self.unscanned {
            self.chip.store(cell, None);
        }
        self.present(row);
        // Each cycle that changes anything makes at least one more flip-flop known.
        let most = most.min(self.unscanned.len() as u64);
        let mut cycles = 0;
        while u64::from(cycles) < most && self.step_unscanned(&BTreeSet::new()) {
            cycles += 1;
        }
        cycles
    }

    /// One cycle of a self-test, in the phase with this number and this row of the control table.
    pub(super) fn run_one_cycle(&mut self, activity: &Activity, phase: usize, row: &[bool]) {
        let layout = self.layout;
        self.present(row);
        let mut next = Contents::new();
        let mut holding = BTreeSet::new();
        for (&id, part) in activity {
            let is_active = part.is_active[phase];
            let levels = match part.role.filter(|_| is_active) {
                Some(role) => self.next_contents(id, &layout.roles[&id].all[role]),
                None => self.contents(id),
            };
            next.insert(id, levels);
            if let Some(storage) = layout.storage.get(&id).filter(|_| !is_active) {
                holding.extend(storage.bits.iter().map(|bit| bit.cell));
            }
        }
        self.step_unscanned(&holding);
        self.state = next;
    }

    /// What a register holds after one cycle in a role: its data unless it is a PRPG, and XOR its
    /// feedback if it has any.
    fn next_contents(&mut self, id: RegisterId, role: &Role) -> Levels {
        let data = self.data(id).filter(|_| role.function != RegisterFunction::Prpg);
        let mut levels =
            data.unwrap_or_else(|| vec![Some(false); self.layout.registers[id].length]);
        for (level, sources) in levels.iter_mut().zip(&role.feedback) {
            for source in sources {
                let fed = self.state.get(&source.register).and_then(|levels| levels[source.cell]);
                *level = level.zip(fed).map(|(level, fed)| level ^ fed);
            }
        }
        levels
    }

    /// What a register would load from the logic, if it has anything to load.
    fn data(&mut self, id: RegisterId) -> Option<Levels> {
        let chip = &mut self.chip;
        match &self.layout.registers[id].kind {
            Kind::Functional => {
                let bits = self.layout.storage[&id].bits.iter();
                Some(bits.map(|bit| Some(chip.get(bit.data.net)? ^ bit.data.inverted)).collect())
            }
            Kind::Outputs(cells) => {
                // The cells of a pin that can float are not modelled.
                let level = |cell: &BoundaryCell| {
                    let net = self.design.netlist.net_of(cell.pin);
                    chip.get(net).filter(|_| cell.function == CellFunction::Output)
                };
                Some(cells.iter().map(level).collect())
            }
            Kind::Inputs(cells) => Some(vec![None; cells.len()]),
            _ => None,
        }
    }

    /// Clocks the unscanned flip-flops that are not in `holding`. Returns whether any has changed.
    fn step_unscanned(&mut self, holding: &BTreeSet<CellId>) -> bool {
        let mut changes = Vec::new();
        for &cell in self.unscanned.iter().filter(|cell| !holding.contains(cell)) {
            let [now, next] = self.chip.stored(cell);
            if now != next {
                changes.push((cell, next));
            }
        }
        for &(cell, next) in &changes {
            self.chip.store(cell, next);
        }
        !changes.is_empty()
    }
}
