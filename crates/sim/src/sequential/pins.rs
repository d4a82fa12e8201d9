//! Sessions in which a tester compares streams at the pins.

use std::collections::BTreeSet;
use std::ops::Range;

use bistro_ir::plan::{Method, Session};
use bistro_ir::program::Program;
use bistro_ir::{Design, Error, NetId, PortBit, Result};

use super::batch::{Batch, Watch};
use super::stimulus::Changes;
use super::{Clocked, Detections, Machine, Setup};
use crate::{Coverage, Fault, Instructions};

fn prepare(
    design: &Design,
    session: &Session,
    watched: &[(NetId, Option<PortBit>)],
    faults: &[Fault],
) -> Result<(Machine, Changes)> {
    let machine = Machine::new(
        design,
        &Setup { clocks: design.plan.clock.as_slice(), watched, chains_only: false, held: &[] },
        faults,
    )?;
    let stimulus = Changes::new(&Program::of_session(design, session), &machine.inputs);
    Ok((machine, stimulus))
}

fn observed(design: &Design, session: &Session) -> Vec<(NetId, Option<PortBit>)> {
    let pins = BTreeSet::from_iter(
        session.phases.iter().flat_map(|phase| &phase.observe).map(|stream| stream.pin),
    );
    pins.into_iter().map(|pin| (design.netlist.net_of(pin), Some(pin))).collect()
}

/// The first cycle, within these ascending spans, in which each fault shows on a watched net.
fn watch(
    (machine, mut stimulus): (Machine, Changes),
    spans: &[Range<usize>],
    during: Watch,
    instructions: Instructions,
) -> Coverage {
    let (clocked, mut end) = (Clocked::of(&machine), 0);
    let mut batch = Batch::new(
        &machine.circuit,
        machine.inputs.len(),
        &vec![None; machine.initial.len()],
        instructions,
    );
    let mut all = Coverage { first: vec![None; machine.circuit.faults()], patterns: 0 };
    for span in spans {
        batch.advance(&clocked, &mut stimulus, end..span.start, Watch::Nets);
        (all.patterns, end) = (span.start, span.end);
        all = all.then(&batch.advance(&clocked, &mut stimulus, span.clone(), during).seen);
        batch.drop_seen();
    }
    all
}

/// While it compares any stream, the tester must compare every one of those pins that is known.
pub(super) fn watch_outputs(
    design: &Design,
    session: &Session,
    faults: &[Fault],
    instructions: Instructions,
) -> Result<Detections> {
    let (mut spans, mut start) = (Vec::new(), 0);
    for phase in &session.phases {
        spans.extend(
            phase
                .observe
                .iter()
                .map(|stream| start..start + stream.bits.len())
                .min_by_key(Range::len),
        );
        start += phase.cycles as usize;
    }
    // Shifting a signature out costs less than dropping faults on the way.
    let during =
        if matches!(session.method, Method::Registers(_)) { Watch::Nets } else { Watch::UntilSeen };
    let seen = Coverage {
        patterns: start,
        ..watch(
            prepare(design, session, &observed(design, session), faults)?,
            &spans,
            during,
            instructions,
        )
    };
    Ok(Detections { in_signature: Some(seen.clone()), seen, error_loss: None, showing: Vec::new() })
}

/// The first of these cycles of a session in which each fault shows on one of these nets.
pub fn watch_nets(
    design: &Design,
    session: &Session,
    nets: &[NetId],
    cycles: Range<usize>,
    faults: &[Fault],
) -> Result<Coverage> {
    let watched = Vec::from_iter(nets.iter().map(|&net| (net, None)));
    Ok(watch(
        prepare(design, session, &watched, faults)?,
        &[cycles],
        Watch::UntilSeen,
        Instructions::Auto,
    ))
}

/// Makes each stream that a session observes what a good chip shows, from an unknown state.
pub fn record_outputs(design: &Design, session: &mut Session) -> Result<()> {
    let watched = observed(design, session);
    let (machine, mut stimulus) = prepare(design, session, &watched, &[])?;
    let (trace, mut start) =
        (Batch::trace(&Clocked::of(&machine), machine.inputs.len(), &mut stimulus), 0);
    for phase in &mut session.phases {
        for stream in &mut phase.observe {
            let net = watched.partition_point(|own| own.1 < Some(stream.pin));
            let cycles = start..start + stream.bits.len().min(phase.cycles as usize);
            let bits =
                cycles.map(|cycle| trace[cycle * watched.len() + net]).collect::<Option<_>>();
            stream.bits = bits.ok_or_else(|| {
                let pin = design.netlist.bit_name(stream.pin);
                Error::new(format!("`{pin}` is unknown in phase `{}`", phase.name)).remedy(
                    "run this stage straight after the one that made the design or its test",
                )
            })?;
        }
        start += phase.cycles as usize;
    }
    Ok(())
}
