//! The tests of one chip, or of several on one ring, as operations at the port.
//!
//! Chips are served together, as in section 5.4.1 of Mukherjee. Each counts its own runs, so this is his
//! second case: a chip that is ready to run waits for the others, and the ring stays for the longest.

use super::{DataScan, Exchange, Instruction, Tap};

/// What a tester does at the port. All but a label start and end in Run-Test/Idle.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Operation {
    /// Names what follows.
    Label(String),
    /// Scans the instruction registers.
    Instruction(Exchange),
    /// Scans the data registers.
    Data(Exchange),
    /// Stays in Run-Test/Idle.
    Stay {
        /// The cycles of the longest run on a system clock.
        system: u64,
        /// The cycles of the longest on TCK.
        tck: u64,
        /// The cycles of TCK after both.
        wait: u32,
    },
}

impl Operation {
    /// The scan that loads these instructions, the first nearest TDO. Each register captures 01.
    pub(super) fn select<'a>(instructions: impl Iterator<Item = &'a Instruction>) -> Self {
        let bits = instructions.flat_map(|own| own.opcode.iter().enumerate());
        Self::Instruction(bits.map(|(place, &high)| (high, Some(place == 0))).collect())
    }
}

/// The operations that test a ring after its reset. Its first chip is the one nearest TDI.
pub fn script(ring: &[&Tap]) -> Vec<Operation> {
    let ring = Vec::from_iter(ring.iter().rev().copied());
    let mut left = Vec::from_iter(ring.iter().map(|tap| &tap.scans[..]));
    let mut runs =
        Vec::from_iter(left.iter().map(|scans| scans.iter().filter(|scan| scan.run > 0).count()));
    let mut selected =
        Vec::from_iter(ring.iter().filter_map(|tap| tap.instruction(Instruction::IDCODE)));
    let mut operations = Vec::new();
    while left.iter().any(|scans| !scans.is_empty()) {
        let all_are_ready =
            left.iter().zip(&runs).all(|(scans, &runs)| runs == 0 || scans[0].run > 0);
        let (mut instructions, mut bits, mut longest, mut wait) =
            (Vec::new(), Vec::new(), [0; 2], 0);
        for (place, tap) in ring.iter().enumerate() {
            let Some(scan) = left[place].first().filter(|scan| scan.run == 0 || all_are_ready)
            else {
                let idle =
                    if left[place].is_empty() { Instruction::BYPASS } else { Instruction::CLAMP };
                instructions.extend(tap.instruction(idle));
                bits.push((false, Some(false)));
                continue;
            };
            let DataScan { label, instruction, exchange, run, .. } = scan;
            if !label.is_empty() {
                let chip = (ring.len() > 1).then(|| format!("chip {}: ", ring.len() - place));
                operations.push(Operation::Label(chip.unwrap_or_default() + label));
            }
            instructions.push(&tap.instructions[*instruction as usize]);
            bits.extend(exchange.bits());
            let longest = &mut longest[usize::from(tap.at_speed)];
            (*longest, wait) = (*run.max(longest), wait.max(scan.wait));
            (left[place], runs[place]) = (&left[place][1..], runs[place] - usize::from(*run > 0));
        }
        if instructions != selected {
            operations.push(Operation::select(instructions.iter().copied()));
            selected = instructions;
        }
        operations.push(Operation::Data(bits.into_iter().collect()));
        let [tck, system] = longest;
        operations.extend((longest != [0; 2] || wait > 0).then_some(Operation::Stay {
            system,
            tck,
            wait,
        }));
    }
    operations
}
