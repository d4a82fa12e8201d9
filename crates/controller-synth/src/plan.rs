//! Test plans: machines that step from state to state whatever their inputs are.

use bistro_ir::{Error, Result};
use bistro_logic::fsm::{Fsm, Transition};

use crate::align::aligned;

/// The most states in one plan.
const MOST_STATES: usize = 256;

/// Checks that some machines are test plans, and brings them into the form in which they are
/// merged.
///
/// The plans are [aligned] and have no inputs. Each has exactly one row for each state, so the row
/// of state `i` is `transitions[i]`.
pub(crate) fn as_plans(machines: &[Fsm], most_plans: usize) -> Result<Vec<Fsm>> {
    if machines.is_empty() {
        return Err(Error::usage("there is no plan to merge"));
    }
    if machines.len() > most_plans || machines.iter().any(|fsm| fsm.states.len() > MOST_STATES) {
        let cause = format!(
            "more than {most_plans} plans, or {MOST_STATES} states in one, is beyond Bistro's limit"
        );
        return Err(
            Error::limit(cause).remedy("merge two machines at a time with `bistro ctrl omen`")
        );
    }
    aligned(machines, true).into_iter().map(as_plan).collect()
}

/// Drops the inputs of a machine that does not depend on them.
///
/// Its rows may name input levels, if they all name the same ones, such as the code of its session.
fn as_plan(mut fsm: Fsm) -> Result<Fsm> {
    let names_inputs = |row: &Transition| row.when.iter().any(Option::is_some);
    let session_code = fsm.transitions.iter().find(|row| names_inputs(row)).map(|row| &row.when);

    let mut plan_rows = Vec::new();
    for (from, rows) in fsm.rows_by_state() {
        let (to, outputs) = match rows[..] {
            [] => (None, vec![None; fsm.outputs.len()]),
            [row] if !names_inputs(row) || Some(&row.when) == session_code => {
                (row.to, row.outputs.clone())
            }
            _ => {
                let cause = format!(
                    "`{}` is not a test plan: its state `{}` looks at the inputs",
                    fsm.name, fsm.states[from]
                );
                return Err(Error::unsupported(cause).remedy(
                    "give each state one row, or merge general machines with `bistro ctrl omen`",
                ));
            }
        };
        plan_rows.push(Transition { mode: None, when: Vec::new(), from, to, outputs });
    }

    fsm.inputs.clear();
    fsm.transitions = plan_rows;
    Ok(fsm)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_machines::machine;

    #[test]
    fn a_plan_may_name_its_sessions_code_but_may_not_branch() {
        let coded = machine(".i 2\n.o 1\n10 a b 0\n10 b a 1\n");
        let plans = as_plans(&[coded], 1).expect("it is a plan");
        assert!(plans[0].inputs.is_empty());

        let branching = machine(".i 1\n.o 1\n0 a a 0\n1 a b 0\n- b a 1\n");
        let error = as_plans(&[branching], 1).expect_err("it is no plan");
        assert!(error.to_string().contains("its state `a` looks at the inputs"));
    }
}
