//! Collects defects, and has the checks of ids that every section needs.

use std::fmt;

use cranelift_entity::EntityRef;

use crate::plan::{Level, Line, ProcedureId};
use crate::{Cell, CellId, CellKind, Design, Direction, NetId, PortBit};

/// One way in which a design breaks the rules of the IR. It prints as a phrase that names the
/// entity at fault.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Defect {
    section: &'static str,
    message: String,
}

impl Defect {
    /// The section at fault, by its key in the JSON form, such as `netlist` or `plan`.
    pub fn section(&self) -> &str {
        self.section
    }
}

impl fmt::Display for Defect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Records a defect unless the condition holds, and evaluates to whether it holds.
macro_rules! require {
    ($checker:expr, $condition:expr, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            $checker.report(format!($($message)+));
        }
        holds
    }};
}
pub(super) use require;

/// A design under verification, and the defects that have been found in it so far.
pub(super) struct Checker<'a> {
    pub(super) design: &'a Design,
    defects: Vec<Defect>,
    section: &'static str,
    /// The words that start each message, to say where the checks are.
    context: String,
}

impl<'a> Checker<'a> {
    pub(super) fn new(design: &'a Design) -> Self {
        Self { design, defects: Vec::new(), section: "", context: String::new() }
    }

    pub(super) fn finish(self) -> Vec<Defect> {
        self.defects
    }

    /// The defects so far.
    pub(super) fn defects(&self) -> &[Defect] {
        &self.defects
    }

    /// Runs the checks of one section.
    pub(super) fn section(&mut self, section: &'static str, checks: fn(&mut Self)) {
        self.section = section;
        checks(self);
    }

    /// Runs checks whose messages start with `context`. Returns whether they all hold.
    pub(super) fn within(&mut self, context: &str, checks: impl FnOnce(&mut Self)) -> bool {
        let outer_length = self.context.len();
        let defects_before = self.defects.len();
        self.context += context;
        checks(self);
        self.context.truncate(outer_length);
        self.defects.len() == defects_before
    }

    pub(super) fn report(&mut self, message: String) {
        let message = format!("{}{message}", self.context);
        // Each bit of a word, or each cycle of a test, may repeat the same mistake.
        if self.defects.last().is_none_or(|last| last.message != message) {
            self.defects.push(Defect { section: self.section, message });
        }
    }

    pub(super) fn has_net(&self, net: NetId) -> bool {
        net.index() < self.design.netlist.nets().len()
    }

    /// A cell, if it exists and its pins can be listed.
    pub(super) fn usable_cell(&self, id: CellId) -> Option<&'a Cell> {
        let cell = self.design.netlist.cells.get(id.index())?;
        let CellKind::Instance(instance) = &cell.kind else { return Some(cell) };
        let cell_type = self.design.library.cells.get(instance.cell.index())?;
        (instance.nets.len() == cell_type.pins.len()).then_some(cell)
    }

    pub(super) fn is_flip_flop(&self, id: CellId) -> bool {
        self.usable_cell(id).is_some_and(|cell| cell.is_flip_flop(&self.design.library))
    }

    /// Requires a pin of the chip to exist, and returns its direction if it does.
    pub(super) fn direction(&mut self, pin: PortBit) -> Option<Direction> {
        let Some(port) = self.design.netlist.ports.get(pin.port.index()) else {
            self.report(format!("{} does not exist", pin.port));
            return None;
        };
        let has_bit = (pin.offset as usize) < port.nets.len();
        require!(self, has_bit, "`{}` has no bit {}", port.name, pin.offset)
            .then_some(port.direction)
    }

    /// Requires a pin that the plan uses to exist, and to have the direction `expected`. An inout
    /// has both directions.
    pub(super) fn pin(&mut self, pin: PortBit, expected: Direction) {
        let fits = |direction| direction == expected || direction == Direction::Inout;
        if !self.direction(pin).is_none_or(fits) {
            let name = self.design.netlist.bit_name(pin);
            self.report(format!("the plan uses `{name}` against its direction"));
        }
    }

    /// Requires a net that the plan uses to exist.
    pub(super) fn net(&mut self, net: NetId) {
        require!(self, self.has_net(net), "the plan refers to {net}, which does not exist");
    }

    pub(super) fn line(&mut self, line: Line, expected: Direction) {
        self.net(line.net);
        self.pin(line.pin, expected);
    }

    pub(super) fn levels(&mut self, levels: &[Level], expected: Direction) {
        for level in levels {
            self.pin(level.pin, expected);
        }
    }

    /// Requires a procedure to exist, if one is named.
    pub(super) fn procedure(&mut self, procedure: Option<ProcedureId>) {
        if let Some(id) = procedure {
            require!(self, id.index() < self.design.plan.procedures.len(), "{id} does not exist");
        }
    }
}

/// Whether a text can be a name: it is not empty, and has no spaces and no control characters.
pub(super) fn is_name(name: &str) -> bool {
    let is_plain_ascii = name.bytes().all(|byte| byte.is_ascii_graphic());
    let is_printable = || !name.chars().any(|c| c.is_whitespace() || c.is_control());
    !name.is_empty() && (is_plain_ascii || is_printable())
}
