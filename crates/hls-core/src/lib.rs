//! High-level synthesis for test: from behavioural VHDL or a data flow graph to a data path, its
//! controller and their gates.
//!
//! The flow is that of Avra's Odin (*Synthesis Techniques for Built-In Self-Testable Designs*, chapters
//! 3, 5 and 6). The `non-scan` binder is Flottes, Hammad and Rouzeyre's (*Improving Testability of
//! Non-Scan Designs during Behavioral Synthesis*).

mod assemble;
mod bind;
mod by_hand;
mod components;
mod cost;
mod dot;
mod gates;
mod graph;
mod interconnect;
mod limits;
mod names;
mod options;
mod price;
mod report;
mod schedule;
mod vhdl;

use bistro_formats::Source;
use bistro_ir::{Design, Error, Result};
use bistro_logic::fsm::Encoding;

pub use options::{Binder, Inputs, Interconnect, Options};
pub use report::Stats;

use self::graph::{Behaviour, Graph};

/// Synthesises a description into generic gates, and keeps their data path in the design.
pub fn synthesise(source: &Source, options: &Options) -> Result<(Design, Stats)> {
    let in_file = |error: Error| error.in_file(source.name());
    limits::BYTES.check(source.bytes().len()).map_err(in_file)?;
    source.require_content()?;
    let text = source.text().ok().filter(|_| !bistro_ir::is_ir(source.bytes()));
    let text = text.ok_or_else(|| {
        in_file(
            Error::new("this is not behaviour")
                .remedy("give VHDL or DOT as text; a netlist goes to `bistro read`"),
        )
    })?;
    let library = components::library(options)?;
    let (mut assembly, bindings) = match by_hand::is_data_path(&text) {
        true => {
            (by_hand::read(&text, &source.design_name(), options).map_err(in_file)?, Vec::new())
        }
        false => {
            let behaviour = read(&text, &source.design_name(), options).map_err(in_file)?;
            let price =
                |bound: &bind::Bound, binder| price::price(&behaviour, &library, bound, binder);
            let price = (behaviour.processes.len() == 1).then_some(&price as bind::Price);
            let bound = |graph| {
                Ok(bind::bind(
                    graph,
                    &schedule::schedule(graph, &library, options)?,
                    price,
                    options,
                ))
            };
            let bindings = behaviour
                .processes
                .iter()
                .map(bound)
                .collect::<Result<Vec<_>>>()
                .map_err(in_file)?;
            (
                assemble::assemble(
                    &behaviour,
                    &bindings,
                    &library,
                    options.bind == Binder::NonScan,
                ),
                bindings,
            )
        }
    };
    let guarantees =
        options.bind == Binder::NonScan && options.interconnect == Interconnect::Guarantee;
    let added = if guarantees { interconnect::guarantee(&mut assembly) } else { 0 };
    let stats = Stats {
        test_connections: added,
        ..Stats::of(&assembly, &bindings, &library, options.bind == Binder::NonScan)
    };
    let style = gates::Style {
        encoding: Encoding::MultiLevel,
        seed: options.seed,
        is_orthogonal: options.bind == Binder::Orthogonal,
    };
    Ok((gates::build(assembly, style), stats))
}

fn read(text: &str, name: &str, options: &Options) -> Result<Behaviour> {
    let mut behaviour =
        if dot::is_dot(text) { dot::read(text, name, options) } else { vhdl::read(text, options) }?;
    behaviour.processes.iter_mut().for_each(Graph::number_unnamed);
    Ok(behaviour)
}
