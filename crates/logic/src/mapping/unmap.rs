//! Turns library instances back into generic cells, for formats and tools that know no library.

use bistro_ir::library::{Conflict, LibraryCell, Pin, Storage, StorageKind};
use bistro_ir::{
    Builder, Cell, CellKind, Control, Design, Direction, Edge, FlipFlop, Function, GateKind, Latch,
    NetId, Role, Term,
};

use super::storage_pins::output_with;

/// A copy of a design in which generic cells replace each library instance. Black boxes stay.
///
/// Every net keeps its id and its name, and so does every flip-flop and latch. The test plan is
/// dropped, because its chains may leave a flip-flop by a net that a generic gate drives in the
/// copy.
pub fn unmap(design: &Design) -> Design {
    let mut generic = Design::new(design.netlist.clone());
    generic.library = design.library.clone();
    generic.library.technology = None;

    let mut conflicts = 0;
    let mut builder = Builder::new(&mut generic, Role::User, "n");
    for (id, cell) in design.netlist.cells() {
        let CellKind::Instance(instance) = &cell.kind else { continue };
        let kind = &design.library[instance.cell];
        if kind.is_black_box() {
            continue;
        }
        let conflict = kind.storage().map(|storage| storage.conflict);
        conflicts += usize::from(conflict == Some(Conflict::OutputsAgree));
        builder.enter(cell.role, "n");
        let expansion = Expansion { builder: &mut builder, nets: &instance.nets, state: None };
        let mut cells = expansion.expand(kind);

        // The last cell takes the place of the instance. No id may be left unused, so an instance
        // with no outputs becomes a constant that nothing reads.
        let unread_constant = || Cell::gate(GateKind::Zero, [], builder.net("n")).kind;
        let last = cells.pop().unwrap_or_else(unread_constant);
        builder.design_mut().netlist[id].kind = last;
        for kind in cells {
            builder.cell("", kind);
        }
    }
    if conflicts > 0 {
        tracing::warn!(
            "{conflicts} flip-flops or latches have equal outputs while their set and reset are \
             both active, but as generic cells they have opposite ones"
        );
    }
    generic
}

/// The replacement of one instance.
struct Expansion<'a, 'b> {
    builder: &'a mut Builder<'b>,
    /// The net on each pin of the instance.
    nets: &'a [NetId],
    /// The net that carries the stored bit, if the instance stores one.
    state: Option<NetId>,
}

/// A gate that is not in the netlist yet, so that its reader can still absorb it or choose its
/// output net. A wire stands for a net that exists already.
#[derive(Clone)]
struct PendingGate {
    kind: GateKind,
    inputs: Vec<NetId>,
}

impl Expansion<'_, '_> {
    /// Adds the inner gates of the instance. Returns the cells that drive its outputs, which are
    /// not in the netlist yet. The flip-flop or latch, if there is one, comes last.
    fn expand(mut self, kind: &LibraryCell) -> Vec<CellKind> {
        let storage = kind.storage().map(|storage| self.storage(kind, storage));

        let mut cells = Vec::new();
        for (pin, &net) in kind.pins.iter().zip(self.nets) {
            // The flip-flop or latch drives the output that shows its bit.
            if let Some(function) = &pin.function
                && Some(net) != self.state
            {
                let PendingGate { kind, inputs } = self.output_gate(pin, function);
                cells.push(Cell::gate(kind, inputs, net).kind);
            }
        }
        cells.extend(storage);
        cells
    }

    /// The gate that drives an output or inout pin.
    fn output_gate(&mut self, pin: &Pin, function: &Function) -> PendingGate {
        let value = self.last_gate_of(function);
        let enable = if let Some(floats_when) = &pin.floats_when {
            let floats = self.control(floats_when);
            self.while_inactive(floats)
        } else if pin.direction == Direction::Inout {
            self.builder.constant(true)
        } else if value.kind == GateKind::Wire {
            // A library buffer is hardware, with a delay and faults, which a wire is not.
            return PendingGate { kind: GateKind::Buf, ..value };
        } else {
            return value;
        };
        PendingGate { kind: GateKind::Tristate, inputs: vec![enable, self.add(&value)] }
    }

