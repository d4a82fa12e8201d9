//! What each style of bus sends, before it has codes.

use std::collections::BTreeMap;

use bistro_ir::Bits;
use bistro_logic::cover::{Effort, Function, Space};
use bistro_logic::fsm::Levels;

use super::Style;
use super::merge::fewest_groups;
use crate::table::{Control, Table};

/// The far end of the bus.
#[derive(Clone, Debug)]
pub(crate) enum Receivers<Decoder> {
    /// The line of each column of the table.
    Lines(Vec<usize>),
    Decoders(Vec<Decoder>),
}

impl<Decoder> Receivers<Decoder> {
    pub(super) fn decoders(&self) -> &[Decoder] {
        if let Self::Decoders(decoders) = self { decoders } else { &[] }
    }
}

/// Rows of a symbol of each variable, and the outputs.
pub(super) type Symbolic = Vec<(Vec<usize>, Levels)>;

/// Instructions that are alike to the bus.
pub(super) struct Class {
    /// Few cubes that have just their opcodes.
    pub(super) opcodes: Vec<Levels>,
    /// The number of those.
    pub(super) size: usize,
    /// What the TAP controller sends in each relevant state, if that matters.
    pub(super) sends: [Option<usize>; 6],
}

pub(super) struct Signalling {
    /// The number of symbols of each variable: none, one, or on the Standard bus the classes and the states.
    pub(super) symbols: Vec<usize>,
    pub(super) classes: Vec<Class>,
    /// Under direct control, the levels of the lines that stand for each symbol.
    pub(super) patterns: Vec<Levels>,
    pub(super) receivers: Receivers<Symbolic>,
}

/// The different items in the order in which they come, and the number of each item among those.
fn distinct<T: Clone + Ord>(items: impl IntoIterator<Item = T>) -> (Vec<T>, Vec<usize>) {
    let (mut found, mut numbers) = (Vec::new(), BTreeMap::new());
    let number = |item| {
        *numbers.entry(item).or_insert_with_key(|item: &T| {
            found.push(item.clone());
            found.len() - 1
        })
    };
    let all = items.into_iter().map(number).collect();
    (found, all)
}

impl Signalling {
    pub(super) fn new(table: &Table, style: Style) -> Self {
        let vectors = Vec::from_iter(table.vectors.iter().flatten().cloned());
        let decoders = |rows: Vec<(Vec<usize>, &Levels)>| {
            let decoder = |columns: &std::ops::Range<usize>| {
                rows.iter().map(|row| (row.0.clone(), row.1[columns.clone()].to_vec())).collect()
            };
            Receivers::Decoders(table.decoders.iter().map(decoder).collect())
        };
        let sending =
            |symbols: &[usize]| {
                let sent =
                    Vec::from_iter(vectors.iter().zip(symbols).map(|(vector, &symbol)| {
                        vector.iter().any(Option::is_some).then_some(symbol)
                    }));
                let (sends, class_of) = distinct(sent.as_chunks().0.iter().copied());
                classes(&table.opcodes, &class_of, sends)
            };
        match style {
            Style::Direct => {
                let (lines, line_of) = fewest_lines(table, &vectors);
                let (patterns, symbols) = distinct(
                    (0..vectors.len())
                        .map(|row| Levels::from_iter(lines.iter().map(|line| line[row]))),
                );
                Self {
                    symbols: Vec::new(),
                    classes: sending(&symbols),
                    patterns,
                    receivers: Receivers::Lines(line_of),
                }
            }
            Style::Standard => {
                let (kinds, class_of) = distinct(&table.vectors);
                let (states, state_of) = distinct(
                    (0..6).map(|state| Vec::from_iter(kinds.iter().map(|kind| &kind[state]))),
                );
                let rows = states.iter().enumerate().flat_map(|(state, own)| {
                    own.iter().enumerate().map(move |(class, &vector)| (vec![class, state], vector))
                });
                let sends = vec![std::array::from_fn(|state| Some(state_of[state])); kinds.len()];
                Self {
                    symbols: vec![kinds.len(), states.len()],
                    classes: classes(&table.opcodes, &class_of, sends),
                    patterns: Vec::new(),
                    receivers: decoders(rows.collect()),
                }
            }
            Style::Compact | Style::Subcompact => {
                let (merged, symbols) = if style == Style::Compact {
                    distinct(vectors.clone())
                } else {
                    fewest_groups(&vectors)
                };
                let rows = merged
                    .iter()
                    .enumerate()
                    .map(|(symbol, vector)| (vec![symbol], vector))
                    .collect();
                Self {
                    symbols: vec![merged.len()],
                    classes: sending(&symbols),
                    patterns: Vec::new(),
                    receivers: decoders(rows),
                }
            }
        }
    }

    pub(super) fn is_standard(&self) -> bool {
        self.symbols.len() == 2
    }
}

/// Compatible columns share a line. As with c6 in section 4.3, a line that takes registers from normal use
/// serves for nothing else.
fn fewest_lines(table: &Table, vectors: &[Levels]) -> (Vec<Levels>, Vec<usize>) {
    let column = |(place, own): (usize, &(Control, _))| {
        vectors.iter().map(|vector| vector[place]).chain([Some(own.0 == Control::Test)]).collect()
    };
    fewest_groups(&Vec::from_iter(table.columns.iter().enumerate().map(column)))
}

fn classes(opcodes: &[Bits], class_of: &[usize], sends: Vec<[Option<usize>; 6]>) -> Vec<Class> {
    let width = opcodes[0].len();
    let (space, mut owners) = (Space::new(width, &[], 1), vec![class_of[0]; 1 << width]);
    opcodes
        .iter()
        .zip(class_of)
        .for_each(|(opcode, &class)| owners[opcode.to_number() as usize] = class);
    let class = |(class, sends)| {
        let [on, off] =
            [true, false].map(|is_its| {
                let codes = (0..owners.len()).filter(|&code| (owners[code] == class) == is_its);
                Vec::from_iter(codes.map(|code| {
                    space.cube((0..width).map(|bit| Some(code >> bit & 1 == 1)), &[], [0])
                }))
            });
        let (size, cover) =
            (on.len(), Function::with_off_set(space.clone(), on, off).minimise(Effort::Thorough));
        Class {
            opcodes: cover.cubes.iter().map(|cube| space.levels(cube).collect()).collect(),
            size,
            sends,
        }
    };
    sends.into_iter().enumerate().map(class).collect()
}
