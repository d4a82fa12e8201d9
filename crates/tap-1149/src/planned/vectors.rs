//! A plan's seeds and results: a vector in place, or a file with one on each line.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bistro_formats::Source;
use bistro_formats::tpf::{Load, Word};
use bistro_ir::{Error, Result};
use bistro_logic::Random;

use crate::Options;
use crate::layout::{Contents, Layout, RegisterId};

/// One place of a vector.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mark {
    Level(bool),
    /// `b`: a random bit in a seed, and one that must be known in a result.
    Care,
    /// `x`.
    Free,
}

/// What goes into a chain, and what must come out after it is applied.
pub(super) struct Vector {
    pub(super) instruction: usize,
    pub(super) seed: Contents,
    /// Without any, every bit that is known is compared.
    pub(super) result: Option<BTreeMap<RegisterId, Vec<Mark>>>,
    /// Where the result is given.
    pub(super) place: Word,
}

pub(super) struct Reader<'a> {
    layout: &'a Layout,
    /// By each chain's number, its instruction and the registers that the plan lists.
    chains: BTreeMap<String, (usize, Vec<RegisterId>)>,
    folder: PathBuf,
    random: Random,
}

fn marks(text: &str) -> Option<Vec<Mark>> {
    let mark = |c: char| match c.to_ascii_lowercase() {
        '0' | '1' => Some(Mark::Level(c == '1')),
        'b' => Some(Mark::Care),
        'x' => Some(Mark::Free),
        _ => None,
    };
    text.chars().filter(|c| !c.is_whitespace()).map(mark).collect()
}

impl<'a> Reader<'a> {
    pub(super) fn new(
        layout: &'a Layout,
        chains: BTreeMap<String, (usize, Vec<RegisterId>)>,
        options: &Options,
    ) -> Self {
        let folder =
            options.plan.as_deref().and_then(Path::parent).map(Path::to_owned).unwrap_or_default();
        Self { layout, chains, folder, random: Random::new(options.seed) }
    }

    pub(super) fn read(&mut self, load: &Load) -> Result<Vec<Vector>> {
        let Load { chain, seed, result, length, .. } = load;
        let (instruction, ids) = self
            .chains
            .get(&chain.text)
            .ok_or_else(|| chain.error(format!("there is no general chain {chain}"), "name one"))?
            .clone();
        let cells: usize = ids.iter().map(|&id| self.layout.registers[id].length).sum();
        if *length > cells {
            return Err(chain.error(
                format!("chain {chain} has {cells} cells, so {length} shifts are too many"),
                "correct SHIFT_CYCLES",
            ));
        }
        let seeds = self.vectors(seed, [*length, cells])?;
        let results = (!result.text.eq_ignore_ascii_case("NULL"))
            .then(|| self.vectors(result, [*length, cells]))
            .transpose()?;
        if seeds.is_empty()
            || results.as_ref().is_some_and(|results| ![1, seeds.len()].contains(&results.len()))
        {
            return Err(result.error(
                format!(
                    "`{result}` does not have a result for each of the {} vectors in `{seed}`",
                    seeds.len()
                ),
                "give one for each, or one for all",
            ));
        }
        let (layout, gap) = (self.layout, |given: &[Mark]| vec![Mark::Free; cells - given.len()]);
        let split =
            |all: Vec<Mark>| {
                let mut all = all.into_iter();
                BTreeMap::from_iter(ids.iter().map(|&id| {
                    (id, Vec::from_iter(all.by_ref().take(layout.registers[id].length)))
                }))
            };
        // A short shift loads the first cells, and unloads the last.
        let vector = |(number, given): (usize, &Vec<Mark>)| Vector {
            instruction,
            seed: split([&given[..], &gap(given)].concat())
                .into_iter()
                .map(|(id, marks)| (id, self.fill(&marks)))
                .collect(),
            result: results
                .as_ref()
                .map(|results| &results[number % results.len()])
                .map(|given| split([&gap(given)[..], given].concat())),
            place: result.clone(),
        };
        Ok(seeds.iter().enumerate().map(vector).collect())
    }

    /// A register of nothing but random bits is never all zeros, which would stop a generator.
    fn fill(&mut self, marks: &[Mark]) -> Vec<Option<bool>> {
        let mut bits = Vec::from_iter(marks.iter().map(|&mark| {
            Some(mark == Mark::Level(true) || mark == Mark::Care && self.random.below(2) == 1)
        }));
        if marks.len() > 1
            && marks.iter().all(|&mark| mark == Mark::Care)
            && !bits.contains(&Some(true))
        {
            bits[0] = Some(true);
        }
        bits
    }

    fn vectors(&self, word: &Word, lengths: [usize; 2]) -> Result<Vec<Vec<Mark>>> {
        let fit = |text: &str| {
            marks(text).filter(|marks| lengths.contains(&marks.len())).ok_or_else(|| {
                Error::new(format!("this is no vector of {} bits", lengths[0]))
                    .remedy("write each bit as 0, 1, b or x")
            })
        };
        if marks(&word.text).is_some() {
            return fit(&word.text)
                .map(|vector| vec![vector])
                .map_err(|error| error.at_line(word.line));
        }
        let source = Source::open(&self.folder.join(&word.text))?;
        let text = source.text()?;
        let lines = (1..)
            .zip(text.lines())
            .map(|(number, line)| (number, line.split('#').next().unwrap_or_default().trim()));
        lines
            .filter(|line| !line.1.is_empty())
            .map(|(number, line)| {
                fit(line).map_err(|error| error.at_line(number).in_file(source.name()))
            })
            .collect()
    }
}
