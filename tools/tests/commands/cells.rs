//! Tests library cells that are unusual, and libraries that are written in unusual ways.

use crate::needs::needs;
use crate::open_libraries::{ICARUS, QUICK_TAP, prepare};
use crate::process::Process;
use crate::shell::Shell;

/// Writes `in.v`, a module with these items and a few ports.
fn write_top(shell: &Shell, items: &str) {
    let ports = "input ck, rn, a, b, output y";
    shell.write("in.v", format!("module top ({ports});\nwire g, w;\n{items}\nendmodule\n"));
}

/// Takes `in.v` through the flow, and requires that Icarus passes the chip. Returns its Verilog.
#[track_caller]
pub(crate) fn passing_chip(shell: &Shell, options: &str) -> String {
    let flow = format!("bistro flow in.v --liberty cells.lib --patterns 16 {options}");
    let printed = shell.run(&format!("{flow} && {ICARUS}"));
    assert_eq!(printed.lines().last(), Some("PASS"), "{}{printed}", shell.read("in.v"));
    shell.read("out/design.v")
}

/// The rules that `in.v` breaks, each once.
fn broken_rules(shell: &Shell) -> Vec<String> {
    let listing = shell.try_run("bistro check in.v --liberty cells.lib").out;
    let mut rules: Vec<String> =
        listing.lines().filter_map(|line| Some(line.split_once(':')?.0.into())).collect();
    rules.dedup();
    rules
}

