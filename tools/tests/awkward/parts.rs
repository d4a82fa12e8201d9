//! Adds the parts of a generated netlist one by one, each reading the signals of earlier parts.

use bistro_ir::library::{LibraryCell, Purpose};
use bistro_ir::{Direction, Function};
use bistro_logic::Random;

use super::Feature;
use super::cells::Cells;
use super::module::{Module, connections};

/// A netlist under construction.
pub(super) struct Parts<'a> {
    cells: &'a Cells<'a>,
    random: Random,
    features: Vec<Feature>,
    module: Module,
    /// The signals that logic may read.
    signals: Vec<String>,
    /// The signals that may clock a flip-flop.
    clocks: Vec<String>,
    /// The signals that may set or reset a flip-flop.
    resets: Vec<String>,
    /// The data nets of the flip-flops, which get their drivers last.
    open_data: Vec<String>,
}

/// Choices and names.
impl<'a> Parts<'a> {
    pub(super) fn new(cells: &'a Cells<'a>, random: Random, features: Vec<Feature>) -> Self {
        let mut parts = Self {
            cells,
            random,
            features,
            module: Module::new(),
            signals: Vec::new(),
            clocks: Vec::new(),
            resets: Vec::new(),
            open_data: Vec::new(),
        };
        let clock = parts.port(if parts.has(Feature::InoutClock) { "inout" } else { "input" });
        parts.clocks.push(clock);

        let single = parts.port("input");
        let bus = parts.port_with_range("input");
        parts.signals.push(single);
        parts.signals.extend(bus);
        parts.flip_flop();
        parts
    }

    fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    /// True once in `times`.
    fn one_in(&mut self, times: usize) -> bool {
        self.random.below(times) == 0
    }

    fn choose<T: Clone>(&mut self, items: &[T]) -> Option<T> {
        (!items.is_empty()).then(|| items[self.random.below(items.len())].clone())
    }

    /// A signal, more often a recent one, so that the logic gains depth.
    fn signal(&mut self) -> String {
        let count = self.signals.len();
        self.signals[self.random.below(count).max(self.random.below(count))].clone()
    }

    /// A signal, or now and then a constant.
    fn signal_or_tie(&mut self) -> String {
        if self.one_in(8) { format!("1'b{}", self.random.below(2)) } else { self.signal() }
    }

    fn clock(&mut self) -> String {
        self.clocks[self.random.below(self.clocks.len())].clone()
    }

    fn name(&mut self, prefix: &str) -> String {
        let is_odd = self.has(Feature::OddNames) && self.one_in(3);
        let choice = self.random.word() as usize;
        let odd_name = if is_odd { self.module.odd_name(choice) } else { None };
        odd_name.unwrap_or_else(|| self.module.plain_name(prefix))
    }

    fn wire(&mut self) -> String {
        let name = self.name("n");
        self.module.declare("wire", &name);
        name
    }

    fn port(&mut self, direction: &str) -> String {
        let name = self.name("p");
        self.module.port(direction, &name);
        name
    }

    /// Adds a port of two bits, and returns the bits.
    fn port_with_range(&mut self, direction: &str) -> [String; 2] {
        let name = self.name("p");
        let [left, right] = self.choose(&[[1, 0], [0, 1], [5, 4]]).unwrap();
        self.module.port(&format!("{direction} [{left}:{right}]"), &name);
        [left, right].map(|bit| format!("{name}[{bit}]"))
    }

    /// Adds a generic gate, and returns its output.
    fn primitive(&mut self, kind: &str, inputs: &[String]) -> String {
        let output = self.wire();
        self.module.item(&format!("{kind} ({output}, {});", inputs.join(", ")));
        output
    }

    /// Adds an instance with one of `nets` on each pin.
    fn instance(&mut self, cell: &LibraryCell, nets: &[String]) {
        let is_protected = self.has(Feature::DontTouch) && self.one_in(4);
        let attribute = if is_protected { "(* dont_touch *) " } else { "" };
        let name = self.name("u");
        self.module.item(&format!(
            "{attribute}{} {name} ({});",
            cell.name,
            connections(cell, nets)
        ));
    }

    /// The nets for the pins of a cell: a new wire on each output, and `input` on each input.
    fn nets_for(
        &mut self,
        cell: &LibraryCell,
        mut input: impl FnMut(&mut Self, usize) -> String,
    ) -> Vec<String> {
        let net = |pin: usize| match cell.pins[pin].direction {
            Direction::Input => input(self, pin),
            _ => self.wire(),
        };
        (0..cell.pins.len()).map(net).collect()
    }

