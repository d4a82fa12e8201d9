//! Version 1 of the `data_path` section.

use crate::data_path::{self as live, LineId, StoreId, UnitId};
use crate::file::frozen::{Frozen, frozen_enum, frozen_struct};
use crate::{CellId, NetId, PortId};

frozen_struct! {
    DataPath for live::DataPath {
        clock: PortId,
        reset: PortId,
        registers: Vec<Register>,
        units: Vec<Unit>,
        lines: Vec<ControlLine>,
        outputs: Vec<(PortId, Wiring)>,
        controllers: Vec<Controller>,
    }
}

frozen_enum! {
    Source for live::Source {
        Input(value: PortId),
        Register(value: StoreId),
        Unit(value: UnitId),
        Line(value: LineId),
    }
}

frozen_struct! {
    Mux for live::Mux {
        inputs: Vec<Wiring>,
        selects: Vec<LineId>,
        nets: Vec<Option<NetId>>,
    }
}

frozen_struct! {
    Register for live::Register {
        name: String,
        values: Vec<String>,
        input: Mux,
        nets: Vec<NetId>,
        cells: Vec<CellId>,
    }
}

frozen_struct! {
    Unit for live::Unit {
        name: String,
        operations: Vec<Operation>,
        selects: Vec<LineId>,
        operands: [Mux; 2],
        nets: Vec<Option<NetId>>,
    }
}

frozen_struct! {
    ControlLine for live::ControlLine {
        name: String,
        net: Option<NetId>,
    }
}

frozen_struct! {
    Controller for live::Controller {
        name: String,
        statuses: Vec<Bit>,
        lines: Vec<LineId>,
        states: Vec<State>,
        cells: Vec<CellId>,
    }
}

frozen_struct! {
    State for live::State {
        name: String,
        work: Vec<(UnitId, String)>,
        status: Option<u32>,
        exits: Vec<Exit>,
    }
}

frozen_struct! {
    Exit for live::Exit {
        to: u32,
        levels: Vec<Option<bool>>,
    }
}

frozen_enum! {
    Operation for live::Operation {
        Add,
        Sub,
        Mul,
        Div,
        Rem,
        And,
        Or,
        Xor,
        Shl,
        Shr,
        Sra,
        Less,
        SignedLess,
        Equal,
    }
}

frozen_enum! {
    #[serde(deny_unknown_fields)]
    Bit for live::Bit<live::Source> {
        Constant(value: bool),
        Of { source: Source, index: u16, inverted: bool },
    }
}

#[derive(serde::Serialize, serde::Deserialize)]
#[serde(transparent)]
pub(in crate::file) struct Wiring(Vec<Bit>);

impl Frozen for Wiring {
    type Live = live::Wiring<live::Source>;

    fn migrate(self) -> Self::Live {
        live::Wiring(self.0.migrate())
    }

    fn freeze(live: &Self::Live) -> Option<Self> {
        Vec::freeze(&live.0).map(Self)
    }
}
