//! Takes every cell of each open library, and generated netlists of those cells, through the flow.
//!
//! Icarus runs each chip's testbench, with models that a script of the tests makes from the Liberty
//! file.

use bistro_formats::{Source, read_liberty};
use bistro_ir::Direction;
use bistro_ir::library::{Library, LibraryCell, Purpose, StorageKind};

use crate::awkward::{BLACK_BOX_MODELS, Generator};
use crate::needs::needs;
use crate::process::Process;
use crate::shell::Shell;

/// The netlists that are generated for each library, unless `BISTRO_AWKWARD` asks for others.
const DEFAULT_COUNT: u64 = 6;

/// The options of the recipes for a netlist. The first two take any number of clock domains.
const RECIPES: [&str; 4] = [
    "--recipe stumps --patterns 4 --points 2",
    "--recipe scan-atpg",
    "--recipe partial-scan --patterns 16 --points 2",
    "--recipe circular --patterns 16",
];

/// The option that spares the TAP its search for an encoding, which takes most of a flow's time.
pub(crate) const QUICK_TAP: &str = "--stage 'tap=bistro tap --effort 0 -q'";

/// The Bash command that runs the testbench in `out`, and prints its verdict. A netlist that
/// oscillates is stopped by the limit on processor time.
pub(crate) const ICARUS: &str = "iverilog -o sim -y models -s testbench out/design.v out/testbench.v boxes.v \
                      && (ulimit -t 120; vvp -n sim) | tail -n 3";

fn read_library(shell: &Shell, file: &str) -> Library {
    let mut library = Library::default();
    read_liberty(&Source::open(&shell.path(file)).unwrap(), &mut library).unwrap();
    library
}

/// A shell with the library and the models of its cells.
pub(crate) fn prepare(process: Process) -> Shell {
    let shell = process.shell();
    shell.make_model_folder();
    shell.write("boxes.v", BLACK_BOX_MODELS);
    shell
}

/// The seeds that `BISTRO_AWKWARD` names, as `COUNT` or as `COUNT@FIRST`.
fn seeds() -> std::ops::Range<u64> {
    let Ok(wanted) = std::env::var("BISTRO_AWKWARD") else { return 0..DEFAULT_COUNT };
    let (count, first) = wanted.split_once('@').unwrap_or((&wanted, "0"));
    let first: u64 = first.parse().unwrap();
    first..first + count.parse::<u64>().unwrap()
}

/// Takes generated netlists through the flow. Each that fails is kept in the `target` folder.
fn check_awkward_netlists(process: Process) {
    needs!("iverilog", "python3");
    let shell = prepare(process);
    let library = read_library(&shell, "short.lib");
    let generator = Generator::new(&library);

    let mut failures = Vec::new();
    for seed in seeds() {
        let netlist = generator.netlist(seed);
        let recipes = if netlist.has_one_domain { RECIPES.len() } else { 2 };
        let recipe = RECIPES[seed as usize % recipes];
        let tap = if seed % 3 == 2 { "--no-tap" } else { QUICK_TAP };
        let flow = format!("bistro flow in.v --top top --liberty short.lib {recipe} {tap} -q");

        shell.write("in.v", &netlist.verilog);
        let outcome = shell.try_run(&format!("{flow} && {ICARUS}"));
        if outcome.out.lines().last() != Some("PASS") {
            let kept = format!("{}/awkward_{process:?}_{seed}.v", env!("CARGO_TARGET_TMPDIR"));
            std::fs::write(&kept, format!("// {flow}\n{}", netlist.verilog)).unwrap();
            failures.push(format!("{kept}\n{}{}", outcome.err, outcome.out));
        }
    }
    assert!(failures.is_empty(), "{} failed:\n{}", failures.len(), failures.join("\n"));
}

/// A netlist with one instance of every cell of a library, whose flip-flops all take the rising
/// edge of `clk`. The outputs of each cell go into a chain of XOR gates.
fn one_of_every_cell(library: &Library) -> String {
    let mut items = String::from("not (clk_n, clk); assign sum_0 = data[0];\n");
    let mut sums = 0;
    for (number, (_, cell)) in library.cells().enumerate() {
        let mut connections = Vec::new();
        for (place, pin) in cell.pins.iter().enumerate() {
            let net = if pin.direction == Direction::Input {
                input_for(cell, place)
                    .map_or(format!("data[{}]", (number + place) % 8), String::from)
            } else {
                let output = format!("out_{number}_{place}");
                items += &format!("xor (sum_{}, sum_{sums}, {output});\n", sums + 1);
                sums += 1;
                output
            };
            connections.push(format!(".{}({net})", pin.name));
        }
        items += &format!("{} cell_{number} ({});\n", cell.name, connections.join(", "));
    }
    format!(
        "module top (input clk, reset, input [7:0] data, output y);\n\
         {items}assign y = sum_{sums};\nendmodule\n"
    )
}

