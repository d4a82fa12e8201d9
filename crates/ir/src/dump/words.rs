//! The small pieces of text that every part of the dump uses.

/// The items, separated by commas.
pub(super) fn list(items: impl IntoIterator<Item = impl ToString>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    items.join(", ")
}

/// The name of an enum's variant, in lower case.
pub(super) fn variant_name(value: impl std::fmt::Debug) -> String {
    format!("{value:?}").to_lowercase()
}
