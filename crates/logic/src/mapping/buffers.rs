//! Adds buffer trees to the nets of test hardware that have many readers, such as scan enable.
//!
//! The user's nets are left alone. So are clock pins, because balancing those is the job of clock
//! tree synthesis.

use bistro_ir::library::{Library, LibraryCell, LibraryCellId, Purpose};
use bistro_ir::{
    Builder, CellId, CellKind, Connectivity, Design, GateKind, Instance, NetId, Origin, Role,
    Terminal,
};
use cranelift_entity::EntityRef;

use super::catalogue::{TYPICAL_SLEW, TruthTable, functions, input_load, usable_logic};

/// The most data pins that a net of test hardware drives. It keeps transition times within what
/// libraries are characterised for, at the cost of few buffers.
const MOST_FANOUT: usize = 16;
/// The load of a net as a multiple of the load of its pins, which allows for its wires.
const WIRE_FACTOR: f32 = 2.0;

pub(super) fn add_trees(builder: &mut Builder, library: &Library) {
    let connectivity = Connectivity::new(builder.design());
    let buffer = best_buffer(library);
    let nets = builder.design().netlist.nets().map(|(net, _)| net);
    let overloaded: Vec<NetId> =
        nets.filter(|&net| connectivity.readers(net).len() > MOST_FANOUT).collect();

    for net in overloaded {
        let design = builder.design();
        let role = driver_role(design, connectivity.drivers(net));
        if role == Role::User {
            continue;
        }
        let readers = connectivity.readers(net).iter().copied();
        let mut loads: Vec<Terminal> = readers.filter(|&pin| is_data_pin(design, pin)).collect();

        // The tree grows from its leaves. The buffers of one level are the loads of the next.
        builder.enter(role, &format!("{}_buffered", design.netlist[net]));
        while loads.len() > MOST_FANOUT {
            let buffers = loads.len().div_ceil(MOST_FANOUT);
            let groups = loads.chunks(loads.len().div_ceil(buffers));
            loads = groups.map(|group| insert_buffer(builder, buffer, net, group)).collect();
        }
    }
}

/// The role of what drives a net. A test pin counts as scan hardware.
fn driver_role(design: &Design, drivers: &[Terminal]) -> Role {
    match drivers {
        [Terminal::Pin(cell, _)] => design.netlist[*cell].role,
        [Terminal::Port(bit)] if design.netlist[bit.port].origin == Origin::Test => Role::Scan,
        _ => Role::User,
    }
}

/// Whether a reader is a pin of a cell, and not a clock pin.
fn is_data_pin(design: &Design, reader: Terminal) -> bool {
    let Terminal::Pin(cell, pin) = reader else { return false };
    match &design.netlist[cell].kind {
        CellKind::Instance(instance) => {
            design.library[instance.cell].pins[pin as usize].purpose != Purpose::Clock
        }
        _ => true,
    }
}

/// Puts a buffer between a net and some of its readers, and returns the buffer's input pin. If the
/// library has no buffer, the new buffer is generic.
fn insert_buffer(
    builder: &mut Builder,
    buffer: Option<Buffer>,
    net: NetId,
    readers: &[Terminal],
) -> Terminal {
    let output = builder.gate(GateKind::Buf, &[net]);
    let name = builder.name("buffer");
    let netlist = &mut builder.design_mut().netlist;
    let id = CellId::new(netlist.cells().len() - 1);
    for &reader in readers {
        netlist.connect(reader, output);
    }

    let Some(Buffer { cell, input_pin }) = buffer else { return Terminal::Pin(id, 0) };
    let nets = if input_pin == 0 { vec![net, output] } else { vec![output, net] };
    netlist[id].name = name;
    netlist[id].kind = CellKind::Instance(Instance { cell, nets });
    Terminal::Pin(id, input_pin as u32)
}

/// A buffer of the library.
#[derive(Clone, Copy)]
struct Buffer {
    cell: LibraryCellId,
    /// Which of its two pins is the input.
    input_pin: usize,
}

impl Buffer {
    fn of(id: LibraryCellId, cell: &LibraryCell) -> Option<Self> {
        if cell.pins.len() != 2 {
            return None;
        }
        let mut tables = functions(cell).into_iter();
        let (_, pins) = tables.find(|(table, _)| *table == TruthTable::buffer())?;
        Some(Self { cell: id, input_pin: pins[0] })
    }
}

/// The buffer with the least product of area and squared delay, when it drives the most pins that
/// it may. Each pin is taken to be the input of the library's lightest buffer.
fn best_buffer(library: &Library) -> Option<Buffer> {
    let buffers: Vec<Buffer> =
        usable_logic(library).filter_map(|(id, cell)| Buffer::of(id, cell)).collect();
    let pin_load =
        buffers.iter().map(|buffer| input_load(&library[buffer.cell])).reduce(f32::min)?;
    let load = WIRE_FACTOR * MOST_FANOUT as f32 * pin_load;

    let cost = |buffer: &Buffer| {
        let cell = &library[buffer.cell];
        cell.area * cell.delay(TYPICAL_SLEW, load).powi(2)
    };
    buffers.into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b)))
}
