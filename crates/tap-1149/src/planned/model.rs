//! Plays a plan on the design as it was, to find what each scan must show.
//!
//! Whatever the plan does not settle is unknown, so the results hold however long the TAP lingers between
//! its states, as it does for the other chips of a ring.

use std::collections::BTreeSet;

use bistro_formats::tpf::{Action, Session};
use bistro_ir::tap::{CellFunction, DataScan};
use bistro_ir::{CellId, Design, Result};
use bistro_logic::fsm::Levels;
use bistro_sim::Chip;

use super::roles::Activity;
use super::vectors::{Mark, Reader, Vector};
use super::{Methodology, Planned};
use crate::layout::{Contents, Kind, Layout, Purpose, RegisterId};

pub(super) struct Model<'a> {
    design: &'a Design,
    layout: &'a Layout,
    planned: &'a Planned,
    method: Methodology,
    chip: Chip<'a>,
    /// What the registers of the chains hold, where that is known.
    state: Contents,
    unscanned: Vec<CellId>,
    /// The vectors whose results have not come out yet.
    applied: Vec<Vector>,
    scans: Vec<DataScan>,
}

impl<'a> Model<'a> {
    pub(super) fn new(
        design: &'a Design,
        layout: &'a Layout,
        planned: &'a Planned,
        method: Methodology,
    ) -> Self {
        let chained = planned.storage.iter().filter(|own| layout.registers[*own.0].length > 0);
        let chained = BTreeSet::from_iter(chained.flat_map(|own| &own.1.bits).map(|bit| bit.cell));
        let unscanned = design.flip_flops().filter(|cell| !chained.contains(cell)).collect();
        Self {
            design,
            layout,
            planned,
            method,
            chip: Chip::new(design),
            state: Contents::new(),
            unscanned,
            applied: Vec::new(),
            scans: Vec::new(),
        }
    }

