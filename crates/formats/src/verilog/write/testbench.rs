//! Renders the test program as a self-checking testbench.
//!
//! A cycle lasts a microsecond, so that the delays in cell models do not matter. Inputs change at
//! its start, outputs are compared at 400 ns, and the clock is high from 500 ns to 750 ns.

use bistro_ir::plan::Stream;
use bistro_ir::program::{Program, Step};
use bistro_ir::{Bits, Design, Direction, Error, Netlist, PortBit, PortId, Result};
use rustc_hash::FxHashMap;

use super::names::{Interface, bounds, identifier, port_bit};
use crate::text::{emit, push_list};

/// The wait between a change of inputs and a comparison.
const SETTLE: &str = "#400;";
/// Half the period of a system clock, which drifts against the cycles.
const SYSTEM_PHASE: usize = 463;
const MISMATCHES_SHOWN: usize = 10;
/// The most cycles in one call of a shift task, since simulators limit the length of a constant.
const LONGEST_SHIFT: usize = 1024;
/// The most turns of one `repeat`, whose count is a 32-bit integer.
const LONGEST_REPEAT: u64 = 1 << 30;
/// The bytes that are kept of a label or of a pin's name.
const LONGEST_TEXT: usize = 120;

/// The pins that a shift step drives and compares. Steps with the same pins share a task.
#[derive(Clone, PartialEq, Eq, Hash)]
struct ShiftPins {
    drive: Vec<PortBit>,
    expect: Vec<PortBit>,
}

struct Testbench<'a> {
    netlist: &'a Netlist,
    interface: Interface,
    shift_tasks: FxHashMap<ShiftPins, usize>,
    tasks: String,
    steps: String,
}

/// Renders the design's test program as module `testbench`, which prints `PASS` or `FAIL` last.
pub fn write_testbench(design: &Design) -> Result<String> {
    let program = Program::of(design);
    if program.steps.is_empty() {
        return Err(Error::new("the design has no test hardware, so there is nothing to test")
            .remedy("run `bistro scan` first"));
    }
    let mut testbench = Testbench {
        netlist: &design.netlist,
        interface: Interface::new(&design.netlist),
        shift_tasks: FxHashMap::default(),
        tasks: String::new(),
        steps: String::new(),
    };
    program.steps.iter().for_each(|step| testbench.step(step));
    Ok(testbench.module(&program))
}

