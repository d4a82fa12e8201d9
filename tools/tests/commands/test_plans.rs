//! Test plan files: the hardware that they build, and the internal bus of the paper's Demo.

use serde_json::Value;

use crate::libraries::judge;
use crate::needs::needs;
use crate::process::Process;
use crate::shell::Shell;

const DEMO: &str = "bistro tap testdata/plans/demo.v --plan testdata/plans/demo.tpf";
const PIPELINE: &str = "testdata/plans/pipeline.v";

#[test]
fn demo_has_the_papers_lines_and_symbols_and_less_than_its_area() {
    let shell = Shell::new();
    let figures = |options: &str| -> [Option<u64>; 3] {
        let stats: Value = shell.json(&format!("{DEMO} {options} -o demo.ir --json -"));
        ["bus_lines", "bus_symbols", "pla_area"].map(|key| stats[key].as_u64())
    };
    assert_eq!(figures("--bus direct --effort 0")[0], Some(7));
    assert_eq!(figures("--bus standard --effort 0")[0], Some(6));
    assert_eq!(figures("--bus compact --effort 0")[..2], [Some(4), Some(16)]);
    let best = figures("--threads 1");
    assert!(best[..2] == [Some(4), Some(10)] && best[2] <= Some(987), "{best:?}");
    shell.run(&format!("{DEMO} --threads 3 | cmp - demo.ir"));
    let [random, constrained @ ..] = ["random", "ic", "ow", "oc", "icoz", "icoc"]
        .map(|name| figures(&format!("--encode {name} --effort 0"))[2]);
    assert!(
        constrained.iter().all(|&area| best[2] < area && area < random),
        "{best:?} {constrained:?} {random:?}"
    );
}

#[test]
fn each_methodology_passes_in_icarus_fails_under_faults_and_keeps_normal_mode() {
    needs!("iverilog", "yosys");
    let shell = Shell::new();
    let pipeline = [("p[1]", true), ("q[2]", false), ("s[0]", true)];
    for (top, plan, faults) in [
        ("demo", "demo", [("k[1]", true), ("half", false), ("R3[0]", true)]),
        ("pipeline", "balanced", pipeline),
        ("pipeline", "unbalanced", pipeline),
        ("pipeline", "bilbo", pipeline),
    ] {
        let design = format!("testdata/plans/{top}.v");
        shell.run(&format!("bistro tap {design} --plan testdata/plans/{plan}.tpf --effort 0 | bistro write --dir out; bistro check out/design.ir --against {design}"));
        assert_eq!(shell.icarus(""), "PASS", "{plan}");
        assert_eq!(
            shell.icarus_with_faults("", &faults.map(|(net, high)| (net.into(), high))),
            ["FAIL"; 3],
            "{plan}"
        );
        assert!(shell.yosys_proves("", &format!("read_verilog {design}"), top), "{plan}");
    }
}

/// Session 0 has a generator that feeds an analyser through a multiplexer, which can be worked out by itself.
#[test]
fn a_signature_is_that_of_its_polynomials() {
    let step = |state: [bool; 4]| [state[2] ^ state[3], state[0], state[1], state[2]];
    let start = ([true, false, false, false], [false; 4]);
    let (_, signature) = (0..13).fold(start, |(pattern, sum), _| {
        (step(pattern), std::array::from_fn(|bit| step(sum)[bit] ^ pattern[bit]))
    });
    let shell = Shell::new();
    for (is_wrong, status) in [(false, 0), (true, 1)] {
        let given = String::from_iter(signature.map(|high| crate::probe::digit(high ^ is_wrong)));
        shell.write(
            "given.tpf",
            shell
                .read("testdata/plans/bilbo.tpf")
                .replace("xxxxxxbbbbxxxxxxxx", &format!("xxxxxx{given}xxxxxxxx")),
        );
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
    judge(&shell, "original.v", "pipeline", &[]);
}

#[test]
fn a_written_plan_is_read_again_and_can_be_given_more_chains() {
    needs!("iverilog");
    let (shell, mut written) = (Shell::new(), String::new());
    for stages in [
        "scan testdata/designs/crc8.bench --chains 2 | bistro bist stumps --patterns 8 --lfsr-width 8 --misr-width 8",
        "scan testdata/designs/crc8.bench --order bsd | bistro bist circular --patterns 8",
        "hls testdata/behaviour/gcd.vhd --width 3 | bistro bist parallel --patterns 5",
        "scan testdata/designs/crc8.bench --chains 2 | bistro atpg",
    ] {
        shell.run(&format!(
            "bistro {stages} -o core.ir; bistro write core.ir -o own.tpf; bistro tap core.ir --effort 0 | bistro write --dir out
             bistro tap core.ir --plan own.tpf --effort 0 | tee chip.ir | bistro write | cmp - out/design.v; bistro write chip.ir --format tpf | cmp - own.tpf"
        ));
        assert_eq!(shell.icarus(""), "PASS", "{stages}");
        written += &shell.run("head -n 42 own.tpf; echo");
    }
    insta::assert_snapshot!(written);

    let more = "CHAIN 7; CHAIN_TYPE = GENERAL; BEGIN_CHAIN REG_NAME = dft_chain_1, REG_ID = 0, LENGTH = 4; REG_NAME = dft_outputs, REG_ID = 0, LENGTH = 9;
                REG_NAME = dft_chain_0, REG_ID = 0, LENGTH = 4; END_CHAIN END_CHAIN_DEF";
    shell.write("more.tpf", shell.read("own.tpf").replace("END_CHAIN_DEF", more));
    shell.run("bistro tap core.ir --plan more.tpf --effort 0 | bistro write --dir out; grep -F 'DR_CHAIN7[17]' out/design.bsdl");
    assert_eq!(shell.icarus(""), "PASS");
    shell.write("other.tpf", shell.read("own.tpf").replace("APPLY_CYCLES = 1", "APPLY_CYCLES = 2"));
    assert!(
        shell
            .fails(1, "bistro tap core.ir --plan other.tpf -o x.ir")
            .contains("change only its chains")
    );
}

#[test]
fn mistakes_in_a_plan_name_their_line() {
    let shell = Shell::new();
    let changes = [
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
    insta::assert_snapshot!(String::from_iter(changes.map(|(from, to)| {
        shell.write("x.tpf", shell.read("testdata/plans/bilbo.tpf").replace(from, to));
        format!(
            "{from} | {to}\n{}\n",
            shell.fails(1, &format!("bistro tap {PIPELINE} --plan x.tpf -o x.ir"))
        )
    })));
}
