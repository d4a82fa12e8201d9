//! Rewrites the multiplexer in front of a register so that it also serves as the scan path and as
//! the XOR of the MISR mode.
//!
//! While the chains shift, only the input that comes from the register before passes. In MISR mode
//! that input always passes, and the register stores its XOR with whichever other input is
//! selected. So the test logic is mostly one gate on each select line, and an XOR in the place of
//! the multiplexer's OR.
//!
//! A controller in an unused state may select two inputs at once, and normal mode must be unchanged
//! even then. So unless it is proved that this cannot happen, the OR stays, and two more gates make
//! it exclusive in MISR mode.

use std::collections::BTreeMap;

use bistro_ir::data_path::{DataPath, Sink, StoreId};
use bistro_ir::{CellId, Connectivity, Design, Role, Terminal};
use bistro_logic::data_path::{SharedInputs, words};
use bistro_logic::formula::{Formula, Value};
use bistro_logic::sat::Answer;

use super::paths::{MaskedOperand, OrthogonalPaths};
use crate::circular::front_end::Controls;
use crate::circular::logic::Logic;
use crate::circular::residues::Residues;

/// The conflicts that SAT may spend on whether two select lines exclude each other. Giving up costs
/// only the two more gates for each bit.
const CONFLICTS: u64 = 10_000;

/// The logic that the orthogonal scan paths share with the data path, as values of a formula.
#[derive(Default)]
pub(in crate::circular) struct SharedLogic {
    /// What each flip-flop of a register with shared inputs stores, in all four modes.
    pub(in crate::circular) next_states: BTreeMap<CellId, Value>,
    /// The wire gates that drive the masked operands of adders, each with its new input.
    pub(in crate::circular) operand_wires: Vec<(CellId, Value)>,
}

impl OrthogonalPaths {
    /// Writes the multiplexers that the paths run through, and those of the masked operands.
    pub(in crate::circular) fn write(
        &self,
        design: &Design,
        logic: &Logic,
        formula: &mut Formula,
        controls: Controls,
    ) -> SharedLogic {
        let mut writer = Writer {
            design,
            data_path: &self.data_path,
            connectivity: Connectivity::new(design),
            formula,
            controls,
            written: SharedLogic::default(),
        };
        for (&register, shared) in &self.shared_inputs {
            let is_exclusive = self.is_exclusive(logic, register, shared);
            writer.write_register(register, shared, is_exclusive);
            if let Some(operand) = MaskedOperand::of(shared) {
                writer.write_masked_operand(operand);
            }
        }
        writer.formula.enter(Role::Scan);
        writer.written
    }

    /// Whether it is proved that a shared input of a register's multiplexer, and an input that is
    /// not shared, are never selected at once.
    fn is_exclusive(&self, logic: &Logic, register: StoreId, shared: &SharedInputs) -> bool {
        let mut clauses = Residues::new();
        let mut shared_selects = Vec::new();
        let mut other_selects = Vec::new();
        // Input 0 has no line, and passes only while no other is selected, so it needs no proof.
        for (input, &line) in (1..).zip(&self.data_path[register].input.selects) {
            let Some(net) = self.data_path[line].net else { continue };
            let select = clauses.whole(logic, net.into());
            if shared.contains(input) {
                shared_selects.push(select);
            } else {
                other_selects.push(select);
            }
        }

        let mut exclude = |a, b| clauses.solver.solve(&[a, b], CONFLICTS) == Answer::Unsatisfiable;
        shared_selects.iter().all(|&a| other_selects.iter().all(|&b| exclude(a, b)))
    }
}

/// An AND-OR multiplexer of the data path, as values of a formula.
struct Multiplexer {
    /// The select of each input, including the first.
    selects: Vec<Value>,
    /// The bits of each input.
    inputs: Vec<Vec<Value>>,
}

/// Writes the shared logic. What replaces gates of the user's gets the user's role, so that its
/// faults count. The gates that only switch modes get the role of scan.
struct Writer<'a> {
    design: &'a Design,
    data_path: &'a DataPath,
    connectivity: Connectivity,
    formula: &'a mut Formula,
    controls: Controls,
    written: SharedLogic,
}

