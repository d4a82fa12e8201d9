//! Walks over a network: who reads a node, what to evaluate first, and where loops close.

use bistro_ir::NetId;
use cranelift_entity::EntityRef;

use super::{Mode, Network, NodeId, Op};

/// For each node, the nodes that read it.
#[derive(Debug)]
pub(super) struct Readers {
    starts: Vec<u32>,
    readers: Vec<NodeId>,
}

impl Readers {
    pub(super) fn of(&self, node: NodeId) -> &[NodeId] {
        &self.readers[self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize]
    }
}

impl Network {
    /// An element's state counts as a reader of all that the element reads.
    pub(super) fn readers(&self) -> Readers {
        let edges = |visit: &mut dyn FnMut(usize, NodeId)| {
            for node in self.nodes() {
                self.fanins(node).iter().for_each(|fanin| visit(fanin.index(), node));
                if let Op::State(place) = self[node].op {
                    let element = &self.elements[place as usize];
                    let read = [element.clock, element.next, element.reset, element.set];
                    read.iter().for_each(|signal| visit(signal.index(), node));
                }
            }
        };
        let mut starts = vec![0u32; self.nodes.len() + 1];
        edges(&mut |read, _| starts[read] += 1);
        (0..self.nodes.len()).for_each(|node| starts[node + 1] += starts[node]);
        let mut readers = vec![NodeId::new(0); starts[self.nodes.len()] as usize];
        edges(&mut |read, reader| {
            starts[read] -= 1;
            readers[starts[read] as usize] = reader;
        });
        Readers { starts, readers }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    New,
    Open,
    Done,
}

impl Mode<'_> {
    /// The roots and all that they depend on, each after its fan-ins except where a loop closes;
    /// and for the loops, nets that lie on them.
    pub fn order(&self, roots: impl IntoIterator<Item = NodeId>) -> (Vec<NodeId>, Vec<NetId>) {
        self.extend_order(Default::default(), roots)
    }

    /// The result of [`Mode::order`], as if these roots had followed its own.
    pub fn extend_order(
        &self,
        (mut order, mut looped): (Vec<NodeId>, Vec<NetId>),
        roots: impl IntoIterator<Item = NodeId>,
    ) -> (Vec<NodeId>, Vec<NetId>) {
        let network = self.network();
        let (mut marks, mut path) = (vec![Mark::New; network.nodes().len()], Vec::new());
        order.iter().for_each(|node| marks[node.index()] = Mark::Done);
        for root in roots {
            if marks[root.index()] == Mark::New {
                marks[root.index()] = Mark::Open;
                path.push((root, self.fanins(root).iter()));
            }
            while let Some((node, fanins)) = path.last_mut() {
                let Some(fanin) = fanins.next().map(|fanin| fanin.node()) else {
                    marks[node.index()] = Mark::Done;
                    order.push(*node);
                    path.pop();
                    continue;
                };
                match marks[fanin.index()] {
                    Mark::New => {
                        marks[fanin.index()] = Mark::Open;
                        path.push((fanin, self.fanins(fanin).iter()));
                    }
                    // The loop runs from the fan-in to the end of the path, through some net.
                    Mark::Open => looped.extend(
                        network
                            .net(fanin)
                            .or_else(|| path.iter().rev().find_map(|s| network.net(s.0))),
                    ),
                    Mark::Done => {}
                }
            }
        }
        looped.sort_unstable();
        looped.dedup();
        (order, looped)
    }

    /// [Cuts](Mode::cut) nets until no loop is left anywhere, and returns them.
    pub fn cut_loops(&mut self) -> Vec<NetId> {
        let mut cut = Vec::new();
        loop {
            let (_, looped) = self.order(self.network().nodes());
            if looped.is_empty() {
                return cut;
            }
            looped.iter().for_each(|&net| self.cut(net));
            cut.extend(looped);
        }
    }
}
