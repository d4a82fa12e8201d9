//! Renders the test program as STIL (IEEE 1450), with the timing of the testbench's cycle.

use bistro_ir::plan::{Level, Stream};
use bistro_ir::program::{Program, Step};
use bistro_ir::{Design, Direction, Error, PortBit, Result};
use rustc_hash::FxHashMap;

use crate::text::{emit, push_list};
use crate::verilog::Interface;

/// A group of pins, with the character that each has in the next vector.
struct Group {
    name: &'static str,
    pins: Vec<PortBit>,
    states: Vec<char>,
}

struct Writer<'a> {
    design: &'a Design,
    interface: Interface,
    /// The clock of the program, and then its system clock.
    clocks: Vec<PortBit>,
    /// The inputs but for the clock, and the pins that the chip may drive.
    groups: [Group; 2],
    /// Each pin's group and its place there.
    places: FxHashMap<PortBit, (usize, usize)>,
    /// Whether outputs are waiting to be compared.
    expects: bool,
    /// The inputs and the outputs of each macro that shifts.
    macros: Vec<[Vec<PortBit>; 2]>,
    pattern: String,
}

/// Renders the design's test program. Shifts are macros, so that the other pins keep their levels.
pub fn write_stil(design: &Design) -> Result<String> {
    let program = Program::of(design);
    if program.steps.is_empty() {
        return Err(Error::new("the design has no test to write")
            .remedy("run `bistro scan` and `bistro atpg` first"));
    }
    let clocks = Vec::from_iter(program.clock.into_iter().chain(program.system_clock));
    let group = |name, directions: &[Direction], state| {
        let pins = directions
            .iter()
            .flat_map(|&direction| design.netlist.port_bits(direction))
            .map(|bit| bit.0);
        let pins: Vec<PortBit> = pins.filter(|pin| !clocks.contains(pin)).collect();
        Group { name, states: vec![state; pins.len()], pins }
    };
    let groups = [
        group("dft_inputs", &[Direction::Input], 'N'),
        group("dft_outputs", &[Direction::Output, Direction::Inout], 'X'),
    ];
    let places = (0..2)
        .flat_map(|group| {
            groups[group].pins.iter().enumerate().map(move |(place, &pin)| (pin, (group, place)))
        })
        .collect();
    let interface = Interface::new(&design.netlist);
    let mut writer = Writer {
        design,
        interface,
        clocks,
        groups,
        places,
        expects: false,
        macros: Vec::new(),
        pattern: String::new(),
    };
    program.steps.iter().for_each(|step| writer.step(step));
    writer.compare_now();

    let mut text = String::from("STIL 1.0;\n");
    writer.signals(&mut text);
    writer.timing(&mut text);
    writer.chains(&mut text);
    emit!(
        text,
        "\nPatternBurst \"burst\" {{ PatList {{ \"test\"; }} }}\nPatternExec {{ PatternBurst \"burst\"; }}"
    );
    writer.macro_definitions(&mut text);
    emit!(text, "\nPattern \"test\" {{\n  W \"cycle\";\n{}}}", writer.pattern);
    Ok(text)
}

fn macro_name(number: usize, pins: &[Vec<PortBit>; 2]) -> String {
    format!("\"{}_{number}\"", if pins[1].is_empty() { "load" } else { "load_unload" })
}

