//! A page under construction. All text passes through [`escape`], so a user's name stays text.

use std::fmt::Write;

pub(crate) struct Page(String);

pub(crate) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// One cell of a table, as markup.
pub(crate) struct Cell(pub(crate) String);

impl<T: AsRef<str>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self(escape(text.as_ref()))
    }
}

impl Page {
    pub(crate) fn new(title: &str, kind: &str) -> Self {
        let (title, style) = (escape(title), include_str!("page.css"));
        Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
             <link rel=\"icon\" href=\"data:,\">\n<title>{title}</title>\n<style>\n{style}</style>\n<body class=\"{kind}\">\n<h1>{title}</h1>\n"
        ))
    }

    /// Adds text within an element that has no attributes.
    pub(crate) fn text(&mut self, tag: &str, text: &str) {
        _ = writeln!(self.0, "<{tag}>{}</{tag}>", escape(text));
    }

    pub(crate) fn markup(&mut self, markup: &str) {
        self.0.extend([markup, "\n"]);
    }

    /// A table with no rows is left out, and so is its heading.
    pub(crate) fn table(
        &mut self,
        heading: Option<(&str, &str)>,
        header: impl IntoIterator<Item: Into<Cell>>,
        rows: impl IntoIterator<Item: IntoIterator<Item: Into<Cell>>>,
    ) {
        fn row(tag: &str, cells: impl IntoIterator<Item: Into<Cell>>) -> String {
            format!(
                "<tr>{}</tr>\n",
                String::from_iter(
                    cells.into_iter().map(|cell| format!("<{tag}>{}</{tag}>", cell.into().0))
                )
            )
        }
        let body = String::from_iter(rows.into_iter().map(|cells| row("td", cells)));
        if !body.is_empty() {
            heading.into_iter().for_each(|(tag, text)| self.text(tag, text));
            _ = writeln!(
                self.0,
                "<div class=\"wide\"><table>\n<thead>{}</thead>\n<tbody>\n{body}</tbody></table></div>",
                row("th", header)
            );
        }
    }

    pub(crate) fn finish(self) -> String {
        self.0 + "</body>\n</html>\n"
    }
}
