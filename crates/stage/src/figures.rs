//! The size and the speed of a design, as the stages report them.

use bistro_ir::{CellKind, Design, Direction, GateKind, Origin};
use bistro_timing::Timing;
use serde_json::{Map, Value};

/// The figures that every stage reports before and after.
pub(crate) fn measure(design: &Design) -> Vec<(&'static str, f64)> {
    let timing = Timing::normal(design).summary(design);
    let times =
        [("delay", Some(timing.delay)), ("period", Some(timing.period)), ("slack", timing.slack)];
    let times = times.into_iter().filter_map(|(key, time)| Some((key, f64::from(time?))));
    let figures = [("area", bistro_timing::area(design))].into_iter().chain(times);
    figures.map(|(key, value)| (key, (value * 1e3).round() / 1e3 + 0.0)).collect()
}

/// The statistics of `bistro read`. A clock that the format only implies is not an input.
pub(crate) fn describe(design: &Design) -> Map<String, Value> {
    let netlist = &design.netlist;
    let bits = |direction| {
        netlist
            .port_bits(direction)
            .filter(|(bit, _)| netlist[bit.port].origin != Origin::Implied)
            .count()
    };
    let is_assignment =
        |kind: &CellKind| matches!(kind, CellKind::Gate(gate) if gate.kind == GateKind::Wire);
    let counts = [
        ("inputs", bits(Direction::Input)),
        ("outputs", bits(Direction::Output)),
        ("inouts", bits(Direction::Inout)),
        ("flip_flops", design.flip_flops().count()),
        ("cells", netlist.cells().filter(|(_, cell)| !is_assignment(&cell.kind)).count()),
    ];
    let counts = counts.map(|(key, count)| (key.to_owned(), Value::from(count)));
    counts
        .into_iter()
        .chain(measure(design).into_iter().map(|(key, value)| (key.to_owned(), value.into())))
        .collect()
}
