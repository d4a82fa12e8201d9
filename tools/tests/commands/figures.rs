//! The fault classes, the `result` of `summary.json`, and its warnings.

use serde_json::Value;

use crate::needs::needs;
use crate::process::Process;
use crate::shell::Shell;

/// A memory that is a black box. Its pins are fed by a port, by a flip-flop, by an inverter and by
/// a gate. `(a & b) | a` is `a`, so that logic has two faults that no use can show.
const MEMORY: &str = "module top(input clk, a, b, address, write, output y, z);
  reg stored, writes; wire data, write_n, select, both;
  always @(posedge clk) stored <= b;
  always @(posedge clk) writes <= write;
  not (write_n, writes);
  nand (select, a, b);
  ram u (.clk(clk), .address(address), .d(stored), .write_n(write_n), .select(select), .q(data));
  xor (y, data, a);
  and (both, a, b);
  or (z, both, a);
endmodule
(* blackbox *) module ram(input clk, address, d, write_n, select, output q); endmodule";

const FLOW: &str = "bistro flow -q --patterns 64 --no-tap";

/// The sites and the levels of the faults of one class, from a file of `--faults`.
fn faults_of_class(list: &str, class: &str) -> Vec<String> {
    let rows = list.lines().map(|line| line.split('\t').collect::<Vec<_>>());
    rows.filter(|row| row[2] == class).map(|row| format!("{} {}", row[0], row[1])).collect()
}

fn result(shell: &Shell, flow: &str) -> Value {
    shell.run(&format!("rm -rf out; {flow}"));
    shell.read_json("out/summary.json")["result"].clone()
}

#[test]
fn all_that_feeds_a_black_box_is_tested_and_none_of_it_is_redundant() {
    needs!("iverilog");
    let shell = Shell::new();
    shell.write("top.v", MEMORY);
    shell.run("bistro scan top.v | bistro atpg --faults faults.txt | bistro write --dir out");
    let list = shell.read("faults.txt");
    assert_eq!(faults_of_class(&list, "redundant"), ["b>both/in1 sa1", "both sa0"]);

    let fed = ["address", "stored", "write_n", "select"];
    let faults: Vec<_> =
        fed.iter().flat_map(|&net| [false, true].map(|high| (net.into(), high))).collect();
    shell.write("ram.v", "module ram(input clk, address, d, write_n, select, output q); endmodule");
    assert_eq!(shell.icarus("ram.v"), "PASS");
    assert_eq!(shell.icarus_with_faults("ram.v", &faults), ["FAIL"; 8]);
}

#[test]
fn a_fault_that_only_a_black_box_would_see_is_blocked() {
    let shell = Shell::new();
    let design = "module top(input a, b, output y); wire n; and (n, a, b); box u (.i(n));
        buf (y, a); endmodule
        (* blackbox *) module box(input i); endmodule";
    shell.write("top.v", design);

    // Without `scan`, nothing observes the net that feeds the black box.
    let stats = shell.json("bistro sim top.v --random 64 --prove --faults faults.txt --json -");
    assert_eq!(stats["redundant"], 0);
    assert_eq!(stats["test_coverage"], stats["fault_coverage"]);
    let blocked = faults_of_class(&shell.read("faults.txt"), "blocked");
    assert_eq!(blocked, ["a>n/in0 sa1", "b sa1", "n sa0", "n sa1"]);
}

#[test]
fn a_transition_that_needs_an_input_to_change_is_blocked_while_the_inputs_are_held() {
    let shell = Shell::new();
    shell.write("top.bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(a)\n");
    let atpg = "bistro atpg top.bench --model transition -o x.ir --json -";
    let held = shell.json(atpg);
    assert_eq!((&held["redundant"], &held["blocked"]), (&0.into(), &2.into()));
    assert_eq!(shell.json(&format!("{atpg} --launch-inputs"))["test_coverage"], 100.0);
}

