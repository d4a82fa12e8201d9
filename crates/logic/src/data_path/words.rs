//! The logic of words, least significant bit first: ripple carries, array multipliers and dividers,
//! and barrel shifters.

use bistro_ir::Netlist;
use bistro_ir::data_path::{Bit, DataPath, LineId, Operation, Source};

use crate::formula::{Formula, Value};

/// The values of some bits of a data path that has its nets.
pub fn values(
    formula: &mut Formula,
    path: &DataPath,
    netlist: &Netlist,
    bits: &[Bit<Source>],
) -> Vec<Value> {
    let value = |bit: &Bit<Source>| match *bit {
        Bit::Constant(high) => Value::FALSE ^ high,
        Bit::Of { source, index, inverted } => {
            path.net(source, index.into(), netlist).map_or(Value::FALSE, |net| formula.net(net))
                ^ inverted
        }
    };
    bits.iter().map(value).collect()
}

/// The same for some of its lines.
pub fn lines(formula: &mut Formula, path: &DataPath, lines: &[LineId]) -> Vec<Value> {
    lines.iter().map(|&line| path[line].net.map_or(Value::FALSE, |net| formula.net(net))).collect()
}

/// The OR of each input under its line. The first has none, and passes while all are 0.
pub fn select(formula: &mut Formula, lines: &[Value], inputs: &[Vec<Value>]) -> Vec<Value> {
    let lines = [&[!formula.or(lines)], lines].concat();
    let bit = |bit: usize| {
        let mut column = Vec::<(Value, Vec<Value>)>::new();
        for (input, &line) in inputs.iter().zip(&lines) {
            match column.iter_mut().find(|known| known.0 == input[bit]) {
                Some(known) => known.1.push(line),
                None => column.push((input[bit], vec![line])),
            }
        }
        if let [(only, _)] = column[..] {
            return only;
        }
        let terms = Vec::from_iter(column.into_iter().map(|(value, lines)| {
            let chosen = formula.or(&lines);
            formula.and(&[chosen, value])
        }));
        formula.or(&terms)
    };
    (0..inputs[0].len()).map(bit).collect()
}

/// The sum, with the carry as one bit more.
fn add(formula: &mut Formula, a: &[Value], b: &[Value], mut carry: Value) -> Vec<Value> {
    let mut sum = Vec::from_iter(a.iter().zip(b).map(|(&a, &b)| {
        let mut bits = [a, b, carry];
        // With a constant among the three, a half adder is left.
        if let Some(place) = bits.iter().position(|bit| bit.as_constant().is_some()) {
            bits.swap(place, 2);
        }
        let (odd, level) = (formula.xor(bits[0], bits[1]), bits[2].as_constant());
        let both =
            formula.and(&[bits[0] ^ level.unwrap_or(false), bits[1] ^ level.unwrap_or(false)]);
        let through = formula.and(&[odd, bits[2]]);
        carry = level.map_or_else(|| formula.or(&[both, through]), |level| both ^ level);
        formula.xor(odd, bits[2])
    }));
    sum.push(carry);
    sum
}

fn inverted(word: &[Value], invert: bool) -> Vec<Value> {
    word.iter().map(|&bit| bit ^ invert).collect()
}

/// The operand with more constant bits picks the rows.
fn multiply(formula: &mut Formula, a: &[Value], b: &[Value]) -> Vec<Value> {
    let constants = |word: &[Value]| word.iter().filter(|bit| bit.as_constant().is_some()).count();
    let (a, b) = if constants(a) > constants(b) { (b, a) } else { (a, b) };
    let mut product = vec![Value::FALSE; a.len()];
    for (row, &chosen) in b.iter().enumerate() {
        let partial =
            Vec::from_iter(a[..a.len() - row].iter().map(|&bit| formula.and(&[bit, chosen])));
        let sum = add(formula, &product[row..], &partial, Value::FALSE);
        product[row..].copy_from_slice(&sum[..partial.len()]);
    }
    product
}

/// Restoring division: the quotient and the remainder. Each row is only as wide as its remainder.
fn divide(formula: &mut Formula, a: &[Value], b: &[Value]) -> [Vec<Value>; 2] {
    let (mut quotient, mut rest) = (Vec::new(), Vec::new());
    for &bit in a.iter().rev() {
        rest.insert(0, bit);
        let difference = add(formula, &rest, &inverted(b, true), Value::TRUE);
        let too_large = formula.or(&b[rest.len()..]);
        let fits = formula.and(&[difference[rest.len()], !too_large]);
        rest = rest
            .iter()
            .zip(difference)
            .map(|(&kept, less)| formula.mux(fits, kept, less))
            .collect();
        quotient.insert(0, fits);
    }
    [quotient, rest]
}

