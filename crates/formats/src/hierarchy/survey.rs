//! Walks the hierarchy once before anything is built: it resolves every module name, and refuses
//! what is undefined, recursive or too large.

use rustc_hash::FxHashMap;

use super::catalogue::{Catalogue, Target};
use super::interface::Interface;
use super::{Body, Element, Instance, Item, Refusal};
use crate::limits::{self, Limit};
use crate::warnings::Warnings;

/// The bytes that an array index, a dot and a number against clashes may add to a path.
const PATH_EXTRA: usize = 8;

/// An estimate of a module once it is flat.
#[derive(Clone, Copy, Default)]
struct Size {
    cells: usize,
    connections: usize,
    /// The nets and cells whose names start with the module's path.
    names: usize,
    name_bytes: usize,
    levels: usize,
}

impl Size {
    fn add(&mut self, other: Self, times: usize) {
        let add =
            |sum: &mut usize, part: usize| *sum = sum.saturating_add(part.saturating_mul(times));
        add(&mut self.cells, other.cells);
        add(&mut self.connections, other.connections);
        add(&mut self.names, other.names);
        add(&mut self.name_bytes, other.name_bytes);
        self.levels = self.levels.max(other.levels);
    }

    /// Adds this many pins or nets of one name.
    fn add_bits(&mut self, name: &str, count: usize) {
        self.add(Self { connections: 1, name_bytes: name.len(), ..Self::default() }, count);
    }

    fn check(self, line: usize) -> Result<(), Refusal> {
        check(limits::CELLS, self.cells, line)?;
        check(limits::CONNECTIONS, self.connections, line)?;
        check(limits::NAME_BYTES, self.name_bytes, line)?;
        check(limits::LEVELS, self.levels, line)
    }
}

fn check(limit: Limit, count: usize, line: usize) -> Result<(), Refusal> {
    Ok(limit.check(count).map_err(|error| error.at_line(line))?)
}

#[derive(Clone, Copy)]
enum Visit {
    NotYet,
    Open,
    Done(Size),
}

/// How an undefined module is used.
struct Usage {
    line: usize,
    widest: usize,
}

struct Survey<'a, 'c, 'w> {
    catalogue: &'c mut Catalogue<'a>,
    warnings: &'c mut Warnings<'w>,
    visits: Vec<Visit>,
    undefined: FxHashMap<&'a str, Usage>,
    assumed_iscas: bool,
}

pub(super) fn survey(
    catalogue: &mut Catalogue,
    top: usize,
    warnings: &mut Warnings,
) -> Result<(), Refusal> {
    let visits = vec![Visit::NotYet; catalogue.modules.len()];
    let undefined = FxHashMap::default();
    let mut survey = Survey { catalogue, warnings, visits, undefined, assumed_iscas: false };
    survey.module(top, 0, 1)?;
    survey.judge_undefined()
}

impl<'a> Survey<'a, '_, '_> {
    /// `line` is where the module is instantiated.
    fn module(&mut self, place: usize, depth: usize, line: usize) -> Result<Size, Refusal> {
        let module = &self.catalogue.modules[place];
        match self.visits[place] {
            Visit::Done(size) => return Ok(size),
            Visit::Open => {
                let cause = format!("module `{}` contains itself", module.name);
                return Err(Refusal::invalid(line, cause, "remove or rename this instance"));
            }
            Visit::NotYet => self.visits[place] = Visit::Open,
        }
        check(limits::LEVELS, depth, line)?;
        let body = module.body.as_ref().map_err(Refusal::clone)?;
        check_instance_names(body)?;
        let port_bits = body.ports.iter().map(|port| port.bits.len()).sum();
        check(limits::PORT_BITS, port_bits, module.line)?;

        let mut size = Size { names: body.bit_count(), ..Size::default() };
        body.wires().iter().for_each(|wire| size.add_bits(wire.name, wire.width()));
        size.check(module.line)?;
        for item in &body.items {
            let mut own =
                Size { cells: 1, names: 1, name_bytes: item.name.len(), ..Size::default() };
            let mut times = 1;
            match &item.element {
                Element::Gate { inputs, .. } => own.connections = inputs.len() + 1,
                Element::Cover { cover, inputs, .. } => {
                    own.cells += cover.products.len();
                    own.connections =
                        cover.products.iter().map(Vec::len).sum::<usize>() + inputs.len();
                }
                Element::Storage(_) => own.connections = 3,
                Element::Instance(instance) => {
                    own.add(self.instance(item, instance, depth)?, 1);
                    times = instance.count();
                }
            }
            size.add(own, times);
            size.check(item.line)?;
        }
        self.visits[place] = Visit::Done(size);
        Ok(size)
    }

