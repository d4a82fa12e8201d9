//! The verifier. Every stage runs it on what it reads and on what it writes, so that no later step
//! can index out of bounds. `docs/ir.md` lists the rules.
//!
//! The verifier reports every defect that it can find, each with the entity at fault. A rule that
//! depends on a broken entity is skipped for that entity, so one mistake is reported once.
//!
//! Undriven nets and combinational loops are allowed: real netlists have them, and the test design
//! rules deal with them.

mod access;
mod checker;
mod data_path;
mod library;
mod netlist;
mod plan;
mod scan;
mod sessions;
mod side_tables;
mod tap;

pub use checker::Defect;

use self::checker::Checker;
use crate::file::Section;
use crate::{Design, Error, ErrorKind, Result};

/// The most defects that one error lists. A stage that is wrong about one cell tends to be wrong
/// about a million, and [`Design::defects`] has them all.
const DEFECTS_LISTED: usize = 100;

impl Design {
    /// Checks that the design obeys the rules of the IR. The error lists each defect.
    pub fn verify(&self) -> Result<()> {
        let cause = match &self.defects()[..] {
            [] => return Ok(()),
            [defect] => format!("the design is not well formed: {defect}"),
            defects => {
                let mut cause =
                    format!("the design is not well formed, with {} defects:", defects.len());
                for defect in defects.iter().take(DEFECTS_LISTED) {
                    cause += &format!("\n  - {defect}");
                }
                if defects.len() > DEFECTS_LISTED {
                    cause += &format!("\n  - and {} more", defects.len() - DEFECTS_LISTED);
                }
                cause
            }
        };
        Err(Error::of_kind(ErrorKind::Malformed, cause)
            .remedy("correct the stage that made it; docs/ir.md lists the rules"))
    }

    /// Every way in which the design breaks the rules of the IR.
    pub fn defects(&self) -> Vec<Defect> {
        let mut checker = Checker::new(self);
        checker.section(Section::Library.key(), library::verify);
        checker.section(Section::Netlist.key(), netlist::verify);
        checker.section(Section::DataPath.key(), data_path::verify);
        checker.section(Section::Plan.key(), plan::verify);
        checker.section(Section::Constraints.key(), side_tables::constraints);
        checker.section(Section::Hierarchy.key(), side_tables::hierarchy);
        checker.section("extensions", side_tables::extensions);
        checker.section(Section::Tap.key(), tap::verify);
        checker.finish()
    }
}
