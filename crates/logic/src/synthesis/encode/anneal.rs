//! Solves encoding constraints by simulated annealing.
//!
//! A run starts from the binary encoding. Each move gives one random symbol a random code, in
//! exchange with any symbol that has that code. A move that raises the cost is kept with a chance
//! that falls during the run. Only the constraints that a move touches are priced again.

use super::codes::Codes;
use super::constraints::{Face, PairConstraint, Wishes};
use crate::random::Random;

/// The moves of a run, for each bit of each symbol's code.
const MOVES_PER_BIT: usize = 150;
/// The most terms of the cost that a run may evaluate. It cuts short a run on many constraints.
const EFFORT: usize = 12_000_000;
/// The number of runs is this divided by the number of symbols, and at least one. A small problem
/// has short runs, and can afford several.
const RUNS_TIMES_SYMBOLS: usize = 24;
/// The first temperature, as a share of the typical change of cost in a move. So the schedule suits
/// weights of any scale.
const FIRST_TEMPERATURE: f64 = 0.6;
/// The typical change of cost is a moving average over about this many moves.
const AVERAGED_MOVES: usize = 100;
/// A smaller gain than this is taken to be an error of rounding.
const LEAST_GAIN: f64 = 1e-9;

impl Wishes {
    /// Codes of `width` bits that meet much of the weight of the constraints.
    ///
    /// The width must be at least [`least_width`](super::least_width) of the number of symbols, and
    /// at most 20.
    pub fn solve(&self, width: usize, random: &mut Random) -> Codes {
        let runs = (RUNS_TIMES_SYMBOLS / self.symbols.max(1)).max(1);
        let best = (0..runs)
            .map(|_| Annealer::new(self, width).run(random))
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
            .expect("there is at least one run");
        Codes::from_numbers(best.codes, width)
    }
}

/// The result of one run.
struct Solution {
    codes: Vec<usize>,
    /// The cost, less that of the binary encoding.
    cost: f64,
}

/// A change of one symbol's code.
#[derive(Clone, Copy)]
struct Move {
    symbol: usize,
    from: usize,
    to: usize,
    /// The symbol that has the code `to`, and gets the code `from` in exchange.
    displaced: Option<usize>,
}

/// One run of annealing.
struct Annealer<'a> {
    wishes: &'a Wishes,
    width: usize,
    /// For each symbol, the pair constraints that name it.
    pairs_of: Vec<Vec<PairConstraint>>,
    /// For each symbol and each face constraint, whether the symbol is a member.
    is_member: Vec<Vec<bool>>,
    /// The code of each symbol.
    codes: Vec<usize>,
    /// The symbol that has each code.
    owners: Vec<Option<usize>>,
    /// The face of each face constraint.
    faces: Vec<Face>,
    /// The faces that the move on trial changes, each with the number of its constraint.
    changed_faces: Vec<(usize, Face)>,
}

impl<'a> Annealer<'a> {
    fn new(wishes: &'a Wishes, width: usize) -> Self {
        let mut pairs_of = vec![Vec::new(); wishes.symbols];
        for pair in wishes.pairs() {
            let [first, second] = pair.symbols;
            pairs_of[first].push(pair);
            if second != first {
                pairs_of[second].push(pair);
            }
        }

        let mut is_member = vec![vec![false; wishes.faces.len()]; wishes.symbols];
        for (number, (members, _)) in wishes.faces.iter().enumerate() {
            for &symbol in members {
                is_member[symbol][number] = true;
            }
        }

        let codes: Vec<usize> = (0..wishes.symbols).collect();
        let owners = (0..1 << width).map(|code| (code < wishes.symbols).then_some(code)).collect();
        let faces = wishes.faces.iter().map(|(members, _)| Face::new(members, &codes)).collect();
        Self { wishes, width, pairs_of, is_member, codes, owners, faces, changed_faces: Vec::new() }
    }

    /// Anneals, and returns the best encoding that the run came through.
    fn run(mut self, random: &mut Random) -> Solution {
        let moves = self.move_count();
        let mut best = Solution { codes: self.codes.clone(), cost: 0.0 };
        let mut cost = 0.0;
        let mut typical_change = 0.0;
        for step in 0..moves {
            let trial = self.random_move(random);
            let rise = self.try_move(trial);

            typical_change += (rise.abs() - typical_change) / (1 + step).min(AVERAGED_MOVES) as f64;
            let remaining = 1.0 - step as f64 / moves as f64;
            let temperature = FIRST_TEMPERATURE * typical_change * remaining.powi(2);
            if rise <= temperature * random_tolerance(random) {
                self.keep(trial);
                cost += rise;
                if cost < best.cost - LEAST_GAIN {
                    best = Solution { codes: self.codes.clone(), cost };
                }
            } else {
                self.undo(trial);
            }
        }
        best
    }

