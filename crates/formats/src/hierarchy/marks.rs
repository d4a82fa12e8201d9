//! Passes the attributes of nets on to the cells that drive them.
//!
//! RTL has no instance for a register, so an attribute of a register stands on its `reg`. Yosys
//! likewise writes a flip-flop's power-up value on a wire, which may be several `assign`s away.

use bistro_ir::{CellId, CellKind, Design, GateKind, NetId};
use rustc_hash::{FxHashMap, FxHashSet};

/// What an attribute of a net asks of the net's driver.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Mark {
    DontTouch,
    PowerUp { high: bool },
}

/// Applies each mark to the cells that drive its net, through any `assign`s.
pub(super) fn apply(design: &mut Design, mut marks: Vec<(NetId, Mark)>) {
    if marks.is_empty() {
        return;
    }
    let mut drivers: FxHashMap<NetId, Vec<CellId>> = FxHashMap::default();
    for (id, cell) in design.netlist.cells() {
        for net in cell.outputs(&design.library) {
            drivers.entry(net).or_default().push(id);
        }
    }

    let mut applied = FxHashSet::default();
    while let Some((net, mark)) = marks.pop() {
        if !applied.insert((net, mark)) {
            continue;
        }
        for &id in drivers.get(&net).into_iter().flatten() {
            let cell = &mut design.netlist[id];
            match (&mut cell.kind, mark) {
                (CellKind::Gate(gate), _) if gate.kind == GateKind::Wire => {
                    marks.push((gate.inputs[0], mark));
                }
                (_, Mark::DontTouch) => cell.dont_touch = true,
                (CellKind::FlipFlop(flip_flop), Mark::PowerUp { high }) => {
                    flip_flop.initial.get_or_insert(high);
                }
                (CellKind::Latch(latch), Mark::PowerUp { high }) => {
                    latch.initial.get_or_insert(high);
                }
                (_, Mark::PowerUp { .. }) => {}
            }
        }
    }
}
