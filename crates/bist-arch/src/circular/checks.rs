//! Refuses the designs and the options that a circular self-test cannot take.

use bistro_ir::plan::{Method, Scan, Session, TestPlan};
use bistro_ir::{Design, Error, PortBit, Result};

use crate::options::Options;
use crate::preconditions::{flip_flops_to_scan, pins_of, require_shift_on_main_clock};

/// Requires full scan in one clock domain, and no earlier test that depends on the chains.
pub(super) fn require_ready(design: &Design, options: &Options) -> Result<()> {
    if options.double_capture || options.reseed {
        return Err(
            Error::usage("--double-capture and --reseed are for STUMPS").remedy("leave them out")
        );
    }
    require_chains_unused(&design.plan)?;
    require_shift_on_main_clock(&design.plan)?;

    if let Some(scan) = &design.plan.scan {
        return require_suitable_chains(scan);
    }
    let count = flip_flops_to_scan(design);
    if count > 0 {
        let cause = format!(
            "a circular self-test needs scan chains, and the {count} flip-flops are in none"
        );
        return Err(Error::stage_order(cause)
            .remedy("put `bistro scan --order bsd` before `bistro bist circular`"));
    }
    Ok(())
}

/// A circular self-test adds cells to the first chain, or adds the first chain. That would change
/// the expected bits of every test that uses the chains.
fn require_chains_unused(plan: &TestPlan) -> Result<()> {
    for session in &plan.sessions {
        let remedy = match session.method {
            Method::Circular(_) => "a design has one circular BIST path, so leave this stage out",
            Method::Stumps(_) => "put `bistro bist circular` before `bistro bist stumps`",
            _ if plan.scan.as_ref().is_some_and(|scan| uses_chains(session, scan)) => {
                "put `bistro bist circular` before the stage that made that session"
            }
            _ => continue,
        };
        let name = &session.name;
        let cause = format!(
            "a circular self-test would change the scan chains, and so break session `{name}`"
        );
        return Err(Error::stage_order(cause).remedy(remedy));
    }
    if !plan.scan_tests.is_empty() {
        return Err(Error::stage_order(
            "a circular self-test would change the chains that the design's patterns were made for",
        )
        .remedy("put `bistro atpg` after `bistro bist circular`"));
    }
    Ok(())
}

/// Whether a tester drives or compares a pin of the scan chains during a session.
fn uses_chains(session: &Session, scan: &Scan) -> bool {
    let ends = scan.chains.iter().flat_map(|chain| [chain.input, chain.output]);
    let chain_pins: Vec<PortBit> =
        ends.chain(scan.enable).chain(scan.misr).map(|line| line.pin).collect();
    pins_of(session).any(|pin| chain_pins.contains(&pin))
}

fn require_suitable_chains(scan: &Scan) -> Result<()> {
    scan.require_own_pins()?;
    if scan.unscanned.is_some() {
        return Err(Error::unsupported(
            "a circular BIST path takes every flip-flop, and the design has partial scan",
        )
        .remedy("leave out --select"));
    }

    // An ungated domain holds only test points. It can join the user's domain, unless a clock
    // multiplexer puts skew between the two.
    let user_domains = scan.domains.iter().filter(|domain| !domain.ungated).count();
    let has_skew = scan.domains.len() > 1 && scan.domains.iter().any(|domain| domain.switched);
    if user_domains > 1 || has_skew {
        let names: Vec<&str> = scan.domains.iter().map(|domain| domain.name.as_str()).collect();
        let cause = format!(
            "a circular BIST path takes one clock domain, and the design has these: {}",
            names.join(", ")
        );
        return Err(Error::unsupported(cause).remedy("use `bistro bist stumps`"));
    }

    if scan.misr.is_none() && user_domains > 0 {
        tracing::warn!(
            "the chains are not ordered for a circular self-test, so errors may be lost; use \
             `bistro scan --order bsd`"
        );
    }
    Ok(())
}
