//! Self-test of a data path, one pattern in every cycle.
//!
//! - `parallel` makes registers into generators, analysers, BILBOs and CBILBOs, as in section 2.1 of Avra,
//!   and reaches the rest along I-paths, as in section 1.2 of Mukherjee.
//! - `single-control` keeps generators and analysers at the ports, and adds thru functions and test
//!   multiplexers, as in Masuzawa et al., *Single-Control Testability of RTL Data Paths for BIST*.
//!
//! Both are one search on a digraph whose arcs cost hardware. The inputs share two generators, and the
//! outputs one analyser. Where Masuzawa would put a test multiplexer before that, we add the word into it,
//! which needs no control line.

mod embed;
mod flow;
mod flush;
mod hardware;
mod lengths;
mod modules;
mod sessions;
mod table;
mod ways;

use bistro_ir::plan::{Method, ModulePaths, Session, SessionPlan, ShiftRegister};
use bistro_ir::{Design, Error, Result};
use bistro_logic::data_path::Splicer;
use bistro_logic::{Random, map_to_library};
use bistro_sim::data_path::{Shares, capture, grade};
use bistro_sim::sequential::record_outputs;
use serde::Serialize;

use self::sessions::Group;
use self::table::Switch;
use self::ways::{Choice, Node, Part, Resource, Ways};
use crate::{Options, Stats};

/// The most cycles for the functional controllers.
const CONTROLLER_LIMIT: usize = 4096;
/// In a design of more cells than this, a session has at most so many cycles unless the user allows more.
const LARGE: (usize, usize) = (20_000, 1024);

/// What a data path's self-test is made of, and what it achieves in each part.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DataPathStats {
    /// The coverage of the data path, and of the controllers.
    #[serde(flatten)]
    pub shares: Shares,
    /// The tests of units and multiplexers.
    pub modules: usize,
    /// The registers that only generate.
    pub generator_only: usize,
    /// Those that only analyse.
    pub signature_only: usize,
    /// The thru functions.
    pub thru_functions: usize,
    /// The test multiplexers, and the words that are added into the analyser in their stead.
    pub test_multiplexers: usize,
    /// The control points of units that resist random patterns.
    pub control_points: usize,
    /// The columns of the control table.
    pub control_lines: usize,
}