impl Testbench<'_> {
    /// The prefix keeps the design's names apart from the testbench's own.
    fn signal(&self, port: PortId) -> String {
        format!("pin_{}", self.interface.port(port))
    }

    fn pin(&self, pin: PortBit) -> String {
        port_bit(self.netlist, pin, &self.signal(pin.port))
    }

    fn comparison(&self, pin: PortBit, expected: &str) -> String {
        let (signal, name) = (self.pin(pin), string(&self.netlist.bit_name(pin)));
        format!("if ({signal} !== {expected}) mismatch({name}, {signal}, {expected});")
    }

    fn step(&mut self, step: &Step) {
        match step {
            Step::Label(label) => emit!(self.steps, "\n    label = {};", string(label)),
            Step::Set(levels) => {
                for level in levels {
                    let pin = self.pin(level.pin);
                    emit!(self.steps, "    {pin} = 1'b{};", u8::from(level.high));
                }
            }
            Step::Shift { drive, expect } => self.shift(drive, expect),
            Step::Run(cycles) => {
                let (mut rest, mut inner) = (*cycles, String::new());
                while rest > 0 {
                    if rest % LONGEST_REPEAT > 0 {
                        let count = rest % LONGEST_REPEAT;
                        emit!(self.steps, "    repeat ({count}) {inner}begin {SETTLE} pulse; end");
                    }
                    rest /= LONGEST_REPEAT;
                    inner += &format!("repeat ({LONGEST_REPEAT}) ");
                }
            }
            Step::Expect(levels) if levels.is_empty() => {}
            Step::Expect(levels) => {
                emit!(self.steps, "    {SETTLE}");
                for level in levels {
                    let check =
                        self.comparison(level.pin, if level.high { "1'b1" } else { "1'b0" });
                    emit!(self.steps, "    {check}");
                }
            }
        }
    }

    fn shift(&mut self, drive: &[Stream], expect: &[Stream]) {
        let pins = |streams: &[Stream]| streams.iter().map(|stream| stream.pin).collect();
        let task = self.shift_task(ShiftPins { drive: pins(drive), expect: pins(expect) });
        let cycles = drive.first().map_or(0, |stream| stream.bits.len());
        for first in (0..cycles).step_by(LONGEST_SHIFT) {
            let count = LONGEST_SHIFT.min(cycles - first);
            let part = |stream: &Stream| -> Bits {
                stream.bits.iter().copied().skip(first).take(count).collect()
            };
            let packed = |bits: &Bits| match bits.len() {
                0 => "0".into(),
                _ => format!("{LONGEST_SHIFT}'h{}", bits.to_hex()),
            };
            let mut arguments = vec![count.to_string()];
            arguments.extend(drive.iter().map(|stream| packed(&part(stream))));
            let expected = expect.iter().map(part);
            arguments.extend(expected.map(|bits| format!("{}, {}", bits.len(), packed(&bits))));
            self.steps += &format!("    shift_{task}(");
            push_list(&mut self.steps, arguments, ", ", ",\n      ");
            self.steps += ");\n";
        }
    }

    /// The number of the task for these pins. Its arguments are the cycles, the bits of each
    /// input, and the length and the bits of each output, with the earliest bit lowest.
    fn shift_task(&mut self, pins: ShiftPins) -> usize {
        if let Some(&task) = self.shift_tasks.get(&pins) {
            return task;
        }
        let (task, top) = (self.shift_tasks.len(), LONGEST_SHIFT - 1);
        let (mut inputs, mut body) = (String::new(), String::new());
        for (n, &pin) in pins.drive.iter().enumerate() {
            emit!(inputs, "    input [{top}:0] drive_{n};");
            emit!(body, "      {} = drive_{n}[i];", self.pin(pin));
        }
        emit!(body, "      {SETTLE}");
        for (n, &pin) in pins.expect.iter().enumerate() {
            emit!(inputs, "    input integer length_{n};\n    input [{top}:0] expect_{n};");
            let check = self.comparison(pin, &format!("expect_{n}[i]"));
            emit!(body, "      if (i < length_{n}) {check}");
        }
        emit!(
            self.tasks,
            "\n  task shift_{task};\n    input integer count;\n{inputs}    integer i;"
        );
        emit!(self.tasks, "    for (i = 0; i < count; i = i + 1) begin\n{body}      pulse;");
        emit!(self.tasks, "    end\n  endtask");
        self.shift_tasks.insert(pins, task);
        task
    }

    fn module(&self, program: &Program) -> String {
        let mut name = "testbench";
        if self.interface.module == name {
            name = "dft_testbench";
            tracing::warn!("the top module is called `testbench`, so the testbench is `{name}`");
        }
        let mut text = format!("`timescale 1ns / 1ps\n\nmodule {name};\n");
        let mut connections = Vec::new();
        for (id, port) in self.netlist.ports() {
            let kind = if port.direction == Direction::Input { "reg" } else { "wire" };
            let signal = self.signal(id);
            let signal = identifier(&signal);
            emit!(text, "  {kind} {}{signal};", bounds(port.range));
            connections.push(format!(".{}({signal})", identifier(self.interface.port(id))));
        }
        text += &format!("\n  {} dut (", identifier(&self.interface.module));
        push_list(&mut text, connections, ", ", ",\n    ");
        text += ");\n";
        if let Some(pin) = program.system_clock.map(|pin| self.pin(pin)) {
            emit!(
                text,
                "\n  always begin\n    {pin} = 1'b0;\n    #{SYSTEM_PHASE} {pin} = 1'b1;\n    #{SYSTEM_PHASE};\n  end"
            );
        }
        let clock =
            |level| program.clock.map_or(";".into(), |pin| format!("{} = {level};", self.pin(pin)));
        let (low, high) = (clock("1'b0"), clock("1'b1"));
        let Self { tasks, steps, .. } = self;
        emit!(
            text,
            r#"
  reg [63:0] cycle = 0;
  reg [63:0] mismatches = 0;
  reg [8*{LONGEST_TEXT}-1:0] label = "test";

  task pulse;
    begin
      #100 {high}
      #250 {low}
      #250 cycle = cycle + 1;
    end
  endtask

  task mismatch;
    input [8*{LONGEST_TEXT}-1:0] name;
    input found, expected;
    begin
      if (mismatches < {MISMATCHES_SHOWN})
        $display("%0s: cycle %0d: %0s is %b, expected %b", label, cycle, name, found, expected);
      mismatches = mismatches + 1;
    end
  endtask
{tasks}
  initial begin
    #250 {low}
    #250;
{steps}
    if (mismatches == 0) $display("PASS");
    else $display("%0d mismatches\nFAIL", mismatches);
    $finish(0);
  end
endmodule"#
        );
        text
    }
}

/// A string literal. It is only ever an argument of `%s`, so `%` needs no escape.
fn string(text: &str) -> String {
    let escaped = text[..text.floor_char_boundary(LONGEST_TEXT)].bytes().map(|byte| match byte {
        b' '..=b'~' if !b"\"\\`".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    });
    format!("\"{}\"", escaped.collect::<String>())
}
