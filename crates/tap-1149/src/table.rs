//! The control table of Mukherjee's section 4.2.2: what each local controller asserts under each
//! instruction, in each relevant state of the TAP controller. An entry that does not matter is
//! left open, which lets the bus carry fewer symbols.
//!
//! Mukherjee's decoders also read a register's load line and its mode flip-flops. A decoder's
//! outputs glitch as the bus changes, which must not disturb the design under SAMPLE. So the
//! decoders here read only the bus, and those other signals join after a flip-flop.

use std::collections::BTreeMap;
use std::ops::Range;

use bistro_ir::Bits;
use bistro_ir::tap::{CellFunction, State};
use bistro_logic::encode::least_width;
use bistro_logic::fsm::Levels;

use crate::layout::{Instruction, Kind, Layout, Purpose, Register, RegisterId};

/// The states of the TAP controller, as far as a test data register can tell them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relevant {
    /// Any state in which a test data register only holds.
    Dead,
    Capture,
    Shift,
    Update,
    Reset,
    Idle,
}

impl Relevant {
    pub(crate) const COUNT: usize = 6;
    pub(crate) const ALL: [Self; Self::COUNT] =
        [Self::Dead, Self::Capture, Self::Shift, Self::Update, Self::Reset, Self::Idle];

    pub(crate) fn of(state: State) -> Self {
        match state {
            State::CaptureDr => Self::Capture,
            State::ShiftDr => Self::Shift,
            State::UpdateDr => Self::Update,
            State::Reset => Self::Reset,
            State::Idle => Self::Idle,
            _ => Self::Dead,
        }
    }
}

/// An output of a local controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Control {
    /// Shifts the register, unless it loads.
    Shift,
    /// Makes the register capture its data.
    Load,
    /// Copies the register into its update stages.
    Update,
    /// Makes boundary cells drive their pins, or the logic in place of their pins.
    Drive,
    /// Takes the register out of normal mode.
    Test,
    /// Lets the register work while the counter runs.
    Run,
    /// One bit of the number of the source that the register shifts from.
    Select(usize),
}

/// When an output of a local controller takes effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timing {
    /// As soon as the bus changes.
    AtOnce,
    /// At TCK's falling edge, for a register whose clock is gated.
    Late,
    /// At TCK's falling edge, and TRST clears it. Such an output never glitches, so it may act on
    /// the design in normal mode.
    Steady,
}

/// A column of the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Column {
    pub(crate) control: Control,
    pub(crate) timing: Timing,
}

/// The levels of some columns under one instruction, in each relevant state.
pub(crate) type ByState = [Levels; Relevant::COUNT];

pub(crate) struct Table {
    pub(crate) columns: Vec<Column>,
    /// The columns of each decoder.
    pub(crate) decoders: Vec<Range<usize>>,
    /// The decoder of each register that has one.
    pub(crate) decoder_of: BTreeMap<RegisterId, usize>,
    /// For each instruction, the levels of all columns.
    pub(crate) vectors: Vec<ByState>,
    /// The opcode of each instruction. The first instruction also has every opcode that is left.
    pub(crate) opcodes: Vec<Bits>,
}

impl Table {
    /// With `shares_decoders`, registers whose parts of the table are identical get one decoder.
    pub(crate) fn new(layout: &Layout, shares_decoders: bool) -> Self {
        let instructions = layout.instructions.len();
        let mut table = Self {
            columns: Vec::new(),
            decoders: Vec::new(),
            decoder_of: BTreeMap::new(),
            vectors: vec![Default::default(); instructions],
            opcodes: (0..instructions).map(|place| layout.opcode(place)).collect(),
        };
        let sources = layout.sources();
        let mut known_decoders = BTreeMap::new();
        for id in layout.registers.keys() {
            let local =
                LocalController::new(layout, id, sources.get(&id).map_or(&[], Vec::as_slice));
            let columns = local.columns();
            if columns.is_empty() {
                continue;
            }
            let rows = local.rows(&columns);
            let only_for = (!shares_decoders).then_some(id);
            let decoder = known_decoders
                .entry((columns, rows, only_for))
                .or_insert_with_key(|(columns, rows, _)| table.add_decoder(columns, rows));
            table.decoder_of.insert(id, *decoder);
        }
        table
    }

    /// Appends the columns of a decoder, and returns the decoder's number.
    fn add_decoder(&mut self, columns: &[Column], rows: &[ByState]) -> usize {
        let first = self.columns.len();
        self.columns.extend(columns);
        self.decoders.push(first..self.columns.len());
        for (vector, levels) in self.vectors.iter_mut().flatten().zip(rows.iter().flatten()) {
            vector.extend(levels);
        }
        self.decoders.len() - 1
    }
}

