//! Plans the moves that test a data path through its ports. A move is one clock cycle.
//!
//! The design has no scan, so every value must travel from the input ports, and every result to the
//! output ports. The [`Router`] finds those routes. A test for which it finds none is skipped.
//!
//! Each functional unit gets the patterns that ATPG generates for its operations. Each input of
//! each multiplexer carries a few random words and their inverses. A result is loaded into a
//! register and brought to the outputs from there.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use bistro_ir::data_path::{DataPath, Operation, Sink, Source, StoreId, UnitId};
use bistro_ir::{Bits, Error, Netlist, Result};
use bistro_logic::Random;
use bistro_logic::data_path::{Move, Router, words};
use bistro_logic::fsm::Module;
use bistro_sim::Patterns;

use crate::options::Options;
use crate::scan;

/// The number of random words for an input of a multiplexer. Each is followed by its inverse.
const WORDS_PER_INPUT: usize = 3;
/// The number of random words for an input of a unit whose two operands cannot be set
/// independently. It is larger, because such a unit gets no generated patterns.
const WORDS_WITHOUT_PATTERNS: usize = 8;
/// The most pairs of operand inputs among which a unit's generated patterns are shared.
const MOST_INPUT_PAIRS: usize = 64;
/// The longest test, in clock cycles. A data path that needs more is refused.
const MOST_MOVES: usize = 200_000;
/// The router takes a name with each value, for a move's description such as `R1 := add0(R2, R3)`.
/// This test never prints the descriptions, so its values need no names.
const UNNAMED: &str = "";

/// One operation of a functional unit on two chosen values.
#[derive(Clone, Copy)]
struct UnitTest {
    /// The index of the operation in the unit's list of operations.
    operation: usize,
    /// For each operand, the input of its multiplexer that carries the value.
    inputs: [usize; 2],
    /// The value of each operand.
    values: [u128; 2],
}

/// A register, and the input of its multiplexer through which it is to load.
#[derive(Clone, Copy)]
struct RegisterInput {
    register: StoreId,
    input: usize,
}

/// The inputs of an operand's multiplexer that the ports can set to any value. Each is given by its
/// index and by the source that drives it.
type ControlledInputs = Vec<(usize, Source)>;

/// The moves that test every functional unit, and then every register.
pub(super) fn plan(
    path: &DataPath,
    netlist: &Netlist,
    options: &Options,
    random: &mut Random,
) -> Result<Vec<Move>> {
    let router = &Router::new(path, netlist);
    let mut planner =
        Planner { path, router, options, random, patterns: BTreeMap::new(), moves: Vec::new() };

    for unit in path.unit_ids() {
        planner.test_unit(unit)?;
        check_length(&planner.moves)?;
    }
    for register in path.register_ids() {
        for (input, wiring) in path.feeds(Sink::Register(register)) {
            planner.test_register_input(RegisterInput { register, input }, &wiring.sources());
            check_length(&planner.moves)?;
        }
    }

    // One more cycle shows the last result at the outputs.
    planner.moves.push(Move::default());
    Ok(planner.moves)
}

fn check_length(moves: &[Move]) -> Result<()> {
    if moves.len() <= MOST_MOVES {
        return Ok(());
    }
    let cause =
        format!("a test of more than {MOST_MOVES} cycles at the ports is beyond Bistro's limit");
    Err(Error::limit(cause).remedy("use a self-test"))
}

/// Collects the moves of the test.
struct Planner<'a> {
    path: &'a DataPath,
    router: &'a Router<'a>,
    options: &'a Options,
    random: &'a mut Random,
    /// The operand values that ATPG has generated, for each operation and width.
    patterns: BTreeMap<(Operation, usize), Vec<[u128; 2]>>,
    moves: Vec<Move>,
}

