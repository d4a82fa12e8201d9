//! Splits the text of a DOT file into tokens.

use bistro_ir::{Error, Result};

#[derive(Clone, PartialEq)]
pub(super) enum Token {
    /// A name, a keyword, a number, or the contents of a quoted string.
    Word(String),
    /// `->`
    Arrow,
    /// One of `{ } [ ] = ; ,`
    Punctuation(char),
}

/// A token with the line on which it starts.
pub(super) struct Located {
    pub(super) token: Token,
    pub(super) line: usize,
}

impl Token {
    /// Whether this is one of some keywords. DOT ignores their case.
    pub(super) fn is_keyword(&self, keywords: &[&str]) -> bool {
        matches!(self, Self::Word(word) if keywords.contains(&word.to_lowercase().as_str()))
    }
}

pub(super) fn syntax_error(line: usize, cause: impl Into<String>) -> Error {
    Error::syntax(cause)
        .at_line(line)
        .remedy("write `digraph { a [label=add]; b [label=mul]; a -> b }`")
}

pub(super) fn tokens(mut text: &str) -> Result<Vec<Located>> {
    let mut tokens = Vec::new();
    let mut line = 1;
    while let Some(first) = text.chars().next() {
        let length = if first.is_whitespace() {
            first.len_utf8()
        } else if first == '#' || text.starts_with("//") {
            text.find('\n').unwrap_or(text.len())
        } else if let Some(comment) = text.strip_prefix("/*") {
            let end =
                comment.find("*/").ok_or_else(|| syntax_error(line, "the comment never ends"));
            end? + "/**/".len()
        } else {
            let (token, length) = next_token(text, first, line)?;
            tokens.push(Located { token, line });
            length
        };
        line += text[..length].matches('\n').count();
        text = &text[length..];
    }
    Ok(tokens)
}

/// The token at the start of `text`, whose first character is `first`, and its length in bytes.
fn next_token(text: &str, first: char, line: usize) -> Result<(Token, usize)> {
    let is_word_character = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.');
    let rest = &text[first.len_utf8()..];
    match first {
        '-' if rest.starts_with('>') => Ok((Token::Arrow, "->".len())),
        '{' | '}' | '[' | ']' | '=' | ';' | ',' => Ok((Token::Punctuation(first), 1)),
        '"' => {
            let end =
                closing_quote(rest).ok_or_else(|| syntax_error(line, "the string never ends"))?;
            Ok((Token::Word(rest[..end].replace("\\\"", "\"")), end + "\"\"".len()))
        }
        // A minus sign may start a number.
        _ if is_word_character(first) || first == '-' && rest.starts_with(is_word_character) => {
            let length = text.len() - rest.trim_start_matches(is_word_character).len();
            Ok((Token::Word(text[..length].into()), length))
        }
        _ => Err(syntax_error(line, format!("{first:?} is not part of a data flow graph"))),
    }
}

/// The offset of the first quotation mark that no backslash escapes.
fn closing_quote(text: &str) -> Option<usize> {
    let mut characters = text.char_indices();
    while let Some((offset, character)) = characters.next() {
        match character {
            '"' => return Some(offset),
            '\\' => {
                characters.next();
            }
            _ => {}
        }
    }
    None
}
