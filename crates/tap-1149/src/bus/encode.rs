//! The encodings of section 4.5.2. Annealing takes the place of NOVA's embedding.

use std::collections::BTreeMap;

use bistro_ir::tap::State;
use bistro_logic::Random;
use bistro_logic::cover::{Cube, Effort, Function, Space};
use bistro_logic::encode::{Codes, Wishes, least_width};
use bistro_logic::fsm::Levels;

use super::Encoding;
use super::symbols::{Signalling, Symbolic};
use crate::table::Relevant;

/// What a dominance counts for beside the faces, whose weights are the widths of their decoders.
const BESIDE_FACES: f64 = 3.0;

/// The codes of each variable. Instructions go by their input constraints under all but `random`.
pub(super) fn encode(
    signalling: &Signalling,
    encoding: Encoding,
    random: &mut Random,
) -> Vec<Codes> {
    let variable = |(place, &count): (usize, &usize)| {
        let (width, is_sent) = (least_width(count), place + 1 == signalling.symbols.len());
        let mut wishes = Wishes::new(count);
        if !is_sent || !matches!(encoding, Encoding::Ow | Encoding::Oc) {
            wishes.faces = faces(signalling, place);
        }
        if is_sent && matches!(encoding, Encoding::Oc | Encoding::Icoc) {
            add_dominances(signalling, &mut wishes);
        }
        let mut numbers = Vec::from_iter(0..1usize << width);
        match (encoding, is_sent) {
            (Encoding::Random, _) => {
                (1..numbers.len()).for_each(|place| numbers.swap(place, random.below(place + 1)));
                Codes::from_numbers(numbers.into_iter().take(count), width)
            }
            (Encoding::Ow, true) => {
                numbers.sort_by_key(|number| number.count_ones());
                let by_symbol =
                    BTreeMap::from_iter(by_frequency(signalling, count).into_iter().zip(numbers));
                Codes::from_numbers(by_symbol.into_values(), width)
            }
            (Encoding::Icoz, true) => {
                wishes.solve(width, random).zero_at(by_frequency(signalling, count)[0])
            }
            _ => wishes.solve(width, random),
        }
    };
    signalling.symbols.iter().enumerate().map(variable).collect()
}

/// The symbols, from the one in the most rows of the TAP controller's table.
fn by_frequency(signalling: &Signalling, count: usize) -> Vec<usize> {
    let mut rows = vec![0; count];
    for (class, state) in
        signalling.classes.iter().flat_map(|class| State::ALL.map(|state| (class, state)))
    {
        class.sends[Relevant::of(state) as usize]
            .iter()
            .for_each(|&symbol| rows[symbol] += class.size);
    }
    let mut symbols = Vec::from_iter(0..count);
    symbols.sort_by_key(|&symbol| std::cmp::Reverse(rows[symbol]));
    symbols
}

/// The groups of symbols in the decoders' multiple-valued covers, weighted by equation 4.4.
fn faces(signalling: &Signalling, variable: usize) -> Vec<(Vec<usize>, f64)> {
    let (lines, mut weights) = (
        signalling.symbols.iter().map(|&count| least_width(count)).sum::<usize>(),
        BTreeMap::<_, f64>::new(),
    );
    for rows in signalling.receivers.decoders() {
        let space = Space::new(0, &signalling.symbols, rows[0].1.len());
        let [on, off] = [true, false].map(|level| cubes(&space, rows, level));
        let cover =
            Function::with_off_set(space.clone(), on.clone(), off).minimise(Effort::Thorough);
        // A product need not have the symbols for which its outputs are free.
        let group = |cube: &Cube| {
            let needed = on
                .iter()
                .filter(|on| space.meet(on, cube))
                .flat_map(|on| space.symbols(on, variable));
            Vec::from_iter(std::collections::BTreeSet::from_iter(needed))
        };
        for group in cover
            .cubes
            .iter()
            .map(group)
            .filter(|group| (2..signalling.symbols[variable]).contains(&group.len()))
        {
            *weights.entry(group).or_default() += (2 * lines + space.outputs()) as f64;
        }
    }
    weights.into_iter().collect()
}

fn cubes(space: &Space, rows: &Symbolic, level: bool) -> Vec<Cube> {
    let cube = |(symbols, outputs): &(Vec<usize>, Levels)| {
        space.cube(
            [],
            &Vec::from_iter(symbols.iter().copied().map(Some)),
            (0..outputs.len()).filter(|&output| outputs[output] == Some(level)),
        )
    };
    rows.iter().map(cube).collect()
}

/// De Micheli's symbolic minimisation of the TAP controller's output. Each symbol in turn may use the rows of
/// the rarer ones as don't-cares, and those whose rows it then needs must dominate it.
fn add_dominances(signalling: &Signalling, wishes: &mut Wishes) {
    let (count, classes) = (wishes.symbols, &signalling.classes);
    let (space, mut rows) =
        (Space::new(classes[0].opcodes[0].len(), &[6], 1), vec![Vec::new(); count]);
    for (class, state) in classes.iter().flat_map(|class| (0..6).map(move |state| (class, state))) {
        let cubes = class
            .opcodes
            .iter()
            .map(|opcode| space.cube(opcode.iter().copied(), &[Some(state)], [0]));
        class.sends[state].into_iter().for_each(|symbol| rows[symbol].extend(cubes.clone()));
    }
    let (order, scale) =
        (by_frequency(signalling, count), if wishes.faces.is_empty() { 1.0 } else { BESIDE_FACES });
    for (place, &symbol) in order.iter().enumerate() {
        let off = order[..place].iter().flat_map(|&other| rows[other].clone()).collect();
        let cover = Function::with_off_set(space.clone(), rows[symbol].clone(), off)
            .minimise(Effort::Quick);
        let spans = Vec::from_iter(cover.cubes.iter().filter_map(|cube| {
            rows[symbol]
                .iter()
                .filter(|own| space.meet(own, cube))
                .map(|own| own & cube)
                .reduce(|a, b| &a | &b)
        }));
        let over = order[place + 1..].iter().filter(|&&other| {
            rows[other].iter().any(|row| spans.iter().any(|span| space.meet(row, span)))
        });
        wishes.dominances.extend(over.map(|&other| ([other, symbol], scale)));
    }
}
