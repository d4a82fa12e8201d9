//! Builds the flat netlist, depth first and in the order of the file.
//!
//! An instance of a module is replaced by the module's contents. The nets on the two sides of each
//! port become one net, so flattening adds no buffers and no faults. An instance of anything else
//! becomes one cell. The design's hierarchy records the instance that each cell and net came from.

use bistro_ir::hierarchy;
use bistro_ir::library::LibraryCellId;
use bistro_ir::{
    Cell, CellId, CellKind, Control, Design, Direction, FlipFlop, GateKind, Latch, NetId, Port,
};

use super::black_boxes::{BlackBoxes, Shape};
use super::body::{ActiveLevel, Bit, Body, Element, Item, Storage, Trigger};
use super::catalogue::{Catalogue, ISCAS_PINS, Target};
use super::interface::{Interface, Member};
use super::marks::{self, Mark};
use super::module::{Dialect, Outline};
use super::refusal::Refusal;
use super::scope::{FlatNames, Scope};
use crate::draft::{Draft, Undriven};
use crate::registers::{self, Register};
use crate::warnings::Warnings;

struct Expander<'a, 'c, 'w> {
    catalogue: &'a Catalogue<'a>,
    warnings: &'c mut Warnings<'w>,
    draft: Draft,
    net_names: FlatNames,
    cell_names: FlatNames,
    black_boxes: BlackBoxes<'a>,
    marks: Vec<(NetId, Mark)>,
    /// The flip-flops and latches of `always` blocks, which are named after everything else.
    registers: Vec<Register>,
}

/// What the file says of a cell or an instance besides its connections.
#[derive(Clone, Copy)]
struct Label<'a> {
    /// Empty if the file gives no name.
    name: &'a str,
    /// The index in an array of gates or of instances.
    index: Option<i32>,
    dont_touch: bool,
}

/// Builds the flat design of the module `top`. The survey must have been run from the same module.
pub(super) fn expand(
    catalogue: &Catalogue,
    top: usize,
    warnings: &mut Warnings,
) -> Result<Design, Refusal> {
    let module = &catalogue.modules[top];
    let body = module.require_body()?;
    let mut expander = Expander {
        catalogue,
        warnings,
        draft: Draft::new(module.name, &catalogue.options.library),
        net_names: FlatNames::avoiding(body.wires().iter().map(|wire| wire.name)),
        cell_names: FlatNames::avoiding(body.items.iter().map(|item| item.name)),
        black_boxes: BlackBoxes::default(),
        marks: Vec::new(),
        registers: Vec::new(),
    };
    let mut scope = Scope::new(body);
    expander.add_top_ports(&mut scope)?;
    expander.add_contents(&mut scope)?;

    let Expander { mut draft, black_boxes, marks, registers, .. } = expander;
    black_boxes.infer_directions(&mut draft);
    marks::apply(&mut draft.design, marks);
    registers::name(&mut draft.design.netlist, registers);
    let undriven = match catalogue.dialect {
        Dialect::Blif => Undriven::Refused,
        Dialect::Verilog => Undriven::Allowed,
    };
    Ok(draft.finish(undriven, warnings)?)
}

fn is_storage(item: &Item) -> bool {
    matches!(item.element, Element::Storage(_))
}

fn instance_of(cell: LibraryCellId, nets: Vec<NetId>) -> CellKind {
    CellKind::Instance(bistro_ir::Instance { cell, nets })
}

impl<'a> Expander<'a, '_, '_> {
    fn net(&mut self, scope: &mut Scope, bit: Bit) -> NetId {
        scope.net(bit, &mut self.draft, &mut self.net_names)
    }

    fn nets(&mut self, scope: &mut Scope, bits: &[Bit]) -> Vec<NetId> {
        bits.iter().map(|&bit| self.net(scope, bit)).collect()
    }

