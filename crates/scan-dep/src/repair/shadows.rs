//! Shadow flip-flops: test-only scan cells that stand in for unknown values, and that capture the
//! logic which test mode has cut off from every other flip-flop and output.

use std::collections::BTreeSet;

use bistro_ir::library::{Purpose, StorageKind};
use bistro_ir::{CellKind, Connectivity, Direction, NetId, Terminal};
use bistro_logic::network::{NodeId, Op};

use super::Repairer;
use crate::rules::Survey;
use crate::rules::unknowns::{leaks, loops, unknown_at};

/// The most nets whose parity one shadow captures.
const NETS_PER_SHADOW: usize = 8;

#[derive(Default)]
pub(super) struct Shadows {
    watched: BTreeSet<NetId>,
    /// Each shadow's data and output. The data are driven last.
    cells: Vec<(NetId, NetId)>,
}

impl Shadows {
    /// Asks that these nets be captured, if logic drives them.
    pub(super) fn watch(&mut self, nets: impl IntoIterator<Item = NetId>) {
        self.watched.extend(nets);
    }

    pub(super) fn insert(mut self, repairer: &mut Repairer) {
        let looped = repairer.survey(|survey| {
            let connectivity = Connectivity::new(survey.design);
            let is_pin = |reader: &Terminal| matches!(reader, Terminal::Pin(..));
            let pins =
                |net| connectivity.readers(net).iter().copied().filter(is_pin).collect::<Vec<_>>();
            loops(survey).into_iter().map(|net| (net, pins(net))).collect::<Vec<_>>()
        });
        for (net, readers) in &looped {
            self.stand_in(repairer, *net, readers);
        }

        let (watched, leaks) = repairer.survey(|survey| {
            self.watched.extend(opaque_inputs(survey));
            let sources = self.watched.iter().filter_map(|&net| survey.source(net.into()));
            let mut worth: BTreeSet<NetId> =
                sources.map(|source| source.0).filter(|&net| is_logic(survey, net)).collect();
            worth.extend(looped.iter().map(|looped| looped.0));
            let watched: Vec<NetId> = worth.into_iter().collect();
            let clock = survey.design.plan.clock.map(|pin| survey.design.netlist.net_of(pin));
            let leaks = leaks(survey, clock, &watched);
            (watched, leaks)
        });
        leaks.iter().for_each(|leak| self.stand_in(repairer, leak.net, &leak.readers));
        self.capture(repairer, &watched);
    }

    fn add(&mut self, repairer: &mut Repairer) -> NetId {
        let clock = repairer.test_clock();
        let (data, output) = (repairer.builder.net("shadow_in"), repairer.builder.net("shadow"));
        repairer.builder.flip_flop(clock, data, output);
        self.cells.push((data, output));
        output
    }

    /// In test mode, lets these readers of a net see a new shadow instead.
    fn stand_in(&mut self, repairer: &mut Repairer, net: NetId, readers: &[Terminal]) {
        let (shadow, test_mode) = (self.add(repairer), repairer.test_mode_at(true));
        let bounded = repairer.builder.mux(test_mode, net, shadow);
        repairer.rewire(readers, bounded);
    }

    /// Deals the watched nets out so that neighbours, which tend to share logic and so to err
    /// together, go to different shadows. Outside test mode the shadows are still.
    fn capture(mut self, repairer: &mut Repairer, watched: &[NetId]) {
        while self.cells.len() * NETS_PER_SHADOW < watched.len() {
            self.add(repairer);
        }
        for (place, &(data, output)) in self.cells.iter().enumerate() {
            let nets: Vec<NetId> =
                watched.iter().copied().skip(place).step_by(self.cells.len()).collect();
            let (kind, inputs) = if nets.is_empty() {
                (bistro_ir::GateKind::Wire, vec![output])
            } else {
                (
                    bistro_ir::GateKind::And,
                    vec![repairer.test_mode_at(true), repairer.builder.xor(&nets)],
                )
            };
            repairer.builder.drive(data, kind, &inputs);
        }
    }
}

/// The data that black boxes and unscanned flip-flops and latches take in.
fn opaque_inputs(survey: &Survey) -> Vec<NetId> {
    let design = survey.design;
    let mut nets = Vec::new();
    for (id, cell) in design.netlist.cells() {
        let kind = if let CellKind::Instance(instance) = &cell.kind {
            Some(&design.library[instance.cell])
        } else {
            None
        };
        let unscanned = survey.network.element_of(id).is_some_and(|element| {
            !survey.is_scanned(id) && (cell.dont_touch || element.kind == StorageKind::FlipFlop)
        });
        if unscanned || kind.is_some_and(|kind| kind.is_black_box()) {
            let is_data =
                |pin: usize| kind.is_none_or(|kind| kind.pins[pin].purpose != Purpose::Clock);
            let inputs = cell
                .pins(&design.library)
                .filter(|pin| pin.1 == Direction::Input && is_data(pin.0));
            nets.extend(inputs.map(|pin| pin.2));
        }
    }
    nets
}

/// Whether the user's gates compute a net. Capturing anything else would test nothing new.
fn is_logic(survey: &Survey, net: NetId) -> bool {
    let node = &survey.network[NodeId::from(net)];
    node.user
        && node.op != Op::Zero
        && unknown_at(survey, net).is_none()
        && node.owner.is_some_and(|cell| survey.network.element_of(cell).is_none())
}
