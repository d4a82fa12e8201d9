//! Fresh names for what Bistro adds.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Netlist;

/// The start of every name that Bistro makes.
const PREFIX: &str = "dft_";

/// Makes names that start with `dft_` and that no net, cell or port has yet.
#[derive(Clone, Debug, Default)]
pub struct Namer {
    taken: FxHashSet<String>,
    /// For each name that was taken, the last number that was tried after it.
    last_number: FxHashMap<String, u32>,
}

impl Namer {
    /// A namer that avoids every name in `netlist`.
    pub fn new(netlist: &Netlist) -> Self {
        let mut namer = Self::default();
        let nets = netlist.nets().map(|(_, net)| &net.name);
        let cells = netlist.cells().map(|(_, cell)| &cell.name);
        let ports = netlist.ports().map(|(_, port)| &port.name);
        for name in nets.chain(cells).chain(ports) {
            namer.avoid(name);
        }
        namer
    }

    /// Makes sure that the namer never returns `name`.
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Net;

    #[test]
    fn a_name_that_is_taken_gets_the_next_free_number() {
        let mut netlist = Netlist::new("top");
        netlist.add_net(Net::new("dft_data_3"));
        netlist.add_net(Net::new("dft_data_3_1"));
        let mut namer = Namer::new(&netlist);
        assert_eq!(namer.fresh("data[3]"), "dft_data_3_2");
        assert_eq!(namer.fresh("dft_data_3"), "dft_data_3_3");
    }
}
