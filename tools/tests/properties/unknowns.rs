//! Tests that unknown values are handled exactly, and that the test design rules find every one.
//!
//! The reference for a cell is its function under every value of the unknown pins. The reference
//! for the rules is the stages that follow, and a cycle simulation of the chip that they make.

use bistro_formats::{ReadOptions, Source, read};
use bistro_ir::library::{Behaviour, LibraryCell, Pin};
use bistro_ir::program::Program;
use bistro_ir::{Builder, CellKind, Design, Direction, Function, Instance, Netlist, Role, Term};
use bistro_logic::{Random, map_to_library};
use bistro_sim::{Capture, Chip};
use proptest::prelude::*;

use crate::awkward::Generator;
use crate::cases;

const LIBRARIES: [&str; 2] =
    [include_str!("../awkward/unusual.lib"), include_str!("../../../testdata/libraries/toy.lib")];

/// The inputs of a random cell.
const INPUTS: usize = 4;

/// A random formula, which is likely to read some pin twice.
fn random_function(random: &mut Random) -> Function {
    let pin = |random: &mut Random| Term::Pin(random.below(INPUTS) as u16);
    let mut terms = vec![pin(random)];
    let mut depth = 1;
    for _ in 0..random.below(24) {
        let choices = [pin(random), pin(random), Term::Not, Term::And, Term::Or, Term::Xor];
        let choice = random.below(if depth > 1 { choices.len() } else { 3 });
        depth += [1, 1, 0, -1, -1, -1][choice];
        terms.push(choices[choice]);
    }
    terms.extend((1..depth).map(|_| [Term::And, Term::Or][random.below(2)]));
    Function(terms)
}

/// A design that is one cell with this function.
fn design_of(function: &Function) -> Design {
    let mut pins: Vec<Pin> =
        (0..INPUTS).map(|pin| Pin::new(format!("i{pin}"), Direction::Input)).collect();
    let mut output = Pin::new("y", Direction::Output);
    output.function = Some(function.clone());
    pins.push(output);

    let mut design = Design::new(Netlist::new("top"));
    let cell = design.library.add(LibraryCell::new("gate", Behaviour::Logic, pins));
    let mut builder = Builder::new(&mut design, Role::User, "n");
    let mut nets: Vec<_> = (0..INPUTS).map(|_| builder.input("i").net).collect();
    nets.push(builder.net("y"));
    builder.output("y", nets[INPUTS]);
    builder.cell("gate", CellKind::Instance(Instance { cell, nets }));
    design
}

/// The value of a function, if every choice for the unknown inputs gives the same.
fn exact_value(function: &Function, levels: &[Option<bool>]) -> Option<bool> {
    let column = |pin: usize| match levels[pin] {
        Some(high) => 0u64.wrapping_sub(high.into()),
        None => Function::variable(pin),
    };
    match function.evaluate(column, 0) {
        0 => Some(false),
        u64::MAX => Some(true),
        _ => None,
    }
}

/// An awkward netlist on one of the small libraries, mapped to that library.
fn awkward_design(seed: u64) -> (Design, String) {
    let source = |text: &str| Source::new(None, text.into()).unwrap();
    let mut options = ReadOptions::default();
    options.top = Some("top".into());
    options.add_library(&source(LIBRARIES[(seed % 2) as usize])).unwrap();

    let verilog = Generator::new(&options.library).netlist(seed).verilog;
    let mut design = read(&source(&verilog), &options).unwrap();
    map_to_library(&mut design).unwrap();
    (design, verilog)
}

/// Runs the stages that follow scan, and simulates the chip from an unknown state.
fn later_stages(mut design: Design) -> Result<(), String> {
    let mut points = bistro_tpi::Options::default();
    points.points = Some(2);
    points.patterns = 4;
    let mut self_test = bistro_bist_arch::Options::default();
    self_test.patterns = Some(4);

    let failure = |error: bistro_ir::Error| error.to_string();
    bistro_tpi::insert_test_points(&mut design, &points).map_err(failure)?;
    bistro_bist_arch::insert_bist(&mut design, &self_test).map_err(failure)?;
    bistro_atpg::generate_tests(&mut design, &Default::default()).map_err(failure)?;
    Chip::new(&design).run(&Program::of(&design)).map_err(|mismatch| mismatch.to_string())
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn a_cell_is_unknown_only_if_its_unknown_inputs_matter(seed: u64) {
        let function = random_function(&mut Random::new(seed));
        let design = design_of(&function);
        let (_, output) = design.netlist.port_bits(Direction::Output).next().unwrap();
        let mut chip = Chip::new(&design);

        for count in 0..3usize.pow(INPUTS as u32) {
            let level = |pin: u32| [None, Some(false), Some(true)][count / 3usize.pow(pin) % 3];
            let levels: Vec<Option<bool>> = (0..INPUTS as u32).map(level).collect();
            for ((pin, _), &level) in design.netlist.port_bits(Direction::Input).zip(&levels) {
                chip.drive(pin, level);
            }
            let expected = exact_value(&function, &levels);
            prop_assert_eq!(chip.get(output), expected, "{:?} {:?}", function, levels);
        }
    }

    #[test]
    fn when_check_finds_no_violation_no_later_stage_meets_an_unknown_value(seed: u64) {
        let (mut design, verilog) = awkward_design(seed);

        // Fault simulation takes a design with no violation even before it has scan chains.
        if bistro_scan_dep::violations(&design).is_empty() {
            prop_assert_eq!(Capture::new(&design).err(), None, "{}", verilog);
        }

        // Scan insertion leaves no violation in any design.
        let scanned = bistro_scan_dep::insert_scan(&mut design, &Default::default());
        prop_assert_eq!(scanned.err(), None, "{}", verilog);
        prop_assert_eq!(bistro_scan_dep::violations(&design), vec![], "{}", verilog);
        prop_assert_eq!(later_stages(design), Ok(()), "{}", verilog);
    }
}
