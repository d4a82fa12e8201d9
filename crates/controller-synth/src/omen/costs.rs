//! The two A matrices, of sections 7.4.3 and 7.5.1, and the edges that a merger makes one.

use bistro_logic::fsm::{Fsm, Levels, Transition, combined, compatible};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use super::Cost;
use crate::placement::{Entry, Hope, Table};

/// The paper's `w`: the literals that a next state costs if it needs the mode.
const NEXT_STATE: usize = 3;
/// In a state with more edges than this, none is compared with another.
const MOST_EDGES: usize = 200;

/// The edges of one state of one machine.
struct Fanout<'a> {
    edges: Vec<&'a Transition>,
    /// Those that overlap no other, so that giving them more outputs contradicts nothing.
    alone: Vec<&'a Transition>,
    /// For each output, the share of the edges on which it is 0, 1 and unspecified.
    levels: Vec<[f64; 3]>,
}

impl<'a> Fanout<'a> {
    fn new(edges: Vec<&'a Transition>, outputs: usize) -> Self {
        let is_alone = |edge: &&Transition| {
            edges.len() <= MOST_EDGES
                && edges.iter().filter(|other| edge.overlaps(other)).count() == 1
        };
        let share = |output: usize, level: Option<bool>| match edges.len() {
            0 => f64::from(u8::from(level.is_none())),
            all => {
                edges.iter().filter(|edge| edge.outputs[output] == level).count() as f64
                    / all as f64
            }
        };
        let levels = (0..outputs)
            .map(|output| [Some(false), Some(true), None].map(|level| share(output, level)))
            .collect();
        Self { alone: edges.iter().copied().filter(is_alone).collect(), levels, edges }
    }

    /// Its edge for the same inputs as one of the other machine.
    fn twin(&self, edge: &Transition) -> Option<&'a Transition> {
        self.alone.iter().copied().find(|own| own.when == edge.when)
    }
}

fn fanouts(fsm: &Fsm) -> Vec<Fanout<'_>> {
    fsm.rows_by_state()
        .into_iter()
        .map(|(_, edges)| Fanout::new(edges, fsm.outputs.len()))
        .collect()
}

fn hope(guest: &Transition, host: &Transition, penalty: usize) -> Option<Hope> {
    Some(Hope { guest: guest.to?.index(), hosts: vec![host.to?.index()], penalty })
}

pub(super) fn table(hosts: &Fsm, guests: &Fsm, cost: Cost) -> Table {
    let (always, hosts) = (vec![None; hosts.inputs.len()], fanouts(hosts));
    let twinned = FxHashSet::from_iter(
        hosts.iter().flat_map(|host| &host.alone).map(|edge| &edge.when).chain([&always]),
    );
    let entry = |host, guest| match cost {
        Cost::Edges => added_edges(host, guest),
        Cost::Literals => added_literals(host, guest, &twinned),
    };
    let guests = fanouts(guests);
    Table(
        guests.iter().map(|guest| hosts.iter().map(|host| entry(host, guest)).collect()).collect(),
    )
}

/// Theorem 7.1. Machines with inputs of their own have twins only among single edges.
fn added_edges(host: &Fanout, guest: &Fanout) -> Entry {
    let twins = guest.alone.iter().filter_map(|&edge| Some((edge, host.twin(edge)?)));
    let twins =
        Vec::from_iter(twins.filter(|(edge, twin)| compatible(&edge.outputs, &twin.outputs)));
    Entry {
        cost: guest.edges.len() - twins.len(),
        hopes: twins.iter().filter_map(|(edge, twin)| hope(edge, twin, 1)).collect(),
    }
}

/// Equation 7.2. The outputs of a Mealy state are averaged over its edges. An edge that has a twin in
/// some state pays where it has none, as a single edge does in the paper.
fn added_literals(host: &Fanout, guest: &Fanout, twinned: &FxHashSet<&Levels>) -> Entry {
    let clash = |([zero, one, free], guest): (&[f64; 3], &[f64; 3])| {
        (2.0 * zero + 0.5 * free) * guest[1] + one * guest[0]
    };
    let outputs = (host.levels.iter().zip(&guest.levels).map(clash).sum::<f64>() + 1e-9) as usize;
    let mut entry = Entry { cost: outputs, hopes: Vec::new() };
    for edge in
        guest.alone.iter().filter(|edge| !host.edges.is_empty() && twinned.contains(&edge.when))
    {
        match host.twin(edge) {
            Some(twin) => entry.hopes.extend(hope(edge, twin, NEXT_STATE)),
            None => entry.cost += NEXT_STATE,
        }
    }
    entry
}

/// Makes one row of each two that the modes of a merged machine have in common.
pub(super) fn fuse(merged: &mut Fsm) {
    let mut fused = Vec::new();
    for (_, rows) in merged.rows_by_state() {
        let [first, second] = [0, 1].map(|mode| {
            Fanout::new(rows.iter().copied().filter(|row| row.mode == Some(mode)).collect(), 0)
        });
        let partner = |row: &Transition, [own, other]: [&Fanout; 2]| {
            other
                .twin(row)
                .filter(|twin| own.alone.contains(&row) && row.agrees_with(twin))
                .cloned()
        };
        fused.extend(first.edges.iter().map(|&row| match partner(row, [&first, &second]) {
            Some(twin) => Transition {
                mode: None,
                to: row.to.or(twin.to),
                outputs: combined(&row.outputs, &twin.outputs),
                ..twin
            },
            None => row.clone(),
        }));
        fused.extend(
            second
                .edges
                .iter()
                .copied()
                .filter(|row| partner(row, [&second, &first]).is_none())
                .cloned(),
        );
    }
    merged.transitions = fused;
}
