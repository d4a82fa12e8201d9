//! Lowers VHDL statements into a control and data flow graph, by symbolic execution.
//!
//! Each word of each variable and signal has a *location*. The statements are run in order, and a
//! location holds the wiring of its present value, not a number. So an assignment makes no
//! hardware: it only changes what a location holds. An operator appends an operation to the present
//! block.
//!
//! A branch makes two blocks, and each *path* goes on with its own copy of the locations. Where
//! paths meet, every location in which they differ becomes a parameter of the new block. Whatever
//! is constant is computed on the way, functions are inlined, and short loops are unrolled.
//!
//! `state` defines [`Lowering`], and `paths` gives it control flow. Each other module handles one
//! part of the language. They call each other as the grammar nests: an expression may call a
//! function, whose statements hold more expressions.

mod aggregates;
mod arithmetic;
mod cycle_timing;
mod declarations;
mod expressions;
mod functions;
mod loops;
mod names;
mod operators;
mod paths;
mod processes;
mod shifts;
mod signals;
mod standard;
mod state;
mod statements;
mod waits;

pub(super) use self::state::{Lowering, Settings, Visibility};
