//! Designs on a cell library: mapping, scan and self-test, and damage to Liberty and SDC text.

use bistro_formats::{Source, read_liberty, read_sdc, write_scan_def};
use bistro_ir::library::Library;
use bistro_ir::{CellKind, Design, GateKind};
use bistro_logic::equivalence::compare;
use bistro_logic::{Random, map_to_library, unmap};
use proptest::prelude::*;

use crate::formats::damage;
use crate::{cases, random_design, self_test};

const TOY: &str = include_str!("../../../testdata/libraries/toy.lib");

fn source(text: impl Into<Vec<u8>>) -> Source {
    Source::new(None, text.into()).unwrap()
}

/// The design on the toy library, of which some cells that can be done without are not to be used.
pub(crate) fn mapped(generic: &Design, seed: u64) -> Design {
    let (mut design, mut random) = (generic.clone(), Random::new(seed));
    read_liberty(&source(TOY), &mut design.library).unwrap();
    let spare = ["boost", "neither", "differ", "pick_flip", "rails", "keep", "keep_scan"];
    let cells = design
        .library
        .cells()
        .filter(|(_, cell)| spare.contains(&&*cell.name) && random.below(4) == 0);
    cells
        .map(|(id, _)| id)
        .collect::<Vec<_>>()
        .into_iter()
        .for_each(|id| design.library[id].usable = false);
    map_to_library(&mut design).unwrap();
    design
}

proptest! {
    #![proptest_config(cases(30))]

    #[test]
    fn mapping_and_unmapping_keep_the_function(seed: u64) {
        let generic = random_design::unruly(seed);
        let design = mapped(&generic, seed);
        prop_assert_eq!(compare(&generic, &design, &Default::default()).unwrap(), None, "{}", design);
        prop_assert_eq!(compare(&design, &unmap(&design), &Default::default()).unwrap(), None, "{}", design);
        prop_assert_eq!(Design::from_bytes(design.to_json().unwrap().as_bytes()).unwrap(), design);
    }

    #[test]
    fn mapped_designs_test_themselves_as_predicted(seed: u64) {
        self_test::check(&mapped(&random_design::unruly(seed), seed), seed)?;
    }

    #[test]
    fn all_that_is_added_is_usable_and_the_def_has_the_chains_in_order(seed: u64) {
        let design = self_test::with_self_test(&mapped(&random_design::unruly(seed), seed), seed, 4);
        for (_, cell) in design.netlist.cells() {
            let allowed = match &cell.kind {
                CellKind::Instance(instance) => design.library[instance.cell].usable || design.library[instance.cell].is_black_box(),
                CellKind::Gate(gate) => gate.inputs.is_empty() || gate.kind == GateKind::Wire,
                _ => false,
            };
            prop_assert!(allowed, "{:?}", cell);
        }
        let chained: Vec<&str> = design.plan.scan.as_ref().unwrap().cells().map(|place| &*design.netlist[place.cell].name).collect();
        let def = write_scan_def(&design).unwrap_or_default();
        prop_assert_eq!(def.split_whitespace().filter(|word| chained.contains(word)).collect::<Vec<_>>(), chained);
    }

    #[test]
    fn damaged_liberty_and_sdc_are_refused_or_leave_a_whole_design(seed: u64) {
        const SDC: &str = "set p [expr {2 * (3 + 1.5)}]; # comment\ncreate_clock -name \"c\" -period $p -waveform {0 4} [get_ports clk]\n\
            set_input_delay 1 -clock c \\\n [lsearch -inline -all -not -exact [all_inputs] clk]\nset_load 2 out*";
        let (design, mut random) = (random_design::clean(seed), Random::new(seed));
        prop_assert!(!read_sdc(&source(SDC), &design).unwrap().output_loads.is_empty());
        for _ in 0..40 {
            let mut changed = design.clone();
            changed.constraints = read_sdc(&source(damage(SDC.as_bytes(), &mut random)), &design).unwrap_or_default();
            let mut library = Library::default();
            if read_liberty(&source(damage(TOY.as_bytes(), &mut random)), &mut library).is_ok() {
                changed.library = library;
                _ = map_to_library(&mut changed);
            }
            prop_assert_eq!(changed.verify(), Ok(()));
            prop_assert!(bistro_timing::Timing::normal(&changed).summary(&changed).delay.is_finite());
        }
    }
}
