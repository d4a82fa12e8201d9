//! Polynomials over GF(2), and arithmetic modulo a polynomial.
//!
//! An LFSR with internal feedback multiplies its state by x in each cycle, modulo its feedback
//! polynomial. So this arithmetic can step an LFSR, jump it ahead by any number of cycles, and
//! prove that it runs through every state but zero.

use bistro_ir::plan::TestRegister;

use crate::random::Random;

/// The random polynomials that are tried for each unit of the degree, before the search allows more
/// taps. Primitive polynomials grow rarer roughly in proportion to the degree.
const TRIES_PER_DEGREE: usize = 32;

/// The feedback polynomial of an LFSR or a MISR, of degree 1 to 128.
///
/// A residue modulo the polynomial is a `u128` whose bit `i` is the coefficient of x^i. A residue
/// is also a state of the register, in which bit `i` is stage `i`.
///
/// ```
/// use bistro_logic::Polynomial;
///
/// let polynomial = Polynomial::primitive(4, 1).expect("degree 4 is supported");
/// let after_two_cycles = polynomial.step(polynomial.step(1));
/// assert_eq!(after_two_cycles, polynomial.power_of_x(2));
/// assert_eq!(polynomial.power_of_x(15), 1);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Polynomial {
    degree: u32,
    /// The coefficients of every term but the highest.
    feedback: u128,
}

impl Polynomial {
    /// The feedback polynomial of a register in a verified test plan.
    pub fn of(register: &TestRegister) -> Self {
        let lower_powers = &register.polynomial[..register.polynomial.len() - 1];
        let feedback = lower_powers.iter().fold(0, |terms, power| terms | (1 << power));
        Self { degree: register.stages.len() as u32, feedback }
    }

    /// A primitive polynomial with about `taps` terms between its first term and its last. There
    /// are more if the search finds none so sparse, and fewer if the degree leaves no room. The
    /// same arguments always give the same polynomial.
    ///
    /// Returns `None` unless the degree is 2 to 64, or a multiple of 8 up to 128. The proof of
    /// primitivity needs the prime factors of 2^degree - 1, which are quick to find for these.
    pub fn primitive(degree: usize, taps: usize) -> Option<Self> {
        let is_supported = match degree {
            2..=64 => true,
            72..=128 => degree.is_multiple_of(8),
            _ => false,
        };
        if !is_supported {
            return None;
        }

        let primes = primes_of_period(degree as u32);
        let mut random = Random::new(degree as u64);
        // The taps must be odd in number: a polynomial with an even number of terms is divisible by
        // x + 1. A single tap is the last resort.
        let fewest_taps = taps.min(degree / 2) | 1;
        for taps in (fewest_taps..degree).step_by(2).chain([1]) {
            for _ in 0..TRIES_PER_DEGREE * degree {
                let feedback = (random.mask(degree - 1, taps) << 1) | 1;
                let candidate = Self { degree: degree as u32, feedback };
                if candidate.has_full_period(&primes) {
                    return Some(candidate);
                }
            }
        }
        None
    }

    /// The degree, which is the number of stages in the register.
    pub fn degree(self) -> usize {
        self.degree as usize
    }

    /// Whether the polynomial has the term x^`power`, for a power below its degree.
    pub fn has_term(self, power: usize) -> bool {
        (self.feedback >> power) & 1 == 1
    }

    /// The exponents of all terms in ascending order, as the test plan stores them.
    pub fn exponents(self) -> Vec<u16> {
        let lower_powers = (0..self.degree()).filter(|&power| self.has_term(power));
        lower_powers.chain([self.degree()]).map(|power| power as u16).collect()
    }

    /// 2^degree - 1. This is the period of the register if the polynomial is primitive. It also
    /// serves as a mask of all the stages.
    pub fn period(self) -> u128 {
        u128::MAX >> (128 - self.degree)
    }

    /// The state of the register one cycle after `state`.
    #[inline]
    pub fn step(self, state: u128) -> u128 {
        // All ones if the last stage holds 1, and else zero.
        let last_stage = (state >> (self.degree - 1)).wrapping_neg();
        let shifted = (state << 1) & self.period();
        shifted ^ (self.feedback & last_stage)
    }

