//! Version 1 of the `library` section.

use std::collections::BTreeSet;

use super::netlist::{Direction, Edge};
use crate::file::frozen::{Frozen, frozen_enum, frozen_struct};
use crate::library as live;

frozen_struct! {
    Library for live::Library {
        #[serde(default)]
        technology: Option<Technology>,
        cells: Vec<LibraryCell>,
    }
}

frozen_struct! {
    Technology for live::Technology {
        name: String,
        time_unit: f32,
        capacitance_unit: f32,
        wire_loads: Vec<WireLoad>,
        supplies: BTreeSet<String>,
    }
}

frozen_struct! {
    WireLoad for live::WireLoad {
        capacitance: f32,
        resistance: f32,
    }
}

frozen_struct! {
    LibraryCell for live::LibraryCell {
        name: String,
        behaviour: Behaviour,
        pins: Vec<Pin>,
        area: f32,
        arcs: Vec<Arc>,
        usable: bool,
    }
}

frozen_enum! {
    Behaviour for live::Behaviour {
        Logic,
        Storage(value: Box<Storage>),
        BlackBox { parameters: String },
    }
}

frozen_struct! {
    Storage for live::Storage {
        kind: StorageKind,
        clock: Function,
        next: Function,
        reset: Option<Function>,
        set: Option<Function>,
        set_wins: bool,
    }
    added { conflict }
}

frozen_enum! {
    StorageKind for live::StorageKind {
        FlipFlop,
        Latch,
        ClockGate,
    }
}

frozen_struct! {
    Pin for live::Pin {
        name: String,
        bit: Option<i32>,
        direction: Direction,
        purpose: Purpose,
        capacitance: RiseFallLoad,
        function: Option<Function>,
        floats_when: Option<Function>,
    }
}

frozen_enum! {
    Purpose for live::Purpose {
        Data,
        Clock,
        ScanIn,
        ScanEnable,
        GateTest,
    }
}

frozen_struct! {
    Arc for live::Arc {
        from: u16,
        to: u16,
        kind: ArcKind,
        delay: RiseFallTables,
        slew: RiseFallTables,
    }
}

frozen_enum! {
    ArcKind for live::ArcKind {
        Positive,
        Negative,
        NonUnate,
        Trigger(value: Edge),
        Setup(value: Edge),
    }
}

frozen_struct! {
    Table for live::Table {
        rows: Vec<f32>,
        columns: Vec<f32>,
        values: Vec<f32>,
    }
}

frozen_struct! {
    RiseFallLoad for live::RiseFall<f32> {
        rise: f32,
        fall: f32,
    }
}

frozen_struct! {
    RiseFallTables for live::RiseFall<Option<live::Table>> {
        rise: Option<Table>,
        fall: Option<Table>,
    }
}

frozen_enum! {
    Term for crate::Term {
        Constant(value: bool),
        Pin(value: u16),
        State,
        Not,
        And,
        Or,
        Xor,
    }
}

#[derive(serde::Serialize, serde::Deserialize)]
#[serde(transparent)]
pub(in crate::file) struct Function(Vec<Term>);

impl Frozen for Function {
    type Live = crate::Function;

    fn migrate(self) -> Self::Live {
        crate::Function(self.0.migrate())
    }

    fn freeze(live: &Self::Live) -> Option<Self> {
        Vec::freeze(&live.0).map(Self)
    }
}
