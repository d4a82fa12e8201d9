//! Which readers of a net a control point acts on.

use bistro_ir::{CellId, CellKind, Connectivity, Design, GateKind, NetId, Role, Terminal};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

/// One gate of a control point drives at most this many readers.
pub(crate) const READERS_PER_GATE: usize = 12;
/// With this many readers, sharing them out among several gates wins back those gates' delay.
pub(crate) const WIDE: usize = 22;

/// A control point acts on the user's gates. Flip-flops, outputs and scan paths go on seeing the net
/// itself. So do the gates on a critical path, which lets a net with no slack take a point for the
/// rest of its readers. The paper has no such points.
pub(crate) struct Reach<'a> {
    design: &'a Design,
    connectivity: Connectivity,
    critical: FxHashSet<Terminal>,
    needed: f32,
}

impl<'a> Reach<'a> {
    /// `needed` is about the delay of a point's gate.
    pub(crate) fn new(design: &'a Design, slacks: &SecondaryMap<NetId, f32>, needed: f32) -> Self {
        let mut reach = Self {
            design,
            connectivity: Connectivity::new(design),
            critical: FxHashSet::default(),
            needed,
        };
        let tight = design
            .netlist
            .nets()
            .map(|(net, _)| net)
            .filter(|&net| slacks[net] < needed && reach.readers(net).count() < WIDE);
        reach.critical = tight
            .flat_map(|net| reach.readers(net))
            .filter(|&reader| reach.slack_after(reader, slacks) < needed)
            .collect();
        reach
    }

    pub(crate) fn spares(&self, reader: Terminal) -> bool {
        !matches!(reader, Terminal::Pin(cell, _) if self.is_users_gate(cell))
            || self.critical.contains(&reader)
    }

    pub(crate) fn readers(&self, net: NetId) -> impl Iterator<Item = Terminal> {
        self.connectivity.readers(net).iter().copied().filter(|&reader| !self.spares(reader))
    }

    /// About the slack of the paths through a control point, unless it would have no reader.
    pub(crate) fn slack(&self, net: NetId, slacks: &SecondaryMap<NetId, f32>) -> Option<f32> {
        if self.readers(net).count() >= WIDE {
            return Some(slacks[net].max(self.needed));
        }
        self.readers(net)
            .map(|reader| self.slack_after(reader, slacks))
            .reduce(f32::min)
            .map(|after| after.max(slacks[net]))
    }

    fn slack_after(&self, reader: Terminal, slacks: &SecondaryMap<NetId, f32>) -> f32 {
        let Terminal::Pin(cell, _) = reader else { return 0.0 };
        self.design.netlist[cell]
            .outputs(&self.design.library)
            .map(|net| slacks[net])
            .fold(f32::INFINITY, f32::min)
    }

    fn is_users_gate(&self, cell: CellId) -> bool {
        let cell = &self.design.netlist[cell];
        let is_gate = match &cell.kind {
            CellKind::Gate(gate) => gate.kind != GateKind::Tristate,
            CellKind::Instance(instance) => {
                let kind = &self.design.library[instance.cell];
                kind.storage().is_none()
                    && !kind.is_black_box()
                    && kind.pins.iter().all(|pin| pin.floats_when.is_none())
            }
            CellKind::FlipFlop(_) | CellKind::Latch(_) => false,
        };
        is_gate && cell.role == Role::User && !cell.dont_touch
    }
}
