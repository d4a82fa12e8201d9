//! Writes a design as one BLIF model, with a `.names` table for each gate.

use bistro_ir::{CellKind, Design, Edge, FlipFlop, Gate, GateKind, Latch, NetId, Origin, Result};
use cranelift_entity::EntityRef;

use super::model::NO_CLOCK;
use crate::signals::{NameRules, Signals, require_generic_cells, trace_back};
use crate::text::{emit, push_list};

/// BLIF takes `#` for a comment, and a final backslash for a continued line.
const NAME_RULES: NameRules = NameRules {
    format: "BLIF",
    is_legal: |name| !name.contains('#') && !name.ends_with('\\') && name != NO_CLOCK,
    is_only_for_inputs: |_| false,
};

/// The most inputs of an XOR or XNOR in one table. Each further input would double its rows.
const WIDEST_PARITY: usize = 8;

/// Renders a design of generic cells as BLIF.
///
/// A clock that the design's first format implied is left implied, if every flip-flop takes its
/// rising edge. Any other clock is named on each `.latch`. The design is refused if it has a
/// library cell, a black box, a tri-state driver, an inout, or an asynchronous set or reset.
pub fn write_blif(design: &Design) -> Result<String> {
    require_generic_cells(design, NAME_RULES.format)?;
    let implied_clock = implied_clock(design);
    let mut writer = Writer {
        signals: Signals::new(design, &NAME_RULES, implied_clock),
        clock_is_implied: implied_clock.is_some(),
        text: String::new(),
    };

    writer.header(&design.netlist.name);
    for (_, cell) in design.netlist.cells() {
        match &cell.kind {
            CellKind::Gate(gate) => writer.gate(gate),
            CellKind::FlipFlop(flip_flop) => writer.flip_flop(flip_flop),
            CellKind::Latch(latch) => writer.latch(latch),
            CellKind::Instance(_) => unreachable!("a design with instances was refused"),
        }
    }
    Ok(writer.finish())
}

/// The clock that the reader added, if there are no latches and every flip-flop takes its rise.
fn implied_clock(design: &Design) -> Option<NetId> {
    let netlist = &design.netlist;
    let (_, port) = netlist.ports().find(|(_, port)| port.origin == Origin::Implied)?;
    let clock = port.nets[0];
    let origins = trace_back(netlist, &[GateKind::Wire]);
    let is_only_clock = netlist.cells().all(|(_, cell)| match &cell.kind {
        CellKind::FlipFlop(flip_flop) => {
            flip_flop.edge == Edge::Rising && origins[flip_flop.clock.index()] == clock
        }
        CellKind::Latch(_) => false,
        CellKind::Gate(_) | CellKind::Instance(_) => true,
    });
    is_only_clock.then_some(clock)
}

struct Writer {
    signals: Signals,
    clock_is_implied: bool,
    text: String,
}

impl Writer {
    fn names(&self, nets: &[NetId]) -> Vec<String> {
        nets.iter().map(|&net| self.signals.name(net).into()).collect()
    }

    fn header(&mut self, design_name: &str) {
        emit!(self.text, ".model {}", design_name.replace(['#', '\\'], "_"));
        if !self.signals.inputs.is_empty() {
            write_directive(&mut self.text, ".inputs", &self.signals.inputs);
        }
        if !self.signals.outputs.is_empty() {
            write_directive(&mut self.text, ".outputs", &self.signals.outputs);
        }
    }

    fn gate(&mut self, gate: &Gate) {
        // The two sides of a wire are one signal.
        if gate.kind == GateKind::Wire {
            return;
        }
        let mut inputs = self.names(&gate.inputs);
        let output = self.signals.name(gate.output).to_owned();

        // A wide parity gate is split: an XOR of its last inputs replaces them, until it fits.
        if matches!(gate.kind, GateKind::Xor | GateKind::Xnor) {
            while inputs.len() > WIDEST_PARITY {
                let partial = self.signals.namer.fresh(&format!("{output}_part"));
                let last_inputs = inputs.split_off(inputs.len() - WIDEST_PARITY);
                write_table(&mut self.text, GateKind::Xor, last_inputs, &partial);
                inputs.push(partial);
            }
        }
        write_table(&mut self.text, gate.kind, inputs, &output);
    }