    fn add_cell(&mut self, scope: &Scope, label: Label, kind: CellKind) -> CellId {
        let name = scope.cell_name(label.name, label.index, &mut self.cell_names);
        let mut cell = Cell::new(name, kind);
        cell.dont_touch = scope.dont_touch || label.dont_touch;
        self.draft.add_cell(cell)
    }

    /// Makes the ports of the top module the ports of the design.
    fn add_top_ports(&mut self, scope: &mut Scope) -> Result<(), Refusal> {
        for port in &scope.body.ports {
            if port.name.is_empty() {
                let cause = "a port of the top module has no name";
                return Err(Refusal::unsupported(port.line, cause, "write it as `.name(...)`"));
            }
            self.draft.line = port.line;
            let nets = self.nets(scope, &port.bits);
            self.draft.add_port(match port.range {
                Some(range) => Port::bus(port.name, port.direction, range, nets),
                None => Port::new(port.name, port.direction, nets[0]),
            });
        }
        Ok(())
    }

    /// Adds every item of a scope's module.
    fn add_contents(&mut self, scope: &mut Scope<'a>) -> Result<(), Refusal> {
        // A module with one flip-flop or latch is a wrapper, such as `dff r1 (...)`. The user
        // thinks of that flip-flop as `r1`, so it takes the name of the instance.
        let items = &scope.body.items;
        let is_storage_wrapper =
            scope.is_named && items.iter().filter(|item| is_storage(item)).count() == 1;

        for item in items {
            self.draft.line = item.line;
            self.draft.scope = scope.id;
            let label = Label { name: item.name, index: item.index, dont_touch: item.dont_touch };
            match &item.element {
                Element::Gate { kind, inputs, output } => {
                    let output = self.net(scope, *output);
                    let inputs = self.nets(scope, inputs);
                    self.add_cell(scope, label, Cell::gate(*kind, inputs, output).kind);
                }
                Element::Cover { cover, inputs, output } => {
                    let output = self.net(scope, *output);
                    let inputs = self.nets(scope, inputs);
                    let last_gate = self.draft.lower_cover(cover, &inputs, output);
                    self.add_cell(scope, label, last_gate.kind);
                }
                Element::Storage(storage) => {
                    let kind = self.storage_cell(scope, storage);
                    let id = self.add_cell(scope, label, kind);
                    if is_storage_wrapper && item.name.is_empty() {
                        self.draft.design.netlist[id].name.clone_from(&scope.path);
                    } else if self.catalogue.dialect == Dialect::Verilog {
                        self.registers.push(scope.register(id, storage.output));
                    }
                }
                Element::Instance(instance) => {
                    let wires = instance.supplies.iter().filter(|bit| bit.is_wire());
                    for &bit in wires {
                        let net = self.net(scope, bit);
                        self.draft.supplies.insert(net);
                    }
                    for position in 0..instance.count() {
                        let index = instance.array.map(|range| range.index(position as u32));
                        let member = Member { instance, position, line: item.line };
                        self.add_instance(scope, Label { index, ..label }, member)?;
                    }
                }
            }
        }

        for &(bit, mark) in &scope.body.marks {
            self.marks.extend(scope.existing_net(bit).map(|net| (net, mark)));
        }
        Ok(())
    }

    /// Makes the generic flip-flop or latch of a stored bit.
    fn storage_cell(&mut self, scope: &mut Scope, storage: &Storage) -> CellKind {
        let output = self.net(scope, storage.output);
        let data = self.net(scope, storage.data);
        let clock = self.net(scope, storage.clock);
        match storage.trigger {
            Trigger::Edge(edge) => {
                let mut flip_flop = FlipFlop::new(clock, data, output);
                flip_flop.reset = storage.reset.map(|reset| self.control(scope, reset));
                flip_flop.set = storage.set.map(|set| self.control(scope, set));
                flip_flop.edge = edge;
                flip_flop.initial = storage.initial;
                CellKind::FlipFlop(Box::new(flip_flop))
            }
            Trigger::Level { active_high } => {
                let mut latch = Latch::new(Control { net: clock, active_high }, data, output);
                latch.initial = storage.initial;
                CellKind::Latch(latch)
            }
        }
    }

