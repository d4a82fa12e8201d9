//! Finds the commands with which Yosys reads the sources and resolves their parameters.
//!
//! Yosys gives a module a new name for each set of parameters. A black box must keep its name and
//! its instances their parameters, or else the chip could not be linked with the real module. Yosys
//! leaves them alone only if it has read the module's ports before it meets the instances.

use std::path::{Path, PathBuf};

use bistro_ir::Result;

use super::rtlil;
use super::yosys::{Yosys, script_word};
use crate::options::ReadOptions;
use crate::source::Source;
use crate::text::emit;
use crate::verilog::{self, Language, Preprocessor};

/// The line that ends a text within a Yosys script.
const END_OF_TEXT: &str = "BISTRO_END_OF_TEXT";
/// The name of a temporary module that instantiates the black boxes.
const HOLDER: &str = "bistro_black_boxes";

/// The commands that elaborate `source` and the further sources of `options`.
pub(super) fn commands(yosys: &Yosys, source: &Source, options: &ReadOptions) -> Result<String> {
    let sources: Vec<&Source> = std::iter::once(source).chain(&options.sources).collect();
    let is_system_verilog = sources.iter().any(|source| source.extension() == "sv");
    if is_system_verilog {
        return Sources::prepare(&sources, Language::SystemVerilog, options)?.elaborate(yosys);
    }

    // Many files whose names end in `.v` are SystemVerilog. If a file is neither, the error is that
    // for Verilog.
    let as_verilog = Sources::prepare(&sources, Language::Verilog, options)?;
    as_verilog.elaborate(yosys).or_else(|error| {
        let as_system_verilog = Sources::prepare(&sources, Language::SystemVerilog, options)?;
        let message = error.to_string();
        let is_worth_trying = message.contains("syntax error")
            || message.contains("SystemVerilog")
            || as_system_verilog.removed_statements > as_verilog.removed_statements;
        if is_worth_trying {
            as_system_verilog.elaborate(yosys).map_err(|_| error)
        } else {
            Err(error)
        }
    })
}

/// The sources of a design, prepared for Yosys in one language.
struct Sources<'a> {
    options: &'a ReadOptions,
    /// The flags of each `read_verilog` command.
    flags: String,
    texts: Vec<String>,
    /// The assertions and system tasks that the texts have lost.
    removed_statements: usize,
}

impl<'a> Sources<'a> {
    fn prepare(sources: &[&Source], language: Language, options: &'a ReadOptions) -> Result<Self> {
        let source_folders = sources.iter().filter_map(|source| source.folder());
        let mut folders: Vec<PathBuf> = options.include.clone();
        folders.extend(source_folders.map(Path::to_owned));

        let mut flags = String::from(if language == Language::SystemVerilog { " -sv" } else { "" });
        // Yosys needs the folders only for an included file whose name a macro computes.
        for folder in folders.iter().filter_map(|folder| script_word(folder.to_str()?).ok()) {
            flags += &format!(" -I{folder}");
        }

        let mut definitions = String::new();
        for define in &options.defines {
            let (name, value) = define.split_once('=').unwrap_or((define, ""));
            emit!(definitions, "`define {} {}", script_word(name)?, value.replace('\n', " "));
        }
        let mut texts = vec![definitions];
        let mut preprocessor = Preprocessor::new(language, options, &folders);
        for source in sources {
            texts.push(preprocessor.expand(source)?);
        }
        Ok(Self { options, flags, texts, removed_statements: preprocessor.removed_statements })
    }

    /// Has Yosys elaborate the sources, and returns the commands with which it is to do so again.
    fn elaborate(&self, yosys: &Yosys) -> Result<String> {
        let mut black_boxes = self.options.black_boxes.clone();
        let dump = format!("dump -m -o {} =A:blackbox", yosys.path("boxes.il"));
        yosys.run(&(self.script(&black_boxes)? + &dump))?;
        // Only now is it known which modules the sources themselves make black boxes.
        black_boxes.extend(rtlil::renamed_modules(&yosys.read("boxes.il")?));

        let removed = self.removed_statements;
        if removed > 0 {
            tracing::info!("assertions and system tasks make no hardware; {removed} are left out");
        }
        self.script(&black_boxes)
    }

    fn script(&self, black_boxes: &[String]) -> Result<String> {
        let mut script = String::new();
        if !black_boxes.is_empty() {
            self.read_black_boxes(black_boxes, &mut script);
        }

        // With `-defer`, Yosys elaborates only what the top uses. It cannot then choose the top.
        let flag = match self.options.top {
            Some(_) => " -defer",
            None if black_boxes.is_empty() => "",
            None => " -nooverwrite",
        };
        self.read_texts(flag, &mut script);

        // The RTL may instantiate library cells, which Yosys must keep as they are.
        let mut stubs = String::new();
        for (_, cell) in self.options.library.cells() {
            verilog::write_stub(&mut stubs, cell);
        }
        read_text(" -overwrite", &stubs, &mut script);

        match &self.options.top {
            Some(top) => emit!(script, "hierarchy -top {}", script_word(top)?),
            None => emit!(script, "hierarchy -auto-top"),
        }
        Ok(script)
    }

    /// Appends the commands that read the ports of the black boxes, and nothing else. A module with
    /// a plain instance of each makes Yosys elaborate just those, under their own names.
    fn read_black_boxes(&self, black_boxes: &[String], script: &mut String) {
        self.read_texts(" -lib -defer", script);
        let mut holder = format!("module {HOLDER};\n");
        for (number, name) in black_boxes.iter().enumerate() {
            emit!(holder, "{} box{number} ();", verilog::identifier(name));
        }
        read_text("", &(holder + "endmodule"), script);
        emit!(script, "hierarchy -purge_lib -top {HOLDER}\ndelete {HOLDER}\ndesign -reset-vlog");
    }

    /// Appends the commands that read the sources, with one more flag.
    fn read_texts(&self, flag: &str, script: &mut String) {
        for text in &self.texts {
            read_text(&format!("{}{flag}", self.flags), text, script);
        }
    }
}

/// Appends a command that reads Verilog from the script itself.
fn read_text(flags: &str, text: &str, script: &mut String) {
    emit!(script, "read_verilog{flags} <<{END_OF_TEXT}\n{text}\n{END_OF_TEXT}");
}