impl Writer<'_> {
    /// Writes the next state of each bit of a register.
    fn write_register(&mut self, register: StoreId, shared: &SharedInputs, is_exclusive: bool) {
        let mut multiplexer = self.multiplexer(Sink::Register(register));
        self.gate_selects(&mut multiplexer.selects, shared);

        for (bit, &cell) in self.data_path[register].cells.iter().enumerate() {
            self.formula.enter(Role::User);
            let from_path = self.passed(&multiplexer, bit, |input| shared.contains(input));
            let from_others = self.passed(&multiplexer, bit, |input| !shared.contains(input));
            let next_state = if is_exclusive {
                self.formula.xor(from_path, from_others)
            } else {
                let either = self.formula.or(&[from_path, from_others]);
                self.formula.enter(Role::Scan);
                let cancels = self.formula.and(&[self.controls.misr, from_path, from_others]);
                self.formula.and(&[either, !cancels])
            };
            self.written.next_states.insert(cell, next_state);
        }
    }

    /// Forces the input that the path shifts through on, and all the others off, while the chains
    /// shift. In MISR mode, that input is forced on and the others are left as they are.
    fn gate_selects(&mut self, selects: &mut [Value], shared: &SharedInputs) {
        let Controls { shift, misr, .. } = self.controls;
        let sum_input = shared.sum.map(|(input, _, _)| input);
        let shift_input = shared.direct.or(sum_input).unwrap_or(0);

        // A selected sum has the register before in it already. Passing that register directly as
        // well would cancel it.
        self.formula.enter(Role::Scan);
        let sum_is_selected = match (shared.direct, sum_input) {
            (Some(_), Some(sum_input)) => selects[sum_input],
            _ => Value::FALSE,
        };
        let forced_by_misr = self.formula.and(&[misr, !sum_is_selected]);

        for (input, select) in selects.iter_mut().enumerate() {
            *select = if input == shift_input {
                self.formula.or(&[*select, shift, forced_by_misr])
            } else {
                self.formula.and(&[*select, !shift])
            };
        }
    }

    /// Writes an operand of an adder again, so that it is 0 while the chains shift.
    fn write_masked_operand(&mut self, MaskedOperand { unit, side }: MaskedOperand) {
        let mut multiplexer = self.multiplexer(Sink::Operand(unit, side));
        self.formula.enter(Role::Scan);
        for select in &mut multiplexer.selects {
            *select = self.formula.and(&[*select, !self.controls.shift]);
        }

        self.formula.enter(Role::User);
        for (bit, net) in self.data_path[unit].operands[side].nets.iter().enumerate() {
            if let Some(net) = *net
                && let [Terminal::Pin(wire, _)] = *self.connectivity.drivers(net)
            {
                let value = self.passed(&multiplexer, bit, |_| true);
                self.written.operand_wires.push((wire, value));
            }
        }
    }

    /// The selects and the inputs of one of the data path's multiplexers.
    fn multiplexer(&mut self, sink: Sink) -> Multiplexer {
        let data_path = self.data_path;
        self.formula.enter(Role::User);
        let mut selects = words::lines(self.formula, data_path, &data_path[sink].selects);
        let first_select = !self.formula.or(&selects);
        selects.insert(0, first_select);

        self.formula.enter(Role::Scan);
        let netlist = &self.design.netlist;
        let inputs = data_path[sink].inputs.iter();
        let inputs = inputs.map(|input| words::values(self.formula, data_path, netlist, input));
        Multiplexer { selects, inputs: inputs.collect() }
    }

    /// One bit of what some of a multiplexer's inputs pass: the OR of each of them under its
    /// select.
    fn passed(
        &mut self,
        multiplexer: &Multiplexer,
        bit: usize,
        is_included: impl Fn(usize) -> bool,
    ) -> Value {
        let Multiplexer { selects, inputs } = multiplexer;
        let terms: Vec<Value> = (0..selects.len())
            .filter(|&input| is_included(input))
            .map(|input| self.formula.and(&[selects[input], inputs[input][bit]]))
            .collect();
        self.formula.or(&terms)
    }
}
