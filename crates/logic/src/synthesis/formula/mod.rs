//! Boolean expressions over a design's nets, which can be priced as gates before they are built.
//!
//! A stage writes its logic into a [`Formula`], where inversion is free, constants are folded and
//! equal subexpressions are shared. [`Formula::gates`] then chooses [`Gates`] for the results. The
//! stage can weigh those against the gates of another design, and build the better ones.
//!
//! ```
//! use bistro_ir::{GateKind, NetId, Role};
//! use bistro_logic::formula::{Formula, Value};
//!
//! let mut formula = Formula::new(Role::User);
//! let a = formula.net(NetId::from_u32(0));
//! let b = formula.net(NetId::from_u32(1));
//! let neither = formula.and(&[!a, !b, Value::TRUE]);
//!
//! let kinds: Vec<_> = formula.gates(&[neither]).kinds().collect();
//! assert_eq!(kinds, [(GateKind::Nor, 2)]);
//! ```

mod choose;
mod expression;
mod gates;

pub use expression::{Formula, FormulaNode, Value};
pub use gates::Gates;
