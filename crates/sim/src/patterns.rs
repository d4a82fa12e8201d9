//! Sources of patterns: seeded random ones, and lists such as a vector file.

use bistro_ir::{Error, Result};
use bistro_logic::Random;

use crate::Lanes;

/// Patterns, handed out in blocks of [`Lanes::COUNT`], in any order and on any thread.
pub trait Patterns: Sync {
    /// How many there are.
    fn count(&self) -> usize;

    /// Gives each source its bits of one block. Lanes past the last pattern may hold anything.
    fn fill(&self, block: usize, sources: &mut [Lanes]);
}

/// Uniformly random patterns. Each source takes one word of the stream for every 64 patterns.
#[derive(Clone, Debug)]
pub struct RandomPatterns {
    count: usize,
    random: Random,
}

impl RandomPatterns {
    /// The first `count` patterns of this seed.
    pub fn new(count: usize, seed: u64) -> Self {
        Self { count, random: Random::new(seed) }
    }
}

impl Patterns for RandomPatterns {
    fn count(&self) -> usize {
        self.count
    }

    fn fill(&self, block: usize, sources: &mut [Lanes]) {
        let width = sources.len();
        for (source, lanes) in sources.iter_mut().enumerate() {
            let place = |word| ((block * Lanes::WORDS + word) * width + source) as u64;
            (0..Lanes::WORDS).for_each(|word| lanes.0[word] = self.random.word_at(place(word)));
        }
    }
}

/// A list of patterns of one width.
#[derive(Clone, Debug)]
pub struct Vectors {
    width: usize,
    count: usize,
    /// Block by block, source by source.
    bits: Vec<Lanes>,
}

impl Vectors {
    /// An empty list.
    pub fn new(width: usize) -> Self {
        Self { width, count: 0, bits: Vec::new() }
    }

    /// Reads a vector file: one line of `0`s and `1`s a pattern. Spaces and `_` may group the
    /// digits, and `#` starts a comment. A line may also have columns that mean nothing, if it has all
    /// of them: `idle` gives their places in such a line, ascending.
    pub fn parse(text: &str, width: usize, idle: &[usize]) -> Result<Self> {
        let mut vectors = Self::new(width);
        let mut pattern = Vec::with_capacity(width);
        for (line, text) in (1..).zip(text.lines()) {
            pattern.clear();
            for digit in text.chars().take_while(|&digit| digit != '#') {
                match digit {
                    '0' | '1' => pattern.push(digit == '1'),
                    _ if digit == '_' || digit.is_whitespace() => {}
                    _ => {
                        let error =
                            Error::new(format!("a pattern cannot hold {digit:?}")).at_line(line);
                        return Err(error.remedy("write only 0 and 1, filling any X with either"));
                    }
                }
            }
            if pattern.len() == width + idle.len() {
                idle.iter().rev().for_each(|&column| _ = pattern.remove(column));
            }
            if pattern.len() == width && width > 0 {
                vectors.push(pattern.iter().copied());
            } else if !pattern.is_empty() {
                let cause = format!(
                    "this pattern has {} bits, but the design takes {width}",
                    pattern.len()
                );
                let remedy = "give the inputs, then the flip-flops, in declared order";
                return Err(Error::new(cause).at_line(line).remedy(remedy));
            }
        }
        if vectors.count == 0 {
            return Err(
                Error::new("there are no patterns").remedy("write one line of 0s and 1s a pattern")
            );
        }
        Ok(vectors)
    }

    /// Appends a pattern. Bits that it lacks are 0.
    pub fn push(&mut self, pattern: impl IntoIterator<Item = bool>) {
        let (block, lane) = (self.count / Lanes::COUNT, self.count % Lanes::COUNT);
        self.bits.resize((block + 1) * self.width, Lanes::NONE);
        for (lanes, high) in self.bits[block * self.width..].iter_mut().zip(pattern) {
            lanes.set(lane, high);
        }
        self.count += 1;
    }

    /// One bit of one pattern.
    pub fn get(&self, pattern: usize, source: usize) -> bool {
        self.block(pattern / Lanes::COUNT)[source].get(pattern % Lanes::COUNT)
    }

    /// The text of a vector file.
    pub fn to_text(&self) -> String {
        let line = |pattern| {
            (0..self.width)
                .map(move |source| if self.get(pattern, source) { '1' } else { '0' })
                .chain(['\n'])
        };
        (0..self.count).flat_map(line).collect()
    }

    /// Each source's bits of one block.
    pub fn block(&self, block: usize) -> &[Lanes] {
        &self.bits[block * self.width..][..self.width]
    }
}

impl Patterns for Vectors {
    fn count(&self) -> usize {
        self.count
    }

    fn fill(&self, block: usize, sources: &mut [Lanes]) {
        sources.copy_from_slice(self.block(block));
    }
}
