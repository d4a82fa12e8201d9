//! The verifier's rules for the data path: the widths of connected words agree, and a unit reads
//! only registers and inputs.

use cranelift_entity::EntityRef;

use super::checker::{Checker, is_name, require};
use crate::data_path::{
    Bit, Controller, DataPath, LineId, MAX_WIDTH, Register, Sink, Source, State, Unit,
};
use crate::{CellId, Direction, NetId, PortId};

/// Whether every bit that a word reads must have a net. A unit's operand need not, because the
/// gates of a bit that nothing depends on are never made.
#[derive(Clone, Copy, PartialEq)]
enum Nets {
    Required,
    Optional,
}

struct Rules<'a, 'b> {
    checker: &'b mut Checker<'a>,
    path: &'a DataPath,
}

pub(super) fn verify(checker: &mut Checker) {
    if let Some(path) = &checker.design.data_path {
        checker.within("in the data path, ", |checker| Rules { checker, path }.all());
    }
}

impl Rules<'_, '_> {
    fn all(&mut self) {
        let path = self.path;
        self.port(path.clock, Direction::Input);
        self.port(path.reset, Direction::Input);
        for line in &path.lines {
            let is_whole = is_name(&line.name) && line.net.is_some();
            require!(self.checker, is_whole, "line {:?} lacks a name or a net", line.name);
            self.nets(line.net);
        }
        for sink in path.sinks() {
            let context = format!("at `{}`, ", path.sink_name(sink));
            self.checker.within(&context, |checker| Rules { checker, path }.mux(sink));
        }
        for register in &path.registers {
            self.register(register);
        }
        for unit in &path.units {
            self.unit(unit);
        }
        for (port, wiring) in &path.outputs {
            if self.port(*port, Direction::Output) {
                let fits = wiring.len() == self.checker.design.netlist[*port].nets.len();
                require!(self.checker, fits, "{port} does not fit what it shows");
            }
            self.bits(wiring, Nets::Required);
        }
        for controller in &path.controllers {
            self.controller(controller);
        }
    }

    fn register(&mut self, register: &Register) {
        let Register { name, input, nets, cells, .. } = register;
        let fits = is_name(name)
            && nets.len() == input.width()
            && cells.len() == input.width()
            && input.nets.iter().all(Option::is_some);
        require!(self.checker, fits, "register {name:?} does not fit its input");
        self.nets(nets.iter().copied());
        self.flip_flops(cells);
    }

    fn unit(&mut self, unit: &Unit) {
        let [left, right] = &unit.operands;
        let fits = is_name(&unit.name)
            && unit.operations.len() == unit.selects.len() + 1
            && left.width() == right.width()
            && unit.nets.len() == unit.width();
        require!(self.checker, fits, "unit {:?} does not fit its operands", unit.name);
        self.lines(&unit.selects);
        self.nets(unit.nets.iter().flatten().copied());
    }

    fn mux(&mut self, sink: Sink) {
        let mux = &self.path[sink];
        let fits = mux.inputs.len() == mux.selects.len() + 1
            && (1..=MAX_WIDTH).contains(&mux.nets.len())
            && mux.inputs.iter().all(|input| input.len() == mux.nets.len());
        require!(self.checker, fits, "the inputs, the lines and the nets do not fit each other");
        self.lines(&mux.selects);
        self.nets(mux.nets.iter().flatten().copied());

        let is_operand = matches!(sink, Sink::Operand(..));
        let may_feed = |source| match source {
            Source::Input(_) | Source::Register(_) => true,
            Source::Unit(_) => !is_operand,
            Source::Line(_) => false,
        };
        for input in &mux.inputs {
            self.bits(input, if is_operand { Nets::Optional } else { Nets::Required });
            let is_allowed = input.sources().into_iter().all(may_feed);
            require!(self.checker, is_allowed, "a line is read as data, or one unit feeds another");
        }
    }

    fn controller(&mut self, controller: &Controller) {
        let Controller { name, statuses, lines, states, cells } = controller;
        let is_whole = is_name(name) && !states.is_empty();
        require!(self.checker, is_whole, "controller {name:?} lacks a name or a state");
        self.bits(statuses, Nets::Required);
        self.lines(lines);
        self.flip_flops(cells);
        for state in states {
            let fits = self.state_fits(state, controller);
            require!(self.checker, fits, "state {:?} does not fit its controller", state.name);
        }
    }

    fn state_fits(&self, state: &State, controller: &Controller) -> bool {
        let exits_fit = state.exits.iter().all(|exit| {
            (exit.to as usize) < controller.states.len()
                && exit.levels.len() == controller.lines.len()
        });
        is_name(&state.name)
            && exits_fit
            && state.exits.len() == 1 + usize::from(state.status.is_some())
            && state.status.is_none_or(|status| (status as usize) < controller.statuses.len())
            && state.work.iter().all(|(unit, _)| unit.index() < self.path.units.len())
    }

    fn bits(&mut self, bits: &[Bit<Source>], nets: Nets) {
        let path = self.path;
        let netlist = &self.checker.design.netlist;
        for bit in bits {
            let Bit::Of { source, index, .. } = *bit else { continue };
            if !self.source(source) {
                continue;
            }
            let has_net = || path.net(source, index.into(), netlist).is_some();
            let exists = usize::from(index) < path.width(source, netlist)
                && (nets == Nets::Optional || has_net());
            require!(self.checker, exists, "`{}` has no bit {index}", path.name(source, netlist));
        }
    }

    /// Requires a source to exist, and returns whether it does.
    fn source(&mut self, source: Source) -> bool {
        match source {
            Source::Input(port) => self.port(port, Direction::Input),
            Source::Line(line) => self.lines(&[line]),
            Source::Register(id) => {
                require!(
                    self.checker,
                    id.index() < self.path.registers.len(),
                    "{id} does not exist"
                )
            }
            Source::Unit(id) => {
                require!(self.checker, id.index() < self.path.units.len(), "{id} does not exist")
            }
        }
    }

    fn port(&mut self, port: PortId, expected: Direction) -> bool {
        let Some(direction) = self.checker.direction(port.into()) else { return false };
        require!(self.checker, direction == expected, "{port} is used against its direction")
    }

    fn lines(&mut self, lines: &[LineId]) -> bool {
        let exist = lines.iter().all(|line| line.index() < self.path.lines.len());
        require!(self.checker, exist, "a line does not exist")
    }

    fn nets(&mut self, nets: impl IntoIterator<Item = NetId>) {
        let exist = nets.into_iter().all(|net| self.checker.has_net(net));
        require!(self.checker, exist, "a net does not exist");
    }

    fn flip_flops(&mut self, cells: &[CellId]) {
        let are_flip_flops = cells.iter().all(|&cell| self.checker.is_flip_flop(cell));
        require!(self.checker, are_flip_flops, "a cell of a register is no flip-flop");
    }
}
