//! Writes the scan chains as DEF, the Design Exchange Format, for a placement tool.
//!
//! DEF lists every instance along a chain, with the pins by which the scan data enters and leaves.
//! That includes the multiplexers, buffers and lockup latches between the scan cells, which the
//! test plan does not list. So each chain is traced through the netlist, in shift mode.

use bistro_ir::plan::Chain;
use bistro_ir::{CellId, CellKind, Design, Direction, Error, NetId, PortBit, Result, Terminal};
use bistro_logic::network::{Constants, Mode, Network, Op, Signal};

use crate::text::emit;
use crate::verilog::Names;

/// Renders the scan chains as a DEF 5.8 file that has only the `SCANCHAINS` section.
///
/// Every instance on a chain's path is listed. All are `ORDERED`, because another order would
/// change the signature and the patterns. A chain starts and stops at pins of the chip. If the chip
/// has a TAP, the chain starts and stops at pins of its first and last instances instead.
pub fn write_scan_def(chip: &Design) -> Result<String> {
    let core = &*chip.core();
    let Some(scan) = core.plan.scan.as_ref().filter(|scan| !scan.chains.is_empty()) else {
        return Err(
            Error::stage_order("the design has no scan chains").remedy("run `bistro scan` first")
        );
    };
    let writer = Writer { core, names: Names::new(chip)?, has_tap: chip.tap.is_some() };
    let network = Network::new(core);
    let shift_mode = Mode::new(&network, &shift_levels(core, &scan.chains), Constants::All);

    let mut entries = Vec::new();
    for (number, chain) in scan.chains.iter().enumerate() {
        let path = trace_chain(core, &shift_mode, chain);
        if let Some(entry) = writer.chain_entry(number, chain, &path) {
            entries.push(entry);
        }
    }

    let mut text = String::from("VERSION 5.8 ;\nDIVIDERCHAR \"/\" ;\nBUSBITCHARS \"[]\" ;\n");
    emit!(text, "DESIGN {} ;\n", escape(&writer.names.interface.module));
    emit!(text, "SCANCHAINS {} ;", entries.len());
    text.extend(entries);
    Ok(text + "END SCANCHAINS\n\nEND DESIGN\n")
}

/// The inputs that are held while the chains shift, each with its level. The scan inputs are free.
fn shift_levels(design: &Design, chains: &[Chain]) -> Vec<(NetId, bool)> {
    let is_scan_input =
        |net| chains.iter().any(|chain| design.netlist.net_of(chain.input.pin) == net);
    let mut levels = design.scan_levels(true);
    levels.retain(|&(net, _)| !is_scan_input(net));
    levels
}

/// An instance on the path of a scan chain.
struct Hop {
    cell: CellId,
    /// The number of the pin by which the scan data enters.
    input_pin: usize,
    /// The net on which the scan data leaves.
    output_net: NetId,
}

/// The instances from a chain's input to its output. Generic gates are not instances.
///
/// The path is traced backwards, since in shift mode each cell on it repeats just one input.
fn trace_chain(design: &Design, shift_mode: &Mode, chain: &Chain) -> Vec<Hop> {
    let network = shift_mode.network();
    let predecessor = |signal: &Signal| match network[signal.node()].op {
        Op::State(element) => Some(network.elements()[element as usize].next),
        _ => shift_mode.repeats(signal.node()),
    };
    // A path longer than the network has gone round a loop.
    let last = Signal::from(design.netlist.net_of(chain.output.pin));
    let signals: Vec<Signal> =
        std::iter::successors(Some(last), predecessor).take(network.nodes().len()).collect();

    let mut hops = Vec::new();
    let mut output_net = chain.output.net;
    for pair in signals.windows(2) {
        let node = pair[0].node();
        let upstream = pair[1].node();
        // A cell may be several nodes, of which only its outputs are nets.
        output_net = network.net(node).unwrap_or(output_net);
        let fanin = network.fanins(node).iter().position(|fanin| fanin.node() == upstream);
        if let Some(fanin) = fanin
            && let Some(Terminal::Pin(cell, pin)) = network.terminal(node, fanin)
            && !matches!(design.netlist[cell].kind, CellKind::Gate(_))
        {
            hops.push(Hop { cell, input_pin: pin as usize, output_net });
        }
    }
    hops.reverse();
    hops
}

/// A [`Hop`] as DEF names it.
struct Component {
    name: String,
    input: String,
    output: String,
}

struct Writer<'a> {
    core: &'a Design,
    /// The names that the Verilog netlist of the whole chip uses.
    names: Names,
    has_tap: bool,
}

impl Writer<'_> {
    /// The entry of one chain.
    ///
    /// Behind a TAP, a chain needs two instances to start and stop at. A shorter one gives `None`.
    fn chain_entry(&self, number: usize, chain: &Chain, path: &[Hop]) -> Option<String> {
        let components: Vec<Component> = path.iter().map(|hop| self.component(hop)).collect();
        if !self.has_tap {
            let start = self.chip_pin(chain.input.pin);
            let stop = self.chip_pin(chain.output.pin);
            return Some(render_entry(number, &start, &components, &stop));
        }
        let [first, between @ .., last] = &components[..] else { return None };
        let start = format!("{} {}", first.name, first.output);
        let stop = format!("{} {}", last.name, last.input);
        Some(render_entry(number, &start, between, &stop))
    }

    fn chip_pin(&self, pin: PortBit) -> String {
        let port = escape(self.names.interface.port(pin.port));
        match self.core.netlist[pin.port].range {
            Some(range) => format!("PIN {port}[{}]", range.index(pin.offset)),
            None => format!("PIN {port}"),
        }
    }

    fn component(&self, hop: &Hop) -> Component {
        let cell = &self.core.netlist[hop.cell];
        let library = &self.core.library;
        let output_pin = cell
            .pins(library)
            .find(|&(_, direction, net)| net == hop.output_net && direction != Direction::Input)
            .map_or(0, |(pin, _, _)| pin);

        // DEF does not use the backslash and the space around an escaped Verilog name.
        let identifier = self.names.cell(hop.cell);
        let name = identifier.strip_prefix('\\').unwrap_or(identifier).trim_end();
        Component {
            name: escape(name),
            input: cell.pin_name(hop.input_pin, library),
            output: cell.pin_name(output_pin, library),
        }
    }
}

fn render_entry(number: usize, start: &str, components: &[Component], stop: &str) -> String {
    let mut text = String::new();
    emit!(text, "- dft_chain_{number}");
    emit!(text, "  + START {start}");
    if !components.is_empty() {
        emit!(text, "  + ORDERED");
    }
    for Component { name, input, output } in components {
        emit!(text, "    {name} ( IN {input} ) ( OUT {output} )");
    }
    emit!(text, "  + STOP {stop} ;");
    text
}

/// Escapes the characters that DEF would take for a bus bit, a level of hierarchy or an escape.
fn escape(name: &str) -> String {
    let mut escaped = String::with_capacity(name.len());
    for character in name.chars() {
        if matches!(character, '\\' | '[' | ']' | '/') {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}
