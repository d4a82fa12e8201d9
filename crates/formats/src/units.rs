//! Converts the units that Liberty and SDC files state, such as `100ps` or `1.0 fF`, to the IR's.
//!
//! The IR uses nanoseconds, picofarads and kilohms, because a kilohm times a picofarad is a
//! nanosecond. Each function returns `None` for a text that is no unit of its quantity.

use std::ops::Range;

/// Each SI prefix with its power of ten. The empty prefix matches any text, so it comes last.
const PREFIXES: [(&str, i32); 7] =
    [("f", -15), ("p", -12), ("n", -9), ("u", -6), ("m", -3), ("k", 3), ("", 0)];

/// The ratios that are accepted. This rules out a unit of zero, of infinity or below zero.
const PLAUSIBLE_RATIOS: Range<f32> = 1e-12..1e13;

/// How many nanoseconds a unit of time is.
pub(crate) fn nanoseconds(text: &str) -> Option<f32> {
    ratio(text, "s", -9)
}

/// How many picofarads a unit of capacitance is.
pub(crate) fn picofarads(text: &str) -> Option<f32> {
    ratio(text, "f", -12)
}

/// How many kilohms a unit of resistance is.
pub(crate) fn kilohms(text: &str) -> Option<f32> {
    ratio(text, "ohm", 3)
}

/// Divides the unit in `text` by the IR's unit, which is ten to the `ir_exponent` times `base`.
fn ratio(text: &str, base: &str, ir_exponent: i32) -> Option<f32> {
    let text = text.trim().to_ascii_lowercase();
    let count_and_prefix = text.strip_suffix(base)?;
    let (count, exponent) = PREFIXES.iter().find_map(|&(prefix, exponent)| {
        let count = count_and_prefix.strip_suffix(prefix)?;
        Some((count.trim(), exponent))
    })?;
    let count: f64 = if count.is_empty() { 1.0 } else { count.parse().ok()? };
    let ratio = (count * 10f64.powi(exponent - ir_exponent)) as f32;
    PLAUSIBLE_RATIOS.contains(&ratio).then_some(ratio)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_converted_whatever_their_spelling() {
        assert_eq!(
            ["1ns", "100ps", "us", "0ns", "1nF"].map(nanoseconds),
            [Some(1.0), Some(0.1), Some(1e3), None, None]
        );
        assert_eq!(["1.000pf", "1 fF"].map(picofarads), [Some(1.0), Some(1e-3)]);
        assert_eq!(["1kohm", "10ohm"].map(kilohms), [Some(1.0), Some(0.01)]);
    }
}