impl Writer<'_> {
    fn name(&self, pin: PortBit) -> String {
        let index = self.design.netlist[pin.port]
            .range
            .map(|range| format!("[{}]", range.index(pin.offset)));
        format!("\"{}{}\"", self.interface.port(pin.port), index.unwrap_or_default())
    }

    fn assign(&mut self, levels: &[Level], states: [char; 2]) {
        for level in levels {
            if let Some(&(group, place)) = self.places.get(&level.pin) {
                self.groups[group].states[place] = states[usize::from(level.high)];
            }
        }
    }

    /// Every pin's state. A comparison lasts for this one statement.
    fn states(&mut self, clock: char) -> String {
        let groups = self.groups.iter().filter(|group| !group.pins.is_empty());
        let mut states: String = groups
            .map(|group| format!(" \"{}\" = {};", group.name, String::from_iter(&group.states)))
            .collect();
        states.extend(self.clocks.iter().map(|&pin| format!(" {} = {clock};", self.name(pin))));
        self.groups[1].states.fill('X');
        self.expects = false;
        format!("{{{states} }}")
    }

    /// Spends a vector with no clock on the comparisons that are waiting.
    fn compare_now(&mut self) {
        if self.expects {
            let states = self.states('0');
            emit!(self.pattern, "  V {states}");
        }
    }

    fn step(&mut self, step: &Step) {
        if !matches!(step, Step::Run(1..)) {
            self.compare_now();
        }
        match step {
            Step::Label(label) => {
                emit!(self.pattern, "  // {}", label.replace(char::is_control, " "))
            }
            Step::Set(levels) => self.assign(levels, ['0', '1']),
            Step::Expect(levels) => {
                self.assign(levels, ['L', 'H']);
                self.expects = !levels.is_empty();
            }
            Step::Run(cycles) => {
                for count in [(*cycles).min(1), cycles.saturating_sub(1)] {
                    let states = self.states('P');
                    match count {
                        0 => {}
                        1 => emit!(self.pattern, "  V {states}"),
                        _ => emit!(self.pattern, "  Loop {count} {{ V {states} }}"),
                    }
                }
            }
            Step::Shift { drive, expect } => self.shift(drive, expect),
        }
    }

    fn shift(&mut self, drive: &[Stream], expect: &[Stream]) {
        let pins = [drive, expect].map(|streams| streams.iter().map(|stream| stream.pin).collect());
        let number =
            self.macros.iter().position(|known| *known == pins).unwrap_or(self.macros.len());
        let (states, cycles) =
            (self.states('0'), drive.first().map_or(0, |stream| stream.bits.len()));
        emit!(self.pattern, "  C {states}\n  Macro {} {{", macro_name(number, &pins));
        self.macros.extend((number == self.macros.len()).then_some(pins));
        for (streams, states) in [(drive, ['0', '1']), (expect, ['L', 'H'])] {
            for stream in streams {
                let data = stream
                    .bits
                    .iter()
                    .map(|&high| states[usize::from(high)])
                    .chain(std::iter::repeat('X'));
                let (name, data) = (self.name(stream.pin), String::from_iter(data.take(cycles)));
                emit!(self.pattern, "    {name} = {data};");
            }
        }
        emit!(self.pattern, "  }}");
        let last: Vec<Level> = drive
            .iter()
            .filter_map(|stream| Some(Level::new(stream.pin, *stream.bits.last()?)))
            .collect();
        self.assign(&last, ['0', '1']);
    }

    fn signals(&self, text: &mut String) {
        emit!(text, "\nSignals {{");
        for (direction, keyword) in
            [(Direction::Input, "In"), (Direction::Output, "Out"), (Direction::Inout, "InOut")]
        {
            for (pin, _) in self.design.netlist.port_bits(direction) {
                let is_shifted = self.macros.iter().flatten().any(|pins| pins.contains(&pin));
                let end = if is_shifted { format!(" {{ Scan{keyword}; }}") } else { ";".into() };
                emit!(text, "  {} {keyword}{end}", self.name(pin));
            }
        }
        emit!(text, "}}\n\nSignalGroups {{");
        for group in self.groups.iter().filter(|group| !group.pins.is_empty()) {
            *text += &format!("  \"{}\" = '", group.name);
            push_list(text, group.pins.iter().map(|&pin| self.name(pin)), " + ", " +\n    ");
            emit!(text, "';");
        }
        emit!(text, "}}");
    }

    fn timing(&self, text: &mut String) {
        emit!(
            text,
            "\nTiming {{\n  WaveformTable \"cycle\" {{\n    Period '1000ns';\n    Waveforms {{"
        );
        let waveforms = ["01N { '0ns' D/U/N; }", "LHX { '0ns' X; '400ns' L/H/X; }"];
        for (group, waveform) in
            self.groups.iter().zip(waveforms).filter(|(group, _)| !group.pins.is_empty())
        {
            emit!(text, "      \"{}\" {{ {waveform} }}", group.name);
        }
        for &pin in self.clocks.iter() {
            emit!(text, "      {} {{ 0P {{ '0ns' D; '500ns' D/U; '750ns' D; }} }}", self.name(pin));
        }
        emit!(text, "    }}\n  }}\n}}");
    }

    fn chains(&self, text: &mut String) {
        let Some((scan, clock)) = self
            .design
            .plan
            .scan
            .as_ref()
            .filter(|scan| !scan.chains.is_empty())
            .zip(self.clocks.first().copied())
        else {
            return;
        };
        emit!(text, "\nScanStructures {{");
        for (number, chain) in scan.chains.iter().enumerate() {
            emit!(
                text,
                "  ScanChain \"dft_chain_{number}\" {{\n    ScanLength {};",
                chain.cells.len()
            );
            emit!(
                text,
                "    ScanIn {};\n    ScanOut {};",
                self.name(chain.input.pin),
                self.name(chain.output.pin)
            );
            *text += "    ScanInversion 0;\n    ScanCells ";
            let cells = chain.cells.iter().map(|place| {
                format!("\"{}\"", self.design.netlist[place.cell].name.replace('"', "_"))
            });
            push_list(text, cells, " ", "\n      ");
            emit!(text, ";\n    ScanMasterClock {};\n  }}", self.name(clock));
        }
        emit!(text, "}}");
    }

    fn macro_definitions(&self, text: &mut String) {
        if self.macros.is_empty() {
            return;
        }
        emit!(text, "\nMacroDefs {{");
        for (number, pins) in self.macros.iter().enumerate() {
            emit!(text, "  {} {{\n    W \"cycle\";\n    Shift {{ V {{", macro_name(number, pins));
            pins.iter().flatten().for_each(|&pin| emit!(text, "      {} = #;", self.name(pin)));
            self.clocks.iter().for_each(|&pin| emit!(text, "      {} = P;", self.name(pin)));
            emit!(text, "    }} }}\n  }}");
        }
        emit!(text, "}}");
    }
}
