//! The table from names to nets.
//!
//! Reading a large `.bench` file spends most of its time in this table. Most names, such as
//! `G1234`, fit in 64 bits. Those are stored as numbers, so that comparing two keys does not have
//! to fetch their text from elsewhere in memory.

use bistro_ir::{NetId, Result};
use rustc_hash::{FxBuildHasher, FxHashMap};

pub(super) struct NetTable<'a> {
    /// The nets whose names [`pack`] can turn into a number.
    short_names: FxHashMap<u64, NetId>,
    long_names: FxHashMap<&'a str, NetId>,
}

/// Packs a name of up to seven bytes into a number. A leading 1 keeps different lengths apart.
#[inline]
fn pack(name: &str) -> Option<u64> {
    let fits = name.len() < size_of::<u64>();
    fits.then(|| name.bytes().fold(1, |packed, byte| packed << 8 | u64::from(byte)))
}

impl<'a> NetTable<'a> {
    pub(super) fn with_capacity(nets: usize) -> Self {
        Self {
            short_names: FxHashMap::with_capacity_and_hasher(nets, FxBuildHasher),
            long_names: FxHashMap::default(),
        }
    }

    #[inline]
    pub(super) fn get(&self, name: &str) -> Option<NetId> {
        match pack(name) {
            Some(packed) => self.short_names.get(&packed).copied(),
            None => self.long_names.get(name).copied(),
        }
    }

    /// The net with this name. If the name is new, `add_net` is called to make the net.
    #[inline]
    pub(super) fn get_or_add(
        &mut self,
        name: &'a str,
        add_net: impl FnOnce() -> Result<NetId>,
    ) -> Result<NetId> {
        if let Some(net) = self.get(name) {
            return Ok(net);
        }
        let net = add_net()?;
        match pack(name) {
            Some(packed) => self.short_names.insert(packed, net),
            None => self.long_names.insert(name, net),
        };
        Ok(net)
    }
}
