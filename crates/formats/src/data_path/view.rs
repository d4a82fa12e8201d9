//! Looks at a data path as a hardware description language does, for the Verilog and VHDL writers.
//!
//! The IR lists each word bit by bit, and each controller state by state. A language wants slices
//! of named signals, and one equation for each control line.

use std::ops::Range;

use bistro_ir::data_path::{Bit, Controller, DataPath, Sink, Source, State};
use bistro_ir::{Design, Error, Netlist, Origin, Port, Result};
use rustc_hash::{FxHashMap, FxHashSet};

/// The data path of a design. Warns if the design has test hardware, which will not be shown.
pub(super) fn require_data_path(design: &Design) -> Result<&DataPath> {
    let data_path = design.data_path.as_ref().ok_or_else(|| {
        Error::stage_order("the design has no data path")
            .remedy("make it with `bistro hls`, or write it as gates")
    })?;
    if design.plan != Default::default() {
        tracing::warn!("this format shows the data path without its test hardware");
    }
    Ok(data_path)
}

/// A data path, with the names that its signals have in register-level code.
pub(super) struct View<'a> {
    pub(super) netlist: &'a Netlist,
    pub(super) data_path: &'a DataPath,
    /// The name of each multiplexer's output.
    mux_names: FxHashMap<Sink, String>,
}

impl<'a> View<'a> {
    pub(super) fn new(design: &'a Design) -> Result<Self> {
        let netlist = &design.netlist;
        let data_path = require_data_path(design)?;

        // A multiplexer's name must differ from every port's in any case, since VHDL ignores case.
        let port_names: FxHashSet<String> =
            netlist.ports().map(|(_, port)| port.name.to_lowercase()).collect();
        let mut mux_names = FxHashMap::default();
        for sink in data_path.sinks() {
            let mut name = data_path.sink_name(sink);
            while port_names.contains(&name.to_lowercase()) {
                name.push('x');
            }
            mux_names.insert(sink, name);
        }
        Ok(Self { netlist, data_path, mux_names })
    }

    /// The ports of the design, without those that were added for testing.
    pub(super) fn ports(&self) -> impl Iterator<Item = &'a Port> {
        self.netlist.ports().map(|(_, port)| port).filter(|port| port.origin != Origin::Test)
    }

    /// The name of a port, a register, a unit or a control line. It is not yet escaped.
    pub(super) fn name(&self, source: Source) -> &'a str {
        self.data_path.name(source, self.netlist)
    }

    /// The name of a multiplexer's output. It is not yet escaped.
    pub(super) fn mux_name(&self, sink: Sink) -> &str {
        &self.mux_names[&sink]
    }

    /// The index by which code refers to a bit of a source, or `None` if the source is a scalar.
    ///
    /// `bit` counts from the least significant. An input keeps the range that the user declared.
    pub(super) fn index(&self, source: Source, bit: usize) -> Option<i32> {
        match source {
            Source::Input(port) => {
                let range = self.netlist[port].range?;
                let offset_from_left = range.width() - 1 - bit;
                Some(range.index(offset_from_left as u32))
            }
            Source::Line(_) => None,
            Source::Register(_) | Source::Unit(_) => Some(bit as i32),
        }
    }

    /// The left and the right index of a slice, or `None` if its source is a scalar.
    pub(super) fn bounds(&self, slice: &Slice) -> Option<(i32, i32)> {
        let left = self.index(slice.source, slice.bits.end - 1)?;
        let right = self.index(slice.source, slice.bits.start)?;
        Some((left, right))
    }

    /// Whether a slice is all of its source.
    pub(super) fn is_whole(&self, slice: &Slice) -> bool {
        slice.bits.len() == self.data_path.width(slice.source, self.netlist)
    }
}

/// Adjacent bits of one source.
pub(super) struct Slice {
    pub(super) source: Source,
    /// The bits, counted from the least significant.
    pub(super) bits: Range<usize>,
    pub(super) inverted: bool,
}

/// A run of bits in a word that a language writes as one term of a concatenation.
pub(super) enum Term {
    /// Binary digits, the most significant first.
    Constant(String),
    Slice(Slice),
}

/// Splits a word into the fewest terms, the most significant first.
pub(super) fn split_into_terms(word: &[Bit<Source>]) -> Vec<Term> {
    let mut terms = Vec::new();
    for &bit in word.iter().rev() {
        match bit {
            Bit::Constant(high) => {
                let digit = if high { '1' } else { '0' };
                match terms.last_mut() {
                    Some(Term::Constant(digits)) => digits.push(digit),
                    _ => terms.push(Term::Constant(digit.into())),
                }
            }
            Bit::Of { source, index, inverted } => {
                let index = usize::from(index);
                let continues = |slice: &Slice| {
                    slice.source == source
                        && slice.bits.start == index + 1
                        && slice.inverted == inverted
                };
                match terms.last_mut() {
                    Some(Term::Slice(slice)) if continues(slice) => slice.bits.start = index,
                    _ => {
                        let bits = index..index + 1;
                        terms.push(Term::Slice(Slice { source, bits, inverted }));
                    }
                }
            }
        }
    }
    terms
}

/// The bit on which a state branches, if it does. Exit 0 is taken if the bit is 0, else exit 1.
pub(super) fn tested_bit(controller: &Controller, state: &State) -> Option<Bit<Source>> {
    state.status.map(|status| controller.statuses[status as usize])
}

/// One of the cases in which a control line is 1.
pub(super) struct Assertion<'a> {
    /// The name of the controller's state.
    pub(super) state: &'a str,
    /// A bit that must also be 1, if the line differs between the state's two exits.
    pub(super) condition: Option<Bit<Source>>,
}

/// All the cases in which a control line is 1. `line` is an index into [`Controller::lines`].
pub(super) fn assertions(
    controller: &Controller,
    line: usize,
) -> impl Iterator<Item = Assertion<'_>> {
    controller.states.iter().filter_map(move |state| {
        let exit_with = |high| state.exits.iter().position(|exit| exit.levels[line] == Some(high));
        let asserting_exit = exit_with(true)?;
        // If the other exit does not care about the line, the line is simply 1 in this state.
        let tested = tested_bit(controller, state).filter(|_| exit_with(false).is_some());
        let condition = tested.map(|bit| bit ^ (asserting_exit == 0));
        Some(Assertion { state: &state.name, condition })
    })
}
