//! Builds the flat netlist, depth first and in the order of the file.

use bistro_ir::{
    Cell, CellId, CellKind, Control, Design, Direction, FlipFlop, GateKind, Latch, NetId, Port,
};

use super::black_boxes::{BlackBoxes, Shape};
use super::catalogue::{Catalogue, ISCAS_PINS, Target};
use super::interface::Interface;
use super::scope::{Paths, Scope};
use super::{Bit, Dialect, Element, Instance, Item, Refusal, Storage, Trigger};
use crate::draft::{Draft, Undriven};
use crate::warnings::Warnings;

struct Expander<'a, 'c, 'w> {
    catalogue: &'a Catalogue<'a>,
    warnings: &'c mut Warnings<'w>,
    draft: Draft,
    net_paths: Paths,
    cell_paths: Paths,
    black_boxes: BlackBoxes<'a>,
}

/// The catalogue must have been surveyed from the same top.
pub(super) fn expand(
    catalogue: &Catalogue,
    top: usize,
    warnings: &mut Warnings,
) -> Result<Design, Refusal> {
    let module = &catalogue.modules[top];
    let body = module.body.as_ref().map_err(Refusal::clone)?;
    let mut expander = Expander {
        catalogue,
        warnings,
        draft: Draft::new(module.name, &catalogue.options.library),
        net_paths: Paths::avoiding(body.wires().iter().map(|wire| wire.name)),
        cell_paths: Paths::avoiding(body.items.iter().map(|item| item.name)),
        black_boxes: BlackBoxes::default(),
    };
    let mut scope = Scope::new(body);
    for port in &body.ports {
        if port.name.is_empty() {
            let cause = "a port of the top module has no name".into();
            return Err(Refusal::invalid(port.line, cause, "write it as `.name(...)`"));
        }
        expander.draft.line = port.line;
        let nets = expander.nets(&mut scope, &port.bits);
        expander.draft.port(match port.range {
            Some(range) => Port::bus(port.name, port.direction, range, nets),
            None => Port::new(port.name, port.direction, nets[0]),
        });
    }
    expander.contents(&mut scope)?;
    let Expander { mut draft, black_boxes, .. } = expander;
    black_boxes.infer_directions(&mut draft);
    let rule =
        if catalogue.dialect == Dialect::Blif { Undriven::Refused } else { Undriven::Allowed };
    Ok(draft.finish(rule, warnings)?)
}

impl<'a> Expander<'a, '_, '_> {
    fn net(&mut self, scope: &mut Scope, bit: Bit) -> NetId {
        scope.net(bit, &mut self.draft, &mut self.net_paths)
    }

    fn nets(&mut self, scope: &mut Scope, bits: &[Bit]) -> Vec<NetId> {
        bits.iter().map(|&bit| self.net(scope, bit)).collect()
    }

    fn contents(&mut self, scope: &mut Scope<'a>) -> Result<(), Refusal> {
        let items = &scope.body.items;
        let is_storage = |item: &Item| matches!(item.element, Element::Storage(_));
        let lends_name =
            scope.is_named && items.iter().filter(|item| is_storage(item)).count() == 1;
        for item in items {
            self.draft.line = item.line;
            let kind = match &item.element {
                Element::Gate { kind, inputs, output } => {
                    let output = self.net(scope, *output);
                    Cell::gate(*kind, self.nets(scope, inputs), output).kind
                }
                Element::Cover { cover, inputs, output } => {
                    let (output, inputs) = (self.net(scope, *output), self.nets(scope, inputs));
                    self.draft.cover(cover, &inputs, output).kind
                }
                Element::Storage(storage) => self.storage(scope, storage),
                Element::Instance(instance) => {
                    (0..instance.count())
                        .try_for_each(|k| self.instance(scope, item, instance, k))?;
                    continue;
                }
            };
            let id = self.add(scope, item, item.index, kind);
            if lends_name && is_storage(item) && item.name.is_empty() {
                self.draft.design.netlist[id].name.clone_from(&scope.path);
            }
        }
        Ok(())
    }

    fn add(&mut self, scope: &Scope, item: &Item, index: Option<i32>, kind: CellKind) -> CellId {
        let mut cell = Cell::new(scope.cell_name(item.name, index, &mut self.cell_paths), kind);
        cell.dont_touch = scope.dont_touch || item.dont_touch;
        self.draft.cell(cell)
    }

    fn storage(&mut self, scope: &mut Scope, storage: &Storage) -> CellKind {
        let bits = [storage.output, storage.data, storage.clock];
        let [output, data, clock] = bits.map(|bit| self.net(scope, bit));
        match storage.trigger {
            Trigger::Edge(edge) => {
                let mut ff = FlipFlop::new(clock, data, output);
                let mut control =
                    |(bit, active_high)| Control { net: self.net(scope, bit), active_high };
                (ff.reset, ff.set) =
                    (storage.reset.map(&mut control), storage.set.map(&mut control));
                (ff.edge, ff.initial) = (edge, storage.initial);
                CellKind::FlipFlop(Box::new(ff))
            }
            Trigger::Level(active_high) => {
                let mut latch = Latch::new(Control { net: clock, active_high }, data, output);
                latch.initial = storage.initial;
                CellKind::Latch(latch)
            }
        }
    }

