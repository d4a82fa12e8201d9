//! Turns the bound processes into one data path: its registers and functional units, the
//! multiplexers between them, and the state table of each process's controller.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use bistro_ir::data_path::{
    Bit, Controller, DataPath, Exit, Register, Sink, Source, State, StoreId, Unit, UnitId, Wiring,
};
use bistro_ir::{Design, Direction, Netlist, PortId};
use cranelift_entity::{EntityRef, SecondaryMap};

use crate::assembly::{Assembly, When, add_port, add_status};
use crate::bind::{BoundProcess, ConflictGraph, Origin, Target};
use crate::components::Component;
use crate::graph::{Behaviour, Graph, SignalId};
use crate::names::{Names, identifier};

/// Which registers get a multiplexer input by which they hold their value.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Holding {
    /// Only those that keep a value for more than one cycle in normal mode.
    WhereNeeded,
    /// All of them. A non-scan test must keep one register's pattern while it loads another.
    Everywhere,
}

struct Assembler<'a> {
    behaviour: &'a Behaviour,
    assembly: Assembly,
    /// The port of each signal that is one.
    ports: BTreeMap<SignalId, PortId>,
    /// What drives each signal, as far as that is known yet.
    drivers: SecondaryMap<SignalId, Option<Wiring<Source>>>,
}

/// A bound process whose registers and units have been added to the data path.
struct Process<'a> {
    bound: &'a BoundProcess,
    /// The index of its controller, which is also its index among the processes.
    controller: usize,
    /// The data path's id of each register of the binding.
    registers: BTreeMap<StoreId, StoreId>,
    /// The data path's id of each functional unit of the binding.
    units: BTreeMap<UnitId, UnitId>,
}

/// A transfer in terms of the data path: a word that some multiplexer must pass.
struct Feed {
    word: Wiring<Source>,
    target: Target,
}

/// Builds the data path of a behaviour, given the binding of each of its processes.
pub(crate) fn assemble(
    behaviour: &Behaviour,
    bound: &[BoundProcess],
    library: &[Component],
    holding: Holding,
) -> Assembly {
    let mut assembler = Assembler::with_ports(behaviour);

    // One process may read another's outputs, so all registers must exist before any multiplexer.
    let mut processes = Vec::new();
    for (controller, bound) in bound.iter().enumerate() {
        let registers = assembler.add_registers(bound);
        let units = assembler.add_units(bound, library);
        processes.push(Process { bound, controller, registers, units });
    }
    for wire in &behaviour.wires {
        let driver = wire.wiring.substituted(|signal, index| assembler.signal_bit(signal, index));
        assembler.drivers[wire.signal] = Some(driver);
    }

    for (process, graph) in processes.iter().zip(&behaviour.processes) {
        assembler.add_controller(process);
        assembler.add_multiplexers(process, holding);
        assembler.select_operations(process, graph);
    }
    if let Some(done) = behaviour.done {
        assembler.drive_done(done, &bound[0]);
    }
    assembler.connect_outputs();
    assembler.assembly
}

impl<'a> Assembler<'a> {
    fn with_ports(behaviour: &'a Behaviour) -> Self {
        let mut netlist = Netlist::new(&behaviour.name);
        let mut ports = BTreeMap::new();
        let mut drivers = SecondaryMap::new();
        for (id, signal) in behaviour.signals.iter() {
            let Some(direction) = signal.direction else { continue };
            let port = add_port(&mut netlist, &signal.name, signal.range, direction);
            ports.insert(id, port);
            if direction == Direction::Input {
                drivers[id] = Some(Wiring::whole(Source::Input(port), signal.width()));
            }
        }

        let path = DataPath::new(ports[&behaviour.clock], ports[&behaviour.reset]);
        let port_names = netlist.ports().map(|(_, port)| port.name.as_str());
        let names = Names::avoiding(port_names.chain([behaviour.name.as_str()]));
        let assembly = Assembly { design: Design::new(netlist), path, names };
        Self { behaviour, assembly, ports, drivers }
    }

    /// What drives one bit of a signal. It is 0 if the signal's process never comes to drive it.
    fn signal_bit(&self, signal: SignalId, index: usize) -> Bit<Source> {
        self.drivers[signal].as_ref().map_or(Bit::Constant(false), |driver| driver[index])
    }

    /// Adds the registers of a process, and returns the data path's id of each.
    fn add_registers(&mut self, bound: &BoundProcess) -> BTreeMap<StoreId, StoreId> {
        let Assembly { path, names, .. } = &mut self.assembly;
        let mut ids = BTreeMap::new();
        for (slot_id, slot) in bound.graph.slots.iter() {
            let Some(local_id) = bound.binding.registers[slot_id] else { continue };
            let id = *ids.entry(local_id).or_insert_with(|| add_register(path, names));

            let mut value_name = &slot.name;
            if let Some(output) = bound.graph.outputs.iter().find(|output| output.slot == slot_id) {
                value_name = &self.behaviour.signals[output.signal].name;
                self.drivers[output.signal] = Some(Wiring::whole(Source::Register(id), slot.width));
            }
            if !path[id].values.contains(value_name) {
                path[id].values.push(value_name.clone());
            }
        }
        ids
    }

