//! The signal pins of a cell, bit by bit.

use bistro_ir::library::{Pin, Purpose, RiseFall};
use bistro_ir::{BusRange, Direction, Result};
use rustc_hash::FxHashMap;

use super::header::Header;
use super::syntax::{Attribute, Group, malformed};
use crate::draft::check_name;
use crate::limits;

/// The groups that describe one pin: its own, then its bus's.
#[derive(Clone)]
pub(super) struct Description<'a>(pub(super) Vec<&'a Group<'a>>);

impl<'a> Description<'a> {
    pub(super) fn get(&self, name: &str) -> Option<&'a Attribute<'a>> {
        self.0.iter().find_map(|group| group.get(name))
    }

    fn text(&self, name: &str) -> &'a str {
        self.get(name).map_or("", Attribute::text)
    }

    fn is_true(&self, name: &str) -> bool {
        self.0.iter().any(|group| group.is_true(name))
    }

    fn number(&self, name: &str) -> Result<Option<f32>> {
        self.0
            .iter()
            .find(|group| group.get(name).is_some())
            .map_or(Ok(None), |group| group.number(name))
    }
}

#[derive(Default)]
pub(super) struct Pins<'a> {
    pub(super) pins: Vec<Pin>,
    pub(super) descriptions: Vec<Description<'a>>,
    /// The pins that only name a node inside the cell.
    pub(super) internal: Vec<&'a Group<'a>>,
    numbers: FxHashMap<String, u16>,
}

impl<'a> Pins<'a> {
    pub(super) fn of(cell: &'a Group<'a>, header: &Header<'a>) -> Result<Self> {
        let mut pins = Self::default();
        for group in &cell.groups {
            match group.kind {
                "pin" if group.text("direction") == Some("internal") => pins.internal.push(group),
                "pin" => group
                    .names
                    .iter()
                    .try_for_each(|name| pins.add(name.trim(), None, vec![group], header))?,
                "bus" => {
                    let range = bus_range(group, cell, header)?;
                    for bit in (0..range.width() as u32).map(|offset| range.index(offset)) {
                        let own = group
                            .all("pin")
                            .filter(|pin| pin.names.iter().any(|name| covers(name, bit)));
                        pins.add(group.name(), Some(bit), own.chain([group]).collect(), header)?;
                    }
                }
                "bundle" => {
                    for member in
                        group.get("members").into_iter().flat_map(|members| &members.values)
                    {
                        let own = group.all("pin").filter(|pin| pin.names.contains(member));
                        pins.add(member, None, own.chain([group]).collect(), header)?;
                    }
                }
                _ => {}
            }
        }
        for pin in cell.all("test_cell").flat_map(|view| view.all("pin")) {
            let purpose = scan_purpose(pin.text("signal_type").unwrap_or_default());
            if let Some((number, purpose)) = pins.number(pin.name()).zip(purpose) {
                pins.pins[usize::from(number)].purpose = purpose;
            }
        }
        Ok(pins)
    }

    /// The number of the pin that is written `A` or `D[3]`.
    pub(super) fn number(&self, name: &str) -> Option<u16> {
        self.numbers.get(name).copied()
    }

    fn add(
        &mut self,
        name: &str,
        bit: Option<i32>,
        groups: Vec<&'a Group<'a>>,
        header: &Header,
    ) -> Result<()> {
        let (line, description) = (groups[0].line, Description(groups));
        check_name(name)
            .and(limits::CELL_PINS.check(self.pins.len() + 1))
            .map_err(|error| error.at_line(line))?;
        let (direction, default_load) = match description.text("direction") {
            "input" => (Direction::Input, header.input_load),
            "output" => (Direction::Output, 0.0),
            "inout" => (Direction::Inout, header.input_load),
            "internal" => return Ok(()),
            _ => return Err(malformed(line, format!("pin `{name}` has no direction"))),
        };
        let mut pin = Pin::new(name, direction);
        pin.bit = bit;
        let either = description.number("capacitance")?.unwrap_or(default_load);
        let load = |name| {
            description.number(name).map(|load| load.unwrap_or(either) * header.capacitance_unit)
        };
        pin.capacitance =
            RiseFall { rise: load("rise_capacitance")?, fall: load("fall_capacitance")? };
        pin.purpose = if description.is_true("clock") || description.is_true("clock_gate_clock_pin")
        {
            Purpose::Clock
        } else if description.is_true("clock_gate_test_pin") {
            Purpose::GateTest
        } else {
            let marks = ["nextstate_type", "signal_type"].map(|mark| description.text(mark));
            marks.into_iter().find_map(scan_purpose).unwrap_or(Purpose::Data)
        };
        if self.numbers.insert(pin.to_string(), self.pins.len() as u16).is_some() {
            return Err(malformed(line, format!("pin `{pin}` is defined twice")));
        }
        self.pins.push(pin);
        self.descriptions.push(description);
        Ok(())
    }
}

fn scan_purpose(mark: &str) -> Option<Purpose> {
    match mark.trim_start_matches("test_").trim_end_matches("_inverted") {
        "scan_in" => Some(Purpose::ScanIn),
        "scan_enable" => Some(Purpose::ScanEnable),
        _ => None,
    }
}

fn bus_range(bus: &Group, cell: &Group, header: &Header) -> Result<BusRange> {
    let name = bus.text("bus_type").unwrap_or_default();
    let kind =
        cell.all("type").find(|kind| kind.name() == name).or(header.bus_types.get(name).copied());
    let undefined = || malformed(bus.line, format!("bus `{}` is of no defined type", bus.name()));
    let kind = kind.ok_or_else(undefined)?;
    let index = |name| kind.number(name).map(|index| index.map(|index| index as i32));
    let top = index("bit_width")?.unwrap_or(1).saturating_sub(1);
    Ok(match (index("bit_from")?, index("bit_to")?) {
        (None, None) => BusRange { left: top, right: 0 },
        (left, right) => BusRange { left: left.unwrap_or(0), right: right.unwrap_or(0) },
    })
}

/// Whether a name such as `D[3]` or `D[7:0]` takes in this bit.
fn covers(name: &str, bit: i32) -> bool {
    let Some((_, indices)) = name.trim_end_matches([']', '>']).rsplit_once(['[', '<']) else {
        return false;
    };
    let (first, last) = indices.split_once(':').unwrap_or((indices, indices));
    let bounds = first.parse::<i32>().ok().zip(last.parse().ok());
    bounds.is_some_and(|(first, last)| (first.min(last)..=first.max(last)).contains(&bit))
}