/// One register, with what its controls depend on.
struct LocalController<'a> {
    layout: &'a Layout,
    id: RegisterId,
    register: &'a Register,
    /// What the register shifts from under the various instructions. `None` is TDI.
    sources: &'a [Option<RegisterId>],
    /// Whether the register is in the chain of some instruction other than the boundary's.
    is_in_test_chain: bool,
}

impl<'a> LocalController<'a> {
    fn new(layout: &'a Layout, id: RegisterId, sources: &'a [Option<RegisterId>]) -> Self {
        let is_in_test_chain = layout.instructions.iter().any(|instruction| {
            !instruction.purpose.is_boundary() && instruction.chain.contains(&id)
        });
        Self { layout, id, register: &layout.registers[id], sources, is_in_test_chain }
    }

    fn columns(&self) -> Vec<Column> {
        let mut controls = self.controls_of_kind().to_vec();
        if self.register.runs {
            controls.push(Control::Run);
        }
        controls.extend((0..least_width(self.sources.len())).map(Control::Select));
        controls
            .into_iter()
            .map(|control| Column { control, timing: self.timing(control) })
            .collect()
    }

    /// The controls that every register of this kind has.
    fn controls_of_kind(&self) -> &'static [Control] {
        use Control::{Drive, Load, Shift, Test, Update};
        let register = self.register;
        match register.kind {
            Kind::Inputs(ref cells) | Kind::Outputs(ref cells) => {
                if cells.is_empty() {
                    &[]
                } else if cells.iter().any(|cell| cell.has_update) {
                    &[Shift, Load, Drive, Update]
                } else if cells.iter().any(|cell| cell.function != CellFunction::Clock) {
                    &[Shift, Load, Drive]
                } else {
                    &[Shift, Load]
                }
            }
            // The shifter of its serial group shifts a path.
            Kind::Path { .. } => &[],
            Kind::Shifter { group } if self.layout.groups[group].serial.test_mode.is_none() => {
                &[Shift]
            }
            Kind::Counter(_) | Kind::TestOnly | Kind::Selector => &[Shift],
            Kind::Shifter { .. } | Kind::Control => &[Shift, Test],
            Kind::Mode(_) => &[Shift, Load, Update, Test],
            Kind::Verdict { .. } => &[Shift, Load, Test],
            // In a self-test, a register's role says when it loads.
            Kind::Functional if register.runs => &[Shift, Test],
            Kind::Functional => &[Shift, Load, Test],
            Kind::Unscanned if register.runs => &[Test],
            Kind::Unscanned => &[Load, Test],
        }
    }

    fn timing(&self, control: Control) -> Timing {
        match control {
            Control::Drive | Control::Test => Timing::Steady,
            Control::Update => Timing::AtOnce,
            _ if self.register.is_late() => Timing::Late,
            _ => Timing::AtOnce,
        }
    }

    /// The register's part of the table.
    fn rows(&self, columns: &[Column]) -> Vec<ByState> {
        let row = |instruction: &Instruction| {
            Relevant::ALL.map(|state| {
                let entry = Entry::new(self, instruction, state);
                columns.iter().map(|column| entry.level(column.control)).collect()
            })
        };
        self.layout.instructions.iter().map(row).collect()
    }
}

/// One register under one instruction in one state. Each method gives the level of one control, or
/// `None` if that level does not matter.
struct Entry<'a> {
    local: &'a LocalController<'a>,
    instruction: &'a Instruction,
    purpose: Purpose,
    state: Relevant,
    /// Whether the instruction selects the register.
    is_selected: bool,
    /// Whether the register's contents are still needed, even if it is not selected.
    is_kept: bool,
    /// Whether the instruction is part of a test of the design's own logic.
    tests_logic: bool,
    /// Whether the selected registers capture in this state.
    captures: bool,
}

impl<'a> Entry<'a> {
    fn new(local: &'a LocalController, instruction: &'a Instruction, state: Relevant) -> Self {
        let purpose = instruction.purpose;
        let is_selected = instruction.chain.contains(&local.id);
        let holds_seed = local.layout.builds_registers
            && local.is_in_test_chain
            && matches!(purpose, Purpose::Clamp | Purpose::Session | Purpose::Chain);
        Self {
            local,
            instruction,
            purpose,
            state,
            is_selected,
            is_kept: is_selected || holds_seed,
            tests_logic: !purpose.is_normal() && purpose != Purpose::Extest,
            captures: state == Relevant::Capture && purpose != Purpose::Chain,
        }
    }

