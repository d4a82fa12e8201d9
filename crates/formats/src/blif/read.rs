//! Reads the models of a BLIF file as modules.

use bistro_ir::{Design, Direction, Edge, Error, GateKind, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use super::lines::Lines;
use crate::draft::{Cover, Literal, check_name};
use crate::hierarchy::{
    self, Bit, Body, Connection, Dialect, Element, Instance, Item, Module, ModulePort, Outline,
    Refusal, Storage, Trigger,
};
use crate::read::Context;

/// Directives that say nothing of the logic.
const IGNORED: &str = ".and_gate_delay .area .attrib .boxorder .clock_event .code .cycle \
    .default_input_arrival .default_input_drive .default_max_input_load .default_output_load \
    .default_output_required .delay .input_arrival .input_drive .latch_order .max_input_load \
    .output_load .output_required .wire .wire_load_slope";

/// The model that is being read.
#[derive(Default)]
struct Model<'a> {
    name: &'a str,
    line: usize,
    body: Body<'a>,
    outline: Outline<'a>,
    bits: FxHashMap<&'a str, Bit>,
    inputs: FxHashSet<Bit>,
    clocks: Vec<&'a str>,
    /// The directive that ends the section which is being skipped.
    skip_to: Option<&'static str>,
}

pub(crate) fn read(text: &str, context: &mut Context) -> Result<Design> {
    let unnamed = context.name.clone();
    let (mut lines, mut words) = (Lines::new(text), Vec::new());
    let (mut modules, mut open) = (Vec::new(), None::<Model>);
    while let Some(line) = lines.next(&mut words) {
        let is = |directive: &str| words[0].eq_ignore_ascii_case(directive);
        if is(".model") || is(".end") {
            modules.extend(open.take().map(Model::finish));
            if is(".model") {
                let name = words.get(1).copied().unwrap_or(&unnamed);
                check_name(name).map_err(|error| error.at_line(line))?;
                open = Some(Model { name, line, ..Model::default() });
            }
        } else if open.is_none() && !modules.is_empty() {
            return Err(Error::new("there is more after `.end`, but no `.model`")
                .remedy("remove it, or remove the `.end`")
                .at_line(line));
        } else {
            let model =
                open.get_or_insert_with(|| Model { name: &unnamed, line, ..Model::default() });
            model.statement(&words, line).map_err(|error| error.at_line(line))?;
        }
    }
    modules.extend(open.map(Model::finish));
    hierarchy::flatten(&mut modules, Dialect::Blif, context).map_err(|refusal| match refusal {
        Refusal::Invalid(error) => error,
        Refusal::Rtl { line, construct } => Error::new(format!("Bistro cannot read {construct}"))
            .remedy("map the design to simple gates and flip-flops first")
            .at_line(line),
    })
}

fn malformed(directive: &str, form: &str) -> Error {
    Error::new(format!("this `{directive}` is malformed"))
        .remedy(format!("write `{directive} {form}`"))
}

