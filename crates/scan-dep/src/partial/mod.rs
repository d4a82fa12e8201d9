//! Partial scan, as in section 3.1 of Cheng and Lin.
//!
//! The flip-flops that are left out have their clock stopped while the chains shift. Those that
//! read themselves also get a gate that initialises them; the rest become known by being clocked.

mod feedback;
mod graph;
mod select;

use std::collections::BTreeMap;

use bistro_ir::library::Purpose;
use bistro_ir::plan::Unscanned;
use bistro_ir::{Builder, CellId, CellKind, Design, Error, NetId, Result, Role, Terminal};
use bistro_logic::StoragePins;
use bistro_logic::network::Network;
use bistro_timing::Timing;
use rustc_hash::FxHashSet;

use self::graph::Dependences;
use crate::repair::ClockedDomain;
use crate::rules::Survey;
use crate::{Options, Selection, scan_enable, scan_plan};

/// Takes out of the domain the flip-flops that need no scan, and adds what they need instead.
pub(crate) fn leave_out(
    design: &mut Design,
    domains: &mut [ClockedDomain],
    options: &Options,
) -> Result<()> {
    let domain = match domains {
        _ if options.select == Selection::Full => return Ok(()),
        [] => return Ok(()),
        [domain] => domain,
        _ => {
            return Err(Error::new(format!(
                "partial scan takes one clock domain, and the design has {}",
                domains.len()
            ))
            .remedy("use --select full"));
        }
    };
    let network = Network::new(design);
    let survey = Survey::new(design, &network);
    let elements: Vec<_> = survey
        .scanned
        .iter()
        .copied()
        .filter(|element| data_pin(design, element.cell).is_some())
        .collect();
    let graph = Dependences::new(&survey, &elements);
    let slacks = slacks(design, &graph.cells, options.no_timing);
    let mut scanned = select::choose(&graph, options.select, &slacks);
    if graph.cells.len() == domain.cells.len() && !scanned.contains(&true) {
        // The sequencer tells one pattern from the next by the shifts between them.
        scanned[0] = true;
    }
    let (order, depth) = graph.levelled(&scanned);
    if order.is_empty() {
        return Ok(());
    }
    let cells: Vec<CellId> = order.iter().map(|&vertex| graph.cells[vertex]).collect();
    let mut clock_pins: BTreeMap<(NetId, bool), Vec<Terminal>> = BTreeMap::new();
    for pin in cells.iter().filter_map(|&cell| survey.control_pins(cell)).map(|pins| pins.clock) {
        clock_pins
            .entry((pin.control.net, pin.control.active_high))
            .or_default()
            .push(pin.terminal);
    }

    let builder = &mut Builder::new(design, Role::Scan, "unscanned");
    stop_while_shifting(builder, domain.clock, clock_pins);
    let looped: Vec<CellId> = order
        .iter()
        .filter(|&&vertex| graph.reads_itself[vertex])
        .map(|&vertex| graph.cells[vertex])
        .collect();
    let initialise = (!looped.is_empty()).then(|| builder.input("initialise"));
    initialise.iter().for_each(|line| clear_on(builder, line.net, &looped));
    let left_out: FxHashSet<CellId> = cells.iter().copied().collect();
    domain.cells.retain(|cell| !left_out.contains(cell));
    scan_plan(builder).unscanned = Some(Unscanned::new(cells, initialise, depth));
    Ok(())
}

/// The one pin that a flip-flop of the user's stores. One with more, such as an enable, is scanned.
fn data_pin(design: &Design, id: CellId) -> Option<usize> {
    match &Some(&design.netlist[id]).filter(|cell| cell.role == Role::User)?.kind {
        CellKind::FlipFlop(ff) => ff.scan.is_none().then_some(1),
        CellKind::Instance(instance) => {
            let kind = &design.library[instance.cell];
            StoragePins::of(kind)
                .filter(|pins| pins.load.hold.is_empty() && kind.pin_for(Purpose::ScanIn).is_none())
                .map(|pins| pins.load.pin)
        }
        CellKind::Gate(_) | CellKind::Latch(_) => None,
    }
}

fn data_net(design: &Design, id: CellId) -> Option<(usize, NetId)> {
    let pin = data_pin(design, id)?;
    Some((pin, design.netlist[id].net(pin)?))
}

fn slacks(design: &Design, cells: &[CellId], ignored: bool) -> Vec<f32> {
    let timing = (!ignored).then(|| Timing::normal(design));
    let slack = |&cell| {
        -timing
            .as_ref()
            .zip(data_net(design, cell))
            .and_then(|(timing, (_, net))| timing.arrival(net))
            .unwrap_or(0.0)
    };
    cells.iter().map(slack).collect()
}

/// Gates each clock net where it is, so that its place in a clock tree is kept.
fn stop_while_shifting(
    builder: &mut Builder,
    clock: NetId,
    pins: BTreeMap<(NetId, bool), Vec<Terminal>>,
) {
    let shifting = scan_enable(builder);
    let line = scan_plan(builder).test_mode.unwrap_or_else(|| builder.input("test_mode"));
    let test_mode = scan_plan(builder).test_mode.insert(line).net;
    let held = builder.hold_while_high("unscanned_stopped", clock, shifting);
    let stopped = builder.and(&[test_mode, held]);
    let runs = builder.not(stopped);
    for ((net, rises), readers) in pins {
        let gated = if rises { builder.and(&[net, runs]) } else { builder.or(&[net, stopped]) };
        readers.into_iter().for_each(|reader| builder.design_mut().netlist.connect(reader, gated));
    }
}

fn clear_on(builder: &mut Builder, initialise: NetId, cells: &[CellId]) {
    let keeps = builder.not(initialise);
    for &cell in cells {
        if let Some((pin, data)) = data_net(builder.design(), cell) {
            let cleared = builder.and(&[data, keeps]);
            builder.design_mut().netlist[cell].connect(pin, cleared);
        }
    }
}
