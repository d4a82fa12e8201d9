//! Renders the test program as a self-checking Verilog testbench.
//!
//! A cycle lasts a microsecond, so that the delays in cell models do not matter. Inputs change at
//! its start, outputs are compared at 400 ns, and the clocks are high from 500 ns to 750 ns.

use bistro_ir::plan::{Level, Stream};
use bistro_ir::program::{Program, Step};
use bistro_ir::{Bits, Design, Direction, Error, Netlist, PortBit, PortId, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use super::names::{Interface, bounds, identifier, port_bit};
use crate::text::{emit, push_list};

/// The wait between a change of inputs and a comparison.
const SETTLE: &str = "#400;";
/// Half the period of each clock that runs all the time, in nanoseconds. They are primes below half
/// a cycle, so each such clock is a little faster than the cycles, and drifts against the others.
const SYSTEM_HALF_PERIODS: [usize; 8] = [463, 389, 331, 433, 359, 293, 409, 311];
/// The most mismatches that the testbench prints. It counts them all.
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
    program: &'a Program,
    interface: Interface,
    /// Every clock that the program pulses.
    clocks: Vec<PortBit>,
    /// The clocks that the task `pulse` has last been told to pulse, if there is a choice.
    selected_clocks: &'a [PortBit],
    /// The number of the task for each set of pins.
    shift_tasks: FxHashMap<ShiftPins, usize>,
    /// The definitions of the shift tasks.
    tasks: String,
    /// The statements that run the program.
    statements: String,
}

/// Renders the design's test program as module `testbench`, which prints `PASS` or `FAIL` last.
pub fn write_testbench(design: &Design) -> Result<String> {
    let program = Program::of(design);
    if program.steps.is_empty() {
        let cause = "the design has no test hardware, so there is nothing to test";
        return Err(Error::stage_order(cause).remedy("run `bistro scan` first"));
    }
    let mut testbench = Testbench {
        netlist: &design.netlist,
        program: &program,
        interface: Interface::new(&design.netlist),
        clocks: program.pulsed_clocks(),
        selected_clocks: &[],
        shift_tasks: FxHashMap::default(),
        tasks: String::new(),
        statements: String::new(),
    };
    for (place, step) in program.steps.iter().enumerate() {
        if step.cycles() > 0 {
            testbench.select_clocks(program.clocks_at(place));
        }
        testbench.step(step);
    }
    Ok(testbench.module())
}

impl<'a> Testbench<'a> {
    /// The testbench's signal on a port. The prefix keeps it apart from the testbench's own names.
    fn signal(&self, port: PortId) -> String {
        format!("pin_{}", self.interface.port(port))
    }

    fn pin(&self, pin: PortBit) -> String {
        port_bit(self.netlist, pin, &self.signal(pin.port))
    }

    /// The register through which the testbench drives a port. An inout has one beside its wire.
    fn driver(&self, port: PortId) -> String {
        match self.netlist[port].direction {
            Direction::Inout => format!("drive_pin_{}", self.interface.port(port)),
            _ => self.signal(port),
        }
    }

    fn driven_pin(&self, pin: PortBit) -> String {
        port_bit(self.netlist, pin, &self.driver(pin.port))
    }

    /// The ports that the program drives.
    fn driven_ports(&self) -> FxHashSet<PortId> {
        let mut pins: Vec<PortBit> = self.program.system_clocks().collect();
        pins.extend(&self.clocks);
        let mut ports: FxHashSet<PortId> = pins.iter().map(|pin| pin.port).collect();
        for step in &self.program.steps {
            match step {
                Step::Set(levels) => ports.extend(levels.iter().map(|level| level.pin.port)),
                Step::Shift { drive, .. } => {
                    ports.extend(drive.iter().map(|stream| stream.pin.port))
                }
                Step::Label(_) | Step::Run(_) | Step::Expect(_) => {}
            }
        }
        ports
    }

    fn comparison(&self, pin: PortBit, expected: &str) -> String {
        let signal = self.pin(pin);
        let name = string_literal(&self.netlist.bit_name(pin));
        format!("if ({signal} !== {expected}) mismatch({name}, {signal}, {expected});")
    }

