//! Grades a sequence of input patterns on a design that has no scan chains.

use bistro_ir::{Design, Direction, PortBit, Result};

use super::batch::Batch;
use super::detections::Detections;
use super::netlist::{NetlistCycle, Setup, WatchedNet};
use super::run::Watch;
use super::stimulus::PatternStimulus;
use crate::capture::Capture;
use crate::lanes::Instructions;
use crate::patterns::Patterns;

/// Clocks a design with no scan through a sequence of inputs, and watches its outputs.
///
/// `capture` supplies the faults, and the inputs to which each pattern gives a bit. All other
/// inputs are clocks, and pulse together. A flip-flop starts from its power-up value if it has one,
/// and otherwise from `start`, where `None` is unknown.
pub fn simulate_sequence(
    design: &Design,
    capture: &Capture,
    patterns: &dyn Patterns,
    start: Option<bool>,
    instructions: Instructions,
) -> Result<Detections> {
    simulate(design, capture, patterns, start, Watch::NetsUntilSeen, instructions)
}

/// [`simulate_sequence`] with the flip-flops watched as well, which also gives the error loss.
pub(crate) fn simulate_sequence_and_states(
    design: &Design,
    capture: &Capture,
    patterns: &dyn Patterns,
    start: Option<bool>,
    instructions: Instructions,
) -> Result<Detections> {
    simulate(design, capture, patterns, start, Watch::NetsAndStates, instructions)
}

fn simulate(
    design: &Design,
    capture: &Capture,
    patterns: &dyn Patterns,
    start: Option<bool>,
    watch: Watch,
    instructions: Instructions,
) -> Result<Detections> {
    let clocks: Vec<PortBit> = (design.netlist.port_bits(Direction::Input))
        .map(|(pin, _)| pin)
        .filter(|&pin| !capture.is_data_input(pin))
        .collect();
    let watched: Vec<_> = capture.outputs().map(|pin| WatchedNet::at_pin(design, pin)).collect();
    let setup = Setup { clocks: &clocks, watched: &watched, held: &[], scan_cells_only: false };
    let netlist = NetlistCycle::new(design, &setup, capture.faults())?;

    let clocked = netlist.clocked();
    let width = netlist.inputs.len();
    let state: Vec<Option<bool>> = netlist.power_up.iter().map(|value| value.or(start)).collect();
    let mut batch = Batch::new(&clocked, width, &state, instructions);
    let mut stimulus = PatternStimulus::new(patterns, width);
    let sightings = batch.advance(&mut stimulus, 0..patterns.count(), watch);

    Ok(Detections {
        error_loss: watch.includes_states().then(|| sightings.error_loss()),
        seen: sightings.seen,
        in_signature: None,
        showing: sightings.showing,
        unknown: sightings.unknown,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::patterns::Vectors;
    use crate::test_designs::{bench, detected_names};

    #[test]
    fn a_fault_is_seen_only_once_the_good_value_is_known() {
        let design = bench("INPUT(a)\nOUTPUT(q)\nq = DFF(a)\n");
        let capture = Capture::new(&design).unwrap();
        let detected = |text, start| {
            let vectors = Vectors::parse(text, 1, &[]).unwrap();
            let found = simulate_sequence(&design, &capture, &vectors, start, Instructions::Auto);
            detected_names(&design, capture.faults(), &found.unwrap().seen)
        };
        assert!(detected("1\n", None).is_empty());
        assert_eq!(detected("1\n", Some(false)), ["q sa1"]);
        assert_eq!(detected("1\n1\n", None), ["a sa0", "q sa0"]);
    }
}
