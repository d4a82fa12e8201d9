//! How hard faults are for random patterns, and what test points would do about it.

mod cop;
mod escapes;
mod gradients;
mod schedule;

use std::collections::BTreeSet;

use bistro_ir::plan::PointKind;
use bistro_ir::{NetId, Terminal};

pub use cop::{Cop, Cost};
pub use escapes::Escapes;
pub use gradients::Gradients;

use crate::circuit::{Part, Site, Sketch, Wire};
use crate::sequential::Clocked;
use crate::{Capture, Circuit, Coverage, Instructions, Patterns};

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
    /// The source and the next value of each unscanned flip-flop, after those that it reads.
    feedback: Vec<(usize, Wire)>,
    schedule: std::sync::OnceLock<schedule::Schedule>,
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

        let mut tapped = only_branches(capture, points);

        // What each node has become, what its readers see, and where its faults lie.
        let mut copies: Vec<[Wire; 3]> = Vec::with_capacity(capture.sketch.parts.len());
        let of = |copies: &[[Wire; 3]], wire: Wire, side: usize| {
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
            let faulty = tapped.pop_if(|node| *node == index).map_or(own, |_| sketch.buffer(own));
            let mut read = faulty;
            while let Some((wire, kind, source)) =
                controls.pop_if(|control| control.0.index() == index)
            {
                let raises = (kind == PointKind::Or) ^ wire.is_inverted();
                read = sketch.and(&[read ^ raises, !source]) ^ raises;
            }
            copies.push([own, read, faulty]);
        }
        let lines: Vec<(NetId, Wire)> =
            capture.lines.iter().map(|&(net, wire)| (net, of(&copies, wire, 0))).collect();
        let observed = points
            .iter()
            .filter(|point| point.kind == PointKind::Observe)
            .map(|point| wire_of(&lines, point.net));
        let seen = capture
            .scanned_out()
            .into_iter()
            .map(|wire| of(&copies, wire, 1))
            .chain(observed)
            .collect();
        let feedback = capture
            .feedback()
            .into_iter()
            .map(|(source, next)| (source, of(&copies, next, 1)))
            .collect();
        Self {
            sketch,
            seen,
            feedback,
            schedule: Default::default(),
            held: capture.sites.iter().map(|site| of(&copies, site.held, 2)).collect(),
            lines,
        }
    }

    /// The nets that can take a point: the user's, at the boundaries of cells.
    pub fn nets(&self) -> impl Iterator<Item = NetId> {
        self.lines.iter().map(|line| line.0)
    }

    /// Whether it has unscanned flip-flops, which makes each pattern a cycle of one sequence.
    pub fn is_sequential(&self) -> bool {
        !self.feedback.is_empty()
    }

    /// Simulates only these faults, in this order. Unscanned flip-flops start at 0.
    pub fn grade(&self, faults: &[usize], patterns: &dyn Patterns) -> Coverage {
        let circuit = self.compile(faults.iter().map(|&fault| self.held[fault]));
        match self.is_sequential() {
            false => circuit.grade(patterns, Instructions::Auto),
            true => Clocked {
                circuit: &circuit,
                states: self.feedback.iter().map(|state| state.0).collect(),
                blind: 0,
            }
            .grade(patterns, Some(false), Instructions::Auto),
        }
    }

    fn compile(&self, held: impl Iterator<Item = Wire>) -> Circuit {
        let outputs: Vec<Wire> =
            self.feedback.iter().map(|state| state.1).chain(self.seen.iter().copied()).collect();
        Circuit::compile(&self.sketch, &outputs, &held.map(Site::from).collect::<Vec<_>>())
    }

    fn schedule(&self) -> &schedule::Schedule {
        self.schedule.get_or_init(|| schedule::Schedule::new(&self.sketch, &self.feedback))
    }
}

/// The observed nodes that have one reader, descending. The point makes that reader a branch, whose
/// faults it does not see, so observing such a net must not count as detecting them.
fn only_branches(capture: &Capture, points: &[Point]) -> Vec<usize> {
    let observed = points.iter().filter(|point| point.kind == PointKind::Observe);
    let mut nodes: BTreeSet<usize> =
        observed.map(|point| wire_of(&capture.lines, point.net).index()).collect();
    for (_, branch) in &capture.branches {
        if let Part::Buffer(stem) = capture.sketch.parts[branch.node()] {
            nodes.remove(&stem.index());
        }
    }
    nodes.into_iter().rev().collect()
}

fn wire_of(lines: &[(NetId, Wire)], net: NetId) -> Wire {
    lines[lines.binary_search_by_key(&net, |line| line.0).expect("the net can take a point")].1
}
