//! Writes the netlist as one flat module.

use std::collections::BTreeMap;

use bistro_ir::library::{Behaviour, LibraryCell};
use bistro_ir::{
    BusRange, CellId, CellKind, Design, Direction, Gate, GateKind, Instance, Namer, NetId, Result,
};

use super::names::{Names, bounds, identifier, port_bit};
use super::storage::Model;
use crate::pins;
use crate::text::{emit, push_list};

const LINE_BREAK: &str = ",\n    ";

struct Writer<'a> {
    design: &'a Design,
    names: Names,
    /// The modules that the generic flip-flops and latches need, with their names.
    models: BTreeMap<Model, String>,
    module_namer: Namer,
    text: String,
}

/// Renders a design as Verilog-2001: one flat module, then a module for each kind of generic
/// flip-flop and latch in it. Library cells and black boxes are not defined.
pub fn write_verilog(design: &Design) -> Result<String> {
    let names = Names::new(design)?;
    let mut module_namer = Namer::default();
    module_namer.avoid(&names.interface.module);
    design.library.cells().for_each(|(_, cell)| module_namer.avoid(&cell.name));
    let mut writer =
        Writer { design, names, models: BTreeMap::new(), module_namer, text: String::new() };
    writer.declarations();
    design.netlist.cells().for_each(|(id, _)| writer.cell(id));
    writer.port_assignments();
    emit!(writer.text, "endmodule");
    for (model, name) in &writer.models {
        model.define(name, &mut writer.text);
    }
    Ok(writer.text)
}

/// Appends a black-box module that declares a library cell's pins.
pub(crate) fn write_stub(text: &mut String, cell: &LibraryCell) {
    let ports = pins::groups(cell).map(|group| {
        let (first, last) = (&cell.pins[group.start], &cell.pins[group.end - 1]);
        let range = first.bit.zip(last.bit).map(|(left, right)| BusRange { left, right });
        format!("{} {}{}", keyword(first.direction), bounds(range), identifier(&first.name))
    });
    let ports = ports.collect::<Vec<_>>().join(", ");
    emit!(text, "(* blackbox *) module {} ({ports}); endmodule", identifier(&cell.name));
}

fn keyword(direction: Direction) -> &'static str {
    match direction {
        Direction::Input => "input",
        Direction::Output => "output",
        Direction::Inout => "inout",
    }
}

impl Writer<'_> {
    fn declarations(&mut self) {
        let (netlist, text) = (&self.design.netlist, &mut self.text);
        let interface = &self.names.interface;
        *text += &format!("module {} (", identifier(&interface.module));
        let ports = netlist.ports().map(|(id, _)| identifier(interface.port(id)));
        push_list(text, ports, ", ", LINE_BREAK);
        emit!(text, ");");
        for (id, port) in netlist.ports() {
            let direction = keyword(port.direction);
            emit!(text, "  {direction} {}{};", bounds(port.range), identifier(interface.port(id)));
        }
        self.names.wires.iter().for_each(|wire| emit!(text, "  wire {wire};"));
        text.push('\n');
    }

    fn port_assignments(&mut self) {
        let netlist = &self.design.netlist;
        for direction in [Direction::Input, Direction::Output] {
            let bits = netlist.port_bits(direction);
            for (bit, net) in bits.filter(|&(bit, net)| !self.names.is_home(net, bit)) {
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
            CellKind::FlipFlop(ff) => self.storage(id, Model::of_flip_flop(ff)),
            CellKind::Latch(latch) => self.storage(id, Model::of_latch(latch)),
            // Tap and fill cells have no models, and Icarus stops at a module that is missing.
            CellKind::Instance(instance)
                if instance.nets.is_empty()
                    && self.design.library[instance.cell].is_black_box() =>
            {
                const END: &str = "`endif\n";
                match self.text.strip_suffix(END) {
                    Some(before) => self.text.truncate(before.len()),
                    None => emit!(self.text, "`ifndef __ICARUS__"),
                }
                self.instance(id, instance);
                self.text += END;
            }
            CellKind::Instance(instance) => self.instance(id, instance),
        }
    }

    /// Writes an instance up to its opening parenthesis.
    fn begin_instance(&mut self, id: CellId, module: &str) {
        let marked = self.design.netlist[id].dont_touch;
        let attribute = if marked { "(* dont_touch = \"true\" *) " } else { "" };
        let name = self.names.cell(id);
        let gap = if name.is_empty() { "" } else { " " };
        self.text.extend(["  ", attribute, module, " ", name, gap, "("]);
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
                return self.primitive(
                    id,
                    "bufif1",
                    gate.output,
                    &[gate.inputs[1], gate.inputs[0]],
                );
            }
            kind => {
                let keyword = format!("{kind:?}").to_lowercase();
                return self.primitive(id, &keyword, gate.output, &gate.inputs);
            }
        };
        emit!(self.text, "  assign {} = {value};", self.names.net(gate.output));
    }

    fn primitive(&mut self, id: CellId, keyword: &str, output: NetId, inputs: &[NetId]) {
        self.begin_instance(id, keyword);
        let nets = [&output].into_iter().chain(inputs).map(|&net| self.names.net(net));
        push_list(&mut self.text, nets, ", ", LINE_BREAK);
        self.text += ");\n";
    }

    fn storage(&mut self, id: CellId, (model, nets): (Model, Vec<NetId>)) {
        let top = &self.design.netlist.name;
        let name = || self.module_namer.fresh(&format!("dft_{top}_{}", model.suffix()));
        let module = self.models.entry(model).or_insert_with(name).clone();
        self.begin_instance(id, &module);
        let pins = model.pins().into_iter().zip(nets);
        let pins = pins.map(|(pin, net)| format!(".{pin}({})", self.names.net(net)));
        push_list(&mut self.text, pins, ", ", LINE_BREAK);
        self.text += ");\n";
    }

    fn instance(&mut self, id: CellId, instance: &Instance) {
        let cell = &self.design.library[instance.cell];
        let mut module = identifier(&cell.name);
        if let Behaviour::BlackBox { parameters } = &cell.behaviour
            && !parameters.is_empty()
        {
            module = format!("{module} #({parameters})").into();
        }
        self.begin_instance(id, &module);
        let connections = pins::groups(cell).map(|group| {
            let pin = &cell.pins[group.start].name;
            let nets = instance.nets[group].iter().map(|&net| self.names.net(net));
            let nets: Vec<&str> = nets.collect();
            let mut value = String::from(nets[0]);
            if nets.len() > 1 && !value.is_empty() {
                value = "{".into();
                push_list(&mut value, nets, ", ", ",\n      ");
                value.push('}');
            }
            if pin.is_empty() { value } else { format!(".{}({value})", identifier(pin)) }
        });
        push_list(&mut self.text, connections, ", ", LINE_BREAK);
        self.text += ");\n";
    }
}