    fn instance(
        &mut self,
        item: &Item,
        instance: &'a Instance,
        depth: usize,
    ) -> Result<Size, Refusal> {
        let (name, line) = (instance.module, item.line);
        if self.catalogue.is_iscas_flip_flop(instance) {
            if !std::mem::replace(&mut self.assumed_iscas, true)
                && self.catalogue.module_named(name).is_none()
            {
                self.warnings.warn("flip-flops", line, || {
                    "`dff` is not defined; it is read as the ISCAS flip-flop, (CK, Q, D) or (Q, D)".into()
                });
            }
            return Ok(Size::default());
        }
        self.catalogue.resolve(name)?;
        let mut size =
            Size { name_bytes: name.len() + instance.parameters.len(), ..Size::default() };
        for connection in &instance.connections {
            let share = connection.bits.len().div_ceil(instance.count()).max(1);
            size.add_bits(connection.pin.unwrap_or(""), share);
        }
        let mut add_pins = |interface: &Interface| {
            let mut pins = Size::default();
            interface.formals.iter().for_each(|formal| pins.add_bits(&formal.name, formal.width()));
            size.connections = size.connections.max(pins.connections);
            size.name_bytes = size.name_bytes.max(pins.name_bytes);
        };
        let widest = || instance.connections.iter().map(|c| c.bits.len()).max().unwrap_or(0);
        match self.catalogue.target(name) {
            Target::Library(_, interface) => {
                add_pins(interface);
                if instance.is_positional() && !interface.has_order() {
                    self.warnings.warn("cells connected by position", line, || {
                        format!("`{name}` is connected by position; the library's order of pins is assumed")
                    });
                }
                if !instance.parameters.is_empty() {
                    self.warnings.warn("cells that lose their parameters", line, || {
                        format!("the parameters of the library cell `{name}` are dropped")
                    });
                }
            }
            Target::Yosys(_, interface) | Target::Stub(interface, _) => add_pins(interface),
            &Target::Module(place, ref interface) => {
                add_pins(interface);
                let mut inner = self.module(place, depth + 1, line)?;
                let path = PATH_EXTRA + if item.name.is_empty() { name } else { item.name }.len();
                inner.name_bytes =
                    inner.name_bytes.saturating_add(inner.names.saturating_mul(path));
                inner.levels += 1;
                size.add(inner, 1);
            }
            Target::Undefined if name.starts_with('$') && !name.starts_with("$paramod") => {
                return Err(Refusal::rtl(line, format!("the Yosys cell `{name}`")));
            }
            Target::Opaque(_) | Target::Undefined if instance.array.is_some() && widest() > 1 => {
                let cause =
                    format!("an array of `{name}` cannot be split without its ports' widths");
                return Err(Refusal::invalid(line, cause, "add a module that declares its ports"));
            }
            Target::Opaque(_) => {}
            Target::Undefined => {
                let usage = self.undefined.entry(name).or_insert(Usage { line, widest: 0 });
                usage.widest = usage.widest.max(widest());
            }
        }
        Ok(size)
    }

    /// With no connections an undefined module is a tap or a filler, and with a bus it is a macro.
    /// Anything between is most likely a cell of a library that was not given.
    fn judge_undefined(self) -> Result<(), Refusal> {
        let mut undefined: Vec<_> = self.undefined.into_iter().collect();
        undefined.sort_by_key(|(name, usage)| (usage.line, *name));
        let mut cells = undefined.iter().filter(|(_, usage)| usage.widest == 1);
        if let Some((name, usage)) = cells.next() {
            let cause = match cells.count() {
                0 => format!("module `{name}` is not defined"),
                others => format!("module `{name}` and {others} more are not defined"),
            };
            let remedy =
                format!("give its library with --liberty, or keep it with --black-box {name}");
            return Err(Refusal::invalid(usage.line, cause, remedy));
        }
        for (name, usage) in undefined.iter().filter(|(_, usage)| usage.widest > 1) {
            self.warnings.warn("undefined macros", usage.line, || {
                format!("module `{name}` is not defined; it is kept as a black box")
            });
        }
        Ok(())
    }
}

fn check_instance_names(body: &Body) -> Result<(), Refusal> {
    let mut lines = FxHashMap::default();
    for item in body.items.iter().filter(|item| !item.name.is_empty()) {
        if let Some(first) = lines.insert((item.name, item.index), item.line) {
            let cause =
                format!("two instances are named `{}`; the other is on line {first}", item.name);
            return Err(Refusal::invalid(item.line, cause, "rename one of them"));
        }
    }
    Ok(())
}
