//! Loads an input file, and undoes its compression, its encoding and its line endings.
//!
//! Every reader takes a [`Source`], so none has to care how an editor or an archiver saved a file.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use bistro_ir::{Error, Result};
use flate2::bufread::GzDecoder;

use crate::names::printable;
use crate::{disk, limits};

/// The two bytes that start gzipped data.
const GZIP_MAGIC: &[u8] = b"\x1f\x8b";

/// How many bytes at the start of a file are examined to tell its encoding.
const SAMPLE_BYTES: usize = 512;

const BYTE_ORDER_MARK: char = '\u{feff}';
const NO_BREAK_SPACE: char = '\u{a0}';
/// The character with which DOS marks the end of a text file.
const CTRL_Z: char = '\x1a';

/// The contents of an input file, with the file's name for messages.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    /// `None` for standard input.
    path: Option<PathBuf>,
    bytes: Vec<u8>,
}

impl Source {
    /// Wraps the contents of the file `name`, or of standard input if there is no name.
    ///
    /// Gzipped contents are expanded. They may grow to 64 MiB or to 200 times their size,
    /// whichever is more, but never beyond 2 GB.
    pub fn new(name: Option<&Path>, mut bytes: Vec<u8>) -> Result<Self> {
        let path = name.map(Path::to_owned);
        let name = name.map_or("<stdin>".into(), |path| path.display().to_string());
        if bytes.starts_with(GZIP_MAGIC) {
            bytes = gunzip(&bytes).map_err(|error| error.in_file(&name))?;
        }
        limits::FILE_BYTES.check(bytes.len()).map_err(|error| error.in_file(&name))?;
        Ok(Self { name, path, bytes })
    }

    /// Reads a file from disk. A gzipped file is expanded, as by [`Source::new`].
    pub fn open(path: &Path) -> Result<Self> {
        let unreadable = |error| {
            Error::io(format!("cannot read the file: {error}"))
                .remedy("check its name and its permissions")
                .in_file(path.display())
        };
        let file = File::open(path).map_err(unreadable)?;
        disk::record_read(path);
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        let size = usize::try_from(size).unwrap_or(usize::MAX);
        limits::FILE_BYTES.check(size).map_err(|error| error.in_file(path.display()))?;

        // A pipe reports no size, so reading stops one byte past the limit, which `new` refuses.
        let mut bytes = Vec::with_capacity(size);
        let past_limit = limits::FILE_BYTES.most as u64 + 1;
        file.take(past_limit).read_to_end(&mut bytes).map_err(unreadable)?;
        Self::new(Some(path), bytes)
    }

    /// The contents of the file, expanded if they were gzipped.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// What messages call the file: its path, or `<stdin>`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The contents as text whose lines end in `\n`.
    ///
    /// The file may be in UTF-8, in UTF-16 with or without a byte-order mark, or else in Latin-1.
    /// Byte-order marks and a final Ctrl-Z are dropped, and no-break spaces become spaces.
    pub fn text(&self) -> Result<Cow<'_, str>> {
        let mut text = decode(&self.bytes).map_err(|error| error.in_file(&self.name))?;
        if text.contains('\r') {
            // A file that was converted to Windows line endings twice has `\r\r\n`.
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into();
        }
        if !text.is_ascii() && text.contains([BYTE_ORDER_MARK, NO_BREAK_SPACE]) {
            text = text.replace(BYTE_ORDER_MARK, "").replace(NO_BREAK_SPACE, " ").into();
        }
        if let Some(body) = text.trim_ascii_end().strip_suffix(CTRL_Z) {
            text = body.trim_end_matches(CTRL_Z).to_owned().into();
        }
        Ok(text)
    }

    /// Refuses a file that holds only white space, such as a failed export leaves behind.
    pub fn require_content(&self) -> Result<()> {
        if self.text().is_ok_and(|text| text.trim().is_empty()) {
            return Err(empty_file().in_file(&self.name));
        }
        Ok(())
    }

    /// The name for a design that the file leaves unnamed: the file's name without its extension,
    /// or `top` for standard input.
    pub fn design_name(&self) -> String {
        let stem = self.file_name().and_then(Path::file_stem).map(|stem| stem.to_string_lossy());
        printable(stem.as_deref().unwrap_or("top"))
    }

    /// The folder that the file's path names, if it names one.
    pub(crate) fn folder(&self) -> Option<&Path> {
        self.path.as_deref()?.parent().filter(|folder| !folder.as_os_str().is_empty())
    }

    /// The file's name without its folder and without `.gz`.
    pub(crate) fn file_name(&self) -> Option<&Path> {
        let path = self.path.as_deref()?;
        let is_gzipped = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("gz"));
        let name = if is_gzipped { path.file_stem() } else { path.file_name() };
        name.map(Path::new)
    }

    /// The extension before any `.gz`, in lower case. It is empty if the file has none.
    pub(crate) fn extension(&self) -> String {
        let extension = self.file_name().and_then(Path::extension).unwrap_or_default();
        extension.to_string_lossy().to_ascii_lowercase()
    }
}

