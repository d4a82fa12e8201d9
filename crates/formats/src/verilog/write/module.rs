//! Writes the netlist as one flat Verilog module, cell for cell.
//!
//! A generic gate becomes a gate primitive, or an `assign` if Verilog has no primitive for it.
//! Every other cell becomes an instance.

use std::collections::BTreeMap;

use bistro_ir::library::{Behaviour, LibraryCell, Pin};
use bistro_ir::{
    BusRange, CellId, CellKind, Design, Direction, Gate, GateKind, Instance, Namer, NetId, Result,
};

use super::names::{Names, bounds, identifier, port_bit};
use super::storage::{Model, ModelInstance};
use crate::text::{emit, push_list};
use crate::verilog::keywords::direction_keyword;
use crate::{parallel, pins};

/// What continues a list of ports or of connections on a new line.
const LINE_BREAK: &str = ",\n    ";
/// What continues a concatenation within a connection on a new line.
const INNER_LINE_BREAK: &str = ",\n      ";

/// Renders a design as Verilog-2001.
///
/// The text holds one flat module, and then a small module for each kind of generic flip-flop and
/// latch that the design uses. Library cells and black boxes are instantiated but not defined.
pub fn write_verilog(design: &Design) -> Result<String> {
    let design = &*parallel::joined(design);
    let names = Names::new(design)?;
    let mut module_namer = Namer::default();
    module_namer.avoid(&names.interface.module);
    for (_, cell) in design.library.cells() {
        module_namer.avoid(&cell.name);
    }
    let mut writer =
        Writer { design, names, models: BTreeMap::new(), module_namer, text: String::new() };

    writer.declarations();
    for (id, _) in design.netlist.cells() {
        writer.cell(id);
    }
    writer.port_assignments();
    emit!(writer.text, "endmodule");

    for (model, name) in &writer.models {
        model.define(name, &mut writer.text);
    }
    Ok(writer.text)
}

/// Appends a black-box module that only declares the pins of a library cell.
pub(crate) fn write_stub(text: &mut String, cell: &LibraryCell) {
    let ports: Vec<String> =
        pins::by_port(cell).map(|numbers| port_declaration(&cell.pins[numbers])).collect();
    let name = identifier(&cell.name);
    emit!(text, "(* blackbox *) module {name} ({}); endmodule", ports.join(", "));
}

/// Declares the port that is made of these pins, as in `input [3:0] D`.
fn port_declaration(pins: &[Pin]) -> String {
    let first = &pins[0];
    let last = &pins[pins.len() - 1];
    let range = first.bit.zip(last.bit).map(|(left, right)| BusRange { left, right });
    format!("{} {}{}", direction_keyword(first.direction), bounds(range), identifier(&first.name))
}

struct Writer<'a> {
    design: &'a Design,
    names: Names,
    /// The name of the module for each kind of generic flip-flop or latch that has been written.
    models: BTreeMap<Model, String>,
    /// Makes the names of those modules.
    module_namer: Namer,
    text: String,
}

