//! Spells the levels of several inputs or outputs as one field of a table's row.

/// Writes each level as `0`, as `1`, or as `-` if it does not matter.
pub(super) fn spell_levels(levels: impl IntoIterator<Item = Option<bool>>) -> String {
    let symbol = |level| match level {
        Some(false) => '0',
        Some(true) => '1',
        None => '-',
    };
    levels.into_iter().map(symbol).collect()
}
