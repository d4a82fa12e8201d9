//! Keeps the warnings of a command, so that they reach `summary.json` and the report.
//!
//! A warning on a terminal scrolls away, and `-q` hides it. So each stage also stores its warnings
//! in its record of the design's history, under the key `warnings`.

use std::sync::{Mutex, PoisonError};

use bistro_ir::Record;
use serde_json::Value;

/// The key of the list of warnings among a stage's statistics.
pub(super) const KEY: &str = "warnings";

/// The warnings that no record has taken yet.
static PENDING: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Keeps a warning, unless the same one is waiting already.
pub(super) fn keep(warning: &str) {
    let mut pending = PENDING.lock().unwrap_or_else(PoisonError::into_inner);
    if !pending.iter().any(|earlier| earlier == warning) {
        pending.push(warning.into());
    }
}

/// Takes the warnings that have been given since the last call.
pub(crate) fn take() -> Vec<String> {
    std::mem::take(&mut PENDING.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Moves the waiting warnings to the end of a record's list.
pub(super) fn move_to(record: &mut Record) {
    let pending = take();
    if pending.is_empty() {
        return;
    }
    let earlier = record.stats.get(KEY).and_then(Value::as_array).cloned().unwrap_or_default();
    let all = earlier.into_iter().chain(pending.into_iter().map(Value::from));
    record.stats.insert(KEY.into(), all.collect());
}
