//! The state of gate building, and the steps that the data path and the controllers both use.

use bistro_ir::data_path::{Bit, DataPath, Source};
use bistro_ir::{Builder, CellId, GateKind, Net, NetId, Netlist};
use bistro_logic::data_path::words;
use bistro_logic::formula::{Formula, Value};

use crate::names::Names;

/// Adds gates to a design, and notes their nets and flip-flops in its data path.
pub(super) struct GateWriter<'a> {
    pub(super) builder: Builder<'a>,
    pub(super) path: DataPath,
    pub(super) names: Names,
}

impl GateWriter<'_> {
    pub(super) fn netlist(&self) -> &Netlist {
        &self.builder.design().netlist
    }

    pub(super) fn add_net(&mut self, net: Net) -> NetId {
        self.builder.design_mut().netlist.add_net(net)
    }

    /// Adds the nets of a bus, least significant first.
    pub(super) fn add_bus(&mut self, name: &str, width: usize) -> Vec<NetId> {
        (0..width).map(|bit| self.add_net(Net::bus_bit(name, bit as i32))).collect()
    }

    /// Some bits of the data path as values of a formula. Their sources must have nets.
    pub(super) fn values(&self, formula: &mut Formula, bits: &[Bit<Source>]) -> Vec<Value> {
        words::values(formula, &self.path, self.netlist(), bits)
    }

    /// Builds the gates of a formula, with names that start with `scope`, and drives each net from
    /// its value.
    pub(super) fn drive(
        &mut self,
        formula: &Formula,
        scope: &str,
        outputs: impl IntoIterator<Item = (NetId, Value)>,
    ) {
        let (nets, values): (Vec<NetId>, Vec<Value>) = outputs.into_iter().unzip();
        let gate_outputs = formula.gates(&values).build(&mut self.builder, scope);
        for (net, gate_output) in nets.into_iter().zip(gate_outputs) {
            self.builder.drive(net, GateKind::Wire, &[gate_output]);
        }
    }

    /// Adds a flip-flop on the design's clock from each net of `data` to each net of `outputs`.
    pub(super) fn add_flip_flops(&mut self, data: &[NetId], outputs: &[NetId]) -> Vec<CellId> {
        let clock = self.netlist()[self.path.clock].nets[0];
        let bits = data.iter().zip(outputs);
        bits.map(|(&data, &output)| self.builder.flip_flop(clock, data, output)).collect()
    }
}
