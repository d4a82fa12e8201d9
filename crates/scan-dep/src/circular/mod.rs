//! Orders the flip-flops into a circular BIST path by their scan dependence, and gives them a MISR
//! mode. The method is that of chapter 4 of Avra, *Synthesis Techniques for Built-In Self-Testable
//! Designs*.
//!
//! In MISR mode each flip-flop stores the XOR of its normal next state Z and the flip-flop before
//! it, Q. If Z itself depends on Q, an error in Q can cancel in that XOR. So the order must either
//! avoid such *scan dependence*, or use the logic between Q and Z as part of the XOR.
//!
//! 1. `classify` finds how each flip-flop's next state depends on each other flip-flop.
//! 2. `weights` prices each pair as neighbours, which gives the dependence graph.
//! 3. `cycle` finds a cheap cycle through all the flip-flops, and `layout` cuts it into chains.
//! 4. `hardware` builds the chains, with the gates of `front_end` before each flip-flop.
//!
//! For a data path, `orthogonal` first joins the bits of registers into columns, which then take
//! the place of single flip-flops in steps 2 and 3.
//!
//! The path is left open at the ends of the chains. `bistro bist circular` closes it.

mod classify;
mod cycle;
mod dependence;
mod expose;
mod front_end;
mod hardware;
mod layout;
mod logic;
mod orthogonal;
mod residues;
mod simulate;
mod unread;
mod weights;

use bistro_ir::{CellId, Design, Error, Result};
use bistro_logic::network::{Constants, Mode, Network};
use bistro_logic::{FlipFlopNets, map_to_library};

pub use dependence::{Dependence, RingStats};

use self::dependence::Dependences;
use self::expose::expose_next_states;
use self::layout::Layout;
use self::logic::Logic;
use self::orthogonal::OrthogonalPaths;
use crate::chains::chain_count;
use crate::options::{Options, Order, Selection};
use crate::repair::ClockedDomain;

/// How the next state of each flip-flop depends on each other flip-flop.
///
/// Each entry has the flip-flop Q that is read, the flip-flop whose next state Z reads it, and the
/// class of that dependence. A pair that no gates join is left out.
pub fn dependences(design: &Design) -> Vec<(CellId, CellId, Dependence)> {
    let mut design = design.clone();
    let cells: Vec<CellId> =
        design.flip_flops().filter(|&cell| FlipFlopNets::of(&design, cell).is_some()).collect();
    expose_next_states(&mut design, &cells);
    let dependences = with_logic(&design, &cells, classify::classify);

    let mut pairs = Vec::new();
    for (from, &cell) in cells.iter().enumerate() {
        for reader in dependences.readers_of(from) {
            pairs.push((cell, cells[reader.flip_flop], reader.dependence));
        }
    }
    pairs
}

/// Chains all the flip-flops in the order that the options name, and records the chains in the
/// plan.
pub(crate) fn build(
    design: &mut Design,
    domains: &[ClockedDomain],
    options: &Options,
) -> Result<RingStats> {
    if options.select != Selection::Full {
        return Err(Error::usage("a circular BIST path takes every flip-flop")
            .remedy("leave out --select or --order"));
    }
    let cells = match domains {
        [] => return Ok(RingStats::default()),
        [domain] => &domain.cells,
        _ => {
            let count = domains.len();
            let cause =
                format!("a circular BIST path takes one clock domain, and the design has {count}");
            return Err(
                Error::unsupported(cause).remedy("leave out --order, and use `bistro bist stumps`")
            );
        }
    };
    let paths = match options.order {
        Order::Orthogonal => Some(OrthogonalPaths::new(design, cells)?),
        _ => None,
    };

    expose_next_states(design, cells);
    map_to_library(design)?;

    let chains = chain_count(cells.len(), options);
    let built = with_logic(design, cells, |logic| {
        let analysis = Analysis { design, logic, dependences: classify::classify(logic), chains };
        match (&paths, options.order) {
            (Some(paths), _) => analysis.orthogonal(paths),
            (None, Order::Ign) => analysis.seeking_dependence(),
            (None, Order::Bsd) => analysis.sharing_logic(),
            (None, _) => analysis.avoiding_dependence(),
        }
    })?;
    *design = built.design;
    Ok(built.stats)
}

/// Returns what `look` finds in the logic in front of these flip-flops, as it is during a capture.
fn with_logic<T>(design: &Design, cells: &[CellId], look: impl FnOnce(&Logic) -> T) -> T {
    let network = Network::new(design);
    let mut mode = Mode::new(&network, &design.scan_levels(false), Constants::TestOnly);
    mode.cut_loops();
    look(&Logic::new(design, &mode, cells))
}

