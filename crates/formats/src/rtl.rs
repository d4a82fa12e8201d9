//! Turns RTL into a netlist by running Yosys.
//!
//! ABC maps the gates, given only the cells that may be used. Flip-flops, latches and tri-states
//! come back generic, for Bistro's own mapper, which needs no list of a library's cells.

use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

use bistro_ir::library::LibraryCell;
use bistro_ir::{Design, Error, Result};

use crate::text::emit;
use crate::{ReadOptions, Source, liberty, verilog};

/// Enables and synchronous resets become gates, so that ABC sees them.
const LEGALISE: &str =
    "dfflegalize -cell $_DFF_?_ 01 -cell $_DFF_???_ 01 -cell $_DFFSR_???_ 01 -cell $_DLATCH_?_ 01";
const WARNINGS_SHOWN: usize = 5;

/// `why` says what makes the source RTL.
pub(crate) fn synthesise(source: &Source, options: &ReadOptions, why: Error) -> Result<Design> {
    let scratch = tempfile::Builder::new().prefix("bistro-rtl-").tempdir().map_err(no_room)?;
    let mut job = Job { options, folder: scratch.path(), copies: Vec::new() };
    let sources: Vec<&Source> = [source].into_iter().chain(&options.sources).collect();
    let files =
        sources.iter().map(|source| job.file(source)).collect::<Result<Vec<_>>>()?.join(" ");
    let (flags, rest) = (job.flags(&sources)?, job.synthesis()?);

    tracing::info!("{why}; synthesising it with Yosys");
    let run = |dialect| job.run(&format!("read_verilog {dialect} {flags} {files}\n{rest}"), &why);
    let is_system_verilog = |source: &&Source| {
        source.file_name().is_some_and(|name| name.extension() == Some("sv".as_ref()))
    };
    let warnings = match sources.iter().any(is_system_verilog) {
        true => run("-sv"),
        false => run("").or_else(|error| {
            let unparsed = ["syntax error", "SystemVerilog"]
                .iter()
                .any(|sign| error.to_string().contains(sign));
            if unparsed { run("-sv").map_err(|_| error) } else { Err(error) }
        }),
    }?;
    let warnings: Vec<&str> = warnings
        .lines()
        .filter(|line| line.contains("Warning: ") && !line.contains("did not match any module"))
        .collect();
    for (place, warning) in warnings.iter().enumerate() {
        let warning = warning.replacen("Warning: ", "", 1);
        if place < WARNINGS_SHOWN {
            tracing::warn!("Yosys: {warning}")
        } else {
            tracing::debug!("Yosys: {warning}")
        }
    }

    let written = |name| std::fs::read(job.folder.join(name)).map_err(no_room);
    let name = format!("{} (as synthesised)", source.name());
    let netlist =
        Source::new(Some(name.as_ref()), [written("netlist.v")?, written("boxes.v")?].concat())?;
    crate::read(
        &netlist,
        &ReadOptions { sources: Vec::new(), synthesise: false, ..options.clone() },
    )
}

fn no_room(error: std::io::Error) -> Error {
    Error::new(format!("cannot use a temporary folder for Yosys: {error}"))
        .remedy("set TMPDIR to a writable folder")
}

/// Text that a Yosys script takes as one word.
fn word(text: &str) -> Result<&str> {
    if text.is_empty() || text.contains(|c: char| c.is_whitespace() || "\";#".contains(c)) {
        return Err(Error::usage(format!("`{text}` cannot be passed to Yosys"))
            .remedy("use no spaces, quotes, `;` or `#` in it"));
    }
    Ok(text)
}

struct Job<'a> {
    options: &'a ReadOptions,
    folder: &'a Path,
    /// Each copy of a source, with the name that the user knows it by.
    copies: Vec<(String, String)>,
}

