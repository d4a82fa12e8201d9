//! Test patterns for the simulators: seeded random patterns, and lists such as a vector file.
//!
//! A pattern gives one bit to each *source* of a circuit, which is an input or a flip-flop that a
//! test loads. The simulators take patterns in *blocks* of 512, one pattern in each lane.

use bistro_ir::{Error, Result};
use bistro_logic::Random;

use crate::lanes::Lanes;

/// Patterns, handed out in blocks of [`Lanes::COUNT`], in any order and on any thread.
pub trait Patterns: Sync {
    /// The number of patterns.
    fn count(&self) -> usize;

    /// Gives each source its bits of one block. Lanes past the last pattern may hold anything.
    fn fill(&self, block: usize, sources: &mut [Lanes]);
}

/// The number of blocks that some patterns fill. The last block may be partly empty.
pub(crate) fn block_count(patterns: &dyn Patterns) -> usize {
    patterns.count().div_ceil(Lanes::COUNT)
}

/// Uniformly random patterns.
///
/// For every 64 patterns, each source in turn takes one word of the random stream.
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
            for word in 0..Lanes::WORDS {
                let place_in_stream = (block * Lanes::WORDS + word) * width + source;
                lanes.0[word] = self.random.word_at(place_in_stream as u64);
            }
        }
    }
}

/// A list of patterns that all have the same number of bits.
#[derive(Clone, Debug)]
pub struct Vectors {
    width: usize,
    count: usize,
    /// The bits of every source in the first block, then in the second block, and so on.
    bits: Vec<Lanes>,
}

impl Vectors {
    /// An empty list of patterns that have `width` bits.
    pub fn new(width: usize) -> Self {
        Self { width, count: 0, bits: Vec::new() }
    }

    /// Reads a vector file, which has one line of `0`s and `1`s for each pattern. Spaces and `_`
    /// may group the digits, and `#` starts a comment.
    ///
    /// `idle` lists, in ascending order, columns that mean nothing, such as those of clocks. A line
    /// must have either all of these columns or none of them.
    pub fn parse(text: &str, width: usize, idle: &[usize]) -> Result<Self> {
        let mut vectors = Self::new(width);
        let mut pattern = Vec::with_capacity(width);
        for (line_number, line) in (1..).zip(text.lines()) {
            parse_bits(line, &mut pattern).map_err(|error| error.at_line(line_number))?;
            if pattern.len() == width + idle.len() {
                for &column in idle.iter().rev() {
                    pattern.remove(column);
                }
            }
            if pattern.is_empty() {
                continue;
            }
            if pattern.len() != width {
                let found = pattern.len();
                let cause = format!("this pattern has {found} bits, but the design takes {width}");
                return Err(Error::invalid(cause)
                    .at_line(line_number)
                    .remedy("give the inputs, then the flip-flops, in declared order"));
            }
            vectors.push(pattern.iter().copied());
        }
        if vectors.count == 0 {
            return Err(Error::invalid("there are no patterns")
                .remedy("write one line of 0s and 1s a pattern"));
        }
        Ok(vectors)
    }

    /// Appends a pattern. If it is too short, the missing bits are 0.
    pub fn push(&mut self, pattern: impl IntoIterator<Item = bool>) {
        let block = self.count / Lanes::COUNT;
        let lane = self.count % Lanes::COUNT;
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

    /// The patterns as the text of a vector file.
    pub fn to_text(&self) -> String {
        let mut text = String::with_capacity(self.count * (self.width + 1));
        for pattern in 0..self.count {
            for source in 0..self.width {
                text.push(if self.get(pattern, source) { '1' } else { '0' });
            }
            text.push('\n');
        }
        text
    }

    /// Each source's bits of one block.
    pub fn block(&self, block: usize) -> &[Lanes] {
        &self.bits[block * self.width..][..self.width]
    }
}

/// Replaces `bits` with the bits on one line of a vector file.
fn parse_bits(line: &str, bits: &mut Vec<bool>) -> Result<()> {
    bits.clear();
    for digit in line.chars().take_while(|&digit| digit != '#') {
        match digit {
            '0' | '1' => bits.push(digit == '1'),
            _ if digit == '_' || digit.is_whitespace() => {}
            _ => {
                return Err(Error::syntax(format!("a pattern cannot hold {digit:?}"))
                    .remedy("write only 0 and 1, filling any X with either"));
            }
        }
    }
    Ok(())
}

impl Patterns for Vectors {
    fn count(&self) -> usize {
        self.count
    }

    fn fill(&self, block: usize, sources: &mut [Lanes]) {
        sources.copy_from_slice(self.block(block));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_may_have_the_idle_columns_or_lack_them() {
        let vectors = Vectors::parse("1 0_1 # with the clock\n\n10\n", 2, &[0]).unwrap();
        assert_eq!(vectors.to_text(), "01\n10\n");
    }

    #[test]
    fn a_bad_digit_is_reported_with_its_line() {
        let error = Vectors::parse("01\n0x\n", 2, &[]).unwrap_err();
        assert_eq!(error.kind(), bistro_ir::ErrorKind::Syntax);
        assert_eq!(error.line(), Some(2));
    }
}
