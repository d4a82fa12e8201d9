//! The clock selectors. Each test clock of the design takes one of three clocks: its own pin in
//! normal mode, single pulses of TCK in a test, or a burst of either in a run.
//!
//! Each of the three passes a gate whose enable changes only while that clock is low, so no pulse
//! is cut short. TCK takes over three cycles after a test begins. By then a system clock that is
//! no slower than TCK has been shut off through its synchroniser, and one that has stopped is
//! overruled.
//!
//! On a chip with several test clocks, the mode register says which of them a pulse or a run
//! reaches. A run of one clock takes that clock's own pin. A run of several takes TCK, which keeps
//! them in step.

use bistro_ir::PortBit;
use bistro_ir::tap::State;
use bistro_logic::formula::Value;

use super::pins::Sides;
use super::port::Port;
use super::schematic::{Bit, Schematic, Trigger};
use crate::layout::{Instruction, Kind, Layout, Purpose};

/// The flip-flops in a synchroniser.
const SYNCHRONISER_STAGES: usize = 2;
/// The cycles of TCK after which it owns the design's clock: those of a synchroniser, and one for
/// the flip-flop that then shuts the system clock off.
const HANDOVER_CYCLES: usize = SYNCHRONISER_STAGES + 1;

/// What the mode register asks of the clocks. The clocks are built first, so these are nets that
/// the mode register drives later.
pub(super) struct ModeRequests {
    /// Asks for a pulse in Capture-DR.
    pub(super) pulse: Bit,
    /// For each test clock, keeps pulses and runs from it. A chip with one test clock has none.
    pub(super) stops: Vec<Bit>,
    /// Puts runs on TCK, on a chip with several test clocks.
    pub(super) on_tck: Option<Bit>,
    has_mode_register: bool,
}

impl ModeRequests {
    pub(super) fn declare(schematic: &mut Schematic, layout: &Layout) -> Self {
        let mode = layout.registers.values().find_map(|register| match &register.kind {
            Kind::Mode(mode) => Some(mode),
            _ => None,
        });
        let clocks = mode.map_or(0, |mode| mode.clocks.len());
        Self {
            pulse: schematic.bit("step"),
            stops: schematic.word("clock_stop", clocks),
            on_tck: (clocks > 0).then(|| schematic.bit("run_on_tck")),
            has_mode_register: mode.is_some(),
        }
    }
}

/// The gate that lets the cycles of a run through from one source.
#[derive(Clone, Copy)]
pub(super) struct RunGate {
    /// The user's clock pin that is the source. `None` is TCK.
    pin: Option<PortBit>,
    pub(super) source: Value,
    /// The enable of the gate.
    pub(super) running: Value,
    /// The pulses that pass.
    burst: Value,
}

pub(super) struct Clocks {
    /// What each test clock of the design takes, the main one first. A design with no clock has
    /// one entry all the same, for the registers that the TAP adds.
    selected: Vec<Value>,
    run_gates: Vec<RunGate>,
    /// The pulses of a run, whichever source they come from.
    pub(super) burst: Value,
    /// Is 1 under every instruction that takes the design from normal mode.
    pub(super) test: Value,
}

/// One test clock of the design.
#[derive(Clone, Copy)]
struct Domain {
    pin: Option<PortBit>,
    /// The clock on that pin, if the pin is the user's and so stays on the chip.
    system: Option<Value>,
    /// Is 1 while the mode register keeps pulses and runs from this clock.
    stopped: Value,
}

/// The signals that all the selectors share.
struct Selectors<'a> {
    layout: &'a Layout,
    port: &'a Port,
    domains: Vec<Domain>,
    /// Is 1 as soon as a test instruction is current.
    is_test: Value,
    /// The same level, changing only on TCK's falling edge.
    test: Value,
    /// Is 1 once TCK has taken over from the system clocks.
    tck_owns: Value,
    /// TCK's falling edge, for flip-flops that TRST clears.
    late: Trigger,
}

impl Clocks {
    /// Builds the selectors, and drives the design's test clocks from them. A run goes on while any
    /// of `run_goes_on` is 1.
    pub(super) fn build(
        schematic: &mut Schematic,
        layout: &Layout,
        port: &Port,
        sides: &Sides,
        requests: &ModeRequests,
        run_goes_on: &[Value],
    ) -> Self {
        let domains = domains(schematic, layout, sides, requests);
        let goes_on = schematic.or(run_goes_on);
        let selectors = Selectors::new(schematic, layout, port, domains);

        let is_run = |instruction: &Instruction| {
            matches!(instruction.purpose, Purpose::Session | Purpose::Runbist)
        };
        let wants_run = selectors.when(schematic, State::Idle, is_run);
        let steps = selectors.single_pulses(schematic, requests, wants_run);
        let run_gates = selectors.run_gates(schematic, requests, wants_run, goes_on);

        let mut selected = Vec::new();
        for (&domain, stepped) in selectors.domains.iter().zip(steps) {
            let burst = selectors.burst_of(schematic, domain, &run_gates);
            let normal = selectors.normal_clock(schematic, domain);
            let clock = schematic.or(&[normal, stepped, burst]);
            if let Some(pin) = domain.pin {
                schematic.drive(sides.inner[&pin], clock);
            }
            selected.push(clock);
        }
        let bursts: Vec<Value> = run_gates.iter().map(|gate| gate.burst).collect();
        Self { selected, run_gates, burst: schematic.or(&bursts), test: selectors.test }
    }

