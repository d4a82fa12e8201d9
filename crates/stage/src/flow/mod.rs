//! `bistro flow`: runs the stages of a recipe as a pipe of executables, proves that normal mode is
//! unchanged, replays the test, and writes the output folder.
//!
//! Each stage is a process of its own, so that a user can replace any of them with a shell command.
//! Given several designs or recipes, `bistro flow` runs a *set*: it starts itself once for each
//! pair, and gathers the results in tables.

mod audit;
mod file_name;
mod options;
mod pipeline;
mod recipe;
mod set;
mod single;
mod steps;

use bistro_ir::Result;

pub use options::Options;
pub use pipeline::executable;
pub use recipe::Recipe;
pub use set::SetOptions;

use crate::command::{CommonArgs, overwrite};
use crate::export::folder;

/// Runs the flow of one design, or a set of flows, and prints how it went.
pub fn run(common: &CommonArgs, options: &Options, set: &SetOptions) -> Result<()> {
    options.check_swaps()?;
    if set.is_asked_for(common, options) {
        return set::run(common, options, set);
    }
    if set.is_supervised() {
        set::die_when_standard_input_closes();
    }
    overwrite::announce_outputs(folder::paths_in(&options.dir));
    overwrite::check_announced()?;
    single::run(common, options)
}
