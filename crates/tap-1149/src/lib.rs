//! Puts a design's tests behind an IEEE 1149.1 port, after CONSYST: chapters 3, 4, 5 and 9 of Mukherjee's
//! *An Integrated Test Controller Synthesis System*.
//!
//! The TAP controller broadcasts on an internal bus, and each test register has a local controller that
//! decodes it. A design that has test hardware keeps it, and its test program becomes scans. One that
//! has none gets the registers that a test plan file describes.

mod bus;
mod hardware;
mod layout;
mod options;
mod pads;
mod planned;
mod sequence;
mod table;

use bistro_formats::Source;
use bistro_formats::tpf::{PlanFile, describe, read_tpf};
use bistro_ir::plan::{Level, TestPlan};
use bistro_ir::program::Program;
use bistro_ir::tap::{DataScan, Tap};
use bistro_ir::{Design, Result};
use serde::Serialize;

pub use bus::{BusStats, Encoding, Style};
pub use options::{Options, RunClock};

use self::bus::Bus;
use self::layout::Layout;
use self::pads::Pads;
use self::planned::Planned;
use self::table::Table;

/// What the port is made of.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The internal test bus and its logic.
    #[serde(flatten)]
    pub bus: BusStats,
    /// The instructions.
    pub instructions: usize,
    /// The bits of the instruction register.
    pub instruction_bits: usize,
    /// The cells of the boundary register.
    pub boundary_cells: usize,
    /// The identification code, in hexadecimal.
    pub idcode: String,
    /// The cycles of TCK in the whole test, with a system clock that is no faster.
    pub tck_cycles: u64,
    /// All the test hardware, as a percentage of the area of the design as it was read.
    pub area_overhead: f64,
}

/// Adds the port, takes every test pin behind it, and records the scans that run the tests.
pub fn insert_tap(design: &mut Design, options: &Options) -> Result<Stats> {
    design.require_no_tap()?;
    let (core, area, pads) =
        (design.clone(), bistro_timing::area(design), Pads::find(design, &options.safe)?);
    let source = options.plan.as_deref().map(Source::open).transpose()?;
    let file = source.as_ref().map(read_tpf).transpose()?;
    let (layout, planned, scans) = match source.as_ref().zip(file.as_ref()) {
        Some((source, file)) => {
            lay_out(design, pads, file, options).map_err(|error| error.in_file(source.name()))
        }
        None => lay_out(design, pads, &describe(&core), options),
    }?;

    let table = Table::new(&layout, !options.no_sharing);
    let bus = Bus::new(&table, options);
    let idcode = options
        .idcode
        .unwrap_or_else(|| (crc32fast::hash(design.netlist.name.as_bytes()) & 0xffff) << 12 | 1);
    let pins = hardware::build(design, &layout, planned.as_ref(), (&table, &bus), idcode);

    design.plan = TestPlan::default();
    design.plan.clock = Some(pins.tck);
    design.plan.normal_mode =
        [(pins.tck, false), (pins.tms, true), (pins.tdi, true), (pins.trst, false)]
            .map(|(pin, high)| Level::new(pin, high))
            .into();
    bistro_logic::map_to_library(design)?;
    let mut tap = Tap::new(pins, core, design);
    (tap.idcode, tap.scans, tap.plan_file) = (
        idcode,
        [sequence::opening(&layout, idcode), scans].concat(),
        file.map(|file| file.to_string()),
    );
    layout.record(&mut tap);
    tap.period = bistro_timing::tck_period(design, &tap);
    let (instructions, instruction_bits, boundary_cells) =
        (tap.instructions.len(), layout.opcode_bits(), tap.boundary.len());
    design.tap = Some(tap);
    planned.iter().try_for_each(|_| planned::confirm(design))?;
    Ok(Stats {
        bus: bus.stats,
        instructions,
        instruction_bits,
        boundary_cells,
        idcode: format!("{idcode:08x}"),
        tck_cycles: Program::of(design).cycles(),
        area_overhead: bistro_timing::area_overhead(design, area),
    })
}

/// The registers and the instructions, and the scans of the tests.
fn lay_out(
    design: &mut Design,
    pads: Pads,
    file: &PlanFile,
    options: &Options,
) -> Result<(Layout, Option<Planned>, Vec<DataScan>)> {
    let is_planned =
        design.plan == TestPlan::default() && (file.chains.len() > 1 || !file.sessions.is_empty());
    let mut layout = Layout::with_boundary(design, pads, file, is_planned, options.run_clock)?;
    if is_planned {
        let (planned, scans) = planned::lay_out(design, &mut layout, file, options)?;
        return Ok((layout, Some(planned), scans));
    }
    let scans = sequence::lay_out(design, &mut layout, file)?;
    Ok((layout, None, scans))
}
