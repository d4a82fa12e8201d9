//! The on-chip sequencer: counts shifts and patterns, and gives the verdict.
//!
//! `dft_bist_start` is a level. While it is 0 the user's logic is in normal mode, and one clock
//! edge clears every register of the self-test through an AND gate, whatever it powered up as.
//! Its rise may come at any time, since it passes a two-stage synchroniser.

use bistro_ir::plan::{Level, Line, Phase, Scan};
use bistro_ir::{Bits, Builder, GateKind, NetId, Role};
use bistro_logic::lfsr::Counter;

use super::take_over;

const SYNCHRONISER_CYCLES: u64 = 2;

/// The sequencer's signals.
pub(super) struct Sequencer {
    pub(super) clock: NetId,
    pub(super) start: Line,
    /// 1 from the first shift until the test is done.
    pub(super) running: NetId,
    /// 1 in a capture cycle. With no chains there is no such net: every cycle is one.
    pub(super) capture: Option<NetId>,
    /// 1 from the first capture on. Until then the chains hold unknown values.
    pub(super) compacting: NetId,
    /// 1 from the end of the last unload on.
    pub(super) finished: NetId,
    /// Whether some flip-flops may get the clock later than the sequencer does.
    skewed: bool,
    done: NetId,
    cycles: u64,
}

impl Sequencer {
    pub(super) fn build(builder: &mut Builder, scan: &Scan, patterns: u32) -> Self {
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
        let capture = (shifts > 0).then(|| shift_counter(builder, clock, running, shifts));
        let and_capture = |builder: &mut Builder, net| {
            capture.map_or(net, |capture| builder.and(&[net, capture]))
        };

        let counter = Counter::declare(builder, "pattern_count", patterns - 1);
        counter.build(builder, clock, running, capture);
        let at_last = counter.is_at(builder, patterns - 1);
        let (unloading, last_capture) =
            (builder.net("bist_unloading"), and_capture(builder, at_last));
        set_until_cleared(builder, clock, unloading, last_capture, running);
        let unloaded = and_capture(builder, unloading);
        let (finished, _) = set_until_cleared(builder, clock, done, unloaded, started);
        let compacting = capture.map_or(started, |capture| {
            let captured = builder.net("bist_captured");
            set_until_cleared(builder, clock, captured, capture, started).1
        });

        let cycles = SYNCHRONISER_CYCLES + (u64::from(patterns) + 1) * (u64::from(shifts) + 1);
        let skewed = scan.domains.iter().any(|domain| domain.switched);
        let sequencer =
            Self { clock, start, running, capture, compacting, finished, skewed, done, cycles };
        sequencer.drive_scan_controls(builder, scan);
        sequencer
    }

    /// A signal on its way to the user's flip-flops, held through the edge if they may be late.
    pub(super) fn launch(&self, builder: &mut Builder, net: NetId) -> NetId {
        let hint = format!("{}_held", builder.design().netlist[net]);
        if self.skewed { builder.hold_while_high(&hint, self.clock, net) } else { net }
    }

    fn drive_scan_controls(&self, builder: &mut Builder, scan: &Scan) {
        if let Some(line) = scan.test_mode {
            let pin = builder.take_over(line);
            builder.drive(line.net, GateKind::Or, &[pin, self.start.net]);
        }
        let (Some(enable), Some(capture)) = (scan.enable, self.capture) else { return };
        let held = self.launch(builder, capture);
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

    /// Adds the outputs `done` and `pass`, and returns what a tester does to run the test.
    pub(super) fn report(
        &self,
        builder: &mut Builder,
        analyser: &[NetId],
        signature: &Bits,
    ) -> Vec<Phase> {
        let done = builder.and(&[self.start.net, self.done]);
        let matches = builder.equals(analyser, signature);
        let pass = builder.and(&[done, matches]);
        let outputs = [builder.output("bist_done", done), builder.output("bist_pass", pass)];
        let start = |high| vec![Level::new(self.start.pin, high)];
        let verdict = |high| outputs.iter().map(|line| Level::new(line.pin, high)).collect();
        vec![
            Phase::new("reset", start(false), 1, verdict(false)),
            Phase::new("run", start(true), self.cycles - 1, verdict(false)),
            Phase::new("finish", Vec::new(), 1, verdict(true)),
            Phase::new("hold", Vec::new(), 1, verdict(true)),
        ]
    }
}

/// Counts the shifts of a pattern. Returns a flip-flop that is 1 in the cycle after the last.
fn shift_counter(builder: &mut Builder, clock: NetId, running: NetId, shifts: u32) -> NetId {
    let capture = builder.net("bist_capture");
    let counter = Counter::declare(builder, "shift_count", shifts);
    let shifting = builder.not(capture);
    let counting = builder.and(&[running, shifting]);
    counter.build(builder, clock, counting, None);
    let at_last = counter.is_at(builder, shifts - 1);
    let due = builder.and(&[running, at_last]);
    builder.flip_flop(clock, due, capture);
    capture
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
