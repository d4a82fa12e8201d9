//! A module as the Verilog and BLIF readers hand it over for flattening.

use bistro_ir::Direction;
use rustc_hash::{FxHashMap, FxHashSet};

use super::body::Body;
use super::refusal::Refusal;

/// The format that the modules came from. A few rules of flattening depend on it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// The first module is the top. Each bit of a library cell's bus is connected by itself. An
    /// undriven net is an error.
    Blif,
    /// The top is the module that no other instantiates. A bus is connected as a whole. An
    /// undriven net gets a warning.
    Verilog,
}

/// A Verilog module or a BLIF model.
pub(crate) struct Module<'a> {
    pub(crate) name: &'a str,
    /// The line on which the module starts.
    pub(crate) line: usize,
    /// The contents, or why they could not be read. A refusal is reported only when the contents
    /// are needed, so a file may hold a testbench or a memory's behavioural model.
    pub(crate) body: Result<Body<'a>, Refusal>,
    pub(crate) outline: Outline<'a>,
}

impl<'a> Module<'a> {
    /// The module's contents, for a caller that cannot go on without them.
    pub(super) fn require_body(&self) -> Result<&Body<'a>, Refusal> {
        self.body.as_ref().map_err(Refusal::clone)
    }
}

/// What is known of a module even when its body is refused.
///
/// This is enough to find the top, and to keep the module as a black box.
#[derive(Default)]
pub(crate) struct Outline<'a> {
    /// Whether an attribute or a directive marks the module as a black box.
    pub(crate) is_marked_black_box: bool,
    /// Whether the module has the attribute `dont_touch`, which protects all its instances.
    pub(crate) dont_touch: bool,
    /// Whether the module has nothing but declarations.
    pub(crate) is_stub: bool,
    /// Whether the module has `nmos`, `pmos` or `cmos` primitives.
    pub(crate) has_transistors: bool,
    /// The names of the ports, in the order of the header.
    pub(crate) ports: Vec<&'a str>,
    /// The declared direction of each port.
    pub(crate) directions: FxHashMap<&'a str, Direction>,
    /// The names of the modules that this one instantiates. It may hold other names too.
    pub(crate) mentions: FxHashSet<&'a str>,
}

/// Whether the value of an attribute such as `dont_touch` turns it on.
///
/// Every value does, but for an empty one, `false`, `no`, and zero in any spelling such as `1'b0`.
pub(crate) fn attribute_is_on(value: &str) -> bool {
    let value = value.trim_matches('"').to_ascii_lowercase();
    let digits = match value.split_once('\'') {
        Some((_width, based)) => based.trim_start_matches(['s', 'b', 'o', 'd', 'h']),
        None => &value,
    };
    !matches!(digits.trim_start_matches('0'), "" | "false" | "no")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_attribute_is_on_unless_it_is_zero_or_false() {
        for value in ["1", "\"TRUE\"", "32'd1", "00000001"] {
            assert!(attribute_is_on(value), "{value}");
        }
        for value in ["0", "\"False\"", "1'b0", "no", ""] {
            assert!(!attribute_is_on(value), "{value}");
        }
    }
}
