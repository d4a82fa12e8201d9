//! Takes all the faulty chips of a simulation through its cycles.
//!
//! The cycles are divided into epochs. For each epoch the circuit is simplified afresh, and the
//! groups run on as many threads as there are. Between epochs, detected faults can be dropped.

use std::ops::Range;

use rayon::prelude::*;

use super::clocked::ClockedCircuit;
use super::folded::Folded;
use super::group::{GROUP_SIZE, Group, LaneFault, regroup};
use super::history;
use super::reduced::Reduced;
use super::run::{Epoch, Run, Watch};
use super::stimulus::{PatternStimulus, Stimulus};
use crate::faults::{Coverage, percentage};
use crate::lanes::{Instructions, Lanes};
use crate::patterns::Patterns;

/// The cycles in the first epoch, if faults are being dropped. Most faults are detected early, so
/// the epochs start short. Each later one is as long as all those before it.
const FIRST_EPOCH: usize = 16;
/// The most cycles in an epoch.
const LONGEST_EPOCH: usize = 1 << 16;
/// A [history] of the good chip pays for itself only if at least this many groups share it.
const HISTORY_MIN_GROUPS: usize = 6;
/// A [history] pays for itself only if the reduced circuit has at least this many gates.
const HISTORY_MIN_GATES: usize = 2000;

/// All the chips of one simulation, in groups.
pub(super) struct Batch<'a> {
    clocked: &'a ClockedCircuit<'a>,
    groups: Vec<Group>,
    /// The levels of the inputs in the latest cycle.
    inputs: Vec<Option<bool>>,
    instructions: Instructions,
}

/// The faults that showed in a range of cycles.
pub(super) struct Sightings {
    /// For each fault, the first cycle in which it showed, counted from the start of the range.
    pub(super) seen: Coverage,
    /// The faults under which a watched value was unknown.
    pub(super) unknown: Vec<usize>,
    /// If the states were watched, the number of faults that showed in each cycle.
    pub(super) showing: Vec<u32>,
}

impl Sightings {
    /// Avra's error loss: of the cycles from each fault's first showing on, the percentage in which
    /// that fault does not show.
    pub(super) fn error_loss(&self) -> f64 {
        let first_cycles = self.seen.first.iter().flatten();
        let since_first: usize =
            first_cycles.map(|&first| self.seen.patterns - first as usize).sum();
        let showed: usize = self.showing.iter().map(|&count| count as usize).sum();
        if since_first == 0 { 0.0 } else { percentage(since_first - showed, since_first) }
    }
}

impl ClockedCircuit<'_> {
    /// Applies one pattern in each cycle, and finds the first cycle that detects each fault. Every
    /// flip-flop starts at `start`. The patterns' bits for the flip-flops are ignored.
    pub(crate) fn grade(
        &self,
        patterns: &dyn Patterns,
        start: Option<bool>,
        instructions: Instructions,
    ) -> Coverage {
        let width = self.circuit.sources;
        let state = vec![start; self.state_sources.len()];
        let mut batch = Batch::new(self, width, &state, instructions);
        let mut stimulus = PatternStimulus::new(patterns, width);
        batch.advance(&mut stimulus, 0..patterns.count(), Watch::NetsUntilSeen).seen
    }
}

impl<'a> Batch<'a> {
    /// One chip for each fault that can reach an output, all in the same `state`. `inputs` is the
    /// number of sources that the stimulus drives.
    pub(super) fn new(
        clocked: &'a ClockedCircuit<'a>,
        inputs: usize,
        state: &[Option<bool>],
        instructions: Instructions,
    ) -> Self {
        let mut faults: Vec<LaneFault> = (clocked.circuit.locations.iter().enumerate())
            .filter_map(|(number, &location)| Some(LaneFault { number, location: location? }))
            .collect();
        let mut groups = Vec::new();
        for faults in faults.chunks_mut(GROUP_SIZE) {
            faults.sort_by_key(|fault| fault.location.node);
            groups.push(Group::new(faults.to_vec(), state.iter().copied()));
        }
        Self { clocked, groups, inputs: vec![None; inputs], instructions }
    }

    /// [`Batch::new`] with every flip-flop unknown.
    pub(super) fn from_unknown(
        clocked: &'a ClockedCircuit<'a>,
        inputs: usize,
        instructions: Instructions,
    ) -> Self {
        Self::new(clocked, inputs, &vec![None; clocked.state_sources.len()], instructions)
    }

    /// Runs the good chip alone, from an unknown state. Returns the values of all the watched nets
    /// in the first cycle, then in the second, and so on.
    pub(super) fn trace_good_chip(
        clocked: &'a ClockedCircuit<'a>,
        inputs: usize,
        stimulus: &mut dyn Stimulus,
    ) -> Vec<Option<bool>> {
        let groups = vec![Group::tracing(clocked.state_sources.iter().map(|_| None))];
        let mut batch =
            Self { clocked, groups, inputs: vec![None; inputs], instructions: Instructions::Auto };
        let cycles = stimulus.cycles();
        batch.advance(stimulus, 0..cycles, Watch::Nets);
        batch.groups.pop().and_then(|group| group.trace).unwrap_or_default()
    }

