//! Turns the bindings into one data path: multiplexers, their lines, and each controller's table.

use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::data_path::{
    Bit, ControlLine, Controller, DataPath, Exit, LineId, Register, Sink, Source, State, StoreId,
    Unit, UnitId, Wiring,
};
use bistro_ir::{Design, Direction, Net, Netlist, Port, PortId};
use cranelift_entity::{EntityRef, SecondaryMap};

use crate::bind::{Bound, Origin, Target};
use crate::components::Component;
use crate::graph::{Behaviour, Graph, Signal, SignalId};
use crate::names::Names;

/// A data path that has no gates yet, in a design that has only its ports.
pub(crate) struct Assembly {
    pub(crate) design: Design,
    pub(crate) path: DataPath,
    pub(crate) names: Names,
    signals: SecondaryMap<SignalId, Option<Wiring<Source>>>,
}

/// The data path's own ids of one binding's registers and units.
#[derive(Default)]
struct Ids {
    registers: BTreeMap<StoreId, StoreId>,
    units: BTreeMap<UnitId, UnitId>,
}

pub(crate) fn add_port(
    netlist: &mut Netlist,
    Signal { name, range, .. }: &Signal,
    direction: Direction,
) -> PortId {
    let port = match *range {
        None => Port::new(name, direction, netlist.add_net(Net::new(name))),
        Some(range) => Port::bus(
            name,
            direction,
            range,
            (0..range.width() as u32)
                .map(|offset| netlist.add_net(Net::bus_bit(name, range.index(offset))))
                .collect(),
        ),
    };
    netlist.add_port(port)
}

pub(crate) fn assemble(
    behaviour: &Behaviour,
    bindings: &[Bound],
    library: &[Component],
    always_hold: bool,
) -> Assembly {
    let (mut netlist, mut signals) = (Netlist::new(&behaviour.name), SecondaryMap::new());
    let ports =
        BTreeMap::from_iter(behaviour.signals.iter().filter_map(|(id, signal)| {
            Some((id, add_port(&mut netlist, signal, signal.direction?)))
        }));
    for (&signal, &port) in
        ports.iter().filter(|pair| netlist[*pair.1].direction == Direction::Input)
    {
        signals[signal] = Some(Wiring::whole(Source::Input(port), netlist[port].nets.len()));
    }
    let (path, names) = (
        DataPath::new(ports[&behaviour.clock], ports[&behaviour.reset]),
        Names::avoiding(netlist.ports().map(|port| port.1.name.as_str()).chain([&*behaviour.name])),
    );
    let mut assembly = Assembly { design: Design::new(netlist), path, names, signals };
    let ids = Vec::from_iter(
        bindings.iter().map(|bound| assembly.add_components(behaviour, bound, library)),
    );
    for (signal, wiring) in &behaviour.wires {
        assembly.signals[*signal] =
            Some(wiring.substituted(|signal, index| assembly.signal(signal, index)));
    }
    for ((graph, bound), ids) in behaviour.processes.iter().zip(bindings).zip(&ids) {
        assembly.add_controller(graph, bound, ids, always_hold);
    }
    if let Some(done) = behaviour.done {
        let (line, graph) = (assembly.add_line("idle", 0, Some(false)), &behaviour.processes[0]);
        for state in bindings[0]
            .graph
            .schedule
            .blocks
            .iter()
            .filter(|block| graph.blocks[block.0].waits)
            .flat_map(|block| block.1.clone())
        {
            assembly.set(0, state, None, [(line, true)]);
        }
        assembly.signals[done] = Some(Wiring::whole(Source::Line(line), 1));
    }
    for (&signal, &port) in
        ports.iter().filter(|pair| assembly.design.netlist[*pair.1].direction == Direction::Output)
    {
        let wiring = (0..behaviour.signals[signal].width())
            .map(|index| assembly.signal(signal, index))
            .collect();
        assembly.path.outputs.push((port, wiring));
    }
    assembly
}

impl Assembly {
    pub(crate) fn new(design: Design, path: DataPath, names: Names) -> Self {
        Self { design, path, names, signals: SecondaryMap::new() }
    }

    /// A signal that its process never comes to show is 0.
    fn signal(&self, signal: SignalId, index: usize) -> Bit<Source> {
        self.signals[signal].as_ref().map_or(Bit::Constant(false), |wiring| wiring[index])
    }

