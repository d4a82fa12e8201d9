//! Decides what the module name of an instance refers to.

use bistro_ir::library::LibraryCellId;
use rustc_hash::FxHashMap;

use super::interface::Interface;
use super::yosys::YosysCell;
use super::{Dialect, Instance, Module, Outline, Refusal};
use crate::ReadOptions;

/// The pins of the flip-flop in the Verilog edition of the ISCAS-89 circuits.
pub(super) const ISCAS_PINS: [&str; 3] = ["CK", "Q", "D"];

/// What a module name refers to.
pub(super) enum Target<'a> {
    Library(LibraryCellId, Interface),
    Yosys(YosysCell, Interface),
    /// A module to expand, by its place in the file.
    Module(usize, Interface),
    /// A black box whose ports are declared.
    Stub(Interface, &'a Outline<'a>),
    /// A black box whose pins must be told from its connections, and from its outline if any.
    Opaque(Option<&'a Outline<'a>>),
    /// Nothing, which only some connections excuse.
    Undefined,
}

pub(super) struct Catalogue<'a> {
    pub(super) modules: &'a [Module<'a>],
    pub(super) dialect: Dialect,
    pub(super) options: &'a ReadOptions,
    places: FxHashMap<&'a str, usize>,
    library: FxHashMap<&'a str, LibraryCellId>,
    targets: FxHashMap<&'a str, Target<'a>>,
}

impl<'a> Catalogue<'a> {
    pub(super) fn new(
        modules: &'a [Module<'a>],
        dialect: Dialect,
        options: &'a ReadOptions,
    ) -> Result<Self, Refusal> {
        let mut places = FxHashMap::default();
        for (place, module) in modules.iter().enumerate() {
            if let Some(first) = places.insert(module.name, place) {
                let (name, first) = (module.name, modules[first].line);
                let cause =
                    format!("module `{name}` is defined twice; the other is on line {first}");
                return Err(Refusal::invalid(module.line, cause, "remove or rename one of them"));
            }
        }
        let mut library = FxHashMap::default();
        for (id, cell) in options.library.cells() {
            library.entry(cell.name.as_str()).or_insert(id);
        }
        Ok(Self { modules, dialect, options, places, library, targets: FxHashMap::default() })
    }

    pub(super) fn module_named(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
    }

    fn is_listed(&self, name: &str) -> bool {
        self.options.black_boxes.iter().any(|listed| listed == name)
    }

    /// Whether an instance of this module would stay whole.
    pub(super) fn is_leaf(&self, module: &Module) -> bool {
        let Outline { is_marked, is_stub, .. } = module.outline;
        is_marked
            || is_stub
            || self.is_listed(module.name)
            || self.library.contains_key(module.name)
    }

    /// Whether this is the ISCAS flip-flop in a form that cannot be taken at its word: made of
    /// transistors, empty, not defined, or instantiated without its clock.
    pub(super) fn is_iscas_flip_flop(&self, instance: &Instance) -> bool {
        let name = instance.module;
        if name != "dff" || self.library.contains_key(name) || self.is_listed(name) {
            return false;
        }
        let pins = &instance.connections;
        let clockless = pins.len() == 2 && instance.is_positional();
        let known = |pin: Option<&str>| pin.is_none_or(|pin| ISCAS_PINS.contains(&pin));
        let fits = (clockless || pins.len() == 3)
            && instance.array.is_none()
            && pins.iter().all(|pin| known(pin.pin) && pin.bits.len() <= 1);
        fits && self.module_named(name).is_none_or(|place| {
            let outline = &self.modules[place].outline;
            let unusable = clockless || outline.has_switches || outline.is_stub;
            unusable && outline.ports == ISCAS_PINS && !outline.is_marked
        })
    }

    /// Looks a name up, so that [`Catalogue::target`] can be asked for it.
    pub(super) fn resolve(&mut self, name: &'a str) -> Result<(), Refusal> {
        if !self.targets.contains_key(name) {
            let target = self.look_up(name)?;
            self.targets.insert(name, target);
        }
        Ok(())
    }

    pub(super) fn target(&self, name: &str) -> &Target<'a> {
        &self.targets[name]
    }

    fn look_up(&self, name: &str) -> Result<Target<'a>, Refusal> {
        let place = self.module_named(name);
        if let Some(&id) = self.library.get(name) {
            let mut interface = Interface::of_cell(&self.options.library[id], self.dialect);
            if let Some(place) = place {
                interface.order_like(&self.modules[place].outline.ports);
            }
            return Ok(Target::Library(id, interface));
        }
        if let Some(cell) = YosysCell::named(name).filter(|_| !self.is_listed(name)) {
            return Ok(Target::Yosys(cell, Interface::of_pins(&cell.pins(), cell.output())));
        }
        let Some(place) = place else {
            return Ok(if self.is_listed(name) { Target::Opaque(None) } else { Target::Undefined });
        };
        let module = &self.modules[place];
        match (&module.body, self.is_leaf(module)) {
            (Ok(body), false) => Ok(Target::Module(place, Interface::of_ports(&body.ports))),
            (Ok(body), true) if body.ports.iter().all(|port| !port.name.is_empty()) => {
                Ok(Target::Stub(Interface::of_ports(&body.ports), &module.outline))
            }
            (Ok(_) | Err(Refusal::Rtl { .. }), true) => Ok(Target::Opaque(Some(&module.outline))),
            (Err(refusal), _) => Err(refusal.clone()),
        }
    }
}
