//! Splits BLIF into logical lines of words.

pub(super) struct Lines<'a> {
    lines: std::iter::Zip<std::ops::RangeFrom<usize>, std::str::Lines<'a>>,
}

impl<'a> Lines<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { lines: (1..).zip(text.lines()) }
    }

    /// Puts the words of the next line that has any into `words`, and returns where it starts.
    pub(super) fn next(&mut self, words: &mut Vec<&'a str>) -> Option<usize> {
        words.clear();
        let mut start = None;
        for (number, line) in &mut self.lines {
            let content = without_comment(line).trim_end();
            let continued = content.strip_suffix('\\');
            words.extend(continued.unwrap_or(content).split_whitespace());
            if !words.is_empty() {
                start.get_or_insert(number);
                if continued.is_none() {
                    break;
                }
            }
        }
        start
    }
}

fn without_comment(line: &str) -> &str {
    // The string that a parameter is set to may hold a `#`.
    let from = if line.starts_with(".param") { line.rfind('"').unwrap_or(0) } else { 0 };
    line[from..].find('#').map_or(line, |hash| &line[..from + hash])
}
