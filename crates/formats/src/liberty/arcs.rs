//! Reads the timing arcs of a cell: its delays and its set-up times.
//!
//! Only the arcs that bear on the longest path are kept. Hold, recovery and pulse-width checks do
//! not. Nor, by the custom of timing tools, do the arcs from an asynchronous set or reset. An arc's
//! `when` condition is dropped, so the worst of the arcs between two pins counts.

use bistro_ir::library::{Arc, ArcKind, Table};
use bistro_ir::{Edge, Result};

use super::group::{Attribute, Group, invalid_library};
use super::header::Header;
use super::pins::CellPins;
use crate::limits;

/// The attributes that give the variable and the points of each axis that a table may have. The
/// axis that changes fastest among the table's values comes first.
const AXIS_ATTRIBUTES: [(&str, &str); 3] =
    [("variable_3", "index_3"), ("variable_2", "index_2"), ("variable_1", "index_1")];

/// Reads the arcs that end at each of a cell's pins.
pub(super) fn read(pins: &CellPins, header: &Header) -> Result<Vec<Arc>> {
    let mut arcs = Vec::new();
    for (to, description) in (0..).zip(&pins.descriptions) {
        for group in &description.groups {
            for timing in group.groups_of("timing") {
                let Some(kind) = arc_kind(timing) else { continue };
                let mut arc = Arc::new(to, to, kind);
                read_tables(&mut arc, timing, header)?;

                for from in related_pins(timing, pins, &pins.numbers_of(group.name()), to) {
                    limits::CELL_ARCS.check_at(arcs.len() + 1, timing.line)?;
                    arc.from = from;
                    arcs.push(arc.clone());
                }
            }
        }
    }
    Ok(arcs)
}

/// The pins from which a `timing` group gives arcs to the pin `to`, which is one of the pins
/// `targets` that share the group.
///
/// Under `related_pin`, a bus that is as wide as the targets has one arc from each bit to the
/// matching target. Any other bus, and one under `related_bus_pins`, has an arc from every bit.
fn related_pins(timing: &Group, pins: &CellPins, targets: &[u16], to: u16) -> Vec<u16> {
    let named_by = |attribute| {
        let names = timing.text(attribute).unwrap_or_default().split_whitespace();
        names.map(|name| pins.numbers_of(name))
    };
    let mut related: Vec<u16> = named_by("related_bus_pins").flatten().collect();
    for bits in named_by("related_pin") {
        match targets.iter().position(|&target| target == to) {
            Some(position) if bits.len() == targets.len() => related.push(bits[position]),
            _ => related.extend(bits),
        }
    }
    related
}

/// The kind of arc that a `timing` group gives, or `None` if Bistro does not keep that kind.
fn arc_kind(timing: &Group) -> Option<ArcKind> {
    let sense = match timing.text("timing_sense") {
        Some("positive_unate") => ArcKind::Positive,
        Some("negative_unate") => ArcKind::Negative,
        _ => ArcKind::NonUnate,
    };
    Some(match timing.text("timing_type").unwrap_or("combinational") {
        "combinational" | "combinational_rise" | "combinational_fall" => sense,
        "rising_edge" => ArcKind::Trigger(Edge::Rising),
        "falling_edge" => ArcKind::Trigger(Edge::Falling),
        "setup_rising" => ArcKind::Setup(Edge::Rising),
        "setup_falling" => ArcKind::Setup(Edge::Falling),
        // The sense of a tri-state arc says which edge of the enable causes the change.
        other if other.starts_with("three_state") => match sense {
            ArcKind::Positive => ArcKind::Trigger(Edge::Rising),
            ArcKind::Negative => ArcKind::Trigger(Edge::Falling),
            _ => sense,
        },
        _ => return None,
    })
}

