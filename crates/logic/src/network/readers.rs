//! The edges of a network in the forward direction, which constant propagation follows.

use cranelift_entity::EntityRef;

use super::graph::{Network, NodeId, Op};

/// For each node, the nodes that read it. The state of a storage element counts as a reader of the
/// element's clock, next value, reset and set.
#[derive(Debug)]
pub(super) struct Readers {
    /// Where each node's run starts in `readers`, and then the end of the last run.
    starts: Vec<u32>,
    readers: Vec<NodeId>,
}

impl Readers {
    pub(super) fn new(network: &Network) -> Self {
        let node_count = network.nodes().len();

        // Count each node's readers. The running sum then gives the end of each run.
        let mut starts = vec![0u32; node_count + 1];
        visit_edges(network, |source, _| starts[source] += 1);
        for node in 0..node_count {
            starts[node + 1] += starts[node];
        }

        // Filling each run from its end leaves `starts` at the start of each.
        let mut readers = vec![NodeId::new(0); starts[node_count] as usize];
        visit_edges(network, |source, reader| {
            starts[source] -= 1;
            readers[starts[source] as usize] = reader;
        });
        Self { starts, readers }
    }

    /// The nodes that read `node`.
    pub(super) fn of(&self, node: NodeId) -> &[NodeId] {
        let start = self.starts[node.index()] as usize;
        let end = self.starts[node.index() + 1] as usize;
        &self.readers[start..end]
    }
}

/// Calls `visit` for each edge, with the index of the node that is read and the node that reads it.
fn visit_edges(network: &Network, mut visit: impl FnMut(usize, NodeId)) {
    for node in network.nodes() {
        for fanin in network.fanins(node) {
            visit(fanin.index(), node);
        }
        if let Op::State(index) = network[node].op {
            let element = &network.elements()[index as usize];
            for signal in [element.clock, element.next, element.reset, element.set] {
                visit(signal.index(), node);
            }
        }
    }
}
