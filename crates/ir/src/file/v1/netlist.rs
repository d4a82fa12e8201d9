//! Version 1 of the `netlist` section.

use crate::file::frozen::{frozen_enum, frozen_struct};
use crate::library::LibraryCellId;
use crate::{NetId, PortId};

frozen_struct! {
    Net for crate::Net {
        name: String,
        #[serde(default)]
        bit: Option<i32>,
        #[serde(default)]
        added: bool,
    }
}

frozen_enum! {
    Direction for crate::Direction {
        Input,
        Output,
        Inout,
    }
}

frozen_enum! {
    #[derive(Default)]
    Origin for crate::Origin {
        #[default]
        User,
        Implied,
        Test,
    }
}

frozen_struct! {
    BusRange for crate::BusRange {
        left: i32,
        right: i32,
    }
}

frozen_struct! {
    Port for crate::Port {
        name: String,
        direction: Direction,
        #[serde(default)]
        range: Option<BusRange>,
        nets: Vec<NetId>,
        #[serde(default)]
        origin: Origin,
    }
}

frozen_struct! {
    PortBit for crate::PortBit {
        port: PortId,
        #[serde(default)]
        offset: u32,
    }
}

frozen_struct! {
    Netlist for crate::Netlist {
        name: String,
        ports: Vec<Port>,
        nets: Vec<Net>,
        cells: Vec<Cell>,
    }
}

frozen_struct! {
    Cell for crate::Cell {
        #[serde(default)]
        name: String,
        kind: CellKind,
        #[serde(default)]
        role: Role,
        #[serde(default)]
        dont_touch: bool,
    }
    added { parallel_to }
}

frozen_enum! {
    #[derive(Default)]
    Role for crate::Role {
        #[default]
        User,
        Scan,
        Repair,
        Bist,
        Point,
        Tap,
    }
}

frozen_enum! {
    CellKind for crate::CellKind {
        Gate(value: Gate),
        FlipFlop(value: Box<FlipFlop>),
        Latch(value: Latch),
        Instance(value: Instance),
    }
}

frozen_struct! {
    Gate for crate::Gate {
        kind: GateKind,
        inputs: Vec<NetId>,
        output: NetId,
    }
}

frozen_enum! {
    GateKind for crate::GateKind {
        Zero,
        One,
        Unknown,
        Wire,
        Buf,
        Not,
        And,
        Nand,
        Or,
        Nor,
        Xor,
        Xnor,
        Mux,
        Tristate,
    }
}

frozen_enum! {
    Edge for crate::Edge {
        Rising,
        Falling,
    }
}

frozen_struct! {
    Control for crate::Control {
        net: NetId,
        active_high: bool,
    }
}

frozen_struct! {
    ScanPins for crate::ScanPins {
        enable: NetId,
        input: NetId,
    }
}

frozen_struct! {
    FlipFlop for crate::FlipFlop {
        clock: NetId,
        edge: Edge,
        data: NetId,
        output: NetId,
        #[serde(default)]
        reset: Option<Control>,
        #[serde(default)]
        set: Option<Control>,
        #[serde(default)]
        scan: Option<ScanPins>,
        #[serde(default)]
        initial: Option<bool>,
    }
}

frozen_struct! {
    Latch for crate::Latch {
        enable: Control,
        data: NetId,
        output: NetId,
        #[serde(default)]
        initial: Option<bool>,
    }
}

frozen_struct! {
    Instance for crate::Instance {
        cell: LibraryCellId,
        nets: Vec<NetId>,
    }
}
