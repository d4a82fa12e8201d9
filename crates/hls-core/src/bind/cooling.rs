//! The temperatures of simulated annealing, and its rule for accepting a move that raises the cost.

use bistro_logic::Random;

/// The first temperature, in units of `cost1`. A move that adds a multiplexer input often passes.
const HOT: f64 = 3.0;
/// The last temperature, at which hardly any move that adds hardware passes.
const COLD: f64 = 0.4;

/// The temperature of each of so many moves. It falls in a straight line.
pub(super) fn temperatures(moves: usize) -> impl Iterator<Item = f64> {
    let fall = (HOT - COLD) / moves as f64;
    let mut temperature = HOT;
    (0..moves).map(move |_| {
        temperature -= fall;
        temperature
    })
}

/// Draws the largest rise in cost that one move may cause.
///
/// The Metropolis rule accepts a rise of up to `-temperature * ln(u)`, for a uniform `u` between 0
/// and 1. The logarithm is approximated from the leading zeros of a random word, because a
/// library's `ln` may round differently on another machine.
pub(super) fn allowed_rise(temperature: f64, random: &mut Random) -> f64 {
    let word = random.word() | 1;
    let fraction = (word & 0xffff) as f64 / 65536.0;
    let minus_log2 = f64::from(word.leading_zeros()) + fraction;
    temperature * std::f64::consts::LN_2 * minus_log2
}
