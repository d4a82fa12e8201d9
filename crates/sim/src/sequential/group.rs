//! A group of chips that are simulated together: the good chip in lane 0, and a chip with one fault
//! in each other lane.

use rayon::prelude::*;

use super::rails::Rails;
use crate::circuit::Location;
use crate::lanes::Lanes;

/// The most faults in a group.
pub(super) const GROUP_SIZE: usize = Lanes::COUNT - 1;

/// The fault of one lane.
#[derive(Clone, Copy)]
pub(super) struct LaneFault {
    /// The fault's index in the circuit's fault list.
    pub(super) number: usize,
    pub(super) location: Location,
}

pub(super) struct Group {
    /// The fault in each lane from lane 1 on. They are in the order of their nodes.
    pub(super) faults: Vec<LaneFault>,
    /// The value of each flip-flop.
    pub(super) state: Vec<Rails>,
    /// For each lane, the first cycle in which a watched value was the opposite of the good chip's.
    pub(super) first_seen: Vec<Option<u32>>,
    /// The lanes in which a watched value was unknown in the latest run, where the good chip's was
    /// known.
    pub(super) unknown: Lanes,
    /// The lanes whose faults showed in the latest cycle.
    pub(super) showing_now: Lanes,
    /// The number of faults that showed in each cycle of the latest run.
    pub(super) showing_counts: Vec<u32>,
    /// If it is wanted, a record of the good chip: every watched value of the first cycle, then
    /// every one of the second cycle, and so on.
    pub(super) trace: Option<Vec<Option<bool>>>,
}

impl Group {
    /// A group in which every chip starts from the same state.
    pub(super) fn new(faults: Vec<LaneFault>, state: impl Iterator<Item = Option<bool>>) -> Self {
        Self {
            faults,
            state: state.map(Rails::all).collect(),
            first_seen: vec![None; Lanes::COUNT],
            unknown: Lanes::NONE,
            showing_now: Lanes::NONE,
            showing_counts: Vec::new(),
            trace: None,
        }
    }

    /// A group with no faults that keeps a trace of the good chip.
    pub(super) fn tracing(state: impl Iterator<Item = Option<bool>>) -> Self {
        Self { trace: Some(Vec::new()), ..Self::new(Vec::new(), state) }
    }

    /// The value of each flip-flop in the good chip.
    pub(super) fn good_state(&self) -> impl Iterator<Item = Option<bool>> {
        self.state.iter().map(|value| value.get(0))
    }

    /// The lanes whose faults have not been seen.
    pub(super) fn unseen(&self) -> Lanes {
        let mut unseen = Lanes::ALL;
        for (lane, first_seen) in self.first_seen.iter().enumerate() {
            unseen.set(lane, first_seen.is_none());
        }
        unseen
    }

    /// The flip-flops in which some chip whose fault is unseen differs from the good chip.
    fn diverged_flip_flops(&self) -> Vec<usize> {
        let unseen = self.unseen();
        let has_diverged = |&place: &usize| (self.state[place].unlike_first() & unseen).any();
        (0..self.state.len()).filter(has_diverged).collect()
    }
}

/// A faulty chip that is about to move to a new group.
struct Survivor<'a> {
    group: &'a Group,
    lane: usize,
    /// The only flip-flops of that group in which the chip can differ from the good one.
    diverged: &'a [usize],
}

impl Survivor<'_> {
    fn fault(&self) -> LaneFault {
        self.group.faults[self.lane - 1]
    }
}

/// Packs the faults that have not been seen, with their chips' states, into as few groups as can
/// hold them.
pub(super) fn regroup(groups: &[Group]) -> Vec<Group> {
    let diverged: Vec<Vec<usize>> = groups.par_iter().map(Group::diverged_flip_flops).collect();
    let mut survivors = Vec::new();
    for (group, diverged) in groups.iter().zip(&diverged) {
        let unseen = (1..=group.faults.len()).filter(|&lane| group.first_seen[lane].is_none());
        survivors.extend(unseen.map(|lane| Survivor { group, lane, diverged }));
    }
    survivors.sort_by_key(|survivor| survivor.fault().number);
    survivors.par_chunks_mut(GROUP_SIZE).map(pack).collect()
}

/// Makes one group of these chips.
fn pack(members: &mut [Survivor]) -> Group {
    members.sort_by_key(|member| member.fault().location.node);
    let faults = members.iter().map(Survivor::fault).collect();
    let mut packed = Group::new(faults, members[0].group.good_state());
    for (new_lane, member) in (1..).zip(&*members) {
        for &flip_flop in member.diverged {
            packed.state[flip_flop].set(new_lane, member.group.state[flip_flop].get(member.lane));
        }
    }
    packed
}
