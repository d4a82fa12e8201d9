//! Makes every register of a non-scan design testable, as in section IV-b of Flottes, Hammad and
//! Rouzeyre.
//!
//! A register needs a C-path, along which the inputs can give it any value, and an O-path, along
//! which the outputs can tell its every value. Where one is missing, a multiplexer input is added
//! that normal mode never selects. The connections are added one at a time, and each is the
//! candidate that makes the most registers testable.

use bistro_ir::Direction;
use bistro_ir::data_path::{Sink, Source, StoreId, Wiring};
use bistro_logic::data_path::{Link, Router};

use crate::assembly::Assembly;

/// The most candidates that are compared for one connection. Each takes a whole analysis.
const MOST_CANDIDATES: usize = 24;

/// What a register may lack.
#[derive(Clone, Copy)]
enum Need {
    /// A C-path. It can be loaded straight from an input port.
    Control,
    /// An O-path. It can be copied into a register that is observed directly.
    Observation,
}

/// A multiplexer input that could be added to a register.
#[derive(Clone, Copy)]
struct Connection {
    /// The register that it makes controllable or observable.
    serves: StoreId,
    from: Source,
    to: StoreId,
}

/// Adds the test connections, and returns their number.
///
/// A register stays untestable if no input port, or no observed register, is as wide as it is.
pub(crate) fn add_test_connections(assembly: &mut Assembly) -> usize {
    let mut added = 0;
    for need in [Need::Control, Need::Observation] {
        let mut pending: Vec<_> = assembly.path.register_ids().collect();
        while let Some(connection) = best_connection(assembly, &mut pending, need) {
            pending.retain(|&register| register != connection.serves);
            connect(assembly, connection);
            added += 1;
        }
    }
    added
}

/// Adds a multiplexer input, with a select line that the functional controller keeps low.
fn connect(assembly: &mut Assembly, Connection { from, to, .. }: Connection) {
    let mux = &assembly.path[to].input;
    let controllers = &assembly.path.controllers;
    let owner =
        controllers.iter().position(|controller| controller.lines.contains(&mux.selects[0]));

    let width = mux.width();
    let word = Wiring::whole(from, assembly.width(from)).resized(width, false);
    assembly.add_input(Sink::Register(to), &word, width, owner.unwrap_or(0), Some(false));
}

/// The connection to add next. The registers that turn out to need none, or that no connection can
/// help, are dropped from `pending`.
fn best_connection(
    assembly: &Assembly,
    pending: &mut Vec<StoreId>,
    need: Need,
) -> Option<Connection> {
    let router = Router::new(&assembly.path, &assembly.design.netlist);
    let has_path = |register| match need {
        Need::Control => router.load(register, (0, ""), &[]).is_some(),
        Need::Observation => router.unload(register).is_some(),
    };
    let partners = match need {
        Need::Control => data_inputs(assembly),
        Need::Observation => router.web().shown.clone(),
    };

    let mut candidates = Vec::new();
    pending.retain(|&register| {
        if candidates.len() == MOST_CANDIDATES {
            return true;
        }
        match narrowest_connection(assembly, register, &partners, need) {
            Some(connection) if !has_path(register) => {
                candidates.push(connection);
                true
            }
            _ => false,
        }
    });

    let paths_with = |connection: &Connection| {
        let mut interconnect = router.web().clone();
        interconnect.links.push(Link::new(connection.from, Sink::Register(connection.to), true));
        let reach = interconnect.reach();
        reach.controlled.iter().chain(&reach.observed).flatten().count()
    };
    // Reversed, so that the first of equal candidates wins.
    candidates.into_iter().rev().max_by_key(paths_with)
}

/// The input ports, apart from the clock and the reset.
fn data_inputs(Assembly { design, path, .. }: &Assembly) -> Vec<Source> {
    let inputs = design.netlist.ports().filter(|(_, port)| port.direction == Direction::Input);
    let ids = inputs.map(|(id, _)| id).filter(|&id| id != path.clock && id != path.reset);
    ids.map(Source::Input).collect()
}

/// The connection between a register and the narrowest of `partners` that is wide enough.
fn narrowest_connection(
    assembly: &Assembly,
    register: StoreId,
    partners: &[Source],
    need: Need,
) -> Option<Connection> {
    let itself = Source::Register(register);
    let connection_with = |partner: Source| match (need, partner) {
        (Need::Control, _) => Some(Connection { serves: register, from: partner, to: register }),
        (Need::Observation, Source::Register(observed)) => {
            Some(Connection { serves: register, from: itself, to: observed })
        }
        (Need::Observation, _) => None,
    };
    partners
        .iter()
        .copied()
        .filter(|&partner| partner != itself && assembly.width(partner) >= assembly.width(itself))
        .filter_map(connection_with)
        // The new select line goes to the controller of the multiplexer's present lines.
        .filter(|connection| !assembly.path[connection.to].input.selects.is_empty())
        .min_by_key(|connection| {
            assembly.width(connection.from) + assembly.width(Source::Register(connection.to))
        })
}
