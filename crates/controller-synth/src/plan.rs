//! Test plans: machines that step from state to state with no regard to any input.

use bistro_ir::{Error, Result};
use bistro_logic::fsm::{Fsm, Transition};

use crate::align::aligned;

/// The most states in one plan.
const MOST_PHASES: usize = 256;

/// The machines aligned, without inputs, and with exactly one row for each state, in order. A plan's
/// rows may all name the same inputs, such as its session's code.
pub(crate) fn plans(machines: &[Fsm], most: usize) -> Result<Vec<Fsm>> {
    if machines.is_empty() {
        return Err(Error::usage("there is no plan to merge"));
    } else if machines.len() > most || machines.iter().any(|fsm| fsm.states.len() > MOST_PHASES) {
        return Err(Error::new(format!(
            "more than {most} plans, or {MOST_PHASES} states in one, is beyond Bistro's limit"
        ))
        .remedy("merge two machines at a time with `bistro ctrl omen`"));
    }
    aligned(machines, true).into_iter().map(plan).collect()
}

fn plan(mut fsm: Fsm) -> Result<Fsm> {
    let (all, mut rows) = (fsm.rows_by_state(), Vec::new());
    let mut conditions =
        fsm.transitions.iter().map(|row| &row.when).filter(|when| when.iter().any(Option::is_some));
    let code = conditions.next();
    for (from, own) in all.iter() {
        if own.len() > 1
            || own.iter().any(|row| row.when.iter().any(Option::is_some) && Some(&row.when) != code)
        {
            return Err(Error::new(format!(
                "`{}` is not a test plan: its state `{}` looks at the inputs",
                fsm.name, fsm.states[from]
            ))
            .remedy("give each state one row, or merge general machines with `bistro ctrl omen`"));
        }
        let (to, outputs) = own
            .first()
            .map_or((None, vec![None; fsm.outputs.len()]), |row| (row.to, row.outputs.clone()));
        rows.push(Transition { mode: None, when: Vec::new(), from, to, outputs });
    }
    (fsm.inputs, fsm.transitions) = (Vec::new(), rows);
    Ok(fsm)
}

/// A cycle with these outputs, written as in KISS2 and parted by spaces.
#[cfg(test)]
pub(crate) fn cycle(outputs: &str) -> Fsm {
    let (phases, width) = (outputs.split(' ').count(), outputs.find(' ').unwrap_or(outputs.len()));
    let row = |(phase, outputs)| format!("s{phase} s{} {outputs}\n", (phase + 1) % phases);
    crate::tests::machine(&format!(
        ".i 0\n.o {width}\n{}",
        String::from_iter(outputs.split(' ').enumerate().map(row))
    ))
}

/// Cycles of these lengths, whose outputs are drawn from these symbols.
#[cfg(test)]
pub(crate) fn random_plans(
    lengths: &[usize],
    width: usize,
    symbols: &str,
    random: &mut bistro_logic::Random,
) -> Vec<Fsm> {
    let mut phase = |_| {
        String::from_iter(
            (0..width).map(|_| symbols.as_bytes()[random.below(symbols.len())] as char),
        )
    };
    let cycles =
        lengths.iter().map(|&length| cycle(&Vec::from_iter((0..length).map(&mut phase)).join(" ")));
    plans(&Vec::from_iter(cycles), usize::MAX).expect("cycles are plans")
}
