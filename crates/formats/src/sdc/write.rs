//! Writes the timing constraints of normal mode and of test mode as one SDC file.
//!
//! A layout flow expects a single file. So the file holds both modes in a Tcl `if`, and the user
//! picks test mode by setting a variable first.

use bistro_ir::constraints::{Clock, Constraints, PinDelay, Scenario};
use bistro_ir::{Design, PortBit};

use crate::text::emit;
use crate::verilog::Interface;

const PREAMBLE: &str = "\
# Normal mode, unless `set dft_mode test` comes before this file is read.
if {![info exists dft_mode]} { set dft_mode normal }
";

/// Renders the constraints of a design as SDC, in the units of the design's library.
///
/// With a `test` scenario, the Tcl variable `dft_mode` chooses between the two. The transition
/// times and the loads of the `normal` scenario hold in both.
pub fn write_sdc(design: &Design, normal: &Scenario, test: Option<&Scenario>) -> String {
    let technology = design.library.technology.as_ref();
    let writer = Writer {
        design,
        interface: Interface::new(&design.netlist),
        time_unit: technology.map_or(1.0, |technology| technology.time_unit),
        capacitance_unit: technology.map_or(1.0, |technology| technology.capacitance_unit),
    };

    let mut text = String::new();
    match test {
        Some(test) => {
            emit!(text, "{PREAMBLE}\nif {{$dft_mode eq \"test\"}} {{");
            push_commands(&mut text, "  ", &writer.mode_commands(test));
            push_commands(&mut text, "  ", &asynchronous_clock_commands(&test.constraints.clocks));
            emit!(text, "}} else {{");
            push_commands(&mut text, "  ", &writer.mode_commands(normal));
            emit!(text, "}}");
        }
        None => push_commands(&mut text, "", &writer.mode_commands(normal)),
    }
    push_commands(&mut text, "", &writer.slew_and_load_commands(&normal.constraints));
    text
}

fn push_commands(text: &mut String, indent: &str, commands: &[String]) {
    for command in commands {
        emit!(text, "{indent}{command}");
    }
}

/// If test mode has several clocks, the commands that leave the paths between them untimed.
fn asynchronous_clock_commands(clocks: &[Clock]) -> Vec<String> {
    if clocks.len() < 2 {
        return Vec::new();
    }
    let names: Vec<String> = clocks.iter().map(|clock| braced(&clock.name)).collect();
    let mut commands =
        vec![format!("set_clock_groups -asynchronous -group {}", names.join(" -group "))];
    // OpenSTA lets a latch borrow time across clock groups, but not along a false path.
    for from in &names {
        for to in names.iter().filter(|&to| to != from) {
            commands
                .push(format!("set_false_path -from [get_clocks {from}] -to [get_clocks {to}]"));
        }
    }
    commands
}

/// Rounds to six digits, which removes the noise that a change of unit leaves in the last digit.
fn round(value: f32) -> f32 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

/// Escapes a name for use within Tcl's braces.
fn escape(name: &str) -> String {
    name.replace('\\', "\\\\").replace('{', "\\{").replace('}', "\\}")
}

/// A name as one word of Tcl.
fn braced(name: &str) -> String {
    format!("{{{}}}", escape(name))
}

struct Writer<'a> {
    design: &'a Design,
    /// The names that the ports have in the Verilog netlist.
    interface: Interface,
    /// The library's unit of time, in nanoseconds.
    time_unit: f32,
    /// The library's unit of capacitance, in picofarads.
    capacitance_unit: f32,
}

impl Writer<'_> {
    /// A time in the library's unit.
    fn time(&self, nanoseconds: f32) -> f32 {
        round(nanoseconds / self.time_unit)
    }

    /// The `[get_ports ...]` that selects these pins.
    fn get_ports(&self, pins: &[PortBit]) -> String {
        let name = |pin: &PortBit| {
            let port = escape(self.interface.port(pin.port));
            match self.design.netlist[pin.port].range {
                Some(range) => format!("{port}[{}]", range.index(pin.offset)),
                None => port,
            }
        };
        let names: Vec<String> = pins.iter().map(name).collect();
        format!("[get_ports {{{}}}]", names.join(" "))
    }

    /// The commands for one mode: its clocks, its delays, and the inputs that it holds still.
    fn mode_commands(&self, scenario: &Scenario) -> Vec<String> {
        let Constraints { clocks, input_delays, output_delays, .. } = &scenario.constraints;
        let mut commands = Vec::new();
        for (index, clock) in clocks.iter().enumerate() {
            commands.push(self.clock_command(clock, &clocks[..index]));
        }

        // A pin that is a clock in this mode gets no delay.
        let is_clock = |pin| clocks.iter().any(|clock| clock.pins.contains(pin));
        for (name, delays) in
            [("set_input_delay", input_delays), ("set_output_delay", output_delays)]
        {
            for delay in delays.iter().filter(|delay| !is_clock(&delay.pin)) {
                commands.push(self.delay_command(name, delay));
            }
        }

        for level in &scenario.held {
            let port = self.get_ports(&[level.pin]);
            commands.push(format!("set_case_analysis {} {port}", u8::from(level.high)));
        }
        commands
    }

    fn clock_command(&self, clock: &Clock, earlier_clocks: &[Clock]) -> String {
        let period = self.time(clock.period);
        let mut command = format!("create_clock -name {} -period {period}", braced(&clock.name));
        if let Some([rise, fall]) = clock.waveform {
            command += &format!(" -waveform {{{} {}}}", self.time(rise), self.time(fall));
        }
        // Without `-add`, this clock would replace an earlier one on the same pin.
        let mut earlier_pins = earlier_clocks.iter().flat_map(|earlier| &earlier.pins);
        if earlier_pins.any(|pin| clock.pins.contains(pin)) {
            command += " -add";
        }
        if !clock.pins.is_empty() {
            command += &format!(" {}", self.get_ports(&clock.pins));
        }
        command
    }

    fn delay_command(&self, name: &str, delay: &PinDelay) -> String {
        let time = self.time(delay.delay);
        let port = self.get_ports(&[delay.pin]);
        match &delay.clock {
            Some(clock) => format!("{name} {time} -clock {} {port}", braced(clock)),
            None => format!("{name} {time} {port}"),
        }
    }

    fn slew_and_load_commands(&self, constraints: &Constraints) -> Vec<String> {
        let mut commands = Vec::new();
        for &(pin, nanoseconds) in &constraints.input_slews {
            let slew = self.time(nanoseconds);
            commands.push(format!("set_input_transition {slew} {}", self.get_ports(&[pin])));
        }
        for &(pin, picofarads) in &constraints.output_loads {
            let load = round(picofarads / self.capacitance_unit);
            commands.push(format!("set_load {load} {}", self.get_ports(&[pin])));
        }
        commands
    }
}
