//! Measures the size and the speed of a design, as the stages report them.

use bistro_ir::{CellKind, Design, Direction, GateKind, Origin};
use bistro_timing::Timing;
use serde_json::{Map, Value};

/// One measurement, under its key in the statistics.
pub(crate) struct Figure {
    pub(crate) key: &'static str,
    pub(crate) value: f64,
}

impl Figure {
    /// Rounds `value` to three decimals.
    pub(crate) fn rounded(key: &'static str, value: f64) -> Self {
        // Adding zero turns a negative zero, which JSON would print with its sign, into zero.
        Self { key, value: (value * 1e3).round() / 1e3 + 0.0 }
    }
}

/// The figures that every stage reports before and after its work. Times are those of normal mode.
pub(crate) fn area_and_timing(design: &Design) -> Vec<Figure> {
    let timing = Timing::normal(design).summary(design);
    let mut figures = vec![
        Figure::rounded("area", bistro_timing::area(design)),
        Figure::rounded("delay", timing.delay.into()),
        Figure::rounded("period", timing.period.into()),
    ];
    if let Some(slack) = timing.slack {
        figures.push(Figure::rounded("slack", slack.into()));
    }
    figures
}

/// The worst slack among some figures, if the design has constraints.
pub(crate) fn slack(figures: &[Figure]) -> Option<f64> {
    figures.iter().find(|figure| figure.key == "slack").map(|figure| figure.value)
}

/// Whether a change took a design that met its timing constraints to one that does not.
pub(crate) fn has_lost_slack(before: Option<f64>, after: Option<f64>) -> bool {
    before.is_some_and(|slack| slack >= 0.0) && after.is_some_and(|slack| slack < 0.0)
}

pub(crate) fn warn_of_lost_slack(before: Option<f64>, after: Option<f64>) {
    if let Some((old, new)) = before.zip(after).filter(|_| has_lost_slack(before, after)) {
        tracing::warn!(
            "the design met its timing constraints and no longer does: the worst slack went from \
             {old:+} to {new:+} ns; resize the cells on that path, or relax the clock"
        );
    }
}

/// The statistics of `bistro read`: what the design has, its area and its timing.
pub(super) fn describe(design: &Design) -> Map<String, Value> {
    let netlist = &design.netlist;
    // A clock that the format only implies, as .bench does, is not counted as an input.
    let pins = |direction| {
        let bits = netlist.port_bits(direction);
        bits.filter(|(bit, _)| netlist[bit.port].origin != Origin::Implied).count()
    };
    let is_assignment =
        |kind: &CellKind| matches!(kind, CellKind::Gate(gate) if gate.kind == GateKind::Wire);
    let cells = netlist.cells().filter(|(_, cell)| !is_assignment(&cell.kind)).count();

    let mut stats = Map::new();
    stats.insert("inputs".into(), pins(Direction::Input).into());
    stats.insert("outputs".into(), pins(Direction::Output).into());
    stats.insert("inouts".into(), pins(Direction::Inout).into());
    stats.insert("flip_flops".into(), design.flip_flops().count().into());
    stats.insert("cells".into(), cells.into());
    for figure in area_and_timing(design) {
        stats.insert(figure.key.into(), figure.value.into());
    }
    stats
}
