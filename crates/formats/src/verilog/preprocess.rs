//! Prepares the text of RTL for Yosys: expands each `include`, and removes what only a simulator
//! can run.
//!
//! Yosys could include files itself. But it cannot take a folder with a space in its name, it reads
//! only plain text, and it never returns from a file that includes itself or from a macro that uses
//! itself. It also does not tell which files it has read. Macros and `ifdef`s are left to Yosys.
//!
//! Every line keeps its file and its number, by the directives `file_push` and `file_pop` with which
//! Yosys marks included text. So Yosys's messages point into the user's files.

use std::ops::Range;
use std::path::{Path, PathBuf};

use bistro_ir::{Error, Result};
use rustc_hash::FxHashSet;

use super::directives::Directives;
use super::lexer::{Kind, Lexer, Token};
use super::simulation_only;
use crate::hierarchy::Refusal;
use crate::options::ReadOptions;
use crate::source::Source;
use crate::{disk, limits};

/// How often a file may be open at once before its `include`s count as a loop. A header with a
/// guard is open twice if a header that it includes then includes it in turn.
const MOST_REENTRIES: usize = 4;

/// The language in which the sources are read. Words such as `assert` are plain names in Verilog.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Language {
    Verilog,
    SystemVerilog,
}

/// Prepares the files of one design, which share their macros.
pub(crate) struct Preprocessor<'a> {
    language: Language,
    /// The modules that the user has named as black boxes.
    black_boxes: &'a [String],
    /// Where to look for an included file that is neither in the current folder nor beside the file
    /// that includes it.
    folders: &'a [PathBuf],
    directives: Directives,
    /// The files that are being expanded, outermost first.
    open_files: Vec<OpenFile>,
    inclusions: usize,
    included_bytes: usize,
    /// The assertions and system tasks that have been removed.
    pub(crate) removed_statements: usize,
}

struct OpenFile {
    name: String,
    /// `None` for standard input.
    canonical_path: Option<PathBuf>,
}

/// A piece of a file, and the text that takes its place.
struct Edit {
    span: Range<usize>,
    replacement: String,
}

impl<'a> Preprocessor<'a> {
    pub(crate) fn new(
        language: Language,
        options: &'a ReadOptions,
        folders: &'a [PathBuf],
    ) -> Self {
        Self {
            language,
            black_boxes: &options.black_boxes,
            folders,
            directives: Directives::for_yosys(&options.defines),
            open_files: Vec::new(),
            inclusions: 0,
            included_bytes: 0,
            removed_statements: 0,
        }
    }

    /// The text of a file as Yosys is to read it.
    pub(crate) fn expand(&mut self, source: &Source) -> Result<String> {
        let canonical_path = Path::new(source.name()).canonicalize().ok();
        self.open_files.push(OpenFile { name: source.name().into(), canonical_path });
        let text = source.text()?;
        let mut edits = self.edits(source, &text).map_err(|error| error.in_file(source.name()))?;
        self.open_files.pop();

        let name = source.name().replace(['"', '\n', '\\'], "_");
        let mut expanded = format!("`file_push \"{name}\"\n");
        let mut copied = 0;
        edits.sort_by_key(|edit| edit.span.start);
        for Edit { span, replacement } in edits {
            expanded.extend([&text[copied..span.start], &replacement]);
            copied = span.end;
        }
        expanded.extend([&text[copied..], "\n`file_pop\n"]);
        Ok(expanded)
    }