    fn control(&mut self, scope: &mut Scope, level: ActiveLevel) -> Control {
        Control { net: self.net(scope, level.bit), active_high: level.active_high }
    }

    /// Adds one instance, or one member of an array of instances.
    fn add_instance(
        &mut self,
        scope: &mut Scope<'a>,
        label: Label,
        member: Member<'a>,
    ) -> Result<(), Refusal> {
        // Expanding the member before this one may have moved the draft elsewhere.
        self.draft.line = member.line;
        self.draft.scope = scope.id;
        let instance = member.instance;
        let dont_touch = label.dont_touch || self.catalogue.is_protected(instance.module);
        let label = Label { dont_touch, ..label };
        if self.catalogue.is_iscas_flip_flop(instance) {
            return self.add_iscas_flip_flop(scope, label, member);
        }

        match self.catalogue.target(instance.module) {
            Target::Library(cell, interface) => {
                let nets = self.pin_nets(scope, interface, member)?;
                self.add_cell(scope, label, instance_of(*cell, nets));
            }
            Target::Yosys(cell, interface) => {
                let nets = self.pin_nets(scope, interface, member)?;
                let kind = cell.lower(&nets, &mut self.draft);
                self.add_cell(scope, label, kind);
            }
            Target::Module(index, interface) => {
                let outer_bits = self.pin_bits(scope, interface, member)?;
                let body = self.catalogue.modules[*index].require_body()?;
                let mut inner = self.inner_scope(scope, label, instance.module, body);
                self.join_ports(scope, &mut inner, &outer_bits)?;
                self.add_contents(&mut inner)?;
            }
            // Parameters may change the declared widths, so the connections are trusted instead.
            Target::Stub(_, outline)
                if !instance.parameters.is_empty() && instance.array.is_none() =>
            {
                self.add_black_box_as_connected(scope, label, member, Some(outline))?;
            }
            Target::Stub(interface, _) => {
                let nets = self.pin_nets(scope, interface, member)?;
                self.add_black_box(scope, label, Shape::as_declared(instance, interface), nets);
            }
            Target::Opaque(outline) => {
                self.add_black_box_as_connected(scope, label, member, *outline)?;
            }
            Target::Undefined => self.add_black_box_as_connected(scope, label, member, None)?,
        }
        Ok(())
    }

    /// The bit outside each pin of an instance. Bits that an output cannot reach are driven with 0.
    fn pin_bits(
        &mut self,
        scope: &mut Scope,
        interface: &Interface,
        member: Member,
    ) -> Result<Vec<Bit>, Refusal> {
        let map = interface.connect(member, self.warnings)?;
        for net in self.nets(scope, &map.zeroed) {
            self.draft.add_gate(GateKind::Zero, [], net);
        }
        Ok(map.bits)
    }

    /// The net on each pin of an instance.
    fn pin_nets(
        &mut self,
        scope: &mut Scope,
        interface: &Interface,
        member: Member,
    ) -> Result<Vec<NetId>, Refusal> {
        let bits = self.pin_bits(scope, interface, member)?;
        Ok(self.nets(scope, &bits))
    }

    /// Adds `dff (CK, Q, D)` as a flip-flop, or `dff (Q, D)` as one on the implied clock.
    fn add_iscas_flip_flop(
        &mut self,
        scope: &mut Scope,
        label: Label,
        member: Member,
    ) -> Result<(), Refusal> {
        let omitted_pins = ISCAS_PINS.len() - member.instance.connections.len();
        let interface = Interface::of_pins(&ISCAS_PINS[omitted_pins..], "Q");
        let mut bits = vec![Bit::CLOCK; omitted_pins];
        bits.extend(self.pin_bits(scope, &interface, member)?);

        let clock = self.net(scope, bits[0]);
        let output = self.net(scope, bits[1]);
        let data = self.net(scope, bits[2]);
        let flip_flop = FlipFlop::new(clock, data, output);
        self.add_cell(scope, label, CellKind::FlipFlop(Box::new(flip_flop)));
        Ok(())
    }