    /// What the design's main test clock takes.
    pub(super) fn core(&self) -> Value {
        self.selected[0]
    }

    /// What the first of these test clocks takes.
    pub(super) fn first_of(&self, layout: &Layout, clocks: &[PortBit]) -> Value {
        let place = layout.pads.clocks.iter().position(|pin| Some(pin) == clocks.first());
        self.selected[place.unwrap_or_default()]
    }

    /// The gate that a run of these test clocks passes.
    pub(super) fn run_gate(&self, layout: &Layout, clocks: &[PortBit]) -> RunGate {
        let pin = layout.run_clock(clocks);
        self.run_gates.iter().copied().find(|gate| gate.pin == pin).unwrap_or(self.run_gates[0])
    }
}

fn domains(
    schematic: &mut Schematic,
    layout: &Layout,
    sides: &Sides,
    requests: &ModeRequests,
) -> Vec<Domain> {
    let pads = &layout.pads;
    let mut domains = Vec::new();
    for (number, &pin) in pads.clocks.iter().enumerate() {
        let system = pads.all.contains_key(&pin).then(|| schematic.net(sides.outer[&pin]));
        let stopped = requests.stops.get(number).map_or(Value::FALSE, |stop| stop.value);
        domains.push(Domain { pin: Some(pin), system, stopped });
    }
    if domains.is_empty() {
        domains.push(Domain { pin: None, system: None, stopped: Value::FALSE });
    }
    domains
}

/// Brings a level into the domain of another clock.
fn synchronised(schematic: &mut Schematic, hint: &str, trigger: Trigger, level: Value) -> Value {
    (0..SYNCHRONISER_STAGES).fold(level, |level, _| schematic.delayed(hint, trigger, level))
}

impl<'a> Selectors<'a> {
    fn new(
        schematic: &mut Schematic,
        layout: &'a Layout,
        port: &'a Port,
        domains: Vec<Domain>,
    ) -> Self {
        let is_test =
            port.is_any(schematic, layout, |instruction| !instruction.purpose.is_normal());
        let test = port.steady(schematic, "test", is_test);
        let late = Trigger::falling(port.tck).cleared_unless(port.trst);
        let mut tck_owns = test;
        for _ in 0..HANDOVER_CYCLES {
            let one_cycle_later = schematic.delayed("tck_owns", late, tck_owns);
            tck_owns = schematic.and(&[one_cycle_later, test]);
        }
        Self { layout, port, domains, is_test, test, tck_owns, late }
    }

    /// Whether the TAP is in `state` under one of the instructions that `accepts` accepts.
    fn when(
        &self,
        schematic: &mut Schematic,
        state: State,
        accepts: impl Fn(&Instruction) -> bool,
    ) -> Value {
        let is_current = self.port.is_any(schematic, self.layout, accepts);
        schematic.and(&[self.port.is_in(state), is_current])
    }

    /// For each test clock, the single pulses of TCK that it takes: one in each shift of its serial
    /// paths, one in each cycle of INTEST, and one in Capture-DR if the mode register asks for it.
    /// Registers that the TAP builds take every pulse outside a run.
    fn single_pulses(
        &self,
        schematic: &mut Schematic,
        requests: &ModeRequests,
        wants_run: Value,
    ) -> Vec<Value> {
        let layout = self.layout;
        let mut shifts = Vec::new();
        for domain in &self.domains {
            let shifts_domain = |instruction: &Instruction| {
                layout.groups.iter().enumerate().any(|(number, group)| {
                    let is_on_domain = domain.pin.is_some_and(|pin| group.clocks.contains(&pin));
                    is_on_domain && layout.shifts_group(instruction, number)
                })
            };
            shifts.push(self.when(schematic, State::ShiftDr, shifts_domain));
        }
        let captures = self.when(schematic, State::CaptureDr, |instruction| {
            matches!(instruction.purpose, Purpose::Session | Purpose::Step | Purpose::Scan)
        });
        let intest =
            self.when(schematic, State::Idle, |instruction| instruction.purpose == Purpose::Intest);
        let asked = if requests.has_mode_register { requests.pulse.value } else { Value::FALSE };
        let step = schematic.and(&[captures, asked]);

        let mut pulses = Vec::new();
        for (domain, shift) in self.domains.iter().zip(shifts) {
            let enable = if layout.builds_registers {
                schematic.and(&[self.is_test, !wants_run])
            } else {
                let own_step = schematic.and(&[step, !domain.stopped]);
                schematic.or(&[shift, intest, own_step])
            };
            let enable = schematic.delayed("pulse", self.late, enable);
            pulses.push(schematic.and(&[self.port.tck, enable, self.tck_owns]));
        }
        pulses
    }

