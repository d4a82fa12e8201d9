//! The tests of one chip, or of a JTAG chain of several, as operations at the TAP.
//!
//! The chips of a JTAG chain are scanned together, as in section 5.4.1 of Mukherjee's *An
//! Integrated Test Controller Synthesis System*. Each chip counts the cycles of its own runs, so
//! this is his second case: a chip that is ready to run waits for the others, and the JTAG chain
//! then stays in Run-Test/Idle for the longest of their runs.

use super::data_scan::{DataScan, Exchange};
use super::port::Tap;
use super::registers::Instruction;

/// What a tester does at the TAP. Each operation starts and ends in Run-Test/Idle.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Operation {
    /// Names the operations that follow.
    Label(String),
    /// Scans the instruction registers.
    Instruction(Exchange),
    /// Scans the test data registers.
    Data(Exchange),
    /// Stays in Run-Test/Idle.
    Stay {
        /// The cycles of the longest run on a system clock.
        system: u64,
        /// The cycles of the longest run on TCK.
        tck: u64,
        /// The cycles of TCK to wait after both runs.
        wait: u32,
    },
}

/// One chip's progress through its scans.
struct Chip<'a> {
    tap: &'a Tap,
    /// The chip's place in the JTAG chain, counted from 1 at TDI.
    number: usize,
    scans_left: &'a [DataScan],
    /// How many of the scans that are left start a run.
    runs_left: usize,
}

/// One pass through the whole JTAG chain.
#[derive(Default)]
struct Pass<'a> {
    /// The instruction of each chip, from TDO on.
    instructions: Vec<&'a Instruction>,
    bits: Vec<(bool, Option<bool>)>,
    system_cycles: u64,
    tck_cycles: u64,
    wait: u32,
}

/// The operations that test a JTAG chain after its reset. `ring` lists the chips from TDI to TDO.
pub fn script(ring: &[&Tap]) -> Vec<Operation> {
    // The bits of the chip nearest TDO are shifted first.
    let mut chips: Vec<Chip> =
        (1..).zip(ring).map(|(number, tap)| Chip::new(tap, number)).collect();
    chips.reverse();
    let after_reset = chips.iter().filter_map(|chip| chip.tap.instruction(Instruction::IDCODE));
    let mut selected: Vec<&Instruction> = after_reset.collect();

    let mut operations = Vec::new();
    while chips.iter().any(|chip| !chip.scans_left.is_empty()) {
        let all_are_ready = chips.iter().all(Chip::is_ready_to_run);
        let mut pass = Pass::default();
        for chip in &mut chips {
            let Some(scan) = chip.take_scan(all_are_ready) else {
                pass.skip(chip);
                continue;
            };
            if !scan.label.is_empty() {
                let prefix = (ring.len() > 1).then(|| format!("chip {}: ", chip.number));
                operations.push(Operation::Label(prefix.unwrap_or_default() + &scan.label));
            }
            pass.add(chip.tap, scan);
        }

        if pass.instructions != selected {
            selected = pass.instructions;
            operations.push(Operation::Instruction(Exchange::selecting(selected.iter().copied())));
        }
        operations.push(Operation::Data(pass.bits.into_iter().collect()));
        if pass.system_cycles > 0 || pass.tck_cycles > 0 || pass.wait > 0 {
            operations.push(Operation::Stay {
                system: pass.system_cycles,
                tck: pass.tck_cycles,
                wait: pass.wait,
            });
        }
    }
    operations
}

impl<'a> Chip<'a> {
    fn new(tap: &'a Tap, number: usize) -> Self {
        let runs_left = tap.scans.iter().filter(|scan| scan.run > 0).count();
        Self { tap, number, scans_left: &tap.scans, runs_left }
    }

    /// Whether the other chips need not wait for this one before they run.
    fn is_ready_to_run(&self) -> bool {
        self.runs_left == 0 || self.scans_left[0].run > 0
    }

    /// The chip's next scan, unless it has none, or that scan starts a run which must wait.
    fn take_scan(&mut self, may_run: bool) -> Option<&'a DataScan> {
        let (scan, rest) = self.scans_left.split_first()?;
        if scan.run > 0 {
            if !may_run {
                return None;
            }
            self.runs_left -= 1;
        }
        self.scans_left = rest;
        Some(scan)
    }
}

impl<'a> Pass<'a> {
    /// Passes a chip through its one-bit bypass register, which captures 0. A chip that is only
    /// waiting gets CLAMP, which keeps the state of its test.
    fn skip(&mut self, chip: &Chip<'a>) {
        let has_finished = chip.scans_left.is_empty();
        let name = if has_finished { Instruction::BYPASS } else { Instruction::CLAMP };
        self.instructions.extend(chip.tap.instruction(name));
        self.bits.push((false, Some(false)));
    }

    fn add(&mut self, tap: &'a Tap, scan: &DataScan) {
        self.instructions.push(&tap.instructions[scan.instruction as usize]);
        self.bits.extend(scan.exchange.bits());
        if tap.runs_at_speed(scan) {
            self.system_cycles = self.system_cycles.max(scan.run);
        } else {
            self.tck_cycles = self.tck_cycles.max(scan.run);
        }
        self.wait = self.wait.max(scan.wait);
    }
}
