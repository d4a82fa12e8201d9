//! Decides how many chains there are, and divides the flip-flops among them so that their lengths
//! differ by one at most.

use bistro_ir::CellId;

use crate::options::{Options, Order};
use crate::repair::ClockedDomain;

/// The length that chains aim at by default. Short chains make short tests, but each chain costs
/// two pins until a later stage takes them over.
const DEFAULT_LENGTH: usize = 64;
/// The most chains by default, so that a large design does not get hundreds of scan pins.
const MOST_CHAINS_BY_DEFAULT: usize = 32;

/// A flip-flop in a chain.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    pub(crate) cell: CellId,
    /// The index of the flip-flop's clock domain.
    pub(crate) domain: usize,
}

/// The flip-flops of each chain, from its input to its output. The domains keep their order, and so
/// do the flip-flops within each, so that few chains pass from one domain to another.
pub(crate) fn balance(domains: &[ClockedDomain], options: &Options) -> Vec<Vec<Member>> {
    let mut members = domains.iter().enumerate().flat_map(|(domain, clocked)| {
        clocked.cells.iter().map(move |&cell| Member { cell, domain })
    });
    let total = members.clone().count();
    let count = chain_count(total, options);

    // The first chains take one flip-flop each of those that do not divide evenly.
    let length = |chain: usize| total / count + usize::from(chain < total % count);
    (0..count).map(|chain| members.by_ref().take(length(chain)).collect()).collect()
}

/// The number of chains for this many flip-flops. `--chains` wins over `--max-length`, and a
/// request that cannot be met gets a warning.
pub(crate) fn chain_count(flip_flops: usize, options: &Options) -> usize {
    let Some(wanted) = options.chains.map(usize::from) else {
        return match options.max_length {
            Some(length) => flip_flops.div_ceil(length.get()),
            // A circular BIST path is loaded only once, so its length hardly matters.
            None if options.order != Order::Default => 1,
            None => flip_flops.div_ceil(DEFAULT_LENGTH).min(MOST_CHAINS_BY_DEFAULT),
        };
    };

    let count = wanted.min(flip_flops);
    if count < wanted {
        tracing::warn!(
            "{wanted} chains were asked for, but there are only {flip_flops} flip-flops to scan"
        );
    }
    if let Some(length) = options.max_length
        && flip_flops > count.saturating_mul(length.get())
    {
        let longest = flip_flops.div_ceil(count);
        tracing::warn!(
            "with {count} chains the longest has {longest} flip-flops, \
             more than --max-length {length}"
        );
    }
    count
}

#[cfg(test)]
mod tests {
    use std::num::NonZeroUsize;

    use super::*;

    #[test]
    fn by_default_there_is_a_chain_for_every_64_flip_flops_up_to_32() {
        let counts = [0, 64, 65, 100_000].map(|total| chain_count(total, &Options::default()));
        assert_eq!(counts, [0, 1, 2, 32]);
    }

    #[test]
    fn a_number_of_chains_wins_over_a_length() {
        let mut options = Options { max_length: NonZeroUsize::new(10), ..Options::default() };
        assert_eq!(chain_count(95, &options), 10);
        options.chains = NonZeroUsize::new(3);
        assert_eq!(chain_count(95, &options), 3);
    }
}
