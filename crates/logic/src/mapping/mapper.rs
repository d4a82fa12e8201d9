//! The state of one run of technology mapping, and the edits that all kinds of cell need.

use bistro_ir::library::{Library, LibraryCellId};
use bistro_ir::{
    Builder, Cell, CellId, CellKind, Design, Direction, Error, GateKind, Instance, NetId, Role,
};
use rustc_hash::FxHashMap;

use super::catalogue::Catalogue;
use super::storage_pins::StoragePins;

/// Replaces the generic cells of one design.
pub(super) struct Mapper<'a> {
    pub(super) builder: Builder<'a>,
    pub(super) library: &'a Library,
    /// The library's combinational cells.
    pub(super) catalogue: Catalogue,
    /// The library's usable flip-flops and latches.
    pub(super) storage_cells: Vec<(LibraryCellId, StoragePins)>,
    /// The output of each inverter that has been added, by its input and its role. Cells of one
    /// role share an inverter.
    inverses: FxHashMap<(NetId, Role), NetId>,
    /// The number of flip-flops and latches that had a power-up value before they were mapped.
    pub(super) lost_initial_values: usize,
}

impl<'a> Mapper<'a> {
    pub(super) fn new(design: &'a mut Design, library: &'a Library) -> Self {
        let storage_cells = library
            .cells()
            .filter(|(_, cell)| cell.usable)
            .filter_map(|(id, cell)| Some((id, StoragePins::of(cell)?)))
            .collect();
        Self {
            builder: Builder::new(design, Role::User, "n"),
            library,
            catalogue: Catalogue::new(library),
            storage_cells,
            inverses: FxHashMap::default(),
            lost_initial_values: 0,
        }
    }

    pub(super) fn cell(&self, id: CellId) -> &Cell {
        &self.builder.design().netlist[id]
    }

    /// Makes a generic gate that is in parallel with another a mere assignment. A generic gate has
    /// no strength to add, and the two might not be mapped to cells that can share a net.
    pub(super) fn merge_if_parallel(&mut self, id: CellId) {
        let cell = &mut self.builder.design_mut().netlist[id];
        if let CellKind::Gate(gate) = &mut cell.kind
            && cell.parallel_to.take().is_some()
            && !gate.inputs.is_empty()
        {
            gate.kind = GateKind::Wire;
            gate.inputs.truncate(1);
        }
    }

    /// The net for an input pin of the cell `reader`: `net`, or with `invert` its inverse.
    pub(super) fn input_net(&mut self, reader: CellId, net: NetId, invert: bool) -> NetId {
        if !invert {
            return net;
        }
        let role = self.cell(reader).role;
        *self.inverses.entry((net, role)).or_insert_with(|| self.builder.not(net))
    }

    /// The net for an output pin: `net`, or with `invert` the input of an inverter that drives it.
    pub(super) fn output_net(&mut self, net: NetId, invert: bool) -> NetId {
        if !invert {
            return net;
        }
        let inverse = self.builder.net("n");
        self.builder.drive(net, GateKind::Not, &[inverse]);
        inverse
    }

    /// Makes a generic cell an instance of `cell`. `connections` gives the net of each pin, by
    /// number. An input that is not listed is tied to 0, and an output is left open.
    pub(super) fn replace(
        &mut self,
        id: CellId,
        cell: LibraryCellId,
        connections: &[(usize, NetId)],
    ) {
        let mut nets = Vec::with_capacity(self.library[cell].pins.len());
        for (number, pin) in self.library[cell].pins.iter().enumerate() {
            nets.push(match connections.iter().find(|&&(listed, _)| listed == number) {
                Some(&(_, net)) => net,
                None if pin.direction == Direction::Input => self.builder.constant(false),
                None => self.builder.net("open"),
            });
        }

        // A generic gate may have no name, but an instance must.
        if self.cell(id).name.is_empty() {
            let name = self.builder.name("g");
            self.builder.design_mut().netlist[id].name = name;
        }
        self.builder.design_mut().netlist[id].kind = CellKind::Instance(Instance { cell, nets });
    }

    /// The error for a library that has no `what` to map a cell with.
    pub(super) fn missing_cell(&self, what: &str, id: CellId) -> Error {
        let name = self.builder.design().cell_name(id);
        Error::infeasible(format!("the library has no usable {what}, which `{name}` needs"))
            .remedy("add a library that has one with --liberty, or relax --dont-use")
    }
}
