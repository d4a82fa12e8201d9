//! The roles that a register plays in requested sessions: PRPG, MISR, or plain loading.
//!
//! A register has one role in each session. A register with several roles gets a selector, which
//! is loaded together with the seed. Mukherjee calls its cells the mode flip-flop and the
//! configuration flip-flops.

use std::collections::BTreeMap;

use bistro_ir::Bits;
use bistro_ir::plan::RegisterFunction;
use bistro_logic::encode::least_width;

use super::register::RegisterId;

/// One cell of one register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RegisterBit {
    pub(crate) register: RegisterId,
    pub(crate) cell: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Role {
    pub(crate) function: RegisterFunction,
    /// For each cell of a PRPG or a MISR, the cells whose XOR it shifts in.
    pub(crate) feedback: Vec<Vec<RegisterBit>>,
    /// The contents of the selector that choose this role.
    pub(crate) code: Bits,
}

/// All the roles of one register.
#[derive(Clone, Debug, Default)]
pub(crate) struct Roles {
    pub(crate) all: Vec<Role>,
    pub(crate) selector: Option<RegisterId>,
}

/// What one register does in one session.
#[derive(Clone, Debug)]
pub(crate) struct Participation {
    /// The register's role, as a place in [`Roles::all`].
    pub(crate) role: Option<usize>,
    /// For each row of the session, whether the register plays its role. Otherwise it holds.
    pub(crate) is_active: Vec<bool>,
}

/// What each register that a session names does in that session.
pub(crate) type Activity = BTreeMap<RegisterId, Participation>;

impl Participation {
    /// A register that holds in each of so many rows.
    pub(super) fn idle(rows: usize) -> Self {
        Self { role: None, is_active: vec![false; rows] }
    }
}

impl Roles {
    /// The place of a role in the list, to which it is added if it is new.
    pub(super) fn number_of(
        &mut self,
        function: RegisterFunction,
        feedback: Vec<Vec<RegisterBit>>,
    ) -> usize {
        let known =
            self.all.iter().position(|role| role.function == function && role.feedback == feedback);
        known.unwrap_or_else(|| {
            self.all.push(Role { function, feedback, code: Bits::default() });
            self.all.len() - 1
        })
    }

    /// Gives each role its code, and returns the length of the codes.
    ///
    /// The first bit tells a MISR from a PRPG, if the register is both. The other bits number the
    /// different feedbacks.
    pub(super) fn assign_codes(&mut self) -> usize {
        let has = |function| self.all.iter().any(|role| role.function == function);
        let has_mode_bit = has(RegisterFunction::Prpg) && has(RegisterFunction::Misr);
        let mut feedbacks: Vec<_> = self.all.iter().map(|role| role.feedback.clone()).collect();
        feedbacks.sort();
        feedbacks.dedup();
        let number_bits = least_width(feedbacks.len());

        for role in &mut self.all {
            let mode_bit = has_mode_bit.then_some(role.function == RegisterFunction::Misr);
            let number = feedbacks.partition_point(|feedback| *feedback < role.feedback);
            let number = Bits::from_number(number as u128, number_bits);
            role.code = mode_bit.into_iter().chain(number.iter().copied()).collect();
        }
        usize::from(has_mode_bit) + number_bits
    }
}
