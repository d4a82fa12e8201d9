//! The design: everything that travels from one stage to the next.

use crate::constraints::Constraints;
use crate::data_path::DataPath;
use crate::hierarchy::Hierarchy;
use crate::library::Library;
use crate::plan::TestPlan;
use crate::tap::Tap;
use crate::{CellId, NetId, Netlist, Record};

/// A chip, and all that the stages know of it. A part that is absent is empty.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Design {
    /// The ports, the nets and the cells.
    pub netlist: Netlist,
    /// The types of the netlist's instances, and the library cells that a stage may add.
    pub library: Library,
    /// The clocks, and the delays outside the chip.
    pub constraints: Constraints,
    /// The registers and units that the gates make up, if they were synthesised from behaviour.
    pub data_path: Option<DataPath>,
    /// The test hardware, and how to drive it.
    pub plan: TestPlan,
    /// The IEEE 1149.1 TAP. Once there is one, all other test hardware lies behind it.
    pub tap: Option<Tap>,
    /// The stages that have run, in order.
    pub history: Vec<Record>,
    /// The user's module instance that each cell and each net came from.
    pub hierarchy: Hierarchy,
    /// Sections that Bistro does not know. They pass through every stage untouched.
    pub extensions: Vec<Extension>,
}

/// A section of the IR file that belongs to somebody else's stage.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Extension {
    /// The name of the section: 1 to 255 bytes, and unlike any other section's.
    pub name: String,
    /// The version number that the section's owner gave it.
    pub version: u32,
    /// The contents of the section.
    pub data: Vec<u8>,
}

impl Design {
    /// A design that is only a netlist.
    pub fn new(netlist: Netlist) -> Self {
        Self {
            netlist,
            library: Library::default(),
            constraints: Constraints::default(),
            data_path: None,
            plan: TestPlan::default(),
            tap: None,
            history: Vec::new(),
            hierarchy: Hierarchy::default(),
            extensions: Vec::new(),
        }
    }

    /// Every flip-flop, generic or from the library, in the order of declaration.
    pub fn flip_flops(&self) -> impl Iterator<Item = CellId> {
        self.netlist.cells().filter(|(_, cell)| cell.is_flip_flop(&self.library)).map(|(id, _)| id)
    }

    /// The flip-flops that partial scan leaves out of the chains, if there are any.
    pub fn unscanned(&self) -> Option<&crate::plan::Unscanned> {
        self.plan.scan.as_ref()?.unscanned.as_ref()
    }

    /// The nets that a scan test holds, with their levels, while the chains shift or while they
    /// capture. A later level of a net overrides an earlier one.
    pub fn scan_levels(&self, shifting: bool) -> Vec<(NetId, bool)> {
        let resting = self.plan.resting().map(|level| (self.netlist.net_of(level.pin), level.high));
        let scan = self.plan.scan.as_ref();
        let test_mode = scan.and_then(|scan| scan.test_mode).map(|line| (line.net, true));
        let enable = scan.and_then(|scan| scan.enable).map(|line| (line.net, shifting));
        resting.chain(test_mode).chain(enable).collect()
    }

    /// What to call a cell in a message: its instance name, or else the net that it drives.
    pub fn cell_name(&self, id: CellId) -> String {
        let cell = &self.netlist[id];
        match cell.outputs(&self.library).next() {
            Some(net) if cell.name.is_empty() => self.netlist[net].to_string(),
            _ => cell.name.clone(),
        }
    }
}
