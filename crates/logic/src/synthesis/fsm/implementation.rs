//! The result of synthesising a machine: its codes and its logic, and how to make gates of them.

use bistro_ir::{Bits, Design};
use cranelift_entity::EntityRef;
use serde::Serialize;

use super::module::Module;
use super::table::{Fsm, StateId};
use crate::synthesis::cover::Cover;
use crate::synthesis::encode::Codes;
use crate::synthesis::factor::Factored;
use crate::synthesis::formula::{Formula, Value};

/// How to choose the codes of the states.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Encoding {
    /// The fewest bits, with codes chosen for the fewest product terms
    #[default]
    TwoLevel,
    /// The fewest bits, with codes chosen for the fewest literals
    MultiLevel,
    /// The fewest bits, counting in the order of the states
    Binary,
    /// One flip-flop for each state
    OneHot,
}

impl Encoding {
    /// The cost of a cover under this encoding's aim, and then a cost that breaks ties. Lower is
    /// better.
    ///
    /// [`Encoding::MultiLevel`] counts the literals after factoring, and then the product terms.
    /// The other encodings count the product terms, and then the literals of those terms.
    pub fn rate(self, cover: &Cover) -> [usize; 2] {
        let terms = cover.cubes.len();
        if self == Self::MultiLevel {
            [Factored::new(cover).literals(), terms]
        } else {
            let literals = |cube| cover.space.levels(cube).flatten().count();
            [terms, cover.cubes.iter().map(literals).sum()]
        }
    }

    /// Whether the codes are found by a search, and not fixed by the order of the states.
    pub fn is_searched(self) -> bool {
        matches!(self, Self::TwoLevel | Self::MultiLevel)
    }
}

/// A machine's codes and its combinational logic.
///
/// The inputs of the logic are the mode's bits, the machine's inputs and the present state's bits.
/// Its outputs are the next state's bits and the machine's outputs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Implementation {
    /// The number of rows after symbolic minimisation, which does not depend on the codes.
    pub implicants: usize,
    /// The code of each mode. The first is all zeros.
    pub modes: Codes,
    /// The code of each state.
    pub states: Codes,
    /// The logic in two levels.
    pub cover: Cover,
    /// The logic in several levels, which is what gets built.
    pub factored: Factored,
    /// The state that each mode starts from.
    pub(super) starts: Vec<StateId>,
}

impl Implementation {
    /// The number of product terms and the number of literals after factoring. The one that
    /// `encoding` aims at comes first, so that results can be compared directly.
    pub fn cost(&self, encoding: Encoding) -> [usize; 2] {
        let terms = self.cover.cubes.len();
        let literals = self.factored.literals();
        if encoding == Encoding::MultiLevel { [literals, terms] } else { [terms, literals] }
    }

    /// The names of the inputs that select a mode.
    pub fn mode_inputs(&self) -> impl Iterator<Item = String> {
        (0..self.modes.width()).map(|bit| format!("mode{bit}"))
    }

    /// Writes the logic into a formula, and returns the next state's bits and the outputs.
    ///
    /// `inputs` are the mode's bits and then the machine's inputs. While `reset` is 1, the next
    /// state is the one that the selected mode starts from.
    pub fn write(
        &self,
        formula: &mut Formula,
        reset: Value,
        inputs: &[Value],
        state: &[Value],
    ) -> (Vec<Value>, Vec<Value>) {
        let mut next = self.factored.write(formula, &[inputs, state].concat());
        let outputs = next.split_off(state.len());

        let in_mode: Vec<Value> =
            self.modes.iter().map(|code| decode(formula, inputs, code)).collect();
        for (bit, next) in next.iter_mut().enumerate() {
            let start = self.start_bit(formula, &in_mode, bit);
            *next = formula.mux(reset, *next, start);
        }
        (next, outputs)
    }

    /// One bit of the state that the selected mode starts from. `in_mode` has a value for each
    /// mode, which is 1 while that mode is selected.
    fn start_bit(&self, formula: &mut Formula, in_mode: &[Value], bit: usize) -> Value {
        let starting_at_one: Vec<Value> = in_mode
            .iter()
            .zip(&self.starts)
            .filter(|(_, start)| self.states[start.index()][bit])
            .map(|(&in_mode, _)| in_mode)
            .collect();
        if starting_at_one.len() == in_mode.len() {
            Value::TRUE
        } else {
            formula.or(&starting_at_one)
        }
    }

    /// Adds the machine to a module, with a state register of this name, and returns its outputs.
    /// `reset` and `inputs` are as for [`Implementation::write`]. The register powers up in the
    /// state that the first mode starts from.
    pub fn add_to(
        &self,
        module: &mut Module,
        register: &str,
        reset: Value,
        inputs: &[Value],
    ) -> Vec<Value> {
        let initial = &self.states[self.starts[0].index()];
        module
            .register(register, initial, |formula, state| self.write(formula, reset, inputs, state))
    }

    /// The machine as a design of its own, with a synchronous input `reset`.
    pub fn to_design(&self, fsm: &Fsm) -> Design {
        let mut module = Module::new(&fsm.name);
        let inputs = module.inputs(&fsm.inputs);
        let mode = module.inputs(self.mode_inputs());
        let reset = module.inputs(["reset"])[0];

        let outputs = self.add_to(&mut module, "state", reset, &[mode, inputs].concat());
        module.outputs(&fsm.outputs, &outputs);
        module.finish()
    }
}

/// The value that is 1 while the first of `bits` hold `code`.
fn decode(formula: &mut Formula, bits: &[Value], code: &Bits) -> Value {
    let matches: Vec<Value> =
        bits.iter().zip(code.iter()).map(|(&bit, &high)| bit ^ !high).collect();
    formula.and(&matches)
}