    /// Looks one cycle ahead: returns the stages whose XOR in this cycle equals the XOR of `stages`
    /// in the next cycle. Both are masks.
    #[inline]
    pub fn step_taps(self, stages: u128) -> u128 {
        let reads_last_stage = (stages & self.feedback).count_ones() & 1;
        (stages >> 1) | (u128::from(reads_last_stage) << (self.degree - 1))
    }

    /// The product of two residues.
    pub fn multiply(self, a: u128, b: u128) -> u128 {
        // Horner's rule, from the highest term of `b` down.
        let mut product = 0;
        for power in (0..128 - b.leading_zeros()).rev() {
            let coefficient_mask = ((b >> power) & 1).wrapping_neg();
            product = self.step(product) ^ (a & coefficient_mask);
        }
        product
    }

    /// The residue of x^`cycles`. Multiplying a state by it advances the state that many cycles.
    pub fn power_of_x(self, cycles: u128) -> u128 {
        // Square and multiply, from the highest bit of the exponent down.
        let mut power = 1;
        for bit in (0..128 - cycles.leading_zeros()).rev() {
            power = self.multiply(power, power);
            if (cycles >> bit) & 1 == 1 {
                power = self.step(power);
            }
        }
        power
    }

    /// Whether the polynomial is primitive: the register returns to its first state after the whole
    /// period, and after no divisor of it. `primes` are the prime factors of the period.
    fn has_full_period(self, primes: &[u128]) -> bool {
        let period = self.period();
        self.power_of_x(period) == 1
            && primes.iter().all(|prime| self.power_of_x(period / prime) != 1)
    }
}

/// The primes that divide 2^degree - 1.
///
/// Each such prime first divides 2^d - 1 for some divisor d of the degree, and is then 1 modulo d.
/// So each 2^d - 1, once the earlier primes are divided out, needs trial division only by every
/// d-th number.
fn primes_of_period(degree: u32) -> Vec<u128> {
    let mut primes = Vec::new();
    for order in (2..=degree).filter(|&order| degree.is_multiple_of(order)) {
        let mut rest = u128::MAX >> (128 - order);
        for &prime in &primes {
            rest = without_factor(rest, prime);
        }

        // The primes are odd, so an odd order can skip every other candidate.
        let stride = u128::from(if order % 2 == 0 { order } else { 2 * order });
        let mut trial = stride + 1;
        while trial * trial <= rest {
            if rest.is_multiple_of(trial) {
                primes.push(trial);
                rest = without_factor(rest, trial);
            }
            trial += stride;
        }
        if rest > 1 {
            primes.push(rest);
        }
    }
    primes
}

/// `number`, divided by `prime` as often as that leaves no remainder.
fn without_factor(mut number: u128, prime: u128) -> u128 {
    while number.is_multiple_of(prime) {
        number /= prime;
    }
    number
}

#[cfg(test)]
mod tests {
    use super::*;

    fn period_by_stepping(polynomial: Polynomial) -> u128 {
        let mut state = polynomial.step(1);
        let mut cycles = 1;
        while state != 1 {
            state = polynomial.step(state);
            cycles += 1;
        }
        cycles
    }

    #[test]
    fn primitivity_test_agrees_with_stepping() {
        for degree in 2..=9 {
            let primes = primes_of_period(degree);
            for feedback in (1..1 << degree).step_by(2) {
                let polynomial = Polynomial { degree, feedback };
                let is_primitive = period_by_stepping(polynomial) == polynomial.period();
                assert_eq!(polynomial.has_full_period(&primes), is_primitive, "{polynomial:?}");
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
        let seed = (0xdead_beef_u128 << 90) | 77;
        let taps = (1 << 127) | 0b1001;

        let mut state = seed;
        let mut taps_ahead = taps;
        for cycles in 0..300 {
            assert_eq!(polynomial.multiply(seed, polynomial.power_of_x(cycles)), state);
            assert_eq!((state & taps).count_ones() % 2, (seed & taps_ahead).count_ones() % 2);
            state = polynomial.step(state);
            taps_ahead = polynomial.step_taps(taps_ahead);
        }
    }
}
