//! Constant and copy propagation between blocks. Both assume the best of a loop until shown wrong.

use bistro_ir::data_path::Bit;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::{BlockId, Edge, Graph, Kind, NodeId, Substitution, Word};

/// Whether a bit can be 0, and whether it can be 1.
type Levels = [bool; 2];

impl Graph {
    /// Replaces each bit of a parameter that has the same level along every path.
    pub(super) fn propagate_constants(&mut self) {
        let mut known = SecondaryMap::<NodeId, Vec<Levels>>::new();
        self.blocks
            .values()
            .flat_map(|block| &block.parameters)
            .for_each(|&node| known[node] = vec![[false; 2]; self.nodes[node].width]);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (_, edge) in self.edges() {
                for (&parameter, word) in
                    self.blocks[edge.to].parameters.iter().zip(&edge.arguments)
                {
                    for (place, &bit) in word.iter().enumerate() {
                        let can_be = |level: bool| match bit {
                            Bit::Constant(high) => high == level,
                            Bit::Of { source, index, inverted } => known[source]
                                .get(usize::from(index))
                                .is_none_or(|levels| levels[usize::from(level != inverted)]),
                        };
                        let levels = [false, true].map(|level| {
                            can_be(level) || known[parameter][place][usize::from(level)]
                        });
                        changed |=
                            std::mem::replace(&mut known[parameter][place], levels) != levels;
                    }
                }
            }
        }
        for block in self.blocks.keys() {
            let word = |node: NodeId| {
                let bit = |(index, &[low, high]): (usize, &Levels)| {
                    if low && high { Bit::of(node, index) } else { Bit::Constant(high) }
                };
                Word::from_iter(known[node].iter().enumerate().map(bit))
            };
            let map = Substitution(
                self.blocks[block].parameters.iter().map(|&node| (node, word(node))).collect(),
            );
            self.rewrite(block, map, |_| usize::MAX);
        }
    }

    /// Replaces each parameter that always equals an earlier one of its block.
    pub(super) fn propagate_copies(&mut self) {
        let mut entries = SecondaryMap::<BlockId, Vec<&Edge>>::new();
        self.edges().for_each(|(_, edge)| entries[edge.to].push(edge));
        let mut leader = SecondaryMap::<NodeId, Option<NodeId>>::new();
        // At first all parameters look alike, and only their widths tell them apart.
        let mut changed = true;
        for round in 0.. {
            if !std::mem::take(&mut changed) {
                break;
            }
            for (id, block) in self.blocks.iter() {
                let (mut classes, mut leaders) = (FxHashMap::default(), Vec::new());
                for (place, &node) in block.parameters.iter().enumerate() {
                    let seen = |edge: &&Edge| {
                        edge.arguments[place].substituted(|source, index| {
                            match self.nodes[source].kind {
                                Kind::Parameter => Bit::of(leader[source], index),
                                _ => Bit::of(Some(source), index),
                            }
                        })
                    };
                    let arguments =
                        Vec::from_iter(entries[id].iter().filter(|_| round > 0).map(seen));
                    leaders.push((
                        node,
                        *classes
                            .entry((leader[node], self.nodes[node].width, arguments))
                            .or_insert(node),
                    ));
                }
                leaders.into_iter().for_each(|(node, first)| {
                    changed |= leader[node].replace(first) != Some(first)
                });
            }
        }
        for block in self.blocks.keys() {
            let map = Substitution(
                self.blocks[block]
                    .parameters
                    .iter()
                    .map(|&node| (node, self.word(leader[node].unwrap_or(node))))
                    .collect(),
            );
            self.rewrite(block, map, |_| usize::MAX);
        }
    }
}
