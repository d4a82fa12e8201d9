//! Writes the logic of a data path's multiplexers and functional units into a formula.
//!
//! A word is a list of values, with the least significant bit first. The circuits are the small,
//! regular ones: ripple-carry adders, array multipliers and dividers, and barrel shifters. The
//! formula folds constants, so a constant operand leaves only the gates that it needs.

use bistro_ir::Netlist;
use bistro_ir::data_path::{Bit, DataPath, LineId, Operation, Source};

use crate::synthesis::formula::{Formula, Value};

/// The values of some bits of a data path that has its nets. A bit with no net counts as 0.
pub fn values(
    formula: &mut Formula,
    path: &DataPath,
    netlist: &Netlist,
    bits: &[Bit<Source>],
) -> Vec<Value> {
    let value = |bit: &Bit<Source>| match *bit {
        Bit::Constant(high) => Value::FALSE ^ high,
        Bit::Of { source, index, inverted } => {
            let net = path.net(source, index.into(), netlist);
            net.map_or(Value::FALSE, |net| formula.net(net)) ^ inverted
        }
    };
    bits.iter().map(value).collect()
}

/// The values of some control lines of a data path. A line with no net counts as 0.
pub fn lines(formula: &mut Formula, path: &DataPath, lines: &[LineId]) -> Vec<Value> {
    lines.iter().map(|&line| path[line].net.map_or(Value::FALSE, |net| formula.net(net))).collect()
}

/// An AND-OR multiplexer of words. `lines` has the select line of each input but the first, and the
/// first input passes while all the lines are 0.
pub fn select(formula: &mut Formula, lines: &[Value], inputs: &[Vec<Value>]) -> Vec<Value> {
    let selects = with_default_select(formula, lines);
    (0..inputs[0].len()).map(|bit| select_bit(formula, &selects, inputs, bit)).collect()
}

/// One select for each choice: a first that is 1 while all of `lines` are 0, and then the lines.
fn with_default_select(formula: &mut Formula, lines: &[Value]) -> Vec<Value> {
    [&[!formula.or(lines)], lines].concat()
}

/// One bit of a multiplexer. Inputs that have the same value in this bit share an AND gate.
fn select_bit(
    formula: &mut Formula,
    selects: &[Value],
    inputs: &[Vec<Value>],
    bit: usize,
) -> Value {
    let mut selects_by_value: Vec<(Value, Vec<Value>)> = Vec::new();
    for (input, &select) in inputs.iter().zip(selects) {
        match selects_by_value.iter_mut().find(|(value, _)| *value == input[bit]) {
            Some((_, selects)) => selects.push(select),
            None => selects_by_value.push((input[bit], vec![select])),
        }
    }
    if let [(only_value, _)] = selects_by_value[..] {
        return only_value;
    }

    let mut terms = Vec::new();
    for (value, selects) in selects_by_value {
        let is_selected = formula.or(&selects);
        terms.push(formula.and(&[is_selected, value]));
    }
    formula.or(&terms)
}

/// A functional unit with the operands `a` and `b`.
///
/// `lines` has the select line of each operation but the first, and the unit does the first
/// operation while all the lines are 0. Addition and subtraction share one adder, the two right
/// shifts share one shifter, and the two orderings share one comparator.
pub fn unit(
    formula: &mut Formula,
    operations: &[Operation],
    lines: &[Value],
    [a, b]: [&[Value]; 2],
) -> Vec<Value> {
    let unit = Unit { operations, selects: with_default_select(formula, lines), a, b };
    let only_compares = operations.iter().all(|operation| operation.compares());
    let width = if only_compares { 1 } else { a.len() };

    let mut results = Vec::new();
    for &operation in operations {
        let mut result = unit.result(formula, operation);
        result.resize(width, Value::FALSE);
        results.push(result);
    }
    select(formula, lines, &results)
}

/// A functional unit whose logic is being written.
struct Unit<'a> {
    operations: &'a [Operation],
    /// For each operation, the value that is 1 while the unit does it.
    selects: Vec<Value>,
    a: &'a [Value],
    b: &'a [Value],
}

