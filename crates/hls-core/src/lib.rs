//! High-level synthesis for test: from behavioural VHDL or a data flow graph to a data path, its
//! controller and their gates.
//!
//! The flow is that of Avra's Odin (*Synthesis Techniques for Built-In Self-Testable Designs*, chapters
//! 3, 5 and 6). The `non-scan` binder is Flottes, Hammad and Rouzeyre's (*Improving Testability of
//! Non-Scan Designs during Behavioral Synthesis*).

mod assemble;
mod bind;
mod components;
mod cost;
mod dot;
mod gates;
mod graph;
mod interconnect;
mod limits;
mod names;
mod options;
mod report;
mod schedule;
mod vhdl;

use bistro_formats::Source;
use bistro_ir::{Design, Error, Result};

pub use options::{Binder, Inputs, Interconnect, Options};
pub use report::Stats;

use self::assemble::Assembly;
use self::graph::Behaviour;

/// Synthesises a description into generic gates, and keeps their data path in the design.
pub fn synthesise(source: &Source, options: &Options) -> Result<(Design, Stats)> {
    let library =
        components::library(options.components.as_deref().map(Source::open).transpose()?.as_ref())?;
    if let Some((name, _)) = options
        .units
        .iter()
        .find(|limit| !library.iter().any(|component| component.name == limit.0))
    {
        let names = Vec::from_iter(library.iter().map(|component| component.name.as_str()));
        return Err(Error::usage(format!("there is no component `{name}`"))
            .remedy(format!("name one of {}", names.join(", "))));
    }
    let in_file = |error: Error| error.in_file(source.name());
    let behaviour = read(source, options).map_err(in_file)?;
    let schedules = behaviour
        .processes
        .iter()
        .map(|graph| schedule::schedule(graph, &library, options))
        .collect::<Result<Vec<_>>>()
        .map_err(in_file)?;
    let bindings = Vec::from_iter(
        behaviour
            .processes
            .iter()
            .zip(&schedules)
            .map(|(graph, schedule)| bind::bind(graph, schedule, options)),
    );

    let is_non_scan = options.bind == Binder::NonScan;
    let mut assembly = assemble::assemble(&behaviour, &bindings, &library, is_non_scan);
    let added = if is_non_scan && options.interconnect == Interconnect::Guarantee {
        interconnect::guarantee(&mut assembly)
    } else {
        0
    };
    let Assembly { mut design, path, names, .. } = assembly;

    let mut stats = Stats::of(&path, &design.netlist, is_non_scan);
    stats.test_connections = added;
    for bound in &bindings {
        let schedule = &bound.graph.schedule;
        (stats.steps, stats.operations) =
            (stats.steps.max(schedule.longest_block()), stats.operations + schedule.tasks.len());
        for unit in std::collections::BTreeSet::from_iter(
            bound.choices.units.iter().map(|unit| unit.0.as_u32() as usize),
        ) {
            *stats.units.entry(library[schedule.units[unit]].name.clone()).or_default() += 1;
        }
        is_non_scan.then(|| stats.variables.get_or_insert_default().add(&bound.graph));
    }
    gates::build(&mut design, path, names, options.seed);
    Ok((design, stats))
}

fn read(source: &Source, options: &Options) -> Result<Behaviour> {
    limits::BYTES.check(source.bytes().len())?;
    let text = source.text().ok().filter(|_| !bistro_ir::is_ir(source.bytes()));
    let text = text.ok_or_else(|| {
        Error::new("this is not behaviour")
            .remedy("give VHDL or DOT as text; a netlist goes to `bistro read`")
    })?;
    let mut behaviour = match dot::is_dot(&text) {
        true => dot::read(&text, &source.design_name(), options),
        false => vhdl::read(&text, options),
    }?;
    for graph in &mut behaviour.processes {
        let values = graph
            .blocks
            .values()
            .flat_map(|block| block.parameters.iter().chain(&block.operations));
        let unnamed =
            Vec::from_iter(values.copied().filter(|&node| graph.nodes[node].name.is_empty()));
        (1..).zip(unnamed).for_each(|(number, node)| graph.nodes[node].name = format!("#{number}"));
    }
    Ok(behaviour)
}
