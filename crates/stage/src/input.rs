//! Reads a command's input, in whatever format it comes, with its library and its constraints.

use std::ffi::{OsStr, OsString};
use std::io::{IsTerminal, Read};
use std::path::{Path, PathBuf};

use bistro_formats::{ReadOptions, Source, read_liberty, read_sdc};
use bistro_ir::library::Library;
use bistro_ir::{Design, Error, Record, Result};

use crate::output::is_standard;
use crate::{figures, restrictions};

pub(crate) const EMPTY_PIPE: &str = "no design came down the pipe";

/// How to read a design.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Reading a design")]
pub(crate) struct ReadArgs {
    /// A Liberty file with the design's cells; what is added is mapped to them. May be repeated
    #[arg(long, value_name = "FILE")]
    liberty: Vec<PathBuf>,
    /// The top module [default: the one that no other instantiates]
    #[arg(long, value_name = "NAME")]
    top: Option<String>,
    /// The design's clocks, and the delays and loads outside it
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
    pub(crate) fn load(&self, path: Option<&Path>) -> Result<Design> {
        let mut design = self.load_unrecorded(path)?;
        if design.history.is_empty() {
            design.history.push(Record::new("read", &(), &figures::describe(&design)));
        }
        Ok(design)
    }

    pub(crate) fn load_unrecorded(&self, path: Option<&Path>) -> Result<Design> {
        let source = open(path)?;
        let options = self.options()?;
        self.fit(bistro_formats::read(&source, &options)?, &source, &options)
    }

    /// A design that `make` builds from the input and `--top`, with the library and the constraints.
    pub(crate) fn make<T>(
        &self,
        path: Option<&Path>,
        make: impl FnOnce(&Source, Option<&str>) -> Result<(Design, T)>,
    ) -> Result<(Design, T)> {
        let (source, options) = (open(path)?, self.options()?);
        let (mut design, more) = make(&source, self.top.as_deref())?;
        design.library.clone_from(&options.library);
        Ok((self.fit(design, &source, &options)?, more))
    }

    fn fit(&self, mut design: Design, source: &Source, options: &ReadOptions) -> Result<Design> {
        restrictions::forbid(&mut design.library, &self.dont_use)
            .iter()
            .for_each(|pattern| tracing::warn!("--dont-use {pattern} matches no cell"));
        restrictions::protect(&mut design, &self.dont_touch)?;
        if options.library.technology.is_some() && design.tap.is_none() {
            bistro_logic::map_to_library(&mut design)
                .map_err(|error| error.in_file(source.name()))?;
            restrictions::drop_idle_cells(&mut design);
        }
        if let Some(path) = &self.sdc {
            let source = Source::open(path)?;
            source.require_content()?;
            design.constraints = read_sdc(&source, &design)?;
        }
        Ok(design)
    }

    /// Reads a design as it stands, with no mapping. Without `--liberty` it has `other`'s cells.
    pub(crate) fn load_beside(&self, path: &Path, other: &Design) -> Result<Design> {
        let mut options = self.options()?;
        if self.liberty.is_empty() && other.library.technology.is_some() {
            options.library = other.library.clone();
        }
        bistro_formats::read(&Source::open(path)?, &options)
    }

    fn options(&self) -> Result<ReadOptions> {
        let mut library = Library::default();
        self.liberty
            .iter()
            .try_for_each(|path| read_liberty(&Source::open(path)?, &mut library))?;
        restrictions::forbid(&mut library, &self.dont_use);
        let mut options = ReadOptions::default();
        (options.top, options.black_boxes) = (self.top.clone(), self.black_box.clone());
        (options.defines, options.include) = (self.define.clone(), self.include.clone());
        options.sources =
            self.source.iter().map(|path| Source::open(path)).collect::<Result<_>>()?;
        (options.library, options.synthesise) = (library, true);
        Ok(options)
    }

    /// The further files that are read, and the folders in which those that RTL includes are sought.
    pub(crate) fn files(&self) -> (impl Iterator<Item = &PathBuf>, &[PathBuf]) {
        (self.liberty.iter().chain(&self.sdc).chain(&self.source), &self.include)
    }

    /// These arguments again, for another executable.
    pub(crate) fn to_arguments(&self) -> Vec<OsString> {
        fn flags(name: &str, values: impl IntoIterator<Item: AsRef<OsStr>>) -> Vec<OsString> {
            let flag = |value: &OsStr| [format!("--{name}=").as_ref(), value].join("".as_ref());
            values.into_iter().map(|value| flag(value.as_ref())).collect()
        }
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

pub(crate) fn open(path: Option<&Path>) -> Result<Source> {
    path.filter(|path| !is_standard(path)).map_or_else(standard_input, Source::open)
}

fn standard_input() -> Result<Source> {
    if std::io::stdin().is_terminal() {
        return Err(Error::usage("there is no input").remedy("name a file, or pipe a design in"));
    }
    let mut bytes = Vec::new();
    let read = std::io::stdin().read_to_end(&mut bytes);
    read.map_err(|error| Error::new(format!("cannot read standard input: {error}")))?;
    if bytes.is_empty() {
        // One line, since the stage that failed has said why.
        return Err(Error::new(EMPTY_PIPE));
    }
    Source::new(None, bytes)
}
