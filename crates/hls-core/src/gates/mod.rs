//! Builds the generic gates of a data path and of its controllers.
//!
//! No gate is shared between two multiplexers, functional units or controllers, and the output of
//! each is a named net. So a later stage can cut in between them to add test hardware.

mod controller;
mod data_path;
mod writer;

use bistro_ir::{Builder, Design, Role};

pub(crate) use self::controller::ControllerStyle;
use self::writer::GateWriter;
use crate::assembly::Assembly;

/// Adds all gates to the design, and stores the data path in it with the nets of every part.
pub(crate) fn build(assembly: Assembly, style: ControllerStyle) -> Design {
    let Assembly { mut design, path, names } = assembly;
    let mut writer =
        GateWriter { builder: Builder::new(&mut design, Role::User, "n"), path, names };

    // The logic reads the control lines and the registers, so their nets must exist first.
    writer.add_line_and_register_nets();
    writer.build_units();
    writer.build_registers();
    for controller in 0..writer.path.controllers.len() {
        writer.build_controller(controller, style);
    }
    writer.build_outputs();

    design.data_path = Some(writer.path);
    design
}