    fn add_components(
        &mut self,
        behaviour: &Behaviour,
        Bound { graph, choices, .. }: &Bound,
        library: &[Component],
    ) -> Ids {
        let mut ids = Ids::default();
        for (id, slot) in graph.slots.iter() {
            let Some(own) = choices.registers[id] else { continue };
            let register = *ids.registers.entry(own).or_insert_with(|| {
                let mut register = Register::default();
                register.name = self.names.fresh(&format!("r{}", self.path.registers.len() + 1));
                self.path.registers.push(register);
                StoreId::new(self.path.registers.len() - 1)
            });
            let shown = graph.shown.iter().find(|shown| shown.1 == id).map(|shown| shown.0);
            let (name, values) = (
                shown.map_or(&slot.name, |signal| &behaviour.signals[signal].name),
                &mut self.path[register].values,
            );
            values.extend((!values.contains(name)).then(|| name.clone()));
            shown.into_iter().for_each(|signal| {
                self.signals[signal] = Some(Wiring::whole(Source::Register(register), slot.width))
            });
        }
        for (own, operation) in BTreeSet::from_iter(
            choices.units.iter().map(|unit| unit.0).zip(graph.operations.iter().copied()),
        ) {
            let unit = *ids.units.entry(own).or_insert_with(|| {
                let (mut unit, kind) = (
                    Unit::default(),
                    Names::default().fresh(&library[graph.schedule.units[own.index()]].name),
                );
                let peers = self.path.units.iter().filter(|unit| {
                    unit.name.strip_prefix(&kind).is_some_and(|rest| rest.parse::<usize>().is_ok())
                });
                unit.name = self.names.fresh(&format!("{kind}{}", peers.count() + 1));
                self.path.units.push(unit);
                UnitId::new(self.path.units.len() - 1)
            });
            self.path[unit].operations.push(operation);
        }
        ids
    }

    pub(crate) fn add_line(
        &mut self,
        name: &str,
        controller: usize,
        level: Option<bool>,
    ) -> LineId {
        let (id, mut line, controller) = (
            LineId::new(self.path.lines.len()),
            ControlLine::default(),
            &mut self.path.controllers[controller],
        );
        line.name = self.names.fresh(name);
        self.path.lines.push(line);
        controller.lines.push(id);
        controller
            .states
            .iter_mut()
            .flat_map(|state| &mut state.exits)
            .for_each(|exit| exit.levels.push(level));
        id
    }

    /// The place of the input that starts with this word, which is added if there is none.
    pub(crate) fn add_input(
        &mut self,
        sink: Sink,
        word: &Wiring<Source>,
        width: usize,
        controller: usize,
        level: Option<bool>,
    ) -> usize {
        let count = self.path[sink].inputs.len();
        self.path[sink].inputs.iter().position(|known| known.starts_with(word)).unwrap_or_else(
            || {
                let line = (count > 0).then(|| {
                    self.add_line(
                        &format!("{}_sel{count}", self.path.sink_name(sink)),
                        controller,
                        level,
                    )
                });
                self.path[sink].selects.extend(line);
                self.path[sink].inputs.push(word.resized(width, false));
                count
            },
        )
    }

    /// Sets lines on one exit of a state, or on all.
    pub(crate) fn set(
        &mut self,
        controller: usize,
        state: usize,
        exit: Option<usize>,
        levels: impl IntoIterator<Item = (LineId, bool)>,
    ) {
        let Controller { lines, states, .. } = &mut self.path.controllers[controller];
        for (line, high) in levels {
            let place = lines.partition_point(|&own| own < line);
            states[state]
                .exits
                .iter_mut()
                .enumerate()
                .filter(|own| exit.is_none_or(|exit| exit == own.0))
                .for_each(|own| own.1.levels[place] = Some(high));
        }
    }

    fn bit(
        &self,
        Bound { graph, choices, .. }: &Bound,
        ids: &Ids,
        bit: Bit<Origin>,
    ) -> Bit<Source> {
        bit.substituted(|origin, index| match (origin, choices.source(graph, origin)) {
            (Origin::Signal(signal), _) => self.signal(signal, index),
            (_, Some(Source::Register(register))) => {
                Bit::of(Source::Register(ids.registers[&register]), index)
            }
            (_, Some(Source::Unit(unit))) => Bit::of(Source::Unit(ids.units[&unit]), index),
            _ => unreachable!("every slot and every task is bound"),
        })
    }

