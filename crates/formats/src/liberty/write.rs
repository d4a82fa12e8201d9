//! Writes the usable gates of a library as a small Liberty file, for ABC to map RTL to.
//!
//! ABC is not given the user's files, since they hold cells that must not be used and may be
//! several. This file has only what ABC needs, in nanoseconds and picofarads.

use bistro_ir::library::{Arc, ArcKind, Behaviour, Library, LibraryCell, Pin, Table};
use bistro_ir::{Direction, Function, Term};

use crate::text::emit;

/// The points on each axis of every table. ABC needs all the tables to be of one size.
const POINTS: usize = 7;

/// The start of the file. The template's axes have [`POINTS`] points, which each table overrides.
const HEADER: &str = r#"library (gates) {
delay_model : table_lookup;
time_unit : "1ns";
capacitive_load_unit (1, pf);
lu_table_template (delays) {
variable_1 : input_net_transition;
variable_2 : total_output_net_capacitance;
index_1 ("0, 1, 2, 3, 4, 5, 6");
index_2 ("0, 1, 2, 3, 4, 5, 6");
}
"#;

/// The cells that ABC may map to: usable gates with full timing and one output that never floats.
pub(crate) fn mappable_gates(library: &Library) -> Vec<&LibraryCell> {
    let is_mappable = |cell: &&LibraryCell| {
        cell.usable
            && cell.behaviour == Behaviour::Logic
            && has_one_plain_output(cell)
            && is_fully_timed(cell)
    };
    library.cells().map(|(_, cell)| cell).filter(is_mappable).collect()
}

fn has_one_plain_output(cell: &LibraryCell) -> bool {
    let mut outputs = cell.pins.iter().filter(|pin| pin.direction != Direction::Input);
    outputs.next().is_some_and(|pin| pin.floats_when.is_none()) && outputs.next().is_none()
}

/// Whether every pin is on some arc, and every arc has all four of its tables.
fn is_fully_timed(cell: &LibraryCell) -> bool {
    let is_on_arc = |pin| cell.arcs.iter().any(|arc| arc.from == pin || arc.to == pin);
    let has_all_tables = |arc| named_tables(arc).iter().all(|(_, table)| table.is_some());
    (0..cell.pins.len() as u16).all(is_on_arc) && cell.arcs.iter().all(has_all_tables)
}

/// The four tables of a delay arc, each with its Liberty name.
fn named_tables(arc: &Arc) -> [(&'static str, Option<&Table>); 4] {
    [
        ("cell_rise", arc.delay.rise.as_ref()),
        ("cell_fall", arc.delay.fall.as_ref()),
        ("rise_transition", arc.slew.rise.as_ref()),
        ("fall_transition", arc.slew.fall.as_ref()),
    ]
}

/// Renders the cells from [`mappable_gates`] as a Liberty library.
pub(crate) fn write_gates(gates: &[&LibraryCell]) -> String {
    let mut text = String::from(HEADER);
    for gate in gates {
        emit!(text, "cell ({}) {{", gate.name);
        emit!(text, "area : {};", gate.area);
        for pin in &gate.pins {
            write_pin(&mut text, gate, pin);
        }
        emit!(text, "}}");
    }
    text + "}\n"
}

fn write_pin(text: &mut String, gate: &LibraryCell, pin: &Pin) {
    emit!(text, "pin ({pin}) {{");
    if let Some(function) = &pin.function {
        emit!(text, "direction : output;");
        emit!(text, "function : \"{}\";", spell_function(gate, function));
        // The gate has only this output, so all its arcs end here.
        for arc in &gate.arcs {
            write_arc(text, gate, arc);
        }
    } else {
        emit!(text, "direction : input;");
        emit!(text, "capacitance : {};", pin.capacitance.rise.max(pin.capacitance.fall));
    }
    emit!(text, "}}");
}

fn write_arc(text: &mut String, gate: &LibraryCell, arc: &Arc) {
    let sense = match arc.kind {
        ArcKind::Positive => "positive_unate",
        ArcKind::Negative => "negative_unate",
        _ => "non_unate",
    };
    emit!(text, "timing () {{");
    emit!(text, "related_pin : \"{}\";", gate.pins[usize::from(arc.from)]);
    emit!(text, "timing_sense : {sense};");

    // All the tables of a gate are sampled on one grid, which is spread like its first table.
    let grid = gate.arcs[0].delay.rise.as_ref();
    for (name, table) in named_tables(arc) {
        if let (Some(table), Some(grid)) = (table, grid) {
            write_table(text, name, table, grid);
        }
    }
    emit!(text, "}}");
}

/// Writes a table, sampled at points that are spread as the axes of `grid` are.
fn write_table(text: &mut String, name: &str, table: &Table, grid: &Table) {
    let rows = resample_axis(&grid.rows);
    let columns = resample_axis(&grid.columns);
    let values = rows.map(|row| quoted_list(columns.map(|column| table.at(row, column))));
    emit!(text, "{name} (delays) {{");
    emit!(text, "index_1 ({});", quoted_list(rows));
    emit!(text, "index_2 ({});", quoted_list(columns));
    emit!(text, "values ({});", values.join(", "));
    emit!(text, "}}");
}

/// Makes [`POINTS`] points from an axis of any length, which are dense where its points are dense.
fn resample_axis(points: &[f32]) -> [f32; POINTS] {
    // A table does not vary along an axis of one point, so any two points will do.
    let points = if points.len() < 2 { &[0.0, 1.0] } else { points };
    std::array::from_fn(|sample| {
        // The sample's position among the old points, as an index with a fraction.
        let position = (sample * (points.len() - 1)) as f32 / (POINTS - 1) as f32;
        let below = (position as usize).min(points.len() - 2);
        points[below] + (points[below + 1] - points[below]) * (position - below as f32)
    })
}

fn quoted_list(numbers: [f32; POINTS]) -> String {
    format!("\"{}\"", numbers.map(|number| number.to_string()).join(", "))
}

/// A function as a Liberty expression, with parentheses around every operation.
fn spell_function(gate: &LibraryCell, function: &Function) -> String {
    function.fold(|term, operands: &[String]| match term {
        Term::Constant(high) => u8::from(high).to_string(),
        Term::Pin(pin) => gate.pins[usize::from(pin)].to_string(),
        Term::State => unreachable!("a gate stores nothing"),
        Term::Not => format!("(!{})", operands[0]),
        Term::And => format!("({})", operands.join("&")),
        Term::Or => format!("({})", operands.join("|")),
        Term::Xor => format!("({})", operands.join("^")),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_resampled_axis_keeps_its_ends_and_its_spread() {
        assert_eq!(resample_axis(&[0.0, 2.0, 6.0, 20.0]), [0.0, 1.0, 2.0, 4.0, 6.0, 13.0, 20.0]);
    }
}
