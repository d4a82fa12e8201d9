//! Tells what format a file is in, and hands it to that format's reader.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use bistro_ir::library::Library;
use bistro_ir::{Design, Error, Result, is_ir};

use crate::hierarchy::Refusal;
use crate::warnings::Warnings;
use crate::{Source, aiger, bench, blif, draft, rtl, tables, verilog};

/// What a netlist needs from outside its file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The top module. For a file that names no module, the name to give it.
    pub top: Option<String>,
    /// The cells that the netlist may instantiate.
    pub library: Library,
    /// Modules to keep as black boxes, whether or not the file defines them.
    pub black_boxes: Vec<String>,
    /// Further Verilog files with the design's modules.
    pub sources: Vec<Source>,
    /// Verilog macros, each as `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// Folders in which to look for the files that RTL includes.
    pub include: Vec<PathBuf>,
    /// Whether to run Yosys on Verilog that is RTL. Otherwise that is an error.
    pub synthesise: bool,
}

/// What every reader is given besides the file's contents.
pub(crate) struct Context<'a> {
    pub(crate) options: &'a ReadOptions,
    /// The name of a module that the file leaves unnamed.
    pub(crate) name: String,
    pub(crate) warnings: Warnings<'a>,
    /// The top module, once it is known.
    pub(crate) top: Option<String>,
}

#[derive(Clone, Copy)]
enum Format {
    Aiger,
    Bench,
    Blif,
    Table,
    Verilog,
}

/// Reads IR, IR as JSON, `.bench`, BLIF, AIGER or Verilog, or makes gates of a PLA or a KISS2 machine.
///
/// The design passes [`Design::verify`]. It carries the library of `options`, unless it is IR
/// that has one already.
pub fn read(source: &Source, options: &ReadOptions) -> Result<Design> {
    read_any(source, options).map_err(|error| error.in_file(source.name()))
}

fn read_any(source: &Source, options: &ReadOptions) -> Result<Design> {
    if is_ir(source.bytes()) {
        return read_ir(source, source.bytes(), options);
    }
    let top = options.top.as_deref().filter(|name| !name.is_empty());
    let name = top.map_or_else(|| source.design_name(), draft::printable);
    let context = &mut Context {
        options,
        name,
        warnings: Warnings::new(source.name()),
        top: options.top.clone(),
    };
    if aiger::is_binary(source.bytes()) {
        return aiger::read(source.bytes(), context);
    }
    let text = source.text()?;
    if is_ir(text.as_bytes()) {
        return read_ir(source, text.as_bytes(), options);
    }
    match detect(source, &text)? {
        Format::Aiger => aiger::read(text.trim_start().as_bytes(), context),
        Format::Bench => bench::read(&text, context),
        Format::Blif => blif::read(&text, context),
        Format::Table => tables::read(source, &text, context),
        Format::Verilog => read_verilog(source, text, context),
    }
}

fn read_verilog(source: &Source, mut text: Cow<str>, context: &mut Context) -> Result<Design> {
    let options = context.options;
    for more in &options.sources {
        text.to_mut().push('\n');
        context.warnings.add_file(more.name(), text.matches('\n').count());
        text.to_mut().push_str(&more.text()?);
    }
    let error = match verilog::read(&text, context) {
        Ok(design) => return Ok(design),
        Err(Refusal::Invalid(error)) => error,
        Err(Refusal::Rtl { line, construct }) => {
            let cause = format!("this is RTL, not a netlist: it has {construct}");
            if !options.synthesise {
                Error::new(cause)
                    .remedy("synthesise it first, for example with Yosys")
                    .at_line(line)
            } else {
                let (file, line) = context.warnings.locate(line);
                let options = ReadOptions { top: context.top.take(), ..options.clone() };
                return rtl::synthesise(
                    source,
                    &options,
                    Error::new(cause).in_file(file).at_line(line),
                );
            }
        }
    };
    Err(error.relocate(|line| context.warnings.locate(line)))
}

fn read_ir(source: &Source, bytes: &[u8], options: &ReadOptions) -> Result<Design> {
    let mut design = Design::from_bytes(bytes)?;
    if design.netlist.ports().len() + design.netlist.cells().len() == 0 {
        return Err(draft::empty());
    }
    let (own, given) = (&design.library, &options.library);
    if own.cells().len() == 0 && own.technology.is_none() {
        if given.technology.is_some() && (design.plan.scan.is_some() || design.tap.is_some()) {
            return Err(Error::usage(
                "a design cannot be given a library once it has test hardware",
            )
            .remedy("give --liberty to the first stage"));
        }
        design.library = given.clone();
    } else if given.technology.is_some() && given.technology != own.technology {
        tracing::warn!("{}: the design keeps its own library, not the one given", source.name());
    }
    Ok(design)
}

/// A first word that only one format has decides. Otherwise the extension does, and failing that
/// the look of the first line.
fn detect(source: &Source, text: &str) -> Result<Format> {
    let is_content = |line: &&str| !line.is_empty() && !line.starts_with('#');
    let Some(line) = text.lines().map(str::trim).find(is_content) else {
        return Err(crate::source::empty());
    };
    let mut words = line.split(|c: char| c.is_whitespace() || c == '(');
    let word = words.next().unwrap_or_default().to_ascii_lowercase();
    let extension = source.file_name().and_then(Path::extension).unwrap_or_default();
    let extension = extension.to_string_lossy().to_ascii_lowercase();
    let opens = line[word.len()..].trim_start().starts_with('(');
    Ok(match (word.as_str(), extension.as_str()) {
        ("aag", _) if !line.contains('=') => Format::Aiger,
        (".model" | ".inputs" | ".outputs", _) => Format::Blif,
        (".i" | ".o" | ".type" | ".p" | ".s" | ".r" | ".start_kiss", _) => Format::Table,
        ("input" | "output", _) if opens => Format::Bench,
        ("module", _) if !line.contains('=') => Format::Verilog,
        ("library", _) if opens => return Err(liberty()),
        ("library" | "entity" | "digraph", _) if !line.contains('=') => return Err(behaviour()),
        (_, "vhd" | "vhdl" | "dot" | "toml") => return Err(behaviour()),
        (_, "lib") => return Err(liberty()),
        (_, "aag" | "aig") => Format::Aiger,
        (_, "kiss" | "kiss2" | "pla") => Format::Table,
        (_, "bench") => Format::Bench,
        (_, "blif" | "eblif") => Format::Blif,
        (_, "v" | "sv" | "vg" | "gv") => Format::Verilog,
        (".names" | ".latch" | ".subckt" | ".gate" | ".clock" | ".search", _) => Format::Blif,
        ("module" | "macromodule" | "primitive" | "package" | "interface", _) => Format::Verilog,
        ("import" | "typedef", _) => Format::Verilog,
        _ if ["//", "/*", "(*", "`"].iter().any(|start| line.starts_with(start)) => Format::Verilog,
        _ if line[word.len()..].trim_start().starts_with('=') || word.contains('=') => {
            Format::Bench
        }
        _ => {
            return Err(Error::new("the file is in no netlist format that Bistro knows")
                .remedy("give Verilog, .bench, BLIF, AIGER, PLA, KISS2 or Bistro's IR"));
        }
    })
}

fn liberty() -> Error {
    Error::new("this is a Liberty library, not a netlist").remedy("give it with --liberty")
}

fn behaviour() -> Error {
    Error::new("this is behaviour, not a netlist").remedy("synthesise it with `bistro hls` first")
}
