//! The IR file: round trips, and what damage does to it.

use bistro_ir::{Design, Extension, Record};
use bistro_logic::Random;
use proptest::prelude::*;
use serde_json::json;

use crate::self_test::with_self_test;
use crate::{cases, random_design};

fn full_design(seed: u64) -> Design {
    let mut design = with_self_test(&random_design::unruly(seed), seed, 4);
    design.history.push(Record::new(
        "mine",
        &json!({ "z": [1, null] }),
        &json!({ "ratio": seed as f64 / 3e19 }),
    ));
    design.extensions.push(Extension {
        name: "mine".into(),
        version: 7,
        data: seed.to_le_bytes().into(),
    });
    design
}

/// Where each section starts, where its data start, and where its checksum does.
fn sections(file: &[u8]) -> Vec<[usize; 3]> {
    let mut start = 16;
    std::iter::from_fn(|| {
        let data = start + 13 + usize::from(*file.get(start)?);
        let end = data + u64::from_le_bytes(file[data - 8..data].try_into().unwrap()) as usize;
        Some([std::mem::replace(&mut start, end + 4), data, end])
    })
    .collect()
}

fn reseal(file: &mut [u8], [start, _, end]: [usize; 3]) {
    let checksum = crc32fast::hash(&file[start..end]);
    file[end..end + 4].copy_from_slice(&checksum.to_le_bytes());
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
        let (bytes, mut random) = (full_design(seed).to_bytes().unwrap(), Random::new(seed));
        for place in (0..40).chain((0..40).map(|_| random.below(bytes.len()))) {
            prop_assert!(Design::from_bytes(&bytes[..place]).unwrap_err().to_string().contains("truncated"));
            let mut flipped = bytes.clone();
            flipped[place] ^= 1 << (seed % 8);
            prop_assert!(Design::from_bytes(&flipped).is_err());
        }
    }

    #[test]
    fn damage_behind_a_good_checksum_is_refused_or_harmless(seed: u64) {
        let (bytes, mut random) = (full_design(seed).to_bytes().unwrap(), Random::new(seed));
        for section in sections(&bytes).into_iter().cycle().take(200) {
            let mut damaged = bytes.clone();
            damaged[section[1] + random.below(section[2] - section[1])] = [0, 1, 2, 9, 0xfc, 0xfd][random.below(6)];
            reseal(&mut damaged, section);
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
    let (mut file, mut section) = (bytes.clone(), bytes.clone());
    file[8] = 9;
    let netlist = sections(&bytes)[0];
    section[netlist[1] - 12] = 8;
    reseal(&mut section, netlist);
    let json = br#"{"bistro_ir": 1, "versions": {"plan": 7}, "new key": 0}"#;
    let errors =
        [&file[..], &section, json].map(|bytes| Design::from_bytes(bytes).unwrap_err().to_string());
    insta::assert_snapshot!(errors.join("\n"));
}

#[test]
fn a_string_that_claims_exabytes_is_not_allocated() {
    let mut bytes = random_design::clean(1).to_bytes().unwrap();
    let netlist = sections(&bytes)[0];
    bytes[netlist[1]..][..9].copy_from_slice(&[0xfd, 0, 0, 0, 0, 0, 0, 0, 0x70]);
    reseal(&mut bytes, netlist);
    assert!(Design::from_bytes(&bytes).unwrap_err().to_string().contains("cannot be decoded"));
}
