//! Partial scan, as in section 3.1 of Cheng and Lin: leaves out of the chains as many flip-flops as
//! a self-test can do without, which saves their area and their delay.
//!
//! 1. `s_graph` finds which flip-flop reads which.
//! 2. `select` chooses the flip-flops to scan, so that the rest form no long feedback cycles.
//! 3. `hardware` stops the clock of the rest while the chains shift. It also adds a gate that
//!    initialises each of them that reads itself. The others become known by being clocked.

mod feedback;
mod hardware;
mod s_graph;
mod select;

use bistro_ir::plan::Unscanned;
use bistro_ir::{Builder, CellId, Design, Error, Result, Role};
use bistro_logic::network::{Element, Network};
use bistro_timing::Timing;
use rustc_hash::FxHashSet;

use self::hardware::{DataPin, clock_loads, data_pin};
use self::s_graph::SGraph;
use crate::options::{Options, Selection};
use crate::plan::scan_plan;
use crate::repair::ClockedDomain;
use crate::rules::Survey;

/// Removes from the clock domain the flip-flops that need no scan, adds the hardware that they need
/// instead, and records them in the plan. Under full scan it does nothing.
pub(crate) fn leave_out(
    design: &mut Design,
    domains: &mut [ClockedDomain],
    options: &Options,
) -> Result<()> {
    if options.select == Selection::Full || domains.is_empty() {
        return Ok(());
    }
    let [domain] = domains else {
        let count = domains.len();
        let cause = format!("partial scan takes one clock domain, and the design has {count}");
        return Err(Error::unsupported(cause).remedy("use --select full"));
    };

    let network = Network::new(design);
    let survey = Survey::new(design, &network);
    let may_be_left_out = |element: &&Element| data_pin(design, element.cell).is_some();
    let candidates: Vec<&Element> =
        survey.scanned.iter().copied().filter(may_be_left_out).collect();
    let graph = SGraph::new(&survey, &candidates);

    let slacks = slacks(design, &graph.cells, options);
    let mut scanned = select::choose(&graph, options.select, &slacks);
    if graph.cells.len() == domain.cells.len() && !scanned.contains(&true) {
        // There must be a chain, because the sequencer tells one pattern from the next by the
        // shifts between them.
        scanned[0] = true;
    }

    let unscanned = graph.levelise(&scanned);
    if unscanned.order.is_empty() {
        return Ok(());
    }
    let cells: Vec<CellId> = unscanned.order.iter().map(|&vertex| graph.cells[vertex]).collect();
    let self_looped = unscanned.order.iter().filter(|&&vertex| graph.reads_itself[vertex]);
    let self_looped: Vec<CellId> = self_looped.map(|&vertex| graph.cells[vertex]).collect();
    let clock_loads = clock_loads(&survey, &cells);

    let builder = &mut Builder::new(design, Role::Scan, "unscanned");
    hardware::stop_while_shifting(builder, domain.clock, clock_loads);
    let initialise = hardware::add_initialisation(builder, &self_looped);

    let left_out: FxHashSet<CellId> = cells.iter().copied().collect();
    domain.cells.retain(|cell| !left_out.contains(cell));
    scan_plan(builder).unscanned = Some(Unscanned::new(cells, initialise, unscanned.depth));
    Ok(())
}

/// The timing slack at the data pin of each flip-flop, or all zeros under `--no-timing`.
///
/// Slacks are only compared with each other, so each is just the arrival time, negated.
fn slacks(design: &Design, cells: &[CellId], options: &Options) -> Vec<f32> {
    if options.no_timing {
        return vec![0.0; cells.len()];
    }
    let timing = Timing::normal(design);
    let slack = |&cell: &CellId| {
        let arrival = data_pin(design, cell).and_then(|DataPin { net, .. }| timing.arrival(net));
        -arrival.unwrap_or(0.0)
    };
    cells.iter().map(slack).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_designs::{SHIFT_REGISTER, bench, scan_and_prove};

    /// `p` and `q` form a cycle, and `r` reads `q` and itself.
    const CYCLE_AND_SELF_LOOP: &str = "INPUT(a)\n OUTPUT(r)\n p = DFF(dp)\n q = DFF(p)\n \
        r = DFF(dr)\n dp = NAND(a, q)\n dr = XOR(r, q)\n";

    fn selecting(select: Selection) -> Options {
        Options { select, ..Options::default() }
    }

    #[test]
    fn near_acyclic_scan_breaks_a_cycle_and_initialises_a_self_loop() {
        let mut design = bench(CYCLE_AND_SELF_LOOP);
        assert_eq!(scan_and_prove(&mut design, &selecting(Selection::NearAcyclic)).scanned, 1);
        assert!(design.unscanned().unwrap().initialise.is_some());
    }

    #[test]
    fn acyclic_scan_also_scans_a_self_loop() {
        let mut design = bench(CYCLE_AND_SELF_LOOP);
        assert_eq!(scan_and_prove(&mut design, &selecting(Selection::Acyclic)).scanned, 2);
        assert!(design.unscanned().unwrap().initialise.is_none());
    }

    #[test]
    fn a_design_without_feedback_keeps_one_scan_cell() {
        let mut design = bench(SHIFT_REGISTER);
        assert_eq!(scan_and_prove(&mut design, &selecting(Selection::Balanced)).scanned, 1);
        assert_eq!(design.unscanned().unwrap().depth, 2);
    }
}
