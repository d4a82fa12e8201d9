//! Tests of designs on a cell library: mapping, scan and self-test, and damaged Liberty and SDC.
//!
//! The reference for mapping is the generic design, to which the result must be proved equivalent.
//! The reference for the self-test is a cycle simulation of the mapped chip.

use bistro_formats::{Source, read_liberty, read_sdc, write_scan_def};
use bistro_ir::library::Library;
use bistro_ir::{CellKind, Design, GateKind};
use bistro_logic::equivalence::compare;
use bistro_logic::{Random, map_to_library, unmap};
use bistro_timing::Timing;
use proptest::prelude::*;

use crate::formats::damage;
use crate::{cases, random_design, self_test};

const TOY: &str = include_str!("../../../testdata/libraries/toy.lib");

/// The cells of the toy library that mapping can do without.
const OPTIONAL_CELLS: [&str; 7] =
    ["boost", "neither", "differ", "pick_flip", "rails", "keep", "keep_scan"];

/// Constraints that use Tcl's variables, nested commands, quotes and line continuation.
const SDC: &str = "set p [expr {2 * (3 + 1.5)}]; # comment\n\
    create_clock -name \"c\" -period $p -waveform {0 4} [get_ports clk]\n\
    set_input_delay 1 -clock c \\\n [lsearch -inline -all -not -exact [all_inputs] clk]\n\
    set_load 2 out*";

fn source(text: impl Into<Vec<u8>>) -> Source {
    Source::new(None, text.into()).unwrap()
}

/// The design mapped to the toy library. Each optional cell is forbidden with a chance of one in
/// four, so that the mapper must build its function from other cells.
pub(crate) fn mapped(generic: &Design, seed: u64) -> Design {
    let mut design = generic.clone();
    read_liberty(&source(TOY), &mut design.library).unwrap();

    let mut random = Random::new(seed);
    let mut forbidden = Vec::new();
    for (id, cell) in design.library.cells() {
        if OPTIONAL_CELLS.contains(&&*cell.name) && random.below(4) == 0 {
            forbidden.push(id);
        }
    }
    for id in forbidden {
        design.library[id].usable = false;
    }

    map_to_library(&mut design).unwrap();
    design
}

/// Whether a cell may appear in a mapped design: a usable library cell, a black box, a constant or
/// a wire.
fn is_allowed(design: &Design, kind: &CellKind) -> bool {
    match kind {
        CellKind::Instance(instance) => {
            let cell = &design.library[instance.cell];
            cell.usable || cell.is_black_box()
        }
        CellKind::Gate(gate) => gate.inputs.is_empty() || gate.kind == GateKind::Wire,
        _ => false,
    }
}

proptest! {
    #![proptest_config(cases(30))]

    #[test]
    fn mapping_and_unmapping_keep_the_function(seed: u64) {
        let generic = random_design::unruly(seed);
        let design = mapped(&generic, seed);

        let after_mapping = compare(&generic, &design, &Default::default()).unwrap();
        prop_assert_eq!(after_mapping, None, "{}", design);
        let after_unmapping = compare(&design, &unmap(&design), &Default::default()).unwrap();
        prop_assert_eq!(after_unmapping, None, "{}", design);

        let through_json = Design::from_bytes(design.to_json().unwrap().as_bytes()).unwrap();
        prop_assert_eq!(through_json, design);
    }

    #[test]
    fn mapped_designs_test_themselves_as_predicted(seed: u64) {
        self_test::check(&mapped(&random_design::unruly(seed), seed), seed)?;
    }

    #[test]
    fn all_that_is_added_is_usable_and_the_def_has_the_chains_in_order(seed: u64) {
        let original = mapped(&random_design::unruly(seed), seed);
        let design = self_test::with_self_test(&original, seed, 4);
        for (_, cell) in design.netlist.cells() {
            prop_assert!(is_allowed(&design, &cell.kind), "{:?}", cell);
        }

        let scan = design.plan.scan.as_ref().unwrap();
        let in_chains: Vec<&str> =
            scan.cells().map(|scan_cell| &*design.netlist[scan_cell.cell].name).collect();
        let def = write_scan_def(&design).unwrap_or_default();
        let in_def: Vec<&str> =
            def.split_whitespace().filter(|word| in_chains.contains(word)).collect();
        prop_assert_eq!(in_def, in_chains);
    }

    #[test]
    fn damaged_liberty_and_sdc_are_refused_or_leave_a_whole_design(seed: u64) {
        let design = random_design::clean(seed);
        prop_assert!(!read_sdc(&source(SDC), &design).unwrap().output_loads.is_empty());

        let mut random = Random::new(seed);
        for _ in 0..40 {
            let mut changed = design.clone();
            let sdc = source(damage(SDC.as_bytes(), &mut random));
            changed.constraints = read_sdc(&sdc, &design).unwrap_or_default();

            let liberty = source(damage(TOY.as_bytes(), &mut random));
            let mut library = Library::default();
            if read_liberty(&liberty, &mut library).is_ok() {
                changed.library = library;
                // Mapping may fail on a damaged library, but must leave a valid design.
                _ = map_to_library(&mut changed);
            }

            prop_assert_eq!(changed.verify(), Ok(()));
            prop_assert!(Timing::normal(&changed).summary(&changed).delay.is_finite());
        }
    }
}