    /// The changes to make in `text`, which is that of `source`.
    fn edits(&mut self, source: &Source, text: &str) -> Result<Vec<Edit>> {
        let mut lexer = Lexer::with_directives(text, std::mem::take(&mut self.directives));
        let mut edits = Vec::new();
        let mut tokens = Vec::new();
        loop {
            let token = lexer.next_token();
            if token.kind == Kind::End {
                break;
            }
            if token.is_macro() {
                check_macro(&token.text[1..], &lexer.directives)
                    .map_err(|error| error.at_line(token.line))?;
            }
            if token.text == "`include" {
                let operand = lexer.next_token();
                let replacement = self.include(operand, source, &mut lexer.directives);
                if let Some(replacement) = replacement.map_err(|error| error.at_line(token.line))? {
                    edits.push(Edit { span: token.span().start..operand.end, replacement });
                }
            } else {
                tokens.push(token);
            }
        }
        if let Some(Refusal::Error(error)) = lexer.failure {
            return Err(error);
        }
        self.directives = lexer.directives;

        record_memory_files(&tokens, source);
        let is_system_verilog = self.language == Language::SystemVerilog;
        for removal in simulation_only::find(&tokens, is_system_verilog, self.black_boxes) {
            // Only the tokens go, so that the line ends and the directives between them stay.
            let mut replacement = removal.replacement;
            for token in &tokens[removal.tokens] {
                edits.push(Edit { span: token.span(), replacement: replacement.into() });
                replacement = " ";
            }
            self.removed_statements += usize::from(!removal.is_in_black_box);
        }
        Ok(edits)
    }

    /// The expanded text of the file that an `include` in `source` names. Returns `None` if a macro
    /// computes the name, which leaves the `include` to Yosys.
    fn include(
        &mut self,
        operand: Token,
        source: &Source,
        directives: &mut Directives,
    ) -> Result<Option<String>> {
        let mut quoted = operand.text;
        for _ in 0..limits::NESTING.most {
            match quoted.strip_prefix('`').and_then(|name| directives.macro_text(name)) {
                Some(text) => quoted = text,
                None => break,
            }
        }
        let Some(name) = unquoted(quoted) else { return Ok(None) };
        let path = self.find(name, source)?;
        self.check_for_loop(&path)?;

        let included = Source::open(&path)?;
        self.inclusions += 1;
        self.included_bytes += included.bytes().len();
        limits::INCLUSIONS.check(self.inclusions)?;
        limits::FILE_BYTES.check(self.included_bytes)?;

        self.directives = std::mem::take(directives);
        let expanded = self.expand(&included)?;
        *directives = std::mem::take(&mut self.directives);
        Ok(Some(expanded))
    }

    /// Looks for an included file, in the order in which Yosys does.
    fn find(&self, name: &str, includer: &Source) -> Result<PathBuf> {
        let nearby = [Path::new("")].into_iter().chain(includer.folder());
        let folders = nearby.chain(self.folders.iter().map(PathBuf::as_path));
        folders.map(|folder| folder.join(name)).find(|path| path.is_file()).ok_or_else(|| {
            Error::io(format!("cannot find the included file `{name}`"))
                .remedy("give its folder with --include")
        })
    }

    /// Fails if to open the file at `path` once more would go round a loop.
    fn check_for_loop(&self, path: &Path) -> Result<()> {
        limits::NESTING.check(self.open_files.len())?;
        let canonical_path = path.canonicalize().ok();
        let is_same = |&place: &usize| self.open_files[place].canonical_path == canonical_path;
        let places: Vec<usize> = (0..self.open_files.len()).filter(is_same).collect();
        if places.len() < MOST_REENTRIES {
            return Ok(());
        }

        let first_round = &self.open_files[places[0]..places[1]];
        let names: Vec<&str> = first_round.iter().map(|file| file.name.as_str()).collect();
        let cause = format!("`{0}` includes itself: {1} -> {0}", names[0], names.join(" -> "));
        Err(Error::invalid(cause).remedy("remove this `include, or guard the file with `ifndef"))
    }
}

/// The text between the quotes of a string.
fn unquoted(text: &str) -> Option<&str> {
    text.strip_prefix('"')?.strip_suffix('"')
}

/// Records the files from which `$readmemh` and `$readmemb` fill memories, in both of the places
/// where Yosys looks for them.
fn record_memory_files(tokens: &[Token], source: &Source) {
    for call in tokens.windows(3).filter(|call| call[0].text.starts_with("$readmem")) {
        if let Some(name) = unquoted(call[2].text) {
            disk::record_read(name.as_ref());
            disk::record_read(&source.folder().unwrap_or(Path::new("")).join(name));
        }
    }
}