impl<'a> Model<'a> {
    fn statement(&mut self, words: &[&'a str], line: usize) -> Result<()> {
        if let Some(end) = self.skip_to {
            self.skip_to = Some(end).filter(|end| !words[0].eq_ignore_ascii_case(end));
            return Ok(());
        }
        if !words[0].starts_with('.') {
            return self.row(words);
        }
        words.iter().try_for_each(|word| check_name(word))?;
        let directive = words[0].to_ascii_lowercase();
        let element = match (directive.as_str(), &words[1..]) {
            (".names", [inputs @ .., output]) => {
                let inputs = inputs.iter().map(|name| self.bit(name)).collect();
                Element::Cover { cover: Cover::default(), inputs, output: self.bit(output) }
            }
            (".names", _) => return Err(malformed(".names", "INPUT... OUTPUT")),
            (".latch", operands) => Element::Storage(self.latch(operands)?),
            (".conn" | ".barbuf", [from, to]) => {
                let inputs = vec![self.bit(from)];
                Element::Gate { kind: GateKind::Wire, inputs, output: self.bit(to) }
            }
            (".conn" | ".barbuf", _) => return Err(malformed(&directive, "FROM TO")),
            (".subckt" | ".gate", operands) => {
                let instance = self.instance(operands);
                Element::Instance(instance.ok_or_else(|| malformed(&directive, "NAME PIN=NET..."))?)
            }
            (_, operands) => return self.declaration(&directive, operands, line),
        };
        self.body.items.push(Item::new(line, element));
        Ok(())
    }

    /// Takes a directive that adds no cell.
    fn declaration(&mut self, directive: &str, operands: &[&'a str], line: usize) -> Result<()> {
        match (directive, operands, self.body.items.last_mut()) {
            (".inputs" | ".input", names, _) => {
                names.iter().try_for_each(|name| self.input(name, line))?;
            }
            (".outputs" | ".output", names, _) => {
                names.iter().for_each(|name| self.port(name, Direction::Output, line));
            }
            (".clock", names, _) => self.clocks.extend(names),
            (".blackbox", _, _) => self.outline.is_marked = true,
            (".exdc", _, _) => self.skip_to = Some(".end"),
            (".start_kiss", _, _) => self.skip_to = Some(".end_kiss"),
            (".cname", [name], Some(item)) => item.name = name,
            (".cname", _, _) => return Err(malformed(".cname", "NAME")),
            (".attr", ["dont_touch", value], Some(item)) => {
                item.dont_touch = hierarchy::is_true(value);
            }
            (
                ".param",
                [name, value @ ..],
                Some(Item { element: Element::Instance(instance), .. }),
            ) => {
                let value = value.join(" ");
                let binary = !value.is_empty() && value.bytes().all(|b| b"01xz".contains(&b));
                let size = if binary { format!("{}'b", value.len()) } else { String::new() };
                let gap = if instance.parameters.is_empty() { "" } else { ", " };
                *instance.parameters.to_mut() += &format!("{gap}.{name}({size}{value})");
            }
            (".attr" | ".param", _, _) => {}
            _ if IGNORED.split(' ').any(|ignored| ignored == directive) => {}
            _ => {
                let remedy = match directive {
                    ".search" => "put all the models in one file",
                    _ => "correct it, or write the design again with ABC or Yosys",
                };
                let cause = format!("Bistro does not read the directive `{directive}`");
                return Err(Error::new(cause).remedy(remedy));
            }
        }
        Ok(())
    }

    fn bit(&mut self, name: &'a str) -> Bit {
        *self.bits.entry(name).or_insert_with(|| self.body.add_wire(name, None).first)
    }

    fn input(&mut self, name: &'a str, line: usize) -> Result<()> {
        let bit = self.bit(name);
        if !self.inputs.insert(bit) {
            return Err(Error::new(format!("input `{name}` is declared twice"))
                .remedy("remove one of the declarations"));
        }
        self.port(name, Direction::Input, line);
        Ok(())
    }

    fn port(&mut self, name: &'a str, direction: Direction, line: usize) {
        let bits = vec![self.bit(name)];
        self.body.ports.push(ModulePort {
            name,
            direction,
            range: None,
            bits,
            signed: false,
            line,
        });
    }

    /// Adds a row to the table of the last `.names`.
    fn row(&mut self, words: &[&str]) -> Result<()> {
        let Some(Item { element: Element::Cover { cover, inputs, .. }, .. }) =
            self.body.items.last_mut()
        else {
            return Err(Error::new(format!("`{}` is not a directive", words[0].escape_debug()))
                .remedy("put a row after its `.names`, and end a line that goes on with `\\`"));
        };
        let malformed = || {
            Error::new("this row does not fit its `.names`").remedy(format!(
                "give 0, 1 or - for each of the {} inputs, then 0 or 1",
                inputs.len()
            ))
        };
        let row = words.concat();
        let Some((value @ (b'0' | b'1'), columns)) = row.as_bytes().split_last() else {
            return Err(malformed());
        };
        let is_whole = words.len() == 1 || words[words.len() - 1].len() == 1;
        let is_value = |column| b"01-".contains(column);
        if !is_whole
            || words.len() == 1 && !inputs.is_empty()
            || columns.len() != inputs.len()
            || !columns.iter().all(is_value)
        {
            return Err(malformed());
        }
        let inverted = *value == b'0';
        if std::mem::replace(&mut cover.inverted, inverted) != inverted
            && !cover.products.is_empty()
        {
            return Err(Error::new("this table has rows for both 0 and 1")
                .remedy("keep the rows of one value only"));
        }
        let literals = (0..).zip(columns).filter(|(_, column)| **column != b'-');
        let literal = |(input, &column)| Literal { input, positive: column == b'1' };
        cover.products.push(literals.map(literal).collect());
        Ok(())
    }

    fn latch(&mut self, operands: &[&'a str]) -> Result<Storage> {
        let malformed = || malformed(".latch", "INPUT OUTPUT [re|fe|ah|al CLOCK] [0|1|2|3]");
        let (data, output, kind, clock, initial) = match *operands {
            [data, output] => (data, output, "re", "NIL", "3"),
            [data, output, initial] => (data, output, "re", "NIL", initial),
            [data, output, kind, clock] => (data, output, kind, clock, "3"),
            [data, output, kind, clock, initial] => (data, output, kind, clock, initial),
            _ => return Err(malformed()),
        };
        let trigger = match kind.to_ascii_lowercase().as_str() {
            "re" => Trigger::Edge(Edge::Rising),
            "fe" => Trigger::Edge(Edge::Falling),
            "ah" => Trigger::Level(true),
            "al" => Trigger::Level(false),
            _ => return Err(malformed()),
        };
        let clock = if clock == "NIL" { Bit::CLOCK } else { self.bit(clock) };
        let mut storage = Storage::new(trigger, clock, self.bit(data), self.bit(output));
        storage.initial = match initial {
            "0" | "1" => Some(initial == "1"),
            "2" | "3" => None,
            _ => return Err(malformed()),
        };
        Ok(storage)
    }

    fn instance(&mut self, operands: &[&'a str]) -> Option<Instance<'a>> {
        let (module, pairs) = operands.split_first()?;
        let connections = pairs.iter().map(|pair| {
            let (pin, net) = pair.split_once('=').filter(|(pin, _)| !pin.is_empty())?;
            let bits = if net.is_empty() { Vec::new() } else { vec![self.bit(net)] };
            Some(Connection { pin: Some(pin), bits, fill: Some(Bit::ZERO), sized: true })
        });
        let connections = connections.collect::<Option<_>>()?;
        Some(Instance { module, parameters: "".into(), array: None, connections })
    }

    fn finish(mut self) -> Module<'a> {
        // A `.clock` is an input, unless the model makes it.
        if !self.clocks.is_empty() {
            let mut driven = self.inputs.clone();
            driven.extend(self.body.items.iter().filter_map(|item| item.element.output()));
            for name in std::mem::take(&mut self.clocks) {
                if driven.insert(self.bit(name)) {
                    self.port(name, Direction::Input, self.line);
                }
            }
        }
        let Self { name, line, body, mut outline, inputs, .. } = self;
        let mut outputs = body.ports.iter().filter(|port| port.direction == Direction::Output);
        outline.is_stub =
            body.items.is_empty() && !outputs.any(|port| inputs.contains(&port.bits[0]));
        outline.mentions.extend(body.items.iter().filter_map(|item| match &item.element {
            Element::Instance(instance) => Some(instance.module),
            _ => None,
        }));
        Module { name, line, body: Ok(body), outline }
    }
}
