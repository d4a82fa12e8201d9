//! The scans that do not depend on the plan's patterns: the opening, the flush tests and RUNBIST.

use bistro_ir::Bits;
use bistro_ir::tap::{DataScan, FLUSH_WAVE, Response};

use super::contents::{Contents, Request, scan};
use crate::layout::{Layout, Purpose};

/// The scans that every test starts with. They read the identification code, try the bypass
/// register, and leave the safe levels in the boundary register.
pub(super) fn opening(layout: &Layout, idcode: u32) -> Vec<DataScan> {
    let labelled = |purpose, label: &str| {
        let mut scan = scan(layout, layout.place(purpose), &Request::default());
        scan.label = label.into();
        scan
    };
    let code = Bits::from_number(idcode.into(), u32::BITS as usize);
    let mut identification = labelled(Purpose::Idcode, "identification");
    identification.exchange = code.iter().map(|&high| (false, Some(high))).collect();
    let mut bypass = labelled(Purpose::Bypass, "bypass");
    bypass.exchange = [(true, Some(false))].into_iter().collect();
    vec![identification, bypass, labelled(Purpose::Sample, "safe levels")]
}

/// Two scans for each chain: one fills it with the flush wave, and the next compares the wave.
pub(super) fn flush_tests(layout: &Layout) -> Vec<DataScan> {
    let mut scans = Vec::new();
    for chain in &layout.chains {
        let mut fill = scan(layout, chain.instruction, &Request::default());
        let mut compare = fill.clone();
        let wave = FLUSH_WAVE.into_iter().cycle().take(fill.exchange.load.len());

        fill.label = format!("chain {}", chain.number);
        fill.exchange = wave.clone().map(|high| (high, None)).collect();
        compare.exchange = wave.map(|high| (false, Some(high))).collect();
        compare.response = Some(Response::Flush);
        scans.extend([fill, compare]);
    }
    scans
}

/// Two scans: one starts RUNBIST and waits for it, and the next compares its verdict with all ones.
pub(super) fn runbist(layout: &Layout, session: &str) -> Vec<DataScan> {
    let Some(runbist) = &layout.runbist else { return Vec::new() };
    let instruction = layout.place(Purpose::Runbist);
    let running =
        Request { run: runbist.cycles, clocks: runbist.clocks.clone(), ..Request::default() };
    let mut run = scan(layout, instruction, &running);
    run.label = format!("{session}: RUNBIST");

    let registers = layout.instructions[instruction].chain.iter();
    let expected: Contents =
        registers.map(|&id| (id, vec![Some(true); layout.registers[id].length])).collect();
    let mut verdict = scan(layout, instruction, &Request { expected, ..Request::default() });
    verdict.label = format!("{session}: verdict");
    vec![run, verdict]
}
