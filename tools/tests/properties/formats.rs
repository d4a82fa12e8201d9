//! Tests of the netlist readers and writers.
//!
//! A design that is written and read back must have the function of the original. A damaged text
//! must be refused or give a valid design, and must never cause a panic.

use bistro_formats::{ReadOptions, Source, read, write_bench, write_blif, write_verilog};
use bistro_ir::{Design, Result};
use bistro_logic::Random;
use bistro_logic::equivalence::compare;
use proptest::prelude::*;

use crate::brute_force::truth_table;
use crate::{cases, random_design};

/// The most bytes that one piece of damage affects.
const LONGEST_RUN: usize = 6;

/// Reads a design, telling its format from the text.
fn parse(bytes: impl Into<Vec<u8>>) -> Result<Design> {
    read(&Source::new(None, bytes.into())?, &ReadOptions::default())
}

/// A copy of the text in which up to three short runs of bytes are deleted, repeated or moved.
pub(crate) fn damage(text: &[u8], random: &mut Random) -> Vec<u8> {
    let mut bytes = text.to_vec();
    for _ in 0..=random.below(3) {
        let start = random.below(bytes.len());
        let end = bytes.len().min(start + 1 + random.below(LONGEST_RUN));

        let cuts = random.below(2) == 0;
        let run: Vec<u8> =
            if cuts { bytes.drain(start..end).collect() } else { bytes[start..end].into() };

        let pastes = random.below(2) == 0;
        if pastes {
            let place = random.below(bytes.len());
            bytes.splice(place..place, run);
        }
    }
    bytes
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn what_is_written_reads_back_as_the_same_function(seed: u64) {
        let design = random_design::clean(seed);
        let from_verilog = parse(write_verilog(&design).unwrap()).unwrap();
        prop_assert_eq!(truth_table(&from_verilog, None), truth_table(&design, None));

        for write in [write_bench, write_blif] {
            let text = write(&design).unwrap();
            let read_back = parse(&*text).unwrap();
            let difference = compare(&design, &read_back, &Default::default()).unwrap();
            prop_assert_eq!(difference, None, "{}", text);
        }
    }

    #[test]
    fn verilog_keeps_clocks_latches_buses_and_black_boxes(seed: u64) {
        let design = random_design::unruly(seed);
        let black_box = "module macro (input a, output y); endmodule";
        let text = write_verilog(&design).unwrap() + black_box;

        let read_back = parse(&*text).unwrap();
        let difference = compare(&design, &read_back, &Default::default()).unwrap();
        prop_assert_eq!(difference, None, "{}", text);
    }

    #[test]
    fn a_damaged_text_is_refused_or_gives_a_whole_design(seed: u64) {
        let design = random_design::clean(seed);
        let texts = [
            write_bench(&design).unwrap(),
            write_blif(&design).unwrap(),
            write_verilog(&random_design::unruly(seed)).unwrap(),
            include_str!("../../../testdata/designs/compare8.aag").into(),
            include_str!("../../../testdata/designs/mac8.v").into(),
        ];

        let mut random = Random::new(seed);
        for text in texts.iter().cycle().take(100) {
            let damaged = damage(text.as_bytes(), &mut random);
            if let Ok(design) = parse(&*damaged) {
                prop_assert_eq!(design.verify(), Ok(()), "{}", String::from_utf8_lossy(&damaged));
            }
        }
    }
}
