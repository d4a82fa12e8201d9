//! Reads what holds for every cell of a library: its units, its table templates, its bus types and
//! its wire load model.

use bistro_ir::Result;
use bistro_ir::library::{Library, Technology, WireLoad};
use rustc_hash::FxHashMap;

use super::group::{Group, invalid_library};
use crate::names::printable;
use crate::units;

/// The fan-out up to which wire loads are stored. The IR extends them linearly beyond that.
const LARGEST_STORED_FANOUT: f32 = 1000.0;

/// What the cells of one `library` group need from that group.
pub(super) struct Header<'a> {
    group: &'a Group<'a>,
    /// The library's unit of time, in nanoseconds.
    pub(super) time_unit: f32,
    /// The library's unit of capacitance, in picofarads.
    pub(super) capacitance_unit: f32,
    /// The capacitance of an input that states none, in the library's unit.
    pub(super) default_input_capacitance: f32,
    /// The templates of the timing tables, by name.
    pub(super) templates: FxHashMap<&'a str, &'a Group<'a>>,
    /// The `type` groups, which give the ranges of buses, by name.
    pub(super) bus_types: FxHashMap<&'a str, &'a Group<'a>>,
}

impl<'a> Header<'a> {
    pub(super) fn read(group: &'a Group<'a>) -> Result<Self> {
        let by_name = |kind| group.groups_of(kind).map(|inner| (inner.name(), inner)).collect();
        Ok(Self {
            group,
            time_unit: unit(group, "time_unit", units::nanoseconds)?,
            capacitance_unit: unit(group, "capacitive_load_unit", units::picofarads)?,
            default_input_capacitance: group.number("default_input_pin_cap")?.unwrap_or(0.0),
            templates: by_name("lu_table_template"),
            bus_types: by_name("type"),
        })
    }

    /// Gives a library this header's name, units and wire loads, unless it has them already. Adds
    /// the names of this group's power and ground pins to the library's.
    pub(super) fn merge_into(&self, library: &mut Library) -> Result<()> {
        let wire_loads = self.default_wire_loads()?;
        let technology = library.technology.get_or_insert_with(|| {
            let mut technology = Technology::new(printable(self.group.name()));
            technology.time_unit = self.time_unit;
            technology.capacitance_unit = self.capacitance_unit;
            technology
        });
        if technology.wire_loads.is_empty() {
            technology.wire_loads = wire_loads;
        }

        let supply_pins = self.group.groups_of("cell").flat_map(|cell| cell.groups_of("pg_pin"));
        technology.supplies.extend(supply_pins.map(|pin| pin.name().to_owned()));
        Ok(())
    }

    /// The loads of the default wire load model, if there is one, for fan-outs of 1, 2 and so on.
    fn default_wire_loads(&self) -> Result<Vec<WireLoad>> {
        let default = self.group.text("default_wire_load");
        let mut models = self.group.groups_of("wire_load");
        let Some(model) = models.find(|model| Some(model.name()) == default) else {
            return Ok(Vec::new());
        };

        // The model gives both of these for one unit of length.
        let capacitance = model.number("capacitance")?.unwrap_or(0.0) * self.capacitance_unit;
        let resistance = model.number("resistance")?.unwrap_or(0.0)
            * unit(self.group, "pulling_resistance_unit", units::kilohms)?;
        let lengths = WireLengths::read(model)?;

        // The list goes one past the last listed fan-out, so its last two entries show the slope.
        let wire_load = |fanout: usize| {
            let length = lengths.at(fanout as f32);
            WireLoad { capacitance: length * capacitance, resistance: length * resistance }
        };
        Ok((1..=lengths.last_fanout() + 1).map(wire_load).collect())
    }
}

/// The size of the unit that an attribute states, as `parse` measures it. The default is 1.
fn unit(library: &Group, name: &str, parse: fn(&str) -> Option<f32>) -> Result<f32> {
    let Some(attribute) = library.attribute(name) else { return Ok(1.0) };
    // The unit of capacitance is two values, as in `capacitive_load_unit (1, pf)`.
    let text = attribute.values.concat();
    parse(&text).ok_or_else(|| {
        invalid_library(attribute.line, format!("`{}` cannot be a `{name}`", text.trim()))
    })
}

/// One `fanout_length` of a wire load model.
struct ListedLength {
    fanout: f32,
    length: f32,
}

/// A wire load model's estimate of a wire's length from its fan-out.
struct WireLengths {
    /// In ascending order of fan-out.
    listed: Vec<ListedLength>,
    /// The length that each reader adds, outside the listed fan-outs.
    slope: f32,
}

impl WireLengths {
    fn read(model: &Group) -> Result<Self> {
        let slope = model.number("slope")?.unwrap_or(0.0);
        let mut listed = Vec::new();
        for attribute in &model.attributes {
            if attribute.name == "fanout_length" {
                let [fanout, length, ..] = attribute.numbers()?[..] else {
                    return Err(attribute.syntax_error("there must be a fan-out and a length"));
                };
                listed.push(ListedLength { fanout, length });
            }
        }
        listed.sort_by(|a, b| a.fanout.total_cmp(&b.fanout));
        Ok(Self { listed, slope })
    }

    /// The largest listed fan-out that is worth storing.
    fn last_fanout(&self) -> usize {
        self.listed.last().map_or(0, |last| last.fanout.min(LARGEST_STORED_FANOUT) as usize)
    }

    /// Interpolates between the listed lengths, or extends them by the slope.
    fn at(&self, fanout: f32) -> f32 {
        let above = self.listed.partition_point(|listed| listed.fanout < fanout);
        match (self.listed[..above].last(), self.listed.get(above)) {
            (Some(low), Some(high)) => {
                let growth = high.length - low.length;
                low.length + growth * (fanout - low.fanout) / (high.fanout - low.fanout)
            }
            (Some(nearest), None) | (None, Some(nearest)) => {
                (nearest.length + self.slope * (fanout - nearest.fanout)).max(0.0)
            }
            (None, None) => 0.0,
        }
    }
}
