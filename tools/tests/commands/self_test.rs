//! The emitted self-test, judged by Icarus, Yosys and ABC.

use crate::needs::{needs, sample};
use crate::shell::Shell;

fn build(design: &str, patterns: u32) -> Shell {
    let shell = Shell::new();
    shell.run(&format!(
        "bistro read {design} | bistro scan --chains 8 | bistro bist stumps --patterns {patterns} | bistro write --dir out"
    ));
    shell
}

/// Forces `count` detected faults on nets and as many undetected ones, as far as there are any,
/// and requires Icarus to agree. Returns how many there were of each.
pub(crate) fn forced_faults_fail_as_predicted(
    shell: &Shell,
    models: &str,
    count: usize,
) -> [usize; 2] {
    // A ring can lose a fault that it has seen, so only its signature predicts the verdict.
    let flags =
        if shell.read("out/summary.json").contains("\"dft_misr\"") { "--sequential" } else { "" };
    shell.run(&format!("bistro sim out/design.ir {flags} --faults faults.txt"));
    let (list, design) = (shell.read("faults.txt"), shell.read("out/design.v"));
    let verilog_name = |net: &str| {
        let escaped = format!("\\{net} ");
        if design.contains(&escaped) {
            escaped
        } else {
            net.rsplit_once('[')
                .filter(|(bus, _)| bus.contains('.'))
                .map_or(net.into(), |(bus, bit)| format!("\\{bus} [{bit}"))
        }
    };
    [("detected", "FAIL"), ("undetected", "PASS")].map(|(status, verdict)| {
        let rows = list.lines().map(|line| line.split('\t').collect::<Vec<_>>());
        let mut rows: Vec<_> =
            rows.filter(|row| row[2] == status && !row[0].contains('>')).collect();
        // Every other sample is one of the last to be detected, where a wrong model shows first.
        rows.sort_by_key(|row| std::cmp::Reverse(row[3].parse::<u32>().ok()));
        let (hardest, rest) = rows.split_at(rows.len().min(count / 2));
        let spread = rest.iter().step_by((rest.len() / (count - count / 2)).max(1));
        let faults: Vec<_> = hardest
            .iter()
            .chain(spread)
            .take(count)
            .map(|row| (verilog_name(row[0]), row[1] == "sa1"))
            .collect();
        for (fault, printed) in faults.iter().zip(shell.icarus_with_faults(models, &faults)) {
            assert_eq!(printed, verdict, "{fault:?} is listed as {status}");
        }
        faults.len()
    })
}

#[test]
fn our_designs_pass_in_icarus_and_fail_as_predicted() {
    needs!("iverilog");
    for design in ["crc8.bench", "traffic.blif", "compare8.aag", "mac8.v"] {
        let shell = build(&format!("testdata/designs/{design}"), 24);
        assert_eq!(shell.icarus(""), "PASS", "{design}");
        assert_eq!(forced_faults_fail_as_predicted(&shell, "", 6)[0], 6);
    }
}

#[test]
fn benchmarks_pass_in_icarus() {
    needs!("iverilog", "corpus");
    for design in sample(["iscas85/c880", "iscas89/s5378", "iscas89/s298", "itc99/b14"], 0, 2) {
        assert_eq!(build(&format!("corpus/{design}.bench"), 256).icarus(""), "PASS", "{design}");
    }
}

#[test]
fn benchmarks_fail_in_icarus_under_exactly_the_detected_faults() {
    needs!("iverilog", "corpus");
    for (design, patterns, count) in
        [("iscas85/c880", 256, 25), ("iscas85/c2670", 64, 10), ("iscas89/s5378", 32, 10)]
    {
        let shell = build(&format!("corpus/{design}.bench"), patterns);
        assert_eq!(forced_faults_fail_as_predicted(&shell, "", count), [count; 2]);
    }
}

/// The three proofs, for a `.bench` file that ABC turns into BLIF for Yosys.
pub(crate) fn proofs(shell: &Shell, bench: &str) -> [bool; 3] {
    shell.run(&format!("berkeley-abc -c 'read {bench}; write_blif original.blif'"));
    let blif = shell.read("original.blif");
    let clocked = blif.lines().map(|line| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [".model", _] if blif.contains(".latch") => ".model original\n.inputs clk\n".into(),
        [".model", _] => ".model original\n".into(),
        [".latch", data, output, _] => format!(".latch {data} {output} re clk 2\n"),
        _ => format!("{line}\n"),
    });
    shell.write(
        "original.blif",
        clocked.collect::<String>().replace("new_", "").replace("_ ", " ").replace("_\n", "\n"),
    );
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
        assert_eq!(proofs(&build(&bench, 16), &bench), [true; 3], "{design}");
    }
}

#[test]
fn hardware_patterns_are_as_good_as_random_ones() {
    needs!("corpus");
    for (design, random) in [("s5378", 98.9), ("s9234", 86.8), ("s13207", 96.4), ("s38417", 94.9)] {
        let stats = Shell::new().json(&format!(
            "bistro scan corpus/iscas89/{design}.bench | bistro bist stumps -o x.ir --json -"
        ));
        let coverage = stats["fault_coverage"].as_f64().unwrap();
        assert!((coverage - random).abs() < 1.0, "{design}: {coverage}");
    }
}

#[test]
fn replay_notices_hardware_that_the_plan_misdescribes() {
    let shell = build("testdata/designs/crc8.bench", 16);
    shell.run("bistro sim out/design.ir --replay && bistro write out/design.ir -o design.json");
    let mut design = shell.read_json("design.json");
    let cells = design["netlist"]["cells"].as_array_mut().unwrap();
    let adder = cells
        .iter_mut()
        .rfind(|cell| cell["role"] == "bist" && cell["kind"]["gate"]["kind"] == "xor");
    adder.unwrap()["kind"]["gate"]["kind"] = "xnor".into();
    shell.write("broken.json", design.to_string());
    assert!(
        shell.fails(1, "bistro sim broken.json --replay").contains("`dft_bist_pass` is 0, not 1")
    );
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
