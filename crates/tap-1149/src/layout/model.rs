//! The layout of a TAP: its registers, and the chain that each instruction makes of them.

use std::collections::BTreeMap;

use bistro_ir::plan::SerialPaths;
use bistro_ir::{Bits, NetId, PortBit};
use bistro_logic::Polynomial;
use bistro_logic::encode::least_width;
use cranelift_entity::PrimaryMap;

use super::control_table::ControlTable;
use super::register::{Kind, Register, RegisterId};
use super::roles::Roles;
use super::storage::Storage;
use crate::pads::Pads;

/// The cycles that a run may take to start and to stop, through the synchronisers between TCK and
/// the clock of the run.
pub(crate) const RUN_LATENCY: u64 = 8;
/// The fewest stages that an LFSR can count with.
const NARROWEST_COUNTER: usize = 2;

/// What an instruction is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Extest,
    Idcode,
    Sample,
    Clamp,
    Intest,
    Runbist,
    /// Sets the mode, and runs for as long as the counter says.
    Session,
    /// Sets the mode and the inputs, and captures the outputs.
    Step,
    /// Does what `Step` does, and also shifts the paths of one serial group in series.
    Scan,
    /// Only shifts a chain.
    Chain,
    /// Shifts a chain whose registers load in Capture-DR.
    Capture,
    Bypass,
}

impl Purpose {
    /// Whether the design is in normal mode under such an instruction.
    pub(crate) fn is_normal(self) -> bool {
        matches!(self, Self::Bypass | Self::Idcode | Self::Sample)
    }

    /// Whether such an instruction selects the boundary register.
    pub(crate) fn is_boundary(self) -> bool {
        matches!(self, Self::Extest | Self::Sample | Self::Intest)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Instruction {
    pub(crate) name: String,
    pub(crate) purpose: Purpose,
    /// The selected registers, from TDI to TDO. The list is empty for the bypass register and for
    /// the identification register.
    pub(crate) chain: Vec<RegisterId>,
}

impl Instruction {
    /// Each register of the chain, after the register that feeds it. `None` is TDI.
    pub(crate) fn links(&self) -> impl Iterator<Item = (Option<RegisterId>, RegisterId)> {
        let registers = self.chain.iter().copied();
        [None].into_iter().chain(registers.clone().map(Some)).zip(registers)
    }
}

/// A chain of the plan's access network.
#[derive(Clone, Debug)]
pub(crate) struct Chain {
    pub(crate) number: u32,
    /// The registers that the plan lists. The chain's instruction may select more.
    pub(crate) registers: Vec<RegisterId>,
    /// The place of the chain's instruction.
    pub(crate) instruction: usize,
}

/// Serial paths that shift together, with the test clocks that shift them.
#[derive(Clone, Debug)]
pub(crate) struct SerialGroup {
    pub(crate) serial: SerialPaths,
    pub(crate) clocks: Vec<PortBit>,
    /// The register of each path.
    pub(crate) registers: Vec<RegisterId>,
}

/// The session that RUNBIST runs.
#[derive(Clone, Debug)]
pub(crate) struct Runbist {
    pub(crate) cycles: u64,
    pub(crate) clocks: Vec<PortBit>,
}

/// One of the user's nets, which has been cut so that a session can drive its readers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CutLine {
    /// The net that the design drives.
    pub(crate) outer: NetId,
    /// The new net that the readers have moved to.
    pub(crate) inner: NetId,
}

pub(crate) struct Layout {
    pub(crate) pads: Pads,
    pub(crate) registers: PrimaryMap<RegisterId, Register>,
    /// The instructions. BYPASS stands first and has the opcode of all ones, and every opcode that
    /// is left over. The others count from opcode 0.
    pub(crate) instructions: Vec<Instruction>,
    /// The registers that make up the boundary register, from TDI on.
    pub(crate) boundary: Vec<RegisterId>,
    pub(crate) chains: Vec<Chain>,
    pub(crate) groups: Vec<SerialGroup>,
    /// Whether the TAP builds registers of the design's flip-flops. Those get a hold mode, and TCK
    /// clocks them in every state. Otherwise the design holds because its clock stops.
    pub(crate) builds_registers: bool,
    /// Whether runs take the design's own clocks where they can.
    pub(crate) at_speed: bool,
    pub(crate) runbist: Option<Runbist>,
    /// The flip-flops of each register that is made of the design's own.
    pub(crate) storage: BTreeMap<RegisterId, Storage>,
    /// The roles that each register plays in requested sessions.
    pub(crate) roles: BTreeMap<RegisterId, Roles>,
    /// The control lines, which are the first columns of the control table.
    pub(crate) lines: Vec<CutLine>,
    /// The control table of the requested sessions, with the register that holds its state.
    pub(crate) control: Option<(RegisterId, ControlTable)>,
}

impl Layout {
    /// A layout with no registers and no instructions.
    pub(super) fn new(pads: Pads, builds_registers: bool, at_speed: bool) -> Self {
        Self {
            pads,
            registers: PrimaryMap::new(),
            instructions: Vec::new(),
            boundary: Vec::new(),
            chains: Vec::new(),
            groups: Vec::new(),
            builds_registers,
            at_speed,
            runbist: None,
            storage: BTreeMap::new(),
            roles: BTreeMap::new(),
            lines: Vec::new(),
            control: None,
        }
    }

