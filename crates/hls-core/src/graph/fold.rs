//! Constant folding, and the identities that turn an operation into wiring.

use bistro_ir::data_path::Bit;
use bistro_ir::data_path::Operation::{self, *};

use super::{NodeId, Word};

pub(super) enum Folded {
    Wiring(Word),
    Operation(Operation, [Word; 2]),
}

const ZERO: Bit<NodeId> = Bit::Constant(false);

pub(super) fn fold(mut operation: Operation, [mut a, mut b]: [Word; 2]) -> Folded {
    if operation.commutes() && (a.number().is_some(), &a) > (b.number().is_some(), &b) {
        (a, b) = (b, a);
    }
    while operation.compares() && a.len() > 1 {
        let (top, repeats) =
            (a.len() - 1, |word: &Word| word[word.len() - 1] == word[word.len() - 2]);
        match a[top] == b[top] {
            true if operation == SignedLess => operation = Less,
            false if !(repeats(&a) && repeats(&b)) => break,
            _ => {}
        }
        [&mut a, &mut b].into_iter().for_each(|word| word.0.truncate(top));
    }
    match wiring(operation, &a, &b) {
        Some(word) => Folded::Wiring(word),
        None => Folded::Operation(operation, [a, b]),
    }
}

fn wiring(operation: Operation, a: &Word, b: &Word) -> Option<Word> {
    let (width, number) = (a.len(), b.number());
    if let Some(both) = a.number().zip(number) {
        return Some(Word::constant(
            operation.apply(both.into(), width),
            if operation.compares() { 1 } else { width },
        ));
    }
    let left = |places: usize| {
        std::iter::repeat_n(ZERO, places).chain(a.iter().copied()).take(width).collect()
    };
    let right = |places: usize| {
        a.resized(width + places, operation == Sra)[places..].iter().copied().collect()
    };
    let (places, power) = (
        number.map(|places| places.min(128) as usize),
        number.filter(|number| number.is_power_of_two()).map(|number| number.ilog2() as usize),
    );
    let pairs = || a.iter().copied().zip(b.iter().copied());
    let flag = |high: bool| Some(Word::constant(high.into(), 1));
    match operation {
        Add if pairs().all(|(a, b)| a == ZERO || b == ZERO) => wiring(Or, a, b),
        Sub if number == Some(0) => Some(a.clone()),
        Sub if a == b => Some(Word::constant(0, width)),
        Mul if number == Some(0) => Some(b.clone()),
        Mul => power.map(left),
        Div => power.map(right),
        Rem => power.map(|bits| a.resized(bits, false).resized(width, false)),
        Shl => places.map(left),
        Shr | Sra => places.map(right),
        And | Or | Xor => pairs().map(|(a, b)| gate(operation, a, b)).collect(),
        Equal if pairs().any(|(a, b)| a == b ^ true) => flag(false),
        Equal => match Vec::from_iter(pairs().filter(|(a, b)| a != b))[..] {
            [] => flag(true),
            [(a, b)] => [gate(Xor, a, b).map(|differs| differs ^ true)].into_iter().collect(),
            _ => None,
        },
        Less | SignedLess if a == b => flag(false),
        SignedLess if number == Some(0) => Some([a[width - 1]].into_iter().collect()),
        Less | SignedLess => {
            let [a, b] = [a, b].map(|word| extremes(word, operation == SignedLess));
            if a[1] < b[0] { flag(true) } else { flag(false).filter(|_| a[0] >= b[1]) }
        }
        Add | Sub => None,
    }
}

fn gate(operation: Operation, a: Bit<NodeId>, b: Bit<NodeId>) -> Option<Bit<NodeId>> {
    let (a, b) = if a.level().is_some() { (b, a) } else { (a, b) };
    let deciding = Bit::Constant(operation == Or);
    match operation {
        Xor if a == b || a == b ^ true => Some(Bit::Constant(a != b)),
        Xor => b.level().map(|invert| a ^ invert),
        _ if b == deciding || a == b ^ true => Some(deciding),
        _ => (a == b || b.level().is_some()).then_some(a),
    }
}

/// The least and the greatest value, offset so that a signed word orders as an unsigned one.
fn extremes(word: &Word, signed: bool) -> [u128; 2] {
    let bits =
        word.iter().rev().enumerate().map(|(place, &bit)| (bit ^ (signed && place == 0)).level());
    [false, true].map(|free| {
        bits.clone().fold(0, |number, level| number << 1 | u128::from(level.unwrap_or(free)))
    })
}

#[cfg(test)]
mod tests {
    use bistro_logic::Random;

    use super::*;

    #[test]
    fn folding_changes_no_result() {
        let (random, node) = (&mut Random::new(1), NodeId::from_u32(0));
        for _ in 0..30_000 {
            let operation =
                [Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr, Sra, Less, SignedLess, Equal]
                    [random.below(14)];
            let (width, constants) = (1 + random.below(4), random.below(4));
            let mut bit = |_| if random.below(4) < constants { ZERO } else { Bit::of(node, random.below(3)) } ^ (random.below(4) == 0);
            let operands = [(); 2].map(|()| Word::from_iter((0..width).map(&mut bit)));
            for input in 0..8 {
                let value = |word: &Word| {
                    word.substituted(|_, index| ZERO ^ (input >> index & 1 == 1))
                        .number()
                        .expect("all bits are known")
                };
                let found = match fold(operation, operands.clone()) {
                    Folded::Wiring(word) => value(&word),
                    Folded::Operation(operation, words) => {
                        operation.apply(words.each_ref().map(value), words[0].len())
                    }
                };
                assert_eq!(
                    found,
                    operation.apply(operands.each_ref().map(value), width),
                    "{operation:?} {operands:?}"
                );
            }
        }
    }
}
