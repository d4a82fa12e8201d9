//! The control table of section 4.2.2: what each local controller asserts under each instruction, in each
//! relevant state of the TAP.
//!
//! Mukherjee's decoders also read a register's load line and its mode flip-flops. A decoder's outputs
//! glitch as the bus changes, which must not disturb the design under SAMPLE. So ours read only the bus,
//! and those signals join after a flip-flop.

use std::collections::BTreeMap;
use std::ops::Range;

use bistro_ir::Bits;
use bistro_ir::tap::{CellFunction, State};
use bistro_logic::encode::least_width;
use bistro_logic::fsm::Levels;

use crate::layout::{Instruction, Kind, Layout, Purpose, Register, RegisterId};

/// The states of the TAP, as far as a data register can tell them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relevant {
    Dead,
    Capture,
    Shift,
    Update,
    Reset,
    Idle,
}

impl Relevant {
    pub(crate) const ALL: [Self; 6] =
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

/// An output of a decoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Control {
    /// Shifts the register, unless it loads.
    Shift,
    Load,
    /// Copies it into its update stage.
    Update,
    /// Lets boundary cells stand in for what they capture.
    Drive,
    /// Takes the register from normal use.
    Test,
    /// Lets it work while the counter runs.
    Run,
    /// A bit of the number of its serial source.
    Select(usize),
}

/// When an output takes effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timing {
    AtOnce,
    /// At the falling edge, for a register whose clock is gated.
    Late,
    /// The same, and a reset clears it. It never glitches, so it may act on the design in normal use.
    Steady,
}

pub(crate) struct Table {
    /// The columns of each decoder.
    pub(crate) decoders: Vec<Range<usize>>,
    pub(crate) columns: Vec<(Control, Timing)>,
    /// The decoder of each register that has one.
    pub(crate) decoder_of: BTreeMap<RegisterId, usize>,
    /// For each instruction, the control vector in each relevant state.
    pub(crate) vectors: Vec<[Levels; 6]>,
    /// The instructions' codes. The first has every other code too.
    pub(crate) opcodes: Vec<Bits>,
}

/// One register, with what its controls depend on.
struct Local<'a> {
    layout: &'a Layout,
    id: RegisterId,
    register: &'a Register,
    sources: &'a [Option<RegisterId>],
    /// Whether a test's chain has it.
    is_scanned: bool,
}

impl Table {
    pub(crate) fn new(layout: &Layout, shares_decoders: bool) -> Self {
        let (count, sources, mut known) =
            (layout.instructions.len(), layout.sources(), BTreeMap::new());
        let opcodes = (0..count).map(|place| layout.opcode(place)).collect();
        let mut table = Self {
            decoders: Vec::new(),
            columns: Vec::new(),
            decoder_of: BTreeMap::new(),
            vectors: vec![Default::default(); count],
            opcodes,
        };
        for (id, register) in &layout.registers {
            let is_scanned = layout
                .instructions
                .iter()
                .any(|own| !own.purpose.is_boundary() && own.chain.contains(&id));
            let local = Local {
                layout,
                id,
                register,
                sources: sources.get(&id).map_or(&[], Vec::as_slice),
                is_scanned,
            };
            let columns = local.columns();
            if columns.is_empty() {
                continue;
            }
            let rows = Vec::from_iter(layout.instructions.iter().map(|instruction| {
                Relevant::ALL.map(|state| {
                    Levels::from_iter(
                        columns.iter().map(|column| local.level(column.0, instruction, state)),
                    )
                })
            }));
            let decoder = *known
                .entry((columns, rows, (!shares_decoders).then_some(id)))
                .or_insert_with_key(|(columns, rows, _)| {
                    table.decoders.push(table.columns.len()..table.columns.len() + columns.len());
                    table.columns.extend(columns);
                    table
                        .vectors
                        .iter_mut()
                        .flatten()
                        .zip(rows.iter().flatten())
                        .for_each(|(vector, own)| vector.extend(own));
                    table.decoders.len() - 1
                });
            table.decoder_of.insert(id, decoder);
        }
        table
    }
}

