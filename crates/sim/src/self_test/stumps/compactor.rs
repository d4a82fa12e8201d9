//! Adds the space compactor to the logic of a capture, unrolled over the cycles of one pattern.

use bistro_ir::plan::{Scan, Stumps};
use bistro_ir::{Design, Error, PortBit, Result};
use rustc_hash::FxHashMap;

use crate::capture::Capture;
use crate::circuit::Wire;

/// Returns what each channel of the compactor gives the MISR in the first cycle, then in the
/// second, and so on. The capture cycles come first, and then the cycles of the unload.
///
/// A chain counts only until its last response has left it. What a short chain shows after that
/// comes straight from the PRPG, so no fault in the logic affects it.
pub(super) fn add_space_compactor(
    design: &Design,
    scan: &Scan,
    stumps: &Stumps,
    capture: &mut Capture,
) -> Result<Vec<Wire>> {
    let flip_flop_places = capture.flip_flop_places();
    let output_wires: FxHashMap<PortBit, Wire> = capture.outputs.iter().copied().collect();
    let captures = usize::from(stumps.captures);

    let mut channel_wires = Vec::new();
    for cycle in 0..captures + scan.longest_chain() {
        let shifts_done = cycle.saturating_sub(captures);
        for channel in &stumps.channels {
            let mut terms = Vec::new();
            for &chain in &channel.chains {
                let cells = &scan.chains[chain as usize].cells;
                let Some(leaving) = cells.iter().nth_back(shifts_done) else { continue };
                let flip_flop = capture.flip_flops[flip_flop_places[&leaving.cell]];
                terms.push(match (cycle, flip_flop.launched) {
                    (0, _) => flip_flop.loaded,
                    (1, Some(launched)) => launched,
                    _ => flip_flop.response,
                });
            }
            // The outputs count only in the last capture cycle.
            if cycle + 1 == captures {
                for pin in &channel.outputs {
                    terms.push(*output_wires.get(pin).ok_or_else(|| unknown_output(design, *pin))?);
                }
            }
            channel_wires.push(capture.graph.xor(&terms));
        }
    }
    Ok(channel_wires)
}

fn unknown_output(design: &Design, pin: PortBit) -> Error {
    let name = design.netlist.bit_name(pin);
    Error::check_failed(format!("output `{name}` is unknown during the self-test"))
}
