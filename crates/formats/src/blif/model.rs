//! Builds a module from the statements of one BLIF model.

use bistro_ir::{Direction, Edge, Error, GateKind, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::draft::{Cover, Literal};
use crate::hierarchy::{
    Bit, Body, Connection, Element, Instance, Item, Module, ModulePort, Outline, Storage, Trigger,
    attribute_is_on,
};
use crate::names::check_name;

/// The directives that say nothing about the logic. Most of them give timing.
const IGNORED: &str = ".and_gate_delay .area .attrib .boxorder .clock_event .code .cycle \
    .default_input_arrival .default_input_drive .default_max_input_load .default_output_load \
    .default_output_required .delay .input_arrival .input_drive .latch_order .max_input_load \
    .output_load .output_required .wire .wire_load_slope";

/// The clock name with which a `.latch` asks for the implied clock.
pub(super) const NO_CLOCK: &str = "NIL";

/// A model that is being read.
#[derive(Default)]
pub(super) struct Model<'a> {
    name: &'a str,
    line: usize,
    body: Body<'a>,
    outline: Outline<'a>,
    /// The net of each name that has been used. BLIF does not declare its nets.
    bits: FxHashMap<&'a str, Bit>,
    inputs: FxHashSet<Bit>,
    /// The names that `.clock` has listed.
    clocks: Vec<&'a str>,
    /// While a section is being skipped, the directive that ends it.
    skip_until: Option<&'static str>,
}

/// The error for a directive with the wrong operands. `form` shows the right ones.
fn malformed(directive: &str, form: &str) -> Error {
    Error::syntax(format!("this `{directive}` is malformed"))
        .remedy(format!("write `{directive} {form}`"))
}

impl<'a> Model<'a> {
    pub(super) fn new(name: &'a str, line: usize) -> Self {
        Self { name, line, ..Self::default() }
    }

