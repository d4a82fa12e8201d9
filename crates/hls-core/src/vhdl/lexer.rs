//! Splits VHDL text into tokens.

use bistro_formats::is_vhdl_keyword;
use bistro_ir::Result;

use super::errors::{invalid, outside_subset, syntax};
use crate::limits;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token {
    /// An identifier, as it was written.
    Name(String),
    /// A reserved word in lower case, or a delimiter.
    Reserved(String),
    Integer(u128),
    Character(char),
    /// The contents of a string. A bit string such as `x"2a"` is written out in binary.
    Text(String),
    /// The start of a real number, which the parser refuses.
    Real,
    /// The end of the file.
    End,
}

/// A token with the line on which it starts.
pub(super) struct Located {
    pub(super) token: Token,
    pub(super) line: usize,
}

/// The characters that start a delimiter.
const DELIMITERS: &str = "&'()*+,-./:;<=>|?";
/// The delimiters that have two characters.
const COMPOUND_DELIMITERS: [&str; 9] = ["=>", "**", ":=", "/=", ">=", "<=", "<>", "??", "?="];

/// The tokens of a text. The last is always [`Token::End`].
pub(super) fn tokens(mut text: &str) -> Result<Vec<Located>> {
    let mut tokens = Vec::<Located>::new();
    let mut line = 1;
    while let Some(first) = text.chars().next() {
        let length = if first.is_whitespace() {
            first.len_utf8()
        } else if text.starts_with("--") {
            text.find('\n').unwrap_or(text.len())
        } else if let Some(comment) = text.strip_prefix("/*") {
            let Some(end) = comment.find("*/") else {
                return Err(syntax(line, "the comment never ends", "close it with */"));
            };
            end + "/**/".len()
        } else {
            let previous = tokens.last().map(|last| &last.token);
            let (token, length) = next_token(text, first, previous, line)?;
            tokens.push(Located { token, line });
            length
        };
        line += text[..length].matches('\n').count();
        text = &text[length..];
    }

    let last_line = tokens.last().map_or(1, |last| last.line);
    tokens.push(Located { token: Token::End, line: last_line });
    Ok(tokens)
}

/// The token at the start of `text`, whose first character is `first`, and its length in bytes.
fn next_token(
    text: &str,
    first: char,
    previous: Option<&Token>,
    line: usize,
) -> Result<(Token, usize)> {
    let rest = text.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
    let word = &text[..text.len() - rest.len()];

    // A word straight before a string is its base, unless it is a keyword, as in `when"01"`.
    if let Some(quoted) = rest.strip_prefix('"')
        && (word.is_empty() || !is_vhdl_keyword(word))
    {
        return string(word, quoted, line);
    }

    match first {
        '0'..='9' => number(word, rest, line),
        _ if first.is_alphabetic() && is_vhdl_keyword(word) => {
            Ok((Token::Reserved(word.to_lowercase()), word.len()))
        }
        _ if first.is_alphabetic() => Ok((Token::Name(word.into()), word.len())),
        '\'' if text.chars().nth(2) == Some('\'') && !previous.is_some_and(can_take_attribute) => {
            let character = text.chars().nth(1).unwrap_or_default();
            Ok((Token::Character(character), character.len_utf8() + "''".len()))
        }
        '\\' => Err(outside_subset(line, "an extended identifier", "give it a plain name")),
        _ if DELIMITERS.contains(first) => {
            let is_compound = COMPOUND_DELIMITERS.iter().any(|&pair| text.starts_with(pair));
            let length = if is_compound { 2 } else { 1 };
            Ok((Token::Reserved(text[..length].into()), length))
        }
        _ => {
            let cause = format!("{first:?} is not part of VHDL");
            Err(syntax(line, cause, "remove it, or put it in a comment"))
        }
    }
}

/// Whether an apostrophe after this token is a tick, as in `bit'('1')`, and starts no character.
fn can_take_attribute(token: &Token) -> bool {
    match token {
        Token::Name(_) => true,
        Token::Reserved(delimiter) => delimiter == ")",
        _ => false,
    }
}