    /// Tells the task `pulse` which clocks to pulse, in a program that has several.
    fn select_clocks(&mut self, clocks: &'a [PortBit]) {
        if self.clocks.len() > 1 && clocks != self.selected_clocks {
            let bits: Bits = self.clocks.iter().rev().map(|clock| clocks.contains(clock)).collect();
            emit!(self.statements, "    pulsed = {}'b{bits};", bits.len());
            self.selected_clocks = clocks;
        }
    }

    fn step(&mut self, step: &Step) {
        match step {
            Step::Label(label) => {
                emit!(self.statements, "\n    label = {};", string_literal(label))
            }
            Step::Set(levels) => {
                for level in levels {
                    let pin = self.driven_pin(level.pin);
                    emit!(self.statements, "    {pin} = 1'b{};", u8::from(level.high));
                }
            }
            Step::Shift { drive, expect } => self.shift(drive, expect),
            Step::Run(cycles) => self.run(*cycles),
            Step::Expect(levels) => self.expect(levels),
        }
    }

    /// Writes the count in base [`LONGEST_REPEAT`], with one nest of loops for each digit.
    fn run(&mut self, cycles: u64) {
        let mut rest = cycles;
        let mut inner_loops = String::new();
        while rest > 0 {
            let digit = rest % LONGEST_REPEAT;
            if digit > 0 {
                emit!(
                    self.statements,
                    "    repeat ({digit}) {inner_loops}begin {SETTLE} pulse; end"
                );
            }
            rest /= LONGEST_REPEAT;
            inner_loops += &format!("repeat ({LONGEST_REPEAT}) ");
        }
    }

    fn expect(&mut self, levels: &[Level]) {
        if !levels.is_empty() {
            emit!(self.statements, "    {SETTLE}");
        }
        for level in levels {
            let check = self.comparison(level.pin, if level.high { "1'b1" } else { "1'b0" });
            emit!(self.statements, "    {check}");
        }
    }

    /// Calls the shift task of these pins, once for every [`LONGEST_SHIFT`] cycles.
    fn shift(&mut self, drive: &[Stream], expect: &[Stream]) {
        let pins = |streams: &[Stream]| streams.iter().map(|stream| stream.pin).collect();
        let task = self.shift_task(ShiftPins { drive: pins(drive), expect: pins(expect) });
        let cycles = drive.first().map_or(0, |stream| stream.bits.len());
        for first in (0..cycles).step_by(LONGEST_SHIFT) {
            let count = LONGEST_SHIFT.min(cycles - first);
            let slice = |stream: &Stream| -> Bits {
                stream.bits.iter().copied().skip(first).take(count).collect()
            };
            let mut arguments = vec![count.to_string()];
            arguments.extend(drive.iter().map(|stream| constant(&slice(stream))));
            for bits in expect.iter().map(slice) {
                arguments.push(format!("{}, {}", bits.len(), constant(&bits)));
            }
            self.statements += &format!("    shift_{task}(");
            push_list(&mut self.statements, arguments, ", ", ",\n      ");
            self.statements += ");\n";
        }
    }

    /// The number of the task for these pins, which is defined at its first use.
    ///
    /// The task's arguments are the cycles, the bits of each input, and the length and the bits of
    /// each output. The earliest bit is the lowest.
    fn shift_task(&mut self, pins: ShiftPins) -> usize {
        if let Some(&task) = self.shift_tasks.get(&pins) {
            return task;
        }
        let top = LONGEST_SHIFT - 1;
        let mut inputs = String::new();
        let mut body = String::new();
        for (number, &pin) in pins.drive.iter().enumerate() {
            emit!(inputs, "    input [{top}:0] drive_{number};");
            emit!(body, "      {} = drive_{number}[i];", self.driven_pin(pin));
        }
        emit!(body, "      {SETTLE}");
        for (number, &pin) in pins.expect.iter().enumerate() {
            emit!(inputs, "    input integer length_{number};");
            emit!(inputs, "    input [{top}:0] expect_{number};");
            let check = self.comparison(pin, &format!("expect_{number}[i]"));
            emit!(body, "      if (i < length_{number}) {check}");
        }

        let task = self.shift_tasks.len();
        emit!(self.tasks, "\n  task shift_{task};");
        emit!(self.tasks, "    input integer count;\n{inputs}    integer i;");
        emit!(self.tasks, "    for (i = 0; i < count; i = i + 1) begin\n{body}      pulse;");
        emit!(self.tasks, "    end\n  endtask");
        self.shift_tasks.insert(pins, task);
        task
    }