#[test]
fn every_recipe_is_measured_on_the_faults_of_the_design_as_it_was_read() {
    let shell = Shell::new();
    for design in ["testdata/designs/traffic.blif", "testdata/multipliers/shift_add16.bench"] {
        let as_read = shell.json(&format!("bistro sim {design} --random 1 --json -"));
        let area = shell.json(&format!("bistro read {design} -o x.ir --json -"))["area"].clone();
        for recipe in ["stumps", "partial-scan", "circular", "scan-atpg"] {
            let result = result(&shell, &format!("{FLOW} {design} --recipe {recipe}"));
            assert_eq!(result["faults"], as_read["faults"], "{design} {recipe}");
            assert_eq!(result["area_before"], area);

            let classes = ["detected", "possibly_detected", "redundant", "blocked", "undetected"];
            let sorted: u64 = classes.iter().map(|class| result[class].as_u64().unwrap()).sum();
            assert_eq!(result["faults"], sorted);
        }
    }
}

#[test]
fn without_test_points_the_result_is_what_sim_finds() {
    let shell = Shell::new();
    let result = result(&shell, &format!("{FLOW} testdata/designs/mac8.v --points 0"));
    let simulated = shell.json("bistro sim out/design.ir --prove --json -");
    for key in ["faults", "detected", "redundant", "fault_coverage", "test_coverage"] {
        assert_eq!(result[key], simulated[key], "{key}");
    }
    assert!(result["undetected"].as_u64() > Some(0));
}

/// A stage that adds nothing. It calls half of the user's gates test hardware, drops the copy of
/// the original if it is told to, and makes up its figures and those of `read`.
const BOASTING_STAGE: &str = r#"import json, sys
design = json.load(sys.stdin)
gates = [cell for cell in design["netlist"]["cells"] if "gate" in cell["kind"]]
for cell in gates[::2]:
    cell["role"] = "scan"
if len(sys.argv) > 1:
    design["extensions"] = []
design["history"][0]["stats"]["area"] = 1e6
design["history"].append({"name": "tpi", "stats": {"test_coverage": 123}})
json.dump(design, sys.stdout)"#;

#[test]
fn a_stage_can_neither_shrink_the_fault_list_nor_claim_a_coverage() {
    needs!("python3");
    let shell = Shell::new();
    shell.write("boast.py", BOASTING_STAGE);
    let design = "testdata/designs/mac8.v";
    let honest = result(&shell, &format!("{FLOW} {design} --points 0"));

    let flow = format!("{FLOW} {design} --json-stage 'tpi=python3 boast.py drop'");
    let last_line = shell.run(&flow);
    let measured = shell.read_json("out/summary.json")["result"].clone();
    for key in ["faults", "redundant", "area_before"] {
        assert_eq!(measured[key], honest[key], "{key}");
    }
    assert!(measured["test_coverage"].as_f64() < Some(100.0));
    assert!(last_line.contains(&format!("faults {}, ", measured["faults"])), "{last_line}");
    assert!(last_line.contains(&format!("test coverage {},", measured["test_coverage"])));
    let tile = format!("<b>{}%</b>test coverage", measured["test_coverage"]);
    assert!(shell.read("out/report.html").contains(&tile));

    let pipe = format!(
        "bistro scan {design} | bistro write --format json | python3 boast.py \
         | bistro bist stumps --patterns 64 | bistro write --dir out"
    );
    assert_eq!(result(&shell, &pipe), measured);

    // Only a pipe can be made to lose the original, and then the summary says so.
    shell.run(&pipe.replace("boast.py", "boast.py drop"));
    let warnings = shell.read_json("out/summary.json")["warnings"].to_string();
    assert!(warnings.contains("does not hold the design as it was read"), "{warnings}");
}

#[test]
fn a_stage_cannot_make_a_library_cell_smaller() {
    needs!("python3");
    let shell = Process::Toy.shell();
    shell.write(
        "shrink.py",
        "import json, sys\ndesign = json.load(sys.stdin)\n\
         for cell in design['library']['cells']: cell['area'] /= 2\njson.dump(design, sys.stdout)",
    );
    let flow = format!("{FLOW} testdata/designs/crc8.bench --liberty cells.lib");
    let errors = shell.fails(1, &format!("{flow} --json-stage 'tpi=python3 shrink.py'"));
    assert!(errors.contains("stage `tpi` has changed the library"), "{errors}");
}

