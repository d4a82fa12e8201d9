//! Makes one data scan from what its registers are to be loaded with, and what they must show.

use std::collections::BTreeMap;

use bistro_ir::tap::DataScan;
use bistro_ir::{Bits, PortBit};
use bistro_logic::Polynomial;
use bistro_logic::fsm::Levels;

use crate::layout::{Kind, Layout, RUN_LATENCY, Register, RegisterId};

/// The levels of the cells of some registers, each counted from TDI.
pub(super) type Contents = BTreeMap<RegisterId, Levels>;

/// What one scan does. Whatever is left out of `load` takes its resting level, and whatever is
/// left out of `expected` is not compared.
#[derive(Default)]
pub(super) struct Request {
    pub(super) load: Contents,
    pub(super) expected: Contents,
    /// The cycles of the run that follows the scan.
    pub(super) run: u64,
    /// The test clocks that the run pulses, on a chip that has several.
    pub(super) clocks: Vec<PortBit>,
}

/// One pass through the registers that the instruction at this place selects.
pub(super) fn scan(layout: &Layout, instruction: usize, request: &Request) -> DataScan {
    let mut from_tdi = Vec::new();
    for id in &layout.instructions[instruction].chain {
        let register = &layout.registers[*id];
        let level = |contents: &Contents, cell: usize| *contents.get(id)?.get(cell)?;
        for (cell, &resting) in resting_contents(register, request.run).iter().enumerate() {
            let load = level(&request.load, cell).unwrap_or(resting);
            from_tdi.push((load, level(&request.expected, cell)));
        }
    }

    let mut scan = DataScan::default();
    scan.instruction = instruction as u32;
    scan.exchange = from_tdi.into_iter().rev().collect();
    if request.run > 0 {
        scan.run = request.run + RUN_LATENCY;
        let has_several_clocks = layout.pads.clocks.len() > 1;
        scan.runs_on_tck =
            has_several_clocks && layout.at_speed && layout.run_clock(&request.clocks).is_none();
    }
    scan
}

/// What a register is loaded with unless a test says otherwise: a boundary cell its safe level,
/// the counter the length of the run, and any other cell 0.
fn resting_contents(register: &Register, run: u64) -> Bits {
    match &register.kind {
        Kind::Inputs(cells) | Kind::Outputs(cells) => cells.iter().map(|cell| cell.safe).collect(),
        Kind::Counter(polynomial) if run > 0 => {
            Bits::from_number(counter_seed(*polynomial, run), register.length)
        }
        _ => Bits::from_number(0, register.length),
    }
}

/// The contents of the counter that give `run` cycles. The cycle that finds the LFSR at 1 is the
/// last, so the LFSR starts `run - 1` steps before that. The cell after it starts at 1.
fn counter_seed(polynomial: Polynomial, run: u64) -> u128 {
    let state = polynomial.power_of_x(polynomial.period() - u128::from(run - 1));
    1 << polynomial.degree() | state
}