/// The net for a pin that is a clock, a set or a reset.
fn input_for(cell: &LibraryCell, pin: usize) -> Option<&'static str> {
    let Some(storage) = cell.storage() else {
        return (cell.pins[pin].purpose == Purpose::Clock).then_some("clk");
    };
    if let Some((clock, is_active_high)) = storage.clock.as_literal()
        && clock == pin
    {
        let is_inverted = storage.kind == StorageKind::FlipFlop && !is_active_high;
        return Some(if is_inverted { "clk_n" } else { "clk" });
    }
    storage.reset.as_ref().filter(|reset| reset.pins().contains(&pin)).map(|_| "reset")
}

/// Takes one instance of every cell through each recipe. `black_boxes` are the cells that have
/// signal pins but no model.
fn check_every_cell(process: Process, black_boxes: &[&str]) {
    needs!("iverilog", "python3", "corpus");
    let shell = prepare(process);
    let library = read_library(&shell, "cells.lib");
    let unmodelled =
        library.cells().filter(|(_, cell)| cell.is_black_box() && !cell.pins.is_empty());
    assert_eq!(unmodelled.map(|(_, cell)| &cell.name).collect::<Vec<_>>(), black_boxes);

    shell.write("in.v", one_of_every_cell(&library));
    shell.run("bistro read in.v --liberty cells.lib -o read.ir");
    for recipe in RECIPES {
        // The TAP would multiply the cycles of the many generated patterns.
        let tap = if recipe.contains("atpg") { "--no-tap" } else { QUICK_TAP };
        let verdict = shell.run(&format!("bistro flow read.ir {recipe} {tap} -q && {ICARUS}"));
        assert_eq!(verdict.lines().last(), Some("PASS"), "{recipe}\n{verdict}");
    }
}

macro_rules! tests_of_library {
    ($name:ident, $process:expr, $black_boxes:expr) => {
        mod $name {
            use super::*;

            #[test]
            fn one_instance_of_every_cell_goes_through_each_recipe() {
                check_every_cell($process, $black_boxes);
            }

            #[test]
            fn awkward_netlists_pass_their_testbenches() {
                needs!("corpus");
                check_awkward_netlists($process);
            }
        }
    };
}

/// The flip-flops of ASAP7 that store two bits.
const MULTI_BIT: [&str; 3] =
    ["DFFHQNV2Xx1_ASAP7_75t_R", "DFFHQNV2Xx2_ASAP7_75t_R", "DFFHQNV2Xx3_ASAP7_75t_R"];

tests_of_library!(asap7, Process::Asap7, &MULTI_BIT);
tests_of_library!(gf180, Process::Gf180, &[]);
tests_of_library!(ihp, Process::Ihp, &[]);
tests_of_library!(osu018, Process::Osu018, &[]);
tests_of_library!(sky130, Process::Sky130, &[]);

#[test]
fn awkward_netlists_on_the_toy_library_pass_their_testbenches() {
    check_awkward_netlists(Process::Toy);
}

#[test]
fn awkward_netlists_of_unusual_cells_pass_their_testbenches() {
    check_awkward_netlists(Process::Unusual);
}

#[test]
fn the_models_notice_a_wrong_cell_and_a_clock_gate_that_is_left_closed() {
    needs!("iverilog", "python3");
    let shell = prepare(Process::Toy);
    let divider = "testdata/libraries/toy_divider.v";
    shell.run(&format!("bistro flow {divider} --liberty short.lib --patterns 24 --no-tap"));
    assert_eq!(shell.run(ICARUS).trim(), "PASS");

    let design = shell.read("out/design.v");
    shell.write("out/design.v", design.replace("differ \\low.add", "neither \\low.add"));
    assert!(shell.run(ICARUS).trim().ends_with("FAIL"));

    shell.write("out/design.v", design);
    let gate = shell.read("models/ration.v");
    shell.write("models/ration.v", gate.replace("(te ?", "(1'b0 ?"));
    assert!(shell.run(ICARUS).trim().ends_with("FAIL"));
}
