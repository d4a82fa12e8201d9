//! Reading structural Verilog. The snapshots hold the dumps and the messages.

use insta::assert_snapshot;

use crate::reading::{errors, outcome};

#[test]
fn slices_constants_and_port_expressions_become_bits() {
    assert_snapshot!(outcome(
        "x.v",
        r#"`timescale 1ns/1ps
          (* top *) module m (.pair({a, b}), y, \input );
            input a, b; input \input ; output [0:5] y; wire [3:2] w;
            (* src = "m.v:3" *) xor #1 gates [1:0] (w, {a, b}, \input );
            assign {y[0:1], y[5]} = {w, 1'bx}, y[2:4] = 3'd5;
          `ifdef NEVER
            assign y = 0;
          `endif
          endmodule"#
    ));
}

#[test]
fn hierarchy_is_flattened_under_dotted_names() {
    assert_snapshot!(outcome(
        "x.v",
        r"module \$paramod\leaf\W=1  (input c, r, d, output reg q);
            wire n; not i (n, d);
            always @(negedge c or negedge r) if (!r) q <= 1'b0; else q <= n;
          endmodule
          module top (input c, r, d, inout pad, output [1:0] q);
            \$paramod\leaf\W=1  u (.c(c), .r(r), .d(d), .q(q[0])), v (c, r, q[0], q[1]);
            bufif0 (pad, d, r);
            ram #(.DEPTH(4)) store (.address(q), .word(word));
            tap t ();
          endmodule"
    ));
}

#[test]
fn every_form_of_the_iscas_flip_flop_reads_alike() {
    let top = "module s (CK, a, y); input CK, a; output y; dff f (CK, y, a); endmodule\n";
    let header = "module dff (CK, Q, D); input CK, D; output Q;";
    let definitions = [
        String::new(),
        format!("{header} reg Q; always @(posedge CK) Q <= D; endmodule"),
        format!("{header} trireg M; nmos N (M, D, CK); not P (Q, M); endmodule"),
    ];
    for definition in definitions {
        let dump = outcome("s.v", format!("{definition}\n{top}"));
        // A `dff` that is an ordinary module is flattened, and leaves a scope.
        let netlist = dump.trim_end_matches("scope f: dff\n");
        assert!(netlist.ends_with("  y = dff(a, clock=CK) as f\n"), "{dump}");
    }
    let clockless = outcome("s.v", "module s (a, y); input a; output y; dff f (y, a); endmodule");
    assert!(clockless.ends_with("  y = dff(a, clock=clk) as f\n"), "{clockless}");
}

#[test]
fn a_hierarchy_that_doubles_at_every_level_is_refused_before_it_is_built() {
    let mut text = String::from("module m0 (input a); not (b, a); endmodule\n");
    for level in 1..=40 {
        text += &format!("module m{level} (input a); m{} x (a), y (a); endmodule\n", level - 1);
    }
    let error = outcome("x.v", text);
    assert!(error.contains("beyond Bistro's limit"), "{error}");
}

#[test]
fn verilog_mistakes_name_their_line() {
    assert_snapshot!(errors(
        "x.v",
        &[
            "module m (input a, output y);\nnot (y, a)\nendmodule",
            "module m (input a, output y);\nnot (y, a);",
            "module m (input a, output y);\nnot (y, a);\nbuf (y, a);\nendmodule",
            "module m (input [1:0] a, output y);\nnot (y, a[2]);\nendmodule",
            "module m (input a, output y);\nINVX1 u (.A(a), .Y(y));\nendmodule",
            "module m (input a);\nnot (b, a); endmodule module n (input a); not (b, a); endmodule",
            "module m (a);\nendmodule",
            "module m (input a);\nwire [2000000000:0] w;\nendmodule",
            "module m (input a);\n/* never closed",
        ]
    ));
}

#[test]
fn each_cell_and_net_remembers_its_module_instance() {
    let text = r"module leaf (input a, output y); wire n; not first (n, a); not second (y, n); endmodule
        module pair (input [1:0] a, output [1:0] y); leaf lane [1:0] (a, y); endmodule
        module top (input [1:0] a, output z);
          wire [1:0] y; pair \u.0  (a, y); and last (z, y[0], y[1]);
        endmodule";
    let source = bistro_formats::Source::new(Some("x.v".as_ref()), text.into()).unwrap();
    let design = bistro_formats::read(&source, &Default::default()).unwrap();
    let hierarchy = &design.hierarchy;

    let scopes: Vec<String> =
        hierarchy.scopes().map(|(_, scope)| format!("{} {}", scope.module, scope.name)).collect();
    assert_eq!(scopes, ["pair u.0", "leaf lane[1]", "leaf lane[0]"]);
    let path = |scope: Option<_>| scope.map_or(String::new(), |scope| hierarchy.path(scope) + ".");
    for (id, cell) in design.netlist.cells() {
        let local = cell.name.strip_prefix(&path(hierarchy.scope_of_cell(id))).unwrap();
        assert!(["first", "second", "last"].contains(&local), "{}", cell.name);
    }
    for (id, net) in design.netlist.nets() {
        let local = net.name.strip_prefix(&path(hierarchy.scope_of_net(id))).unwrap();
        assert!(["a", "n", "y", "z"].contains(&local), "{net}");
    }
}
