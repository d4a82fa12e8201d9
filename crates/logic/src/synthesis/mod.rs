//! Logic synthesis: the steps that take a table of behaviour to generic gates.
//!
//! 1. [`encode`] gives binary codes to the symbols of the table.
//! 2. [`cover`] minimises the table as two-level logic, with [`covering`] to choose its terms.
//! 3. [`factor`] turns the two-level logic into multi-level logic.
//! 4. [`formula`] chooses gates for that logic.
//!
//! [`fsm`] runs all four steps for a finite-state machine.

pub mod cover;
pub mod covering;
pub mod encode;
pub mod factor;
pub mod formula;
pub mod fsm;