    /// The gate of each clock that a run can take.
    fn run_gates(
        &self,
        schematic: &mut Schematic,
        requests: &ModeRequests,
        wants_run: Value,
        goes_on: Value,
    ) -> Vec<RunGate> {
        let layout = self.layout;
        if let [domain] = self.domains[..] {
            let system = domain.system.filter(|_| layout.at_speed);
            let pin = system.and(domain.pin);
            let source = system.unwrap_or(self.port.tck);
            return vec![self.run_gate(schematic, pin, source, wants_run, goes_on)];
        }

        let on_tck = requests.on_tck.map_or(Value::TRUE, |bit| bit.value);
        let wanted = self.wants_source(schematic, None, on_tck);
        let mut gates = vec![self.run_gate(schematic, None, self.port.tck, wanted, goes_on)];
        for domain in self.domains.iter().filter(|_| layout.at_speed) {
            let Some(source) = domain.system else { continue };
            let is_chosen = schematic.and(&[!on_tck, !domain.stopped]);
            let wanted = self.wants_source(schematic, domain.pin, is_chosen);
            gates.push(self.run_gate(schematic, domain.pin, source, wanted, goes_on));
        }
        gates
    }

    /// Whether a run wants the source on `pin`, where `None` is TCK. SESSION wants it while the
    /// mode register makes `is_chosen` 1, and RUNBIST if its session runs on it.
    fn wants_source(
        &self,
        schematic: &mut Schematic,
        pin: Option<PortBit>,
        is_chosen: Value,
    ) -> Value {
        let layout = self.layout;
        let serves_runbist =
            layout.runbist.as_ref().is_some_and(|runbist| layout.run_clock(&runbist.clocks) == pin);
        let wanted = self.session_or_runbist(schematic, is_chosen, serves_runbist);
        schematic.and(&[self.port.is_in(State::Idle), wanted])
    }

    /// Is 1 under SESSION while `in_session` is 1, and under RUNBIST if `in_runbist`.
    fn session_or_runbist(
        &self,
        schematic: &mut Schematic,
        in_session: Value,
        in_runbist: bool,
    ) -> Value {
        let Self { layout, port, .. } = self;
        let session =
            port.is_any(schematic, layout, |instruction| instruction.purpose == Purpose::Session);
        let session = schematic.and(&[session, in_session]);
        let runbist = port.is_any(schematic, layout, |instruction| {
            in_runbist && instruction.purpose == Purpose::Runbist
        });
        schematic.or(&[session, runbist])
    }

    /// A gate that passes `source` while a run is `wanted` in TCK's domain, and `goes_on`.
    fn run_gate(
        &self,
        schematic: &mut Schematic,
        pin: Option<PortBit>,
        source: Value,
        wanted: Value,
        goes_on: Value,
    ) -> RunGate {
        if goes_on == Value::FALSE || wanted == Value::FALSE {
            return RunGate { pin, source, running: Value::FALSE, burst: Value::FALSE };
        }
        let rising = Trigger::rising(source).cleared_unless(self.test);
        let falling = Trigger::falling(source).cleared_unless(self.test);
        let wanted = schematic.delayed("run", self.late, wanted);
        let wanted = synchronised(schematic, "run_sync", rising, wanted);
        let enable = schematic.and(&[wanted, goes_on]);
        let enable = schematic.delayed("running", falling, enable);
        let running = schematic.and(&[enable, self.test]);
        RunGate { pin, source, running, burst: schematic.and(&[source, running]) }
    }

    /// The pulses of runs that reach one test clock: those from its own pin, and those of TCK when
    /// the run includes this clock.
    fn burst_of(&self, schematic: &mut Schematic, domain: Domain, gates: &[RunGate]) -> Value {
        if self.domains.len() == 1 {
            return gates[0].burst;
        }
        let runbist_clocks = self.layout.runbist.iter().flat_map(|runbist| &runbist.clocks);
        let in_runbist = runbist_clocks.copied().any(|pin| Some(pin) == domain.pin);
        let is_included = self.session_or_runbist(schematic, !domain.stopped, in_runbist);
        let is_included = schematic.delayed("run_includes", self.late, is_included);

        let mut bursts = Vec::new();
        for gate in gates {
            if gate.pin.is_none() {
                bursts.push(schematic.and(&[gate.burst, is_included]));
            } else if gate.pin == domain.pin {
                bursts.push(gate.burst);
            }
        }
        schematic.or(&bursts)
    }

    /// A test clock's own pin, shut off during a test.
    fn normal_clock(&self, schematic: &mut Schematic, domain: Domain) -> Value {
        let Some(clock) = domain.system else { return Value::FALSE };
        let trst = self.port.trst;
        let rising = Trigger::rising(clock).cleared_unless(trst);
        let falling = Trigger::falling(clock).cleared_unless(trst);
        let in_test = synchronised(schematic, "test_sync", rising, self.test);
        let is_shut = schematic.delayed("system_clock_shut", falling, in_test);
        let is_shut = schematic.and(&[is_shut, trst]);
        schematic.and(&[clock, !is_shut, !self.tck_owns])
    }
}
