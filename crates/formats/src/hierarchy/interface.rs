//! Matches an instance's connections to the ports of what it is an instance of.

use bistro_ir::library::LibraryCell;
use bistro_ir::{BusRange, Direction};
use rustc_hash::FxHashMap;

use super::{Bit, Connection, Dialect, Instance, ModulePort, Refusal};
use crate::pins;
use crate::warnings::Warnings;

/// A port as an instance sees it.
pub(super) struct Formal {
    pub(super) name: String,
    pub(super) direction: Direction,
    pub(super) range: Option<BusRange>,
    signed: bool,
}

impl Formal {
    fn new(name: impl Into<String>, direction: Direction, range: Option<BusRange>) -> Self {
        Self { name: name.into(), direction, range, signed: false }
    }

    pub(super) fn width(&self) -> usize {
        self.range.map_or(1, BusRange::width)
    }
}

pub(super) struct Interface {
    pub(super) formals: Vec<Formal>,
    by_name: FxHashMap<String, usize>,
    /// The names that positions stand for, where that is not the order of `formals`.
    order: Option<Vec<String>>,
}

/// What one instance is connected to.
#[derive(Default)]
pub(super) struct Binding {
    /// One for each bit of each port.
    pub(super) bits: Vec<Bit>,
    /// The bits that an output is too narrow to reach, and that Verilog therefore sets to 0.
    pub(super) zeroed: Vec<Bit>,
}

impl Interface {
    fn new(formals: Vec<Formal>) -> Self {
        let places = formals.iter().enumerate().rev();
        let by_name = places.map(|(place, formal)| (formal.name.clone(), place)).collect();
        Self { formals, by_name, order: None }
    }

    pub(super) fn of_ports(ports: &[ModulePort]) -> Self {
        let formal = |port: &ModulePort| Formal {
            signed: port.signed,
            ..Formal::new(port.name, port.direction, port.range)
        };
        Self::new(ports.iter().map(formal).collect())
    }

    pub(super) fn of_pins(pins: &[&str], output: &str) -> Self {
        let direction = |pin| if pin == output { Direction::Output } else { Direction::Input };
        Self::new(pins.iter().map(|&pin| Formal::new(pin, direction(pin), None)).collect())
    }

    pub(super) fn of_cell(cell: &LibraryCell, dialect: Dialect) -> Self {
        Self::new(match dialect {
            Dialect::Blif => cell
                .pins
                .iter()
                .map(|pin| Formal::new(pin.to_string(), pin.direction, None))
                .collect(),
            Dialect::Verilog => pins::groups(cell)
                .map(|group| {
                    let range = BusRange { left: group.len() as i32 - 1, right: 0 };
                    let pin = &cell.pins[group.start];
                    Formal::new(&pin.name, pin.direction, Some(range))
                })
                .collect(),
        })
    }

    pub(super) fn order_like(&mut self, header: &[&str]) {
        self.order = Some(header.iter().map(|&name| name.into()).collect());
    }

    pub(super) fn has_order(&self) -> bool {
        self.order.is_some()
    }

    /// The connections of the instance that is `place` from the left of its array, or the only one.
    pub(super) fn bind(
        &self,
        instance: &Instance,
        place: usize,
        line: usize,
        warnings: &mut Warnings,
    ) -> Result<Binding, Refusal> {
        let mut binding = Binding::default();
        for (formal, connection) in self.formals.iter().zip(self.pair(instance, line)?) {
            let width = formal.width();
            let Some(connection) = connection.filter(|connection| !connection.bits.is_empty())
            else {
                binding.bits.extend(std::iter::repeat_n(Bit::FLOATING, width));
                continue;
            };
            let mut bits = &connection.bits[..];
            if connection.sized && bits.len() != width {
                let (pin, module, found) = (&formal.name, instance.module, bits.len());
                let cause =
                    || format!("pin `{pin}` of `{module}` has width {width}, but is given {found}");
                if instance.array.is_none() {
                    warnings.warn("connections of the wrong width", line, cause);
                } else if Some(found) == width.checked_mul(instance.count()) {
                    bits = &bits[place * width..][..width];
                } else {
                    let remedy = "give an array the pin's width, or that much for each instance";
                    return Err(Refusal::invalid(line, cause(), remedy));
                }
            }
            let (excess, bits) = bits.split_at(bits.len().saturating_sub(width));
            let fill = match (formal.direction, connection.fill) {
                (Direction::Input, Some(fill)) => fill,
                (Direction::Input, None) if bits.len() < width => {
                    return Err(Refusal::rtl(line, "an operator on a port of several bits"));
                }
                (Direction::Output, _) if formal.signed && !excess.is_empty() => {
                    return Err(Refusal::rtl(line, "a signed output that is extended"));
                }
                _ => Bit::FLOATING,
            };
            if formal.direction == Direction::Output {
                if bits.iter().chain(excess).any(|bit| bit.constant().is_some()) {
                    let (pin, module) = (&formal.name, instance.module);
                    let cause = format!("output `{pin}` of `{module}` is connected to a constant");
                    return Err(Refusal::invalid(line, cause, "connect a net, or leave it open"));
                }
                binding.zeroed.extend(excess);
            }
            binding.bits.extend(std::iter::repeat_n(fill, width - bits.len()));
            binding.bits.extend(bits);
        }
        Ok(binding)
    }

    /// The connection of each port. This is the one place that refuses a pin which a cell lacks.
    fn pair<'i>(
        &self,
        instance: &'i Instance,
        line: usize,
    ) -> Result<Vec<Option<&'i Connection<'i>>>, Refusal> {
        let module = instance.module;
        let mut paired = vec![None; self.formals.len()];
        for (position, connection) in instance.connections.iter().enumerate() {
            let name =
                connection.pin.or_else(|| Some(self.order.as_ref()?.get(position)?.as_str()));
            let place = match name {
                Some(name) => self.by_name.get(name).copied(),
                None => Some(position).filter(|_| position < paired.len() && !self.has_order()),
            };
            let Some(place) = place else {
                let cause = match name {
                    Some(name) => format!("`{module}` has no pin `{name}`"),
                    None => format!("`{module}` is given more connections than it has pins"),
                };
                let pins: Vec<_> =
                    self.formals.iter().take(16).map(|formal| &*formal.name).collect();
                let more = if pins.len() < self.formals.len() { " and more" } else { "" };
                let remedy = format!("use only its pins: ({}{more})", pins.join(", "));
                return Err(Refusal::invalid(line, cause, remedy));
            };
            if paired[place].replace(connection).is_some() {
                let cause = format!("pin `{}` is connected twice", self.formals[place].name);
                return Err(Refusal::invalid(line, cause, "remove one of the connections"));
            }
        }
        Ok(paired)
    }
}
