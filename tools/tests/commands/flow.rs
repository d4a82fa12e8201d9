//! `bistro flow`, and swapping its stages.

use crate::needs::needs;
use crate::process::Process;
use crate::shell::Shell;

const FLOW: &str = "bistro flow testdata/designs/crc8.bench --patterns 64";

#[test]
fn flow_leaves_what_the_pipe_leaves() {
    let shell = Shell::new();
    let stats = shell.json(&format!("{FLOW} --dir out --seed 5 --json -"));
    shell.run(
        "bistro read testdata/designs/crc8.bench | bistro scan \
         | bistro tpi --patterns 64 --seed 5 | bistro bist stumps --patterns 64 --seed 5 \
         | bistro tap --seed 5 | bistro write --dir piped && diff -r out piped",
    );
    assert_eq!(stats["equivalent"], true);
    insta::assert_snapshot!(shell.run("ls out; cat out/summary.json | tr -d ' \n'"));
}

#[test]
fn a_python_stage_on_the_json_form_is_swapped_in() {
    needs!("python3", "iverilog");
    let shell = Shell::new();
    shell.run(&format!("{FLOW} --json-stage 'scan=python3 testdata/stages/reversed_scan.py'"));
    assert_eq!(shell.read_json("out/summary.json")["stages"][1]["stats"]["order"], "reversed");
    let shown = shell.run("bistro show out/design.ir");
    assert!(shown.contains("chain 0: dft_crc7_ff, dft_crc6_ff"), "{shown}");
    assert!(shown.contains("section reversed_scan version 1, 5 bytes"), "{shown}");
    assert_eq!(shell.icarus(""), "PASS");

    shell.run(&format!(
        "{FLOW} --dir again \
         --stage 'scan=bistro write --format json | python3 testdata/stages/reversed_scan.py'"
    ));
    shell.run("cmp out/design.v again/design.v");
}

#[test]
fn a_stage_that_fails_late_leaves_no_files() {
    let shell = Shell::new();
    let errors = shell.fails(1, &format!("{FLOW} -q --stage 'scan=bistro scan -q; exit 3'"));
    assert!(errors.contains("stage `scan` failed"), "{errors}");
    assert!(!shell.path("out").exists());
}

#[test]
fn a_stage_that_changes_the_function_fails_the_flow() {
    let shell = Shell::new();
    let errors = shell.fails(
        1,
        &format!("{FLOW} -q --json-stage 'scan=sed s/\\\"nor\\\"/\\\"or\\\"/ | bistro scan -q'"),
    );
    assert!(errors.contains("output `zero` differs"), "{errors}");
    assert!(!shell.path("out").exists());
}

#[test]
fn one_failure_prints_one_error() {
    let shell = Shell::new();
    shell.write("bad.bench", "INPUT(a)\nOUTPUT(y)\ny = AND(a, b)\n");
    let failures = [
        ("bistro flow bad.bench --stage 'tpi=touch ran'".into(), "bad.bench:3: net `b`"),
        (format!("{FLOW} --stage scan=false"), "stage `scan` failed"),
        (format!("{FLOW} --stage scan=true"), "stage `scan` wrote no design"),
        (format!("{FLOW} --points 0 --stage scan=cat"), "stage `bist` failed"),
        (
            format!("{FLOW} --json-stage 'scan=sed s/\\\"nor\\\"/\\\"or\\\"/ | bistro scan'"),
            "differs",
        ),
    ];
    for (line, cause) in failures {
        let messages = shell.fails(1, &line);
        assert!(messages.contains(cause), "{line}\n{messages}");
        assert_eq!(messages.matches("error:").count(), 1, "{line}\n{messages}");
    }
    assert!(!shell.path("ran").exists());
}

#[test]
fn a_stage_cannot_be_replaced_twice() {
    for second in ["--stage tpi=cat", "--json-stage tpi=cat", "--stage tpi=cat --jobs 1"] {
        let message = Shell::new().fails(2, &format!("{FLOW} --stage tpi=cat {second}"));
        assert!(message.contains("stage `tpi` is replaced twice"), "{message}");
    }
}

#[test]
fn an_unknown_stage_is_wrong_usage() {
    assert!(Shell::new().fails(2, &format!("{FLOW} --stage polish=cat")).contains("read, scan"));
}

/// The script adds generic cells to a mapped design, and `tap` is the first stage to see them.
#[test]
fn an_instrument_from_a_python_stage_runs_behind_the_tap_beside_stumps() {
    needs!("python3", "iverilog", "yosys");
    let shell = Process::Toy.shell();
    shell.make_models();
    shell.run(
        "bistro scan testdata/libraries/toy_divider.v --liberty cells.lib \
         | bistro bist stumps --patterns 8 | bistro write --format json \
         | python3 testdata/stages/add_timer.py | bistro tap --effort 0 | bistro write --dir out",
    );
    let shown = shell.run("bistro show out/design.ir");
    assert!(shown.contains("instrument stumps") && shown.contains("instrument timer"), "{shown}");
    assert_eq!(shell.icarus("models.v"), "PASS");

    let broken_timer = [("dft_timer_started".to_owned(), false)];
    assert_eq!(shell.icarus_with_faults("models.v", &broken_timer), ["FAIL"]);
}
