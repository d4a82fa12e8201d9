//! Fast extraction: finds the divisors that save the most literals, and gives each a variable.
//!
//! Each round estimates the saving of every divisor, and then tries the most promising ones in
//! turn. A divisor is extracted only if an exact count confirms a good saving.

use rustc_hash::FxHashMap;

use super::sum::{Literal, Product, Sum, includes, literal_count, with, without};

/// The most literals in a divisor of two cubes. Four are enough for an XOR or a multiplexer.
const MOST_DIVISOR_LITERALS: usize = 4;
/// How far apart two products of a sorted sum may lie and still be compared. It keeps the work on a
/// long sum linear.
const WINDOW: usize = 250;
/// The most divisors that one round tries. Each extraction makes the other estimates less true.
const DIVISORS_PER_ROUND: usize = 60;
/// The pairs of products, or of literals, that all rounds together may compare.
const EFFORT: usize = 100_000_000;
/// The size of the smallest divisor. A divisor that saves no more than this cannot pay for itself.
const FEWEST_DIVISOR_LITERALS: usize = 2;

/// A subexpression that several products or sums may share.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Divisor {
    /// The AND of two literals. Its inverse, which is the OR of their inverses, is extracted too.
    SingleCube(Literal, Literal),
    /// The OR of two products that share no literal.
    DoubleCube(Product, Product),
}

/// A divisor, with an estimate of the literals that extracting it would save.
struct Candidate {
    divisor: Divisor,
    saving: usize,
}

/// Rewrites `sums` in terms of common divisors, and appends the sum of each divisor. The variable
/// of a sum is its index plus the number of `inputs`.
pub(super) fn extract_divisors(sums: &mut Vec<Sum>, inputs: usize) {
    let mut effort = EFFORT;
    while effort > 0 {
        let before = sums.len();
        let candidates = best_candidates(sums, &mut effort);
        extract_round(sums, inputs, candidates);
        if sums.len() == before {
            break;
        }
    }
}

/// The divisors to try in one round, the most promising first. This also sorts each sum.
fn best_candidates(sums: &mut [Sum], effort: &mut usize) -> Vec<Candidate> {
    // Occurrences of a divisor may overlap, so these savings can be too high.
    let mut savings = FxHashMap::<Divisor, usize>::default();
    for sum in sums {
        sum.sort_unstable();
        sum.dedup();
        for (index, product) in sum.iter().enumerate() {
            *effort = effort.saturating_sub(product.len().pow(2) + WINDOW.min(sum.len() - index));
            for (position, &a) in product.iter().enumerate() {
                for &b in &product[position + 1..] {
                    *savings.entry(Divisor::SingleCube(a, b)).or_default() += 1;
                }
            }
            for other in sum[index + 1..].iter().take(WINDOW) {
                if let Some(Candidate { divisor, saving }) = divisor_of_pair(product, other) {
                    *savings.entry(divisor).or_default() += saving;
                }
            }
        }
    }

    let mut candidates: Vec<Candidate> = savings
        .into_iter()
        .filter(|&(_, saving)| saving > FEWEST_DIVISOR_LITERALS)
        .map(|(divisor, saving)| {
            let saving = saving.saturating_sub(literal_count(&divisor.sum()));
            Candidate { divisor, saving }
        })
        .filter(|candidate| candidate.saving > 0)
        .collect();
    candidates
        .sort_unstable_by(|a, b| b.saving.cmp(&a.saving).then_with(|| a.divisor.cmp(&b.divisor)));
    candidates.truncate(DIVISORS_PER_ROUND);
    candidates
}

/// The divisor that is left of two products without their common literals, if it is small enough.
/// The saving is that of this one occurrence.
#[inline]
fn divisor_of_pair(a: &Product, b: &Product) -> Option<Candidate> {
    let common = a.iter().filter(|literal| b.contains(literal)).count();
    let distinct = a.len() + b.len() - 2 * common;
    let one_includes_the_other = common >= a.len().min(b.len());
    if distinct > MOST_DIVISOR_LITERALS || one_includes_the_other {
        return None;
    }

    let mut cubes = [without(a, b), without(b, a)];
    cubes.sort_unstable();
    let [first, second] = cubes;
    let divisor = match (&first[..], &second[..]) {
        // `x + y` is the inverse of `!x !y`, so the two count as one divisor.
        (&[x], &[y]) => Divisor::SingleCube((!x).min(!y), (!x).max(!y)),
        _ => Divisor::DoubleCube(first, second),
    };
    // The two products become one, which has the common literals and the divisor's own.
    Some(Candidate { divisor, saving: common + distinct - 1 })
}

/// Extracts those of the candidates whose true saving is near the best of the round.
fn extract_round(sums: &mut Vec<Sum>, inputs: usize, candidates: Vec<Candidate>) {
    let mut least_saving = 1;
    for Candidate { divisor, saving: estimate } in candidates {
        if estimate < least_saving {
            break;
        }
        let literal = Literal::new(inputs + sums.len(), false);
        let rewritten: Vec<(usize, Sum)> = sums
            .iter()
            .enumerate()
            .filter_map(|(index, sum)| Some((index, divisor.substitute(sum, literal)?)))
            .collect();

        let removed: usize = rewritten
            .iter()
            .map(|(index, sum)| literal_count(&sums[*index]).saturating_sub(literal_count(sum)))
            .sum();
        let divisor_sum = divisor.sum();
        let saving = removed.saturating_sub(literal_count(&divisor_sum));
        if saving >= least_saving {
            // A divisor that saves less than three quarters of this waits for the next round,
            // since it might spoil a better one that only new estimates will show.
            least_saving = least_saving.max(saving * 3 / 4);
            for (index, sum) in rewritten {
                sums[index] = sum;
            }
            sums.push(divisor_sum);
        }
    }
}

impl Divisor {
    /// The divisor as a sum of products.
    fn sum(&self) -> Sum {
        match self {
            Self::SingleCube(a, b) => vec![Product::from_slice(&[*a, *b])],
            Self::DoubleCube(a, b) => vec![a.clone(), b.clone()],
        }
    }

    /// A copy of `sum` with `literal` in the place of the divisor, if the divisor occurs in it.
    fn substitute(&self, sum: &Sum, literal: Literal) -> Option<Sum> {
        let (a, b) = match self {
            Self::DoubleCube(first, second) => return substitute_or(sum, first, second, literal),
            Self::SingleCube(a, b) => (*a, *b),
        };

        let mut rewritten = substitute_or(sum, &[!a], &[!b], !literal);
        if sum.iter().any(|product| includes(product, &[a, b])) {
            for product in rewritten.get_or_insert_with(|| sum.clone()) {
                if includes(product, &[a, b]) {
                    *product = with(without(product, &[a, b]), &[literal]);
                }
            }
        }
        rewritten
    }
}

/// A copy of `sum` in which each `base first + base second` has become `base literal`, if the sum
/// has any such pair of products.
fn substitute_or(
    sum: &Sum,
    first: &[Literal],
    second: &[Literal],
    literal: Literal,
) -> Option<Sum> {
    let mut rewritten: Option<Sum> = None;
    for product in sum.iter().filter(|product| includes(product, first)) {
        let base = without(product, first);
        let partner = with(base.clone(), second);
        if rewritten.as_ref().unwrap_or(sum).contains(&partner) {
            let rewritten = rewritten.get_or_insert_with(|| sum.clone());
            rewritten.retain(|other| *other != partner && other != product);
            rewritten.push(with(base, &[literal]));
        }
    }
    rewritten
}
