//! How hard faults are for random patterns, and what test points would do about it.

mod cop;
mod escapes;

use bistro_ir::plan::PointKind;
use bistro_ir::{NetId, Terminal};

pub use cop::{Cop, Cost, Gradients};
pub use escapes::Escapes;

use crate::circuit::{Part, Site, Sketch, Wire};
use crate::{Capture, Circuit};

/// A test point that is not built yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Point {
    /// One of [`Trial::nets`].
    pub net: NetId,
    /// What it does.
    pub kind: PointKind,
}

/// The logic of a capture with test points in it. Its faults are the capture's. Each control point
/// adds a source, in order.
#[derive(Clone, Debug)]
pub struct Trial {
    sketch: Sketch,
    seen: Vec<Wire>,
    /// For each fault, the wire that it holds at 0.
    held: Vec<Wire>,
    lines: Vec<(NetId, Wire)>,
}

impl Trial {
    /// A single capture with these points. A reader that is `spared` sees no control point.
    pub fn new(capture: &Capture, points: &[Point], spared: impl Fn(Terminal) -> bool) -> Self {
        let mut branches = capture.branches.iter().peekable();
        let mut sketch = Sketch::with_capacity(capture.sketch.parts.len() + 2 * points.len());
        sketch.sources = capture.sketch.sources;
        let controls = points.iter().filter(|point| point.kind != PointKind::Observe);
        let mut controls: Vec<_> = controls
            .map(|point| (wire_of(&capture.lines, point.net), point.kind, sketch.source()))
            .collect();
        controls.sort_by_key(|control| std::cmp::Reverse(control.0.index()));

        // What each node has become, and what its readers see.
        let mut copies: Vec<[Wire; 2]> = Vec::with_capacity(capture.sketch.parts.len());
        let of = |copies: &[[Wire; 2]], wire: Wire, side: usize| {
            copies[wire.index()][side] ^ wire.is_inverted()
        };
        for (index, &part) in capture.sketch.parts.values().enumerate() {
            let own = match part {
                Part::Zero => Wire::FALSE,
                Part::Source(_) => sketch.add(part),
                Part::Buffer(wire) => {
                    let (reader, [own, read]) = (
                        branches.next_if(|branch| branch.1.index() == index),
                        [0, 1].map(|side| of(&copies, wire, side)),
                    );
                    sketch.buffer(if own != read && reader.is_some_and(|reader| spared(reader.0)) {
                        own
                    } else {
                        read
                    })
                }
                Part::And(a, b) => sketch.add(Part::And(of(&copies, a, 1), of(&copies, b, 1))),
                Part::Xor(a, b) => sketch.add(Part::Xor(of(&copies, a, 1), of(&copies, b, 1))),
            };
            let mut read = own;
            while let Some((wire, kind, source)) =
                controls.pop_if(|control| control.0.index() == index)
            {
                let raises = (kind == PointKind::Or) ^ wire.is_inverted();
                read = sketch.and(&[read ^ raises, !source]) ^ raises;
            }
            copies.push([own, read]);
        }
        let lines: Vec<(NetId, Wire)> =
            capture.lines.iter().map(|&(net, wire)| (net, of(&copies, wire, 0))).collect();
        let observed = points
            .iter()
            .filter(|point| point.kind == PointKind::Observe)
            .map(|point| wire_of(&lines, point.net));
        let seen =
            capture.seen().into_iter().map(|wire| of(&copies, wire, 1)).chain(observed).collect();
        Self {
            sketch,
            seen,
            held: capture.sites.iter().map(|site| of(&copies, site.held, 0)).collect(),
            lines,
        }
    }

    /// The nets that can take a point: the user's, at the boundaries of cells.
    pub fn nets(&self) -> impl Iterator<Item = NetId> {
        self.lines.iter().map(|line| line.0)
    }

    /// The circuit with only these faults, in this order.
    pub fn circuit(&self, faults: &[usize]) -> Circuit {
        Circuit::compile(
            &self.sketch,
            &self.seen,
            &faults.iter().map(|&fault| Site::from(self.held[fault])).collect::<Vec<_>>(),
        )
    }
}

fn wire_of(lines: &[(NetId, Wire)], net: NetId) -> Wire {
    lines[lines.binary_search_by_key(&net, |line| line.0).expect("the net can take a point")].1
}
