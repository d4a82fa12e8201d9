//! Every command that the manual and `--help` show, run on small designs under the names that they use.

use std::path::Path;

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

/// A page of the manual, as a script and what the script must print.
#[derive(Default)]
struct Page<'a> {
    commands: Vec<String>,
    /// The lines of output that the page shows, in which `...` stands for omitted text.
    shown: Vec<&'a str>,
}

/// Finds the commands of a page: its indented lines, and the `$` lines of its `console` blocks. Any
/// other block that starts with `# NAME` is written to the file NAME.
fn parse_page<'a>(shell: &Shell, text: &'a str) -> Page<'a> {
    let mut page = Page::default();
    for (place, part) in text.split("```").enumerate() {
        let is_prose = place % 2 == 0;
        let (language, block) = part.split_once('\n').unwrap_or_default();
        if is_prose {
            let indented = part.lines().filter_map(|line| line.strip_prefix("    "));
            page.commands.extend(indented.map(str::to_owned));
        } else if language == "console" {
            parse_console(&mut page, block);
        } else if let Some(name) = block.lines().next().and_then(|line| line.strip_prefix("# "))
            && !name.contains(' ')
        {
            shell.write(name, block);
        }
    }
    // Cargo's commands are those that run this test, and Slurm has a test of its own.
    page.commands.retain(|line| !line.starts_with("cargo ") && !line.contains("--executor slurm"));
    page
}

fn parse_console<'a>(page: &mut Page<'a>, block: &'a str) {
    let mut is_continued = false;
    for line in block.lines() {
        let command = if is_continued { Some(line) } else { line.strip_prefix("$ ") };
        is_continued = command.is_some_and(|command| command.ends_with(['\\', '|']));
        match command {
            Some(command) => page.commands.push(command.to_owned()),
            None => page.shown.push(line),
        }
    }
}

/// Whether a printed line is the one that a page shows, in which `...` stands for any text.
fn is_shown_as(printed: &str, shown: &str) -> bool {
    let Some((start, after)) = shown.split_once("...") else { return printed.trim_end() == shown };
    let Some(rest) = printed.strip_prefix(start) else { return false };
    let mut resumptions = (0..=rest.len()).filter(|&at| rest.is_char_boundary(at));
    resumptions.any(|at| is_shown_as(&rest[at..], after))
}

/// Runs the commands of a page in order. Returns their number, and the lines of output that the page
/// shows but that were not printed.
fn run_page<'a>(shell: &Shell, text: &'a str) -> (usize, Vec<&'a str>) {
    let page = parse_page(shell, text);
    // A server needs a moment before its client starts.
    let script = page.commands.join("\n").replace(
        " &\n",
        " &> server.log &\nuntil grep -q 9824 server.log; do kill -0 $!; sleep 0.1; done\n",
    );
    let outcome = shell.try_run(&format!("export HOME=$PWD\n{script}\nwait"));
    assert_eq!(outcome.status, 0, "{script}\n{}{}", outcome.out, outcome.err);
    assert!(!text.contains("# PASS") || outcome.out.ends_with("PASS\n"), "{}", outcome.out);

    let printed: Vec<&str> = outcome.out.lines().chain(outcome.err.lines()).collect();
    let was_printed = |shown: &&str| printed.iter().any(|line| is_shown_as(line, shown));
    let missing = page.shown.into_iter().filter(|shown| !shown.is_empty() && !was_printed(shown));
    (page.commands.len(), missing.collect())
}

#[test]
fn every_command_of_the_manual_runs_and_prints_what_the_manual_shows() {
    needs!("iverilog", "yosys", "sta", "openocd", "python3");
    let files = repository().join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages = files.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let mut commands = 0;
    let mut stale = Vec::new();
    for path in pages.chain([repository().join("README.md")]) {
        let text = std::fs::read_to_string(&path).unwrap();
        let (count, missing) = run_page(&with_examples(), &text);
        commands += count;
        stale.extend(missing.iter().map(|line| format!("{}: {line}", path.display())));
    }
    assert!(stale.is_empty(), "these lines were not printed:\n{}", stale.join("\n"));
    assert!(commands > 30, "{commands}");
}

#[test]
fn output_that_a_page_shows_but_no_command_prints_is_found() {
    let page = "```console\n$ echo flip flops 8, chains 1\nflip flops 8, ...\n... chains 2\n```\n";
    assert_eq!(run_page(&Shell::new(), page), (1, vec!["... chains 2"]));
}

#[test]
fn every_link_between_the_pages_leads_to_a_file_and_a_heading() {
    let files = repository().join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages = files.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let top_level = ["README.md", "CONTRIBUTING.md"].map(|name| repository().join(name));
    let mut broken = Vec::new();
    for page in pages.chain(top_level) {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.starts_with("https:")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            if !target.exists() || !anchor.is_empty() && !has_heading(&target, anchor) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
}

/// Whether a page has a heading to which GitHub gives this anchor.
fn has_heading(page: &Path, anchor: &str) -> bool {
    let text = std::fs::read_to_string(page).unwrap();
    let mut headings = text.lines().filter(|line| line.starts_with('#'));
    headings.any(|heading| {
        let mut words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.retain(|c| c.is_alphanumeric() || "-_".contains(c));
        words == anchor
    })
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
