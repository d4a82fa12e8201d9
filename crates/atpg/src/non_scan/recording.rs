//! Records a session by simulating its cycles on a good chip.
//!
//! The chip starts each session in an unknown state. The session drives the inputs that were
//! played, and expects every output value that the simulation shows to be known.

use bistro_ir::data_path::DataPath;
use bistro_ir::plan::{Method, Phase, Session, Stream};
use bistro_ir::{Bits, Design, Direction, NetId, PortBit};
use bistro_logic::Random;
use bistro_logic::data_path::Move;
use bistro_sim::{Chip, Vectors};

use super::access::Access;

/// The levels at the pins in one clock cycle, just before the clock's edge.
struct Cycle {
    inputs: Vec<bool>,
    /// An unknown output is `None`.
    outputs: Vec<Option<bool>>,
}

impl Cycle {
    fn knows_same_outputs_as(&self, other: &Self) -> bool {
        self.outputs.iter().zip(&other.outputs).all(|(a, b)| a.is_some() == b.is_some())
    }
}

/// Plays cycles on a good chip, and turns them into sessions.
pub(super) struct Recorder<'a> {
    design: &'a Design,
    path: &'a DataPath,
    access: &'a Access,
    chip: Chip<'a>,
    /// Every input but the clock.
    inputs: Vec<PortBit>,
    outputs: Vec<(PortBit, NetId)>,
    /// The cycles of the session that is being recorded.
    cycles: Vec<Cycle>,
    /// The inputs in every cycle of every session.
    vectors: Vectors,
}

impl<'a> Recorder<'a> {
    pub(super) fn new(design: &'a Design, path: &'a DataPath, access: &'a Access) -> Self {
        let input_pins = design.netlist.port_bits(Direction::Input).map(|(pin, _)| pin);
        let inputs: Vec<PortBit> = input_pins.filter(|pin| pin.port != path.clock).collect();
        Self {
            design,
            path,
            access,
            chip: Chip::new(design),
            vectors: Vectors::new(inputs.len()),
            inputs,
            outputs: design.netlist.port_bits(Direction::Output).collect(),
            cycles: Vec::new(),
        }
    }

    /// Plays one move in test mode, with the functional controller held in reset. The data inputs
    /// that the move does not need are random.
    pub(super) fn play_move(&mut self, test_move: &Move, random: &mut Random) {
        let level = |&pin: &PortBit| {
            if pin.port == self.path.reset || pin == self.access.test_mode.pin {
                true
            } else if let Some(line) = self.access.control_line_at(pin) {
                test_move.lines.contains(&line)
            } else {
                self.data_bit(test_move, pin).unwrap_or_else(|| random.below(2) == 1)
            }
        };
        self.play(self.inputs.iter().map(level).collect());
    }

    /// Plays one cycle of normal mode, with random data inputs.
    pub(super) fn play_normal_cycle(&mut self, reset: bool, random: &mut Random) {
        let level = |&pin: &PortBit| {
            if pin.port == self.path.reset {
                reset
            } else if pin == self.access.test_mode.pin || self.access.control_line_at(pin).is_some()
            {
                false
            } else {
                random.below(2) == 1
            }
        };
        self.play(self.inputs.iter().map(level).collect());
    }

    /// Turns the cycles so far into a session, and makes the chip's state unknown again. The
    /// session has one phase for each run of cycles in which the same outputs are known.
    pub(super) fn finish_session(&mut self, name: &str) -> Session {
        self.chip = Chip::new(self.design);
        let cycles = std::mem::take(&mut self.cycles);
        let runs = cycles.chunk_by(Cycle::knows_same_outputs_as);
        let phases = (1..).zip(runs).map(|(number, run)| self.phase(number, run)).collect();
        Session::new(name, phases, Method::Sequence)
    }

    /// The inputs of all the cycles that were played.
    pub(super) fn into_vectors(self) -> Vectors {
        self.vectors
    }

    /// The level that a move needs on a data input, if the move gives that input's port a value.
    fn data_bit(&self, test_move: &Move, pin: PortBit) -> Option<bool> {
        let &(port, value) = test_move.inputs.iter().find(|&&(port, _)| port == pin.port)?;
        // A port lists its most significant bit first.
        let bit = self.design.netlist[port].nets.len() as u32 - 1 - pin.offset;
        Some(value.unbounded_shr(bit) & 1 == 1)
    }

    /// Sets the inputs, records the outputs, and pulses the clock.
    fn play(&mut self, inputs: Vec<bool>) {
        let clock = self.path.clock.into();
        self.chip.set(clock, false);
        for (&pin, &high) in self.inputs.iter().zip(&inputs) {
            self.chip.set(pin, high);
        }

        self.vectors.push(inputs.iter().copied());
        let outputs = self.outputs.iter().map(|&(_, net)| self.chip.get(net)).collect();
        self.cycles.push(Cycle { inputs, outputs });
        self.chip.pulse(clock);
    }

    /// A phase that drives the inputs of `cycles`, and observes the outputs that they know.
    fn phase(&self, number: usize, cycles: &[Cycle]) -> Phase {
        let name = format!("part {number}");
        let mut phase = Phase::new(name, Vec::new(), cycles.len() as u64, Vec::new());
        for (place, &pin) in self.inputs.iter().enumerate() {
            let bits = cycles.iter().map(|cycle| cycle.inputs[place]).collect();
            phase.drive.push(Stream { pin, bits });
        }
        for (place, &(pin, _)) in self.outputs.iter().enumerate() {
            let known: Option<Bits> = cycles.iter().map(|cycle| cycle.outputs[place]).collect();
            if let Some(bits) = known {
                phase.observe.push(Stream { pin, bits });
            }
        }
        phase
    }
}
