//! The verifier's rules for the TAP, and for the design behind it.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use super::checker::{Checker, Defect, require};
use crate::tap::{CellFunction, Core, FieldPurpose, Instruction, Pins, Response, Tap};
use crate::{CellId, Direction, NetId, PortBit};

/// The number of cells in the identification register.
const IDCODE_BITS: usize = 32;
/// A run with more cycles than this would take years, so it is taken for damage.
const LONGEST_RUN: u64 = 1 << 48;

pub(super) fn verify(checker: &mut Checker) {
    let Some(tap) = &checker.design.tap else { return };
    pins(checker, tap);
    boundary(checker, tap);
    registers(checker, tap);
    instructions(checker, tap);
    scans(checker, tap);
    core(checker, &tap.core);
}

fn pins(checker: &mut Checker, tap: &Tap) {
    let Pins { tck, tms, tdi, tdo, trst } = tap.pins;
    let clocks = tap.system_clocks().chain(tap.runbist_clock);
    for pin in [tck, tms, tdi, trst].into_iter().chain(clocks) {
        let is_input = checker.direction(pin).is_none_or(|found| found != Direction::Output);
        require!(checker, is_input, "an input of the TAP is no input");
    }
    let is_output = checker.direction(tdo).is_none_or(|found| found == Direction::Output);
    require!(checker, is_output, "TDO is no output");
    require!(checker, tap.period.is_finite() && tap.period > 0.0, "TCK has no period");
    let has_clock = tap.system_clock.is_some() || !tap.at_speed;
    require!(checker, has_clock, "there is no system clock to run on");
}

fn boundary(checker: &mut Checker, tap: &Tap) {
    let pins_with = |function| -> FxHashSet<PortBit> {
        let cells = tap.boundary.iter().filter(|cell| cell.function == function);
        cells.map(|cell| cell.pin).collect()
    };
    let are_paired = pins_with(CellFunction::Tristate) == pins_with(CellFunction::Control);
    require!(checker, are_paired, "a pin that floats needs a control cell");
    for cell in &tap.boundary {
        checker.direction(cell.pin);
    }
}

fn registers(checker: &mut Checker, tap: &Tap) {
    for register in &tap.registers {
        for field in &register.fields {
            let end = u64::from(field.offset) + u64::from(field.length);
            let fits = end <= u64::from(register.length);
            require!(
                checker,
                fits,
                "field `{}` is past the end of `{}`",
                field.name,
                register.name
            );
            match field.purpose {
                FieldPurpose::Pin(pin) => _ = checker.direction(pin),
                FieldPurpose::Control(net) | FieldPurpose::Status(net) => checker.net(net),
                FieldPurpose::ScanChain(_) | FieldPurpose::Data | FieldPurpose::Internal => {}
            }
        }
    }
}

fn instructions(checker: &mut Checker, tap: &Tap) {
    let mandatory = [
        (Instruction::BYPASS, 1),
        (Instruction::CLAMP, 1),
        (Instruction::IDCODE, IDCODE_BITS),
        (Instruction::EXTEST, tap.boundary.len()),
    ];
    for (name, length) in mandatory {
        let exists = tap.instruction(name).is_some_and(|found| found.length as usize == length);
        require!(checker, exists, "the TAP has no {name} of length {length}");
    }

    for Instruction { name, opcode, register, length, segments } in &tap.instructions {
        let is_well_formed = opcode.len() >= 2
            && opcode.len() == tap.instructions[0].opcode.len()
            && *length > 0
            && is_bsdl_word(name)
            && is_bsdl_word(register);
        require!(checker, is_well_formed, "instruction {name:?} is not well formed");

        let segment_length = |&segment: &u32| Some(tap.registers.get(segment as usize)?.length);
        let total: Option<u64> = segments.iter().map(|s| segment_length(s).map(u64::from)).sum();
        let fits = segments.is_empty() || total == Some(u64::from(*length));
        require!(checker, fits, "instruction {name:?} does not fit its registers");
    }
}

fn is_bsdl_word(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

fn scans(checker: &mut Checker, tap: &Tap) {
    for (number, scan) in tap.scans.iter().enumerate() {
        let instruction = tap.instructions.get(scan.instruction as usize);
        let length = instruction.map(|instruction| instruction.length as usize);
        let parts = [&scan.exchange.load, &scan.exchange.expected, &scan.exchange.mask];
        let fits = parts.iter().all(|bits| Some(bits.len()) == length);
        require!(checker, fits, "scan {number} does not fit its instruction");
        require!(checker, scan.run < LONGEST_RUN, "the run after scan {number} has no end");

        if let Some(Response::Pattern { test, number: pattern }) = scan.response {
            let test = tap.core.plan.scan_tests.get(test as usize);
            let exists = test.is_some_and(|test| (pattern as usize) < test.patterns.len());
            require!(checker, exists, "scan {number} unloads a pattern that does not exist");
        }
    }
}

fn core(checker: &mut Checker, core: &Core) {
    let design = checker.design;
    let netlist = &design.netlist;
    let is_pin_of_core = |&(cell, pin, _): &(CellId, u32, NetId)| {
        cell.index() < core.cells as usize && netlist[cell].net(pin as usize).is_some()
    };
    let fits = core.nets as usize <= netlist.nets().len()
        && core.cells as usize <= netlist.cells().len()
        && core.rewired.iter().all(is_pin_of_core);
    checker.within("behind the TAP, ", |checker| {
        if !require!(checker, fits, "the nets and the cells do not fit the chip's") {
            return;
        }
        // The core shares most of the chip, and a defect there has been reported once already.
        let reported: FxHashSet<Defect> = checker.defects().iter().cloned().collect();
        for defect in design.core().defects() {
            if !reported.contains(&defect) {
                checker.report(defect.to_string());
            }
        }
    });
}
