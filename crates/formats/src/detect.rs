//! Tells which netlist format a text is in.
//!
//! A file may have a misleading extension, and standard input has none. So there are three tests,
//! from the surest to the least sure: a first word that only one format has, then the extension,
//! then the look of the first line.

use bistro_ir::{Error, Result};

use crate::source::{Source, empty_file};

/// A text format that [`read`](crate::read()) has a reader for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Aiger,
    Bench,
    Blif,
    /// KISS2 or PLA. Their reader tells the two apart.
    Table,
    Verilog,
}

/// The first line of a text that is neither blank nor a `#` comment.
struct FirstLine<'a> {
    text: &'a str,
    /// The line's first word, in lower case.
    word: String,
    /// What follows the first word and its spaces.
    rest: &'a str,
}

impl<'a> FirstLine<'a> {
    fn find(file: &'a str) -> Option<Self> {
        let is_content = |line: &&str| !line.is_empty() && !line.starts_with('#');
        let text = file.lines().map(str::trim).find(is_content)?;
        let word_end = text.find(|c: char| c.is_whitespace() || c == '(').unwrap_or(text.len());
        let (word, rest) = text.split_at(word_end);
        Some(Self { text, word: word.to_ascii_lowercase(), rest: rest.trim_start() })
    }
}

/// The format of `text`, which is the decoded contents of `source`.
///
/// A Liberty library or a behavioural description gets an error that says where it belongs.
pub(crate) fn detect(source: &Source, text: &str) -> Result<Format> {
    let line = FirstLine::find(text).ok_or_else(empty_file)?;
    if let Some(format) = by_first_word(&line)? {
        return Ok(format);
    }
    if let Some(format) = by_extension(&source.extension())? {
        return Ok(format);
    }
    by_appearance(&line).ok_or_else(|| {
        Error::unsupported("the file is in no netlist format that Bistro knows")
            .remedy("give Verilog, .bench, BLIF, AIGER, PLA, KISS2 or Bistro's IR")
    })
}

fn by_first_word(line: &FirstLine) -> Result<Option<Format>> {
    // A `.bench` file may start with a gate whose net has any name, as in `module = NOT(a)`.
    let may_be_gate = line.text.contains('=');
    let opens_parenthesis = line.rest.starts_with('(');
    Ok(Some(match line.word.as_str() {
        "aag" if !may_be_gate => Format::Aiger,
        ".model" | ".inputs" | ".outputs" => Format::Blif,
        ".i" | ".o" | ".type" | ".p" | ".s" | ".r" | ".start_kiss" => Format::Table,
        "input" | "output" if opens_parenthesis => Format::Bench,
        "module" if !may_be_gate => Format::Verilog,
        "library" if opens_parenthesis => return Err(liberty_given()),
        "library" | "entity" | "digraph" if !may_be_gate => return Err(behaviour_given()),
        _ => return Ok(None),
    }))
}

fn by_extension(extension: &str) -> Result<Option<Format>> {
    Ok(Some(match extension {
        "vhd" | "vhdl" | "dot" | "toml" => return Err(behaviour_given()),
        "lib" => return Err(liberty_given()),
        "aag" | "aig" => Format::Aiger,
        "kiss" | "kiss2" | "pla" => Format::Table,
        "bench" => Format::Bench,
        "blif" | "eblif" => Format::Blif,
        "v" | "sv" | "vg" | "gv" => Format::Verilog,
        _ => return Ok(None),
    }))
}

fn by_appearance(line: &FirstLine) -> Option<Format> {
    // Verilog's two kinds of comment, its attributes and its directives.
    const VERILOG_STARTS: [&str; 4] = ["//", "/*", "(*", "`"];
    Some(match line.word.as_str() {
        ".names" | ".latch" | ".subckt" | ".gate" | ".clock" | ".search" => Format::Blif,
        "module" | "macromodule" | "primitive" | "package" | "interface" => Format::Verilog,
        "import" | "typedef" => Format::Verilog,
        _ if VERILOG_STARTS.iter().any(|start| line.text.starts_with(start)) => Format::Verilog,
        word if word.contains('=') || line.rest.starts_with('=') => Format::Bench,
        _ => return None,
    })
}

fn liberty_given() -> Error {
    Error::unsupported("this is a Liberty library, not a netlist").remedy("give it with --liberty")
}

fn behaviour_given() -> Error {
    Error::unsupported("this is behaviour, not a netlist")
        .remedy("synthesise it with `bistro hls` first")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn format_of(name: &str, text: &str) -> Option<Format> {
        detect(&Source::new(Some(name.as_ref()), text.into()).unwrap(), text).ok()
    }

    #[test]
    fn the_first_word_outranks_the_extension_which_outranks_the_look() {
        assert_eq!(format_of("a.v", "# note\n.model m"), Some(Format::Blif));
        assert_eq!(format_of("a.BLIF", "// note"), Some(Format::Blif));
        assert_eq!(format_of("a", "// note"), Some(Format::Verilog));
        assert_eq!(format_of("a", "y = NOT(a)"), Some(Format::Bench));
        assert_eq!(format_of("a", "hello"), None);
    }

    #[test]
    fn a_bench_file_may_start_with_a_net_called_module() {
        assert_eq!(format_of("a.bench", "module = NOT(a)"), Some(Format::Bench));
    }
}
