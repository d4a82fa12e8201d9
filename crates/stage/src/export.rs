//! What `bistro write` does: one file in a chosen format, or a folder with all that a tape-out needs.

use std::path::{Path, PathBuf};

use bistro_ir::program::Program;
use bistro_ir::{Design, Error, Result};
use bistro_logic::unmap;
use bistro_timing::{normal_scenario, test_scenario};
use clap::ValueEnum;

use crate::output::{self, cannot_write};

/// Every file that a folder may get.
pub(crate) const FILES: [&str; 10] = [
    "design.v",
    "testbench.v",
    "design.ir",
    "report.html",
    "design.bsdl",
    "selftest.svf",
    "patterns.stil",
    "constraints.sdc",
    "scan.def",
    "summary.json",
];

/// What to write, and where.
#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct Options {
    /// Write one file, in the format of its extension [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The format, where the extension does not tell [default on standard output: verilog]
    #[arg(long, value_enum)]
    pub format: Option<Format>,
    /// Write the design, its testbench, its summary, its IR and its report into this folder
    #[arg(long, value_name = "DIR", conflicts_with_all = ["output", "format"])]
    pub dir: Option<PathBuf>,
}

/// A format that Bistro writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Format {
    /// Structural Verilog (.v)
    #[value(alias = "v")]
    Verilog,
    /// ISCAS (.bench)
    Bench,
    /// BLIF (.blif)
    Blif,
    /// Bistro's IR (.ir)
    Ir,
    /// Bistro's IR as JSON (.json)
    Json,
    /// A Verilog testbench that runs the test program
    Testbench,
    /// The report (.html)
    Html,
    /// Timing constraints for normal mode and for test mode (.sdc)
    Sdc,
    /// The order of the scan chains, for the placer (.def)
    Def,
    /// The test program for a tester (.stil)
    Stil,
    /// The data path as register-level Verilog
    Rtl,
    /// The data path as register-level VHDL (.vhd)
    #[value(alias = "vhd")]
    Vhdl,
    /// A drawing of the data path, for Graphviz (.dot)
    Dot,
    /// A drawing of the schedule, for Graphviz
    Schedule,
    /// The table of the data path's controller (.kiss2)
    Kiss2,
    /// The description of the IEEE 1149.1 port (.bsdl)
    #[value(alias = "bsd")]
    Bsdl,
    /// The tests through that port, for a JTAG player (.svf)
    Svf,
    /// The test plan (.tpf)
    Tpf,
}

impl Format {
    fn render(self, design: &Design) -> Result<Vec<u8>> {
        let text = match self {
            Self::Ir => return design.to_bytes(),
            Self::Json => design.to_json()?,
            Self::Verilog => bistro_formats::write_verilog(design)?,
            Self::Bench => bistro_formats::write_bench(&unmap(design))?,
            Self::Blif => bistro_formats::write_blif(&unmap(design))?,
            Self::Testbench => bistro_formats::write_testbench(design)?,
            Self::Html => bistro_report::html(design),
            Self::Sdc => bistro_formats::write_sdc(
                design,
                &normal_scenario(design),
                test_scenario(design).as_ref(),
            ),
            Self::Stil => bistro_formats::write_stil(design)?,
            Self::Rtl => bistro_formats::write_rtl_verilog(design)?,
            Self::Vhdl => bistro_formats::write_rtl_vhdl(design)?,
            Self::Dot => bistro_formats::draw_data_path(design)?,
            Self::Schedule => bistro_formats::draw_schedule(design)?,
            Self::Kiss2 => bistro_formats::write_controller(design)?,
            Self::Bsdl => bistro_formats::write_bsdl(design)?,
            Self::Svf => bistro_formats::write_svf(&[design], 1.0)?,
            Self::Tpf => bistro_formats::tpf::write_tpf(design),
            Self::Def => bistro_formats::write_scan_def(design)?,
        };
        Ok(text.into_bytes())
    }
}

impl Options {
    /// Fails if the options cannot be followed, which is known before any input is read.
    pub fn check(&self) -> Result<()> {
        match self.single_format()? {
            Format::Ir => output::refuse_terminal(self.path()),
            _ => Ok(()),
        }
    }

    fn path(&self) -> &Path {
        self.output.as_deref().unwrap_or(Path::new("-"))
    }

    fn single_format(&self) -> Result<Format> {
        let path = self.path();
        let by_extension = || Format::from_str(path.extension()?.to_str()?, true).ok();
        let by_default = output::is_standard(path).then_some(Format::Verilog);
        self.format.or_else(by_extension).or(by_default).ok_or_else(|| {
            let formats = Format::value_variants().iter().filter_map(Format::to_possible_value);
            let names: Vec<String> = formats.map(|format| format.get_name().to_owned()).collect();
            Error::usage(format!("the name `{}` does not tell a format", path.display()))
                .remedy(format!("give --format with one of {}", names.join(", ")))
        })
    }
}

/// Writes the design, and returns the files written.
pub fn export(design: &Design, options: &Options) -> Result<Vec<PathBuf>> {
    let files = match &options.dir {
        Some(dir) => {
            let files = bundle(design)?;
            std::fs::create_dir_all(dir).map_err(|error| cannot_write(dir, &error))?;
            files.into_iter().map(|(name, bytes)| (dir.join(name), bytes)).collect()
        }
        None => vec![(options.path().to_owned(), options.single_format()?.render(design)?)],
    };
    output::write_files(files.iter().map(|(path, bytes)| (path.as_path(), &bytes[..])))?;
    let written: Vec<PathBuf> = files.into_iter().map(|(path, _)| path).collect();
    options.dir.iter().for_each(|dir| report_stale(dir, &written));
    Ok(written)
}

/// Warns of files in the folder that look like this run's but are not. They may be the user's own,
/// so they stay.
pub(crate) fn report_stale(dir: &Path, written: &[PathBuf]) {
    let optional = FILES.map(|name| dir.join(name));
    for path in optional.iter().filter(|path| path.exists() && !written.contains(path)) {
        tracing::warn!("{} is not from this run, and may not fit this design", path.display());
    }
}

/// The files of a folder that apply to this design.
fn bundle(design: &Design) -> Result<Vec<(&'static str, Vec<u8>)>> {
    let testable = !Program::of(design).steps.is_empty();
    if !testable {
        tracing::warn!("the design has no test hardware, so there is no testbench");
    }
    let mapped = design.library.technology.is_some();
    let plan = design.core_plan();
    let mut phases = plan.sessions.iter().flat_map(|session| &session.phases);
    let takes_streams = phases.any(|phase| !phase.drive.is_empty());
    let files = [
        ("design.v", Format::Verilog, true),
        ("testbench.v", Format::Testbench, testable),
        ("design.ir", Format::Ir, true),
        ("report.html", Format::Html, true),
        ("design.bsdl", Format::Bsdl, design.tap.is_some()),
        ("selftest.svf", Format::Svf, design.tap.is_some()),
        ("patterns.stil", Format::Stil, !plan.scan_tests.is_empty() || takes_streams),
        ("constraints.sdc", Format::Sdc, mapped || design.constraints != Default::default()),
        (
            "scan.def",
            Format::Def,
            mapped && plan.scan.as_ref().is_some_and(|scan| !scan.chains.is_empty()),
        ),
    ];
    let rendered = files
        .into_iter()
        .filter(|file| file.2)
        .map(|(name, format, _)| Ok((name, format.render(design)?)));
    let summary = output::json(&bistro_report::summary(design))
        .map(|text| ("summary.json", text.into_bytes()));
    rendered.chain([summary]).collect()
}
