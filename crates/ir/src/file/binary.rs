//! The binary IR file. `docs/ir.md` gives its layout.

use bincode::config;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{FORMAT_VERSION, SECTIONS, check_version};
use crate::{Design, Error, Extension, Netlist, Result};

/// Not text in any encoding, and damaged by a transfer that rewrites line ends.
const MAGIC: &[u8] = b"\x89BISTRO\n";

pub(super) fn is_binary(bytes: &[u8]) -> bool {
    !bytes.is_empty() && bytes.iter().zip(MAGIC).take(7).all(|(byte, magic)| byte == magic)
}

pub(super) fn encode(design: &Design) -> Result<Vec<u8>> {
    let known = [
        Some(serialize(&design.netlist)?),
        unless_empty(&design.library)?,
        unless_empty(&design.constraints)?,
        design.data_path.as_ref().map(serialize).transpose()?,
        unless_empty(&design.plan)?,
        unless_empty(&design.history)?,
        design.tap.as_ref().map(serialize).transpose()?,
    ];
    let known = SECTIONS.iter().zip(&known).filter_map(|(&(name, version), data)| {
        data.as_deref().map(|data| Section { name, version, data })
    });
    let foreign = design.extensions.iter().map(|extension| Section {
        name: &extension.name,
        version: extension.version,
        data: &extension.data,
    });
    let sections: Vec<Section> = known.chain(foreign).collect();

    let mut file = MAGIC.to_vec();
    file.extend(FORMAT_VERSION.to_le_bytes());
    file.extend((sections.len() as u32).to_le_bytes());
    sections.iter().for_each(|section| section.write(&mut file));
    Ok(file)
}

pub(super) fn decode(bytes: &[u8]) -> Result<Design> {
    let mut file = Cursor(bytes);
    if file.take(MAGIC.len())? != MAGIC {
        return Err(corrupt("it does not start with Bistro's magic number"));
    }
    check_version("the IR file", u32::from_le_bytes(file.array()?), FORMAT_VERSION)?;

    let mut design = Design::new(Netlist::new(""));
    let mut seen = Vec::new();
    for _ in 0..u32::from_le_bytes(file.array()?) {
        let section = Section::read(&mut file)?;
        let Section { name, version, data } = section;
        let Some(&(_, newest)) = SECTIONS.iter().find(|known| known.0 == name) else {
            design.extensions.push(Extension { name: name.into(), version, data: data.into() });
            continue;
        };
        check_version(&format!("section `{name}`"), version, newest)?;
        if seen.contains(&name) {
            return Err(corrupt(&format!("section `{name}` occurs twice")));
        }
        seen.push(name);
        match name {
            "netlist" => design.netlist = section.deserialize()?,
            "library" => design.library = section.deserialize()?,
            "constraints" => design.constraints = section.deserialize()?,
            "data_path" => design.data_path = Some(section.deserialize()?),
            "plan" => design.plan = section.deserialize()?,
            "tap" => design.tap = Some(section.deserialize()?),
            _ => design.history = section.deserialize()?,
        }
    }
    if !file.0.is_empty() {
        return Err(corrupt(&format!("{} bytes follow its last section", file.0.len())));
    }
    if !seen.contains(&"netlist") {
        return Err(corrupt("it has no netlist"));
    }
    Ok(design)
}

fn serialize(part: &impl Serialize) -> Result<Vec<u8>> {
    bincode::serde::encode_to_vec(part, config::standard())
        .map_err(|error| Error::new(format!("cannot encode the design: {error}")))
}

fn unless_empty<T: Serialize + Default + PartialEq>(part: &T) -> Result<Option<Vec<u8>>> {
    (*part != T::default()).then(|| serialize(part)).transpose()
}

fn corrupt(detail: &str) -> Error {
    Error::new(format!("the IR file is corrupt: {detail}"))
        .remedy("run the stage that made it again")
}

#[derive(Clone, Copy)]
struct Section<'a> {
    name: &'a str,
    version: u32,
    data: &'a [u8],
}

impl<'a> Section<'a> {
    fn write(&self, file: &mut Vec<u8>) {
        let start = file.len();
        file.push(self.name.len() as u8);
        file.extend(self.name.as_bytes());
        file.extend(self.version.to_le_bytes());
        file.extend((self.data.len() as u64).to_le_bytes());
        file.extend(self.data);
        file.extend(crc32fast::hash(&file[start..]).to_le_bytes());
    }

    fn read(file: &mut Cursor<'a>) -> Result<Self> {
        let start = file.0;
        let [name_length] = file.array()?;
        let name = file.take(name_length.into())?;
        let version = u32::from_le_bytes(file.array()?);
        let length = u64::from_le_bytes(file.array()?);
        let data = file.take(usize::try_from(length).unwrap_or(usize::MAX))?;
        let checksum = crc32fast::hash(&start[..start.len() - file.0.len()]);
        match (str::from_utf8(name), checksum == u32::from_le_bytes(file.array()?)) {
            (Ok(name), true) => Ok(Self { name, version, data }),
            _ => Err(corrupt(&format!("section `{}` fails its checksum", name.escape_ascii()))),
        }
    }

    /// Bincode allocates a string before it reads it, up to a limit that must be a constant. The
    /// limit counts a number at its full width, so it is at least 8 times the section's length.
    fn deserialize<T: DeserializeOwned>(self) -> Result<T> {
        match self.data.len() {
            0..0x10_0000 => self.deserialize_within::<T, 0x80_0000>(),
            0x10_0000..0x100_0000 => self.deserialize_within::<T, 0x800_0000>(),
            _ => self.deserialize_within::<T, 0xffff_ffff>(),
        }
    }

    fn deserialize_within<T: DeserializeOwned, const LIMIT: usize>(self) -> Result<T> {
        let name = self.name;
        match bincode::serde::decode_from_slice(self.data, config::standard().with_limit::<LIMIT>())
        {
            Ok((part, length)) if length == self.data.len() => Ok(part),
            Ok(_) => Err(corrupt(&format!("section `{name}` is longer than its contents"))),
            Err(error) => Err(corrupt(&format!("section `{name}` cannot be decoded ({error})"))),
        }
    }
}

/// The bytes not yet read.
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(|| {
            Error::new("the IR file is truncated").remedy("run the stage that made it again")
        })
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut array = [0; N];
        array.copy_from_slice(self.take(N)?);
        Ok(array)
    }
}
