//! The state that all the steps share while they add the gates of a data path's self-test.

use std::collections::BTreeMap;

use bistro_ir::data_path::DataPath;
use bistro_ir::plan::ShiftRegister;
use bistro_ir::{Builder, GateKind, NetId};
use bistro_logic::data_path::Splicer;

use crate::data_path::control_table::Column;
use crate::data_path::element::Element;
use crate::data_path::graph::Graph;
use crate::data_path::node::PORT_PRPGS;

/// A data path's self-test, while it is being built.
pub(super) struct Inserter<'a> {
    pub(super) builder: Builder<'a>,
    pub(super) splicer: &'a Splicer,
    pub(super) graph: &'a Graph<'a>,
    pub(super) path: &'a DataPath,
    pub(super) clock: NetId,
    /// The net that is 1 throughout the test.
    pub(super) test_mode: NetId,
    /// The net that is 1 while the serial path shifts.
    pub(super) shifting: NetId,
    /// The net that is 1 while a session runs.
    pub(super) running: NetId,
    /// The net on the port of each column of the control table.
    pub(super) column_nets: BTreeMap<Column, NetId>,
    /// The nets that [`Inserter::column_while_running`] has built so far.
    pub(super) gated_columns: BTreeMap<Column, NetId>,
    /// The net that leaves the serial path so far.
    pub(super) serial_end: NetId,
    /// The number of flip-flops in the serial path so far.
    pub(super) serial_length: usize,
    /// The place in the serial path of the first stage of each PRPG and MISR.
    pub(super) first_stages: Vec<usize>,
    /// The PRPGs and MISRs that are made of new flip-flops.
    pub(super) added_registers: Vec<ShiftRegister>,
    /// The stages of the noise PRPG. They drive the inputs of one bit, the statuses, the control
    /// points, and the registers that are too short to be LFSRs.
    pub(super) noise: Vec<NetId>,
    /// The stages of each PRPG at the ports. A PRPG that is not needed has none.
    pub(super) port_prpgs: [Vec<NetId>; PORT_PRPGS],
    /// The words that the MISR at the ports is to take in, besides the outputs.
    pub(super) observed: Vec<Vec<NetId>>,
}

impl Inserter<'_> {
    /// A net that is 1 while a session runs with `column` at 1. Returns `None` if the control table
    /// has no such column.
    pub(super) fn column_while_running(&mut self, column: Column) -> Option<NetId> {
        let port = *self.column_nets.get(&column)?;
        let gated = self.gated_columns.entry(column);
        Some(*gated.or_insert_with(|| self.builder.and(&[self.running, port])))
    }

    /// The net that switches on a piece of test hardware. Returns `None` if it was not chosen.
    pub(super) fn enable_of(&mut self, element: Element) -> Option<NetId> {
        self.column_while_running(Column::of_element(element)?)
    }

    /// A stage of the noise PRPG. Numbers past its last stage wrap round.
    pub(super) fn noise_bit(&self, number: usize) -> NetId {
        self.noise[number % self.noise.len()]
    }

    /// The logic in front of one flip-flop of a BILBO, as in Avra's figure 2-5.
    ///
    /// The flip-flop takes `data` if only `takes_data` is 1, and `before` if only `takes_before` is
    /// 1. If both are 1 it takes the XOR of the two, as a stage of a MISR does.
    pub(super) fn bilbo_cell(
        &mut self,
        takes_data: NetId,
        data: NetId,
        takes_before: NetId,
        before: NetId,
    ) -> NetId {
        let gated_data = self.builder.gate(GateKind::Nand, &[takes_data, data]);
        let gated_before = self.builder.gate(GateKind::Nand, &[takes_before, before]);
        self.builder.xor(&[gated_data, gated_before])
    }
}
