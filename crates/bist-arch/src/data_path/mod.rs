//! The self-test of a data path, which applies one pattern in every cycle.
//!
//! There are two architectures:
//!
//! - `parallel` turns registers into PRPGs, MISRs, BILBOs and CBILBOs, as in section 2.1 of Avra,
//!   *Synthesis Techniques for Built-In Self-Testable Designs*. It reaches the other registers
//!   along I-paths, as in section 1.2 of Mukherjee's thesis on test controllers.
//! - `single-control` has PRPGs and a MISR only at the ports, and adds thru functions and test
//!   multiplexers, as in Masuzawa et al., *Single-Control Testability of RTL Data Paths for BIST*.
//!
//! Both are one search on one graph, whose edges differ with the architecture:
//!
//! 1. [`graph`] lists each hop that a word can make, with the test hardware that the hop needs.
//! 2. [`modules`] lists the tests of the functional units and the multiplexers.
//! 3. [`selection`] chooses the hardware, by letting [`embed`] find the I-paths of each test.
//! 4. [`sessions`] puts tests that do not conflict into one session.
//! 5. [`flush`] and [`control_table`] decide the levels of the control lines, and [`hardware`]
//!    builds the gates.
//! 6. [`seeds`] chooses the seed and the length of each session by fault simulation.
//!
//! In both architectures the inputs share two PRPGs, and the outputs share one MISR. Where Masuzawa
//! et al. put a test multiplexer in front of that MISR, Bistro wires the word into the MISR's XOR
//! network, which needs no control line.

mod checks;
mod control_table;
mod describe;
mod disjoint_paths;
mod element;
mod embed;
mod flush;
mod graph;
mod hardware;
mod modules;
mod node;
mod seeds;
mod selection;
mod sessions;
mod setting;

use bistro_ir::data_path::DataPath;
use bistro_ir::plan::{Method, Session, SessionPlan};
use bistro_ir::{Design, Result};
use bistro_logic::data_path::Splicer;
use bistro_logic::map_to_library;
use bistro_sim::data_path::grade;
use bistro_sim::sequential::record_outputs;

use self::element::{Element, Elements};
use self::graph::Graph;
use self::seeds::SeedChooser;
use self::sessions::TestSession;
use crate::options::Options;
use crate::stats::{DataPathStats, Stats};

/// A design of more cells than this is slow to simulate, so its sessions are kept short.
const LARGE_DESIGN_CELLS: usize = 20_000;
/// The most cycles of a session in a large design, unless the user allows more.
const LARGE_DESIGN_CYCLES: usize = 1024;

/// Adds the self-test of a data path, and grades it.
pub(crate) fn insert(design: &mut Design, options: &Options) -> Result<Stats> {
    let splicer = Splicer::new(design)?;
    let path = design.data_path.clone().expect("a design with a splicer has a data path");
    checks::require_ready(design, &path, options)?;
    let original = design.netlist.clone();
    let owners = seeds::owners(design, &path);

    // Choose the hardware and the sessions. The last session tests the functional controllers.
    let graph = Graph::new(&path, &original, options.architecture);
    let selection::Selection { mut elements, tests } = selection::select(&graph, options.seed);
    let modules = tests.len();
    let mut sessions = sessions::schedule(&graph, &elements, tests, options.one_at_a_time);
    sessions.push(TestSession::default());
    let flush = flush::plan_flush(&path, &mut elements);
    let columns = control_table::columns(&path, &elements, &sessions);

    let built = hardware::build(design, &splicer, &graph, &elements, &columns, &flush);
    map_to_library(design)?;

    // Choose the seed and the length of each session.
    let is_large = original.cells().count() > LARGE_DESIGN_CELLS;
    let mut chooser = SeedChooser::new(design, &built, &owners, options.seed)?;
    let mut plans = Vec::new();
    for session in &sessions {
        let most_cycles = match options.patterns {
            Some(patterns) => patterns as usize,
            None if is_large => session.most_cycles(&path).min(LARGE_DESIGN_CYCLES),
            None => session.most_cycles(&path),
        };
        let mut plan = describe::session_plan(&graph, session, &columns, &built.added_registers);
        chooser.choose(&mut plan, session, most_cycles)?;
        tracing::debug!("session {} has {} cycles", plans.len() + 1, plan.cycles());
        plans.push(plan);

        let done = plans.len();
        tracing::trace!(target: "progress", task = "choosing seeds", done, total = sessions.len());
    }

    // Record the signatures, and grade the whole test.
    let patterns = plans.iter().map(SessionPlan::cycles).sum::<u64>() as usize;
    let mut test = built.test;
    test.plans = plans;
    let mut whole = Session::new("data path", test.phases(), Method::Registers(Box::new(test)));
    record_outputs(design, &mut whole)?;
    let graded = grade(design, &whole)?;
    let first_signature = whole.phases.iter().flat_map(|phase| &phase.observe).next();
    let signature = first_signature.map(|stream| stream.bits.to_hex()).unwrap_or_default();
    design.add_self_test(vec![whole]);

    let counts = HardwareCounts::of(&path, &elements);
    let data_path = DataPathStats {
        shares: graded.shares,
        modules,
        generator_only: counts.prpgs,
        signature_only: counts.misrs,
        thru_functions: counts.thru_functions,
        test_multiplexers: counts.test_multiplexers,
        control_points: built.control_points,
        control_lines: columns.len(),
    };
    Ok(Stats {
        proof: Some(graded.proof),
        possibly_detected: Some(graded.possibly_detected),
        data_path: Some(data_path),
        patterns,
        sessions: sessions.len(),
        bilbo: counts.bilbos,
        cbilbo: counts.cbilbos,
        signature,
        hardest_faults: graded.hardest,
        ..Stats::of_coverage(&graded.coverage)
    })
}

/// How much test hardware of each kind a data path has. Each register counts under one kind at
/// most.
#[derive(Default)]
struct HardwareCounts {
    prpgs: usize,
    misrs: usize,
    bilbos: usize,
    cbilbos: usize,
    thru_functions: usize,
    test_multiplexers: usize,
}

impl HardwareCounts {
    fn of(path: &DataPath, elements: &Elements) -> Self {
        let mut counts = Self::default();
        for register in path.register_ids() {
            let is_prpg = elements.contains(&Element::PrpgMode(register));
            let is_misr = elements.contains(&Element::MisrMode(register));
            if elements.contains(&Element::SecondRank(register)) {
                counts.cbilbos += 1;
            } else if is_prpg && is_misr {
                counts.bilbos += 1;
            } else if is_prpg {
                counts.prpgs += 1;
            } else if is_misr {
                counts.misrs += 1;
            }
        }
        for element in elements {
            match element {
                Element::Thru(..) => counts.thru_functions += 1,
                Element::TestMux(..) | Element::Observer(_) => counts.test_multiplexers += 1,
                _ => {}
            }
        }
        counts
    }
}
