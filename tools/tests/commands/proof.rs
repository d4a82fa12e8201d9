//! Differences that `bistro check --against` must find, or at least warn of.

use crate::needs::needs;
use crate::shell::Shell;

/// What `check` makes of a revised design: all that it prints, and whether it passes.
struct Verdict {
    text: String,
    passes: bool,
}

fn check(original: &str, revised: &str, library: Option<&str>) -> Verdict {
    let shell = Shell::new();
    shell.write("a.v", original);
    shell.write("b.v", revised);
    let mut flags = "";
    if let Some(library) = library {
        shell.write("cells.lib", library);
        flags = "--liberty cells.lib";
    }
    let text =
        shell.run(&format!("bistro check b.v --against a.v {flags} 2>&1 && echo PASSED || :"));
    Verdict { passes: text.ends_with("PASSED\n"), text }
}

/// Asserts that each design equals itself with no warning, and that the two differ for `reason`.
#[track_caller]
fn assert_differ(original: &str, revised: &str, library: Option<&str>, reason: &str) {
    for design in [original, revised] {
        let same = check(design, design, library);
        assert!(same.passes && !same.text.contains("proof"), "{}", same.text);
    }
    let verdict = check(original, revised, library);
    assert!(!verdict.passes && verdict.text.contains(reason), "{}", verdict.text);
}

#[track_caller]
fn assert_warns(original: &str, revised: &str, warning: &str) {
    let verdict = check(original, revised, None);
    assert!(verdict.passes && verdict.text.contains(warning), "{}", verdict.text);
}

#[test]
fn the_parameters_of_a_black_box_are_compared_by_value() {
    let design = |parameters: &str| {
        format!(
            "module top(input a, output y); pll {parameters} u (.i(a), .o(y)); endmodule
             (* blackbox *) module pll #(parameter DIV = 1, MUL = 1) (input i, output o); endmodule"
        )
    };
    let original = design("#(.DIV(4), .MUL(2))");
    assert_differ(&original, &design("#(.DIV(8), .MUL(2))"), None, "has parameters");
    assert_differ(&original, &design(""), None, "has parameters");
    assert!(check(&original, &design("#(.MUL(2), .DIV(3'b100))"), None).passes);
}

#[test]
fn what_drives_the_inout_of_a_black_box_is_compared() {
    let design = |driver: &str| {
        format!(
            "module top(input a, b, e, output y); wire n; {driver} pad u (.p(n), .o(y)); endmodule
             (* blackbox *) module pad(inout p, output o); endmodule"
        )
    };
    let original = design("bufif1 t (n, a, e);");
    for driver in ["bufif1 t (n, b, e);", "bufif0 t (n, a, e);", ""] {
        assert_differ(&original, &design(driver), None, "pin `u.p` differs");
    }
}

#[test]
fn two_black_boxes_on_one_bus_are_told_apart() {
    let design = |second: &str| {
        format!(
            "module top(inout p, q); pad u (.p(p)); pad v (.p({second})); pad w (.p(q)); endmodule
             (* blackbox *) module pad(inout p); endmodule"
        )
    };
    assert_differ(&design("p"), &design("q"), None, "differs");
}

#[test]
fn a_bus_of_a_black_box_is_compared_from_left_to_right() {
    let design = |bounds: &str, bits: &str| {
        format!(
            "module top(input a, b, output y); box u (.d({{{bits}}}), .o(y)); endmodule
             (* blackbox *) module box(input {bounds} d, output o); endmodule"
        )
    };
    assert_differ(&design("[1:0]", "a, b"), &design("[0:1]", "b, a"), None, "pin `u.d[1]` differs");
    assert!(check(&design("[1:0]", "a, b"), &design("[0:1]", "a, b"), None).passes);
}

#[test]
fn a_port_keeps_its_bit_order_and_its_direction() {
    let design = |port: &str| format!("module top({port} a, output y); buf (y, a[0]); endmodule");
    let original = design("input [1:0]");
    assert_differ(&original, &design("input [0:1]"), None, "declared [0:1], and [1:0]");
    assert_differ(&original, &design("input [2:0]"), None, "declared [2:0]");
    assert_differ(&original, &design("inout [1:0]"), None, "another direction");
}

#[test]
fn a_power_up_value_may_be_neither_lost_nor_changed() {
    let design = |initial: &str| {
        format!(
            "module top(input c, d, output y);
               reg q {initial}; always @(posedge c) q <= d; assign y = q;
             endmodule"
        )
    };
    assert_differ(&design("= 1'b0"), &design(""), None, "lost its power-up value");
    assert_differ(&design("= 1'b0"), &design("= 1'b1"), None, "another power-up value");
    assert_warns(&design(""), &design("= 1'b1"), "only one design gives a power-up value");
}

