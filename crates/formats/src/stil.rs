//! Renders the test program as STIL (IEEE 1450), with the timing of the testbench's cycle.
//!
//! Each cycle is one vector, which gives every pin a waveform character. A shift becomes a call of
//! a macro, so that the pins which do not take part keep their levels.

use bistro_ir::plan::{Level, Stream};
use bistro_ir::program::{Program, Step};
use bistro_ir::{Design, Direction, Error, Origin, PortBit, Result};
use rustc_hash::FxHashMap;

use crate::text::{emit, push_list};
use crate::verilog::Interface;

/// The waveform characters of a pin at 0, at 1, and at neither.
#[derive(Clone, Copy)]
struct Characters {
    low: char,
    high: char,
    unspecified: char,
}

const DRIVEN: Characters = Characters { low: '0', high: '1', unspecified: 'N' };
const COMPARED: Characters = Characters { low: 'L', high: 'H', unspecified: 'X' };

impl Characters {
    fn of(self, high: bool) -> char {
        if high { self.high } else { self.low }
    }
}

/// A signal group, with the character that each of its pins has in the next vector.
struct Group {
    name: &'static str,
    /// The definition of the group's waveforms.
    waveforms: &'static str,
    characters: Characters,
    pins: Vec<PortBit>,
    /// The place of each pin in `pins`.
    places: FxHashMap<PortBit, usize>,
    next_vector: Vec<char>,
}

impl Group {
    fn new(
        name: &'static str,
        waveforms: &'static str,
        characters: Characters,
        pins: Vec<PortBit>,
    ) -> Self {
        let places = pins.iter().copied().zip(0..).collect();
        let next_vector = vec![characters.unspecified; pins.len()];
        Self { name, waveforms, characters, pins, places, next_vector }
    }

    fn assign(&mut self, levels: impl IntoIterator<Item = Level>) {
        for level in levels {
            if let Some(&place) = self.places.get(&level.pin) {
                self.next_vector[place] = self.characters.of(level.high);
            }
        }
    }
}

/// A macro that shifts. Shifts with the same pins and clocks share one.
#[derive(PartialEq)]
struct ShiftMacro {
    inputs: Vec<PortBit>,
    outputs: Vec<PortBit>,
    clocks: Vec<PortBit>,
}

impl ShiftMacro {
    fn name(&self, number: usize) -> String {
        format!("\"{}_{number}\"", if self.outputs.is_empty() { "load" } else { "load_unload" })
    }

    fn pins(&self) -> impl Iterator<Item = PortBit> {
        self.inputs.iter().chain(&self.outputs).copied()
    }
}

struct Writer<'a> {
    design: &'a Design,
    interface: Interface,
    /// The clocks that the program pulses, and then those that run all the time.
    clocks: Vec<PortBit>,
    /// The inputs other than the clocks.
    inputs: Group,
    /// The pins that the chip may drive.
    outputs: Group,
    /// Whether some outputs are waiting to be compared.
    has_comparisons: bool,
    macros: Vec<ShiftMacro>,
    /// The statements of the pattern so far.
    pattern: String,
}

/// Renders the design's test program as STIL.
pub fn write_stil(design: &Design) -> Result<String> {
    let program = Program::of(design);
    if program.steps.is_empty() {
        return Err(Error::stage_order("the design has no test to write")
            .remedy("run `bistro scan` and `bistro atpg` first"));
    }
    let mut writer = Writer::new(design, &program);
    for (place, step) in program.steps.iter().enumerate() {
        let pulsed = program.clocks_at(place).iter().copied().chain(program.system_clocks());
        writer.step(step, pulsed.collect());
    }
    writer.compare_now();

    let mut text = String::from("STIL 1.0;\n");
    writer.signals(&mut text);
    writer.timing(&mut text);
    writer.scan_structures(&mut text);
    emit!(text, "\nPatternBurst \"burst\" {{ PatList {{ \"test\"; }} }}");
    emit!(text, "PatternExec {{ PatternBurst \"burst\"; }}");
    writer.macro_definitions(&mut text);
    emit!(text, "\nPattern \"test\" {{\n  W \"cycle\";\n{}}}", writer.pattern);
    Ok(text)
}

