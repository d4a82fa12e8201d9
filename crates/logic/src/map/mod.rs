//! Technology mapping: each generic cell becomes the library's smallest cells of that function.
//!
//! Gates are mapped one by one, so that every net survives and a plan's ids stay valid.

mod buffers;
mod catalogue;
mod gates;
mod scan_twin;
mod storage;

use bistro_ir::library::{Library, LibraryCellId};
use bistro_ir::{Builder, CellId, CellKind, Design, Error, Instance, NetId, Result, Role};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

pub use scan_twin::ScanTwin;

use self::catalogue::Catalogue;
use crate::{FlipFlopNets, StoragePins};

/// Maps every generic cell of a design that has a technology, and buffers the added nets that
/// have many readers. Assignments, `x`s and the user's own constants stay as they are.
pub fn map_to_library(design: &mut Design) -> Result<()> {
    if design.library.technology.is_none() {
        return Ok(());
    }
    let library = design.library.clone();
    let mut mapper = Mapper {
        builder: Builder::new(design, Role::User, "n"),
        catalogue: Catalogue::new(&library),
        storage_cells: (library.cells().filter(|(_, cell)| cell.usable))
            .filter_map(|(id, cell)| Some((id, StoragePins::of(cell)?)))
            .collect(),
        library: &library,
        inverses: FxHashMap::default(),
        lost_initial_values: 0,
    };
    mapper.map_all()?;
    buffers::add_trees(&mut mapper.builder, &library);
    mapper.map_all()?;
    if mapper.lost_initial_values > 0 {
        let count = mapper.lost_initial_values;
        tracing::warn!(
            "library cells have no power-up value, so {count} initial values are dropped"
        );
    }
    leave_chains_by_own_outputs(design);
    Ok(())
}

/// A chain names a net that each flip-flop drives, and an inverter may now stand between the two.
fn leave_chains_by_own_outputs(design: &mut Design) {
    let Some(mut scan) = design.plan.scan.take() else { return };
    for place in scan.chains.iter_mut().flat_map(|chain| &mut chain.cells) {
        if design.netlist[place.cell].outputs(&design.library).all(|net| net != place.output) {
            place.output =
                FlipFlopNets::of(design, place.cell).map_or(place.output, |nets| nets.output.0);
        }
    }
    design.plan.scan = Some(scan);
}

struct Mapper<'a> {
    builder: Builder<'a>,
    library: &'a Library,
    catalogue: Catalogue,
    storage_cells: Vec<(LibraryCellId, StoragePins)>,
    /// The inverters made so far, which cells of one role share.
    inverses: FxHashMap<(NetId, Role), NetId>,
    lost_initial_values: usize,
}

impl Mapper<'_> {
    /// Mapping a cell may append simpler generic ones, which are mapped in their turn.
    fn map_all(&mut self) -> Result<()> {
        let mut next = 0;
        while next < self.builder.design().netlist.cells().len() {
            let id = CellId::new(next);
            let cell = &self.builder.design().netlist[id];
            let (role, kind) = (
                cell.role,
                (!matches!(cell.kind, CellKind::Instance(_))).then(|| cell.kind.clone()),
            );
            self.builder.enter(role, "n");
            let done = match kind {
                Some(CellKind::Gate(gate)) => self.gate(id, &gate)?,
                Some(CellKind::FlipFlop(flip_flop)) => {
                    self.flip_flop(id, &flip_flop).map(|()| true)?
                }
                Some(CellKind::Latch(latch)) => self.latch(id, &latch).map(|()| true)?,
                Some(CellKind::Instance(_)) | None => true,
            };
            next += usize::from(done);
        }
        Ok(())
    }

    fn inverted_if(&mut self, id: CellId, net: NetId, invert: bool) -> NetId {
        if !invert {
            return net;
        }
        let role = self.builder.design().netlist[id].role;
        *self.inverses.entry((net, role)).or_insert_with(|| self.builder.not(net))
    }

    /// The net on which a cell must put its output, or the inverse of it, for `output` to be right.
    fn output_net(&mut self, output: NetId, inverted: bool) -> NetId {
        if !inverted {
            return output;
        }
        let inner = self.builder.net("n");
        self.builder.drive(output, bistro_ir::GateKind::Not, &[inner]);
        inner
    }

    /// Makes a cell an instance. Inputs that are not listed are tied low, and outputs left open.
    fn replace(&mut self, id: CellId, cell: LibraryCellId, connections: &[(usize, NetId)]) {
        let pins = self.library[cell].pins.iter().enumerate();
        let nets = pins.map(|(number, pin)| match connections.iter().find(|c| c.0 == number) {
            Some(&(_, net)) => net,
            None if pin.direction == bistro_ir::Direction::Input => self.builder.constant(false),
            None => self.builder.net("open"),
        });
        let kind = CellKind::Instance(Instance { cell, nets: nets.collect() });
        let name =
            self.builder.design().netlist[id].name.is_empty().then(|| self.builder.name("g"));
        let mapped = &mut self.builder.design_mut().netlist[id];
        mapped.kind = kind;
        name.into_iter().for_each(|name| mapped.name = name);
    }

    fn lacks(&self, what: &str, id: CellId) -> Error {
        let name = self.builder.design().cell_name(id);
        Error::new(format!("the library has no usable {what}, which `{name}` needs"))
            .remedy("add a library that has one with --liberty, or relax --dont-use")
    }
}