/// The text between the parentheses of an instance, on one line.
pub(crate) fn connections(verilog: &str, instance: &str) -> String {
    let (_, rest) = verilog.split_once(&format!(" {instance} (")).unwrap();
    let (connections, _) = rest.split_once(");").unwrap();
    connections.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn a_scan_cell_with_a_consensus_term_shifts_unknown_data_out() {
    needs!("iverilog", "python3");
    let shell = prepare(Process::Unusual);
    write_top(&shell, "DI f (.CK(ck), .D(a), .QN(y));");
    let chip = passing_chip(&shell, "--no-tap --dont-use 'DFF*'");
    assert!(chip.contains("SDI f ("), "{chip}");
}

#[test]
fn controls_that_are_expressions_are_reported_and_held() {
    needs!("iverilog", "python3");
    let shell = prepare(Process::Unusual);
    let cases = [
        ("GLAT l (.CK(ck), .E(b), .D(a), .Q(w));", vec!["latch"]),
        (
            "OLAT l (.CK(ck), .E(b), .D(a), .R(rn), .S(b), .Q(w));",
            vec!["asynchronous-control", "latch"],
        ),
        ("DFFRR l (.CK(ck), .D(a), .RN(rn), .R(b), .Q(w));", vec!["asynchronous-control"]),
        ("TBUF2 l (.A(a), .E(b), .FN(rn), .Y(w));", vec!["tristate"]),
        ("DFFG l (.CK(ck), .E(b), .D(a), .Q(w));", vec!["unscanned"]),
    ];
    for (cell, rules) in cases {
        write_top(&shell, &format!("{cell} DFF f (.CK(ck), .D(w), .Q(y));"));
        assert_eq!(broken_rules(&shell), rules, "{cell}");
        passing_chip(&shell, "--no-tap");
    }
}

#[test]
fn each_kind_of_clock_gate_is_held_open_by_its_test_pin_and_passes_the_test_clock() {
    needs!("iverilog", "python3");
    let shell = prepare(Process::Unusual);
    for gate in ["CG", "CGI", "CGP"] {
        let flip_flop = "DFF f (.CK(g), .D(a), .Q(y));";
        write_top(&shell, &format!("{gate} c (.CK(ck), .E(b), .TE(1'b0), .G(g)); {flip_flop}"));
        assert_eq!(broken_rules(&shell), ["clock-gate"], "{gate}");

        let chip = passing_chip(&shell, "--no-tap --recipe scan-atpg");
        assert!(connections(&chip, "c").contains(".CK(ck), .E(b), .TE(dft_test_mode)"), "{chip}");
        assert!(connections(&chip, "f").contains(".CK(g)"), "{chip}");
        assert!(!chip.contains("dft_clk"), "{chip}");
    }
}

/// Such a gate would swallow the first pulse of a test, if it happened to power up closed.
#[test]
fn a_clock_gate_whose_latch_opens_after_the_active_edge_is_bypassed() {
    needs!("iverilog", "python3");
    let shell = prepare(Process::Unusual);
    for (gate, edge) in [("CGN", "posedge"), ("CG", "negedge"), ("CGN", "negedge")] {
        let flip_flop = format!("reg q; always @({edge} g) q <= a; assign y = q;");
        write_top(&shell, &format!("{gate} c (.CK(ck), .E(b), .TE(1'b0), .G(g)); {flip_flop}"));
        passing_chip(&shell, "--no-tap --recipe scan-atpg");
    }
}

#[test]
fn a_clock_that_passes_a_latch_is_a_derived_clock_so_that_a_shift_cannot_race() {
    needs!("iverilog", "python3");
    let shell = prepare(Process::Unusual);
    write_top(
        &shell,
        "LATN l (.G(b), .D(ck), .Q(g));
         DFF early (.CK(ck), .D(a), .Q(w)); DFF late (.CK(g), .D(w), .Q(y));",
    );
    passing_chip(&shell, "--no-tap --recipe scan-atpg");
}

#[test]
fn a_loop_that_only_repeats_the_clock_is_broken_but_not_captured() {
    let shell = Process::Unusual.shell();
    write_top(&shell, "and (w, g, 1'b0); or (g, ck, w); DFF f (.CK(ck), .D(g), .Q(y));");
    shell.run("bistro scan in.v --liberty cells.lib | bistro check");
}

#[test]
fn a_register_that_resets_to_1_is_mapped_between_inverters_if_no_cell_has_a_set() {
    needs!("iverilog", "python3");
    let shell = prepare(Process::Unusual);
    write_top(&shell, "reg y; always @(posedge ck or negedge rn) if (!rn) y <= 1'b1; else y <= a;");
    shell.write(
        "in.v",
        shell.read("in.v").replace("output y", "output reg y").replace("reg y; ", ""),
    );
    passing_chip(&shell, "--no-tap");

    shell.run("bistro write in.v --liberty cells.lib -o mapped.v");
    shell.run("bistro check mapped.v --liberty cells.lib --against in.v");
    shell.write(
        "bench.v",
        "module bench; reg ck = 0, rn = 0; top t (.ck(ck), .rn(rn), .a(1'b0), .y(y));
           initial begin #1 $write(y); rn = 1; #1 $write(y); ck = 1; #1 $write(y); end
         endmodule",
    );
    assert_eq!(shell.run("iverilog -o sim -y models bench.v mapped.v && vvp -n sim"), "110");

    // The same cells are not a register that resets to 0.
    shell.write("zero.v", shell.read("in.v").replace("y <= 1'b1", "y <= 1'b0"));
    shell.fails(1, "bistro check mapped.v --liberty cells.lib --against zero.v");
}

#[test]
fn gates_in_parallel_stay_in_parallel_when_their_inputs_are_repaired() {
    needs!("iverilog", "python3");
    let shell = prepare(Process::Unusual);
    write_top(
        &shell,
        "wire left, right, undriven;
         BUF b0 (.A(ck), .Y(left)); BUF b1 (.A(ck), .Y(right));
         BUF m0 (.A(left), .Y(g)); BUF4 m1 (.A(right), .Y(g));
         ND2 n0 (.A(a), .B(undriven), .Y(w)); ND2 n1 (.A(undriven), .B(a), .Y(w));
         DFF f (.CK(g), .D(w), .Q(y));",
    );
    let chip = passing_chip(&shell, QUICK_TAP);
    assert_eq!(connections(&chip, "m0"), ".A(left), .Y(g)");
    assert_eq!(connections(&chip, "m1"), ".A(right), .Y(g)");
    assert_eq!(connections(&chip, "n0"), connections(&chip, "n1"));
    shell.run("bistro check out/design.v --liberty cells.lib --against in.v");
}

#[test]
fn a_gate_in_parallel_follows_a_repair_even_if_its_inputs_cancel() {
    needs!("iverilog", "python3");
    let shell = prepare(Process::Unusual);
    write_top(
        &shell,
        "XOR2 n0 (.A(g), .B(g), .Y(w)); XOR2 n1 (.A(g), .B(g), .Y(w));
         DFF f (.CK(ck), .D(w), .Q(y));",
    );
    let chip = passing_chip(&shell, "--no-tap");
    assert_eq!(connections(&chip, "n0"), connections(&chip, "n1"));
}

#[test]
fn drivers_that_can_disagree_are_still_refused() {
    let shell = Process::Unusual.shell();
    for second in
        ["BUF v (.A(b), .Y(y));", "INV v (.A(a), .Y(y));", "DFF v (.CK(ck), .D(a), .Q(y));"]
    {
        write_top(&shell, &format!("BUF u (.A(a), .Y(y));\n{second}"));
        let message = shell.fails(1, "bistro read in.v --liberty cells.lib -o out.ir");
        assert!(message.contains("in.v:4: net `y` has two drivers"), "{message}");
    }
}

#[test]
fn a_bus_keeper_is_no_driver_and_stays_on_its_pin_or_its_bus() {
    needs!("iverilog", "python3");
    let shell = prepare(Process::Unusual);
    write_top(&shell, "KEEP k (.Z(a)); DFF f (.CK(ck), .D(a), .Q(y));");
    assert!(broken_rules(&shell).is_empty());

    write_top(
        &shell,
        "KEEP on_pin (.Z(a)); KEEP on_bus (.Z(w)); TBUF t (.A(a), .E(b), .Y(w));
         DFF f (.CK(ck), .D(w), .Q(y));",
    );
    let chip = passing_chip(&shell, QUICK_TAP);
    assert_eq!(connections(&chip, "on_bus"), ".Z(w)");
    assert_eq!(connections(&chip, "on_pin"), ".Z(dft_a_pin)");
    assert!(chip.contains("assign dft_a_pin = a;"), "{chip}");
}

#[test]
fn a_mistake_in_a_cell_is_a_warning_until_the_design_uses_that_cell() {
    let shell = Shell::new();
    shell.write(
        "cells.lib",
        r#"library (l) {
          cell (GOOD) { pin (A) { direction : input; } pin (Y) { direction : output; function : A; } }
          cell (ODD) { pin (A) { direction : input; } pin (Y) { direction : output; function : A;
            timing () { related_pin : A; cell_rise (scalar) { values ("1, 2"); } } } } }"#,
    );
    let read = "bistro read in.v --liberty cells.lib -o out.ir";
    let mistake = "cells.lib:4: in `values`, there are 2 numbers, but the indices call for 1";

    write_top(&shell, "GOOD u (.A(a), .Y(y));");
    let outcome = shell.try_run(read);
    assert_eq!(outcome.status, 0);
    assert!(outcome.err.contains(&format!("warning: {mistake}; so cell `ODD`")), "{outcome:?}");

    write_top(&shell, "ODD u (.A(a), .Y(y));");
    assert!(shell.fails(1, read).contains(&format!("error: {mistake}")));
}

