//! All the faulty chips of a simulation, group by group, as they go from cycle to cycle.

use std::ops::Range;

use rayon::prelude::*;

use super::group::{Group, Rails, Run, rails};
use super::{Clocked, Stimulus};
use crate::{Circuit, Coverage, Instructions, Lanes};

/// Detected faults are dropped after this many cycles, and then after twice as many each time.
const FIRST_EPOCH: usize = 16;
const LONGEST_EPOCH: usize = 1 << 16;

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
        faults.sort_by_key(|(_, at)| at.node);
        let groups = faults
            .chunks(Lanes::COUNT - 1)
            .map(|faults| new_group(faults.to_vec(), initial.iter().copied()));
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
            let cycles = start..stimulus.prepare(start..all.end.min(start + length));
            let (stimulus, before) = (&*stimulus, self.inputs.clone());
            let steady = stimulus.pass(cycles.clone(), &mut self.inputs);
            self.groups.par_iter_mut().for_each(|group| {
                let (cycles, inputs) = (cycles.clone(), before.clone());
                self.instructions.run(Run {
                    machine,
                    stimulus,
                    cycles,
                    inputs,
                    steady: &steady,
                    watch,
                    group,
                })
            });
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
        let good = new_group(Vec::new(), machine.states.iter().map(|_| None));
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

fn new_group(
    faults: Vec<(usize, crate::circuit::Location)>,
    state: impl Iterator<Item = Option<bool>>,
) -> Group {
    Group {
        faults,
        state: state.map(rails).collect(),
        seen: vec![None; Lanes::COUNT],
        differing: Lanes::NONE,
        showing: Vec::new(),
        trace: None,
    }
}

/// Packs the faults that have not been seen, with their states, into as few groups as hold them.
fn regroup(groups: &[Group]) -> Vec<Group> {
    let good = |[one, zero]: &Rails| (one.get(0) != zero.get(0)).then_some(one.get(0));
    let mixed = |group: &Group| {
        let unseen = group.unseen();
        Vec::from_iter((0..group.state.len()).filter(|&state| {
            let own = &group.state[state];
            own.iter().zip(rails(good(own))).any(|(&rail, good)| ((rail ^ good) & unseen).any())
        }))
    };
    let mixed: Vec<Vec<usize>> = groups.par_iter().map(mixed).collect();
    let lanes = groups
        .iter()
        .zip(&mixed)
        .flat_map(|(group, mixed)| (1..=group.faults.len()).map(move |lane| (group, lane, mixed)));
    let live = Vec::from_iter(lanes.filter(|(group, lane, _)| group.seen[*lane].is_none()));
    let pack = |members: &[(&Group, usize, &Vec<usize>)]| {
        let faults = members.iter().map(|(group, lane, _)| group.faults[lane - 1]).collect();
        let mut packed = new_group(faults, members[0].0.state.iter().map(good));
        for (to, &(group, from, mixed)) in (1..).zip(members) {
            for &state in mixed {
                packed.state[state]
                    .iter_mut()
                    .zip(&group.state[state])
                    .for_each(|(new, old)| new.set(to, old.get(from)));
            }
        }
        packed
    };
    live.par_chunks(Lanes::COUNT - 1).map(pack).collect()
}