    /// Adds the functional units of a process, and returns the data path's id of each.
    ///
    /// A unit gets only the operations that are bound to it, and not all that its component offers.
    fn add_units(
        &mut self,
        bound: &BoundProcess,
        library: &[Component],
    ) -> BTreeMap<UnitId, UnitId> {
        let Assembly { path, names, .. } = &mut self.assembly;
        let units = bound.binding.tasks.iter().map(|task| task.unit);
        let uses: BTreeSet<_> = units.zip(bound.graph.operations.iter().copied()).collect();

        let mut ids = BTreeMap::new();
        for (local_id, operation) in uses {
            let component = &library[bound.graph.schedule.units[local_id.index()]];
            let id = *ids.entry(local_id).or_insert_with(|| add_unit(path, names, component));
            path[id].operations.push(operation);
        }
        ids
    }

    /// Translates a bit of the conflict graph into a bit of the data path.
    fn bit(&self, process: &Process, bit: Bit<Origin>) -> Bit<Source> {
        bit.substituted(|origin, index| {
            if let Origin::Signal(signal) = origin {
                return self.signal_bit(signal, index);
            }
            let source = match process.bound.binding.source(&process.bound.graph, origin) {
                Some(Source::Register(register)) => Source::Register(process.registers[&register]),
                Some(Source::Unit(unit)) => Source::Unit(process.units[&unit]),
                _ => unreachable!("every slot and every task is bound"),
            };
            Bit::of(source, index)
        })
    }

    /// Adds a process's controller with its states and transitions. It has no control lines yet.
    fn add_controller(&mut self, process: &Process) {
        let mut controller = Controller::default();
        controller.name = self.assembly.names.fresh("state");
        for (number, branch) in process.bound.graph.branches.iter().enumerate() {
            let mut state = State::default();
            state.name = self.assembly.names.fresh(&format!("s{number}"));
            for &next in &branch.next {
                let mut exit = Exit::default();
                exit.to = next as u32;
                state.exits.push(exit);
            }
            if let Some(status) = branch.status {
                state.status = Some(add_status(&mut controller, self.bit(process, status)));
            }
            controller.states.push(state);
        }
        self.assembly.path.controllers.push(controller);
    }

    /// Adds the multiplexer before each register and each operand of a process.
    fn add_multiplexers(&mut self, process: &Process, holding: Holding) {
        let feeds = self.feeds(process);
        let widest: BTreeMap<Sink, usize> = feeds
            .iter()
            .map(|(&sink, feeds)| {
                (sink, feeds.iter().map(|feed| feed.word.len()).fold(0, usize::max))
            })
            .collect();

        for (sink, feeds) in feeds {
            let width = match sink {
                Sink::Register(_) => widest[&sink],
                // The two operands of a unit have one width.
                Sink::Operand(unit, side) => {
                    widest[&sink].max(widest[&Sink::Operand(unit, 1 - side)])
                }
            };
            self.add_multiplexer(process, sink, feeds, width, holding);
        }
    }

    /// The transfers of a process, sorted by the multiplexer that they pass.
    fn feeds(&self, process: &Process) -> BTreeMap<Sink, Vec<Feed>> {
        let mut feeds = BTreeMap::<Sink, Vec<Feed>>::new();
        for transfer in &process.bound.graph.transfers {
            let sink = match process.bound.binding.sink(transfer.target) {
                Some(Sink::Register(register)) => Sink::Register(process.registers[&register]),
                Some(Sink::Operand(unit, side)) => Sink::Operand(process.units[&unit], side),
                None => continue,
            };
            let word = transfer.word.iter().map(|&bit| self.bit(process, bit)).collect();
            feeds.entry(sink).or_default().push(Feed { word, target: transfer.target });
        }
        feeds
    }

