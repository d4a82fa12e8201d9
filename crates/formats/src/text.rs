//! Builds up the text of an output file.

/// The column after which a list goes on in a new line.
const MARGIN: usize = 96;

/// Appends a formatted line to a `String`.
macro_rules! emit {
    ($text:expr, $($format:tt)+) => {{
        use std::fmt::Write;
        writeln!($text, $($format)+).expect("a string takes any text");
    }};
}
pub(crate) use emit;

/// Appends items with `separator` between them, or `line_break` where a line is full.
pub(crate) fn push_list(
    text: &mut String,
    items: impl IntoIterator<Item = impl AsRef<str>>,
    separator: &str,
    line_break: &str,
) {
    let mut line_start = text.rfind('\n').map_or(0, |newline| newline + 1);
    for (index, item) in items.into_iter().enumerate() {
        let item = item.as_ref();
        if index > 0 && text.len() - line_start + item.len() > MARGIN {
            line_start = text.len();
            text.push_str(line_break);
        } else if index > 0 {
            text.push_str(separator);
        }
        text.push_str(item);
    }
}

/// Any text as a quoted string of the DOT language.
pub(crate) fn dot_string(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}
