//! The readers and writers: round trips, and what damage does to a text.

use bistro_formats::{ReadOptions, Source, read, write_bench, write_blif, write_verilog};
use bistro_ir::{Design, Result};
use bistro_logic::Random;
use bistro_logic::equivalence::compare;
use proptest::prelude::*;

use crate::brute_force::truth_table;
use crate::{cases, random_design};

fn parse(bytes: impl Into<Vec<u8>>) -> Result<Design> {
    read(&Source::new(None, bytes.into())?, &ReadOptions::default())
}

/// Deletes, repeats or moves a few short runs of bytes.
pub(crate) fn damage(text: &[u8], random: &mut Random) -> Vec<u8> {
    let mut bytes = text.to_vec();
    for _ in 0..=random.below(3) {
        let start = random.below(bytes.len());
        let run = start..bytes.len().min(start + 1 + random.below(6));
        let taken: Vec<u8> =
            if random.below(2) == 0 { bytes.drain(run).collect() } else { bytes[run].into() };
        if random.below(2) == 0 {
            let place = random.below(bytes.len());
            bytes.splice(place..place, taken);
        }
    }
    bytes
}

proptest! {
    #![proptest_config(cases(60))]

    #[test]
    fn what_is_written_reads_back_as_the_same_function(seed: u64) {
        let design = random_design::clean(seed);
        let verilog = parse(write_verilog(&design).unwrap()).unwrap();
        prop_assert_eq!(truth_table(&verilog, None), truth_table(&design, None));
        for write in [write_bench, write_blif] {
            let text = write(&design).unwrap();
            prop_assert_eq!(compare(&design, &parse(&*text).unwrap(), &Default::default()).unwrap(), None, "{}", text);
        }
    }

    #[test]
    fn verilog_keeps_clocks_latches_buses_and_black_boxes(seed: u64) {
        let design = random_design::unruly(seed);
        let text = write_verilog(&design).unwrap() + "module macro (input a, output y); endmodule";
        prop_assert_eq!(compare(&design, &parse(&*text).unwrap(), &Default::default()).unwrap(), None, "{}", text);
    }

    #[test]
    fn a_damaged_text_is_refused_or_gives_a_whole_design(seed: u64) {
        let (design, mut random) = (random_design::clean(seed), Random::new(seed));
        let texts = [
            write_bench(&design).unwrap(),
            write_blif(&design).unwrap(),
            write_verilog(&random_design::unruly(seed)).unwrap(),
            include_str!("../../../testdata/designs/compare8.aag").into(),
            include_str!("../../../testdata/designs/mac8.v").into(),
        ];
        for text in texts.iter().cycle().take(100) {
            let damaged = damage(text.as_bytes(), &mut random);
            if let Ok(design) = parse(&*damaged) {
                prop_assert_eq!(design.verify(), Ok(()), "{}", String::from_utf8_lossy(&damaged));
            }
        }
    }
}
