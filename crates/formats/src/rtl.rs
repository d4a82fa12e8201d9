//! Turns RTL into a netlist by running Yosys.
//!
//! Yosys runs a script in a temporary folder. ABC, within Yosys, maps the gates, and is shown only
//! the library cells that may be used. Flip-flops, latches and tri-state drivers come back as
//! generic cells. Bistro's mapper handles those, as it needs no list of which cell is which.

use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use bistro_ir::library::LibraryCell;
use bistro_ir::{Error, Result};

use crate::disk::ScratchFolder;
use crate::options::ReadOptions;
use crate::source::Source;
use crate::text::emit;
use crate::{liberty, verilog};

/// The Yosys commands that make a flat netlist of generic gates.
const SYNTHESISE: &str = "proc\nflatten\ntribuf\ndeminout\nsynth -flatten -noabc -run coarse:check";

/// The Yosys command that leaves only latches and flip-flops with no enable and no synchronous
/// reset. Enables and synchronous resets become gates, so that ABC optimises them too.
const LEGALISE: &str =
    "dfflegalize -cell $_DFF_?_ 01 -cell $_DFF_???_ 01 -cell $_DFFSR_???_ 01 -cell $_DLATCH_?_ 01";

/// The file in which Yosys leaves the netlist.
const NETLIST_FILE: &str = "netlist.v";
/// The file in which Yosys leaves the declarations of the black boxes.
const BLACK_BOX_FILE: &str = "boxes.v";

/// How many of Yosys's warnings are logged as warnings. The rest go to the debug log.
const WARNINGS_SHOWN: usize = 5;

/// ABC is told that each output of the design drives this many of the smallest buffer.
const OUTPUT_FANOUT: f32 = 4.0;
const FEMTOFARADS_PER_PICOFARAD: f32 = 1e3;

/// The construct that showed a Verilog file to be RTL, and where it is.
pub(crate) struct Finding<'a> {
    pub(crate) file: &'a str,
    pub(crate) line: usize,
    /// A phrase that completes "it has ...".
    pub(crate) construct: String,
}

impl Finding<'_> {
    /// Words the finding as an error, which `constructor` gives its kind.
    pub(crate) fn to_error(&self, constructor: fn(String) -> Error) -> Error {
        let cause = format!("this is RTL, not a netlist: it has {}", self.construct);
        constructor(cause).in_file(self.file).at_line(self.line)
    }
}

/// Synthesises `source` and the further sources of `options`, and returns the Verilog netlist.
pub(crate) fn synthesise(
    source: &Source,
    options: &ReadOptions,
    finding: &Finding,
) -> Result<Source> {
    let scratch = ScratchFolder::within(&std::env::temp_dir(), "bistro-rtl-");
    let scratch = scratch.map_err(unusable_folder)?;
    let mut job = Job { options, finding, folder: scratch.path(), copies: Vec::new() };

    let sources: Vec<&Source> = std::iter::once(source).chain(&options.sources).collect();
    let mut files = Vec::new();
    for source in &sources {
        files.push(job.source_argument(source)?);
    }
    let script = Script {
        read_arguments: format!("{} {}", job.read_flags(&sources)?, files.join(" ")),
        commands: job.synthesis_commands()?,
    };

    tracing::info!("{}; synthesising it with Yosys", finding.to_error(Error::unsupported));
    let printed = if sources.iter().copied().any(is_system_verilog) {
        job.run(&script.as_system_verilog())?
    } else {
        job.run_in_either_language(&script)?
    };
    log_warnings(&printed);

    let netlist = [job.read(NETLIST_FILE)?, job.read(BLACK_BOX_FILE)?].concat();
    let name = format!("{} (as synthesised)", source.name());
    Source::new(Some(name.as_ref()), netlist)
}

fn is_system_verilog(source: &Source) -> bool {
    source.file_name().and_then(Path::extension).is_some_and(|extension| extension == "sv")
}

/// Passes on the warnings among what Yosys printed.
fn log_warnings(printed: &str) {
    // The script names each black box by three patterns, of which some match nothing.
    let is_relevant =
        |line: &&str| line.contains("Warning: ") && !line.contains("did not match any module");
    for (number, line) in printed.lines().filter(is_relevant).enumerate() {
        let warning = line.replacen("Warning: ", "", 1);
        if number < WARNINGS_SHOWN {
            tracing::warn!("Yosys: {warning}");
        } else {
            tracing::debug!("Yosys: {warning}");
        }
    }
}

