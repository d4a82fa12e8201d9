//! Scan dependence, after chapter 4 of Avra, *Synthesis Techniques for Built-In Self-Testable
//! Designs*: orders the flip-flops into a ring that is a good MISR, and gives them a MISR mode.
//!
//! The ring is left open at the ends of the chains. Circular self-test closes it.

mod classify;
mod cycle;
mod front_end;
mod hardware;
mod logic;
mod orthogonal;
mod residues;
mod weights;

use bistro_ir::{Builder, CellId, Design, Error, Result, Role};
use bistro_logic::network::{Constants, Mode, Network};
use bistro_logic::{FlipFlopNets, map_to_library};
use serde::Serialize;

pub use classify::Dependence;

use self::cycle::Graph;
use self::hardware::Link;
use self::logic::Logic;
use crate::repair::ClockedDomain;
use crate::{Options, Order, Selection};

/// What an order by scan dependence found.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RingStats {
    /// The flip-flops that depend on the one before them, and share no logic with the chain.
    pub dependent: usize,
    /// The ordered pairs of flip-flops in each of the cases 1 to 4.
    pub pairs_by_case: [usize; 4],
    /// The pairs whose proof was given up.
    #[serde(skip_serializing_if = "is_zero")]
    pub undecided_pairs: usize,
    /// On an orthogonal path, the registers of each of the eight types of her table 5-1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub equation_types: Option<[usize; 8]>,
    #[serde(skip)]
    pub(crate) beneficial: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

/// How each flip-flop depends on each other one, as (Q, Z, class). Pairs that no gates join are left out.
pub fn dependences(design: &Design) -> Vec<(CellId, CellId, Dependence)> {
    let mut design = design.clone();
    let cells = Vec::from_iter(
        design.flip_flops().filter(|&cell| FlipFlopNets::of(&design, cell).is_some()),
    );
    expose(&mut design, &cells);
    let classes = with_logic(&design, &cells, classify::classify);
    let pairs = cells
        .iter()
        .zip(classes)
        .flat_map(|(&from, readers)| readers.into_iter().map(move |reader| (from, reader)));
    pairs.map(|(from, (to, class))| (from, cells[to], class)).collect()
}

fn expose(design: &mut Design, cells: &[CellId]) {
    let builder = &mut Builder::new(design, Role::Scan, "ring");
    cells.iter().for_each(|&cell| hardware::expose_next_state(builder, cell));
}

fn with_logic<T>(design: &Design, cells: &[CellId], look: impl FnOnce(&Logic) -> T) -> T {
    let network = Network::new(design);
    let mut mode = Mode::new(&network, &design.scan_levels(false), Constants::TestOnly);
    mode.cut_loops();
    let nets = cells.iter().filter_map(|&cell| FlipFlopNets::of(design, cell)).collect();
    look(&Logic::new(&mode, cells, nets))
}

/// Chains the flip-flops in the order that the options name.
pub(crate) fn build(
    design: &mut Design,
    domains: &[ClockedDomain],
    options: &Options,
) -> Result<RingStats> {
    if options.select != Selection::Full {
        return Err(
            Error::usage("a ring takes every flip-flop").remedy("leave out --select or --order")
        );
    }
    let cells = match domains {
        [] => return Ok(RingStats::default()),
        [domain] => &domain.cells,
        _ => {
            let cause =
                format!("a ring takes one clock domain, and the design has {}", domains.len());
            return Err(Error::new(cause).remedy("leave out --order, and use `bistro bist stumps`"));
        }
    };
    let paths = (options.order == Order::Orthogonal)
        .then(|| orthogonal::Paths::new(design, cells))
        .transpose()?;
    expose(design, cells);
    map_to_library(design)?;
    let count = crate::chains::chain_count(cells.len(), options);
    let (built, stats) = with_logic(design, cells, |logic| {
        let classes = classify::classify(logic);
        let attempt = |order: Order, graph: Graph| -> Result<(Design, RingStats)> {
            let (mut design, (chains, stats)) =
                (design.clone(), link(&graph, &classes, order, count));
            hardware::build(&mut design, logic, cells, &chains, None);
            map_to_library(&mut design).map(|()| (design, stats))
        };
        if let Some(paths) = &paths {
            let (mut design, (chains, stats)) =
                (design.clone(), link_columns(paths, &classes, count));
            hardware::build(&mut design, logic, cells, &chains, Some(paths));
            map_to_library(&mut design)?;
            paths.protect(&mut design);
            return Ok((design, stats));
        }
        match options.order {
            Order::Ign => attempt(Order::Ign, weights::seeking(&classes)),
            Order::Bsd => {
                // The weights take each edge alone, so only the netlists can say which is smaller.
                let shared = attempt(Order::Bsd, weights::sharing(design, logic, &classes)?)?;
                let plain = attempt(Order::Avd, weights::avoiding(&classes))?;
                Ok(if bistro_timing::area(&shared.0) <= bistro_timing::area(&plain.0) {
                    shared
                } else {
                    plain
                })
            }
            _ => attempt(Order::Avd, weights::avoiding(&classes)),
        }
    })?;
    *design = built;
    Ok(stats)
}

