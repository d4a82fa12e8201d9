//! Tests test plan files: reading them, writing them, and the hardware that they build.
//!
//! The reference for the internal test bus is the example Demo in Mukherjee's paper. Icarus runs
//! the tests that a plan describes, and Yosys proves normal mode unchanged.

use crate::libraries::check_with_outside_tools;
use crate::needs::needs;
use crate::probe::digit;
use crate::process::Process;
use crate::shell::Shell;

const DEMO: &str = "bistro tap testdata/plans/demo.v --plan testdata/plans/demo.tpf";
const PIPELINE: &str = "testdata/plans/pipeline.v";

/// The statistics of an internal test bus. A figure that `bistro tap` does not report is `None`.
#[derive(Debug)]
struct Bus {
    lines: Option<u64>,
    symbols: Option<u64>,
    pla_area: Option<u64>,
}

/// Builds Demo into `demo.ir`, with these options of `bistro tap`.
fn demo_bus(shell: &Shell, options: &str) -> Bus {
    let stats = shell.json(&format!("{DEMO} {options} -o demo.ir --json -"));
    Bus {
        lines: stats["bus_lines"].as_u64(),
        symbols: stats["bus_symbols"].as_u64(),
        pla_area: stats["pla_area"].as_u64(),
    }
}

#[test]
fn demo_has_the_papers_lines_and_symbols_and_less_than_its_area() {
    const PAPER_AREA: u64 = 987;

    let shell = Shell::new();
    assert_eq!(demo_bus(&shell, "--bus direct --effort 0").lines, Some(7));
    assert_eq!(demo_bus(&shell, "--bus standard --effort 0").lines, Some(6));

    let compact = demo_bus(&shell, "--bus compact --effort 0");
    assert_eq!(compact.lines, Some(4));
    assert_eq!(compact.symbols, Some(16));

    // The default options give the best bus, whatever the number of threads.
    let best = demo_bus(&shell, "--threads 1");
    assert_eq!(best.lines, Some(4), "{best:?}");
    assert_eq!(best.symbols, Some(10), "{best:?}");
    assert!(best.pla_area <= Some(PAPER_AREA), "{best:?}");
    shell.run(&format!("{DEMO} --threads 3 | cmp - demo.ir"));

    // Each constrained encoding beats a random one, but is worse than the default.
    let area_with = |name: &str| demo_bus(&shell, &format!("--encode {name} --effort 0")).pla_area;
    let random = area_with("random");
    for encoding in ["ic", "ow", "oc", "icoz", "icoc"] {
        let area = area_with(encoding);
        assert!(best.pla_area < area && area < random, "{encoding}: {best:?} {area:?} {random:?}");
    }
}

#[test]
fn each_methodology_passes_in_icarus_fails_under_faults_and_keeps_normal_mode() {
    needs!("iverilog", "yosys");
    let shell = Shell::new();

    // Each fault is a net and the level that it is stuck at.
    let demo_faults = [("k[1]", true), ("half", false), ("R3[0]", true)];
    let pipeline_faults = [("p[1]", true), ("q[2]", false), ("s[0]", true)];
    for (top, plan, faults) in [
        ("demo", "demo", demo_faults),
        ("pipeline", "balanced", pipeline_faults),
        ("pipeline", "unbalanced", pipeline_faults),
        ("pipeline", "bilbo", pipeline_faults),
    ] {
        let design = format!("testdata/plans/{top}.v");
        shell.run(&format!(
            "bistro tap {design} --plan testdata/plans/{plan}.tpf --effort 0 \
             | bistro write --dir out; \
             bistro check out/design.ir --against {design}"
        ));
        assert_eq!(shell.icarus(""), "PASS", "{plan}");

        let faults = faults.map(|(net, high)| (net.into(), high));
        assert_eq!(shell.icarus_with_faults("", &faults), ["FAIL"; 3], "{plan}");
        assert!(shell.yosys_proves("", &format!("read_verilog {design}"), top), "{plan}");
    }
}

/// The next state of the four-stage LFSR behind the PRPG and the MISR in session 0.
fn lfsr_step(state: [bool; 4]) -> [bool; 4] {
    [state[2] ^ state[3], state[0], state[1], state[2]]
}

/// In session 0 of `bilbo.tpf`, a PRPG feeds a MISR through nothing but a multiplexer. The test can
/// therefore compute the signature itself, and `bistro tap` must accept no other.
#[test]
fn a_signature_is_that_of_its_polynomials() {
    const SESSION_CYCLES: usize = 13;

    let mut pattern = [true, false, false, false];
    let mut signature = [false; 4];
    for _ in 0..SESSION_CYCLES {
        let shifted = lfsr_step(signature);
        signature = std::array::from_fn(|bit| shifted[bit] ^ pattern[bit]);
        pattern = lfsr_step(pattern);
    }

    let shell = Shell::new();
    for (is_inverted, status) in [(false, 0), (true, 1)] {
        let given: String = signature.iter().map(|&high| digit(high ^ is_inverted)).collect();
        let plan = shell
            .read("testdata/plans/bilbo.tpf")
            .replace("xxxxxxbbbbxxxxxxxx", &format!("xxxxxx{given}xxxxxxxx"));
        shell.write("given.tpf", plan);
        shell.fails(status, &format!("bistro tap {PIPELINE} --plan given.tpf --effort 0 -o x.ir"));
    }
}

