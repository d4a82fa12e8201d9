//! A design's data path for people: register-level Verilog and VHDL, drawings, and its controller's table.
//! These show what synthesis made, without any test hardware that was added since.

mod drawings;
mod verilog;
mod vhdl;

use std::ops::Range;

use bistro_ir::data_path::{Bit, Controller, DataPath, Sink, Source};
use bistro_ir::{Design, Direction, Error, Netlist, Origin, Port, Result};
use bistro_logic::encode::Codes;
use rustc_hash::{FxHashMap, FxHashSet};

pub use drawings::{draw_data_path, draw_schedule};
pub use verilog::write_rtl_verilog;
pub use vhdl::{is_vhdl_keyword, write_rtl_vhdl};

fn data_path(design: &Design) -> Result<&DataPath> {
    let path = design.data_path.as_ref().ok_or_else(|| {
        Error::new("the design has no data path")
            .remedy("make it with `bistro hls`, or write it as gates")
    })?;
    if design.plan != Default::default() {
        tracing::warn!("this format shows the data path without its test hardware");
    }
    Ok(path)
}

/// The table of a design's one controller, in KISS2.
pub fn write_controller(design: &Design) -> Result<String> {
    let path = data_path(design)?;
    match &path.controllers[..] {
        [controller] => Ok(crate::write_kiss2(
            &bistro_logic::data_path::machine(path, controller),
            &Codes::in_order(1),
        )),
        all => Err(Error::new(format!(
            "the design has {} controllers, and KISS2 holds one",
            all.len()
        ))
        .remedy("synthesise one process at a time")),
    }
}

/// A run of bits that a language writes as one term.
enum Piece {
    /// Most significant first.
    Constant(String),
    /// Adjacent bits, and whether they are inverted.
    Slice(Source, Range<usize>, bool),
}

/// The most significant first.
fn pieces(bits: &[Bit<Source>]) -> Vec<Piece> {
    let mut pieces = Vec::new();
    for &bit in bits.iter().rev() {
        match (pieces.last_mut(), bit) {
            (Some(Piece::Constant(digits)), Bit::Constant(high)) => {
                digits.push(if high { '1' } else { '0' })
            }
            (_, Bit::Constant(high)) => pieces.push(Piece::Constant(u8::from(high).to_string())),
            (Some(Piece::Slice(own, range, turned)), Bit::Of { source, index, inverted })
                if (*own, range.start, *turned) == (source, usize::from(index) + 1, inverted) =>
            {
                range.start -= 1
            }
            (_, Bit::Of { source, index, inverted }) => {
                pieces.push(Piece::Slice(source, index.into()..usize::from(index) + 1, inverted))
            }
        }
    }
    pieces
}

/// What both languages need to know.
struct View<'a> {
    netlist: &'a Netlist,
    path: &'a DataPath,
    /// A name for each operand that nothing else has.
    operands: FxHashMap<Sink, String>,
}

impl<'a> View<'a> {
    fn new(design: &'a Design) -> Result<Self> {
        let (netlist, path) = (&design.netlist, data_path(design)?);
        let taken = FxHashSet::from_iter(netlist.ports().map(|port| port.1.name.to_lowercase()));
        let free = |name: String| {
            std::iter::successors(Some(name), |name| Some(format!("{name}x")))
                .find(|name| !taken.contains(&name.to_lowercase()))
        };
        Ok(Self {
            netlist,
            path,
            operands: path
                .sinks()
                .filter_map(|sink| Some((sink, free(path.sink_name(sink))?)))
                .collect(),
        })
    }

    fn ports(&self) -> impl Iterator<Item = (&'a Port, bool)> {
        self.netlist
            .ports()
            .filter(|port| port.1.origin != Origin::Test)
            .map(|(_, port)| (port, port.direction == Direction::Input))
    }

    /// The index that a bit has in its source's declaration, unless that is a single bit.
    fn index(&self, source: Source, bit: usize) -> Option<i32> {
        match source {
            Source::Input(port) => {
                self.netlist[port].range.map(|range| range.index((range.width() - 1 - bit) as u32))
            }
            Source::Line(_) => None,
            _ => Some(bit as i32),
        }
    }

    fn is_whole(&self, source: Source, bits: &Range<usize>) -> bool {
        bits.len() == self.path.width(source, self.netlist)
    }
}

/// The states in which a line is 1, each with the status that must then be 1, if any.
fn raising(
    controller: &Controller,
    line: usize,
) -> impl Iterator<Item = (&str, Option<Bit<Source>>)> {
    controller.states.iter().filter_map(move |state| {
        let exit = state.exits.iter().position(|exit| exit.levels[line] == Some(true))?;
        let status = state
            .status
            .filter(|_| state.exits.iter().any(|exit| exit.levels[line] == Some(false)));
        Some((
            state.name.as_str(),
            status.map(|status| controller.statuses[status as usize] ^ (exit == 0)),
        ))
    })
}