    fn module(&self) -> String {
        let mut name = "testbench";
        if self.interface.module == name {
            name = "dft_testbench";
            tracing::warn!("the top module is called `testbench`, so the testbench is `{name}`");
        }
        let mut text = format!("`timescale 1ns / 1ps\n\nmodule {name};\n");
        self.instantiate_chip(&mut text);
        self.run_system_clocks(&mut text);
        if self.clocks.len() > 1 {
            emit!(text, "\n  // Bit n is 1 while the task `pulse` pulses its nth clock.");
            emit!(text, "  reg [{}:0] pulsed;", self.clocks.len() - 1);
        }

        let raise_clocks = self.clock_statement(true);
        let lower_clocks = self.clock_statement(false);
        let Self { tasks, statements, .. } = self;
        emit!(
            text,
            r#"
  reg [63:0] cycle = 0;
  reg [63:0] mismatches = 0;
  reg [8*{LONGEST_TEXT}-1:0] label = "test";

  task pulse;
    begin
      #100 {raise_clocks}
      #250 {lower_clocks}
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
    #250 {lower_clocks}
    #250;
{statements}
    if (mismatches == 0) $display("PASS");
    else $display("%0d mismatches\nFAIL", mismatches);
    $finish(0);
  end
endmodule"#
        );
        text
    }

    /// Declares a signal for each port, and connects the chip to them as the instance `dut`.
    fn instantiate_chip(&self, text: &mut String) {
        let driven_ports = self.driven_ports();
        let mut connections = Vec::new();
        for (id, port) in self.netlist.ports() {
            let kind = if port.direction == Direction::Input { "reg" } else { "wire" };
            let signal = self.signal(id);
            let signal = identifier(&signal);
            emit!(text, "  {kind} {}{signal};", bounds(port.range));
            if port.direction == Direction::Inout && driven_ports.contains(&id) {
                let driver = self.driver(id);
                let driver = identifier(&driver);
                emit!(text, "  reg {}{driver} = {}'bz;", bounds(port.range), port.nets.len());
                emit!(text, "  assign {signal} = {driver};");
            }
            connections.push(format!(".{}({signal})", identifier(self.interface.port(id))));
        }
        *text += &format!("\n  {} dut (", identifier(&self.interface.module));
        push_list(text, connections, ", ", ",\n    ");
        *text += ");\n";
    }

    fn run_system_clocks(&self, text: &mut String) {
        let half_periods = SYSTEM_HALF_PERIODS.into_iter().cycle();
        for (clock, half_period) in self.program.system_clocks().zip(half_periods) {
            let pin = self.driven_pin(clock);
            emit!(text, "\n  always begin\n    {pin} = 1'b0;");
            emit!(text, "    #{half_period} {pin} = 1'b1;\n    #{half_period};\n  end");
        }
    }

    /// The statement that raises the selected clocks, or that lowers all clocks.
    fn clock_statement(&self, high: bool) -> String {
        let pins: Vec<String> =
            self.clocks.iter().rev().map(|&clock| self.driven_pin(clock)).collect();
        match &pins[..] {
            [] => ";".into(),
            [only] => format!("{only} = 1'b{};", u8::from(high)),
            _ => format!("{{{}}} = {};", pins.join(", "), if high { "pulsed" } else { "0" }),
        }
    }
}

/// The argument of a shift task that holds these bits.
fn constant(bits: &Bits) -> String {
    if bits.is_empty() { "0".into() } else { format!("{LONGEST_SHIFT}'h{}", bits.to_hex()) }
}

/// A Verilog string. It is only ever an argument of `%s`, so `%` needs no escape.
fn string_literal(text: &str) -> String {
    let kept = &text[..text.floor_char_boundary(LONGEST_TEXT)];
    let escaped = kept.bytes().map(|byte| match byte {
        b' '..=b'~' if !b"\"\\`".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    });
    format!("\"{}\"", escaped.collect::<String>())
}
