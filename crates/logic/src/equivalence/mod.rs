//! A proof that a design in normal mode equals its original.
//!
//! Ports, flip-flops, latches and black boxes are paired by name. Both designs then go into one
//! and-inverter graph, with a shared variable for each pair, and everything that a pair reads must
//! be the same function on both sides: data, clocks, sets and resets. By induction the two then
//! behave alike from any common state. What has no partner is free to take any value.

mod encode;
mod pairing;
mod sweep;

use std::fmt;

use bistro_ir::{Design, Direction, Error, Result};
use serde::Serialize;

use self::encode::{Side, Variables};
use self::pairing::Pairing;
use crate::aig::Edge;
use crate::network::Network;

/// How to put the revised design in normal mode.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Inputs to hold in both designs, by name. The inputs that a plan lists are held as it says.
    /// Where there is no plan, an input named `dft_...` or `trst_n` that the original lacks is held at 0.
    pub ties: Vec<(String, bool)>,
}

/// One way in which two designs differ.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// What differs, in words.
    pub what: String,
    /// Values of inputs and stored bits under which it does. The others do not matter.
    pub counterexample: Vec<(String, bool)>,
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.what)?;
        if !self.counterexample.is_empty() {
            f.write_str("\ncounterexample:")?;
        }
        self.counterexample
            .iter()
            .try_for_each(|(name, high)| write!(f, "\n  {name} = {}", u8::from(*high)))
    }
}

/// Two signals that must be equal.
struct Obligation {
    what: String,
    sides: [Edge; 2],
}

/// Proves the designs equivalent, or returns a difference.
pub fn compare(
    original: &Design,
    revised: &Design,
    options: &Options,
) -> Result<Option<Difference>> {
    for (name, _) in &options.ties {
        let netlist = &revised.netlist;
        if !netlist.port_bits(Direction::Input).any(|(bit, _)| netlist.bit_name(bit) == *name) {
            return Err(Error::usage(format!("`{}` has no input `{name}` to tie", netlist.name)));
        }
    }
    let networks = [Network::new(original), Network::new(revised)];
    let mut sides = [
        Side::new(original, &networks[0], revised, options),
        Side::new(revised, &networks[1], original, options),
    ];
    let pairing = match Pairing::new(&mut sides) {
        Ok(pairing) => pairing,
        Err(what) => return Ok(Some(Difference { what, counterexample: Vec::new() })),
    };
    let mut variables = Variables::new();
    let obligations = pairing.obligations(&sides, &mut variables);
    let pairs: Vec<[Edge; 2]> = obligations.iter().map(|obligation| obligation.sides).collect();

    Ok(sweep::first_unequal(&variables.aig, &pairs).map(|(place, values)| {
        let Obligation { what, sides } = &obligations[place];
        let matters = variables.aig.cone(*sides);
        let named = variables.named().filter(|(_, edge)| matters[edge.index()]);
        let counterexample =
            named.map(|(name, edge)| (name.into(), values[edge.index()])).collect();
        Difference { what: format!("{what} differs"), counterexample }
    }))
}