fn unusable_folder(error: io::Error) -> Error {
    Error::io(format!("cannot use a temporary folder for Yosys: {error}"))
        .remedy("set TMPDIR to a writable folder")
}

/// Returns `text` if a Yosys script takes it as one word, and refuses it otherwise.
fn script_word(text: &str) -> Result<&str> {
    if text.is_empty() || text.contains(|c: char| c.is_whitespace() || "\";#".contains(c)) {
        return Err(Error::usage(format!("`{text}` cannot be passed to Yosys"))
            .remedy("use no spaces, quotes, `;` or `#` in it"));
    }
    Ok(text)
}

/// Whether Yosys takes a quoted path as it is, and not as a pattern, a flag or a special place.
fn is_quotable(path: &str) -> bool {
    !path.contains(['"', '\n', '*', '?', '[', '\\']) && !path.starts_with(['-', '+', '<', '~'])
}

/// Whether a gate has one input and one output that repeats it.
fn is_buffer(gate: &LibraryCell) -> bool {
    let mut literals = gate.pins.iter().filter_map(|pin| pin.function.as_ref()?.as_literal());
    gate.pins.len() == 2 && literals.any(|(_, positive)| positive)
}

/// A Yosys script, in which the language of the sources is still open.
struct Script {
    /// The flags and the files of the `read_verilog` command that starts the script.
    read_arguments: String,
    /// All the commands after that one.
    commands: String,
}

impl Script {
    fn as_verilog(&self) -> String {
        format!("read_verilog {}\n{}", self.read_arguments, self.commands)
    }

    fn as_system_verilog(&self) -> String {
        format!("read_verilog -sv {}\n{}", self.read_arguments, self.commands)
    }
}

/// A source that had to be copied to the temporary folder.
struct CopiedSource {
    path: String,
    /// The name by which the user knows the source. It replaces `path` in Yosys's messages.
    original_name: String,
}

/// One synthesis, with its temporary folder.
struct Job<'a> {
    options: &'a ReadOptions,
    finding: &'a Finding<'a>,
    folder: &'a Path,
    copies: Vec<CopiedSource>,
}