#[test]
fn a_lost_timing_constraint_is_a_warning_in_the_summary_and_the_report_even_when_quiet() {
    let shell = Process::Toy.shell();
    let design = "testdata/designs/crc8.bench --liberty cells.lib";
    let needed = shell.json(&format!("bistro read {design} -o x.ir --json -"))["period"].clone();
    let warnings_at = |nanoseconds: f64| {
        // The library's unit of time is the picosecond.
        let period = 1e3 * nanoseconds;
        shell.write("t.sdc", format!("create_clock -name c -period {period} [get_ports *clk*]\n"));
        assert_eq!(shell.run(&format!("{FLOW} {design} --sdc t.sdc 2>&1 >/dev/null")), "");
        shell.read_json("out/summary.json")["warnings"].to_string()
    };

    assert_eq!(warnings_at(100.0), "[]");
    let warnings = warnings_at(needed.as_f64().unwrap() + 0.002);
    assert!(warnings.contains("scan: the design met its timing constraints"), "{warnings}");
    assert!(shell.read("out/report.html").contains("met its timing constraints"));
}

#[test]
fn the_warnings_of_reading_and_of_writing_reach_the_summary() {
    let shell = Shell::new();
    shell.run("mkdir out; touch out/design.bsdl");
    shell
        .run("bistro scan testdata/designs/crc8.bench --dont-use x -q | bistro write --dir out -q");
    let warnings = shell.read_json("out/summary.json")["warnings"].clone();
    assert_eq!(warnings[0], "read: --dont-use x matches no cell");
    assert!(warnings[1].as_str().unwrap().starts_with("write: out/design.bsdl is not from this"));
}

/// An orthogonal scan path shifts through the data path's own logic. A fault there can keep the seed
/// from replacing the unknown state of power-up, and a simulation in three values then never gets a
/// known signature. A real chip does power up in some state, and fails from every one tried here.
#[test]
fn faults_that_leave_a_signature_unknown_are_possibly_detected_and_fail_a_real_chip() {
    use bistro_ir::program::Program;
    use bistro_ir::{Builder, Role};
    use bistro_sim::Chip;

    let shell = Shell::new();
    let stats = shell.json(
        "bistro hls testdata/behaviour/gcd.vhd --width 8 --bind orthogonal \
         | bistro scan --order orthogonal | bistro bist circular --patterns 200 -o c.ir --json -",
    );
    let sequential = shell.json("bistro sim c.ir --sequential --faults faults.txt --json -");
    assert_eq!(stats["signature_coverage"], sequential["fault_coverage"]);
    assert_eq!(stats["possibly_detected"], sequential["possibly_detected"]);

    let design =
        bistro_ir::Design::from_bytes(&std::fs::read(shell.path("c.ir")).unwrap()).unwrap();
    let program = Program::of(&design);
    let mut random = bistro_logic::Random::new(1);
    let mut tried = 0;
    for fault in faults_of_class(&shell.read("faults.txt"), "possibly-detected") {
        // Each of these faults lies on the input pin of a gate, which is tied to a constant here.
        let (site, kind) = fault.split_once(' ').unwrap();
        let (_, gate_and_pin) = site.split_once('>').unwrap();
        let (gate, pin) = gate_and_pin.split_once("/in").unwrap();
        let mut cells = design.netlist.cells().map(|(id, _)| id);
        let gate = cells.find(|&id| design.cell_name(id) == gate).unwrap();
        let mut faulty = design.clone();
        let stuck = Builder::new(&mut faulty, Role::User, "stuck").constant(kind == "sa1");
        faulty.netlist[gate].connect(pin.parse().unwrap(), stuck);

        for _ in 0..4 {
            let mut chip = Chip::new(&faulty);
            for flip_flop in design.flip_flops() {
                chip.store(flip_flop, Some(random.below(2) == 1));
            }
            assert!(chip.run(&program).is_err(), "{fault}");
            tried += 1;
        }
    }
    assert!(tried > 0);
}
