//! Guarantees testability, as in section IV-b of Flottes: adds multiplexer inputs that normal mode never
//! selects, until every register has a C-path and an O-path. Each is the one that frees the most.

use bistro_ir::Direction;
use bistro_ir::data_path::{Sink, Source, StoreId, Wiring};
use bistro_logic::data_path::{Link, Router};

use crate::assemble::Assembly;

/// The links that are compared for each one that is added.
const RIVALS: usize = 24;

/// Returns how many it added. A register stays untestable if no port or testable register is as wide.
pub(crate) fn guarantee(assembly: &mut Assembly) -> usize {
    let mut added = 0;
    for observing in [false, true] {
        let mut open = Vec::from_iter(assembly.path.register_ids());
        while let Some((from, to)) = next_link(assembly, &mut open, observing) {
            let (path, sink) = (&assembly.path, Sink::Register(to));
            let controller = path
                .controllers
                .iter()
                .position(|own| own.lines.contains(&path[sink].selects[0]))
                .unwrap_or(0);
            let (width, word) = (
                path[sink].width(),
                Wiring::whole(from, path.width(from, &assembly.design.netlist)),
            );
            assembly.add_input(sink, &word.resized(width, false), width, controller, Some(false));
            added += 1;
        }
    }
    added
}

/// Drops from `open` the registers that are dealt with.
fn next_link(
    Assembly { design, path, .. }: &Assembly,
    open: &mut Vec<StoreId>,
    observing: bool,
) -> Option<(Source, StoreId)> {
    let (router, width) =
        (Router::new(path, &design.netlist), |source| path.width(source, &design.netlist));
    let is_done = |register| {
        if observing { router.unload(register) } else { router.load(register, (0, ""), &[]) }
            .is_some()
    };
    let inputs = design
        .netlist
        .ports()
        .filter(|(id, port)| {
            port.direction == Direction::Input && ![path.clock, path.reset].contains(id)
        })
        .map(|port| Source::Input(port.0));
    let partners = if observing { router.web().shown.clone() } else { inputs.collect() };
    let link = |register: StoreId| {
        let own = Source::Register(register);
        let partner = partners.iter().copied().filter(|&other| {
            other != own
                && width(other) >= width(own)
                && !matches!(other, Source::Unit(_) | Source::Line(_))
        });
        partner
            .filter_map(|other| match (observing, other) {
                (false, _) => Some((other, register)),
                (true, Source::Register(shown)) => Some((own, shown)),
                _ => None,
            })
            .filter(|link| !path[link.1].input.selects.is_empty())
            .min_by_key(|&(from, to)| width(from) + width(Source::Register(to)))
    };
    let mut rivals = Vec::new();
    open.retain(|&register| {
        rivals.len() == RIVALS
            || link(register)
                .filter(|_| !is_done(register))
                .map(|link| rivals.push((register, link)))
                .is_some()
    });
    let freed = |&(_, (from, to)): &(StoreId, (Source, StoreId))| {
        let mut web = router.web().clone();
        web.links.push(Link::new(from, Sink::Register(to), true));
        let reach = web.reach();
        reach.controlled.iter().chain(&reach.observed).flatten().count()
    };
    let (register, best) = rivals.into_iter().rev().max_by_key(freed)?;
    open.retain(|&other| other != register);
    Some(best)
}