pub(crate) fn insert(design: &mut Design, options: &Options) -> Result<Stats> {
    let splicer = Splicer::new(design)?;
    if options.double_capture || options.reseed || options.lfsr_width.is_some() {
        return Err(Error::usage(
            "--double-capture, --reseed and --lfsr-width are not for this architecture",
        )
        .remedy("leave them out"));
    }
    let Some(path) = design.data_path.clone().filter(|_| design.plan == Default::default()) else {
        return Err(Error::new("the design has test hardware already")
            .remedy("run this straight after `bistro hls`"));
    };
    let (netlist, owners) = (design.netlist.clone(), lengths::owners(design, &path));
    let ways = Ways::new(&path, &netlist, options.architecture);
    let (mut parts, tests) = sessions::choose_hardware(&ways, options.seed);
    let modules = tests.len();
    let mut groups = sessions::gather(&ways, &parts, tests, options.one_at_a_time);
    groups.push(Group::default());
    let flush = flush::flush(&path, &mut parts);
    let switches = table::switches(&path, &parts, &groups);
    let hardware::Built { mut test, always, heads, points } =
        hardware::build(design, &splicer, &ways, &parts, &switches, &flush);
    map_to_library(design)?;

    let open = capture(design, &test)?
        .faults()
        .iter()
        .map(|fault| (*fault, owners[fault.first_net(design)]))
        .collect();
    let (mut chooser, mut plans) = (
        lengths::Chooser {
            design,
            test: &test,
            heads: &heads,
            open,
            random: Random::new(options.seed),
        },
        Vec::new(),
    );
    let longest = if netlist.cells().count() > LARGE.0 { LARGE.1 } else { usize::MAX };
    for group in &groups {
        let (mut plan, limit) = (
            plan(&ways, group, &switches, &always),
            group.tests.iter().map(|test| sessions::limit(&ways, test)).max(),
        );
        let modules = if group.tests.is_empty() { vec![Node::Start] } else { group.outputs() };
        chooser.choose(
            &mut plan,
            &modules,
            options
                .patterns
                .map_or(limit.unwrap_or(CONTROLLER_LIMIT).min(longest), |most| most as usize),
        )?;
        tracing::debug!("session {} has {} cycles", plans.len() + 1, plan.cycles());
        plans.push(plan);
        tracing::trace!(target: "progress", task = "choosing seeds", done = plans.len(), total = groups.len());
    }
    test.plans = plans;
    let patterns = test.plans.iter().map(SessionPlan::cycles).sum::<u64>() as usize;
    let mut session = Session::new("data path", test.phases(), Method::Registers(Box::new(test)));
    record_outputs(design, &mut session)?;
    let bistro_sim::data_path::Grade { coverage, proof, shares, hardest, .. } =
        grade(design, &session)?;
    let signature = session
        .phases
        .iter()
        .flat_map(|phase| &phase.observe)
        .next()
        .map(|stream| stream.bits.to_hex())
        .unwrap_or_default();
    design.add_self_test(vec![session]);

    let count = |is: fn(&Part) -> bool| parts.iter().filter(|part| is(part)).count();
    let kinds = |wanted: [bool; 2]| {
        let is_plain = |&id: &_| !parts.contains(&Part::Shadow(id));
        path.register_ids()
            .filter(is_plain)
            .filter(|&id| {
                [Part::Generating(id), Part::Analysing(id)].map(|part| parts.contains(&part))
                    == wanted
            })
            .count()
    };
    let own = DataPathStats {
        shares,
        modules,
        generator_only: kinds([true, false]),
        signature_only: kinds([false, true]),
        thru_functions: count(|part| matches!(part, Part::Thru(..))),
        test_multiplexers: count(|part| matches!(part, Part::Injector(..) | Part::Tap(_))),
        control_points: points,
        control_lines: switches.len(),
    };
    Ok(Stats {
        faults: coverage.faults(),
        detected: coverage.detected(),
        fault_coverage: coverage.fault_coverage(),
        proof: Some(proof),
        data_path: Some(own),
        patterns,
        sessions: groups.len(),
        bilbo: kinds([true; 2]),
        cbilbo: count(|part| matches!(part, Part::Shadow(_))),
        signature,
        coverage_curve: coverage.curve(),
        hardest_faults: hardest,
        ..Stats::default()
    })
}

/// All of a session but its seed and its length.
fn plan(ways: &Ways, group: &Group, switches: &[Switch], always: &[ShiftRegister]) -> SessionPlan {
    let mut plan = SessionPlan::default();
    plan.rows = (0..group.phases())
        .map(|phase| switches.iter().map(|switch| switch.level(ways, group, phase)).collect())
        .collect();
    plan.registers = always.to_vec();
    for (resource, choices) in &group.setting {
        let (Resource::Register(id), Choice::Generate | Choice::Analyse) = (*resource, choices[0])
        else {
            continue;
        };
        let stages = match group.setting.get(&Resource::Entry(id)).map(|entry| entry[0]) {
            Some(Choice::Before(other)) => {
                [&ways.path[id].nets[..], &ways.path[other].nets].concat()
            }
            Some(_) => continue,
            None => ways.path[id].nets.clone(),
        };
        plan.registers.push(hardware::shift_register(stages, choices[0] == Choice::Analyse));
    }
    let names = |nodes: &Vec<Node>| nodes.iter().filter_map(|&node| ways.name(node)).collect();
    for test in &group.tests {
        let mut paths = ModulePaths::default();
        (paths.name, paths.control, paths.observation) = (
            ways.name(test.module.output()).unwrap_or_default(),
            test.control.iter().map(names).collect(),
            names(&test.observation),
        );
        plan.modules.push(paths);
    }
    plan
}
