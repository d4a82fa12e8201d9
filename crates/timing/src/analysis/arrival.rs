//! The timing of one net: when its signal arrives, and how fast the signal changes.

use bistro_ir::Edge;
use bistro_ir::library::{Pin, RiseFall, WireLoad};

pub(super) const EDGES: [Edge; 2] = [Edge::Rising, Edge::Falling];
/// The arrival time on a net that no path leads to.
const NEVER: f32 = f32::NEG_INFINITY;

/// The rising edge if `rising` is true, and otherwise the falling edge.
pub(super) fn edge(rising: bool) -> Edge {
    if rising { Edge::Rising } else { Edge::Falling }
}

/// One value for both the rising and the falling edge.
pub(super) fn both_edges<T: Copy>(value: T) -> RiseFall<T> {
    RiseFall { rise: value, fall: value }
}

/// The timing of one net, measured at its driver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Arrival {
    /// The latest arrival time. The first index is the clock edge that launched the path, and the
    /// second is the edge of the signal on this net.
    pub(super) time: RiseFall<RiseFall<f32>>,
    /// The slowest transition time of each edge.
    pub(super) slew: RiseFall<f32>,
    /// The part of the net's wire that leads to one reader. All readers get equal parts.
    pub(super) branch: WireLoad,
    /// The net's logic level, which exceeds the rank of every net that it depends on.
    pub(super) rank: u32,
}

impl Default for Arrival {
    fn default() -> Self {
        Self {
            time: both_edges(both_edges(NEVER)),
            slew: RiseFall::default(),
            branch: WireLoad::default(),
            rank: 0,
        }
    }
}

impl Arrival {
    /// The Elmore delay from the net's driver to one of its readers.
    pub(super) fn wire_delay(&self, reader: &Pin, edge: Edge) -> f32 {
        self.branch.resistance * (self.branch.capacitance + reader.capacitance[edge])
    }

    /// The latest time over all edges. It is minus infinity if no path leads to the net.
    pub(super) fn latest(&self) -> f32 {
        let time = self.time;
        time.rise.rise.max(time.rise.fall).max(time.fall.rise).max(time.fall.fall)
    }

    /// Accounts for a path that the clock edge `launch` starts, and that gives the net `edge`.
    pub(super) fn include(&mut self, launch: Edge, edge: Edge, time: f32) {
        self.time[launch][edge] = self.time[launch][edge].max(time);
    }
}
