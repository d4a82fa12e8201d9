//! Parses a DOT file into nodes, their labels and their edges.
//!
//! Attributes other than `label` are skipped. A subgraph only limits the reach of a default label.

use std::iter::Peekable;
use std::vec;

use bistro_ir::Result;
use rustc_hash::FxHashMap;

use super::lexer::{Located, Token, syntax_error, tokens};

/// A directed graph, as the file draws it.
#[derive(Default)]
pub(super) struct Drawing {
    pub(super) name: Option<String>,
    /// The nodes, in the order of their first mention.
    pub(super) nodes: Vec<Vertex>,
}

/// A node of a [`Drawing`].
pub(super) struct Vertex {
    pub(super) name: String,
    pub(super) label: Option<String>,
    /// The line that gave it its label, or else the line that first mentioned it.
    pub(super) line: usize,
    /// The nodes that have an edge to it, in the order of those edges in the file.
    pub(super) predecessors: Vec<usize>,
}

struct Parser {
    tokens: Peekable<vec::IntoIter<Located>>,
    /// The line of the last token that was looked at.
    line: usize,
    drawing: Drawing,
    nodes_by_name: FxHashMap<String, usize>,
    /// For each open brace, the label that `node [label=...]` has set for new nodes.
    default_labels: Vec<Option<String>>,
}

/// Whether a text starts as a DOT file does.
pub(crate) fn is_dot(text: &str) -> bool {
    let heading = &text[..text.find('{').unwrap_or(0)];
    let tokens = tokens(heading).unwrap_or_default();
    tokens.first().is_some_and(|first| first.token.is_keyword(&["digraph", "graph", "strict"]))
}

pub(super) fn parse(text: &str) -> Result<Drawing> {
    let mut parser = Parser {
        tokens: tokens(text)?.into_iter().peekable(),
        line: 1,
        drawing: Drawing::default(),
        nodes_by_name: FxHashMap::default(),
        default_labels: vec![None],
    };
    parser.heading()?;
    while !parser.default_labels.is_empty() {
        parser.statement()?;
    }

    parser.take(';');
    match parser.tokens.next() {
        Some(extra) => Err(syntax_error(extra.line, "more follows the end of the graph")),
        None => Ok(parser.drawing),
    }
}

impl Parser {
    fn take_if(&mut self, is_wanted: impl FnOnce(&Token) -> bool) -> Option<Token> {
        self.line = self.tokens.peek()?.line;
        self.tokens.next_if(|next| is_wanted(&next.token)).map(|next| next.token)
    }

    /// Takes the next token if it is this punctuation mark, and returns whether it was.
    fn take(&mut self, mark: char) -> bool {
        self.take_if(|next| *next == Token::Punctuation(mark)).is_some()
    }

    fn take_keyword(&mut self, keywords: &[&str]) -> bool {
        self.take_if(|next| next.is_keyword(keywords)).is_some()
    }

    fn word(&mut self) -> Result<String> {
        match self.take_if(|_| true) {
            Some(Token::Word(word)) => Ok(word),
            Some(_) => Err(syntax_error(self.line, "a name is missing here")),
            None => Err(syntax_error(self.line, "the file ends within the graph")),
        }
    }

    /// Parses `[strict] digraph [NAME] {`.
    fn heading(&mut self) -> Result<()> {
        self.take_keyword(&["strict"]);
        if !self.take_keyword(&["digraph"]) {
            return Err(syntax_error(self.line, "the graph is not a `digraph`"));
        }
        if !self.take('{') {
            self.drawing.name = Some(self.word()?);
            if !self.take('{') {
                return Err(syntax_error(self.line, "the graph lacks its `{`"));
            }
        }
        Ok(())
    }

    fn statement(&mut self) -> Result<()> {
        if self.take_keyword(&["subgraph"]) {
            // Its name does not matter, and its brace is read as the next statement.
            self.take_if(|next| matches!(next, Token::Word(_)));
        } else if self.take('{') {
            self.default_labels.push(self.default_label());
        } else if self.take('}') {
            self.default_labels.pop();
        } else if self.take_keyword(&["node"]) {
            // Graphviz writes the label `\N`, which stands for each node's own name.
            if let Some(label) = self.attributes()?.filter(|label| label != "\\N")
                && let Some(default) = self.default_labels.last_mut()
            {
                *default = Some(label);
            }
        } else if self.take_keyword(&["edge", "graph"]) {
            self.attributes()?;
        } else if !self.take(';') {
            let name = self.word()?;
            if self.take('=') {
                // An attribute of the graph, such as `rankdir=LR`.
                self.word()?;
            } else {
                self.node_or_edges(name)?;
            }
        }
        Ok(())
    }

    /// Parses the rest of `a [...]` or of `a -> b -> c [...]`, given the first name.
    fn node_or_edges(&mut self, first: String) -> Result<()> {
        let mut node = self.node_named(first);
        let mut has_edges = false;
        while self.take_if(|next| *next == Token::Arrow).is_some() {
            let name = self.word()?;
            let head = self.node_named(name);
            self.drawing.nodes[head].predecessors.push(node);
            node = head;
            has_edges = true;
        }

        let line = self.line;
        let label = self.attributes()?;
        if label.is_some() && !has_edges {
            self.drawing.nodes[node].label = label;
            self.drawing.nodes[node].line = line;
        }
        Ok(())
    }

    /// Parses any lists of attributes in square brackets, and returns the last label among them.
    fn attributes(&mut self) -> Result<Option<String>> {
        let mut label = None;
        while self.take('[') {
            while !self.take(']') {
                let key = self.word()?;
                if self.take('=') {
                    let value = self.word()?;
                    if key.eq_ignore_ascii_case("label") {
                        label = Some(value);
                    }
                }
                self.take_if(|next| matches!(next, Token::Punctuation(',' | ';')));
            }
        }
        Ok(label)
    }

    fn default_label(&self) -> Option<String> {
        self.default_labels.last().cloned().flatten()
    }

    /// The index of a node, which is added if this is its first mention.
    fn node_named(&mut self, name: String) -> usize {
        if let Some(&index) = self.nodes_by_name.get(&name) {
            return index;
        }
        let index = self.drawing.nodes.len();
        self.nodes_by_name.insert(name.clone(), index);
        let label = self.default_label();
        self.drawing.nodes.push(Vertex { name, label, line: self.line, predecessors: Vec::new() });
        index
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_default_label_ends_with_its_subgraph_and_an_edges_label_is_ignored() {
        let text = "digraph g { node [label=add]; subgraph s { node [label=mul] m }\n\
                    m -> a [label=sub] /* comment */ \"x\\\"y\" -> a }";
        let drawing = parse(text).expect("it is valid");
        let labels: Vec<_> = drawing.nodes.iter().map(|node| node.label.as_deref()).collect();
        assert_eq!(labels, [Some("mul"), Some("add"), Some("add")]);
        assert_eq!(drawing.nodes[1].predecessors, [0, 2]);
        assert_eq!(drawing.nodes[2].name, "x\"y");
    }
}
