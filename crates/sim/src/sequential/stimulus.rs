//! What drives the inputs of a sequential simulation: a test program, or a list of patterns.

use std::ops::Range;

use bistro_ir::PortBit;
use bistro_ir::plan::Level;
use bistro_ir::program::{Program, Step};

use crate::{Lanes, Patterns};

/// What the inputs do.
pub(crate) trait Stimulus: Sync {
    fn cycles(&self) -> usize;

    /// Changes the inputs from what they were in the cycle before.
    fn apply(&self, cycle: usize, inputs: &mut [Option<bool>]);

    /// Gets ready for the first so many of these cycles, and no others. Returns where those end.
    fn prepare(&mut self, cycles: Range<usize>) -> usize;

    /// Takes the inputs through these cycles. Returns the levels of those that stay the same in all.
    fn pass(&self, cycles: Range<usize>, inputs: &mut [Option<bool>]) -> Vec<Option<bool>>;
}

/// A step with this many cycles is simulated apart from its neighbours, since fewer inputs change within it.
const LONG_STEP: usize = 16;

/// A program's changes of the inputs. One cycle past its end shows the last state.
pub(crate) struct Changes {
    /// Each has its cycle, its input and the new level.
    changes: Vec<(usize, usize, bool)>,
    /// Where the long steps start and end.
    breaks: Vec<usize>,
    cycles: usize,
}

impl Changes {
    pub(crate) fn new(program: &Program, inputs: &[PortBit]) -> Self {
        let (mut changes, mut breaks, mut cycle) = (Vec::new(), Vec::new(), 0);
        let mut change = |cycle, level: Level| {
            changes.extend(inputs.binary_search(&level.pin).map(|input| (cycle, input, level.high)))
        };
        for step in &program.steps {
            let start = cycle;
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
            if cycle - start >= LONG_STEP {
                breaks.extend([start, cycle]);
            }
        }
        Self { changes, breaks, cycles: cycle + 1 }
    }

    fn within(&self, cycles: Range<usize>) -> impl Iterator<Item = &(usize, usize, bool)> {
        let later = &self.changes[self.changes.partition_point(|change| change.0 < cycles.start)..];
        later.iter().take_while(move |change| change.0 < cycles.end)
    }
}

impl Stimulus for Changes {
    fn cycles(&self) -> usize {
        self.cycles
    }

    fn apply(&self, cycle: usize, inputs: &mut [Option<bool>]) {
        self.within(cycle..cycle + 1).for_each(|&(_, input, high)| inputs[input] = Some(high));
    }

    fn prepare(&mut self, cycles: Range<usize>) -> usize {
        let next = self.breaks.get(self.breaks.partition_point(|&cycle| cycle <= cycles.start));
        next.map_or(cycles.end, |&next| next.min(cycles.end))
    }

    fn pass(&self, cycles: Range<usize>, inputs: &mut [Option<bool>]) -> Vec<Option<bool>> {
        self.apply(cycles.start, inputs);
        let mut steady = inputs.to_vec();
        for &(_, input, high) in self.within(cycles.start + 1..cycles.end) {
            (inputs[input], steady[input]) =
                (Some(high), steady[input].filter(|&level| level == high));
        }
        steady
    }
}

/// The patterns that are kept at once.
const MOST_PATTERNS: usize = 4096;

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

    fn prepare(&mut self, cycles: Range<usize>) -> usize {
        let end = cycles.end.min(cycles.start + MOST_PATTERNS);
        self.first_block = cycles.start / Lanes::COUNT;
        self.blocks =
            vec![vec![Lanes::NONE; self.width]; end.div_ceil(Lanes::COUNT) - self.first_block];
        (self.first_block..)
            .zip(&mut self.blocks)
            .for_each(|(block, sources)| self.patterns.fill(block, sources));
        end
    }

    fn pass(&self, cycles: Range<usize>, inputs: &mut [Option<bool>]) -> Vec<Option<bool>> {
        self.apply(cycles.end - 1, inputs);
        Vec::new()
    }
}
