//! The on-chip sequencer: counts shifts and patterns, and gives the verdict.
//!
//! `dft_bist_start` is a level. While it is 0 the user's logic is in normal mode, and one clock
//! edge clears every register of the self-test through an AND gate, whatever it powered up as.
//! Its rise may come at any time, since it passes a two-stage synchroniser.

use bistro_ir::plan::{Level, Line, Phase, Scan, Stream};
use bistro_ir::{Bits, Builder, GateKind, NetId, Role};
use bistro_logic::lfsr::Counter;

use crate::Options;
use crate::isolation::take_over;

pub(super) const SYNCHRONISER_CYCLES: u64 = 2;

/// The inputs by which a tester runs the generator from seeds of its own.
pub(super) struct SeedPort {
    /// At 1, a run has one pattern for each capture group, and the signature is kept between runs.
    pub(super) mode: Line,
    /// Shifts into the generator while the start is 0.
    pub(super) seed: Line,
    cycles: u64,
}

/// The sequencer's signals.
pub(super) struct Sequencer {
    pub(super) clock: NetId,
    pub(super) start: Line,
    /// 1 from the first shift until the test is done.
    pub(super) running: NetId,
    /// 1 in a pattern's last capture cycle. With no chains there is no such net: every cycle is one.
    pub(super) capture: Option<NetId>,
    /// 1 from the first capture on. Until then the chains hold unknown values.
    pub(super) compacting: NetId,
    /// 1 from the end of the last unload on.
    pub(super) finished: NetId,
    pub(super) reseeding: Option<SeedPort>,
    /// Whether some flip-flops may get the clock later than the sequencer does.
    skewed: bool,
    done: NetId,
    cycles: u64,
}

impl Sequencer {
    pub(super) fn build(builder: &mut Builder, scan: &Scan, options: &Options) -> Self {
        builder.enter(Role::Bist, "sequencer");
        let pin = builder.design().plan.clock.unwrap_or_else(|| builder.input("clk").pin);
        builder.design_mut().plan.clock = Some(pin);
        let clock = builder.design().netlist.net_of(pin);
        let start = builder.input("bist_start");

        let synchroniser = builder.word("bist_sync", 2);
        let settled = builder.and(&[start.net, synchroniser[0]]);
        builder.register(clock, &[start.net, settled], &synchroniser);
        let started = builder.and(&[start.net, synchroniser[1]]);
        let done = builder.net("bist_ended");
        let not_done = builder.not(done);
        let running = builder.and(&[started, not_done]);

        let shifts = scan.longest_chain() as u32;
        let pulses = (shifts > 0)
            .then(|| Pulses::build(builder, (clock, running), shifts, options.double_capture));
        let (first, capture) =
            (pulses.map(|pulses| pulses.first), pulses.map(|pulses| pulses.last));
        let during = |builder: &mut Builder, pulse: Option<NetId>, net| {
            pulse.map_or(net, |pulse| builder.and(&[net, pulse]))
        };
        let period = u64::from(shifts) + 1 + u64::from(options.double_capture);
        // The last unload ends where the next pattern's first capture would be.
        let cycles = |patterns: u32| {
            SYNCHRONISER_CYCLES + u64::from(patterns) * period + u64::from(shifts) + 1
        };

        let groups = scan.capture.len().max(1) as u32;
        let reseeding = options.reseed.then(|| SeedPort {
            mode: builder.input("bist_reseed"),
            seed: builder.input("bist_seed"),
            cycles: cycles(groups),
        });
        let longest =
            if options.reseed { options.patterns().max(groups) } else { options.patterns() };
        let counter = Counter::declare(builder, "pattern_count", longest - 1);
        counter.build(builder, clock, running, capture);
        let mut at_last = counter.is_at(builder, options.patterns() - 1);
        if let Some(port) = &reseeding {
            let at_last_group = counter.is_at(builder, groups - 1);
            at_last = builder.mux(port.mode.net, at_last, at_last_group);
        }
        let (unloading, last_capture) =
            (builder.net("bist_unloading"), during(builder, capture, at_last));
        set_until_cleared(builder, clock, unloading, last_capture, running);
        let unloaded = during(builder, first, unloading);
        let (finished, _) = set_until_cleared(builder, clock, done, unloaded, started);
        let warm = scan.unscanned.as_ref().map(|unscanned| {
            let (warm, at_end) = (
                builder.net("bist_warm"),
                counter.is_at(builder, unscanned.depth.saturating_sub(1)),
            );
            let ends = during(builder, capture, at_end);
            set_until_cleared(builder, clock, warm, ends, started);
            let cold = builder.not(warm);
            unscanned.initialise.iter().for_each(|&line| take_over(builder, start.net, line, cold));
            warm
        });
        let compacting = first.map_or(started, |first| {
            let (captured, first) = (builder.net("bist_captured"), during(builder, warm, first));
            set_until_cleared(builder, clock, captured, first, started).1
        });

        let (skewed, cycles) =
            (scan.domains.iter().any(|domain| domain.switched), cycles(options.patterns()));
        let sequencer = Self {
            clock,
            start,
            running,
            capture,
            compacting,
            finished,
            reseeding,
            skewed,
            done,
            cycles,
        };
        sequencer.drive_scan_controls(builder, scan, pulses);
        sequencer
    }

