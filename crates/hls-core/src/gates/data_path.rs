//! The gates of the functional units, the registers, their multiplexers, and the output ports.

use bistro_ir::data_path::{Bit, Sink, Source, UnitId};
use bistro_ir::{Net, NetId, Role};
use bistro_logic::data_path::words;
use bistro_logic::formula::{Formula, Value};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use super::writer::GateWriter;

/// A word of combinational logic that has no gates yet.
struct Logic {
    formula: Formula,
    /// The value of each bit in the formula, least significant first.
    bits: Vec<Value>,
}

/// A net that is in no netlist, and stands for one bit of one operand of a unit.
fn placeholder(side: usize, bit: usize) -> NetId {
    NetId::new(u32::MAX as usize - 1 - 2 * bit - side)
}

impl GateWriter<'_> {
    pub(super) fn add_line_and_register_nets(&mut self) {
        for line in self.path.line_ids() {
            self.path[line].net = Some(self.add_net(Net::new(&self.path[line].name)));
        }
        for register in self.path.register_ids() {
            let name = self.path[register].name.clone();
            self.path[register].nets = self.add_bus(&name, self.path[register].input.width());
        }
    }

    /// Builds every functional unit, but only the bits of its result that something reads.
    pub(super) fn build_units(&mut self) {
        let read = self.unit_bits_read();
        for unit in self.path.unit_ids() {
            self.build_unit(unit, |bit| read.contains(&(unit, bit)));
        }
    }

    /// The bits of the units' results that a register, a controller or an output reads.
    fn unit_bits_read(&self) -> FxHashSet<(UnitId, usize)> {
        let path = &self.path;
        let loaded = path.registers.iter().flat_map(|register| &register.input.inputs);
        let shown = path.outputs.iter().map(|(_, wiring)| wiring);
        let tested = path.controllers.iter().flat_map(|controller| &controller.statuses);

        let bits = loaded.chain(shown).flat_map(|word| word.iter()).chain(tested);
        let unit_bits = bits.filter_map(|bit| match *bit {
            Bit::Of { source: Source::Unit(unit), index, .. } => Some((unit, usize::from(index))),
            _ => None,
        });
        unit_bits.collect()
    }

    /// Builds a functional unit and the multiplexers of its two operands.
    fn build_unit(&mut self, id: UnitId, is_read: impl Fn(usize) -> bool) {
        let muxes = [0, 1].map(|side| self.multiplexer(Sink::Operand(id, side)));

        // A trial on placeholders tells which bits of the operands the wanted results depend on.
        let trial = self.unit_logic(id, &muxes, |side, bit| Some(placeholder(side, bit)));
        let wanted: Vec<_> =
            (0..trial.bits.len()).filter(|&bit| is_read(bit)).map(|bit| trial.bits[bit]).collect();
        let needed = FxHashSet::from_iter(trial.formula.gates(&wanted).nets());

        let operands = [0, 1].map(|side| {
            let name = self.names.fresh(&self.path.sink_name(Sink::Operand(id, side)));
            self.build_bus(&name, &muxes[side], |bit| needed.contains(&placeholder(side, bit)))
        });
        let logic = self.unit_logic(id, &muxes, |side, bit| operands[side][bit]);
        let name = self.path[id].name.clone();
        self.path[id].nets = self.build_bus(&name, &logic, is_read);
        for (mux, nets) in self.path[id].operands.iter_mut().zip(operands) {
            mux.nets = nets;
        }
    }

    /// The logic of a unit, on the nets that `operand_net` gives for each side and bit.
    ///
    /// A bit that is constant in its multiplexer stays a constant, which can shrink the unit a lot.
    fn unit_logic(
        &self,
        id: UnitId,
        muxes: &[Logic; 2],
        operand_net: impl Fn(usize, usize) -> Option<NetId>,
    ) -> Logic {
        let mut formula = Formula::new(Role::User);
        let mut operands = [Vec::new(), Vec::new()];
        for (side, mux) in muxes.iter().enumerate() {
            for (bit, &value) in mux.bits.iter().enumerate() {
                operands[side].push(match value.as_constant() {
                    Some(_) => value,
                    None => operand_net(side, bit).map_or(Value::FALSE, |net| formula.net(net)),
                });
            }
        }

        let unit = &self.path[id];
        let lines = words::lines(&mut formula, &self.path, &unit.selects);
        let [a, b] = &operands;
        let bits = words::unit(&mut formula, &unit.operations, &lines, [a, b]);
        Logic { formula, bits }
    }

    fn multiplexer(&self, sink: Sink) -> Logic {
        let mux = &self.path[sink];
        let mut formula = Formula::new(Role::User);
        let lines = words::lines(&mut formula, &self.path, &mux.selects);
        let inputs: Vec<_> =
            mux.inputs.iter().map(|input| self.values(&mut formula, input)).collect();
        let bits = words::select(&mut formula, &lines, &inputs);
        Logic { formula, bits }
    }

    /// Builds the bits of some logic that are needed, and returns the net of each on the bus
    /// `name`.
    fn build_bus(
        &mut self,
        name: &str,
        logic: &Logic,
        is_needed: impl Fn(usize) -> bool,
    ) -> Vec<Option<NetId>> {
        let nets: Vec<_> = (0..logic.bits.len())
            .map(|bit| is_needed(bit).then(|| self.add_net(Net::bus_bit(name, bit as i32))))
            .collect();
        let outputs = nets.iter().zip(&logic.bits).filter_map(|(&net, &value)| Some((net?, value)));
        self.drive(&logic.formula, name, outputs);
        nets
    }

    /// Builds the multiplexer and the flip-flops of every register.
    pub(super) fn build_registers(&mut self) {
        for id in self.path.register_ids() {
            let mux = self.multiplexer(Sink::Register(id));
            let name = self.names.fresh(&self.path.sink_name(Sink::Register(id)));
            let mux_nets = self.build_bus(&name, &mux, |_| true);

            let data: Vec<_> = mux_nets.iter().flatten().copied().collect();
            let outputs = self.path[id].nets.clone();
            self.path[id].cells = self.add_flip_flops(&data, &outputs);
            self.path[id].input.nets = mux_nets;
        }
    }

    pub(super) fn build_outputs(&mut self) {
        for (port, wiring) in self.path.outputs.clone() {
            let mut formula = Formula::new(Role::User);
            let values = self.values(&mut formula, &wiring);
            // A port lists its nets from the left, and a wiring from the least significant bit.
            let nets = self.netlist()[port].nets.clone();
            self.drive(&formula, "out", nets.into_iter().rev().zip(values));
        }
    }
}
