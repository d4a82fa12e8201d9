//! Builds the chains of a circular BIST path, and records them in the plan.
//!
//! The gates in front of all flip-flops are written into one formula first, so that they can share
//! logic. They are then built together, and the user's gates that they replace are removed.

use std::collections::BTreeMap;

use bistro_ir::plan::{Chain, ScanCell};
use bistro_ir::{Builder, CellId, Connectivity, Design, Net, NetId, Role, Terminal};
use bistro_logic::formula::{Formula, Value};
use rustc_hash::FxHashSet;

use super::front_end::{self, Controls, Predecessor};
use super::layout::Slot;
use super::logic::{FlipFlop, Logic};
use super::orthogonal::OrthogonalPaths;
use super::unread::left_unread;
use crate::pins::NetLiteral;
use crate::plan::{scan_enable, scan_plan};

/// The word that the names of the added nets are made from.
const NET_SCOPE: &str = "ring";

/// Adds the chains to the design that `logic` was made from, or to a copy of it. `paths` are the
/// orthogonal scan paths that the chains run along, if they do.
pub(super) fn build(
    design: &mut Design,
    logic: &Logic,
    chains: &[Vec<Slot>],
    paths: Option<&OrthogonalPaths>,
) {
    let mut path = PathBuilder::new(design, logic);
    if let Some(paths) = paths {
        path.share_data_path_logic(paths);
    }
    for (number, slots) in chains.iter().enumerate() {
        path.add_chain(number, slots);
    }
    path.build_gates();
}

/// A pin that is to read a value of the formula, once the formula's gates are built.
struct Rewiring {
    pin: Terminal,
    /// The net that the pin reads so far. In normal mode the new value equals this net.
    old_net: NetId,
    value: Value,
}

struct PathBuilder<'a> {
    builder: Builder<'a>,
    logic: &'a Logic<'a>,
    formula: Formula,
    scan_enable: NetId,
    controls: Controls,
    /// What each flip-flop of an orthogonal scan path stores, where its register's logic gives
    /// that.
    orthogonal_next_states: BTreeMap<CellId, Value>,
    rewirings: Vec<Rewiring>,
}

impl<'a> PathBuilder<'a> {
    /// Adds the control inputs.
    fn new(design: &'a mut Design, logic: &'a Logic<'a>) -> Self {
        let mut builder = Builder::new(design, Role::Scan, NET_SCOPE);
        let scan_enable = scan_enable(&mut builder);
        let misr_input = builder.input("misr");
        scan_plan(&mut builder).misr = Some(misr_input);

        let mut formula = Formula::new(Role::Scan);
        let shift = formula.net(scan_enable);
        let misr = formula.net(misr_input.net);
        let controls = Controls { shift, misr, takes_predecessor: formula.xor(shift, misr) };
        Self {
            builder,
            logic,
            formula,
            scan_enable,
            controls,
            orthogonal_next_states: BTreeMap::new(),
            rewirings: Vec::new(),
        }
    }

    /// Writes the multiplexers of the data path that the orthogonal scan paths run through.
    fn share_data_path_logic(&mut self, paths: &OrthogonalPaths) {
        let design = self.builder.design();
        let shared = paths.write(design, self.logic, &mut self.formula, self.controls);
        self.orthogonal_next_states = shared.next_states;
        for (wire, value) in shared.operand_wires {
            if let Some(old_net) = design.netlist[wire].net(0) {
                self.rewirings.push(Rewiring { pin: Terminal::Pin(wire, 0), old_net, value });
            }
        }
    }

    /// Adds one chain's ports and test-only flip-flops, and writes the logic of its other
    /// flip-flops.
    fn add_chain(&mut self, number: usize, slots: &[Slot]) {
        let input = self.builder.input(&format!("scan_in_{number}"));

        // The bit that the next flip-flop shifts in.
        let mut bit = NetLiteral::plain(input.net);
        let mut cells = Vec::new();
        for (position, slot) in slots.iter().enumerate() {
            let flip_flop = self.logic.flip_flops[slot.flip_flop];
            let value = self.data_value(slot, slots[..position].last(), bit);
            let old_net = flip_flop.data.net;
            self.rewirings.push(Rewiring { pin: flip_flop.data_pin, old_net, value });

            // A circular BIST path has one clock domain, whose index is 0.
            bit = flip_flop.output;
            cells.push(ScanCell::new(flip_flop.cell, bit.net, 0));
            if slot.has_spacer {
                let spacer = self.add_spacer(&flip_flop);
                bit = NetLiteral::plain(spacer.output);
                cells.push(spacer);
            }
        }

        let last = bit.net_in_polarity(&mut self.builder, false);
        let output = self.builder.output(&format!("scan_out_{number}"), last);
        let mut chain = Chain::new(input, output, cells);
        chain.has_misr_mode = true;
        scan_plan(&mut self.builder).chains.push(chain);
    }

