//! Scan insertion: makes a design obey the test design rules, and chains its flip-flops.

mod chains;
mod partial;
mod repair;
mod ring;
mod rules;
mod stitch;

use std::num::NonZeroUsize;

use bistro_ir::plan::Scan;
use bistro_ir::{Builder, Design, Error, Result, Role};
use bistro_logic::map_to_library;
use serde::Serialize;

pub use ring::{Dependence, RingStats, dependences};
pub use rules::{Rule, Violation, violations};

/// What to scan, and in how many chains.
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[non_exhaustive]
pub struct Options {
    /// Which flip-flops to scan
    #[arg(long, value_enum, default_value_t)]
    pub select: Selection,
    /// For partial scan, do not prefer the flip-flops that have slack
    #[arg(long)]
    pub no_timing: bool,
    /// The number of chains [default: one for every 64 flip-flops, up to 32; one for a ring]
    #[arg(long, value_name = "N")]
    pub chains: Option<NonZeroUsize>,
    /// The most flip-flops in a chain
    #[arg(long, value_name = "N")]
    pub max_length: Option<NonZeroUsize>,
    /// The order of the flip-flops in the chains
    #[arg(long, value_enum, default_value_t)]
    pub order: Order,
}

/// Which flip-flops to scan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Selection {
    /// Every flip-flop
    #[default]
    Full,
    /// The fewest that break every cycle but self-loops
    NearAcyclic,
    /// The fewest that break every cycle
    Acyclic,
    /// Enough that all paths between two pieces of logic pass as many flip-flops
    Balanced,
}

/// The order of the flip-flops in the chains.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Order {
    /// By clock domain, falling edges first, and as declared within each
    #[default]
    Default,
    /// A ring for circular self-test with the most scan dependence, which is the worst case
    Ign,
    /// A ring in which no flip-flop depends on the one before it
    Avd,
    /// A ring that shares logic between the chain and the function wherever that pays
    Bsd,
    /// A ring that runs across the registers of a data path, along its own ways
    Orthogonal,
}

/// What scan insertion did.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The user's flip-flops.
    pub flip_flops: usize,
    /// Those of them that are in a chain.
    pub scanned: usize,
    /// The number of chains.
    pub chains: usize,
    /// The flip-flops in the longest chain.
    pub longest_chain: usize,
    /// The flip-flops that were added to the chains for testing only.
    pub test_only: usize,
    /// The flip-flops whose scan path shares logic with their function.
    pub beneficial: usize,
    /// What an order by scan dependence found.
    #[serde(flatten)]
    pub ring: Option<RingStats>,
    /// The number of clock domains.
    pub clock_domains: usize,
    /// The number of sets of domains that capture in turn.
    pub capture_groups: usize,
    /// The latches between cells of different domains.
    pub lockup_latches: usize,
    /// The breaches of the test design rules that were found and repaired.
    pub repaired: Vec<Violation>,
}

/// Repairs what breaks the test design rules, and puts the flip-flops in balanced chains.
pub fn insert_scan(design: &mut Design, options: &Options) -> Result<Stats> {
    design.require_no_tap()?;
    if design.plan.scan.is_some() {
        return Err(Error::new("the design has been through `bistro scan` already")
            .remedy("start again from the design as it was read"));
    }
    let flip_flops = design.flip_flops().count();
    let repaired = violations(design);
    design.plan.scan = Some(Scan::default());

    let mut clocking =
        repair::repair(&mut Builder::new(design, Role::Repair, "repair"), &repaired)?;
    map_to_library(design)?;
    let (ring, lockup_latches) = if options.order == Order::Default {
        partial::leave_out(design, &mut clocking, options)?;
        let chains = chains::balance(&clocking, options);
        (None, stitch::stitch(&mut Builder::new(design, Role::Scan, "scan"), &clocking, &chains))
    } else {
        (Some(ring::build(design, &clocking, options)?), 0)
    };
    map_to_library(design)?;
    if !repaired.is_empty() {
        rules::require_none(design)?;
    }

    let scan = design.plan.scan.clone().unwrap_or_default();
    let scanned =
        scan.cells().filter(|place| design.netlist[place.cell].role == Role::User).count();
    Ok(Stats {
        flip_flops,
        scanned,
        chains: scan.chains.len(),
        longest_chain: scan.longest_chain(),
        test_only: scan.cells().count() - scanned,
        beneficial: ring.as_ref().map_or(0, |ring| ring.beneficial),
        ring,
        clock_domains: clocking.len(),
        capture_groups: scan.capture.len().max(1),
        lockup_latches,
        repaired,
    })
}

/// The scan plan of a design that [`insert_scan`] is working on.
fn scan_plan<'a>(builder: &'a mut Builder) -> &'a mut Scan {
    builder.design_mut().plan.scan.get_or_insert_default()
}

/// The scan enable line, which is added on first use.
fn scan_enable(builder: &mut Builder) -> bistro_ir::NetId {
    let line = scan_plan(builder).enable.unwrap_or_else(|| builder.input("scan_enable"));
    scan_plan(builder).enable.insert(line).net
}