/// The pattern.
impl<'a> Writer<'a> {
    fn new(design: &'a Design, program: &Program) -> Self {
        let mut clocks = program.pulsed_clocks();
        clocks.extend(program.system_clocks());
        let pins = |directions: &[Direction]| {
            let bits = directions.iter().flat_map(|&direction| design.netlist.port_bits(direction));
            let signals = bits.filter(|(pin, _)| design.netlist[pin.port].origin != Origin::Supply);
            signals.map(|(pin, _)| pin).filter(|pin| !clocks.contains(pin)).collect()
        };
        let inputs = pins(&[Direction::Input]);
        let outputs = pins(&[Direction::Output, Direction::Inout]);
        Self {
            design,
            interface: Interface::new(&design.netlist),
            clocks,
            inputs: Group::new("dft_inputs", "01N { '0ns' D/U/N; }", DRIVEN, inputs),
            outputs: Group::new(
                "dft_outputs",
                "LHX { '0ns' X; '400ns' L/H/X; }",
                COMPARED,
                outputs,
            ),
            has_comparisons: false,
            macros: Vec::new(),
            pattern: String::new(),
        }
    }

    /// The name of a pin, in quotes.
    fn name(&self, pin: PortBit) -> String {
        let port = self.interface.port(pin.port);
        match self.design.netlist[pin.port].range {
            Some(range) => format!("\"{port}[{}]\"", range.index(pin.offset)),
            None => format!("\"{port}\""),
        }
    }

    /// The groups that have pins.
    fn groups(&self) -> impl Iterator<Item = &Group> {
        [&self.inputs, &self.outputs].into_iter().filter(|group| !group.pins.is_empty())
    }

    /// The character of every pin, with a pulse on the clocks in `pulsed`. This uses up the
    /// comparisons that were waiting.
    fn take_vector(&mut self, pulsed: &[PortBit]) -> String {
        let mut vector = String::new();
        for group in self.groups() {
            vector += &format!(" \"{}\" = {};", group.name, String::from_iter(&group.next_vector));
        }
        for clock in &self.clocks {
            let character = if pulsed.contains(clock) { 'P' } else { '0' };
            vector += &format!(" {} = {character};", self.name(*clock));
        }
        self.outputs.next_vector.fill(COMPARED.unspecified);
        self.has_comparisons = false;
        format!("{{{vector} }}")
    }

    /// Spends a vector with no clock pulse on the comparisons that are waiting.
    fn compare_now(&mut self) {
        if self.has_comparisons {
            let vector = self.take_vector(&[]);
            emit!(self.pattern, "  V {vector}");
        }
    }

    /// Renders one step, each of whose cycles pulses `clocks`.
    fn step(&mut self, step: &Step, clocks: Vec<PortBit>) {
        // Outputs are compared before the clock rises, so a run can do that in its first cycle.
        if !matches!(step, Step::Run(1..)) {
            self.compare_now();
        }
        match step {
            Step::Label(label) => {
                emit!(self.pattern, "  // {}", label.replace(char::is_control, " "));
            }
            Step::Set(levels) => self.inputs.assign(levels.iter().copied()),
            Step::Expect(levels) => {
                self.outputs.assign(levels.iter().copied());
                self.has_comparisons = !levels.is_empty();
            }
            Step::Run(cycles) => {
                self.repeat((*cycles).min(1), &clocks);
                self.repeat(cycles.saturating_sub(1), &clocks);
            }
            Step::Shift { drive, expect } => self.shift(drive, expect, clocks),
        }
    }

    fn repeat(&mut self, cycles: u64, clocks: &[PortBit]) {
        let vector = self.take_vector(clocks);
        match cycles {
            0 => {}
            1 => emit!(self.pattern, "  V {vector}"),
            _ => emit!(self.pattern, "  Loop {cycles} {{ V {vector} }}"),
        }
    }

