//! VHDL's tokens.

use bistro_formats::is_vhdl_keyword;
use bistro_ir::Result;

use super::{error, outside};
use crate::limits;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    /// As it was written.
    Name(String),
    /// A reserved word in lower case, or a delimiter.
    Fixed(String),
    Integer(u128),
    Character(char),
    /// A string, or a bit string in binary.
    Text(String),
    /// A real number.
    Real,
    End,
}

const PAIRS: [&str; 9] = ["=>", "**", ":=", "/=", ">=", "<=", "<>", "??", "?="];

pub(super) fn tokens(mut text: &str) -> Result<Vec<(Token, usize)>> {
    let (mut tokens, mut line) = (Vec::<(Token, usize)>::new(), 1);
    while let Some(first) = text.chars().next() {
        let word =
            &text[..text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len())];
        let follows_name = tokens.last().is_some_and(|last| {
            matches!(&last.0, Token::Name(_)) || last.0 == Token::Fixed(")".into())
        });
        let (length, token) = match first {
            _ if first.is_whitespace() => (first.len_utf8(), None),
            _ if text.starts_with("--") => (text.find('\n').unwrap_or(text.len()), None),
            _ if text.starts_with("/*") => (
                text[2..]
                    .find("*/")
                    .ok_or_else(|| error(line, "the comment never ends", "close it with */"))?
                    + 4,
                None,
            ),
            _ if text[word.len()..].starts_with('"')
                && (word.is_empty() || !is_vhdl_keyword(word)) =>
            {
                let rest = &text[word.len() + 1..];
                let end = rest.find(['"', '\n']).filter(|&end| rest[end..].starts_with('"'));
                let end = end.ok_or_else(|| {
                    error(line, "the string never ends", "close it with \" on the same line")
                })?;
                (word.len() + end + 2, Some(Token::Text(bit_string(word, &rest[..end], line)?)))
            }
            '0'..='9' => number(text, word, line).map(|(length, token)| (length, Some(token)))?,
            _ if first.is_alphabetic() && is_vhdl_keyword(word) => {
                (word.len(), Some(Token::Fixed(word.to_lowercase())))
            }
            _ if first.is_alphabetic() => (word.len(), Some(Token::Name(word.into()))),
            '\'' if !follows_name && text.chars().nth(2) == Some('\'') => {
                let character = text.chars().nth(1).unwrap_or_default();
                (2 + character.len_utf8(), Some(Token::Character(character)))
            }
            '\\' => return Err(outside(line, "an extended identifier", "give it a plain name")),
            _ if "&'()*+,-./:;<=>|?".contains(first) => {
                let length = 1 + usize::from(PAIRS.iter().any(|pair| text.starts_with(pair)));
                (length, Some(Token::Fixed(text[..length].into())))
            }
            _ => {
                return Err(error(
                    line,
                    format!("{first:?} is not part of VHDL"),
                    "remove it, or put it in a comment",
                ));
            }
        };
        tokens.extend(token.map(|token| (token, line)));
        line += text[..length].matches('\n').count();
        text = &text[length..];
    }
    tokens.push((Token::End, tokens.last().map_or(1, |last| last.1)));
    Ok(tokens)
}

fn number(text: &str, word: &str, line: usize) -> Result<(usize, Token)> {
    let (rest, digits) = (&text[word.len()..], word.replace('_', "").to_lowercase());
    let (length, value) = match rest.strip_prefix('#').and_then(|based| based.split_once('#')) {
        Some((based, _)) => {
            let base = digits.parse().ok().filter(|base| (2..=16).contains(base));
            (
                word.len() + based.len() + 2,
                base.and_then(|base| u128::from_str_radix(&based.replace('_', ""), base).ok()),
            )
        }
        None if rest.starts_with('.') => return Ok((word.len(), Token::Real)),
        None => {
            let (digits, exponent) = digits.split_once('e').unwrap_or((&digits, "0"));
            (
                word.len(),
                digits.parse::<u128>().ok().and_then(|value| {
                    value.checked_mul(10u128.checked_pow(exponent.parse().ok()?)?)
                }),
            )
        }
    };
    let value = value.filter(|&value| value <= u64::MAX.into());
    Ok((
        length,
        Token::Integer(value.ok_or_else(|| {
            error(
                line,
                format!("`{word}` starts no integer of up to 64 bits"),
                "write one such as 42 or 16#2a#",
            )
        })?),
    ))
}

/// `prefix` is a base, after a length if there is one.
fn bit_string(prefix: &str, digits: &str, line: usize) -> Result<String> {
    let base = prefix.trim_start_matches(|c: char| c.is_ascii_digit());
    let bits = match base.to_lowercase().as_str() {
        "" if prefix.is_empty() => return Ok(digits.into()),
        "b" => 1,
        "o" => 3,
        "x" => 4,
        _ => return Err(outside(line, format!("the base `{prefix}`"), "use b, o or x")),
    };
    let wrong = || {
        error(
            line,
            format!("{prefix}\"{digits}\" is not a string of bits"),
            "check its digits and its length",
        )
    };
    let binary = digits
        .chars()
        .filter(|&digit| digit != '_')
        .map(|digit| Some(format!("{:0bits$b}", digit.to_digit(1 << bits)?)));
    let binary: String = binary.collect::<Option<_>>().ok_or_else(wrong)?;
    let Ok(length) = prefix[..prefix.len() - base.len()].parse::<usize>() else {
        return Ok(binary);
    };
    limits::WIDTH.check(length).map_err(|error| error.at_line(line))?;
    Some(format!("{:0>length$}", binary.trim_start_matches('0')))
        .filter(|sized| sized.len() == length)
        .ok_or_else(wrong)
}