/// Reads a number that starts with the letters and digits of `word`, which `rest` follows.
fn number(word: &str, rest: &str, line: usize) -> Result<(Token, usize)> {
    if rest.starts_with('.') {
        return Ok((Token::Real, word.len()));
    }
    let digits = word.replace('_', "").to_lowercase();
    let (value, length) = match rest.strip_prefix('#').and_then(|based| based.split_once('#')) {
        Some((based, _)) => (based_value(&digits, based), word.len() + based.len() + "##".len()),
        None => (decimal_value(&digits), word.len()),
    };

    match value {
        Some(value) if value <= u64::MAX.into() => Ok((Token::Integer(value), length)),
        _ => {
            let cause = format!("`{word}` starts no integer of up to 64 bits");
            Err(syntax(line, cause, "write one such as 42 or 16#2a#"))
        }
    }
}

/// The value of `base#digits#`.
fn based_value(base: &str, digits: &str) -> Option<u128> {
    let base = base.parse().ok().filter(|base| (2..=16).contains(base))?;
    u128::from_str_radix(&digits.replace('_', ""), base).ok()
}

/// The value of decimal digits with an optional exponent, as in `2e3`.
fn decimal_value(text: &str) -> Option<u128> {
    let (digits, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let scale = 10u128.checked_pow(exponent.parse().ok()?)?;
    digits.parse::<u128>().ok()?.checked_mul(scale)
}

/// Reads a string or a bit string, given what precedes and what follows its opening quotation mark.
fn string(prefix: &str, quoted: &str, line: usize) -> Result<(Token, usize)> {
    let Some(end) = quoted.find(['"', '\n']).filter(|&end| quoted[end..].starts_with('"')) else {
        return Err(syntax(line, "the string never ends", "close it with \" on the same line"));
    };
    let contents = &quoted[..end];
    let text =
        if prefix.is_empty() { contents.into() } else { bit_string(prefix, contents, line)? };
    Ok((Token::Text(text), prefix.len() + contents.len() + "\"\"".len()))
}

/// Writes a bit string out in binary. The `prefix` is a base, perhaps after a length, as in `12x`.
fn bit_string(prefix: &str, digits: &str, line: usize) -> Result<String> {
    let base = prefix.trim_start_matches(|c: char| c.is_ascii_digit());
    let bits_per_digit = match base.to_lowercase().as_str() {
        "b" => 1,
        "o" => 3,
        "x" => 4,
        _ => return Err(outside_subset(line, format!("the base `{prefix}`"), "use b, o or x")),
    };
    let malformed = || {
        let cause = format!("{prefix}\"{digits}\" is not a string of bits");
        invalid(line, cause, "check its digits and its length")
    };

    let mut binary = String::new();
    for digit in digits.chars().filter(|&digit| digit != '_') {
        let value = digit.to_digit(1 << bits_per_digit).ok_or_else(malformed)?;
        binary += &format!("{value:0bits_per_digit$b}");
    }

    let Ok(length) = prefix[..prefix.len() - base.len()].parse::<usize>() else {
        return Ok(binary);
    };
    limits::WIDTH.check(length).map_err(|error| error.at_line(line))?;
    let significant = binary.trim_start_matches('0');
    if significant.len() > length {
        return Err(malformed());
    }
    Ok(format!("{significant:0>length$}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tokens_of(text: &str) -> Vec<Token> {
        let mut located = tokens(text).expect("it is valid");
        located.pop();
        located.into_iter().map(|located| located.token).collect()
    }

    #[test]
    fn integers_may_have_a_base_an_exponent_and_underscores() {
        assert_eq!(tokens_of("16#2_a# 2E3 1_000"), [42, 2000, 1000].map(Token::Integer));
    }

    #[test]
    fn bit_strings_are_written_out_in_binary() {
        let expected = ["00101010", "00101", "111"].map(|bits| Token::Text(bits.into()));
        assert_eq!(tokens_of(r#"x"2a" 5x"05" o"7""#), expected);
    }

    #[test]
    fn an_apostrophe_after_a_name_is_a_tick() {
        let tokens = tokens_of("bit'('1')");
        assert_eq!(tokens[1], Token::Reserved("'".into()));
        assert_eq!(tokens[3], Token::Character('1'));
    }
}
