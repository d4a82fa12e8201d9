//! Sequential fault simulation: 511 faulty chips beside the good one, clocked from an unknown start.

mod group;
mod machine;
mod states;

use bistro_ir::plan::{Level, Method, Session};
use bistro_ir::program::{Program, Step};
use bistro_ir::{Design, Direction, Error, PortBit, Result};
use rayon::prelude::*;

pub(crate) use states::States;

use self::group::{Group, Run, rails};
use self::machine::Machine;
use crate::{Capture, Circuit, Coverage, Fault, Instructions, Lanes, Patterns};

/// Detected faults are dropped after this many cycles, and then after twice as many each time.
const FIRST_EPOCH: usize = 16;
const LONGEST_EPOCH: usize = 4096;
const MOST_CYCLES: u64 = u32::MAX as u64;

/// What a sequential test detects. Its patterns are clock cycles.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Detections {
    /// The first cycle in which each fault gives a watched net the opposite of its good value.
    pub seen: Coverage,
    /// The same for only those faults that still do in the last cycle, where there is a signature.
    pub in_signature: Option<Coverage>,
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
        let mut stimulus =
            Sequence { patterns, width: self.circuit.sources, first_block: 0, blocks: Vec::new() };
        run(
            (self, self.circuit.sources),
            &mut stimulus,
            &vec![start; self.states.len()],
            false,
            instructions,
        )
        .seen
    }
}

/// What the inputs do.
trait Stimulus: Sync {
    fn cycles(&self) -> usize;

    /// Changes the inputs from what they were in the cycle before.
    fn apply(&self, cycle: usize, inputs: &mut [Option<bool>]);

    /// Gets ready for these cycles, and no others.
    fn prepare(&mut self, _: std::ops::Range<usize>) {}
}

/// A program's changes of the inputs, by cycle. One cycle past its end shows the last state.
struct Changes(Vec<(usize, usize, bool)>, usize);

impl Changes {
    fn new(program: &Program, inputs: &[PortBit]) -> Self {
        let (mut changes, mut cycle) = (Vec::new(), 0);
        let mut change = |cycle, level: Level| {
            changes.extend(inputs.binary_search(&level.pin).map(|input| (cycle, input, level.high)))
        };
        for step in &program.steps {
            match step {
                Step::Set(levels) => levels.iter().for_each(|&level| change(cycle, level)),
                Step::Run(cycles) => cycle += *cycles as usize,
                Step::Shift { drive, .. } => {
                    for offset in 0..drive.first().map_or(0, |stream| stream.bits.len()) {
                        drive.iter().for_each(|stream| {
                            change(cycle, Level::new(stream.pin, stream.bits[offset]))
                        });
                        cycle += 1;
                    }
                }
                Step::Label(_) | Step::Expect(_) => {}
            }
        }
        Self(changes, cycle + 1)
    }
}

impl Stimulus for Changes {
    fn cycles(&self) -> usize {
        self.1
    }

    fn apply(&self, cycle: usize, inputs: &mut [Option<bool>]) {
        let later = &self.0[self.0.partition_point(|change| change.0 < cycle)..];
        later
            .iter()
            .take_while(|change| change.0 == cycle)
            .for_each(|&(_, input, high)| inputs[input] = Some(high));
    }
}

/// One pattern a cycle.
struct Sequence<'a> {
    patterns: &'a dyn Patterns,
    width: usize,
    first_block: usize,
    blocks: Vec<Vec<Lanes>>,
}

impl Stimulus for Sequence<'_> {
    fn cycles(&self) -> usize {
        self.patterns.count()
    }

    fn apply(&self, cycle: usize, inputs: &mut [Option<bool>]) {
        let block = &self.blocks[cycle / Lanes::COUNT - self.first_block];
        inputs
            .iter_mut()
            .zip(block)
            .for_each(|(input, lanes)| *input = Some(lanes.get(cycle % Lanes::COUNT)));
    }

    fn prepare(&mut self, cycles: std::ops::Range<usize>) {
        self.first_block = cycles.start / Lanes::COUNT;
        self.blocks = vec![
            vec![Lanes::NONE; self.width];
            cycles.end.div_ceil(Lanes::COUNT) - self.first_block
        ];
        (self.first_block..)
            .zip(&mut self.blocks)
            .for_each(|(block, sources)| self.patterns.fill(block, sources));
    }
}

