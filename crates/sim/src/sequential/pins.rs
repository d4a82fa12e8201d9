//! Sessions in which a tester compares streams at the pins.

use std::collections::BTreeSet;
use std::ops::Range;

use bistro_ir::plan::Session;
use bistro_ir::program::Program;
use bistro_ir::{Design, Error, NetId, PortBit, Result};
use cranelift_entity::EntityRef;

use super::batch::{Batch, Watch};
use super::stimulus::{Changes, Stimulus};
use super::{Clocked, Detections, Machine, Setup};
use crate::circuit::Input;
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
        all =
            all.then(&batch.advance(&clocked, &mut stimulus, span.clone(), Watch::UntilSeen).seen);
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
    let seen = Coverage {
        patterns: start,
        ..watch(prepare(design, session, &observed(design, session), faults)?, &spans, instructions)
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
    Ok(watch(prepare(design, session, &watched, faults)?, &[cycles], Instructions::Auto))
}

/// Makes each stream that a session observes what a good chip shows, from an unknown state.
pub fn record_outputs(design: &Design, session: &mut Session) -> Result<()> {
    let watched = observed(design, session);
    let (Machine { circuit, inputs, initial }, stimulus) = prepare(design, session, &watched, &[])?;
    // Whether each node is known to be 1, and whether it is known to be 0.
    let (mut values, mut levels) =
        (vec![[false; 2]; circuit.gates.len()], vec![None; inputs.len()]);
    let (mut cycle, (next, shown)) = (0, circuit.outputs.split_at(initial.len()));
    values[0] = [false, true];
    for phase in &mut session.phases {
        let mut streams = vec![Vec::new(); phase.observe.len()];
        for _ in 0..phase.cycles {
            stimulus.apply(cycle, &mut levels);
            values[1..]
                .iter_mut()
                .zip(&levels)
                .for_each(|(value, &level)| *value = [level == Some(true), level == Some(false)]);
            for node in 1 + circuit.sources..values.len() {
                let read = |input: Input| {
                    [input, !input]
                        .map(|rail| values[rail.index()][usize::from(rail.is_inverted())])
                };
                let [[a1, a0], [b1, b0]] = circuit.gates[node].inputs.map(read);
                values[node] = if circuit.gates[node].xor {
                    [a1 & b0 | a0 & b1, a1 & b1 | a0 & b0]
                } else {
                    [a1 & b1, a0 | b0]
                };
            }
            for (bits, stream) in streams
                .iter_mut()
                .zip(&phase.observe)
                .filter(|pair| pair.0.len() < pair.1.bits.len())
            {
                match values[shown[watched.partition_point(|own| own.1 < Some(stream.pin))].index()]
                {
                    [false, false] => {
                        let cause = format!(
                            "`{}` is unknown in phase `{}`",
                            design.netlist.bit_name(stream.pin),
                            phase.name
                        );
                        return Err(Error::new(cause).remedy("run this stage straight after the one that made the design or its test"));
                    }
                    [high, _] => bits.push(high),
                }
            }
            let state = Vec::from_iter(next.iter().map(|node| values[node.index()]));
            values[2 + inputs.len()..][..state.len()].copy_from_slice(&state);
            cycle += 1;
        }
        phase
            .observe
            .iter_mut()
            .zip(streams)
            .for_each(|(stream, bits)| stream.bits = bits.into_iter().collect());
    }
    Ok(())
}
