//! All the faulty chips of a simulation, group by group, as they go from cycle to cycle.

use std::ops::Range;

use rayon::prelude::*;

use super::group::{Group, Run, rails};
use super::{Clocked, Stimulus};
use crate::{Circuit, Coverage, Instructions, Lanes};

/// Detected faults are dropped after this many cycles, and then after twice as many each time.
const FIRST_EPOCH: usize = 16;
const LONGEST_EPOCH: usize = 4096;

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
            let cycles = start..all.end.min(start + start.clamp(FIRST_EPOCH, LONGEST_EPOCH));
            stimulus.prepare(cycles.clone());
            let stimulus = &*stimulus;
            self.groups.par_iter_mut().for_each(|group| {
                self.instructions.run(Run {
                    machine,
                    stimulus,
                    cycles: cycles.clone(),
                    inputs: self.inputs.clone(),
                    watch,
                    group,
                })
            });
            cycles.clone().for_each(|cycle| stimulus.apply(cycle, &mut self.inputs));
            for group in &self.groups {
                for (&(fault, _), cycle) in group.faults.iter().zip(&group.seen[1..]) {
                    seen.first[fault] = cycle.map(|cycle| cycle - all.start as u32);
                }
            }
            match watch {
                Watch::UntilSeen => self.groups = regroup(&self.groups),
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
    }
}

/// Packs the faults that have not been seen, with their states, into as few groups as hold them.
fn regroup(groups: &[Group]) -> Vec<Group> {
    let lanes =
        groups.iter().flat_map(|group| (1..=group.faults.len()).map(move |lane| (group, lane)));
    let live: Vec<(&Group, usize)> =
        lanes.filter(|(group, lane)| group.seen[*lane].is_none()).collect();
    let pack = |members: &[(&Group, usize)]| {
        let good = members[0]
            .0
            .state
            .iter()
            .map(|[one, zero]| (one.get(0) != zero.get(0)).then_some(one.get(0)));
        let mut packed =
            new_group(members.iter().map(|(group, lane)| group.faults[lane - 1]).collect(), good);
        for (to, (group, from)) in (1..).zip(members) {
            packed
                .state
                .iter_mut()
                .flatten()
                .zip(group.state.iter().flatten())
                .for_each(|(new, old)| new.set(to, old.get(*from)));
        }
        packed
    };
    live.par_chunks(Lanes::COUNT - 1).map(pack).collect()
}
