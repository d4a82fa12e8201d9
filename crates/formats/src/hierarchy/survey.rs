//! Walks the hierarchy before anything is built. The walk resolves every module name, and refuses a
//! design that is undefined, recursive or too large.
//!
//! Forty modules that each instantiate the next one twice make a million million cells. So the flat
//! size is estimated first, with one visit to each module, and is checked against the limits.

use rustc_hash::FxHashMap;

use super::body::{Body, Element, Instance, Item};
use super::catalogue::{Catalogue, Target};
use super::interface::Interface;
use super::refusal::Refusal;
use crate::limits;
use crate::warnings::Warnings;

/// The bytes that one level adds to a flat name besides the instance's name: a dot, an array index
/// and perhaps a number that avoids a clash.
const PATH_EXTRA_BYTES: usize = 8;

/// The pins of a flip-flop or a latch: clock, data and output.
const STORAGE_PINS: usize = 3;

/// An estimate of the size of a module or an item once it is flat. All sums saturate.
#[derive(Clone, Copy, Default)]
struct Size {
    cells: usize,
    /// The number of nets and pins.
    connections: usize,
    /// The number of nets and cells whose flat names will start with the instance's path.
    names: usize,
    name_bytes: usize,
    /// The depth of the hierarchy within.
    levels: usize,
}

impl Size {
    /// Adds `copies` copies of `other`, side by side.
    fn add(&mut self, other: Self, copies: usize) {
        let sum = |total: usize, each: usize| total.saturating_add(each.saturating_mul(copies));
        self.cells = sum(self.cells, other.cells);
        self.connections = sum(self.connections, other.connections);
        self.names = sum(self.names, other.names);
        self.name_bytes = sum(self.name_bytes, other.name_bytes);
        self.levels = self.levels.max(other.levels);
    }

    /// Adds `count` pins or nets that share a name.
    fn add_bits(&mut self, name: &str, count: usize) {
        self.add(Self { connections: 1, name_bytes: name.len(), ..Self::default() }, count);
    }

    /// Raises the size of an instance to that of all its pins, since even an open pin gets a net.
    fn cover_pins(&mut self, interface: &Interface) {
        let mut pins = Self::default();
        for port in &interface.ports {
            pins.add_bits(&port.name, port.width());
        }
        self.connections = self.connections.max(pins.connections);
        self.name_bytes = self.name_bytes.max(pins.name_bytes);
    }

    /// The size of a module's contents when they are one level down, in an instance of this name.
    fn within(mut self, instance_name: &str) -> Self {
        let prefix_bytes = PATH_EXTRA_BYTES + instance_name.len();
        self.name_bytes = self.name_bytes.saturating_add(self.names.saturating_mul(prefix_bytes));
        self.levels += 1;
        self
    }

    fn check_limits(self, line: usize) -> Result<(), Refusal> {
        limits::CELLS.check_at(self.cells, line)?;
        limits::CONNECTIONS.check_at(self.connections, line)?;
        limits::NAME_BYTES.check_at(self.name_bytes, line)?;
        limits::LEVELS.check_at(self.levels, line)?;
        Ok(())
    }
}

/// How far the walk has got with one module.
#[derive(Clone, Copy)]
enum Progress {
    NotStarted,
    /// The walk is inside the module, so meeting the module again means that it is recursive.
    Started,
    Done(Size),
}

/// How the instances of an undefined module use it.
struct Usage {
    /// The line of the first instance that the walk met.
    line: usize,
    /// The number of bits in the widest connection of any instance.
    widest_connection: usize,
}

struct Survey<'a, 'c, 'w> {
    catalogue: &'c mut Catalogue<'a>,
    warnings: &'c mut Warnings<'w>,
    /// One entry for each module of the catalogue.
    progress: Vec<Progress>,
    undefined: FxHashMap<&'a str, Usage>,
    has_met_iscas_flip_flop: bool,
}

