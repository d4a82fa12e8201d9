//! The live timing arcs into a net, alike for generic cells and for a library's.

use bistro_ir::library::{Arc, ArcKind, Behaviour};
use bistro_ir::{CellId, CellKind, Design, Edge, Instance, NetId, Terminal};

use super::Timing;
use super::constants::Sense;
use crate::generic;

#[derive(Clone, Copy)]
pub(super) enum Cause {
    /// A change of the input passes through.
    Passes(Sense),
    /// This edge of a tri-state enable turns the output on or off.
    Enables(Edge),
    /// This edge of a clock starts a path.
    Launches(Edge),
}

#[derive(Clone, Copy)]
pub(super) enum Delay<'a> {
    /// An `assign`.
    None,
    Generic(f32),
    /// An arc, and the load of the pin that it starts at.
    Tables(&'a Arc, &'a bistro_ir::library::Pin),
}

#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub(super) from: NetId,
    pub(super) cause: Cause,
    pub(super) delay: Delay<'a>,
}

pub(super) fn edge(rising: bool) -> Edge {
    if rising { Edge::Rising } else { Edge::Falling }
}

impl Step<'_> {
    /// Whether a signal passes through it, as opposed to starting at it.
    pub(super) fn is_combinational(&self) -> bool {
        !matches!(self.cause, Cause::Launches(_))
    }
}

impl Timing {
    /// The arcs into a net that its drivers' constant inputs leave.
    pub(super) fn steps<'a>(&self, design: &'a Design, net: NetId) -> Vec<Step<'a>> {
        let mut steps = Vec::new();
        for &driver in self.wiring.drivers[net].iter().filter(|_| self.constants.0[net].is_none()) {
            let Terminal::Pin(cell, pin) = driver else { continue };
            let launch = |from, edge| Step {
                from,
                cause: Cause::Launches(edge),
                delay: Delay::Generic(generic::CLOCK_TO_OUTPUT),
            };
            match &design.netlist[cell].kind {
                CellKind::Gate(gate) => {
                    let delay = if gate.kind == bistro_ir::GateKind::Wire {
                        Delay::None
                    } else {
                        Delay::Generic(generic::delay(gate))
                    };
                    let step = |(pin, &from)| Step {
                        from,
                        cause: Cause::Passes(self.constants.gate_sense(gate, pin)),
                        delay,
                    };
                    steps.extend(gate.inputs.iter().enumerate().map(step));
                }
                CellKind::FlipFlop(ff) => steps.push(launch(ff.clock, ff.edge)),
                CellKind::Latch(latch) if self.constants.is_open_latch(design, cell) => {
                    steps.push(Step {
                        cause: Cause::Passes(Sense::only(false)),
                        ..launch(latch.data, Edge::Rising)
                    });
                }
                CellKind::Latch(latch) => {
                    steps.push(launch(latch.enable.net, edge(latch.enable.active_high)))
                }
                CellKind::Instance(instance) => {
                    self.instance_steps(design, (cell, instance), pin as usize, &mut steps)
                }
            }
        }
        steps.retain(|step| {
            self.constants.0[step.from].is_none()
                && !matches!(step.cause, Cause::Passes(Sense::NONE))
        });
        steps
    }

    fn instance_steps<'a>(
        &self,
        design: &'a Design,
        (cell, instance): (CellId, &Instance),
        output: usize,
        steps: &mut Vec<Step<'a>>,
    ) {
        let (kind, nets) = (&design.library[instance.cell], &instance.nets[..]);
        let pin = &kind.pins[output];
        if pin
            .floats_when
            .as_ref()
            .is_some_and(|floats| self.constants.level(floats, nets) == Some(true))
        {
            return;
        }
        let is_free = kind.behaviour == Behaviour::Logic
            && nets.iter().all(|&net| self.constants.0[net].is_none());
        let restricted = pin
            .function
            .as_ref()
            .filter(|_| !is_free && !self.constants.is_open_latch(design, cell));
        for arc in kind.arcs.iter().filter(|arc| usize::from(arc.to) == output) {
            let from = usize::from(arc.from);
            let enables =
                pin.floats_when.as_ref().is_some_and(|floats| floats.pins().contains(&from));
            let live = || {
                restricted
                    .filter(|_| !enables)
                    .map_or(Sense::BOTH, |function| self.constants.sense(function, nets, from))
            };
            let cause = match arc.kind {
                ArcKind::Trigger(edge) if enables => Cause::Enables(edge),
                ArcKind::Trigger(edge) => Cause::Launches(edge),
                ArcKind::Positive | ArcKind::Negative => {
                    Cause::Passes(live().and(Sense::only(arc.kind == ArcKind::Negative)))
                }
                ArcKind::NonUnate => Cause::Passes(live()),
                _ => continue,
            };
            steps.push(Step {
                from: nets[from],
                cause,
                delay: Delay::Tables(arc, &kind.pins[from]),
            });
        }
    }
}
