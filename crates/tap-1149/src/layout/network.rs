//! Adds the registers of the plan's access network to the layout.

use std::collections::BTreeSet;

use bistro_formats::tpf::path_name;
use bistro_ir::plan::{
    AccessChain, AccessNetwork, AccessRegister, AccessRegisterId, RegisterCells, SerialPaths,
};
use bistro_ir::{
    Builder, CellId, Connectivity, Design, Direction, Error, NetId, Origin, PortBit, Result, Role,
};
use cranelift_entity::EntityRef;

use super::model::{CutLine, Layout, SerialGroup};
use super::register::{Kind, RegisterId, at_line};
use super::storage::StorageFinder;
use crate::pads::{Pads, sort_by_index};

/// The most cells in a test-only register. No PRPG or MISR needs nearly as many.
const LONGEST_TEST_ONLY: u32 = 4096;

/// An access network, with the place in the layout of each of its registers.
pub(super) struct PlacedNetwork<'a> {
    pub(super) network: &'a AccessNetwork,
    ids: Vec<RegisterId>,
}

impl PlacedNetwork<'_> {
    pub(super) fn id(&self, register: AccessRegisterId) -> RegisterId {
        self.ids[register.index()]
    }

    pub(super) fn registers_of(&self, chain: &AccessChain) -> Vec<RegisterId> {
        chain.registers.iter().map(|&register| self.id(register)).collect()
    }

    /// Whether some chain has a register.
    pub(super) fn is_scanned(&self, register: AccessRegisterId) -> bool {
        self.network.chains.iter().any(|chain| chain.registers.contains(&register))
    }
}

/// The network of a plan that asks for none: a boundary register of the inputs and one of the
/// outputs, and a chain for each serial path.
pub(super) fn default(design: &Design, pads: &Pads) -> AccessNetwork {
    let mut pins: Vec<PortBit> = pads.all.keys().copied().collect();
    sort_by_index(&design.netlist, &mut pins);
    let (inputs, outputs) = pins.into_iter().partition(|&pin| is_input(design, pin));

    let mut network = AccessNetwork::default();
    network.add_register(AccessRegister::new("dft_inputs", RegisterCells::Inputs(inputs)));
    network.add_register(AccessRegister::new("dft_outputs", RegisterCells::Outputs(outputs)));
    let paths: usize = design.plan.serial_groups().iter().map(|group| group.paths.len()).sum();
    for path in 0..paths as u32 {
        let register =
            AccessRegister::new(path_name(path as usize), RegisterCells::SerialPath(path));
        let id = network.add_register(register);
        network.chains.push(AccessChain::new(path + 1, vec![id]));
    }
    network
}

fn is_input(design: &Design, pin: PortBit) -> bool {
    design.netlist[pin.port].direction == Direction::Input
}

/// Adds the boundary registers, then the serial paths, and then the registers that are to be built.
pub(super) fn add_registers<'a>(
    design: &mut Design,
    layout: &mut Layout,
    network: &'a AccessNetwork,
) -> Result<PlacedNetwork<'a>> {
    let boundary_ids = add_boundary(design, layout, network)?;
    add_serial_paths(design, layout)?;
    let paths: Vec<RegisterId> =
        layout.groups.iter().flat_map(|group| group.registers.iter().copied()).collect();

    let mut finder = None;
    if layout.builds_registers {
        layout.lines = cut_lines(design, &network.control_lines);
        finder = Some(StorageFinder::new(design, layout.pads.clock())?);
    }
    let mut ids = Vec::new();
    for (register, boundary_id) in network.registers.iter().zip(boundary_ids) {
        let id = match boundary_id {
            Some(id) => Ok(id),
            None => add_inner_register(layout, register, &paths, finder.as_mut()),
        };
        ids.push(id.map_err(|error| at_line(error, register.source_line))?);
    }

    let placed = PlacedNetwork { network, ids };
    require_chains_to_fit(layout, &placed)?;
    Ok(placed)
}

/// Adds the network's boundary registers, and then one for the inputs and one for the outputs that
/// it leaves out. Returns the id of each register of the network that is a boundary register.
fn add_boundary(
    design: &Design,
    layout: &mut Layout,
    network: &AccessNetwork,
) -> Result<Vec<Option<RegisterId>>> {
    let mut free: BTreeSet<PortBit> = layout.pads.all.keys().copied().collect();
    let mut ids = Vec::new();
    for register in &network.registers {
        let (RegisterCells::Inputs(pins) | RegisterCells::Outputs(pins)) = &register.cells else {
            ids.push(None);
            continue;
        };
        let are_inputs = matches!(register.cells, RegisterCells::Inputs(_));
        let unfit =
            pins.iter().find(|&&pin| !free.remove(&pin) || is_input(design, pin) != are_inputs);
        if let Some(&pin) = unfit {
            let pin = design.netlist.bit_name(pin);
            return Err(Error::invalid(format!(
                "`{pin}` cannot be in register `{}`",
                register.name
            ))
            .remedy("put each of the user's pins in one register of its own direction"));
        }
        // A register that applies patterns drives the logic straight from its shift stages.
        let has_update = !layout.builds_registers;
        ids.push(Some(add_pins(layout, &register.name, pins, are_inputs, has_update)));
    }

    let (inputs, outputs): (Vec<_>, Vec<_>) =
        free.into_iter().partition(|&pin| is_input(design, pin));
    add_pins(layout, "dft_other_inputs", &inputs, true, true);
    add_pins(layout, "dft_other_outputs", &outputs, false, true);
    if layout.boundary.is_empty() {
        return Err(Error::unsupported("the design has no pin that can have a boundary cell")
            .remedy("leave the TAP out, with `bistro flow --no-tap`"));
    }
    Ok(ids)
}

