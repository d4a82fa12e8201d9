//! Puts a design's tests behind an IEEE 1149.1 test access port (TAP).
//!
//! The architecture is CONSYST, from chapters 3, 4, 5 and 9 of Mukherjee's *An Integrated Test
//! Controller Synthesis System*. The TAP controller broadcasts on an internal test bus, and each
//! test data register has a local controller that decodes the bus.
//!
//! Everything is built from the IR's test plan, in these steps:
//!
//! 1. `plan_file` reads a test plan file into the plan, if the user gave one.
//! 2. `layout` chooses the test data registers and the instructions that the plan needs.
//! 3. `scans` turns the plan's tests into scans through those registers.
//! 4. `table` finds what each local controller must assert, and `bus` encodes that.
//! 5. `hardware` adds the gates.
//!
//! ```
//! use bistro_formats::{Source, read};
//! use bistro_tap_1149::{Options, insert_tap};
//!
//! let text = "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n";
//! let source = Source::new(Some("inverter.bench".as_ref()), text.into())?;
//! let mut design = read(&source, &Default::default())?;
//!
//! let mut options = Options::default();
//! options.effort = 0;
//! let stats = insert_tap(&mut design, &options)?;
//! assert_eq!(stats.boundary_cells, 2);
//! assert!(design.require_tap()?.instruction("EXTEST").is_some());
//! # Ok::<(), bistro_ir::Error>(())
//! ```

mod bus;
mod hardware;
mod layout;
mod options;
mod pads;
mod plan_file;
mod scans;
mod table;
mod truth_table;

use bistro_ir::plan::{Level, TestPlan};
use bistro_ir::program::Program;
use bistro_ir::tap::{Pins, Tap};
use bistro_ir::{Design, Error, Result};
use bistro_sim::Chip;
use serde::Serialize;

pub use bus::{BusStats, Encoding, Style};
pub use options::{Options, RunClock};

use self::bus::Bus;
use self::pads::Pads;
use self::table::Table;

/// What the TAP is made of.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The internal test bus and its logic.
    #[serde(flatten)]
    pub bus: BusStats,
    /// The number of instructions.
    pub instructions: usize,
    /// The number of bits in the instruction register.
    pub instruction_bits: usize,
    /// The number of cells in the boundary register.
    pub boundary_cells: usize,
    /// The identification code, in hexadecimal.
    pub idcode: String,
    /// The cycles of TCK in the whole test, if the system clocks are no faster than TCK.
    pub tck_cycles: u64,
    /// All the test hardware, as a percentage of the area of the design as it was read.
    pub area_overhead: f64,
}

/// Adds the TAP, takes every test pin behind it, and records the scans that run the tests.
pub fn insert_tap(design: &mut Design, options: &Options) -> Result<Stats> {
    design.require_no_tap()?;
    pads::add_idle_drivers(design);
    // The TAP records the core as it is now, so cells that a script left generic are mapped first.
    if bistro_logic::count_generic_logic(design) > 0 {
        bistro_logic::map_to_library(design)?;
    }
    let area_before = bistro_timing::area(design);
    let pads = Pads::find(design, &options.safe)?;
    let file =
        options.plan.as_deref().map(|path| plan_file::read(design, &pads, path, options.seed));
    let file = file.transpose()?;
    let in_plan_file = |error: Error| match &file {
        Some(file) => error.in_file(&file.name),
        None => error,
    };

    let core = design.clone();
    let idcode = options.idcode.unwrap_or_else(|| default_idcode(&design.netlist.name));
    let (layout, tests) = layout::build(design, pads, options.run_clock).map_err(in_plan_file)?;
    let scans = scans::build(design, &layout, &tests, idcode).map_err(in_plan_file)?;
    let record = layout::Record::new(&layout, &core);

    let table = Table::new(&layout, !options.no_sharing);
    let bus = Bus::new(&table, options.bus, options.encode, options.effort, options.seed);
    let pins = hardware::build(design, &layout, &table, &bus, idcode);
    design.plan = resting_plan(pins);
    bistro_logic::map_to_library(design)?;

    let mut tap = Tap::new(pins, core, design);
    tap.idcode = idcode;
    tap.scans = scans;
    tap.plan_file = file.map(|file| file.text);
    record.enter(&mut tap);
    tap.period = bistro_timing::tck_period(design, &tap);
    let boundary_cells = tap.boundary.len();
    design.tap = Some(tap);
    if layout.builds_registers {
        confirm_predictions(design)?;
    }

    Ok(Stats {
        bus: bus.stats,
        instructions: layout.instructions.len(),
        instruction_bits: layout.opcode_bits(),
        boundary_cells,
        idcode: format!("{idcode:08x}"),
        tck_cycles: Program::of(design).cycles(),
        area_overhead: bistro_timing::area_overhead(design, area_before),
    })
}

/// A code with manufacturer 0, version 0, and a part number that is a hash of the design's name.
fn default_idcode(name: &str) -> u32 {
    /// The part number has 16 bits, above the manufacturer's 11 and the bit that is always 1.
    const PART_NUMBER_SHIFT: u32 = 12;
    let part_number = crc32fast::hash(name.as_bytes()) & 0xffff;
    part_number << PART_NUMBER_SHIFT | 1
}

/// The plan of a finished chip, which only says how to keep the TAP in reset.
fn resting_plan(pins: Pins) -> TestPlan {
    let mut plan = TestPlan::default();
    plan.clock = Some(pins.tck);
    plan.normal_mode = vec![
        Level::new(pins.tck, false),
        Level::new(pins.tms, true),
        Level::new(pins.tdi, true),
        Level::new(pins.trst, false),
    ];
    plan
}

/// The results of requested sessions were predicted from the plan, before their registers existed.
/// This simulates the finished chip, to make sure that the gates really give those results.
fn confirm_predictions(design: &Design) -> Result<()> {
    Chip::new(design).run(&Program::of(design)).map_err(|mismatch| {
        Error::check_failed(format!("the chip does not do what its plan says: {mismatch}")).remedy(
            "leave each reset out of the plan's registers, and give its inactive level with --safe",
        )
    })
}