    /// The length of the run.
    fn move_count(&self) -> usize {
        let Wishes { symbols, faces, .. } = self.wishes;
        // A move looks at every face, and rebuilds each face of its two symbols from all the codes.
        let members: usize = faces.iter().map(|(members, _)| members.len()).sum();
        let face_terms = faces.len() + 2 * members;
        // It prices the pairs of two symbols, before and after, and each pair has two symbols.
        let pair_terms = 8 * self.wishes.pairs().count() / (*symbols).max(1);

        (MOVES_PER_BIT * symbols * self.width).min(EFFORT / (1 + face_terms + pair_terms))
    }

    fn random_move(&self, random: &mut Random) -> Move {
        let symbol = random.below(self.wishes.symbols);
        let to = random.below(self.owners.len());
        Move { symbol, from: self.codes[symbol], to, displaced: self.owners[to] }
    }

    /// Makes a move in `codes`, and returns how much it raises the cost. Either [`Annealer::keep`]
    /// or [`Annealer::undo`] must follow.
    fn try_move(&mut self, trial: Move) -> f64 {
        let mut rise = -self.pair_cost(trial);
        if let Some(displaced) = trial.displaced {
            self.codes[displaced] = trial.from;
        }
        self.codes[trial.symbol] = trial.to;
        rise += self.pair_cost(trial);

        self.changed_faces.clear();
        for (number, &face) in self.faces.iter().enumerate() {
            let (members, weight) = &self.wishes.faces[number];
            let is_member = |symbol: usize| self.is_member[symbol][number];
            let changed = match trial.displaced {
                None if !is_member(trial.symbol) => face.after_outsider_moves(trial.from, trial.to),
                // An exchange between two members, or between two outsiders, changes nothing.
                Some(displaced) if is_member(displaced) == is_member(trial.symbol) => continue,
                _ => Face::new(members, &self.codes),
            };
            rise += weight * (changed.cost() - face.cost());
            self.changed_faces.push((number, changed));
        }
        rise
    }

    /// The present cost of the pair constraints that a move touches, with each counted once.
    fn pair_cost(&self, trial: Move) -> f64 {
        let of_displaced = trial
            .displaced
            .iter()
            .flat_map(|&displaced| &self.pairs_of[displaced])
            .filter(|pair| !pair.symbols.contains(&trial.symbol));
        let touched = self.pairs_of[trial.symbol].iter().chain(of_displaced);
        touched.map(|pair| pair.cost(&self.codes)).sum()
    }

    fn keep(&mut self, trial: Move) {
        self.owners[trial.from] = trial.displaced;
        self.owners[trial.to] = Some(trial.symbol);
        for &(number, face) in &self.changed_faces {
            self.faces[number] = face;
        }
    }

    fn undo(&mut self, trial: Move) {
        if let Some(displaced) = trial.displaced {
            self.codes[displaced] = trial.to;
        }
        self.codes[trial.symbol] = trial.from;
    }
}

/// How many times the temperature a move may cost: the square of a random number from 0 to 2.
///
/// It stands in for the usual exponential law. Unlike `exp`, it rounds alike on every machine.
fn random_tolerance(random: &mut Random) -> f64 {
    (random.below(1000) as f64 / 500.0).powi(2)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn cost(wishes: &Wishes, codes: &[usize]) -> f64 {
        let faces =
            wishes.faces.iter().map(|(members, weight)| weight * Face::new(members, codes).cost());
        let pairs = wishes.pairs().map(|pair| pair.cost(codes));
        faces.chain(pairs).sum()
    }

    /// The least cost of all encodings in three bits that start with these codes.
    fn least_cost(wishes: &Wishes, codes: &[usize]) -> f64 {
        if codes.len() == wishes.symbols {
            return cost(wishes, codes);
        }
        (0..8)
            .filter(|code| !codes.contains(code))
            .map(|code| least_cost(wishes, &[codes, &[code]].concat()))
            .fold(f64::INFINITY, f64::min)
    }

    /// Constraints of every kind on five symbols.
    fn random_wishes(random: &mut Random) -> Wishes {
        let mut group = |size| -> Vec<usize> {
            let mask = random.mask(5, size);
            (0..5).filter(|symbol| (mask >> symbol) & 1 == 1).collect()
        };
        let mut wishes = Wishes::new(5);
        wishes.faces = vec![(group(2), 3.0), (group(3), 2.0), (group(2), 1.0)];
        let dominating = group(2);
        wishes.dominances = vec![([dominating[0], dominating[1]], 2.0)];
        let adjacent = group(2);
        wishes.adjacencies = vec![([adjacent[0], adjacent[1]], 1.0)];
        wishes.zeros = vec![(adjacent[0], 0.5)];
        wishes
    }

    #[test]
    fn small_problems_get_the_best_codes_of_all() {
        let mut random = Random::new(1);
        for _ in 0..30 {
            let wishes = random_wishes(&mut random);
            let solved = wishes.solve(3, &mut random);
            let codes: Vec<usize> = solved.iter().map(|code| code.to_number() as usize).collect();

            assert_eq!(BTreeSet::from_iter(&codes).len(), 5);
            assert!((cost(&wishes, &codes) - least_cost(&wishes, &[])).abs() < 1e-6);
        }
    }
}
