//! Reads the signal pins of a cell, bit by bit.
//!
//! Liberty describes a pin by a `pin` group, or as a member of a `bus` or a `bundle`. A member
//! inherits the attributes of its bus or bundle, and a `pin` group inside may override them.

use bistro_ir::library::{Pin, Purpose, RiseFall};
use bistro_ir::{BusRange, Direction, Result};
use rustc_hash::FxHashMap;

use super::group::{Attribute, Group, invalid_library};
use super::header::Header;
use crate::limits;
use crate::names::check_name;

/// The values of `driver_type` that any ordinary driver overrides.
const WEAK_DRIVERS: [&str; 4] = ["bus_hold", "pull_up", "pull_down", "resistive"];

/// Everything that the library says about one pin.
pub(super) struct Description<'a> {
    /// The groups that describe the pin. An earlier one overrides a later, so any bus comes last.
    pub(super) groups: Vec<&'a Group<'a>>,
}

impl<'a> Description<'a> {
    /// The description of a member of a bus or a bundle. `is_member` picks out its `pin` groups.
    fn of_member(parent: &'a Group<'a>, is_member: impl Fn(&str) -> bool) -> Self {
        let pins = parent.groups_of("pin");
        let overrides = pins.filter(|pin| pin.names.iter().any(|name| is_member(name)));
        Self { groups: overrides.chain([parent]).collect() }
    }

    pub(super) fn attribute(&self, name: &str) -> Option<&'a Attribute<'a>> {
        self.groups.iter().find_map(|group| group.attribute(name))
    }

    /// The value of an attribute, or the empty string if the pin does not have it.
    fn text(&self, name: &str) -> &'a str {
        self.attribute(name).map_or("", Attribute::text)
    }

    fn is_true(&self, name: &str) -> bool {
        self.groups.iter().any(|group| group.is_true(name))
    }

    fn number(&self, name: &str) -> Result<Option<f32>> {
        self.attribute(name).map(Attribute::number).transpose()
    }

    /// The pin's capacitance in picofarads, for a rising and for a falling signal.
    fn capacitance(&self, direction: Direction, header: &Header) -> Result<RiseFall<f32>> {
        let default = match direction {
            Direction::Output => 0.0,
            Direction::Input | Direction::Inout => header.default_input_capacitance,
        };
        let either_edge = self.number("capacitance")?.unwrap_or(default);
        let rise = self.number("rise_capacitance")?.unwrap_or(either_edge);
        let fall = self.number("fall_capacitance")?.unwrap_or(either_edge);
        Ok(RiseFall { rise: rise * header.capacitance_unit, fall: fall * header.capacitance_unit })
    }

    /// Whether the pin only holds or pulls its net weakly, and passes no signal on to it.
    fn is_weak_driver(&self, pin: &Pin) -> bool {
        let is_weak = WEAK_DRIVERS.iter().any(|kind| self.text("driver_type").contains(kind));
        let is_constant_output = pin.direction == Direction::Output
            && matches!(self.text("function"), "0" | "1")
            && self.attribute("three_state").is_none();
        // A constant output that is marked as a pull resistor still serves as a tie cell.
        is_weak && !is_constant_output
    }

    /// What the pin's attributes say that it is for.
    fn purpose(&self) -> Purpose {
        if self.is_true("clock") || self.is_true("clock_gate_clock_pin") {
            Purpose::Clock
        } else if self.is_true("clock_gate_test_pin") {
            Purpose::GateTest
        } else {
            scan_purpose(self.text("nextstate_type"))
                .or(scan_purpose(self.text("signal_type")))
                .unwrap_or(Purpose::Data)
        }
    }
}

/// The pins of one cell. A pin's number is its index in `pins` and in `descriptions`.
#[derive(Default)]
pub(super) struct CellPins<'a> {
    /// The signal pins, without their functions.
    pub(super) pins: Vec<Pin>,
    pub(super) descriptions: Vec<Description<'a>>,
    /// The `pin` groups of direction `internal`, which only name a node inside the cell.
    pub(super) internal: Vec<&'a Group<'a>>,
    numbers: FxHashMap<String, u16>,
    /// The numbers of the pins of each bus and each bundle.
    members: FxHashMap<&'a str, Vec<u16>>,
}

impl<'a> CellPins<'a> {
    pub(super) fn read(cell: &'a Group<'a>, header: &Header<'a>) -> Result<Self> {
        let mut pins = Self::default();
        for group in &cell.groups {
            let first = pins.pins.len() as u16;
            match group.kind {
                "pin" if group.text("direction") == Some("internal") => pins.internal.push(group),
                "pin" => {
                    for name in &group.names {
                        pins.add(name.trim(), None, Description { groups: vec![group] }, header)?;
                    }
                }
                "bus" => pins.add_bus(group, bus_range(group, cell, header)?, header)?,
                "bundle" => pins.add_bundle(group, header)?,
                _ => {}
            }
            if matches!(group.kind, "bus" | "bundle") {
                pins.members.insert(group.name(), (first..pins.pins.len() as u16).collect());
            }
        }
        pins.apply_test_cell(cell);
        pins.mark_keeper();
        Ok(pins)
    }

    /// The number of the pin that is written like `A` or `D[3]`.
    pub(super) fn number(&self, name: &str) -> Option<u16> {
        self.numbers.get(name).copied()
    }

