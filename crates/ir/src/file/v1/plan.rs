//! Version 1 of the `plan` section.
//!
//! Version 1 has no instruments: all the sessions of a plan belong to its one self-test. Migration
//! makes that self-test an instrument.

use std::borrow::Cow;

use super::netlist::PortBit;
use crate::data_path::LineId;
use crate::file::frozen::{Frozen, frozen_enum, frozen_struct};
use crate::plan::{self as live, Instrument, RegisterId};
use crate::{Bits, CellId, NetId, Port};

/// The live plan. `ports` is the table of ports that the plan's pins refer to.
pub(in crate::file) fn migrate_plan(plan: TestPlan, ports: &[Port]) -> live::TestPlan {
    let mut plan = plan.migrate();
    plan.adopt_loose_sessions(ports);
    plan
}

/// The plan as version 1, if migrating that gives the same plan again.
pub(in crate::file) fn freeze_plan(plan: &live::TestPlan, ports: &[Port]) -> Option<TestPlan> {
    TestPlan::freeze(&*without_implied_instrument(plan, ports)?)
}

/// The plan without the instrument that migration makes of its sessions. Gives nothing if the
/// sessions do not all belong to that one instrument.
pub(super) fn without_implied_instrument<'a>(
    plan: &'a live::TestPlan,
    ports: &[Port],
) -> Option<Cow<'a, live::TestPlan>> {
    if plan.sessions.is_empty() {
        return Some(Cow::Borrowed(plan));
    }
    let is_implied = plan.instruments == [Instrument::implied_by(&plan.sessions, ports)]
        && plan.sessions.iter().all(|session| session.instrument.is_some());
    if !is_implied {
        return None;
    }
    let mut plan = plan.clone();
    plan.instruments.clear();
    for session in &mut plan.sessions {
        session.instrument = None;
    }
    Some(Cow::Owned(plan))
}

frozen_struct! {
    TestPlan for live::TestPlan {
        clock: Option<PortBit>,
        normal_mode: Vec<Level>,
        scan: Option<Scan>,
        #[serde(default)]
        points: Vec<TestPoint>,
        registers: Vec<TestRegister>,
        sessions: Vec<Session>,
        #[serde(default)]
        scan_tests: Vec<ScanTest>,
    }
    added { clocks, procedures, instruments, schedule, pins, access }
}

frozen_struct! {
    Level for live::Level {
        pin: PortBit,
        high: bool,
    }
}

frozen_struct! {
    Stream for live::Stream {
        pin: PortBit,
        bits: Bits,
    }
}

frozen_struct! {
    Line for live::Line {
        net: NetId,
        pin: PortBit,
    }
}

frozen_struct! {
    Scan for live::Scan {
        enable: Option<Line>,
        test_mode: Option<Line>,
        capture: Vec<Line>,
        domains: Vec<Domain>,
        chains: Vec<Chain>,
        #[serde(default)]
        unscanned: Option<Unscanned>,
        #[serde(default)]
        misr: Option<Line>,
    }
    added { shared_channels, shift_procedure }
}

frozen_struct! {
    Unscanned for live::Unscanned {
        cells: Vec<CellId>,
        initialise: Option<Line>,
        depth: u32,
    }
}

frozen_struct! {
    Domain for live::Domain {
        name: String,
        group: u32,
        switched: bool,
        #[serde(default)]
        ungated: bool,
    }
}

frozen_struct! {
    Chain for live::Chain {
        input: Line,
        output: Line,
        cells: Vec<ScanCell>,
        #[serde(default)]
        has_misr_mode: bool,
    }
}

frozen_struct! {
    ScanCell for live::ScanCell {
        cell: CellId,
        output: NetId,
        domain: u32,
    }
}

frozen_enum! {
    PointKind for live::PointKind {
        And,
        Or,
        Observe,
    }
}

frozen_struct! {
    TestPoint for live::TestPoint {
        kind: PointKind,
        net: NetId,
        cell: CellId,
    }
}

frozen_struct! {
    ScanTest for live::ScanTest {
        name: String,
        inputs: Vec<PortBit>,
        outputs: Vec<PortBit>,
        patterns: Vec<ScanPattern>,
    }
    added { capture_procedure }
}

frozen_struct! {
    ScanPattern for live::ScanPattern {
        load: Bits,
        group: u32,
        inputs: Vec<Bits>,
        outputs: Bits,
        unload: Bits,
    }
    added { masked }
}

frozen_struct! {
    TestRegister for live::TestRegister {
        name: String,
        polynomial: Vec<u16>,
        stages: Vec<NetId>,
    }
}

frozen_struct! {
    Session for live::Session {
        name: String,
        phases: Vec<Phase>,
        method: Method,
    }
    added { instrument }
}

frozen_struct! {
    Phase for live::Phase {
        name: String,
        set: Vec<Level>,
        cycles: u64,
        #[serde(default)]
        drive: Vec<Stream>,
        #[serde(default)]
        observe: Vec<Stream>,
        expect: Vec<Level>,
    }
    added { procedure }
}

frozen_enum! {
    Method for live::Method {
        Stumps(value: Stumps),
        Circular(value: Circular),
        Sequence,
        Registers(value: Box<RegisterTest>),
    }
}

frozen_struct! {
    Circular for live::Circular {
        inputs: Vec<Line>,
        seed: Bits,
        patterns: u64,
        signature: Bits,
    }
}

frozen_struct! {
    Stumps for live::Stumps {
        active: NetId,
        patterns: u64,
        captures: u8,
        generator: RegisterId,
        seeds: Vec<Bits>,
        chain_taps: Vec<Vec<u16>>,
        inputs: Vec<DrivenInput>,
        analyser: RegisterId,
        channels: Vec<Channel>,
        signature: Bits,
    }
}

frozen_struct! {
    DrivenInput for live::DrivenInput {
        line: Line,
        taps: Vec<u16>,
    }
}

frozen_struct! {
    Channel for live::Channel {
        chains: Vec<u32>,
        outputs: Vec<PortBit>,
        taps: Vec<u16>,
    }
}

frozen_struct! {
    RegisterTest for live::RegisterTest {
        test_mode: Line,
        shift: Option<Line>,
        input: Line,
        output: Line,
        length: u32,
        flush: u32,
        inputs: Vec<Line>,
        lines: Vec<TestLine>,
        controllers: Option<ControllerAccess>,
        plans: Vec<SessionPlan>,
    }
}

frozen_struct! {
    TestLine for live::TestLine {
        line: Line,
        replaces: Option<LineId>,
        flush: Option<bool>,
    }
}

frozen_struct! {
    ControllerAccess for live::ControllerAccess {
        inputs: Vec<NetId>,
        noise: NetId,
        onward: NetId,
    }
}

frozen_struct! {
    SessionPlan for live::SessionPlan {
        rows: Vec<Vec<Option<bool>>>,
        rounds: u32,
        seed: Bits,
        registers: Vec<ShiftRegister>,
        modules: Vec<ModulePaths>,
    }
}

frozen_struct! {
    ShiftRegister for live::ShiftRegister {
        analyses: bool,
        polynomial: Vec<u16>,
        stages: Vec<NetId>,
    }
}

frozen_struct! {
    ModulePaths for live::ModulePaths {
        name: String,
        control: Vec<Vec<String>>,
        observation: Vec<String>,
    }
}
