//! All the faulty chips of a simulation, group by group, as they go from cycle to cycle.

use std::ops::Range;

use rayon::prelude::*;

use super::folded::Folded;
use super::group::{Group, Run, level, rails};
use super::history::History;
use super::reduced::Reduced;
use super::{Clocked, Stimulus};
use crate::{Circuit, Coverage, Instructions, Lanes};

/// Detected faults are dropped after this many cycles, and then after twice as many each time.
const FIRST_EPOCH: usize = 16;
const LONGEST_EPOCH: usize = 1 << 16;
/// The good chip's [`History`] pays from so many groups on, in a circuit of which so many gates are left.
const SHARING_GROUPS: usize = 6;
const SHARING_GATES: usize = 2000;

pub(crate) struct Batch {
    groups: Vec<Group>,
    /// As they were in the latest cycle.
    inputs: Vec<Option<bool>>,
    instructions: Instructions,
}

/// What is compared with the good chip.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Watch {
    /// The watched nets, until a fault shows on them.
    UntilSeen,
    /// The watched nets.
    Nets,
    /// What the flip-flops store.
    States,
    /// Both.
    Everything,
}

/// What some cycles showed.
pub(crate) struct Sightings {
    /// For each fault, the first of them in which it showed, counted from 0.
    pub(crate) seen: Coverage,
    /// For each of them, the faults that showed. Empty unless the states were watched.
    pub(crate) showing: Vec<u32>,
}

impl Sightings {
    /// Avra's error loss: of the cycles from each fault's first showing on, the percentage in which
    /// it does not show.
    pub(crate) fn error_loss(&self) -> f64 {
        let since: usize = self
            .seen
            .first
            .iter()
            .flatten()
            .map(|&first| self.seen.patterns - first as usize)
            .sum();
        let shown: usize = self.showing.iter().map(|&count| count as usize).sum();
        if since == 0 { 0.0 } else { crate::percentage(since - shown, since) }
    }
}

impl Batch {
    pub(crate) fn new(
        circuit: &Circuit,
        inputs: usize,
        initial: &[Option<bool>],
        instructions: Instructions,
    ) -> Self {
        let locations = circuit.locations.iter().enumerate();
        let mut faults: Vec<_> =
            locations.filter_map(|(fault, at)| Some((fault, (*at)?))).collect();
        let groups = faults.chunks_mut(Lanes::COUNT - 1).map(|faults| {
            faults.sort_by_key(|(_, at)| at.node);
            Group::new(faults.to_vec(), initial.iter().copied())
        });
        Self { groups: groups.collect(), inputs: vec![None; inputs], instructions }
    }

    /// Runs these cycles, which follow those that it has run.
    pub(crate) fn advance(
        &mut self,
        machine: &Clocked,
        stimulus: &mut dyn Stimulus,
        all: Range<usize>,
        watch: Watch,
    ) -> Sightings {
        let mut seen =
            Coverage { first: vec![None; machine.circuit.faults()], patterns: all.len() };
        let (mut showing, mut start) = (Vec::new(), all.start);
        self.groups.iter_mut().for_each(|group| group.seen.fill(None));
        while start < all.end && !self.groups.is_empty() {
            let length = match watch {
                Watch::UntilSeen => (start - all.start).clamp(FIRST_EPOCH, LONGEST_EPOCH),
                _ => LONGEST_EPOCH,
            };
            let planned = start..stimulus.prepare(start..all.end.min(start + length));
            let cycles = start..self.run_epoch(machine, stimulus, planned, watch);
            for group in &self.groups {
                for (&(fault, _), cycle) in group.faults.iter().zip(&group.seen[1..]) {
                    seen.first[fault] = cycle.map(|cycle| cycle - all.start as u32);
                }
            }
            match watch {
                Watch::UntilSeen => self.drop_seen(),
                Watch::Nets => {}
                Watch::States | Watch::Everything => {
                    showing.extend((0..cycles.len()).map(|cycle| {
                        self.groups.iter().map(|group| group.showing[cycle]).sum::<u32>()
                    }))
                }
            }
            start = cycles.end;
            tracing::trace!(target: "progress", task = "sequential fault simulation", done = start, total = all.end);
        }
        Sightings { seen, showing }
    }