    pub(super) fn session(
        &mut self,
        number: usize,
        session: &Session,
        activity: &Activity,
        reader: &mut Reader,
    ) -> Result<()> {
        let mut loads =
            session.loads.iter().map(|load| reader.read(load)).collect::<Result<Vec<_>>>()?;
        let rows = &self.planned.controller.sessions[number];
        if self.method == Methodology::Bilbo {
            if let Some(place) = loads.iter().position(|vectors| vectors.len() > 1) {
                return Err(session.loads[place]
                    .seed
                    .error("a self-test's session has one seed", "make a session of each"));
            }
            self.load(
                number,
                activity,
                loads.into_iter().flatten().collect(),
                format!("session {}", session.number),
            )?;
            self.settle(&rows[0], u64::MAX);
            (0..session.cycles)
                .zip(rows.iter().enumerate().cycle())
                .for_each(|(_, (phase, row))| self.run(activity, phase, row));
            self.scans.push(self.layout.scan(
                self.layout.place(Purpose::Session),
                [&Contents::new(); 2],
                session.cycles,
            ));
            return Ok(());
        }
        for (count, vector) in (1..).zip(loads.remove(0)) {
            self.load(
                number,
                activity,
                vec![vector],
                format!("session {}: vector {count}", session.number),
            )?;
            match self.method {
                Methodology::Unbalanced => self.present(&rows[0]),
                Methodology::Balanced => self.settle(&rows[0], session.cycles),
                _ => self.settle(&rows[0], 0),
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Vec<DataScan>> {
        self.unload(0).map(|()| self.scans)
    }

    /// Leaves only so many of the applied vectors in their chains.
    fn unload(&mut self, left: usize) -> Result<()> {
        while self.applied.len() > left {
            self.exchange(self.applied[left].instruction, Contents::new())?;
        }
        Ok(())
    }

    /// The first load shares its scan with an unload if it can.
    fn load(
        &mut self,
        session: usize,
        activity: &Activity,
        vectors: Vec<Vector>,
        label: String,
    ) -> Result<()> {
        let shares =
            self.applied.len() == 1 && self.applied[0].instruction == vectors[0].instruction;
        self.unload(shares.into())?;
        let first = self.scans.len();
        for vector in &vectors {
            let mut seed = vector.seed.clone();
            seed.insert(self.planned.control, self.planned.controller.seed(session));
            for (id, roles) in &self.planned.roles {
                let role =
                    &roles.all[activity.get(id).and_then(|part| part.role).unwrap_or_default()];
                seed.extend(
                    roles
                        .selector
                        .map(|selector| (selector, role.code.iter().copied().map(Some).collect())),
                );
            }
            self.exchange(vector.instruction, seed)?;
        }
        let is_loaded = |id: &RegisterId| vectors.iter().any(|vector| vector.seed.contains_key(id));
        if let Some((id, _)) = activity
            .iter()
            .find(|own| self.layout.registers[*own.0].length > 0 && !is_loaded(own.0))
        {
            return Err(vectors[0].place.error(
                format!("the session does not load `{}`", self.layout.registers[*id].name),
                "initialise a chain that has it",
            ));
        }
        (self.scans[first].label, self.applied) = (label, vectors);
        Ok(())
    }

    /// One scan. Under a scan test, it starts with a capture, and the registers of other chains are lost.
    fn exchange(&mut self, instruction: usize, seed: Contents) -> Result<()> {
        let chain = &self.layout.instructions[instruction].chain;
        if self.method != Methodology::Bilbo {
            let captured =
                Vec::from_iter(chain.iter().filter_map(|&id| Some((id, self.inputs(id)?))));
            self.step_unscanned(&BTreeSet::new());
            self.state.extend(captured);
            self.state.retain(|id, _| chain.contains(id));
        }
        let due = self
            .applied
            .iter()
            .position(|vector| vector.instruction == instruction)
            .map(|place| self.applied.remove(place));
        let expected = due.map(|vector| self.expected(&vector)).transpose()?.unwrap_or_default();
        self.scans.push(self.layout.scan(instruction, [&seed, &expected], 0));
        chain.iter().for_each(|id| _ = self.state.remove(id));
        self.state.extend(seed.into_iter().filter(|own| chain.contains(&own.0)));
        // What an unload leaves behind means nothing.
        self.present(&[]);
        Ok(())
    }

    fn expected(&self, vector: &Vector) -> Result<Contents> {
        let (mut expected, place) = (Contents::new(), &vector.place);
        for &id in vector.seed.keys() {
            let mut levels = self.held(id);
            let marks = vector.result.iter().flat_map(|result| &result[&id]);
            for (cell, (level, &mark)) in (1..).zip(levels.iter_mut().zip(marks)) {
                let found = match (mark, *level) {
                    (Mark::Free, _) => {
                        *level = None;
                        continue;
                    }
                    (_, None) => "unknown",
                    (Mark::Level(given), Some(high)) if given != high => {
                        ["0", "1"][usize::from(high)]
                    }
                    _ => continue,
                };
                let (name, after) = (
                    &self.layout.registers[id].name,
                    self.scans
                        .iter()
                        .rfind(|scan| !scan.label.is_empty())
                        .map_or("", |scan| &scan.label),
                );
                return Err(place.error(
                    format!("cell {cell} of `{name}` is {found} after {after}, against its result"),
                    "correct the result, or load all that the cell depends on",
                ));
            }
            expected.insert(id, levels);
        }
        match expected.values().flatten().any(Option::is_some) {
            true => Ok(expected),
            false => Err(place.error(
                "no bit of this result is known and compared",
                "load all that it depends on",
            )),
        }
    }

    fn held(&self, id: RegisterId) -> Levels {
        self.state.get(&id).cloned().unwrap_or_else(|| vec![None; self.layout.registers[id].length])
    }

    /// Puts the registers and the control lines on the design's logic.
    fn present(&mut self, row: &[bool]) {
        for (id, register) in &self.layout.registers {
            let held = self.held(id);
            for (cell, &level) in register.cells().iter().zip(&held).filter(|own| {
                own.0.function == CellFunction::Input && matches!(register.kind, Kind::Inputs(_))
            }) {
                self.chip.drive(cell.pin, if cell.has_update { Some(cell.safe) } else { level });
            }
            self.planned
                .storage
                .get(&id)
                .iter()
                .flat_map(|storage| &storage.bits)
                .zip(held)
                .for_each(|(bit, level)| self.chip.store(bit.cell, level));
        }
        self.planned
            .lines
            .iter()
            .enumerate()
            .for_each(|(column, line)| self.chip.hold(line.inner, row.get(column).copied()));
    }

    /// What a register loads, if it has anything to load.
    fn inputs(&mut self, id: RegisterId) -> Option<Levels> {
        let (register, chip) = (&self.layout.registers[id], &mut self.chip);
        match &register.kind {
            Kind::Functional => Some(
                self.planned.storage[&id]
                    .bits
                    .iter()
                    .map(|bit| Some(chip.get(bit.data.net)? ^ bit.data.inverted))
                    .collect(),
            ),
            Kind::Outputs(cells) => Some(
                cells
                    .iter()
                    .map(|cell| {
                        chip.get(self.design.netlist.net_of(cell.pin))
                            .filter(|_| cell.function == CellFunction::Output)
                    })
                    .collect(),
            ),
            Kind::Inputs(cells) => Some(vec![None; cells.len()]),
            _ => None,
        }
    }

    /// Returns whether any has changed.
    fn step_unscanned(&mut self, holding: &BTreeSet<CellId>) -> bool {
        let loading = self.unscanned.iter().filter(|cell| !holding.contains(cell));
        let steps = Vec::from_iter(loading.map(|&cell| (cell, self.chip.stored(cell))));
        steps.iter().for_each(|&(cell, [_, next])| self.chip.store(cell, next));
        steps.iter().any(|(_, [now, next])| now != next)
    }

    /// Lets the unscanned flip-flops load for up to so many cycles after the last scan, from an unknown state.
    /// What is known by then stays so.
    fn settle(&mut self, row: &[bool], most: u64) {
        self.unscanned.iter().for_each(|&cell| self.chip.store(cell, None));
        self.present(row);
        let cycles = (0..most.min(self.unscanned.len() as u64))
            .take_while(|_| self.step_unscanned(&BTreeSet::new()))
            .count();
        self.scans.last_mut().into_iter().for_each(|scan| scan.wait = cycles as u32);
    }

    /// One cycle of a self-test.
    fn run(&mut self, activity: &Activity, phase: usize, row: &[bool]) {
        self.present(row);
        let (mut next, mut holding) = (Contents::new(), BTreeSet::new());
        for (&id, part) in activity {
            let Some(role) = part
                .role
                .filter(|_| part.is_active[phase])
                .map(|role| &self.planned.roles[&id].all[role])
            else {
                holding.extend(
                    self.planned
                        .storage
                        .get(&id)
                        .filter(|_| !part.is_active[phase])
                        .iter()
                        .flat_map(|storage| &storage.bits)
                        .map(|bit| bit.cell),
                );
                next.insert(id, self.held(id));
                continue;
            };
            let zeros = vec![Some(false); self.layout.registers[id].length];
            let mut levels =
                self.inputs(id).filter(|_| role.action != Action::Generate).unwrap_or(zeros);
            for (level, feeds) in levels.iter_mut().zip(&role.feeds) {
                *level = feeds.iter().fold(*level, |sum, (register, cell)| {
                    Some(sum? ^ self.state.get(register)?[*cell]?)
                });
            }
            next.insert(id, levels);
        }
        self.step_unscanned(&holding);
        self.state = next;
    }
}
