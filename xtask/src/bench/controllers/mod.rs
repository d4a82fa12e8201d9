//! Measures the synthesis of controllers: two-level minimisation beside Espresso, and the merging
//! of state machines beside Mukherjee's *An Integrated Test Controller Synthesis System*.

mod composer;
mod minimiser;
mod omen;
mod random_machines;

use super::rig::Rig;
use crate::Result;

pub(super) fn run(rig: &Rig) -> Result {
    minimiser::run(rig)?;
    composer::run(rig)?;
    omen::run(rig)
}
