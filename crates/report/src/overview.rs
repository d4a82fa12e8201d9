//! The overview of a benchmark set: tables that sort by any column, with links to each design's report.

use std::path::{Path, PathBuf};

use crate::html::{Cell, Page, escape};

/// A table of the overview.
#[derive(Clone, Debug)]
pub struct Sheet {
    title: String,
    columns: Vec<String>,
    rows: Vec<Vec<(String, Option<PathBuf>)>>,
}

impl Sheet {
    /// A table with no rows yet.
    pub fn new(title: &str, columns: impl IntoIterator<Item = String>) -> Self {
        Self { title: title.into(), columns: columns.into_iter().collect(), rows: Vec::new() }
    }

    /// Adds a row: each cell's text, and perhaps the file that it links to, from the overview's folder.
    pub fn add_row(&mut self, cells: impl IntoIterator<Item = (String, Option<PathBuf>)>) {
        self.rows.push(cells.into_iter().collect());
    }

    /// The header and then each row, as plain text.
    pub fn lines(&self) -> impl Iterator<Item = Vec<&str>> {
        let rows = self.rows.iter().map(|row| row.iter().map(|cell| cell.0.as_str()).collect());
        [self.columns.iter().map(String::as_str).collect()].into_iter().chain(rows)
    }
}

/// A relative address in which no character of a name has a meaning.
fn address(path: &Path) -> String {
    let byte = |&byte: &u8| {
        if byte.is_ascii_alphanumeric() || b"-._".contains(&byte) {
            char::from(byte).into()
        } else {
            format!("%{byte:02X}")
        }
    };
    Vec::from_iter(
        path.iter().map(|part| String::from_iter(part.as_encoded_bytes().iter().map(byte))),
    )
    .join("/")
}

/// Renders the overview, as one HTML file that needs no network.
pub fn overview(sheets: &[Sheet]) -> String {
    let mut page = Page::new("Benchmark set", "overview");
    let cell = |(text, link): &(String, Option<PathBuf>)| match link {
        Some(path) => Cell(format!("<a href=\"{}\">{}</a>", address(path), escape(text))),
        None => text.into(),
    };
    for Sheet { title, columns, rows } in sheets {
        let header = columns.iter().map(|name| Cell(format!("<button>{}</button>", escape(name))));
        page.table(Some(("h2", title)), header, rows.iter().map(|row| row.iter().map(cell)));
    }
    page.markup(concat!("<script>\n", include_str!("sort.js"), "</script>"));
    page.finish()
}
