//! The verifier's rules for the IEEE 1149.1 port.

use cranelift_entity::EntityRef;

use super::netlist::direction;
use super::{Verdict, require};
use crate::tap::{CellFunction, Core, Instruction, Pins, Tap};
use crate::{Design, Direction};

pub(super) fn verify(design: &Design) -> Verdict {
    let Some(tap) = &design.tap else { return Ok(()) };
    let Pins { tck, tms, tdi, tdo, trst } = tap.pins;
    for pin in [tck, tms, tdi, trst].into_iter().chain(tap.system_clock) {
        require!(direction(design, pin)? == Direction::Input, "an input of the port is no input");
    }
    require!(direction(design, tdo)? == Direction::Output, "TDO is no output");
    require!(tap.period.is_finite() && tap.period > 0.0, "TCK has no period");
    require!(tap.system_clock.is_some() || !tap.at_speed, "there is no system clock to run on");
    let has = |function| {
        rustc_hash::FxHashSet::from_iter(
            tap.boundary.iter().filter(|cell| cell.function == function).map(|cell| cell.pin),
        )
    };
    require!(
        has(CellFunction::Tristate) == has(CellFunction::Control),
        "a pin that floats needs a control cell"
    );
    tap.boundary.iter().try_for_each(|cell| direction(design, cell.pin).map(drop))?;
    instructions(tap)?;
    core(design, &tap.core).map_err(|complaint| format!("behind the port, {complaint}"))
}

fn instructions(tap: &Tap) -> Verdict {
    let needed = [
        (Instruction::BYPASS, 1),
        (Instruction::CLAMP, 1),
        (Instruction::IDCODE, 32),
        (Instruction::EXTEST, tap.boundary.len()),
    ];
    for (name, length) in needed {
        require!(
            tap.instruction(name).is_some_and(|own| own.length as usize == length),
            "the port has no {name} of length {length}"
        );
    }
    let is_word = |name: &str| {
        name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    for Instruction { name, opcode, register, length } in &tap.instructions {
        let fits =
            opcode.len() >= 2 && opcode.len() == tap.instructions[0].opcode.len() && *length > 0;
        require!(
            fits && is_word(name) && is_word(register),
            "instruction {name:?} is not well formed"
        );
    }
    for scan in &tap.scans {
        let length = tap.instructions.get(scan.instruction as usize).map(|own| own.length as usize);
        let parts = [&scan.exchange.load, &scan.exchange.expected, &scan.exchange.mask];
        require!(
            parts.iter().all(|bits| Some(bits.len()) == length),
            "a scan does not fit its instruction"
        );
        require!(scan.run < 1 << 48, "a run has no end");
    }
    Ok(())
}

fn core(design: &Design, core: &Core) -> Verdict {
    let (netlist, nets, cells) = (&design.netlist, core.nets as usize, core.cells as usize);
    let fits = nets <= netlist.nets().len()
        && cells <= netlist.cells().len()
        && core.rewired.iter().all(|&(cell, pin, _)| {
            cell.index() < cells && netlist[cell].net(pin as usize).is_some()
        });
    require!(fits, "the nets and the cells do not fit the chip's");
    super::whole(&design.core())
}
