//! Measures how the time of a stage grows on designs with one extreme feature.
//!
//! An algorithm that is linear on ordinary designs may be quadratic in the depth of a clock tree or
//! in the drivers of a bus. Ten times the size should take about ten times as long.

use std::fs;

use super::rig::Rig;
use super::table;
use crate::Result;

const SIZES: [usize; 2] = [1_000, 10_000];

/// A design that can be made in any size, and the command that its shape is hard for.
struct Shape {
    description: &'static str,
    verilog: fn(usize) -> String,
    /// The stage that makes the command's input from the Verilog. It is not timed.
    preparation: &'static str,
    /// The command, without its input.
    command: &'static str,
}

const SHAPES: [Shape; 4] = [
    Shape {
        description: "A chain of clock buffers",
        verilog: clock_buffers,
        preparation: "read",
        command: "scan -o grown.ir",
    },
    Shape {
        description: "A chain of clock buffers",
        verilog: clock_buffers,
        preparation: "read",
        command: "check",
    },
    Shape {
        description: "Tri-state drivers on one net",
        verilog: tristate_bus,
        preparation: "scan",
        command: "tpi -o grown.ir",
    },
    Shape {
        description: "Inputs of one AND gate",
        verilog: wide_gate,
        preparation: "read",
        command: "atpg -o grown.ir",
    },
];

pub(super) fn run(rig: &Rig) -> Result {
    table::start("Growth on one thread", &["Shape", "Command", "1,000", "10,000", "Ratio"]);
    for Shape { description, verilog, preparation, command } in SHAPES {
        for size in SIZES {
            fs::write(rig.folder.join("shape.v"), verilog(size))?;
            rig.run(&format!("bistro {preparation} shape.v -o shape{size}.ir"))?;
        }
        let line = |size| format!("bistro {command} shape{size}.ir --threads 1");
        let [small, large] = rig.medians(SIZES.map(line))?;
        table::row(&[
            description.into(),
            format!("`{}`", command.split(' ').next().unwrap_or(command)),
            format!("{:.3} s", small.seconds),
            format!("{:.3} s", large.seconds),
            format!("{:.0}", large.seconds / small.seconds),
        ]);
    }
    Ok(())
}

/// A shift register in which each flip-flop's clock has passed one buffer more than the last one's.
fn clock_buffers(size: usize) -> String {
    let mut text = String::from("module top (input c0, q0, output y);\n");
    for next in 1..=size {
        let last = next - 1;
        text += &format!("wire c{next}; buf (c{next}, c{last});\n");
        text += &format!("reg q{next}; always @(posedge c{next}) q{next} <= q{last};\n");
    }
    text + &format!("assign y = q{size};\nendmodule\n")
}

/// A shift register in which each flip-flop enables one driver of the same net.
fn tristate_bus(size: usize) -> String {
    let mut text = String::from("module top (input clk, q0, b, output y);\nwire t;\n");
    for next in 1..=size {
        let last = next - 1;
        text += &format!("reg q{next}; always @(posedge clk) q{next} <= q{last};\n");
        text += &format!("bufif1 (t, b, q{next});\n");
    }
    text + "buf (y, t);\nendmodule\n"
}

/// One AND gate. Its test needs a pattern for each input, so the test's own size is quadratic.
fn wide_gate(size: usize) -> String {
    let inputs: Vec<String> = (1..=size).map(|bit| format!("a[{bit}]")).collect();
    let inputs = inputs.join(", ");
    format!("module top (input [{size}:1] a, output y);\nand (y, {inputs});\nendmodule\n")
}
