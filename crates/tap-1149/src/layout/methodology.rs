//! Checks that requested sessions are within Bistro's limits, and that they can share hardware.

use bistro_ir::plan::{Methodology, RequestedTest};
use bistro_ir::{Error, Result};

use super::register::at_line;

/// The most cycles in all sessions together. Their results come from simulation, cycle by cycle.
const MOST_CYCLES: u64 = 1 << 22;
/// The most phases in one session. Each phase is a state of the internal test controller.
const MOST_PHASES: usize = 256;

/// The one methodology that the hardware is built for.
///
/// All sessions share the hardware, so they must agree. Full scan agrees with the other two kinds
/// of scan, because it asks nothing of the flip-flops outside the chains.
pub(crate) fn common_methodology<'a>(
    tests: impl IntoIterator<Item = &'a RequestedTest>,
) -> Result<Methodology> {
    let mut common = None;
    let mut total_cycles = 0u64;
    for test in tests {
        total_cycles = total_cycles.saturating_add(test.cycles);
        let at_session = |error| at_line(error, test.source_line);
        let before = common.unwrap_or(test.methodology);
        common = Some(combine(before, test.methodology).map_err(at_session)?);
        check_size(test, total_cycles).map_err(at_session)?;
    }
    Ok(common.unwrap_or_default())
}

fn combine(before: Methodology, next: Methodology) -> Result<Methodology> {
    use Methodology::{BalancedScan, Bilbo, FullScan, UnbalancedScan};
    let keyword = match next {
        FullScan => "F_SCAN",
        BalancedScan => "B_SCAN",
        UnbalancedScan => "U_SCAN",
        Bilbo => "BILBO",
        _ => return Err(Error::unsupported(format!("this Bistro cannot build {next:?}"))),
    };
    match (before, next) {
        _ if before == next => Ok(next),
        (FullScan, other) | (other, FullScan) if other != Bilbo => Ok(other),
        _ => Err(Error::invalid(format!("`{keyword}` does not go with the sessions before it"))
            .remedy("give all sessions one methodology")),
    }
}

fn check_size(test: &RequestedTest, total_cycles: u64) -> Result<()> {
    if test.cycles == 0 || total_cycles > MOST_CYCLES || test.rows.len() > MOST_PHASES {
        return Err(Error::limit(format!(
            "a session needs a cycle; more than {MOST_CYCLES} in all, or {MOST_PHASES} phases, is \
             beyond Bistro's limit"
        ))
        .remedy("change APPLY_CYCLES or the phases"));
    }
    let may_wait = test.methodology == Methodology::BalancedScan;
    let suits_scan =
        test.loads.len() == 1 && test.rows.len() <= 1 && (may_wait || test.cycles == 1);
    if test.methodology != Methodology::Bilbo && !suits_scan {
        let cause =
            "a scan session has one chain and one phase, and only B_SCAN has more than one cycle";
        return Err(Error::invalid(cause).remedy("split the session, or change its TDM"));
    }
    if test.loads.is_empty() {
        return Err(Error::invalid("the session loads no chain").remedy("give it a seed"));
    }
    Ok(())
}
