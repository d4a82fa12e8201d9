//! Chooses the seed and the length of each session, by fault simulation of the emitted netlist.
//!
//! A session is simulated only under the faults of its own modules that earlier sessions have not
//! detected. It then ends soon after its last detection.

use bistro_ir::data_path::{DataPath, Sink, Source};
use bistro_ir::plan::{Method, Session, SessionPlan};
use bistro_ir::{Bits, Connectivity, Design, NetId, Result, Terminal};
use bistro_logic::Random;
use bistro_logic::data_path::controller_nets;
use bistro_sim::Fault;
use bistro_sim::data_path::capture;
use bistro_sim::sequential::watch_nets;
use cranelift_entity::SecondaryMap;
use rayon::prelude::*;

use super::hardware::Built;
use super::node::Node;
use super::sessions::TestSession;

/// The fewest times that a session goes through its rows, even if it detects its last fault sooner.
/// A test controller may fill the free entries of the control table in another way. Faults that
/// other sessions detected by chance are then left to this session.
const FEWEST_ROUNDS: usize = 32;
/// A session that may last more cycles than this is worth trying from several seeds.
const LONG_SESSION_CYCLES: usize = 2048;
/// The seeds that are tried for a long session.
const SEEDS_FOR_LONG_SESSION: usize = 2;

/// The part of the design whose test is meant to detect the faults on a net.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owner {
    Controllers,
    /// The unit or the multiplexer that has this output.
    Module(Node),
}

/// The owner of each net. A net with no owner, such as an input, is left to every session.
pub(super) type Owners = SecondaryMap<NetId, Option<Owner>>;

/// Finds the owners of the nets of a design that has no self-test yet.
pub(super) fn owners(design: &Design, path: &DataPath) -> Owners {
    let mut owners = Owners::new();
    for net in controller_nets(design, path).iter() {
        owners[net] = Some(Owner::Controllers);
    }

    let muxes = path.sinks().map(|sink| (Node::Mux(sink), &path[sink].nets));
    let units = path.unit_ids().map(|unit| (Node::Word(Source::Unit(unit)), &path[unit].nets));
    let mut pending = Vec::new();
    for (output, nets) in muxes.chain(units) {
        for &net in nets.iter().flatten() {
            owners[net] = Some(Owner::Module(output));
            pending.push((Owner::Module(output), net));
        }
    }
    // A register is tested together with its multiplexer.
    for register in path.register_ids() {
        for &net in &path[register].nets {
            owners[net] = Some(Owner::Module(Node::Mux(Sink::Register(register))));
        }
    }
    for net in path.lines.iter().filter_map(|line| line.net) {
        owners[net] = Some(Owner::Controllers);
    }

    // Each module also owns its fan-in cone, back to the nets that have an owner already.
    let connectivity = Connectivity::new(design);
    while let Some((owner, net)) = pending.pop() {
        let [Terminal::Pin(driver, _)] = *connectivity.drivers(net) else { continue };
        for input in design.netlist[driver].inputs(&design.library) {
            let is_internal = matches!(connectivity.drivers(input), [Terminal::Pin(..)]);
            if is_internal && owners[input].is_none() {
                owners[input] = Some(owner);
                pending.push((owner, input));
            }
        }
    }
    owners
}

#[derive(Clone, Copy)]
struct OwnedFault {
    fault: Fault,
    owner: Option<Owner>,
}

/// What a session achieves from one seed.
struct Trial {
    seed: Bits,
    /// The faults that are not detected, as places among the faults that were simulated.
    missed: Vec<usize>,
    /// The cycles of the run until its last detection.
    useful_cycles: usize,
}

/// Chooses the seeds of the sessions, one session after the other.
pub(super) struct SeedChooser<'a> {
    design: &'a Design,
    hardware: &'a Built,
    /// The faults that no session of their owner has detected yet.
    undetected: Vec<OwnedFault>,
    random: Random,
}

impl<'a> SeedChooser<'a> {
    pub(super) fn new(
        design: &'a Design,
        hardware: &'a Built,
        owners: &Owners,
        random_seed: u64,
    ) -> Result<Self> {
        let undetected = (capture(design, &hardware.test)?.faults().iter())
            .map(|&fault| OwnedFault { fault, owner: owners[fault.first_net(design)] })
            .collect();
        Ok(Self { design, hardware, undetected, random: Random::new(random_seed) })
    }

    /// Gives `plan` the seed that detects the most faults of its session within `most_cycles`, and
    /// does so soonest. Also sets the number of its rounds.
    pub(super) fn choose(
        &mut self,
        plan: &mut SessionPlan,
        session: &TestSession,
        most_cycles: usize,
    ) -> Result<()> {
        let (targets, others): (Vec<OwnedFault>, Vec<OwnedFault>) =
            self.undetected.iter().partition(|owned| is_target(session, owned.owner));
        let faults: Vec<Fault> = targets.iter().map(|owned| owned.fault).collect();
        let rows = plan.rows.len();
        plan.rounds = (most_cycles / rows).max(1) as u32;

        let count = if most_cycles > LONG_SESSION_CYCLES { SEEDS_FOR_LONG_SESSION } else { 1 };
        let seeds: Vec<Bits> = (0..count).map(|_| self.random_seed()).collect();
        let trials: Vec<Trial> = (seeds.into_par_iter())
            .map(|seed| self.simulate(plan, seed, &faults))
            .collect::<Result<_>>()?;
        let best = (trials.into_iter())
            .min_by_key(|trial| (trial.missed.len(), trial.useful_cycles))
            .expect("there is a seed");

        let useful_rounds = best.useful_cycles.div_ceil(rows).max(FEWEST_ROUNDS);
        plan.rounds = plan.rounds.min(useful_rounds as u32);
        plan.seed = best.seed;
        self.undetected = others;
        self.undetected.extend(best.missed.into_iter().map(|place| targets[place]));
        Ok(())
    }

    /// Random contents for the serial path. The first stage of each register is 1, because a PRPG
    /// that starts from 0 stays there.
    fn random_seed(&mut self) -> Bits {
        let first_stages = &self.hardware.first_stages;
        (0..self.hardware.test.length as usize)
            .map(|cell| first_stages.binary_search(&cell).is_ok() || self.random.below(2) == 1)
            .collect()
    }

    /// Runs one session alone from `seed`. A fault counts as detected once it changes a MISR.
    fn simulate(&self, plan: &SessionPlan, seed: Bits, faults: &[Fault]) -> Result<Trial> {
        let mut test = self.hardware.test.clone();
        test.plans = vec![plan.clone()];
        test.plans[0].seed = seed.clone();
        let session = Session::new("trial", test.phases(), Method::Sequence);

        let misrs = plan.registers.iter().filter(|register| register.analyses);
        let watched: Vec<NetId> = misrs.flat_map(|misr| &misr.stages).copied().collect();
        let run_start = (test.length + test.flush) as usize;
        let run = run_start..run_start + plan.cycles() as usize + 1;
        let coverage = watch_nets(self.design, &session, &watched, run, faults)?;

        let last_detection = coverage.first_detections().iter().flatten().max();
        let useful_cycles = last_detection.map_or(0, |&cycle| cycle as usize - run_start);
        Ok(Trial { seed, missed: coverage.missed(), useful_cycles })
    }
}

/// Whether a session is meant to detect the faults of this owner.
fn is_target(session: &TestSession, owner: Option<Owner>) -> bool {
    match owner {
        None => true,
        Some(Owner::Controllers) => session.tests_controllers(),
        Some(Owner::Module(output)) => {
            session.tests.iter().any(|test| test.module.output() == output)
        }
    }
}
