//! Constant folding, and the algebraic identities that turn an operation into wiring.
//!
//! Wiring needs no functional unit and no control step. A multiplication by 4 is a shift, for
//! example, and a signed comparison with 0 is the sign bit.

use bistro_ir::data_path::Bit;
use bistro_ir::data_path::Operation::{self, *};

use super::node::{NodeId, Word};
use crate::limits;

/// What is left of an operation after folding.
pub(super) enum Folded {
    /// The result, which takes no hardware.
    Wiring(Word),
    /// An operation with the same result, in a canonical form.
    Operation(Operation, [Word; 2]),
}

const ZERO: Bit<NodeId> = Bit::Constant(false);

/// Simplifies an operation as far as its operands allow.
pub(super) fn fold(mut operation: Operation, [mut a, mut b]: [Word; 2]) -> Folded {
    // A fixed order of the operands makes `x + y` and `y + x` one node. A constant goes second.
    if operation.commutes() && (a.number().is_some(), &a) > (b.number().is_some(), &b) {
        std::mem::swap(&mut a, &mut b);
    }
    if operation.compares() {
        operation = shorten_comparison(operation, &mut a, &mut b);
    }
    match as_wiring(operation, &a, &b) {
        Some(word) => Folded::Wiring(word),
        None => Folded::Operation(operation, [a, b]),
    }
}

/// Drops the top bits that cannot affect a comparison, and returns the comparison for the rest.
///
/// The top bits go if they are the same in both operands, or if each repeats the bit below it.
fn shorten_comparison(mut operation: Operation, a: &mut Word, b: &mut Word) -> Operation {
    let is_extended = |word: &Word| word[word.len() - 1] == word[word.len() - 2];
    while a.len() > 1 {
        let top = a.len() - 1;
        if a[top] == b[top] {
            // Two numbers with the same sign are in the order of their other bits, unsigned.
            if operation == SignedLess {
                operation = Less;
            }
        } else if !(is_extended(a) && is_extended(b)) {
            break;
        }
        a.0.truncate(top);
        b.0.truncate(top);
    }
    operation
}

/// The result of an operation, if wires and inverters alone can make it.
fn as_wiring(operation: Operation, a: &Word, b: &Word) -> Option<Word> {
    let width = a.len();
    let constant_b = b.number();
    if let Some(constants) = a.number().zip(constant_b) {
        let result_width = if operation.compares() { 1 } else { width };
        return Some(Word::constant(operation.apply(constants.into(), width), result_width));
    }

    let shift_left = |places: usize| {
        std::iter::repeat_n(ZERO, places).chain(a.iter().copied()).take(width).collect()
    };
    let shift_right = |places: usize| {
        a.resized(width + places, operation == Sra)[places..].iter().copied().collect()
    };
    let places = constant_b.map(|places| places.min(limits::WIDTH.most as u128) as usize);
    let log2_b = constant_b.filter(|b| b.is_power_of_two()).map(|b| b.ilog2() as usize);

    match operation {
        // No position has two ones to add, so there is no carry.
        Add if bit_pairs(a, b).all(|(a, b)| a == ZERO || b == ZERO) => as_wiring(Or, a, b),
        Sub if constant_b == Some(0) => Some(a.clone()),
        Sub if a == b => Some(Word::constant(0, width)),
        Add | Sub => None,
        Mul if constant_b == Some(0) => Some(b.clone()),
        Mul => log2_b.map(shift_left),
        Div => log2_b.map(shift_right),
        Rem => log2_b.map(|bits| a.resized(bits, false).resized(width, false)),
        Shl => places.map(shift_left),
        Shr | Sra => places.map(shift_right),
        And | Or | Xor => bit_pairs(a, b).map(|(a, b)| fold_gate(operation, a, b)).collect(),
        Equal => fold_equal(a, b).map(|bit| Word::from_iter([bit])),
        Less | SignedLess => {
            fold_less(a, b, operation == SignedLess).map(|bit| Word::from_iter([bit]))
        }
    }
}

fn bit_pairs(a: &Word, b: &Word) -> impl Iterator<Item = (Bit<NodeId>, Bit<NodeId>)> {
    a.iter().copied().zip(b.iter().copied())
}

