//! Plays cycles on a good chip from an unknown state, and keeps them with all that its outputs show.

use bistro_ir::data_path::DataPath;
use bistro_ir::plan::{Method, Phase, Session, Stream};
use bistro_ir::{Bits, Design, Direction, NetId, PortBit};
use bistro_logic::Random;
use bistro_logic::data_path::Move;
use bistro_sim::{Chip, Vectors};

use super::Access;

pub(super) struct Tester<'a> {
    design: &'a Design,
    path: &'a DataPath,
    access: &'a Access,
    chip: Chip<'a>,
    inputs: Vec<PortBit>,
    outputs: Vec<(PortBit, NetId)>,
    /// The inputs and the outputs in each cycle.
    cycles: Vec<(Vec<bool>, Vec<Option<bool>>)>,
    pub(super) vectors: Vectors,
}

impl<'a> Tester<'a> {
    pub(super) fn new(design: &'a Design, path: &'a DataPath, access: &'a Access) -> Self {
        let inputs = Vec::from_iter(
            design
                .netlist
                .port_bits(Direction::Input)
                .map(|input| input.0)
                .filter(|pin| pin.port != path.clock),
        );
        let (outputs, vectors) =
            (design.netlist.port_bits(Direction::Output).collect(), Vectors::new(inputs.len()));
        Self {
            design,
            path,
            access,
            chip: Chip::new(design),
            inputs,
            outputs,
            cycles: Vec::new(),
            vectors,
        }
    }

    /// A move in test mode, or else a cycle of normal use. The inputs that are left are random.
    pub(super) fn cycle(&mut self, step: Option<&Move>, reset: bool, random: &mut Random) {
        let level = |pin: &PortBit| {
            let given = step.and_then(|step| step.inputs.iter().find(|input| input.0 == pin.port));
            match (given, self.access.lines.binary_search_by_key(pin, |line| line.1.pin)) {
                _ if pin.port == self.path.reset => reset,
                _ if *pin == self.access.mode.pin => step.is_some(),
                (_, Ok(place)) => {
                    step.is_some_and(|step| step.lines.contains(&self.access.lines[place].0))
                }
                (Some((port, value)), _) => {
                    value.unbounded_shr(
                        self.design.netlist[*port].nets.len() as u32 - 1 - pin.offset,
                    ) & 1
                        == 1
                }
                _ => random.below(2) == 1,
            }
        };
        let levels = Vec::from_iter(self.inputs.iter().map(level));
        self.chip.set(self.path.clock.into(), false);
        self.inputs.iter().zip(&levels).for_each(|(&pin, &high)| self.chip.set(pin, high));
        self.vectors.push(levels.iter().copied());
        self.cycles
            .push((levels, self.outputs.iter().map(|output| self.chip.get(output.1)).collect()));
        self.chip.pulse(self.path.clock.into());
    }

    /// The cycles so far, with a phase for each run of them in which the same outputs are known.
    pub(super) fn finish(&mut self, name: &str) -> Session {
        self.chip = Chip::new(self.design);
        let cycles = std::mem::take(&mut self.cycles);
        let runs =
            cycles.chunk_by(|a, b| a.1.iter().zip(&b.1).all(|(a, b)| a.is_some() == b.is_some()));
        let phases = (1..).zip(runs).map(|(number, run): (usize, _)| {
            let mut phase =
                Phase::new(format!("part {number}"), Vec::new(), run.len() as u64, Vec::new());
            phase.drive = self
                .inputs
                .iter()
                .enumerate()
                .map(|(place, &pin)| Stream {
                    pin,
                    bits: run.iter().map(|cycle| cycle.0[place]).collect(),
                })
                .collect();
            let known = |(place, &(pin, _)): (usize, &(PortBit, NetId))| {
                Some(Stream {
                    pin,
                    bits: run.iter().map(|cycle| cycle.1[place]).collect::<Option<Bits>>()?,
                })
            };
            phase.observe = self.outputs.iter().enumerate().filter_map(known).collect();
            phase
        });
        Session::new(name, phases.collect(), Method::Sequence)
    }
}