/// A design whose scan dependences are known. Each method builds one order in a copy of the design.
struct Analysis<'a> {
    design: &'a Design,
    logic: &'a Logic<'a>,
    dependences: Dependences,
    /// The number of chains to cut the path into.
    chains: usize,
}

/// A copy of the design, with its chains.
struct Built {
    design: Design,
    stats: RingStats,
}

impl Analysis<'_> {
    /// The order `ign`.
    fn seeking_dependence(&self) -> Result<Built> {
        let graph = weights::seeking(&self.dependences);
        self.build(Layout::ignoring_dependence(&graph, &self.dependences, self.chains), None)
    }

    /// The order `avd`.
    fn avoiding_dependence(&self) -> Result<Built> {
        let graph = weights::avoiding(&self.dependences);
        self.build(Layout::new(&graph, &self.dependences, self.chains), None)
    }

    /// The order `bsd`. The weights price each edge alone and can mislead, so the order `avd` is
    /// built too, and the smaller netlist is kept.
    fn sharing_logic(&self) -> Result<Built> {
        let graph = weights::sharing(self.design, self.logic, &self.dependences)?;
        let sharing = self.build(Layout::new(&graph, &self.dependences, self.chains), None)?;
        let avoiding = self.avoiding_dependence()?;

        let area = |built: &Built| bistro_timing::area(&built.design);
        Ok(if area(&sharing) <= area(&avoiding) { sharing } else { avoiding })
    }

    /// The order `orthogonal`. The columns follow each other as flip-flops do under `avd`.
    fn orthogonal(&self, paths: &OrthogonalPaths) -> Result<Built> {
        let between_columns = self.dependences.between_columns(&paths.columns);
        let graph = weights::avoiding(&between_columns);
        let chains = self.chains.min(paths.columns.len());
        let mut layout = Layout::new(&graph, &between_columns, chains)
            .expand_columns(&paths.columns, &self.dependences);
        layout.stats.equation_types = Some(paths.equation_types);

        let mut built = self.build(layout, Some(paths))?;
        paths.protect(&mut built.design);
        Ok(built)
    }

    fn build(&self, layout: Layout, paths: Option<&OrthogonalPaths>) -> Result<Built> {
        let mut design = self.design.clone();
        hardware::build(&mut design, self.logic, &layout.chains, paths);
        map_to_library(&mut design)?;
        Ok(Built { design, stats: layout.stats })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_designs::{SHIFT_REGISTER, bench, scan_and_prove};

    /// How a flip-flop depends on the flip-flop `q`, if its next state `z` comes from these gates.
    fn dependence_through(gates: &str) -> Dependence {
        let design = bench(&format!(
            "INPUT(a)\n INPUT(b)\n OUTPUT(y)\n q = DFF(a)\n y = DFF(z)\n {gates}\n"
        ));
        let [(_, _, dependence)] = dependences(&design)[..] else { panic!("one pair is joined") };
        dependence
    }

    fn ordering(order: Order) -> Options {
        Options { order, ..Options::default() }
    }

    #[test]
    fn each_of_avras_cases_is_recognised() {
        assert_eq!(dependence_through("z = NOT(q)"), Dependence::Copy { inverted: true });
        assert_eq!(
            dependence_through("z = NOR(q, b)"),
            Dependence::Decides { at: true, to: false }
        );
        assert_eq!(dependence_through("z = XOR(q, b)"), Dependence::Sum);
        assert_eq!(dependence_through("n = AND(q, a)\n z = OR(n, b)"), Dependence::Other);
    }

    #[test]
    fn redundant_gates_make_no_dependence() {
        assert_eq!(dependence_through("n = AND(q, b)\n z = OR(n, b)"), Dependence::Independent);
    }

    #[test]
    fn a_shift_register_is_its_own_scan_path_under_bsd() {
        let stats = scan_and_prove(&mut bench(SHIFT_REGISTER), &ordering(Order::Bsd));
        assert_eq!(stats.beneficial, 2);
    }

    #[test]
    fn ign_seeks_the_dependence_that_avd_avoids() {
        let seeking = scan_and_prove(&mut bench(SHIFT_REGISTER), &ordering(Order::Ign));
        assert_eq!(seeking.ring.unwrap().dependent, 2);

        let avoiding = scan_and_prove(&mut bench(SHIFT_REGISTER), &ordering(Order::Avd));
        assert_eq!(avoiding.ring.unwrap().dependent, 0);
        assert_eq!(avoiding.test_only, 0);
    }

    #[test]
    fn flip_flops_that_read_each_other_are_kept_apart_by_test_only_ones_under_avd() {
        let mut design = bench("INPUT(a)\n OUTPUT(q)\n p = DFF(d)\n q = DFF(p)\n d = XOR(a, q)\n");
        assert_eq!(scan_and_prove(&mut design, &ordering(Order::Avd)).test_only, 2);
    }
}