/// The AND, OR or XOR of two bits, if it needs no gate.
fn fold_gate(operation: Operation, a: Bit<NodeId>, b: Bit<NodeId>) -> Option<Bit<NodeId>> {
    // If either bit is a constant, let it be `b`.
    let (a, b) = if a.level().is_some() { (b, a) } else { (a, b) };
    let controlling = Bit::Constant(operation == Or);
    match operation {
        Xor if a == b || a == b ^ true => Some(Bit::Constant(a != b)),
        Xor => b.level().map(|invert| a ^ invert),
        _ if b == controlling || a == b ^ true => Some(controlling),
        _ => (a == b || b.level().is_some()).then_some(a),
    }
}

/// Whether `a` equals `b`, if that needs no gate.
fn fold_equal(a: &Word, b: &Word) -> Option<Bit<NodeId>> {
    if bit_pairs(a, b).any(|(a, b)| a == b ^ true) {
        return Some(Bit::Constant(false));
    }
    let may_differ: Vec<_> = bit_pairs(a, b).filter(|(a, b)| a != b).collect();
    match may_differ[..] {
        [] => Some(Bit::Constant(true)),
        [(a, b)] => fold_gate(Xor, a, b).map(|differs| differs ^ true),
        _ => None,
    }
}

/// Whether `a` is less than `b`, if that needs no gate.
fn fold_less(a: &Word, b: &Word, signed: bool) -> Option<Bit<NodeId>> {
    if a == b {
        Some(Bit::Constant(false))
    } else if signed && b.number() == Some(0) {
        Some(a[a.len() - 1])
    } else if greatest(a, signed) < least(b, signed) {
        Some(Bit::Constant(true))
    } else if least(a, signed) >= greatest(b, signed) {
        Some(Bit::Constant(false))
    } else {
        None
    }
}

fn least(word: &Word, signed: bool) -> u128 {
    ordering_key(word, signed, false)
}

fn greatest(word: &Word, signed: bool) -> u128 {
    ordering_key(word, signed, true)
}

/// The value of a word with every bit that is not constant taken as `unknown`.
///
/// A sign bit is inverted first, so that the keys of signed words are in the order of their values.
fn ordering_key(word: &Word, signed: bool, unknown: bool) -> u128 {
    word.iter().rev().enumerate().fold(0, |key, (from_top, &bit)| {
        let level = (bit ^ (signed && from_top == 0)).level().unwrap_or(unknown);
        key << 1 | u128::from(level)
    })
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;

    use super::*;

    const OPERATIONS: [Operation; 14] =
        [Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr, Sra, Less, SignedLess, Equal];
    /// The random words are wired from one node with this many bits.
    const INPUT_BITS: usize = 3;

    /// A word in which about `constant_quarters` of every four bits are constants.
    fn random_word(width: usize, constant_quarters: usize, random: &mut Random) -> Word {
        let mut random_bit = || {
            let bit = if random.below(4) < constant_quarters {
                ZERO
            } else {
                Bit::of(NodeId::from_u32(0), random.below(INPUT_BITS))
            };
            bit ^ (random.below(4) == 0)
        };
        (0..width).map(|_| random_bit()).collect()
    }

    fn evaluate(word: &Word, input: usize) -> u128 {
        let known = word.substituted(|_, index| ZERO ^ (input >> index & 1 == 1));
        known.number().expect("all bits are known")
    }

    #[test]
    fn folding_changes_no_result() {
        let random = &mut Random::new(1);
        for _ in 0..30_000 {
            let operation = OPERATIONS[random.below(OPERATIONS.len())];
            let width = 1 + random.below(4);
            let constant_quarters = random.below(4);
            let operands = [(); 2].map(|()| random_word(width, constant_quarters, random));

            for input in 0..1 << INPUT_BITS {
                let apply = |operation: Operation, words: &[Word; 2]| {
                    let values = words.each_ref().map(|word| evaluate(word, input));
                    operation.apply(values, words[0].len())
                };
                let found = match fold(operation, operands.clone()) {
                    Folded::Wiring(word) => evaluate(&word, input),
                    Folded::Operation(operation, words) => apply(operation, &words),
                };
                assert_eq!(found, apply(operation, &operands), "{operation:?} {operands:?}");
            }
        }
    }
}
