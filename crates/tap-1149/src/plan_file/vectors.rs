//! Reads the seeds and the results of a test plan file. Each is a vector that stands in the plan,
//! or the name of a file with one vector on each line.

use std::ops::Range;
use std::path::Path;

use bistro_formats::Source;
use bistro_formats::tpf::{Load, Word};
use bistro_ir::plan::{AccessChain, ChainLoad, ChainVector, ResultBit};
use bistro_ir::{Bits, Error, Result};
use bistro_logic::Random;

use super::network::{NamedNetwork, source_line};

/// A vector as it is written: `0` and `1` are levels, `b` is [`ResultBit::Computed`] and `x` is
/// [`ResultBit::Ignored`]. In a seed, `b` asks for a random bit and `x` gives 0.
type Marks = Vec<ResultBit>;

/// The lengths that a vector may have.
#[derive(Clone, Copy)]
struct Lengths {
    /// The SHIFT_CYCLES of the load.
    shifted: usize,
    /// The number of cells in the whole chain.
    chain: usize,
}

pub(super) struct VectorReader<'a> {
    /// The folder of the plan, in which vector files are looked for.
    folder: &'a Path,
    random: Random,
}

impl<'a> VectorReader<'a> {
    pub(super) fn new(folder: &'a Path, seed: u64) -> Self {
        Self { folder, random: Random::new(seed) }
    }

    /// Reads the vectors of one load, and extends each to the whole chain.
    pub(super) fn read(&mut self, network: &NamedNetwork, load: &Load) -> Result<ChainLoad> {
        let Load { chain: number, seed, result, length: shifted, .. } = load;
        let Some((place, chain)) = network.chain(number) else {
            return Err(number.error(format!("there is no general chain {number}"), "name one"));
        };
        let cells = chain.registers.iter().map(|&id| network.length(id)).sum();
        if *shifted > cells {
            return Err(number.error(
                format!("chain {number} has {cells} cells, so {shifted} shifts are too many"),
                "correct SHIFT_CYCLES",
            ));
        }

        let lengths = Lengths { shifted: *shifted, chain: cells };
        let seeds = self.vectors(seed, lengths)?;
        let has_results = !result.text.eq_ignore_ascii_case("NULL");
        let results = if has_results { self.vectors(result, lengths)? } else { Vec::new() };
        let results_fit = !has_results || results.len() == 1 || results.len() == seeds.len();
        if seeds.is_empty() || !results_fit {
            let count = seeds.len();
            return Err(result.error(
                format!(
                    "`{result}` does not have a result for each of the {count} vectors in `{seed}`"
                ),
                "give one for each, or one for all",
            ));
        }

        let mut chain_load = ChainLoad::default();
        chain_load.chain = place;
        chain_load.source_line = source_line(result);
        let registers = register_spans(network, chain);
        let mut results = results.iter().cycle();
        for given in seeds {
            // A short shift loads the first cells of the chain, and unloads the last.
            let gap = |given: &Marks| vec![ResultBit::Ignored; cells - given.len()];
            let mut vector = ChainVector::default();
            vector.seed = self.seed_bits(&[given.as_slice(), &gap(&given)].concat(), &registers);
            vector.result = results.next().map(|given| [gap(given).as_slice(), given].concat());
            chain_load.vectors.push(vector);
        }
        Ok(chain_load)
    }

    /// The bits of a seed, with the random ones chosen. `registers` are the spans of the chain's
    /// registers. One that has nothing but random bits is never all zeros, which would stop a PRPG.
    fn seed_bits(&mut self, marks: &[ResultBit], registers: &[Range<usize>]) -> Bits {
        let mut bits: Vec<bool> =
            marks.iter().map(|&mark| mark == ResultBit::Level(true)).collect();
        for span in registers {
            for cell in span.clone().filter(|&cell| marks[cell] == ResultBit::Computed) {
                bits[cell] = self.random.below(2) == 1;
            }
            let is_all_random = marks[span.clone()].iter().all(|&mark| mark == ResultBit::Computed);
            if span.len() > 1 && is_all_random && !bits[span.clone()].contains(&true) {
                bits[span.start] = true;
            }
        }
        bits.into_iter().collect()
    }

    /// The vector that `word` is, or else the vectors in the file that it names.
    fn vectors(&self, word: &Word, lengths: Lengths) -> Result<Vec<Marks>> {
        if parse_marks(&word.text).is_some() {
            let vector =
                parse_vector(&word.text, lengths).map_err(|error| error.at_line(word.line))?;
            return Ok(vec![vector]);
        }
        let source = Source::open(&self.folder.join(&word.text))?;
        let mut vectors = Vec::new();
        for (number, line) in (1..).zip(source.text()?.lines()) {
            let without_comment = line.split('#').next().unwrap_or_default().trim();
            if !without_comment.is_empty() {
                let in_file = |error: Error| error.at_line(number).in_file(source.name());
                vectors.push(parse_vector(without_comment, lengths).map_err(in_file)?);
            }
        }
        Ok(vectors)
    }
}

/// The cells of each register within a chain. The registers are in the order of their definition,
/// which is the order in which they draw their random bits.
fn register_spans(network: &NamedNetwork, chain: &AccessChain) -> Vec<Range<usize>> {
    let mut spans = Vec::new();
    let mut start = 0;
    for &id in &chain.registers {
        let end = start + network.length(id);
        spans.push((id, start..end));
        start = end;
    }
    spans.sort_by_key(|&(id, _)| id);
    spans.into_iter().map(|(_, span)| span).collect()
}

fn parse_vector(text: &str, lengths: Lengths) -> Result<Marks> {
    let fits = |marks: &Marks| marks.len() == lengths.shifted || marks.len() == lengths.chain;
    parse_marks(text).filter(fits).ok_or_else(|| {
        Error::syntax(format!("this is no vector of {} bits", lengths.shifted))
            .remedy("write each bit as 0, 1, b or x")
    })
}

fn parse_marks(text: &str) -> Option<Marks> {
    let mark = |c: char| match c.to_ascii_lowercase() {
        '0' => Some(ResultBit::Level(false)),
        '1' => Some(ResultBit::Level(true)),
        'b' => Some(ResultBit::Computed),
        'x' => Some(ResultBit::Ignored),
        _ => None,
    };
    text.chars().filter(|c| !c.is_whitespace()).map(mark).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_register_of_random_bits_is_never_all_zeros() {
        let marks = parse_marks("bb x1").unwrap();
        for seed in 0..40 {
            let bits = VectorReader::new(Path::new(""), seed).seed_bits(&marks, &[0..2, 2..4]);
            assert!(bits[..2].contains(&true), "{bits}");
            assert_eq!(bits[2..], [false, true]);
        }
    }
}
