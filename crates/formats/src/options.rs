//! What a netlist reader is given besides the contents of its file.

use std::path::PathBuf;

use bistro_ir::Result;
use bistro_ir::library::Library;

use crate::liberty::{self, UnmodelledCells};
use crate::names::printable;
use crate::source::Source;
use crate::warnings::Warnings;

/// What [`read`](crate::read()) needs to know from outside the netlist's file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The name of the top module. If the file names no module, the design takes this name.
    pub top: Option<String>,
    /// The cells that the netlist may instantiate.
    pub library: Library,
    /// The modules to keep as black boxes, whether or not the file defines them.
    pub black_boxes: Vec<String>,
    /// Patterns of the instances that will be protected once the design is read. Yosys keeps their
    /// boundaries, so that it is still known which cells are theirs.
    pub dont_touch: Vec<String>,
    /// Further Verilog files that hold modules of the design.
    pub sources: Vec<Source>,
    /// The Verilog macros to define, each as `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// The folders in which to look for the files that RTL includes.
    pub include: Vec<PathBuf>,
    /// Whether to run Yosys on Verilog that is RTL. If this is false, RTL is an error.
    pub synthesise: bool,
    /// The cells of `library` that have no model, as far as [`ReadOptions::add_library`] read them.
    pub(crate) unmodelled: UnmodelledCells,
}

impl ReadOptions {
    /// Adds the cells of a Liberty file to `library`, like [`crate::read_liberty`].
    ///
    /// Reading a design then warns of each cell that it uses and that has become a black box, with
    /// the reason. It fails if the design uses a cell that the file describes wrongly.
    pub fn add_library(&mut self, source: &Source) -> Result<()> {
        liberty::read(source, &mut self.library, &mut self.unmodelled)
    }
}

/// The options and the state that last for the reading of one design.
pub(crate) struct Context<'a> {
    pub(crate) options: &'a ReadOptions,
    /// The name for the design if its file gives none.
    pub(crate) default_name: String,
    pub(crate) warnings: Warnings<'a>,
    /// The name of the top module, once it is known. Yosys gets it if the design proves to be RTL.
    pub(crate) top: Option<String>,
}

impl<'a> Context<'a> {
    pub(crate) fn new(source: &'a Source, options: &'a ReadOptions) -> Self {
        let given_name = options.top.as_deref().filter(|name| !name.is_empty());
        Self {
            options,
            default_name: given_name.map_or_else(|| source.design_name(), printable),
            warnings: Warnings::new(source.name()),
            top: options.top.clone(),
        }
    }
}