    fn add_states(&mut self, bound: &Bound, ids: &Ids) -> usize {
        let mut controller = Controller::default();
        controller.name = self.names.fresh("state");
        for (number, (status, next)) in bound.graph.exits.iter().enumerate() {
            let (mut state, status) =
                (State::default(), status.map(|bit| self.bit(bound, ids, bit)));
            state.name = self.names.fresh(&format!("s{number}"));
            state.exits = next.iter().map(|_| Exit::default()).collect();
            state.exits.iter_mut().zip(next).for_each(|(exit, &to)| exit.to = to as u32);
            state.status = status.map(|bit| {
                controller.statuses.extend((!controller.statuses.contains(&bit)).then_some(bit));
                controller.statuses.iter().position(|&known| known == bit).unwrap_or(0) as u32
            });
            controller.states.push(state);
        }
        self.path.controllers.push(controller);
        self.path.controllers.len() - 1
    }

    fn add_controller(&mut self, process: &Graph, bound: &Bound, ids: &Ids, always_hold: bool) {
        let (Bound { graph, choices, .. }, controller) = (bound, self.add_states(bound, ids));
        let mut feeds = BTreeMap::<Sink, Vec<(Wiring<Source>, Target)>>::new();
        for transfer in &graph.transfers {
            let sink = match choices.sink(transfer.target) {
                Some(Sink::Register(register)) => Sink::Register(ids.registers[&register]),
                Some(Sink::Operand(unit, side)) => Sink::Operand(ids.units[&unit], side),
                None => continue,
            };
            feeds.entry(sink).or_default().push((
                transfer.word.iter().map(|&bit| self.bit(bound, ids, bit)).collect(),
                transfer.target,
            ));
        }
        let widest = |sink| {
            feeds.get(&sink).into_iter().flatten().map(|feed| feed.0.len()).max().unwrap_or(0)
        };
        let mut widths = BTreeMap::from_iter(feeds.keys().map(|&sink| {
            (
                sink,
                if let Sink::Operand(unit, side) = sink {
                    widest(sink).max(widest(Sink::Operand(unit, 1 - side)))
                } else {
                    widest(sink)
                },
            )
        }));
        for (&sink, own) in &mut feeds {
            let width = widths.remove(&sink).unwrap_or(0);
            for (word, target) in own.iter_mut() {
                if let Target::Operand(task, side) = *target
                    && !graph.operations[task].ignores_high_bits(side)
                {
                    *word = word.resized(width, graph.operations[task].is_signed(side));
                }
            }
            own.sort_by_key(|feed| std::cmp::Reverse(feed.0.len()));
            if let Sink::Register(register) = sink
                && (always_hold
                    || own.iter().any(|feed| feed.0.plain() == Some(Source::Register(register))))
            {
                self.add_input(
                    sink,
                    &Wiring::whole(Source::Register(register), width),
                    width,
                    controller,
                    None,
                );
            }
            let places = Vec::from_iter(
                own.iter().map(|feed| self.add_input(sink, &feed.0, width, controller, None)),
            );
            for (place, (_, target)) in places.into_iter().zip(own) {
                let edges = match *target {
                    Target::Operand(task, _) => Vec::from_iter(
                        graph.schedule.tasks[task].states.clone().map(|state| (state, None)),
                    ),
                    Target::Slot(_, Some([state, exit])) => vec![(state, Some(exit))],
                    Target::Slot(slot, None) => graph.slots[slot]
                        .states
                        .iter()
                        .filter(|&&state| graph.schedule.is_within_block(state))
                        .map(|&state| (state, None))
                        .filter(|edge| {
                            graph.slots[slot].states.binary_search(&(edge.0 + 1)).is_ok()
                        })
                        .collect(),
                };
                let levels = Vec::from_iter(self.path[sink].choose(place));
                edges.into_iter().for_each(|(state, exit)| {
                    self.set(controller, state, exit, levels.iter().copied())
                });
            }
        }
        for &unit in ids.units.values() {
            for operation in self.path[unit].operations.clone().into_iter().skip(1) {
                let line = self.add_line(
                    &format!("{}_{}", self.path[unit].name, operation.name()),
                    controller,
                    None,
                );
                self.path[unit].selects.push(line);
            }
        }
        for ((task, operation), (own, _)) in
            graph.schedule.tasks.iter().zip(&graph.operations).zip(&choices.units)
        {
            let unit = &self.path[ids.units[own]];
            let levels =
                Vec::from_iter(unit.choose(
                    unit.operations.iter().position(|known| known == operation).unwrap_or(0),
                ));
            for state in task.states.clone() {
                self.set(controller, state, None, levels.iter().copied());
                self.path.controllers[controller].states[state]
                    .work
                    .push((ids.units[own], process.nodes[task.node].name.clone()));
            }
        }
    }
}
