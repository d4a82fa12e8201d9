//! Writes the data path that high-level synthesis made, in forms that people can read.
//!
//! These forms show registers, functional units and controllers, where the netlist has only gates.
//! They leave out any test hardware that later stages have added.
//!
//! - `verilog` and `vhdl` write register-level code. `view` has what the two share.
//! - `drawings` draws the data path and its schedule.
//! - [`write_controller`] writes the functional controller as a state table.

mod drawings;
mod verilog;
mod vhdl;
mod view;

use bistro_ir::{Design, Error, Result};
use bistro_logic::encode::Codes;

pub use drawings::{draw_data_path, draw_schedule};
pub use verilog::write_rtl_verilog;
pub use vhdl::{is_vhdl_keyword, write_rtl_vhdl};

use crate::tables::write_kiss2;
use view::require_data_path;

/// Renders the functional controller of a synthesised design as a KISS2 state table.
///
/// The design must have exactly one controller, so it must come from one process.
pub fn write_controller(design: &Design) -> Result<String> {
    let data_path = require_data_path(design)?;
    let [controller] = &data_path.controllers[..] else {
        let count = data_path.controllers.len();
        let cause = format!("the design has {count} controllers, and KISS2 holds one");
        return Err(Error::unsupported(cause).remedy("synthesise one process at a time"));
    };
    let machine = bistro_logic::data_path::machine(data_path, controller);
    let single_mode = Codes::in_order(1);
    Ok(write_kiss2(&machine, &single_mode))
}
