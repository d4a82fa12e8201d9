//! Sorts the words of an SDC command into its options, such as `-period 10`, and its operands.

use super::failure::{Failure, Outcome};

/// The size from which a number is refused. This also rules out infinity and NaN.
const TOO_LARGE: f32 = 1e20;

/// The names of a command's options, without their `-`. One that takes a value ends in `=`.
pub(super) type KnownOptions = &'static [&'static str];

/// An option that a command was given.
struct GivenOption<'a> {
    name: &'a str,
    /// Empty for an option that takes no value.
    value: &'a str,
}

/// The words of a command after its name.
pub(super) struct Arguments<'a> {
    options: Vec<GivenOption<'a>>,
    pub(super) operands: Vec<&'a str>,
}

impl<'a> Arguments<'a> {
    /// Sorts the words. An option that is not known makes the whole command unsupported.
    pub(super) fn parse(words: &'a [String], known: KnownOptions) -> Outcome<Self> {
        let mut options = Vec::new();
        let mut operands = Vec::new();
        let mut words = words.iter().map(String::as_str);
        while let Some(word) = words.next() {
            let Some(name) = option_name(word) else {
                operands.push(word);
                continue;
            };
            let Some(option) = known.iter().find(|known| known.trim_end_matches('=') == name)
            else {
                return Err(Failure::Unsupported(format!("the option `{word}`")));
            };
            let value = if option.ends_with('=') {
                words.next().ok_or_else(|| Failure::syntax(format!("`{word}` has no value")))?
            } else {
                ""
            };
            options.push(GivenOption { name, value });
        }
        Ok(Self { options, operands })
    }

    /// The value of an option. If the option is given twice, the last counts.
    pub(super) fn value(&self, name: &str) -> Option<&'a str> {
        self.options.iter().rfind(|option| option.name == name).map(|option| option.value)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.value(name).is_some()
    }

    /// The operands of a command that takes exactly `N`.
    pub(super) fn exact_operands<const N: usize>(&self) -> Outcome<[&'a str; N]> {
        let count = self.operands.len();
        self.operands[..]
            .try_into()
            .map_err(|_| Failure::syntax(format!("the command takes {N} operands, not {count}")))
    }
}

/// The name in a word such as `-clock`. A negative number is not an option.
fn option_name(word: &str) -> Option<&str> {
    word.strip_prefix('-').filter(|name| name.starts_with(|c: char| c.is_ascii_alphabetic()))
}

pub(super) fn parse_number(text: &str) -> Outcome<f32> {
    match text.trim().parse::<f32>() {
        Ok(number) if number.abs() < TOO_LARGE => Ok(number),
        _ => Err(Failure::syntax(format!("`{text}` is not a number"))),
    }
}
