//! The cost of placing each guest on each host: Mukherjee's A matrix (his section 6.6.1).

/// The cost of each guest on each host. There are never more guests than hosts.
pub(crate) struct CostMatrix {
    /// For each guest, its entry for each host.
    pub(crate) entries: Vec<Vec<Entry>>,
}

/// What it costs to place one guest on one host.
///
/// The guest's row can often share logic with the host's, but only if their next states are merged
/// too. The entry is optimistic, and *hopes* that they will be.
#[derive(Clone, Debug, Default)]
pub(crate) struct Entry {
    /// The cost if every hope is fulfilled. This is the entry of the A matrix.
    pub(crate) cost: usize,
    pub(crate) hopes: Vec<Hope>,
}

/// An entry's assumption that another guest is placed on one of some hosts.
#[derive(Clone, Debug)]
pub(crate) struct Hope {
    pub(crate) guest: usize,
    pub(crate) hosts: Vec<usize>,
    /// What is added to the cost if that guest is placed elsewhere.
    pub(crate) penalty: usize,
}

/// A different host for each guest. Placements are ordered by their cost first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Placement {
    pub(crate) cost: usize,
    /// The host of each guest.
    pub(crate) hosts: Vec<usize>,
}

impl Entry {
    /// The cost with the penalty of every hope that has failed.
    pub(super) fn cost_given(&self, has_failed: impl Fn(&Hope) -> bool) -> usize {
        let failed = self.hopes.iter().filter(|hope| has_failed(hope));
        self.cost + failed.map(|hope| hope.penalty).sum::<usize>()
    }
}

impl CostMatrix {
    pub(super) fn guests(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn hosts(&self) -> usize {
        self.entries[0].len()
    }

    /// The A matrix as Mukherjee prints it: the optimistic costs, with a row for each host.
    pub(crate) fn optimistic_costs(&self) -> Vec<Vec<usize>> {
        let row = |host: usize| self.entries.iter().map(|entries| entries[host].cost).collect();
        (0..self.hosts()).map(row).collect()
    }

    /// The cost of placing the first guests on `hosts`.
    ///
    /// A hope about a guest that has no host yet is taken to be fulfilled.
    pub(crate) fn cost(&self, hosts: &[usize]) -> usize {
        let has_failed =
            |hope: &Hope| hosts.get(hope.guest).is_some_and(|host| !hope.hosts.contains(host));
        let placed = self.entries.iter().zip(hosts);
        placed.map(|(entries, &host)| entries[host].cost_given(has_failed)).sum()
    }

    /// The placement of all guests on `hosts`, with its cost.
    pub(super) fn placement(&self, hosts: Vec<usize>) -> Placement {
        Placement { cost: self.cost(&hosts), hosts }
    }
}

/// The hosts of all guests after one guest has moved. Any guest that was there takes its old host.
pub(crate) fn with_guest_moved(hosts: &[usize], guest: usize, host: usize) -> Vec<usize> {
    let mut moved = hosts.to_vec();
    match hosts.iter().position(|&other| other == host) {
        Some(occupant) => moved.swap(guest, occupant),
        None => moved[guest] = host,
    }
    moved
}
