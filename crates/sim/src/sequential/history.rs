//! Records the value of every node of the good chip in each cycle of a short epoch.
//!
//! The faults of a group lie close together, and often reach little of a large design. With this
//! record, a group simulates only the part that they reach, and looks up the values around it.

use pulp::{Simd, WithSimd};

use super::group::Group;
use super::rails::{Rails, evaluate};
use super::run::{Epoch, History, Run, Watch};
use crate::circuit::Circuit;
use crate::lanes::Instructions;

/// Runs the good chip from `state` through an epoch that has no more cycles than there are lanes.
/// `steady` has the level of each input that does not change in the epoch.
pub(super) fn record(
    epoch: &Epoch,
    state: &[Option<bool>],
    steady: &[Option<bool>],
    instructions: Instructions,
) -> History {
    let clocked = epoch.clocked;

    // First find the states, which must be done one cycle after another.
    let mut group = Group::tracing(state.iter().copied());
    let watching_states = Epoch { watch: Watch::States, ..epoch.clone() };
    instructions.run(Run { epoch: &watching_states, history: None, group: &mut group });
    let trace = group.trace.unwrap_or_default();
    let mut states = std::iter::once(state).chain(trace.chunks(state.len().max(1)));

    // Then give each cycle's inputs and state a lane of their own.
    let mut nodes = vec![Rails::all(None); clocked.circuit.gates.len()];
    nodes[0] = Rails::all(Some(false));
    let sources = &mut nodes[1..];
    for (source, &level) in sources.iter_mut().zip(steady) {
        *source = Rails::all(level);
    }
    let mut inputs = epoch.inputs_before.to_vec();
    let varying: Vec<usize> =
        (0..inputs.len()).filter(|&input| steady.get(input).is_none_or(Option::is_none)).collect();
    for (lane, cycle) in epoch.cycles.clone().enumerate() {
        epoch.stimulus.apply(cycle, &mut inputs);
        for &input in &varying {
            sources[input].set(lane, inputs[input]);
        }
        let state = states.next().unwrap_or_default();
        for (&source, &level) in clocked.state_sources.iter().zip(state) {
            sources[source].set(lane, level);
        }
    }

    // One pass over the gates now evaluates all the cycles.
    instructions.run(Evaluation { circuit: clocked.circuit, values: &mut nodes });
    History { nodes, final_state: group.state }
}

struct Evaluation<'a> {
    circuit: &'a Circuit,
    values: &'a mut [Rails],
}

impl WithSimd for Evaluation<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { circuit, values } = self;
        evaluate(simd, &circuit.gates, values, circuit.first_gate()..circuit.gates.len());
    }
}
