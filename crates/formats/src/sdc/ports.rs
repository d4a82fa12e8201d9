//! Finds the chip's pins by the names and patterns that SDC commands use.
//!
//! Timing tools pass collections of objects between commands. Here a collection is simply a Tcl
//! list of the pins' names, and each command looks the names up again.

use bistro_ir::{Direction, Error, Netlist, PortBit, Result};
use rustc_hash::FxHashMap;
use wildmatch::WildMatch;

use super::tcl::{list_items, make_list};

/// The pins of the chip, by name.
pub(super) struct Ports<'a> {
    pub(super) netlist: &'a Netlist,
    /// Holds each pin under its own name, such as `data[3]`, and also under the name of its bus.
    by_name: FxHashMap<String, Vec<PortBit>>,
}

impl<'a> Ports<'a> {
    pub(super) fn new(netlist: &'a Netlist) -> Self {
        let mut by_name: FxHashMap<String, Vec<PortBit>> = FxHashMap::default();
        for direction in [Direction::Input, Direction::Inout, Direction::Output] {
            for (pin, _) in netlist.port_bits(direction) {
                let port = &netlist[pin.port];
                if port.range.is_some() {
                    by_name.entry(port.name.clone()).or_default().push(pin);
                }
                by_name.entry(netlist.bit_name(pin)).or_default().push(pin);
            }
        }
        Self { netlist, by_name }
    }

    /// The pins that a list of names and patterns stands for. Each item must match some pin.
    pub(super) fn find(&self, list: &str) -> Result<Vec<PortBit>> {
        let mut found = Vec::new();
        for item in list_items(list) {
            // Files often escape the brackets of a bus bit, as in `data\[3\]`.
            let name = item.replace('\\', "");
            let pins = self.matching(&name);
            if pins.is_empty() {
                return Err(Error::invalid(format!(
                    "`{}` has no port `{name}`",
                    self.netlist.name
                ))
                .remedy("correct the name, or check that the file is this design's"));
            }
            found.extend(pins);
        }
        Ok(found)
    }

    /// The pins of a list that are inouts or have this direction. The others are ignored.
    pub(super) fn find_directed(&self, list: &str, direction: Direction) -> Result<Vec<PortBit>> {
        let mut pins = self.find(list)?;
        pins.retain(|pin| {
            [direction, Direction::Inout].contains(&self.netlist[pin.port].direction)
        });
        Ok(pins)
    }

    /// The pins with exactly this name, or else those that it matches as a pattern, in order.
    fn matching(&self, name: &str) -> Vec<PortBit> {
        let mut pins = match self.by_name.get(name) {
            Some(pins) => pins.clone(),
            None => {
                let pattern = WildMatch::new(name);
                let matches = self.by_name.iter().filter(|(name, _)| pattern.matches(name));
                matches.flat_map(|(_, pins)| pins).copied().collect()
            }
        };
        pins.sort_unstable();
        pins.dedup();
        pins
    }

    /// All the pins of one direction, followed by the inouts.
    pub(super) fn all(&self, direction: Direction) -> impl Iterator<Item = PortBit> {
        let inouts = self.netlist.port_bits(Direction::Inout);
        self.netlist.port_bits(direction).chain(inouts).map(|(pin, _)| pin)
    }

    /// The names of some pins, as a Tcl list.
    pub(super) fn list(&self, pins: impl IntoIterator<Item = PortBit>) -> String {
        make_list(pins.into_iter().map(|pin| self.netlist.bit_name(pin)))
    }
}
