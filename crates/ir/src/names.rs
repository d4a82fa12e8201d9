//! Fresh names for what Bistro adds.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Netlist;

const PREFIX: &str = "dft_";

/// Makes names that start with `dft_` and that no net, cell or port has yet.
#[derive(Clone, Debug, Default)]
pub struct Namer {
    taken: FxHashSet<String>,
    last_number: FxHashMap<String, u32>,
}

impl Namer {
    /// A namer that avoids every name in `netlist`.
    pub fn new(netlist: &Netlist) -> Self {
        let mut namer = Self::default();
        netlist.nets().for_each(|(_, net)| namer.avoid(&net.name));
        netlist.cells().for_each(|(_, cell)| namer.avoid(&cell.name));
        netlist.ports().for_each(|(_, port)| namer.avoid(&port.name));
        namer
    }

    /// Never makes this name.
    pub fn avoid(&mut self, name: &str) {
        if name.starts_with(PREFIX) {
            self.taken.insert(name.to_owned());
        }
    }

    /// `dft_HINT`, or if that is taken `dft_HINT_1`, `dft_HINT_2` and so on. Whatever in the hint
    /// is not a letter or a digit becomes `_`, so that no format needs to escape the name.
    pub fn fresh(&mut self, hint: &str) -> String {
        let plain = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
        let hint = hint.strip_prefix(PREFIX).unwrap_or(hint).replace(']', "");
        let base: String = PREFIX.chars().chain(hint.chars().map(plain)).collect();
        if self.taken.insert(base.clone()) {
            return base;
        }
        let number = self.last_number.entry(base.clone()).or_default();
        loop {
            *number += 1;
            let name = format!("{base}_{number}");
            if self.taken.insert(name.clone()) {
                return name;
            }
        }
    }
}
