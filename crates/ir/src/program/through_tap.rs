//! The test program of a chip with a TAP: a reset, its scans, and a test of its pins.

use rustc_hash::FxHashSet;

use super::steps::{Comparison, Program, Step};
use crate::plan::{Level, Stream};
use crate::tap::{BoundaryCell, CellFunction, Exchange, Instruction, Operation, Tap, script};
use crate::{Design, Direction, PortBit};

/// The levels of TMS that lead from Test-Logic-Reset to Run-Test/Idle.
const RESET_TO_IDLE: &[bool] = &[true, false];
/// The levels of TMS that lead from Run-Test/Idle to Shift-IR.
const IDLE_TO_SHIFT_IR: &[bool] = &[true, true, false, false];
/// The levels of TMS that lead from Run-Test/Idle to Shift-DR.
const IDLE_TO_SHIFT_DR: &[bool] = &[true, false, false];
/// The levels of TMS that lead from Exit1 through Update to Run-Test/Idle.
const EXIT_TO_IDLE: &[bool] = &[true, false];
/// The test of the pins applies a checkerboard and then its inverse.
const PIN_PATTERNS: u32 = 2;

struct Tester<'a> {
    tap: &'a Tap,
    program: Program,
}

pub(super) fn program(design: &Design, tap: &Tap) -> Program {
    let mut program = Program::new(Some(tap.pins.tck));
    program.system_clock = tap.system_clock;
    program.other_system_clocks.clone_from(&tap.other_system_clocks);

    let mut tester = Tester { tap, program };
    tester.reset();
    tester.play_script();
    tester.test_pins(design);
    tester.program
}

impl Tester<'_> {
    fn reset(&mut self) {
        let pins = self.tap.pins;
        let in_reset =
            [Level::new(pins.trst, false), Level::new(pins.tms, true), Level::new(pins.tdi, true)];
        self.program.steps.extend([
            Step::Label("reset".into()),
            Step::Set(in_reset.into()),
            Step::Run(1),
            Step::Set(vec![Level::new(pins.trst, true)]),
        ]);
        self.walk(RESET_TO_IDLE);
    }

    /// Moves the TAP controller, with one cycle for each level of TMS.
    fn walk(&mut self, tms: &[bool]) {
        let stream = Stream { pin: self.tap.pins.tms, bits: tms.iter().copied().collect() };
        self.program.steps.push(Step::Shift { drive: vec![stream], expect: Vec::new() });
    }

    fn play_script(&mut self) {
        // The script of a single chip has one data operation for each of its scans, in order.
        let mut scans = 0..;
        for operation in script(&[self.tap]) {
            match operation {
                Operation::Label(label) => self.program.steps.push(Step::Label(label)),
                Operation::Instruction(bits) => self.scan(IDLE_TO_SHIFT_IR, &bits, None),
                Operation::Data(bits) => self.scan(IDLE_TO_SHIFT_DR, &bits, scans.next()),
                Operation::Stay { system, tck, wait } => {
                    let cycles = system.max(tck).saturating_add(wait.into());
                    self.program.steps.push(Step::Run(cycles));
                }
            }
        }
    }

    /// One scan, from Run-Test/Idle and back. `place` is the scan's place in [`Tap::scans`].
    ///
    /// An expected stream has no don't-care bits. So each stretch of compared bits starts a new
    /// step, which also takes the uncompared bits that follow.
    fn scan(&mut self, tms_to_shift: &[bool], exchange: &Exchange, place: Option<usize>) {
        let pins = self.tap.pins;
        self.walk(tms_to_shift);

        let bits: Vec<(bool, Option<bool>)> = exchange.bits().collect();
        let stretches =
            bits.chunk_by(|(_, before), (_, after)| before.is_some() || after.is_none());
        let mut first_bit = 0;
        for stretch in stretches {
            // TMS rises with the last bit, which leaves the Shift state.
            let tms = (first_bit..first_bit + stretch.len()).map(|bit| bit + 1 == bits.len());
            let tdi = stretch.iter().map(|&(load, _)| load);
            let tdo = stretch.iter().map_while(|&(_, expected)| expected);
            self.program.steps.push(Step::Shift {
                drive: vec![
                    Stream { pin: pins.tms, bits: tms.collect() },
                    Stream { pin: pins.tdi, bits: tdi.collect() },
                ],
                expect: vec![Stream { pin: pins.tdo, bits: tdo.collect() }],
            });
            if let Some(scan) = place {
                self.program.explain_last_step(Comparison::InScan { scan, first_bit });
            }
            first_bit += stretch.len();
        }
        self.walk(EXIT_TO_IDLE);
    }

    /// Under EXTEST, takes every pin to both levels, with its neighbours at the other level.
    ///
    /// Only a tester that holds all the pins can do that, so it is no part of the SVF. Each scan
    /// loads one pattern, and unloads the input levels of the pattern before. The last scan loads
    /// the safe levels.
    fn test_pins(&mut self, design: &Design) {
        let tap = self.tap;
        self.program.steps.push(Step::Label("pins".into()));
        let select = Exchange::selecting(tap.instruction(Instruction::EXTEST));
        self.scan(IDLE_TO_SHIFT_IR, &select, None);

        let drivers = tap.boundary.iter().filter(|cell| cell.function == CellFunction::Tristate);
        let driven_by_chip: FxHashSet<PortBit> = drivers.map(|cell| cell.pin).collect();
        let is_driven_by_tester = |cell: &BoundaryCell| {
            let direction = design.netlist[cell.pin.port].direction;
            cell.function == CellFunction::Input && direction == Direction::Input
        };
        let captures_known_level = |cell: &BoundaryCell| {
            is_driven_by_tester(cell)
                || cell.function == CellFunction::Input && driven_by_chip.contains(&cell.pin)
        };
        let drives_pin = |cell: &BoundaryCell| {
            matches!(cell.function, CellFunction::Output | CellFunction::Tristate)
        };

        for round in 0..=PIN_PATTERNS {
            let applies_pattern = round < PIN_PATTERNS;
            let bit = |cell: &BoundaryCell| {
                let enables_driver = cell.function == CellFunction::Control;
                let pattern = enables_driver || checkerboard(cell.pin, round);
                let load = if applies_pattern { pattern } else { cell.safe };
                let is_compared = round > 0 && captures_known_level(cell);
                (load, is_compared.then(|| checkerboard(cell.pin, round - 1)))
            };
            self.scan(IDLE_TO_SHIFT_DR, &tap.boundary.iter().map(bit).collect(), None);

            let mut inputs = Vec::new();
            let mut outputs = Vec::new();
            for cell in tap.boundary.iter().filter(|_| applies_pattern) {
                let level = Level::new(cell.pin, checkerboard(cell.pin, round));
                if is_driven_by_tester(cell) {
                    inputs.push(level);
                } else if drives_pin(cell) {
                    outputs.push(level);
                }
            }
            self.program.steps.extend([Step::Set(inputs), Step::Expect(outputs)]);
        }
    }
}

/// A level that differs between neighbouring pins, and between one round and the next.
fn checkerboard(pin: PortBit, round: u32) -> bool {
    (pin.port.as_u32() + pin.offset + round) % 2 == 1
}
