//! The table from names to nets, which is where reading a large file spends its time.

use bistro_ir::{NetId, Result};
use rustc_hash::{FxBuildHasher, FxHashMap};

/// Most names fit in a word, which is compared without a look at the text.
pub(super) struct Names<'a> {
    short: FxHashMap<u64, NetId>,
    long: FxHashMap<&'a str, NetId>,
}

/// The name behind a leading 1, so that names of different lengths differ.
#[inline]
fn packed(name: &str) -> Option<u64> {
    (name.len() < 8).then(|| name.bytes().fold(1, |word, byte| word << 8 | u64::from(byte)))
}

impl<'a> Names<'a> {
    pub(super) fn with_capacity(names: usize) -> Self {
        Self {
            short: FxHashMap::with_capacity_and_hasher(names, FxBuildHasher),
            long: FxHashMap::default(),
        }
    }

    #[inline]
    pub(super) fn get(&self, name: &str) -> Option<NetId> {
        packed(name).map_or_else(|| self.long.get(name), |word| self.short.get(&word)).copied()
    }

    #[inline]
    pub(super) fn get_or_add(
        &mut self,
        name: &'a str,
        add: impl FnOnce() -> Result<NetId>,
    ) -> Result<NetId> {
        if let Some(net) = self.get(name) {
            return Ok(net);
        }
        let net = add()?;
        match packed(name) {
            Some(word) => self.short.insert(word, net),
            None => self.long.insert(name, net),
        };
        Ok(net)
    }
}