    fn flip_flop(&mut self, flip_flop: &FlipFlop) {
        let mut data = self.signals.name(flip_flop.data).to_owned();
        let output = self.signals.name(flip_flop.output).to_owned();
        // BLIF has no scan cell, so the scan multiplexer is a table in front.
        if let Some(scan) = flip_flop.scan {
            let mux_inputs = self.names(&[scan.enable, flip_flop.data, scan.input]);
            data = self.signals.namer.fresh(&format!("{output}_next"));
            write_table(&mut self.text, GateKind::Mux, mux_inputs, &data);
        }

        let initial = power_up_code(flip_flop.initial);
        if self.clock_is_implied {
            emit!(self.text, ".latch {data} {output} {initial}");
        } else {
            let edge = if flip_flop.edge == Edge::Rising { "re" } else { "fe" };
            let clock = self.signals.name(flip_flop.clock);
            emit!(self.text, ".latch {data} {output} {edge} {clock} {initial}");
        }
    }

    fn latch(&mut self, latch: &Latch) {
        let data = self.signals.name(latch.data);
        let output = self.signals.name(latch.output);
        let level = if latch.enable.active_high { "ah" } else { "al" };
        let enable = self.signals.name(latch.enable.net);
        let initial = power_up_code(latch.initial);
        emit!(self.text, ".latch {data} {output} {level} {enable} {initial}");
    }

    /// Drives the undriven nets with 0, adds the buffers that name outputs, and ends the model.
    fn finish(self) -> String {
        let Self { signals, mut text, .. } = self;
        for &net in &signals.undriven {
            write_table(&mut text, GateKind::Zero, Vec::new(), signals.name(net));
        }
        for buffer in &signals.output_buffers {
            let input = signals.name(buffer.input).into();
            write_table(&mut text, GateKind::Buf, vec![input], &buffer.output);
        }
        text + ".end\n"
    }
}

/// The last field of a `.latch`: the power-up value, or 2 if that does not matter.
fn power_up_code(initial: Option<bool>) -> u8 {
    initial.map_or(2, u8::from)
}

/// Writes a directive with a list of names, on as many lines as it needs.
fn write_directive(text: &mut String, keyword: &str, names: &[String]) {
    text.extend([keyword, " "]);
    push_list(text, names, " ", " \\\n  ");
    text.push('\n');
}

/// Writes a gate as `.names` and its rows: the on-set, or the off-set where that is shorter.
fn write_table(text: &mut String, kind: GateKind, inputs: Vec<String>, output: &str) {
    let width = inputs.len();
    let mut pins = inputs;
    pins.push(output.into());
    write_directive(text, ".names", &pins);

    match kind {
        // A table with no rows is 0.
        GateKind::Zero | GateKind::Unknown => {}
        GateKind::One => emit!(text, "1"),
        GateKind::Wire | GateKind::Buf | GateKind::And => emit!(text, "{} 1", "1".repeat(width)),
        GateKind::Nand => emit!(text, "{} 0", "1".repeat(width)),
        GateKind::Not | GateKind::Nor => emit!(text, "{} 1", "0".repeat(width)),
        GateKind::Or => emit!(text, "{} 0", "0".repeat(width)),
        GateKind::Xor | GateKind::Xnor => {
            for row in 0..1u32 << width {
                let is_odd = row.count_ones() % 2 == 1;
                if is_odd == (kind == GateKind::Xor) {
                    emit!(text, "{row:0width$b} 1");
                }
            }
        }
        GateKind::Mux => emit!(text, "01- 1\n1-1 1"),
        GateKind::Tristate => unreachable!("a design with tri-state drivers was refused"),
    }
}
