//! Simulates the logic in front of the flip-flops under 512 patterns at once. Simulation settles
//! most questions about scan dependence far faster than SAT could.

use bistro_logic::Random;
use bistro_logic::network::{NodeId, Signal};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::logic::{Logic, Operator};

/// The words of 64 patterns that are simulated together.
const WORDS: usize = 8;

/// A node's values under all the patterns.
pub(super) type Words = [u64; WORDS];

/// The values of every node of the logic.
pub(super) type Values = SecondaryMap<NodeId, Words>;

/// Fills in the values of every node. `leaf_words` gives those of each leaf.
pub(super) fn simulate(
    logic: &Logic,
    values: &mut Values,
    mut leaf_words: impl FnMut(NodeId) -> Words,
) {
    for &node in &logic.order {
        let computed = evaluate(logic, node, |fanin| &values[fanin]);
        values[node] = computed.unwrap_or_else(|| leaf_words(node));
    }
}

/// The values that a flip-flop's fan-out cone would have if the flip-flop held the inverse value in
/// every pattern. `cone` has the nodes of the cone, each after its fan-ins.
pub(super) fn with_state_inverted(
    logic: &Logic,
    cone: &[NodeId],
    values: &Values,
) -> FxHashMap<NodeId, Words> {
    let mut changed = FxHashMap::<NodeId, Words>::default();
    for &node in cone {
        let computed = evaluate(logic, node, |fanin| changed.get(&fanin).unwrap_or(&values[fanin]));
        // The only leaf in the cone is the flip-flop itself.
        changed.insert(node, computed.unwrap_or_else(|| values[node].map(|word| !word)));
    }
    changed
}

/// Random values for one leaf. In four words, 0 and 1 are equally likely. The other four lean to 0
/// or to 1, because even odds would seldom open a path through a wide AND or OR.
pub(super) fn random_words(random: &mut Random) -> Words {
    // A bit of the AND of n random words is 1 with a chance of 1 in 2^n.
    let mut and_of = |count: usize| (0..count).fold(u64::MAX, |all, _| all & random.word());
    [and_of(1), and_of(1), and_of(1), and_of(1), and_of(2), !and_of(2), and_of(4), !and_of(4)]
}

/// Values for one leaf that are mostly `level`. The share of the other level is a quarter in the
/// first word, falls in the next three, and does the same again in the last four.
pub(super) fn words_near(level: bool, random: &mut Random) -> Words {
    /// A distance of rotation that is odd, so that its multiples pair each bit with new partners.
    const STRIDE: u32 = 7;

    let mostly = if level { u64::MAX } else { 0 };
    let quarter = random.word() & random.word();
    std::array::from_fn(|word| {
        // The AND of a word and a rotation of it has fewer ones, and costs no new random word.
        let mut flips = quarter;
        for round in 1..=word as u32 % 4 {
            flips &= flips.rotate_left(STRIDE * round);
        }
        mostly ^ flips.rotate_left(word as u32)
    })
}

/// A node's values, computed from those of its fan-ins. A leaf gives `None`.
fn evaluate<'a>(
    logic: &Logic,
    node: NodeId,
    words_of: impl Fn(NodeId) -> &'a Words,
) -> Option<Words> {
    let (operator, inverted) = logic.operator(node);
    let fanins = logic.mode.fanins(node);
    let read = |fanin: &Signal| words_of(fanin.node()).map(|word| word ^ fanin.mask());
    let combine = |identity: u64, operation: fn(u64, u64) -> u64| {
        fanins.iter().map(read).fold([identity; WORDS], |result, operand| {
            std::array::from_fn(|word| operation(result[word], operand[word]))
        })
    };

    let words = match operator {
        Operator::Leaf => return None,
        Operator::Constant(high) => [if high { u64::MAX } else { 0 }; WORDS],
        Operator::And => combine(u64::MAX, |a, b| a & b),
        Operator::Or => combine(0, |a, b| a | b),
        Operator::Xor => combine(0, |a, b| a ^ b),
        Operator::Mux => {
            let [select, low, high] = [0, 1, 2].map(|position| read(&fanins[position]));
            std::array::from_fn(|word| (!select[word] & low[word]) | (select[word] & high[word]))
        }
    };
    Some(if inverted { words.map(|word| !word) } else { words })
}
