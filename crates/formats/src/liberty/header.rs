//! What holds for every cell of one library: units, templates and the wire load.

use bistro_ir::Result;
use bistro_ir::library::{Technology, WireLoad};
use rustc_hash::FxHashMap;

use super::syntax::{Group, malformed};
use crate::draft::printable;
use crate::units;

/// The fan-out up to which wire loads are stored. Beyond it they are extended linearly.
const MOST_LISTED_FANOUT: f32 = 1000.0;

pub(super) struct Header<'a> {
    library: &'a Group<'a>,
    /// In nanoseconds.
    pub(super) time_unit: f32,
    /// In picofarads.
    pub(super) capacitance_unit: f32,
    /// The load of an input that states none, in the library's unit.
    pub(super) input_load: f32,
    pub(super) templates: FxHashMap<&'a str, &'a Group<'a>>,
    pub(super) bus_types: FxHashMap<&'a str, &'a Group<'a>>,
}

impl<'a> Header<'a> {
    pub(super) fn of(library: &'a Group<'a>) -> Result<Self> {
        let named = |kind| library.all(kind).map(|group| (group.name(), group)).collect();
        Ok(Self {
            library,
            time_unit: unit(library, "time_unit", units::nanoseconds)?,
            capacitance_unit: unit(library, "capacitive_load_unit", units::picofarads)?,
            input_load: library.number("default_input_pin_cap")?.unwrap_or(0.0),
            templates: named("lu_table_template"),
            bus_types: named("type"),
        })
    }

    pub(super) fn technology(&self) -> Result<Technology> {
        let name = printable(self.library.name());
        let mut technology = Technology::new(name);
        (technology.time_unit, technology.capacitance_unit) =
            (self.time_unit, self.capacitance_unit);
        let default = self.library.text("default_wire_load");
        if let Some(model) =
            self.library.all("wire_load").find(|model| Some(model.name()) == default)
        {
            technology.wire_loads = self.wire_loads(model)?;
        }
        Ok(technology)
    }

    /// One for each fan-out up to one past the last that the model lists, which shows the slope.
    fn wire_loads(&self, model: &Group) -> Result<Vec<WireLoad>> {
        let number = |name| model.number(name).map(Option::unwrap_or_default);
        let capacitance = number("capacitance")? * self.capacitance_unit;
        let resistance =
            number("resistance")? * unit(self.library, "pulling_resistance_unit", units::kilohms)?;
        let (slope, mut points) = (number("slope")?, Vec::new());
        for point in model.attributes.iter().filter(|attribute| attribute.name == "fanout_length") {
            match point.numbers()?[..] {
                [fanout, length, ..] => points.push((fanout, length)),
                _ => return Err(point.wrong("there must be a fan-out and a length")),
            }
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let length = |fanout: f32| {
            let above = points.partition_point(|point| point.0 < fanout);
            match (points[..above].last(), points.get(above)) {
                (Some(low), Some(high)) => {
                    low.1 + (high.1 - low.1) * (fanout - low.0) / (high.0 - low.0)
                }
                (Some(end), None) | (None, Some(end)) => {
                    (end.1 + slope * (fanout - end.0)).max(0.0)
                }
                (None, None) => 0.0,
            }
        };
        let last = points.last().map_or(0.0, |point| point.0.min(MOST_LISTED_FANOUT)) as usize;
        let lengths = (1..=last + 1).map(|fanout| length(fanout as f32));
        Ok(lengths
            .map(|length| WireLoad {
                capacitance: length * capacitance,
                resistance: length * resistance,
            })
            .collect())
    }
}

fn unit(library: &Group, name: &str, parse: fn(&str) -> Option<f32>) -> Result<f32> {
    let Some(attribute) = library.get(name) else { return Ok(1.0) };
    let text = attribute.values.concat();
    parse(&text)
        .ok_or_else(|| malformed(attribute.line, format!("`{}` cannot be a `{name}`", text.trim())))
}
