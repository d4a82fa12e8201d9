//! Binary codes for symbols, chosen by simulated annealing against weighted wishes.

use bistro_ir::Bits;

use crate::Random;

/// The moves for each symbol and bit, as far as the terms that they weigh stay within the effort.
const MOVES: usize = 150;
const EFFORT: usize = 12_000_000;
/// The runs, times the symbols.
const RESTARTS: usize = 24;

/// What a code for some symbols should be like. Symbols go by number, and each wish has a weight.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Wishes {
    /// The number of symbols.
    pub symbols: usize,
    /// The smallest face of the cube that has these symbols should have no other.
    pub faces: Vec<(Vec<usize>, f64)>,
    /// The first symbol should have a 1 wherever the second has.
    pub dominances: Vec<([usize; 2], f64)>,
    /// Each bit in which these two differ costs the weight.
    pub adjacencies: Vec<([usize; 2], f64)>,
    /// Each 1 in this symbol's code costs the weight.
    pub zeros: Vec<(usize, f64)>,
}

/// A different code for each symbol.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Codes(Vec<Bits>);

/// The fewest bits that tell this many symbols apart.
pub fn least_width(symbols: usize) -> usize {
    symbols.next_power_of_two().ilog2() as usize
}

impl Codes {
    /// Each symbol's number, in the fewest bits.
    pub fn in_order(symbols: usize) -> Self {
        Self::from_numbers(0..symbols, least_width(symbols))
    }

    /// One bit for each symbol.
    pub fn one_hot(symbols: usize) -> Self {
        Self((0..symbols).map(|symbol| (0..symbols).map(|bit| bit == symbol).collect()).collect())
    }

    /// These numbers, which must differ, in so many bits.
    pub fn from_numbers(numbers: impl IntoIterator<Item = usize>, width: usize) -> Self {
        Self(numbers.into_iter().map(|number| Bits::from_number(number as u128, width)).collect())
    }

    /// The bits in each code.
    pub fn width(&self) -> usize {
        self.0.first().map_or(0, |code| code.len())
    }

    /// For each bit, the level that all these symbols have, if they agree.
    pub fn face(&self, symbols: &[usize]) -> impl Iterator<Item = Option<bool>> {
        (0..self.width()).map(|bit| {
            let first = self.0[*symbols.first()?][bit];
            symbols.iter().all(|&symbol| self.0[symbol][bit] == first).then_some(first)
        })
    }

    /// The same with the bits inverted that give this symbol all zeros. No face changes.
    #[must_use]
    pub fn zero_at(&self, symbol: usize) -> Self {
        Self(
            self.0
                .iter()
                .map(|code| {
                    code.iter().zip(self.0[symbol].iter()).map(|(own, zero)| own != zero).collect()
                })
                .collect(),
        )
    }

    /// The same with one symbol given a code at random, in exchange with any that has it.
    #[must_use]
    pub fn mutated(&self, random: &mut Random) -> Self {
        let (mut codes, symbol) = (self.0.clone(), random.below(self.0.len()));
        let code: Bits = (0..self.width()).map(|_| random.below(2) == 1).collect();
        match codes.iter().position(|other| *other == code) {
            Some(other) => codes.swap(symbol, other),
            None => codes[symbol] = code,
        }
        Self(codes)
    }
}

impl std::ops::Deref for Codes {
    type Target = [Bits];

    fn deref(&self) -> &[Bits] {
        &self.0
    }
}

/// The bits that a face fixes, their values, and the symbols that intrude on it.
#[derive(Clone, Copy)]
struct Face {
    fixed: usize,
    value: usize,
    intruders: usize,
}

impl Face {
    fn new(members: &[usize], codes: &[usize]) -> Self {
        let value = members.first().map_or(0, |&first| codes[first]);
        let fixed = !members.iter().fold(0, |differing, &member| differing | codes[member] ^ value);
        let face = Self { fixed, value, intruders: 0 };
        Self {
            intruders: codes
                .iter()
                .filter(|&&code| face.has(code))
                .count()
                .saturating_sub(members.len()),
            ..face
        }
    }

    fn has(self, code: usize) -> bool {
        (code ^ self.value) & self.fixed == 0
    }

    /// A face with few intruders needs few more cubes, and is nearer to being met.
    fn cost(self) -> f64 {
        if self.intruders == 0 { 0.0 } else { 0.7 + 0.3 * (self.intruders as f64).sqrt() }
    }
}

/// A wish about two symbols, or about one if both are the same.
#[derive(Clone, Copy)]
struct Pair([usize; 2], f64, fn(usize, usize) -> u32);

impl Wishes {
    /// No wishes yet.
    pub fn new(symbols: usize) -> Self {
        Self { symbols, ..Self::default() }
    }

    fn pairs(&self) -> impl Iterator<Item = Pair> {
        let dominances = self
            .dominances
            .iter()
            .map(|&(pair, weight)| Pair(pair, weight, |over, under| (under & !over != 0).into()));
        let adjacencies = self
            .adjacencies
            .iter()
            .map(|&(pair, weight)| Pair(pair, weight, |a, b| (a ^ b).count_ones()));
        dominances.chain(adjacencies).chain(
            self.zeros
                .iter()
                .map(|&(one, weight)| Pair([one; 2], weight, |code, _| code.count_ones())),
        )
    }

