//! Polynomials over GF(2), and arithmetic modulo one of them.

use bistro_ir::plan::TestRegister;

use crate::Random;

/// A feedback polynomial of degree 1 to 128.
///
/// A residue modulo the polynomial is a `u128` whose bit `i` is the coefficient of x^i. It is
/// also the state of a shift register with internal feedback, which multiplies by x each cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Polynomial {
    degree: u32,
    /// Every term but the highest.
    feedback: u128,
}

impl Polynomial {
    /// The polynomial of a register in a verified plan.
    pub fn of(register: &TestRegister) -> Self {
        let lower = &register.polynomial[..register.polynomial.len() - 1];
        let feedback = lower.iter().fold(0, |terms, power| terms | 1 << power);
        Self { degree: register.stages.len() as u32, feedback }
    }

    /// A primitive polynomial with about `taps` terms between its first and its last: more if
    /// there is none so sparse, fewer if the degree leaves no room. The same arguments always
    /// give the same polynomial.
    ///
    /// The degree must be 2 to 64, or a multiple of 8 up to 128. For those we can quickly factor
    /// 2^degree - 1, which the proof of primitivity needs.
    pub fn primitive(degree: usize, taps: usize) -> Option<Self> {
        if !((2..=64).contains(&degree) || (72..=128).contains(&degree) && degree.is_multiple_of(8))
        {
            return None;
        }
        let primes = primes_of_period(degree as u32);
        let mut random = Random::new(degree as u64);
        // A polynomial with an even number of terms is divisible by x + 1.
        let fewest = taps.min(degree / 2) | 1;
        (fewest..degree).step_by(2).chain([1]).find_map(|taps| {
            (0..32 * degree).find_map(|_| {
                let feedback = random.mask(degree - 1, taps) << 1 | 1;
                Some(Self { degree: degree as u32, feedback })
                    .filter(|p| p.has_full_period(&primes))
            })
        })
    }

    /// Its degree, which is the width of its register.
    pub fn degree(self) -> usize {
        self.degree as usize
    }

    /// Whether it has the term x^`power`, for a power below its degree.
    pub fn has_term(self, power: usize) -> bool {
        self.feedback >> power & 1 == 1
    }

    /// Its exponents, ascending, as the plan stores them.
    pub fn exponents(self) -> Vec<u16> {
        let lower = (0..self.degree()).filter(|&power| self.has_term(power));
        lower.chain([self.degree()]).map(|power| power as u16).collect()
    }

    /// 2^degree - 1: the period of its register if it is primitive, and a mask of all its stages.
    pub fn period(self) -> u128 {
        u128::MAX >> (128 - self.degree)
    }

    /// The state one cycle after `state`.
    #[inline]
    pub fn step(self, state: u128) -> u128 {
        let carry = (state >> (self.degree - 1)).wrapping_neg();
        (state << 1 & self.period()) ^ (self.feedback & carry)
    }

    /// The stages whose sum now is what the sum of `stages` will be one cycle later.
    #[inline]
    pub fn step_taps(self, stages: u128) -> u128 {
        stages >> 1 | u128::from((stages & self.feedback).count_ones() & 1) << (self.degree - 1)
    }

    /// The product of two residues.
    pub fn multiply(self, a: u128, b: u128) -> u128 {
        let add = |sum, power: u32| self.step(sum) ^ (a & (b >> power & 1).wrapping_neg());
        (0..128 - b.leading_zeros()).rev().fold(0, add)
    }

    /// x^`cycles`. Multiplying a state by it advances the state that many cycles.
    pub fn power_of_x(self, cycles: u128) -> u128 {
        (0..128 - cycles.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.multiply(power, power);
            if cycles >> bit & 1 == 1 { self.step(square) } else { square }
        })
    }

    fn has_full_period(self, primes: &[u128]) -> bool {
        let period = self.period();
        self.power_of_x(period) == 1 && primes.iter().all(|p| self.power_of_x(period / p) != 1)
    }
}

/// The primes that divide 2^degree - 1.
///
/// A prime that first divides 2^d - 1, for a divisor d of the degree, is 1 modulo d. So each such
/// number, rid of the earlier primes, needs trial division only by every d-th number.
fn primes_of_period(degree: u32) -> Vec<u128> {
    let mut primes = Vec::new();
    for order in (2..=degree).filter(|&order| degree.is_multiple_of(order)) {
        let mut rest = u128::MAX >> (128 - order);
        let divide_out = |rest: &mut u128, prime: u128| {
            while rest.is_multiple_of(prime) {
                *rest /= prime;
            }
        };
        primes.iter().for_each(|&prime| divide_out(&mut rest, prime));
        let stride = u128::from(if order % 2 == 0 { order } else { 2 * order });
        let mut trial = stride + 1;
        while trial * trial <= rest {
            if rest.is_multiple_of(trial) {
                primes.push(trial);
                divide_out(&mut rest, trial);
            }
            trial += stride;
        }
        primes.extend((rest > 1).then_some(rest));
    }
    primes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn period_by_stepping(polynomial: Polynomial) -> u128 {
        let states = std::iter::successors(Some(polynomial.step(1)), |&s| Some(polynomial.step(s)));
        states.take_while(|&state| state != 1).count() as u128 + 1
    }

    #[test]
    fn primitivity_test_agrees_with_stepping() {
        for degree in 2..=9 {
            let primes = primes_of_period(degree);
            for feedback in (1..1 << degree).step_by(2) {
                let polynomial = Polynomial { degree, feedback };
                let full = period_by_stepping(polynomial) == polynomial.period();
                assert_eq!(polynomial.has_full_period(&primes), full, "{polynomial:?}");
            }
        }
    }

    #[test]
    fn every_stated_degree_has_a_primitive_polynomial() {
        for degree in (2..=64).chain((72..=128).step_by(8)) {
            for taps in [1, 3, 5] {
                let polynomial = Polynomial::primitive(degree, taps).unwrap();
                assert_eq!(polynomial.exponents().last(), Some(&(degree as u16)));
                assert!(degree > 18 || period_by_stepping(polynomial) == polynomial.period());
            }
        }
        assert_eq!([1, 65, 129].map(|degree| Polynomial::primitive(degree, 3)), [None; 3]);
    }

    #[test]
    fn periods_factor_as_known() {
        assert_eq!(primes_of_period(32), [3, 5, 17, 257, 65537]);
        assert_eq!(primes_of_period(59), [179_951, 3_203_431_780_337]);
        assert!(primes_of_period(128).ends_with(&[641, 6_700_417, 274_177, 67_280_421_310_721]));
    }

    #[test]
    fn jumping_and_stepping_taps_agree_with_stepping() {
        let polynomial = Polynomial::primitive(128, 5).unwrap();
        let (seed, taps) = (0xdead_beef_u128 << 90 | 77, 1 << 127 | 0b1001);
        let (mut state, mut ahead) = (seed, taps);
        for cycles in 0..300 {
            assert_eq!(polynomial.multiply(seed, polynomial.power_of_x(cycles)), state);
            assert_eq!((state & taps).count_ones() % 2, (seed & ahead).count_ones() % 2);
            (state, ahead) = (polynomial.step(state), polynomial.step_taps(ahead));
        }
    }
}
