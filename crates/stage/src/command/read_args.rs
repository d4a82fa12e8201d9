//! Reads a design in whatever format it comes, together with its library and its constraints.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use bistro_formats::{ReadOptions, Source, read_sdc};
use bistro_ir::{CellKind, Design, GateKind, Record, Result, Role};

use super::{figures, input, original, overwrite, restrictions, warnings};

/// The arguments that say how to read a design.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Reading a design")]
pub(crate) struct ReadArgs {
    /// A Liberty file with the design's cells; added hardware is mapped to them. May be repeated
    #[arg(long, value_name = "FILE")]
    liberty: Vec<PathBuf>,
    /// The top module [default: the one that no other instantiates]
    #[arg(long, value_name = "NAME")]
    top: Option<String>,
    /// An SDC file with the design's clocks, and the delays and loads outside it
    #[arg(long, value_name = "FILE")]
    sdc: Option<PathBuf>,
    /// A further Verilog file of the design. May be repeated
    #[arg(long, value_name = "FILE")]
    source: Vec<PathBuf>,
    /// Define a Verilog macro. May be repeated
    #[arg(short = 'D', long, value_name = "NAME[=VALUE]")]
    define: Vec<String>,
    /// A folder with files that the RTL includes. May be repeated
    #[arg(short = 'I', long, value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Keep this module as a black box. May be repeated
    #[arg(long, value_name = "MODULE")]
    black_box: Vec<String>,
    /// Never add these library cells; `*` and `?` are wildcards
    #[arg(long, value_name = "CELLS", value_delimiter = ',')]
    dont_use: Vec<String>,
    /// Leave these instances, or the instances of these cells, as they are
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    dont_touch: Vec<String>,
}

impl ReadArgs {
    /// Reads a design. If it has no history yet, it gets the record of a `read` stage, and a copy of
    /// itself to be measured against.
    pub(super) fn load(&self, path: Option<&Path>) -> Result<Design> {
        let mut design = self.load_unrecorded(path)?;
        if design.history.is_empty() {
            let mut record = Record::new("read", &(), &figures::describe(&design));
            warnings::move_to(&mut record);
            design.history.push(record);
            original::store(&mut design)?;
        } else {
            const WHY: &str = "an earlier stage has read the design";
            self.warn_of_verilog_arguments(WHY);
            if !self.source.is_empty() {
                tracing::warn!("--source has no effect, because {WHY}");
            }
        }
        Ok(design)
    }

    /// Reads a design, and leaves its history as it is.
    pub(crate) fn load_unrecorded(&self, path: Option<&Path>) -> Result<Design> {
        let source = input::open(path)?;
        let options = self.read_options()?;
        let mut design = bistro_formats::read(&source, &options)?;
        self.prepare(&mut design, &source, &options)?;
        Ok(design)
    }

    /// Lets `make` build a design from the input and `--top`, and gives that design the library
    /// and the constraints. The statistics that `make` returns are passed through.
    pub(super) fn make<S>(
        &self,
        path: Option<&Path>,
        make: impl FnOnce(&Source, Option<&str>) -> Result<(Design, S)>,
    ) -> Result<(Design, S)> {
        let source = input::open(path)?;
        let options = self.read_options()?;
        self.warn_of_verilog_arguments("the design is not Verilog");
        let (mut design, stats) = make(&source, self.top.as_deref())?;
        design.library.clone_from(&options.library);
        self.prepare(&mut design, &source, &options)?;
        Ok((design, stats))
    }

    /// Reads a design as it stands, with no mapping, to compare it with `other`. Without
    /// `--liberty`, it may instantiate the cells of `other`'s library.
    pub(super) fn load_for_comparison(&self, path: &Path, other: &Design) -> Result<Design> {
        let mut options = self.read_options()?;
        if self.liberty.is_empty() && other.library.technology.is_some() {
            options.library = other.library.clone();
        }
        bistro_formats::read(&Source::open(path)?, &options)
    }

