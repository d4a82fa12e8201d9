//! What drives the inputs of a sequential simulation: a test program, or a list of patterns.

use bistro_ir::PortBit;
use bistro_ir::plan::Level;
use bistro_ir::program::{Program, Step};

use crate::{Lanes, Patterns};

/// What the inputs do.
pub(crate) trait Stimulus: Sync {
    fn cycles(&self) -> usize;

    /// Changes the inputs from what they were in the cycle before.
    fn apply(&self, cycle: usize, inputs: &mut [Option<bool>]);

    /// Gets ready for these cycles, and no others.
    fn prepare(&mut self, _: std::ops::Range<usize>) {}
}

/// A program's changes of the inputs, by cycle. One cycle past its end shows the last state.
pub(crate) struct Changes(Vec<(usize, usize, bool)>, usize);

impl Changes {
    pub(crate) fn new(program: &Program, inputs: &[PortBit]) -> Self {
        let (mut changes, mut cycle) = (Vec::new(), 0);
        let mut change = |cycle, level: Level| {
            changes.extend(inputs.binary_search(&level.pin).map(|input| (cycle, input, level.high)))
        };
        for step in &program.steps {
            match step {
                Step::Set(levels) => levels.iter().for_each(|&level| change(cycle, level)),
                Step::Run(cycles) => cycle += *cycles as usize,
                Step::Shift { drive, .. } => {
                    for offset in 0..drive.first().map_or(0, |stream| stream.bits.len()) {
                        drive.iter().for_each(|stream| {
                            change(cycle, Level::new(stream.pin, stream.bits[offset]))
                        });
                        cycle += 1;
                    }
                }
                Step::Label(_) | Step::Expect(_) => {}
            }
        }
        Self(changes, cycle + 1)
    }
}

impl Stimulus for Changes {
    fn cycles(&self) -> usize {
        self.1
    }

    fn apply(&self, cycle: usize, inputs: &mut [Option<bool>]) {
        let later = &self.0[self.0.partition_point(|change| change.0 < cycle)..];
        later
            .iter()
            .take_while(|change| change.0 == cycle)
            .for_each(|&(_, input, high)| inputs[input] = Some(high));
    }
}

/// One pattern a cycle.
pub(super) struct Sequence<'a> {
    patterns: &'a dyn Patterns,
    width: usize,
    first_block: usize,
    blocks: Vec<Vec<Lanes>>,
}

impl<'a> Sequence<'a> {
    /// The patterns have `width` bits.
    pub(super) fn new(patterns: &'a dyn Patterns, width: usize) -> Self {
        Self { patterns, width, first_block: 0, blocks: Vec::new() }
    }
}

impl Stimulus for Sequence<'_> {
    fn cycles(&self) -> usize {
        self.patterns.count()
    }

    fn apply(&self, cycle: usize, inputs: &mut [Option<bool>]) {
        let block = &self.blocks[cycle / Lanes::COUNT - self.first_block];
        inputs
            .iter_mut()
            .zip(block)
            .for_each(|(input, lanes)| *input = Some(lanes.get(cycle % Lanes::COUNT)));
    }

    fn prepare(&mut self, cycles: std::ops::Range<usize>) {
        self.first_block = cycles.start / Lanes::COUNT;
        self.blocks = vec![
            vec![Lanes::NONE; self.width];
            cycles.end.div_ceil(Lanes::COUNT) - self.first_block
        ];
        (self.first_block..)
            .zip(&mut self.blocks)
            .for_each(|(block, sources)| self.patterns.fill(block, sources));
    }
}