    /// Takes a directive, or a row of a table. `words` must not be empty.
    pub(super) fn add_statement(&mut self, words: &[&'a str], line: usize) -> Result<()> {
        if let Some(end) = self.skip_until {
            if words[0].eq_ignore_ascii_case(end) {
                self.skip_until = None;
            }
            return Ok(());
        }
        if !words[0].starts_with('.') {
            return self.add_row(words);
        }

        for word in words {
            check_name(word)?;
        }
        let directive = words[0].to_ascii_lowercase();
        let operands = &words[1..];
        let element = match directive.as_str() {
            ".names" => self.empty_table(operands)?,
            ".latch" => Element::Storage(self.latch(operands)?),
            ".conn" | ".barbuf" => self.wire(&directive, operands)?,
            ".subckt" | ".gate" => match self.instance(operands) {
                Some(instance) => Element::Instance(instance),
                None => return Err(malformed(&directive, "NAME PIN=NET...")),
            },
            ".cname" | ".attr" | ".param" => return self.annotate_last_cell(&directive, operands),
            _ => return self.declare(&directive, operands, line),
        };
        self.body.items.push(Item::new(line, element));
        Ok(())
    }

    /// Takes a directive that is about the model as a whole.
    fn declare(&mut self, directive: &str, names: &[&'a str], line: usize) -> Result<()> {
        match directive {
            ".inputs" | ".input" => {
                for name in names {
                    self.add_input(name, line)?;
                }
            }
            ".outputs" | ".output" => {
                for name in names {
                    self.add_port(name, Direction::Output, line);
                }
            }
            ".clock" => self.clocks.extend(names),
            ".blackbox" => self.outline.is_marked_black_box = true,
            // External don't-cares and a state table only add to what the gates already define.
            ".exdc" => self.skip_until = Some(".end"),
            ".start_kiss" => self.skip_until = Some(".end_kiss"),
            _ if IGNORED.split(' ').any(|ignored| ignored == directive) => {}
            _ => {
                let remedy = match directive {
                    ".search" => "put all the models in one file",
                    _ => "correct it, or write the design again with ABC or Yosys",
                };
                let cause = format!("Bistro does not read the directive `{directive}`");
                return Err(Error::unsupported(cause).remedy(remedy));
            }
        }
        Ok(())
    }

    /// Takes one of Yosys's directives that give the last cell a name, an attribute or a parameter.
    fn annotate_last_cell(&mut self, directive: &str, operands: &[&'a str]) -> Result<()> {
        match (directive, operands, self.body.items.last_mut()) {
            (".cname", [name], Some(item)) => item.name = name,
            (".cname", _, _) => return Err(malformed(".cname", "NAME")),
            (".attr", ["dont_touch", value], Some(item)) => {
                item.dont_touch = attribute_is_on(value);
            }
            (".param", [name, value @ ..], Some(item)) => {
                if let Element::Instance(instance) = &mut item.element {
                    add_parameter(instance, name, &value.join(" "));
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The net with this name, which is made on first use.
    fn bit(&mut self, name: &'a str) -> Bit {
        *self.bits.entry(name).or_insert_with(|| self.body.add_wire(name, None).first)
    }

    fn add_input(&mut self, name: &'a str, line: usize) -> Result<()> {
        let bit = self.bit(name);
        if !self.inputs.insert(bit) {
            return Err(Error::invalid(format!("input `{name}` is declared twice"))
                .remedy("remove one of the declarations"));
        }
        self.add_port(name, Direction::Input, line);
        Ok(())
    }

    fn add_port(&mut self, name: &'a str, direction: Direction, line: usize) {
        let bits = vec![self.bit(name)];
        let port = ModulePort { name, direction, range: None, bits, signed: false, line };
        self.body.ports.push(port);
    }

    /// Reads the operands of `.names`. The rows of its table follow as separate statements.
    fn empty_table(&mut self, operands: &[&'a str]) -> Result<Element<'a>> {
        let [inputs @ .., output] = operands else {
            return Err(malformed(".names", "INPUT... OUTPUT"));
        };
        let inputs = inputs.iter().map(|name| self.bit(name)).collect();
        let output = self.bit(output);
        Ok(Element::Cover { cover: Cover::default(), inputs, output })
    }

    /// Adds a row, such as `1-0 1`, to the table of the last `.names`.
    fn add_row(&mut self, words: &[&str]) -> Result<()> {
        let last_element = self.body.items.last_mut().map(|item| &mut item.element);
        let Some(Element::Cover { cover, inputs, .. }) = last_element else {
            return Err(Error::syntax(format!("`{}` is not a directive", words[0].escape_debug()))
                .remedy("put a row after its `.names`, and end a line that goes on with `\\`"));
        };

        let Some(Row { product, output }) = Row::parse(words, inputs.len()) else {
            let width = inputs.len();
            return Err(Error::syntax("this row does not fit its `.names`")
                .remedy(format!("give 0, 1 or - for each of the {width} inputs, then 0 or 1")));
        };
        // The rows list either the on-set or the off-set.
        let inverted = !output;
        if !cover.products.is_empty() && cover.inverted != inverted {
            return Err(Error::invalid("this table has rows for both 0 and 1")
                .remedy("keep the rows of one value only"));
        }
        cover.inverted = inverted;
        cover.products.push(product);
        Ok(())
    }

    /// Reads the operands of `.latch`, which BLIF uses for flip-flops too.
    fn latch(&mut self, operands: &[&'a str]) -> Result<Storage> {
        const RISING_EDGE: &str = "re";
        const UNKNOWN_VALUE: &str = "3";
        let malformed = || malformed(".latch", "INPUT OUTPUT [re|fe|ah|al CLOCK] [0|1|2|3]");

        let [data, output, options @ ..] = operands else { return Err(malformed()) };
        let (trigger, clock, initial) = match *options {
            [] => (RISING_EDGE, NO_CLOCK, UNKNOWN_VALUE),
            [initial] => (RISING_EDGE, NO_CLOCK, initial),
            [trigger, clock] => (trigger, clock, UNKNOWN_VALUE),
            [trigger, clock, initial] => (trigger, clock, initial),
            _ => return Err(malformed()),
        };
        let trigger = match trigger.to_ascii_lowercase().as_str() {
            RISING_EDGE => Trigger::Edge(Edge::Rising),
            "fe" => Trigger::Edge(Edge::Falling),
            "ah" => Trigger::Level { active_high: true },
            "al" => Trigger::Level { active_high: false },
            _ => return Err(malformed()),
        };
        // BLIF's 2 means that the power-up value does not matter.
        let initial = match initial {
            "0" => Some(false),
            "1" => Some(true),
            "2" | UNKNOWN_VALUE => None,
            _ => return Err(malformed()),
        };

        let clock = if clock == NO_CLOCK { Bit::CLOCK } else { self.bit(clock) };
        let data = self.bit(data);
        let output = self.bit(output);
        Ok(Storage { initial, ..Storage::new(trigger, clock, data, output) })
    }

    /// Reads the operands of a directive that joins two nets without a gate.
    fn wire(&mut self, directive: &str, operands: &[&'a str]) -> Result<Element<'a>> {
        let [from, to] = operands else { return Err(malformed(directive, "FROM TO")) };
        let inputs = vec![self.bit(from)];
        Ok(Element::Gate { kind: GateKind::Wire, inputs, output: self.bit(to) })
    }

    /// Reads `NAME PIN=NET...`, or returns `None` if the operands are not of that form.
    fn instance(&mut self, operands: &[&'a str]) -> Option<Instance<'a>> {
        let (module, pairs) = operands.split_first()?;
        let mut connections = Vec::with_capacity(pairs.len());
        for pair in pairs {
            let (pin, net) = pair.split_once('=').filter(|(pin, _)| !pin.is_empty())?;
            let bits = if net.is_empty() { Vec::new() } else { vec![self.bit(net)] };
            let fill = Some(Bit::ZERO);
            connections.push(Connection { pin: Some(pin), bits, fill, sized: true });
        }
        Some(Instance {
            module,
            parameters: "".into(),
            array: None,
            connections,
            supplies: Vec::new(),
        })
    }

    /// Makes an input of each `.clock` that is not yet one and that no gate or latch drives.
    fn add_clock_inputs(&mut self) {
        if self.clocks.is_empty() {
            return;
        }
        let mut driven = self.inputs.clone();
        driven.extend(self.body.items.iter().filter_map(|item| item.element.output()));
        for name in std::mem::take(&mut self.clocks) {
            if driven.insert(self.bit(name)) {
                self.add_port(name, Direction::Input, self.line);
            }
        }
    }

    /// Returns the module, once the model's last statement has been added.
    pub(super) fn finish(mut self) -> Module<'a> {
        self.add_clock_inputs();
        let Self { name, line, body, mut outline, inputs, .. } = self;

        // A model with no cells still does something if an input is also an output.
        let mut outputs = body.ports.iter().filter(|port| port.direction == Direction::Output);
        outline.is_stub =
            body.items.is_empty() && !outputs.any(|port| inputs.contains(&port.bits[0]));
        for item in &body.items {
            if let Element::Instance(instance) = &item.element {
                outline.mentions.insert(instance.module);
            }
        }
        Module { name, line, body: Ok(body), outline }
    }
}

/// One row of a `.names` table.
struct Row {
    product: Vec<Literal>,
    /// The value of the output where the product holds.
    output: bool,
}

impl Row {
    /// Parses a row with this many inputs. The last word is the output, and the rest are inputs.
    fn parse(words: &[&str], width: usize) -> Option<Self> {
        let (output, input_words) = words.split_last()?;
        let output = match *output {
            "0" => false,
            "1" => true,
            _ => return None,
        };
        if input_words.iter().map(|word| word.len()).sum::<usize>() != width {
            return None;
        }

        let mut product = Vec::new();
        for (input, symbol) in (0..).zip(input_words.iter().flat_map(|word| word.bytes())) {
            match symbol {
                b'0' | b'1' => product.push(Literal { input, positive: symbol == b'1' }),
                b'-' => {}
                _ => return None,
            }
        }
        Some(Self { product, output })
    }
}

/// Appends a parameter to an instance, in Verilog's notation.
fn add_parameter(instance: &mut Instance, name: &str, value: &str) {
    // Yosys writes a number as bare binary digits.
    let is_binary = !value.is_empty() && value.bytes().all(|digit| b"01xz".contains(&digit));
    let size = if is_binary { format!("{}'b", value.len()) } else { String::new() };
    let separator = if instance.parameters.is_empty() { "" } else { ", " };
    *instance.parameters.to_mut() += &format!("{separator}.{name}({size}{value})");
}
