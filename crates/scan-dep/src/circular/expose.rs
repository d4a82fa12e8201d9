//! Moves a flip-flop's enable, or its own scan multiplexer, out of the cell and into gates.
//!
//! Each flip-flop then stores one pin in every cycle. Its whole next state is on that pin, where
//! the analysis of scan dependence can see it, and where the gates of the MISR mode can change it.

use bistro_ir::library::Purpose;
use bistro_ir::{Builder, CellId, CellKind, Design, FlipFlop, Function, Instance, Role, Term};
use bistro_logic::StoragePins;
use bistro_logic::formula::{Formula, Value};

use super::front_end::value_of;
use crate::pins::NetLiteral;

pub(super) fn expose_next_states(design: &mut Design, cells: &[CellId]) {
    let builder = &mut Builder::new(design, Role::Scan, "ring");
    for &id in cells {
        let cell = &builder.design().netlist[id];
        let role = cell.role;
        match cell.kind.clone() {
            CellKind::FlipFlop(flip_flop) => expose_generic(builder, id, role, flip_flop),
            CellKind::Instance(instance) => expose_instance(builder, id, &instance),
            CellKind::Gate(_) | CellKind::Latch(_) => {}
        }
    }
}

/// Replaces the scan pins of a generic flip-flop by a multiplexer.
fn expose_generic(builder: &mut Builder, id: CellId, role: Role, mut flip_flop: Box<FlipFlop>) {
    let Some(scan) = flip_flop.scan.take() else { return };
    builder.enter(role, "next");
    flip_flop.data = builder.mux(scan.enable, flip_flop.data, scan.input);
    builder.design_mut().netlist[id].kind = CellKind::FlipFlop(flip_flop);
}

/// Builds the next state of a library flip-flop from gates, and ties the cell's other data pins so
/// that it always stores the result.
fn expose_instance(builder: &mut Builder, id: CellId, instance: &Instance) {
    let kind = &builder.design().library[instance.cell];
    let Some(storage) = kind.storage() else { return };
    let Some(pins) = StoragePins::of(kind) else { return };
    let path = pins.data.unwrap_or(pins.load);
    if path.hold.is_empty() {
        return;
    }
    let scan_in = kind.pin_for(Purpose::ScanIn);

    let (output_pin, inverted) = pins.output;
    let state = NetLiteral { net: instance.nets[output_pin], inverted };
    let mut formula = Formula::new(Role::User);
    let next = write_function(&mut formula, &storage.next, instance, state);
    let data = formula.gates(&[next ^ path.inverted]).build(builder, "next")[0];

    builder.enter(Role::Scan, "tie");
    let unused_scan_in = scan_in.map(|pin| (pin, false));
    for (pin, level) in unused_scan_in.into_iter().chain(path.hold) {
        let tie = builder.constant(level);
        builder.design_mut().netlist[id].connect(pin, tie);
    }
    builder.design_mut().netlist[id].connect(path.pin, data);
}

/// Writes a function of a library cell into a formula, over the nets of one instance.
fn write_function(
    formula: &mut Formula,
    function: &Function,
    instance: &Instance,
    state: NetLiteral,
) -> Value {
    function.fold(|term, operands: &[Value]| match term {
        Term::Constant(high) => Value::FALSE ^ high,
        Term::Pin(pin) => formula.net(instance.nets[usize::from(pin)]),
        Term::State => value_of(formula, state),
        Term::Not => !operands[0],
        Term::And => formula.and(operands),
        Term::Or => formula.or(operands),
        Term::Xor => formula.xor(operands[0], operands[1]),
    })
}
