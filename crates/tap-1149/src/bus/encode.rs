//! The encodings of the bus in Mukherjee's section 4.5.2.
//!
//! An *input constraint* asks that a group of symbols share a face of the cube of codes, so that a
//! decoder needs one product for the group. An *output constraint* asks that one code have a 1
//! wherever another has, so that the TAP controller can use the first symbol's rows as don't-cares
//! of the second. Mukherjee has NOVA satisfy the constraints; here annealing does.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::tap::State;
use bistro_logic::Random;
use bistro_logic::cover::{Cube, Effort, Function, Space};
use bistro_logic::encode::{Codes, Wishes, least_width};

use super::options::Encoding;
use super::symbols::{Signalling, SymbolicRow};
use crate::table::Relevant;

/// The weight of an output constraint beside input constraints, each of which weighs as much as
/// a row of its decoder is wide.
const DOMINANCE_WEIGHT_BESIDE_FACES: f64 = 3.0;

/// The codes of each symbolic variable.
pub(super) fn encode(
    signalling: &Signalling,
    encoding: Encoding,
    random: &mut Random,
) -> Vec<Codes> {
    let variables = signalling.symbol_counts.len();
    let mut codes = Vec::new();
    for variable in 0..variables {
        // Output constraints concern only the variable that the TAP controller sends. The standard
        // bus's other variable goes by its input constraints.
        let is_sent = variable + 1 == variables;
        let encoding =
            if is_sent || encoding == Encoding::Random { encoding } else { Encoding::Ic };
        codes.push(encode_variable(signalling, variable, encoding, random));
    }
    codes
}

fn encode_variable(
    signalling: &Signalling,
    variable: usize,
    encoding: Encoding,
    random: &mut Random,
) -> Codes {
    let count = signalling.symbol_counts[variable];
    let width = least_width(count);
    let mut numbers: Vec<usize> = (0..1 << width).collect();
    if encoding == Encoding::Random {
        for place in 1..numbers.len() {
            numbers.swap(place, random.below(place + 1));
        }
        return Codes::from_numbers(numbers.into_iter().take(count), width);
    }
    if encoding == Encoding::Ow {
        numbers.sort_by_key(|number| number.count_ones());
        let by_symbol: BTreeMap<usize, usize> =
            by_frequency(signalling, count).into_iter().zip(numbers).collect();
        return Codes::from_numbers(by_symbol.into_values(), width);
    }

    let mut wishes = Wishes::new(count);
    if encoding != Encoding::Oc {
        wishes.faces = input_constraints(signalling, variable);
    }
    if matches!(encoding, Encoding::Oc | Encoding::Icoc) {
        add_output_constraints(signalling, &mut wishes);
    }
    let codes = wishes.solve(width, random);
    if encoding == Encoding::Icoz {
        codes.zero_at(by_frequency(signalling, count)[0])
    } else {
        codes
    }
}

/// The `count` symbols that the TAP controller sends, from the one in most rows of its table down.
fn by_frequency(signalling: &Signalling, count: usize) -> Vec<usize> {
    let mut rows = vec![0; count];
    for class in &signalling.classes {
        for state in State::ALL {
            if let Some(symbol) = class.sends[Relevant::of(state) as usize] {
                rows[symbol] += class.size;
            }
        }
    }
    let mut symbols: Vec<usize> = (0..count).collect();
    symbols.sort_by_key(|&symbol| Reverse(rows[symbol]));
    symbols
}

/// The groups of symbols in the decoders' multiple-valued covers, weighted by equation 4.4.
fn input_constraints(signalling: &Signalling, variable: usize) -> Vec<(Vec<usize>, f64)> {
    let counts = &signalling.symbol_counts;
    let lines: usize = counts.iter().map(|&count| least_width(count)).sum();
    let mut weights: BTreeMap<Vec<usize>, f64> = BTreeMap::new();
    for rows in signalling.receivers.decoders() {
        let space = Space::new(0, counts, rows[0].outputs.len());
        let on_set = cubes_at(&space, rows, true);
        let off_set = cubes_at(&space, rows, false);
        let cover = Function::with_off_set(space.clone(), on_set.clone(), off_set)
            .minimise(Effort::Thorough);

        for product in &cover.cubes {
            // A product need not have the symbols for which its outputs are don't-cares.
            let covered = on_set.iter().filter(|row| space.meet(row, product));
            let group: BTreeSet<usize> =
                covered.flat_map(|row| space.symbols(row, variable)).collect();
            // Any encoding gives a face to a single symbol, and to all symbols.
            if (2..counts[variable]).contains(&group.len()) {
                let row_width = 2 * lines + space.outputs();
                *weights.entry(group.into_iter().collect()).or_default() += row_width as f64;
            }
        }
    }
    weights.into_iter().collect()
}

/// For each row of a decoder, the cube of the outputs that the row sets to `level`.
fn cubes_at(space: &Space, rows: &[SymbolicRow], level: bool) -> Vec<Cube> {
    let cube = |SymbolicRow { symbols, outputs }: &SymbolicRow| {
        let symbols: Vec<Option<usize>> = symbols.iter().copied().map(Some).collect();
        space.cube(
            [],
            &symbols,
            (0..outputs.len()).filter(|&output| outputs[output] == Some(level)),
        )
    };
    rows.iter().map(cube).collect()
}

/// De Micheli's symbolic minimisation of the TAP controller's output.
///
/// Each symbol in turn, from the commonest down, may use the rows of the rarer symbols as
/// don't-cares. The code of a rarer symbol whose rows it then covers must dominate its own.
fn add_output_constraints(signalling: &Signalling, wishes: &mut Wishes) {
    let count = wishes.symbols;
    let opcode_bits = signalling.classes[0].opcodes[0].len();
    let space = Space::new(opcode_bits, &[Relevant::COUNT], 1);
    let mut rows_of: Vec<Vec<Cube>> = vec![Vec::new(); count];
    for class in &signalling.classes {
        for (state, symbol) in class.sends.into_iter().enumerate() {
            let Some(symbol) = symbol else { continue };
            for opcode in &class.opcodes {
                rows_of[symbol].push(space.cube(opcode.iter().copied(), &[Some(state)], [0]));
            }
        }
    }

    let order = by_frequency(signalling, count);
    let weight = if wishes.faces.is_empty() { 1.0 } else { DOMINANCE_WEIGHT_BESIDE_FACES };
    for (rank, &symbol) in order.iter().enumerate() {
        let own_rows = &rows_of[symbol];
        let off_set =
            order[..rank].iter().flat_map(|&commoner| rows_of[commoner].clone()).collect();
        let cover = Function::with_off_set(space.clone(), own_rows.clone(), off_set)
            .minimise(Effort::Quick);
        let products: Vec<Cube> =
            cover.cubes.iter().filter_map(|product| shrunk_to(&space, product, own_rows)).collect();

        for &rarer in &order[rank + 1..] {
            let is_covered = |row: &Cube| products.iter().any(|product| space.meet(row, product));
            if rows_of[rarer].iter().any(is_covered) {
                wishes.dominances.push(([rarer, symbol], weight));
            }
        }
    }
}

/// The smallest cube that still covers all that `product` covers of `rows`.
fn shrunk_to(space: &Space, product: &Cube, rows: &[Cube]) -> Option<Cube> {
    let covered = rows.iter().filter(|row| space.meet(row, product)).map(|row| row & product);
    covered.reduce(|span, part| &span | &part)
}
