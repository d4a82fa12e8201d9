//! No command overwrites a file that it reads, by whatever name.

use crate::shell::Shell;

/// Lists every file with its checksum.
const CHECKSUMS: &str = "find . -type f | sort | xargs -d '\n' cksum";

/// A folder with a design, its library, its constraints and other inputs, and links to some.
fn with_inputs() -> Shell {
    let shell = Shell::new();
    shell.write("constraints.sdc", "create_clock -period 5 [get_ports clk]\n");
    shell.write("vectors.txt", "00000000000\n");
    shell.write("testbench.v", "module unused (input a); endmodule\n");
    shell.run(
        "cp testdata/designs/crc8.bench testdata/libraries/toy.lib .
         bistro write crc8.bench -o design.v
         bistro scan crc8.bench -o scanned.ir
         ln -s design.v soft.v; ln design.v hard.v; ln -s . here
         mkdir linked; ln -s ../crc8.bench linked/report.html",
    );
    shell
}

/// Asserts that each command is refused as wrong usage, and that no file changes or appears.
fn assert_refused(shell: &Shell, lines: &[&str]) {
    let before = shell.run(CHECKSUMS);
    for line in lines {
        let message = shell.fails(2, line);
        assert!(message.contains("would overwrite"), "{line}\n{message}");
        assert_eq!(shell.run(CHECKSUMS), before, "{line}");
    }
}

#[test]
fn no_command_overwrites_an_input_by_any_name() {
    assert_refused(
        &with_inputs(),
        &[
            "bistro write design.v -o design.v",
            "bistro write design.v -o soft.v",
            "bistro write soft.v -o hard.v",
            "bistro write design.v --dir here",
            "bistro write design.v --dir new/..",
            "bistro write crc8.bench --dir linked",
            "bistro write crc8.bench -o new.v --json crc8.bench",
            "bistro read crc8.bench --liberty toy.lib -o toy.lib",
            "bistro read crc8.bench --sdc constraints.sdc -o new.ir --json constraints.sdc",
            "bistro atpg -o scanned.ir < scanned.ir",
            "bistro atpg scanned.ir -o new.ir --vectors-out new.txt --faults scanned.ir",
            "bistro sim crc8.bench --vectors vectors.txt --faults new.txt --undetected vectors.txt",
            "bistro check scanned.ir --against crc8.bench --json crc8.bench",
        ],
    );
}

#[test]
fn a_flow_overwrites_no_input_of_any_stage() {
    assert_refused(
        &with_inputs(),
        &[
            "bistro flow design.v --dir .",
            "bistro flow --dir . < design.v",
            "bistro flow crc8.bench --sdc constraints.sdc --dir here",
            "bistro flow soft.v --json hard.v",
            "bistro flow crc8.bench --source testbench.v --dir .",
            "bistro flow crc8.bench --patterns 8 --no-tap --stage 'read=bistro read soft.v' --dir .",
        ],
    );
}

#[test]
fn a_set_keeps_an_input_that_lies_among_its_results() {
    let shell = with_inputs();
    shell.run("mkdir -p set/crc8.bench/stumps; cp constraints.sdc design.v set/crc8.bench/stumps");
    assert_refused(
        &shell,
        &[
            "bistro flow crc8.bench -j 1 --dir set --sdc set/crc8.bench/stumps/constraints.sdc",
            "bistro flow crc8.bench set/crc8.bench/stumps/design.v --dir set",
            "bistro flow crc8.bench design.v --dir set --json soft.v",
        ],
    );
}

#[test]
fn a_flow_may_write_beside_its_input_and_over_its_own_results() {
    let flow = "bistro flow crc8.bench --patterns 8 --no-tap --dir .";
    Shell::new().run(&format!("cp testdata/designs/crc8.bench .; {flow}; {flow}"));
}

#[test]
fn two_outputs_cannot_share_a_file() {
    let shell = Shell::new();
    let message = shell.fails(2, "bistro read testdata/designs/crc8.bench -o x --json ./x");
    assert!(message.contains("two outputs"), "{message}");
    assert!(!shell.path("x").exists());
}
