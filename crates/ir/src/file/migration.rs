//! Chooses the types that each section is read into and written from, by its version.
//!
//! The binary file and the JSON form both come through here, so they cannot differ in what they
//! migrate. A version that no release has frozen yet is stored as the live types themselves.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::frozen::Frozen;
use super::section::Section;
use super::v1;
use crate::{Design, Error, ErrorKind, Result};

/// The sections of a file that is being read. Their versions have been checked.
pub(super) trait Reader {
    /// The version of a section, if the file has that section.
    fn version(&self, section: Section) -> Option<u32>;

    /// Decodes a section that the file has.
    fn decode<T: DeserializeOwned>(&self, section: Section) -> Result<T>;
}

/// A file that is being written.
pub(super) trait Writer {
    /// Whether the file lists a section of version 1 even when it is empty.
    const KEEPS_EMPTY_SECTIONS: bool;

    /// Appends a section.
    fn encode(&mut self, section: Section, version: u32, contents: &impl Serialize) -> Result<()>;
}

/// Puts a design together from the sections of a file. The design is not verified yet.
pub(super) fn read(file: &impl Reader) -> Result<Design> {
    let netlist = match file.version(Section::Netlist) {
        Some(1) => migrated::<v1::Netlist>(file, Section::Netlist)?,
        Some(_) => file.decode(Section::Netlist)?,
        None => {
            let cause = "the IR file is corrupt: it has no netlist";
            return Err(Error::of_kind(ErrorKind::Corrupt, cause)
                .remedy("run the stage that made it again"));
        }
    };
    let mut design = Design::new(netlist);
    for section in Section::ALL {
        let Some(version) = file.version(section) else { continue };
        match (section, version) {
            (Section::Netlist, _) => {}
            (Section::Library, 1) => design.library = migrated::<v1::Library>(file, section)?,
            (Section::Library, _) => design.library = file.decode(section)?,
            (Section::Constraints, _) => {
                design.constraints = migrated::<v1::Constraints>(file, section)?;
            }
            (Section::DataPath, _) => {
                design.data_path = Some(migrated::<v1::DataPath>(file, section)?);
            }
            (Section::Plan, 1) => {
                design.plan = v1::migrate_plan(file.decode(section)?, design.netlist.port_table());
            }
            (Section::Plan, _) => {
                design.plan = file.decode(section)?;
                design.plan.adopt_loose_sessions(design.netlist.port_table());
            }
            (Section::History, _) => design.history = migrated::<Vec<v1::Record>>(file, section)?,
            (Section::Tap, 1) => design.tap = Some(v1::migrate_tap(file.decode(section)?)),
            (Section::Tap, _) => design.tap = Some(file.decode(section)?),
            (Section::Hierarchy, _) => design.hierarchy = file.decode(section)?,
        }
    }
    Ok(design)
}

fn migrated<T: Frozen + DeserializeOwned>(file: &impl Reader, section: Section) -> Result<T::Live> {
    Ok(file.decode::<T>(section)?.migrate())
}

/// Writes each section of a design in the oldest version that holds all of it.
pub(super) fn write<W: Writer>(design: &Design, file: &mut W) -> Result<()> {
    let Design { netlist, library, constraints, data_path, plan, tap, history, .. } = design;
    let is_kept = |is_empty: bool| !is_empty || W::KEEPS_EMPTY_SECTIONS;

    write_oldest(file, Section::Netlist, v1::Netlist::freeze(netlist), netlist)?;
    if is_kept(*library == Default::default()) {
        write_oldest(file, Section::Library, v1::Library::freeze(library), library)?;
    }
    if is_kept(*constraints == Default::default()) {
        write_oldest(
            file,
            Section::Constraints,
            v1::Constraints::freeze(constraints),
            constraints,
        )?;
    }
    if let Some(data_path) = data_path {
        write_oldest(file, Section::DataPath, v1::DataPath::freeze(data_path), data_path)?;
    }
    if is_kept(*plan == Default::default()) {
        write_oldest(file, Section::Plan, v1::freeze_plan(plan, netlist.port_table()), plan)?;
    }
    if is_kept(history.is_empty()) {
        write_oldest(file, Section::History, Vec::<v1::Record>::freeze(history), history)?;
    }
    if let Some(tap) = tap {
        write_oldest(file, Section::Tap, v1::freeze_tap(tap), tap)?;
    }
    if !design.hierarchy.is_empty() {
        file.encode(Section::Hierarchy, Section::Hierarchy.newest_version(), &design.hierarchy)?;
    }
    Ok(())
}

/// Writes a section as version 1 if it fits, and else as the live types.
fn write_oldest(
    file: &mut impl Writer,
    section: Section,
    version_1: Option<impl Serialize>,
    live: &impl Serialize,
) -> Result<()> {
    match (version_1, section.newest_version()) {
        (Some(frozen), _) => file.encode(section, 1, &frozen),
        (None, 1) => Err(Error::new(format!(
            "section `{}` holds something that none of its versions can store",
            section.key()
        ))),
        (None, newest) => file.encode(section, newest, live),
    }
}
