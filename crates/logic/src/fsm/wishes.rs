//! What a machine's codes should be like: faces and dominances for two levels, as in De Micheli's
//! symbolic minimisation, and adjacencies for more, as in MUSTANG and JEDI.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::EntityRef;

use super::Fsm;
use crate::cover::{Cover, Cube, Function, Space};
use crate::encode::{Wishes, least_width};

/// The symbolic inputs of a machine's function.
pub(super) const MODE: usize = 0;
pub(super) const STATE: usize = 1;

/// A group of more states than this says little about any pair of them.
const LARGEST_GROUP: usize = 32;
/// The comparisons with rows that the search for dominances may make.
const EFFORT: usize = 20_000_000;

impl Fsm {
    /// The table with the mode and the state as symbolic inputs. Its outputs are one for each next
    /// state, and then the machine's.
    pub fn symbolic(&self) -> Function {
        let count = self.states.len();
        let space =
            Space::new(self.inputs.len(), &[self.modes.len(), count], count + self.outputs.len());
        let cubes = |level: bool| {
            Vec::from_iter(self.transitions.iter().map(|row| {
                let next = (0..count)
                    .filter(|&state| row.to.is_some_and(|to| (to.index() == state) == level));
                let outputs = (count..)
                    .zip(&row.outputs)
                    .filter(|output| *output.1 == Some(level))
                    .map(|output| output.0);
                space.cube(
                    row.when.iter().copied(),
                    &[row.mode, Some(row.from.index())],
                    next.chain(outputs),
                )
            }))
        };
        let (on, off) = (cubes(true), cubes(false));
        Function::with_off_set(space, on, off)
    }
}

/// Each group of values that some product of the symbolic cover has, weighted by those products.
pub(super) fn faces(cover: &Cover, variable: usize, symbols: usize) -> Wishes {
    let mut weights = BTreeMap::<Vec<usize>, f64>::new();
    let groups = cover.cubes.iter().map(|cube| Vec::from_iter(cover.space.symbols(cube, variable)));
    groups
        .filter(|group| (2..symbols).contains(&group.len()))
        .for_each(|group| *weights.entry(group).or_default() += 1.0);
    let mut wishes = Wishes::new(symbols);
    wishes.faces = weights.into_iter().collect();
    wishes
}

/// Two products of one next state could be one, if the only other next state between them had a
/// code that dominates theirs. And a product that only sets a next state is not needed for all zeros.
pub(super) fn add_dominances(wishes: &mut Wishes, fsm: &Fsm, cover: &Cover) {
    let (space, count) = (&cover.space, fsm.states.len());
    let inputs = |row: &super::Transition| {
        space.cube(row.when.iter().copied(), &[row.mode, Some(row.from.index())], 0..count)
    };
    let rows = Vec::from_iter(
        fsm.transitions.iter().filter_map(|row| Some((inputs(row), row.to?.index()))),
    );
    let mut weights = BTreeMap::<[usize; 2], f64>::new();
    for state in 0..count {
        let own: Vec<&Cube> =
            cover.cubes.iter().filter(|cube| space.driven(cube).eq([state])).collect();
        let pairs = (0..own.len()).flat_map(|first| (0..first).map(move |second| [first, second]));
        for both in pairs
            .take(EFFORT / (count * rows.len()).max(1))
            .map(|[first, second]| own[first] | own[second])
        {
            let between = rows.iter().filter(|(row, to)| *to != state && space.meet(row, &both));
            if let [over] = Vec::from_iter(BTreeSet::from_iter(between.map(|row| row.1)))[..] {
                *weights.entry([over, state]).or_default() += 1.0 / own.len() as f64;
            }
        }
        wishes.zeros.push((state, 0.3 * own.len() as f64 / least_width(count).max(1) as f64));
    }
    wishes.dominances = weights.into_iter().collect();
}

/// States that lead to one state, or set one output, should be near. So, with the weight
/// `successors`, should those that one state leads to.
pub(super) fn add_adjacencies(wishes: &mut Wishes, fsm: &Fsm, scale: f64, successors: f64) {
    let count = fsm.states.len();
    let (mut into, mut out_of, mut setting) = (
        vec![BTreeSet::new(); count],
        vec![BTreeSet::new(); count],
        vec![BTreeSet::new(); fsm.outputs.len()],
    );
    for row in &fsm.transitions {
        if let Some(to) = row.to {
            into[to.index()].insert(row.from.index());
            out_of[row.from.index()].insert(to.index());
        }
        setting
            .iter_mut()
            .zip(&row.outputs)
            .filter(|(_, level)| **level == Some(true))
            .for_each(|(states, _)| _ = states.insert(row.from.index()));
    }
    let mut weights = BTreeMap::<[usize; 2], f64>::new();
    for (groups, weight) in
        [(&into, least_width(count) as f64 / 2.0), (&out_of, successors), (&setting, 1.0)]
    {
        for group in groups.iter().filter(|group| group.len() <= LARGEST_GROUP) {
            let pairs = group.iter().flat_map(|&a| group.range(..a).map(move |&b| [a, b]));
            pairs.for_each(|pair| {
                *weights.entry(pair).or_default() += scale * weight / group.len() as f64
            });
        }
    }
    wishes.adjacencies = weights.into_iter().collect();
    wishes.zeros =
        into.iter().map(|sources| 0.1 * scale * sources.len() as f64).enumerate().collect();
}