    /// Adds the inputs of one multiplexer, and makes the controller select each when it is needed.
    fn add_multiplexer(
        &mut self,
        process: &Process,
        sink: Sink,
        mut feeds: Vec<Feed>,
        width: usize,
        holding: Holding,
    ) {
        let graph = &process.bound.graph;
        let controller = process.controller;

        // A narrow operand on a wide unit must be extended, unless its high bits cannot matter.
        for feed in &mut feeds {
            if let Target::Operand { task, side } = feed.target
                && !graph.operations[task].ignores_high_bits(side)
            {
                feed.word = feed.word.resized(width, graph.operations[task].is_signed(side));
            }
        }
        // The widest go first, so that a narrower word can share an input whose low bits it is.
        feeds.sort_by_key(|feed| Reverse(feed.word.len()));

        // The input by which a register holds must be its first.
        if let Sink::Register(register) = sink {
            let itself = Source::Register(register);
            let must_hold = feeds.iter().any(|feed| feed.word.plain() == Some(itself));
            if must_hold || holding == Holding::Everywhere {
                self.assembly.add_input(
                    sink,
                    &Wiring::whole(itself, width),
                    width,
                    controller,
                    None,
                );
            }
        }

        let mut inputs = Vec::new();
        for feed in &feeds {
            inputs.push(self.assembly.add_input(sink, &feed.word, width, controller, None));
        }
        for (feed, input) in feeds.iter().zip(inputs) {
            for when in moments(graph, feed.target) {
                self.assembly.select(controller, when, sink, input);
            }
        }
    }

    /// Adds the lines that choose a unit's operation, and sets them in the states of each task.
    fn select_operations(&mut self, process: &Process, graph: &Graph) {
        let assembly = &mut self.assembly;
        for &unit in process.units.values() {
            for operation in assembly.path[unit].operations.clone().into_iter().skip(1) {
                let name = format!("{}_{}", assembly.path[unit].name, operation.name());
                let line = assembly.add_line(&name, process.controller, None);
                assembly.path[unit].selects.push(line);
            }
        }

        let bound = process.bound;
        for (index, task) in bound.graph.schedule.tasks.iter().enumerate() {
            let id = process.units[&bound.binding.tasks[index].unit];
            let unit = &assembly.path[id];
            let wanted = bound.graph.operations[index];
            let choice = unit.operations.iter().position(|&operation| operation == wanted);
            let levels: Vec<_> = unit.choose(choice.unwrap_or(0)).collect();

            for state in task.states.clone() {
                assembly.set_lines(process.controller, When::throughout(state), &levels);
                let work = &mut assembly.path.controllers[process.controller].states[state].work;
                work.push((id, graph.nodes[task.node].name.clone()));
            }
        }
    }

    /// Drives `done` from a control line that is 1 while the design's one process waits.
    fn drive_done(&mut self, done: SignalId, bound: &BoundProcess) {
        let line = self.assembly.add_line("idle", 0, Some(false));
        for (block, states) in bound.graph.schedule.blocks.iter() {
            if self.behaviour.processes[0].blocks[block].is_wait {
                for state in states.clone() {
                    self.assembly.set_lines(0, When::throughout(state), &[(line, true)]);
                }
            }
        }
        self.drivers[done] = Some(Wiring::whole(Source::Line(line), 1));
    }

    fn connect_outputs(&mut self) {
        for (&id, &port) in &self.ports {
            let signal = &self.behaviour.signals[id];
            if signal.direction == Some(Direction::Output) {
                let wiring = (0..signal.width()).map(|index| self.signal_bit(id, index)).collect();
                self.assembly.path.outputs.push((port, wiring));
            }
        }
    }
}

/// Adds the register `r1`, `r2` or the like.
fn add_register(path: &mut DataPath, names: &mut Names) -> StoreId {
    let id = StoreId::new(path.registers.len());
    let mut register = Register::default();
    register.name = names.fresh(&format!("r{}", id.index() + 1));
    path.registers.push(register);
    id
}

/// Adds a unit with no operation yet. It is numbered within its component, as in `mul2`.
fn add_unit(path: &mut DataPath, names: &mut Names, component: &Component) -> UnitId {
    let stem = identifier(&component.name);
    let earlier = path.units.iter().filter(|unit| {
        unit.name.strip_prefix(&stem).is_some_and(|number| number.parse::<usize>().is_ok())
    });
    let mut unit = Unit::default();
    unit.name = names.fresh(&format!("{stem}{}", earlier.count() + 1));
    path.units.push(unit);
    UnitId::new(path.units.len() - 1)
}

/// The moments at which a transfer to this target happens.
fn moments(graph: &ConflictGraph, target: Target) -> Vec<When> {
    match target {
        Target::Operand { task, .. } => {
            graph.schedule.tasks[task].states.clone().map(When::throughout).collect()
        }
        Target::Load { state, exit, .. } => vec![When::on_exit(state, exit)],
        // What a slot takes at the end of a block is a transfer of its own, for each exit.
        Target::Hold(slot) => {
            let states = &graph.slots[slot].states;
            let lasts_into_next = |&state: &usize| {
                !graph.schedule.ends_block(state) && states.binary_search(&(state + 1)).is_ok()
            };
            states.iter().copied().filter(lasts_into_next).map(When::throughout).collect()
        }
    }
}
