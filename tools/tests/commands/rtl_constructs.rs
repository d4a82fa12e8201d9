//! What ordinary RTL contains, read through each version of Yosys that is installed.

use crate::needs::{needs, yosys_folders};
use crate::shell::Shell;

const LIBRARY: &str = "--liberty testdata/libraries/toy.lib";

/// A shell for each version of Yosys, in which `yosys` is that version.
#[allow(clippy::print_stdout, reason = "the output of a failed test names its Yosys")]
fn shells() -> impl Iterator<Item = Shell> {
    yosys_folders().into_iter().map(|folder| {
        println!("with {}", folder.join("yosys").display());
        Shell::new().with_program(&folder.join("yosys"))
    })
}

/// The names of the design's flip-flops and latches, sorted. A protected one ends with `!`.
fn registers(shell: &Shell, arguments: &str) -> Vec<String> {
    let verilog = shell.run(&format!("bistro write {arguments}"));
    let mut names = Vec::new();
    for line in verilog.lines().filter(|line| line.contains("(.CK(") || line.contains("(.G(")) {
        let before_pins = line.split_once("(.").unwrap().0;
        let name = before_pins.split_whitespace().next_back().unwrap().trim_start_matches('\\');
        let mark = if line.contains("(* dont_touch = 1 *)") { "!" } else { "" };
        names.push(format!("{name}{mark}"));
    }
    names.sort();
    names
}

const RAM: &str = r#"module ram #(parameter W = 8, NAME = "", OFFSET = 0)
    (input clk, input [W-1:0] d, output reg [W-1:0] q);
  always @(posedge clk) q <= d;
endmodule
"#;

const RAM_USER: &str = r#"
module bank #(parameter N = 1) (input clk, input [2*N-1:0] d, output [2*N-1:0] q);
  ram #(2 * N, "in bank") inner (clk, d, q);
endmodule
module top (input clk, input [9:0] a, output reg [9:0] y);
  wire [9:0] q;
  ram #(.W(4)) u (.clk(clk), .d(a[3:0]), .q(q[3:0]));
  ram #(.W(1), .OFFSET(-3)) unread (.clk(clk), .d(a[0]), .q());
  bank #(3) b (clk, a[9:4], q[9:4]);
  always @(posedge clk) y <= q ^ a;
endmodule
"#;

#[test]
fn a_black_box_keeps_its_name_and_its_parameters() {
    needs!("yosys", "iverilog");
    for shell in shells() {
        shell.write("ram.v", RAM);
        shell.write("top.v", RAM_USER);
        shell.write("marked.v", format!("(* blackbox *) {RAM}"));
        shell.write("stub.v", RAM.replace("always @(posedge clk) q <= d;", ""));
        shell.write("model.v", RAM.replace("q <= d;", "while (d) q = $random;"));
        shell.write("outer.v", "`include \"top.v\"\n`include \"model.v\"\n");

        let ways = [
            "top.v --source ram.v --black-box ram",
            "top.v --source marked.v",
            "top.v --source stub.v",
            "outer.v --black-box ram",
        ];
        for way in ways {
            let chip = shell.run(&format!("bistro write {way} | tee chip.v"));
            assert!(chip.contains("ram #(.W(4)) u ("), "{way}\n{chip}");
            for parameter in [".OFFSET(-3)", ".W(6)", ".NAME(\"in bank\")"] {
                assert!(chip.contains(parameter), "{way}\n{chip}");
            }
            // Icarus would warn of a port whose width differs from that of its connection.
            assert_eq!(shell.run("iverilog -o sim chip.v ram.v 2>&1"), "", "{way}");
        }

        shell.run(&format!("bistro flow {} --no-tap --points 0 --patterns 8", ways[0]));
        assert_eq!(shell.icarus("ram.v"), "PASS");
    }
}

