//! The gates that were chosen for a formula. They can be measured, and then built or thrown away.

use bistro_ir::{Builder, GateKind, NetId, Role};

/// Generic gates that are not in a netlist yet. [`Formula::gates`](super::Formula::gates) makes
/// them, for some values that are called the roots.
#[derive(Clone, Debug, Default)]
pub struct Gates {
    /// Each gate comes after the gates that it reads.
    pub(super) gates: Vec<Gate>,
    /// What carries each root.
    pub(super) roots: Vec<Operand>,
}

#[derive(Clone, Debug)]
pub(super) struct Gate {
    pub(super) kind: GateKind,
    pub(super) inputs: Vec<Operand>,
    pub(super) role: Role,
}

/// What a gate reads, or what carries a root.
#[derive(Clone, Copy, Debug)]
pub(super) enum Operand {
    /// A net of the design.
    Net(NetId),
    /// The output of the gate with this index.
    Gate(usize),
}

impl Gates {
    /// The kind of each gate, with the number of its inputs.
    pub fn kinds(&self) -> impl Iterator<Item = (GateKind, usize)> {
        self.gates.iter().map(|gate| (gate.kind, gate.inputs.len()))
    }

    /// The nets of the design that are read. A net is listed once for each pin that reads it, and
    /// once for each root that is just that net.
    pub fn nets(&self) -> impl Iterator<Item = NetId> {
        let operands = self.gates.iter().flat_map(|gate| &gate.inputs).chain(&self.roots);
        operands.filter_map(|operand| match *operand {
            Operand::Net(net) => Some(net),
            Operand::Gate(_) => None,
        })
    }

    /// Propagates some quantity, such as an arrival time, through the gates, and returns it for
    /// each root. `net` gives the quantity of a net of the design. `gate` gives the quantity of a
    /// gate's output, from the gate's kind, the quantities of its inputs and its role.
    pub fn fold<T: Copy>(
        &self,
        net: impl Fn(NetId) -> T,
        mut gate: impl FnMut(GateKind, &[T], Role) -> T,
    ) -> Vec<T> {
        let look_up = |outputs: &[T], operands: &[Operand]| -> Vec<T> {
            let quantity = |operand: &Operand| match *operand {
                Operand::Net(id) => net(id),
                Operand::Gate(index) => outputs[index],
            };
            operands.iter().map(quantity).collect()
        };

        let mut outputs: Vec<T> = Vec::with_capacity(self.gates.len());
        for Gate { kind, inputs, role } in &self.gates {
            outputs.push(gate(*kind, &look_up(&outputs, inputs), *role));
        }
        look_up(&outputs, &self.roots)
    }

    /// Adds the gates to a design, and returns the net of each root. New nets are named after
    /// `scope`. The builder is left in that scope, and in the role of the last gate.
    pub fn build(&self, builder: &mut Builder, scope: &str) -> Vec<NetId> {
        let add_gate = |kind, inputs: &[NetId], role| {
            builder.enter(role, scope);
            builder.gate(kind, inputs)
        };
        self.fold(|net| net, add_gate)
    }
}
