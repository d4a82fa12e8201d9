//! Chooses which register of a data path follows which in an orthogonal scan path, and lists the
//! columns of flip-flops that result.

use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::data_path::{Bit, DataPath, StoreId, UnitId};
use bistro_ir::{CellId, Connectivity, Design, NetId, Result, Terminal};
use bistro_logic::FlipFlopNets;
use bistro_logic::data_path::{SharedInputs, Splicer, Web};
use cranelift_entity::EntitySet;

/// The type of equation, in Avra's table 5-1, of a register that loads the OR of the register
/// before it and another word. Each of its bits is an ordinary case 2 of scan dependence.
const TYPE_OR: u8 = 7;
/// The type of equation of a register that shares no logic with the scan path.
const TYPE_UNSHARED: u8 = 8;

/// The orthogonal scan paths of a design.
pub(in crate::circular) struct OrthogonalPaths {
    pub(super) data_path: DataPath,
    /// For each register whose multiplexer is part of a scan path, the inputs that the path uses.
    pub(super) shared_inputs: BTreeMap<StoreId, SharedInputs>,
    /// The columns: flip-flops that must follow each other, by their indices among the scanned
    /// cells. A column has the same bit of each register of one path. A flip-flop that is in no
    /// register is a column by itself.
    pub(in crate::circular) columns: Vec<Vec<usize>>,
    /// The number of registers of each type of equation.
    pub(in crate::circular) equation_types: [usize; 8],
}

/// The operand that must be 0 while a scan path shifts through an adder.
#[derive(Clone, Copy)]
pub(super) struct MaskedOperand {
    pub(super) unit: UnitId,
    pub(super) side: usize,
}

impl MaskedOperand {
    /// The operand to mask for a register with these shared inputs. There is none if the register
    /// has a direct input to shift through.
    pub(super) fn of(shared: &SharedInputs) -> Option<Self> {
        let (_, unit, side) = shared.sum?;
        shared.direct.is_none().then_some(Self { unit, side })
    }

    /// Whether the low `width` bits of the operand can be made 0. A bit that has no net is
    /// constant, and must be 0 already.
    fn can_be_zero(self, data_path: &DataPath, width: usize) -> bool {
        let operand = &data_path[self.unit].operands[self.side];
        let mut bits = operand.nets.iter().enumerate().take(width);
        bits.all(|(bit, net)| net.is_some() || operand.inputs[0][bit] == Bit::Constant(false))
    }
}

impl OrthogonalPaths {
    /// Chooses the paths through a design whose scanned flip-flops are `cells`.
    ///
    /// # Errors
    /// If the design has no data path, or if an earlier stage has changed it.
    pub(in crate::circular) fn new(design: &Design, cells: &[CellId]) -> Result<Self> {
        // The splicer is not used, but making one checks that the data path is there and intact.
        Splicer::new(design)?;
        let mut paths = Self {
            data_path: design.data_path.clone().expect("the splicer has found a data path"),
            shared_inputs: BTreeMap::new(),
            columns: Vec::new(),
            equation_types: [0; 8],
        };

        let index_of: BTreeMap<CellId, usize> = cells.iter().copied().zip(0..).collect();
        let is_scanned = |&register: &StoreId| {
            paths.data_path[register].cells.iter().all(|cell| index_of.contains_key(cell))
        };
        let scanned: BTreeSet<StoreId> =
            paths.data_path.register_ids().filter(is_scanned).collect();

        let web = Web::of(&paths.data_path, &design.netlist);
        let successors = paths.choose_successors(&web, &scanned);
        paths.add_register_columns(&scanned, &successors, &index_of);

        let in_registers: BTreeSet<usize> = paths.columns.iter().flatten().copied().collect();
        let others = (0..cells.len()).filter(|index| !in_registers.contains(index));
        paths.columns.extend(others.map(|index| vec![index]));
        Ok(paths)
    }

