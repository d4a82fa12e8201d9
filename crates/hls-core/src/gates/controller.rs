//! The gates of a functional controller.
//!
//! A controller of ordinary size has its states encoded and its logic minimised. That would take
//! too long for a large one, which gets a flip-flop for each state instead.

use bistro_ir::Role;
use bistro_ir::data_path::LineId;
use bistro_logic::data_path::{Web, machine};
use bistro_logic::formula::{Formula, Value};
use bistro_logic::fsm::{Encoding, Fsm};
use cranelift_entity::EntityRef;

use super::writer::GateWriter;
use crate::cost::scan_equations;

/// The most entries in the state table of a controller that is encoded and minimised.
const LARGEST_ENCODED_TABLE: usize = 12_000;
/// About how many columns of a state table the codes of the present and the next state take.
const STATE_COLUMNS: usize = 8;

/// How to build the controllers.
#[derive(Clone, Copy)]
pub(crate) struct ControllerStyle {
    pub(crate) encoding: Encoding,
    /// The seed of the search for state codes.
    pub(crate) seed: u64,
    /// Whether the design is meant for an orthogonal scan path. The multiplexer inputs that such a
    /// path shares must then exclude the other inputs, even under state codes that are not used.
    pub(crate) is_orthogonal: bool,
}

impl GateWriter<'_> {
    /// Builds the logic and the state register of one controller, and drives its control lines.
    pub(super) fn build_controller(&mut self, index: usize, style: ControllerStyle) {
        let controller = self.path.controllers[index].clone();
        let fsm = machine(&self.path, &controller);
        let columns = fsm.outputs.len() + fsm.inputs.len() + STATE_COLUMNS;
        let is_small = fsm.transitions.len() * columns <= LARGEST_ENCODED_TABLE;
        let encoded = is_small.then(|| fsm.implement(style.encoding, style.seed).steadied(&fsm));
        let state_bits = encoded.as_ref().map_or(fsm.states.len(), |logic| logic.states.width());
        let state_nets = self.add_bus(&controller.name, state_bits);

        let mut formula = Formula::new(Role::User);
        let state: Vec<_> = state_nets.iter().map(|&net| formula.net(net)).collect();
        let statuses = self.values(&mut formula, &controller.statuses);
        let reset = formula.net(self.netlist()[self.path.reset].nets[0]);
        let (next_state, mut outputs) = match &encoded {
            Some(logic) => logic.write(&mut formula, reset, &statuses, &state),
            None => one_hot_logic(&mut formula, &fsm, reset, &statuses, &state),
        };
        if style.is_orthogonal {
            self.make_shared_inputs_exclusive(&mut formula, &controller.lines, &mut outputs);
        }

        let name = self.names.fresh(&format!("{}_d", controller.name));
        let data_nets = self.add_bus(&name, state_bits);
        let line_nets: Vec<_> =
            controller.lines.iter().filter_map(|&line| self.path[line].net).collect();
        let next_state = data_nets.iter().copied().zip(next_state);
        self.drive(
            &formula,
            &controller.name,
            next_state.chain(line_nets.into_iter().zip(outputs)),
        );
        self.path.controllers[index].cells = self.add_flip_flops(&data_nets, &state_nets);
    }

    /// Forces low the select line of each input that an orthogonal scan path shares, whenever a
    /// line selects one of the multiplexer's other inputs.
    ///
    /// A self-test puts random codes into the state register, and minimised logic may raise several
    /// lines of one multiplexer under a code that is not used. `outputs` has a value for each line.
    fn make_shared_inputs_exclusive(
        &self,
        formula: &mut Formula,
        lines: &[LineId],
        outputs: &mut [Value],
    ) {
        let path = &self.path;
        let interconnect = Web::of(path, self.netlist());
        for (register, equation) in path.register_ids().zip(scan_equations(path, &interconnect)) {
            let shared = equation
                .before
                .map(|before| interconnect.shared_inputs(before, register))
                .unwrap_or_default();

            let mut shared_selects = Vec::new();
            let mut other_selects = Vec::new();
            // Input 0 has no select line.
            for (input, line) in (1..).zip(&path[register].input.selects) {
                let Ok(column) = lines.binary_search(line) else { continue };
                if shared.contains(input) {
                    shared_selects.push(column);
                } else {
                    other_selects.push(outputs[column]);
                }
            }

            let selects_other = formula.or(&other_selects);
            for column in shared_selects {
                outputs[column] = formula.and(&[outputs[column], !selects_other]);
            }
        }
    }
}

/// Returns the next state and the outputs of a machine that has one flip-flop for each state.
///
/// Each is the OR of the rows of the state table that set it, with no minimisation.
fn one_hot_logic(
    formula: &mut Formula,
    fsm: &Fsm,
    reset: Value,
    inputs: &[Value],
    state: &[Value],
) -> (Vec<Value>, Vec<Value>) {
    let mut next_terms = vec![Vec::new(); state.len()];
    let mut output_terms = vec![Vec::new(); fsm.outputs.len()];
    for (from, rows) in fsm.rows_by_state().iter() {
        let in_state = state[from.index()];
        for row in rows {
            let tested = row.when.iter().zip(inputs);
            let literals = tested.filter_map(|(&level, &input)| Some(input ^ !level?));
            let is_taken = formula.and(&literals.chain([in_state]).collect::<Vec<_>>());
            if let Some(to) = row.to {
                next_terms[to.index()].push(is_taken);
            }

            for (line, terms) in output_terms.iter_mut().enumerate() {
                if row.outputs[line] == Some(true) {
                    // If no row of the state needs the line low, the inputs need not be tested.
                    let is_never_low = rows.iter().all(|row| row.outputs[line] != Some(false));
                    terms.push(if is_never_low { in_state } else { is_taken });
                }
            }
        }
    }

    let mut next_state = Vec::new();
    for (index, terms) in next_terms.iter().enumerate() {
        let is_entered = formula.or(terms);
        let after_reset = Value::FALSE ^ (index == 0);
        next_state.push(formula.mux(reset, is_entered, after_reset));
    }
    let outputs = output_terms.iter().map(|terms| formula.or(terms)).collect();
    (next_state, outputs)
}
