use std::fmt::Write;

use bistro_ir::{Net, NetId};
use bistro_logic::Random;

use super::*;
use crate::lanes::Instructions;
use crate::patterns::Vectors;
use crate::test_designs::verilog;

const INPUTS: usize = 3;
const GATES: usize = 12;

/// Random gates on three inputs and on `from_box`. They drive `y` and `to_box`.
fn random_logic(random: &mut Random) -> String {
    let mut text = String::from("buf (n0, a); buf (n1, b); buf (n2, c); buf (n3, from_box);\n");
    let first = INPUTS + 1;
    let last = first + GATES - 1;
    for output in first..=last {
        let kind = ["and", "or", "nand", "nor", "xor"][random.below(5)];
        let [left, right] = [0, 1].map(|_| random.below(output));
        writeln!(text, "{kind} (n{output}, n{left}, n{right});").unwrap();
    }
    text + &format!("buf (y, n{last}); buf (to_box, n{});\n", last - 1)
}

/// A fault is redundant beside a black box exactly if no pattern detects it when the black box's
/// pins are ports.
#[test]
fn the_redundant_faults_are_those_that_no_black_box_could_show() {
    let every_pattern: String = (0..16).map(|pattern| format!("{pattern:04b}\n")).collect();
    let every_pattern = Vectors::parse(&every_pattern, INPUTS + 1, &[]).unwrap();
    let mut random = Random::new(1);
    for _ in 0..100 {
        let logic = random_logic(&mut random);
        let with_ports = verilog(&format!(
            "module m(input a, b, c, from_box, output y, to_box); {logic} endmodule"
        ));
        let coverage =
            Capture::new(&with_ports).unwrap().circuit().grade(&every_pattern, Instructions::Auto);

        let with_box = verilog(&format!(
            "module m(input a, b, c, output y); {logic} box u (.i(to_box), .o(from_box)); endmodule
             (* blackbox *) module box(input i, output o); endmodule"
        ));
        let measured = measure(&with_box, None, Effort::Full).unwrap();
        assert_eq!(measured.faults, coverage.faults(), "{logic}");
        assert_eq!(measured.redundant, coverage.missed().len(), "{logic}");
    }
}

#[test]
fn logic_behind_a_latch_a_bus_a_loop_or_a_reset_is_not_redundant() {
    let readers = [
        "reg q; always @(c or n) if (c) q <= n; assign y = q;",
        "bufif1 (y, c, n);",
        "nand (y, n, m); nand (m, y, c);",
        "reg q; always @(posedge c or posedge n) if (n) q <= 1'b0; else q <= d; assign y = q;",
    ];
    for reader in readers {
        let design = verilog(&format!(
            "module m(input a, b, c, d, output y); wire n, m; xor (n, a, b); {reader} endmodule"
        ));
        let faults = Capture::faults_in_normal_mode(&design, Model::Stuck).unwrap();
        let mut on_gate = faults.clone();
        on_gate.retain(|fault| ["a", "b"].contains(&design.netlist[fault.net].name.as_str()));
        assert_eq!(on_gate.len(), 4, "{reader}");

        let verdicts = verdicts_in_any_use(&design, Model::Stuck, &on_gate, 100).unwrap();
        assert!(!verdicts.contains(&Verdict::Redundant), "{reader}");
    }
}

#[test]
fn renaming_nets_does_not_make_their_faults_replaced() {
    let logic = random_logic(&mut Random::new(1));
    let original =
        verilog(&format!("module m(input a, b, c, from_box, output y, to_box); {logic} endmodule"));
    let mut chip = original.clone();
    let inner = original.netlist.nets().filter(|(_, net)| net.name.starts_with('n'));
    let inner: Vec<NetId> = inner.map(|(id, _)| id).collect();
    for net in inner {
        chip.netlist[net] = Net::added(format!("renamed_{}", net.as_u32()));
    }
    let measure_chip = |chip| measure(chip, Some(&original), Effort::Full).unwrap();
    assert_eq!(measure_chip(&chip), measure_chip(&original));
}