    /// Returns the register that follows each register in its path, where one does. This also fills
    /// in the shared inputs and the types of equation.
    fn choose_successors(
        &mut self,
        web: &Web,
        scanned: &BTreeSet<StoreId>,
    ) -> BTreeMap<StoreId, StoreId> {
        let width = |register: StoreId| self.data_path[register].nets.len();
        let equations = web.equations(|before, after| {
            width(before) == width(after) && scanned.contains(&before) && scanned.contains(&after)
        });

        let mut successors = BTreeMap::new();
        for (register, equation) in self.data_path.register_ids().zip(equations) {
            let mut equation_type = TYPE_UNSHARED;
            if let Some(before) = equation.before
                && (equation.number == TYPE_OR || self.try_to_share(web, before, register))
            {
                successors.insert(before, register);
                equation_type = equation.number;
            }
            self.equation_types[usize::from(equation_type) - 1] += 1;
        }
        successors
    }

    /// Makes the multiplexer of `after` part of the scan path from `before`, if that is possible.
    ///
    /// With no direct input, the path must shift through an adder. That takes an adder whose other
    /// operand can be made 0, and which no other path shifts through.
    fn try_to_share(&mut self, web: &Web, before: StoreId, after: StoreId) -> bool {
        let shared = web.shared_inputs(before, after);
        let width = self.data_path[after].nets.len();
        let can_shift = shared.direct.is_some()
            || MaskedOperand::of(&shared).is_some_and(|operand| {
                operand.can_be_zero(&self.data_path, width) && !self.shifts_through(operand.unit)
            });
        if can_shift {
            self.shared_inputs.insert(after, shared);
        }
        can_shift
    }

    /// Whether some path shifts through a unit.
    fn shifts_through(&self, unit: UnitId) -> bool {
        let mut masked = self.shared_inputs.values().filter_map(MaskedOperand::of);
        masked.any(|operand| operand.unit == unit)
    }

    /// Adds a column for each bit of each path. The high bits come first, because the lower bits of
    /// a sum or a product do not depend on them, so that each column may well precede the next.
    fn add_register_columns(
        &mut self,
        scanned: &BTreeSet<StoreId>,
        successors: &BTreeMap<StoreId, StoreId>,
        index_of: &BTreeMap<CellId, usize>,
    ) {
        let data_path = &self.data_path;
        let followers: BTreeSet<StoreId> = successors.values().copied().collect();
        for &head in scanned.difference(&followers) {
            let registers =
                std::iter::successors(Some(head), |register| successors.get(register).copied());
            for bit in (0..data_path[head].nets.len()).rev() {
                let cells = registers.clone().map(|register| data_path[register].cells[bit]);
                self.columns.push(cells.map(|cell| index_of[&cell]).collect());
            }
        }
    }

    /// Marks the gates that the finished scan paths run through as not to be touched, because a
    /// control point there would corrupt the shifting.
    pub(in crate::circular) fn protect(&self, design: &mut Design) {
        let data_path = &self.data_path;
        let connectivity = Connectivity::new(design);

        // The walk back from the registers ends at flip-flops, at control lines, and at the results
        // of the units that no path shifts through.
        let mut is_done = EntitySet::<NetId>::new();
        is_done.extend(data_path.lines.iter().filter_map(|line| line.net));
        for unit in data_path.unit_ids().filter(|&unit| !self.shifts_through(unit)) {
            is_done.extend(data_path[unit].nets.iter().flatten().copied());
        }

        let mut pending = Vec::new();
        for &cell in self.shared_inputs.keys().flat_map(|&register| &data_path[register].cells) {
            if let Some(FlipFlopNets { data: (_, net, _), .. }) = FlipFlopNets::of(design, cell) {
                pending.push(net);
            }
        }
        while let Some(net) = pending.pop() {
            if let [Terminal::Pin(cell, _)] = *connectivity.drivers(net)
                && is_done.insert(net)
                && !design.netlist[cell].is_flip_flop(&design.library)
            {
                design.netlist[cell].dont_touch = true;
                pending.extend(design.netlist[cell].inputs(&design.library));
            }
        }
    }
}
