//! Tests what every command promises: its use of the standard streams, its exit statuses, its
//! messages and repeatable output. The messages are compared with snapshots.

use crate::needs::needs;
use crate::shell::Shell;

/// An 8-bit multiply-accumulate unit with 16 flip-flops.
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
    shell.run(
        "cp testdata/designs/crc8.bench . && bistro scan crc8.bench -o scanned.ir \
         && head -c 100 scanned.ir > cut.ir",
    );

    // The exit status is 2 for a wrong command line, and 1 for any other failure.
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
    let messages = mistakes.map(|(status, line)| {
        let message = shell.fails(status, line);
        format!("$ {line}\n{message}")
    });
    insta::assert_snapshot!(messages.join("\n"));
}

#[test]
fn a_failed_command_leaves_the_old_output() {
    let shell = Shell::new();
    shell.write("x.ir", "old");
    shell.fails(1, &format!("bistro scan {MAC} -o x.ir --json missing/stats.json"));

    // The file still holds "old", and no temporary file is left beside it.
    assert_eq!(shell.run("cat x.ir; ls -A | grep -v -e testdata -e corpus"), "oldx.ir\n");
}

#[test]
fn ir_is_not_written_to_a_terminal() {
    needs!("script");
    // `script` runs the command with a pseudo-terminal as its standard output.
    let outcome = Shell::new().try_run(&format!("script -qec 'bistro read {MAC}' /dev/null"));
    assert_eq!(outcome.status, 2, "{outcome:?}");
    assert!(outcome.out.contains("not written to a terminal"), "{outcome:?}");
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
    let checksum = |flags: &str| {
        shell.run(&format!(
            "bistro scan {MAC} | bistro bist stumps --patterns 20000 {flags} | cksum"
        ))
    };
    assert_eq!(checksum("--threads 1"), checksum("--threads 5"));
    assert_ne!(checksum("--threads 1"), checksum("--seed 2"));
}

#[test]
fn quiet_is_silent_and_a_closed_pipe_is_no_error() {
    let outcome = Shell::new().try_run(&format!(
        "bistro scan -q {MAC} | bistro bist stumps -q --patterns 8 | bistro show | head -n 1"
    ));
    assert_eq!(outcome.status, 0, "{outcome:?}");
    assert_eq!(outcome.out, "module mac8\n");
    assert_eq!(outcome.err, "");
}

#[test]
fn any_executable_on_the_path_is_a_command() {
    let shell = Shell::new();
    shell.write("bistro-greet", "#!/bin/sh\necho hello \"$@\"; exit 7");
    let outcome = shell.try_run("chmod +x bistro-greet && PATH=$PWD:$PATH bistro greet --to you");
    assert_eq!(outcome.status, 7, "{outcome:?}");
    assert_eq!(outcome.out, "hello --to you\n");
}

#[test]
fn chains_are_balanced_and_a_count_that_cannot_be_met_is_a_warning() {
    let shell = Shell::new();
    let shown = shell.run(&format!("bistro scan {MAC} --chains 5 | bistro show"));
    let chains = shown.lines().filter(|line| line.starts_with("chain"));
    let lengths: Vec<usize> = chains.map(|chain| chain.split(',').count()).collect();
    assert_eq!(lengths, [4, 3, 3, 3, 3]);

    let stats = shell.json(&format!("bistro scan {MAC} --max-length 5 -o x --json -"));
    assert_eq!(stats["chains"], 4);

    // Sixteen flip-flops are too few for 17 chains, and too many for two chains of 7.
    for flags in ["--chains 17", "--chains 2 --max-length 7"] {
        let messages = shell.fails(0, &format!("bistro scan {MAC} {flags} -o x"));
        assert!(messages.contains("warning"), "{flags}");
    }
}

#[test]
fn names_that_clash_with_ours_are_kept() {
    needs!("iverilog");
    let shell = Shell::new();
    shell.write(
        "clash.bench",
        "INPUT(clk)\n\
         INPUT(dft_scan_enable)\n\
         OUTPUT(dft_bist_done)\n\
         dft_lfsr_0 = DFF(dft_bist_done)\n\
         dft_bist_done = NAND(clk, dft_scan_enable, dft_lfsr_0)",
    );
    shell.run("bistro flow clash.bench --patterns 32");
    assert_eq!(shell.icarus(""), "PASS");

    // The user's own `dft_scan_enable` is not among the test pins that normal mode holds still.
    let summary = shell.read_json("out/summary.json");
    assert_eq!(summary["normal_mode"].get("dft_scan_enable"), None);
}
