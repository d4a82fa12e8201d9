//! Draws a data path and its schedule as Graphviz graphs.

use bistro_ir::data_path::{Bit, Controller, DataPath, Exit, LineId, Sink, Source, State};
use bistro_ir::{Design, Netlist, Result};

use super::view::{require_data_path, tested_bit};
use crate::text::{dot_string, emit};

/// Draws the data path of a synthesised design, in Graphviz's DOT language.
///
/// A register is a box that lists the values it holds, with a double outline if it is
/// self-adjacent. A functional unit is an ellipse, and a multiplexer is a trapezium. Ports and
/// constants are plain text.
pub fn draw_data_path(design: &Design) -> Result<String> {
    let netlist = &design.netlist;
    let data_path = require_data_path(design)?;
    let mut text = format!("digraph {} {{\n  node [shape=plaintext];\n", dot_string(&netlist.name));
    let node = |source| dot_string(data_path.name(source, netlist));

    for id in data_path.register_ids() {
        let register = &data_path[id];
        let name = node(Source::Register(id));
        let outlines = if data_path.is_self_adjacent(id) { 2 } else { 1 };
        let label = dot_string(&format!("{}\n{}", register.name, register.values.join(" ")));
        emit!(text, "  {name} [shape=box, peripheries={outlines}, label={label}];");
    }
    for id in data_path.unit_ids() {
        emit!(text, "  {} [shape=ellipse];", node(Source::Unit(id)));
    }

    for sink in data_path.sinks() {
        draw_inputs(&mut text, data_path, sink, &node);
    }
    for (port, wiring) in &data_path.outputs {
        for source in wiring.sources() {
            emit!(text, "  {} -> {};", node(source), dot_string(&netlist[*port].name));
        }
    }
    Ok(text + "}\n")
}

/// Draws the arrows into a register or an operand, through a multiplexer if there is a choice.
///
/// The input by which a register holds its value is not drawn. `node` names a source's node.
fn draw_inputs(
    text: &mut String,
    data_path: &DataPath,
    sink: Sink,
    node: &dyn Fn(Source) -> String,
) {
    let sink_name = data_path.sink_name(sink);
    let mut target = match sink {
        Sink::Register(register) => node(Source::Register(register)),
        Sink::Operand(unit, _) => node(Source::Unit(unit)),
    };
    if data_path.feeds(sink).count() > 1 {
        let mux = dot_string(&format!("{sink_name} mux"));
        emit!(text, "  {mux} [shape=invtrapezium, label=\"\", height=0.2];");
        emit!(text, "  {mux} -> {target};");
        target = mux;
    }

    for (position, input) in data_path.feeds(sink) {
        for source in input.sources() {
            emit!(text, "  {} -> {target};", node(source));
        }
        // Each use of a constant gets a separate node, which keeps the arrows short.
        if let Some(number) = input.number() {
            let constant = dot_string(&format!("{sink_name} {position}"));
            emit!(text, "  {constant} [label=\"{number}\"];");
            emit!(text, "  {constant} -> {target};");
        }
    }
}

/// Draws the schedule of a synthesised design, in Graphviz's DOT language.
///
/// Each control step is a box that lists what the functional units compute in it. Each arrow to the
/// next step shows its condition, if it has one, and the registers that are loaded on the way.
pub fn draw_schedule(design: &Design) -> Result<String> {
    let netlist = &design.netlist;
    let data_path = require_data_path(design)?;
    let mut text = format!("digraph {} {{\n  node [shape=box];\n", dot_string(&netlist.name));

    for controller in &data_path.controllers {
        let labels = ScheduleLabels { netlist, data_path, controller };
        for state in &controller.states {
            let from = dot_string(&state.name);
            emit!(text, "  {from} [label={}];", dot_string(&labels.state_label(state)));
            for (number, exit) in state.exits.iter().enumerate() {
                let to = dot_string(&controller.states[exit.to as usize].name);
                let label = dot_string(&labels.exit_label(state, number));
                emit!(text, "  {from} -> {to} [label={label}];");
            }
        }
    }
    Ok(text + "}\n")
}

/// Words the labels in the drawing of one controller.
struct ScheduleLabels<'a> {
    netlist: &'a Netlist,
    data_path: &'a DataPath,
    controller: &'a Controller,
}

impl ScheduleLabels<'_> {
    /// The state's name, and then a line such as `sum = add0(r1, r2)` for each busy unit.
    fn state_label(&self, state: &State) -> String {
        let mut label = state.name.clone();
        for &(unit, ref value) in &state.work {
            // A unit's operands are the same whichever exit is taken.
            let operand = |side| self.selected_input(&state.exits[0], Sink::Operand(unit, side));
            let unit_name = &self.data_path[unit].name;
            label += &format!("\n{value} = {unit_name}({}, {})", operand(0), operand(1));
        }
        label
    }

    /// The condition of exit 0 or 1, and then a line such as `r1 := add0` for each load.
    fn exit_label(&self, state: &State, exit_number: usize) -> String {
        let mut lines = Vec::new();
        if let Some(Bit::Of { source, inverted, .. }) = tested_bit(self.controller, state) {
            let level = exit_number ^ usize::from(inverted);
            lines.push(format!("if {} = {level}", self.data_path.name(source, self.netlist)));
        }

        let exit = &state.exits[exit_number];
        for id in self.data_path.register_ids() {
            let register = &self.data_path[id];
            if register.input.selects.iter().any(|&line| self.is_asserted(exit, line)) {
                let value = self.selected_input(exit, Sink::Register(id));
                lines.push(format!("{} := {value}", register.name));
            }
        }
        lines.join("\n")
    }

    /// Whether this controller drives a control line, and drives it to 1 on this exit.
    fn is_asserted(&self, exit: &Exit, line: LineId) -> bool {
        let index = self.controller.lines.iter().position(|&driven| driven == line);
        index.is_some_and(|index| exit.levels[index] == Some(true))
    }

    /// What a multiplexer passes on an exit: a number, or the names of the sources of its bits.
    fn selected_input(&self, exit: &Exit, sink: Sink) -> String {
        // The first input passes while no line is 1, and line `n` selects input `n + 1`.
        let mux = &self.data_path[sink];
        let asserted = mux.selects.iter().position(|&line| self.is_asserted(exit, line));
        let input = &mux.inputs[asserted.map_or(0, |line| line + 1)];
        if let Some(number) = input.number() {
            return number.to_string();
        }
        let name = |source| self.data_path.name(source, self.netlist);
        input.sources().into_iter().map(name).collect::<Vec<_>>().join("&")
    }
}
