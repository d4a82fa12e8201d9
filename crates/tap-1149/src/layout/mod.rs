//! The test data registers, and the chain that each instruction makes of them.

mod boundary;

use std::collections::{BTreeMap, BTreeSet};

use bistro_formats::tpf::{Chain, Part, Word};
use bistro_ir::plan::{Level, SerialPath};
use bistro_ir::tap::{self, BoundaryCell, DataScan, Tap};
use bistro_ir::{Bits, PortBit, Result};
use bistro_logic::Polynomial;
use bistro_logic::encode::least_width;
use bistro_logic::fsm::Levels;
use cranelift_entity::{PrimaryMap, entity_impl};

use crate::pads::Pads;

/// The cycles that a run may take to start and to stop, across the clock domains.
const LATENCY: u64 = 8;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RegisterId(u32);
entity_impl!(RegisterId, "register");

/// Whatever has a local controller. Its cells are counted from TDI.
#[derive(Clone, Debug)]
pub(crate) struct Register {
    pub(crate) name: String,
    pub(crate) length: usize,
    pub(crate) kind: Kind,
    /// Whether it works during a counted run.
    pub(crate) runs: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Inputs(Vec<BoundaryCell>),
    Outputs(Vec<BoundaryCell>),
    /// A chain of the design's own, and a cell for each bit of its flush.
    Path(SerialPath),
    /// The lines that all those chains share. It has no cells.
    Shifter {
        shift: PortBit,
        test_mode: Option<PortBit>,
    },
    /// A cell for each of the design's other test inputs, at its level in normal use, and then one that asks
    /// for a clock pulse in the next Capture-DR. It captures the design's test outputs. While the chains
    /// shift, all lines rest but those that some load needs, so that no mode can break a chain.
    Mode {
        lines: Vec<Level>,
        statuses: Vec<PortBit>,
        needed_in_loads: BTreeSet<PortBit>,
    },
    /// The test counter: an LFSR, and a cell that is 1 until that has come to its end.
    Counter(Polynomial),
    /// What RUNBIST starts, and the outputs that it captures.
    Verdict {
        start: PortBit,
        outputs: Vec<PortBit>,
    },
    /// Flip-flops of the design that a plan makes scannable.
    Functional,
    /// Flip-flops that a plan adds to a generator or an analyser.
    TestOnly,
    /// The mode and configuration flip-flops of a register.
    Selector,
    /// The cells behind a plan's control lines, and the state of its internal test controller.
    Control,
    /// Flip-flops of the design that are in no chain, but must hold at times. It has no cells.
    Unscanned,
}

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
    /// The same, and shifts all the design's chains in series.
    Scan,
    /// Only shifts a chain.
    Chain,
    /// Shifts a chain whose registers load in Capture-DR.
    Capture,
    Bypass,
}

impl Purpose {
    /// Whether the design works normally meanwhile.
    pub(crate) fn is_normal(self) -> bool {
        matches!(self, Self::Bypass | Self::Idcode | Self::Sample)
    }

    /// Whether its chain is the boundary register.
    pub(crate) fn is_boundary(self) -> bool {
        matches!(self, Self::Extest | Self::Sample | Self::Intest)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Instruction {
    pub(crate) name: String,
    pub(crate) purpose: Purpose,
    /// From TDI to TDO. It is empty for the bypass register and the identification register.
    pub(crate) chain: Vec<RegisterId>,
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(crate) pads: Pads,
    pub(crate) registers: PrimaryMap<RegisterId, Register>,
    /// In the order of their opcodes, from 0. BYPASS has the rest, and stands first.
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) boundary: Vec<RegisterId>,
    /// Whether a plan builds the registers. They then have a hold mode, and TCK clocks them in every state.
    /// Otherwise the design holds because its clock stops.
    pub(crate) is_planned: bool,
    pub(crate) at_speed: bool,
    /// The cycles of RUNBIST.
    pub(crate) self_test: Option<u64>,
}

/// What some registers are loaded with and must show, cell by cell. The rest take their safe levels.
pub(crate) type Contents = BTreeMap<RegisterId, Levels>;

impl Register {
    pub(crate) fn cells(&self) -> &[BoundaryCell] {
        if let Kind::Inputs(cells) | Kind::Outputs(cells) = &self.kind { cells } else { &[] }
    }

    /// Whether its clock passes a gate, so that what TCK's edge changes must wait for half a cycle.
    pub(crate) fn is_late(&self) -> bool {
        self.runs
            || !matches!(
                self.kind,
                Kind::Inputs(_) | Kind::Outputs(_) | Kind::Mode { .. } | Kind::Verdict { .. }
            )
    }
}

impl Layout {
    pub(crate) fn add(&mut self, name: impl Into<String>, length: usize, kind: Kind) -> RegisterId {
        self.registers.push(Register { name: name.into(), length, kind, runs: false })
    }

    /// Adds an instruction, and returns its place.
    pub(crate) fn offer(&mut self, purpose: Purpose, chain: Vec<RegisterId>) -> usize {
        self.offer_as(format!("{purpose:?}").to_uppercase(), purpose, chain)
    }

    pub(crate) fn offer_as(
        &mut self,
        name: String,
        purpose: Purpose,
        chain: Vec<RegisterId>,
    ) -> usize {
        self.instructions.push(Instruction { name, purpose, chain });
        self.instructions.len() - 1
    }

    /// The place of the first instruction with this purpose, which there must be.
    pub(crate) fn place(&self, purpose: Purpose) -> usize {
        self.instructions
            .iter()
            .position(|own| own.purpose == purpose)
            .expect("it has been offered")
    }