    /// Codes of this width that meet much of the weight. The width must be from the least to 20.
    pub fn solve(&self, width: usize, random: &mut Random) -> Codes {
        let runs = (0..(RESTARTS / self.symbols.max(1)).max(1)).map(|_| self.anneal(width, random));
        let best = runs.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        Codes::from_numbers(best.1, width)
    }

    /// The best codes of one run, and how much more they cost than counting in order.
    fn anneal(&self, width: usize, random: &mut Random) -> (f64, Vec<usize>) {
        let (mut pairs, mut is_member) =
            (vec![Vec::new(); self.symbols], vec![vec![false; self.faces.len()]; self.symbols]);
        self.pairs().for_each(|pair| {
            pair.0[..1 + usize::from(pair.0[0] != pair.0[1])]
                .iter()
                .for_each(|&symbol| pairs[symbol].push(pair))
        });
        (0..).zip(&self.faces).for_each(|(number, face)| {
            face.0.iter().for_each(|&symbol| is_member[symbol][number] = true)
        });
        let members: usize = self.faces.iter().map(|face| face.0.len()).sum();
        let each =
            1 + self.faces.len() + 2 * members + 8 * self.pairs().count() / self.symbols.max(1);
        let moves = (MOVES * self.symbols * width).min(EFFORT / each);

        let mut codes = Vec::from_iter(0..self.symbols);
        let mut owners =
            Vec::from_iter((0..1 << width).map(|code| (code < self.symbols).then_some(code)));
        let mut faces = Vec::from_iter(self.faces.iter().map(|face| Face::new(&face.0, &codes)));
        let (mut changed, mut cost, mut best, mut typical) =
            (Vec::new(), 0.0, (0.0, codes.clone()), 0.0);
        for step in 0..moves {
            let (symbol, to) = (random.below(self.symbols), random.below(owners.len()));
            let (from, other) = (codes[symbol], owners[to]);
            let paired = |codes: &[usize]| {
                let others = other
                    .iter()
                    .flat_map(|&other| &pairs[other])
                    .filter(|pair| !pair.0.contains(&symbol));
                pairs[symbol]
                    .iter()
                    .chain(others)
                    .map(|Pair([a, b], weight, cost)| {
                        weight * f64::from(cost(codes[*a], codes[*b]))
                    })
                    .sum::<f64>()
            };
            let place = |codes: &mut [usize], own, others| {
                other.into_iter().for_each(|other| codes[other] = others);
                codes[symbol] = own;
            };
            let mut rise = -paired(&codes);
            place(&mut codes, to, from);
            rise += paired(&codes);
            changed.clear();
            for (number, &face) in faces.iter().enumerate() {
                let moved = match (
                    is_member[symbol][number],
                    other.map(|other| is_member[other][number]),
                ) {
                    (false, None) => Face {
                        intruders: face.intruders + usize::from(face.has(to))
                            - usize::from(face.has(from)),
                        ..face
                    },
                    (own, Some(others)) if own == others => continue,
                    _ => Face::new(&self.faces[number].0, &codes),
                };
                rise += self.faces[number].1 * (moved.cost() - face.cost());
                changed.push((number, moved));
            }
            // The temperature is a falling share of a typical move, whatever scale the weights have.
            typical += (rise.abs() - typical) / (1 + step).min(100) as f64;
            let heat = 0.6 * typical * (1.0 - step as f64 / moves as f64).powi(2);
            if rise <= heat * (random.below(1000) as f64 / 500.0).powi(2) {
                (owners[from], owners[to]) = (other, Some(symbol));
                changed.iter().for_each(|&(number, face)| faces[number] = face);
                cost += rise;
                if cost < best.0 - 1e-9 {
                    best = (cost, codes.clone());
                }
            } else {
                place(&mut codes, from, to);
            }
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cost(wishes: &Wishes, codes: &[usize]) -> f64 {
        let faces =
            wishes.faces.iter().map(|(members, weight)| weight * Face::new(members, codes).cost());
        faces
            .chain(
                wishes
                    .pairs()
                    .map(|Pair([a, b], weight, cost)| weight * f64::from(cost(codes[a], codes[b]))),
            )
            .sum()
    }

    fn least_cost(wishes: &Wishes, codes: Vec<usize>) -> f64 {
        let longer = (0..8).filter(|code| codes.len() < wishes.symbols && !codes.contains(code));
        longer
            .map(|code| least_cost(wishes, [&codes[..], &[code]].concat()))
            .reduce(f64::min)
            .unwrap_or_else(|| cost(wishes, &codes))
    }

    #[test]
    fn small_problems_get_the_best_codes_of_all() {
        let mut random = Random::new(1);
        for _ in 0..30 {
            let mut wishes = Wishes::new(5);
            let mut some = |count| {
                let mask = random.mask(5, count);
                Vec::from_iter((0..5).filter(|symbol| mask >> symbol & 1 == 1))
            };
            wishes.faces = vec![(some(2), 3.0), (some(3), 2.0), (some(2), 1.0)];
            let [over, near] = [some(2), some(2)].map(|pair| [pair[0], pair[1]]);
            (wishes.dominances, wishes.adjacencies, wishes.zeros) =
                (vec![(over, 2.0)], vec![(near, 1.0)], vec![(near[0], 0.5)]);
            let codes = Vec::from_iter(
                wishes.solve(3, &mut random).iter().map(|code| code.to_number() as usize),
            );
            assert_eq!(std::collections::BTreeSet::from_iter(&codes).len(), 5);
            assert!((cost(&wishes, &codes) - least_cost(&wishes, Vec::new())).abs() < 1e-6);
        }
    }
}
