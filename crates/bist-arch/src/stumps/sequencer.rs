//! The sequencer of a STUMPS self-test, which counts shifts and patterns and gives the verdict.
//!
//! The input `dft_bist_start` is a level. While it is 0 the user's logic is in normal mode, and one
//! clock edge clears every register of the self-test through an AND gate, whatever it powered up
//! as. The input may rise at any time, because it passes a two-stage synchroniser.
//!
//! A pattern is one shift for each cell of the longest chain, and then one or two capture cycles.
//! After the last pattern, one more round of shifts unloads its response.

use bistro_ir::plan::{Line, Scan, Unscanned};
use bistro_ir::{Bits, Builder, GateKind, NetId, Role};
use bistro_logic::lfsr::Counter;

use crate::isolation::{cut_at_pin, take_over};
use crate::options::Options;

/// The cycles between the rise of the start input and the first shift.
pub(super) const SYNCHRONISER_CYCLES: u64 = 2;

/// The signals of the sequencer that the rest of the self-test needs.
pub(super) struct Sequencer {
    pub(super) clock: NetId,
    /// The input that is 1 throughout the self-test.
    pub(super) start: Line,
    /// The net that is 1 from the first shift until the test is done.
    pub(super) running: NetId,
    /// The net that is 1 in a pattern's last capture cycle. A design with no chains has no such
    /// net, because it captures in every cycle.
    pub(super) last_capture: Option<NetId>,
    /// The net that is 1 once the MISR may start. Until the first capture, the chains shift out
    /// unknown values.
    pub(super) compacting: NetId,
    /// The net that is 1 from the end of the last unload on.
    pub(super) finished: NetId,
    pub(super) reseeding: Option<ReseedingInputs>,
    /// The cycles from the rise of the start input until the verdict of the pseudo-random session.
    pub(super) cycles: u64,
    /// The flip-flop that rises one cycle after `finished`.
    done: NetId,
    /// Whether some flip-flops may get the clock later than the sequencer does.
    has_skew: bool,
}

/// The inputs by which a tester runs the PRPG from seeds of its own.
pub(super) struct ReseedingInputs {
    /// While this input is 1, a run has one pattern for each capture group, and the MISR keeps its
    /// contents between runs.
    pub(super) mode: Line,
    /// This input shifts into the PRPG while the start input is 0.
    pub(super) seed: Line,
    /// The cycles of the run from one seed.
    pub(super) cycles: u64,
}

/// The two outputs of the self-test.
#[derive(Clone, Copy)]
pub(super) struct Verdict {
    /// The output that rises when the test has ended.
    pub(super) done: Line,
    /// The output that rises with `done` if the signature is right.
    pub(super) pass: Line,
}

impl Sequencer {
    /// Builds the sequencer, and lets it drive the control lines of the scan chains.
    pub(super) fn build(builder: &mut Builder, scan: &Scan, options: &Options) -> Self {
        builder.enter(Role::Bist, "sequencer");
        let clock = test_clock(builder);
        let start = builder.input("bist_start");
        let started = synchronise(builder, clock, start.net);

        let done = builder.net("bist_ended");
        let not_done = builder.not(done);
        let running = builder.and(&[started, not_done]);

        let shifts = scan.longest_chain() as u32;
        let pulses = (shifts > 0)
            .then(|| CapturePulses::build(builder, clock, running, shifts, options.double_capture));
        let first_capture = pulses.map(|pulses| pulses.first);
        let last_capture = pulses.map(|pulses| pulses.last);

        let patterns = options.stumps_patterns();
        let groups = scan.capture.len().max(1) as u32;
        let reseeding = options.reseed.then(|| ReseedingInputs {
            mode: builder.input("bist_reseed"),
            seed: builder.input("bist_seed"),
            cycles: cycles_for(groups, shifts, options.captures()),
        });

        // Count the patterns. A run from a tester's seed ends after one for each capture group.
        let longest_run = if options.reseed { patterns.max(groups) } else { patterns };
        let counter = Counter::declare(builder, "pattern_count", longest_run - 1);
        counter.build(builder, clock, running, last_capture);
        let mut at_last_pattern = counter.is_at(builder, patterns - 1);
        if let Some(reseeding) = &reseeding {
            let at_last_group = counter.is_at(builder, groups - 1);
            at_last_pattern = builder.mux(reseeding.mode.net, at_last_pattern, at_last_group);
        }

        // The last unload follows the last pattern, and ends where the next capture would be.
        let unloading = builder.net("bist_unloading");
        let last_pattern_ends = and_if_present(builder, at_last_pattern, last_capture);
        add_flag(builder, clock, unloading, last_pattern_ends, running);
        let unload_ends = and_if_present(builder, unloading, first_capture);
        let finished = add_flag(builder, clock, done, unload_ends, started).is_or_gets_set;

        let mut sequencer = Self {
            clock,
            start,
            running,
            last_capture,
            compacting: started,
            finished,
            reseeding,
            cycles: cycles_for(patterns, shifts, options.captures()),
            done,
            has_skew: scan.domains.iter().any(|domain| domain.switched),
        };

        // With chains, the MISR waits for the first capture at which every flip-flop is known.
        let initialised = (scan.unscanned.as_ref())
            .map(|unscanned| sequencer.initialise(builder, unscanned, &counter, started));
        if let Some(first_capture) = first_capture {
            let captured = builder.net("bist_captured");
            let known_capture = and_if_present(builder, first_capture, initialised);
            sequencer.compacting = add_flag(builder, clock, captured, known_capture, started).next;
        }

        sequencer.drive_scan_controls(builder, scan, pulses);
        sequencer
    }