#[test]
fn a_cell_that_becomes_a_black_box_says_why_once_the_design_uses_it() {
    let shell = Shell::new();
    let cases = [
        ("", "", "its pin `Y` has no function"),
        ("", "function : \"A & B\";", "its `function` reads `B`, which is no input"),
        ("memory () { type : ram; }", "", "it is a memory"),
        ("ff_bank (S, N, 2) { clocked_on : A; }", "function : S;", "it stores more than one bit"),
        ("latch (S, N) { clear : A; }", "function : S;", "its `latch` has no `enable`"),
        (
            "statetable (A, \"S T\") { table : \"H : - - : H H, L : - - : N N\"; }",
            "function : S;",
            "its `statetable` stores more than one bit",
        ),
    ];
    for (storage, function, reason) in cases {
        let pins = format!(
            "pin (A) {{ direction : input; }} pin (Y) {{ direction : output; {function} }}"
        );
        shell.write("cells.lib", format!("library (l) {{ cell (C) {{ {storage} {pins} }} }}"));
        let messages = |items| {
            write_top(&shell, items);
            shell.try_run("bistro read in.v --liberty cells.lib -o out.ir").err
        };
        let warning = format!("cell `C`, used by `u`, is a black box, because {reason}");
        assert!(messages("C u (.A(a), .Y(y));").contains(&warning), "{warning}");
        assert!(!messages("assign y = a;").contains("black box, because"));
    }
}