impl Writer<'_> {
    /// Writes the module's header, and declares its ports and wires.
    fn declarations(&mut self) {
        let netlist = &self.design.netlist;
        let interface = &self.names.interface;
        let text = &mut self.text;

        *text += &format!("module {} (", identifier(&interface.module));
        let port_names = netlist.ports().map(|(id, _)| identifier(interface.port(id)));
        push_list(text, port_names, ", ", LINE_BREAK);
        emit!(text, ");");

        for (id, port) in netlist.ports() {
            let direction = direction_keyword(port.direction);
            emit!(text, "  {direction} {}{};", bounds(port.range), identifier(interface.port(id)));
        }
        for wire in &self.names.wires {
            emit!(text, "  wire {wire};");
        }
        text.push('\n');
    }

    /// Joins each input and output to its net, where the net has a name other than the port's.
    fn port_assignments(&mut self) {
        let netlist = &self.design.netlist;
        for direction in [Direction::Input, Direction::Output] {
            for (bit, net) in netlist.port_bits(direction) {
                if self.names.is_named_by_port(net, bit) {
                    continue;
                }
                let port = port_bit(netlist, bit, self.names.interface.port(bit.port));
                let net = self.names.net(net);
                match direction {
                    Direction::Input => emit!(self.text, "  assign {net} = {port};"),
                    _ => emit!(self.text, "  assign {port} = {net};"),
                }
            }
        }
    }

    fn cell(&mut self, id: CellId) {
        match &self.design.netlist[id].kind {
            CellKind::Gate(gate) => self.gate(id, gate),
            CellKind::FlipFlop(flip_flop) => {
                self.storage(id, ModelInstance::of_flip_flop(flip_flop));
            }
            CellKind::Latch(latch) => self.storage(id, ModelInstance::of_latch(latch)),
            CellKind::Instance(instance) => {
                if instance.nets.is_empty() && self.design.library[instance.cell].is_black_box() {
                    self.instance_hidden_from_icarus(id, instance);
                } else {
                    self.instance(id, instance);
                }
            }
        }
    }

    /// Writes the start of an instance, up to and with its opening parenthesis.
    fn begin_instance(&mut self, id: CellId, module: &str) {
        let dont_touch = self.design.netlist[id].dont_touch;
        // OpenROAD reads the value as an integer, and cannot link a netlist that has `"true"`.
        let attribute = if dont_touch { "(* dont_touch = 1 *) " } else { "" };
        let name = self.names.cell(id);
        let space = if name.is_empty() { "" } else { " " };
        self.text.extend(["  ", attribute, module, " ", name, space, "("]);
    }

    fn gate(&mut self, id: CellId, gate: &Gate) {
        let input = |pin: usize| self.names.net(gate.inputs[pin]);
        let value = match gate.kind {
            GateKind::Zero => "1'b0".into(),
            GateKind::One => "1'b1".into(),
            GateKind::Unknown => "1'bx".into(),
            GateKind::Wire => input(0).into(),
            GateKind::Mux => format!("{} ? {} : {}", input(0), input(2), input(1)),
            GateKind::Tristate => {
                let data_and_enable = [gate.inputs[1], gate.inputs[0]];
                return self.primitive(id, "bufif1", gate.output, &data_and_enable);
            }
            // Every other kind has the name of its Verilog primitive.
            kind => {
                let keyword = format!("{kind:?}").to_lowercase();
                return self.primitive(id, &keyword, gate.output, &gate.inputs);
            }
        };
        emit!(self.text, "  assign {} = {value};", self.names.net(gate.output));
    }

    fn primitive(&mut self, id: CellId, keyword: &str, output: NetId, inputs: &[NetId]) {
        self.begin_instance(id, keyword);
        let terminals = std::iter::once(&output).chain(inputs).map(|&net| self.names.net(net));
        push_list(&mut self.text, terminals, ", ", LINE_BREAK);
        self.text += ");\n";
    }

    /// Writes a generic flip-flop or latch as an instance of its model.
    fn storage(&mut self, id: CellId, ModelInstance { model, nets }: ModelInstance) {
        // The design's name is in the model's name, so that two designs can be simulated together.
        let top = &self.design.netlist.name;
        let new_name = || self.module_namer.fresh(&format!("dft_{top}_{}", model.suffix()));
        let module = self.models.entry(model).or_insert_with(new_name).clone();

        self.begin_instance(id, &module);
        let connect = |(pin, net)| format!(".{pin}({})", self.names.net(net));
        let connections = model.pins().into_iter().zip(nets).map(connect);
        push_list(&mut self.text, connections, ", ", LINE_BREAK);
        self.text += ");\n";
    }

    /// Writes a black box with no pins, such as a well tap or a filler, within an `ifndef`.
    ///
    /// Libraries often have no model of such a cell, and Icarus stops at a module that is missing.
    fn instance_hidden_from_icarus(&mut self, id: CellId, instance: &Instance) {
        const END: &str = "`endif\n";
        // A run of such cells shares one `ifndef`.
        match self.text.strip_suffix(END) {
            Some(before) => self.text.truncate(before.len()),
            None => emit!(self.text, "`ifndef __ICARUS__"),
        }
        self.instance(id, instance);
        self.text += END;
    }

    /// Writes an instance of a library cell or of a black box.
    fn instance(&mut self, id: CellId, instance: &Instance) {
        let cell = &self.design.library[instance.cell];
        let mut module = identifier(&cell.name);
        if let Behaviour::BlackBox { parameters } = &cell.behaviour
            && !parameters.is_empty()
        {
            module = format!("{module} #({parameters})").into();
        }

        self.begin_instance(id, &module);
        let connections = pins::by_port(cell).map(|numbers| {
            let port = &cell.pins[numbers.start].name;
            let value = connected_value(&self.names, &instance.nets[numbers]);
            // A black box that was connected by position has no pin names.
            if port.is_empty() { value } else { format!(".{}({value})", identifier(port)) }
        });
        push_list(&mut self.text, connections, ", ", LINE_BREAK);
        self.text += ");\n";
    }
}

/// The nets on one port of an instance: a name, a concatenation, or nothing if the port is open.
fn connected_value(names: &Names, nets: &[NetId]) -> String {
    let first = names.net(nets[0]);
    if nets.len() == 1 || first.is_empty() {
        return first.into();
    }
    let mut concatenation = String::from("{");
    push_list(&mut concatenation, nets.iter().map(|&net| names.net(net)), ", ", INNER_LINE_BREAK);
    concatenation + "}"
}
