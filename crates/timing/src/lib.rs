//! Static timing and area. `docs/timing.md` gives the models.

mod analysis;
mod area;
mod generic;
mod scenarios;

pub use analysis::{Summary, Timing};
pub use area::{area, area_overhead, cell_area};
pub use scenarios::{normal_scenario, tck_period, test_scenario};
