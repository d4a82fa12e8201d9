//! A command that a signal ends leaves no process running, and no temporary file.

use crate::needs::needs;
use crate::shell::Shell;

/// A program that hangs, holding a lock on the file `alive`. So does its orphaned background job.
const HANG: &str = "#!/bin/sh
exec 9> alive; flock 9
(sleep 300 &)
touch started
sleep 300 | cat";

const FLOW: &str = "bistro flow testdata/designs/crc8.bench --patterns 8 -q";

/// Starts `command`, and sends `signal` to it alone once the file `started` exists. Returns its
/// exit status, having checked that it printed nothing and left nothing behind.
fn interrupt(shell: &Shell, command: &str, signal: &str) -> String {
    let status = shell.run(&format!(
        "mkdir -p temporary; rm -f started
         TMPDIR=$PWD/temporary {command} 2> messages &
         until [ -e started ]; do sleep 0.05; done
         kill -{signal} $!; wait $! || echo $?"
    ));
    shell.run("flock --nonblock alive true");
    assert_eq!(shell.run("ls -A temporary; cat messages"), "");
    status.trim().into()
}

#[test]
fn an_interrupted_flow_ends_its_stages_and_dies_of_the_signal() {
    needs!("flock");
    let shell = Shell::new();
    shell.write("hang", HANG);
    let flow = format!("{FLOW} --stage 'tpi=sh hang'");
    assert_eq!(interrupt(&shell, &flow, "TERM"), "143");
    assert_eq!(interrupt(&shell, &flow, "INT"), "130");
    assert!(!shell.path("out").exists());
}

#[test]
fn a_stage_that_ignores_the_signal_is_killed() {
    needs!("flock");
    let shell = Shell::new();
    shell.write("hang", format!("trap '' TERM\n{HANG}"));
    assert_eq!(interrupt(&shell, &format!("{FLOW} --stage 'tpi=sh hang'"), "TERM"), "143");
}

#[test]
fn an_interrupted_set_ends_its_flows_and_records_no_outcome_for_them() {
    needs!("flock");
    let shell = Shell::new();
    shell.write("hang", HANG);
    assert_eq!(interrupt(&shell, &format!("{FLOW} -j 1 --stage 'tpi=sh hang'"), "TERM"), "143");
    assert_eq!(shell.run("find out/crc8.bench/stumps-swapped -type f -printf %f"), "flow.log");
}

#[test]
fn an_interrupted_command_ends_yosys() {
    needs!("flock");
    let shell = Shell::new();
    shell.write("yosys", HANG);
    shell.write("add.v", "module add (input [1:0] a, output [1:0] y); assign y = a + 1; endmodule");
    shell.run("chmod +x yosys");
    for command in ["read -q add.v -o add.ir", "flow -q add.v"] {
        assert_eq!(interrupt(&shell, &format!("PATH=$PWD:$PATH bistro {command}"), "TERM"), "143");
    }
}

#[test]
fn a_flow_under_nohup_outlives_a_hangup() {
    let shell = Shell::new();
    shell.run(&format!(
        "nohup {FLOW} --stage 'tpi=touch started; until [ -e go ]; do sleep 0.05; done; cat' &
         until [ -e started ]; do sleep 0.05; done
         kill -HUP $!; touch go; wait $!"
    ));
    assert!(shell.path("out/design.v").exists());
}
