//! Traces a bit that the program compares back to its pattern, its chain and its scan cell.

use super::steps::{Comparison, Program, Step};
use crate::plan::Scan;
use crate::tap::{FieldPurpose, Response, Tap};
use crate::{CellId, Design, PortBit};

/// Where an expected bit comes from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExpectedBit {
    /// The pattern or the flush test that the bit is a response to. The bits of a session have
    /// none.
    pub response: Option<Response>,
    /// The scan chains that the bit comes out of. An output channel may show the XOR of several.
    pub sources: Vec<ScanSource>,
    /// The pin whose level the bit is, if it does not come out of a scan chain. Behind a TAP, this
    /// is the pin that a boundary cell captured.
    pub pin: Option<PortBit>,
    /// Behind a TAP, the register and the field that hold the bit, as `register.field`.
    pub field: Option<String>,
}

/// A scan chain that an expected bit comes out of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ScanSource {
    /// The chain, as a place in [`Scan::chains`].
    pub chain: u32,
    /// The scan cell that held the bit. It is absent for a bit that only passed through the chain.
    pub cell: Option<CellId>,
}

impl Program {
    /// Where the bit comes from that `pin` must show in cycle `cycle` of the step at place `step`.
    /// `design` is the design that the program was made from.
    pub fn expected_bit(
        &self,
        design: &Design,
        step: usize,
        pin: PortBit,
        cycle: usize,
    ) -> ExpectedBit {
        if let (Some(&Comparison::InScan { scan, first_bit }), Some(tap)) =
            (self.comparisons.get(&step), &design.tap)
        {
            return in_data_scan(design, tap, scan, first_bit + cycle);
        }

        let response = self.response_at(step);
        let is_shift = matches!(self.steps.get(step), Some(Step::Shift { .. }));
        let mut bit = ExpectedBit { response, ..ExpectedBit::default() };
        if let Some(scan) = design.plan.scan.as_ref().filter(|_| is_shift) {
            for chain in unmasked_chains(design, scan, pin, response) {
                // The last cell of a chain comes out first.
                let place = scan.chains[chain as usize].cells.iter().rev().nth(cycle);
                bit.add_source(chain, place.map(|place| place.cell));
            }
        }
        if bit.sources.is_empty() {
            bit.pin = Some(pin);
        }
        bit
    }
}

impl ExpectedBit {
    fn add_source(&mut self, chain: u32, cell: Option<CellId>) {
        let cell = cell.filter(|_| self.response != Some(Response::Flush));
        self.sources.push(ScanSource { chain, cell });
    }
}

/// The chains that reach the output channel on `pin` while a response is unloaded.
fn unmasked_chains(
    design: &Design,
    scan: &Scan,
    pin: PortBit,
    response: Option<Response>,
) -> Vec<u32> {
    let masked: &[u32] = match response {
        Some(Response::Pattern { test, number }) => {
            &design.plan.scan_tests[test as usize].patterns[number as usize].masked
        }
        Some(Response::Flush) | None => &[],
    };
    let channels = scan.channels();
    let outputs = channels.outputs.iter().filter(|output| output.pin == pin);
    let chains = outputs.flat_map(|output| output.chains.iter().copied());
    chains.filter(|chain| !masked.contains(chain)).collect()
}

/// Where the bit comes from that leaves TDO in shift number `shifted` of a data scan.
fn in_data_scan(design: &Design, tap: &Tap, scan: usize, shifted: usize) -> ExpectedBit {
    let scan = &tap.scans[scan];
    let instruction = &tap.instructions[scan.instruction as usize];
    let mut bit = ExpectedBit { response: scan.response, ..ExpectedBit::default() };
    let Some(from_tdi) = instruction.length.checked_sub(shifted as u32 + 1) else { return bit };

    let mut fields = tap.fields(instruction).filter(|placed| placed.field.purpose.is_captured());
    let Some(placed) = fields.find(|placed| placed.cells().contains(&from_tdi)) else { return bit };
    bit.field = Some(format!("{}.{}", placed.register.name, placed.field.name));
    match placed.field.purpose {
        FieldPurpose::ScanChain(chain) => {
            let position = (from_tdi - placed.first_cell) as usize;
            bit.add_source(chain, scan_cell(design, chain, position));
        }
        FieldPurpose::Pin(pin) => bit.pin = Some(pin),
        FieldPurpose::Control(_)
        | FieldPurpose::Status(_)
        | FieldPurpose::Data
        | FieldPurpose::Internal => {}
    }
    bit
}

/// The scan cell at `position` from the input of a chain behind the TAP.
fn scan_cell(design: &Design, chain: u32, position: usize) -> Option<CellId> {
    let chain = design.core_plan().scan.as_ref()?.chains.get(chain as usize)?;
    Some(chain.cells.get(position)?.cell)
}
