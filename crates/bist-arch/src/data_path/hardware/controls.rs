//! Takes over what steers a data path: its inputs, its functional controllers and its control
//! lines.

use std::collections::BTreeMap;

use bistro_ir::data_path::{Bit, Source};
use bistro_ir::plan::{ControllerAccess, Line};
use bistro_ir::{Connectivity, Direction, GateKind, NetId, PortBit, Terminal};
use bistro_logic::FlipFlopNets;
use cranelift_entity::EntitySet;

use super::inserter::Inserter;
use crate::data_path::control_table::Column;
use crate::data_path::flush::Flush;
use crate::data_path::graph::data_inputs;
use crate::data_path::node::PORT_PRPGS;
use crate::isolation;

/// Input ports that share a PRPG each see it rotated by this many more stages, so that they do not
/// carry the same word.
const PORT_ROTATION: usize = 5;
/// Inputs of one bit take stages of the noise PRPG that lie this far apart, so that none repeats
/// what its neighbour had in the cycle before.
const NOISE_SPACING: usize = 2;
/// The stages of the noise PRPG whose AND drives the reset. A reset hides the controllers' logic,
/// so it is active in only one cycle of eight.
const RESET_NOISE_STAGES: [usize; 3] = [1, 3, 5];

impl Inserter<'_> {
    /// Drives each of the user's inputs from a PRPG in test mode. Returns the isolated inputs.
    pub(super) fn isolate_inputs(&mut self) -> Vec<Line> {
        let netlist = self.graph.netlist;
        let ports = data_inputs(self.path, netlist);
        let inputs: Vec<Line> = (netlist.port_bits(Direction::Input))
            .filter(|(pin, _)| ports.contains(&pin.port))
            .map(|(pin, net)| Line { net, pin })
            .collect();

        let mut patterns = Vec::new();
        let mut single_bits = 0;
        for input in &inputs {
            if let Some(stage) = self.prpg_stage_for(input.pin) {
                patterns.push(stage);
            } else if input.pin.port == self.path.reset {
                patterns.push(self.builder.and(&RESET_NOISE_STAGES.map(|stage| self.noise[stage])));
            } else {
                patterns.push(self.noise_bit(NOISE_SPACING * single_bits));
                single_bits += 1;
            }
        }
        isolation::isolate_inputs(&mut self.builder, self.test_mode, &inputs, &patterns)
    }

    /// The stage of a port PRPG that drives a pin, if the pin's port has more than one bit.
    fn prpg_stage_for(&self, pin: PortBit) -> Option<NetId> {
        let prpg_of_input = &self.graph.prpg_of_input;
        let earlier_ports = prpg_of_input.keys().position(|&port| port == pin.port)?;
        let rotation = PORT_ROTATION * (earlier_ports / PORT_PRPGS);
        // A port lists its most significant bit first.
        let bit = self.graph.netlist[pin.port].nets.len() - 1 - pin.offset as usize;
        let stages = &self.port_prpgs[prpg_of_input[&pin.port]];
        Some(stages[(bit + rotation) % stages.len()])
    }

    /// Makes the functional controllers test themselves, and starts the serial path with their
    /// state registers. `inputs` are the isolated inputs.
    pub(super) fn convert_controllers(
        &mut self,
        inputs: &[Line],
        controller_nets: &EntitySet<NetId>,
    ) -> ControllerAccess {
        let mut controller_inputs = self.randomise_statuses(inputs, controller_nets);
        let reset = self.graph.netlist[self.path.reset].nets[0];
        controller_inputs.push(self.isolated(inputs, reset));

        let noise = self.noise[self.noise.len() - 1];
        self.chain_state_registers(noise);
        ControllerAccess::new(controller_inputs, noise, self.serial_end)
    }

    /// The net that the logic reads in place of the input net `on_pin`.
    fn isolated(&self, inputs: &[Line], on_pin: NetId) -> NetId {
        let input = inputs.iter().find(|line| self.graph.netlist.net_of(line.pin) == on_pin);
        input.map_or(on_pin, |line| line.net)
    }

    /// In test mode, gives the controllers pseudo-random bits in place of the statuses that come
    /// from the data path, and observes those statuses instead. Returns the net that the
    /// controllers then read for each status.
    fn randomise_statuses(
        &mut self,
        inputs: &[Line],
        controller_nets: &EntitySet<NetId>,
    ) -> Vec<NetId> {
        let path = self.path;
        let connectivity = Connectivity::new(self.builder.design());
        let mut replacements = BTreeMap::new();
        let mut read = Vec::new();

        let statuses = path.controllers.iter().flat_map(|controller| &controller.statuses);
        for (number, &status) in statuses.enumerate() {
            let status_net = match status {
                Bit::Of { source, index, .. } => path.net(source, index.into(), self.graph.netlist),
                _ => None,
            };
            let Some(net) = status_net else {
                read.push(self.builder.constant(status.level() == Some(true)));
                continue;
            };
            if let Some(Source::Input(_)) = status.source() {
                read.push(self.isolated(inputs, net));
                continue;
            }
            let replacement = replacements.entry(net).or_insert_with(|| {
                // The inputs take the noise PRPG's stages from the first, so these take the last.
                let noise = self.noise[self.noise.len() - 1 - number % self.noise.len()];
                let replacement = self.builder.mux(self.test_mode, net, noise);
                self.rewire_controllers(connectivity.readers(net), replacement, controller_nets);
                replacement
            });
            read.push(*replacement);
        }
        self.observed.push(replacements.into_keys().collect());
        read
    }

    /// Connects `replacement` to those of the `readers` that are gates of a controller.
    fn rewire_controllers(
        &mut self,
        readers: &[Terminal],
        replacement: NetId,
        controller_nets: &EntitySet<NetId>,
    ) {
        let design = self.builder.design_mut();
        for &reader in readers {
            let Terminal::Pin(cell, _) = reader else { continue };
            let is_in_controller = (design.netlist[cell].outputs(&design.library))
                .any(|output| controller_nets.contains(output));
            if is_in_controller {
                design.netlist.connect(reader, replacement);
            }
        }
    }

    /// Puts the state registers in the serial path. While a session runs, each of their flip-flops
    /// takes the XOR of its data and the flip-flop before it, as in circular self-test. The first
    /// takes `noise` for that, and the last is observed.
    fn chain_state_registers(&mut self, noise: NetId) {
        let takes_data = self.builder.not(self.shifting);
        let mut before = self.builder.mux(self.shifting, noise, self.serial_end);
        for &cell in self.path.controllers.iter().flat_map(|controller| &controller.cells) {
            let Some(nets) = FlipFlopNets::of(self.builder.design(), cell) else { continue };
            let (data_pin, data, stores_inverse) = nets.data;
            let (output, shows_inverse) = nets.output;

            let data = self.invert_if(stores_inverse, data);
            let next = self.bilbo_cell(takes_data, data, self.test_mode, before);
            let next = self.invert_if(stores_inverse, next);
            self.builder.design_mut().netlist.connect(data_pin, next);
            before = self.invert_if(shows_inverse, output);
            self.serial_length += 1;
        }
        // `bistro ctrl` cuts into the serial path at this wire.
        self.serial_end = self.builder.gate(GateKind::Wire, &[before]);
        self.observed.push(vec![self.serial_end]);
    }

    fn invert_if(&mut self, inverts: bool, net: NetId) -> NetId {
        if inverts { self.builder.not(net) } else { net }
    }

    /// In test mode, drives each control line from its column of the control table, or at its level
    /// for the flush. The session of the controllers leaves the lines to them, and observes them.
    pub(super) fn take_over_control_lines(&mut self, flush: &Flush) {
        let path = self.path;
        let left_to_controllers =
            self.column_while_running(Column::Controllers).unwrap_or(self.running);
        let taken_over = self.builder.xor(&[self.test_mode, left_to_controllers]);
        let not_shifting = self.builder.not(self.shifting);

        for (column, &port) in &self.column_nets {
            let Some(line) = column.replaces(path) else { continue };
            let level = match flush.levels.get(&line) {
                Some(true) => self.builder.or(&[port, self.shifting]),
                Some(false) => self.builder.and(&[port, not_shifting]),
                None => port,
            };
            if let Some(net) = path[line].net {
                self.splicer.splice(&mut self.builder, net, |builder, from_controller| {
                    builder.mux(taken_over, from_controller, level)
                });
            }
        }

        let mux_lines = path.sinks().flat_map(|sink| &path[sink].selects);
        let unit_lines = path.units.iter().flat_map(|unit| &unit.selects);
        self.observed
            .push(mux_lines.chain(unit_lines).filter_map(|&line| path[line].net).collect());
    }
}
