//! The syntax tree of a Liberty file, which is groups that hold attributes and further groups.

use bistro_ir::{Error, Result};

/// The size from which a number is refused. This also rules out infinity and NaN.
const TOO_LARGE: f32 = 1e20;

const REMEDY: &str = "correct the library there, or fetch it again";

/// The error for text that does not follow Liberty's grammar.
pub(super) fn syntax_error(line: usize, cause: impl Into<String>) -> Error {
    Error::syntax(cause).remedy(REMEDY).at_line(line)
}

/// The error for a library that parses but makes no sense.
pub(super) fn invalid_library(line: usize, cause: impl Into<String>) -> Error {
    Error::invalid(cause).remedy(REMEDY).at_line(line)
}

/// `name : value;` or `name (value, ...);`.
pub(super) struct Attribute<'a> {
    pub(super) name: &'a str,
    /// The values, without their quotes.
    pub(super) values: Vec<&'a str>,
    pub(super) line: usize,
    /// The numbers that the values come to, if they use variables or arithmetic.
    pub(super) computed: Option<Box<[f32]>>,
}

impl<'a> Attribute<'a> {
    pub(super) fn new(name: &'a str, values: Vec<&'a str>, line: usize) -> Self {
        Self { name, values, line, computed: None }
    }

    /// The first value, or the empty string if there is none.
    pub(super) fn text(&self) -> &'a str {
        self.values.first().map_or("", |value| value.trim())
    }

    /// All the numbers in all the values, as in `values ("1, 2", "3, 4")`.
    pub(super) fn numbers(&self) -> Result<Vec<f32>> {
        if let Some(numbers) = &self.computed
            && numbers.iter().all(|number| number.abs() < TOO_LARGE)
        {
            return Ok(numbers.to_vec());
        }
        let is_separator = |c: char| c == ',' || c == '\\' || c.is_ascii_whitespace();
        let words = self.values.iter().flat_map(|value| value.split(is_separator));
        let parse = |word: &str| match word.parse::<f32>() {
            Ok(number) if number.abs() < TOO_LARGE => Ok(number),
            _ => Err(self.syntax_error(&format!("`{word}` is not a number"))),
        };
        words.filter(|word| !word.is_empty()).map(parse).collect()
    }

    /// The value of an attribute that must be exactly one number.
    pub(super) fn number(&self) -> Result<f32> {
        match self.numbers()?[..] {
            [number] => Ok(number),
            _ => Err(self.syntax_error("there must be one number")),
        }
    }

    /// The error for a value of the wrong form.
    pub(super) fn syntax_error(&self, cause: &str) -> Error {
        syntax_error(self.line, format!("in `{}`, {cause}", self.name))
    }

    /// The error for a value of the right form that makes no sense.
    pub(super) fn invalid(&self, cause: &str) -> Error {
        invalid_library(self.line, format!("in `{}`, {cause}", self.name))
    }
}

/// `kind (name, ...) { ... }`.
#[derive(Default)]
pub(super) struct Group<'a> {
    pub(super) kind: &'a str,
    pub(super) names: Vec<&'a str>,
    pub(super) line: usize,
    pub(super) attributes: Vec<Attribute<'a>>,
    pub(super) groups: Vec<Group<'a>>,
}

impl<'a> Group<'a> {
    /// The group's first name, or the empty string if it has none.
    pub(super) fn name(&self) -> &'a str {
        self.names.first().map_or("", |name| name.trim())
    }

    /// The attribute with this name. If there are several, the last overrides the others.
    pub(super) fn attribute(&self, name: &str) -> Option<&Attribute<'a>> {
        self.attributes.iter().rfind(|attribute| attribute.name == name)
    }

    /// The value of an attribute as text.
    pub(super) fn text(&self, name: &str) -> Option<&'a str> {
        self.attribute(name).map(Attribute::text)
    }

    /// Whether an attribute is present and has the value `true`.
    pub(super) fn is_true(&self, name: &str) -> bool {
        self.text(name).is_some_and(|text| text.eq_ignore_ascii_case("true"))
    }

    /// The value of an attribute that, if present, must be one number.
    pub(super) fn number(&self, name: &str) -> Result<Option<f32>> {
        self.attribute(name).map(Attribute::number).transpose()
    }

    /// The groups of one kind that are directly inside this group.
    pub(super) fn groups_of<'g>(&'g self, kind: &'g str) -> impl Iterator<Item = &'g Group<'a>> {
        self.groups.iter().filter(move |group| group.kind == kind)
    }
}
