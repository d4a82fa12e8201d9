//! The verifier's rules for the constraints, the hierarchy and the extensions.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use super::checker::{Checker, is_name, require};
use crate::file::Section;

/// The binary file stores the length of a section's name in one byte.
const LONGEST_SECTION_NAME: usize = 255;

pub(super) fn constraints(checker: &mut Checker) {
    let design = checker.design;
    let constraints = &design.constraints;
    for clock in &constraints.clocks {
        let name = &clock.name;
        require!(checker, is_name(name), "{name:?} cannot name a clock");
        let has_period = clock.period.is_finite() && clock.period > 0.0;
        require!(checker, has_period, "clock `{name}` has no period");
        let has_edges = clock.waveform.iter().flatten().all(|edge| edge.is_finite());
        require!(checker, has_edges, "clock `{name}` has no finite edges");
        for &pin in &clock.pins {
            checker.direction(pin);
        }
    }

    let delays = constraints.input_delays.iter().chain(&constraints.output_delays);
    for name in delays.clone().filter_map(|delay| delay.clock.as_ref()) {
        let is_known = constraints.clocks.iter().any(|clock| clock.name == *name);
        require!(checker, is_known, "a delay refers to clock `{name}`, which does not exist");
    }
    let slews_and_loads = constraints.input_slews.iter().chain(&constraints.output_loads).copied();
    for (pin, value) in delays.map(|delay| (delay.pin, delay.delay)).chain(slews_and_loads) {
        if checker.direction(pin).is_some() && !value.is_finite() {
            checker.report(format!("`{}` has no finite constraint", design.netlist.bit_name(pin)));
        }
    }
}

pub(super) fn hierarchy(checker: &mut Checker) {
    let hierarchy = &checker.design.hierarchy;
    for (id, scope) in hierarchy.scopes() {
        let follows_parent = scope.parent.is_none_or(|parent| parent < id);
        require!(checker, follows_parent, "{id} does not come after its parent");
    }
    for scope in hierarchy.cells.iter().chain(&hierarchy.nets).flatten() {
        let exists = scope.index() < hierarchy.scopes.len();
        require!(checker, exists, "a cell or a net is in {scope}, which does not exist");
    }
}

pub(super) fn extensions(checker: &mut Checker) {
    let mut names = FxHashSet::default();
    for name in checker.design.extensions.iter().map(|extension| &extension.name) {
        require!(
            checker,
            (1..=LONGEST_SECTION_NAME).contains(&name.len()),
            "an extension's name must be 1 to {LONGEST_SECTION_NAME} bytes long"
        );
        let is_unique = Section::named(name).is_none() && names.insert(name);
        require!(checker, is_unique, "there are two sections named `{name}`");
    }
}
