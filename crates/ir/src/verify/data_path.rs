//! The verifier's rules for the data path.

use cranelift_entity::EntityRef;

use super::netlist::{direction, exists};
use super::{Verdict, is_name, require};
use crate::data_path::{Bit, Controller, DataPath, LineId, MAX_WIDTH, Mux, Sink, Source};
use crate::{CellId, Design, Direction, NetId, PortId};

struct Rules<'a>(&'a Design, &'a DataPath);

pub(super) fn verify(design: &Design) -> Verdict {
    let Some(path) = &design.data_path else { return Ok(()) };
    Rules(design, path).all().map_err(|complaint| format!("in the data path, {complaint}"))
}

impl Rules<'_> {
    fn all(&self) -> Verdict {
        let Self(design, path) = *self;
        [path.clock, path.reset]
            .into_iter()
            .try_for_each(|port| self.port(port, Direction::Input))?;
        for line in &path.lines {
            require!(
                is_name(&line.name) && line.net.is_some(),
                "line {:?} lacks a name or a net",
                line.name
            );
            self.nets(line.net)?;
        }
        for sink in path.sinks() {
            let name = path.sink_name(sink);
            self.mux(sink, &path[sink]).map_err(|complaint| format!("at `{name}`, {complaint}"))?;
        }
        for register in &path.registers {
            let fits = [register.nets.len(), register.cells.len()] == [register.input.width(); 2]
                && register.input.nets.iter().all(Option::is_some);
            require!(
                fits && is_name(&register.name),
                "register {:?} does not fit its input",
                register.name
            );
            self.nets(register.nets.iter().copied())?;
            self.flip_flops(&register.cells)?;
        }
        for unit in &path.units {
            let fits = unit.operations.len() == unit.selects.len() + 1
                && unit.operands[0].width() == unit.operands[1].width()
                && unit.nets.len() == unit.width();
            require!(fits && is_name(&unit.name), "unit {:?} does not fit its operands", unit.name);
            self.lines(&unit.selects)?;
            self.nets(unit.nets.iter().flatten().copied())?;
        }
        for (port, wiring) in &path.outputs {
            self.port(*port, Direction::Output)?;
            require!(
                wiring.len() == design.netlist[*port].nets.len(),
                "{port} does not fit what it shows"
            );
            self.bits(wiring, true)?;
        }
        path.controllers.iter().try_for_each(|controller| self.controller(controller))
    }

    fn port(&self, port: PortId, expected: Direction) -> Verdict {
        require!(
            direction(self.0, port.into())? == expected,
            "{port} is used against its direction"
        );
        Ok(())
    }

    fn nets(&self, nets: impl IntoIterator<Item = NetId>) -> Verdict {
        require!(nets.into_iter().all(|net| exists(&self.0.netlist, net)), "a net does not exist");
        Ok(())
    }

    fn lines(&self, lines: &[LineId]) -> Verdict {
        require!(
            lines.iter().all(|line| line.index() < self.1.lines.len()),
            "a line does not exist"
        );
        Ok(())
    }

    fn flip_flops(&self, cells: &[CellId]) -> Verdict {
        let Design { netlist, library, .. } = self.0;
        let is_sound = |&cell: &CellId| {
            cell.index() < netlist.cells().len() && netlist[cell].is_flip_flop(library)
        };
        require!(cells.iter().all(is_sound), "a cell of a register is no flip-flop");
        Ok(())
    }

    fn bits(&self, bits: &[Bit<Source>], need_nets: bool) -> Verdict {
        let Self(design, path) = *self;
        for bit in bits {
            let Bit::Of { source, index, .. } = *bit else { continue };
            match source {
                Source::Input(port) => self.port(port, Direction::Input)?,
                Source::Line(line) => self.lines(&[line])?,
                Source::Register(id) => {
                    require!(id.index() < path.registers.len(), "{id} does not exist");
                }
                Source::Unit(id) => {
                    require!(id.index() < path.units.len(), "{id} does not exist");
                }
            }
            let is_there = usize::from(index) < path.width(source, &design.netlist)
                && (!need_nets || path.net(source, index.into(), &design.netlist).is_some());
            require!(is_there, "`{}` has no bit {index}", path.name(source, &design.netlist));
        }
        Ok(())
    }

    fn mux(&self, sink: Sink, mux: &Mux) -> Verdict {
        let fits = mux.inputs.len() == mux.selects.len() + 1
            && (1..=MAX_WIDTH).contains(&mux.nets.len())
            && mux.inputs.iter().all(|input| input.len() == mux.nets.len());
        require!(fits, "the inputs, the lines and the nets do not fit each other");
        self.lines(&mux.selects)?;
        self.nets(mux.nets.iter().flatten().copied())?;
        for input in &mux.inputs {
            self.bits(input, matches!(sink, Sink::Register(_)))?;
            let is_allowed = |source| {
                !matches!(
                    (source, sink),
                    (Source::Line(_), _) | (Source::Unit(_), Sink::Operand(..))
                )
            };
            require!(
                input.sources().into_iter().all(is_allowed),
                "a line is read as data, or one unit feeds another"
            );
        }
        Ok(())
    }

    fn controller(&self, controller: &Controller) -> Verdict {
        let Controller { name, statuses, lines, states, cells } = controller;
        require!(
            is_name(name) && !states.is_empty(),
            "controller {name:?} lacks a name or a state"
        );
        self.bits(statuses, true)?;
        self.lines(lines)?;
        self.flip_flops(cells)?;
        for state in states {
            let fits = is_name(&state.name)
                && state.exits.len() == 1 + usize::from(state.status.is_some())
                && state.status.is_none_or(|status| (status as usize) < statuses.len())
                && state.work.iter().all(|work| work.0.index() < self.1.units.len())
                && state.exits.iter().all(|exit| {
                    (exit.to as usize) < states.len() && exit.levels.len() == lines.len()
                });
            require!(fits, "state {:?} does not fit its controller", state.name);
        }
        Ok(())
    }
}
