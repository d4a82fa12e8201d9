//! The modes that a test needs of the multiplexers, registers and units of a data path.

use std::collections::BTreeMap;

use bistro_ir::data_path::{Sink, StoreId, UnitId};

/// A multiplexer, register or unit. Two tests conflict if they need it in different modes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Resource {
    Mux(Sink),
    Register(StoreId),
    Unit(UnitId),
    /// The feedback into the first stage of a register. Unless a session sets it, a register that
    /// acts as an LFSR feeds back only its own stages.
    Feedback(StoreId),
}

/// What a [`Resource`] does in one cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mode {
    /// A multiplexer passes the input with this number.
    Input(usize),
    /// A multiplexer is overridden by a test multiplexer, which passes the port PRPG with this
    /// number.
    FromPrpg(usize),
    /// A register loads its input, as in normal mode.
    Load,
    /// A register acts as a PRPG.
    Prpg,
    /// A register acts as a MISR.
    Misr,
    /// A unit performs the operation with this number.
    Operate(usize),
    /// A unit passes the operand on this side unchanged, by its thru function.
    Thru(usize),
    /// A register is the first half of one long LFSR, and the given register is the second half.
    Before(StoreId),
    /// A register is the second half of one long LFSR, and the given register is the first half.
    After(StoreId),
}

/// The modes of the resources that a test, or a whole session, uses.
///
/// A resource takes its modes in turn, one in each cycle, and then starts again. Each of those
/// cycles is one row of the control table. Only a multiplexer ever has more than one mode.
pub(super) type Setting = BTreeMap<Resource, Vec<Mode>>;

/// Whether two settings agree on every resource that both use.
pub(super) fn are_compatible(first: &Setting, second: &Setting) -> bool {
    first.iter().all(|(resource, modes)| second.get(resource).is_none_or(|other| other == modes))
}

#[cfg(test)]
mod tests {
    use cranelift_entity::EntityRef;

    use super::*;

    #[test]
    fn settings_conflict_only_where_one_resource_has_different_modes() {
        let setting = |register, mode| {
            Setting::from([(Resource::Register(StoreId::new(register)), vec![mode])])
        };
        assert!(are_compatible(&setting(0, Mode::Prpg), &setting(0, Mode::Prpg)));
        assert!(are_compatible(&setting(0, Mode::Prpg), &setting(1, Mode::Misr)));
        assert!(!are_compatible(&setting(0, Mode::Prpg), &setting(0, Mode::Misr)));
    }
}
