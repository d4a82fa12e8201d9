//! Encoding constraints, and what it costs to break each kind. Codes are plain numbers here.

/// The cost of a face with intruders is `BROKEN_FACE_COST + INTRUDER_COST * sqrt(intruders)`. Most
/// of the loss comes with the first intruder, which takes one more product term.
const BROKEN_FACE_COST: f64 = 0.7;
/// Further intruders add a little, which leads the search towards meeting the constraint.
const INTRUDER_COST: f64 = 0.3;

/// Encoding constraints: what the codes of some symbols should be like. The symbols are numbered
/// from 0. Each constraint has a weight, which says how much it matters.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Wishes {
    /// The number of symbols.
    pub symbols: usize,
    /// Face constraints: the smallest face that holds the codes of these symbols should hold the
    /// code of no other symbol.
    pub faces: Vec<(Vec<usize>, f64)>,
    /// Dominance constraints: the first symbol's code should have a 1 wherever the second's has.
    pub dominances: Vec<([usize; 2], f64)>,
    /// Adjacency constraints: each bit in which the two symbols' codes differ costs the weight.
    pub adjacencies: Vec<([usize; 2], f64)>,
    /// Symbols whose code should be all zeros: each 1 in the code costs the weight.
    pub zeros: Vec<(usize, f64)>,
}

impl Wishes {
    /// No constraints yet, on this many symbols.
    pub fn new(symbols: usize) -> Self {
        Self { symbols, ..Self::default() }
    }

    /// Every constraint but the face constraints, in one form.
    pub(super) fn pairs(&self) -> impl Iterator<Item = PairConstraint> {
        let dominances = self.dominances.iter().map(|&(symbols, weight)| PairConstraint {
            symbols,
            weight,
            violations: |over, under| u32::from(under & !over != 0),
        });
        let adjacencies = self.adjacencies.iter().map(|&(symbols, weight)| PairConstraint {
            symbols,
            weight,
            violations: |a, b| (a ^ b).count_ones(),
        });
        let zeros = self.zeros.iter().map(|&(symbol, weight)| PairConstraint {
            symbols: [symbol; 2],
            weight,
            violations: |code, _| code.count_ones(),
        });
        dominances.chain(adjacencies).chain(zeros)
    }
}

/// A constraint on the codes of two symbols. A constraint on one symbol names that symbol twice.
#[derive(Clone, Copy)]
pub(super) struct PairConstraint {
    pub(super) symbols: [usize; 2],
    weight: f64,
    /// How many times the weight is lost, given the two codes.
    violations: fn(usize, usize) -> u32,
}

impl PairConstraint {
    /// What the constraint costs under an encoding.
    pub(super) fn cost(&self, codes: &[usize]) -> f64 {
        let [a, b] = self.symbols;
        self.weight * f64::from((self.violations)(codes[a], codes[b]))
    }
}

/// The smallest face that holds the codes of the members of a face constraint.
#[derive(Clone, Copy)]
pub(super) struct Face {
    /// A mask of the bits in which all members agree.
    fixed_bits: usize,
    /// The code of one member, which gives the levels of the fixed bits.
    levels: usize,
    /// The number of other symbols whose codes lie in the face.
    intruders: usize,
}

impl Face {
    pub(super) fn new(members: &[usize], codes: &[usize]) -> Self {
        let levels = members.first().map_or(0, |&first| codes[first]);
        let differing = members.iter().fold(0, |bits, &member| bits | (codes[member] ^ levels));
        let mut face = Self { fixed_bits: !differing, levels, intruders: 0 };

        let inside = codes.iter().filter(|&&code| face.holds(code)).count();
        face.intruders = inside.saturating_sub(members.len());
        face
    }

    fn holds(self, code: usize) -> bool {
        (code ^ self.levels) & self.fixed_bits == 0
    }

    /// The face after a symbol that is not a member has moved from one code to another.
    pub(super) fn after_outsider_moves(self, from: usize, to: usize) -> Self {
        let entered = usize::from(self.holds(to));
        let left = usize::from(self.holds(from));
        Self { intruders: self.intruders + entered - left, ..self }
    }

    /// What the constraint costs for each unit of its weight.
    pub(super) fn cost(self) -> f64 {
        if self.intruders == 0 {
            0.0
        } else {
            BROKEN_FACE_COST + INTRUDER_COST * (self.intruders as f64).sqrt()
        }
    }
}
