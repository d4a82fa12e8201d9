//! Writes the scan chains as DEF, for the placer.

use bistro_ir::plan::Chain;
use bistro_ir::{CellId, CellKind, Design, Error, NetId, PortBit, Result, Terminal};
use bistro_logic::network::{Constants, Mode, Network, Op, Signal};

use crate::text::emit;
use crate::verilog::Names;

/// A cell on a scan path, with the pins by which the path enters and leaves it.
struct Hop {
    cell: CellId,
    input: usize,
    output: NetId,
}

/// Renders the `SCANCHAINS` section of DEF 5.8, in a file of its own.
///
/// Every cell on a chain's path is listed, and all are `ORDERED`: another order would change the
/// signature and the patterns. Behind a port, a chain starts and stops at pins of its first and last cells.
pub fn write_scan_def(chip: &Design) -> Result<String> {
    let design = &*chip.core();
    let Some(scan) = design.plan.scan.as_ref().filter(|scan| !scan.chains.is_empty()) else {
        return Err(Error::new("the design has no scan chains").remedy("run `bistro scan` first"));
    };
    let (names, network) = (Names::new(chip)?, Network::new(design));
    let mut held = design.scan_levels(true);
    held.retain(|level| {
        scan.chains.iter().all(|chain| design.netlist.net_of(chain.input.pin) != level.0)
    });
    let shift = Mode::new(&network, &held, Constants::All);
    let port = |pin: PortBit| {
        let index =
            design.netlist[pin.port].range.map(|range| format!("[{}]", range.index(pin.offset)));
        escape(names.interface.port(pin.port)) + &index.unwrap_or_default()
    };
    let mut text = String::from("VERSION 5.8 ;\nDIVIDERCHAR \"/\" ;\nBUSBITCHARS \"[]\" ;\n");
    let mut entries = Vec::new();
    for (number, chain) in scan.chains.iter().enumerate() {
        let mut hops = Vec::new();
        for hop in path(design, &shift, chain) {
            let (cell, library) = (&design.netlist[hop.cell], &design.library);
            let output = cell
                .pins(library)
                .filter(|pin| pin.2 == hop.output && pin.1 != bistro_ir::Direction::Input)
                .map(|pin| pin.0)
                .next();
            let [input, output] =
                [hop.input, output.unwrap_or_default()].map(|pin| cell.pin_name(pin, library));
            let name = names.cell(hop.cell);
            hops.push((escape(name.strip_prefix('\\').unwrap_or(name).trim_end()), input, output));
        }
        let (start, listed, stop) = match (&chip.tap, &hops[..]) {
            (None, all) => (
                format!("PIN {}", port(chain.input.pin)),
                all,
                format!("PIN {}", port(chain.output.pin)),
            ),
            (_, [first, between @ .., last]) => {
                (format!("{} {}", first.0, first.2), between, format!("{} {}", last.0, last.1))
            }
            _ => continue,
        };
        let mut entry = format!(
            "- dft_chain_{number}\n  + START {start}\n{}",
            if listed.is_empty() { "" } else { "  + ORDERED\n" }
        );
        listed.iter().for_each(|(name, input, output)| {
            emit!(entry, "    {name} ( IN {input} ) ( OUT {output} )")
        });
        entries.push(format!("{entry}  + STOP {stop} ;\n"));
    }
    emit!(text, "DESIGN {} ;\n\nSCANCHAINS {} ;", escape(&names.interface.module), entries.len());
    text.extend(entries);
    Ok(text + "END SCANCHAINS\n\nEND DESIGN\n")
}

fn escape(name: &str) -> String {
    name.chars().flat_map(|c| "\\[]/".contains(c).then_some('\\').into_iter().chain([c])).collect()
}

/// The instances from a chain's input to its output. It is traced backwards, since while the chains
/// shift each cell repeats just one of its inputs. Generic gates are not instances.
fn path(design: &Design, shift: &Mode, chain: &Chain) -> Vec<Hop> {
    let network = shift.network();
    let (mut hops, mut output) = (Vec::new(), chain.output.net);
    let before = |signal: &Signal| match network[signal.node()].op {
        Op::State(place) => Some(network.elements()[place as usize].next),
        _ => shift.repeats(signal.node()),
    };
    let start = Signal::from(design.netlist.net_of(chain.output.pin));
    let signals: Vec<Signal> =
        std::iter::successors(Some(start), before).take(network.nodes().len()).collect();
    for pair in signals.windows(2) {
        let (node, read) = (pair[0].node(), pair[1].node());
        output = network.net(node).unwrap_or(output);
        let place = network.fanins(node).iter().position(|fanin| fanin.node() == read);
        if let Some(Terminal::Pin(cell, pin)) =
            place.and_then(|place| network.terminal(node, place))
            && !matches!(design.netlist[cell].kind, CellKind::Gate(_))
        {
            hops.push(Hop { cell, input: pin as usize, output });
        }
    }
    hops.reverse();
    hops
}
