//! Makes random state machines of a given size, as KISS2 text.
//!
//! Mukherjee's thesis gives the sizes of most of its example machines but not their tables, so the
//! benchmarks use random machines of the same sizes.

use bistro_logic::Random;

/// The output symbols that are drawn for a machine whose outputs are unspecified one time in three.
pub(super) const DENSE_OUTPUTS: &str = "01-";

/// The output symbols that are drawn for a machine whose outputs are mostly unspecified.
pub(super) const SPARSE_OUTPUTS: &str = "01-----";

/// The size of a state machine.
#[derive(Clone, Copy)]
pub(super) struct MachineSize {
    pub(super) states: usize,
    pub(super) inputs: usize,
    pub(super) outputs: usize,
}

/// Returns a test controller: a machine with no inputs, which goes round its phases in order.
pub(super) fn test_controller(
    phases: usize,
    outputs: usize,
    alphabet: &str,
    random: &mut Random,
) -> String {
    let mut text = format!(".i 0\n.o {outputs}\n");
    for phase in 0..phases {
        let next = (phase + 1) % phases;
        let levels = random_symbols(outputs, alphabet, random);
        text += &format!("s{phase} s{next} {levels}\n");
    }
    text
}

/// Returns a Moore machine that goes round its states in order. About half of the states test one
/// input, and jump to a random state if that input is 0.
pub(super) fn moore_machine(size: MachineSize, random: &mut Random) -> String {
    let MachineSize { states, inputs, outputs } = size;
    let mut text = format!(".i {inputs}\n.o {outputs}\n");
    for state in 0..states {
        let levels = random_symbols(outputs, DENSE_OUTPUTS, random);
        let tested_input = random.below(inputs);
        let branches = random.below(2) == 1;
        let jump_target = random.below(states);

        let next = (state + 1) % states;
        let when_input_is = |level| -> String {
            (0..inputs).map(|input| if input == tested_input { level } else { '-' }).collect()
        };
        if branches {
            text += &format!("{} s{state} s{next} {levels}\n", when_input_is('1'));
            text += &format!("{} s{state} s{jump_target} {levels}\n", when_input_is('0'));
        } else {
            text += &format!("{} s{state} s{next} {levels}\n", when_input_is('-'));
        }
    }
    text
}

fn random_symbols(count: usize, alphabet: &str, random: &mut Random) -> String {
    (0..count).map(|_| char::from(alphabet.as_bytes()[random.below(alphabet.len())])).collect()
}
