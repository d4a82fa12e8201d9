//! COMPOSER, of Mukherjee's chapter 6: merges test plans for the fewest product terms.
//!
//! He merges them largest first and stops. We go on to merge each again with all the others, then
//! try to prove the result by branch and bound, and choose among equal mergers by their real logic.

mod search;
mod slices;
mod tune;

use bistro_ir::Result;
use bistro_logic::cover::Effort;
use bistro_logic::fsm::Fsm;

use self::tune::{Freedom, tuned};
use crate::merger::Merger;
use crate::plan::plans;
use crate::report::{ComposerStats, Controller, Merged, Method};
use crate::{Options, separate};

/// The mergers that are synthesised, unless the options say.
const KEPT: usize = 4;
const MOST_PLANS: usize = 512;

/// Merges test plans into one machine with a mode for each.
pub fn composer(machines: &[Fsm], options: &Options) -> Result<Merged> {
    let plans = plans(machines, MOST_PLANS)?;
    let (encoding, seed) = (options.encoding.unwrap_or_default(), options.seed);
    let found = search::search(&plans, options.effort, seed);

    let kept = options.keep.map_or(KEPT, |keep| keep.get().into());
    let starts =
        Vec::from_iter((0..kept).map(|start| &found.mergers[start * found.mergers.len() / kept]));
    let best = tuned(&plans, &starts, Freedom::CodesAndMerger, encoding, seed);
    let first = tuned(
        &plans,
        &vec![&Merger::first_with_first(&plans); kept],
        Freedom::Codes,
        encoding,
        seed,
    );

    let stats = ComposerStats {
        lower_bound: lower_bound(&best.fsm),
        upper_bound: slices::Slices::new(&plans).cost(&best.merger),
        pairwise: found.pairwise,
    };
    let apart = separate::multiplexed(&plans, &separate::implemented(&plans, encoding, seed));
    Ok(best.report(
        &plans,
        found.optimal,
        Method::Composer(stats),
        [apart, Controller::from(&first)],
    ))
}

/// Theorem 6.1 counts a product for each next state of each slice. Two slices can share one where
/// each leaves the other's plans unspecified, so we take the least cover of the next states instead.
fn lower_bound(fsm: &Fsm) -> usize {
    let mut bare = fsm.clone();
    bare.outputs.clear();
    bare.transitions.iter_mut().for_each(|row| row.outputs.clear());
    let least = |state| {
        let mut bare = bare.clone();
        // Rows to other states become part of the off-set alone.
        bare.outputs.push(String::new());
        bare.transitions
            .iter_mut()
            .for_each(|row| row.outputs.push(row.to.take().map(|to| to == state)));
        let cover = bare.symbolic().minimise(Effort::Thorough);
        if cover.is_minimum { cover.cubes.len() } else { 1 }
    };
    fsm.states.keys().map(least).sum()
}
