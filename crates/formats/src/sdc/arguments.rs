//! Sorts a command's words into options and operands.

use super::tcl::{Failure, Outcome, invalid};

pub(super) struct Arguments<'a> {
    options: Vec<(&'a str, &'a str)>,
    pub(super) operands: Vec<&'a str>,
}

impl<'a> Arguments<'a> {
    /// `known` lists the options, each that takes a value with a final `=`. Any other is unsupported.
    pub(super) fn new(words: &'a [String], known: &[&str]) -> Outcome<Self> {
        let (mut options, mut operands) = (Vec::new(), Vec::new());
        let mut words = words.iter().map(String::as_str);
        while let Some(word) = words.next() {
            let is_option = |name: &&str| name.starts_with(|c: char| c.is_ascii_alphabetic());
            let Some(name) = word.strip_prefix('-').filter(is_option) else {
                operands.push(word);
                continue;
            };
            let value = match known.iter().find(|known| known.trim_end_matches('=') == name) {
                None => return Err(Failure::Unsupported(format!("the option `{word}`"))),
                Some(known) if known.ends_with('=') => {
                    words.next().ok_or_else(|| invalid(format!("`{word}` has no value")))?
                }
                Some(_) => "",
            };
            options.push((name, value));
        }
        Ok(Self { options, operands })
    }

    pub(super) fn get(&self, name: &str) -> Option<&'a str> {
        self.options.iter().rfind(|option| option.0 == name).map(|option| option.1)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    pub(super) fn exactly<const N: usize>(&self) -> Outcome<[&'a str; N]> {
        let count = self.operands.len();
        self.operands[..]
            .try_into()
            .map_err(|_| invalid(format!("the command takes {N} operands, not {count}")))
    }
}

pub(super) fn number(text: &str) -> Outcome<f32> {
    let number = text.trim().parse().ok().filter(|number: &f32| number.abs() < 1e20);
    number.ok_or_else(|| invalid(format!("`{text}` is not a number")))
}