#[test]
fn included_files_are_read_and_their_mistakes_name_their_own_lines() {
    let shell = Shell::new();
    shell.run("mkdir -p lib/parts");
    shell.write(
        "lib/top.lib",
        "UNIT = 2;\nlibrary (l) { /* include_file (none); */\ninclude_file (parts/cell.lib);\n}",
    );
    shell.write("lib/parts/cell.lib", "cell (C) { area : 3 * UNIT;\ninclude_file (\"pins.lib\") }");
    let pins = "pin (A) { direction : input; }\npin (Y) { direction : output; function : A; }";
    shell.write("lib/parts/pins.lib", pins);
    write_top(&shell, "C u (.A(a), .Y(y));");
    let read = "bistro read in.v --liberty lib/top.lib -o out.ir --json -";
    assert_eq!(shell.json(read)["area"], 6.0);

    let mistakes = [
        (pins.replace("function : A", "function : \"A +\""), "pins.lib:2: in `function`"),
        (format!("{pins}\ninclude_file (cell.lib);"), "pins.lib:3: `cell.lib` includes itself"),
        ("\ninclude_file (lost);".into(), "pins.lib:2: the included file `lost` does not exist"),
    ];
    for (text, expected) in mistakes {
        shell.write("lib/parts/pins.lib", text);
        let message = shell.fails(1, read);
        assert!(message.contains(expected), "{message}");
    }

    shell.write("lib/parts/pins.lib", pins);
    shell.write("lib/top.lib", "library (l) {\ninclude_file (parts/cell.lib);\narea 3; }");
    assert!(shell.fails(1, read).contains("top.lib:3: expected `:`"));
}

#[test]
fn arcs_from_a_bus_join_the_same_bits_as_in_opensta() {
    needs!("sta");
    let shell = Shell::new();
    // Only bit 1 of the address comes from a pin, and only bit 0 of the word goes to one.
    shell.write(
        "rom.v",
        "module t (a, y); input a; output y; wire n, z; ROM u (.A({a, z}), .Q({n, y})); endmodule",
    );
    let thresholds: String = ["input", "output", "slew_lower", "slew_upper"]
        .map(|kind| format!("{kind}_threshold_pct_rise : 50; {kind}_threshold_pct_fall : 50;\n"))
        .concat();
    let cases = [
        ("related_bus_pins : \"A\"", true),
        ("related_pin : \"A[1]\"", true),
        ("related_pin : \"A\"", false),
    ];
    for (related, crosses) in cases {
        shell.write(
            "cells.lib",
            format!(
                r#"library (m) {{ delay_model : table_lookup; time_unit : "1ns"; {thresholds}
                  type (two) {{ base_type : array; bit_width : 2; bit_from : 1; bit_to : 0; }}
                  cell (ROM) {{
                    bus (A) {{ bus_type : two; direction : input; }}
                    bus (Q) {{ bus_type : two; direction : output;
                      timing () {{ {related};
                        cell_rise (scalar) {{ values ("5"); }}
                        rise_transition (scalar) {{ values ("0.1"); }} }} }} }} }}"#
            ),
        );
        let delay = |file| {
            shell.json(&format!("bistro read {file} --liberty cells.lib -o x.ir --json -"))["delay"]
                .clone()
        };
        assert_eq!(delay("rom.v"), if crosses { 5.0 } else { 0.0 }, "{related}");
        let reference = shell.sta("rom.v", "t", "report_checks -unconstrained -from a -to y");
        assert_eq!(reference.contains("5.00"), crosses, "{related}\n{reference}");

        shell.write("straight.v", shell.read("rom.v").replace("{n, y}", "{y, n}"));
        assert_eq!(delay("straight.v"), 5.0, "{related}");
    }
}

#[test]
fn a_clock_that_enters_a_black_box_is_not_timed_as_data() {
    let shell = Process::Toy.shell();
    let chip_delay = |clock: &str| {
        shell.write(
            "in.v",
            format!(
                "module top (input clk, d, output q); wire a, b, late;
                   keep f (.ck(clk), .d(d), .q(a)); keep g (.ck(clk), .d(b), .q(q));
                   boost t (.a(clk), .y(late)); ram u (.clk({clock}), .d(a), .q(b));
                 endmodule
                 (* blackbox *) module ram (input clk, d, output q); endmodule"
            ),
        );
        shell.run(&format!(
            "bistro flow in.v --liberty cells.lib --patterns 4 --points 0 {QUICK_TAP}"
        ));
        let constraints = shell.read("out/constraints.sdc");
        let periods = constraints.lines().filter(|line| line.contains("create_clock"));
        periods.map(String::from).collect::<Vec<_>>()
    };
    let without_clock = chip_delay("1'b0");
    assert_eq!(chip_delay("clk"), without_clock);
    assert_eq!(chip_delay("late"), without_clock);
}
