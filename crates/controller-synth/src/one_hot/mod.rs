//! One-hot merging, after SOHOT of Mukherjee's chapter 8. It merges test plans into a Moore machine
//! that has one flip-flop for each state.
//!
//! The merged machine works under a common controller (section 8.2). It is entered from that
//! controller's state Head, once the shift counter signals `sc`. It cycles through the chosen plan
//! until the test counter signals `tc`, and then leaves for the state Tail.
//!
//! The outputs depend on the state alone, so only states with compatible outputs can be merged. The
//! [search] looks for the fewest states, and then for the fewest two-input gates.
//!
//! Mukherjee branches on prime compatibles and prunes with his equations 8.8 to 8.11, whose
//! correction for further states is an estimate. Bistro takes only the fewest states from the prime
//! compatibles. It branches on single states, and prunes with the gates that the arcs so far must
//! have. So a search that finishes is a proof.

mod bounds;
mod compatibles;
mod hardware;
mod logic;
mod next_state;
mod outputs;
mod search;

use bistro_ir::{Error, Result};
use bistro_logic::encode::Codes;
use bistro_logic::formula::Formula;
use bistro_logic::fsm::{Fsm, Levels, StateId, combined, compatible};
use cranelift_entity::EntityRef;

pub(crate) use self::logic::{Inputs, Outputs};
use crate::merger::Merger;
use crate::options::Options;
use crate::plan::as_plans;
use crate::report::{Baselines, Merged, MethodStats, OneHotStats, originals};

/// The most states in all plans together. The pair chart grows with the square of this.
const MOST_STATES: usize = 1024;

/// Merges test plans into one machine with a flip-flop for each state, and a mode input for each
/// plan.
///
/// ```
/// use bistro_controller_synth::{Options, one_hot};
/// use bistro_formats::{Source, read_kiss2};
///
/// let read = |kiss2: &str| read_kiss2(&Source::new(None, kiss2.into())?);
/// let first = read(".i 0\n.o 2\na b 0-\nb a 10")?;
/// let second = read(".i 0\n.o 2\nx y 11\ny x 01")?;
///
/// // Only `a` and `y` have compatible outputs.
/// let stats = one_hot(&[first, second], &Options::default())?.stats;
/// assert_eq!((stats.size.flip_flops, stats.separate.flip_flops), (3, 4));
/// # Ok::<(), bistro_ir::Error>(())
/// ```
///
/// # Errors
///
/// Fails unless each machine ignores its inputs and is one cycle through all its states. Also fails
/// with no plan, more than 64 plans, more than 256 states in one, or more than 1,024 states in all.
pub fn one_hot(machines: &[Fsm], options: &Options) -> Result<Merged> {
    Ok(OneHotMachine::merge(machines, options)?.report)
}

/// A merged one-hot machine, whose logic can also be built into another design.
pub(crate) struct OneHotMachine {
    pub(crate) report: Merged,
    plans: Vec<Fsm>,
    merger: Merger,
}

impl OneHotMachine {
    pub(crate) fn merge(machines: &[Fsm], options: &Options) -> Result<Self> {
        let plans = as_plans(machines, next_state::MOST_PLANS)?;
        check_size(&plans)?;
        for plan in &plans {
            check_is_cycle(plan)?;
        }

        let search::Found { merger, is_optimal, prime_compatibles } =
            search::search(&plans, options.effort, options.seed);

        let controller = hardware::controller(&plans, &merger, "merged");
        let baselines = Baselines {
            separate: hardware::controller(&plans, &no_states_merged(&plans), "separate"),
            first_with_first: hardware::controller(&plans, &merged_in_step(&plans), "merged"),
        };
        let mode_codes = Codes::one_hot(plans.len());
        let state_codes = Codes::one_hot(merger.states());
        let fsm = merger.merged_machine(&plans);
        let originals = originals(&plans, &merger, &fsm, &mode_codes, &state_codes);
        let stats = MethodStats::OneHot(OneHotStats {
            arcs: controller.size.edges,
            prime_compatibles,
            bounds: bounds::lower_bounds(&plans),
        });

        let report = Merged::new(controller, originals, is_optimal, stats, baselines);
        Ok(Self { report, plans, merger })
    }

    /// Writes the machine's next-state logic and output logic into a formula.
    pub(crate) fn write(&self, formula: &mut Formula, inputs: &Inputs) -> Outputs {
        logic::write(formula, &self.plans, &self.merger, inputs)
    }
}

fn check_size(plans: &[Fsm]) -> Result<()> {
    if plans.iter().map(|plan| plan.states.len()).sum::<usize>() <= MOST_STATES {
        return Ok(());
    }
    let cause = format!("more than {MOST_STATES} states in one-hot plans is beyond Bistro's limit");
    Err(Error::limit(cause).remedy("use `bistro ctrl composer`"))
}

/// Fails unless each state of a plan leads to the next, and the last state to the first.
fn check_is_cycle(plan: &Fsm) -> Result<()> {
    for row in &plan.transitions {
        let successor = StateId::new((row.from.index() + 1) % plan.states.len());
        if row.to != Some(successor) {
            let cause = format!(
                "`{}` is not one cycle through all its states: it leaves that at `{}`",
                plan.name, plan.states[row.from]
            );
            return Err(Error::unsupported(cause)
                .remedy("lead its last state back to its first, or use `bistro ctrl composer`"));
        }
    }
    Ok(())
}

/// The separate baseline, as in figure 8.6. The ORs of the outputs do the work of a multiplexer.
fn no_states_merged(plans: &[Fsm]) -> Merger {
    let mut unused_hosts = 0..;
    let hosts = plans.iter().map(|plan| unused_hosts.by_ref().take(plan.states.len()).collect());
    Merger { hosts: hosts.collect() }
}

/// The first-with-first baseline, as far as the outputs allow it. Each state joins the first merged
/// state that has the same position in its plans and compatible outputs.
fn merged_in_step(plans: &[Fsm]) -> Merger {
    struct MergedState {
        position: StateId,
        outputs: Levels,
    }

    let mut states = Vec::<MergedState>::new();
    let mut merger = Merger::empty(plans.len());
    for (plan, hosts) in plans.iter().zip(&mut merger.hosts) {
        for row in &plan.transitions {
            let fitting = states.iter().position(|state| {
                state.position == row.from && compatible(&state.outputs, &row.outputs)
            });
            hosts.push(fitting.unwrap_or(states.len()));
            match fitting {
                Some(host) => states[host].outputs = combined(&states[host].outputs, &row.outputs),
                None => {
                    states.push(MergedState { position: row.from, outputs: row.outputs.clone() })
                }
            }
        }
    }
    merger
}
