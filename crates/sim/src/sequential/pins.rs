//! Simulates sessions in which a tester compares streams of bits at the output pins.

use std::collections::BTreeSet;
use std::ops::Range;

use bistro_ir::plan::Session;
use bistro_ir::program::Program;
use bistro_ir::{Design, Error, NetId, PortBit, Result};

use super::batch::{Batch, Sightings};
use super::clocks::session_clocks;
use super::detections::Detections;
use super::netlist::{NetlistCycle, Setup, WatchedNet};
use super::run::Watch;
use super::stimulus::ProgramStimulus;
use crate::faults::{Coverage, Fault};
use crate::lanes::Instructions;

/// A netlist, together with the inputs that one session applies to it.
struct SessionSimulation {
    netlist: NetlistCycle,
    stimulus: ProgramStimulus,
}

impl SessionSimulation {
    fn new(
        design: &Design,
        session: &Session,
        watched: &[WatchedNet],
        faults: &[Fault],
    ) -> Result<Self> {
        let clocks = session_clocks(design, session)?;
        let setup = Setup { clocks, watched, held: &[], scan_cells_only: false };
        let netlist = NetlistCycle::new(design, &setup, faults)?;
        let stimulus = ProgramStimulus::new(&Program::of_session(design, session), &netlist.inputs);
        Ok(Self { netlist, stimulus })
    }

    /// A simulation that watches these output pins.
    fn at_pins(
        design: &Design,
        session: &Session,
        pins: &[PortBit],
        faults: &[Fault],
    ) -> Result<Self> {
        let watched: Vec<_> = pins.iter().map(|&pin| WatchedNet::at_pin(design, pin)).collect();
        Self::new(design, session, &watched, faults)
    }

    /// The first cycle in which each fault shows on a watched net. Only the cycles in `spans`
    /// count, which must be in ascending order.
    fn first_sightings(
        mut self,
        spans: &[Range<usize>],
        watch: Watch,
        instructions: Instructions,
    ) -> Sightings {
        let clocked = self.netlist.clocked();
        let mut batch = Batch::from_unknown(&clocked, self.netlist.inputs.len(), instructions);
        let mut coverage = Coverage::undetected(self.netlist.circuit.faults(), 0);
        let mut unknown = Vec::new();
        for span in spans {
            // What shows before the span is ignored.
            batch.advance(&mut self.stimulus, coverage.patterns..span.start, Watch::Nets);
            coverage.patterns = span.start;

            let in_span = batch.advance(&mut self.stimulus, span.clone(), watch);
            coverage = coverage.then(&in_span.seen);
            unknown.extend(in_span.unknown);
            batch.drop_seen();
        }
        Sightings { seen: coverage, unknown, showing: Vec::new() }
    }
}

/// The pins on which a session observes a stream, in ascending order.
fn observed_pins(session: &Session) -> Vec<PortBit> {
    let streams = session.phases.iter().flat_map(|phase| &phase.observe);
    let pins: BTreeSet<PortBit> = streams.map(|stream| stream.pin).collect();
    pins.into_iter().collect()
}

/// Finds the faults that change a stream that a session observes.
///
/// Every observed pin is watched whenever the session observes any. So a session must compare, in
/// those cycles, each of these pins whose value is known.
pub(super) fn simulate_streams(
    design: &Design,
    session: &Session,
    faults: &[Fault],
    watch: Watch,
    instructions: Instructions,
) -> Result<Detections> {
    let mut spans = Vec::new();
    let mut phase_start = 0;
    for phase in &session.phases {
        if let Some(shortest) = phase.observe.iter().map(|stream| stream.bits.len()).min() {
            spans.push(phase_start..phase_start + shortest);
        }
        phase_start += phase.cycles as usize;
    }

    let simulation = SessionSimulation::at_pins(design, session, &observed_pins(session), faults)?;
    let Sightings { mut seen, unknown, showing } =
        simulation.first_sightings(&spans, watch, instructions);
    seen.patterns = phase_start;
    Ok(Detections { in_signature: Some(seen.clone()), seen, error_loss: None, showing, unknown })
}

/// For each fault, the first of these cycles of a session in which it shows on one of these nets.
/// The cycle is counted from the start of the session.
pub fn watch_nets(
    design: &Design,
    session: &Session,
    nets: &[NetId],
    cycles: Range<usize>,
    faults: &[Fault],
) -> Result<Coverage> {
    let watched: Vec<_> = nets.iter().copied().map(WatchedNet::internal).collect();
    let simulation = SessionSimulation::new(design, session, &watched, faults)?;
    Ok(simulation.first_sightings(&[cycles], Watch::NetsUntilSeen, Instructions::Auto).seen)
}

/// Fills each stream that a session observes with what a good chip shows, starting from an unknown
/// state. It fails if any of those bits is unknown.
pub fn record_outputs(design: &Design, session: &mut Session) -> Result<()> {
    let pins = observed_pins(session);
    let SessionSimulation { netlist, mut stimulus } =
        SessionSimulation::at_pins(design, session, &pins, &[])?;
    let trace = Batch::trace_good_chip(&netlist.clocked(), netlist.inputs.len(), &mut stimulus);

    let mut phase_start = 0;
    for phase in &mut session.phases {
        for stream in &mut phase.observe {
            let column = pins.partition_point(|&pin| pin < stream.pin);
            let cycles = phase_start..phase_start + stream.bits.len().min(phase.cycles as usize);
            let Some(bits) = cycles.map(|cycle| trace[cycle * pins.len() + column]).collect()
            else {
                let pin = design.netlist.bit_name(stream.pin);
                let cause = format!("`{pin}` is unknown in phase `{}`", phase.name);
                return Err(Error::check_failed(cause).remedy(
                    "run this stage straight after the one that made the design or its test",
                ));
            };
            stream.bits = bits;
        }
        phase_start += phase.cycles as usize;
    }
    Ok(())
}