#[test]
fn registers_are_named_after_their_variables() {
    needs!("yosys");
    for shell in shells() {
        shell.write(
            "t.v",
            "module stage (input clk, input [1:0] d, output reg [5:4] q);
               always @(posedge clk) q <= q + d;
             endmodule
             module t (input clk, g, input [1:0] d, output [1:0] y, z, output w, x, output reg l);
               reg [0:1] up;
               reg n, n_reg;
               reg [1:0] store [0:0];
               stage s (clk, d, y);
               always @(posedge clk) {up[0], n, n_reg, store[0]} <= {d[0], d[1], n, y};
               always @* if (g) l = d[0];
               assign {w, x, z} = {up[0], n_reg ^ n, store[0]};
             endmodule",
        );
        assert_eq!(
            registers(&shell, "t.v").join(" "),
            "l_reg n_reg_1 n_reg_reg s.q_reg[4] s.q_reg[5] store_reg[0][0] store_reg[0][1] up_reg[0]"
        );
        let chain = shell.run("bistro scan t.v | bistro show | grep '^chain 0'");
        assert!(
            chain.contains("s.q_reg[4], s.q_reg[5], store_reg[0][0], store_reg[0][1]"),
            "{chain}"
        );

        let mapped = shell.run(&format!("bistro write t.v {LIBRARY}"));
        assert!(mapped.contains(r" \s.q_reg[4]  ("), "{mapped}");
    }
}

