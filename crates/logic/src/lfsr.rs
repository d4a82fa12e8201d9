//! The gates of linear feedback shift registers.

use bistro_ir::{Bits, Builder, NetId};

use crate::Polynomial;

/// The state that follows `state`, as [`Polynomial::step`] computes it.
pub fn next_state(builder: &mut Builder, polynomial: Polynomial, state: &[NetId]) -> Vec<NetId> {
    let last = state[state.len() - 1];
    let stage = |stage: usize| {
        let shifted = stage.checked_sub(1).map(|before| state[before]);
        let terms: Vec<NetId> =
            shifted.into_iter().chain(polynomial.has_term(stage).then_some(last)).collect();
        builder.xor(&terms)
    };
    (0..state.len()).map(stage).collect()
}

/// A counter that steps through the states of an LFSR, which needs no carry chain.
#[derive(Debug)]
pub struct Counter {
    polynomial: Polynomial,
    state: Vec<NetId>,
}

impl Counter {
    /// Declares the state of a counter that can count from 0 to `last`. It has no flip-flops
    /// until [`Counter::build`], so its own count can decide when it clears.
    pub fn declare(builder: &mut Builder, name: &str, last: u32) -> Self {
        let width = (u64::from(last) + 2).next_power_of_two().ilog2().max(2) as usize;
        let polynomial = Polynomial::primitive(width, 1).expect("widths up to 64 have one");
        Self { polynomial, state: builder.word(name, width) }
    }

    /// Whether the count is `count`.
    pub fn is_at(&self, builder: &mut Builder, count: u32) -> NetId {
        builder.equals(&self.state, &self.code(count))
    }

    /// Adds the flip-flops. The count returns to 0 while `keep` is 0; otherwise it advances in
    /// every cycle, or only while `advance` is 1.
    pub fn build(&self, builder: &mut Builder, clock: NetId, keep: NetId, advance: Option<NetId>) {
        let mut next = next_state(builder, self.polynomial, &self.state);
        if let Some(advance) = advance {
            next = builder.mux_word(advance, &self.state, &next);
        }
        let next = builder.pass_or(keep, &next, &self.code(0));
        builder.register(clock, &next, &self.state);
    }

    fn code(&self, count: u32) -> Bits {
        Bits::from_number(self.polynomial.power_of_x(count.into()), self.state.len())
    }
}
