//! Lists the timing arcs into a net, in one form for generic cells and for library cells.
//!
//! A timing arc is a way in which a change at an input of a cell changes an output. The arcs that
//! constant inputs block are left out.

use bistro_ir::library::{Arc, ArcKind, Behaviour, Pin};
use bistro_ir::{CellId, CellKind, Design, Edge, Gate, GateKind, Instance, NetId, Terminal};

use super::arrival::edge;
use super::constants::Sense;
use super::state::Timing;
use crate::generic;

/// A timing arc from an input of a cell to one of its outputs.
#[derive(Clone, Copy)]
pub(super) struct TimingArc<'a> {
    /// The net on the input.
    pub(super) from: NetId,
    pub(super) cause: Cause,
    pub(super) delay: Delay<'a>,
}

/// How the input of a timing arc changes its output.
#[derive(Clone, Copy)]
pub(super) enum Cause {
    /// A change of the input passes through to the output.
    Passes(Sense),
    /// This edge of a tri-state enable turns the output on or off.
    Enables(Edge),
    /// This edge of a clock starts a path.
    Launches(Edge),
}

/// Where the delay of a timing arc comes from.
#[derive(Clone, Copy)]
pub(super) enum Delay<'a> {
    /// The arc is an `assign`, which takes no time.
    None,
    /// The delay of a generic cell whose output has no readers.
    Generic(f32),
    /// The tables of a library cell. The capacitance of the input pin sets the delay of its wire.
    Library { tables: &'a Arc, input_pin: &'a Pin },
}

impl TimingArc<'_> {
    /// Whether a path passes through this arc, as opposed to starting at it.
    pub(super) fn is_combinational(&self) -> bool {
        !matches!(self.cause, Cause::Launches(_))
    }
}

impl Cause {
    /// Whether the edge `input` at the arc's input can give the edge `output` at its output.
    pub(super) fn links(self, input: Edge, output: Edge) -> bool {
        match self {
            Self::Passes(sense) if input == output => sense.same,
            Self::Passes(sense) => sense.opposite,
            Self::Enables(edge) | Self::Launches(edge) => edge == input,
        }
    }
}

impl Timing {
    /// The timing arcs into a net that no constant blocks.
    pub(super) fn arcs_into<'a>(&self, design: &'a Design, net: NetId) -> Vec<TimingArc<'a>> {
        let mut arcs = Vec::new();
        if !self.constants.is_free(net) {
            return arcs;
        }
        let storage_arc = |from, cause| TimingArc {
            from,
            cause,
            delay: Delay::Generic(generic::CLOCK_TO_OUTPUT),
        };

        for &driver in &self.wiring.drivers[net] {
            let Terminal::Pin(cell, pin) = driver else { continue };
            match &design.netlist[cell].kind {
                CellKind::Gate(gate) => self.push_gate_arcs(gate, &mut arcs),
                CellKind::FlipFlop(flip_flop) => {
                    arcs.push(storage_arc(flip_flop.clock, Cause::Launches(flip_flop.edge)));
                }
                CellKind::Latch(latch) if self.constants.is_open_latch(design, cell) => {
                    arcs.push(storage_arc(latch.data, Cause::Passes(Sense::unate(false))));
                }
                CellKind::Latch(latch) => {
                    let opening_edge = edge(latch.enable.active_high);
                    arcs.push(storage_arc(latch.enable.net, Cause::Launches(opening_edge)));
                }
                CellKind::Instance(instance) => {
                    self.push_library_arcs(design, cell, instance, pin as usize, &mut arcs);
                }
            }
        }

        arcs.retain(|arc| {
            self.constants.is_free(arc.from) && !matches!(arc.cause, Cause::Passes(Sense::NONE))
        });
        arcs
    }

    /// Appends an arc for each input of a generic gate.
    fn push_gate_arcs(&self, gate: &Gate, arcs: &mut Vec<TimingArc>) {
        let delay = if gate.kind == GateKind::Wire {
            Delay::None
        } else {
            Delay::Generic(generic::delay(gate))
        };
        arcs.extend(gate.inputs.iter().enumerate().map(|(input, &from)| TimingArc {
            from,
            cause: Cause::Passes(self.constants.gate_sense(gate, input)),
            delay,
        }));
    }

    /// Appends the arcs into the pin number `output` of `cell`, which is the library's `instance`.
    fn push_library_arcs<'a>(
        &self,
        design: &'a Design,
        cell: CellId,
        instance: &Instance,
        output: usize,
        arcs: &mut Vec<TimingArc<'a>>,
    ) {
        let library_cell = &design.library[instance.cell];
        let nets = &instance.nets[..];
        let output_pin = &library_cell.pins[output];
        let floats_when = output_pin.floats_when.as_ref();
        if floats_when.is_some_and(|when| self.constants.function_level(when, nets) == Some(true)) {
            return;
        }

        // The output's function tells which arcs the constants block. Logic with no constant pin
        // has none blocked. An open latch's function names its stored bit and not its data pin.
        let is_free_logic = library_cell.behaviour == Behaviour::Logic
            && nets.iter().all(|&net| self.constants.is_free(net));
        let blocking_function = output_pin
            .function
            .as_ref()
            .filter(|_| !is_free_logic && !self.constants.is_open_latch(design, cell));

        for tables in library_cell.arcs.iter().filter(|arc| usize::from(arc.to) == output) {
            let input = usize::from(tables.from);
            let is_enable = floats_when.is_some_and(|when| when.pins().contains(&input));
            let unblocked = || match blocking_function {
                Some(function) if !is_enable => self.constants.sense(function, nets, input),
                _ => Sense::BOTH,
            };
            let cause = match tables.kind {
                ArcKind::Trigger(edge) if is_enable => Cause::Enables(edge),
                ArcKind::Trigger(edge) => Cause::Launches(edge),
                ArcKind::Positive => Cause::Passes(unblocked().and(Sense::unate(false))),
                ArcKind::Negative => Cause::Passes(unblocked().and(Sense::unate(true))),
                ArcKind::NonUnate => Cause::Passes(unblocked()),
                _ => continue,
            };
            let delay = Delay::Library { tables, input_pin: &library_cell.pins[input] };
            arcs.push(TimingArc { from: nets[input], cause, delay });
        }
    }
}
