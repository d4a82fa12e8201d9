//! Accepts a net with several drivers if they are gates that always agree.
//!
//! Clock trees and heavily loaded nets are often driven by buffers in parallel. The IR gives a net
//! one driver, so each gate after the first moves to a net of its own, and names the first gate.
//!
//! A library's macro may also declare a pin as an inout although it only reads the pin, as is usual
//! for analogue pins. Where such a pin meets an ordinary driver, it becomes an input.

use bistro_ir::{CellId, CellKind, Connectivity, Direction, NetId, Terminal};
use rustc_hash::FxHashSet;

use super::builder::{Conflict, Draft};
use crate::parallel::{PlainGate, Sources};

impl Draft {
    /// Separates the gates that drive a net in parallel, or returns the first true conflict.
    pub(super) fn separate_parallel_gates(&mut self) -> Result<(), Conflict> {
        if self.conflicts.is_empty() {
            return Ok(());
        }
        self.make_driven_macro_pins_inputs();
        let connectivity = Connectivity::new(&self.design);
        let mut sources = Sources::new(&self.design, &connectivity);
        let mut seen = FxHashSet::default();
        let mut groups = Vec::new();
        for &conflict in self.conflicts.iter().filter(|conflict| seen.insert(conflict.net)) {
            let drivers = connectivity.drivers(conflict.net);
            if drivers.len() == 1 {
                continue;
            }
            groups
                .push((conflict.net, self.agreeing_gates(drivers, &mut sources).ok_or(conflict)?));
        }

        for (net, gates) in groups {
            let first = gates[0].cell;
            for gate in &gates[1..] {
                self.move_aside(gate, net, first);
            }
        }
        Ok(())
    }

    /// Makes each inout pin of a black box an input, if it is on a net whose drivers conflict.
    fn make_driven_macro_pins_inputs(&mut self) {
        let connectivity = Connectivity::new(&self.design);
        let nets: FxHashSet<NetId> = self.conflicts.iter().map(|conflict| conflict.net).collect();
        for &driver in nets.into_iter().flat_map(|net| connectivity.drivers(net)) {
            let Terminal::Pin(cell, pin) = driver else { continue };
            let CellKind::Instance(instance) = &self.design.netlist[cell].kind else { continue };
            let kind = &mut self.design.library[instance.cell];
            let is_black_box = kind.is_black_box();
            let pin = &mut kind.pins[pin as usize];
            if is_black_box && pin.direction == Direction::Inout {
                pin.direction = Direction::Input;
            }
        }
    }

    /// The drivers of a net as gates, if they are gates that always have the same output.
    fn agreeing_gates(
        &self,
        drivers: &[Terminal],
        sources: &mut Sources,
    ) -> Option<Vec<PlainGate>> {
        let gate_of = |driver: &Terminal| match *driver {
            Terminal::Pin(cell, _) => PlainGate::of(&self.design, cell),
            Terminal::Port(_) => None,
        };
        let gates: Vec<PlainGate> = drivers.iter().map(gate_of).collect::<Option<_>>()?;
        let (first, others) = gates.split_first()?;
        let agrees = |other| first.has_function_of(other) && sources.agree(first, other);
        (!others.is_empty() && others.iter().all(agrees)).then_some(gates)
    }

    fn move_aside(&mut self, gate: &PlainGate, net: NetId, first: CellId) {
        let own_net = self.add_net_named_after(net, "parallel");
        let cell = &mut self.design.netlist[gate.cell];
        cell.connect(gate.output.pin, own_net);
        cell.parallel_to = Some(first);
    }
}