impl Unit<'_> {
    /// The result of one operation. Two operations that share a circuit write the same expressions,
    /// which the formula then holds only once.
    fn result(&self, formula: &mut Formula, operation: Operation) -> Vec<Value> {
        let Self { a, b, .. } = *self;
        let bit_pairs = a.iter().copied().zip(b.iter().copied());
        match operation {
            Operation::Add | Operation::Sub => {
                // a - b is a + !b + 1.
                let subtracts = self.picks(Operation::Sub, Operation::Add);
                let addend: Vec<Value> = b.iter().map(|&bit| formula.xor(bit, subtracts)).collect();
                add(formula, a, &addend, subtracts)
            }
            Operation::Mul => multiply(formula, a, b),
            Operation::Div => divide(formula, a, b).quotient,
            Operation::Rem => divide(formula, a, b).remainder,
            Operation::And => bit_pairs.map(|(a, b)| formula.and(&[a, b])).collect(),
            Operation::Or => bit_pairs.map(|(a, b)| formula.or(&[a, b])).collect(),
            Operation::Xor => bit_pairs.map(|(a, b)| formula.xor(a, b)).collect(),
            Operation::Shl => reversed(&shift_right(formula, &reversed(a), b, Value::FALSE)),
            Operation::Shr | Operation::Sra => {
                let sign = a[a.len() - 1];
                let fill = formula.and(&[sign, self.picks(Operation::Sra, Operation::Shr)]);
                shift_right(formula, a, b, fill)
            }
            Operation::Less | Operation::SignedLess => {
                let is_signed = self.picks(Operation::SignedLess, Operation::Less);
                vec![less(formula, a, b, is_signed)]
            }
            Operation::Equal => {
                let differences: Vec<Value> = bit_pairs.map(|(a, b)| formula.xor(a, b)).collect();
                vec![!formula.or(&differences)]
            }
        }
    }

    /// The value that makes a shared circuit do `wanted` at 1, and `other` at 0. It is a constant
    /// if the unit has only one of the two operations.
    fn picks(&self, wanted: Operation, other: Operation) -> Value {
        if !self.operations.contains(&other) {
            return Value::TRUE;
        }
        let position = self.operations.iter().position(|&operation| operation == wanted);
        position.map_or(Value::FALSE, |position| self.selects[position])
    }
}

fn reversed(word: &[Value]) -> Vec<Value> {
    word.iter().rev().copied().collect()
}

/// A ripple-carry adder as wide as the narrower operand. The carry out is one more bit of the sum.
fn add(formula: &mut Formula, a: &[Value], b: &[Value], mut carry: Value) -> Vec<Value> {
    let mut sum = Vec::new();
    for (&a_bit, &b_bit) in a.iter().zip(b) {
        let column = full_adder(formula, [a_bit, b_bit, carry]);
        sum.push(column.sum);
        carry = column.carry;
    }
    sum.push(carry);
    sum
}

/// The two outputs of a full adder.
struct AdderOutputs {
    sum: Value,
    carry: Value,
}

/// Adds three bits. If one of them is constant, only a half adder is left.
fn full_adder(formula: &mut Formula, mut bits: [Value; 3]) -> AdderOutputs {
    if let Some(position) = bits.iter().position(|bit| bit.as_constant().is_some()) {
        bits.swap(position, 2);
    }
    let [a, b, third] = bits;
    // With a constant 1 as the third bit, the carry is `a OR b`: an AND with all three inverted.
    let third_is_one = third == Value::TRUE;

    let propagates = formula.xor(a, b);
    let generates = formula.and(&[a ^ third_is_one, b ^ third_is_one]) ^ third_is_one;
    let ripples = formula.and(&[propagates, third]);
    let carry = match third.as_constant() {
        Some(_) => generates,
        None => formula.or(&[generates, ripples]),
    };
    AdderOutputs { sum: formula.xor(propagates, third), carry }
}

/// An array multiplier that gives the low half of the product.
fn multiply(formula: &mut Formula, a: &[Value], b: &[Value]) -> Vec<Value> {
    // The operand with more constant bits is the multiplier, since each 0 in it saves a whole row.
    let constants = |word: &[Value]| word.iter().filter(|bit| bit.as_constant().is_some()).count();
    if constants(a) > constants(b) {
        return multiply(formula, b, a);
    }

    let mut product = vec![Value::FALSE; a.len()];
    for (row, &multiplier_bit) in b.iter().enumerate() {
        let low_bits = &a[..a.len() - row];
        let partial: Vec<Value> =
            low_bits.iter().map(|&bit| formula.and(&[bit, multiplier_bit])).collect();
        let sum = add(formula, &product[row..], &partial, Value::FALSE);
        product[row..].copy_from_slice(&sum[..partial.len()]);
    }
    product
}

/// The two results of a divider.
struct Division {
    quotient: Vec<Value>,
    remainder: Vec<Value>,
}

