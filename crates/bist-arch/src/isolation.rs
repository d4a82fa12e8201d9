//! Cuts pins off from the logic during a self-test, so that the self-test can drive the logic.
//!
//! Each new multiplexer goes next to its pin. If an earlier self-test has a multiplexer on the same
//! signal, the two are in series, and each passes the signal through while its self-test is idle.

use bistro_ir::plan::Line;
use bistro_ir::{Builder, CellKind, Connectivity, Design, GateKind, NetId, Terminal};

/// The two sides of a test input that has been cut just behind its pin.
pub(crate) struct Cut {
    /// The new net that the pin drives.
    pub(crate) from_pin: NetId,
    /// The net that the pin drove before. The caller must give it a driver.
    pub(crate) to_logic: NetId,
}

/// Cuts a test input just behind its pin.
///
/// The net on the pin need not be `line.net`, which an earlier self-test may drive already.
pub(crate) fn cut_at_pin(builder: &mut Builder, line: Line) -> Cut {
    let to_logic = builder.design().netlist.net_of(line.pin);
    let from_pin = builder.take_over(Line { net: to_logic, pin: line.pin });

    // An earlier instrument that a tester steers through this pin is still steered through it.
    for instrument in &mut builder.design_mut().plan.instruments {
        for control in instrument.controls.iter_mut().filter(|control| control.net == to_logic) {
            control.net = from_pin;
        }
    }
    Cut { from_pin, to_logic }
}

/// Drives a test input from `replacement` while `active` is 1, and from its pin otherwise.
pub(crate) fn take_over(builder: &mut Builder, active: NetId, line: Line, replacement: NetId) {
    let cut = cut_at_pin(builder, line);
    builder.drive(cut.to_logic, GateKind::Mux, &[active, cut.from_pin, replacement]);
}

/// Adds input isolation: while `active` is 1, the readers of each of the user's `inputs` see the
/// matching net of `patterns`. Returns each input's pin with the net that those readers then read.
pub(crate) fn isolate_inputs(
    builder: &mut Builder,
    active: NetId,
    inputs: &[Line],
    patterns: &[NetId],
) -> Vec<Line> {
    let connectivity = Connectivity::new(builder.design());
    let mut isolated = Vec::new();
    for (input, &pattern) in inputs.iter().zip(patterns) {
        let net = builder.net(&format!("{}_isolated", builder.design().netlist[input.net]));
        builder.drive(net, GateKind::Mux, &[active, input.net, pattern]);
        for &reader in connectivity.readers(input.net) {
            if !is_outside_test(builder.design(), reader) {
                builder.design_mut().netlist.connect(reader, net);
            }
        }
        isolated.push(Line { net, pin: input.pin });
    }
    isolated
}

/// Whether a reader belongs to a black box, or to a flip-flop that the user has marked as not to be
/// touched. Such a cell is outside the test, so it keeps reading the pin.
fn is_outside_test(design: &Design, reader: Terminal) -> bool {
    let Terminal::Pin(cell, _) = reader else { return false };
    let cell = &design.netlist[cell];
    let is_black_box = match &cell.kind {
        CellKind::Instance(instance) => design.library[instance.cell].is_black_box(),
        _ => false,
    };
    is_black_box || (cell.dont_touch && cell.is_flip_flop(&design.library))
}
