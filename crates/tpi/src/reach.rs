//! Decides which readers of a net a control point acts on.
//!
//! A control point acts only on the user's gates. Flip-flops, outputs and scan paths are *spared*:
//! they go on reading the net itself. The gates on a critical path are spared too, so a net with no
//! slack can still take a point for the rest of its readers. Cheng and Lin have no such points.

use bistro_ir::{CellId, CellKind, Connectivity, Design, GateKind, NetId, Role, Terminal};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

/// A net with at least this many readers has a wide fan-out. Its control point gets several gates
/// that share the readers, and the lighter load on the net wins back the delay of those gates.
const WIDE_FAN_OUT: usize = 22;
/// On a net with a wide fan-out, one gate of a control point drives at most this many readers.
const READERS_PER_GATE: usize = 12;

/// The slack of each net, in nanoseconds.
pub(crate) type Slacks = SecondaryMap<NetId, f32>;

/// The number of gates that a control point needs to drive this many readers.
pub(crate) fn gates_for(readers: usize) -> usize {
    if readers >= WIDE_FAN_OUT { readers.div_ceil(READERS_PER_GATE) } else { 1 }
}

/// For each net of a design, the readers that a control point would act on.
pub(crate) struct Reach<'a> {
    design: &'a Design,
    connectivity: Connectivity,
    /// The gate inputs whose paths have too little slack for a control point's gate.
    critical: FxHashSet<Terminal>,
    /// About the delay of a control point's gate.
    gate_delay: f32,
}

impl<'a> Reach<'a> {
    /// Finds the readers whose paths have less slack than `gate_delay`, which is about the delay of
    /// a control point's gate.
    pub(crate) fn new(design: &'a Design, slacks: &Slacks, gate_delay: f32) -> Self {
        let mut reach = Self {
            design,
            connectivity: Connectivity::new(design),
            critical: FxHashSet::default(),
            gate_delay,
        };
        let nets = design.netlist.nets().map(|(net, _)| net);
        reach.critical = nets
            .filter(|&net| slacks[net] < gate_delay && !reach.has_wide_fan_out(net))
            .flat_map(|net| reach.readers(net))
            .filter(|&reader| reach.slack_after(reader, slacks) < gate_delay)
            .collect();
        reach
    }

    /// Whether a reader goes on reading its net directly when the net has a control point.
    pub(crate) fn spares(&self, reader: Terminal) -> bool {
        let is_users_gate = matches!(reader, Terminal::Pin(cell, _) if self.is_users_gate(cell));
        !is_users_gate || self.critical.contains(&reader)
    }

    /// The readers that a control point on `net` acts on.
    pub(crate) fn readers(&self, net: NetId) -> impl Iterator<Item = Terminal> {
        self.connectivity.readers(net).iter().copied().filter(|&reader| !self.spares(reader))
    }

    /// Estimates the slack of the paths through a control point on `net`. Returns `None` if the
    /// point would act on no reader.
    pub(crate) fn slack(&self, net: NetId, slacks: &Slacks) -> Option<f32> {
        if self.has_wide_fan_out(net) {
            return Some(slacks[net].max(self.gate_delay));
        }
        self.readers(net)
            .map(|reader| self.slack_after(reader, slacks))
            .reduce(f32::min)
            .map(|least| least.max(slacks[net]))
    }

    fn has_wide_fan_out(&self, net: NetId) -> bool {
        self.readers(net).count() >= WIDE_FAN_OUT
    }

    /// The least slack among the outputs of the cell to which `reader` belongs.
    fn slack_after(&self, reader: Terminal, slacks: &Slacks) -> f32 {
        let Terminal::Pin(cell, _) = reader else { return 0.0 };
        self.design.netlist[cell]
            .outputs(&self.design.library)
            .map(|net| slacks[net])
            .fold(f32::INFINITY, f32::min)
    }

    /// Whether a cell is combinational logic of the user's that may be rewired. A tri-state driver
    /// does not count, since forcing its enable could make two drivers fight.
    fn is_users_gate(&self, cell: CellId) -> bool {
        let cell = &self.design.netlist[cell];
        let is_gate = match &cell.kind {
            CellKind::Gate(gate) => gate.kind != GateKind::Tristate,
            CellKind::Instance(instance) => {
                let library_cell = &self.design.library[instance.cell];
                library_cell.storage().is_none()
                    && !library_cell.is_black_box()
                    && library_cell.pins.iter().all(|pin| pin.floats_when.is_none())
            }
            CellKind::FlipFlop(_) | CellKind::Latch(_) => false,
        };
        is_gate && cell.role == Role::User && !cell.dont_touch
    }
}
