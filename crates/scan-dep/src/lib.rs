//! Scan insertion: makes a design obey the test design rules, and joins its flip-flops into scan
//! chains, so that a test can set and read them.
//!
//! [`insert_scan`] has these steps, each with a module of its own:
//!
//! 1. `rules` lists what breaks the test design rules. [`violations`] does only this.
//! 2. `repair` adds logic that removes those violations in test mode.
//! 3. `partial` leaves some flip-flops out of the chains, if the options ask for partial scan.
//! 4. `chains` divides the flip-flops among the chains, and `stitch` builds the chains.
//! 5. The rules are checked again on the result.
//!
//! With an [`Order`] other than the default, `circular` replaces steps 3 and 4. It orders the
//! flip-flops into a circular BIST path by their scan dependence, which [`dependences`] lists.
//!
//! ```
//! use bistro_formats::{ReadOptions, Source, read};
//! use bistro_scan_dep::{Options, insert_scan};
//!
//! let text = "INPUT(a)\n OUTPUT(y)\n q = DFF(a)\n d = NAND(a, q)\n y = DFF(d)\n";
//! let source = Source::new(Some("pair.bench".as_ref()), text.into())?;
//! let mut design = read(&source, &ReadOptions::default())?;
//!
//! let stats = insert_scan(&mut design, &Options::default())?;
//! assert_eq!(stats.scanned, 2);
//! assert_eq!(stats.chains, 1);
//! # Ok::<(), bistro_ir::Error>(())
//! ```

mod chains;
mod circular;
mod options;
mod partial;
mod pins;
mod plan;
mod repair;
mod rules;
mod stitch;
#[cfg(test)]
mod test_designs;

use bistro_ir::plan::Scan;
use bistro_ir::{Builder, CellId, Design, Error, Result, Role};
use bistro_logic::map_to_library;
use serde::Serialize;

pub use circular::{Dependence, RingStats, dependences};
pub use options::{Options, Order, Selection};
pub use rules::{Rule, Violation, violations};

/// What scan insertion did.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The number of flip-flops in the user's design.
    pub flip_flops: usize,
    /// The number of the user's flip-flops that are in a chain.
    pub scanned: usize,
    /// The number of chains.
    pub chains: usize,
    /// The number of flip-flops in the longest chain.
    pub longest_chain: usize,
    /// The number of flip-flops that were added to the chains for testing only, such as X-bounding
    /// cells.
    pub test_only: usize,
    /// The number of flip-flops with beneficial scan dependence: their scan path shares logic with
    /// their normal function.
    pub beneficial: usize,
    /// What the analysis of scan dependence found, if the chains form a circular BIST path.
    #[serde(flatten)]
    pub ring: Option<RingStats>,
    /// The number of clock domains.
    pub clock_domains: usize,
    /// The number of capture groups, which are the sets of clock domains that capture in turn.
    pub capture_groups: usize,
    /// The number of lockup latches, which sit between scan cells of different clock domains.
    pub lockup_latches: usize,
    /// The violations of the test design rules that were found and repaired.
    pub repaired: Vec<Violation>,
}

/// Repairs what breaks the test design rules, and puts the flip-flops in scan chains of nearly
/// equal length. The chains and their control signals are recorded in the design's test plan.
///
/// # Errors
/// - If the design has scan chains or a TAP already.
/// - If a violation is left after the repairs.
/// - If the options do not suit each other or the design. Partial scan and a circular BIST path
///   exclude each other, and each takes one clock domain.
/// - If the design's library lacks a cell that the added logic needs.
pub fn insert_scan(design: &mut Design, options: &Options) -> Result<Stats> {
    design.require_no_tap()?;
    if design.plan.scan.is_some() {
        return Err(Error::stage_order("the design has been through `bistro scan` already")
            .remedy("start again from the design as it was read"));
    }
    let mut stats = Stats {
        flip_flops: design.flip_flops().count(),
        repaired: violations(design),
        ..Stats::default()
    };
    design.plan.scan = Some(Scan::default());

    let mut domains = repair::repair(design, &stats.repaired);
    stats.clock_domains = domains.len();
    map_to_library(design)?;

    if options.order == Order::Default {
        partial::leave_out(design, &mut domains, options)?;
        let chains = chains::balance(&domains, options);
        let builder = &mut Builder::new(design, Role::Scan, "scan");
        stats.lockup_latches = stitch::stitch(builder, &domains, &chains);
    } else {
        let found = circular::build(design, &domains, options)?;
        stats.beneficial = found.beneficial;
        stats.ring = Some(found);
    }
    map_to_library(design)?;

    if !stats.repaired.is_empty() {
        rules::require_none(design)?;
    }
    stats.count_chains(design);
    Ok(stats)
}

impl Stats {
    /// Fills in the figures that come from the finished test plan.
    fn count_chains(&mut self, design: &Design) {
        let Some(scan) = &design.plan.scan else { return };
        let is_users = |cell: CellId| design.netlist[cell].role == Role::User;
        self.scanned = scan.cells().filter(|scan_cell| is_users(scan_cell.cell)).count();
        self.test_only = scan.cells().count() - self.scanned;
        self.chains = scan.chains.len();
        self.longest_chain = scan.longest_chain();
        // A single capture group has no control signal in the plan.
        self.capture_groups = scan.capture.len().max(1);
    }
}

#[cfg(test)]
mod tests {
    use std::num::NonZeroUsize;

    use bistro_ir::ErrorKind;

    use super::*;
    use crate::test_designs::{SHIFT_REGISTER, bench, scan_and_prove, verilog};

    #[test]
    fn chains_differ_in_length_by_one_at_most() {
        let mut design = bench(SHIFT_REGISTER);
        scan_and_prove(
            &mut design,
            &Options { chains: NonZeroUsize::new(2), ..Options::default() },
        );

        let chains = design.plan.scan.unwrap().chains;
        let lengths: Vec<usize> = chains.iter().map(|chain| chain.cells.len()).collect();
        assert_eq!(lengths, [2, 1]);
    }

    #[test]
    fn two_clock_domains_that_logic_joins_get_a_lockup_latch_and_capture_in_turn() {
        let mut design = verilog(
            "module top (fast, slow, a, y);
               input fast, slow, a; output y; reg q, y;
               always @(posedge fast) q <= a;
               always @(posedge slow) y <= q;
             endmodule",
        );
        let stats = scan_and_prove(&mut design, &Options::default());

        assert_eq!(stats.clock_domains, 2);
        assert_eq!(stats.capture_groups, 2);
        assert_eq!(stats.lockup_latches, 1);
    }

    #[test]
    fn an_undriven_net_gets_an_x_bounding_cell() {
        let mut design = verilog(
            "module top (clk, a, y);
               input clk, a; output y; reg y; wire undriven, d;
               and (d, a, undriven);
               always @(posedge clk) y <= d;
             endmodule",
        );
        let stats = scan_and_prove(&mut design, &Options::default());

        assert_eq!(stats.test_only, 1);
        assert_eq!(violations(&design), []);
    }

    #[test]
    fn a_design_is_scanned_only_once() {
        let mut design = bench(SHIFT_REGISTER);
        insert_scan(&mut design, &Options::default()).unwrap();

        let error = insert_scan(&mut design, &Options::default()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::StageOrder);
    }
}