impl Planner<'_> {
    /// Adds the moves that test a unit and the multiplexers of its operands.
    fn test_unit(&mut self, unit: UnitId) -> Result<()> {
        // Side 0 is the left operand, and side 1 is the right.
        let controlled: [ControlledInputs; 2] =
            [0, 1].map(|side| self.router.controlled_inputs(Sink::Operand(unit, side)).collect());
        let pairs = self.independent_pairs(unit, &controlled);
        let destinations = self.destinations(unit);

        let mut tests = self.generated_tests(unit, &pairs)?;
        let word_count = if pairs.is_empty() { WORDS_WITHOUT_PATTERNS } else { WORDS_PER_INPUT };
        for side in 0..2 {
            tests.extend(self.multiplexer_tests(unit, side, &controlled[1 - side], word_count));
        }

        // The results are shared equally among the destination registers, which also tests the
        // input of each register's multiplexer. The tests are repeated if there are too few to give
        // each destination as many words as any other input gets, inverses included.
        let turns = tests.len().max(2 * WORDS_PER_INPUT * destinations.len());
        for (turn, test) in tests.iter().cycle().take(turns).enumerate() {
            let values = test.values.map(|value| (value, UNNAMED));
            let Some(mut moves) = self.router.operate(unit, test.operation, test.inputs, values)
            else {
                continue;
            };
            if let Some(&destination) = destinations.get(turn * destinations.len() / turns) {
                self.load_and_observe(&mut moves, destination);
            }
            self.moves.extend(moves);
        }
        Ok(())
    }

    /// The pairs of multiplexer inputs through which a unit's operands can take any two values.
    fn independent_pairs(
        &self,
        unit: UnitId,
        [left_inputs, right_inputs]: &[ControlledInputs; 2],
    ) -> Vec<[usize; 2]> {
        let pairs = left_inputs.iter().flat_map(|&(left, left_source)| {
            right_inputs
                .iter()
                .filter(move |&&(_, right_source)| right_source != left_source)
                .map(move |&(right, _)| [left, right])
        });
        // Routing one sample, operation 0 on two zeros, shows whether both can be set at once.
        pairs
            .filter(|&inputs| self.router.operate(unit, 0, inputs, [(0, UNNAMED); 2]).is_some())
            .take(MOST_INPUT_PAIRS)
            .collect()
    }

    /// The registers that can load a unit's result and then bring it to the outputs.
    fn destinations(&self, unit: UnitId) -> Vec<RegisterInput> {
        let mut destinations = Vec::new();
        for link in &self.router.web().links {
            if link.from == Source::Unit(unit)
                && let Sink::Register(register) = link.to
                && self.router.unload(register).is_some()
            {
                destinations.push(RegisterInput { register, input: link.input });
            }
        }
        destinations
    }

    /// The generated patterns of each operation of a unit. The `pairs` of inputs take turns to
    /// carry them.
    fn generated_tests(&mut self, unit: UnitId, pairs: &[[usize; 2]]) -> Result<Vec<UnitTest>> {
        let mut tests = Vec::new();
        if pairs.is_empty() {
            return Ok(tests);
        }
        let unit = &self.path[unit];
        let width = unit.operands[0].width();
        for (index, &operation) in unit.operations.iter().enumerate() {
            let patterns = match self.patterns.entry((operation, width)) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => {
                    entry.insert(operation_patterns(operation, width, self.options)?)
                }
            };
            for (&values, &inputs) in patterns.iter().zip(pairs.iter().cycle()) {
                tests.push(UnitTest { operation: index, inputs, values });
            }
        }
        Ok(tests)
    }

    /// Tests that pass random words through each input of the multiplexer of operand `side`.
    /// `other_side` lists the inputs of the other operand that can be given any value.
    fn multiplexer_tests(
        &mut self,
        unit: UnitId,
        side: usize,
        other_side: &ControlledInputs,
        word_count: usize,
    ) -> Vec<UnitTest> {
        let unit = &self.path[unit];
        let random = &mut *self.random;
        let mut tests = Vec::new();
        for (input, wiring) in unit.operands[side].inputs.iter().enumerate() {
            // The other operand should come from another source, since one source cannot hold two
            // different values. `partners` are the inputs of the other side that qualify.
            let source = wiring.plain();
            let partners: Vec<usize> = other_side
                .iter()
                .filter(|&&(_, other_source)| Some(other_source) != source)
                .map(|&(other_input, _)| other_input)
                .collect();

            for value in words_with_inverses(word_count, random) {
                let other_input = if partners.is_empty() {
                    random.below(unit.operands[1 - side].inputs.len())
                } else {
                    partners[random.below(partners.len())]
                };
                let operation = random.below(unit.operations.len());
                let other_value = if unit.operations[operation].compares() {
                    // A comparison reveals a bit only if all the higher bits are equal. So the
                    // operands differ in one bit at most. The shift right makes a draw of 0 flip no
                    // bit, and a draw of k flip bit k - 1.
                    value ^ ((1 << random.below(unit.operands[0].width())) >> 1)
                } else {
                    random_word(random)
                };

                // Put the input under test on its own side.
                let mut inputs = [input, other_input];
                let mut values = [value, other_value];
                inputs.swap(0, side);
                values.swap(0, side);
                tests.push(UnitTest { operation, inputs, values });
            }
        }
        tests
    }

    /// Adds the moves that pass words through one input of a register's multiplexer. `sources` are
    /// what that input is wired to, and are empty for a constant.
    fn test_register_input(&mut self, target: RegisterInput, sources: &[Source]) {
        let word_count = if sources.is_empty() { 1 } else { WORDS_PER_INPUT };
        let values = words_with_inverses(word_count, self.random);
        if let [Source::Unit(_), ..] = sources {
            // The unit's own tests have passed words through this input.
            return;
        }
        for value in values {
            // Only a register must be loaded with the value first. An input port gets a random word
            // anyway, because `Recorder::play_move` drives at random every data input that a move
            // leaves open.
            let mut moves = match *sources {
                [Source::Register(from), ..] => {
                    self.router.load(from, (value, UNNAMED), &[]).unwrap_or_default()
                }
                _ => Vec::new(),
            };
            moves.push(Move::default());
            self.load_and_observe(&mut moves, target);
            self.moves.extend(moves);
        }
    }

    /// Makes the last of `moves` load a register, and appends the moves that bring the value to the
    /// outputs. A register that can hold its value first does so for a cycle, which tests the hold.
    fn load_and_observe(&self, moves: &mut Vec<Move>, target: RegisterInput) {
        self.router.capture(moves, target.register, target.input);
        if self.router.web().holds[target.register.as_u32() as usize] {
            moves.push(Move::default());
        }
        moves.extend(self.router.unload(target.register).unwrap_or_default());
    }
}

