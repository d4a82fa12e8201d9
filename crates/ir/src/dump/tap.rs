//! The dump of the TAP: its instructions, its boundary register and the fields of its registers.

use std::fmt::{self, Formatter};

use super::words::{list, variant_name};
use crate::tap::{BoundaryCell, Field, FieldPurpose, Instruction, Tap};
use crate::{Bits, Design};

pub(super) fn write(design: &Design, tap: &Tap, f: &mut Formatter<'_>) -> fmt::Result {
    writeln!(f, "port: IDCODE {:08x}, {} scans", tap.idcode, tap.scans.len())?;
    for Instruction { name, opcode, register, length, .. } in &tap.instructions {
        let opcode: Bits = opcode.iter().rev().copied().collect();
        writeln!(f, "  {name} {opcode}: {register} of {length}")?;
    }

    let cell = |cell: &BoundaryCell| {
        format!("{} {}", variant_name(cell.function), design.netlist.bit_name(cell.pin))
    };
    writeln!(f, "  boundary, from TDO: {}", list(tap.boundary.iter().map(cell)))?;

    // The line above has the boundary cells already.
    let is_boundary = |field: &Field| matches!(field.purpose, FieldPurpose::Pin(_));
    for register in tap.registers.iter().filter(|register| !register.fields.iter().any(is_boundary))
    {
        writeln!(f, "  register {}: {}", register.name, list(register.fields.iter().map(field)))?;
    }
    Ok(())
}

/// The name of a field, with its cells. A status shares its cell with a control, so it is marked.
fn field(field: &Field) -> String {
    match field.length {
        0 | 1 if matches!(field.purpose, FieldPurpose::Status(_)) => {
            format!("{}[{}] (captured)", field.name, field.offset)
        }
        0 | 1 => format!("{}[{}]", field.name, field.offset),
        length => format!("{}[{}:{}]", field.name, field.offset, field.offset + length - 1),
    }
}
