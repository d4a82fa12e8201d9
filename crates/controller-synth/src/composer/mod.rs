//! COMPOSER, of Mukherjee's chapter 6, which merges test plans for the fewest product terms.
//!
//! The merged machine has as many states as the largest plan. Each merged state's rows form a
//! [slice](slices), and the cost of a merger is the sum of the slices' minimised sizes.
//!
//! Mukherjee merges the plans one at a time, largest first, and stops there. Bistro's [search] goes
//! on to merge each plan again with all the others, and tries to prove the result by branch and
//! bound. It then [tunes](tune) the best mergers and their codes on their real, encoded logic.

mod search;
mod slices;
mod tune;

use bistro_ir::Result;
use bistro_logic::cover::Effort;
use bistro_logic::fsm::{Fsm, StateId};

use self::slices::SliceCosts;
use self::tune::{Freedom, Tuner};
use crate::merger::Merger;
use crate::options::Options;
use crate::plan::as_plans;
use crate::report::{Baselines, ComposerStats, Merged, MethodStats};
use crate::separate;

/// The mergers that are synthesised and tuned, unless `--keep` says otherwise.
const DEFAULT_KEPT: usize = 4;
/// The most plans in one merge.
const MOST_PLANS: usize = 512;

/// Merges test plans into one encoded machine, which has a mode for each plan.
///
/// ```
/// use bistro_controller_synth::{Options, composer};
/// use bistro_formats::{Source, read_kiss2};
///
/// let read = |kiss2: &str| read_kiss2(&Source::new(None, kiss2.into())?);
/// let long = read(".i 0\n.o 2\na b 01\nb c 10\nc a 11")?;
/// let short = read(".i 0\n.o 2\nx y 10\ny x 11")?;
///
/// let stats = composer(&[long, short], &Options::default())?.stats;
/// assert_eq!((stats.size.states, stats.optimal), (3, true));
/// assert!(stats.size.product_terms < stats.separate.product_terms);
/// # Ok::<(), bistro_ir::Error>(())
/// ```
///
/// # Errors
///
/// Fails if there is no machine, if a machine depends on its inputs and so is not a test plan, or
/// if there are more than 512 plans or more than 256 states in one.
pub fn composer(machines: &[Fsm], options: &Options) -> Result<Merged> {
    let plans = &as_plans(machines, MOST_PLANS)?;
    let encoding = options.encoding.unwrap_or_default();
    let seed = options.seed;
    let found = search::search(plans, options.effort, seed);

    // The starts are spread evenly over the equally cheap mergers. A merger may start several
    // walks.
    let kept = options.keep_or(DEFAULT_KEPT);
    let starts: Vec<_> =
        (0..kept).map(|start| &found.mergers[start * found.mergers.len() / kept]).collect();
    let best = Tuner { plans, freedom: Freedom::CodesAndMerger, encoding }.best_of(&starts, seed);

    // The baseline gets as much tuning, so that the comparison shows what the merger is worth.
    let in_order = Merger::first_with_first(plans);
    let first_with_first =
        Tuner { plans, freedom: Freedom::Codes, encoding }.best_of(&vec![&in_order; kept], seed);

    let stats = MethodStats::Composer(ComposerStats {
        lower_bound: lower_bound(&best.fsm),
        upper_bound: SliceCosts::new(plans).cost(&best.merger),
        pairwise: found.pairwise_cost,
    });
    let baselines = Baselines {
        separate: separate::multiplexed(plans, &separate::implement_each(plans, encoding, seed)),
        first_with_first: first_with_first.controller(),
    };
    Ok(Merged::new(best.controller(), best.originals(plans), found.is_optimal, stats, baselines))
}

/// A lower bound on the implicants of a merged machine, after Mukherjee's theorem 6.1.
///
/// The theorem counts one implicant for each next state of each slice. But two slices can share an
/// implicant if each leaves the other's plans unspecified. So this takes the minimum cover of each
/// next state over the whole machine.
fn lower_bound(fsm: &Fsm) -> usize {
    fsm.states.keys().map(|state| fewest_implicants_into(fsm, state)).sum()
}

/// The fewest implicants that cover the rows into a state, or 1 if the minimiser cannot prove that.
fn fewest_implicants_into(fsm: &Fsm, state: StateId) -> usize {
    // The machine is reduced to one output, which tells whether the next state is `state`.
    let mut reduced = fsm.clone();
    reduced.outputs = vec![String::new()];
    for row in &mut reduced.transitions {
        row.outputs = vec![row.to.take().map(|to| to == state)];
    }
    let cover = reduced.symbolic().minimise(Effort::Thorough);
    if cover.is_minimum { cover.cubes.len() } else { 1 }
}