/// Cuts a cheap cycle into `count` chains. The first flip-flop of a chain reads a pin, so it can
/// share no logic with the one before.
fn link(
    graph: &Graph,
    classes: &[Vec<(usize, Dependence)>],
    order: Order,
    count: usize,
) -> (Vec<Vec<Link>>, RingStats) {
    let (cycle, mut stats) = (graph.cheap_cycle(), census(classes));
    let mut links = Vec::from_iter(cycle.iter().map(|&flip_flop| Link {
        flip_flop,
        shared: None,
        padded: false,
    }));
    let starts = Vec::from_iter((0..=count).map(|chain| (chain * cycle.len()).div_ceil(count)));
    for (place, &to) in cycle.iter().enumerate() {
        let before = (place + cycle.len() - 1) % cycle.len();
        let readers = &classes[cycle[before]];
        let class =
            readers.binary_search_by_key(&to, |reader| reader.0).map(|found| readers[found].1);
        let Some(class) = class.ok().filter(|&class| class != Dependence::Independent) else {
            continue;
        };
        if order == Order::Ign {
            stats.dependent += 1;
        } else if graph.weight(cycle[before], to) == weights::AVOIDED
            || starts.binary_search(&place).is_ok()
        {
            links[before].padded = true;
        } else {
            links[place].shared = Some(class);
            stats.beneficial += 1;
        }
    }
    (starts.windows(2).map(|ends| links[ends[0]..ends[1]].to_vec()).collect(), stats)
}

/// The columns of an orthogonal path follow each other as flip-flops do under `avd`.
fn link_columns(
    paths: &orthogonal::Paths,
    classes: &[Vec<(usize, Dependence)>],
    count: usize,
) -> (Vec<Vec<Link>>, RingStats) {
    let (between, columns) = (paths.contracted(classes), &paths.columns);
    let cells = |link: &Link| {
        let (column, padded) = (&columns[link.flip_flop], link.padded);
        (0..column.len()).map(move |place| {
            let class = place.checked_sub(1).and_then(|before| {
                classes[column[before]].iter().find(|reader| reader.0 == column[place])
            });
            Link {
                flip_flop: column[place],
                shared: class.map(|reader| reader.1),
                padded: padded && place + 1 == column.len(),
            }
        })
    };
    let (chains, _) =
        link(&weights::avoiding(&between), &between, Order::Avd, count.min(columns.len()));
    let stats = RingStats {
        beneficial: classes.len() - columns.len(),
        equation_types: Some(paths.types),
        ..census(classes)
    };
    (chains.iter().map(|chain| chain.iter().flat_map(cells).collect()).collect(), stats)
}

fn census(classes: &[Vec<(usize, Dependence)>]) -> RingStats {
    let mut stats = RingStats::default();
    for (_, class) in classes.iter().flatten() {
        match class {
            Dependence::Independent => {}
            Dependence::Copy { .. } => stats.pairs_by_case[0] += 1,
            Dependence::Decides { .. } => stats.pairs_by_case[1] += 1,
            Dependence::Sum => stats.pairs_by_case[2] += 1,
            Dependence::Other => stats.pairs_by_case[3] += 1,
            Dependence::Undecided => stats.undecided_pairs += 1,
        }
    }
    stats
}
