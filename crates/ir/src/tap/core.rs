//! The way back from a chip to the design behind its port.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::plan::TestPlan;
use crate::{CellId, Design, Error, NetId, Port, Result};

/// What the port changed. Its own nets and cells come after the core's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Core {
    pub(crate) ports: Vec<Port>,
    pub(crate) nets: u32,
    pub(crate) cells: u32,
    /// The pins that were moved, each with its old net.
    pub(crate) rewired: Vec<(CellId, u32, NetId)>,
    pub(crate) plan: TestPlan,
}

impl Core {
    pub(super) fn between(core: Design, chip: &Design) -> Self {
        let (before, after) = (&core.netlist, &chip.netlist);

        let rewired = before.cells().flat_map(|(id, cell)| {
            let moved =
                cell.pins(&core.library).filter(move |pin| after[id].net(pin.0) != Some(pin.2));
            moved.map(move |(pin, _, net)| (id, pin as u32, net))
        });
        Self {
            ports: before.ports().map(|(_, port)| port.clone()).collect(),
            nets: before.nets().len() as u32,
            cells: before.cells().len() as u32,

            rewired: rewired.collect(),
            plan: core.plan,
        }
    }
}

impl Design {
    /// The design behind the IEEE 1149.1 port, with its test pins and its plan; or else this one. The
    /// port gives it exactly the cycles of that plan, so coverage and signatures are found on it.
    pub fn core(&self) -> Cow<'_, Self> {
        let Some(core) = self.tap.as_ref().map(|tap| &tap.core) else { return Cow::Borrowed(self) };
        let mut netlist =
            self.netlist.beginning(core.ports.clone(), core.nets as usize, core.cells as usize);

        core.rewired.iter().for_each(|&(cell, pin, net)| netlist[cell].connect(pin as usize, net));
        Cow::Owned(Self {
            library: self.library.clone(),
            constraints: self.constraints.clone(),
            data_path: self.data_path.clone(),
            plan: core.plan.clone(),
            history: self.history.clone(),
            ..Self::new(netlist)
        })
    }

    /// The plan of [that design](Design::core).
    pub fn core_plan(&self) -> &TestPlan {
        self.tap.as_ref().map_or(&self.plan, |tap| &tap.core.plan)
    }

    /// Its port, or an error if it has none.
    pub fn require_tap(&self) -> Result<&super::Tap> {
        self.tap.as_ref().ok_or_else(|| {
            Error::new(format!("`{}` has no IEEE 1149.1 port", self.netlist.name))
                .remedy("run `bistro tap` first")
        })
    }

    /// Refuses a design whose test pins are behind a port already.
    pub fn require_no_tap(&self) -> Result<()> {
        match self.tap {
            None => Ok(()),
            Some(_) => Err(Error::new("the design has its IEEE 1149.1 port already")
                .remedy("make `bistro tap` the last stage, or give `bistro flow` --no-tap")),
        }
    }
}
