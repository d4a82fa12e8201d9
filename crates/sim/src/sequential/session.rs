//! Grades one session of a test plan by clocking the whole netlist through it.

use bistro_ir::plan::{Circular, Method, Session, Stumps};
use bistro_ir::program::Program;
use bistro_ir::{Design, Error, Result};

use super::batch::{Batch, Sightings};
use super::clocks::{REPLAY_INSTEAD, session_clocks};
use super::detections::Detections;
use super::netlist::{NetlistCycle, Setup, WatchedNet};
use super::pins::simulate_streams;
use super::run::Watch;
use super::stimulus::{ProgramStimulus, Stimulus};
use crate::faults::Fault;
use crate::lanes::Instructions;

/// The number of a cycle must fit in the 32 bits that a coverage has for it.
const MOST_CYCLES: u64 = u32::MAX as u64;

/// Clocks the whole netlist through a session, from an unknown state, once for each fault.
///
/// | Method | A fault is seen when it changes | It is in the signature if it changes |
/// | --- | --- | --- |
/// | STUMPS | The MISR, in any cycle | The MISR, at the end |
/// | Circular | Any scan cell, in any cycle of the run | What then leaves the chains |
/// | Sequence, or data path | A bit that the tester compares | Such a bit |
///
/// The same clocks must pulse throughout the session. Flip-flops on other test clocks hold their
/// values. A session of a test plan file cannot be simulated.
#[deny(clippy::wildcard_enum_match_arm, reason = "each new method needs its own way of grading")]
pub fn simulate_session(
    design: &Design,
    session: &Session,
    faults: &[Fault],
    instructions: Instructions,
) -> Result<Detections> {
    if session.cycles() >= MOST_CYCLES {
        let cause = format!("session `{}` has more than {MOST_CYCLES} cycles", session.name);
        return Err(Error::limit(cause).remedy("leave out --sequential"));
    }
    match &session.method {
        Method::Stumps(stumps) => simulate_stumps(design, session, stumps, faults, instructions),
        Method::Circular(circular) => {
            simulate_circular(design, session, circular, faults, instructions)
        }
        Method::Sequence => {
            simulate_streams(design, session, faults, Watch::NetsUntilSeen, instructions)
        }
        // Shifting a whole signature out costs less than dropping faults on the way.
        Method::Registers(_) => {
            simulate_streams(design, session, faults, Watch::Nets, instructions)
        }
        Method::Requested(_) => Err(from_plan_file(session)),
        _ => Err(session.unsupported("grade")),
    }
}

/// The error for a session of a test plan file. Its hardware is part of the TAP, so the core, on
/// which faults are simulated, cannot run it.
pub(crate) fn from_plan_file(session: &Session) -> Error {
    let name = &session.name;
    Error::unsupported(format!("cannot grade session `{name}`, which comes from a test plan file"))
        .remedy("`bistro sim --replay` checks that a good chip passes the test")
}

fn simulate_stumps(
    design: &Design,
    session: &Session,
    stumps: &Stumps,
    faults: &[Fault],
    instructions: Instructions,
) -> Result<Detections> {
    let misr = design.plan.register(stumps.analyser);
    let watched: Vec<_> = misr.stages.iter().copied().map(WatchedNet::internal).collect();
    let clocks = session_clocks(design, session)?;
    let setup = Setup { clocks, watched: &watched, held: &[], scan_cells_only: false };
    let netlist = NetlistCycle::new(design, &setup, faults)?;

    let clocked = netlist.clocked();
    let mut batch = Batch::from_unknown(&clocked, netlist.inputs.len(), instructions);
    let mut stimulus = ProgramStimulus::new(&Program::of_session(design, session), &netlist.inputs);
    let cycles = 0..stimulus.cycles();
    let Sightings { seen, unknown, .. } = batch.advance(&mut stimulus, cycles, Watch::Nets);

    let in_signature = Some(batch.still_showing(&seen));
    Ok(Detections { seen, in_signature, error_loss: None, showing: Vec::new(), unknown })
}

/// The test of the scan chains follows the session, because it detects the faults that spoil the
/// signature's way out.
fn simulate_circular(
    design: &Design,
    session: &Session,
    circular: &Circular,
    faults: &[Fault],
    instructions: Instructions,
) -> Result<Detections> {
    let scan = design.plan.scan.clone().unwrap_or_default();
    scan.require_own_pins()?;
    let clocks = session_clocks(design, session)?;
    let shift_clocks = design.plan.clocks_of(scan.shift_procedure);
    if clocks.len() != shift_clocks.len() || clocks.iter().any(|pin| !shift_clocks.contains(pin)) {
        let name = &session.name;
        let cause = format!("cannot grade session `{name}`, whose clocks are not the shift clocks");
        return Err(Error::unsupported(cause).remedy(REPLAY_INSTEAD));
    }
    let watched: Vec<_> =
        scan.chains.iter().map(|chain| WatchedNet::internal(chain.output.net)).collect();
    let setup = Setup { clocks, watched: &watched, held: &[], scan_cells_only: true };
    let netlist = NetlistCycle::new(design, &setup, faults)?;

    let mut program = Program::of_session(design, session);
    program.append(Program::of_chains(design));
    let mut stimulus = ProgramStimulus::new(&program, &netlist.inputs);
    let load = 0..scan.longest_chain();
    let run = load.end..load.end + circular.patterns as usize;
    // The stimulus has one cycle more than the program, in which the tester compares nothing.
    let unload = run.end..stimulus.cycles() - 1;

    let clocked = netlist.clocked();
    let mut batch = Batch::from_unknown(&clocked, netlist.inputs.len(), instructions);
    batch.advance(&mut stimulus, load, Watch::Nets);
    let during_run = batch.advance(&mut stimulus, run.clone(), Watch::States);
    let Sightings { seen: unloaded, unknown, .. } =
        batch.advance(&mut stimulus, unload, Watch::NetsUntilSeen);

    let error_loss = Some(during_run.error_loss());
    let mut seen = during_run.seen;
    let mut in_signature = seen.clone();
    for (fault, unloaded) in unloaded.first.iter().enumerate() {
        // A fault that first shows after the run is credited to the run's last cycle.
        in_signature.first[fault] =
            unloaded.map(|_| *seen.first[fault].get_or_insert_with(|| run.len() as u32 - 1));
    }
    let showing = during_run.showing;
    Ok(Detections { seen, in_signature: Some(in_signature), error_loss, showing, unknown })
}