impl Local<'_> {
    fn columns(&self) -> Vec<(Control, Timing)> {
        use Control::*;
        let (register, cells) = (self.register, self.register.cells());
        let own: &[Control] = match register.kind {
            _ if register.length == 0
                && matches!(register.kind, Kind::Inputs(_) | Kind::Outputs(_)) =>
            {
                &[]
            }
            Kind::Inputs(_) | Kind::Outputs(_) if cells.iter().any(|cell| cell.has_update) => {
                &[Shift, Load, Drive, Update]
            }
            Kind::Inputs(_) if cells.iter().any(|cell| cell.function != CellFunction::Clock) => {
                &[Shift, Load, Drive]
            }
            Kind::Inputs(_) | Kind::Outputs(_) => &[Shift, Load],
            Kind::Path { .. } => &[],
            Kind::Shifter { group } if self.layout.groups[group].serial.test_mode.is_none() => {
                &[Shift]
            }
            Kind::Counter(_) | Kind::TestOnly | Kind::Selector => &[Shift],
            Kind::Shifter { .. } | Kind::Control => &[Shift, Test],
            Kind::Mode(_) => &[Shift, Load, Update, Test],
            Kind::Verdict { .. } => &[Shift, Load, Test],
            Kind::Functional if register.runs => &[Shift, Test],
            Kind::Functional => &[Shift, Load, Test],
            Kind::Unscanned if register.runs => &[Test],
            Kind::Unscanned => &[Load, Test],
        };
        let timing = |control| match control {
            Drive | Test => Timing::Steady,
            Shift | Load | Run | Select(_) if register.is_late() => Timing::Late,
            _ => Timing::AtOnce,
        };
        let all = own
            .iter()
            .copied()
            .chain(register.runs.then_some(Run))
            .chain((0..least_width(self.sources.len())).map(Select));
        all.map(|control| (control, timing(control))).collect()
    }

    fn level(&self, control: Control, instruction: &Instruction, state: Relevant) -> Option<bool> {
        use Purpose::*;
        let (Self { layout, register, .. }, purpose) = (self, instruction.purpose);
        // Entering Test-Logic-Reset loads IDCODE.
        if state == Relevant::Reset && !matches!(purpose, Bypass | Idcode) {
            return None;
        }
        let (is_selected, is_test) =
            (instruction.chain.contains(&self.id), !purpose.is_normal() && purpose != Extest);
        let captures = state == Relevant::Capture && purpose != Chain;
        // Whether its contents are still needed, although it may not be selected.
        let is_kept = is_selected
            || layout.builds_registers
                && self.is_scanned
                && matches!(purpose, Clamp | Session | Chain);
        match (control, &register.kind) {
            (Control::Select(bit), _) => self
                .source(instruction)
                .filter(|_| state == Relevant::Shift)
                .map(|source| source >> bit & 1 == 1),

            (Control::Shift, &Kind::Shifter { group }) => is_test
                .then_some(layout.shifts_group(instruction, group) && state == Relevant::Shift),
            // Test mode also keeps the design quiet while EXTEST gives it any inputs. That of the
            // scan chains does so before RUNBIST starts, too.
            (Control::Test, &Kind::Shifter { group }) => {
                let is_scan =
                    layout.groups[group].serial.paths.iter().all(|path| path.chain.is_some());
                let quiets = purpose == Extest || purpose == Runbist && is_scan;
                Some(quiets || layout.shifts_group(instruction, group))
            }
            (Control::Test, Kind::Mode(_)) => {
                Some(matches!(purpose, Session | Step | Scan | Chain | Clamp))
            }
            (Control::Test, Kind::Verdict { .. }) => Some(is_selected),
            (Control::Test, _) => (purpose != Extest).then_some(is_test),
            (Control::Shift, Kind::Counter(_)) => {
                (!purpose.is_normal()).then_some(is_selected && state == Relevant::Shift)
            }
            (Control::Load, Kind::Unscanned) => is_test.then_some(captures && purpose == Capture),
            (Control::Run, Kind::Unscanned) => {
                is_test.then_some(purpose == Session && state == Relevant::Idle)
            }
            (Control::Run, _) => is_kept.then_some(purpose == Session && state == Relevant::Idle),

            (
                Control::Shift,
                Kind::Inputs(_)
                | Kind::Outputs(_)
                | Kind::Mode(_)
                | Kind::Verdict { .. }
                | Kind::Functional,
            ) if is_selected && captures => None,
            (Control::Shift, _) => is_kept.then_some(is_selected && state == Relevant::Shift),
            (Control::Load, _) => is_kept.then_some(is_selected && captures),

            // The outputs keep their safe levels throughout the design's own tests.
            (Control::Update, kind) => {
                let sets = purpose.is_boundary()
                    || matches!(purpose, Session | Step | Scan)
                        && !matches!(kind, Kind::Outputs(_));
                Some(is_selected && sets && state == Relevant::Update)
            }
            (Control::Drive, _) if purpose.is_normal() => Some(false),
            (Control::Drive, _) => {
                (is_kept || register.cells().iter().any(|cell| cell.has_update)).then_some(true)
            }
        }
    }

    /// The number of its serial source. The design's chains all shift together, so under one's instruction
    /// the others may as well take TDI too, which lets them share a decoder.
    fn source(&self, instruction: &Instruction) -> Option<usize> {
        let before = instruction.links().find(|link| link.1 == self.id).map(|link| link.0);
        let is_idle_path = matches!(self.register.kind, Kind::Path { .. })
            && instruction.purpose == Purpose::Chain;
        self.sources.binary_search(&before.or(is_idle_path.then_some(None))?).ok()
    }
}