    /// Readies a new design for the stages: applies `--dont-use` and `--dont-touch`, maps it to
    /// the library of `--liberty`, and reads `--sdc`.
    fn prepare(&self, design: &mut Design, source: &Source, options: &ReadOptions) -> Result<()> {
        // IR brings a library of its own, to which `--dont-use` has not been applied yet.
        for pattern in restrictions::forbid(&mut design.library, &self.dont_use) {
            tracing::warn!("--dont-use {pattern} matches no cell");
        }
        restrictions::protect(design, &self.dont_touch)?;

        if options.library.technology.is_some() && design.tap.is_none() {
            let is_mapped_late = !design.history.is_empty() && has_generic_user_cells(design);
            bistro_logic::map_to_library(design).map_err(|error| error.in_file(source.name()))?;
            restrictions::drop_unneeded_library_cells(design);
            // The copy from before the mapping has other gates, and its area is in another unit.
            if is_mapped_late {
                original::store(design)?;
            }
        }

        if let Some(path) = &self.sdc {
            let sdc = Source::open(path)?;
            sdc.require_content()?;
            design.constraints = read_sdc(&sdc, design)?;
        }
        // Only now is it known which files the design and its libraries include.
        overwrite::check_announced()
    }

    /// Reads the libraries and the further Verilog files, which the readers of designs need.
    fn read_options(&self) -> Result<ReadOptions> {
        let mut options = ReadOptions::default();
        for path in &self.liberty {
            options.add_library(&Source::open(path)?)?;
        }
        restrictions::forbid(&mut options.library, &self.dont_use);

        options.top = self.top.clone();
        options.black_boxes = self.black_box.clone();
        options.dont_touch = self.dont_touch.clone();
        options.defines = self.define.clone();
        options.include = self.include.clone();
        options.sources = self.further_sources()?;
        options.synthesise = true;
        Ok(options)
    }

    /// Reads the files of `--source`.
    pub(super) fn further_sources(&self) -> Result<Vec<Source>> {
        self.source.iter().map(|path| Source::open(path)).collect()
    }

    /// These arguments for one design of a set, which gets only the further files in its language.
    pub(crate) fn with_sources(&self, is_wanted: impl Fn(&Path) -> bool) -> Self {
        let mut arguments = self.clone();
        arguments.source.retain(|path| is_wanted(path));
        arguments
    }

    /// Warns of the arguments that only the readers of netlists and of Verilog obey.
    fn warn_of_verilog_arguments(&self, why: &str) {
        let given = [
            ("--define", !self.define.is_empty()),
            ("--include", !self.include.is_empty()),
            ("--black-box", !self.black_box.is_empty()),
        ];
        for (flag, _) in given.iter().filter(|(_, is_given)| *is_given) {
            tracing::warn!("{flag} has no effect, because {why}");
        }
    }

    /// The files that are read beside the design: libraries, constraints and further Verilog.
    pub(crate) fn supporting_files(&self) -> impl Iterator<Item = &PathBuf> {
        self.liberty.iter().chain(&self.sdc).chain(&self.source)
    }

    /// The folders that are searched for the files that RTL includes.
    pub(crate) fn include_folders(&self) -> &[PathBuf] {
        &self.include
    }

    /// Spells these arguments out again, to pass them to another executable.
    pub(crate) fn to_arguments(&self) -> Vec<OsString> {
        // Every field is named, so that a new argument cannot be forgotten here.
        let Self { liberty, top, sdc, source, define, include, black_box, dont_use, dont_touch } =
            self;
        [
            flags("liberty", liberty),
            flags("top", top),
            flags("sdc", sdc),
            flags("source", source),
            flags("define", define),
            flags("include", include),
            flags("black-box", black_box),
            flags("dont-use", dont_use),
            flags("dont-touch", dont_touch),
        ]
        .concat()
    }
}

/// Whether mapping would replace any of the user's cells.
fn has_generic_user_cells(design: &Design) -> bool {
    design.netlist.cells().any(|(_, cell)| {
        let is_generic = match &cell.kind {
            CellKind::Gate(gate) => !gate.inputs.is_empty() && gate.kind != GateKind::Wire,
            CellKind::FlipFlop(_) | CellKind::Latch(_) => true,
            CellKind::Instance(_) => false,
        };
        is_generic && cell.role == Role::User
    })
}

/// `--NAME=VALUE` for each value.
fn flags(name: &str, values: impl IntoIterator<Item: AsRef<OsStr>>) -> Vec<OsString> {
    let with_value = |value| {
        let mut flag = OsString::from(format!("--{name}="));
        flag.push(value);
        flag
    };
    values.into_iter().map(with_value).collect()
}
