//! Buffer trees for the added nets that have many readers, such as scan enable.

use bistro_ir::library::{Behaviour, Library, LibraryCellId, Purpose};
use bistro_ir::{
    Builder, CellKind, Connectivity, Design, GateKind, Instance, NetId, Origin, Role, Terminal,
};

use super::catalogue::{TYPICAL_SLEW, Truth, functions, input_load};

/// The most pins that an added net drives.
const FANOUT: usize = 16;

/// Clock pins stay where they are: balancing them is the job of clock tree synthesis.
pub(super) fn add_trees(builder: &mut Builder, library: &Library) {
    let connectivity = Connectivity::new(builder.design());
    let buffer = best_buffer(library);
    let nets: Vec<NetId> = builder.design().netlist.nets().map(|(net, _)| net).collect();
    for net in nets.into_iter().filter(|&net| connectivity.readers(net).len() > FANOUT) {
        let design = builder.design();
        let role = match connectivity.drivers(net) {
            [Terminal::Pin(cell, _)] => design.netlist[*cell].role,
            [Terminal::Port(bit)] if design.netlist[bit.port].origin == Origin::Test => Role::Scan,
            _ => Role::User,
        };
        if role == Role::User {
            continue;
        }
        let mut loads: Vec<Terminal> = connectivity
            .readers(net)
            .iter()
            .copied()
            .filter(|&reader| is_data_pin(design, reader))
            .collect();
        builder.enter(role, &format!("{}_buffered", design.netlist[net]));
        while loads.len() > FANOUT {
            let size = loads.len().div_ceil(loads.len().div_ceil(FANOUT));
            loads = loads.chunks(size).map(|group| drive(builder, buffer, net, group)).collect();
        }
    }
}

/// Puts a buffer between a net and some of its readers, and returns the buffer's input.
fn drive(
    builder: &mut Builder,
    buffer: Option<Buffer>,
    net: NetId,
    readers: &[Terminal],
) -> Terminal {
    let output = builder.gate(GateKind::Buf, &[net]);
    let name = builder.name("buffer");
    let netlist = &mut builder.design_mut().netlist;
    readers.iter().for_each(|&reader| netlist.connect(reader, output));
    let id = cranelift_entity::EntityRef::new(netlist.cells().len() - 1);
    let Some(Buffer { cell, input }) = buffer else { return Terminal::Pin(id, 0) };
    let nets = if input == 0 { vec![net, output] } else { vec![output, net] };
    (netlist[id].name, netlist[id].kind) = (name, CellKind::Instance(Instance { cell, nets }));
    Terminal::Pin(id, input as u32)
}

fn is_data_pin(design: &Design, reader: Terminal) -> bool {
    let Terminal::Pin(cell, pin) = reader else { return false };
    match &design.netlist[cell].kind {
        CellKind::Instance(instance) => {
            design.library[instance.cell].pins[pin as usize].purpose != Purpose::Clock
        }
        _ => true,
    }
}

#[derive(Clone, Copy)]
struct Buffer {
    cell: LibraryCellId,
    input: usize,
}

/// The buffer with the least product of area and squared delay, under a full load of its like.
fn best_buffer(library: &Library) -> Option<Buffer> {
    let identity = Truth::new(1, |row| row == 1);
    let logic =
        library.cells().filter(|(_, cell)| cell.usable && cell.behaviour == Behaviour::Logic);
    let buffers = logic.filter(|(_, cell)| cell.pins.len() == 2).filter_map(|(id, cell)| {
        let (_, pins) = functions(cell).into_iter().find(|(truth, _)| *truth == identity)?;
        Some((Buffer { cell: id, input: pins[0] }, cell))
    });
    let buffers: Vec<_> = buffers.collect();
    let lightest = buffers.iter().map(|(_, cell)| input_load(cell)).reduce(f32::min)?;
    // Twice the pins' own load allows for the wires.
    let load = 2.0 * FANOUT as f32 * lightest;
    let cost =
        |cell: &bistro_ir::library::LibraryCell| cell.area * cell.delay(TYPICAL_SLEW, load).powi(2);
    buffers.iter().min_by(|a, b| cost(a.1).total_cmp(&cost(b.1))).map(|buffer| buffer.0)
}
