//! Fuzzing of IR files: the check on a file that is accepted, and mutations of a binary file.
//!
//! Each section of a binary file has a length and a CRC, so nearly every blind mutation would be
//! refused before the section is decoded. [`mutate`] therefore changes the data of one section and
//! then writes that section's length and CRC afresh. `docs/ir.md` gives the layout.

use bistro_ir::Design;
use libfuzzer_sys::fuzzer_mutate;

/// The size of the magic number, the format's version and the count of sections.
const FILE_HEADER_BYTES: usize = 16;

/// The size of a section's version.
const VERSION_BYTES: usize = 4;

/// One mutation in this many is blind, so that the headers and the CRC check are fuzzed too.
const BLIND_MUTATION_ODDS: u32 = 8;

/// Reads an IR file. If the file is accepted, the design must be well formed, and both the binary
/// file and the JSON that Bistro writes for the design must be accepted too.
pub fn read(bytes: &[u8]) {
    let Ok(design) = Design::from_bytes(bytes) else {
        return;
    };
    crate::assert_well_formed(&design);

    let binary = design.to_bytes().expect("a well formed design can be written");
    Design::from_bytes(&binary).expect("Bistro reads the binary IR that it writes");

    let json = design.to_json().expect("a well formed design can be written as JSON");
    Design::from_bytes(json.as_bytes()).expect("Bistro reads the JSON that it writes");
}

/// Mutates the binary file in `buffer[..size]`, and returns its new size of at most `max_size`.
pub fn mutate(buffer: &mut [u8], size: usize, max_size: usize, random: u32) -> usize {
    let is_blind = random.is_multiple_of(BLIND_MUTATION_ODDS);
    let choice = (random / BLIND_MUTATION_ODDS) as usize;
    if !is_blind
        && size < max_size
        && let Some(file) = mutate_one_section(&buffer[..size], max_size - size, choice)
    {
        buffer[..file.len()].copy_from_slice(&file);
        return file.len();
    }
    fuzzer_mutate(buffer, size, max_size)
}

/// Returns the file with one section's data mutated, and longer by at most `spare_bytes`. Returns
/// `None` if the file does not divide into sections.
fn mutate_one_section(file: &[u8], spare_bytes: usize, choice: usize) -> Option<Vec<u8>> {
    let (header, mut rest) = file.split_at_checked(FILE_HEADER_BYTES)?;
    let mut sections = Vec::new();
    while !rest.is_empty() {
        sections.push(Section::take(&mut rest)?);
    }

    let chosen = choice.checked_rem(sections.len())?;
    let data = &mut sections[chosen].data;
    let old_size = data.len();
    let max_size = old_size + spare_bytes;
    data.resize(max_size, 0);
    let new_size = fuzzer_mutate(data, old_size, max_size);
    data.truncate(new_size);

    let mut mutated = header.to_vec();
    for section in &sections {
        section.append_to(&mut mutated);
    }
    Some(mutated)
}

/// A section of a binary IR file, without its length and its CRC.
struct Section<'a> {
    /// The length of the section's name, the name and the section's version, as they are stored.
    name_and_version: &'a [u8],
    data: Vec<u8>,
}

impl<'a> Section<'a> {
    /// Takes a section from the start of `rest`, whatever its CRC.
    fn take(rest: &mut &'a [u8]) -> Option<Self> {
        let name_bytes = usize::from(*rest.first()?);
        let name_and_version = rest.split_off(..1 + name_bytes + VERSION_BYTES)?;
        let length = u64::from_le_bytes(rest.split_off(..size_of::<u64>())?.try_into().ok()?);
        let data = rest.split_off(..usize::try_from(length).ok()?)?.to_vec();
        let _crc = rest.split_off(..size_of::<u32>())?;
        Some(Self { name_and_version, data })
    }

    /// Appends the section to a file, with the right length and CRC.
    fn append_to(&self, file: &mut Vec<u8>) {
        let start = file.len();
        file.extend(self.name_and_version);
        file.extend((self.data.len() as u64).to_le_bytes());
        file.extend(&self.data);
        file.extend(crc32fast::hash(&file[start..]).to_le_bytes());
    }
}