fn shift_right(formula: &mut Formula, word: &[Value], places: &[Value], fill: Value) -> Vec<Value> {
    let (low, high) = places.split_at(word.len().next_power_of_two().ilog2() as usize);
    let stages = low.iter().enumerate().map(|(stage, &select)| (1 << stage, select));
    stages.chain([(word.len(), formula.or(high))]).fold(word.to_vec(), |word, (by, select)| {
        (0..word.len())
            .map(|bit| formula.mux(select, word[bit], word.get(bit + by).copied().unwrap_or(fill)))
            .collect()
    })
}

fn less(formula: &mut Formula, a: &[Value], b: &[Value], signed: Value) -> Value {
    let mut below = Value::FALSE;
    for (place, (&a_bit, &b_bit)) in a.iter().zip(b).enumerate() {
        let [a_bit, b_bit] = [a_bit, b_bit]
            .map(|bit| if place + 1 == a.len() { formula.xor(bit, signed) } else { bit });
        let (smaller, larger) = (formula.and(&[!a_bit, b_bit]), formula.and(&[a_bit, !b_bit]));
        let still = formula.and(&[below, !larger]);
        below = formula.or(&[smaller, still]);
    }
    below
}

/// A unit that does the operation whose line is 1, or else the first. Addition and subtraction share
/// one adder, and the two orderings one comparator.
pub fn unit(
    formula: &mut Formula,
    operations: &[Operation],
    lines: &[Value],
    [a, b]: [&[Value]; 2],
) -> Vec<Value> {
    let chosen = [&[!formula.or(lines)], lines].concat();
    let line = |wanted| {
        operations.iter().position(|&operation| operation == wanted).map(|place| chosen[place])
    };
    let rather =
        |wanted, other| line(other).map_or(Value::TRUE, |_| line(wanted).unwrap_or(Value::FALSE));
    let width = if operations.iter().all(|operation| operation.compares()) { 1 } else { a.len() };
    let reversed = |word: &[Value]| Vec::from_iter(word.iter().rev().copied());
    let result = |&operation: &Operation| {
        let pairs = a.iter().zip(b).map(|(&a, &b)| [a, b]);
        let mut result = match operation {
            Operation::Add | Operation::Sub => {
                let subtract = rather(Operation::Sub, Operation::Add);
                let b = Vec::from_iter(b.iter().map(|&bit| formula.xor(bit, subtract)));
                add(formula, a, &b, subtract)
            }
            Operation::Mul => multiply(formula, a, b),
            Operation::Div | Operation::Rem => {
                divide(formula, a, b)[usize::from(operation == Operation::Rem)].clone()
            }
            Operation::And => pairs.map(|pair| formula.and(&pair)).collect(),
            Operation::Or => pairs.map(|pair| formula.or(&pair)).collect(),
            Operation::Xor => pairs.map(|[a, b]| formula.xor(a, b)).collect(),
            Operation::Shl => reversed(&shift_right(formula, &reversed(a), b, Value::FALSE)),
            Operation::Shr | Operation::Sra => {
                let fill = formula.and(&[a[a.len() - 1], rather(Operation::Sra, Operation::Shr)]);
                shift_right(formula, a, b, fill)
            }
            Operation::Less | Operation::SignedLess => {
                vec![less(formula, a, b, rather(Operation::SignedLess, Operation::Less))]
            }
            Operation::Equal => {
                let differences = Vec::from_iter(pairs.map(|[a, b]| formula.xor(a, b)));
                vec![!formula.or(&differences)]
            }
        };
        result.resize(width, Value::FALSE);
        result
    };
    let results = Vec::from_iter(operations.iter().map(result));
    select(formula, lines, &results)
}

#[cfg(test)]
mod tests {
    use bistro_ir::{Bits, Role};

    use super::Operation::*;
    use super::*;

    #[test]
    fn every_operation_is_right_on_all_words_up_to_five_bits_alone_and_in_one_unit() {
        let all = [Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr, Sra, Less, SignedLess, Equal];
        let formula = &mut Formula::new(Role::User);
        let word = |number, width| {
            Vec::from_iter(Bits::from_number(number, width).iter().map(|&high| Value::FALSE ^ high))
        };
        for (width, (place, operation)) in
            (1..=5).flat_map(|width| all.into_iter().enumerate().map(move |each| (width, each)))
        {
            for operands in
                (0..1 << (2 * width)).map(|both: u128| [both >> width, both % (1 << width)])
            {
                let ([a, b], expected) = (
                    operands.map(|number| word(number, width)),
                    word(operation.apply(operands, width), width),
                );
                let alone = unit(formula, &[operation], &[], [&a, &b]);
                assert_eq!(alone, expected[..alone.len()], "{operation:?} {operands:?}");
                assert_eq!(
                    unit(formula, &all, &word(1 << place >> 1, all.len() - 1), [&a, &b]),
                    expected
                );
            }
        }
    }
}
