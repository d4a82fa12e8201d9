//! What all steps of the repair share: the builder, the test mode signal and the test clock.

use bistro_ir::{Builder, Design, NetId, Role, Terminal};
use bistro_logic::network::Network;

use crate::plan::test_mode;
use crate::rules::Survey;

/// A design that is being repaired.
pub(super) struct Repairer<'a> {
    pub(super) builder: Builder<'a>,
    /// The inverse of test mode, once something needs it.
    normal_mode: Option<NetId>,
}

impl<'a> Repairer<'a> {
    pub(super) fn new(design: &'a mut Design) -> Self {
        Self { builder: Builder::new(design, Role::Repair, "repair"), normal_mode: None }
    }

    /// Surveys the design with the repairs so far, and returns what `look` finds in the survey.
    pub(super) fn survey<T>(&self, look: impl FnOnce(&Survey) -> T) -> T {
        let design = self.builder.design();
        look(&Survey::new(design, &Network::new(design)))
    }

    /// Test mode or its inverse: the net that is at `level` during a test.
    pub(super) fn at_level_in_test_mode(&mut self, level: bool) -> NetId {
        let test_mode = test_mode(&mut self.builder);
        if level {
            test_mode
        } else {
            *self.normal_mode.get_or_insert_with(|| self.builder.not(test_mode))
        }
    }

    /// The net of the test clock. A design that has no input which could serve gets a new one.
    pub(super) fn test_clock(&mut self) -> NetId {
        let pin = self.builder.design().plan.clock.unwrap_or_else(|| self.builder.input("clk").pin);
        self.builder.design_mut().plan.clock = Some(pin);
        self.builder.design().netlist.net_of(pin)
    }

    /// Moves some pins to another net.
    pub(super) fn rewire(&mut self, readers: &[Terminal], net: NetId) {
        for &reader in readers {
            self.builder.design_mut().netlist.connect(reader, net);
        }
    }
}
