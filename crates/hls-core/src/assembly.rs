//! A data path under construction, and the calls that add multiplexer inputs and control lines to
//! it.

use bistro_ir::data_path::{Bit, ControlLine, Controller, DataPath, LineId, Sink, Source, Wiring};
use bistro_ir::{BusRange, Design, Direction, Net, Netlist, Port, PortId};
use cranelift_entity::EntityRef;

use crate::names::Names;

/// A data path that has no gates yet, and a design that has only the ports.
pub(crate) struct Assembly {
    pub(crate) design: Design,
    pub(crate) path: DataPath,
    /// The names that are in use in the design.
    pub(crate) names: Names,
}

/// A moment at which a controller's lines have given levels: a state, and perhaps just one of its
/// exits. The controller is a Mealy machine, so its lines may differ between a state's two exits.
#[derive(Clone, Copy)]
pub(crate) struct When {
    pub(crate) state: usize,
    /// The exit, or `None` for every exit.
    pub(crate) exit: Option<usize>,
}

impl When {
    pub(crate) fn throughout(state: usize) -> Self {
        Self { state, exit: None }
    }

    pub(crate) fn on_exit(state: usize, exit: usize) -> Self {
        Self { state, exit: Some(exit) }
    }
}

/// Adds a port and its nets. It is a bus if it has a `range`, and otherwise one bit.
pub(crate) fn add_port(
    netlist: &mut Netlist,
    name: &str,
    range: Option<BusRange>,
    direction: Direction,
) -> PortId {
    let port = match range {
        None => Port::new(name, direction, netlist.add_net(Net::new(name))),
        Some(range) => {
            let indices = (0..range.width() as u32).map(|offset| range.index(offset));
            let nets = indices.map(|index| netlist.add_net(Net::bus_bit(name, index))).collect();
            Port::bus(name, direction, range, nets)
        }
    };
    netlist.add_port(port)
}

impl Assembly {
    /// The bits of a port, a register, a unit's result or a line.
    pub(crate) fn width(&self, source: Source) -> usize {
        self.path.width(source, &self.design.netlist)
    }

    /// Adds a control line to a controller, with `level` in every state. `None` is a don't-care.
    pub(crate) fn add_line(
        &mut self,
        hint: &str,
        controller: usize,
        level: Option<bool>,
    ) -> LineId {
        let id = LineId::new(self.path.lines.len());
        let mut line = ControlLine::default();
        line.name = self.names.fresh(hint);
        self.path.lines.push(line);

        let controller = &mut self.path.controllers[controller];
        controller.lines.push(id);
        for exit in controller.states.iter_mut().flat_map(|state| &mut state.exits) {
            exit.levels.push(level);
        }
        id
    }

    /// Returns the index of the input of a multiplexer whose low bits are `word`.
    ///
    /// If there is none, `word` is padded to `width` and added. Every input but the first gets a
    /// new select line of `controller`, which starts with `level` in every state.
    pub(crate) fn add_input(
        &mut self,
        sink: Sink,
        word: &Wiring<Source>,
        width: usize,
        controller: usize,
        level: Option<bool>,
    ) -> usize {
        let inputs = &self.path[sink].inputs;
        if let Some(index) = inputs.iter().position(|input| input.starts_with(word)) {
            return index;
        }

        let index = inputs.len();
        if index > 0 {
            let name = format!("{}_sel{index}", self.path.sink_name(sink));
            let line = self.add_line(&name, controller, level);
            self.path[sink].selects.push(line);
        }
        self.path[sink].inputs.push(word.resized(width, false));
        index
    }

    /// Makes a multiplexer pass one of its inputs at some moment. It must have all its inputs.
    pub(crate) fn select(&mut self, controller: usize, when: When, sink: Sink, input: usize) {
        let levels: Vec<_> = self.path[sink].choose(input).collect();
        self.set_lines(controller, when, &levels);
    }

    /// Gives some lines of a controller their levels at some moment.
    pub(crate) fn set_lines(&mut self, controller: usize, when: When, levels: &[(LineId, bool)]) {
        let Controller { lines, states, .. } = &mut self.path.controllers[controller];
        let exits = &mut states[when.state].exits;
        let exits = match when.exit {
            Some(exit) => &mut exits[exit..=exit],
            None => &mut exits[..],
        };
        for &(line, high) in levels {
            // A controller's lines are in ascending order.
            let column = lines.partition_point(|&other| other < line);
            for exit in exits.iter_mut() {
                exit.levels[column] = Some(high);
            }
        }
    }
}

/// Returns the index of `status` among the bits that a controller tests, and adds it if it is new.
pub(crate) fn add_status(controller: &mut Controller, status: Bit<Source>) -> u32 {
    let known = controller.statuses.iter().position(|&other| other == status);
    let index = known.unwrap_or_else(|| {
        controller.statuses.push(status);
        controller.statuses.len() - 1
    });
    index as u32
}
