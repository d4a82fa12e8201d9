//! A merger that has been encoded and minimised. COMPOSER and OMEN make several, because their
//! searches only predict the size of the logic, and keep the smallest.

use bistro_logic::fsm::{Fsm, Implementation};

use crate::controller::Controller;
use crate::merger::Merger;
use crate::report::{Original, originals};

pub(crate) struct Candidate {
    pub(crate) merger: Merger,
    /// The merged machine.
    pub(crate) fsm: Fsm,
    pub(crate) logic: Implementation,
}

impl Candidate {
    /// Builds the gates.
    pub(crate) fn controller(&self) -> Controller {
        Controller::new(&self.fsm, &self.logic)
    }

    /// Describes how each of the machines that were merged runs on this one.
    pub(crate) fn originals(&self, machines: &[Fsm]) -> Vec<Original> {
        originals(machines, &self.merger, &self.fsm, &self.logic.modes, &self.logic.states)
    }
}
