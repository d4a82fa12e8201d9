//! Decides the order in which nets are timed, so that each net comes after its inputs.

use std::collections::BTreeSet;

use bistro_ir::{Design, NetId};
use cranelift_entity::EntityRef;

use super::state::Timing;

/// How far the depth-first search has come with a net.
#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Unvisited,
    /// The net is on the search's stack, so reaching it again closes a loop.
    OnStack,
    Timed,
}

/// A net on the stack of the depth-first search.
struct Frame {
    net: NetId,
    /// The inputs of the net's driver that the search has yet to look at.
    inputs: Vec<NetId>,
}

impl Timing {
    /// Times every net, by a depth-first search towards the inputs. Each combinational loop is cut
    /// at the arc where the search closes it.
    pub(super) fn time_all_nets(&mut self, design: &Design) {
        let mut progress = vec![Progress::Unvisited; self.net_count];
        // The stack is explicit, because a path may be longer than the call stack is deep.
        let mut stack: Vec<Frame> = Vec::new();
        for (root, _) in design.netlist.nets() {
            if progress[root.index()] == Progress::Unvisited {
                progress[root.index()] = Progress::OnStack;
                stack.push(self.frame(design, root));
            }
            while let Some(frame) = stack.last_mut() {
                let net = frame.net;
                let Some(input) = frame.inputs.pop() else {
                    self.arrivals[net] = self.compute_arrival(design, net);
                    progress[net.index()] = Progress::Timed;
                    stack.pop();
                    continue;
                };
                match progress[input.index()] {
                    Progress::Unvisited => {
                        progress[input.index()] = Progress::OnStack;
                        stack.push(self.frame(design, input));
                    }
                    Progress::OnStack => {
                        self.cut_arcs.insert((input, net));
                    }
                    Progress::Timed => {}
                }
            }
        }
    }

    fn frame(&self, design: &Design, net: NetId) -> Frame {
        let arcs = self.arcs_into(design, net);
        let inputs = arcs.iter().filter(|arc| arc.is_combinational()).map(|arc| arc.from).collect();
        Frame { net, inputs }
    }

    /// Times the `touched` nets, and the nets after them for as far as anything changes. Returns
    /// the number of nets that were timed, or `None` on meeting a loop that has not been cut.
    pub(super) fn time_from(&mut self, design: &Design, touched: Vec<NetId>) -> Option<usize> {
        // A load on the output of an `assign` is a load on the driver of its input. The limit on
        // the length ends a loop of assignments.
        let with_assignment_sources = |net| {
            std::iter::successors(Some(net), |&net| self.wiring.assigned_from(design, net))
                .take(self.net_count)
        };
        let mut by_rank: BTreeSet<(u32, NetId)> = touched
            .into_iter()
            .flat_map(with_assignment_sources)
            .map(|net| (self.arrivals[net].rank, net))
            .collect();

        let mut timed = 0;
        while let Some((_, net)) = by_rank.pop_first() {
            let arrival = self.compute_arrival(design, net);
            timed += 1;
            // Only a loop can raise a rank above the number of nets.
            if arrival.rank as usize > self.net_count {
                return None;
            }
            let previous = std::mem::replace(&mut self.arrivals[net], arrival);
            if previous != arrival {
                let successors = self.wiring.successors(net);
                by_rank.extend(successors.map(|next| (self.arrivals[next].rank, next)));
            }
        }
        Some(timed)
    }
}