    /// Under partial scan, keeps the line `initialise` active for the first patterns. Returns the
    /// net that is 1 once those patterns have made the unscanned flip-flops known.
    fn initialise(
        &self,
        builder: &mut Builder,
        unscanned: &Unscanned,
        pattern_counter: &Counter,
        started: NetId,
    ) -> NetId {
        let initialised = builder.net("bist_warm");
        let at_last = pattern_counter.is_at(builder, unscanned.depth.saturating_sub(1));
        let last_ends = and_if_present(builder, at_last, self.last_capture);
        add_flag(builder, self.clock, initialised, last_ends, started);

        let initialising = builder.not(initialised);
        if let Some(line) = unscanned.initialise {
            take_over(builder, self.start.net, line, initialising);
        }
        initialised
    }

    /// Makes a signal of the self-test safe for the user's flip-flops to sample. If their clock may
    /// arrive late, a lockup latch holds the signal through the clock edge.
    pub(super) fn hold_against_skew(&self, builder: &mut Builder, net: NetId) -> NetId {
        if !self.has_skew {
            return net;
        }
        let hint = format!("{}_held", builder.design().netlist[net]);
        builder.hold_while_high(&hint, self.clock, net)
    }

    /// Takes over the test mode, the scan enable and the lines of the capture groups.
    fn drive_scan_controls(
        &self,
        builder: &mut Builder,
        scan: &Scan,
        pulses: Option<CapturePulses>,
    ) {
        if let Some(test_mode) = scan.test_mode {
            let cut = cut_at_pin(builder, test_mode);
            builder.drive(cut.to_logic, GateKind::Or, &[cut.from_pin, self.start.net]);
        }

        let Some(enable) = scan.enable else { return };
        let Some(pulses) = pulses else { return };
        let capturing = self.hold_against_skew(builder, pulses.any);
        let shifting = builder.not(capturing);
        take_over(builder, self.start.net, enable, shifting);

        // A one-hot counter gives each capture group its turn, and moves on after each pattern.
        let turns = builder.word("capture_turn", scan.capture.len());
        let mut rotated = turns.clone();
        rotated.rotate_right(turns.len().min(1));
        let next = builder.mux_word(pulses.last, &turns, &rotated);
        let next = builder.pass_or(self.running, &next, &Bits::from_number(1, turns.len()));
        builder.register(self.clock, &next, &turns);
        for (&line, turn) in scan.capture.iter().zip(turns) {
            take_over(builder, self.start.net, line, turn);
        }
    }

