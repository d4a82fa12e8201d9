//! The classes of scan dependence, a table of them for a whole design, and the statistics of it.

use std::collections::BTreeMap;

use serde::Serialize;

/// How one flip-flop's next state Z depends on another flip-flop's output Q. The four cases are
/// those of Avra's table 4-2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dependence {
    /// Z does not depend on Q, although gates lead from Q to Z.
    Independent,
    /// Case 1: Z is Q, or the inverse of Q.
    Copy {
        /// Whether Z is the inverse of Q.
        inverted: bool,
    },
    /// Case 2: one level of Q decides Z and the other level does not, as with an AND or an OR.
    Decides {
        /// The level of Q that decides Z.
        at: bool,
        /// The level that Z then has.
        to: bool,
    },
    /// Case 3: Z is the XOR of Q and a function that does not depend on Q.
    Sum,
    /// Case 4: Z depends on Q in any other way.
    Other,
    /// The proof exceeded its effort. Such a pair is avoided, as one of case 4 is.
    Undecided,
}

/// What the analysis of scan dependence found, when it ordered a circular BIST path.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RingStats {
    /// The number of flip-flops that depend on the flip-flop before them without sharing logic with
    /// the scan path, so that errors can cancel there.
    pub dependent: usize,
    /// The number of ordered pairs of flip-flops in each of the cases 1 to 4 of [`Dependence`].
    pub pairs_by_case: [usize; 4],
    /// The number of pairs whose proof exceeded its effort.
    #[serde(skip_serializing_if = "is_zero")]
    pub undecided_pairs: usize,
    /// For an orthogonal scan path, the number of registers of each of the eight types of Avra's
    /// table 5-1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub equation_types: Option<[usize; 8]>,
    /// The number of flip-flops that share logic with the scan path. Users get it from `Stats`.
    #[serde(skip)]
    pub(crate) beneficial: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

/// A flip-flop whose next state reads some other flip-flop through gates.
#[derive(Clone, Copy)]
pub(super) struct Reader {
    pub(super) flip_flop: usize,
    pub(super) dependence: Dependence,
}

/// The scan dependences among some flip-flops, which go by number.
pub(super) struct Dependences {
    /// For each flip-flop, the other flip-flops that read it, in ascending order.
    pub(super) readers: Vec<Vec<Reader>>,
}

impl Dependences {
    pub(super) fn flip_flop_count(&self) -> usize {
        self.readers.len()
    }

    pub(super) fn readers_of(&self, flip_flop: usize) -> &[Reader] {
        &self.readers[flip_flop]
    }

    /// How `to` depends on `from`, if any gates lead from one to the other.
    pub(super) fn get(&self, from: usize, to: usize) -> Option<Dependence> {
        let readers = self.readers_of(from);
        let position = readers.binary_search_by_key(&to, |reader| reader.flip_flop).ok()?;
        Some(readers[position].dependence)
    }

    /// The dependences among columns of flip-flops, with each column taken as one flip-flop: how
    /// the first flip-flop of each column depends on the last of each.
    pub(super) fn between_columns(&self, columns: &[Vec<usize>]) -> Self {
        let column_by_head: BTreeMap<usize, usize> =
            columns.iter().enumerate().map(|(number, column)| (column[0], number)).collect();
        let as_column = |reader: &Reader| {
            Some(Reader { flip_flop: *column_by_head.get(&reader.flip_flop)?, ..*reader })
        };

        let readers_of_column = |column: &Vec<usize>| {
            let tail = column[column.len() - 1];
            let mut readers: Vec<Reader> =
                self.readers_of(tail).iter().filter_map(as_column).collect();
            readers.sort_by_key(|reader| reader.flip_flop);
            readers
        };
        Self { readers: columns.iter().map(readers_of_column).collect() }
    }

    /// Statistics in which the pairs of each class are counted, and nothing else yet.
    pub(super) fn count_pairs(&self) -> RingStats {
        let mut stats = RingStats::default();
        for reader in self.readers.iter().flatten() {
            match reader.dependence {
                Dependence::Independent => {}
                Dependence::Copy { .. } => stats.pairs_by_case[0] += 1,
                Dependence::Decides { .. } => stats.pairs_by_case[1] += 1,
                Dependence::Sum => stats.pairs_by_case[2] += 1,
                Dependence::Other => stats.pairs_by_case[3] += 1,
                Dependence::Undecided => stats.undecided_pairs += 1,
            }
        }
        stats
    }
}
