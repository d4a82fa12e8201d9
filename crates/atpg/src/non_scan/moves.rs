//! The moves that apply each unit's generated patterns along its test paths, and that pass a few words
//! through every input of every multiplexer. What has no path is passed over.

use std::collections::BTreeMap;

use bistro_ir::data_path::{DataPath, Operation, Sink, Source, StoreId, UnitId};
use bistro_ir::{Bits, Error, Netlist, Result};
use bistro_logic::Random;
use bistro_logic::data_path::{Move, Router, words};
use bistro_logic::fsm::Module;
use bistro_sim::Patterns;

use crate::{Options, generate_tests};

/// The random words for an input of a multiplexer, each followed by its inverse.
const WORDS: usize = 3;
/// Those for a unit whose other operand cannot be set.
const WORDS_BESIDE_A_CONSTANT: usize = 8;
const MOST_MOVES: usize = 200_000;

pub(super) fn moves(
    path: &DataPath,
    netlist: &Netlist,
    options: &Options,
    random: &mut Random,
) -> Result<Vec<Move>> {
    let (router, mut all, mut generated) =
        (Router::new(path, netlist), Vec::new(), BTreeMap::new());
    for (id, unit) in path.unit_ids().zip(&path.units) {
        let controlled =
            [0, 1].map(|side| Vec::from_iter(router.controlled_inputs(Sink::Operand(id, side))));
        let pairs = controlled[0]
            .iter()
            .flat_map(|a| controlled[1].iter().filter(|b| a.1 != b.1).map(|b| [a.0, b.0]));
        let pairs = Vec::from_iter(
            pairs.filter(|&inputs| router.operate(id, 0, inputs, [(0, ""); 2]).is_some()).take(64),
        );
        let sinks = sinks(&router, id);
        let mut tests = Vec::new();
        for (place, &operation) in unit.operations.iter().enumerate().filter(|_| !pairs.is_empty())
        {
            let key = (operation, unit.operands[0].width());
            if let std::collections::btree_map::Entry::Vacant(entry) = generated.entry(key) {
                entry.insert(patterns(key, options)?);
            }
            tests.extend(
                generated[&key]
                    .iter()
                    .zip(pairs.iter().cycle())
                    .map(|(&values, &inputs)| (place, inputs, values)),
            );
        }
        let count = if pairs.is_empty() { WORDS_BESIDE_A_CONSTANT } else { WORDS };
        for (side, input) in (0..2)
            .flat_map(|side| (0..unit.operands[side].inputs.len()).map(move |input| (side, input)))
        {
            let own = unit.operands[side].inputs[input].plain();
            let others = Vec::from_iter(
                controlled[1 - side]
                    .iter()
                    .filter(|other| Some(other.1) != own)
                    .map(|other| other.0),
            );
            for value in random_words(count, random) {
                let other = if others.is_empty() {
                    random.below(unit.operands[1 - side].inputs.len())
                } else {
                    others[random.below(others.len())]
                };
                let operation = random.below(unit.operations.len());
                // A comparison tells of a bit only where all the higher ones are equal.
                let rival = if unit.operations[operation].compares() {
                    value ^ 1 << random.below(unit.operands[0].width()) >> 1
                } else {
                    random_words(1, random)[0]
                };
                let (mut inputs, mut values) = ([input, other], [value, rival]);
                inputs.swap(0, side);
                values.swap(0, side);
                tests.push((operation, inputs, values));
            }
        }
        let turns = tests.len().max(2 * WORDS * sinks.len());
        for (turn, &(operation, inputs, values)) in tests.iter().cycle().take(turns).enumerate() {
            let Some(mut moves) =
                router.operate(id, operation, inputs, values.map(|value| (value, "")))
            else {
                continue;
            };
            sinks
                .get(turn * sinks.len() / turns)
                .into_iter()
                .for_each(|&(register, input)| read(&router, &mut moves, register, input));
            all.extend(moves);
        }
        check(&all)?;
    }
    for (register, (input, wiring)) in path
        .register_ids()
        .flat_map(|id| path.feeds(Sink::Register(id)).map(move |feed| (id, feed)))
    {
        let sources = wiring.sources();
        for value in random_words(if sources.is_empty() { 1 } else { WORDS }, random)
            .into_iter()
            .filter(|_| !matches!(sources[..], [Source::Unit(_), ..]))
        {
            let mut moves = match sources[..] {
                [Source::Register(from), ..] => {
                    router.load(from, (value, ""), &[]).unwrap_or_default()
                }
                _ => Vec::new(),
            };
            moves.push(Move::default());
            read(&router, &mut moves, register, input);
            all.extend(moves);
        }
        check(&all)?;
    }
    all.push(Move::default());
    Ok(all)
}

fn check(moves: &[Move]) -> Result<()> {
    match moves.len() > MOST_MOVES {
        true => Err(Error::new(format!(
            "a test of more than {MOST_MOVES} cycles at the ports is beyond Bistro's limit"
        ))
        .remedy("use a self-test")),
        false => Ok(()),
    }
}

/// The registers that can load a unit's result and then be read, each with the input by which it loads.
fn sinks(router: &Router, unit: UnitId) -> Vec<(StoreId, usize)> {
    let links = router.web().links.iter().filter(|link| link.from == Source::Unit(unit));
    let found = links.filter_map(|link| {
        if let Sink::Register(register) = link.to { Some((register, link.input)) } else { None }
    });
    found.filter(|&(register, _)| router.unload(register).is_some()).collect()
}

/// Loads a register in the last move, lets it hold for a cycle if it can, and brings it to the outputs.
fn read(router: &Router, moves: &mut Vec<Move>, register: StoreId, input: usize) {
    router.capture(moves, register, input);
    moves.extend(router.web().holds[register.as_u32() as usize].then(Move::default));
    moves.extend(router.unload(register).unwrap_or_default());
}

fn random_words(count: usize, random: &mut Random) -> Vec<u128> {
    (0..count)
        .map(|_| u128::from(random.word()) << 64 | u128::from(random.word()))
        .flat_map(|word| [word, !word])
        .collect()
}

/// The tests of a unit that does only this, by itself.
fn patterns((operation, width): (Operation, usize), options: &Options) -> Result<Vec<[u128; 2]>> {
    let mut module = Module::new("unit");
    let [a, b] = ["a", "b"].map(|name| module.inputs((0..width).map(|bit| format!("{name}{bit}"))));
    let result = words::unit(&mut module.formula, &[operation], &[], [&a, &b]);
    module.outputs((0..width).map(|bit| format!("y{bit}")), &result);
    let vectors =
        generate_tests(&mut module.finish(), &Options { non_scan: false, ..options.clone() })?
            .vectors;
    let word = |pattern, first: usize| {
        Bits::from_iter((first..first + width).map(|source| vectors.get(pattern, source)))
            .to_number()
    };
    Ok((0..vectors.count()).map(|pattern| [0, width].map(|first| word(pattern, first))).collect())
}
