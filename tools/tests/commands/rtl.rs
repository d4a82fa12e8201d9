//! Tests the flow on RTL, which Bistro has Yosys synthesise as it reads it.
//!
//! Icarus, Yosys and OpenSTA check each finished chip against the synthesised netlist, and Yosys
//! proves a small synthesised netlist equal to its RTL.

use crate::libraries::check_with_outside_tools;
use crate::needs::{THOROUGH, needs, python_packages};
use crate::process::{CELLS, Process};
use crate::shell::Shell;
use crate::timing::longest_path_agrees;

/// The arguments that read a design with two clocks, a gated clock, an internal reset and a memory.
const LOGGER: &str =
    "testdata/rtl/logger.v --source testdata/rtl/scratchpad.v --black-box scratchpad";

/// Runs the flow on the logger, and checks the chip with outside tools.
fn check_logger(process: Process, flags: &str) -> Shell {
    let shell = process.shell();
    shell.run(&format!(
        "bistro read {LOGGER} --liberty cells.lib {flags} -o read.ir \
         && bistro write read.ir -o original.v
         bistro flow read.ir --patterns 24"
    ));

    // The proof takes the memory as a black box. In simulation it is unknown until it is written.
    let other_models = shell.read("more.v");
    let memory = shell.read("testdata/rtl/scratchpad.v");
    let memory = memory
        .replace("module scratchpad", "\n`ifdef OPAQUE\n(* blackbox *)\n`endif\nmodule scratchpad");
    shell.write("more.v", other_models + &memory);

    check_with_outside_tools(&shell, "original.v", "logger", &["scratchpad"]);
    shell
}

/// The test design rules whose violations the flow's scan stage repaired, in the order reported.
fn repaired_rules(shell: &Shell) -> Vec<String> {
    let summary = shell.read_json("out/summary.json");
    let scan_stats = &summary["stages"][1]["stats"];
    let repairs = scan_stats["repaired"].as_array().unwrap();
    let mut rules: Vec<String> =
        repairs.iter().map(|repair| repair["rule"].as_str().unwrap().into()).collect();
    rules.dedup();
    rules
}

#[test]
fn two_clocks_a_gate_an_inner_reset_and_a_memory_on_the_toy_library() {
    needs!("iverilog", "yosys", "sta");
    let shell = check_logger(Process::Toy, "");
    assert_eq!(
        repaired_rules(&shell),
        [
            "several-clocks",
            "derived-clock",
            "asynchronous-control",
            "latch",
            "tristate",
            "black-box"
        ]
    );
}

#[test]
fn two_clocks_a_gate_an_inner_reset_and_a_memory_on_real_libraries() {
    needs!("iverilog", "yosys", "sta", "corpus", THOROUGH);
    let shell = check_logger(
        Process::Sky130,
        "-D CLOCK_GATE=sky130_fd_sc_hd__dlclkp_1 --sdc testdata/rtl/logger.sdc",
    );
    assert!(repaired_rules(&shell).contains(&"clock-gate".into()));

    check_logger(Process::Osu018, "");
}

/// Runs the flow on the PicoRV32 processor, and checks the chip and our timing with outside tools.
fn check_picorv32(process: Process, options: &str) -> Shell {
    let shell = process.shell();
    let rtl = python_packages().join("pythondata_cpu_picorv32/verilog/picorv32.v");
    shell.run(&format!(
        "bistro read {} --top picorv32 --liberty cells.lib -o read.ir \
         && bistro write read.ir -o original.v
         bistro flow read.ir --patterns 4 --points 2 {options}",
        rtl.display()
    ));
    check_with_outside_tools(&shell, "original.v", "picorv32", &[]);
    longest_path_agrees(&shell, "original.v", "picorv32");
    shell
}

#[test]
fn picorv32_on_sky130() {
    needs!("iverilog", "yosys", "sta", "corpus", "pythondata_cpu_picorv32", THOROUGH);
    check_picorv32(Process::Sky130, "--no-tap");
}

#[test]
fn picorv32_on_osu018_passes_with_the_librarys_own_models_too() {
    const MODELS: &str = "/usr/share/qflow/tech/osu018/osu018_stdcells.v";
    needs!("iverilog", "yosys", "sta", "corpus", "pythondata_cpu_picorv32", MODELS, THOROUGH);
    let shell = check_picorv32(Process::Osu018, "--no-tap");
    assert_eq!(shell.icarus(MODELS), "PASS");
}

#[test]
fn synthesis_keeps_the_function_and_is_repeatable() {
    needs!("iverilog", "yosys");
    let shell = Process::Toy.shell();
    shell.write(
        "ops.v",
        "module ops (input [3:0] a, b, output [7:0] y); \
         assign y = a < b ? a * b : a - b; endmodule",
    );

    for flags in ["", "--liberty cells.lib"] {
        // A file and a compressed stream must give the same gates.
        shell.run(&format!(
            "bistro write ops.v {flags} -o gates.v \
             && gzip < ops.v | bistro write {flags} | cmp - gates.v"
        ));
        // Yosys proves that the gates equal the RTL.
        shell.run(&format!(
            "yosys -q -q -p '{CELLS} read_verilog ops.v; rename ops rtl; \
             read_verilog gates.v; proc; \
             miter -equiv -flatten -make_assert rtl ops both; sat -verify -prove-asserts both'"
        ));
    }

    // RTL also goes through the whole flow without a cell library.
    shell.run(&format!("bistro flow {LOGGER} --patterns 8"));
    assert_eq!(shell.icarus("testdata/rtl/scratchpad.v"), "PASS");
}

#[test]
fn a_missing_yosys_and_wrong_rtl_are_explained() {
    needs!("yosys");
    let shell = Shell::new();
    // Line 2 is the first that needs synthesis, and line 3 has a syntax error.
    shell.write(
        "add.v",
        "module add (input [1:0] a, output [1:0] y);\n  \
         assign y = a + 1;\n  \
         assign = 2;\n\
         endmodule\n",
    );

    let without_yosys =
        shell.fails(1, "reader=$(which bistro-read); PATH=/nowhere $reader -q add.v");
    assert!(without_yosys.contains("add.v:2: this is RTL"), "{without_yosys}");
    assert!(without_yosys.contains("apt install yosys"), "{without_yosys}");

    let with_yosys = shell.fails(1, "bistro read -q add.v");
    assert!(with_yosys.contains("add.v:3: syntax error"), "{with_yosys}");
}
