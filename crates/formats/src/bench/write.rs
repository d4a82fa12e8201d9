//! Writes a design as `.bench`.
//!
//! Tools differ on the format's extensions. So a multiplexer, a scan cell or a wide XOR is written
//! as several of the plain gates that they all read alike.

use bistro_ir::{CellKind, Design, Direction, Edge, FlipFlop, Gate, GateKind, NetId, Result};
use cranelift_entity::EntityRef;

use crate::signals::{NameRules, Signals, inexpressible, require_generic_cells, trace_back};
use crate::text::emit;

const NAME_RULES: NameRules = NameRules {
    format: ".bench",
    is_legal: |name| !name.contains(['(', ')', ',', '=', '#']),
    // A gate's line starts with the name of its output, and ABC takes any line that starts with
    // one of these words for a port. An input is the output of no gate.
    is_only_for_inputs: |name| name.starts_with("INPUT") || name.starts_with("OUTPUT"),
};

/// Renders a design of generic cells as ISCAS `.bench`.
///
/// All flip-flops must take the rising edge of one input, which is left out if it is only a clock.
/// The design is refused if it has a latch, a library cell, a black box, a tri-state driver, an
/// inout, or an asynchronous set or reset. Power-up values are dropped with a warning.
pub fn write_bench(design: &Design) -> Result<String> {
    require_generic_cells(design, NAME_RULES.format)?;
    let signals = Signals::new(design, &NAME_RULES, single_clock(design)?);
    let mut writer = Writer { signals, text: String::new() };
    writer.header(&design.netlist.name);

    let mut lost_values = 0;
    for (_, cell) in design.netlist.cells() {
        match &cell.kind {
            CellKind::Gate(gate) => writer.gate(gate),
            CellKind::FlipFlop(flip_flop) => {
                lost_values += usize::from(flip_flop.initial.is_some());
                writer.flip_flop(flip_flop);
            }
            CellKind::Latch(_) | CellKind::Instance(_) => {
                unreachable!("a design with latches or instances was refused")
            }
        }
    }
    if lost_values > 0 {
        tracing::warn!(
            ".bench has no power-up values: {lost_values} of the flip-flops lose theirs"
        );
    }
    Ok(writer.finish())
}

/// The input whose rising edge every flip-flop takes, or `None` if there are no flip-flops.
///
/// Refuses a design that has any other clocking.
fn single_clock(design: &Design) -> Result<Option<NetId>> {
    let netlist = &design.netlist;
    let origins = trace_back(netlist, &[GateKind::Wire, GateKind::Buf]);
    let is_input = |net| netlist.port_bits(Direction::Input).any(|(_, input)| input == net);

    let mut clock = None;
    for (id, cell) in netlist.cells() {
        let refuse = |reason| Err(inexpressible(design, NAME_RULES.format, id, reason));
        let flip_flop = match &cell.kind {
            CellKind::FlipFlop(flip_flop) => flip_flop,
            CellKind::Latch(_) => return refuse("it is a latch"),
            CellKind::Gate(_) | CellKind::Instance(_) => continue,
        };
        if flip_flop.edge == Edge::Falling {
            return refuse("it takes a falling edge");
        }
        let origin = origins[flip_flop.clock.index()];
        match clock {
            Some(clock) if clock != origin => return refuse("it is on a second clock"),
            None if !is_input(origin) => return refuse("its clock is not an input"),
            _ => clock = Some(origin),
        }
    }
    Ok(clock)
}

struct Writer {
    signals: Signals,
    text: String,
}

impl Writer {
    fn name(&self, net: NetId) -> String {
        self.signals.name(net).into()
    }

    fn header(&mut self, design_name: &str) {
        emit!(self.text, "# {design_name}\n");
        for name in &self.signals.inputs {
            emit!(self.text, "INPUT({name})");
        }
        for name in &self.signals.outputs {
            emit!(self.text, "OUTPUT({name})");
        }
        self.text.push('\n');
    }

    fn gate(&mut self, gate: &Gate) {
        let output = self.name(gate.output);
        let inputs: Vec<String> = gate.inputs.iter().map(|&net| self.name(net)).collect();
        match (gate.kind, &inputs[..]) {
            // The two sides of a wire are one signal.
            (GateKind::Wire, _) => {}
            (GateKind::Zero | GateKind::Unknown, _) => emit!(self.text, "{output} = gnd"),
            (GateKind::One, _) => emit!(self.text, "{output} = vdd"),
            (GateKind::Buf | GateKind::Xor, [input]) => {
                emit!(self.text, "{output} = BUFF({input})");
            }
            (GateKind::Xnor, [input]) => emit!(self.text, "{output} = NOT({input})"),
            (GateKind::Mux, [select, low, high]) => self.mux(&output, select, low, high),
            // ABC reads parity gates of two inputs only, so a wider one becomes a chain.
            (kind @ (GateKind::Xor | GateKind::Xnor), [first, middle @ .., last]) => {
                let mut partial = first.clone();
                for input in middle {
                    partial = self.inner_gate(&output, &format!("XOR({partial}, {input})"));
                }
                emit!(self.text, "{output} = {}({partial}, {last})", keyword(kind));
            }
            (kind, _) => emit!(self.text, "{output} = {}({})", keyword(kind), inputs.join(", ")),
        }
    }

    fn flip_flop(&mut self, flip_flop: &FlipFlop) {
        let output = self.name(flip_flop.output);
        let mut data = self.name(flip_flop.data);
        if let Some(scan) = flip_flop.scan {
            let selected = self.signals.namer.fresh(&format!("{output}_next"));
            self.mux(&selected, &self.name(scan.enable), &data, &self.name(scan.input));
            data = selected;
        }
        emit!(self.text, "{output} = DFF({data})");
    }

    /// Writes a multiplexer as an inverter, two ANDs and an OR.
    fn mux(&mut self, output: &str, select: &str, low: &str, high: &str) {
        let inverse = self.inner_gate(output, &format!("NOT({select})"));
        let when_low = self.inner_gate(output, &format!("AND({inverse}, {low})"));
        let when_high = self.inner_gate(output, &format!("AND({select}, {high})"));
        emit!(self.text, "{output} = OR({when_low}, {when_high})");
    }

    /// Writes one of the gates into which the driver of `output` is split, and returns its signal.
    fn inner_gate(&mut self, output: &str, gate: &str) -> String {
        let name = self.signals.namer.fresh(&format!("{output}_part"));
        emit!(self.text, "{name} = {gate}");
        name
    }

    /// Drives the undriven nets with 0, adds the buffers that name outputs, and returns the text.
    fn finish(self) -> String {
        let Self { signals, mut text } = self;
        for &net in &signals.undriven {
            emit!(text, "{} = gnd", signals.name(net));
        }
        for buffer in &signals.output_buffers {
            emit!(text, "{} = BUFF({})", buffer.output, signals.name(buffer.input));
        }
        text
    }
}

/// The word for a gate, such as `NAND`, which is the name of its kind in capitals.
fn keyword(kind: GateKind) -> String {
    format!("{kind:?}").to_uppercase()
}
