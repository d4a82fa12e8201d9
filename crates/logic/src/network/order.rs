//! Sorts the nodes of a mode topologically by a depth-first search, which also finds the
//! combinational loops.

use bistro_ir::NetId;
use cranelift_entity::EntityRef;

use super::graph::NodeId;
use super::mode::Mode;

/// How far the depth-first search has got with a node.
#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Unseen,
    /// The node is on the path from the root, and the search is among its fan-ins.
    OnPath,
    Ordered,
}

impl Mode<'_> {
    /// Orders the roots, and all the nodes that they depend on, for evaluation.
    ///
    /// Returns the nodes, each after its fan-ins except where a combinational loop closes, and a
    /// net on each loop that the search closed.
    pub fn order(&self, roots: impl IntoIterator<Item = NodeId>) -> (Vec<NodeId>, Vec<NetId>) {
        self.extend_order(Default::default(), roots)
    }

    /// Continues a result of [`Mode::order`] with more roots, as if they had been given after the
    /// earlier roots.
    pub fn extend_order(
        &self,
        (mut order, mut looped): (Vec<NodeId>, Vec<NetId>),
        roots: impl IntoIterator<Item = NodeId>,
    ) -> (Vec<NodeId>, Vec<NetId>) {
        let network = self.network();
        let mut marks = vec![Mark::Unseen; network.nodes().len()];
        for node in &order {
            marks[node.index()] = Mark::Ordered;
        }

        // Each node on the path has with it the fan-ins that are still to visit.
        let mut path = Vec::new();
        for root in roots {
            if marks[root.index()] == Mark::Unseen {
                marks[root.index()] = Mark::OnPath;
                path.push((root, self.fanins(root).iter()));
            }
            while let Some((node, fanins)) = path.last_mut() {
                let Some(fanin) = fanins.next().map(|fanin| fanin.node()) else {
                    marks[node.index()] = Mark::Ordered;
                    order.push(*node);
                    path.pop();
                    continue;
                };
                match marks[fanin.index()] {
                    Mark::Unseen => {
                        marks[fanin.index()] = Mark::OnPath;
                        path.push((fanin, self.fanins(fanin).iter()));
                    }
                    Mark::OnPath => {
                        // A loop runs from the fan-in to the end of the path. If the fan-in lies
                        // inside a cell, the last net on the path stands for the loop.
                        let last_net = || path.iter().rev().find_map(|(at, _)| network.net(*at));
                        looped.extend(network.net(fanin).or_else(last_net));
                    }
                    Mark::Ordered => {}
                }
            }
        }

        looped.sort_unstable();
        looped.dedup();
        (order, looped)
    }

    /// [Cuts](Mode::cut) nets until no combinational loop is left, and returns those nets.
    pub fn cut_loops(&mut self) -> Vec<NetId> {
        let mut cut = Vec::new();
        loop {
            let (_, looped) = self.order(self.network().nodes());
            if looped.is_empty() {
                return cut;
            }
            for &net in &looped {
                self.cut(net);
            }
            cut.extend(looped);
        }
    }
}

#[cfg(test)]
mod tests {
    use bistro_ir::{Builder, Design, GateKind, Netlist, Role};

    use crate::network::{Constants, Mode, Network};

    #[test]
    fn a_loop_is_cut_unless_a_held_input_breaks_it() {
        let mut design = Design::new(Netlist::new("latch"));
        let mut builder = Builder::new(&mut design, Role::User, "n");
        let keep = builder.input("keep").net;
        let looped = builder.net("looped");
        builder.drive(looped, GateKind::And, &[keep, looped]);
        let network = Network::new(&design);

        assert_eq!(Mode::new(&network, &[], Constants::All).cut_loops(), [looped]);
        assert_eq!(Mode::new(&network, &[(keep, false)], Constants::All).cut_loops(), []);
    }
}