/// Clocks the whole netlist through a self-test, and watches its analyser.
pub fn simulate_session(
    design: &Design,
    session: &Session,
    faults: &[Fault],
    instructions: Instructions,
) -> Result<Detections> {
    let Method::Stumps(stumps) = &session.method else {
        return Err(Error::new(format!("session `{}` has no signature", session.name)));
    };
    if session.cycles() >= MOST_CYCLES {
        return Err(Error::new(format!(
            "session `{}` has more than {MOST_CYCLES} cycles",
            session.name
        ))
        .remedy("leave out --sequential"));
    }
    let watched: Vec<_> =
        design.plan.register(stumps.analyser).stages.iter().map(|&net| (net, None)).collect();
    let machine = Machine::new(design, design.plan.clock.as_slice(), &watched, faults)?;
    let mut stimulus = Changes::new(&Program::of_session(design, session), &machine.inputs);
    Ok(run(
        (&Clocked::of(&machine), machine.inputs.len()),
        &mut stimulus,
        &vec![None; machine.initial.len()],
        true,
        instructions,
    ))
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
    let machine = Machine::new(design, &clocks, &watched, capture.faults())?;
    let initial: Vec<Option<bool>> =
        machine.initial.iter().map(|initial| initial.or(start)).collect();
    let mut stimulus =
        Sequence { patterns, width: machine.inputs.len(), first_block: 0, blocks: Vec::new() };
    Ok(run(
        (&Clocked::of(&machine), machine.inputs.len()),
        &mut stimulus,
        &initial,
        false,
        instructions,
    ))
}

/// A fault that has been seen is dropped, unless it must be followed into a signature.
fn run(
    (machine, inputs): (&Clocked, usize),
    stimulus: &mut dyn Stimulus,
    initial: &[Option<bool>],
    has_signature: bool,
    instructions: Instructions,
) -> Detections {
    let locations = machine.circuit.locations.iter().enumerate();
    let mut faults: Vec<_> = locations.filter_map(|(fault, at)| Some((fault, (*at)?))).collect();
    faults.sort_by_key(|(_, at)| at.node);
    let mut groups: Vec<Group> = faults
        .chunks(Lanes::COUNT - 1)
        .map(|faults| new_group(faults.to_vec(), initial.iter().copied()))
        .collect();

    let total = stimulus.cycles();
    let mut seen = Coverage { first: vec![None; machine.circuit.faults()], patterns: total };
    let (mut inputs, mut start) = (vec![None; inputs], 0);
    while start < total && !groups.is_empty() {
        let cycles = start..total.min(start + start.clamp(FIRST_EPOCH, LONGEST_EPOCH));
        stimulus.prepare(cycles.clone());
        let stimulus = &*stimulus;
        groups.par_iter_mut().for_each(|group| {
            instructions.run(Run {
                machine,
                stimulus,
                cycles: cycles.clone(),
                inputs: inputs.clone(),
                group,
            })
        });
        cycles.clone().for_each(|cycle| stimulus.apply(cycle, &mut inputs));
        for group in &groups {
            group
                .faults
                .iter()
                .zip(&group.seen[1..])
                .for_each(|(&(fault, _), &cycle)| seen.first[fault] = cycle);
        }
        if !has_signature {
            groups = regroup(&groups);
        }
        start = cycles.end;
        tracing::trace!(target: "progress", task = "sequential fault simulation", done = start, total);
    }
    let in_signature = has_signature.then(|| {
        let mut kept = seen.clone();
        for group in &groups {
            (1..)
                .zip(&group.faults)
                .filter(|(lane, _)| !group.differing.get(*lane))
                .for_each(|(_, &(fault, _))| kept.first[fault] = None);
        }
        kept
    });
    Detections { seen, in_signature }
}

fn new_group(
    faults: Vec<(usize, crate::circuit::Location)>,
    state: impl Iterator<Item = Option<bool>>,
) -> Group {
    Group {
        faults,
        state: state.map(rails).collect(),
        seen: vec![None; Lanes::COUNT],
        differing: Lanes::NONE,
    }
}

/// Packs the faults that have not been seen, with their states, into as few groups as hold them.
fn regroup(groups: &[Group]) -> Vec<Group> {
    let lanes =
        groups.iter().flat_map(|group| (1..=group.faults.len()).map(move |lane| (group, lane)));
    let live: Vec<(&Group, usize)> =
        lanes.filter(|(group, lane)| group.seen[*lane].is_none()).collect();
    let pack = |members: &[(&Group, usize)]| {
        let good = members[0]
            .0
            .state
            .iter()
            .map(|[one, zero]| (one.get(0) != zero.get(0)).then_some(one.get(0)));
        let mut packed =
            new_group(members.iter().map(|(group, lane)| group.faults[lane - 1]).collect(), good);
        for (to, (group, from)) in (1..).zip(members) {
            packed
                .state
                .iter_mut()
                .flatten()
                .zip(group.state.iter().flatten())
                .for_each(|(new, old)| new.set(to, old.get(*from)));
        }
        packed
    };
    live.par_chunks(Lanes::COUNT - 1).map(pack).collect()
}
