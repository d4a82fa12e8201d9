//! The delays and set-up times of a cell.
//!
//! Hold, recovery and pulse-width checks do not bear on the longest path. Nor, by the custom of
//! timing tools, do the arcs from an asynchronous set or reset. Conditions are dropped, so the
//! worst of the arcs between two pins counts.

use bistro_ir::library::{Arc, ArcKind, Table};
use bistro_ir::{Edge, Result};

use super::header::Header;
use super::pins::Pins;
use super::syntax::{Group, malformed};
use crate::limits;

pub(super) fn of(pins: &Pins, header: &Header) -> Result<Vec<Arc>> {
    let mut arcs = Vec::new();
    for (to, description) in (0..).zip(&pins.descriptions) {
        for timing in description.0.iter().flat_map(|group| group.all("timing")) {
            let Some(kind) = kind(timing) else { continue };
            let mut arc = Arc::new(to, to, kind);
            let table =
                |name| timing.all(name).next().map(|group| table(group, header)).transpose();
            if let ArcKind::Setup(_) = kind {
                (arc.delay.rise, arc.delay.fall) =
                    (table("rise_constraint")?, table("fall_constraint")?);
            } else {
                (arc.delay.rise, arc.delay.fall) = (table("cell_rise")?, table("cell_fall")?);
                (arc.slew.rise, arc.slew.fall) =
                    (table("rise_transition")?, table("fall_transition")?);
            }
            let related = timing.text("related_pin").unwrap_or_default().split_whitespace();
            for from in related.filter_map(|name| pins.number(name)) {
                limits::CELL_ARCS
                    .check(arcs.len() + 1)
                    .map_err(|error| error.at_line(timing.line))?;
                arc.from = from;
                arcs.push(arc.clone());
            }
        }
    }
    Ok(arcs)
}

fn kind(timing: &Group) -> Option<ArcKind> {
    let sense = match timing.text("timing_sense") {
        Some("positive_unate") => ArcKind::Positive,
        Some("negative_unate") => ArcKind::Negative,
        _ => ArcKind::NonUnate,
    };
    Some(match (timing.text("timing_type").unwrap_or("combinational"), sense) {
        ("combinational" | "combinational_rise" | "combinational_fall", _) => sense,
        ("rising_edge", _) => ArcKind::Trigger(Edge::Rising),
        ("falling_edge", _) => ArcKind::Trigger(Edge::Falling),
        ("setup_rising", _) => ArcKind::Setup(Edge::Rising),
        ("setup_falling", _) => ArcKind::Setup(Edge::Falling),
        (other, _) if !other.starts_with("three_state") => return None,
        (_, ArcKind::Positive) => ArcKind::Trigger(Edge::Rising),
        (_, ArcKind::Negative) => ArcKind::Trigger(Edge::Falling),
        _ => sense,
    })
}

/// A table in nanoseconds, with its axes in the IR's order. Of any further axis, such as the load
/// on another output, the first point is taken.
fn table(group: &Group, header: &Header) -> Result<Table> {
    let template = header.templates.get(group.name());
    if template.is_none() && group.name() != "scalar" {
        return Err(malformed(
            group.line,
            format!("there is no table template `{}`", group.name()),
        ));
    }
    let values =
        group.get("values").ok_or_else(|| malformed(group.line, "the table has no values"))?;
    let numbers = values.numbers()?;

    // The rows and the columns, each with its stride among the numbers.
    let mut axes = [(vec![0.0], 0), (vec![0.0], 0)];
    let mut size = 1usize;
    for (variable, index) in
        [("variable_3", "index_3"), ("variable_2", "index_2"), ("variable_1", "index_1")]
    {
        let Some((template, variable)) =
            template.and_then(|template| Some((template, template.text(variable)?)))
        else {
            continue;
        };
        let missing = || malformed(group.line, format!("the table has no `{index}`"));
        let index = group.get(index).or(template.get(index)).ok_or_else(missing)?;
        let place = match variable {
            "input_net_transition" | "related_pin_transition" => Some((0, header.time_unit)),
            "constrained_pin_transition" => Some((1, header.time_unit)),
            "total_output_net_capacitance" => Some((1, header.capacitance_unit)),
            _ => None,
        };
        let unit = place.map_or(1.0, |place| place.1);
        let points: Vec<f32> = index.numbers()?.iter().map(|point| point * unit).collect();
        if points.is_empty() || !points.is_sorted_by(|a, b| a < b) {
            return Err(index.wrong("the points must ascend"));
        }
        let stride = size;
        size = size.saturating_mul(points.len());
        if let Some((axis, _)) = place {
            axes[axis] = (points, stride);
        }
    }
    if numbers.len() != size {
        return Err(values.wrong(&format!(
            "there are {} numbers, but the indices call for {size}",
            numbers.len()
        )));
    }
    let [(rows, down), (columns, across)] = axes;
    let places = (0..rows.len())
        .flat_map(|row| (0..columns.len()).map(move |column| row * down + column * across));
    let values = places.map(|place| numbers[place] * header.time_unit).collect();
    Ok(Table { rows, columns, values })
}
