//! Writes the constraints of normal mode and of test mode as one SDC file.

use bistro_ir::constraints::{Constraints, Scenario};
use bistro_ir::{Design, PortBit};

use crate::text::emit;
use crate::verilog::Interface;

const PREAMBLE: &str = "\
# Normal mode, unless `set dft_mode test` comes before this file is read.
if {![info exists dft_mode]} { set dft_mode normal }
";

struct Writer<'a> {
    design: &'a Design,
    interface: Interface,
    time_unit: f32,
    text: String,
}

/// Renders both modes, in the units of the design's library. The Tcl variable `dft_mode` chooses.
pub fn write_sdc(design: &Design, normal: &Scenario, test: Option<&Scenario>) -> String {
    let technology = design.library.technology.as_ref();
    let mut writer = Writer {
        design,
        interface: Interface::new(&design.netlist),
        time_unit: technology.map_or(1.0, |technology| technology.time_unit),
        text: String::new(),
    };
    if let Some(test) = test {
        emit!(writer.text, "{PREAMBLE}\nif {{$dft_mode eq \"test\"}} {{");
        writer.scenario(test, "  ");
        if let [first, second] = &test.constraints.clocks[..] {
            let [first, second] = [first, second].map(|clock| escape(&clock.name));
            emit!(
                writer.text,
                "  set_clock_groups -asynchronous -group {{{first}}} -group {{{second}}}"
            );
            // OpenSTA lets a latch borrow time across clock groups, but not along a false path.
            for (from, to) in [(&first, &second), (&second, &first)] {
                emit!(
                    writer.text,
                    "  set_false_path -from [get_clocks {{{from}}}] -to [get_clocks {{{to}}}]"
                );
            }
        }
        emit!(writer.text, "}} else {{");
        writer.scenario(normal, "  ");
        emit!(writer.text, "}}");
    } else {
        writer.scenario(normal, "");
    }
    for &(pin, slew) in &normal.constraints.input_slews {
        let (slew, port) = (writer.time(slew), writer.ports(&[pin]));
        emit!(writer.text, "set_input_transition {slew} {port}");
    }
    for &(pin, load) in &normal.constraints.output_loads {
        let (load, port) = (
            load / technology.map_or(1.0, |technology| technology.capacitance_unit),
            writer.ports(&[pin]),
        );
        emit!(writer.text, "set_load {} {port}", short(load));
    }
    writer.text
}

/// Without the noise that a change of unit leaves in the last digit.
fn short(value: f32) -> f32 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

/// A name for use within braces.
fn escape(name: &str) -> String {
    name.replace('\\', "\\\\").replace('{', "\\{").replace('}', "\\}")
}

impl Writer<'_> {
    fn time(&self, nanoseconds: f32) -> f32 {
        short(nanoseconds / self.time_unit)
    }

    fn ports(&self, pins: &[PortBit]) -> String {
        let name = |pin: &PortBit| {
            let name = escape(self.interface.port(pin.port));
            match self.design.netlist[pin.port].range {
                Some(range) => format!("{name}[{}]", range.index(pin.offset)),
                None => name,
            }
        };
        format!("[get_ports {{{}}}]", pins.iter().map(name).collect::<Vec<_>>().join(" "))
    }

    fn scenario(&mut self, scenario: &Scenario, indent: &str) {
        let Constraints { clocks, input_delays, output_delays, .. } = &scenario.constraints;
        let mut lines = Vec::new();
        for (place, clock) in clocks.iter().enumerate() {
            let mut line = format!(
                "create_clock -name {{{}}} -period {}",
                escape(&clock.name),
                self.time(clock.period)
            );
            line.extend(clock.waveform.map(|[rise, fall]| {
                format!(" -waveform {{{} {}}}", self.time(rise), self.time(fall))
            }));
            let shares = clocks[..place]
                .iter()
                .any(|other| other.pins.iter().any(|pin| clock.pins.contains(pin)));
            line.extend(shares.then_some(" -add"));
            line.extend((!clock.pins.is_empty()).then(|| format!(" {}", self.ports(&clock.pins))));
            lines.push(line);
        }
        for (way, delays) in [("input", input_delays), ("output", output_delays)] {
            let is_clock = |pin| clocks.iter().any(|clock| clock.pins.contains(pin));
            for delay in delays.iter().filter(|delay| !is_clock(&delay.pin)) {
                let clock = delay
                    .clock
                    .as_ref()
                    .map_or(String::new(), |name| format!(" -clock {{{}}}", escape(name)));
                lines.push(format!(
                    "set_{way}_delay {}{clock} {}",
                    self.time(delay.delay),
                    self.ports(&[delay.pin])
                ));
            }
        }
        let held = scenario.held.iter();
        lines.extend(held.map(|level| {
            format!("set_case_analysis {} {}", u8::from(level.high), self.ports(&[level.pin]))
        }));
        lines.iter().for_each(|line| emit!(self.text, "{indent}{line}"));
    }
}
