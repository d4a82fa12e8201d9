//! The SDC and Tcl commands that only return a value: lists of pins and of clocks, and operations
//! on lists.

use bistro_ir::constraints::Clock;
use bistro_ir::{Direction, PortBit};
use rustc_hash::FxHashSet;
use wildmatch::WildMatch;

use super::arguments::{Arguments, KnownOptions, parse_number};
use super::failure::{Failure, Outcome};
use super::ports::Ports;
use super::tcl::{list_items, make_list};

/// A command that changes nothing.
#[derive(Clone, Copy)]
pub(super) enum Query {
    GetPorts,
    GetClocks,
    AllInputs,
    AllOutputs,
    AllClocks,
    /// Joins its operands into one list.
    List,
    /// Removes the pins of one list from another.
    RemovePins,
    Search,
    Replace,
}

impl Query {
    pub(super) fn named(name: &str) -> Option<Self> {
        Some(match name {
            "get_ports" | "get_port" => Self::GetPorts,
            "get_clocks" | "get_clock" => Self::GetClocks,
            "all_inputs" => Self::AllInputs,
            "all_outputs" => Self::AllOutputs,
            "all_clocks" => Self::AllClocks,
            "list" | "concat" => Self::List,
            "remove_from_collection" | "delete_from_list" => Self::RemovePins,
            "lsearch" => Self::Search,
            "lreplace" => Self::Replace,
            _ => return None,
        })
    }

    pub(super) fn options(self) -> KnownOptions {
        match self {
            Self::GetPorts | Self::GetClocks => &["quiet"],
            Self::AllInputs => &["no_clocks"],
            Self::Search => &["all", "inline", "not", "exact"],
            _ => &[],
        }
    }

    /// The command's value. `clocks` are the clocks that have been created so far.
    pub(super) fn answer(self, arguments: &Arguments, ports: &Ports, clocks: &[Clock]) -> Outcome {
        match self {
            Self::GetPorts => get_ports(arguments, ports),
            Self::GetClocks => Ok(get_clocks(arguments, clocks)),
            Self::AllInputs => Ok(all_inputs(arguments, ports, clocks)),
            Self::AllOutputs => Ok(ports.list(ports.all(Direction::Output))),
            Self::AllClocks => Ok(make_list(clocks.iter().map(|clock| &clock.name))),
            Self::List => Ok(arguments.operands.join(" ")),
            Self::RemovePins => remove_pins(arguments, ports),
            Self::Search => search(arguments),
            Self::Replace => replace(arguments),
        }
    }
}

/// With `-quiet`, a name that matches no pin is left out. Without it, such a name is an error.
fn get_ports(arguments: &Arguments, ports: &Ports) -> Outcome {
    let patterns = arguments.operands.join(" ");
    let pins = if arguments.has("quiet") {
        list_items(&patterns).filter_map(|pattern| ports.find(pattern).ok()).flatten().collect()
    } else if arguments.operands.is_empty() {
        ports.find("*")?
    } else {
        ports.find(&patterns)?
    };
    Ok(ports.list(pins))
}

/// Plain names are passed on unchecked. The command that uses a clock checks that it exists.
fn get_clocks(arguments: &Arguments, clocks: &[Clock]) -> String {
    let patterns = arguments.operands.join(" ");
    if !patterns.contains(['*', '?']) {
        return patterns;
    }
    let is_wanted =
        |name: &&str| list_items(&patterns).any(|pattern| WildMatch::new(pattern).matches(name));
    make_list(clocks.iter().map(|clock| clock.name.as_str()).filter(is_wanted))
}

fn all_inputs(arguments: &Arguments, ports: &Ports, clocks: &[Clock]) -> String {
    let omits_clocks = arguments.has("no_clocks");
    let is_clock = |pin: &PortBit| clocks.iter().any(|clock| clock.pins.contains(pin));
    ports.list(ports.all(Direction::Input).filter(|pin| !(omits_clocks && is_clock(pin))))
}

fn remove_pins(arguments: &Arguments, ports: &Ports) -> Outcome {
    let [list, removed] = arguments.exact_operands()?;
    let removed: FxHashSet<PortBit> = ports.find(removed)?.into_iter().collect();
    Ok(ports.list(ports.find(list)?.into_iter().filter(|pin| !removed.contains(pin))))
}

/// Tcl's `lsearch LIST PATTERN`, which returns the index of the first match, or -1.
///
/// With `-inline` it returns the item itself, and with `-all` a list of all the matches.
fn search(arguments: &Arguments) -> Outcome {
    let [list, wanted] = arguments.exact_operands()?;
    let pattern = WildMatch::new(wanted);
    let is_match = |item: &str| {
        let fits = if arguments.has("exact") { item == wanted } else { pattern.matches(item) };
        fits != arguments.has("not")
    };

    let is_inline = arguments.has("inline");
    let mut found = list_items(list)
        .enumerate()
        .filter(|(_, item)| is_match(item))
        .map(|(index, item)| if is_inline { item.to_owned() } else { index.to_string() });
    if arguments.has("all") {
        return Ok(make_list(found));
    }
    let no_match = if is_inline { "" } else { "-1" };
    Ok(found.next().unwrap_or(no_match.into()))
}

/// Tcl's `lreplace LIST FIRST LAST ITEM...`, which puts new items in place of a range of a list.
fn replace(arguments: &Arguments) -> Outcome {
    let [list, first, last, new_items @ ..] = &arguments.operands[..] else {
        return Err(Failure::Unsupported("this `lreplace`".into()));
    };
    let index = |text: &str| match text {
        "end" => Ok(list_items(list).count() as f32 - 1.0),
        _ => parse_number(text),
    };
    // The casts turn a negative index into 0. So the -1 of a failed `lsearch` removes nothing.
    let start = index(first)? as usize;
    let end = (index(last)? + 1.0) as usize;

    let before = list_items(list).take(start);
    let after = list_items(list).skip(start.max(end));
    Ok(make_list(before.chain(new_items.iter().copied()).chain(after)))
}
