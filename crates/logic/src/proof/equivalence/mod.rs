//! Proves that a design in normal mode equals its original, so that test hardware is known to have
//! changed nothing that the user can see.
//!
//! The proof is combinational, and has three steps:
//!
//! 1. Ports, flip-flops, latches and black boxes of the two designs are paired by name.
//! 2. Both designs go into one and-inverter graph, with a shared variable for each pair. Whatever
//!    has no partner gets a variable of its own, and so is free to take any value.
//! 3. SAT sweeping proves that all that a pair reads is the same function in both designs: data,
//!    clocks, sets and resets.
//!
//! By induction, the two designs then behave alike from any common state. A difference that the
//! proof cannot judge, such as a power-up value that only one design has, gets a warning.

mod black_boxes;
mod caveats;
mod encode;
mod interface;
mod obligations;
mod pairing;
mod parameters;
mod side;
mod sweep;

use std::fmt;

use bistro_ir::{Design, Direction, Error, Result};
use serde::Serialize;

use self::encode::Miter;
use self::pairing::Pairing;
use self::side::{Both, Side};
use super::aig::Edge;
use crate::network::Network;

/// How to put the two designs in normal mode.
///
/// The inputs that a design's test plan lists are held as the plan says, without any option. If a
/// design has no plan, an input that is named `dft_...` or `trst_n`, and that the other design
/// lacks, is held at 0.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Further inputs to hold in both designs, each with its name and its level.
    pub ties: Vec<(String, bool)>,
}

/// One way in which two designs differ.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// What differs, in words.
    pub what: String,
    /// Values of inputs and stored bits that show the difference. Any that are not listed do not
    /// matter.
    pub counterexample: Vec<(String, bool)>,
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.what)?;
        if !self.counterexample.is_empty() {
            f.write_str("\ncounterexample:")?;
        }
        for (name, high) in &self.counterexample {
            write!(f, "\n  {name} = {}", u8::from(*high))?;
        }
        Ok(())
    }
}

/// Compares two designs in normal mode. Returns `None` if they are proved equivalent, and otherwise
/// one difference between them.
///
/// # Errors
/// If the options tie an input that the revised design does not have.
pub fn compare(
    original: &Design,
    revised: &Design,
    options: &Options,
) -> Result<Option<Difference>> {
    require_tied_inputs(revised, options)?;
    let original_network = Network::with_conflicts(original);
    let revised_network = Network::with_conflicts(revised);
    let mut sides = Both {
        original: Side::new(original, &original_network, revised, &options.ties),
        revised: Side::new(revised, &revised_network, original, &options.ties),
    };

    let pairing = match Pairing::new(&mut sides) {
        Ok(pairing) => pairing,
        Err(what) => return Ok(Some(Difference { what, counterexample: Vec::new() })),
    };

    sides.revised.warn_of_unnamed_unknowns();

    let mut miter = Miter::new();
    let obligations = obligations::list(&pairing, &sides, &mut miter);
    let pairs: Vec<[Edge; 2]> = obligations.iter().map(|obligation| obligation.edges).collect();
    let Some(unequal) = sweep::first_unequal(&miter.aig, &pairs) else { return Ok(None) };

    let failed = &obligations[unequal.pair];
    let matters = miter.aig.cone(failed.edges);
    let counterexample = miter
        .variables_by_name()
        .filter(|(_, variable)| matters[variable.index()])
        .map(|(name, variable)| (name.into(), unequal.values[variable.index()]))
        .collect();
    Ok(Some(Difference { what: format!("{} differs", failed.what), counterexample }))
}

/// Fails if a tie names no input, since a misspelt tie would otherwise show as a difference.
fn require_tied_inputs(design: &Design, options: &Options) -> Result<()> {
    let netlist = &design.netlist;
    for (name, _) in &options.ties {
        if !netlist.port_bits(Direction::Input).any(|(bit, _)| netlist.bit_name(bit) == *name) {
            return Err(Error::usage(format!("`{}` has no input `{name}` to tie", netlist.name)));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formula::{Formula, Value};
    use crate::fsm::Module;

    /// A flip-flop on the output `q`, whose next state is a function of the inputs `a` and `b`.
    fn registered(next: impl FnOnce(&mut Formula, Value, Value) -> Value) -> Design {
        let mut module = Module::new("registered");
        let inputs = module.inputs(["a", "b"]);
        let state = module.register("state", &[false], |formula, state| {
            (vec![next(formula, inputs[0], inputs[1])], state[0])
        });
        module.outputs(["q"], &[state]);
        module.finish()
    }

    #[test]
    fn different_gates_for_one_function_are_equivalent() {
        let original = registered(|formula, a, b| formula.xor(a, b));
        let revised = registered(|formula, a, b| {
            let either = formula.or(&[a, b]);
            let both = formula.and(&[a, b]);
            formula.and(&[either, !both])
        });
        assert_eq!(compare(&original, &revised, &Options::default()), Ok(None));
    }

    #[test]
    fn a_changed_next_state_gets_a_counterexample_unless_a_tie_hides_it() {
        let original = registered(|formula, a, b| formula.xor(a, b));
        let revised = registered(|formula, a, b| formula.or(&[a, b]));

        let difference = compare(&original, &revised, &Options::default()).unwrap().unwrap();
        assert_eq!(difference.what, "the next state of `state0` differs");
        assert_eq!(difference.counterexample, [("a".into(), true), ("b".into(), true)]);

        let tied = Options { ties: vec![("b".into(), false)] };
        assert_eq!(compare(&original, &revised, &tied), Ok(None));
    }

    #[test]
    fn a_tie_of_a_missing_input_is_a_usage_error() {
        let design = registered(|_, a, _| a);
        let tied = Options { ties: vec![("c".into(), false)] };
        assert!(compare(&design, &design, &tied).unwrap_err().is_usage());
    }
}