    /// Adds the comparator of the signature, and the two outputs. `reseeded_signature` is what the
    /// MISR must hold after the runs from a tester's seeds.
    pub(super) fn add_verdict(
        &self,
        builder: &mut Builder,
        misr: &[NetId],
        signature: &Bits,
        reseeded_signature: Option<&Bits>,
    ) -> Verdict {
        let done = builder.and(&[self.start.net, self.done]);
        let mut matches = builder.equals(misr, signature);
        if let Some(reseeding) = &self.reseeding
            && let Some(signature) = reseeded_signature
        {
            let matches_reseeded = builder.equals(misr, signature);
            matches = builder.mux(reseeding.mode.net, matches, matches_reseeded);
        }
        let pass = builder.and(&[done, matches]);
        Verdict { done: builder.output("bist_done", done), pass: builder.output("bist_pass", pass) }
    }
}

/// The net of the main test clock. A design that has no clock gets an input for one.
fn test_clock(builder: &mut Builder) -> NetId {
    let pin = builder.design().plan.clock.unwrap_or_else(|| builder.input("clk").pin);
    builder.design_mut().plan.clock = Some(pin);
    builder.design().netlist.net_of(pin)
}

/// Returns a net that rises two clock edges after `start` does, and falls together with it.
fn synchronise(builder: &mut Builder, clock: NetId, start: NetId) -> NetId {
    let stages = builder.word("bist_sync", SYNCHRONISER_CYCLES as usize);
    let settled = builder.and(&[start, stages[0]]);
    builder.register(clock, &[start, settled], &stages);
    builder.and(&[start, stages[1]])
}

/// The cycles of a run: the synchroniser, the patterns, the last unload, and one to raise `done`.
fn cycles_for(patterns: u32, shifts: u32, captures: u8) -> u64 {
    let pattern_cycles = u64::from(shifts) + u64::from(captures);
    SYNCHRONISER_CYCLES + u64::from(patterns) * pattern_cycles + u64::from(shifts) + 1
}

/// The AND of `net` and `condition`. An absent condition is always true.
fn and_if_present(builder: &mut Builder, net: NetId, condition: Option<NetId>) -> NetId {
    condition.map_or(net, |condition| builder.and(&[net, condition]))
}

/// The nets that mark the capture cycles of a pattern. With a single capture they are all one net.
#[derive(Clone, Copy)]
struct CapturePulses {
    /// The net that is 1 in the first capture cycle.
    first: NetId,
    /// The net that is 1 in the last capture cycle.
    last: NetId,
    /// The net that is 1 in every capture cycle.
    any: NetId,
}

impl CapturePulses {
    /// Builds the shift counter, which raises the pulses after every `shifts` shifts.
    fn build(
        builder: &mut Builder,
        clock: NetId,
        running: NetId,
        shifts: u32,
        double_capture: bool,
    ) -> Self {
        let first = builder.net("bist_capture");
        let mut pulses = Self { first, last: first, any: first };
        if double_capture {
            let second = builder.net("bist_second_capture");
            let second_is_due = builder.and(&[running, first]);
            builder.flip_flop(clock, second_is_due, second);
            pulses.last = second;
            pulses.any = builder.or(&[first, second]);
        }

        let counter = Counter::declare(builder, "shift_count", shifts);
        let shifting = builder.not(pulses.any);
        let counting = builder.and(&[running, shifting]);
        counter.build(builder, clock, counting, None);

        let at_last_shift = counter.is_at(builder, shifts - 1);
        let first_is_due = builder.and(&[counting, at_last_shift]);
        builder.flip_flop(clock, first_is_due, first);
        pulses
    }
}

/// The nets in front of a flag's flip-flop. Both rise one cycle before the flag does.
struct FlagInputs {
    /// The OR of the flag and the signal that sets it.
    is_or_gets_set: NetId,
    /// The flag's next state. Unlike `is_or_gets_set`, this net is 0 while the flag is cleared.
    next: NetId,
}

/// Adds a flip-flop that drives `flag`. It rises after `set` is 1, and stays at 1 while `keep` is
/// 1.
fn add_flag(
    builder: &mut Builder,
    clock: NetId,
    flag: NetId,
    set: NetId,
    keep: NetId,
) -> FlagInputs {
    let is_or_gets_set = builder.or(&[flag, set]);
    let next = builder.and(&[keep, is_or_gets_set]);
    builder.flip_flop(clock, next, flag);
    FlagInputs { is_or_gets_set, next }
}
