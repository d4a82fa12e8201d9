//! The commands that only yield a value: lists of ports and clocks, and operations on lists.

use bistro_ir::constraints::Clock;
use bistro_ir::{Direction, Error, Netlist, PortBit};
use rustc_hash::{FxHashMap, FxHashSet};
use wildmatch::WildMatch;

use super::arguments::{Arguments, number};
use super::tcl::{Failure, Outcome, items};

/// The chip's pins by name.
pub(super) struct Ports<'a> {
    netlist: &'a Netlist,
    /// A bus's name stands for all its bits.
    by_name: FxHashMap<String, Vec<PortBit>>,
}

impl<'a> Ports<'a> {
    pub(super) fn new(netlist: &'a Netlist) -> Self {
        let mut by_name: FxHashMap<String, Vec<PortBit>> = FxHashMap::default();
        for direction in [Direction::Input, Direction::Inout, Direction::Output] {
            for (bit, _) in netlist.port_bits(direction) {
                let port = &netlist[bit.port];
                let names = port
                    .range
                    .map(|_| port.name.clone())
                    .into_iter()
                    .chain([netlist.bit_name(bit)]);
                names.for_each(|name| by_name.entry(name).or_default().push(bit));
            }
        }
        Self { netlist, by_name }
    }

    /// The pins that a list of names and patterns stands for. Each must match some pin.
    pub(super) fn find(&self, list: &str) -> Outcome<Vec<PortBit>> {
        let mut found = Vec::new();
        for name in items(list).map(|name| name.replace('\\', "")) {
            let mut bits = self.by_name.get(&name).cloned().unwrap_or_default();
            if bits.is_empty() {
                let pattern = WildMatch::new(&name);
                bits.extend(
                    self.by_name
                        .iter()
                        .filter(|named| pattern.matches(named.0))
                        .flat_map(|named| named.1),
                );
            }
            if bits.is_empty() {
                let error = Error::new(format!("`{}` has no port `{name}`", self.netlist.name));
                return Err(error
                    .remedy("correct the name, or check that the file is this design's")
                    .into());
            }
            bits.sort_unstable();
            bits.dedup();
            found.append(&mut bits);
        }
        Ok(found)
    }

    fn list(&self, bits: impl IntoIterator<Item = PortBit>) -> String {
        join(bits.into_iter().map(|bit| self.netlist.bit_name(bit)))
    }

    fn all(&self, direction: Direction) -> impl Iterator<Item = PortBit> {
        self.netlist
            .port_bits(direction)
            .chain(self.netlist.port_bits(Direction::Inout))
            .map(|bit| bit.0)
    }
}

fn join(items: impl Iterator<Item = impl Into<String>>) -> String {
    items.map(Into::into).collect::<Vec<String>>().join(" ")
}

/// The options of a query. There are none if the command is not one.
pub(super) fn options(command: &str) -> Option<&'static [&'static str]> {
    Some(match command {
        "get_ports" | "get_port" | "get_clocks" | "get_clock" => &["quiet"],
        "all_inputs" => &["no_clocks"],
        "lsearch" => &["all", "inline", "not", "exact"],
        "all_outputs"
        | "all_clocks"
        | "list"
        | "concat"
        | "lreplace"
        | "remove_from_collection"
        | "delete_from_list" => &[],
        _ => return None,
    })
}

pub(super) fn answer(
    command: &str,
    arguments: &Arguments,
    ports: &Ports,
    clocks: &[Clock],
) -> Outcome {
    let operands = arguments.operands.join(" ");
    let clock_names = clocks.iter().map(|clock| clock.name.as_str());
    Ok(match command {
        "get_ports" | "get_port" if arguments.has("quiet") => {
            ports.list(items(&operands).flat_map(|name| ports.find(name)).flatten())
        }
        "get_ports" | "get_port" => {
            ports.list(ports.find(if arguments.operands.is_empty() { "*" } else { &operands })?)
        }
        "get_clocks" | "get_clock" if operands.contains(['*', '?']) => {
            join(clock_names.filter(|name| {
                items(&operands).any(|pattern| WildMatch::new(pattern).matches(name))
            }))
        }
        "all_clocks" => join(clock_names),
        "all_outputs" => ports.list(ports.all(Direction::Output)),
        "all_inputs" => {
            let is_clock = |bit: &PortBit| clocks.iter().any(|clock| clock.pins.contains(bit));
            ports.list(
                ports
                    .all(Direction::Input)
                    .filter(|bit| !arguments.has("no_clocks") || !is_clock(bit)),
            )
        }
        "remove_from_collection" | "delete_from_list" => {
            let [list, removed] = arguments.exactly()?;
            let removed: FxHashSet<PortBit> = ports.find(removed)?.into_iter().collect();
            ports.list(ports.find(list)?.into_iter().filter(|bit| !removed.contains(bit)))
        }
        "lsearch" => search(arguments)?,
        "lreplace" => {
            let [list, first, last, added @ ..] = &arguments.operands[..] else {
                return Err(Failure::Unsupported("this `lreplace`".into()));
            };
            let index = |text: &str| {
                if text == "end" { Ok(items(list).count() as f32 - 1.0) } else { number(text) }
            };
            let (first, last) = (index(first)? as usize, (index(last)? + 1.0) as usize);
            join(
                items(list)
                    .take(first)
                    .chain(added.iter().copied())
                    .chain(items(list).skip(first.max(last))),
            )
        }
        _ => operands,
    })
}

fn search(arguments: &Arguments) -> Outcome {
    let [list, wanted] = arguments.exactly()?;
    let pattern = WildMatch::new(wanted);
    let fits =
        |item: &str| if arguments.has("exact") { item == wanted } else { pattern.matches(item) };
    let found = items(list).enumerate().filter(|(_, item)| fits(item) != arguments.has("not"));
    let mut found = found
        .map(|(place, item)| if arguments.has("inline") { item.into() } else { place.to_string() });
    let nothing = if arguments.has("inline") { "" } else { "-1" };
    Ok(if arguments.has("all") { join(found) } else { found.next().unwrap_or(nothing.into()) })
}
