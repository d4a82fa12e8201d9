//! The plan as a whole, and the views of it that fill in its defaults.

use std::collections::BTreeSet;

use cranelift_entity::EntityRef;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::access::AccessNetwork;
use super::clocks::{Procedure, ProcedureId, TestClock};
use super::instruments::{Instrument, InstrumentId, ScheduleStep, Signal};
use super::phase::Phase;
use super::pins::TestPin;
use super::points::TestPoint;
use super::scan::Scan;
use super::scan_test::ScanTest;
use super::serial::SerialPaths;
use super::session::{Method, Session};
use super::signals::Level;
use super::stumps::{RegisterId, TestRegister};
use crate::{NetId, Origin, Port, PortBit};

/// The test hardware and its use.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TestPlan {
    /// The main test clock, which pulses wherever the plan names no procedure.
    pub clock: Option<PortBit>,
    /// The level of every added input in normal mode.
    pub normal_mode: Vec<Level>,
    /// The scan chains and their controls.
    pub scan: Option<Scan>,
    /// The test points.
    #[serde(default)]
    pub points: Vec<TestPoint>,
    /// The PRPGs and MISRs of STUMPS sessions.
    pub registers: Vec<TestRegister>,
    /// The sessions of all self-tests. They run in this order, unless `schedule` says otherwise.
    pub sessions: Vec<Session>,
    /// The patterns that a tester applies through the chains.
    #[serde(default)]
    pub scan_tests: Vec<ScanTest>,
    /// The other test clocks. The main test clock may be listed too, to fix its period.
    #[serde(default)]
    pub clocks: Vec<TestClock>,
    /// The named ways of pulsing the test clocks.
    #[serde(default)]
    pub procedures: Vec<Procedure>,
    /// The pieces of test hardware to which sessions belong.
    #[serde(default)]
    pub instruments: Vec<Instrument>,
    /// The order in which instruments run, and which of them run together. The sessions of any
    /// other instruments follow, one at a time.
    #[serde(default)]
    pub schedule: Vec<ScheduleStep>,
    /// The test pins that have a pad, or that are shared with the user's design.
    /// [`Design::test_pins`](crate::Design::test_pins) lists these together with all the others.
    #[serde(default)]
    pub pins: Vec<TestPin>,
    /// The test data registers that the TAP is to have, if they are not the default ones.
    #[serde(default)]
    pub access: Option<AccessNetwork>,
}

impl TestPlan {
    /// Appends a PRPG or a MISR.
    pub fn add_register(&mut self, register: TestRegister) -> RegisterId {
        self.registers.push(register);
        RegisterId::new(self.registers.len() - 1)
    }

    /// One of the PRPGs and MISRs.
    pub fn register(&self, id: RegisterId) -> &TestRegister {
        &self.registers[id.index()]
    }

    /// Whether a stage has put test hardware in the netlist. A plan that only asks `bistro tap`
    /// to build hardware has none yet.
    pub fn has_hardware(&self) -> bool {
        let is_built = |session: &Session| !matches!(session.method, Method::Requested(_));
        self.clock.is_some()
            || self.scan.is_some()
            || self.sessions.iter().any(is_built)
            || !self.normal_mode.is_empty()
            || !self.registers.is_empty()
            || !self.scan_tests.is_empty()
    }

    /// The levels that a tester holds unless a test says otherwise.
    ///
    /// These are the levels of normal mode, without the test clocks. An input that gives shared
    /// pins their test roles is at the level that does so.
    pub fn resting(&self) -> impl Iterator<Item = Level> {
        let mut levels = self.normal_mode.clone();
        for sharing in self.pins.iter().filter_map(|pin| pin.shared_while) {
            levels.retain(|level| level.pin != sharing.pin);
            levels.push(sharing);
        }
        let clocks = self.clock_pins();
        levels.retain(|level| !clocks.contains(&level.pin));
        levels.into_iter()
    }
}

/// Clocks and procedures.
impl TestPlan {
    /// The pin of every test clock, the main one first.
    pub fn clock_pins(&self) -> Vec<PortBit> {
        let others = self.clocks.iter().map(|clock| clock.pin);
        self.clock.into_iter().chain(others.filter(|&pin| Some(pin) != self.clock)).collect()
    }

    /// The period of the test clock on `pin` in nanoseconds, if the plan fixes it.
    pub fn period_of(&self, pin: PortBit) -> Option<f32> {
        self.clocks.iter().find(|clock| clock.pin == pin)?.period
    }

    /// Appends a procedure.
    pub fn add_procedure(&mut self, procedure: Procedure) -> ProcedureId {
        self.procedures.push(procedure);
        ProcedureId::new(self.procedures.len() - 1)
    }

    /// The clocks that a procedure pulses. With no procedure, that is the main test clock.
    pub fn clocks_of(&self, procedure: Option<ProcedureId>) -> &[PortBit] {
        match procedure {
            Some(procedure) => &self.procedures[procedure.index()].clocks,
            None => self.clock.as_slice(),
        }
    }

    /// The clocks that pulse in one phase of a session.
    pub fn clocks_in(&self, session: &Session, phase: &Phase) -> &[PortBit] {
        self.clocks_of(phase.procedure.or(self.procedure_of(session)))
    }

    /// The clocks that pulse throughout a session, unless its phases differ in their clocks.
    pub fn clocks_throughout(&self, session: &Session) -> Option<&[PortBit]> {
        let mut of_phases = session.phases.iter().map(|phase| self.clocks_in(session, phase));
        let first = of_phases.next().unwrap_or(self.clocks_of(self.procedure_of(session)));
        of_phases.all(|clocks| clocks == first).then_some(first)
    }

