//! Cuts pins off from the logic during a self-test.

use bistro_ir::plan::Line;
use bistro_ir::{Builder, CellKind, Connectivity, Design, GateKind, NetId, Terminal};

/// Drives a scan line with `net` during the self-test, and from its pin otherwise.
pub(crate) fn take_over(builder: &mut Builder, start: NetId, line: Line, net: NetId) {
    let pin = builder.take_over(line);
    builder.drive(line.net, GateKind::Mux, &[start, pin, net]);
}

/// While `start` is 1, the readers of each input see its pattern. Returns the nets that they read.
pub(crate) fn isolate(
    builder: &mut Builder,
    start: NetId,
    inputs: &[Line],
    patterns: &[NetId],
) -> Vec<Line> {
    let connectivity = Connectivity::new(builder.design());
    let isolate = |(input, &pattern): (&Line, &NetId)| {
        let net = builder.net(&format!("{}_isolated", builder.design().netlist[input.net]));
        builder.drive(net, GateKind::Mux, &[start, input.net, pattern]);
        for &reader in connectivity.readers(input.net) {
            if !is_opaque(builder.design(), reader) {
                builder.design_mut().netlist.connect(reader, net);
            }
        }
        Line { net, pin: input.pin }
    };
    inputs.iter().zip(patterns).map(isolate).collect()
}

/// Black boxes and unscanned flip-flops are outside the test, so they keep reading the pin.
fn is_opaque(design: &Design, reader: Terminal) -> bool {
    let Terminal::Pin(cell, _) = reader else { return false };
    let cell = &design.netlist[cell];
    let boxed = matches!(&cell.kind, CellKind::Instance(instance) if design.library[instance.cell].is_black_box());
    boxed || cell.dont_touch && cell.is_flip_flop(&design.library)
}
