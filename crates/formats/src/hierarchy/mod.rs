//! Flattens modules that instantiate each other, as Verilog and BLIF have them, into one netlist.
//!
//! A reader turns each module of its file into a [`Module`], whose [`Body`] is made of one-bit
//! connections and knows other modules only by name. [`flatten`] then takes five steps:
//!
//! 1. `supplies` drops the power and ground connections of library cells.
//! 2. `catalogue` indexes the modules and the library, to tell what an instance is an instance of.
//! 3. `top` finds the top module.
//! 4. `survey` walks down from the top, and refuses what is undefined, recursive or too large.
//! 5. `expand` walks down again, and builds the flat netlist.

mod black_boxes;
mod body;
mod catalogue;
mod expand;
mod interface;
mod marks;
mod module;
mod refusal;
mod scope;
mod supplies;
mod survey;
mod top;
mod yosys;

use bistro_ir::Design;

pub(crate) use body::{
    ActiveLevel, Bit, Body, Connection, Element, Instance, Item, ModulePort, Storage, Trigger, Wire,
};
pub(crate) use marks::Mark;
pub(crate) use module::{Dialect, Module, Outline, attribute_is_on};
pub(crate) use refusal::Refusal;

use crate::options::Context;
use catalogue::Catalogue;

/// Builds the flat design of the top module. Records the top's name in `context`, even on failure.
pub(crate) fn flatten(
    modules: &mut [Module],
    dialect: Dialect,
    context: &mut Context,
) -> Result<Design, Refusal> {
    supplies::disconnect(modules, &context.options.library, &mut context.warnings);
    let mut catalogue = Catalogue::new(modules, dialect, context.options)?;
    let top = top::find(&catalogue)?;
    context.top = Some(modules[top].name.into());
    survey::survey(&mut catalogue, top, &mut context.warnings)?;
    let design = expand::expand(&catalogue, top, &mut context.warnings)?;
    context.options.unmodelled.report_uses(&design)?;
    Ok(design)
}
