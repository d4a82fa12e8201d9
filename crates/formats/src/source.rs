//! An input file, and the one place that undoes compression, encodings and line endings.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use bistro_ir::{Error, Result};
use flate2::bufread::GzDecoder;

use crate::limits;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";

/// How much of a file is examined to tell its encoding.
const SAMPLE: usize = 512;

/// The contents of an input file, with its name for messages.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    path: Option<PathBuf>,
    bytes: Vec<u8>,
}

impl Source {
    /// The contents of the file `name`, or of standard input if there is no name.
    ///
    /// Gzipped contents are expanded, up to 64 MiB or 200 times their size, whichever is more,
    /// and never beyond 2 GB.
    pub fn new(name: Option<&Path>, bytes: Vec<u8>) -> Result<Self> {
        let path = name.map(Path::to_owned);
        let name = name.map_or("<stdin>".into(), |path| path.display().to_string());
        let bytes = if bytes.starts_with(GZIP_MAGIC) { gunzip(&bytes) } else { Ok(bytes) };
        let bytes = bytes.map_err(|error| error.in_file(&name))?;
        limits::FILE_BYTES.check(bytes.len()).map_err(|error| error.in_file(&name))?;
        Ok(Self { name, path, bytes })
    }

    /// Reads a file, as [`Source::new`] would take it.
    pub fn open(path: &Path) -> Result<Self> {
        let failed = |error| {
            Error::new(format!("cannot read the file: {error}"))
                .remedy("check its name and its permissions")
                .in_file(path.display())
        };
        let file = File::open(path).map_err(failed)?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        let size = usize::try_from(size).unwrap_or(usize::MAX);
        limits::FILE_BYTES.check(size).map_err(|error| error.in_file(path.display()))?;
        let mut bytes = Vec::with_capacity(size);
        file.take(limits::FILE_BYTES.most as u64 + 1).read_to_end(&mut bytes).map_err(failed)?;
        Self::new(Some(path), bytes)
    }

    /// The contents, after any expansion.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// What messages call it: its path, or `<stdin>`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The contents as text whose lines end in `\n`.
    ///
    /// The encoding is UTF-8, UTF-16 with or without a byte-order mark, or else Latin-1. Marks and
    /// a final Ctrl-Z are dropped, and no-break spaces become spaces.
    pub fn text(&self) -> Result<Cow<'_, str>> {
        let mut text = decode(&self.bytes).map_err(|error| error.in_file(&self.name))?;
        if text.contains('\r') {
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into();
        }
        if !text.is_ascii() && text.contains(['\u{feff}', '\u{a0}']) {
            text = text.replace('\u{feff}', "").replace('\u{a0}', " ").into();
        }
        if let Some(body) = text.trim_ascii_end().strip_suffix('\x1a') {
            text = body.trim_end_matches('\x1a').to_owned().into();
        }
        Ok(text)
    }

    /// Refuses a file with nothing in it, as a failed export leaves.
    pub fn require_content(&self) -> Result<()> {
        match self.text().is_ok_and(|text| text.trim().is_empty()) {
            true => Err(empty().in_file(&self.name)),
            false => Ok(()),
        }
    }

    /// The file on disk, if another program would read it as Bistro does.
    pub(crate) fn plain_file(&self) -> Option<&Path> {
        let is_plain = |path: &&Path| {
            path.is_file()
                && std::fs::read(path)
                    .is_ok_and(|bytes| self.text().is_ok_and(|text| text.as_bytes() == bytes))
        };
        self.path.as_deref().filter(is_plain)
    }

    /// The folder that the file is in.
    pub(crate) fn folder(&self) -> Option<&Path> {
        self.path.as_deref()?.parent().filter(|folder| !folder.as_os_str().is_empty())
    }

    /// The name of a design that the file leaves unnamed.
    pub fn design_name(&self) -> String {
        let stem = self.file_name().and_then(Path::file_stem).map(|stem| stem.to_string_lossy());
        crate::draft::printable(stem.as_deref().unwrap_or("top"))
    }

    /// The file's name without its directory and without `.gz`.
    pub(crate) fn file_name(&self) -> Option<&Path> {
        let path = self.path.as_deref()?;
        let gzipped = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("gz"));
        if gzipped { path.file_stem() } else { path.file_name() }.map(Path::new)
    }
}

pub(crate) fn empty() -> Error {
    Error::new("the file is empty")
        .remedy("check that whatever should have written it ran to its end")
}

fn gunzip(mut packed: &[u8]) -> Result<Vec<u8>> {
    let most = packed.len().saturating_mul(limits::GZIP_RATIO);
    let most = most.clamp(limits::GZIP_ALLOWANCE, limits::FILE_BYTES.most);
    let mut bytes = Vec::new();
    while packed.starts_with(GZIP_MAGIC) {
        let room = (most + 1 - bytes.len()) as u64;
        GzDecoder::new(&mut packed).take(room).read_to_end(&mut bytes).map_err(damaged)?;
        if bytes.len() > most {
            return Err(Error::new(format!("the gzipped file expands to more than {most} bytes"))
                .remedy("if that is as it should be, expand it with gunzip first"));
        }
    }
    // Tape tools pad with zeros.
    if packed.iter().all(|&byte| byte == 0) {
        Ok(bytes)
    } else {
        Err(damaged("other data follows"))
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the gzipped data is damaged: {cause}")).remedy("copy or make it again")
}

fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let sample = &bytes[..bytes.len().min(SAMPLE)];
    let zeros = |first| sample.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let mostly_zero =
        |first| zeros(first) > sample.len() / 4 && zeros(1 - first) <= sample.len() / 32;
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(Error::new("the file is in UTF-32").remedy("save it as UTF-8"));
        }
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes)?.into(),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes)?.into(),
        [0xef, 0xbb, 0xbf, rest @ ..] => utf8_or_latin1(rest),
        _ if mostly_zero(1) => utf16(bytes, u16::from_le_bytes)?.into(),
        _ if mostly_zero(0) => utf16(bytes, u16::from_be_bytes)?.into(),
        _ => utf8_or_latin1(bytes),
    };
    if text.bytes().take(SAMPLE).any(|byte| byte == 0) {
        return Err(Error::new("the file is not text")
            .remedy("unpack it if it is an archive; of those, Bistro reads only gzip"));
    }
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, [] | [b'\n' | b'\x1a']) = bytes.as_chunks() else {
        return Err(Error::new("the UTF-16 text ends in the middle of a character")
            .remedy("copy the file again, or save it as UTF-8"));
    };
    let characters = char::decode_utf16(pairs.iter().copied().map(unit));
    Ok(characters.map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect())
}

pub(crate) fn utf8_or_latin1(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    }
}
