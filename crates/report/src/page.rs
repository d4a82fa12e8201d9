//! Builds an HTML page from headings, paragraphs and tables.
//!
//! A design's names may hold any character. So all text is escaped, unless the caller says that it
//! is markup.

/// The most rows of a list that grows with the design. A longer one would only slow the browser.
pub(crate) const MOST_ROWS: usize = 500;

/// Makes a text safe to put in an element or in a quoted attribute.
pub(crate) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// The contents of one cell of a table. A text that is converted into a cell is escaped.
pub(crate) struct Cell {
    markup: String,
}

impl Cell {
    /// A cell that holds `markup` as it is. The caller must have escaped any names in it.
    pub(crate) fn markup(markup: String) -> Self {
        Self { markup }
    }
}

impl<T: AsRef<str>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self::markup(escape(text.as_ref()))
    }
}

/// A page under construction.
pub(crate) struct Page {
    html: String,
}

impl Page {
    /// A page with its title and its style sheet. `class` is the class of its body.
    pub(crate) fn new(title: &str, class: &str) -> Self {
        let title = escape(title);
        let style = include_str!("page.css");
        // The empty icon keeps a browser from asking a server for one.
        let html = format!(
            "<!DOCTYPE html>\n\
             <html lang=\"en\">\n\
             <meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n\
             <link rel=\"icon\" href=\"data:,\">\n\
             <title>{title}</title>\n\
             <style>\n{style}</style>\n\
             <body class=\"{class}\">\n\
             <h1>{title}</h1>\n"
        );
        Self { html }
    }

    pub(crate) fn heading(&mut self, text: &str) {
        self.element("h2", text);
    }

    pub(crate) fn paragraph(&mut self, text: &str) {
        self.element("p", text);
    }

    /// Adds text within an element that has no attributes.
    pub(crate) fn element(&mut self, tag: &str, text: &str) {
        self.markup(&format!("<{tag}>{}</{tag}>", escape(text)));
    }

    /// Adds a line of markup as it is. The caller must have escaped any names in it.
    pub(crate) fn markup(&mut self, markup: &str) {
        self.html += markup;
        self.html += "\n";
    }

    /// Adds a table. One that has no rows is left out, and so is its heading.
    pub(crate) fn table(
        &mut self,
        heading: Option<&str>,
        columns: impl IntoIterator<Item: Into<Cell>>,
        rows: impl IntoIterator<Item: IntoIterator<Item: Into<Cell>>>,
    ) {
        let body: String = rows.into_iter().map(|cells| table_row("td", cells)).collect();
        if body.is_empty() {
            return;
        }
        if let Some(heading) = heading {
            self.heading(heading);
        }
        let header = table_row("th", columns);
        self.markup(&format!(
            "<div class=\"wide\"><table>\n\
             <thead>{header}</thead>\n\
             <tbody>\n{body}</tbody></table></div>"
        ));
    }

    pub(crate) fn finish(self) -> String {
        self.html + "</body>\n</html>\n"
    }
}

fn table_row(tag: &str, cells: impl IntoIterator<Item: Into<Cell>>) -> String {
    let mut row = String::from("<tr>");
    for cell in cells {
        row += &format!("<{tag}>{}</{tag}>", cell.into().markup);
    }
    row + "</tr>\n"
}