    /// A signal on its way to the user's flip-flops, held through the edge if they may be late.
    pub(super) fn launch(&self, builder: &mut Builder, net: NetId) -> NetId {
        let hint = format!("{}_held", builder.design().netlist[net]);
        if self.skewed { builder.hold_while_high(&hint, self.clock, net) } else { net }
    }

    fn drive_scan_controls(&self, builder: &mut Builder, scan: &Scan, pulses: Option<Pulses>) {
        if let Some(line) = scan.test_mode {
            let pin = builder.take_over(line);
            builder.drive(line.net, GateKind::Or, &[pin, self.start.net]);
        }
        let (Some(enable), Some(Pulses { last: capture, any, .. })) = (scan.enable, pulses) else {
            return;
        };
        let held = self.launch(builder, any);
        let shifting = builder.not(held);
        take_over(builder, self.start.net, enable, shifting);

        // A one-hot ring gives each capture group its turn.
        let turn = builder.word("capture_turn", scan.capture.len());
        let mut passed_on = turn.clone();
        passed_on.rotate_right(turn.len().min(1));
        let next = builder.mux_word(capture, &turn, &passed_on);
        let next = builder.pass_or(self.running, &next, &Bits::from_number(1, turn.len()));
        builder.register(self.clock, &next, &turn);
        scan.capture
            .iter()
            .zip(turn)
            .for_each(|(&line, turn)| take_over(builder, self.start.net, line, turn));
    }

    /// Adds the outputs `done` and `pass`. `seeded` is the signature after a tester's seeds.
    pub(super) fn report(
        &self,
        builder: &mut Builder,
        analyser: &[NetId],
        signature: &Bits,
        seeded: Option<&Bits>,
    ) -> [Line; 2] {
        let done = builder.and(&[self.start.net, self.done]);
        let mut matches = builder.equals(analyser, signature);
        if let Some((port, signature)) = self.reseeding.as_ref().zip(seeded) {
            let matches_seeded = builder.equals(analyser, signature);
            matches = builder.mux(port.mode.net, matches, matches_seeded);
        }
        let pass = builder.and(&[done, matches]);
        [builder.output("bist_done", done), builder.output("bist_pass", pass)]
    }

    /// What a tester does to run the test.
    pub(super) fn phases(&self, verdict: &[Line; 2]) -> Vec<Phase> {
        vec![
            Phase::new("reset", levels(&[self.start], false), 1, levels(verdict, false)),
            Phase::new("run", levels(&[self.start], true), self.cycles - 1, levels(verdict, false)),
            Phase::new("finish", Vec::new(), 1, levels(verdict, true)),
            Phase::new("hold", Vec::new(), 1, levels(verdict, true)),
        ]
    }

    /// What a tester does to run from each seed, given the bits that load it.
    pub(super) fn seed_phases(
        &self,
        verdict: &[Line; 2],
        loads: impl Iterator<Item = Bits>,
    ) -> Vec<Phase> {
        let Some(port) = &self.reseeding else { return Vec::new() };
        let mut phases = vec![Phase::new(
            "reset",
            levels(&[self.start, port.mode], false),
            1,
            levels(verdict, false),
        )];
        for (number, bits) in (1..).zip(loads) {
            let set = [levels(&[self.start], false), levels(&[port.mode], true)].concat();
            let mut load =
                Phase::new(format!("load seed {number}"), set, bits.len() as u64, Vec::new());
            load.drive.push(Stream { pin: port.seed.pin, bits });
            phases.extend([
                load,
                Phase::new(
                    format!("run seed {number}"),
                    levels(&[self.start], true),
                    port.cycles,
                    levels(&verdict[..1], true),
                ),
            ]);
        }
        phases.push(Phase::new("hold", Vec::new(), 1, levels(verdict, true)));
        phases
    }
}

fn levels(lines: &[Line], high: bool) -> Vec<Level> {
    lines.iter().map(|line| Level::new(line.pin, high)).collect()
}

/// The nets that are 1 in the first of a pattern's capture cycles, in the last, and in any.
#[derive(Clone, Copy)]
struct Pulses {
    first: NetId,
    last: NetId,
    any: NetId,
}

impl Pulses {
    /// Counts the shifts of a pattern, after which they come.
    fn build(
        builder: &mut Builder,
        (clock, running): (NetId, NetId),
        shifts: u32,
        double: bool,
    ) -> Self {
        let first = builder.net("bist_capture");
        let mut pulses = Self { first, last: first, any: first };
        if double {
            let (last, due) = (builder.net("bist_second_capture"), builder.and(&[running, first]));
            builder.flip_flop(clock, due, last);
            (pulses.last, pulses.any) = (last, builder.or(&[first, last]));
        }
        let counter = Counter::declare(builder, "shift_count", shifts);
        let shifting = builder.not(pulses.any);
        let counting = builder.and(&[running, shifting]);
        counter.build(builder, clock, counting, None);
        let at_last = counter.is_at(builder, shifts - 1);
        let due = builder.and(&[counting, at_last]);
        builder.flip_flop(clock, due, first);
        pulses
    }
}

/// A flip-flop that `set` turns on, and that stays on while `keep` is 1. Returns whether it is on
/// or being set, and its next state.
fn set_until_cleared(
    builder: &mut Builder,
    clock: NetId,
    flag: NetId,
    set: NetId,
    keep: NetId,
) -> (NetId, NetId) {
    let on = builder.or(&[flag, set]);
    let next = builder.and(&[keep, on]);
    builder.flip_flop(clock, next, flag);
    (on, next)
}
