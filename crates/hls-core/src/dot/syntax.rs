//! The nodes, labels and edges of a DOT file. Subgraphs only group, and other attributes are skipped.

use bistro_ir::{Error, Result};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(super) struct Drawing {
    pub(super) name: Option<String>,
    pub(super) nodes: Vec<Vertex>,
}

pub(super) struct Vertex {
    pub(super) name: String,
    pub(super) label: Option<String>,
    pub(super) line: usize,
    /// The tails of the edges into it, in the order of the file.
    pub(super) before: Vec<usize>,
}

#[derive(Clone, PartialEq)]
enum Token {
    Word(String),
    Arrow,
    Mark(char),
}

fn error(line: usize, cause: impl Into<String>) -> Error {
    Error::new(cause)
        .at_line(line)
        .remedy("write `digraph { a [label=add]; b [label=mul]; a -> b }`")
}

fn tokens(mut text: &str) -> Result<Vec<(Token, usize)>> {
    let (mut tokens, mut line) = (Vec::new(), 1);
    while let Some(first) = text.chars().next() {
        let is_plain = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.');
        let (length, token) = match first {
            _ if first.is_whitespace() => (first.len_utf8(), None),
            _ if first == '#' || text.starts_with("//") => {
                (text.find('\n').unwrap_or(text.len()), None)
            }
            _ if text.starts_with("/*") => (
                text[2..].find("*/").ok_or_else(|| error(line, "the comment never ends"))? + 4,
                None,
            ),
            _ if text.starts_with("->") => (2, Some(Token::Arrow)),
            '"' => {
                let mut escaped = false;
                let end = text[1..].find(|c| {
                    !std::mem::replace(&mut escaped, false) && {
                        escaped = c == '\\';
                        c == '"'
                    }
                });
                let end = end.ok_or_else(|| error(line, "the string never ends"))?;
                (end + 2, Some(Token::Word(text[1..=end].replace("\\\"", "\""))))
            }
            _ if is_plain(first) || first == '-' && text[1..].starts_with(is_plain) => {
                let length = text
                    .char_indices()
                    .skip(1)
                    .find(|found| !is_plain(found.1))
                    .map_or(text.len(), |found| found.0);
                (length, Some(Token::Word(text[..length].into())))
            }
            '{' | '}' | '[' | ']' | '=' | ';' | ',' => (1, Some(Token::Mark(first))),
            _ => return Err(error(line, format!("{first:?} is not part of a data flow graph"))),
        };
        tokens.extend(token.map(|token| (token, line)));
        line += text[..length].matches('\n').count();
        text = &text[length..];
    }
    Ok(tokens)
}

fn is_keyword(token: Option<&Token>, keywords: &[&str]) -> bool {
    matches!(token, Some(Token::Word(word)) if keywords.contains(&word.to_lowercase().as_str()))
}

/// Whether the text starts as a DOT file does.
pub(crate) fn is_dot(text: &str) -> bool {
    let start = &text[..text.find('{').unwrap_or(0)];
    tokens(start).is_ok_and(|tokens| {
        is_keyword(tokens.first().map(|first| &first.0), &["digraph", "graph", "strict"])
    })
}

struct Parser {
    /// The next is the last.
    tokens: Vec<(Token, usize)>,
    line: usize,
    drawing: Drawing,
    known: FxHashMap<String, usize>,
    /// For each open brace, the label that `node [label=...]` gives to new nodes.
    labels: Vec<Option<String>>,
}

pub(super) fn parse(text: &str) -> Result<Drawing> {
    let tokens = tokens(text)?.into_iter().rev().collect();
    let mut parser = Parser {
        tokens,
        line: 1,
        drawing: Drawing::default(),
        known: FxHashMap::default(),
        labels: vec![None],
    };
    parser.keyword(&["strict"]);
    if !parser.keyword(&["digraph"]) {
        return Err(error(parser.line, "the graph is not a `digraph`"));
    }
    if !parser.take(&Token::Mark('{')) {
        parser.drawing.name = Some(parser.word()?);
        parser
            .take(&Token::Mark('{'))
            .then_some(())
            .ok_or_else(|| error(parser.line, "the graph lacks its `{`"))?;
    }
    while !parser.labels.is_empty() {
        parser.statement()?;
    }
    parser.take(&Token::Mark(';'));
    parser
        .tokens
        .last()
        .map_or(Ok(parser.drawing), |more| Err(error(more.1, "more follows the end of the graph")))
}

impl Parser {
    fn take_if(&mut self, wanted: impl FnOnce(&Token) -> bool) -> Option<Token> {
        self.line = self.tokens.last()?.1;
        self.tokens.pop_if(|next| wanted(&next.0)).map(|next| next.0)
    }

    fn take(&mut self, token: &Token) -> bool {
        self.take_if(|next| next == token).is_some()
    }

    fn keyword(&mut self, keywords: &[&str]) -> bool {
        self.take_if(|next| is_keyword(Some(next), keywords)).is_some()
    }

    fn word(&mut self) -> Result<String> {
        match self.take_if(|_| true) {
            Some(Token::Word(word)) => Ok(word),
            Some(_) => Err(error(self.line, "a name is missing here")),
            None => Err(error(self.line, "the file ends within the graph")),
        }
    }

    /// Reads any lists of attributes.
    fn label(&mut self) -> Result<Option<String>> {
        let mut label = None;
        while self.take(&Token::Mark('[')) {
            while !self.take(&Token::Mark(']')) {
                let key = self.word()?;
                let value = self.take(&Token::Mark('=')).then(|| self.word()).transpose()?;
                label = value.filter(|_| key.eq_ignore_ascii_case("label")).or(label);
                self.take_if(|next| matches!(next, Token::Mark(',' | ';')));
            }
        }
        Ok(label)
    }

    fn node(&mut self, name: String) -> usize {
        *self.known.entry(name).or_insert_with_key(|name| {
            let label = self.labels.last().cloned().flatten();
            self.drawing.nodes.push(Vertex {
                name: name.clone(),
                label,
                line: self.line,
                before: Vec::new(),
            });
            self.drawing.nodes.len() - 1
        })
    }

    fn statement(&mut self) -> Result<()> {
        if self.keyword(&["subgraph"]) {
            self.take_if(|next| matches!(next, Token::Word(_)));
        } else if let Some(Token::Mark(mark)) =
            self.take_if(|next| matches!(next, Token::Mark('{' | '}' | ';')))
        {
            match mark {
                '{' => self.labels.push(self.labels.last().cloned().flatten()),
                '}' => drop(self.labels.pop()),
                _ => {}
            }
        } else if self.keyword(&["node"]) {
            let label = self.label()?.filter(|label| label != "\\N");
            self.labels
                .last_mut()
                .into_iter()
                .for_each(|known| *known = label.clone().or(known.take()));
        } else if self.keyword(&["edge", "graph"]) {
            self.label()?;
        } else {
            let name = self.word()?;
            if self.take(&Token::Mark('=')) {
                return self.word().map(drop);
            }
            let mut chain = vec![self.node(name)];
            while self.take(&Token::Arrow) {
                let name = self.word()?;
                let (head, tail) = (self.node(name), chain[chain.len() - 1]);
                self.drawing.nodes[head].before.push(tail);
                chain.push(head);
            }
            let line = self.line;
            if let (Some(label), [node]) = (self.label()?, &chain[..]) {
                (self.drawing.nodes[*node].label, self.drawing.nodes[*node].line) =
                    (Some(label), line);
            }
        }
        Ok(())
    }
}
