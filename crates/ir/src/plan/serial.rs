//! Serial paths: the shift registers that a design has between its pins.
//!
//! A scan chain is a serial path, and so is the path through a data path's test registers. This
//! view hides the difference from the TAP, which only needs to shift them.

use super::clocks::ProcedureId;
use super::registers::RegisterTest;
use super::scan::{Chain, Scan};
use crate::PortBit;

/// A serial group: the serial paths that one line shifts together.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SerialPaths {
    /// The pin that makes the paths shift.
    pub shift: PortBit,
    /// The pin that must be 1 while the paths shift.
    pub test_mode: Option<PortBit>,
    /// The paths.
    pub paths: Vec<SerialPath>,
    /// The clocks that pulse while the paths shift. The default is the main test clock.
    pub procedure: Option<ProcedureId>,
}

/// A shift register between two pins.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SerialPath {
    /// The pin on which bits enter.
    pub input: PortBit,
    /// The pin on which bits leave.
    pub output: PortBit,
    /// The number of flip-flops in the path.
    pub length: usize,
    /// The number of extra bits before a load on which the state of the design depends.
    pub flush: usize,
    /// The scan chain that this path is, as a place in [`Scan::chains`].
    pub chain: Option<u32>,
}

impl SerialPaths {
    /// The scan chains, if there are any.
    pub(super) fn of_scan(scan: &Scan) -> Option<Self> {
        if scan.chains.is_empty() {
            return None;
        }
        let path = |(number, chain): (u32, &Chain)| SerialPath {
            input: chain.input.pin,
            output: chain.output.pin,
            length: chain.cells.len(),
            flush: 0,
            chain: Some(number),
        };
        Some(Self {
            shift: scan.enable?.pin,
            test_mode: scan.test_mode.map(|line| line.pin),
            paths: (0..).zip(&scan.chains).map(path).collect(),
            procedure: scan.shift_procedure,
        })
    }

    /// The path through the test registers, unless a controller on the chip times its shifts.
    pub(super) fn of_register_test(
        test: &RegisterTest,
        procedure: Option<ProcedureId>,
    ) -> Option<Self> {
        let path = SerialPath {
            input: test.input.pin,
            output: test.output.pin,
            length: test.length as usize,
            flush: test.flush as usize,
            chain: None,
        };
        Some(Self {
            shift: test.shift?.pin,
            test_mode: Some(test.test_mode.pin),
            paths: vec![path],
            procedure,
        })
    }
}
