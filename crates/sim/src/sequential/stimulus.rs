//! What drives the inputs of a sequential simulation: a test program, or a list of patterns.

use std::ops::Range;

use bistro_ir::PortBit;
use bistro_ir::program::{Program, Step};

use crate::lanes::Lanes;
use crate::patterns::Patterns;

/// The levels of the inputs, cycle by cycle. A level of `None` is unknown.
pub(super) trait Stimulus: Sync {
    /// The number of cycles.
    fn cycles(&self) -> usize;

    /// Changes `inputs` from their levels in the cycle before to their levels in this cycle.
    fn apply(&self, cycle: usize, inputs: &mut [Option<bool>]);

    /// Gets ready to apply the start of this range of cycles, and returns where that part ends. No
    /// other cycles may be applied until the next call.
    fn prepare(&mut self, cycles: Range<usize>) -> usize;

    /// Takes `inputs` through these cycles to the last of them. Returns, for each input, its level
    /// if that is known to be the same in all of these cycles. The list may end early.
    fn skip_through(&self, cycles: Range<usize>, inputs: &mut [Option<bool>]) -> Vec<Option<bool>>;
}

/// A step of a program with at least this many cycles is simulated apart from its neighbours.
/// Fewer inputs change within one step, so more of the logic is constant there.
const LONG_STEP: usize = 16;

/// The inputs that a test program applies. One more cycle after its end shows the final state.
pub(super) struct ProgramStimulus {
    /// The changes, in the order of their cycles.
    changes: Vec<InputChange>,
    /// The cycles at which long steps start and end, in ascending order.
    boundaries: Vec<usize>,
    cycles: usize,
}

#[derive(Clone, Copy)]
struct InputChange {
    cycle: usize,
    /// The input's index among the simulated inputs.
    input: usize,
    high: bool,
}

impl ProgramStimulus {
    /// What a program does to these pins, which must be in ascending order.
    pub(super) fn new(program: &Program, inputs: &[PortBit]) -> Self {
        let mut changes = Vec::new();
        let mut record = |cycle, pin, high| {
            if let Ok(input) = inputs.binary_search(&pin) {
                changes.push(InputChange { cycle, input, high });
            }
        };
        let mut boundaries = Vec::new();
        let mut start = 0;
        for step in &program.steps {
            let length = step.cycles() as usize;
            match step {
                Step::Set(levels) => {
                    for level in levels {
                        record(start, level.pin, level.high);
                    }
                }
                Step::Shift { drive, .. } => {
                    for offset in 0..length {
                        for stream in drive {
                            record(start + offset, stream.pin, stream.bits[offset]);
                        }
                    }
                }
                Step::Run(_) | Step::Label(_) | Step::Expect(_) => {}
            }
            if length >= LONG_STEP {
                boundaries.extend([start, start + length]);
            }
            start += length;
        }
        Self { changes, boundaries, cycles: start + 1 }
    }

    fn changes_in(&self, cycles: Range<usize>) -> impl Iterator<Item = &InputChange> {
        let first = self.changes.partition_point(|change| change.cycle < cycles.start);
        self.changes[first..].iter().take_while(move |change| change.cycle < cycles.end)
    }
}

impl Stimulus for ProgramStimulus {
    fn cycles(&self) -> usize {
        self.cycles
    }

    fn apply(&self, cycle: usize, inputs: &mut [Option<bool>]) {
        for change in self.changes_in(cycle..cycle + 1) {
            inputs[change.input] = Some(change.high);
        }
    }

    fn prepare(&mut self, cycles: Range<usize>) -> usize {
        let next = self.boundaries.partition_point(|&cycle| cycle <= cycles.start);
        self.boundaries.get(next).map_or(cycles.end, |&boundary| boundary.min(cycles.end))
    }

    fn skip_through(&self, cycles: Range<usize>, inputs: &mut [Option<bool>]) -> Vec<Option<bool>> {
        self.apply(cycles.start, inputs);
        let mut steady = inputs.to_vec();
        for &InputChange { input, high, .. } in self.changes_in(cycles.start + 1..cycles.end) {
            inputs[input] = Some(high);
            if steady[input] != Some(high) {
                steady[input] = None;
            }
        }
        steady
    }
}

/// The most patterns that are fetched at once, which bounds the memory that they take.
const MOST_PATTERNS: usize = 4096;

/// A list of patterns, applied one in each cycle.
pub(super) struct PatternStimulus<'a> {
    patterns: &'a dyn Patterns,
    width: usize,
    /// The number of the first of `blocks`.
    first_block: usize,
    /// The blocks of patterns that cover the prepared cycles.
    blocks: Vec<Vec<Lanes>>,
}

impl<'a> PatternStimulus<'a> {
    /// The patterns have `width` bits.
    pub(super) fn new(patterns: &'a dyn Patterns, width: usize) -> Self {
        Self { patterns, width, first_block: 0, blocks: Vec::new() }
    }
}

impl Stimulus for PatternStimulus<'_> {
    fn cycles(&self) -> usize {
        self.patterns.count()
    }

    fn apply(&self, cycle: usize, inputs: &mut [Option<bool>]) {
        let block = &self.blocks[cycle / Lanes::COUNT - self.first_block];
        for (input, lanes) in inputs.iter_mut().zip(block) {
            *input = Some(lanes.get(cycle % Lanes::COUNT));
        }
    }

    fn prepare(&mut self, cycles: Range<usize>) -> usize {
        let end = cycles.end.min(cycles.start + MOST_PATTERNS);
        self.first_block = cycles.start / Lanes::COUNT;
        let count = end.div_ceil(Lanes::COUNT) - self.first_block;
        self.blocks = vec![vec![Lanes::NONE; self.width]; count];
        for (block, sources) in (self.first_block..).zip(&mut self.blocks) {
            self.patterns.fill(block, sources);
        }
        end
    }

    fn skip_through(&self, cycles: Range<usize>, inputs: &mut [Option<bool>]) -> Vec<Option<bool>> {
        self.apply(cycles.end - 1, inputs);
        Vec::new()
    }
}
