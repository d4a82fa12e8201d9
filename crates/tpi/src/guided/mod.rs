//! Chooses test points by the faults that really escape in fault simulation.
//!
//! COP cannot see correlation or redundancy, so this method uses COP only to nominate points, and
//! lets fault simulation decide between the nominees. The method has three steps:
//!
//! 1. **Fill.** Each round simulates fresh patterns, nominates a few points for the faults that
//!    escape, simulates each nominee, and adds the best.
//! 2. **Restart.** Some faults need several points at once, so that no single point gains anything.
//!    If filling stalls, points are chosen afresh by cost reduction factors (`crf`), and the better
//!    set is kept.
//! 3. **Revisit.** Once the budget is spent, the points that later ones have made least useful are
//!    taken out and chosen again. The change is kept if it is no worse on further patterns.
//!
//! A huge circuit (see `HUGE_CIRCUIT_FAULTS`) has many good points far apart, and each round is
//! expensive. So it takes several points in a round, on fewer patterns and a sample of the faults,
//! and skips steps 2 and 3.

mod cop_estimate;
mod nominees;
mod search;

use bistro_ir::Result;

use self::search::{Ending, Search};
use crate::options::Options;
use crate::selection::Selection;

/// How many times the weakest points are chosen again.
const REVISITS: usize = 2;

/// Adds points to the selection. `escapes` is the estimated number of faults that escape in a huge
/// circuit, and 0 for any other circuit.
pub(crate) fn choose(selection: &mut Selection, escapes: usize, options: &Options) -> Result<()> {
    let mut search = Search::new(selection, escapes, options);
    let ending = search.fill()?;
    if search.is_huge() {
        return Ok(());
    }

    if ending == Ending::Stalled {
        search.restart_from_crf()?;
    }
    for _ in 0..REVISITS {
        search.revisit_weakest()?;
    }
    Ok(())
}