    /// Runs these cycles, which must follow on from those that have been run.
    pub(super) fn advance(
        &mut self,
        stimulus: &mut dyn Stimulus,
        cycles: Range<usize>,
        watch: Watch,
    ) -> Sightings {
        let mut seen = Coverage::undetected(self.clocked.circuit.faults(), cycles.len());
        let mut showing = Vec::new();
        let mut is_unknown = vec![false; seen.faults()];
        for group in &mut self.groups {
            group.first_seen.fill(None);
        }

        let mut done = cycles.start;
        while done < cycles.end && !self.groups.is_empty() {
            let length = if watch == Watch::NetsUntilSeen {
                (done - cycles.start).clamp(FIRST_EPOCH, LONGEST_EPOCH)
            } else {
                LONGEST_EPOCH
            };
            let prepared_end = stimulus.prepare(done..cycles.end.min(done + length));
            let epoch_end = self.run_epoch(stimulus, done..prepared_end, watch);

            for group in &self.groups {
                for (fault, cycle) in group.faults.iter().zip(&group.first_seen[1..]) {
                    seen.first[fault.number] = cycle.map(|cycle| cycle - cycles.start as u32);
                }
                for (lane, fault) in (1..).zip(&group.faults) {
                    is_unknown[fault.number] |= group.unknown.get(lane);
                }
            }
            if watch.includes_states() {
                showing.extend((0..epoch_end - done).map(|step| self.showing_count(step)));
            }
            if watch == Watch::NetsUntilSeen {
                self.drop_seen();
            }
            done = epoch_end;
            tracing::trace!(
                target: "progress",
                task = "sequential fault simulation",
                done,
                total = cycles.end
            );
        }
        let unknown = (0..seen.faults()).filter(|&fault| is_unknown[fault]).collect();
        Sightings { seen, unknown, showing }
    }

    /// The number of faults that showed in one cycle of the latest epoch.
    fn showing_count(&self, step: usize) -> u32 {
        self.groups.iter().map(|group| group.showing_counts[step]).sum()
    }

    /// Runs these cycles, or only as many as a history holds. Returns where it stopped.
    fn run_epoch(&mut self, stimulus: &dyn Stimulus, cycles: Range<usize>, watch: Watch) -> usize {
        let Self { clocked, instructions, .. } = *self;
        let state: Vec<Option<bool>> = self.groups[0].good_state().collect();
        let inputs_before = &self.inputs.clone();
        let steady = stimulus.skip_through(cycles.clone(), &mut self.inputs);
        let good = &Folded::good(clocked, &steady, &state);
        let mut epoch = Epoch { clocked, stimulus, cycles, inputs_before, good, watch };

        let mut history = None;
        if self.history_pays(&epoch, &state) {
            epoch.cycles.end = epoch.cycles.end.min(epoch.cycles.start + Lanes::COUNT);
            self.inputs.clone_from(inputs_before);
            stimulus.skip_through(epoch.cycles.clone(), &mut self.inputs);
            history = Some(history::record(&epoch, &state, &steady, instructions));
        }
        self.groups.par_iter_mut().for_each(|group| {
            instructions.run(Run { epoch: &epoch, history: history.as_ref(), group });
        });
        epoch.cycles.end
    }

    /// Whether to record a history of the good chip, which is in `state`, for this epoch.
    fn history_pays(&self, epoch: &Epoch, state: &[Option<bool>]) -> bool {
        if self.groups.len() < HISTORY_MIN_GROUPS || epoch.watch.includes_states() {
            return false;
        }
        let good_chip = Group::new(Vec::new(), state.iter().copied());
        let reduced = Reduced::new(self.clocked, &good_chip, epoch.good, &[], false);
        reduced.gates.len() >= HISTORY_MIN_GATES
    }

    /// Drops the faults that have shown since the latest [`Batch::advance`] began.
    pub(super) fn drop_seen(&mut self) {
        if self.groups.iter().any(|group| group.first_seen.iter().any(Option::is_some)) {
            self.groups = regroup(&self.groups);
        }
    }

    /// `seen` without the faults that did not show in the latest cycle.
    pub(super) fn still_showing(&self, seen: &Coverage) -> Coverage {
        let mut still_showing = seen.clone();
        for group in &self.groups {
            for (lane, fault) in (1..).zip(&group.faults) {
                if !group.showing_now.get(lane) {
                    still_showing.first[fault.number] = None;
                }
            }
        }
        still_showing
    }
}
