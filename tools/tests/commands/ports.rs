//! Tests ports that are more than plain inputs and outputs: floating outputs, inouts and supplies.

use crate::cells::{connections, passing_chip};
use crate::needs::needs;
use crate::open_libraries::{QUICK_TAP, prepare};
use crate::process::Process;
use crate::shell::Shell;

/// The BSDL's mode of a port, such as `linkage`.
fn mode_of(shell: &Shell, port: &str) -> String {
    let bsdl = shell.read("out/design.bsdl");
    let (_, rest) = bsdl.split_once(&format!(" {port} : ")).unwrap();
    rest.split_whitespace().next().unwrap().into()
}

#[test]
fn a_floating_output_still_floats_in_normal_mode_even_as_part_of_a_bus() {
    needs!("iverilog", "python3");
    let shell = prepare(Process::Unusual);
    shell.write(
        "in.v",
        "module top (input ck, a, output y, idle, open, output [1:0] half);
           assign idle = 1'bz; assign half = {1'bz, a}; DFF f (.CK(ck), .D(a), .Q(y));
         endmodule",
    );
    passing_chip(&shell, QUICK_TAP);
    assert_eq!([mode_of(&shell, "idle"), mode_of(&shell, "half")], ["linkage", "out"]);

    shell.write(
        "bench.v",
        "module bench; wire idle, open; wire [1:0] half;
           top t (.ck(1'b0), .a(1'b1), .idle(idle), .open(open), .half(half),
             .tck(1'b0), .tms(1'b1), .tdi(1'b1), .trst_n(1'b0));
           initial #1 $write(\"%b\", {idle, open, half});
         endmodule",
    );
    assert_eq!(shell.run("iverilog -o sim -y models bench.v out/design.v && vvp -n sim"), "zzz1");
}

#[test]
fn an_inout_that_the_chip_always_drives_is_tested_as_an_output() {
    needs!("iverilog", "python3");
    let shell = prepare(Process::Unusual);
    shell.write(
        "in.v",
        "module top (input ck, a, inout y, inout [1:0] pair); wire q;
           DFF f (.CK(ck), .D(a), .Q(y)); DFF g (.CK(ck), .D(y), .Q(q));
           assign pair[0] = q; ND2 n (.A(a), .B(q), .Y(pair[1]));
         endmodule",
    );
    shell.run("bistro check in.v --liberty cells.lib");
    passing_chip(&shell, &format!("--recipe scan-atpg {QUICK_TAP}"));
    let bsdl = shell.read("out/design.bsdl");
    for pin in ["y", "pair(0)", "pair(1)"] {
        assert!(bsdl.contains(&format!("BC_1, {pin}, output2")), "{bsdl}");
    }

    let stats = shell.json("bistro scan in.v --liberty cells.lib | bistro atpg -o x.ir --json -");
    assert_eq!(stats["fault_coverage"], 100.0);
}

#[test]
fn an_inout_that_clocks_the_design_is_its_test_clock() {
    needs!("iverilog", "python3");
    let shell = prepare(Process::Unusual);
    for (port, clock) in [("inout ck", "ck"), ("inout [1:0] ck", "ck[1]")] {
        let flip_flop = format!("DFF f (.CK({clock}), .D(a), .Q(y));");
        shell.write(
            "in.v",
            format!("module top ({port}, input a, output y); {flip_flop} endmodule"),
        );
        shell.run("bistro check in.v --liberty cells.lib");

        assert!(!passing_chip(&shell, "--no-tap").contains("dft_clk"));
        passing_chip(&shell, QUICK_TAP);
        let constraints = shell.read("out/constraints.sdc");
        let (test_mode, normal_mode) = constraints.split_once("else").unwrap();
        for mode in [test_mode, normal_mode] {
            let mut clocks = mode.lines().filter(|line| line.contains("create_clock"));
            assert!(clocks.any(|line| line.ends_with(&format!("{{{clock}}}]"))), "{constraints}");
        }
    }
}

#[test]
fn a_black_box_stays_on_the_inout_that_it_reads() {
    needs!("iverilog", "python3");
    let shell = prepare(Process::Unusual);
    for (logic, mode) in [("a", "linkage"), ("p", "in")] {
        shell.write(
            "in.v",
            format!(
                "module top (input a, output y, inout p); wire n, near;
                   assign near = p; probe direct (.pad(p), .q(n)); probe far (.pad(near), .q());
                   AN2 g (.A({logic}), .B(n), .Y(y));
                 endmodule
                 (* blackbox *) module probe (input pad, output q); endmodule"
            ),
        );
        let chip = passing_chip(&shell, QUICK_TAP);
        assert!(connections(&chip, "direct").contains(".pad(p)"), "{chip}");
        assert!(chip.contains("assign near = p;"), "{chip}");
        assert_eq!(mode_of(&shell, "p"), mode);
    }
}

#[test]
fn the_inout_pin_of_a_macro_may_be_driven_by_an_input_or_a_constant() {
    let shell = Process::Unusual.shell();
    shell.write(
        "macro.lib",
        "library (m) { cell (PLL) { pin (REF, BIAS) { direction : inout; }
           pin (LOCK) { direction : output; } } }",
    );
    shell.write(
        "in.v",
        "module top (input ck, a, output y); wire locked;
           PLL u (.REF(a), .BIAS(1'b0), .LOCK(locked)); DFF f (.CK(ck), .D(locked), .Q(y));
         endmodule",
    );
    shell.run("bistro flow in.v --liberty cells.lib --liberty macro.lib --patterns 4 --no-tap");
    assert!(connections(&shell.read("out/design.v"), "u").contains(".REF(a)"));
}

#[test]
fn an_input_that_feeds_supply_pins_is_linkage_and_is_never_driven() {
    needs!("iverilog", "python3");
    let shell = prepare(Process::Unusual);
    shell.write(
        "in.v",
        "module top (input VDD, ground, tied, ck, a, output y); wire rail, n, q;
           assign rail = ground; core c (VDD, rail, ck, a, n);
           DFF g (.VDD(tied), .CK(ck), .D(n), .Q(q)); AN2 h (.A(q), .B(tied), .Y(y));
         endmodule
         module core (input up, down, ck, d, output q);
           DFF f (.VDD(up), .VSS(down), .CK(ck), .D(d), .Q(q));
         endmodule",
    );
    for recipe in ["stumps", "scan-atpg"] {
        passing_chip(&shell, &format!("--recipe {recipe} {QUICK_TAP}"));
        let testbench = shell.read("out/testbench.v");
        for supply in ["VDD", "ground", "tied"] {
            assert_eq!(mode_of(&shell, supply), "linkage");
            assert!(!testbench.contains(&format!("pin_{supply} =")), "{supply}");
        }
        assert_eq!(mode_of(&shell, "a"), "in");
    }
    let stil = shell
        .run("bistro scan in.v --liberty cells.lib | bistro atpg | bistro write --format stil");
    assert!(stil.contains("\"VDD\" Supply;"), "{stil}");
    assert_eq!(stil.matches("\"VDD\"").count(), 1);
}