    /// Adds the instance that is `place` from the left of its array, or the only one.
    fn instance(
        &mut self,
        scope: &mut Scope<'a>,
        item: &Item,
        instance: &'a Instance<'a>,
        place: usize,
    ) -> Result<(), Refusal> {
        self.draft.line = item.line;
        let index = instance.array.map(|range| range.index(place as u32));
        if self.catalogue.is_iscas_flip_flop(instance) {
            let implied = 3 - instance.connections.len();
            let interface = Interface::of_pins(&ISCAS_PINS[implied..], "Q");
            let mut bits = vec![Bit::CLOCK; implied];
            bits.extend(self.bind(scope, &interface, instance, place)?);
            let nets = self.nets(scope, &bits);
            let ff = FlipFlop::new(nets[0], nets[2], nets[1]);
            self.add(scope, item, index, CellKind::FlipFlop(Box::new(ff)));
            return Ok(());
        }
        let (shape, bits) = match self.catalogue.target(instance.module) {
            Target::Library(cell, interface) => {
                let bits = self.bind(scope, interface, instance, place)?;
                let nets = self.nets(scope, &bits);
                self.add(
                    scope,
                    item,
                    index,
                    CellKind::Instance(bistro_ir::Instance { cell: *cell, nets }),
                );
                return Ok(());
            }
            Target::Yosys(cell, interface) => {
                let bits = self.bind(scope, interface, instance, place)?;
                let nets = self.nets(scope, &bits);
                let kind = cell.lower(&nets, &mut self.draft);
                self.add(scope, item, index, kind);
                return Ok(());
            }
            Target::Module(module, interface) => {
                let bits = self.bind(scope, interface, instance, place)?;
                let body = self.catalogue.modules[*module].body.as_ref().map_err(Refusal::clone)?;
                let mut inner = Scope::new(body);
                inner.is_named = !item.name.is_empty();
                inner.dont_touch = scope.dont_touch || item.dont_touch;
                inner.path = match item.name {
                    "" if scope.path.is_empty() => {
                        self.cell_paths.unique(format!("dft_{}", instance.module))
                    }
                    "" => scope.cell_name(instance.module, None, &mut self.cell_paths),
                    name => scope.cell_name(name, index, &mut self.cell_paths),
                };
                self.connect(scope, &mut inner, &bits)?;
                return self.contents(&mut inner);
            }
            // Parameters may change the widths that the module declares.
            Target::Stub(_, outline)
                if !instance.parameters.is_empty() && instance.array.is_none() =>
            {
                Shape::connected(instance, Some(outline), item.line)?
            }
            Target::Stub(interface, _) => (
                Shape::declared(instance, interface),
                self.bind(scope, interface, instance, place)?,
            ),
            Target::Opaque(outline) => Shape::connected(instance, *outline, item.line)?,
            Target::Undefined => Shape::connected(instance, None, item.line)?,
        };
        let nets = self.nets(scope, &bits);
        let cell = self.black_boxes.cell_type(shape, &mut self.draft.design.library);
        let id =
            self.add(scope, item, index, CellKind::Instance(bistro_ir::Instance { cell, nets }));
        self.black_boxes.record(cell, id, item.line);
        Ok(())
    }

    fn bind(
        &mut self,
        scope: &mut Scope,
        interface: &Interface,
        instance: &Instance,
        place: usize,
    ) -> Result<Vec<Bit>, Refusal> {
        let binding = interface.bind(instance, place, self.draft.line, self.warnings)?;
        for net in self.nets(scope, &binding.zeroed) {
            self.draft.gate(GateKind::Zero, [], net);
        }
        Ok(binding.bits)
    }

    /// Merges the nets on the two sides of each port. Where several ports are one net inside, an
    /// input names it and wires lead to the outputs.
    fn connect(
        &mut self,
        outer: &mut Scope,
        inner: &mut Scope,
        bits: &[Bit],
    ) -> Result<(), Refusal> {
        let ports = inner.body.ports.iter();
        let pins =
            ports.flat_map(|port| port.bits.iter().map(|&bit| (port.direction, bit))).zip(bits);
        for pass in [Direction::Input, Direction::Inout, Direction::Output] {
            for ((_, inside), &outside) in pins.clone().filter(|pin| pin.0.0 == pass) {
                if let Some(kind) = outside.constant() {
                    let net = self.net(inner, inside);
                    self.draft.gate(kind, [], net);
                } else if outside != Bit::FLOATING {
                    let net = self.net(outer, outside);
                    match inner.merge(inside, net) {
                        merged if merged == net => {}
                        merged if pass == Direction::Output => {
                            self.draft.gate(GateKind::Wire, [merged], net);
                        }
                        _ => {
                            let cause =
                                format!("`{}` joins two nets through its ports", inner.path);
                            return Err(Refusal::invalid(
                                self.draft.line,
                                cause,
                                "use one net for both",
                            ));
                        }
                    }
                }
            }
        }
        Ok(())
    }
}
