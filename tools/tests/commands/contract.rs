//! What every command promises: streams, exit statuses, messages and repeatable output.

use crate::needs::needs;
use crate::shell::Shell;

const MAC: &str = "testdata/designs/mac8.v";

#[test]
fn one_failure_in_a_pipe_is_explained_once() {
    let shell = Shell::new();
    shell.write("bad.bench", "INPUT(a)\nOUTPUT(y)\ny = AND(a, b)\n");
    insta::assert_snapshot!(shell.fails(
        1,
        "bistro read bad.bench | bistro scan | bistro bist stumps | bistro write --dir out"
    ));
    assert!(!shell.path("out").exists());
}

#[test]
fn mistakes_get_a_cause_and_a_remedy() {
    let shell = Shell::new();
    shell.write("short.txt", "# data, enable, clear, crc\n00000000000\n0101\n");
    shell.run("cp testdata/designs/crc8.bench . && bistro scan crc8.bench -o scanned.ir && head -c 100 scanned.ir > cut.ir");
    let mistakes = [
        (1, "bistro bist stumps crc8.bench"),
        (1, "bistro scan scanned.ir"),
        (1, "bistro show cut.ir"),
        (1, "bistro read missing.v"),
        (1, "bistro read crc8.bench -o missing/x.ir"),
        (1, "bistro sim crc8.bench --vectors short.txt"),
        (2, "bistro sim crc8.bench"),
        (2, "bistro bist stumps scanned.ir --lfsr-width 65"),
        (2, "bistro write crc8.bench -o x.gds"),
        (2, "bistro scan crc8.bench --chains 0"),
        (2, "bistro polish"),
    ];
    insta::assert_snapshot!(
        mistakes
            .map(|(status, line)| format!("$ {line}\n{}", shell.fails(status, line)))
            .join("\n")
    );
}

#[test]
fn a_failed_command_leaves_the_old_output() {
    let shell = Shell::new();
    shell.write("x.ir", "old");
    shell.fails(1, &format!("bistro scan {MAC} -o x.ir --json missing/stats.json"));
    assert_eq!(shell.run("cat x.ir; ls -A | grep -v -e testdata -e corpus"), "oldx.ir\n");
}

#[test]
fn ir_is_not_written_to_a_terminal() {
    needs!("script");
    let outcome = Shell::new().try_run(&format!("script -qec 'bistro read {MAC}' /dev/null"));
    assert!(
        outcome.status == 2 && outcome.out.contains("not written to a terminal"),
        "{outcome:?}"
    );
}

#[test]
fn every_form_of_input_gives_the_same_bytes() {
    Shell::new().run(&format!(
        "bistro scan {MAC} > expected
         bistro read {MAC} | bistro scan | cmp - expected
         bistro scan - < {MAC} | cmp - expected
         gzip < {MAC} | bistro scan | cmp - expected
         bistro write {MAC} --format json | gzip | bistro scan | cmp - expected"
    ));
}

#[test]
fn output_depends_on_the_seed_and_not_on_the_threads() {
    let shell = Shell::new();
    let bist = |flags: &str| {
        shell.run(&format!(
            "bistro scan {MAC} | bistro bist stumps --patterns 20000 {flags} | cksum"
        ))
    };
    assert_eq!(bist("--threads 1"), bist("--threads 5"));
    assert_ne!(bist("--threads 1"), bist("--seed 2"));
}

#[test]
fn quiet_is_silent_and_a_closed_pipe_is_no_error() {
    let outcome = Shell::new().try_run(&format!(
        "bistro scan -q {MAC} | bistro bist stumps -q --patterns 8 | bistro show | head -n 1"
    ));
    assert_eq!((outcome.status, &*outcome.out, &*outcome.err), (0, "module mac8\n", ""));
}

#[test]
fn any_executable_on_the_path_is_a_command() {
    let shell = Shell::new();
    shell.write("bistro-greet", "#!/bin/sh\necho hello \"$@\"; exit 7");
    let outcome = shell.try_run("chmod +x bistro-greet && PATH=$PWD:$PATH bistro greet --to you");
    assert_eq!((outcome.status, &*outcome.out), (7, "hello --to you\n"));
}

#[test]
fn chains_are_balanced_and_a_count_that_cannot_be_met_is_a_warning() {
    let shell = Shell::new();
    let shown = shell.run(&format!("bistro scan {MAC} --chains 5 | bistro show"));
    let chains = shown.lines().filter(|line| line.starts_with("chain"));
    assert_eq!(chains.map(|chain| chain.split(',').count()).collect::<Vec<_>>(), [4, 3, 3, 3, 3]);
    assert_eq!(shell.json(&format!("bistro scan {MAC} --max-length 5 -o x --json -"))["chains"], 4);
    for flags in ["--chains 17", "--chains 2 --max-length 7"] {
        assert!(
            shell.fails(0, &format!("bistro scan {MAC} {flags} -o x")).contains("warning"),
            "{flags}"
        );
    }
}

#[test]
fn names_that_clash_with_ours_are_kept() {
    needs!("iverilog");
    let shell = Shell::new();
    shell.write(
        "clash.bench",
        "INPUT(clk)\nINPUT(dft_scan_enable)\nOUTPUT(dft_bist_done)\n\
         dft_lfsr_0 = DFF(dft_bist_done)\ndft_bist_done = NAND(clk, dft_scan_enable, dft_lfsr_0)",
    );
    shell.run("bistro flow clash.bench --patterns 32");
    assert_eq!(shell.icarus(""), "PASS");
    assert_eq!(shell.read_json("out/summary.json")["normal_mode"].get("dft_scan_enable"), None);
}
