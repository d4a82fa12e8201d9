//! Decides what the module name in an instance refers to.
//!
//! A name is looked up in the cell library first, then among Yosys's internal cells, and then among
//! the modules of the file. So a netlist may come with simulation models of its library's cells.

use bistro_ir::library::LibraryCellId;
use rustc_hash::FxHashMap;

use super::body::{Connection, Instance};
use super::interface::Interface;
use super::module::{Dialect, Module, Outline};
use super::refusal::Refusal;
use super::yosys::YosysCell;
use crate::options::ReadOptions;

/// The pins of the flip-flop `dff` in the Verilog edition of the ISCAS-89 circuits.
pub(super) const ISCAS_PINS: [&str; 3] = ["CK", "Q", "D"];

/// What a module name refers to.
pub(super) enum Target<'a> {
    /// A cell of the library.
    Library(LibraryCellId, Interface),
    /// One of Yosys's internal cells, such as `$_AND_`.
    Yosys(YosysCell, Interface),
    /// A module to expand, by its index in [`Catalogue::modules`].
    Module(usize, Interface),
    /// A black box whose ports are declared.
    Stub(Interface, &'a Outline<'a>),
    /// A black box whose declarations could not be read, or that the file does not define. Its
    /// pins are told from each instance's connections, and from its outline if it has one.
    Opaque(Option<&'a Outline<'a>>),
    /// A name that nothing defines. The survey decides whether that is an error.
    Undefined,
}

/// Everything that an instance can be an instance of.
pub(super) struct Catalogue<'a> {
    /// The modules, in the order of the file.
    pub(super) modules: &'a [Module<'a>],
    pub(super) dialect: Dialect,
    pub(super) options: &'a ReadOptions,
    module_indices: FxHashMap<&'a str, usize>,
    library_cells: FxHashMap<&'a str, LibraryCellId>,
    /// The names that have been resolved so far.
    targets: FxHashMap<&'a str, Target<'a>>,
}

impl<'a> Catalogue<'a> {
    /// Indexes the modules and the library by name. Refuses a module that is defined twice.
    pub(super) fn new(
        modules: &'a [Module<'a>],
        dialect: Dialect,
        options: &'a ReadOptions,
    ) -> Result<Self, Refusal> {
        let mut module_indices = FxHashMap::default();
        for (index, module) in modules.iter().enumerate() {
            if let Some(first) = module_indices.insert(module.name, index) {
                let cause = format!(
                    "module `{}` is defined twice; the other is on line {}",
                    module.name, modules[first].line
                );
                return Err(Refusal::invalid(module.line, cause, "remove or rename one of them"));
            }
        }

        let mut library_cells = FxHashMap::default();
        for (id, cell) in options.library.cells() {
            library_cells.entry(cell.name.as_str()).or_insert(id);
        }

        let targets = FxHashMap::default();
        Ok(Self { modules, dialect, options, module_indices, library_cells, targets })
    }

    /// The index of the module with this name, if the file defines one.
    pub(super) fn module_index(&self, name: &str) -> Option<usize> {
        self.module_indices.get(name).copied()
    }

    /// Whether the file defines a module of this name with the attribute `dont_touch`.
    pub(super) fn is_protected(&self, name: &str) -> bool {
        self.module_index(name).is_some_and(|index| self.modules[index].outline.dont_touch)
    }

    /// Whether the user named this module with `--black-box`.
    fn is_listed_black_box(&self, name: &str) -> bool {
        self.options.black_boxes.iter().any(|listed| listed == name)
    }

    /// Whether an instance of this module stays one cell, as a black box or a library cell.
    pub(super) fn is_leaf(&self, module: &Module) -> bool {
        module.outline.is_marked_black_box
            || module.outline.is_stub
            || self.is_listed_black_box(module.name)
            || self.library_cells.contains_key(module.name)
    }

    /// Whether an instance is the ISCAS `dff`, and must be made a flip-flop on that name alone.
    ///
    /// Copies of these circuits define `dff` by transistors, leave it empty, leave it out, or
    /// instantiate it without its clock. A `dff` with a usable definition is expanded as usual.
    pub(super) fn is_iscas_flip_flop(&self, instance: &Instance) -> bool {
        let name = instance.module;
        if name != "dff" || self.library_cells.contains_key(name) || self.is_listed_black_box(name)
        {
            return false;
        }

        let connections = &instance.connections;
        let lacks_clock = connections.len() == ISCAS_PINS.len() - 1 && instance.is_positional();
        let is_iscas_pin = |connection: &Connection| {
            connection.pin.is_none_or(|pin| ISCAS_PINS.contains(&pin)) && connection.bits.len() <= 1
        };
        let has_iscas_pins = (lacks_clock || connections.len() == ISCAS_PINS.len())
            && connections.iter().all(is_iscas_pin);
        if !has_iscas_pins || instance.array.is_some() {
            return false;
        }

        let Some(index) = self.module_index(name) else { return true };
        let outline = &self.modules[index].outline;
        let is_unusable = lacks_clock || outline.has_transistors || outline.is_stub;
        is_unusable && outline.ports == ISCAS_PINS && !outline.is_marked_black_box
    }

    /// Looks a name up, and remembers the answer for [`Catalogue::target`].
    pub(super) fn resolve(&mut self, name: &'a str) -> Result<(), Refusal> {
        if !self.targets.contains_key(name) {
            let target = self.look_up(name)?;
            self.targets.insert(name, target);
        }
        Ok(())
    }

    /// What a name refers to. [`Catalogue::resolve`] must have been called on the name.
    pub(super) fn target(&self, name: &str) -> &Target<'a> {
        &self.targets[name]
    }

    fn look_up(&self, name: &str) -> Result<Target<'a>, Refusal> {
        let module_index = self.module_index(name);
        if let Some(&id) = self.library_cells.get(name) {
            let mut interface = Interface::of_library_cell(&self.options.library[id], self.dialect);
            // Liberty gives pins no order, but a Verilog model of the cell does.
            if let Some(index) = module_index {
                interface.set_order(&self.modules[index].outline.ports);
            }
            return Ok(Target::Library(id, interface));
        }

        if let Some(cell) = YosysCell::named(name)
            && !self.is_listed_black_box(name)
        {
            return Ok(Target::Yosys(cell, Interface::of_pins(&cell.pins(), cell.output_pin())));
        }

        match module_index {
            Some(index) => self.module_target(index),
            None if self.is_listed_black_box(name) => Ok(Target::Opaque(None)),
            None => Ok(Target::Undefined),
        }
    }

    /// Decides whether a module of the file is expanded or is kept as a black box.
    fn module_target(&self, index: usize) -> Result<Target<'a>, Refusal> {
        let module = &self.modules[index];
        if !self.is_leaf(module) {
            let body = module.require_body()?;
            return Ok(Target::Module(index, Interface::of_module(&body.ports)));
        }
        match &module.body {
            Ok(body) if body.ports.iter().all(|port| !port.name.is_empty()) => {
                Ok(Target::Stub(Interface::of_module(&body.ports), &module.outline))
            }
            // A black box may be RTL, since its contents are never used.
            Ok(_) | Err(Refusal::Rtl { .. }) => Ok(Target::Opaque(Some(&module.outline))),
            Err(refusal) => Err(refusal.clone()),
        }
    }
}
