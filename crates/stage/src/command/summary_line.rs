//! Words the statistics of a run as the one line that a command prints when it ends.

use serde_json::{Map, Value};

/// The longest value that is shown whole. The signature of a circular self-test can be far longer,
/// as it has a bit for every flip-flop.
const LONGEST_VALUE: usize = 40;
/// How much is shown of a value that is too long.
const SHORTENED_VALUE: usize = 32;

/// The statistics on one line, for people. Lists, objects and counts of zero are left to `--json`.
/// A pair such as `area_before` and `area_after` becomes `area 104.5 -> 120.5`.
pub(crate) fn summary_line(stats: &Map<String, Value>) -> String {
    let mut figures = Vec::new();
    for (key, value) in stats {
        if value.is_array() || value.is_object() || *value == 0 || key.ends_with("_before") {
            continue;
        }
        let value = short_text(value);
        let name = key.trim_end_matches("_after");
        figures.push(match stats.get(&format!("{name}_before")) {
            Some(before) => format!("{name} {before} -> {value}"),
            None => format!("{} {value}", key.replace('_', " ")),
        });
    }
    figures.join(", ")
}

fn short_text(value: &Value) -> String {
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    match text.get(..SHORTENED_VALUE) {
        Some(start) if text.len() > LONGEST_VALUE => format!("{start}..."),
        _ => text,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn line(stats: Value) -> String {
        summary_line(stats.as_object().unwrap())
    }

    #[test]
    fn before_and_after_are_joined_and_lists_and_zeros_are_left_out() {
        let stats = json!({
            "flip_flops": 8,
            "lockup_latches": 0,
            "repaired": [1],
            "area_before": 104.5,
            "area_after": 120.5,
        });
        assert_eq!(line(stats), "flip flops 8, area 104.5 -> 120.5");
    }

    #[test]
    fn a_long_signature_is_shortened() {
        let shortened = format!("signature {}...", "f".repeat(32));
        assert_eq!(line(json!({ "signature": "f".repeat(41) })), shortened);
    }
}
