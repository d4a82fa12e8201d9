//! The gates of linear feedback shift registers (LFSRs), and of counters that are made from them.

use bistro_ir::{Bits, Builder, NetId};

use super::polynomial::Polynomial;

/// Adds the XOR gates of an LFSR with internal feedback, and returns the nets of the state that
/// follows `state`. [`Polynomial::step`] computes the same function.
pub fn next_state(builder: &mut Builder, polynomial: Polynomial, state: &[NetId]) -> Vec<NetId> {
    let last_stage = state[state.len() - 1];
    let mut next = Vec::with_capacity(state.len());
    for stage in 0..state.len() {
        let mut terms = Vec::new();
        if stage > 0 {
            terms.push(state[stage - 1]);
        }
        if polynomial.has_term(stage) {
            terms.push(last_stage);
        }
        next.push(builder.xor(&terms));
    }
    next
}

/// A counter that steps through the states of an LFSR. It is smaller and faster than a binary
/// counter, because it has no carry chain.
///
/// A counter is made in two steps, [`Counter::declare`] and [`Counter::build`]. Between them, the
/// caller can use [`Counter::is_at`] to make the signal that clears the counter.
#[derive(Debug)]
pub struct Counter {
    polynomial: Polynomial,
    state: Vec<NetId>,
}

impl Counter {
    /// Adds the nets, but not yet the flip-flops, of a counter that can count from 0 to `last`.
    pub fn declare(builder: &mut Builder, name: &str, last: u32) -> Self {
        // The counter needs a state for each count, and an LFSR never enters the state zero.
        let states = u64::from(last) + 2;
        let width = states.next_power_of_two().ilog2().max(2) as usize;
        let polynomial = Polynomial::primitive(width, 1).expect("widths up to 64 have one");
        Self { polynomial, state: builder.word(name, width) }
    }

    /// Adds a decoder, and returns the net that is 1 while the count equals `count`.
    pub fn is_at(&self, builder: &mut Builder, count: u32) -> NetId {
        builder.equals(&self.state, &self.state_at(count))
    }

    /// Adds the flip-flops. The count returns to 0 while `keep` is 0. Otherwise it advances in
    /// every cycle or, if `advance` is given, only while that net is 1.
    pub fn build(&self, builder: &mut Builder, clock: NetId, keep: NetId, advance: Option<NetId>) {
        let mut next = next_state(builder, self.polynomial, &self.state);
        if let Some(advance) = advance {
            next = builder.mux_word(advance, &self.state, &next);
        }
        let next = builder.pass_or(keep, &next, &self.state_at(0));
        builder.register(clock, &next, &self.state);
    }

    /// The state of the LFSR that stands for a count.
    fn state_at(&self, count: u32) -> Bits {
        Bits::from_number(self.polynomial.power_of_x(count.into()), self.state.len())
    }
}
