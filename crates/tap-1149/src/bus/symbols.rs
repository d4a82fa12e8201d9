//! What each style of bus sends, before its symbols have codes.
//!
//! A *control vector* is one row of the control table: the level of every register's controls,
//! under one instruction in one state. A symbol stands for one or more control vectors. The
//! standard bus has two symbolic variables, one for the instruction and one for the state. The
//! compact and subcompact buses have one, and the direct bus has none.

use std::collections::BTreeMap;
use std::ops::Range;

use bistro_ir::Bits;
use bistro_logic::cover::{Cube, Effort, Function, Space};
use bistro_logic::fsm::Levels;

use super::merge::{Grouping, fewest_groups};
use super::options::Style;
use crate::table::{Control, Relevant, Table};

/// The far end of the bus.
#[derive(Clone, Debug)]
pub(crate) enum Receivers<Decoder> {
    /// On the direct bus, the line that each column of the control table is wired to.
    Lines(Vec<usize>),
    Decoders(Vec<Decoder>),
}

impl<Decoder> Receivers<Decoder> {
    pub(super) fn decoders(&self) -> &[Decoder] {
        match self {
            Self::Lines(_) => &[],
            Self::Decoders(decoders) => decoders,
        }
    }
}

/// One row of a decoder's table.
pub(super) struct SymbolicRow {
    /// The symbol of each variable.
    pub(super) symbols: Vec<usize>,
    pub(super) outputs: Levels,
}

/// For each relevant state, the symbol that the TAP controller sends, if that matters.
type Sends = [Option<usize>; Relevant::COUNT];

/// Instructions that the bus need not tell apart.
pub(super) struct InstructionClass {
    /// A few cubes that cover just the opcodes of these instructions.
    pub(super) opcodes: Vec<Levels>,
    /// The number of those opcodes.
    pub(super) size: usize,
    pub(super) sends: Sends,
}

/// A bus whose symbols have no codes yet.
pub(super) struct Signalling {
    /// The number of symbols of each variable. The TAP controller sends the last variable.
    pub(super) symbol_counts: Vec<usize>,
    pub(super) classes: Vec<InstructionClass>,
    /// On the direct bus, the levels of the lines that each symbol stands for.
    pub(super) patterns: Vec<Levels>,
    pub(super) receivers: Receivers<Vec<SymbolicRow>>,
}

/// Some items with their repetitions removed.
struct Distinct<T> {
    /// The different items, in the order in which they first occur.
    items: Vec<T>,
    /// For each of the original items, its place in `items`.
    numbers: Vec<usize>,
}

fn distinct<T: Clone + Ord>(originals: impl IntoIterator<Item = T>) -> Distinct<T> {
    let mut known = BTreeMap::new();
    let mut found = Distinct { items: Vec::new(), numbers: Vec::new() };
    for item in originals {
        let number = known.entry(item).or_insert_with_key(|item: &T| {
            found.items.push(item.clone());
            found.items.len() - 1
        });
        found.numbers.push(*number);
    }
    found
}

impl Signalling {
    pub(super) fn new(table: &Table, style: Style) -> Self {
        let vectors: Vec<Levels> = table.vectors.iter().flatten().cloned().collect();
        match style {
            Style::Direct => Self::direct(table, &vectors),
            Style::Standard => Self::standard(table),
            Style::Compact => {
                let Distinct { items, numbers } = distinct(vectors.clone());
                Self::one_variable(table, &vectors, Grouping { groups: items, group_of: numbers })
            }
            Style::Subcompact => Self::one_variable(table, &vectors, fewest_groups(&vectors)),
        }
    }

    pub(super) fn is_standard(&self) -> bool {
        self.symbol_counts.len() == 2
    }

    /// The bus carries the controls themselves, and compatible columns share a line.
    ///
    /// As with the line c6 of Mukherjee's section 4.3, a line that takes registers out of normal
    /// mode serves for nothing else. One more entry in each column enforces that.
    fn direct(table: &Table, vectors: &[Levels]) -> Self {
        let mut columns = Vec::new();
        for (place, column) in table.columns.iter().enumerate() {
            let mut levels: Levels = vectors.iter().map(|vector| vector[place]).collect();
            levels.push(Some(column.control == Control::Test));
            columns.push(levels);
        }
        let Grouping { groups: lines, group_of: line_of } = fewest_groups(&columns);
        let on_lines = |row: usize| lines.iter().map(|line| line[row]).collect::<Levels>();
        let patterns = distinct((0..vectors.len()).map(on_lines));
        Self {
            symbol_counts: Vec::new(),
            classes: classes_by_symbols(table, vectors, &patterns.numbers),
            patterns: patterns.items,
            receivers: Receivers::Lines(line_of),
        }
    }

