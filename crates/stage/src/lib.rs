//! What all of Bistro's executables share, and the commands that belong to no single stage.
//!
//! - [`CommonArgs`] and [`StageArgs`] are the command contract: the common options, the input and
//!   output streams, the messages and the exit status.
//! - [`export`] is `bistro write`, which writes a design in other formats.
//! - [`flow`] is `bistro flow`, which runs a recipe of stages on one design or on a set of designs.
//! - [`board`] is `bistro tap board`, which writes the tests of several chips on JTAG chains.
//!
//! A stage's `main` flattens [`StageArgs`] into its own arguments and calls [`StageArgs::run`].
//! This stage changes nothing, and reports the number of flip-flops:
//!
//! ```
//! use bistro_stage::{StageArgs, write_file};
//! use clap::Parser;
//! use serde_json::json;
//!
//! #[derive(Parser)]
//! struct Args {
//!     #[command(flatten)]
//!     stage: StageArgs,
//! }
//!
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//! write_file("delay.bench".as_ref(), b"INPUT(a)\nOUTPUT(q)\nq = DFF(a)\n")?;
//! let args = Args::parse_from(["count", "delay.bench", "-o", "delay.ir", "--json", "stats.json"]);
//! args.stage.run("count", &(), |design| Ok(json!({ "counted": design.flip_flops().count() })));
//!
//! assert!(std::fs::read_to_string("stats.json")?.contains(r#""counted": 1"#));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod board;
mod command;
pub mod export;
pub mod flow;

pub use command::output::write_file;
pub use command::overwrite::announce_outputs;
pub use command::{CommonArgs, StageArgs};
