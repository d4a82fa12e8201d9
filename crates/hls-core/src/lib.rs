//! High-level synthesis for test: from behavioural VHDL or a data flow graph to a data path, its
//! controller and their gates.
//!
//! How variables share registers decides how hard a data path is to test. So this crate offers
//! [binders](Binder) that aim at a kind of test, and it keeps the registers, the functional units
//! and the controller in the design for the stages that add the test hardware.
//!
//! The flow is that of Avra's tool Odin (*Synthesis Techniques for Built-In Self-Testable Designs*,
//! chapters 3, 5 and 6):
//!
//! 1. A front end (`vhdl` or `dot`) reads the source into a control and data flow graph (`graph`).
//! 2. Scheduling (`schedule`) gives each operation its control step.
//! 3. Binding (`bind`) gives each value a register, and each operation a functional unit.
//! 4. Assembly (`assemble`) derives the multiplexers and the controller's state table.
//! 5. All of it is built from generic gates (`gates`).
//!
//! A data path that the user has scheduled and bound (`by_hand`) skips the first four steps. The
//! `non-scan` binder is that of Flottes, Hammad and Rouzeyre (*Improving Testability of Non-Scan
//! Designs during Behavioral Synthesis*).

mod area;
mod assemble;
mod assembly;
mod bind;
mod by_hand;
mod components;
mod cost;
mod dot;
mod gates;
mod graph;
mod limits;
mod names;
mod options;
mod report;
mod schedule;
mod sources;
mod test_connections;
mod text;
mod vhdl;

use bistro_formats::Source;
use bistro_ir::{Design, Result};
use bistro_logic::fsm::Encoding;

pub use options::{Binder, Inputs, Interconnect, Options};
pub use report::Stats;

use self::assemble::Holding;
use self::assembly::Assembly;
use self::bind::{BoundProcess, MeasureArea};
use self::components::Component;
use self::gates::ControllerStyle;
use self::graph::Behaviour;
use self::sources::JoinedSources;

/// Synthesises a description into generic gates, and keeps their data path in the design.
///
/// The source is behavioural VHDL, a data flow graph in DOT, or a data path in TOML. Its text tells
/// which, whatever the file is called.
///
/// ```
/// use bistro_formats::Source;
/// use bistro_hls_core::{Binder, Options, synthesise};
///
/// let graph = "digraph mac { product [label=mul]; sum [label=add]; product -> sum }";
/// let mut options = Options::default();
/// options.bind = Binder::Ralloc;
/// options.width = Some(4);
///
/// let (design, stats) = synthesise(&Source::new(None, graph.into())?, &options)?;
/// assert_eq!((stats.steps, stats.units["mul"], stats.units["add"]), (2, 1, 1));
/// assert!(design.data_path.is_some());
/// # Ok::<(), bistro_ir::Error>(())
/// ```
///
/// # Errors
///
/// Fails if the source is wrong, uses VHDL outside the subset, or is past a limit of size. Also
/// fails if no schedule is found within [`Options::steps`] and [`Options::units`].
pub fn synthesise(source: &Source, options: &Options) -> Result<(Design, Stats)> {
    synthesise_with_sources(source, &[], options)
}

/// Like [`synthesise`], for VHDL whose packages, entity or architecture are in `further` files.
/// Those are read first, in their order.
pub fn synthesise_with_sources(
    source: &Source,
    further: &[Source],
    options: &Options,
) -> Result<(Design, Stats)> {
    let sources = JoinedSources::new(source, further)?;
    let library = components::library(options)?;
    let (mut assembly, processes) =
        data_path(&sources.text, &source.design_name(), &library, options)
            .map_err(|error| error.relocate(|line| sources.locate(line)).in_file(source.name()))?;

    let mut test_connections = 0;
    if options.bind == Binder::NonScan && options.interconnect == Interconnect::Guarantee {
        test_connections = test_connections::add_test_connections(&mut assembly);
    }
    let stats =
        Stats { test_connections, ..Stats::new(&assembly, &processes, &library, options.bind) };

    let style = ControllerStyle {
        encoding: Encoding::MultiLevel,
        seed: options.seed,
        is_orthogonal: options.bind == Binder::Orthogonal,
    };
    Ok((gates::build(assembly, style), stats))
}

/// Makes the data path of a description, and returns it with the processes that were bound for it.
///
/// `name` names the design if the text does not.
fn data_path(
    text: &str,
    name: &str,
    library: &[Component],
    options: &Options,
) -> Result<(Assembly, Vec<BoundProcess>)> {
    if by_hand::is_data_path(text) {
        return Ok((by_hand::read(text, name, options)?, Vec::new()));
    }

    let mut behaviour = if dot::is_dot(text) {
        dot::read(text, name, options)?
    } else {
        vhdl::read(text, options)?
    };
    for process in &mut behaviour.processes {
        process.number_unnamed();
    }

    let processes = schedule_and_bind(&behaviour, library, options)?;
    let holding = match options.bind {
        Binder::NonScan => Holding::Everywhere,
        _ => Holding::WhereNeeded,
    };
    Ok((assemble::assemble(&behaviour, &processes, library, holding), processes))
}

fn schedule_and_bind(
    behaviour: &Behaviour,
    library: &[Component],
    options: &Options,
) -> Result<Vec<BoundProcess>> {
    // A process can be built as gates to measure it only if it is the whole design.
    let measure_area: MeasureArea =
        &|bound, binder| area::area_with_test_logic(behaviour, library, bound, binder);
    let measure_area = (behaviour.processes.len() == 1).then_some(measure_area);

    let mut processes = Vec::new();
    for graph in &behaviour.processes {
        let schedule = schedule::schedule(graph, library, options)?;
        processes.push(bind::bind(graph, &schedule, measure_area, options));
    }
    Ok(processes)
}