#[test]
fn a_register_of_one_bit_needs_no_yosys_for_its_name_or_its_protection() {
    let shell = Shell::new();
    shell.write(
        "t.v",
        "(* dont_touch *) module pair (input clk, d, output reg q);
           reg m; always @(posedge clk) m <= d; always @(posedge clk) q <= m;
         endmodule
         module t (input clk, d, output y);
           (* dont_touch = \"true\" *) reg a; reg [3:2] b;
           always @(posedge clk) a <= d; always @(posedge clk) b[2] <= a;
           pair p (clk, b[2], y);
         endmodule",
    );
    assert_eq!(registers(&shell, "t.v"), ["a_reg!", "b_reg[2]", "p.m_reg!", "p.q_reg!"]);
}

#[test]
fn dont_touch_on_an_instance_a_module_or_a_register_survives_synthesis() {
    needs!("yosys");
    let rtl = "MODULE module s #(parameter K = 0) (input clk, d, output reg q);
           always @(posedge clk) q <= q + d + K;
         endmodule
         module t (input clk, d, output x, y, z, w);
           s a (clk, d, x);
           INSTANCE s #(1) b (clk, x, y);
           REGISTER reg m, n;
           always @(posedge clk) {m, n} <= {d, d};
           assign {z, w} = {m, n};
         endmodule";
    let cases = [
        ("INSTANCE", r#"(* dont_touch = "true" *)"#, "", "a.q_reg b.q_reg! m_reg"),
        ("INSTANCE", r#"(* dont_touch = "false" *)"#, "", "a.q_reg b.q_reg m_reg"),
        ("INSTANCE", "", "--dont-touch b", "a.q_reg b.q_reg! m_reg"),
        ("MODULE", r#"(* DONT_TOUCH = "yes" *)"#, "", "a.q_reg! b.q_reg! m_reg"),
        ("REGISTER", "(* dont_touch *)", "", "a.q_reg b.q_reg m_reg! n_reg!"),
    ];
    for shell in shells() {
        for (place, attribute, flags, expected) in cases {
            let mut text = rtl.replace(place, attribute);
            for unused in ["MODULE", "INSTANCE", "REGISTER"] {
                text = text.replace(unused, "");
            }
            shell.write("t.v", &text);
            // Of two unprotected registers with the same input, Yosys may keep either.
            let names = registers(&shell, &format!("t.v {flags}")).join(" ") + ";";
            assert_eq!(names.replace("n_reg;", "m_reg;"), format!("{expected};"), "{text}");

            let stats = shell.json(&format!("bistro scan t.v {flags} {LIBRARY} -o x.ir --json -"));
            let unprotected = expected.split(' ').filter(|name| !name.ends_with('!')).count();
            assert_eq!(stats["scanned"], unprotected, "{text}");
        }
    }
}

#[test]
fn assertions_and_system_tasks_make_no_hardware() {
    needs!("yosys");
    let design = |statement: &str, item: &str| {
        format!(
            "`define SHOW(x) $display(x)
             module t (input clk, input [1:0] d, output reg [1:0] q);
               always @(posedge clk) begin q <= ~d; {statement} end
               {item}
             endmodule"
        )
    };
    let extras = [
        ("t.v", r#"if (d == 3) $display("%0t", $time); else if (q == 1) $finish;"#, ""),
        ("t.v", r#"`SHOW("q");"#, r#"initial $monitor("%b", q);"#),
        ("t.v", "assert (d != 3);", ""),
        ("t.sv", r#"full: assert (d != 3) else $error("full"); assume (d != 2); cover (q);"#, ""),
        ("t.sv", "", "holds: assert property (@(posedge clk) d[0] |=> !q[0]) else $fatal(1);"),
    ];
    for shell in shells() {
        shell.write("t.v", design("", ""));
        let figures = |file: &str| {
            let mut stats = shell.json(&format!("bistro read {file} -o t.ir --json -"));
            // Yosys may warn of a system task that it ignores.
            stats.as_object_mut().unwrap().remove("warnings");
            stats
        };
        let plain = figures("t.v");
        for (file, statement, item) in extras {
            shell.write(file, design(statement, item));
            assert_eq!(figures(file), plain, "{statement}{item}");
        }
    }
}

/// Changes one input at a time of the modules `rtl` and `t`, and compares their outputs. The value
/// `v` holds still while `r` loads it, because RTL in a simulator would not follow it.
const COMPARISON: &str = "module comparison;
  reg [6:0] in = 0;
  wire [1:0] expected, actual;
  rtl reference (in[0], in[1], in[2], in[4:3], in[6:5], expected);
  t gates (in[0], in[1], in[2], in[4:3], in[6:5], actual);
  integer place, known = 0, wrong = 0;
  initial begin
    repeat (2000) begin
      #1 place = {$random} % 7;
      if (place < 5 || !in[1]) in[place] = !in[place];
      #1 if (^expected !== 1'bx) begin known = known + 1; wrong = wrong + (actual !== expected); end
    end
    $display(\"%0s\", known > 1000 && wrong == 0 ? \"same\" : \"different\");
  end
endmodule";

/// Registers with unusual controls, and Yosys's cell for each.
const UNUSUAL_REGISTERS: [(&str, &str); 6] = [
    ("always @(posedge c or posedge r) if (r) q <= v; else q <= q + d;", "$_ALDFF_PP_"),
    ("always @(negedge c or posedge r) if (r) q <= v; else if (!s) q <= d;", "$_ALDFFE_NPN_"),
    ("always @* if (r) q = 0; else if (c) q = d;", "$_DLATCH_PP0_"),
    ("always @* if (!r) q = 3; else if (!c) q = d;", "$_DLATCH_NN1_"),
    ("always @* if (r) q = 0; else if (!s) q = 3; else if (c) q = d;", "$_DLATCHSR_PNP_"),
    ("always @* if (r) q = 0; else if (!s) q = 3;", "$_SR_NP_"),
];

const PORTS: &str = "(input c, r, s, input [1:0] d, v, output reg [1:0] q);";

/// Whether Icarus finds that Bistro's gates for the file `design` behave as `body` does.
fn behaves_as(shell: &Shell, design: &str, body: &str) -> bool {
    shell.write("comparison.v", format!("{COMPARISON}\nmodule rtl {PORTS} {body} endmodule"));
    let verdict = shell.run(&format!(
        "bistro write {design} -o gates.v; iverilog -o sim comparison.v gates.v; vvp -n sim"
    ));
    verdict.trim() == "same"
}

#[test]
fn asynchronous_loads_and_latches_with_a_reset_behave_as_their_rtl() {
    needs!("yosys", "iverilog");
    for shell in shells() {
        for (body, _) in UNUSUAL_REGISTERS {
            shell.write("t.v", format!("module t {PORTS} {body} endmodule"));
            assert!(behaves_as(&shell, "t.v", body), "{body}");
        }
        assert!(!behaves_as(&shell, "t.v", UNUSUAL_REGISTERS[2].0));
    }
}

#[test]
fn the_cells_for_asynchronous_loads_and_latches_with_a_reset_are_read_from_a_netlist() {
    needs!("iverilog");
    let shell = Shell::new();
    for (body, cell) in UNUSUAL_REGISTERS {
        let pins = match cell.split('_').nth(1).unwrap() {
            "ALDFF" => "C=c L=r AD=v[#] D=sum[#]",
            "ALDFFE" => "C=c L=r AD=v[#] D=d[#] E=s",
            "DLATCH" => "E=c R=r D=d[#]",
            "DLATCHSR" => "E=c S=s R=r D=d[#]",
            _ => "S=s R=r",
        };
        let mut netlist = format!("module t {}\n", PORTS.replace("reg ", ""));
        netlist += "wire [1:0] sum; assign sum = {q[1] ^ d[1] ^ (q[0] & d[0]), q[0] ^ d[0]};\n";
        for bit in ["0", "1"] {
            let connections = format!("{pins} Q=q[#]").replace('#', bit);
            let connections = connections.replace(' ', "), .").replace('=', "(");
            netlist += &format!("\\{cell} bit{bit} (.{connections}));\n");
        }
        shell.write("t.v", netlist + "endmodule");
        assert!(behaves_as(&shell, "t.v", body), "{cell}");

        let pins = pins.replace("[#]", "").replace("sum", "d");
        let blif = format!(".model t\n.inputs c r s d v\n.outputs q\n.subckt {cell} {pins} Q=q\n");
        shell.write("t.blif", blif);
        shell.run("bistro scan t.blif -o t.ir");
    }
}

#[test]
fn power_up_values_survive_synthesis() {
    needs!("yosys");
    for shell in shells() {
        shell.write(
            "t.v",
            "module t (input clk, input [2:0] d, output [2:0] y);
               reg [0:2] q = 3'b10x; always @(posedge clk) q <= q + d; assign y = q;
             endmodule",
        );
        let verilog = shell.run("bistro write t.v");
        for register in [r"dff_init1 \q_reg[0] ", r"dff_init0 \q_reg[1] ", r"dff \q_reg[2] "] {
            assert!(verilog.contains(register), "{register}\n{verilog}");
        }
    }
}

#[test]
fn a_net_that_floats_in_the_rtl_floats_in_the_netlist() {
    needs!("yosys", "iverilog");
    for shell in shells() {
        shell.write(
            "t.v",
            "module t (input e, input [1:0] d, output [1:0] y, inout free);
               assign y = e ? d + 2'd1 : 2'bz; assign free = 1'bz;
             endmodule",
        );
        shell.write(
            "look.v",
            "module look; wire [1:0] y; wire free; t chip (1'b0, 2'd1, y, free);
               initial #1 $display(\"%b\", {y, free});
             endmodule",
        );
        let levels = shell.run("bistro write t.v -o g.v; iverilog -o sim g.v look.v; vvp -n sim");
        assert_eq!(levels, "zzz\n");
    }
}

#[test]
fn every_folder_and_a_macro_may_have_spaces() {
    needs!("yosys");
    for shell in shells() {
        shell.run("mkdir 'my rtl' 'my headers' 'my temp'; echo 1 2 3 0 > 'my rtl/rom.hex'");
        shell.run("echo '`define WIDTH 2' | gzip > 'my headers/sizes.vh'");
        shell.write("my rtl/near.vh", "`define NEXT rom[d] `PLUS");
        shell.write(
            "my rtl/my top.v",
            "`include \"sizes.vh\"\n`include \"near.vh\"
             module t (input clk, input [`WIDTH-1:0] d, output reg [`WIDTH-1:0] q);
               reg [1:0] rom [0:3]; initial $readmemh(\"rom.hex\", rom);
               always @(posedge clk) q <= `NEXT;
             endmodule",
        );
        let design = format!("'my rtl/my top.v' -I 'my headers' -D 'PLUS=+ q' {LIBRARY}");
        let flow = format!("bistro flow {design} --recipe scan-atpg --no-tap");
        shell.run(&format!("TMPDIR=\"$PWD/my temp\" {flow} --dir 'my out'; rmdir my\\ temp*"));
        shell.run(&format!("{flow} --jobs 1 --dir 'my set'"));

        // What the design includes or loads is an input too.
        for input in ["my headers/sizes.vh", "my rtl/rom.hex"] {
            let message = shell.fails(2, &format!("{flow} --json '{input}'"));
            assert!(message.contains("would overwrite"), "{message}");
        }
    }
}

#[test]
fn an_error_names_its_line_in_an_included_file_and_after_one() {
    needs!("yosys");
    for shell in shells() {
        shell.write("good.vh", "\n\n\n");
        shell.write("bad.vh", "\nassign = 1;\n");
        shell.write("a.v", "module t;\n`include \"good.vh\"\n`include \"bad.vh\"\nendmodule\n");
        shell.write("b.v", "module t;\n`include \"good.vh\"\nassign = 1;\nendmodule\n");
        shell.write("c.v", "module t;\n`include \"c.v\"\nendmodule\n");
        let errors = [
            ("a.v", "bad.vh:2: syntax error"),
            ("b.v", "b.v:3: syntax error"),
            ("c.v", "c.v:2: `c.v` includes itself: c.v -> c.v"),
        ];
        for (file, error) in errors {
            let message = shell.fails(1, &format!("bistro read -q {file}"));
            assert!(message.contains(error), "{message}");
        }
    }
}
