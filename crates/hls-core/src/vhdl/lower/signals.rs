//! Declares ports and signals, and keeps VHDL's rule that an assignment to a signal takes effect
//! only at the next wait.

use bistro_ir::{BusRange, Direction, Error, Result};

use super::state::{Driver, Lowering, Meaning, Object, SignalWord, Visibility};
use crate::graph::{Kind, Signal, SignalId, Word};
use crate::vhdl::ast::Class;
use crate::vhdl::types::{Bounds, Type};
use crate::vhdl::value::Value;

impl Lowering<'_> {
    /// Whether the design has a port of this name, in any case.
    pub(in crate::vhdl) fn has_port(&self, name: &str) -> bool {
        let mut ports = self.signals.values().filter(|signal| signal.direction.is_some());
        ports.any(|port| port.name.eq_ignore_ascii_case(name))
    }

    /// Declares a port, which has a direction, or an internal signal.
    pub(super) fn add_signal(
        &mut self,
        spelling: &str,
        direction: Option<Direction>,
        initial: Value,
    ) -> Result<()> {
        let name = spelling.to_lowercase();
        let signal = Signal { name: spelling.into(), range: bus_range(&initial.ty), direction };
        self.check_signal(&signal, &name, &initial)?;

        let is_input_bit = direction == Some(Direction::Input) && signal.range.is_none();
        if is_input_bit && self.clock.is_none() && is_clock_name(&name) {
            self.clock = Some(self.signals.push(signal));
            self.add_name(&name, Meaning::Clock);
            return Ok(());
        }

        let is_driven = self.driven.contains(name.as_str());
        for (location, word) in (self.locations.len()..).zip(&initial.words) {
            let id = self.signals.push(signal.clone());
            let driver = if is_driven {
                Driver::ThisProcess { next: location + initial.words.len() }
            } else {
                Driver::Outside { live: self.add_live_word(id) }
            };
            self.signal_words.push(SignalWord {
                name: name.clone(),
                signal: id,
                initial: word.clone(),
                visibility: Visibility::Never,
                location,
                driver,
            });
        }

        self.add_object(&name, Class::Signal(direction), initial.clone());
        if is_driven {
            // The locations of the next value.
            self.add_locations(&name, true, &initial);
        }
        Ok(())
    }

    /// Fails if a signal cannot be hardware. `name` is its name in lower case.
    fn check_signal(&self, signal: &Signal, name: &str, initial: &Value) -> Result<()> {
        let spelling = &signal.name;
        let invalid =
            |defect, remedy| Error::invalid(format!("`{spelling}` {defect}")).remedy(remedy);
        if signal.direction.is_some() && initial.ty.element().is_some() {
            return Err(Error::unsupported(format!("`{spelling}` is a port and an array"))
                .remedy("use one port for each element"));
        }
        if signal.direction == Some(Direction::Input) && self.driven.contains(name) {
            return Err(invalid("is an input, but is assigned", "make it an output"));
        }
        if signal.width() != initial.ty.width() {
            return Err(invalid("has no bits", "check its bounds"));
        }
        if !initial.is_constant() || self.signal_words.iter().any(|word| word.name == name) {
            let defect = "is declared twice, or starts from no constant";
            return Err(invalid(defect, "check its declaration"));
        }
        Ok(())
    }

    /// Adds a node for a signal as it is in the clock cycle in which the node is read.
    pub(super) fn add_live_word(&mut self, signal: SignalId) -> Word {
        let node = self.graph.add_node("", self.signals[signal].width(), Kind::Signal(signal));
        self.graph.word(node)
    }

    /// The words of a signal as they are in this clock cycle.
    pub(super) fn live_words(&self, signal: &Object) -> Vec<Word> {
        let words =
            self.signal_words.iter().skip_while(|word| word.location < signal.first_location);
        let live = words.take(signal.ty.words()).map(|word| match &word.driver {
            Driver::Outside { live } => live.clone(),
            Driver::ThisProcess { .. } => self.contents[word.location].clone(),
        });
        live.collect()
    }

    /// Lets the assignments to this process's signals take effect.
    pub(super) fn commit_signals(&mut self) {
        for word in &self.signal_words {
            if let Driver::ThisProcess { next } = word.driver {
                self.contents[word.location] = self.contents[next].clone();
            }
        }
    }
}

/// The indices of the bus that carries one word of a type, or `None` for a single bit.
fn bus_range(ty: &Type) -> Option<BusRange> {
    let bounds = match ty {
        Type::Bit => return None,
        Type::Vector(_, Some(bounds)) => *bounds,
        _ => Bounds::down_to_zero(ty.width()),
    };
    Some(BusRange { left: bounds.left.try_into().ok()?, right: bounds.right.try_into().ok()? })
}

/// Whether a port's name in lower case marks it as the clock, as `clk` and `sys_clock_i` do.
fn is_clock_name(name: &str) -> bool {
    let name = name.strip_suffix("_i").or(name.strip_suffix("_in")).unwrap_or(name);
    name.ends_with("clk") || name.ends_with("clock")
}