#[cfg(test)]
mod tests {
    use bistro_ir::ErrorKind;
    use bistro_ir::plan::{Procedure, ProcedureId, TestClock};

    use super::*;
    use crate::capture::Capture;
    use crate::sequential::{record_outputs, require_scan_cells_clocked};
    use crate::test_designs::{detected_names, pin, sequence_session, stream, verilog};

    /// `p` is on the main test clock `ca`, and `q` on this edge of a second test clock, `cb`. Both
    /// store `d`, and `rst` clears `q`. The procedures pulse `ca`, `cb`, and both.
    fn two_clocks(edge: &str) -> (Design, [ProcedureId; 3]) {
        let mut design = verilog(&format!(
            "module two(ca, cb, rst, d, p, q);
               input ca, cb, rst, d;
               output p, q;
               reg p, q;
               always @(posedge ca) p <= d;
               always @({edge} cb or posedge rst) if (rst) q <= 1'b0; else q <= d;
             endmodule"
        ));
        let ca = pin(&design, "ca");
        let cb = pin(&design, "cb");
        design.plan.clock = Some(ca);
        design.plan.clocks.push(TestClock::new(cb, None));
        let procedures = [("a", vec![ca]), ("b", vec![cb]), ("both", vec![ca, cb])]
            .map(|(name, clocks)| design.plan.add_procedure(Procedure::new(name, clocks)));
        (design, procedures)
    }

    /// Clears `q`, applies ones to `d`, and observes `q` for three cycles.
    fn session_on(design: &Design, procedure: ProcedureId) -> Session {
        let drive = [("rst", "100"), ("d", "111")];
        let mut session = sequence_session(design, "ones", &drive, &[("q", "000")]);
        session.phases[0].procedure = Some(procedure);
        session
    }

    #[test]
    fn a_flip_flop_holds_unless_the_session_pulses_its_clock() {
        let (design, [only_a, only_b, both]) = two_clocks("posedge");
        let capture = Capture::new(&design).unwrap();
        for (procedure, expected) in [(only_a, "000"), (only_b, "001"), (both, "001")] {
            let mut session = session_on(&design, procedure);
            record_outputs(&design, &mut session).unwrap();
            assert_eq!(session.phases[0].observe, [stream(&design, "q", expected)]);

            // The simulator with real clock edges agrees.
            let program = Program::of_session(&design, &session);
            assert_eq!(crate::Chip::new(&design).run(&program), Ok(()));

            let found = simulate_session(&design, &session, capture.faults(), Instructions::Auto);
            let detected = detected_names(&design, capture.faults(), &found.unwrap().seen);
            assert_eq!(detected.contains(&"d sa0".into()), procedure != only_a);
            assert!(detected.contains(&"q sa1".into()));
        }
    }

    #[test]
    fn phases_that_pulse_different_clocks_are_refused() {
        let (design, [only_a, only_b, _]) = two_clocks("posedge");
        let mut session = session_on(&design, only_a);
        session.phases.extend(session_on(&design, only_b).phases);
        let error = simulate_session(&design, &session, &[], Instructions::Auto).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unsupported);
    }

    #[test]
    fn a_falling_edge_flip_flop_on_an_idle_clock_is_refused() {
        let (mut design, [only_a, ..]) = two_clocks("negedge");
        design.plan.scan = Some(Default::default());
        let session = session_on(&design, only_a);
        let error = simulate_session(&design, &session, &[], Instructions::Auto).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unsupported);
        assert!(error.to_string().contains("does not pulse"), "{error}");
    }

    #[test]
    fn a_scan_cell_on_an_idle_clock_is_found() {
        use bistro_ir::plan::{Chain, Line, Scan, ScanCell};

        let (mut design, [only_a, _, both]) = two_clocks("posedge");
        let [input, output] = ["d", "q"].map(|name| {
            let pin = pin(&design, name);
            Line { pin, net: design.netlist.net_of(pin) }
        });
        let capture = Capture::new(&design).unwrap();
        let cells = capture.flip_flops().map(|cell| ScanCell::new(cell, output.net, 0)).collect();
        let mut scan = Scan::default();
        scan.chains.push(Chain::new(input, output, cells));
        design.plan.scan = Some(scan);

        assert!(require_scan_cells_clocked(&design, &session_on(&design, both)).is_ok());
        assert!(require_scan_cells_clocked(&design, &session_on(&design, only_a)).is_err());
    }
}
