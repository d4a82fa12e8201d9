//! Multi-level logic from a two-level cover.
//!
//! Divisors of one or two cubes are shared out as in Rajski and Vasudevamurthy's fast extraction,
//! and what is left of each sum is factored by its commonest literals.

use bistro_ir::{NetId, Role};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::cover::Cover;
use crate::formula::{Formula, Value};

/// The most literals in a divisor of two cubes.
const LARGEST_DIVISOR: usize = 4;
/// How far apart two products of a sum may lie and still be compared.
const WINDOW: usize = 250;
/// The divisors that are tried before all are counted again.
const BATCH: usize = 60;
/// The pairs of products or of literals that may be compared in all.
const EFFORT: usize = 100_000_000;

/// Twice a variable, and one more for its inverse. The inputs come first, and then the sums.
type Literal = u32;
/// Ascending.
type Product = SmallVec<[Literal; 8]>;
type Sum = Vec<Product>;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Divisor {
    /// It also divides the sum of the two inverses.
    Both(Literal, Literal),
    Either(Product, Product),
}

/// Sums of products that may read each other.
#[derive(Clone, Debug)]
pub struct Factored {
    inputs: usize,
    outputs: usize,
    /// The outputs, and then the divisors.
    sums: Vec<Sum>,
}

fn without(product: &[Literal], other: &[Literal]) -> Product {
    product.iter().copied().filter(|literal| !other.contains(literal)).collect()
}

fn with(mut product: Product, more: &[Literal]) -> Product {
    product.extend_from_slice(more);
    product.sort_unstable();
    product
}

fn includes(product: &[Literal], part: &[Literal]) -> bool {
    part.iter().all(|literal| product.contains(literal))
}

fn size(sum: &Sum) -> usize {
    sum.iter().map(Product::len).sum()
}

impl Divisor {
    fn sum(&self) -> Sum {
        match self {
            Self::Both(a, b) => vec![Product::from_slice(&[*a, *b])],
            Self::Either(a, b) => vec![a.clone(), b.clone()],
        }
    }

    /// A sum with the divisor replaced by `own`, if it has it.
    fn divide(&self, sum: &Sum, own: Literal) -> Option<Sum> {
        let (first, second, stands_for) = match self {
            Self::Both(a, b) => (&[a ^ 1][..], &[b ^ 1][..], own ^ 1),
            Self::Either(a, b) => (&a[..], &b[..], own),
        };
        let mut divided = None::<Sum>;
        for product in sum.iter().filter(|product| includes(product, first)) {
            let base = without(product, first);
            let twin = with(base.clone(), second);
            if divided.as_ref().unwrap_or(sum).contains(&twin) {
                let divided = divided.get_or_insert_with(|| sum.clone());
                divided.retain(|other| *other != twin && other != product);
                divided.push(with(base, &[stands_for]));
            }
        }
        if let Self::Both(a, b) = *self
            && sum.iter().any(|product| includes(product, &[a, b]))
        {
            let products = divided.get_or_insert_with(|| sum.clone()).iter_mut();
            products
                .filter(|product| includes(product, &[a, b]))
                .for_each(|product| *product = with(without(product, &[a, b]), &[own]));
        }
        divided
    }
}

impl Factored {
    /// Factors a cover whose inputs are all binary.
    pub fn new(cover: &Cover) -> Self {
        let space = &cover.space;
        let mut factored = Self {
            inputs: space.binary(),
            outputs: space.outputs(),
            sums: vec![Sum::new(); space.outputs()],
        };
        for cube in &cover.cubes {
            let product: Product = (0..)
                .zip(space.levels(cube))
                .filter_map(|(input, level)| Some(2 * input + u32::from(!level?)))
                .collect();
            space.driven(cube).for_each(|output| factored.sums[output].push(product.clone()));
        }
        let mut effort = EFFORT;
        while effort > 0 && factored.extract(&mut effort) {}
        factored
    }

    /// What each divisor would save, by a count that may overlap.
    fn savings(&mut self, effort: &mut usize) -> Vec<(usize, Divisor)> {
        let mut savings = FxHashMap::<Divisor, usize>::default();
        for sum in &mut self.sums {
            sum.sort_unstable();
            sum.dedup();
            for (place, product) in sum.iter().enumerate() {
                *effort =
                    effort.saturating_sub(product.len().pow(2) + WINDOW.min(sum.len() - place));
                for (next, &a) in (1..).zip(product) {
                    product[next..]
                        .iter()
                        .for_each(|&b| *savings.entry(Divisor::Both(a, b)).or_default() += 1);
                }
                for other in sum[place + 1..].iter().take(WINDOW) {
                    let common = product.iter().filter(|literal| other.contains(literal)).count();
                    let own = product.len() + other.len() - 2 * common;
                    if own <= LARGEST_DIVISOR && common < product.len().min(other.len()) {
                        let mut parts = [without(product, other), without(other, product)];
                        parts.sort_unstable();
                        let divisor = match parts {
                            [a, b] if own == 2 => {
                                Divisor::Both((a[0] ^ 1).min(b[0] ^ 1), (a[0] ^ 1).max(b[0] ^ 1))
                            }
                            [a, b] => Divisor::Either(a, b),
                        };
                        *savings.entry(divisor).or_default() += common + own - 1;
                    }
                }
            }
        }
        let net = savings.into_iter().filter(|(_, saving)| *saving > 2);
        net.map(|(divisor, saving)| (saving.saturating_sub(size(&divisor.sum())), divisor))
            .filter(|found| found.0 > 0)
            .collect()
    }