#[test]
fn a_plan_is_built_on_sky130() {
    needs!("iverilog", "yosys", "sta", "corpus");
    let shell = Process::Sky130.shell();
    shell.run(&format!(
        "bistro read {PIPELINE} --liberty cells.lib | tee read.ir | bistro write -o original.v
         bistro tap read.ir --plan testdata/plans/bilbo.tpf --effort 0 | bistro write --dir out"
    ));
    check_with_outside_tools(&shell, "original.v", "pipeline", &[]);
}

#[test]
fn a_written_plan_is_read_again_and_can_be_given_more_chains() {
    needs!("iverilog");
    let shell = Shell::new();

    // A core's written plan gives the same chip as no plan, and that chip writes the same plan.
    let mut written = String::new();
    for stages in [
        "scan testdata/designs/crc8.bench --chains 2 \
         | bistro bist stumps --patterns 8 --lfsr-width 8 --misr-width 8",
        "scan testdata/designs/crc8.bench --order bsd | bistro bist circular --patterns 8",
        "hls testdata/behaviour/gcd.vhd --width 3 | bistro bist parallel --patterns 5",
        "scan testdata/designs/crc8.bench --chains 2 | bistro atpg",
    ] {
        shell.run(&format!(
            "bistro {stages} -o core.ir; \
             bistro write core.ir -o own.tpf; \
             bistro tap core.ir --effort 0 | bistro write --dir out
             bistro tap core.ir --plan own.tpf --effort 0 | tee chip.ir | bistro write \
             | cmp - out/design.v; \
             bistro write chip.ir --format tpf | cmp - own.tpf"
        ));
        assert_eq!(shell.icarus(""), "PASS", "{stages}");
        written += &shell.run("head -n 42 own.tpf; echo");
    }
    insta::assert_snapshot!(written);

    // A chain that is added to the last plan becomes a test data register of 4 + 9 + 4 bits.
    let extra_chain = "CHAIN 7; CHAIN_TYPE = GENERAL; BEGIN_CHAIN \
                REG_NAME = dft_chain_1, REG_ID = 0, LENGTH = 4; \
                REG_NAME = dft_outputs, REG_ID = 0, LENGTH = 9;
                REG_NAME = dft_chain_0, REG_ID = 0, LENGTH = 4; END_CHAIN END_CHAIN_DEF";
    shell.write("more.tpf", shell.read("own.tpf").replace("END_CHAIN_DEF", extra_chain));
    shell.run(
        "bistro tap core.ir --plan more.tpf --effort 0 | bistro write --dir out; \
         grep -F 'DR_CHAIN7[17]' out/design.bsdl",
    );
    assert_eq!(shell.icarus(""), "PASS");

    // A change to a session is refused.
    shell.write("other.tpf", shell.read("own.tpf").replace("APPLY_CYCLES = 1", "APPLY_CYCLES = 2"));
    let message = shell.fails(1, "bistro tap core.ir --plan other.tpf -o x.ir");
    assert!(message.contains("change only its chains"));
}

#[test]
fn mistakes_in_a_plan_name_their_line() {
    let shell = Shell::new();
    // Each mistake is a text in `bilbo.tpf` and its replacement.
    let mistakes = [
        ("SESSION 1;", "SESSION 1:"),
        ("END_SESSION_DEF", ""),
        ("output logic */", ""),
        ("f1<5+6", "f2<5+6"),
        ("f1<5+6", "f1<5+7"),
        ("REG_NAME = T, REG_ID", "REG_NAME = U, REG_ID"),
        ("REG_ID = 3, LENGTH = 4", "REG_ID = 3, LENGTH = 5"),
        ("REG_ID = 3, LENGTH = 4", "REG_ID = 3, LENGTH = 4, HAS_FUNC_HOLD"),
        ("LENGTH = 4, INPUTBS", "LENGTH = 3, INPUTBS"),
        ("LINE_NAME = go", "LINE_NAME = stop"),
        ("again:0", "again:3"),
        ("S:SA(P4)", "S:SA(P5)"),
        ("S:HOLD", "S:SA(P4)"),
        ("BBILBO", "B_SCAN"),
        ("1000xx0000xxxxxxxx", "1000"),
        ("1000xx0000xxxxxxxx", "seeds.txt"),
        ("a:PG(P4) ", ""),
        ("APPLY_CYCLES = 200", "APPLY_CYCLES = 99999999999"),
        ("PHASE = 1", "PHASE = 2"),
    ];

    let mut transcript = String::new();
    for (from, to) in mistakes {
        shell.write("x.tpf", shell.read("testdata/plans/bilbo.tpf").replace(from, to));
        let message = shell.fails(1, &format!("bistro tap {PIPELINE} --plan x.tpf -o x.ir"));
        transcript += &format!("{from} | {to}\n{message}\n");
    }
    insta::assert_snapshot!(transcript);
}
