//! Chooses each session's seed and length, by simulating the faults of its own modules in the netlist.

use bistro_ir::data_path::{DataPath, Source};
use bistro_ir::plan::{Method, RegisterTest, Session, SessionPlan};
use bistro_ir::{Bits, Connectivity, Design, NetId, Result, Terminal};
use bistro_logic::Random;
use bistro_logic::data_path::controller_nets;
use bistro_sim::Fault;
use bistro_sim::sequential::watch_nets;
use cranelift_entity::SecondaryMap;
use rayon::prelude::*;

use super::ways::Node;

/// Even if it finds no new fault sooner. A controller may fill the table's gaps in another way, and
/// then other sessions no longer find this one's faults by chance.
const FEWEST_ROUNDS: usize = 32;
/// The seeds that are tried for a session that may be longer than this.
const SEEDS: usize = 2;
const LONG: usize = 2048;

/// The module whose gates drive each net. `Node::Start` stands for the controllers.
pub(super) fn owners(design: &Design, path: &DataPath) -> SecondaryMap<NetId, Option<Node>> {
    let (connectivity, mut owners) = (Connectivity::new(design), SecondaryMap::new());
    controller_nets(design, path).iter().for_each(|net| owners[net] = Some(Node::Start));
    let words = path
        .sinks()
        .map(|sink| (Node::Mux(sink), &path[sink].nets))
        .chain(path.unit_ids().map(|unit| (Node::Word(Source::Unit(unit)), &path[unit].nets)));
    let mut pending = Vec::from_iter(
        words.flat_map(|(node, nets)| nets.iter().flatten().map(move |&net| (node, net))),
    );
    pending.iter().for_each(|&(node, net)| owners[net] = Some(node));
    // A register's own faults go with its multiplexer.
    path.register_ids().for_each(|id| {
        path[id].nets.iter().for_each(|&net| {
            owners[net] = Some(Node::Mux(bistro_ir::data_path::Sink::Register(id)))
        })
    });
    path.lines.iter().filter_map(|line| line.net).for_each(|net| owners[net] = Some(Node::Start));
    while let Some((node, net)) = pending.pop() {
        let [Terminal::Pin(cell, _)] = *connectivity.drivers(net) else { continue };
        for input in design.netlist[cell]
            .inputs(&design.library)
            .filter(|&input| matches!(connectivity.drivers(input), [Terminal::Pin(..)]))
        {
            pending.extend(owners[input].is_none().then_some((node, input)));
            owners[input].get_or_insert(node);
        }
    }
    owners
}

pub(super) struct Chooser<'a> {
    pub(super) design: &'a Design,
    pub(super) test: &'a RegisterTest,
    pub(super) heads: &'a [usize],
    /// The faults that no session has yet found among its own, each with its module.
    pub(super) open: Vec<(Fault, Option<Node>)>,
    pub(super) random: Random,
}

impl Chooser<'_> {
    /// Gives the plan the seed that finds most faults of these modules within `limit` cycles, and soonest.
    pub(super) fn choose(
        &mut self,
        plan: &mut SessionPlan,
        modules: &[Node],
        limit: usize,
    ) -> Result<()> {
        let is_own =
            |fault: &(Fault, Option<Node>)| fault.1.is_none_or(|owner| modules.contains(&owner));
        let (own, others): (Vec<_>, Vec<_>) =
            std::mem::take(&mut self.open).into_iter().partition(is_own);
        let watched = Vec::from_iter(
            plan.registers
                .iter()
                .filter(|register| register.analyses)
                .flat_map(|register| &register.stages)
                .copied(),
        );
        let (faults, start, phases) = (
            Vec::from_iter(own.iter().map(|fault| fault.0)),
            (self.test.length + self.test.flush) as usize,
            plan.rows.len(),
        );
        plan.rounds = (limit / phases).max(1) as u32;
        // No generator may start from 0.
        let mut seed =
            |_| {
                Bits::from_iter((0..self.test.length as usize).map(|cell| {
                    self.heads.binary_search(&cell).is_ok() || self.random.below(2) == 1
                }))
            };
        let seeds = Vec::from_iter((0..if limit > LONG { SEEDS } else { 1 }).map(&mut seed));
        let attempt = |seed: Bits| {
            let mut test = self.test.clone();
            test.plans = vec![plan.clone()];
            test.plans[0].seed = seed.clone();
            let session = Session::new("trial", test.phases(), Method::Sequence);
            let seen = watch_nets(
                self.design,
                &session,
                &watched,
                start..start + plan.cycles() as usize + 1,
                &faults,
            )?;
            Ok((
                seen.missed(),
                seen.first_detections()
                    .iter()
                    .flatten()
                    .max()
                    .map_or(0, |&last| last as usize - start),
                seed,
            ))
        };
        let tried = seeds.into_par_iter().map(attempt).collect::<Result<Vec<_>>>()?;
        let (missed, cycles, seed) = tried
            .into_iter()
            .min_by_key(|found| (found.0.len(), found.1))
            .expect("there is a seed");
        (plan.rounds, plan.seed) =
            (plan.rounds.min(cycles.div_ceil(phases).max(FEWEST_ROUNDS) as u32), seed);
        self.open = others.into_iter().chain(missed.into_iter().map(|place| own[place])).collect();
        Ok(())
    }
}