/// Gives an arc the tables of its `timing` group.
fn read_tables(arc: &mut Arc, timing: &Group, header: &Header) -> Result<()> {
    let table = |kind| {
        let group = timing.groups_of(kind).next();
        group.map(|group| read_table(group, header)).transpose()
    };
    if let ArcKind::Setup(_) = arc.kind {
        arc.delay.rise = table("rise_constraint")?;
        arc.delay.fall = table("fall_constraint")?;
    } else {
        arc.delay.rise = table("cell_rise")?;
        arc.delay.fall = table("cell_fall")?;
        arc.slew.rise = table("rise_transition")?;
        arc.slew.fall = table("fall_transition")?;
    }
    Ok(())
}

/// Reads a table, in nanoseconds and picofarads and with its axes in the IR's order.
fn read_table(group: &Group, header: &Header) -> Result<Table> {
    // The template `scalar` is predefined, and has no axes.
    let template = header.templates.get(group.name());
    if template.is_none() && group.name() != "scalar" {
        let cause = format!("there is no table template `{}`", group.name());
        return Err(invalid_library(group.line, cause));
    }
    let Some(values_attribute) = group.attribute("values") else {
        return Err(invalid_library(group.line, "the table has no values"));
    };
    let numbers = values_attribute.numbers()?;

    let Layout { rows, columns, size } = match template {
        Some(template) => Layout::read(group, template, header)?,
        None => Layout::scalar(),
    };
    if numbers.len() != size {
        let cause = format!("there are {} numbers, but the indices call for {size}", numbers.len());
        return Err(values_attribute.invalid(&cause));
    }

    let mut values = Vec::with_capacity(rows.points.len() * columns.points.len());
    for row in 0..rows.points.len() {
        for column in 0..columns.points.len() {
            values.push(numbers[row * rows.stride + column * columns.stride] * header.time_unit);
        }
    }
    Ok(Table { rows: rows.points, columns: columns.points, values })
}

/// One axis of a table.
struct Axis {
    points: Vec<f32>,
    /// How far apart in the file's list of values two neighbours along this axis are.
    stride: usize,
}

/// Where the rows and the columns of the IR's table are among the values in the file.
///
/// The file may have its axes in any order, or lack one. Of any further axis, such as the load on
/// another output, only the first point is used.
struct Layout {
    /// The transition times at the pin where the arc starts.
    rows: Axis,
    /// The loads on the pin where the arc ends, or the transition times there for a set-up time.
    columns: Axis,
    /// The number of values that the file must give.
    size: usize,
}

impl Layout {
    /// The layout of a table with a single value.
    fn scalar() -> Self {
        let one_point = || Axis { points: vec![0.0], stride: 0 };
        Self { rows: one_point(), columns: one_point(), size: 1 }
    }

    /// The template names each axis's variable. The table may override the template's points.
    fn read(table: &Group, template: &Group, header: &Header) -> Result<Self> {
        let mut layout = Self::scalar();
        for (variable_name, index_name) in AXIS_ATTRIBUTES {
            let Some(variable) = template.text(variable_name) else { continue };
            let Some(index) = table.attribute(index_name).or(template.attribute(index_name)) else {
                let cause = format!("the table has no `{index_name}`");
                return Err(invalid_library(table.line, cause));
            };

            let (axis, unit) = match variable {
                "input_net_transition" | "related_pin_transition" => {
                    (Some(&mut layout.rows), header.time_unit)
                }
                "constrained_pin_transition" => (Some(&mut layout.columns), header.time_unit),
                "total_output_net_capacitance" => {
                    (Some(&mut layout.columns), header.capacitance_unit)
                }
                _ => (None, 1.0),
            };
            let points = ascending_points(index, unit)?;
            let stride = layout.size;
            layout.size = stride.saturating_mul(points.len());
            if let Some(axis) = axis {
                *axis = Axis { points, stride };
            }
        }
        Ok(layout)
    }
}

/// The points of an axis, each multiplied by `unit`.
fn ascending_points(index: &Attribute, unit: f32) -> Result<Vec<f32>> {
    let points: Vec<f32> = index.numbers()?.iter().map(|point| point * unit).collect();
    if points.is_empty() || !points.is_sorted_by(|a, b| a < b) {
        return Err(index.invalid("the points must ascend"));
    }
    Ok(points)
}
