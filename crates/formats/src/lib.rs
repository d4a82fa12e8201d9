//! Bistro's readers and writers of other people's formats.
//!
//! [`read()`] turns a [`Source`] in any known netlist format into a design. [`read_liberty`] and
//! [`read_sdc`] read the cell library and the timing constraints that go with it. Each `write_`
//! function renders a design as text. `docs/formats.md` lists what they all accept.
//!
//! ```
//! use bistro_formats::{ReadOptions, Source, read, write_verilog};
//!
//! let bench = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = NAND(a, b)\n";
//! let source = Source::new(Some("gate.bench".as_ref()), bench.into())?;
//! let design = read(&source, &ReadOptions::default())?;
//!
//! let verilog = write_verilog(&design)?;
//! assert!(verilog.starts_with("module gate (a, b, y);"));
//! assert!(verilog.contains("nand (y, a, b);"));
//! # Ok::<(), bistro_ir::Error>(())
//! ```
//!
//! # Layers
//!
//! The modules form five layers, and no two files import each other, even indirectly. A module
//! uses the layers before its own. It uses its own layer only as said here.
//!
//! 1. Small aids: `disk`, `limits`, `names`, `pins`, `registers`, `text`, `units` and `warnings`.
//! 2. The input: `source` decodes a file, and `options` holds what comes with the file.
//! 3. What several formats share: `draft` is a netlist under construction, `hierarchy` flattens
//!    modules into a draft, and `signals` names the nets for the `.bench` and BLIF writers.
//! 4. One module for each format, such as `verilog`, `blif` and `liberty`. A writer whose file goes
//!    with the Verilog netlist takes its names from `verilog`. The `data_path` module writes KISS2
//!    through `tables`, and lends its VHDL keywords to `bsdl`.
//! 5. The entry: `detect` tells a file's format, `rtl` runs Yosys, and `read` calls those two and
//!    the right reader.

mod aiger;
mod bench;
mod blif;
mod bsdl;
mod data_path;
mod def;
mod detect;
mod disk;
mod draft;
mod hierarchy;
mod liberty;
mod limits;
mod names;
mod options;
mod parallel;
mod pins;
mod read;
mod registers;
mod rtl;
mod sdc;
mod signals;
mod source;
mod stil;
mod svf;
mod tables;
mod text;
pub mod tpf;
mod units;
mod verilog;
mod warnings;

pub use bench::write_bench;
pub use blif::write_blif;
pub use bsdl::write_bsdl;
pub use data_path::{
    draw_data_path, draw_schedule, is_vhdl_keyword, write_controller, write_rtl_verilog,
    write_rtl_vhdl,
};
pub use def::write_scan_def;
pub use disk::{ScratchFolder, files_read};
pub use liberty::read_liberty;
pub use options::ReadOptions;
pub use read::read;
pub use sdc::{read_sdc, write_sdc};
pub use source::Source;
pub use stil::write_stil;
pub use svf::write_svf;
pub use tables::{Pla, draw_machine, read_kiss2, read_pla, write_kiss2, write_pla};
pub use verilog::{write_testbench, write_verilog};