/// A restoring array divider. Each row is only as wide as the remainder can be in that row.
fn divide(formula: &mut Formula, dividend: &[Value], divisor: &[Value]) -> Division {
    let inverse_divisor: Vec<Value> = divisor.iter().map(|&bit| !bit).collect();
    let mut quotient = Vec::new();
    let mut remainder = Vec::new();
    for &bit in dividend.iter().rev() {
        remainder.insert(0, bit);
        let width = remainder.len();

        // The divisor fits if the subtraction does not borrow, and no higher bit of it is set.
        let difference = add(formula, &remainder, &inverse_divisor, Value::TRUE);
        let no_borrow = difference[width];
        let is_wider = formula.or(&divisor[width..]);
        let fits = formula.and(&[no_borrow, !is_wider]);

        for (kept, reduced) in remainder.iter_mut().zip(difference) {
            *kept = formula.mux(fits, *kept, reduced);
        }
        quotient.insert(0, fits);
    }
    Division { quotient, remainder }
}

/// A barrel shifter that shifts `word` right by the number `amount`, and shifts in `fill`.
fn shift_right(formula: &mut Formula, word: &[Value], amount: &[Value], fill: Value) -> Vec<Value> {
    // Each low bit of the amount has a stage. One more stage serves all the high bits, since any of
    // them shifts the whole word out.
    let stage_count = word.len().next_power_of_two().ilog2() as usize;
    let (low_bits, high_bits) = amount.split_at(stage_count);
    let shifts_all_out = formula.or(high_bits);
    let stages = low_bits.iter().enumerate().map(|(stage, &select)| (1 << stage, select));

    let mut word = word.to_vec();
    for (distance, select) in stages.chain([(word.len(), shifts_all_out)]) {
        let shifted = |bit: usize| word.get(bit + distance).copied().unwrap_or(fill);
        word = (0..word.len()).map(|bit| formula.mux(select, word[bit], shifted(bit))).collect();
    }
    word
}

/// A ripple comparator for `a < b`. While `is_signed` is 1, the words are in two's complement.
fn less(formula: &mut Formula, a: &[Value], b: &[Value], is_signed: Value) -> Value {
    // Whether `a` is less than `b` in the bits so far.
    let mut is_less = Value::FALSE;
    for (position, (&a_bit, &b_bit)) in a.iter().zip(b).enumerate() {
        // Inverting both sign bits turns the signed order into the unsigned order.
        let is_sign_bit = position + 1 == a.len();
        let invert = if is_sign_bit { is_signed } else { Value::FALSE };
        let a_bit = formula.xor(a_bit, invert);
        let b_bit = formula.xor(b_bit, invert);

        let less_here = formula.and(&[!a_bit, b_bit]);
        let greater_here = formula.and(&[a_bit, !b_bit]);
        let stays_less = formula.and(&[is_less, !greater_here]);
        is_less = formula.or(&[less_here, stays_less]);
    }
    is_less
}

#[cfg(test)]
mod tests {
    use bistro_ir::{Bits, Role};

    use super::Operation::*;
    use super::*;

    const ALL: [Operation; 14] =
        [Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr, Sra, Less, SignedLess, Equal];

    fn constant(number: u128, width: usize) -> Vec<Value> {
        Bits::from_number(number, width).iter().map(|&high| Value::FALSE ^ high).collect()
    }

    /// Checks `ALL[position]` on two constants, in a unit of its own and in a unit that has every
    /// operation. The formula folds the constants, and so acts as a simulator.
    fn check(position: usize, operands: [u128; 2], width: usize) {
        let formula = &mut Formula::new(Role::User);
        let operation = ALL[position];
        let [a, b] = operands.map(|number| constant(number, width));
        let expected = constant(operation.apply(operands, width), width);

        let alone = unit(formula, &[operation], &[], [&a, &b]);
        assert_eq!(alone, expected[..alone.len()], "{operation:?} {operands:?}");

        let lines = constant((1 << position) >> 1, ALL.len() - 1);
        assert_eq!(unit(formula, &ALL, &lines, [&a, &b]), expected);
    }

    #[test]
    fn every_operation_is_right_on_all_words_up_to_five_bits_alone_and_in_one_unit() {
        for width in 1..=5 {
            for position in 0..ALL.len() {
                for both in 0..1u128 << (2 * width) {
                    check(position, [both >> width, both % (1 << width)], width);
                }
            }
        }
    }
}
