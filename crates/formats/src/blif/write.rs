//! Writes a design as one BLIF model.

use bistro_ir::{CellKind, Design, Edge, GateKind, NetId, Origin, Result};

use crate::signals::{Signals, Syntax, check_generic, sources};
use crate::text::{emit, push_list};

const SYNTAX: Syntax = Syntax {
    format: "BLIF",
    holds: |name| !name.contains('#') && !name.ends_with('\\') && name != "NIL",
    reserves: |_| false,
};

/// The most inputs of a parity gate that is written as one table.
const WIDEST_PARITY: usize = 8;

/// Renders a design of generic cells as BLIF.
///
/// A clock that the design's own format implied is left implied, if every flip-flop takes its
/// rising edge. Any other clock is named on each `.latch`.
pub fn write_blif(design: &Design) -> Result<String> {
    check_generic(design, SYNTAX.format)?;
    let implied = implied_clock(design);
    let mut signals = Signals::new(design, &SYNTAX, implied);
    let mut text = format!(".model {}\n", design.netlist.name.replace(['#', '\\'], "_"));
    for (keyword, names) in [(".inputs", &signals.inputs), (".outputs", &signals.outputs)] {
        if !names.is_empty() {
            directive(&mut text, keyword, names);
        }
    }
    for (_, cell) in design.netlist.cells() {
        let names = |nets: &[NetId]| nets.iter().map(|&net| signals.name(net).into()).collect();
        let power_up = |initial: Option<bool>| initial.map_or(2, u8::from);
        match &cell.kind {
            CellKind::Gate(gate) if gate.kind == GateKind::Wire => {}
            CellKind::Gate(gate) => {
                let mut pins: Vec<String> = names(&gate.inputs);
                let output = signals.name(gate.output).to_owned();
                while matches!(gate.kind, GateKind::Xor | GateKind::Xnor)
                    && pins.len() > WIDEST_PARITY
                {
                    let sum = signals.namer.fresh(&format!("{output}_part"));
                    table(
                        &mut text,
                        GateKind::Xor,
                        pins.split_off(pins.len() - WIDEST_PARITY),
                        &sum,
                    );
                    pins.push(sum);
                }
                table(&mut text, gate.kind, pins, &output);
            }
            CellKind::FlipFlop(ff) => {
                let mut data = signals.name(ff.data).to_owned();
                let output = signals.name(ff.output).to_owned();
                if let Some(scan) = ff.scan {
                    let pins = names(&[scan.enable, ff.data, scan.input]);
                    data = signals.namer.fresh(&format!("{output}_next"));
                    table(&mut text, GateKind::Mux, pins, &data);
                }
                let clock = match (implied, ff.edge) {
                    (Some(_), _) => String::new(),
                    (None, Edge::Rising) => format!(" re {}", signals.name(ff.clock)),
                    (None, Edge::Falling) => format!(" fe {}", signals.name(ff.clock)),
                };
                emit!(text, ".latch {data} {output}{clock} {}", power_up(ff.initial));
            }
            CellKind::Latch(latch) => {
                let nets = [latch.data, latch.output, latch.enable.net];
                let [data, output, enable] = nets.map(|net| signals.name(net));
                let level = if latch.enable.active_high { "ah" } else { "al" };
                emit!(text, ".latch {data} {output} {level} {enable} {}", power_up(latch.initial));
            }
            CellKind::Instance(_) => unreachable!("refused above"),
        }
    }
    for &net in &signals.undriven {
        table(&mut text, GateKind::Zero, Vec::new(), signals.name(net));
    }
    for (name, net) in &signals.buffers {
        table(&mut text, GateKind::Buf, vec![signals.name(*net).into()], name);
    }
    Ok(text + ".end\n")
}

fn implied_clock(design: &Design) -> Option<NetId> {
    let netlist = &design.netlist;
    let clock = netlist.ports().find(|(_, port)| port.origin == Origin::Implied)?.1.nets[0];
    let sources = sources(netlist, &[GateKind::Wire]);
    let fits = netlist.cells().all(|(_, cell)| match &cell.kind {
        CellKind::FlipFlop(ff) => {
            ff.edge == Edge::Rising && sources[ff.clock.as_u32() as usize] == clock
        }
        kind => !matches!(kind, CellKind::Latch(_)),
    });
    fits.then_some(clock)
}

fn directive(text: &mut String, keyword: &str, names: &[String]) {
    text.extend([keyword, " "]);
    push_list(text, names, " ", " \\\n  ");
    text.push('\n');
}

fn table(text: &mut String, kind: GateKind, mut pins: Vec<String>, output: &str) {
    let width = pins.len();
    pins.push(output.into());
    directive(text, ".names", &pins);
    match kind {
        GateKind::Zero | GateKind::Unknown => {}
        GateKind::One => emit!(text, "1"),
        GateKind::Wire | GateKind::Buf | GateKind::And => emit!(text, "{} 1", "1".repeat(width)),
        GateKind::Nand => emit!(text, "{} 0", "1".repeat(width)),
        GateKind::Not | GateKind::Nor => emit!(text, "{} 1", "0".repeat(width)),
        GateKind::Or => emit!(text, "{} 0", "0".repeat(width)),
        GateKind::Xor | GateKind::Xnor => {
            let is_on = |row: &u32| (row.count_ones() % 2 == 1) == (kind == GateKind::Xor);
            (0..1 << width).filter(is_on).for_each(|row| emit!(text, "{row:0width$b} 1"));
        }
        GateKind::Mux => emit!(text, "01- 1\n1-1 1"),
        GateKind::Tristate => unreachable!("refused above"),
    }
}