    /// Adds all the gates of a function but the last, and returns that.
    fn last_gate_of(&mut self, function: &Function) -> PendingGate {
        let gate = |kind, inputs| PendingGate { kind, inputs };
        function.fold(|term, operands: &[PendingGate]| match term {
            Term::Constant(false) => gate(GateKind::Zero, Vec::new()),
            Term::Constant(true) => gate(GateKind::One, Vec::new()),
            Term::Pin(pin) => gate(GateKind::Wire, vec![self.nets[usize::from(pin)]]),
            Term::State => gate(GateKind::Wire, self.state.into_iter().collect()),
            Term::Not => match operands[0].kind {
                GateKind::And => gate(GateKind::Nand, operands[0].inputs.clone()),
                GateKind::Or => gate(GateKind::Nor, operands[0].inputs.clone()),
                _ => self.gate_over(GateKind::Not, operands),
            },
            Term::And => self.gate_over(GateKind::And, operands),
            Term::Or => self.gate_over(GateKind::Or, operands),
            Term::Xor => self.gate_over(GateKind::Xor, operands),
        })
    }

    /// A gate that reads these operands. An AND absorbs an AND, and an OR absorbs an OR.
    fn gate_over(&mut self, kind: GateKind, operands: &[PendingGate]) -> PendingGate {
        let mut inputs = Vec::new();
        for operand in operands {
            if operand.kind == kind && matches!(kind, GateKind::And | GateKind::Or) {
                inputs.extend(&operand.inputs);
            } else {
                inputs.push(self.add(operand));
            }
        }
        PendingGate { kind, inputs }
    }

    /// Adds a pending gate to the netlist, and returns its output.
    fn add(&mut self, gate: &PendingGate) -> NetId {
        if gate.kind == GateKind::Wire {
            gate.inputs[0]
        } else {
            self.builder.gate(gate.kind, &gate.inputs)
        }
    }

    /// Adds all the gates of a function, and returns the net of its result.
    fn net_of(&mut self, function: &Function) -> NetId {
        let last = self.last_gate_of(function);
        self.add(&last)
    }

    /// A control that is active while a function is 1. A pin or its inverse needs no gate.
    fn control(&mut self, function: &Function) -> Control {
        match function.as_literal() {
            Some((pin, active_high)) => Control { net: self.nets[pin], active_high },
            None => Control { net: self.net_of(function), active_high: true },
        }
    }

    /// A net that is 1 while a control is active.
    fn while_active(&mut self, control: Control) -> NetId {
        if control.active_high { control.net } else { self.builder.not(control.net) }
    }

    /// A net that is 1 while a control is not active.
    fn while_inactive(&mut self, control: Control) -> NetId {
        self.while_active(Control { active_high: !control.active_high, ..control })
    }

    /// Adds the gates in front of the instance's flip-flop or latch, and returns that cell.
    fn storage(&mut self, kind: &LibraryCell, storage: &Storage) -> CellKind {
        let output = match output_with(kind, &[Term::State]) {
            Some(pin) => self.nets[pin],
            None => self.builder.net("state"),
        };
        self.state = Some(output);

        let clock = self.control(&storage.clock);
        let data = self.net_of(&storage.next);
        let mut reset = storage.reset.as_ref().map(|function| self.control(function));
        let set = storage.set.as_ref().map(|function| self.control(function));

        // In a generic cell the reset wins, so a set that should win must hold the reset off.
        if storage.set_wins
            && let (Some(losing_reset), Some(set)) = (reset, set)
        {
            let is_reset = self.while_active(losing_reset);
            let is_not_set = self.while_inactive(set);
            let net = self.builder.and(&[is_reset, is_not_set]);
            reset = Some(Control { net, active_high: true });
        }

        if storage.kind == StorageKind::FlipFlop {
            let mut flip_flop = FlipFlop::new(clock.net, data, output);
            flip_flop.edge = if clock.active_high { Edge::Rising } else { Edge::Falling };
            flip_flop.reset = reset;
            flip_flop.set = set;
            return CellKind::FlipFlop(Box::new(flip_flop));
        }

        // The reset comes second, so its gate is nearer to the latch and wins.
        let mut latch = Latch::new(clock, data, output);
        if let Some(set) = set {
            self.force_latch(&mut latch, set, true);
        }
        if let Some(reset) = reset {
            self.force_latch(&mut latch, reset, false);
        }
        CellKind::Latch(latch)
    }

    /// A generic latch has no set or reset. This adds gates that, while `control` is active, open
    /// the latch and put `level` on its data.
    fn force_latch(&mut self, latch: &mut Latch, control: Control, level: bool) {
        let is_forced = self.while_active(control);
        let is_open = self.while_active(latch.enable);
        latch.enable = Control { net: self.builder.or(&[is_open, is_forced]), active_high: true };

        let is_not_forced = self.builder.not(is_forced);
        latch.data = self.builder.pass_or(is_not_forced, &[latch.data], &[level])[0];
    }
}