/// The error for a file with nothing in it.
pub(crate) fn empty_file() -> Error {
    Error::syntax("the file is empty")
        .remedy("check that whatever should have written it ran to its end")
}

/// Expands gzipped data, which may be several gzipped files joined end to end.
fn gunzip(mut packed: &[u8]) -> Result<Vec<u8>> {
    let most = packed.len().saturating_mul(limits::GZIP_RATIO);
    let most = most.clamp(limits::GZIP_ALLOWANCE, limits::FILE_BYTES.most);
    let mut bytes = Vec::new();
    while packed.starts_with(GZIP_MAGIC) {
        let room = (most + 1 - bytes.len()) as u64;
        GzDecoder::new(&mut packed).take(room).read_to_end(&mut bytes).map_err(damaged_gzip)?;
        if bytes.len() > most {
            let cause = format!("the gzipped file expands to more than {most} bytes");
            let remedy = "if that is as it should be, expand it with gunzip first";
            return Err(Error::limit(cause).remedy(remedy));
        }
    }

    // Tape tools pad a file with zeros, so only those may follow.
    if packed.iter().any(|&byte| byte != 0) {
        return Err(damaged_gzip("other data follows"));
    }
    Ok(bytes)
}

fn damaged_gzip(cause: impl std::fmt::Display) -> Error {
    Error::syntax(format!("the gzipped data is damaged: {cause}")).remedy("copy or make it again")
}

/// Decodes text by its byte-order mark, or by where its zero bytes are if it has no mark.
fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(Error::unsupported("the file is in UTF-32").remedy("save it as UTF-8"));
        }
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes)?.into(),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes)?.into(),
        [0xef, 0xbb, 0xbf, rest @ ..] => utf8_or_latin1(rest),
        _ if looks_like_utf16(bytes, 1) => utf16(bytes, u16::from_le_bytes)?.into(),
        _ if looks_like_utf16(bytes, 0) => utf16(bytes, u16::from_be_bytes)?.into(),
        _ => utf8_or_latin1(bytes),
    };
    if text.bytes().take(SAMPLE_BYTES).any(|byte| byte == 0) {
        return Err(Error::unsupported("the file is not text")
            .remedy("unpack it if it is an archive; of those, Bistro reads only gzip"));
    }
    Ok(text)
}

/// Whether a file looks like UTF-16 with the high byte at offset `high` (0 or 1) in each pair.
///
/// A netlist is mostly ASCII, so over half of its high bytes are zero. At most one in sixteen of
/// its low bytes may be.
fn looks_like_utf16(bytes: &[u8], high: usize) -> bool {
    let sample = &bytes[..bytes.len().min(SAMPLE_BYTES)];
    let pairs = sample.len() / 2;
    let zeros = |offset| sample.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    zeros(high) > pairs / 2 && zeros(1 - high) <= pairs / 16
}

/// Decodes UTF-16, in the byte order of `code_unit`.
fn utf16(bytes: &[u8], code_unit: fn([u8; 2]) -> u16) -> Result<String> {
    // A tool that knows no UTF-16 may have appended a one-byte line end or Ctrl-Z.
    let (pairs, [] | [b'\n' | b'\x1a']) = bytes.as_chunks() else {
        return Err(Error::syntax("the UTF-16 text ends in the middle of a character")
            .remedy("copy the file again, or save it as UTF-8"));
    };
    let characters = char::decode_utf16(pairs.iter().copied().map(code_unit));
    Ok(characters.map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER)).collect())
}

/// Decodes bytes as UTF-8 if they are valid in it, and otherwise as Latin-1, which cannot fail.
pub(crate) fn utf8_or_latin1(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    }
}