impl Job<'_> {
    /// The path of a file in the temporary folder, as a word of the script.
    fn path(&self, name: &str) -> Result<String> {
        let path = self.folder.join(name);
        script_word(&path.to_string_lossy()).map(str::to_owned)
    }

    /// Writes a file in the temporary folder, and returns its path as a word of the script.
    fn write(&self, name: &str, text: &str) -> Result<String> {
        std::fs::write(self.folder.join(name), text).map_err(unusable_folder)?;
        self.path(name)
    }

    fn read(&self, name: &str) -> Result<Vec<u8>> {
        std::fs::read(self.folder.join(name)).map_err(unusable_folder)
    }

    /// The argument by which Yosys reads a source.
    ///
    /// A source is read in place if it can be, since it may load other files from its folder. One
    /// that is gzipped, oddly encoded or from a pipe is copied as plain text.
    fn source_argument(&mut self, source: &Source) -> Result<String> {
        if let Some(path) = source.plain_file().and_then(Path::to_str)
            && is_quotable(path)
        {
            return Ok(format!("\"{path}\""));
        }
        let path = self.write(&format!("source{}.v", self.copies.len()), &source.text()?)?;
        self.copies.push(CopiedSource { path: path.clone(), original_name: source.name().into() });
        Ok(path)
    }

    /// The flags of `read_verilog`: the user's macros, and the folders of included files.
    fn read_flags(&self, sources: &[&Source]) -> Result<String> {
        let mut flags = String::new();
        // With `-defer`, Yosys elaborates only what the top uses. It cannot then choose the top.
        if self.options.top.is_some() {
            flags += "-defer";
        }
        for define in &self.options.defines {
            flags += &format!(" -D{}", script_word(define)?);
        }

        // A source's folder is searched unasked, so it is no error if Yosys cannot take its name.
        let source_folders = sources
            .iter()
            .filter_map(|source| source.folder())
            .filter(|folder| script_word(&folder.to_string_lossy()).is_ok());
        for folder in self.options.include.iter().map(PathBuf::as_path).chain(source_folders) {
            flags += &format!(" -I{}", script_word(&folder.to_string_lossy())?);
        }
        Ok(flags)
    }

    /// The commands of the script that follow the reading of the sources.
    fn synthesis_commands(&self) -> Result<String> {
        let mut script = String::new();

        // The RTL may instantiate library cells, which Yosys must keep as they are.
        let mut stubs = String::new();
        for (_, cell) in self.options.library.cells() {
            verilog::write_stub(&mut stubs, cell);
        }
        emit!(script, "read_verilog -overwrite {}", self.write("cells.v", &stubs)?);

        match &self.options.top {
            Some(top) => emit!(script, "hierarchy -top {}", script_word(top)?),
            None => emit!(script, "hierarchy -auto-top"),
        }
        // Yosys gives a module a name that starts with `$paramod` for each set of parameters.
        for name in &self.options.black_boxes {
            let name = script_word(name)?;
            emit!(script, "blackbox {name} $paramod*\\{name} $paramod\\{name}\\*");
        }

        emit!(script, "{SYNTHESISE}");
        emit!(script, "{LEGALISE}");
        emit!(script, "{}", self.abc_command()?);
        emit!(script, "opt_clean -purge");
        emit!(script, "write_verilog -noattr -simple-lhs {}", self.path(NETLIST_FILE)?);
        emit!(script, "write_verilog -noattr -blackboxes {}", self.path(BLACK_BOX_FILE)?);
        Ok(script)
    }

    /// The command that maps the gates.
    ///
    /// ABC cannot use a library that has no buffer, so it then maps to generic gates.
    fn abc_command(&self) -> Result<String> {
        let gates = liberty::mappable_gates(&self.options.library);
        let buffers = gates.iter().filter(|gate| is_buffer(gate));
        let Some(smallest_buffer) = buffers.min_by(|a, b| a.area.total_cmp(&b.area)) else {
            return Ok("abc -g AND,NAND,OR,NOR,XOR,XNOR,MUX".into());
        };

        // Told what drives the inputs and what loads the outputs, ABC also buffers and sizes.
        let picofarads: f32 = smallest_buffer.pins.iter().map(|pin| pin.capacitance.rise).sum();
        let load = OUTPUT_FANOUT * (FEMTOFARADS_PER_PICOFARAD * picofarads);
        let constraints = format!("set_driving_cell {}\nset_load {load}\n", smallest_buffer.name);

        let library_path = self.write("gates.lib", &liberty::write_gates(&gates))?;
        let constraints_path = self.write("abc.constr", &constraints)?;
        Ok(format!("abc -liberty {library_path} -constr {constraints_path}"))
    }

    /// Runs the script on Verilog, and again on SystemVerilog if Yosys cannot parse the sources.
    ///
    /// If both runs fail, the error is that of the first.
    fn run_in_either_language(&self, script: &Script) -> Result<String> {
        self.run(&script.as_verilog()).or_else(|error| {
            let message = error.to_string();
            if message.contains("syntax error") || message.contains("SystemVerilog") {
                self.run(&script.as_system_verilog()).map_err(|_| error)
            } else {
                Err(error)
            }
        })
    }

    /// Runs Yosys on a script, and returns what it printed.
    fn run(&self, script: &str) -> Result<String> {
        let script_path = self.write("script.ys", script)?;
        let output = Command::new("yosys")
            .args(["-q", "-s", &script_path])
            .stdin(Stdio::null())
            .output()
            .map_err(|error| self.cannot_start(&error))?;

        let printed = [output.stdout, output.stderr].concat();
        let mut printed = String::from_utf8_lossy(&printed).into_owned();
        for copy in &self.copies {
            printed = printed.replace(&copy.path, &copy.original_name);
        }
        if output.status.success() {
            return Ok(printed);
        }

        let complaint = match printed.lines().find(|line| line.contains("ERROR: ")) {
            Some(line) => line.replacen("ERROR: ", "", 1),
            None => output.status.to_string(),
        };
        Err(Error::outside_tool(format!("Yosys cannot synthesise it: {complaint}")).remedy(
            "correct the design; --top, --source, --include and --define say what belongs to it",
        ))
    }

    fn cannot_start(&self, error: &io::Error) -> Error {
        if error.kind() == io::ErrorKind::NotFound {
            self.finding.to_error(Error::outside_tool).remedy(
                "install Yosys, which synthesises it: `apt install yosys`, `brew install yosys`, \
                 or the OSS CAD Suite",
            )
        } else {
            Error::outside_tool(format!("cannot run Yosys: {error}"))
        }
    }
}
