//! Every command that the manual and `--help` show, run on small designs under the names that they use.

use crate::needs::needs;
use crate::process::Process;
use crate::shell::{Shell, repository};

const CPU: &str = "module cpu (input clk, a, b, output y); reg p, q, r; wire n, m;
    always @(posedge clk) p <= n; always @(posedge clk) q <= p; always @(posedge clk) r <= m;
    nand (n, a, q); xor (m, b, p); nor (y, q, r); endmodule";

const BEHAVIOUR: &str =
    "entity diffeq is port (a, b : in bit_vector(1 downto 0); y : out bit_vector(1 downto 0)); end;
    architecture small of diffeq is begin process (a, b) begin y <= a xor b; end process; end;";

fn with_examples() -> Shell {
    let shell = Process::Toy.shell();
    shell.write("cpu.v", CPU);
    shell.write("diffeq.vhd", BEHAVIOUR);
    shell.write("alu.v", "module alu (input a, output y); assign y = a; endmodule");
    shell.write("cpu.sdc", "create_clock -period 10 [get_ports clk]\n");
    shell.write(
        "sram.lib",
        "library (memories) { cell (sram) { pin (at) { direction : input; } } }",
    );
    shell.write("tests.txt", "01011\n10100\n");
    shell.write("mine", "#!/bin/sh\nexec cat\n");
    shell.run(
        "chmod +x mine; mkdir designs; cp cpu.v designs; bistro write cpu.v -o design.bench
         for n in 1 2 3; do cp testdata/controllers/ckt1_$n.kiss2 plan$n.kiss2; done
         cp testdata/controllers/mrgex1.kiss2 functional.kiss2; cp testdata/controllers/mrgex2.kiss2 tester.kiss2
         ln -s $(dirname $(which bistro))/examples/best_points .",
    );
    shell
}

/// Runs the indented lines of a page in order. A fenced block that starts with `# NAME` is the file NAME.
/// Cargo's commands are those that run this test, and Slurm has a test of its own.
fn run_page(shell: &Shell, text: &str) -> usize {
    let mut lines = Vec::new();
    for (place, part) in text.split("```").enumerate() {
        if place % 2 == 0 {
            lines.extend(part.lines().filter_map(|line| line.strip_prefix("    ")));
        } else if let Some(name) = part
            .lines()
            .nth(1)
            .and_then(|line| line.strip_prefix("# "))
            .filter(|name| !name.contains(' '))
        {
            shell.write(name, part.split_once('\n').unwrap().1);
        }
    }
    lines.retain(|line| !line.starts_with("cargo ") && !line.contains("--executor slurm"));
    // A server needs a moment before its client starts.
    let script = lines.join("\n").replace(
        " &\n",
        " &> server.log &\nuntil grep -q 9824 server.log; do kill -0 $!; sleep 0.1; done\n",
    );
    let printed = shell.run(&format!("export HOME=$PWD\n{script}\nwait"));
    assert!(!text.contains("# PASS") || printed.ends_with("PASS\n"), "{printed}");
    lines.len()
}

#[test]
fn every_command_of_the_manual_runs() {
    needs!("iverilog", "yosys", "sta", "openocd", "python3");
    let pages = repository().join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let texts = pages
        .chain([repository().join("README.md")])
        .map(|path| std::fs::read_to_string(path).unwrap());
    let count: usize = texts
        .filter(|text| text.contains("\n    "))
        .map(|text| run_page(&with_examples(), &text))
        .sum();
    assert!(count > 30, "{count}");
}

#[test]
fn every_command_has_examples_that_run_a_manual_page_and_completions() {
    let shell = with_examples();
    shell.run("bistro man pages; bistro completions bash > words; bash -n words");
    for command in [
        "read", "hls", "scan", "tpi", "bist", "ctrl", "atpg", "tap", "sim", "check", "show",
        "write", "flow",
    ] {
        let help = shell.run(&format!("bistro {command} --help"));
        shell.run(help.rsplit_once("\nExample").unwrap().1.split_once('\n').unwrap().1);
        assert!(shell.read(&format!("pages/bistro-{command}.1")).contains("threads"));
    }
    let completed = shell.run(". words; COMP_WORDS=(bistro scan --cha); COMP_CWORD=2; _bistro bistro --cha scan; echo $COMPREPLY");
    assert!(completed.starts_with("--chain"), "{completed}");
}

#[test]
fn the_manual_shows_the_example_stage_as_it_is() {
    let read = |path: &str| std::fs::read_to_string(repository().join(path)).unwrap();
    assert!(
        read("docs/own-stage.md")
            .contains(read("tools/examples/best_points.rs").split_once("\n\n").unwrap().1)
    );
}
