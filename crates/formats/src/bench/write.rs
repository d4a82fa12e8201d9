//! Writes `.bench` with only the lines that every reader of it knows.

use bistro_ir::{CellKind, Design, Direction, Edge, FlipFlop, Gate, GateKind, NetId, Result};

use crate::signals::{Signals, Syntax, check_generic, inexpressible, sources};
use crate::text::emit;

const SYNTAX: Syntax = Syntax {
    format: ".bench",
    holds: |name| !name.contains(['(', ')', ',', '=', '#']),
    // ABC takes any line that starts like this for a port.
    reserves: |name| name.starts_with("INPUT") || name.starts_with("OUTPUT"),
};

struct Writer {
    signals: Signals,
    text: String,
}

/// Renders a design of generic cells as ISCAS `.bench`.
///
/// All flip-flops must take the rising edge of one input, which is left out if it is only a clock.
pub fn write_bench(design: &Design) -> Result<String> {
    check_generic(design, SYNTAX.format)?;
    let signals = Signals::new(design, &SYNTAX, only_clock(design)?);
    let mut text = format!("# {}\n\n", design.netlist.name);
    signals.inputs.iter().for_each(|name| emit!(text, "INPUT({name})"));
    signals.outputs.iter().for_each(|name| emit!(text, "OUTPUT({name})"));
    text.push('\n');

    let mut writer = Writer { signals, text };
    let mut initialised = 0;
    for (_, cell) in design.netlist.cells() {
        match &cell.kind {
            CellKind::Gate(gate) => writer.gate(gate),
            CellKind::FlipFlop(ff) => {
                initialised += usize::from(ff.initial.is_some());
                writer.flip_flop(ff);
            }
            CellKind::Latch(_) | CellKind::Instance(_) => unreachable!("refused above"),
        }
    }
    if initialised > 0 {
        tracing::warn!(
            ".bench has no power-up values: {initialised} of the flip-flops lose theirs"
        );
    }
    let Writer { signals, mut text } = writer;
    signals.undriven.iter().for_each(|&net| emit!(text, "{} = gnd", signals.name(net)));
    for (name, net) in &signals.buffers {
        emit!(text, "{name} = BUFF({})", signals.name(*net));
    }
    Ok(text)
}

/// The input that clocks every flip-flop, if there are any.
fn only_clock(design: &Design) -> Result<Option<NetId>> {
    let netlist = &design.netlist;
    let sources = sources(netlist, &[GateKind::Wire, GateKind::Buf]);
    let is_input = |net| netlist.port_bits(Direction::Input).any(|(_, input)| input == net);
    let mut clock = None;
    for (id, cell) in netlist.cells() {
        let what = match &cell.kind {
            CellKind::Latch(_) => "it is a latch",
            CellKind::FlipFlop(ff) if ff.edge == Edge::Falling => "it takes a falling edge",
            CellKind::FlipFlop(ff) => {
                let source = sources[ff.clock.as_u32() as usize];
                match clock.replace(source) {
                    Some(other) if other != source => "it is on a second clock",
                    None if !is_input(source) => "its clock is not an input",
                    _ => continue,
                }
            }
            _ => continue,
        };
        return Err(inexpressible(design, SYNTAX.format, id, what));
    }
    Ok(clock)
}

impl Writer {
    fn name(&self, net: NetId) -> String {
        self.signals.name(net).into()
    }

    fn gate(&mut self, gate: &Gate) {
        let output = self.name(gate.output);
        let inputs: Vec<String> = gate.inputs.iter().map(|&net| self.name(net)).collect();
        match (gate.kind, &inputs[..]) {
            (GateKind::Wire, _) => {}
            (GateKind::Zero | GateKind::Unknown, _) => emit!(self.text, "{output} = gnd"),
            (GateKind::One, _) => emit!(self.text, "{output} = vdd"),
            (GateKind::Buf | GateKind::Xor, [input]) => {
                emit!(self.text, "{output} = BUFF({input})")
            }
            (GateKind::Xnor, [input]) => emit!(self.text, "{output} = NOT({input})"),
            (GateKind::Mux, [select, low, high]) => self.mux(&output, select, low, high),
            // ABC reads parity gates of two inputs only.
            (kind @ (GateKind::Xor | GateKind::Xnor), [first, middle @ .., last]) => {
                let sum = middle.iter().fold(first.clone(), |sum, input| {
                    self.added(&output, &format!("XOR({sum}, {input})"))
                });
                emit!(self.text, "{output} = {}({sum}, {last})", keyword(kind));
            }
            (kind, _) => emit!(self.text, "{output} = {}({})", keyword(kind), inputs.join(", ")),
        }
    }

    fn flip_flop(&mut self, ff: &FlipFlop) {
        let (output, mut data) = (self.name(ff.output), self.name(ff.data));
        if let Some(scan) = ff.scan {
            let next = self.signals.namer.fresh(&format!("{output}_next"));
            self.mux(&next, &self.name(scan.enable), &data, &self.name(scan.input));
            data = next;
        }
        emit!(self.text, "{output} = DFF({data})");
    }

    fn mux(&mut self, output: &str, select: &str, low: &str, high: &str) {
        let inverse = self.added(output, &format!("NOT({select})"));
        let low = self.added(output, &format!("AND({inverse}, {low})"));
        let high = self.added(output, &format!("AND({select}, {high})"));
        emit!(self.text, "{output} = OR({low}, {high})");
    }

    /// Writes a gate that is a part of the one that drives `whole`, and returns its name.
    fn added(&mut self, whole: &str, gate: &str) -> String {
        let name = self.signals.namer.fresh(&format!("{whole}_part"));
        emit!(self.text, "{name} = {gate}");
        name
    }
}

fn keyword(kind: GateKind) -> String {
    format!("{kind:?}").to_uppercase()
}
