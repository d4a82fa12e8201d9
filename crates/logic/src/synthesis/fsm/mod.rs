//! Finite-state machines, from a state table to gates.
//!
//! An [`Fsm`] is a state table. [`Fsm::implement`] assigns codes to its states and minimises its
//! logic, which gives an [`Implementation`]. That can be written into a formula, added to a
//! [`Module`] beside other logic, or made a design of its own.
//!
//! ```
//! use bistro_logic::fsm::{Encoding, Fsm, Mode, Transition};
//!
//! // A machine with no inputs, whose output is 1 in every second cycle.
//! let mut fsm = Fsm::new("toggle", Vec::new(), vec!["tick".into()]);
//! let even = fsm.states.push("even".into());
//! let odd = fsm.states.push("odd".into());
//! fsm.modes.push(Mode { name: "run".into(), start: even });
//! for (from, to) in [(even, odd), (odd, even)] {
//!     let outputs = vec![Some(from == odd)];
//!     fsm.transitions.push(Transition { mode: None, when: vec![], from, to: Some(to), outputs });
//! }
//!
//! let design = fsm.implement(Encoding::TwoLevel, 1).to_design(&fsm);
//! assert_eq!(design.flip_flops().count(), 1);
//! ```

mod constraints;
mod functions;
mod implementation;
mod module;
mod steady;
mod synthesis;
mod table;

pub use implementation::{Encoding, Implementation};
pub use module::Module;
pub use table::{Fsm, Levels, Mode, StateId, Transition, combined, compatible, numbered};
