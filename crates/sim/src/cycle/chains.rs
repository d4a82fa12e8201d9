//! Traces the scan chains through the netlist, to check that they are wired as the plan says.
//!
//! A chain may run through the user's own logic, so it is traced by simulation. Every scan cell and
//! every scan input gets a number. Each round stores one bit of those numbers in the cells, and
//! shifts once with real clock edges. After a round for each bit, every cell has spelled out the
//! number of its true predecessor. That takes a few dozen cycles, however long the chains are.

use bistro_ir::plan::Scan;
use bistro_ir::program::{Program, Step};
use bistro_ir::{CellId, Design, Error, PortBit, Result};

use super::chip::Chip;

/// The shift cycles before the first round. They take the resting levels of the test inputs through
/// any synchroniser.
const SETTLING_CYCLES: usize = 4;

/// What a scan cell can take its scan data from.
#[derive(Clone, Copy)]
enum Source {
    Cell(CellId),
    Input(PortBit),
}

/// A scan cell, with what the rounds have shown of its predecessor.
struct Link {
    cell: CellId,
    chain: usize,
    /// The index among the sources of the predecessor that the plan names.
    planned: usize,
    /// The number that the cell has spelled out.
    spelled: usize,
    /// The number that the cell has spelled out in the rounds that store inverted bits.
    spelled_inverse: usize,
    /// Whether the cell has taken an unknown value in any round.
    took_unknown: bool,
}

/// Checks that each scan cell shifts from the cell before it in the plan, and that each chain's
/// output shows its last cell. A chip with a TAP is traced behind that TAP.
///
/// # Errors
/// For the first cell that does not. The message names the cell, and its true predecessor if it has
/// one.
pub fn trace_chains(chip: &Design) -> Result<()> {
    let design = &*chip.core();
    let Some(scan) = design.plan.scan.as_ref().filter(|scan| !scan.chains.is_empty()) else {
        return Ok(());
    };
    let (sources, mut links) = planned_links(scan);
    let clocks = design.plan.clocks_of(scan.shift_procedure);
    let mut chip = shifting_chip(design, clocks);

    // The numbers start at 1 and leave the highest bit at 0, so that no constant spells one.
    let bits = (sources.len() + 1).ilog2() + 2;
    let mut wrong_output = None;
    for (bit, is_inverted) in (0..bits).flat_map(|bit| [(bit, false), (bit, true)]) {
        for (number, &source) in (1_usize..).zip(&sources) {
            let high = (number >> bit & 1 == 1) ^ is_inverted;
            match source {
                Source::Cell(cell) => chip.store(cell, Some(high)),
                Source::Input(pin) => chip.set(pin, high),
            }
        }
        chip.pulse_together(clocks);

        for link in &mut links {
            let [stored, _] = chip.stored(link.cell);
            link.took_unknown |= stored.is_none();
            let spelled = if is_inverted { &mut link.spelled_inverse } else { &mut link.spelled };
            *spelled |= usize::from(stored == Some(!is_inverted)) << bit;
        }
        wrong_output = wrong_output.or_else(|| first_wrong_output(&mut chip, design, scan));
    }

    let cause = links.iter().find_map(|link| link.mistake(design, &sources)).or(wrong_output);
    match cause {
        Some(cause) => Err(Error::check_failed(cause)
            .remedy("make the plan list the scan cells in the order in which they are wired")),
        None => Ok(()),
    }
}

/// Lists the scan inputs and the scan cells, and the planned predecessor of each cell.
fn planned_links(scan: &Scan) -> (Vec<Source>, Vec<Link>) {
    let channels = scan.channels();
    let mut sources = Vec::new();
    let mut chain_inputs = vec![0; scan.chains.len()];
    for input in &channels.inputs {
        for &chain in &input.chains {
            chain_inputs[chain as usize] = sources.len();
        }
        sources.push(Source::Input(input.pin));
    }

    let mut links = Vec::new();
    for (chain, mut planned) in chain_inputs.into_iter().enumerate() {
        for scan_cell in &scan.chains[chain].cells {
            let cell = scan_cell.cell;
            links.push(Link {
                cell,
                chain,
                planned,
                spelled: 0,
                spelled_inverse: 0,
                took_unknown: false,
            });
            planned = sources.len();
            sources.push(Source::Cell(cell));
        }
    }
    (sources, links)
}

/// A chip whose inputs are as the flush test of the chains sets them.
fn shifting_chip<'a>(design: &'a Design, clocks: &[PortBit]) -> Chip<'a> {
    let mut chip = Chip::new(design);
    for clock in design.plan.clock_pins() {
        chip.set(clock, false);
    }
    for step in &Program::of_chains(design).steps {
        if let Step::Set(levels) = step {
            for level in levels {
                chip.set(level.pin, level.high);
            }
        }
    }
    for _ in 0..SETTLING_CYCLES {
        chip.pulse_together(clocks);
    }
    chip
}

/// Describes the first chain whose output pin does not show its last cell. Chains that share an
/// output pin are left to the flush test.
fn first_wrong_output(chip: &mut Chip, design: &Design, scan: &Scan) -> Option<String> {
    if scan.shared_channels.is_some() {
        return None;
    }
    scan.chains.iter().enumerate().find_map(|(number, chain)| {
        let last = chain.cells.last()?.cell;
        let [stored, _] = chip.stored(last);
        if chip.get(design.netlist.net_of(chain.output.pin)) == stored {
            return None;
        }
        let pin = design.netlist.bit_name(chain.output.pin);
        let last = design.cell_name(last);
        Some(format!("in scan chain {number}, the output `{pin}` does not show the cell `{last}`"))
    })
}

impl Link {
    /// Describes how the cell differs from the plan, if it does.
    fn mistake(&self, design: &Design, sources: &[Source]) -> Option<String> {
        let is_consistent = !self.took_unknown && self.spelled == self.spelled_inverse;
        let found = self.spelled.checked_sub(1).filter(|_| is_consistent);
        if found == Some(self.planned) {
            return None;
        }

        let name = |source: &Source| match *source {
            Source::Cell(cell) => design.cell_name(cell),
            Source::Input(pin) => design.netlist.bit_name(pin),
        };
        let chain = self.chain;
        let cell = design.cell_name(self.cell);
        let planned = name(&sources[self.planned]);
        Some(match found.and_then(|index| sources.get(index)).map(name) {
            Some(found) => format!(
                "in scan chain {chain}, the cell `{cell}` shifts from `{found}`, but the plan says \
                 from `{planned}`"
            ),
            None => format!(
                "in scan chain {chain}, the cell `{cell}` does not shift from `{planned}`, as the \
                 plan says it does"
            ),
        })
    }
}