fn random_word(random: &mut Random) -> u128 {
    let high = u128::from(random.word());
    let low = u128::from(random.word());
    high << 64 | low
}

/// `count` random words, each followed by its inverse so that every bit takes both values.
fn words_with_inverses(count: usize, random: &mut Random) -> Vec<u128> {
    (0..count).map(|_| random_word(random)).flat_map(|word| [word, !word]).collect()
}

/// Runs ATPG on a stand-alone unit that does only `operation`. Returns the two operands of each
/// pattern.
fn operation_patterns(
    operation: Operation,
    width: usize,
    options: &Options,
) -> Result<Vec<[u128; 2]>> {
    let mut module = Module::new("unit");
    let left = module.inputs((0..width).map(|bit| format!("a{bit}")));
    let right = module.inputs((0..width).map(|bit| format!("b{bit}")));
    let result = words::unit(&mut module.formula, &[operation], &[], [&left, &right]);
    module.outputs((0..width).map(|bit| format!("y{bit}")), &result);
    let vectors = scan::generate(&mut module.finish(), options)?.vectors;

    // A pattern has one bit for each input of the module: the left operand, and then the right.
    let operand = |pattern, first_source: usize| {
        let sources = first_source..first_source + width;
        sources.map(|source| vectors.get(pattern, source)).collect::<Bits>().to_number()
    };
    let operands = |pattern| [operand(pattern, 0), operand(pattern, width)];
    Ok((0..vectors.count()).map(operands).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_patterns_of_an_adder_give_every_operand_bit_both_values() {
        let patterns = operation_patterns(Operation::Add, 4, &Options::default()).unwrap();
        for side in 0..2 {
            let operands = || patterns.iter().map(|pattern| pattern[side]);
            assert_eq!(operands().fold(0, |ones, operand| ones | operand), 0b1111);
            assert_eq!(operands().fold(!0, |ones, operand| ones & operand), 0);
        }
    }
}
