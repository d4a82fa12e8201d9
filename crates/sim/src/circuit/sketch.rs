//! Combinational logic while it is being put together. Any node can carry a fault.

use bistro_logic::Literal;
use cranelift_entity::{PrimaryMap, entity_impl};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct SketchNode(u32);
entity_impl!(SketchNode, "s");

pub(crate) type Wire = Literal<SketchNode>;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Part {
    Zero,
    /// The source with this number.
    Source(u32),
    /// A place for a fault that only the readers of this node see.
    Buffer(Wire),
    And(Wire, Wire),
    Xor(Wire, Wire),
}

/// Where a fault lies in a sketch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    /// The wire that it holds at 0.
    pub(crate) held: Wire,
    /// The same line in the first of two capture cycles.
    pub(crate) before: Before,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Before {
    Nothing,
    /// This wire must be 0, so that the line has to change. It is no buffer.
    Launch(Wire),
    /// The fault holds this wire at 0 too.
    Held(Wire),
}

impl From<Wire> for Site {
    fn from(held: Wire) -> Self {
        Self { held, before: Before::Nothing }
    }
}

/// Nodes come after their fan-ins. Nothing is simplified, because that would move faults.
#[derive(Clone, Debug)]
pub(crate) struct Sketch {
    pub(crate) parts: PrimaryMap<SketchNode, Part>,
    pub(crate) sources: u32,
}

impl Sketch {
    pub(crate) fn with_capacity(parts: usize) -> Self {
        let mut sketch = Self { parts: PrimaryMap::with_capacity(parts), sources: 0 };
        sketch.add(Part::Zero);
        sketch
    }

    pub(crate) fn add(&mut self, part: Part) -> Wire {
        self.parts.push(part).into()
    }

    pub(crate) fn source(&mut self) -> Wire {
        self.sources += 1;
        self.add(Part::Source(self.sources - 1))
    }

    pub(crate) fn buffer(&mut self, wire: Wire) -> Wire {
        self.add(Part::Buffer(wire))
    }

    pub(crate) fn and(&mut self, wires: &[Wire]) -> Wire {
        self.tree(wires, Wire::TRUE, false, Part::And)
    }

    pub(crate) fn or(&mut self, wires: &[Wire]) -> Wire {
        !self.tree(wires, Wire::TRUE, true, Part::And)
    }

    pub(crate) fn xor(&mut self, wires: &[Wire]) -> Wire {
        self.tree(wires, Wire::FALSE, false, Part::Xor)
    }

    pub(crate) fn mux(&mut self, select: Wire, low: Wire, high: Wire) -> Wire {
        let terms = [self.and(&[!select, low]), self.and(&[select, high])];
        self.or(&terms)
    }

    fn tree(
        &mut self,
        wires: &[Wire],
        empty: Wire,
        invert: bool,
        join: fn(Wire, Wire) -> Part,
    ) -> Wire {
        match *wires {
            [] => empty,
            [wire] => wire ^ invert,
            [a, b] => self.add(join(a ^ invert, b ^ invert)),
            _ => {
                let (left, right) = wires.split_at(wires.len() / 2);
                let halves = [left, right].map(|half| self.tree(half, empty, invert, join));
                self.add(join(halves[0], halves[1]))
            }
        }
    }
}