    fn shift(&mut self, drive: &[Stream], expect: &[Stream], clocks: Vec<PortBit>) {
        let pins = |streams: &[Stream]| streams.iter().map(|stream| stream.pin).collect();
        let wanted = ShiftMacro { inputs: pins(drive), outputs: pins(expect), clocks };
        let number = self.macros.iter().position(|known| *known == wanted).unwrap_or_else(|| {
            self.macros.push(wanted);
            self.macros.len() - 1
        });

        let condition = self.take_vector(&[]);
        emit!(self.pattern, "  C {condition}\n  Macro {} {{", self.macros[number].name(number));
        let cycles = drive.first().map_or(0, |stream| stream.bits.len());
        for (streams, characters) in [(drive, DRIVEN), (expect, COMPARED)] {
            for stream in streams {
                let given = stream.bits.iter().map(|&high| characters.of(high));
                let padded = given.chain(std::iter::repeat(characters.unspecified));
                let data: String = padded.take(cycles).collect();
                let name = self.name(stream.pin);
                emit!(self.pattern, "    {name} = {data};");
            }
        }
        emit!(self.pattern, "  }}");

        // Each input stays at the last bit of its stream.
        let last_bit = |stream: &Stream| Some(Level::new(stream.pin, *stream.bits.last()?));
        self.inputs.assign(drive.iter().filter_map(last_bit));
    }
}

/// The blocks before the pattern.
impl Writer<'_> {
    fn signals(&self, text: &mut String) {
        emit!(text, "\nSignals {{");
        let keywords =
            [(Direction::Input, "In"), (Direction::Output, "Out"), (Direction::Inout, "InOut")];
        for (direction, keyword) in keywords {
            for (pin, _) in self.design.netlist.port_bits(direction) {
                let is_shifted =
                    self.macros.iter().flat_map(ShiftMacro::pins).any(|used| used == pin);
                let end = if is_shifted { format!(" {{ Scan{keyword}; }}") } else { ";".into() };
                let is_supply = self.design.netlist[pin.port].origin == Origin::Supply;
                let keyword = if is_supply { "Supply" } else { keyword };
                emit!(text, "  {} {keyword}{end}", self.name(pin));
            }
        }
        emit!(text, "}}\n\nSignalGroups {{");
        for group in self.groups() {
            *text += &format!("  \"{}\" = '", group.name);
            push_list(text, group.pins.iter().map(|&pin| self.name(pin)), " + ", " +\n    ");
            emit!(text, "';");
        }
        emit!(text, "}}");
    }

    fn timing(&self, text: &mut String) {
        emit!(text, "\nTiming {{\n  WaveformTable \"cycle\" {{");
        emit!(text, "    Period '1000ns';\n    Waveforms {{");
        for group in self.groups() {
            emit!(text, "      \"{}\" {{ {} }}", group.name, group.waveforms);
        }
        for &pin in &self.clocks {
            emit!(text, "      {} {{ 0P {{ '0ns' D; '500ns' D/U; '750ns' D; }} }}", self.name(pin));
        }
        emit!(text, "    }}\n  }}\n}}");
    }

    /// Lists the scan chains that are on the chip's own pins. Chains behind a TAP are not.
    fn scan_structures(&self, text: &mut String) {
        let Design { plan, netlist, .. } = self.design;
        let Some(scan) = plan.scan.as_ref().filter(|scan| !scan.chains.is_empty()) else { return };
        let clocks = plan.clocks_of(scan.shift_procedure).iter().map(|&clock| self.name(clock));
        let clocks = clocks.collect::<Vec<_>>().join(" ");

        emit!(text, "\nScanStructures {{");
        for (number, chain) in scan.chains.iter().enumerate() {
            emit!(text, "  ScanChain \"dft_chain_{number}\" {{");
            emit!(text, "    ScanLength {};", chain.cells.len());
            emit!(text, "    ScanIn {};", self.name(chain.input.pin));
            emit!(text, "    ScanOut {};", self.name(chain.output.pin));
            *text += "    ScanInversion 0;\n    ScanCells ";
            let names = chain.cells.iter().map(|place| netlist[place.cell].name.replace('"', "_"));
            push_list(text, names.map(|name| format!("\"{name}\"")), " ", "\n      ");
            emit!(text, ";\n    ScanMasterClock {clocks};\n  }}");
        }
        emit!(text, "}}");
    }

    fn macro_definitions(&self, text: &mut String) {
        if self.macros.is_empty() {
            return;
        }
        emit!(text, "\nMacroDefs {{");
        for (number, shift) in self.macros.iter().enumerate() {
            emit!(text, "  {} {{\n    W \"cycle\";\n    Shift {{ V {{", shift.name(number));
            for pin in shift.pins() {
                emit!(text, "      {} = #;", self.name(pin));
            }
            for &clock in &shift.clocks {
                emit!(text, "      {} = P;", self.name(clock));
            }
            emit!(text, "    }} }}\n  }}");
        }
        emit!(text, "}}");
    }
}
