//! Modules that instantiate each other, as Verilog and BLIF have them, and how they become flat.
//!
//! A reader turns each module into a [`Body`] of one-bit connections. [`flatten`] then finds the
//! top, decides what each instance is of, checks that the result is of a sane size, and expands it.

mod black_boxes;
mod body;
mod catalogue;
mod expand;
mod interface;
mod scope;
mod supplies;
mod survey;
mod top;
mod yosys;

use bistro_ir::{Design, Direction, Error};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use body::{
    Bit, Body, Connection, Element, Instance, Item, ModulePort, Storage, Trigger, Wire,
};

use crate::read::Context;
use catalogue::Catalogue;

/// Why a file did not become a design.
#[derive(Clone, Debug)]
pub(crate) enum Refusal {
    /// It is wrong.
    Invalid(Error),
    /// It may well be right, but it needs synthesis. `construct` completes "it has ...".
    Rtl { line: usize, construct: String },
}

impl Refusal {
    pub(crate) fn rtl(line: usize, construct: impl Into<String>) -> Self {
        Self::Rtl { line, construct: construct.into() }
    }

    pub(crate) fn invalid(line: usize, cause: String, remedy: impl Into<String>) -> Self {
        Self::Invalid(Error::new(cause).remedy(remedy).at_line(line))
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Invalid(error)
    }
}

/// The format that the modules came from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// The first module is the top, each bit of a bus is a pin, and nets must be driven.
    Blif,
    Verilog,
}

pub(crate) struct Module<'a> {
    pub(crate) name: &'a str,
    pub(crate) line: usize,
    /// A refusal counts only if the module has to be expanded.
    pub(crate) body: Result<Body<'a>, Refusal>,
    pub(crate) outline: Outline<'a>,
}

/// What is known of a module even when its body is refused.
#[derive(Default)]
pub(crate) struct Outline<'a> {
    /// Whether it is marked as a black box.
    pub(crate) is_marked: bool,
    /// Whether it has nothing but declarations.
    pub(crate) is_stub: bool,
    /// Whether it has transistors.
    pub(crate) has_switches: bool,
    /// The names in its header.
    pub(crate) ports: Vec<&'a str>,
    pub(crate) directions: FxHashMap<&'a str, Direction>,
    /// The modules that it may instantiate.
    pub(crate) mentions: FxHashSet<&'a str>,
}

/// Whether an attribute with this value is on.
pub(crate) fn is_true(value: &str) -> bool {
    let value = value.trim_matches('"').to_ascii_lowercase();
    let digits = value
        .split_once('\'')
        .map_or(&*value, |(_, rest)| rest.trim_start_matches(['s', 'b', 'o', 'd', 'h']));
    !matches!(digits.trim_start_matches('0'), "" | "false" | "no")
}

pub(crate) fn flatten(
    modules: &mut [Module],
    dialect: Dialect,
    context: &mut Context,
) -> Result<Design, Refusal> {
    supplies::disconnect(modules, context);
    let mut catalogue = Catalogue::new(modules, dialect, context.options)?;
    let top = top::find(&catalogue)?;
    context.top = Some(modules[top].name.into());
    survey::survey(&mut catalogue, top, &mut context.warnings)?;
    expand::expand(&catalogue, top, &mut context.warnings)
}
