//! The binary IR file: a header, and then sections that each carry a name, a version and a
//! checksum. `docs/ir.md` gives the layout.

use std::collections::BTreeMap;

use bincode::config;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::migration::{self, Reader, Writer};
use super::section::{Section, check_file_version};
use crate::{Design, Error, ErrorKind, Extension, Result};

/// The first bytes of a file. They are not text in any encoding, and a transfer that rewrites
/// line ends damages them.
const MAGIC: &[u8] = b"\x89BISTRO\n";
/// The place of the file's version, which the number of sections follows.
const VERSION_OFFSET: usize = MAGIC.len();
const HEADER_LENGTH: usize = VERSION_OFFSET + 8;

/// Whether the bytes start like the magic number. Its line end is left out of the comparison, so
/// that a file damaged in transfer is still reported as damaged IR.
pub(super) fn is_binary(bytes: &[u8]) -> bool {
    let magic = &MAGIC[..MAGIC.len() - 1];
    !bytes.is_empty() && bytes.iter().zip(magic).all(|(byte, magic)| byte == magic)
}

pub(super) fn encode(design: &Design) -> Result<Vec<u8>> {
    let mut file = OutputFile { bytes: MAGIC.to_vec(), version: 1, sections: 0 };
    file.bytes.resize(HEADER_LENGTH, 0);
    migration::write(design, &mut file)?;
    for Extension { name, version, data } in &design.extensions {
        file.append(RawSection { name, version: *version, data });
    }

    let header = [file.version.to_le_bytes(), file.sections.to_le_bytes()];
    file.bytes[VERSION_OFFSET..HEADER_LENGTH].copy_from_slice(header.as_flattened());
    Ok(file.bytes)
}

pub(super) fn decode(bytes: &[u8]) -> Result<Design> {
    let mut cursor = Cursor(bytes);
    if cursor.take(MAGIC.len())? != MAGIC {
        return Err(corrupt("it does not start with Bistro's magic number"));
    }
    check_file_version(cursor.u32()?)?;

    let mut known = BTreeMap::new();
    let mut extensions = Vec::new();
    for _ in 0..cursor.u32()? {
        let raw @ RawSection { name, version, data } = RawSection::read(&mut cursor)?;
        let Some(section) = Section::named(name) else {
            extensions.push(Extension { name: name.into(), version, data: data.into() });
            continue;
        };
        section.check_version(version)?;
        if known.insert(section, raw).is_some() {
            return Err(corrupt(&format!("section `{name}` occurs twice")));
        }
    }
    if !cursor.0.is_empty() {
        return Err(corrupt(&format!("{} bytes follow its last section", cursor.0.len())));
    }

    let mut design = migration::read(&known)?;
    design.extensions = extensions;
    Ok(design)
}

fn corrupt(detail: &str) -> Error {
    Error::of_kind(ErrorKind::Corrupt, format!("the IR file is corrupt: {detail}"))
        .remedy("run the stage that made it again")
}

/// A file whose header is filled in last.
struct OutputFile {
    bytes: Vec<u8>,
    /// The newest version among Bistro's own sections so far.
    version: u32,
    sections: u32,
}

impl OutputFile {
    fn append(&mut self, section: RawSection) {
        let start = self.bytes.len();
        self.bytes.push(section.name.len() as u8);
        self.bytes.extend(section.name.as_bytes());
        self.bytes.extend(section.version.to_le_bytes());
        self.bytes.extend((section.data.len() as u64).to_le_bytes());
        self.bytes.extend(section.data);
        self.bytes.extend(crc32fast::hash(&self.bytes[start..]).to_le_bytes());
        self.sections += 1;
    }
}

/// The data of a section, without its name, its version and its checksum.
pub(super) fn encode_section(contents: &impl Serialize) -> Result<Vec<u8>> {
    bincode::serde::encode_to_vec(contents, config::standard())
        .map_err(|error| Error::new(format!("cannot encode the design: {error}")))
}

impl Writer for OutputFile {
    const KEEPS_EMPTY_SECTIONS: bool = false;

    fn encode(&mut self, section: Section, version: u32, contents: &impl Serialize) -> Result<()> {
        let data = encode_section(contents)?;
        self.append(RawSection { name: section.name(), version, data: &data });
        self.version = self.version.max(version);
        Ok(())
    }
}

impl Reader for BTreeMap<Section, RawSection<'_>> {
    fn version(&self, section: Section) -> Option<u32> {
        self.get(&section).map(|raw| raw.version)
    }

    fn decode<T: DeserializeOwned>(&self, section: Section) -> Result<T> {
        self[&section].decode()
    }
}

/// A section whose data are still bytes.
#[derive(Clone, Copy)]
pub(super) struct RawSection<'a> {
    pub(super) name: &'a str,
    pub(super) version: u32,
    pub(super) data: &'a [u8],
}

impl<'a> RawSection<'a> {
    fn read(cursor: &mut Cursor<'a>) -> Result<Self> {
        let start = cursor.0;
        let [name_length] = cursor.array()?;
        let name = cursor.take(name_length.into())?;
        let version = cursor.u32()?;
        let length = u64::from_le_bytes(cursor.array()?);
        let data = cursor.take(usize::try_from(length).unwrap_or(usize::MAX))?;

        let checksum = crc32fast::hash(&start[..start.len() - cursor.0.len()]);
        let is_intact = checksum == cursor.u32()?;
        match str::from_utf8(name) {
            Ok(name) if is_intact => Ok(Self { name, version, data }),
            _ => Err(corrupt(&format!("section `{}` fails its checksum", name.escape_ascii()))),
        }
    }

    /// Decodes the data.
    ///
    /// Bincode allocates a string before it reads it, so a damaged length could claim exabytes.
    /// Its guard against that is a limit which must be a constant, and so there is one for ordinary
    /// sections and one for huge ones. The limit counts every number at its full width, so it must
    /// be at least 8 times the length of the data.
    pub(super) fn decode<T: DeserializeOwned>(self) -> Result<T> {
        const ORDINARY_BYTES: usize = 16 << 20;
        if self.data.len() < ORDINARY_BYTES {
            self.decode_within::<T, { 8 * ORDINARY_BYTES }>()
        } else {
            self.decode_within::<T, { u32::MAX as usize }>()
        }
    }

    fn decode_within<T: DeserializeOwned, const LIMIT: usize>(self) -> Result<T> {
        let name = self.name;
        let config = config::standard().with_limit::<LIMIT>();
        match bincode::serde::decode_from_slice(self.data, config) {
            Ok((contents, length)) if length == self.data.len() => Ok(contents),
            Ok(_) => Err(corrupt(&format!("section `{name}` is longer than its contents"))),
            Err(error) => Err(corrupt(&format!("section `{name}` cannot be decoded ({error})"))),
        }
    }
}

/// The bytes of a file that are not read yet.
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(|| {
            Error::of_kind(ErrorKind::Corrupt, "the IR file is truncated")
                .remedy("run the stage that made it again")
        })
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut array = [0; N];
        array.copy_from_slice(self.take(N)?);
        Ok(array)
    }

    fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }
}