    /// Runs all these cycles or the first block of them, and returns where it has stopped.
    fn run_epoch(
        &mut self,
        machine: &Clocked,
        stimulus: &dyn Stimulus,
        mut cycles: Range<usize>,
        watch: Watch,
    ) -> usize {
        let (state, before) = (Vec::from_iter(self.groups[0].good_state()), self.inputs.clone());
        let (steady, instructions) =
            (stimulus.pass(cycles.clone(), &mut self.inputs), self.instructions);
        let (good, mut history) = (&Folded::good(machine, &steady, &state), None);
        if self.groups.len() >= SHARING_GROUPS && matches!(watch, Watch::UntilSeen | Watch::Nets) {
            let group = &mut Group::new(Vec::new(), state.into_iter());
            if Reduced::new(machine, group, good, &[], false).gates.len() >= SHARING_GATES {
                (cycles.end, self.inputs) =
                    (cycles.end.min(cycles.start + Lanes::COUNT), before.clone());
                stimulus.pass(cycles.clone(), &mut self.inputs);
                let (cycles, inputs) = (cycles.clone(), before.clone());
                let run =
                    Run { machine, stimulus, cycles, inputs, good, history: None, watch, group };
                history = Some(History::new(run, &steady, instructions));
            }
        }
        self.groups.par_iter_mut().for_each(|group| {
            let (cycles, inputs, history) = (cycles.clone(), before.clone(), history.as_ref());
            instructions.run(Run { machine, stimulus, cycles, inputs, good, history, watch, group })
        });
        cycles.end
    }

    /// Forgets the faults that the latest cycles have shown.
    pub(crate) fn drop_seen(&mut self) {
        if self.groups.iter().any(|group| group.seen.iter().any(Option::is_some)) {
            self.groups = regroup(&self.groups);
        }
    }

    /// What the watched nets of a good chip show in each cycle, from an unknown state.
    pub(crate) fn trace(
        machine: &Clocked,
        inputs: usize,
        stimulus: &mut dyn Stimulus,
    ) -> Vec<Option<bool>> {
        let good = Group::new(Vec::new(), machine.states.iter().map(|_| None));
        let groups = vec![Group { trace: Some(Vec::new()), ..good }];
        let mut batch =
            Self { groups, inputs: vec![None; inputs], instructions: Instructions::Auto };
        let cycles = stimulus.cycles();
        batch.advance(machine, stimulus, 0..cycles, Watch::Nets);
        batch.groups.into_iter().flat_map(|group| group.trace).flatten().collect()
    }

    /// Those of the faults that were seen which still showed in the latest cycle.
    pub(crate) fn still_showing(&self, seen: &Coverage) -> Coverage {
        let mut kept = seen.clone();
        for group in &self.groups {
            let gone = (1..).zip(&group.faults).filter(|(lane, _)| !group.differing.get(*lane));
            gone.for_each(|(_, &(fault, _))| kept.first[fault] = None);
        }
        kept
    }
}

/// Packs the faults that have not been seen, with their states, into as few groups as hold them.
fn regroup(groups: &[Group]) -> Vec<Group> {
    let mixed = |group: &Group| {
        let unseen = group.unseen();
        Vec::from_iter((0..group.state.len()).filter(|&state| {
            let own = &group.state[state];
            own.iter().zip(rails(level(own, 0))).any(|(&rail, good)| ((rail ^ good) & unseen).any())
        }))
    };
    let mixed: Vec<Vec<usize>> = groups.par_iter().map(mixed).collect();
    let lanes = groups
        .iter()
        .zip(&mixed)
        .flat_map(|(group, mixed)| (1..=group.faults.len()).map(move |lane| (group, lane, mixed)));
    let mut live = Vec::from_iter(lanes.filter(|(group, lane, _)| group.seen[*lane].is_none()));
    live.sort_by_key(|(group, lane, _)| group.faults[lane - 1].0);
    let pack = |members: &mut [(&Group, usize, &Vec<usize>)]| {
        members.sort_by_key(|(group, lane, _)| group.faults[lane - 1].1.node);
        let faults = members.iter().map(|(group, lane, _)| group.faults[lane - 1]).collect();
        let mut packed = Group::new(faults, members[0].0.good_state());
        for (to, &(group, from, mixed)) in (1..).zip(&*members) {
            for &state in mixed {
                packed.state[state]
                    .iter_mut()
                    .zip(&group.state[state])
                    .for_each(|(new, old)| new.set(to, old.get(from)));
            }
        }
        packed
    };
    live.par_chunks_mut(Lanes::COUNT - 1).map(pack).collect()
}
