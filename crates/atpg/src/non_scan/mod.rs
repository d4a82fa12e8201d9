//! A test of a data path through its ports, with no scan, after Flottes, Hammad and Rouzeyre.
//!
//! As in their figure 2, the tester sets the control lines and sees the statuses. They leave the
//! controller to another method. We test it by a second sequence, of normal use on random inputs.

mod moves;
mod recording;

use bistro_ir::data_path::{Bit, DataPath, LineId, Source};
use bistro_ir::plan::Line;
use bistro_ir::{Builder, Design, Error, Result, Role};
use bistro_logic::Random;
use bistro_logic::data_path::{Splicer, controller_nets};
use bistro_sim::command::Outcome;
use bistro_sim::sequential::simulate_session;
use bistro_sim::{Capture, Instructions, Model, percentage};
use serde::Serialize;

use self::recording::Tester;
use crate::{Options, Tests};

/// The cycles of normal use for each state, and at most. Reset comes this many times.
const CYCLES: usize = 64;
const MOST_CYCLES: usize = 4096;
const RESETS: usize = 8;

/// What the sequence along the test paths achieves by itself.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PathStats {
    /// Its cycles.
    pub path_cycles: u64,
    /// Its fault coverage of the data path.
    pub path_coverage: f64,
    /// The cycles of both sequences.
    pub cycles: u64,
}

/// The test's own inputs.
struct Access {
    mode: Line,
    lines: Vec<(LineId, Line)>,
}

pub(crate) fn generate(design: &mut Design, options: &Options) -> Result<Tests> {
    let splicer = Splicer::new(design)?;
    let Some(path) = design.data_path.clone().filter(|_| design.plan == Default::default()) else {
        return Err(Error::new("the design has test hardware already")
            .remedy("run this straight after `bistro hls`"));
    };
    let access = add_access(design, &path, &splicer);
    bistro_logic::map_to_library(design)?;
    let random = &mut Random::new(options.seed);
    let moves = moves::moves(&path, &design.netlist, options, random)?;

    let mut tester = Tester::new(design, &path, &access);
    moves.iter().for_each(|step| tester.cycle(Some(step), true, random));
    let paths = tester.finish("test paths");
    let cycles = (CYCLES
        * path.controllers.iter().map(|controller| controller.states.len()).sum::<usize>())
    .min(MOST_CYCLES);
    (0..cycles).for_each(|cycle| tester.cycle(None, cycle % (cycles / RESETS) < 2, random));
    let (normal, vectors) = (tester.finish("normal use"), tester.vectors);
    design.add_self_test(vec![paths, normal]);

    let (capture, controller) = (Capture::new(design)?, controller_nets(design, &path));
    let grade = |session: usize| {
        simulate_session(
            design,
            &design.plan.sessions[session],
            capture.faults(),
            Instructions::Auto,
        )
        .map(|found| found.seen)
    };
    let (first, second) = (grade(0)?, grade(1)?);
    let own = Vec::from_iter(
        capture
            .faults()
            .iter()
            .zip(first.first_detections())
            .filter(|pair| !controller.contains(pair.0.first_net(design))),
    );
    let path_coverage = percentage(own.iter().filter(|pair| pair.1.is_some()).count(), own.len());
    let stats = PathStats {
        path_cycles: moves.len() as u64,
        path_coverage,
        cycles: (moves.len() + cycles) as u64,
    };
    let coverage = first.then(&second);
    let verdicts = capture.circuit().classify(&coverage, options.effort);
    Ok(Tests {
        vectors,
        outcome: Outcome::new(Model::Stuck, capture.faults(), coverage, Some(verdicts)),
        paths: Some(stats),
    })
}

fn add_access(design: &mut Design, path: &DataPath, splicer: &Splicer) -> Access {
    design.plan.clock = Some(path.clock.into());
    let builder = &mut Builder::new(design, Role::Bist, "control");
    let (mode, mut lines) = (builder.input("test_mode"), Vec::new());
    for id in path
        .sinks()
        .flat_map(|sink| &path[sink].selects)
        .chain(path.units.iter().flat_map(|unit| &unit.selects))
        .copied()
    {
        let line = builder.input(&path[id].name);
        path[id].net.iter().for_each(|&net| {
            splicer.splice(builder, net, |builder, normal| builder.mux(mode.net, normal, line.net))
        });
        lines.push((id, line));
    }
    for status in path.controllers.iter().flat_map(|controller| &controller.statuses) {
        if let Bit::Of { source: source @ (Source::Unit(_) | Source::Register(_)), index, .. } =
            *status
        {
            path.net(source, index.into(), &builder.design().netlist)
                .into_iter()
                .for_each(|net| _ = builder.output("status", net));
        }
    }
    Access { mode, lines }
}