    /// Takes out the best divisors. Returns whether there were any.
    fn extract(&mut self, effort: &mut usize) -> bool {
        let mut savings = self.savings(effort);
        savings.sort_unstable_by(|a, b| b.0.cmp(&a.0).then_with(|| a.1.cmp(&b.1)));
        let (before, mut enough) = (self.sums.len(), 1);
        for (counted, divisor) in savings.into_iter().take(BATCH) {
            if counted < enough {
                break;
            }
            let (own, new) = (2 * (self.inputs + self.sums.len()) as Literal, divisor.sum());
            let divided = Vec::from_iter(
                self.sums
                    .iter()
                    .enumerate()
                    .filter_map(|(place, sum)| Some((place, divisor.divide(sum, own)?))),
            );
            let saved: usize = divided
                .iter()
                .map(|(place, sum)| size(&self.sums[*place]).saturating_sub(size(sum)))
                .sum();
            if saved >= size(&new) + enough {
                enough = enough.max((saved - size(&new)) * 3 / 4);
                divided.into_iter().for_each(|(place, sum)| self.sums[place] = sum);
                self.sums.push(new);
            }
        }
        self.sums.len() > before
    }

    /// The value of each output, given those of the inputs.
    pub fn write(&self, formula: &mut Formula, inputs: &[Value]) -> Vec<Value> {
        let mut values =
            Vec::from_iter(inputs.iter().copied().map(Some).chain(self.sums.iter().map(|_| None)));
        let mut pending = Vec::from_iter((self.inputs..self.inputs + self.outputs).rev());
        while let Some(&variable) = pending.last() {
            let sum = &self.sums[variable - self.inputs];
            let waiting = pending.len();
            pending.extend(
                sum.iter()
                    .flatten()
                    .map(|literal| *literal as usize / 2)
                    .filter(|&read| values[read].is_none()),
            );
            if pending.len() == waiting {
                let value = |literal: Literal| {
                    values[literal as usize / 2].unwrap_or(Value::FALSE) ^ (literal % 2 == 1)
                };
                values[variable] =
                    values[variable].or_else(|| Some(factor(formula, sum.clone(), &value)));
                pending.pop();
            }
        }
        values[self.inputs..][..self.outputs].iter().flatten().copied().collect()
    }

    /// The literals of the factored forms.
    pub fn literals(&self) -> usize {
        let mut formula = Formula::new(Role::User);
        let inputs = Vec::from_iter((0..self.inputs).map(|input| formula.net(NetId::new(input))));
        let outputs = self.write(&mut formula, &inputs);
        formula.literals(&outputs)
    }
}

fn factor(formula: &mut Formula, mut sum: Sum, value: &impl Fn(Literal) -> Value) -> Value {
    let mut terms = Vec::new();
    loop {
        let mut counts = FxHashMap::<Literal, usize>::default();
        sum.iter().flatten().for_each(|&literal| *counts.entry(literal).or_default() += 1);
        let Some((literal, _)) = counts
            .into_iter()
            .filter(|count| count.1 > 1)
            .max_by_key(|&(literal, count)| (count, literal))
        else {
            break;
        };
        let quotient = sum
            .extract_if(.., |product| product.contains(&literal))
            .map(|product| without(&product, &[literal]));
        let quotient = factor(formula, quotient.collect(), value);
        terms.push(formula.and(&[value(literal), quotient]));
    }
    terms.extend(sum.iter().map(|product| {
        formula.and(&Vec::from_iter(product.iter().map(|&literal| value(literal))))
    }));
    formula.or(&terms)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cover::Space;

    #[test]
    fn a_divisor_is_shared_between_outputs() {
        // (a + b)(c + d) and (a + b) e
        let space = Space::new(5, &[], 2);
        let cube = |(inputs, output): ([usize; 2], usize)| {
            space.cube((0..5).map(|input| inputs.contains(&input).then_some(true)), &[], [output])
        };
        let cubes = [([0, 2], 0), ([0, 3], 0), ([1, 2], 0), ([1, 3], 0), ([0, 4], 1), ([1, 4], 1)]
            .map(cube)
            .to_vec();
        assert_eq!(Factored::new(&Cover { space, cubes, is_minimum: false }).literals(), 7);
    }
}
