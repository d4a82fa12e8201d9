//! Tests the STUMPS self-test that Bistro writes.
//!
//! Icarus runs the testbench on a good chip and on chips with a forced fault. Yosys and ABC prove
//! that normal mode is unchanged.

use std::cmp::Reverse;

use crate::needs::{needs, sample};
use crate::shell::Shell;

/// Adds scan chains and a self-test to a design, and writes the chip to the folder `out`.
fn build(design: &str, patterns: u32) -> Shell {
    let shell = Shell::new();
    shell.run(&format!(
        "bistro read {design} | bistro scan --chains 8 | bistro bist stumps --patterns {patterns} \
         | bistro write --dir out"
    ));
    shell
}

/// A line of the fault list that `bistro sim --faults` writes.
struct ListedFault<'a> {
    net: &'a str,
    stuck_at_one: bool,
    /// The first pattern that detects the fault, if any does.
    first_detection: Option<u32>,
}

/// The faults of a list that have this status and are on a whole net. A fault on one branch of a
/// net has `>` in its name, and is left out because Icarus forces whole nets.
fn faults_on_nets<'a>(list: &'a str, status: &str) -> Vec<ListedFault<'a>> {
    list.lines()
        .map(|line| line.split('\t').collect::<Vec<_>>())
        .filter(|columns| columns[2] == status && !columns[0].contains('>'))
        .map(|columns| ListedFault {
            net: columns[0],
            stuck_at_one: columns[1] == "sa1",
            first_detection: columns[3].parse().ok(),
        })
        .collect()
}

/// The name by which the Verilog text `design` refers to a net of the fault list.
fn verilog_name(design: &str, net: &str) -> String {
    let escaped = format!("\\{net} ");
    if design.contains(&escaped) {
        return escaped;
    }
    match net.rsplit_once('[') {
        // A bus inside an instance has an escaped name, which ends before the bit's index.
        Some((bus, bit)) if bus.contains('.') => format!("\\{bus} [{bit}"),
        _ => net.into(),
    }
}

/// Forces faults on the chip in the folder `out`, and requires that Icarus fails the chip under
/// each fault that `bistro sim` lists as detected, and passes it under each undetected one.
///
/// Tries up to `count` faults of each kind. Returns the numbers tried: `[detected, undetected]`.
pub(crate) fn forced_faults_fail_as_predicted(
    shell: &Shell,
    models: &str,
    count: usize,
) -> [usize; 2] {
    // A circular BIST path can lose an error that it has captured, so only a simulation of the
    // signature predicts the verdict.
    let needs_signature = shell.read("out/summary.json").contains("\"dft_misr\"");
    let flags = if needs_signature { "--sequential" } else { "" };
    shell.run(&format!("bistro sim out/design.ir {flags} --faults faults.txt"));
    let list = shell.read("faults.txt");
    let design = shell.read("out/design.v");

    let force_sample = |status: &str, verdict: &str| {
        // Half of the sample is the faults that are detected last, where a wrong model of the
        // hardware shows first. The other half is spread evenly over the remaining faults.
        let mut listed = faults_on_nets(&list, status);
        listed.sort_by_key(|fault| Reverse(fault.first_detection));
        let half = count / 2;
        let (hardest, rest) = listed.split_at(listed.len().min(half));
        let stride = (rest.len() / (count - half)).max(1);
        let faults: Vec<_> = hardest
            .iter()
            .chain(rest.iter().step_by(stride))
            .take(count)
            .map(|fault| (verilog_name(&design, fault.net), fault.stuck_at_one))
            .collect();

        for (fault, printed) in faults.iter().zip(shell.icarus_with_faults(models, &faults)) {
            assert_eq!(printed, verdict, "{fault:?} is listed as {status}");
        }
        faults.len()
    };
    [force_sample("detected", "FAIL"), force_sample("undetected", "PASS")]
}

#[test]
fn our_designs_pass_in_icarus_and_fail_as_predicted() {
    needs!("iverilog");
    for design in ["crc8.bench", "traffic.blif", "compare8.aag", "mac8.v"] {
        let shell = build(&format!("testdata/designs/{design}"), 24);
        assert_eq!(shell.icarus(""), "PASS", "{design}");
        let [detected, _] = forced_faults_fail_as_predicted(&shell, "", 6);
        assert_eq!(detected, 6);
    }
}

#[test]
fn benchmarks_pass_in_icarus() {
    needs!("iverilog", "corpus");
    for design in sample(["iscas85/c880", "iscas89/s5378", "iscas89/s298", "itc99/b14"], 0, 2) {
        let shell = build(&format!("corpus/{design}.bench"), 256);
        assert_eq!(shell.icarus(""), "PASS", "{design}");
    }
}

#[test]
fn benchmarks_fail_in_icarus_under_exactly_the_detected_faults() {
    needs!("iverilog", "corpus");
    let cases = [("iscas85/c880", 256, 25), ("iscas85/c2670", 64, 10), ("iscas89/s5378", 32, 10)];
    for (design, patterns, faults) in cases {
        let shell = build(&format!("corpus/{design}.bench"), patterns);
        assert_eq!(forced_faults_fail_as_predicted(&shell, "", faults), [faults; 2]);
    }
}