    fn procedure_of(&self, session: &Session) -> Option<ProcedureId> {
        self.instrument(session.instrument?).procedure
    }
}

/// Instruments and their sessions.
impl TestPlan {
    /// Appends an instrument together with its sessions.
    pub fn add_instrument(
        &mut self,
        instrument: Instrument,
        sessions: impl IntoIterator<Item = Session>,
    ) -> InstrumentId {
        let id = InstrumentId::new(self.instruments.len());
        self.instruments.push(instrument);
        for session in sessions {
            self.sessions.push(Session { instrument: Some(id), ..session });
        }
        id
    }

    /// Makes one new instrument of the sessions that name none, as reading version 1 does. A script
    /// that raises a plan to version 2 then need not describe the self-test that was there before.
    /// A requested session is left alone, because it has no hardware yet.
    pub(crate) fn adopt_loose_sessions(&mut self, ports: &[Port]) {
        let is_loose = |session: &Session| {
            session.instrument.is_none() && !matches!(session.method, super::Method::Requested(_))
        };
        let loose: Vec<Session> =
            self.sessions.iter().filter(|session| is_loose(session)).cloned().collect();
        if loose.is_empty() {
            return;
        }
        let id = self.add_instrument(Instrument::implied_by(&loose, ports), []);
        for session in self.sessions.iter_mut().filter(|session| is_loose(session)) {
            session.instrument = Some(id);
        }
    }

    /// One of the instruments.
    pub fn instrument(&self, id: InstrumentId) -> &Instrument {
        &self.instruments[id.index()]
    }

    /// The sessions of one instrument, in order.
    pub fn sessions_of(&self, id: InstrumentId) -> impl Iterator<Item = &Session> {
        self.sessions.iter().filter(move |session| session.instrument == Some(id))
    }

    /// The control that runs a session with no more help from a tester, if there is one.
    pub fn start_of(&self, session: &Session) -> Option<NetId> {
        let Some(id) = session.instrument else { return stumps_start(session) };
        let is_first = self.sessions_of(id).next() == Some(session);
        self.instrument(id).start.filter(|_| is_first)
    }

    /// The whole schedule. Each step is a list of lanes that run at the same time, and each lane
    /// is a list of sessions that run one after the other.
    pub fn scheduled_sessions(&self) -> Vec<Vec<Vec<&Session>>> {
        let mut steps = Vec::new();
        let mut scheduled = BTreeSet::new();
        for step in &self.schedule {
            scheduled.extend(step.instruments.iter().copied());
            steps.push(step.instruments.iter().map(|&id| self.sessions_of(id).collect()).collect());
        }
        for session in &self.sessions {
            if !session.instrument.is_some_and(|id| scheduled.contains(&id)) {
                steps.push(vec![vec![session]]);
            }
        }
        steps
    }
}

/// Serial paths.
impl TestPlan {
    /// Every group of serial paths: that of each data path's self-test, and then the scan chains.
    pub fn serial_groups(&self) -> Vec<SerialPaths> {
        let mut groups: Vec<SerialPaths> = Vec::new();
        let mut has_register_test_on_scan_pins = false;
        for session in &self.sessions {
            let Method::Registers(test) = &session.method else { continue };
            // A stand-alone controller of a circular self-test has taken over the scan chain.
            let mut chains = self.scan.iter().flat_map(|scan| &scan.chains);
            has_register_test_on_scan_pins |= chains.any(|chain| chain.input.pin == test.input.pin);

            let group = SerialPaths::of_register_test(test, self.procedure_of(session));
            if let Some(group) = group.filter(|group| !groups.contains(group)) {
                groups.push(group);
            }
        }
        if !has_register_test_on_scan_pins {
            groups.extend(self.scan.as_ref().and_then(SerialPaths::of_scan));
        }
        groups
    }

    /// The first of the [serial groups](TestPlan::serial_groups).
    #[doc(hidden)]
    #[deprecated(note = "a plan may have several groups; use `serial_groups`")]
    pub fn serial_paths(&self) -> Option<SerialPaths> {
        self.serial_groups().into_iter().next()
    }
}

impl Instrument {
    /// The instrument that some sessions imply. It is named after the first session. Its controls
    /// are the added inputs that the sessions set, and its status the added outputs that they
    /// compare.
    ///
    /// `ports` is the netlist's table of ports. A pin that is not in the table is skipped, because
    /// a file is migrated before it is verified.
    pub(crate) fn implied_by(sessions: &[Session], ports: &[Port]) -> Self {
        let signals = |pins: BTreeSet<PortBit>| {
            pins.into_iter().filter_map(|pin| added_signal(ports, pin)).collect()
        };
        let phases = || sessions.iter().flat_map(|session| &session.phases);
        let first = sessions.first();
        Self {
            name: first.map(|session| session.name.clone()).unwrap_or_default(),
            controls: signals(phases().flat_map(Phase::inputs).collect()),
            status: signals(phases().flat_map(Phase::outputs).collect()),
            start: first.and_then(stumps_start),
            procedure: None,
        }
    }
}

/// The signal on `pin`, if a stage added that pin for testing.
fn added_signal(ports: &[Port], pin: PortBit) -> Option<Signal> {
    let port = ports.get(pin.port.index()).filter(|port| port.origin == Origin::Test)?;
    let net = *port.nets.get(pin.offset as usize)?;
    Some(Signal::new(port.bit_name(pin.offset), net))
}

/// STUMPS has a sequencer on the chip, which the net that marks the test as active starts.
fn stumps_start(session: &Session) -> Option<NetId> {
    match &session.method {
        Method::Stumps(stumps) => Some(stumps.active),
        Method::Circular(_) | Method::Sequence | Method::Registers(_) | Method::Requested(_) => {
            None
        }
    }
}