    /// Adds a black box whose pins are whatever this instance connects.
    fn add_black_box_as_connected(
        &mut self,
        scope: &mut Scope,
        label: Label,
        member: Member<'a>,
        outline: Option<&Outline>,
    ) -> Result<(), Refusal> {
        let (shape, bits) = Shape::as_connected(member.instance, outline, member.line)?;
        let nets = self.nets(scope, &bits);
        self.add_black_box(scope, label, shape, nets);
        Ok(())
    }

    fn add_black_box(&mut self, scope: &Scope, label: Label, shape: Shape<'a>, nets: Vec<NetId>) {
        let cell_type = self.black_boxes.cell_type(shape, &mut self.draft.design.library);
        let cell = self.add_cell(scope, label, instance_of(cell_type, nets));
        self.black_boxes.record_instance(cell_type, cell, self.draft.line);
    }

    /// Opens the scope of an instance of `module` within the scope `outer`.
    fn inner_scope(
        &mut self,
        outer: &Scope,
        label: Label,
        module: &str,
        body: &'a Body<'a>,
    ) -> Scope<'a> {
        let mut inner = Scope::new(body);
        inner.is_named = !label.name.is_empty();
        inner.dont_touch = outer.dont_touch || label.dont_touch;
        // An instance with no name, as in BLIF, is named after its module.
        inner.path = if inner.is_named {
            outer.cell_name(label.name, label.index, &mut self.cell_names)
        } else if outer.is_top() {
            self.cell_names.unique(format!("dft_{module}"))
        } else {
            outer.cell_name(module, None, &mut self.cell_names)
        };

        let below_outer = &inner.path[outer.path.len()..];
        let name = if outer.is_top() { below_outer } else { &below_outer[".".len()..] };
        let instance = hierarchy::Scope::new(name, module, outer.id);
        inner.id = Some(self.draft.design.hierarchy.add_scope(instance));
        inner
    }

    /// Makes one net of the two sides of each port. `outer_bits` has a bit for each port bit.
    ///
    /// Several ports may be the same net inside, as when an input is also an output. The inputs are
    /// joined first, so that the net is the input's, and wire gates lead from it to the outputs.
    fn join_ports(
        &mut self,
        outer: &mut Scope,
        inner: &mut Scope,
        outer_bits: &[Bit],
    ) -> Result<(), Refusal> {
        let ports = &inner.body.ports;
        for direction in [Direction::Input, Direction::Inout, Direction::Output] {
            let mut remaining = outer_bits;
            for port in ports {
                let (outside, rest) = remaining.split_at(port.bits.len());
                remaining = rest;
                if port.direction == direction {
                    for (&outer_bit, &inner_bit) in outside.iter().zip(&port.bits) {
                        self.join_bit(outer, outer_bit, inner, inner_bit, direction)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Makes one net of the two sides of one bit of a port.
    fn join_bit(
        &mut self,
        outer: &mut Scope,
        outer_bit: Bit,
        inner: &mut Scope,
        inner_bit: Bit,
        direction: Direction,
    ) -> Result<(), Refusal> {
        if let Some(constant) = outer_bit.constant() {
            let inner_net = self.net(inner, inner_bit);
            self.draft.add_gate(constant, [], inner_net);
            return Ok(());
        }
        if outer_bit == Bit::FLOATING {
            return Ok(());
        }

        let outer_net = self.net(outer, outer_bit);
        let inner_net = inner.merge(inner_bit, outer_net);
        if inner_net != outer_net {
            if direction != Direction::Output {
                let cause = format!("`{}` joins two nets through its ports", inner.path);
                return Err(Refusal::unsupported(self.draft.line, cause, "use one net for both"));
            }
            self.draft.add_gate(GateKind::Wire, [inner_net], outer_net);
        }
        Ok(())
    }
}
