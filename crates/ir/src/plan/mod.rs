//! The test plan: what test hardware the netlist holds, and how to drive it.
//!
//! The plan answers five questions.
//!
//! | Question | Answer |
//! | --- | --- |
//! | What does a tester clock? | [`TestClock`]s, and the [`Procedure`]s that pulse them |
//! | What can it shift? | [`Scan`] chains, and the [`ScanChannels`] that join them to pins |
//! | What tests itself? | [`Instrument`]s, their [`Session`]s, and a schedule of [`ScheduleStep`]s |
//! | What does it apply itself? | The stored patterns of each [`ScanTest`] |
//! | How does it get there? | [`TestPin`]s, or the [`AccessNetwork`] behind a TAP |
//!
//! A simple chip needs few of these. It has one test clock, its chains have their own pins, and
//! its sessions run in the order of their list. The other parts are then empty, and the methods of
//! [`TestPlan`] supply their defaults.
//!
//! The [test program](crate::program) is derived from the plan. Chains, registers, sessions and
//! phases follow chapter 9 of Mukherjee's *An Integrated Test Controller Synthesis System*.

mod access;
mod channels;
mod clocks;
mod instruments;
mod phase;
mod pins;
mod points;
mod registers;
mod requested;
mod scan;
mod scan_test;
mod serial;
mod session;
mod signals;
mod stumps;
mod test_plan;

pub use access::{AccessChain, AccessNetwork, AccessRegister, AccessRegisterId, RegisterCells};
pub use channels::{ChainMask, ScanChannels, ScanInput, ScanOutput};
pub use clocks::{Procedure, ProcedureId, TestClock};
pub use instruments::{Instrument, InstrumentId, ScheduleStep, Signal};
pub use phase::Phase;
pub use pins::{PinRole, TestPin};
pub use points::{PointKind, TestPoint};
pub use registers::{
    ControllerAccess, ModulePaths, RegisterTest, SessionPlan, ShiftRegister, TestLine,
};
pub use requested::{
    ChainLoad, ChainVector, ControlRow, Methodology, RegisterBit, RegisterFunction, RegisterUse,
    RequestedTest, ResultBit,
};
pub use scan::{Chain, Domain, Scan, ScanCell, Unscanned};
pub use scan_test::{ScanPattern, ScanTest};
pub use serial::{SerialPath, SerialPaths};
pub use session::{Circular, Method, Session};
pub use signals::{Level, Line, Stream};
pub use stumps::{Channel, DrivenInput, RegisterId, Stumps, TestRegister};
pub use test_plan::TestPlan;
