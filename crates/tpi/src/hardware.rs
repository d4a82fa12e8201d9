//! Builds the gates and the scan cells of the test points.
//!
//! A scan cell drives a control point with the bit that was loaded into it, and then captures an
//! observation point. So one cell can serve a point of each kind. The cells form scan chains of
//! their own, on the main test clock.

use bistro_ir::plan::{Chain, Domain, PointKind, Scan, ScanCell, TestPoint};
use bistro_ir::{Builder, CellKind, Design, FlipFlop, GateKind, NetId, Result, Role, ScanPins};
use bistro_logic::map_to_library;
use bistro_sim::testability::Point;

use crate::reach::{Reach, gates_for};

/// A chain of the points may be as long as the design's longest chain, or this long if that is
/// shorter. Very short chains would each take two pins for few cells.
const LEAST_CHAIN_LIMIT: usize = 8;

/// The test points that one scan cell serves.
struct PointCell {
    /// The number in the names of the flip-flop and its output.
    number: usize,
    control: Option<Point>,
    observation: Option<Point>,
}

/// Builds the points and adds them to the plan. Returns the number of scan cells that they take.
pub(crate) fn insert(design: &mut Design, points: &[Point], reach: &Reach) -> Result<usize> {
    if points.is_empty() {
        return Ok(0);
    }
    let mut scan = design.plan.scan.clone().unwrap_or_default();
    let cells = assign_cells(points, &scan);
    let chain_limit = scan.longest_chain().max(LEAST_CHAIN_LIMIT);

    let builder = &mut Builder::new(design, Role::Point, "point");
    let clock_pin = builder.design().plan.clock.unwrap_or_else(|| builder.input("clk").pin);
    let clock = builder.design().netlist.net_of(clock_pin);
    let enable = scan.enable.get_or_insert_with(|| builder.input("scan_enable")).net;
    let mut domain = Domain::new("test points", 0);
    domain.ungated = true;
    scan.domains.push(domain);

    let mut chains = ChainBuilder { builder, scan: &mut scan, reach, clock, enable };
    for members in cells.chunks(chain_limit) {
        chains.add_chain(members);
    }

    design.plan.clock = Some(clock_pin);
    design.plan.scan = Some(scan);
    map_to_library(design)?;
    Ok(cells.len())
}

/// Pairs control points with observation points, so that each pair shares a scan cell.
///
/// If some clock domain may get the test clock late, no cell is shared. A shared cell would change
/// its control point at the capture edge, before the late domain had captured.
fn assign_cells(points: &[Point], scan: &Scan) -> Vec<PointCell> {
    let (observations, controls): (Vec<Point>, Vec<Point>) =
        points.iter().partition(|point| point.kind == PointKind::Observe);
    let has_late_clock = scan.domains.iter().any(|domain| domain.switched);
    let first_observer = if has_late_clock { controls.len() } else { 0 };

    let count = controls.len().max(first_observer + observations.len());
    let cell = |number: usize| PointCell {
        number,
        control: controls.get(number).copied(),
        observation: number
            .checked_sub(first_observer)
            .and_then(|place| observations.get(place).copied()),
    };
    (0..count).map(cell).collect()
}

/// Adds the scan chains of the test points to a design. They are in the last domain of `scan`.
struct ChainBuilder<'a, 'design> {
    builder: &'a mut Builder<'design>,
    scan: &'a mut Scan,
    reach: &'a Reach<'a>,
    clock: NetId,
    enable: NetId,
}

impl ChainBuilder<'_, '_> {
    /// Builds one chain with its two pins.
    fn add_chain(&mut self, members: &[PointCell]) {
        let number = self.scan.chains.len();
        let input = self.builder.input(&format!("scan_in_{number}"));

        let mut cells = Vec::new();
        let mut previous = input.net;
        for member in members {
            let cell = self.add_cell(member, previous);
            previous = cell.output;
            cells.push(cell);
        }

        let output = self.builder.output(&format!("scan_out_{number}"), previous);
        self.scan.chains.push(Chain::new(input, output, cells));
    }

    /// Builds one scan cell, and the gates of its control point.
    fn add_cell(&mut self, member: &PointCell, scan_input: NetId) -> ScanCell {
        let number = member.number;
        let state = self.builder.net(&format!("point_{number}_state"));
        // A cell with nothing to observe keeps its value in a capture.
        let data = member.observation.map_or(state, |point| point.net);
        let mut flip_flop = FlipFlop::new(self.clock, data, state);
        flip_flop.scan = Some(ScanPins { enable: self.enable, input: scan_input });
        let kind = CellKind::FlipFlop(Box::new(flip_flop));
        let cell = self.builder.cell(&format!("point_{number}_ff"), kind);

        if let Some(point) = member.control {
            self.add_control_gates(point, state);
        }
        for point in member.control.into_iter().chain(member.observation) {
            self.builder.design_mut().plan.points.push(TestPoint::new(point.kind, point.net, cell));
        }
        ScanCell::new(cell, state, self.scan.domains.len() as u32 - 1)
    }

    /// Builds the gates that force the readers of a point's net while test mode and `state` are 1.
    fn add_control_gates(&mut self, point: Point, state: NetId) {
        let builder = &mut *self.builder;
        let test_mode = self.scan.test_mode.get_or_insert_with(|| builder.input("test_mode")).net;

        // An OR gate is forced by a 1, and an AND gate by a 0.
        let forces_one = point.kind == PointKind::Or;
        let enabling_gate = if forces_one { GateKind::And } else { GateKind::Nand };
        let forcing_gate = if forces_one { GateKind::Or } else { GateKind::And };
        let force = builder.gate(enabling_gate, &[test_mode, state]);

        let readers: Vec<_> = self.reach.readers(point.net).collect();
        let readers_per_gate = readers.len().div_ceil(gates_for(readers.len()));
        for group in readers.chunks(readers_per_gate) {
            let name = format!("{}_controlled", builder.design().netlist[point.net]);
            let controlled = builder.net(&name);
            builder.drive(controlled, forcing_gate, &[point.net, force]);
            for &reader in group {
                builder.design_mut().netlist.connect(reader, controlled);
            }
        }
    }
}
