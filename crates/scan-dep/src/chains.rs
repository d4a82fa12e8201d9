//! Deals the flip-flops out to chains whose lengths differ by one at most.

use bistro_ir::CellId;

use crate::repair::ClockedDomain;
use crate::{Options, Order};

/// Short chains make short tests, but each costs two pins until a later stage takes them over.
const DEFAULT_LENGTH: usize = 64;
const MOST_CHAINS_BY_DEFAULT: usize = 32;

/// A flip-flop in a chain.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    pub(crate) cell: CellId,
    pub(crate) domain: usize,
}

/// Keeps the order of the domains and of the flip-flops within them, so that few chains mix domains.
pub(crate) fn balance(domains: &[ClockedDomain], options: &Options) -> Vec<Vec<Member>> {
    let members = domains.iter().enumerate();
    let mut members = members.flat_map(|(domain, clocked)| {
        clocked.cells.iter().map(move |&cell| Member { cell, domain })
    });
    let total = members.clone().count();
    let count = chain_count(total, options);
    let length = |chain: usize| total / count + usize::from(chain < total % count);
    (0..count).map(|chain| members.by_ref().take(length(chain)).collect()).collect()
}

pub(crate) fn chain_count(total: usize, options: &Options) -> usize {
    let Some(wanted) = options.chains.map(usize::from) else {
        return match options.max_length {
            Some(length) => total.div_ceil(length.get()),
            // A ring is loaded only once.
            None if options.order != Order::Default => 1,
            None => total.div_ceil(DEFAULT_LENGTH).min(MOST_CHAINS_BY_DEFAULT),
        };
    };
    let count = wanted.min(total);
    if count < wanted {
        tracing::warn!(
            "{wanted} chains were asked for, but there are only {total} flip-flops to scan"
        );
    }
    if let Some(length) =
        options.max_length.filter(|length| total > count.saturating_mul(length.get()))
    {
        let longest = total.div_ceil(count);
        tracing::warn!(
            "with {count} chains the longest has {longest} flip-flops, more than --max-length {length}"
        );
    }
    count
}
