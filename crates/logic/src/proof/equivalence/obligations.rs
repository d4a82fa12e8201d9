//! Lists the proof obligations: the pairs of functions that must be equal for two paired designs to
//! be equivalent.

use super::encode::{Encoded, Miter};
use super::pairing::Pairing;
use super::side::{Both, Side};
use crate::network::Element;
use crate::proof::aig::{Aig, Edge};

/// Two functions that must be equal.
pub(super) struct Obligation {
    /// What the functions are, for the message if they differ.
    pub(super) what: String,
    /// The function in each design.
    pub(super) edges: [Edge; 2],
}

/// Puts both designs into the miter, and returns what is left to prove. Functions that structural
/// hashing has made one edge need no proof, and are left out.
pub(super) fn list(pairing: &Pairing, sides: &Both<Side>, miter: &mut Miter) -> Vec<Obligation> {
    let original = Encoded::new(&sides.original, miter);
    let revised = Encoded::new(&sides.revised, miter);

    let mut obligations = Vec::new();
    let mut require_equal = |edges: [Edge; 2], what: &dyn Fn() -> String| {
        if edges[0] != edges[1] {
            obligations.push(Obligation { what: what(), edges });
        }
    };

    for pair in &pairing.observed_nets {
        let before = original.drive(pair.nets.original, &mut miter.aig);
        let after = revised.drive(pair.nets.revised, &mut miter.aig);
        require_equal([before.high, after.high], &|| pair.what.clone());
        require_equal([before.low, after.low], &|| pair.what.clone());
    }

    for pair in &pairing.elements {
        let elements = &pair.elements;
        let before = ElementInputs::new(&original, &elements.original, false, &mut miter.aig);
        let after = ElementInputs::new(&revised, &elements.revised, pair.inverted, &mut miter.aig);
        let describe = |input: &str| {
            format!("the {input} of `{}`", sides.original.state_name(&elements.original))
        };
        require_equal([before.clock, after.clock], &|| describe("clock"));
        require_equal([before.next, after.next], &|| describe("next state"));
        require_equal([before.reset, after.reset], &|| describe("reset"));
        require_equal([before.set, after.set], &|| describe("set"));
    }

    for nets in &pairing.loop_cuts {
        let before = original.driver(nets.original.into(), miter);
        let after = revised.driver(nets.revised.into(), miter);
        let net = &sides.original.design.netlist[nets.original];
        require_equal([before, after], &|| format!("the loop through `{net}`"));
    }
    obligations
}

/// What a flip-flop or latch reads, in a form that does not depend on how its cell is built.
struct ElementInputs {
    clock: Edge,
    next: Edge,
    /// 1 while the element is forced to 0. It is never 1 together with `set`.
    reset: Edge,
    /// 1 while the element is forced to 1.
    set: Edge,
}

impl ElementInputs {
    /// With `inverted`, the inputs are those of an element that stores the inverse bit.
    fn new(encoded: &Encoded, element: &Element, inverted: bool, aig: &mut Aig) -> Self {
        let mut reset = encoded.edge(element.reset);
        let mut set = encoded.edge(element.set);
        if element.set_wins {
            reset = aig.and(reset, !set);
        } else {
            set = aig.and(set, !reset);
        }
        if inverted {
            std::mem::swap(&mut reset, &mut set);
        }

        let clock = encoded.edge(element.clock);
        let next = encoded.edge(element.next) ^ inverted;
        Self { clock, next, reset, set }
    }
}
