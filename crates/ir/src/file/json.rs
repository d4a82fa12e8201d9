//! The IR as JSON, for stages in other languages, and the JSON Schema that describes it.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::binary::{RawSection, encode_section};
use super::migration::{self, Reader, Writer};
use super::section::{Section, check_file_version};
use crate::constraints::Constraints;
use crate::data_path::DataPath;
use crate::hierarchy::Hierarchy;
use crate::library::Library;
use crate::plan::TestPlan;
use crate::tap::Tap;
use crate::{Design, Error, Extension, Netlist, Record, Result};

/// The versions of a document. They are read first, so that a newer document is refused for its
/// version and not for its keys.
#[derive(Deserialize)]
struct Header {
    bistro_ir: u32,
    #[serde(default)]
    versions: BTreeMap<String, u32>,
}

/// A design as Bistro's stages pass it on. An entity's id is its place in its table.
// Each section stays text until its version has said which types to read it into.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "Bistro IR")]
struct Document<'a> {
    /// The version of the document, which is the newest version among its sections.
    bistro_ir: u32,
    /// The version of each section. A section that is left out here has the newest version that
    /// `bistro_ir` allows. A key that version 2 added needs its section to have version 2.
    #[serde(default)]
    versions: BTreeMap<String, u32>,
    /// The ports, nets and cells.
    #[serde(borrow)]
    #[schemars(with = "Netlist")]
    netlist: &'a RawValue,
    /// The types of the instances, and the cells that a stage may add.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Library")]
    library: Option<&'a RawValue>,
    /// The clocks, and the delays outside the chip.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Constraints")]
    constraints: Option<&'a RawValue>,
    /// The registers and units, if the design was synthesised from behaviour.
    #[serde(default)]
    #[schemars(with = "Option<DataPath>")]
    data_path: Option<&'a RawValue>,
    /// The test hardware, and how to drive it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "TestPlan")]
    plan: Option<&'a RawValue>,
    /// The IEEE 1149.1 TAP, if the design has one.
    #[serde(default)]
    #[schemars(with = "Option<Tap>")]
    tap: Option<&'a RawValue>,
    /// The stages that have run, in order.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Vec<Record>")]
    history: Option<&'a RawValue>,
    /// The user's module hierarchy. It is left out for a design that was flat. A document of
    /// version 1 carries it as the extension `bistro.hierarchy` instead.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Hierarchy")]
    hierarchy: Option<&'a RawValue>,
    /// Sections that Bistro does not know. They pass through every stage untouched.
    #[serde(default)]
    extensions: Vec<EncodedExtension>,
}

/// A section that belongs to somebody else's stage.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct EncodedExtension {
    /// The name of the section: 1 to 255 bytes, and unlike any other section's.
    name: String,
    /// The version number that the section's owner gave it.
    version: u32,
    /// The contents of the section, in base64.
    base64: String,
}

impl EncodedExtension {
    fn of(extension: &Extension) -> Self {
        Self {
            name: extension.name.clone(),
            version: extension.version,
            base64: BASE64_STANDARD.encode(&extension.data),
        }
    }
}

/// The JSON Schema (draft 2020-12) of the JSON form. It holds for every version that this release
/// reads, because a newer version only gains keys, and each of those has a default.
pub fn json_schema() -> String {
    format!("{:#}\n", schemars::schema_for!(Document).as_value())
}

pub(super) fn is_json(bytes: &[u8]) -> bool {
    without_byte_order_mark(bytes).trim_ascii_start().starts_with(b"{")
}

fn without_byte_order_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}

/// The text and the version of each section that has been written.
#[derive(Default)]
struct OutputSections(BTreeMap<Section, (u32, Box<RawValue>)>);

impl Writer for OutputSections {
    // A script may then append to `history` or set a key of `plan` without checking for it.
    const KEEPS_EMPTY_SECTIONS: bool = true;

    fn encode(&mut self, section: Section, version: u32, contents: &impl Serialize) -> Result<()> {
        let text = serde_json::value::to_raw_value(contents).map_err(cannot_encode)?;
        self.0.insert(section, (version, text));
        Ok(())
    }
}

fn cannot_encode(error: serde_json::Error) -> Error {
    Error::new(format!("cannot encode the design: {error}"))
}

pub(super) fn encode(design: &Design) -> Result<String> {
    let mut sections = OutputSections::default();
    migration::write(design, &mut sections)?;
    let file_version = sections.0.values().map(|&(version, _)| version).max().unwrap_or(1);

    // A reader of version 1 refuses the key `hierarchy`, but hands an extension on.
    let mut extensions: Vec<_> = design.extensions.iter().map(EncodedExtension::of).collect();
    if file_version == 1
        && let Some((version, _)) = sections.0.remove(&Section::Hierarchy)
    {
        let name = Section::Hierarchy.name().to_owned();
        let data = encode_section(&design.hierarchy)?;
        extensions.push(EncodedExtension::of(&Extension { name, version, data }));
    }
    let text = |section| sections.0.get(&section).map(|(_, text)| &**text);

    let mut versions = BTreeMap::new();
    for section in Section::ALL {
        let version = sections.0.get(&section).map(|&(version, _)| version);
        if version.is_some() || section != Section::Hierarchy {
            versions.insert(section.key().to_owned(), version.unwrap_or(1));
        }
    }
    let document = Document {
        bistro_ir: file_version,
        versions,
        netlist: text(Section::Netlist).unwrap_or(RawValue::NULL),
        library: text(Section::Library),
        constraints: text(Section::Constraints),
        data_path: text(Section::DataPath),
        plan: text(Section::Plan),
        tap: text(Section::Tap),
        history: text(Section::History),
        hierarchy: text(Section::Hierarchy),
        extensions,
    };
    Ok(serde_json::to_string(&document).map_err(cannot_encode)? + "\n")
}

