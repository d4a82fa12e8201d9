//! Sequential fault simulation, which follows each fault from one clock cycle to the next.
//!
//! The method is parallel-fault simulation in three values. A *group* is 511 faulty chips, one in
//! each lane, beside the good chip in lane 0. Flip-flops start unknown, and a fault counts as seen
//! only where it turns a known value into its opposite.
//!
//! - [`simulate_session`] grades one session of a design's test plan.
//! - [`simulate_sequence`] grades a list of input patterns on a design without scan.
//! - [`record_outputs`] and [`watch_nets`] help the stages that make such tests.

// What is simulated.
mod clocked;
mod clocks;
mod netlist;
mod stimulus;

// The simulator. A `batch` of `group`s advances in epochs. For each epoch the circuit is `folded`
// and `reduced`, and then each group has a `run`, on values that are held as `rails`.
mod batch;
mod folded;
mod group;
mod history;
mod rails;
mod reduced;
mod run;

// The kinds of simulation that are built on the simulator.
mod detections;
mod pins;
mod sequence;
mod session;
mod unscanned;

pub(crate) use clocked::ClockedCircuit;
pub(crate) use clocks::{require_scan_cells_clocked, session_clocks};
pub use detections::Detections;
pub(crate) use netlist::{NetlistCycle, Setup, WatchedNet};
pub use pins::{record_outputs, watch_nets};
pub use sequence::simulate_sequence;
pub(crate) use sequence::simulate_sequence_and_states;
pub(crate) use session::from_plan_file;
pub use session::simulate_session;
pub(crate) use unscanned::UnscannedStates;