    /// The value for a flip-flop's data pin. `previous` is the slot before it in its chain, and
    /// `bit` is what it shifts in.
    fn data_value(&mut self, slot: &Slot, previous: Option<&Slot>, bit: NetLiteral) -> Value {
        let flip_flop = &self.logic.flip_flops[slot.flip_flop];
        let shared = match self.orthogonal_next_states.get(&flip_flop.cell) {
            Some(&next_state) => Some(next_state ^ flip_flop.data.inverted),
            None => previous.and_then(|previous| self.shared_form(slot, previous)),
        };
        let before = front_end::value_of(&mut self.formula, bit);
        shared.unwrap_or_else(|| {
            front_end::plain(&mut self.formula, self.controls, before, flip_flop)
        })
    }

    /// The shared form of a flip-flop's gates, if the layout asks for one and there is one.
    fn shared_form(&mut self, slot: &Slot, previous: &Slot) -> Option<Value> {
        let dependence = slot.shared?;
        let predecessor = Predecessor::new(self.logic, previous.flip_flop);
        if predecessor.is_wired_to(slot.flip_flop) {
            self.protect_buffers_before(slot.flip_flop);
        }
        predecessor.shared(&mut self.formula, self.controls, slot.flip_flop, dependence)
    }

    /// Marks the user's buffers and inverters in front of a flip-flop as not to be touched. They
    /// are part of a chain, where a control point would corrupt the shifting.
    fn protect_buffers_before(&mut self, flip_flop: usize) {
        let mode = self.logic.mode;
        let design = self.builder.design_mut();
        for signal in mode.repeated(self.logic.next_state(flip_flop)) {
            if let Some(cell) = mode.network()[signal.node()].owner
                && !design.netlist[cell].is_flip_flop(&design.library)
            {
                design.netlist[cell].dont_touch = true;
            }
        }
    }

    /// Adds a test-only flip-flop that copies `after` in every cycle.
    fn add_spacer(&mut self, after: &FlipFlop) -> ScanCell {
        let data = after.output.net_in_polarity(&mut self.builder, false);
        let output = self.builder.net("spacer");
        let cell = self.builder.flip_flop_on(after.clock, data, output);
        ScanCell::new(cell, output, 0)
    }

    /// Builds the formula's gates, moves the pins to them, and discards the gates that they
    /// replace.
    fn build_gates(self) {
        let Self { mut builder, formula, scan_enable, rewirings, .. } = self;
        let roots: Vec<Value> = rewirings.iter().map(|rewiring| rewiring.value).collect();
        let gates = formula.gates(&roots);

        let old_nets = || rewirings.iter().map(|rewiring| rewiring.old_net);
        let old_names: Vec<Net> =
            old_nets().map(|net| builder.design().netlist[net].clone()).collect();
        let connectivity = Connectivity::new(builder.design());
        for cell in left_unread(builder.design(), &connectivity, old_nets(), &gates) {
            builder.discard(cell, scan_enable);
        }
        // Discarding a gate renames its output, which frees the user's name of that net.
        let freed_names: Vec<Option<Net>> = old_nets()
            .zip(old_names)
            .map(|(net, name)| (builder.design().netlist[net] != name).then_some(name))
            .collect();

        let new_nets = gates.build(&mut builder, NET_SCOPE);
        let netlist = &mut builder.design_mut().netlist;
        let mut handed_on = FxHashSet::default();
        for ((rewiring, new_net), freed_name) in rewirings.iter().zip(new_nets).zip(freed_names) {
            netlist.connect(rewiring.pin, new_net);
            // In normal mode the new net equals the old one, so it takes the name if that is free.
            if let Some(name) = freed_name
                && netlist[new_net].added
                && handed_on.insert(rewiring.old_net)
            {
                netlist[new_net] = name;
            }
        }
    }
}