/// Checks the hierarchy below the module `top`, and resolves every module name that it uses.
pub(super) fn survey(
    catalogue: &mut Catalogue,
    top: usize,
    warnings: &mut Warnings,
) -> Result<(), Refusal> {
    let mut survey = Survey {
        progress: vec![Progress::NotStarted; catalogue.modules.len()],
        catalogue,
        warnings,
        undefined: FxHashMap::default(),
        has_met_iscas_flip_flop: false,
    };
    survey.module_size(top, 0, 1)?;
    survey.check_undefined()
}

impl<'a> Survey<'a, '_, '_> {
    /// The flat size of a module that is instantiated at `line`, `depth` levels below the top.
    fn module_size(&mut self, index: usize, depth: usize, line: usize) -> Result<Size, Refusal> {
        let module = &self.catalogue.modules[index];
        match self.progress[index] {
            Progress::Done(size) => return Ok(size),
            Progress::Started => {
                let cause = format!("module `{}` contains itself", module.name);
                return Err(Refusal::invalid(line, cause, "remove or rename this instance"));
            }
            Progress::NotStarted => self.progress[index] = Progress::Started,
        }

        limits::LEVELS.check_at(depth, line)?;
        let body = module.require_body()?;
        check_instance_names(body)?;
        let port_bits = body.ports.iter().map(|port| port.bits.len()).sum();
        limits::PORT_BITS.check_at(port_bits, module.line)?;

        let mut size = Size { names: body.bit_count(), ..Size::default() };
        for wire in body.wires() {
            size.add_bits(wire.name, wire.width());
        }
        size.check_limits(module.line)?;

        for item in &body.items {
            let copies = match &item.element {
                Element::Instance(instance) => instance.count(),
                _ => 1,
            };
            size.add(self.item_size(item, depth)?, copies);
            size.check_limits(item.line)?;
        }
        self.progress[index] = Progress::Done(size);
        Ok(size)
    }

    /// The flat size of an item. For an array of instances, this is the size of one member.
    fn item_size(&mut self, item: &'a Item, depth: usize) -> Result<Size, Refusal> {
        let mut size = Size { cells: 1, names: 1, name_bytes: item.name.len(), ..Size::default() };
        match &item.element {
            Element::Gate { inputs, .. } => size.connections = inputs.len() + 1,
            Element::Cover { cover, inputs, .. } => {
                let literals: usize = cover.products.iter().map(Vec::len).sum();
                size.cells += cover.products.len();
                size.connections = literals + inputs.len();
            }
            Element::Storage(_) => size.connections = STORAGE_PINS,
            Element::Instance(instance) if self.catalogue.is_iscas_flip_flop(instance) => {
                self.note_iscas_flip_flop(instance, item.line);
            }
            Element::Instance(instance) => size.add(self.instance_size(item, instance, depth)?, 1),
        }
        Ok(size)
    }

    /// Warns, once, that an undefined `dff` is taken for the ISCAS flip-flop.
    fn note_iscas_flip_flop(&mut self, instance: &Instance, line: usize) {
        let is_undefined = self.catalogue.module_index(instance.module).is_none();
        if is_undefined && !self.has_met_iscas_flip_flop {
            self.warnings.warn("flip-flops", line, || {
                "`dff` is not defined; it is read as the ISCAS flip-flop, (CK, Q, D) or (Q, D)"
                    .into()
            });
        }
        self.has_met_iscas_flip_flop = true;
    }