/// Has ABC convert a `.bench` file to `original.blif`, which Yosys can compare with a chip.
fn write_original_blif(shell: &Shell, bench: &str) {
    shell.run(&format!("berkeley-abc -c 'read {bench}; write_blif original.blif'"));
    let blif = shell.read("original.blif");

    // Name the model `original`, and give its flip-flops the implied clock.
    let clocked: String = blif
        .lines()
        .map(|line| match line.split_whitespace().collect::<Vec<_>>()[..] {
            [".model", _] if blif.contains(".latch") => ".model original\n.inputs clk\n".into(),
            [".model", _] => ".model original\n".into(),
            [".latch", data, output, _] => format!(".latch {data} {output} re clk 2\n"),
            _ => format!("{line}\n"),
        })
        .collect();

    // ABC writes the internal net `x` as `new_x_`. Restore the source's names.
    let renamed = clocked.replace("new_", "").replace("_ ", " ").replace("_\n", "\n");
    shell.write("original.blif", renamed);
}

/// Whether Yosys, ABC and `bistro check`, in that order, prove that the chip in the folder `out`
/// equals a `.bench` file in normal mode.
pub(crate) fn proofs(shell: &Shell, bench: &str) -> [bool; 3] {
    write_original_blif(shell, bench);

    // `bistro check` must reach a verdict, whichever it is.
    let ours = shell.try_run(&format!("bistro check out/design.v --against {bench}"));
    assert!(ours.out.contains("equivalent"), "{ours:?}");
    [
        shell.yosys_proves("", "read_blif original.blif", "original"),
        shell.abc_proves(bench),
        ours.status == 0,
    ]
}

#[test]
fn normal_mode_is_proved_unchanged_and_a_wrong_gate_is_caught() {
    needs!("yosys", "berkeley-abc");
    let bench = "testdata/designs/crc8.bench";
    let shell = build(bench, 16);
    assert_eq!(proofs(&shell, bench), [true; 3]);

    let design = shell.read("out/design.v");
    shell.write("out/design.v", design.replacen("xor (sum1", "or (sum1", 1));
    assert_eq!(proofs(&shell, bench), [false; 3]);
}

#[test]
fn normal_mode_of_benchmarks_is_proved_unchanged() {
    needs!("yosys", "berkeley-abc", "corpus");
    for design in sample(["iscas85/c880", "iscas89/s5378", "iscas89/s298"], 0, 2) {
        let bench = format!("corpus/{design}.bench");
        let shell = build(&bench, 16);
        assert_eq!(proofs(&shell, &bench), [true; 3], "{design}");
    }
}

#[test]
fn hardware_patterns_are_as_good_as_random_ones() {
    needs!("corpus");
    // The fault coverage that random patterns reach, in per cent.
    let cases = [("s5378", 98.9), ("s9234", 86.8), ("s13207", 96.4), ("s38417", 94.9)];
    for (design, random_coverage) in cases {
        let stats = Shell::new().json(&format!(
            "bistro scan corpus/iscas89/{design}.bench | bistro bist stumps -o x.ir --json -"
        ));
        let coverage = stats["fault_coverage"].as_f64().unwrap();
        assert!((coverage - random_coverage).abs() < 1.0, "{design}: {coverage}");
    }
}

#[test]
fn replay_notices_hardware_that_the_plan_misdescribes() {
    let shell = build("testdata/designs/crc8.bench", 16);
    shell.run("bistro sim out/design.ir --replay && bistro write out/design.ir -o design.json");

    // Invert the last XOR gate of the self-test, and leave the test plan as it is.
    let mut design = shell.read_json("design.json");
    let cells = design["netlist"]["cells"].as_array_mut().unwrap();
    let last_xor = cells
        .iter_mut()
        .rfind(|cell| cell["role"] == "bist" && cell["kind"]["gate"]["kind"] == "xor")
        .unwrap();
    last_xor["kind"]["gate"]["kind"] = "xnor".into();
    shell.write("broken.json", design.to_string());

    let message = shell.fails(1, "bistro sim broken.json --replay");
    assert!(message.contains("`dft_bist_pass` is 0, not 1"));
}

#[test]
fn two_self_tests_on_one_chip_pass_in_icarus_behind_a_tap() {
    needs!("iverilog");
    let shell = Shell::new();
    shell.run(
        "bistro scan testdata/designs/crc8.bench \
         | bistro bist stumps --patterns 32 \
         | bistro bist stumps --patterns 48 --double-capture \
         | bistro tap --effort 0 \
         | bistro write --dir out",
    );
    assert_eq!(shell.icarus(""), "PASS");

    // The first net is a stage of the first self-test's MISR, and the second net of the second's.
    let faults = ["dft_misr_0", "dft_misr_0_1"].map(|net| (net.to_owned(), true));
    assert_eq!(shell.icarus_with_faults("", &faults), ["FAIL", "FAIL"]);
}
