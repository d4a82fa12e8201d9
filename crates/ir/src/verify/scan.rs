//! The verifier's rules for scan chains, their channels, test points and stored patterns.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use super::checker::{Checker, require};
use crate::plan::{Chain, Scan, ScanChannels, ScanPattern, ScanTest, Unscanned};
use crate::{CellId, Direction};

pub(super) fn verify(checker: &mut Checker) {
    let plan = &checker.design.plan;
    let no_scan = Scan::default();
    let scan = plan.scan.as_ref().unwrap_or(&no_scan);
    controls(checker, scan);

    let mut scanned = FxHashSet::default();
    for (number, one_chain) in scan.chains.iter().enumerate() {
        chain(checker, scan, number, one_chain, &mut scanned);
    }
    for point in &plan.points {
        checker.net(point.net);
        let is_scanned = scanned.contains(&point.cell);
        require!(checker, is_scanned, "the flip-flop of a test point is in no chain");
    }
    if let Some(left_out) = &scan.unscanned {
        require!(checker, scan.capture.is_empty(), "partial scan takes one capture group");
        unscanned(checker, left_out, scanned);
    }

    let channels_are_sound = checker.within("", |checker| {
        if let Some(shared) = &scan.shared_channels {
            channels(checker, scan, shared);
        }
    });
    for test in &plan.scan_tests {
        if scan_test(checker, scan, test) && channels_are_sound {
            loads_fit_channels(checker, scan, test);
        }
    }
}

fn controls(checker: &mut Checker, scan: &Scan) {
    let lines = scan.enable.iter().chain(&scan.test_mode).chain(&scan.capture).chain(&scan.misr);
    for &line in lines {
        checker.line(line, Direction::Input);
    }
    checker.procedure(scan.shift_procedure);
    let can_shift = scan.enable.is_some() && checker.design.plan.clock.is_some();
    let is_driven = can_shift || scan.chains.is_empty();
    require!(checker, is_driven, "the chains lack a clock or a scan enable");
    for domain in &scan.domains {
        let is_grouped = (domain.group as usize) < scan.capture.len().max(1);
        require!(checker, is_grouped, "domain `{}` is in no capture group", domain.name);
    }
}

/// `scanned` collects the flip-flops of all chains.
fn chain(
    checker: &mut Checker,
    scan: &Scan,
    number: usize,
    chain: &Chain,
    scanned: &mut FxHashSet<CellId>,
) {
    let design = checker.design;
    checker.line(chain.input, Direction::Input);
    checker.line(chain.output, Direction::Output);
    require!(checker, !chain.cells.is_empty(), "chain {number} is empty");
    let has_line = scan.misr.is_some() || !chain.has_misr_mode;
    require!(checker, has_line, "chain {number} has no MISR line");

    for place in &chain.cells {
        let id = place.cell;
        let exists = id.index() < design.netlist.cells().len();
        if !require!(checker, exists, "scanned {id} does not exist")
            || !require!(checker, checker.is_flip_flop(id), "scanned {id} is not a flip-flop")
        {
            continue;
        }
        let cell = &design.netlist[id];
        let name = &cell.name;
        require!(checker, scanned.insert(id), "`{name}` is scanned twice");
        let drives = cell.outputs(&design.library).any(|net| net == place.output);
        require!(checker, drives, "chain {number} leaves `{name}` by a net that it does not drive");
        require!(checker, (place.domain as usize) < scan.domains.len(), "`{name}` is in no domain");
    }
}

/// `listed` starts as the scanned flip-flops.
fn unscanned(checker: &mut Checker, unscanned: &Unscanned, mut listed: FxHashSet<CellId>) {
    if let Some(line) = unscanned.initialise {
        checker.line(line, Direction::Input);
    }
    for &id in &unscanned.cells {
        let fits = checker.is_flip_flop(id) && listed.insert(id);
        require!(checker, fits, "unscanned {id} is no flip-flop, or is listed already");
    }
}

/// Each chain is on one input channel and one output channel, whose pins are those of its lines.
fn channels(checker: &mut Checker, scan: &Scan, channels: &ScanChannels) {
    let mut fed = Vec::new();
    for input in &channels.inputs {
        checker.pin(input.pin, Direction::Input);
        require!(checker, !input.chains.is_empty(), "an input channel has no chain");
        fed.extend(input.chains.iter().map(|&chain| (chain, input.pin)));
    }
    let mut observed = Vec::new();
    for output in &channels.outputs {
        checker.pin(output.pin, Direction::Output);
        observed.extend(output.chains.iter().map(|&chain| (chain, output.pin)));
    }

    fed.sort_unstable();
    observed.sort_unstable();
    let inputs = (0..).zip(scan.chains.iter().map(|chain| chain.input.pin));
    let outputs = (0..).zip(scan.chains.iter().map(|chain| chain.output.pin));
    require!(checker, inputs.eq(fed), "not every chain is on the one channel of its input pin");
    require!(
        checker,
        outputs.eq(observed),
        "not every chain is on the one channel of its output pin"
    );

    for mask in &channels.masks {
        checker.pin(mask.pin, Direction::Input);
        let exists = (mask.chain as usize) < scan.chains.len();
        require!(checker, exists, "a mask is on chain {}, which does not exist", mask.chain);
    }
}

/// Returns whether the test is sound.
fn scan_test(checker: &mut Checker, scan: &Scan, test: &ScanTest) -> bool {
    let cells = scan.cells().count();
    let masks = scan.shared_channels.as_ref().map_or(&[][..], |channels| &channels.masks);
    let fits = |pattern: &ScanPattern| {
        pattern.load.len() == cells
            && pattern.unload.len() == cells
            && (pattern.group as usize) < scan.capture.len().max(1)
            && !pattern.inputs.is_empty()
            && pattern.inputs.iter().all(|inputs| inputs.len() == test.inputs.len())
            && pattern.outputs.len() == test.outputs.len()
            && pattern.masked.iter().all(|&chain| masks.iter().any(|mask| mask.chain == chain))
    };
    checker.within(&format!("in test `{}`, ", test.name), |checker| {
        for &input in &test.inputs {
            checker.pin(input, Direction::Input);
        }
        for &output in &test.outputs {
            checker.pin(output, Direction::Output);
        }
        checker.procedure(test.capture_procedure);
        for (number, pattern) in (1..).zip(&test.patterns) {
            require!(
                checker,
                fits(pattern),
                "pattern {number} does not fit the chains and the pins"
            );
        }
    })
}

/// The chains of one input channel all get the same bits, so a pattern must load them alike.
fn loads_fit_channels(checker: &mut Checker, scan: &Scan, test: &ScanTest) {
    let Some(channels) = &scan.shared_channels else { return };
    for (number, pattern) in (1..).zip(&test.patterns) {
        let wanted = scan.unload(&pattern.load);
        let driven = scan.channel_inputs(&pattern.load);
        let is_possible = channels.inputs.iter().zip(driven).all(|(input, stream)| {
            input.chains.iter().all(|&chain| stream.bits.ends_with(&wanted[chain as usize].bits))
        });
        require!(
            checker,
            is_possible,
            "in test `{}`, pattern {number} loads the chains of one channel differently",
            test.name
        );
    }
}
