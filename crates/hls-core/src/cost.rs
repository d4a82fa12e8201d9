//! Avra's estimates of a data path's cost (her section 3.3), and the types of her table 5-1.
//!
//! The costs are in units of one multiplexer input. They ignore widths and constants, so they are
//! quick enough for a binder to update after every move.

use bistro_ir::data_path::DataPath;
use bistro_logic::data_path::{Equation, Web};

/// The cost of a register with no test hardware.
pub(crate) const REGISTER_COST: usize = 14;
/// The cost of a register that is a BILBO.
const BILBO_COST: usize = 20;
/// The cost of a register that is a CBILBO.
const CBILBO_COST: usize = 35;

/// The equation of each register (Avra's table 5-1) along the best orthogonal scan path.
///
/// Such a path shifts whole words, so it can only join registers of one width.
pub(crate) fn scan_equations(path: &DataPath, interconnect: &Web) -> Vec<Equation> {
    interconnect.equations(|before, after| path[before].input.width() == path[after].input.width())
}

/// The multiplexer inputs that a register or an operand with this many sources needs.
pub(crate) fn mux_inputs_for(sources: usize) -> usize {
    if sources > 1 { sources } else { 0 }
}

/// The numbers of parts from which the costs are computed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Counts {
    pub(crate) registers: usize,
    /// The registers that are self-adjacent.
    pub(crate) self_adjacent: usize,
    /// The inputs of all multiplexers. The input by which a register holds its value is counted as
    /// part of the register, and not here.
    pub(crate) mux_inputs: usize,
    /// The operands of the functional units, and the output ports.
    pub(crate) operands_and_outputs: usize,
}

impl Counts {
    /// Counts the parts of a finished data path.
    pub(crate) fn new(path: &DataPath) -> Self {
        Self {
            registers: path.registers.len(),
            self_adjacent: path.register_ids().filter(|&id| path.is_self_adjacent(id)).count(),
            mux_inputs: path.sinks().map(|sink| mux_inputs_for(path.feeds(sink).count())).sum(),
            operands_and_outputs: 2 * path.units.len() + path.outputs.len(),
        }
    }

    /// One interconnection ends at each multiplexer input, register, operand and output.
    pub(crate) fn interconnections(self) -> usize {
        self.mux_inputs + self.registers + self.operands_and_outputs
    }

    /// One control signal selects each multiplexer input, and one loads each register, as in
    /// Avra's table 3-2.
    pub(crate) fn control_signals(self) -> usize {
        self.mux_inputs + self.registers
    }

    /// The cost with no test hardware.
    pub(crate) fn cost1(self) -> usize {
        REGISTER_COST * self.registers + self.wiring_cost()
    }

    /// The cost with a CBILBO for each self-adjacent register, and a BILBO for each other register.
    pub(crate) fn cost2(self) -> usize {
        let bilbos = self.registers - self.self_adjacent;
        BILBO_COST * bilbos + CBILBO_COST * self.self_adjacent + self.wiring_cost()
    }

    fn wiring_cost(self) -> usize {
        self.mux_inputs + self.interconnections() + self.control_signals()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_costs_follow_avras_formulas() {
        let counts =
            Counts { registers: 5, self_adjacent: 1, mux_inputs: 9, operands_and_outputs: 7 };
        let wiring = 9 + 21 + 14;
        assert_eq!(counts.cost1(), 14 * 5 + wiring);
        assert_eq!(counts.cost2(), 20 * 4 + 35 + wiring);
    }
}