/// Fails if the expansion of a macro would never end.
fn check_macro(name: &str, directives: &Directives) -> Result<()> {
    visit_macro(name, directives, &mut Vec::new(), &mut FxHashSet::default())
}

/// Visits the macros that `name` uses. `open` holds those that are being expanded around it.
fn visit_macro<'a>(
    name: &'a str,
    directives: &'a Directives,
    open: &mut Vec<&'a str>,
    visited: &mut FxHashSet<&'a str>,
) -> Result<()> {
    if let Some(first) = open.iter().position(|&outer| outer == name) {
        let cycle = open[first..].join(" -> ");
        return Err(Error::invalid(format!("the macro {name} uses itself: {cycle} -> {name}"))
            .remedy("correct its `define"));
    }
    // A macro with a condition in its text may well end, and only Yosys can tell.
    let text = directives.macro_text(name).filter(|text| !text.contains("`if"));
    let Some(text) = text.filter(|_| visited.insert(name)) else { return Ok(()) };

    open.push(name);
    limits::NESTING.check(open.len())?;
    // Two backticks join words, and a backtick within a string is plain text.
    let outside_strings = text.split('"').step_by(2).flat_map(|piece| piece.split("``"));
    for after_backtick in outside_strings.flat_map(|piece| piece.split('`').skip(1)) {
        let ends_name = |c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '$';
        let used = after_backtick.split(ends_name).next().unwrap_or_default();
        visit_macro(used, directives, open, visited)?;
    }
    open.pop();
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Writes the files into a folder, and expands the first.
    fn expand(files: &[(&str, &str)]) -> Result<String> {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in files {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let source = Source::open(&folder.path().join(files[0].0))?;
        Preprocessor::new(Language::SystemVerilog, &ReadOptions::default(), &[]).expand(&source)
    }

    /// The words of an expanded text, without its directives.
    fn words(text: &str) -> String {
        let lines = text.lines().map(|line| line.split('`').next().unwrap());
        lines.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn headers_with_guards_may_include_each_other() {
        let a = "`ifndef A\n`define A\n`include \"b.vh\"\nalpha\n`endif";
        let b = "`ifndef B\n`define B \"a.vh\"\n`include `B\nbeta\n`endif";
        let text = expand(&[("a.vh", a), ("b.vh", b)]).unwrap();
        assert_eq!(text.matches("`file_push").count(), 3);
    }

    #[test]
    fn a_loop_of_includes_is_named() {
        let files = [("a.v", "\n`include \"b.vh\""), ("b.vh", "`include \"./a.v\"")];
        let error = expand(&files).unwrap_err().to_string();
        assert!(error.contains("b.vh:1: ") && error.contains("b.vh -> "), "{error}");
    }

    #[test]
    fn a_macro_that_uses_itself_is_refused_where_it_is_used() {
        let defines = "`define A (1 + `B)\n`define B `A\n`define C x``C \"`C\"\n`C\n";
        assert!(expand(&[("a.v", defines)]).is_ok());
        let error = expand(&[("a.v", &format!("{defines}`A"))]).unwrap_err();
        assert!(error.to_string().contains("a.v:5: the macro A uses itself: A -> B -> A"));
    }

    #[test]
    fn only_what_a_simulator_runs_is_removed_and_every_line_stays() {
        let cases = [
            (
                "always @(c) if (a) $display(\"(\",\n f(a)); else $stop;",
                "always @(c) if (a) ; else ;",
            ),
            ("if (a) assert (b); else q = 1;", "if (a) assert property (1); else q = 1;"),
            (
                "x: assert property (@(c) a |-> b) else begin\n $error(\"no\"); end y",
                "x: assert property (1); y",
            ),
            ("property p; a ##1 b; endproperty : p y", "y"),
            (
                "always_comb case (a) 0: $fatal; endcase if (W < 1) $error(\"narrow\");",
                "always_comb case (a) 0: ; endcase if (W < 1) $error(\"narrow\");",
            ),
        ];
        for (rtl, expected) in cases {
            let text = expand(&[("a.sv", rtl)]).unwrap();
            assert_eq!(words(&text), expected);
            assert_eq!(text.lines().count(), rtl.lines().count() + 2);
        }
    }
}
