//! The gates and the flip-flops of the test points.

use bistro_ir::plan::{Chain, Domain, PointKind, ScanCell, TestPoint};
use bistro_ir::{Builder, CellKind, Design, FlipFlop, GateKind, NetId, Result, Role, ScanPins};
use bistro_logic::map_to_library;
use bistro_sim::testability::Point;

use crate::reach::{READERS_PER_GATE, Reach, WIDE};

/// The points' chains are no longer than the design's, or than this.
const SHORTEST_CHAIN: usize = 8;

/// Builds the points, and returns the number of flip-flops that they take.
///
/// A flip-flop drives a control point with what it is loaded with and then captures an observation
/// point, which costs neither anything. Where some clock may come late it serves only one, so that
/// a control point stays still through the capture edge.
pub(crate) fn insert(design: &mut Design, points: &[Point], reach: &Reach) -> Result<usize> {
    if points.is_empty() {
        return Ok(0);
    }
    let mut scan = design.plan.scan.clone().unwrap_or_default();
    let (observed, controls): (Vec<Point>, Vec<Point>) =
        points.iter().partition(|point| point.kind == PointKind::Observe);
    let first_observer =
        if scan.domains.iter().any(|domain| domain.switched) { controls.len() } else { 0 };
    let count = controls.len().max(first_observer + observed.len());

    let builder = &mut Builder::new(design, Role::Point, "point");
    let pin = builder.design().plan.clock.unwrap_or_else(|| builder.input("clk").pin);
    let clock = builder.design().netlist.net_of(pin);
    let enable = scan.enable.get_or_insert_with(|| builder.input("scan_enable")).net;
    let mut domain = Domain::new("test points", 0);
    domain.ungated = true;
    scan.domains.push(domain);

    let numbers = Vec::from_iter(0..count);
    for members in numbers.chunks(scan.longest_chain().max(SHORTEST_CHAIN)) {
        let input = builder.input(&format!("scan_in_{}", scan.chains.len()));
        let mut cells: Vec<ScanCell> = Vec::new();
        for &number in members {
            let (control, observer) = (
                controls.get(number),
                number.checked_sub(first_observer).and_then(|place| observed.get(place)),
            );
            let output = builder.net(&format!("point_{number}_state"));
            let mut flip_flop =
                FlipFlop::new(clock, observer.map_or(output, |point| point.net), output);
            flip_flop.scan = Some(ScanPins {
                enable,
                input: cells.last().map_or(input.net, |cell| cell.output),
            });
            let cell = builder
                .cell(&format!("point_{number}_ff"), CellKind::FlipFlop(Box::new(flip_flop)));
            if let Some(&point) = control {
                let test_mode =
                    scan.test_mode.get_or_insert_with(|| builder.input("test_mode")).net;
                add_gate(builder, reach, point, [test_mode, output]);
            }
            let planned = control
                .into_iter()
                .chain(observer)
                .map(|point| TestPoint::new(point.kind, point.net, cell));
            builder.design_mut().plan.points.extend(planned);
            cells.push(ScanCell::new(cell, output, scan.domains.len() as u32 - 1));
        }
        let output = builder
            .output(&format!("scan_out_{}", scan.chains.len()), cells[cells.len() - 1].output);
        scan.chains.push(Chain::new(input, output, cells));
    }
    (design.plan.clock, design.plan.scan) = (Some(pin), Some(scan));
    map_to_library(design)?;
    Ok(count)
}

/// Forces the net's readers while both of `when` are 1.
fn add_gate(builder: &mut Builder, reach: &Reach, point: Point, when: [NetId; 2]) {
    let (enable, gate) = if point.kind == PointKind::Or {
        (GateKind::And, GateKind::Or)
    } else {
        (GateKind::Nand, GateKind::And)
    };
    let (force, readers) = (builder.gate(enable, &when), Vec::from_iter(reach.readers(point.net)));
    let gates = if readers.len() >= WIDE { readers.len().div_ceil(READERS_PER_GATE) } else { 1 };
    for group in readers.chunks(readers.len().div_ceil(gates)) {
        let output = builder.net(&format!("{}_controlled", builder.design().netlist[point.net]));
        builder.drive(output, gate, &[point.net, force]);
        group.iter().for_each(|&reader| builder.design_mut().netlist.connect(reader, output));
    }
}
