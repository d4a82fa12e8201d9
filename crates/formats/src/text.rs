//! Aids for the writers, each of which builds up its whole file in a `String`.

/// The column after which a list continues on a new line.
const MARGIN: usize = 96;

/// Appends a formatted line to a `String`. This is `writeln!` without a result to handle.
macro_rules! emit {
    ($text:expr, $($format:tt)+) => {{
        use std::fmt::Write;
        writeln!($text, $($format)+).expect("a string takes any text");
    }};
}
pub(crate) use emit;

/// Appends a list, wrapped at the margin.
///
/// Between two items goes `separator`, or `line_break` in its place if the line is full.
pub(crate) fn push_list(
    text: &mut String,
    items: impl IntoIterator<Item = impl AsRef<str>>,
    separator: &str,
    line_break: &str,
) {
    let mut line_start = text.rfind('\n').map_or(0, |newline| newline + 1);
    for (index, item) in items.into_iter().enumerate() {
        let item = item.as_ref();
        if index > 0 {
            if text.len() - line_start + item.len() > MARGIN {
                line_start = text.len();
                text.push_str(line_break);
            } else {
                text.push_str(separator);
            }
        }
        text.push_str(item);
    }
}

/// Quotes any text as a string of Graphviz's DOT language.
pub(crate) fn dot_string(text: &str) -> String {
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
    format!("\"{escaped}\"")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_breaks_its_line_at_the_margin() {
        let long = "x".repeat(MARGIN);
        let mut text = String::new();
        push_list(&mut text, ["a", "b", &long], ", ", ",\n");
        assert_eq!(text, format!("a, b,\n{long}"));
    }
}