/// Adds a boundary register. `has_update` says whether the cells of inputs get an update stage.
fn add_pins(
    layout: &mut Layout,
    name: &str,
    pins: &[PortBit],
    are_inputs: bool,
    has_update: bool,
) -> RegisterId {
    let cells: Vec<_> = pins.iter().flat_map(|&pin| layout.pads.cells(pin, has_update)).collect();
    let length = cells.len();
    let id = layout.add(
        name,
        length,
        if are_inputs { Kind::Inputs(cells) } else { Kind::Outputs(cells) },
    );
    if length > 0 {
        layout.boundary.push(id);
    }
    id
}

/// Adds a register for every serial path, and then a shifter for each serial group.
fn add_serial_paths(design: &Design, layout: &mut Layout) -> Result<()> {
    if let Some(scan) = &design.plan.scan {
        scan.require_own_pins()?;
    }
    let mut numbers = 0..;
    for (group, serial) in design.plan.serial_groups().into_iter().enumerate() {
        require_added_pins(design, &serial)?;
        let mut registers = Vec::new();
        for (&path, number) in serial.paths.iter().zip(&mut numbers) {
            let kind = Kind::Path { path, group };
            registers.push(layout.add(path_name(number), path.length + path.flush, kind));
        }
        let clocks = design.plan.clocks_of(serial.procedure).to_vec();
        layout.groups.push(SerialGroup { serial, clocks, registers });
    }
    for group in 0..layout.groups.len() {
        layout.add("dft_chains", 0, Kind::Shifter { group });
    }
    Ok(())
}

/// The TAP takes the place of a serial group's pins, which it cannot do for pins of the user's.
fn require_added_pins(design: &Design, serial: &SerialPaths) -> Result<()> {
    let ends = serial.paths.iter().flat_map(|path| [path.input, path.output]);
    let mut pins = ends.chain([serial.shift]).chain(serial.test_mode);
    let Some(pin) = pins.find(|pin| design.netlist[pin.port].origin != Origin::Test) else {
        return Ok(());
    };
    let pin = design.netlist.bit_name(pin);
    Err(Error::unsupported(format!("a scan signal shares the user's pin `{pin}`"))
        .remedy("leave the TAP out, with `bistro flow --no-tap`"))
}

/// Adds a register that is no boundary register. A serial path has been added already.
fn add_inner_register(
    layout: &mut Layout,
    register: &AccessRegister,
    paths: &[RegisterId],
    finder: Option<&mut StorageFinder>,
) -> Result<RegisterId> {
    let name = &register.name;
    if let RegisterCells::SerialPath(number) = register.cells {
        return paths.get(number as usize).copied().ok_or_else(|| {
            Error::invalid(format!("`{name}` is serial path {number}, which does not exist"))
        });
    }
    let Some(finder) = finder else {
        return Err(Error::unsupported(format!("register `{name}` cannot be built"))
            .remedy("ask for new registers only in a chain, in a design with no test hardware"));
    };

    let mut add_stored = |cells: &[CellId], has_hold: bool, kind: Kind| {
        let storage = finder.register(name, cells, has_hold)?;
        let length = if matches!(kind, Kind::Unscanned) { 0 } else { cells.len() };
        let id = layout.add(name, length, kind);
        layout.storage.insert(id, storage);
        Ok(id)
    };
    match &register.cells {
        RegisterCells::FlipFlops(cells) => add_stored(cells, false, Kind::Functional),
        RegisterCells::FlipFlopsWithHold(cells) => add_stored(cells, true, Kind::Functional),
        RegisterCells::Unscanned(cells) => add_stored(cells, false, Kind::Unscanned),
        RegisterCells::TestOnly(length @ 1..=LONGEST_TEST_ONLY) => {
            Ok(layout.add(name, *length as usize, Kind::TestOnly))
        }
        RegisterCells::TestOnly(length) => Err(Error::limit(format!(
            "`{name}` has {length} test-only cells, and Bistro's limit is 1 to {LONGEST_TEST_ONLY}"
        ))
        .remedy("change its length")),
        _ => Err(Error::unsupported(format!("this Bistro cannot build register `{name}`"))),
    }
}

/// A register that is to be built must be in a chain, and an unscanned one must not.
fn require_chains_to_fit(layout: &Layout, placed: &PlacedNetwork) -> Result<()> {
    for (place, register) in placed.network.registers.iter().enumerate() {
        let id = AccessRegisterId::new(place);
        let remedy = match layout.registers[placed.id(id)].kind {
            Kind::Functional | Kind::TestOnly if !placed.is_scanned(id) => "put it in a chain",
            Kind::Unscanned if placed.is_scanned(id) => "take it out of its chain",
            _ => continue,
        };
        let cause = format!("register `{}` does not fit the chains", register.name);
        return Err(at_line(Error::invalid(cause).remedy(remedy), register.source_line));
    }
    for chain in &placed.network.chains {
        let distinct: BTreeSet<RegisterId> = placed.registers_of(chain).into_iter().collect();
        if distinct.len() < chain.registers.len() {
            return Err(Error::invalid(format!("chain {} has a serial path twice", chain.number)));
        }
    }
    Ok(())
}

/// Moves the readers of each control line to a new net, which the hardware will drive.
fn cut_lines(design: &mut Design, nets: &[NetId]) -> Vec<CutLine> {
    let connectivity = Connectivity::new(design);
    let mut builder = Builder::new(design, Role::Tap, "line");
    let mut lines = Vec::new();
    for &outer in nets {
        let inner = builder.net(&format!("{}_controlled", builder.design().netlist[outer]));
        for &reader in connectivity.readers(outer) {
            builder.design_mut().netlist.connect(reader, inner);
        }
        lines.push(CutLine { outer, inner });
    }
    lines
}
