//! Reads what a flip-flop or a latch does while its set and its reset are both active.
//!
//! Liberty gives one level for the stored bit, `clear_preset_var1`, and one for its inverse,
//! `clear_preset_var2`. The two may be equal. Only a level that some output shows can matter.

use bistro_ir::Term;
use bistro_ir::library::{Conflict, Pin, Storage};

use super::group::Group;

/// Fills in which control wins, and what the outputs show meanwhile. `pins` must have their
/// functions.
pub(super) fn resolve(storage: &mut Storage, group: &Group, pins: &[Pin]) {
    if storage.set.is_none() || storage.reset.is_none() {
        return;
    }
    let outputs = || {
        let functions = pins.iter().filter_map(|pin| pin.function.as_ref());
        functions.filter(|function| function.0.contains(&Term::State))
    };
    let inverse = [Term::State, Term::Not];
    let shows_true = outputs().any(|function| function.0 != inverse);
    let shows_inverse = outputs().any(|function| function.0 == inverse);

    let true_level = group.text("clear_preset_var1").filter(|_| shows_true);
    let inverse_level = group.text("clear_preset_var2").filter(|_| shows_inverse);
    let is_undefined = |level: Option<&str>| !matches!(level, None | Some("H" | "L"));

    if true_level.is_none() && inverse_level.is_some() {
        storage.set_wins = inverse_level == Some("L");
    }
    if is_undefined(true_level) || is_undefined(inverse_level) {
        storage.conflict = Conflict::Undefined;
    } else if true_level.is_some() && true_level == inverse_level {
        storage.conflict = Conflict::OutputsAgree;
    }
}
