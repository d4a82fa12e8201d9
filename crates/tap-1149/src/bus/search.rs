//! Chooses codes by simulated annealing, against the area of the logic when it is really minimised.
//!
//! Under every encoding of the bus, the codes of the TAP controller's states are searched for;
//! Mukherjee runs NOVA for that. Under `best`, the same search also changes the codes of the bus.

use bistro_logic::Random;
use bistro_logic::cover::{Effort, Function};
use bistro_logic::encode::Codes;
use rayon::prelude::*;

use super::encode::encode;
use super::logic::pla_area;
use super::options::Encoding;
use super::symbols::Signalling;

/// The number of flip-flops that hold the TAP controller's sixteen states.
pub(crate) const STATE_BITS: usize = 4;
/// The codes of the TAP controller's states from which the search starts, in the order of `State`.
const START_CODES: [usize; 16] = [15, 12, 7, 6, 2, 1, 3, 0, 5, 4, 14, 10, 9, 11, 8, 13];
/// The number of searches that run side by side. It is fixed, so that threads change no result.
const WALKS: u64 = 2;
/// The moves of each search for one unit of effort.
const MOVES_PER_EFFORT: usize = 150;
/// The largest rise in area that the first move may make. It falls to 0 by the last move.
const START_TEMPERATURE: f64 = 30.0;
/// The most area that one move can be hoped to save in the TAP controller.
const HOPED_SAVING: usize = 30;
/// One move in so many changes the code of a state, when the bus's codes may change too.
const STATE_MOVE_ODDS: usize = 4;
/// One move of the bus's codes in so many inverts some lines.
const INVERSION_ODDS: usize = 12;
/// One in so many abandoned moves counts as a move, since pricing only the decoders is quick.
const ABANDONED_MOVE_ODDS: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct SearchOptions {
    pub(super) encoding: Encoding,
    pub(super) effort: usize,
    pub(super) seed: u64,
}

/// The codes of the TAP controller's states, and those of each symbolic variable on the bus.
#[derive(Clone, Debug)]
pub(super) struct Assignment {
    pub(super) states: Codes,
    pub(super) bus: Vec<Codes>,
}

/// An assignment with the area of its logic.
#[derive(Clone)]
struct Priced {
    assignment: Assignment,
    controller_area: usize,
    /// The area of the decoders and of the translator.
    receiver_area: usize,
}

impl Priced {
    fn new(signalling: &Signalling, assignment: Assignment) -> Self {
        let controller_area = controller_area(signalling, &assignment);
        let receiver_area = receiver_area(signalling, &assignment);
        Self { assignment, controller_area, receiver_area }
    }

    fn area(&self) -> usize {
        self.controller_area + self.receiver_area
    }
}

fn quick_area(function: Function) -> usize {
    pla_area(&function.minimise(Effort::Quick))
}

fn controller_area(signalling: &Signalling, assignment: &Assignment) -> usize {
    quick_area(signalling.controller(&assignment.states, assignment.bus.last()))
}

fn receiver_area(signalling: &Signalling, assignment: &Assignment) -> usize {
    let decoders = signalling.decoders(&assignment.bus);
    decoders.chain(signalling.translator(&assignment.bus)).map(quick_area).sum()
}

pub(super) fn assign(signalling: &Signalling, options: SearchOptions) -> Assignment {
    use Encoding::{Best, Ic, Icoc, Icoz, Oc, Ow};
    let changes_bus = options.encoding == Best;
    let encodings = if changes_bus { vec![Ic, Ow, Oc, Icoz, Icoc] } else { vec![options.encoding] };
    let start = |encoding: Encoding| {
        let bus = encode(signalling, encoding, &mut Random::new(options.seed));
        let states = Codes::from_numbers(START_CODES, STATE_BITS);
        Priced::new(signalling, Assignment { states, bus })
    };
    let mut starts: Vec<Priced> = encodings.into_par_iter().map(start).collect();
    starts.sort_by_key(Priced::area);

    let walk = |number: u64| {
        let start = starts[number as usize % starts.len()].clone();
        let random = Random::new(options.seed.wrapping_mul(WALKS).wrapping_add(number));
        anneal(signalling, start, changes_bus, options.effort * MOVES_PER_EFFORT, random)
    };
    let ends: Vec<Priced> = (0..WALKS).into_par_iter().map(walk).collect();
    ends.into_iter().min_by_key(Priced::area).expect("there is a walk").assignment
}

/// One search of so many moves. Returns the smallest assignment that it passes.
///
/// The decoders are quicker to price than the TAP controller. So a move of the bus's codes is
/// abandoned if it costs the decoders more than the TAP controller could make up for.
fn anneal(
    signalling: &Signalling,
    mut current: Priced,
    changes_bus: bool,
    moves: usize,
    mut random: Random,
) -> Priced {
    let mut best = current.clone();
    let mut moves_left = moves;
    while moves_left > 0 {
        let temperature = START_TEMPERATURE * moves_left as f64 / moves as f64;
        let allowed_rise = (temperature * (random.below(1000) as f64 / 1000.0).powi(2)) as usize;

        let mut trial = current.clone();
        let may_move_bus = changes_bus && !trial.assignment.bus.is_empty();
        if may_move_bus && random.below(STATE_MOVE_ODDS) > 0 {
            change_bus_code(&mut trial.assignment.bus, &mut random);
            trial.receiver_area = receiver_area(signalling, &trial.assignment);
            if trial.receiver_area > current.receiver_area + allowed_rise + HOPED_SAVING {
                moves_left -= usize::from(random.below(ABANDONED_MOVE_ODDS) == 0);
                continue;
            }
        } else {
            trial.assignment.states = trial.assignment.states.mutated(&mut random);
        }
        trial.controller_area = controller_area(signalling, &trial.assignment);
        moves_left -= 1;

        if trial.area() <= current.area() + allowed_rise {
            current = trial;
            if current.area() < best.area() {
                best = current.clone();
            }
        }
    }
    best
}

/// Changes one code of one variable, or inverts some of that variable's lines. An inversion costs
/// the decoders nothing, but may save products in the TAP controller.
fn change_bus_code(bus: &mut [Codes], random: &mut Random) {
    let codes = &mut bus[random.below(bus.len())];
    *codes = if random.below(INVERSION_ODDS) == 0 {
        codes.zero_at(random.below(codes.len()))
    } else {
        codes.mutated(random)
    };
}
