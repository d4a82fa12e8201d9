//! Chooses the codes by the area of the logic when it is really minimised.
//!
//! Every encoding of the bus gets a search for the codes of the TAP's states, as it got a run of NOVA.
//! `best` changes the codes of the bus in the same search.

use bistro_logic::Random;
use bistro_logic::cover::{Effort, Function};
use bistro_logic::encode::Codes;
use rayon::prelude::*;

use super::encode::encode;
use super::logic::area;
use super::symbols::Signalling;
use super::{Assignment, Encoding};
use crate::Options;

/// The codes that the search starts from, in the order of the states.
const STATES: [usize; 16] = [15, 12, 7, 6, 2, 1, 3, 0, 5, 4, 14, 10, 9, 11, 8, 13];
/// The searches that run side by side, and the moves of each for one unit of effort.
const WALKS: u64 = 2;
const MOVES: usize = 150;
/// The rise in area that the first move may make.
const HEAT: f64 = 30.0;
/// What the TAP controller may be hoped to gain by a move.
const HOPE: usize = 30;

fn size(function: Function) -> usize {
    area(&function.minimise(Effort::Quick))
}

/// An assignment, with the area of the TAP controller and that of the rest.
#[derive(Clone)]
struct Point(Assignment, [usize; 2]);

impl Point {
    fn new(signalling: &Signalling, assignment: Assignment) -> Self {
        let areas = [controller(signalling, &assignment), rest(signalling, &assignment)];
        Self(assignment, areas)
    }

    fn area(&self) -> usize {
        self.1[0] + self.1[1]
    }
}

fn controller(signalling: &Signalling, assignment: &Assignment) -> usize {
    size(signalling.controller(&assignment.states, assignment.bus.last()))
}

fn rest(signalling: &Signalling, assignment: &Assignment) -> usize {
    signalling
        .decoders(&assignment.bus)
        .chain(signalling.translator(&assignment.bus))
        .map(size)
        .sum()
}

pub(super) fn assign(signalling: &Signalling, options: &Options) -> Assignment {
    use Encoding::*;
    let (is_best, only) = (options.encode == Best, [options.encode]);
    let start = |&encoding: &Encoding| {
        let bus = encode(signalling, encoding, &mut bistro_logic::Random::new(options.seed));
        Point::new(signalling, Assignment { states: Codes::from_numbers(STATES, 4), bus })
    };
    let mut starts: Vec<Point> =
        if is_best { &[Ic, Ow, Oc, Icoz, Icoc][..] } else { &only }.par_iter().map(start).collect();
    starts.sort_by_key(Point::area);
    let walk = |number: u64| {
        let (start, random) = (
            &starts[number as usize % starts.len()],
            bistro_logic::Random::new(options.seed.wrapping_mul(WALKS).wrapping_add(number)),
        );
        anneal(signalling, start.clone(), is_best, options.effort * MOVES, random)
    };
    let ends: Vec<Point> = (0..WALKS).into_par_iter().map(walk).collect();
    ends.into_iter().min_by_key(Point::area).expect("there are walks").0
}

/// A move changes one code, or inverts some lines, which costs the decoders nothing. The decoders are the
/// quicker to price, so a move that they lose much by goes no further.
fn anneal(
    signalling: &Signalling,
    mut now: Point,
    moves_bus: bool,
    mut moves: usize,
    mut random: Random,
) -> Point {
    let (mut best, all) = (now.clone(), moves);
    while moves > 0 {
        let rise = (HEAT * moves as f64 / all as f64 * (random.below(1000) as f64 / 1000.0).powi(2))
            as usize;
        let Point(mut trial, mut areas) = now.clone();
        if moves_bus && !trial.bus.is_empty() && random.below(4) > 0 {
            let variable = random.below(trial.bus.len());
            let codes = &mut trial.bus[variable];
            *codes = if random.below(12) == 0 {
                codes.zero_at(random.below(codes.len()))
            } else {
                codes.mutated(&mut random)
            };
            areas[1] = rest(signalling, &trial);
            if areas[1] > now.1[1] + rise + HOPE {
                moves -= usize::from(random.below(4) == 0);
                continue;
            }
        } else {
            trial.states = trial.states.mutated(&mut random);
        }
        (areas[0], moves) = (controller(signalling, &trial), moves - 1);
        if areas[0] + areas[1] <= now.area() + rise {
            now = Point(trial, areas);
            best = std::cmp::min_by_key(best, now.clone(), Point::area);
        }
    }
    best
}
