//! Chooses the test data registers and the instructions that a plan needs.
//!
//! The plan's access network gives the first registers: boundary cells, the design's serial paths,
//! and flip-flops that are to be made scannable. The plan's tests then call for more. A test at
//! the pins needs a mode register in place of those pins, and a requested session needs selectors
//! and a control register. A run of either sort needs a counter.

mod build;
mod control_table;
mod methodology;
mod model;
mod network;
mod pin_tests;
mod record;
mod register;
mod requested;
mod roles;
mod storage;
mod visits;

pub(crate) use build::{Tests, build};
pub(crate) use control_table::Column;
pub(crate) use methodology::common_methodology;
pub(crate) use model::{Instruction, Layout, Purpose, RUN_LATENCY};
pub(crate) use pin_tests::PinTests;
pub(crate) use record::Record;
pub(crate) use register::{Kind, ModeRegister, Register, RegisterId, at_line};
pub(crate) use requested::{RequestedSession, RequestedTests};
pub(crate) use roles::{Activity, Role};
pub(crate) use storage::{Source, Storage};
pub(crate) use visits::Visit;