    fn level(&self, control: Control) -> Option<bool> {
        // Entering Test-Logic-Reset loads IDCODE, so no test instruction is ever current there.
        let can_be_reset = matches!(self.purpose, Purpose::Bypass | Purpose::Idcode);
        if self.state == Relevant::Reset && !can_be_reset {
            return None;
        }
        match control {
            Control::Shift => self.shift(),
            Control::Load => self.load(),
            Control::Update => Some(self.update()),
            Control::Drive => self.drive(),
            Control::Test => self.test(),
            Control::Run => self.run(),
            Control::Select(bit) => self.source().map(|source| source >> bit & 1 == 1),
        }
    }

    fn kind(&self) -> &Kind {
        &self.local.register.kind
    }

    fn shift(&self) -> Option<bool> {
        let is_shifting = self.state == Relevant::Shift;
        match *self.kind() {
            Kind::Shifter { group } => {
                let shifts_group = self.local.layout.shifts_group(self.instruction, group);
                self.tests_logic.then_some(shifts_group && is_shifting)
            }
            Kind::Counter(_) => {
                (!self.purpose.is_normal()).then_some(self.is_selected && is_shifting)
            }
            // A load overrides a shift in these registers.
            Kind::Inputs(_)
            | Kind::Outputs(_)
            | Kind::Mode(_)
            | Kind::Verdict { .. }
            | Kind::Functional
                if self.is_selected && self.captures =>
            {
                None
            }
            _ => self.is_kept.then_some(self.is_selected && is_shifting),
        }
    }

    fn load(&self) -> Option<bool> {
        if matches!(self.kind(), Kind::Unscanned) {
            self.tests_logic.then_some(self.captures && self.purpose == Purpose::Capture)
        } else {
            self.is_kept.then_some(self.is_selected && self.captures)
        }
    }

    /// The outputs keep their safe levels throughout the tests of the design's own logic.
    fn update(&self) -> bool {
        let is_visit = matches!(self.purpose, Purpose::Session | Purpose::Step | Purpose::Scan);
        let sets_register =
            self.purpose.is_boundary() || is_visit && !matches!(self.kind(), Kind::Outputs(_));
        self.is_selected && sets_register && self.state == Relevant::Update
    }

    fn drive(&self) -> Option<bool> {
        if self.purpose.is_normal() {
            return Some(false);
        }
        let has_update = self.local.register.cells().iter().any(|cell| cell.has_update);
        (self.is_kept || has_update).then_some(true)
    }

    fn test(&self) -> Option<bool> {
        use Purpose::{Chain, Clamp, Extest, Runbist, Scan, Session, Step};
        let layout = self.local.layout;
        match *self.kind() {
            // Test mode also keeps the design quiet while EXTEST gives it arbitrary inputs. The
            // test mode of the scan chains does the same before RUNBIST starts.
            Kind::Shifter { group } => {
                let is_scan =
                    layout.groups[group].serial.paths.iter().all(|path| path.chain.is_some());
                let keeps_quiet = self.purpose == Extest || self.purpose == Runbist && is_scan;
                Some(keeps_quiet || layout.shifts_group(self.instruction, group))
            }
            Kind::Mode(_) => Some(matches!(self.purpose, Session | Step | Scan | Chain | Clamp)),
            Kind::Verdict { .. } => Some(self.is_selected),
            _ => (self.purpose != Extest).then_some(self.tests_logic),
        }
    }

    fn run(&self) -> Option<bool> {
        let matters =
            if matches!(self.kind(), Kind::Unscanned) { self.tests_logic } else { self.is_kept };
        matters.then_some(self.purpose == Purpose::Session && self.state == Relevant::Idle)
    }

    /// The number of the source that the register shifts from.
    ///
    /// The design's serial paths all shift together. So while one path is selected, the others may
    /// as well take TDI too, which lets them all share a decoder.
    fn source(&self) -> Option<usize> {
        if self.state != Relevant::Shift {
            return None;
        }
        let link = self.instruction.links().find(|&(_, register)| register == self.local.id);
        let source = match link {
            Some((source, _)) => source,
            None if matches!(self.kind(), Kind::Path { .. }) && self.purpose == Purpose::Chain => {
                None
            }
            None => return None,
        };
        self.local.sources.binary_search(&source).ok()
    }
}
