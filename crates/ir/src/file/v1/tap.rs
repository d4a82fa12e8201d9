//! Version 1 of the `tap` section, which holds version 1 of the plan behind the TAP.

use super::netlist::{Port, PortBit};
use super::plan::{TestPlan, without_implied_instrument};
use crate::file::frozen::{Frozen, frozen_enum, frozen_struct};
use crate::{Bits, CellId, NetId, tap as live};

/// The live TAP. Version 1 did not record the fields of its registers, so the TAP has none.
pub(in crate::file) fn migrate_tap(tap: Tap) -> live::Tap {
    let mut tap = tap.migrate();
    tap.core.plan.adopt_loose_sessions(&tap.core.ports);
    tap
}

/// The TAP as version 1, if migrating that gives the same TAP again.
pub(in crate::file) fn freeze_tap(tap: &live::Tap) -> Option<Tap> {
    // Saves copying a TAP that `bistro tap` has just built, which never fits.
    if !tap.registers.is_empty() {
        return None;
    }
    let mut plain = tap.clone();
    plain.core.plan = without_implied_instrument(&tap.core.plan, &tap.core.ports)?.into_owned();
    Tap::freeze(&plain)
}

frozen_struct! {
    Tap for live::Tap {
        pins: Pins,
        system_clock: Option<PortBit>,
        at_speed: bool,
        period: f32,
        idcode: u32,
        instructions: Vec<Instruction>,
        boundary: Vec<BoundaryCell>,
        self_test: Option<u64>,
        scans: Vec<DataScan>,
        plan_file: Option<String>,
        core: Core,
    }
    added { other_system_clocks, runbist_clock, registers }
}

frozen_struct! {
    Pins for live::Pins {
        tck: PortBit,
        tms: PortBit,
        tdi: PortBit,
        tdo: PortBit,
        trst: PortBit,
    }
}

frozen_struct! {
    Instruction for live::Instruction {
        name: String,
        opcode: Bits,
        register: String,
        length: u32,
    }
    added { segments }
}

frozen_struct! {
    BoundaryCell for live::BoundaryCell {
        pin: PortBit,
        function: CellFunction,
        has_update: bool,
        safe: bool,
    }
}

frozen_enum! {
    CellFunction for live::CellFunction {
        Input,
        Clock,
        Output,
        Tristate,
        Control,
    }
}

frozen_struct! {
    DataScan for live::DataScan {
        label: String,
        instruction: u32,
        exchange: Exchange,
        run: u64,
        wait: u32,
    }
    added { runs_on_tck, response }
}

frozen_struct! {
    Exchange for live::Exchange {
        load: Bits,
        expected: Bits,
        mask: Bits,
    }
}

frozen_struct! {
    Core for live::Core {
        ports: Vec<Port>,
        nets: u32,
        cells: u32,
        rewired: Vec<(CellId, u32, NetId)>,
        plan: TestPlan,
    }
}
