//! Sorts the cells of a library by what a generated netlist can use them for.

use bistro_ir::Direction;
use bistro_ir::library::{Library, LibraryCell, Purpose, StorageKind};

/// The cells of one library. A cell may be in no list, as a filler or a macro is.
#[derive(Default)]
pub(super) struct Cells<'a> {
    pub(super) gates: Vec<&'a LibraryCell>,
    pub(super) buffers: Vec<&'a LibraryCell>,
    pub(super) tristates: Vec<&'a LibraryCell>,
    pub(super) keepers: Vec<&'a LibraryCell>,
    pub(super) flip_flops: Vec<&'a LibraryCell>,
    pub(super) latches: Vec<&'a LibraryCell>,
    pub(super) clock_gates: Vec<&'a LibraryCell>,
    /// The name of a power or ground pin.
    pub(super) supply: Option<&'a String>,
}

impl<'a> Cells<'a> {
    pub(super) fn new(library: &'a Library) -> Self {
        let supply = library.technology.as_ref().and_then(|technology| technology.supplies.first());
        let mut cells = Self { supply, ..Self::default() };
        for (_, cell) in library.cells().filter(|(_, cell)| !cell.is_black_box()) {
            let list = match cell.storage().map(|storage| storage.kind) {
                Some(StorageKind::FlipFlop) => &mut cells.flip_flops,
                Some(StorageKind::Latch) => &mut cells.latches,
                Some(StorageKind::ClockGate) => &mut cells.clock_gates,
                None if cell.pin_for(Purpose::Keeper).is_some() => &mut cells.keepers,
                None if cell.pins.iter().any(|pin| pin.floats_when.is_some()) => {
                    &mut cells.tristates
                }
                None if cell.pins.iter().all(|pin| pin.direction == Direction::Input) => continue,
                None => &mut cells.gates,
            };
            list.push(cell);
        }
        cells.buffers = cells.gates.iter().copied().filter(|cell| is_buffer(cell)).collect();
        cells
    }
}

fn is_buffer(cell: &LibraryCell) -> bool {
    let mut functions = cell.pins.iter().filter_map(|pin| pin.function.as_ref());
    cell.pins.len() == 2
        && functions.any(|function| matches!(function.as_literal(), Some((_, true))))
}
