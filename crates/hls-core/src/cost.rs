//! Avra's estimates of a data path's cost, from her section 3.3 and her table 5-1.

use bistro_ir::data_path::DataPath;
use bistro_logic::data_path::{Equation, Web};

/// Those of an orthogonal scan path, which joins only registers of one width.
pub(crate) fn equations(path: &DataPath, web: &Web) -> Vec<Equation> {
    web.equations(|before, after| path[before].input.width() == path[after].input.width())
}

/// What they are computed from.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Counts {
    pub(crate) registers: usize,
    pub(crate) self_adjacent: usize,
    /// The input by which a register holds is part of the register.
    pub(crate) mux_inputs: usize,
    /// The operands of the units, and the outputs.
    pub(crate) other_sinks: usize,
}

impl Counts {
    pub(crate) fn of(path: &DataPath) -> Self {
        Self {
            registers: path.registers.len(),
            self_adjacent: path
                .register_ids()
                .filter(|&register| path.is_self_adjacent(register))
                .count(),
            mux_inputs: path.sinks().map(|sink| Self::of_mux(path.feeds(sink).count())).sum(),
            other_sinks: 2 * path.units.len() + path.outputs.len(),
        }
    }

    /// A single input needs no multiplexer.
    pub(crate) fn of_mux(inputs: usize) -> usize {
        if inputs > 1 { inputs } else { 0 }
    }

    pub(crate) fn interconnections(self) -> usize {
        self.mux_inputs + self.registers + self.other_sinks
    }

    /// As in her table 3-2: one for each multiplexer input, and one to load each register.
    pub(crate) fn control_signals(self) -> usize {
        self.mux_inputs + self.registers
    }

    fn wiring(self) -> usize {
        self.mux_inputs + self.interconnections() + self.control_signals()
    }

    /// With no test hardware.
    pub(crate) fn cost1(self) -> usize {
        14 * self.registers + self.wiring()
    }

    /// With a BILBO for each register, or a CBILBO if it is self-adjacent.
    pub(crate) fn cost2(self) -> usize {
        20 * (self.registers - self.self_adjacent) + 35 * self.self_adjacent + self.wiring()
    }
}
