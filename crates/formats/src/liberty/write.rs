//! Writes the gates that a stage may add as a Liberty file of their own, for ABC to map to.

use bistro_ir::library::{Arc, ArcKind, Behaviour, Library, LibraryCell, Table};
use bistro_ir::{Direction, Function, Term};

use crate::text::emit;

/// ABC needs all the tables to be of one size.
const POINTS: usize = 7;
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

/// Returns the text and the cells in it: those with one output that never floats, and with timing.
pub(crate) fn write_gates(library: &Library) -> (String, Vec<&LibraryCell>) {
    let is_gate = |cell: &&LibraryCell| {
        let mut outputs = cell.pins.iter().filter(|pin| pin.direction != Direction::Input);
        let simple = matches!((outputs.next(), outputs.next()), (Some(pin), None) if pin.floats_when.is_none());
        let is_timed = |pin| cell.arcs.iter().any(|arc| [arc.from, arc.to].contains(&pin));
        let is_whole = cell.arcs.iter().all(|arc| tables(arc).all(|(_, table)| table.is_some()));
        cell.usable
            && cell.behaviour == Behaviour::Logic
            && simple
            && is_whole
            && (0..cell.pins.len() as u16).all(is_timed)
    };
    let gates: Vec<&LibraryCell> = library.cells().map(|(_, cell)| cell).filter(is_gate).collect();
    let mut text = String::from(HEADER);
    gates.iter().for_each(|cell| write_cell(&mut text, cell));
    (text + "}\n", gates)
}

fn write_cell(text: &mut String, cell: &LibraryCell) {
    emit!(text, "cell ({}) {{\narea : {};", cell.name, cell.area);
    for pin in &cell.pins {
        emit!(text, "pin ({pin}) {{");
        let Some(function) = &pin.function else {
            emit!(
                text,
                "direction : input;\ncapacitance : {};\n}}",
                pin.capacitance.rise.max(pin.capacitance.fall)
            );
            continue;
        };
        emit!(text, "direction : output;\nfunction : \"{}\";", expression(cell, function));
        for arc in &cell.arcs {
            let sense = match arc.kind {
                ArcKind::Positive => "positive",
                ArcKind::Negative => "negative",
                _ => "non",
            };
            emit!(
                text,
                "timing () {{\nrelated_pin : \"{}\";\ntiming_sense : {sense}_unate;",
                cell.pins[usize::from(arc.from)]
            );
            for (name, table) in tables(arc) {
                table
                    .iter()
                    .zip(&cell.arcs[0].delay.rise)
                    .for_each(|(table, grid)| write_table(text, name, table, grid));
            }
            emit!(text, "}}");
        }
        emit!(text, "}}");
    }
    emit!(text, "}}");
}

fn tables(arc: &Arc) -> impl Iterator<Item = (&'static str, &Option<Table>)> {
    let names = ["cell_rise", "cell_fall", "rise_transition", "fall_transition"];
    names.into_iter().zip([&arc.delay.rise, &arc.delay.fall, &arc.slew.rise, &arc.slew.fall])
}

/// Samples a table at points that are spread as those of `grid` are.
fn write_table(text: &mut String, name: &str, table: &Table, grid: &Table) {
    let axis = |points: &[f32]| {
        let points = if points.len() < 2 { &[0.0, 1.0] } else { points };
        let at = |place: f32| {
            let low = (place as usize).min(points.len() - 2);
            points[low] + (points[low + 1] - points[low]) * (place - low as f32)
        };
        (0..POINTS)
            .map(|point| at((point * (points.len() - 1)) as f32 / (POINTS - 1) as f32))
            .collect::<Vec<f32>>()
    };
    let (rows, columns) = (axis(&grid.rows), axis(&grid.columns));
    let list = |numbers: &[f32]| {
        format!("\"{}\"", numbers.iter().map(f32::to_string).collect::<Vec<_>>().join(", "))
    };
    let row =
        |&row: &f32| list(&columns.iter().map(|&column| table.at(row, column)).collect::<Vec<_>>());
    let values = rows.iter().map(row).collect::<Vec<_>>().join(", ");
    emit!(
        text,
        "{name} (delays) {{\nindex_1 ({});\nindex_2 ({});\nvalues ({values});\n}}",
        list(&rows),
        list(&columns)
    );
}

fn expression(cell: &LibraryCell, function: &Function) -> String {
    function.fold(|term, operands: &[String]| match term {
        Term::Constant(high) => u8::from(high).to_string(),
        Term::Pin(pin) => cell.pins[usize::from(pin)].to_string(),
        Term::State => unreachable!("a gate stores nothing"),
        Term::Not => format!("(!{})", operands[0]),
        Term::And => format!("({})", operands.join("&")),
        Term::Or => format!("({})", operands.join("|")),
        Term::Xor => format!("({})", operands.join("^")),
    })
}
