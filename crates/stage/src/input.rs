//! Reads a command's input, in whatever format it comes.

use std::ffi::OsString;
use std::io::{IsTerminal, Read};
use std::path::Path;

use bistro_formats::{ReadOptions, Source};
use bistro_ir::{CellKind, Design, Direction, Error, GateKind, Origin, Record, Result};
use serde_json::{Map, Value};

use crate::output::is_standard;

/// How to read a design.
#[derive(Clone, Debug, clap::Args)]
pub(crate) struct ReadArgs {
    /// The top module [default: the one that no other instantiates]
    #[arg(long, value_name = "NAME", help_heading = "Reading a design")]
    top: Option<String>,
    /// Take this undefined module as a black box
    #[arg(long, value_name = "MODULE", help_heading = "Reading a design")]
    black_box: Vec<String>,
}

impl ReadArgs {
    pub(crate) fn load(&self, path: Option<&Path>) -> Result<Design> {
        let mut design = self.load_unrecorded(path)?;
        if design.history.is_empty() {
            design.history.push(Record::new("read", &(), &describe(&design)));
        }
        Ok(design)
    }

    pub(crate) fn load_unrecorded(&self, path: Option<&Path>) -> Result<Design> {
        let source = match path.filter(|path| !is_standard(path)) {
            Some(path) => Source::open(path)?,
            None => standard_input()?,
        };
        let mut options = ReadOptions::default();
        (options.top, options.black_boxes) = (self.top.clone(), self.black_box.clone());
        bistro_formats::read(&source, &options)
    }

    /// These arguments again, for another executable.
    pub(crate) fn to_arguments(&self) -> Vec<OsString> {
        let flag = |name: &str, value: &String| OsString::from(format!("--{name}={value}"));
        let top = self.top.iter().map(|top| flag("top", top));
        top.chain(self.black_box.iter().map(|name| flag("black-box", name))).collect()
    }
}

fn standard_input() -> Result<Source> {
    if std::io::stdin().is_terminal() {
        return Err(Error::usage("there is no input").remedy("name a file, or pipe a design in"));
    }
    let mut bytes = Vec::new();
    let read = std::io::stdin().read_to_end(&mut bytes);
    read.map_err(|error| Error::new(format!("cannot read standard input: {error}")))?;
    if bytes.is_empty() {
        // One line, since the stage that failed has said why.
        return Err(Error::new("no design came down the pipe"));
    }
    Source::new(None, bytes)
}

/// The figures that every stage reports before and after.
pub(crate) fn measure(design: &Design) -> [(&'static str, f64); 1] {
    let rounded = |value: f64| (value * 1e3).round() / 1e3;
    [("area", rounded(bistro_timing::area(design)))]
}

/// The statistics of `bistro read`. A clock that the format only implies is not an input.
pub(crate) fn describe(design: &Design) -> Map<String, Value> {
    let netlist = &design.netlist;
    let bits = |direction| {
        netlist
            .port_bits(direction)
            .filter(|(bit, _)| netlist[bit.port].origin != Origin::Implied)
            .count()
    };
    let is_assignment =
        |kind: &CellKind| matches!(kind, CellKind::Gate(gate) if gate.kind == GateKind::Wire);
    let counts = [
        ("inputs", bits(Direction::Input)),
        ("outputs", bits(Direction::Output)),
        ("inouts", bits(Direction::Inout)),
        ("flip_flops", design.flip_flops().count()),
        ("cells", netlist.cells().filter(|(_, cell)| !is_assignment(&cell.kind)).count()),
    ];
    let counts = counts.map(|(key, count)| (key.to_owned(), Value::from(count)));
    counts
        .into_iter()
        .chain(measure(design).map(|(key, value)| (key.to_owned(), value.into())))
        .collect()
}
