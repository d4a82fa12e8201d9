//! Version 1 of every section, as commit c204a45 released it.
//!
//! Never change the fields, the variants or their order here: users have files in this layout.
//! The meaning of each field is documented on the live type of the same name. The files in
//! `testdata/ir/1` were written by that release, and a test opens each of them.

mod constraints;
mod data_path;
mod history;
mod library;
mod netlist;
mod plan;
mod tap;

pub(super) use constraints::Constraints;
pub(super) use data_path::DataPath;
pub(super) use history::Record;
pub(super) use library::Library;
pub(super) use netlist::Netlist;
pub(super) use plan::{freeze_plan, migrate_plan};
pub(super) use tap::{freeze_tap, migrate_tap};
