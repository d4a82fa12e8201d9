//! RTL, which Yosys synthesises on the way in.

use crate::libraries::judge;
use crate::needs::{THOROUGH, needs, python_packages};
use crate::process::Process;
use crate::shell::Shell;
use crate::timing::longest_path_agrees;

const LOGGER: &str =
    "testdata/rtl/logger.v --source testdata/rtl/scratchpad.v --black-box scratchpad";

fn logger(process: Process, flags: &str) -> Shell {
    let shell = process.shell();
    shell.run(&format!(
        "bistro read {LOGGER} --liberty cells.lib {flags} -o read.ir && bistro write read.ir -o original.v
         bistro flow read.ir --patterns 24"
    ));
    // For the proof the memory is opaque. In simulation it is unknown until it is written.
    shell.write(
        "more.v",
        shell.read("more.v")
            + &shell.read("testdata/rtl/scratchpad.v").replace(
                "module scratchpad",
                "\n`ifdef OPAQUE\n(* blackbox *)\n`endif\nmodule scratchpad",
            ),
    );
    judge(&shell, "original.v", "logger", &["scratchpad"]);
    shell
}

fn repaired(shell: &Shell) -> Vec<String> {
    let summary = shell.read_json("out/summary.json");
    let repairs = summary["stages"][1]["stats"]["repaired"].as_array().unwrap().iter();
    let mut rules: Vec<String> =
        repairs.map(|repair| repair["rule"].as_str().unwrap().into()).collect();
    rules.dedup();
    rules
}

#[test]
fn two_clocks_a_gate_an_inner_reset_and_a_memory_on_the_toy_library() {
    needs!("iverilog", "yosys", "sta");
    let shell = logger(Process::Toy, "");
    assert_eq!(
        repaired(&shell),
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
    let shell = logger(
        Process::Sky130,
        "-D CLOCK_GATE=sky130_fd_sc_hd__dlclkp_1 --sdc testdata/rtl/logger.sdc",
    );
    assert!(repaired(&shell).contains(&"clock-gate".into()));
    logger(Process::Osu018, "");
}

fn picorv32(process: Process, options: &str) -> Shell {
    let shell = process.shell();
    let rtl = python_packages().join("pythondata_cpu_picorv32/verilog/picorv32.v");
    shell.run(&format!(
        "bistro read {} --top picorv32 --liberty cells.lib -o read.ir && bistro write read.ir -o original.v
         bistro flow read.ir --patterns 4 --points 2 {options}",
        rtl.display()
    ));
    judge(&shell, "original.v", "picorv32", &[]);
    longest_path_agrees(&shell, "original.v", "picorv32");
    shell
}

#[test]
fn picorv32_on_sky130() {
    needs!("iverilog", "yosys", "sta", "corpus", "pythondata_cpu_picorv32", THOROUGH);
    picorv32(Process::Sky130, "--no-tap");
}

#[test]
fn picorv32_on_osu018_passes_with_the_librarys_own_models_too() {
    const MODELS: &str = "/usr/share/qflow/tech/osu018/osu018_stdcells.v";
    needs!("iverilog", "yosys", "sta", "corpus", "pythondata_cpu_picorv32", MODELS, THOROUGH);
    assert_eq!(picorv32(Process::Osu018, "--no-tap").icarus(MODELS), "PASS");
}

#[test]
fn synthesis_keeps_the_function_and_is_repeatable() {
    needs!("iverilog", "yosys");
    let shell = Process::Toy.shell();
    shell.write("ops.v", "module ops (input [3:0] a, b, output [7:0] y); assign y = a < b ? a * b : a - b; endmodule");
    for flags in ["", "--liberty cells.lib"] {
        shell.run(&format!("bistro write ops.v {flags} -o gates.v && gzip < ops.v | bistro write {flags} | cmp - gates.v"));
        shell.run(&format!(
            "yosys -q -q -p '{} read_verilog ops.v; rename ops rtl; read_verilog gates.v; proc; \
             miter -equiv -flatten -make_assert rtl ops both; sat -verify -prove-asserts both'",
            crate::process::CELLS
        ));
    }
    shell.run(&format!("bistro flow {LOGGER} --patterns 8"));
    assert_eq!(shell.icarus("testdata/rtl/scratchpad.v"), "PASS");
}

#[test]
fn a_missing_yosys_and_wrong_rtl_are_explained() {
    needs!("yosys");
    let shell = Shell::new();
    shell.write("add.v", "module add (input [1:0] a, output [1:0] y);\n  assign y = a + 1;\n  assign = 2;\nendmodule\n");
    let without = shell.fails(1, "reader=$(which bistro-read); PATH=/nowhere $reader -q add.v");
    assert!(
        without.contains("add.v:2: this is RTL") && without.contains("apt install yosys"),
        "{without}"
    );
    let wrong = shell.fails(1, "bistro read -q add.v");
    assert!(wrong.contains("add.v:3: syntax error"), "{wrong}");
}
