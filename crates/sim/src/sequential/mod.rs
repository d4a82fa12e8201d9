//! Sequential fault simulation: 511 faulty chips beside the good one, clocked from an unknown start.

mod batch;
mod folded;
mod group;
mod history;
mod machine;
mod pins;
mod reduced;
mod states;
mod stimulus;

use bistro_ir::plan::{Method, Session};
use bistro_ir::program::Program;
use bistro_ir::{Design, Direction, Error, PortBit, Result};

pub(crate) use machine::{Machine, Setup};
pub use pins::{record_outputs, watch_nets};
pub(crate) use states::States;

use self::batch::{Batch, Watch};
use self::stimulus::{Changes, Sequence, Stimulus};
use crate::{Capture, Circuit, Coverage, Fault, Instructions, Patterns};

const MOST_CYCLES: u64 = u32::MAX as u64;

/// What a sequential test detects. Its patterns are clock cycles.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Detections {
    /// The first cycle in which each fault gives a watched net the opposite of its good value.
    pub seen: Coverage,
    /// The same for only those faults that are in the signature, where there is one.
    pub in_signature: Option<Coverage>,
    /// Where the flip-flops are watched: of the cycles from each fault's first showing on, the
    /// percentage in which the faulty chip is like the good one.
    pub error_loss: Option<f64>,
    /// Where they are: for each cycle, the faults that show.
    pub showing: Vec<u32>,
}

/// A circuit whose first outputs are the next values of some of its sources. The rest are watched.
pub(crate) struct Clocked<'a> {
    pub(crate) circuit: &'a Circuit,
    pub(crate) states: Vec<usize>,
    /// The cycles before anything is watched.
    pub(crate) blind: usize,
}

impl<'a> Clocked<'a> {
    fn of(machine: &'a Machine) -> Self {
        Self {
            circuit: &machine.circuit,
            states: (machine.inputs.len() + 1..machine.circuit.sources).collect(),
            blind: 0,
        }
    }

    /// One pattern a cycle, with every state starting from `start`.
    pub(crate) fn grade(
        &self,
        patterns: &dyn Patterns,
        start: Option<bool>,
        instructions: Instructions,
    ) -> Coverage {
        let (width, initial) = (self.circuit.sources, vec![start; self.states.len()]);
        let mut batch = Batch::new(self.circuit, width, &initial, instructions);
        batch
            .advance(
                self,
                &mut Sequence::new(patterns, width),
                0..patterns.count(),
                Watch::UntilSeen,
            )
            .seen
    }
}

/// Clocks the whole netlist through a self-test, and watches its analyser. That of a circular test
/// is every flip-flop, and its signature is what leaves the chains, then or in the test of them.
pub fn simulate_session(
    design: &Design,
    session: &Session,
    faults: &[Fault],
    instructions: Instructions,
) -> Result<Detections> {
    if session.cycles() >= MOST_CYCLES {
        return Err(Error::new(format!(
            "session `{}` has more than {MOST_CYCLES} cycles",
            session.name
        ))
        .remedy("leave out --sequential"));
    }
    if matches!(session.method, Method::Sequence | Method::Registers(_)) {
        return pins::watch_outputs(design, session, faults, instructions);
    }
    let scan = design.plan.scan.clone().unwrap_or_default();
    let (watched, run): (Vec<_>, _) = match &session.method {
        Method::Stumps(stumps) => (
            design.plan.register(stumps.analyser).stages.iter().map(|&net| (net, None)).collect(),
            None,
        ),
        Method::Circular(circular) => (
            scan.chains.iter().map(|chain| (chain.output.net, None)).collect(),
            Some(scan.longest_chain()..scan.longest_chain() + circular.patterns as usize),
        ),
        _ => return Err(Error::new(format!("session `{}` has no signature", session.name))),
    };
    let setup = Setup {
        clocks: design.plan.clock.as_slice(),
        watched: &watched,
        chains_only: run.is_some(),
        held: &[],
    };
    let machine = Machine::new(design, &setup, faults)?;
    let mut program = Program::of_session(design, session);
    program.steps.extend(run.iter().flat_map(|_| Program::of_chains(design).steps));
    let (clocked, mut stimulus) = (Clocked::of(&machine), Changes::new(&program, &machine.inputs));
    let mut batch = Batch::new(
        &machine.circuit,
        machine.inputs.len(),
        &vec![None; machine.initial.len()],
        instructions,
    );
    let end = stimulus.cycles();
    let Some(run) = run else {
        let seen = batch.advance(&clocked, &mut stimulus, 0..end, Watch::Nets).seen;
        return Ok(Detections {
            in_signature: Some(batch.still_showing(&seen)),
            seen,
            error_loss: None,
            showing: Vec::new(),
        });
    };

    batch.advance(&clocked, &mut stimulus, 0..run.start, Watch::Nets);
    let during = batch.advance(&clocked, &mut stimulus, run.clone(), Watch::States);
    let unloaded = batch.advance(&clocked, &mut stimulus, run.end..end - 1, Watch::UntilSeen).seen;
    let (error_loss, mut seen) = (Some(during.error_loss()), during.seen);
    let mut kept = seen.clone();
    for ((first, kept), unloaded) in seen.first.iter_mut().zip(&mut kept.first).zip(unloaded.first)
    {
        *first = first.or(unloaded.map(|_| run.len() as u32 - 1));
        *kept = unloaded.and(*first);
    }
    Ok(Detections { seen, in_signature: Some(kept), error_loss, showing: during.showing })
}

/// Clocks a design with no scan through a sequence of inputs, and watches its outputs. A flip-flop
/// starts from its power-up value, or else from `start`.
pub fn simulate_sequence(
    design: &Design,
    capture: &Capture,
    patterns: &dyn Patterns,
    start: Option<bool>,
    instructions: Instructions,
) -> Result<Detections> {
    watch_sequence(design, capture, patterns, (start, Watch::UntilSeen), instructions)
}

/// The same with the flip-flops watched too, for the error loss.
pub(crate) fn simulate_states(
    design: &Design,
    capture: &Capture,
    patterns: &dyn Patterns,
    start: Option<bool>,
    instructions: Instructions,
) -> Result<Detections> {
    watch_sequence(design, capture, patterns, (start, Watch::Everything), instructions)
}

fn watch_sequence(
    design: &Design,
    capture: &Capture,
    patterns: &dyn Patterns,
    (start, watch): (Option<bool>, Watch),
    instructions: Instructions,
) -> Result<Detections> {
    let is_data =
        |pin: &PortBit| capture.inputs().binary_search_by_key(pin, |line| line.pin).is_ok();
    let clocks: Vec<PortBit> = design
        .netlist
        .port_bits(Direction::Input)
        .map(|input| input.0)
        .filter(|pin| !is_data(pin))
        .collect();
    let watched: Vec<_> =
        capture.outputs().map(|pin| (design.netlist.net_of(pin), Some(pin))).collect();
    let setup = Setup { clocks: &clocks, watched: &watched, chains_only: false, held: &[] };
    let machine = Machine::new(design, &setup, capture.faults())?;
    let initial: Vec<Option<bool>> =
        machine.initial.iter().map(|initial| initial.or(start)).collect();
    let width = machine.inputs.len();
    let found = Batch::new(&machine.circuit, width, &initial, instructions).advance(
        &Clocked::of(&machine),
        &mut Sequence::new(patterns, width),
        0..patterns.count(),
        watch,
    );
    let error_loss = (watch == Watch::Everything).then(|| found.error_loss());
    Ok(Detections { seen: found.seen, in_signature: None, error_loss, showing: found.showing })
}
