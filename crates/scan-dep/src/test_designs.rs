//! Small designs for the unit tests, and a run of scan insertion that checks its own result.

use bistro_formats::{ReadOptions, Source, read};
use bistro_ir::Design;
use bistro_logic::equivalence;

use crate::{Options, Stats, insert_scan};

/// Three flip-flops in a row, with no logic between them.
pub(crate) const SHIFT_REGISTER: &str =
    "INPUT(a)\n OUTPUT(q3)\n q1 = DFF(a)\n q2 = DFF(q1)\n q3 = DFF(q2)\n";

pub(crate) fn bench(text: &str) -> Design {
    parse("top.bench", text)
}

pub(crate) fn verilog(text: &str) -> Design {
    parse("top.v", text)
}

fn parse(file_name: &str, text: &str) -> Design {
    let source = Source::new(Some(file_name.as_ref()), text.into()).unwrap();
    read(&source, &ReadOptions::default()).unwrap()
}

/// Inserts scan, and asserts that the result is a valid design whose normal mode is unchanged.
pub(crate) fn scan_and_prove(design: &mut Design, options: &Options) -> Stats {
    let original = design.clone();
    let stats = insert_scan(design, options).unwrap();
    design.verify().unwrap();
    assert_eq!(equivalence::compare(&original, design, &Default::default()), Ok(None));
    stats
}
