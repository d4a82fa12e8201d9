//! The overview of a benchmark set: tables that sort by any column, and that link to the report of
//! each design.

use std::path::{Path, PathBuf};

use crate::page::{Cell, Page, escape};

/// A table of the overview.
#[derive(Clone, Debug)]
pub struct Sheet {
    title: String,
    columns: Vec<String>,
    rows: Vec<Vec<Entry>>,
}

/// One cell of a sheet.
#[derive(Clone, Debug)]
struct Entry {
    text: String,
    link: Option<PathBuf>,
}

impl Sheet {
    /// A table with these column headings, and no rows yet.
    pub fn new(title: &str, columns: impl IntoIterator<Item = String>) -> Self {
        Self { title: title.into(), columns: columns.into_iter().collect(), rows: Vec::new() }
    }

    /// Adds a row. Each cell is its text and, if it is a link, the path of the file that it leads
    /// to, relative to the overview's folder.
    pub fn add_row(&mut self, cells: impl IntoIterator<Item = (String, Option<PathBuf>)>) {
        self.rows.push(cells.into_iter().map(|(text, link)| Entry { text, link }).collect());
    }

    /// The column headings and then each row, as plain text.
    pub fn lines(&self) -> impl Iterator<Item = Vec<&str>> {
        let header = self.columns.iter().map(String::as_str).collect();
        let rows = self.rows.iter().map(|row| row.iter().map(|cell| cell.text.as_str()).collect());
        std::iter::once(header).chain(rows)
    }
}

impl Entry {
    fn to_cell(&self) -> Cell {
        let text = escape(&self.text);
        Cell::markup(match &self.link {
            Some(path) => format!("<a href=\"{}\">{text}</a>", relative_url(path)),
            None => text,
        })
    }
}

/// Renders the overview, as one HTML file that needs no network.
pub fn overview(sheets: &[Sheet]) -> String {
    let mut page = Page::new("Benchmark set", "overview");
    for sheet in sheets {
        // A click on a heading sorts the table. Buttons let the keyboard do that too.
        let button = |name: &String| Cell::markup(format!("<button>{}</button>", escape(name)));
        let rows = sheet.rows.iter().map(|row| row.iter().map(Entry::to_cell));
        page.table(Some(&sheet.title), sheet.columns.iter().map(button), rows);
    }
    page.markup(concat!("<script>\n", include_str!("sort.js"), "</script>"));
    page.finish()
}

/// A relative path as a URL. Every byte that could mean something in a URL is percent-encoded.
fn relative_url(path: &Path) -> String {
    let mut segments = Vec::new();
    for name in path {
        let mut segment = String::new();
        for &byte in name.as_encoded_bytes() {
            if byte.is_ascii_alphanumeric() || b"-._".contains(&byte) {
                segment.push(byte.into());
            } else {
                segment += &format!("%{byte:02X}");
            }
        }
        segments.push(segment);
    }
    segments.join("/")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_odd_name_is_escaped_in_its_text_and_in_its_link() {
        let mut sheet = Sheet::new("Flows", ["design".to_owned()]);
        sheet.add_row([("<a> #1".into(), Some("<a> #1/report.html".into()))]);
        let link = r#"<a href="%3Ca%3E%20%231/report.html">&lt;a&gt; #1</a>"#;
        assert!(overview(&[sheet]).contains(link));
    }
}
