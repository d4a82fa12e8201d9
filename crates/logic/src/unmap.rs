//! Library cells as generic gates, for formats and tools that know no library.

use bistro_ir::library::{LibraryCell, Storage, StorageKind};
use bistro_ir::{
    Builder, Cell, CellKind, Control, Design, Direction, Edge, FlipFlop, Function, GateKind, Latch,
    NetId, Role, Term,
};

/// The same design with each library instance replaced by generic cells. Every net keeps its id
/// and its name, and a flip-flop or latch keeps its id and name too. Black boxes stay.
///
/// The plan is dropped, since its chains may leave a flip-flop by a net that now is a gate's.
pub fn unmap(design: &Design) -> Design {
    let mut generic = Design::new(design.netlist.clone());
    generic.library = design.library.clone();
    generic.library.technology = None;
    let mut builder = Builder::new(&mut generic, Role::User, "n");
    for (id, cell) in design.netlist.cells() {
        let CellKind::Instance(instance) = &cell.kind else { continue };
        let kind = &design.library[instance.cell];
        if kind.is_black_box() {
            continue;
        }
        builder.enter(cell.role, "n");
        let mut expansion = Expansion { builder: &mut builder, nets: &instance.nets, state: None };
        let stored = kind.storage().map(|storage| expansion.storage(kind, storage));
        let mut cells: Vec<CellKind> = expansion.outputs(kind).into_iter().chain(stored).collect();
        // Ids must stay, so a cell with no outputs leaves a constant that nothing reads.
        let last =
            cells.pop().unwrap_or_else(|| Cell::gate(GateKind::Zero, [], builder.net("n")).kind);
        builder.design_mut().netlist[id].kind = last;
        for kind in cells {
            builder.cell("", kind);
        }
    }
    generic
}

/// One instance being replaced.
struct Expansion<'a, 'b> {
    builder: &'a mut Builder<'b>,
    nets: &'a [NetId],
    state: Option<NetId>,
}

/// A gate that has no output net yet.
type Pending = (GateKind, Vec<NetId>);

impl Expansion<'_, '_> {
    /// Adds all of a function's gates but the last, which it returns.
    fn function(&mut self, function: &Function) -> Pending {
        function.fold(|term, operands: &[Pending]| {
            let kind = match term {
                Term::Constant(high) => {
                    return (if high { GateKind::One } else { GateKind::Zero }, vec![]);
                }
                Term::Pin(pin) => return (GateKind::Wire, vec![self.nets[usize::from(pin)]]),
                Term::State => return (GateKind::Wire, self.state.into_iter().collect()),
                Term::Not => match operands[0].0 {
                    GateKind::And => return (GateKind::Nand, operands[0].1.clone()),
                    GateKind::Or => return (GateKind::Nor, operands[0].1.clone()),
                    _ => GateKind::Not,
                },
                Term::And => GateKind::And,
                Term::Or => GateKind::Or,
                Term::Xor => GateKind::Xor,
            };
            let inputs = operands.iter().flat_map(|operand| match operand {
                (inner, inputs)
                    if *inner == kind && matches!(kind, GateKind::And | GateKind::Or) =>
                {
                    inputs.clone()
                }
                _ => vec![self.finish(operand)],
            });
            (kind, inputs.collect())
        })
    }

    fn finish(&mut self, (kind, inputs): &Pending) -> NetId {
        if *kind == GateKind::Wire { inputs[0] } else { self.builder.gate(*kind, inputs) }
    }

    fn net(&mut self, function: &Function) -> NetId {
        let pending = self.function(function);
        self.finish(&pending)
    }

    fn control(&mut self, function: &Function) -> Control {
        match function.as_literal() {
            Some((pin, active_high)) => Control { net: self.nets[pin], active_high },
            None => Control { net: self.net(function), active_high: true },
        }
    }

    fn active_high(&mut self, control: Control) -> NetId {
        if control.active_high { control.net } else { self.builder.not(control.net) }
    }

    fn storage(&mut self, kind: &LibraryCell, storage: &Storage) -> CellKind {
        let shows_state = |pin: &bistro_ir::library::Pin| {
            pin.floats_when.is_none() && pin.function.as_ref().is_some_and(|f| f.0 == [Term::State])
        };
        let output = match kind.pins.iter().position(shows_state) {
            Some(pin) => self.nets[pin],
            None => self.builder.net("state"),
        };
        self.state = Some(output);
        let (mut clock, mut data) = (self.control(&storage.clock), self.net(&storage.next));
        let mut reset = storage.reset.as_ref().map(|function| self.control(function));
        let set = storage.set.as_ref().map(|function| self.control(function));
        if let (true, Some(weak), Some(set)) = (storage.set_wins, reset, set) {
            let unset = Control { active_high: !set.active_high, ..set };
            let both = [self.active_high(weak), self.active_high(unset)];
            reset = Some(Control { net: self.builder.and(&both), active_high: true });
        }
        if storage.kind == StorageKind::FlipFlop {
            let mut flip_flop = FlipFlop::new(clock.net, data, output);
            flip_flop.edge = if clock.active_high { Edge::Rising } else { Edge::Falling };
            (flip_flop.reset, flip_flop.set) = (reset, set);
            return CellKind::FlipFlop(Box::new(flip_flop));
        }
        // A generic latch has no set or reset, so these open it and override its data.
        for (control, high) in [(set, true), (reset, false)] {
            let Some(active) = control.map(|control| self.active_high(control)) else { continue };
            let open = [self.active_high(clock), active];
            clock = Control { net: self.builder.or(&open), active_high: true };
            let inactive = self.builder.not(active);
            data = self.builder.pass_or(inactive, &[data], &[high])[0];
        }
        CellKind::Latch(Latch::new(clock, data, output))
    }

    /// The last gate of each output, but for the one that the flip-flop or latch drives itself.
    fn outputs(&mut self, kind: &LibraryCell) -> Vec<CellKind> {
        let mut cells = Vec::new();
        for (pin, &net) in kind.pins.iter().zip(self.nets) {
            let Some(function) = pin.function.as_ref().filter(|_| Some(net) != self.state) else {
                continue;
            };
            let (gate, inputs) = match (self.function(function), &pin.floats_when) {
                (value, Some(floats)) => {
                    let floats = self.control(floats);
                    let enable =
                        self.active_high(Control { active_high: !floats.active_high, ..floats });
                    (GateKind::Tristate, vec![enable, self.finish(&value)])
                }
                (value, None) if pin.direction == Direction::Inout => {
                    (GateKind::Tristate, vec![self.builder.constant(true), self.finish(&value)])
                }
                ((GateKind::Wire, inputs), None) => (GateKind::Buf, inputs),
                (value, None) => value,
            };
            cells.push(Cell::gate(gate, inputs, net).kind);
        }
        cells
    }
}