    pub(crate) fn opcode_bits(&self) -> usize {
        least_width(self.instructions.len())
    }

    pub(crate) fn opcode(&self, instruction: usize) -> Bits {
        Bits::from_number((instruction as u128).wrapping_sub(1), self.opcode_bits())
    }

    /// The register that a plan names, if it has been added.
    pub(crate) fn named(&self, name: &Word) -> Option<RegisterId> {
        self.registers.iter().find(|(_, register)| register.name == name.text).map(|(id, _)| id)
    }

    /// The registers of a plan's chain. `add` adds one that is new.
    pub(crate) fn resolve(
        &mut self,
        chain: &Chain,
        mut add: impl FnMut(&mut Self, &Part) -> Result<RegisterId>,
    ) -> Result<Vec<RegisterId>> {
        let mut ids = Vec::new();
        for part @ Part { name, length, .. } in &chain.registers {
            let id = self.named(name).map_or_else(|| add(self, part), Ok)?;
            let register = &self.registers[id];
            let pins = register.cells().chunk_by(|a, b| a.pin == b.pin).count();
            let bits = match register.kind {
                Kind::Path(path) => path.length,
                Kind::Inputs(_) | Kind::Outputs(_) if chain.is_boundary => *length,
                Kind::Inputs(_) | Kind::Outputs(_) if !self.is_planned => (*length).max(pins),
                _ => register.length,
            };
            if ids.contains(&id) {
                return Err(name.error(
                    format!("`{name}` is twice in chain {}", chain.number),
                    "list it once",
                ));
            } else if bits != *length {
                return Err(name.error(
                    format!("`{name}` has {bits} cells, not {length}"),
                    "correct its LENGTH; a pin that can float has several",
                ));
            }
            ids.push(id);
        }
        if ids.is_empty() {
            Err(chain.number.error(format!("chain {} is empty", chain.number), "leave it out"))
        } else {
            Ok(ids)
        }
    }

    /// What each register's serial input comes from under some instruction. `None` is TDI, and stands first.
    pub(crate) fn sources(&self) -> BTreeMap<RegisterId, Vec<Option<RegisterId>>> {
        let mut sources = BTreeMap::<_, Vec<_>>::new();
        for (before, id) in self.instructions.iter().flat_map(Instruction::links) {
            let own = sources.entry(id).or_default();
            _ = own.binary_search(&before).map_err(|place| own.insert(place, before));
        }
        sources
    }

    /// Adds a counter for runs of up to so many cycles.
    pub(crate) fn add_counter(&mut self, longest: u64) -> RegisterId {
        let width = (64 - longest.leading_zeros() as usize).max(2);
        self.add(
            "dft_counter",
            width + 1,
            Kind::Counter(Polynomial::primitive(width, 1).expect("widths up to 64 have one")),
        )
    }

    /// One pass through an instruction's chain, which then runs for so many cycles.
    pub(crate) fn scan(
        &self,
        instruction: usize,
        [load, expected]: [&Contents; 2],
        run: u64,
    ) -> DataScan {
        let mut bits = Vec::new();
        for id in &self.instructions[instruction].chain {
            let register = &self.registers[*id];
            let count = match register.kind {
                Kind::Counter(polynomial) if run > 0 => {
                    1 << polynomial.degree()
                        | polynomial.power_of_x(polynomial.period() - u128::from(run - 1))
                }
                _ => 0,
            };
            let [load, expected] =
                [load, expected].map(|contents| contents.get(id).map_or(&[][..], Vec::as_slice));
            bits.extend((0..register.length).map(|cell| {
                let rest = register
                    .cells()
                    .get(cell)
                    .map_or(cell < 128 && count >> cell & 1 == 1, |own| own.safe);
                (
                    load.get(cell).copied().flatten().unwrap_or(rest),
                    expected.get(cell).copied().flatten(),
                )
            }));
        }
        let mut scan = DataScan::default();
        (scan.instruction, scan.exchange) = (instruction as u32, bits.into_iter().rev().collect());
        scan.run = if run > 0 { run + LATENCY } else { 0 };
        scan
    }

    /// Enters all that the outside must know into the IR.
    pub(crate) fn record(&self, tap: &mut Tap) {
        let instruction = |(place, own): (usize, &Instruction)| {
            let length: usize = own.chain.iter().map(|&id| self.registers[id].length).sum();
            let mut recorded = tap::Instruction::default();
            (recorded.name, recorded.opcode) = (own.name.clone(), self.opcode(place));
            (recorded.register, recorded.length) = match own.purpose {
                Purpose::Idcode => ("DEVICE_ID".into(), 32),
                Purpose::Bypass | Purpose::Clamp => ("BYPASS".into(), 1),
                purpose if purpose.is_boundary() => ("BOUNDARY".into(), length as u32),
                _ => (format!("DR_{}", own.name), length as u32),
            };
            recorded
        };
        tap.instructions = self.instructions.iter().enumerate().map(instruction).collect();
        tap.boundary = self
            .boundary
            .iter()
            .flat_map(|&id| self.registers[id].cells())
            .rev()
            .copied()
            .collect();
        (tap.system_clock, tap.at_speed) = (self.pads.system_clock(), self.at_speed);
        tap.self_test = self.self_test.map(|cycles| cycles + LATENCY);
    }
}

impl Instruction {
    /// Each register of its chain, after the one before it.
    pub(crate) fn links(&self) -> impl Iterator<Item = (Option<RegisterId>, RegisterId)> {
        [None]
            .into_iter()
            .chain(self.chain.iter().copied().map(Some))
            .zip(self.chain.iter().copied())
    }
}