#[test]
fn an_output_that_floats_differs_from_one_that_is_unknown() {
    let design = |value: &str| format!("module top(output y); assign y = 1'b{value}; endmodule");
    assert_differ(&design("z"), &design("x"), None, "output `y` differs");
}

/// A library whose flip-flop has these levels while its set and its reset are both active.
fn library_with_conflict(true_level: &str, inverse_level: &str) -> String {
    let flip_flop = |name: &str, outputs: &str| {
        format!(
            r#"cell ({name}) {{ area : 6;
                 ff (S, SB) {{ clocked_on : "C"; next_state : "D"; clear : "!RN"; preset : "!SN";
                   clear_preset_var1 : {true_level}; clear_preset_var2 : {inverse_level}; }}
                 pin (C) {{ direction : input; }} pin (D) {{ direction : input; }}
                 pin (RN) {{ direction : input; }} pin (SN) {{ direction : input; }}
                 pin (QN) {{ direction : output; function : "SB"; }} {outputs} }}"#
        )
    };
    format!(
        r#"library (cells) {{
             cell (INV) {{ area : 1; pin (A) {{ direction : input; }}
               pin (Y) {{ direction : output; function : "!A"; }} }}
             {} {} }}"#,
        flip_flop("FF", r#"pin (Q) { direction : output; function : "S"; }"#),
        flip_flop("FFN", "")
    )
}

#[test]
fn an_inverse_output_has_its_own_level_while_set_and_reset_are_both_active() {
    let design = |cell: &str, output: &str| {
        format!(
            "module t(input c, d, r, s, output y);
               wire q; {cell} f (.C(c), .D(d), .RN(r), .SN(s), {output};
             endmodule"
        )
    };
    let inverse = design("FF", ".QN(y))");
    let inverted = design("FF", ".Q(q)); INV i (.A(q), .Y(y))");
    let only_inverse = design("FFN", ".QN(y))");

    let agreeing = library_with_conflict("L", "L");
    assert_differ(&inverse, &inverted, Some(&agreeing), "output `y` differs");
    assert_differ(&only_inverse, &inverted, Some(&agreeing), "differs");
    let complementary = library_with_conflict("L", "H");
    assert!(check(&inverse, &inverted, Some(&complementary)).passes);
    assert!(check(&only_inverse, &inverted, Some(&complementary)).passes);
    let undefined = library_with_conflict("X", "X");
    assert!(!check(&inverse, &inverted, Some(&undefined)).passes);
}

#[test]
fn what_the_proof_cannot_judge_gets_a_warning() {
    let design =
        |ports: &str, more: &str| format!("module top({ports}); and (y, a, b); {more} endmodule");
    let original = design("input a, b, output y", "");
    assert_warns(&original, &design("input b, a, output y", ""), "position of `b`");
    assert_warns(&design("input a, b, c, output y", ""), &original, "original has the input `c`");
    assert_warns(&original, &design("input a, b, output y, z", "buf (z, a);"), "the output `z`");
}

#[test]
fn a_set_that_beats_the_reset_wins_in_icarus_in_every_order() {
    needs!("iverilog");
    let shell = Shell::new();
    shell.write(
        "a.v",
        "module top(input clk, s, r, d, output reg q);
           always @(posedge clk or posedge s or posedge r)
             if (s) q <= 1'b1; else if (r) q <= 1'b0; else q <= d;
         endmodule",
    );
    shell.write(
        "tb.v",
        r#"module tb;
             reg s = 0, r = 0; wire q;
             top u(.clk(1'b0), .d(1'b0), .s(s), .r(r), .q(q));
             initial begin
               #1 r = 1; #1 s = 1; #1 $write("%b", q);
               #1 s = 0; #1 $write("%b", q);
               #1 r = 0; #1 {s, r} = 3; #1 $write("%b", q);
               #1 r = 0; #1 s = 0; #1 s = 1; #1 r = 1; #1 $write("%b", q);
             end
           endmodule"#,
    );
    shell.run("bistro write a.v -o written.v && bistro check written.v --against a.v");
    assert_eq!(shell.run("iverilog -o s written.v tb.v && vvp -n s"), "1011");

    // Without the block that follows the end of the reset, the set loses its race.
    assert_eq!(shell.run("iverilog -DSYNTHESIS -o s written.v tb.v && vvp -n s | cut -c1"), "0\n");
}