impl Job<'_> {
    fn path(&self, name: &str) -> Result<String> {
        Ok(word(&self.folder.join(name).to_string_lossy())?.to_owned())
    }

    fn write(&self, name: &str, text: &str) -> Result<String> {
        std::fs::write(self.folder.join(name), text).map_err(no_room)?;
        self.path(name)
    }

    /// A source stays where it is if it can, since it may load files from beside itself.
    fn file(&mut self, source: &Source) -> Result<String> {
        let is_quotable = |path: &&str| {
            !path.contains(['"', '\n', '*', '?', '[', '\\'])
                && !path.starts_with(['-', '+', '<', '~'])
        };
        if let Some(path) = source.plain_file().and_then(Path::to_str).filter(is_quotable) {
            return Ok(format!("\"{path}\""));
        }
        let copy = self.write(&format!("source{}.v", self.copies.len()), &source.text()?)?;
        self.copies.push((copy.clone(), source.name().into()));
        Ok(copy)
    }

    fn flags(&self, sources: &[&Source]) -> Result<String> {
        // Yosys can choose the top only among modules that it has elaborated.
        let mut flags = String::from(if self.options.top.is_some() { "-defer" } else { "" });
        for define in &self.options.defines {
            flags += &format!(" -D{}", word(define)?);
        }
        let beside = sources.iter().filter_map(|source| source.folder());
        let beside = beside.filter(|folder| word(&folder.to_string_lossy()).is_ok());
        for folder in self.options.include.iter().map(|folder| folder.as_path()).chain(beside) {
            flags += &format!(" -I{}", word(&folder.to_string_lossy())?);
        }
        Ok(flags)
    }

    /// All of the script that follows the reading of the sources.
    fn synthesis(&self) -> Result<String> {
        let (mut script, mut stubs) = (String::new(), String::new());
        self.options.library.cells().for_each(|(_, cell)| verilog::write_stub(&mut stubs, cell));
        emit!(script, "read_verilog -overwrite {}", self.write("cells.v", &stubs)?);
        match &self.options.top {
            Some(top) => emit!(script, "hierarchy -top {}", word(top)?),
            None => emit!(script, "hierarchy -auto-top"),
        }
        for name in &self.options.black_boxes {
            emit!(script, "blackbox {0} $paramod*\\{0} $paramod\\{0}\\*", word(name)?);
        }
        emit!(
            script,
            "proc\nflatten\ntribuf\ndeminout\nsynth -flatten -noabc -run coarse:check\n{LEGALISE}"
        );
        emit!(script, "{}\nopt_clean -purge", self.abc()?);
        emit!(script, "write_verilog -noattr -simple-lhs {}", self.path("netlist.v")?);
        emit!(script, "write_verilog -noattr -blackboxes {}", self.path("boxes.v")?);
        Ok(script)
    }

    /// ABC needs a buffer in its library. Given a driver and a load, it buffers and sizes too.
    fn abc(&self) -> Result<String> {
        let (text, gates) = liberty::write_gates(&self.options.library);
        let is_buffer = |cell: &&&LibraryCell| {
            let mut functions =
                cell.pins.iter().filter_map(|pin| pin.function.as_ref()?.as_literal());
            cell.pins.len() == 2 && functions.any(|(_, high)| high)
        };
        let Some(buffer) = gates.iter().filter(is_buffer).min_by(|a, b| a.area.total_cmp(&b.area))
        else {
            return Ok("abc -g AND,NAND,OR,NOR,XOR,XNOR,MUX".into());
        };
        let femtofarads = 1e3 * buffer.pins.iter().map(|pin| pin.capacitance.rise).sum::<f32>();
        let surroundings =
            format!("set_driving_cell {}\nset_load {}\n", buffer.name, 4.0 * femtofarads);
        Ok(format!(
            "abc -liberty {} -constr {}",
            self.write("gates.lib", &text)?,
            self.write("abc.constr", &surroundings)?
        ))
    }

    /// Returns what Yosys printed.
    fn run(&self, script: &str, why: &Error) -> Result<String> {
        let script = self.write("script.ys", script)?;
        let output =
            Command::new("yosys").args(["-q", "-s", &script]).stdin(Stdio::null()).output();
        let output = output.map_err(|error| match error.kind() {
            ErrorKind::NotFound => why.clone().remedy(
                "install Yosys, which synthesises it: `apt install yosys`, `brew install yosys`, or the OSS CAD Suite",
            ),
            _ => Error::new(format!("cannot run Yosys: {error}")),
        })?;
        let printed =
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        let printed =
            self.copies.iter().fold(printed, |printed, (copy, name)| printed.replace(copy, name));
        if output.status.success() {
            return Ok(printed);
        }
        let complaint = printed.lines().find(|line| line.contains("ERROR: "));
        let complaint =
            complaint.map_or(output.status.to_string(), |line| line.replacen("ERROR: ", "", 1));
        Err(Error::new(format!("Yosys cannot synthesise it: {complaint}")).remedy(
            "correct the design; --top, --source, --include and --define say what belongs to it",
        ))
    }
}
