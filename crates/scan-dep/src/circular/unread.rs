//! Finds the user's gates that become dead when new gates take over some pins. Sharing logic with
//! the scan path saves the area of those gates.

use bistro_ir::library::Behaviour;
use bistro_ir::{Cell, CellId, CellKind, Connectivity, Design, NetId, Role, Terminal};
use bistro_logic::formula::Gates;
use rustc_hash::FxHashMap;

/// The user's gates that nothing would read if `new_gates` were added, and each of the nets
/// `released` lost one reader.
pub(super) fn left_unread(
    design: &Design,
    connectivity: &Connectivity,
    released: impl IntoIterator<Item = NetId>,
    new_gates: &Gates,
) -> Vec<CellId> {
    let mut readers = ReaderCounts { connectivity, changed: FxHashMap::default() };
    for net in new_gates.nets() {
        *readers.count_mut(net) += 1;
    }

    // Each net on the stack is about to lose one reader.
    let mut pending: Vec<NetId> = released.into_iter().collect();
    let mut unread = Vec::new();
    while let Some(net) = pending.pop() {
        *readers.count_mut(net) -= 1;
        let [Terminal::Pin(id, _)] = *connectivity.drivers(net) else { continue };
        let driver = &design.netlist[id];
        if is_removable_gate(design, driver)
            && driver.outputs(&design.library).all(|output| readers.count(output) == 0)
        {
            unread.push(id);
            pending.extend(driver.inputs(&design.library));
        }
    }
    unread
}

/// Whether a cell is a combinational gate of the user's that need not be left alone.
fn is_removable_gate(design: &Design, cell: &Cell) -> bool {
    let is_gate = match &cell.kind {
        CellKind::Gate(_) => true,
        CellKind::Instance(instance) => design.library[instance.cell].behaviour == Behaviour::Logic,
        CellKind::FlipFlop(_) | CellKind::Latch(_) => false,
    };
    is_gate && cell.role == Role::User && !cell.dont_touch
}

/// The number of readers that each net would have. Only the changes are stored, because this is
/// worked out for every edge of the dependence graph.
struct ReaderCounts<'a> {
    connectivity: &'a Connectivity,
    changed: FxHashMap<NetId, usize>,
}

impl ReaderCounts<'_> {
    fn count(&self, net: NetId) -> usize {
        self.changed.get(&net).copied().unwrap_or_else(|| self.connectivity.readers(net).len())
    }

    fn count_mut(&mut self, net: NetId) -> &mut usize {
        self.changed.entry(net).or_insert_with(|| self.connectivity.readers(net).len())
    }
}
