//! The IR as JSON, for stages in other languages.

use std::borrow::Cow;
use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

use super::{FORMAT_VERSION, SECTIONS, check_version};
use crate::constraints::Constraints;
use crate::data_path::DataPath;
use crate::library::Library;
use crate::plan::TestPlan;
use crate::tap::Tap;
use crate::{Design, Error, Extension, Netlist, Record, Result};

/// What is read first, so that a newer file is refused for its version and not for its keys.
#[derive(Deserialize)]
struct Header {
    bistro_ir: u32,
    #[serde(default)]
    versions: BTreeMap<String, u32>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Document<'a> {
    bistro_ir: u32,
    #[serde(default)]
    versions: BTreeMap<String, u32>,
    netlist: Cow<'a, Netlist>,
    #[serde(default)]
    library: Cow<'a, Library>,
    #[serde(default)]
    constraints: Cow<'a, Constraints>,
    #[serde(default)]
    data_path: Cow<'a, Option<DataPath>>,
    #[serde(default)]
    plan: Cow<'a, TestPlan>,
    #[serde(default)]
    tap: Cow<'a, Option<Tap>>,
    #[serde(default)]
    history: Cow<'a, [Record]>,
    #[serde(default)]
    extensions: Vec<EncodedExtension>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct EncodedExtension {
    name: String,
    version: u32,
    base64: String,
}

pub(super) fn is_json(bytes: &[u8]) -> bool {
    without_mark(bytes).trim_ascii_start().starts_with(b"{")
}

fn without_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}

pub(super) fn encode(design: &Design) -> Result<String> {
    let encoded = |extension: &Extension| EncodedExtension {
        name: extension.name.clone(),
        version: extension.version,
        base64: BASE64_STANDARD.encode(&extension.data),
    };
    let document = Document {
        bistro_ir: FORMAT_VERSION,
        versions: SECTIONS.iter().map(|&(name, version)| (name.into(), version)).collect(),
        netlist: Cow::Borrowed(&design.netlist),
        library: Cow::Borrowed(&design.library),
        constraints: Cow::Borrowed(&design.constraints),
        data_path: Cow::Borrowed(&design.data_path),
        plan: Cow::Borrowed(&design.plan),
        tap: Cow::Borrowed(&design.tap),
        history: Cow::Borrowed(&design.history),
        extensions: design.extensions.iter().map(encoded).collect(),
    };
    let text = serde_json::to_string(&document)
        .map_err(|error| Error::new(format!("cannot encode the design: {error}")))?;
    Ok(text + "\n")
}

pub(super) fn decode(bytes: &[u8]) -> Result<Design> {
    let header: Header = parse(bytes)?;
    check_version("the IR file", header.bistro_ir, FORMAT_VERSION)?;
    for (name, newest) in SECTIONS {
        let version = header.versions.get(name).copied().unwrap_or(1);
        check_version(&format!("section `{name}`"), version, newest)?;
    }
    let document: Document = parse(bytes)?;
    let decoded = |EncodedExtension { name, version, base64 }| match BASE64_STANDARD.decode(base64)
    {
        Ok(data) => Ok(Extension { name, version, data }),
        Err(error) => Err(Error::new(format!("extension `{name}` is not base64: {error}"))),
    };
    Ok(Design {
        netlist: document.netlist.into_owned(),
        library: document.library.into_owned(),
        constraints: document.constraints.into_owned(),
        data_path: document.data_path.into_owned(),
        plan: document.plan.into_owned(),
        tap: document.tap.into_owned(),
        history: document.history.into_owned(),
        extensions: document.extensions.into_iter().map(decoded).collect::<Result<_>>()?,
    })
}

fn parse<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    serde_json::from_slice(without_mark(bytes)).map_err(|error| {
        Error::new(format!("this is not Bistro's IR as JSON: {error}"))
            .at_line(error.line())
            .remedy("compare it with what `bistro write --format json` prints")
    })
}