    /// Adds an instance with `input` on each input, and returns its outputs.
    fn cell(
        &mut self,
        cell: &LibraryCell,
        input: impl FnMut(&mut Self, usize) -> String,
    ) -> Vec<String> {
        let nets = self.nets_for(cell, input);
        self.instance(cell, &nets);
        outputs(cell, &nets)
    }
}

/// The nets on the outputs of a cell.
fn outputs(cell: &LibraryCell, nets: &[String]) -> Vec<String> {
    let pins = cell.pins.iter().zip(nets);
    pins.filter(|(pin, _)| pin.direction != Direction::Input).map(|(_, net)| net.clone()).collect()
}

/// The level at which a pin makes a control active, if the control is that pin alone.
fn active_level(control: Option<&Function>, pin: usize) -> Option<bool> {
    control?.as_literal().filter(|&(other, _)| other == pin).map(|(_, level)| level)
}

/// Gates and storage.
impl Parts<'_> {
    pub(super) fn add_plain_part(&mut self) {
        if self.one_in(3) { self.flip_flop() } else { self.gate() }
    }

    fn gate(&mut self) {
        if self.one_in(4) {
            let kind = self.choose(&["and", "nand", "or", "nor", "xor", "xnor"]).unwrap();
            let inputs = [self.signal(), self.signal()];
            let output = self.primitive(kind, &inputs);
            self.signals.push(output);
        } else {
            let cell = self.choose(&self.cells.gates).unwrap();
            let outputs = self.cell(cell, |parts, _| parts.signal_or_tie());
            self.signals.extend(outputs);
        }
    }

    /// A net that is to get its driver last, so that it may read any signal.
    fn data(&mut self) -> String {
        let net = self.wire();
        self.open_data.push(net.clone());
        net
    }

    fn flip_flop(&mut self) {
        let clock = self.clock();
        self.flip_flop_on(clock);
    }

    fn flip_flop_on(&mut self, clock: String) {
        let takes_falling_edge = self.has(Feature::FallingEdges) && self.one_in(2);
        if self.one_in(4) {
            return self.generic_flip_flop(&clock, takes_falling_edge);
        }

        let cell = self.choose(&self.cells.flip_flops).unwrap();
        let storage = cell.storage().unwrap();
        let outputs = self.cell(cell, |parts, pin| {
            if let Some(rises) = active_level(Some(&storage.clock), pin) {
                let is_inverted = rises == takes_falling_edge;
                let input = std::slice::from_ref(&clock);
                return if is_inverted { parts.primitive("not", input) } else { clock.clone() };
            }
            let is_scan_enable = cell.pins[pin].purpose == Purpose::ScanEnable;
            match parts.set_or_reset(cell, pin) {
                Some(net) => net,
                None if storage.clock.pins().contains(&pin) => clock.clone(),
                None if is_scan_enable && parts.one_in(2) => "1'b0".into(),
                None => parts.data(),
            }
        });
        self.signals.extend(outputs);
    }

    /// The net for a pin of a flip-flop or a latch, if the pin sets or resets it.
    fn set_or_reset(&mut self, cell: &LibraryCell, pin: usize) -> Option<String> {
        let storage = cell.storage()?;
        let mut controls = storage.reset.iter().chain(&storage.set);
        let control = controls.find(|control| control.pins().contains(&pin))?;
        let is_active_high = active_level(Some(control), pin) == Some(true);
        let tied_off = format!("1'b{}", u8::from(!is_active_high));
        Some(self.choose(&self.resets.clone()).unwrap_or(tied_off))
    }

    fn generic_flip_flop(&mut self, clock: &str, takes_falling_edge: bool) {
        let state = self.name("q");
        self.module.declare("reg", &state);
        let data = self.data();
        let edge = if takes_falling_edge { "negedge" } else { "posedge" };
        let value = self.random.below(2);
        let block = match self.choose(&self.resets.clone()) {
            Some(reset) => format!("or negedge {reset}) if (!{reset}) {state} <= 1'b{value}; else"),
            None => ")".into(),
        };
        self.module.item(&format!("always @({edge} {clock} {block} {state} <= {data};"));
        self.signals.push(state);
    }

    fn latch(&mut self) {
        let enable = if self.one_in(2) { self.clock() } else { self.signal_or_tie() };
        let cell = self.choose(&self.cells.latches).unwrap();
        let enable_pin = cell.storage().unwrap().clock.pins()[0];
        let outputs = self.cell(cell, |parts, pin| match parts.set_or_reset(cell, pin) {
            Some(net) => net,
            None if pin == enable_pin => enable.clone(),
            None => parts.signal(),
        });
        self.signals.extend(outputs);
    }

    /// Gives `bus` a tri-state driver, if the library has any.
    fn drive_tristate(&mut self, bus: &str) {
        let Some(cell) = self.choose(&self.cells.tristates) else { return };
        if self.one_in(4) {
            let [data, enable] = [self.signal(), self.signal()];
            return self.module.item(&format!("bufif0 ({bus}, {data}, {enable});"));
        }
        let net = |pin: usize| match cell.pins[pin].direction {
            Direction::Input => self.signal_or_tie(),
            _ => bus.into(),
        };
        let nets: Vec<String> = (0..cell.pins.len()).map(net).collect();
        self.instance(cell, &nets);
    }

    fn maybe_add_keeper(&mut self, net: &str) {
        if let Some(keeper) = self.choose(&self.cells.keepers)
            && self.one_in(2)
        {
            self.instance(keeper, &[net.into()]);
        }
    }
}