pub(super) fn decode(bytes: &[u8]) -> Result<Design> {
    let bytes = without_byte_order_mark(bytes);
    let not_ir = |error: serde_json::Error| not_ir(&error, Place::START);
    let header: Header = serde_json::from_slice(bytes).map_err(not_ir)?;
    check_file_version(header.bistro_ir)?;
    for section in Section::ALL {
        section.check_version(header.version_of(section))?;
    }

    let document: Document = serde_json::from_slice(bytes).map_err(not_ir)?;
    let mut design = migration::read(&InputSections { bytes, header, document: &document })?;
    for extension in document.extensions {
        add_extension(&mut design, extension)?;
    }
    Ok(design)
}

/// Adds an extension to the design. A document of version 1 has its hierarchy among the
/// extensions, so that one is decoded here.
fn add_extension(design: &mut Design, extension: EncodedExtension) -> Result<()> {
    let EncodedExtension { name, version, base64 } = extension;
    let data = BASE64_STANDARD
        .decode(base64)
        .map_err(|error| Error::syntax(format!("extension `{name}` is not base64: {error}")))?;
    if Section::named(&name) == Some(Section::Hierarchy) && design.hierarchy.is_empty() {
        Section::Hierarchy.check_version(version)?;
        design.hierarchy = RawSection { name: &name, version, data: &data }.decode()?;
    } else {
        design.extensions.push(Extension { name, version, data });
    }
    Ok(())
}

impl Header {
    fn version_of(&self, section: Section) -> u32 {
        let newest_allowed = section.newest_version().min(self.bistro_ir);
        self.versions.get(section.key()).copied().unwrap_or(newest_allowed)
    }
}

/// The sections of a document that is being read.
struct InputSections<'a> {
    /// The whole document, of which each section's text is a slice.
    bytes: &'a [u8],
    header: Header,
    document: &'a Document<'a>,
}

impl InputSections<'_> {
    fn text(&self, section: Section) -> Option<&str> {
        let document = self.document;
        let text = match section {
            Section::Netlist => Some(document.netlist),
            Section::Library => document.library,
            Section::Constraints => document.constraints,
            Section::DataPath => document.data_path,
            Section::Plan => document.plan,
            Section::History => document.history,
            Section::Tap => document.tap,
            Section::Hierarchy => document.hierarchy,
        };
        text.map(RawValue::get)
    }

    /// Where a slice of the document starts.
    fn place_of(&self, text: &str) -> Place {
        let offset = text.as_ptr().addr().saturating_sub(self.bytes.as_ptr().addr());
        let before = self.bytes.get(..offset).unwrap_or_default();
        Place {
            lines_before: before.iter().filter(|&&byte| byte == b'\n').count(),
            columns_before: before.iter().rev().take_while(|&&byte| byte != b'\n').count(),
        }
    }
}

impl Reader for InputSections<'_> {
    fn version(&self, section: Section) -> Option<u32> {
        self.text(section).map(|_| self.header.version_of(section))
    }

    fn decode<T: DeserializeOwned>(&self, section: Section) -> Result<T> {
        let text = self.text(section).unwrap_or_default();
        serde_json::from_str(text).map_err(|error| {
            let failure = not_ir(&error, self.place_of(text));
            let newest = section.newest_version();
            if self.header.version_of(section) == newest {
                return failure;
            }
            failure.remedy(format!(
                "compare it with `bistro show --schema`; to use what version {newest} added, set \
                 `bistro_ir` and `versions.{}` to {newest}",
                section.key()
            ))
        })
    }
}

/// Where in the document a text starts that was parsed by itself.
#[derive(Clone, Copy)]
struct Place {
    lines_before: usize,
    /// The bytes before the text in its first line.
    columns_before: usize,
}

impl Place {
    const START: Self = Self { lines_before: 0, columns_before: 0 };
}

/// Words an error of the JSON parser, with its line and its column in the whole document.
fn not_ir(error: &serde_json::Error, start: Place) -> Error {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(message.as_str(), |(cause, _)| cause);
    let line = start.lines_before + error.line();
    let column = error.column() + if error.line() == 1 { start.columns_before } else { 0 };
    Error::syntax(format!(
        "this is not Bistro's IR as JSON: {cause} at line {line} column {column}"
    ))
    .at_line(line)
    .remedy("compare it with what `bistro write --format json` prints")
}
