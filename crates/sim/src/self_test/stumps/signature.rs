//! Computes the signature of a good chip's STUMPS self-test.

use std::collections::VecDeque;

use bistro_ir::Bits;
use rayon::prelude::*;

use super::lfsrs::Lfsrs;
use super::model::SelfTest;
use crate::combinational::Kernel;
use crate::lanes::{Instructions, Lanes};
use crate::patterns::{Patterns, block_count};

/// The fewest blocks in one task of a thread, since each task sets up a simulator of its own.
const BLOCKS_PER_TASK: usize = 16;

impl SelfTest<'_> {
    /// The value that the MISR of a good chip ends with.
    pub fn signature(&self, instructions: Instructions) -> Bits {
        let contribution = |kernel: &mut Kernel, block: usize| {
            let later_patterns = self.count().saturating_sub((block + 1) * Lanes::COUNT);
            let to_end = self.misr.power_of_x(later_patterns as u128 * self.cycles_per_pattern());
            self.misr.multiply(self.block_signature(kernel, block), to_end)
        };
        let signature = (0..block_count(self))
            .into_par_iter()
            .with_min_len(BLOCKS_PER_TASK)
            .map_init(|| Kernel::new(&self.circuit, instructions), contribution)
            .reduce(|| 0, |a, b| a ^ b);
        Bits::from_number(signature, self.misr.degree())
    }

    /// The value of a MISR that starts at 0 and takes only the patterns of one block.
    fn block_signature(&self, kernel: &mut Kernel, block: usize) -> u128 {
        self.fill(block, kernel.sources());
        kernel.simulate();
        let misrs = self.compact_each_pattern(kernel, block);

        let first_pattern = block * Lanes::COUNT;
        let first_lane = self.warm_up.saturating_sub(first_pattern);
        let end_lane = Lanes::COUNT.min(self.count() - first_pattern);
        let one_pattern = self.misr.power_of_x(self.cycles_per_pattern());
        let mut signature = 0;
        for lane in first_lane..end_lane {
            signature = self.misr.multiply(signature, one_pattern) ^ misrs.get(lane);
        }
        signature
    }

    /// In each lane, a MISR that started at 0 and has taken that lane's capture and the unload
    /// after it. The kernel must have simulated the block.
    fn compact_each_pattern(&self, kernel: &Kernel, block: usize) -> Lfsrs {
        let channels = &self.stumps.channels;
        let captures = usize::from(self.stumps.captures);
        let mut misrs = Lfsrs::new(self.misr);

        // A chain that is shorter than the longest ends its unload with the first bits of the next
        // load, which pass right through it. The circuit does not have those bits.
        let mut next_load = self.prpgs(block, 1);
        let mut passing_through: Vec<VecDeque<Lanes>> =
            vec![VecDeque::new(); self.chain_sources.len()];

        for cycle in 0..captures + self.shifts {
            misrs.step();
            let first_output = self.capture.unscanned.len() + cycle * channels.len();
            for (place, channel) in channels.iter().enumerate() {
                let mut bit = kernel.output(first_output + place);
                for chain in channel.chains.iter().map(|&chain| chain as usize) {
                    let unload_end = captures + self.chain_sources[chain].len();
                    if cycle >= unload_end {
                        bit ^= passing_through[chain][cycle - unload_end];
                    }
                }
                misrs.xor_into(&channel.taps, bit);
            }

            for (chain, taps) in self.stumps.chain_taps.iter().enumerate() {
                if cycle + self.chain_sources[chain].len() < self.shifts {
                    passing_through[chain].push_back(next_load.xor_of(taps));
                }
            }
            next_load.step();
        }
        misrs
    }
}
