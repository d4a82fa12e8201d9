//! Tests of the IR file, in its binary and JSON forms.
//!
//! A design that is written and read back must equal the original. A damaged file must be refused
//! or be harmless. The tests find the sections of a file by the layout in `docs/ir.md`.

use bistro_ir::{Design, Extension, Record};
use bistro_logic::Random;
use proptest::prelude::*;
use serde_json::json;

use crate::self_test::with_self_test;
use crate::{cases, random_design};

/// The size of the file's header, which the first section follows.
const FILE_HEADER_BYTES: usize = 16;
/// Where the file's version lies in its header.
const FILE_VERSION_OFFSET: usize = 8;
/// The size of a section's version, which follows its name.
const VERSION_BYTES: usize = 4;
/// The size of the length of a section's data, which follows its version.
const LENGTH_BYTES: usize = 8;
/// The size of the checksum that follows a section's data.
const CHECKSUM_BYTES: usize = 4;

/// The offsets of one section's parts in a binary file.
#[derive(Clone, Copy)]
struct Section {
    /// The first byte, which holds the length of the section's name.
    start: usize,
    data: usize,
    checksum: usize,
}

/// A design with a self-test, a record in its history and an extension.
fn full_design(seed: u64) -> Design {
    let mut design = with_self_test(&random_design::unruly(seed), seed, 4);

    let options = json!({ "z": [1, null] });
    let stats = json!({ "ratio": seed as f64 / 3e19 });
    design.history.push(Record::new("mine", &options, &stats));

    let data = seed.to_le_bytes().into();
    design.extensions.push(Extension { name: "mine".into(), version: 7, data });
    design
}

/// Finds every section of a binary file.
fn sections(file: &[u8]) -> Vec<Section> {
    let mut sections = Vec::new();
    let mut start = FILE_HEADER_BYTES;
    while let Some(&name_length) = file.get(start) {
        let data = start + 1 + usize::from(name_length) + VERSION_BYTES + LENGTH_BYTES;
        let length = u64::from_le_bytes(file[data - LENGTH_BYTES..data].try_into().unwrap());
        let checksum = data + length as usize;
        sections.push(Section { start, data, checksum });
        start = checksum + CHECKSUM_BYTES;
    }
    sections
}

/// Gives a changed section a correct checksum, so that the reader goes on to decode it.
fn repair_checksum(file: &mut [u8], section: Section) {
    let checksum = crc32fast::hash(&file[section.start..section.checksum]);
    file[section.checksum..][..CHECKSUM_BYTES].copy_from_slice(&checksum.to_le_bytes());
}

/// The message with which the reader refuses a file.
fn refusal(file: &[u8]) -> String {
    Design::from_bytes(file).unwrap_err().to_string()
}

proptest! {
    #![proptest_config(cases(30))]

    #[test]
    fn binary_and_json_lose_nothing(seed: u64) {
        let design = full_design(seed);
        let bytes = design.to_bytes().unwrap();
        prop_assert_eq!(&Design::from_bytes(&bytes).unwrap(), &design);

        let through_json = Design::from_bytes(design.to_json().unwrap().as_bytes()).unwrap();
        prop_assert_eq!(through_json.to_bytes().unwrap(), bytes);
    }

    #[test]
    fn every_cut_and_flipped_bit_is_an_error(seed: u64) {
        let bytes = full_design(seed).to_bytes().unwrap();
        let mut random = Random::new(seed);
        let in_headers = 0..40;
        let anywhere = (0..40).map(|_| random.below(bytes.len()));

        for place in in_headers.chain(anywhere) {
            prop_assert!(refusal(&bytes[..place]).contains("truncated"));

            let mut flipped = bytes.clone();
            flipped[place] ^= 1 << (seed % 8);
            prop_assert!(Design::from_bytes(&flipped).is_err());
        }
    }

    #[test]
    fn damage_behind_a_good_checksum_is_refused_or_harmless(seed: u64) {
        let bytes = full_design(seed).to_bytes().unwrap();
        let mut random = Random::new(seed);

        for section in sections(&bytes).into_iter().cycle().take(200) {
            // Small numbers pass for ids and tags, and 0xfc and 0xfd each announce a long integer.
            let byte = [0, 1, 2, 9, 0xfc, 0xfd][random.below(6)];
            let place = section.data + random.below(section.checksum - section.data);
            let mut damaged = bytes.clone();
            damaged[place] = byte;
            repair_checksum(&mut damaged, section);

            // If the reader accepts the file, later steps may refuse it but must not panic.
            if let Ok(design) = Design::from_bytes(&damaged) {
                prop_assert!(design.to_string().starts_with("module"));
                bistro_scan_dep::violations(&design);
                _ = bistro_sim::command::simulate(&design, &Default::default(), None);
                _ = bistro_formats::write_verilog(&design);
                _ = bistro_formats::write_testbench(&design);
            }
        }
    }
}

#[test]
fn a_newer_file_or_section_is_refused_with_both_versions() {
    let bytes = random_design::clean(1).to_bytes().unwrap();

    let mut newer_file = bytes.clone();
    newer_file[FILE_VERSION_OFFSET] = 9;

    let mut newer_section = bytes.clone();
    let netlist = sections(&bytes)[0];
    newer_section[netlist.data - LENGTH_BYTES - VERSION_BYTES] = 8;
    repair_checksum(&mut newer_section, netlist);

    let newer_json = br#"{"bistro_ir": 1, "versions": {"plan": 7}, "new key": 0}"#;

    let errors = [refusal(&newer_file), refusal(&newer_section), refusal(newer_json)];
    insta::assert_snapshot!(errors.join("\n"));
}

#[test]
fn a_string_that_claims_exabytes_is_not_allocated() {
    let mut bytes = random_design::clean(1).to_bytes().unwrap();
    let netlist = sections(&bytes)[0];

    // The section opens with the length of a string. The byte 0xfd announces a 64-bit length.
    let huge_length = [0xfd, 0, 0, 0, 0, 0, 0, 0, 0x70];
    bytes[netlist.data..][..huge_length.len()].copy_from_slice(&huge_length);
    repair_checksum(&mut bytes, netlist);

    assert!(refusal(&bytes).contains("cannot be decoded"));
}