    /// The bus carries the class of the instruction and the class of the state, side by side.
    fn standard(table: &Table) -> Self {
        let instructions = distinct(&table.vectors);
        let under_each_instruction = |state: usize| -> Vec<&Levels> {
            instructions.items.iter().map(|by_state| &by_state[state]).collect()
        };
        let states = distinct((0..Relevant::COUNT).map(under_each_instruction));

        let mut rows = Vec::new();
        for (state, vectors) in states.items.iter().enumerate() {
            for (instruction, &vector) in vectors.iter().enumerate() {
                rows.push(SymbolicRow {
                    symbols: vec![instruction, state],
                    outputs: vector.clone(),
                });
            }
        }
        let sends: Sends = std::array::from_fn(|state| Some(states.numbers[state]));
        let sends = vec![sends; instructions.items.len()];
        Self {
            symbol_counts: vec![instructions.items.len(), states.items.len()],
            classes: classes(&table.opcodes, &instructions.numbers, sends),
            patterns: Vec::new(),
            receivers: split_among_decoders(table, &rows),
        }
    }

    /// The bus carries one symbol for each group of control vectors.
    fn one_variable(table: &Table, vectors: &[Levels], symbols: Grouping) -> Self {
        let row = |(symbol, outputs)| SymbolicRow { symbols: vec![symbol], outputs };
        let rows: Vec<SymbolicRow> = symbols.groups.into_iter().enumerate().map(row).collect();
        Self {
            symbol_counts: vec![rows.len()],
            classes: classes_by_symbols(table, vectors, &symbols.group_of),
            patterns: Vec::new(),
            receivers: split_among_decoders(table, &rows),
        }
    }
}

/// Gives each decoder its own columns of rows that hold whole control vectors.
fn split_among_decoders(table: &Table, rows: &[SymbolicRow]) -> Receivers<Vec<SymbolicRow>> {
    let decoder = |columns: &Range<usize>| {
        let part = |row: &SymbolicRow| SymbolicRow {
            symbols: row.symbols.clone(),
            outputs: row.outputs[columns.clone()].to_vec(),
        };
        rows.iter().map(part).collect()
    };
    Receivers::Decoders(table.decoders.iter().map(decoder).collect())
}

/// Puts instructions in one class if they send the same symbol in every state. `symbols` has the
/// symbol of each control vector. A vector that specifies nothing needs no symbol.
fn classes_by_symbols(
    table: &Table,
    vectors: &[Levels],
    symbols: &[usize],
) -> Vec<InstructionClass> {
    let needed =
        |(vector, &symbol): (&Levels, &usize)| vector.iter().any(Option::is_some).then_some(symbol);
    let sent: Vec<Option<usize>> = vectors.iter().zip(symbols).map(needed).collect();
    let (by_instruction, _) = sent.as_chunks::<{ Relevant::COUNT }>();
    let sends = distinct(by_instruction.iter().copied());
    classes(&table.opcodes, &sends.numbers, sends.items)
}

/// `class_of` has the class of each instruction, and `sends` what each class sends.
fn classes(opcodes: &[Bits], class_of: &[usize], sends: Vec<Sends>) -> Vec<InstructionClass> {
    let width = opcodes[0].len();
    // The first instruction, BYPASS, has every opcode that no other has.
    let mut class_of_code = vec![class_of[0]; 1 << width];
    for (opcode, &class) in opcodes.iter().zip(class_of) {
        class_of_code[opcode.to_number() as usize] = class;
    }

    let space = Space::new(width, &[], 1);
    let minterm =
        |code: usize| space.cube((0..width).map(|bit| Some(code >> bit & 1 == 1)), &[], [0]);
    let mut classes = Vec::new();
    for (class, sends) in sends.into_iter().enumerate() {
        let minterms = |inside: bool| -> Vec<Cube> {
            let codes =
                (0..class_of_code.len()).filter(|&code| (class_of_code[code] == class) == inside);
            codes.map(minterm).collect()
        };
        let on_set = minterms(true);
        let size = on_set.len();
        let cover = Function::with_off_set(space.clone(), on_set, minterms(false))
            .minimise(Effort::Thorough);
        let opcodes = cover.cubes.iter().map(|cube| space.levels(cube).collect()).collect();
        classes.push(InstructionClass { opcodes, size, sends });
    }
    classes
}