    pub(super) fn add(&mut self, name: impl Into<String>, length: usize, kind: Kind) -> RegisterId {
        self.registers.push(Register { name: name.into(), length, kind, runs: false })
    }

    /// Adds a counter for runs of up to `longest` cycles.
    pub(super) fn add_counter(&mut self, longest: u64) -> RegisterId {
        let width = ((u64::BITS - longest.leading_zeros()) as usize).max(NARROWEST_COUNTER);
        let polynomial = Polynomial::primitive(width, 1).expect("every width up to 64 has one");
        self.add("dft_counter", width + 1, Kind::Counter(polynomial))
    }

    /// Adds an instruction that is named after its purpose, and returns its place.
    pub(super) fn offer(&mut self, purpose: Purpose, chain: Vec<RegisterId>) -> usize {
        self.offer_as(format!("{purpose:?}").to_uppercase(), purpose, chain)
    }

    /// Adds an instruction, and returns its place.
    pub(super) fn offer_as(
        &mut self,
        name: String,
        purpose: Purpose,
        chain: Vec<RegisterId>,
    ) -> usize {
        self.instructions.push(Instruction { name, purpose, chain });
        self.instructions.len() - 1
    }

    /// The place of the first instruction with this purpose, which must have been offered.
    pub(crate) fn place(&self, purpose: Purpose) -> usize {
        let place = self.instructions.iter().position(|instruction| instruction.purpose == purpose);
        place.expect("the instruction has been offered")
    }

    pub(crate) fn opcode_bits(&self) -> usize {
        least_width(self.instructions.len())
    }

    pub(crate) fn opcode(&self, instruction: usize) -> Bits {
        Bits::from_number((instruction as u128).wrapping_sub(1), self.opcode_bits())
    }

    /// Whether an instruction selects a path of the serial group with this number.
    pub(crate) fn shifts_group(&self, instruction: &Instruction, group: usize) -> bool {
        instruction.chain.iter().any(|&id| self.registers[id].serial_group() == Some(group))
    }

    /// For each register, whatever feeds it under some instruction. `None` is TDI, and stands
    /// first.
    pub(crate) fn sources(&self) -> BTreeMap<RegisterId, Vec<Option<RegisterId>>> {
        let mut sources: BTreeMap<RegisterId, Vec<Option<RegisterId>>> = BTreeMap::new();
        for (source, id) in self.instructions.iter().flat_map(Instruction::links) {
            let known = sources.entry(id).or_default();
            if let Err(place) = known.binary_search(&source) {
                known.insert(place, source);
            }
        }
        sources
    }

    /// The user's clock pin that a run of these test clocks takes. `None` is TCK, which is the only
    /// clock that can pulse several test clocks in step.
    pub(crate) fn run_clock(&self, clocks: &[PortBit]) -> Option<PortBit> {
        match clocks {
            [only] if self.at_speed && self.pads.all.contains_key(only) => Some(*only),
            _ => None,
        }
    }
}