    /// Resolves an instance's module, and returns the size of the instance's pins and contents.
    fn instance_size(
        &mut self,
        item: &Item,
        instance: &'a Instance,
        depth: usize,
    ) -> Result<Size, Refusal> {
        let name = instance.module;
        let line = item.line;
        self.catalogue.resolve(name)?;

        let mut size = connections_size(instance);
        match self.catalogue.target(name) {
            Target::Library(_, interface) => {
                size.cover_pins(interface);
                warn_about_library_instance(instance, interface, line, self.warnings);
            }
            Target::Yosys(_, interface) | Target::Stub(interface, _) => size.cover_pins(interface),
            Target::Module(index, interface) => {
                size.cover_pins(interface);
                let contents = self.module_size(*index, depth + 1, line)?;
                let instance_name = if item.name.is_empty() { name } else { item.name };
                size.add(contents.within(instance_name), 1);
            }
            Target::Undefined if is_word_level_yosys_cell(name) => {
                return Err(Refusal::rtl(line, format!("the Yosys cell `{name}`")));
            }
            Target::Opaque(_) | Target::Undefined
                if instance.array.is_some() && instance.widest_connection() > 1 =>
            {
                let cause =
                    format!("an array of `{name}` cannot be split without its ports' widths");
                return Err(Refusal::invalid(line, cause, "add a module that declares its ports"));
            }
            Target::Opaque(_) => {}
            Target::Undefined => {
                let first_usage = Usage { line, widest_connection: 0 };
                let usage = self.undefined.entry(name).or_insert(first_usage);
                usage.widest_connection = usage.widest_connection.max(instance.widest_connection());
            }
        }
        Ok(size)
    }

    /// Decides what to do about each undefined module, by the width of its connections.
    ///
    /// - With no connections it is a well tap or a filler, and silently becomes a black box.
    /// - With a bus it is a macro such as an SRAM, and becomes a black box with a warning.
    /// - With only one-bit pins it is most likely a cell of a missing library, which is an error.
    fn check_undefined(self) -> Result<(), Refusal> {
        let mut undefined: Vec<(&str, Usage)> = self.undefined.into_iter().collect();
        undefined.sort_by_key(|(name, usage)| (usage.line, *name));

        let mut cells = undefined.iter().filter(|(_, usage)| usage.widest_connection == 1);
        if let Some((name, usage)) = cells.next() {
            let cause = match cells.count() {
                0 => format!("module `{name}` is not defined"),
                others => format!("module `{name}` and {others} more are not defined"),
            };
            let remedy =
                format!("give its library with --liberty, or keep it with --black-box {name}");
            return Err(Refusal::invalid(usage.line, cause, remedy));
        }

        for (name, usage) in undefined.iter().filter(|(_, usage)| usage.widest_connection > 1) {
            self.warnings.warn("undefined macros", usage.line, || {
                format!("module `{name}` is not defined; it is kept as a black box")
            });
        }
        Ok(())
    }
}

/// The size of what one instance, or one member of an array, has between its parentheses.
fn connections_size(instance: &Instance) -> Size {
    let name_bytes = instance.module.len() + instance.parameters.len();
    let mut size = Size { name_bytes, ..Size::default() };
    for connection in &instance.connections {
        let bits_per_member = connection.bits.len().div_ceil(instance.count()).max(1);
        size.add_bits(connection.pin.unwrap_or(""), bits_per_member);
    }
    size
}

/// Whether a name is that of a Yosys cell that still needs synthesis, such as `$add`.
///
/// A name that starts with `$paramod` is a user's module with its parameters filled in.
fn is_word_level_yosys_cell(name: &str) -> bool {
    name.starts_with('$') && !name.starts_with("$paramod")
}

/// Warns where an instance of a library cell makes Bistro guess or drop something.
fn warn_about_library_instance(
    instance: &Instance,
    interface: &Interface,
    line: usize,
    warnings: &mut Warnings,
) {
    let name = instance.module;
    if instance.is_positional() && !interface.has_order() {
        warnings.warn("cells connected by position", line, || {
            format!("`{name}` is connected by position; the library's order of pins is assumed")
        });
    }
    if !instance.parameters.is_empty() {
        warnings.warn("cells that lose their parameters", line, || {
            format!("the parameters of the library cell `{name}` are dropped")
        });
    }
}

/// Refuses a module in which two instances have the same name.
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