/// Features.
impl Parts<'_> {
    pub(super) fn add_feature(&mut self, feature: Feature) {
        match feature {
            Feature::SecondClock => {
                let direction = if self.one_in(4) { "inout" } else { "input" };
                let clock = self.port(direction);
                self.add_clock(clock);
            }
            Feature::DerivedClock => self.derived_clock(),
            Feature::ClockGate => self.clock_gate(),
            Feature::ClockTree => {
                let clock = self.clock();
                let buffered = self.buffers_in_parallel(&clock);
                self.add_clock(buffered);
            }
            Feature::ClockAsData => {
                let clock = self.clock();
                self.signals.push(clock);
            }
            Feature::Resets => {
                let reset = self.port("input");
                self.resets.push(reset);
            }
            Feature::InternalReset => {
                let inputs = [self.signal(), self.signal()];
                let reset = self.primitive("or", &inputs);
                self.resets.push(reset);
            }
            Feature::Latch => self.latch(),
            Feature::Loop => self.combinational_loop(),
            Feature::InternalBus => self.internal_bus(),
            Feature::BlackBox => {
                let [name, clock, first, second] =
                    [self.name("u"), self.clock(), self.signal(), self.signal()];
                let [high, low] = [self.wire(), self.wire()];
                let pins =
                    format!(".ck({clock}), .d({{{first}, {second}}}), .q({{{high}, {low}}})");
                self.module.item(&format!("vault {name} ({pins});"));
                self.signals.extend([high, low]);
            }
            Feature::Unknown => {
                let net = self.wire();
                if self.one_in(2) {
                    self.module.item(&format!("assign {net} = 1'bx;"));
                }
                self.signals.push(net);
            }
            Feature::ParallelGates => self.gates_in_parallel(),
            Feature::Hierarchy => {
                let [name, a, b] = [self.name("u"), self.signal(), self.signal()];
                let [y, z] = [self.wire(), self.wire()];
                self.module.item(&format!("inner {name} ({a}, {b}, {y}, {z});"));
                self.signals.extend([y, z]);
            }
            Feature::Inouts => self.inouts(),
            Feature::OddOutputs => self.odd_outputs(),
            Feature::Supplies => self.supply(),
            // These features change how the other parts are made.
            Feature::FallingEdges | Feature::DontTouch => self.flip_flop(),
            Feature::InoutClock | Feature::OddNames => {}
        }
    }

    /// Offers a clock to later flip-flops, and gives it one at once.
    fn add_clock(&mut self, clock: String) {
        self.clocks.push(clock.clone());
        self.flip_flop_on(clock);
    }

    fn derived_clock(&mut self) {
        let clock = match self.choose(&["and", "or", "xor", "buf"]).unwrap() {
            "buf" => self.signal(),
            kind => {
                let inputs = [self.clock(), self.signal_or_tie()];
                self.primitive(kind, &inputs)
            }
        };
        self.add_clock(clock);
    }

    fn clock_gate(&mut self) {
        let Some(cell) = self.choose(&self.cells.clock_gates) else { return self.derived_clock() };
        let mut clock = self.clock();
        if self.one_in(4) {
            clock = self.primitive("not", &[clock]);
        }
        let outputs = self.cell(cell, |parts, pin| match cell.pins[pin].purpose {
            Purpose::Clock => clock.clone(),
            Purpose::GateTest if parts.one_in(2) => "1'b0".into(),
            _ => parts.signal_or_tie(),
        });
        self.add_clock(outputs[0].clone());
    }

    /// A net that one buffer, or several in parallel, drive from `input`.
    fn buffers_in_parallel(&mut self, input: &str) -> String {
        let output = self.wire();
        for _ in 0..=self.random.below(3) {
            let cell = self.choose(&self.cells.buffers).unwrap();
            let on_pin = |direction| if direction == Direction::Input { input } else { &output };
            let nets: Vec<String> =
                cell.pins.iter().map(|pin| on_pin(pin.direction).into()).collect();
            self.instance(cell, &nets);
        }
        output
    }

    fn gates_in_parallel(&mut self) {
        let cell = self.choose(&self.cells.gates).unwrap();
        let nets = self.nets_for(cell, |parts, _| parts.signal());
        let outputs = outputs(cell, &nets);
        self.instance(cell, &nets);
        if outputs.len() == 1 && nets.len() <= 7 {
            self.instance(cell, &nets);
        }
        self.signals.extend(outputs);
    }

    /// Adds a loop of gates. A tie keeps it from closing, because in a simulation with no delays a
    /// glitch would go round it for ever.
    fn combinational_loop(&mut self) {
        let held = self.wire();
        let [set, keep] = [self.signal(), self.signal()];
        let kept = self.primitive("and", &[held.clone(), keep, "1'b0".into()]);
        self.module.item(&format!("or ({held}, {set}, {kept});"));
        self.signals.push(held);
    }

    fn internal_bus(&mut self) {
        let bus = self.wire();
        // Two protected drivers might fight, and Bistro rightly refuses that.
        let most_drivers = if self.has(Feature::DontTouch) { 1 } else { 3 };
        for _ in 0..=self.random.below(most_drivers) {
            self.drive_tristate(&bus);
        }
        self.maybe_add_keeper(&bus);
        self.signals.push(bus);
    }

    fn inouts(&mut self) {
        let pins = if self.one_in(2) {
            vec![self.port("inout")]
        } else {
            self.port_with_range("inout").into()
        };
        for pin in pins {
            let [name, signal] = [self.name("u"), self.signal()];
            match self.random.below(7) {
                0 => self.module.item(&format!("assign {pin} = {signal};")),
                1 => self.module.item(&format!("not ({pin}, {signal});")),
                2 => self.module.item(&format!("analogue {name} (.pad({pin}), .d({signal}));")),
                3 => {
                    let sensed = self.wire();
                    self.module.item(&format!("probe {name} (.pad({pin}), .q({sensed}));"));
                    self.signals.push(sensed);
                }
                4 => {}
                _ => self.drive_tristate(&pin),
            }
            self.maybe_add_keeper(&pin);
            if self.one_in(2) {
                self.signals.push(pin);
            }
        }
    }

    fn odd_outputs(&mut self) {
        let pins = if self.one_in(2) {
            vec![self.port("output")]
        } else {
            self.port_with_range("output").into()
        };
        for pin in pins {
            let value = match self.random.below(6) {
                0 => "1'bz".into(),
                1 => "1'b1".into(),
                2 => self.clock(),
                3 => self.signal(),
                _ => {
                    self.drive_tristate(&pin);
                    continue;
                }
            };
            self.module.item(&format!("assign {pin} = {value};"));
        }
    }

    /// Adds an input that feeds a supply pin of one gate.
    fn supply(&mut self) {
        let Some(supply_pin) = self.cells.supply else { return };
        let [port, name] = [self.port("input"), self.name("u")];
        let cell = self.choose(&self.cells.buffers).unwrap();
        let nets = self.nets_for(cell, |parts, _| parts.signal());
        let pins = connections(cell, &nets);
        self.module.item(&format!("{} {name} (.{supply_pin}({port}), {pins});", cell.name));
        self.signals.extend(outputs(cell, &nets));
    }

    /// Drives the data of the flip-flops, adds the outputs, and returns the Verilog.
    pub(super) fn finish(mut self) -> String {
        let outputs = self.port_with_range("output");
        for net in std::mem::take(&mut self.open_data).into_iter().chain(outputs) {
            let signal = self.signal();
            self.module.item(&format!("assign {net} = {signal};"));
        }
        self.module.text()
    }
}
