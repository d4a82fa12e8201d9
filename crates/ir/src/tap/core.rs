//! The way between a chip with a TAP and its core: the design as it was before the TAP was added.

use std::borrow::Cow;

use super::port::{Core, Pins, Tap};
use crate::plan::TestPlan;
use crate::{Design, Error, Result};

/// The period of TCK in nanoseconds until timing analysis gives one: 10 MHz, which any JTAG
/// adapter can drive.
const DEFAULT_PERIOD: f32 = 100.0;
/// The identification code of no manufacturer and no part. The standard demands its last bit.
const EMPTY_IDCODE: u32 = 1;

impl Tap {
    /// A TAP with no instructions yet.
    ///
    /// `chip` must be `core` with more cells and nets, and with some pins moved to other nets.
    pub fn new(pins: Pins, core: Design, chip: &Design) -> Self {
        Self {
            pins,
            system_clock: None,
            at_speed: false,
            period: DEFAULT_PERIOD,
            idcode: EMPTY_IDCODE,
            instructions: Vec::new(),
            boundary: Vec::new(),
            self_test: None,
            scans: Vec::new(),
            plan_file: None,
            core: difference(core, chip),
            other_system_clocks: Vec::new(),
            runbist_clock: None,
            registers: Vec::new(),
        }
    }
}

/// What is needed to recover `core` from `chip`.
fn difference(core: Design, chip: &Design) -> Core {
    let mut rewired = Vec::new();
    for (id, cell) in core.netlist.cells() {
        for (pin, _, old_net) in cell.pins(&core.library) {
            if chip.netlist[id].net(pin) != Some(old_net) {
                rewired.push((id, pin as u32, old_net));
            }
        }
    }
    Core {
        ports: core.netlist.port_table().to_vec(),
        nets: core.netlist.nets().len() as u32,
        cells: core.netlist.cells().len() as u32,
        rewired,
        plan: core.plan,
    }
}

impl Design {
    /// The design behind the TAP, with its test pins and its plan. A design with no TAP is its own
    /// core.
    ///
    /// The TAP gives the core exactly the cycles of that plan, so coverage and signatures are
    /// found on the core.
    pub fn core(&self) -> Cow<'_, Self> {
        let Some(Tap { core, .. }) = &self.tap else { return Cow::Borrowed(self) };
        let mut netlist =
            self.netlist.beginning(core.ports.clone(), core.nets as usize, core.cells as usize);
        for &(cell, pin, old_net) in &core.rewired {
            netlist[cell].connect(pin as usize, old_net);
        }
        Cow::Owned(Self {
            library: self.library.clone(),
            constraints: self.constraints.clone(),
            data_path: self.data_path.clone(),
            plan: core.plan.clone(),
            history: self.history.clone(),
            hierarchy: self.hierarchy.clone(),
            ..Self::new(netlist)
        })
    }

    /// The plan of the [core](Design::core).
    pub fn core_plan(&self) -> &TestPlan {
        self.tap.as_ref().map_or(&self.plan, |tap| &tap.core.plan)
    }

    /// The design's TAP, or an error if it has none.
    pub fn require_tap(&self) -> Result<&Tap> {
        self.tap.as_ref().ok_or_else(|| {
            Error::stage_order(format!("`{}` has no IEEE 1149.1 TAP", self.netlist.name))
                .remedy("run `bistro tap` first")
        })
    }

    /// Refuses a design whose test pins are behind a TAP already.
    pub fn require_no_tap(&self) -> Result<()> {
        if self.tap.is_none() {
            return Ok(());
        }
        Err(Error::stage_order("the design has its IEEE 1149.1 TAP already")
            .remedy("make `bistro tap` the last stage, or give `bistro flow` --no-tap"))
    }
}