    /// The numbers of the pins that a name such as `A`, `D`, `D[3]` or `D[7:0]` stands for, where
    /// `D` is a bus or a bundle.
    pub(super) fn numbers_of(&self, name: &str) -> Vec<u16> {
        if let Some(number) = self.number(name) {
            return vec![number];
        }
        let (whole, is_part) =
            name.split_once(['[', '<']).map_or((name, false), |(bus, _)| (bus, true));
        let mut members = self.members.get(whole).cloned().unwrap_or_default();
        if is_part {
            members.retain(|&number| {
                self.pins[usize::from(number)].bit.is_some_and(|bit| names_bit(name, bit))
            });
        }
        members
    }

    /// Makes the pins inputs if all of them are weak drivers, as those of a bus keeper are.
    fn mark_keeper(&mut self) {
        let mut described = self.descriptions.iter().zip(&self.pins);
        if described.all(|(description, pin)| description.is_weak_driver(pin)) {
            for pin in &mut self.pins {
                pin.direction = Direction::Input;
                pin.purpose = Purpose::Keeper;
            }
        }
    }

    fn add_bus(&mut self, bus: &'a Group<'a>, range: BusRange, header: &Header) -> Result<()> {
        for offset in 0..range.width() as u32 {
            let bit = range.index(offset);
            let description = Description::of_member(bus, |name| names_bit(name, bit));
            self.add(bus.name(), Some(bit), description, header)?;
        }
        Ok(())
    }

    fn add_bundle(&mut self, bundle: &'a Group<'a>, header: &Header) -> Result<()> {
        let Some(members) = bundle.attribute("members") else { return Ok(()) };
        for &member in &members.values {
            let description = Description::of_member(bundle, |name| name == member);
            self.add(member, None, description, header)?;
        }
        Ok(())
    }

    /// Adds one pin, unless it is internal. `bit` is its index if it belongs to the bus `name`.
    fn add(
        &mut self,
        name: &str,
        bit: Option<i32>,
        description: Description<'a>,
        header: &Header,
    ) -> Result<()> {
        let line = description.groups[0].line;
        check_name(name).map_err(|error| error.at_line(line))?;
        limits::CELL_PINS.check_at(self.pins.len() + 1, line)?;
        let direction = match description.text("direction") {
            "input" => Direction::Input,
            "output" => Direction::Output,
            "inout" => Direction::Inout,
            "internal" => return Ok(()),
            _ => return Err(invalid_library(line, format!("pin `{name}` has no direction"))),
        };

        let mut pin = Pin::new(name, direction);
        pin.bit = bit;
        pin.capacitance = description.capacitance(direction, header)?;
        pin.purpose = description.purpose();

        if self.numbers.insert(pin.to_string(), self.pins.len() as u16).is_some() {
            return Err(invalid_library(line, format!("pin `{pin}` is defined twice")));
        }
        self.pins.push(pin);
        self.descriptions.push(description);
        Ok(())
    }

    /// Marks the scan pins that a `test_cell` group names. That group outranks the pins' own marks.
    fn apply_test_cell(&mut self, cell: &Group) {
        for pin in cell.groups_of("test_cell").flat_map(|test_cell| test_cell.groups_of("pin")) {
            if let Some(number) = self.number(pin.name())
                && let Some(purpose) = pin.text("signal_type").and_then(scan_purpose)
            {
                self.pins[usize::from(number)].purpose = purpose;
            }
        }
    }
}

/// The purpose that a mark such as `scan_in` or `test_scan_enable_inverted` gives a pin.
fn scan_purpose(mark: &str) -> Option<Purpose> {
    match mark.trim_start_matches("test_").trim_end_matches("_inverted") {
        "scan_in" => Some(Purpose::ScanIn),
        "scan_enable" => Some(Purpose::ScanEnable),
        _ => None,
    }
}

/// The range of a bus, from the `type` group that it names in its cell or else in its library.
fn bus_range(bus: &Group, cell: &Group, header: &Header) -> Result<BusRange> {
    let type_name = bus.text("bus_type").unwrap_or_default();
    let in_cell = cell.groups_of("type").find(|bus_type| bus_type.name() == type_name);
    let Some(bus_type) = in_cell.or(header.bus_types.get(type_name).copied()) else {
        let cause = format!("bus `{}` is of no defined type", bus.name());
        return Err(invalid_library(bus.line, cause));
    };

    let integer = |name| bus_type.number(name).map(|number| number.map(|number| number as i32));
    let width = integer("bit_width")?.unwrap_or(1);
    Ok(match (integer("bit_from")?, integer("bit_to")?) {
        (None, None) => BusRange { left: width.saturating_sub(1), right: 0 },
        (left, right) => BusRange { left: left.unwrap_or(0), right: right.unwrap_or(0) },
    })
}

/// Whether a pin name such as `D[3]`, `D[7:0]` or `D<3>` includes this bit of its bus.
fn names_bit(name: &str, bit: i32) -> bool {
    let Some((_, indices)) = name.trim_end_matches([']', '>']).rsplit_once(['[', '<']) else {
        return false;
    };
    let (first, last) = indices.split_once(':').unwrap_or((indices, indices));
    match (first.parse::<i32>(), last.parse::<i32>()) {
        (Ok(first), Ok(last)) => (first.min(last)..=first.max(last)).contains(&bit),
        _ => false,
    }
}
