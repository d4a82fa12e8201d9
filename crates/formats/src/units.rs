//! Units as Liberty and SDC write them, such as `100ps` or `1.0 fF`.

/// How many nanoseconds a unit of time is.
pub(crate) fn nanoseconds(text: &str) -> Option<f32> {
    ratio(text, "s", -9)
}

/// How many picofarads a unit of capacitance is.
pub(crate) fn picofarads(text: &str) -> Option<f32> {
    ratio(text, "f", -12)
}

/// How many kilohms a unit of resistance is. A kilohm times a picofarad is a nanosecond.
pub(crate) fn kilohms(text: &str) -> Option<f32> {
    ratio(text, "ohm", 3)
}

fn ratio(text: &str, base: &str, power: i32) -> Option<f32> {
    const PREFIXES: [(&str, i32); 7] =
        [("f", -15), ("p", -12), ("n", -9), ("u", -6), ("m", -3), ("k", 3), ("", 0)];
    let text = text.trim().to_ascii_lowercase();
    let scaled = text.strip_suffix(base)?;
    let (count, exponent) = PREFIXES
        .iter()
        .find_map(|&(prefix, exponent)| Some((scaled.strip_suffix(prefix)?.trim(), exponent)))?;
    let count: f64 = if count.is_empty() { 1.0 } else { count.parse().ok()? };
    Some((count * 10f64.powi(exponent - power)) as f32)
        .filter(|ratio| (1e-12..1e13).contains(ratio))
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
