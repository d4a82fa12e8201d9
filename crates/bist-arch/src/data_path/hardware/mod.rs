//! The gates of a data path's self-test.
//!
//! The chain runs from the controllers through the generators and the test registers to the analyser at
//! the ports. That one sums the outputs, the statuses, the control lines and the taps.

mod registers;
mod units;

use std::collections::BTreeMap;

use bistro_ir::data_path::{Bit, DataPath, Source};
use bistro_ir::plan::{ControllerAccess, Line, RegisterTest, ShiftRegister, TestLine};
use bistro_ir::{Builder, Connectivity, Design, Direction, GateKind, NetId, Role, Terminal};
use bistro_logic::FlipFlopNets;
use bistro_logic::data_path::{Splicer, controller_nets};

pub(super) use self::registers::shift_register;
use super::flush::Flush;
use super::table::Switch;
use super::ways::{Parts, Ways};
use crate::isolation::isolate;

/// The stages of the analyser, at least, and of a generator beyond its word. With one more, every word occurs.
const SHORTEST_ANALYSER: usize = 16;
const NOISE: usize = 17;

/// What was built.
pub(super) struct Built {
    pub(super) test: RegisterTest,
    /// The generators and analysers that work in every session.
    pub(super) always: Vec<ShiftRegister>,
    /// The place in the chain of each register's first stage.
    pub(super) heads: Vec<usize>,
    pub(super) points: usize,
}

struct Bench<'a> {
    builder: Builder<'a>,
    splicer: &'a Splicer,
    ways: &'a Ways<'a>,
    path: &'a DataPath,
    clock: NetId,
    test_mode: NetId,
    shifting: NetId,
    running: NetId,
    /// The net of each switch, and the same while running only.
    pins: BTreeMap<Switch, NetId>,
    active: BTreeMap<Switch, NetId>,
    /// The end of the chain so far.
    last: NetId,
    length: usize,
    heads: Vec<usize>,
    always: Vec<ShiftRegister>,
    /// Pseudo-random bits for single inputs, control points and short registers.
    noise: Vec<NetId>,
    generators: [Vec<NetId>; 2],
    /// The words that the analyser takes.
    taps: Vec<Vec<NetId>>,
}

pub(super) fn build(
    design: &mut Design,
    splicer: &Splicer,
    ways: &Ways,
    parts: &Parts,
    switches: &[Switch],
    flush: &Flush,
) -> Built {
    let path = ways.path;
    design.plan.clock = Some(path.clock.into());
    let (clock, own) = (design.netlist[path.clock].nets[0], controller_nets(design, path));
    let mut builder = Builder::new(design, Role::Bist, "bist");
    let (test_mode, input, end) =
        (builder.input("test_mode"), builder.input("scan_in"), builder.net("chain_end"));
    let (output, shift) = (builder.output("scan_out", end), builder.input("shift"));
    let lines = Vec::from_iter(switches.iter().map(|switch| builder.input(&switch.name(path))));
    let (shifting, still) = (builder.and(&[test_mode.net, shift.net]), builder.not(shift.net));
    let (running, noise) = (
        builder.and(&[test_mode.net, still]),
        builder.word("noise", units::noise_width(path).clamp(9, NOISE)),
    );
    let pins = switches.iter().copied().zip(lines.iter().map(|line| line.net)).collect();
    let mut bench = Bench {
        builder,
        splicer,
        ways,
        path,
        clock,
        test_mode: test_mode.net,
        shifting,
        running,
        pins,
        active: BTreeMap::new(),
        last: input.net,
        length: 0,
        heads: Vec::new(),
        always: Vec::new(),
        noise,
        generators: Default::default(),
        taps: Vec::new(),
    };
    let mut test = RegisterTest::new(test_mode, shift, input, output);
    bench.declare_generators(parts);
    test.inputs = bench.isolate_inputs();
    test.controllers = Some(bench.controllers(&test.inputs, |net| own.contains(net)));
    bench.generators();
    bench.take_lines(flush);
    let points = bench.around_units(parts);
    bench.test_registers(parts);
    bench.analyser();
    bench.builder.drive(end, GateKind::Wire, &[bench.last]);
    let column = |(switch, line): (&Switch, Line)| {
        TestLine::new(
            line,
            switch.replaces(path),
            switch.replaces(path).and_then(|own| flush.levels.get(&own).copied()),
        )
    };
    (test.length, test.flush, test.lines) =
        (bench.length as u32, flush.depth, switches.iter().zip(lines).map(column).collect());
    Built { test, always: bench.always, heads: bench.heads, points }
}

impl Bench<'_> {
    /// Is 1 while a switch is set and the test runs.
    fn active(&mut self, switch: Switch) -> Option<NetId> {
        let pin = *self.pins.get(&switch)?;
        Some(*self.active.entry(switch).or_insert_with(|| self.builder.and(&[self.running, pin])))
    }

    fn isolate_inputs(&mut self) -> Vec<Line> {
        let (mut inputs, mut patterns, mut singles) = (Vec::new(), Vec::new(), (0..).step_by(2));
        for (pin, net) in self
            .ways
            .netlist
            .port_bits(Direction::Input)
            .filter(|input| input.0.port != self.path.clock)
        {
            let place = self.ways.netlist[pin.port].nets.len() - 1 - pin.offset as usize;
            let number = self.ways.generators.keys().position(|&port| port == pin.port);
            patterns.push(
                match number
                    .map(|number| (&self.generators[self.ways.generators[&pin.port]], number / 2))
                {
                    Some((stages, turn)) => stages[(place + 5 * turn) % stages.len()],
                    // Reset hides the controller's logic, so it is rare.
                    None if pin.port == self.path.reset => {
                        self.builder.and(&[self.noise[1], self.noise[3], self.noise[5]])
                    }
                    None => self.noise[singles.next().unwrap_or(0) % self.noise.len()],
                },
            );
            inputs.push(Line { net, pin });
        }
        isolate(&mut self.builder, self.test_mode, &inputs, &patterns)
    }

    /// Each state bit adds the one before it, as in circular self-test, and the statuses are pseudo-random.
    fn controllers(&mut self, inputs: &[Line], is_own: impl Fn(NetId) -> bool) -> ControllerAccess {
        let (path, connectivity, mut seen) =
            (self.path, Connectivity::new(self.builder.design()), BTreeMap::new());
        let isolated = |net: NetId| {
            inputs
                .iter()
                .find(|line| self.ways.netlist.net_of(line.pin) == net)
                .map_or(net, |line| line.net)
        };
        let mut nets = Vec::new();
        for status in path.controllers.iter().flat_map(|controller| &controller.statuses) {
            let net = if let Bit::Of { source, index, .. } = *status {
                path.net(source, index.into(), self.ways.netlist).map(|net| (source, net))
            } else {
                None
            };
            let stand_in =
                self.noise[(self.noise.len() - 1).saturating_sub(nets.len() % self.noise.len())];
            nets.push(match net {
                None => self.builder.constant(status.level() == Some(true)),
                Some((Source::Input(_), net)) => isolated(net),
                Some((_, net)) => *seen.entry(net).or_insert_with(|| {
                    let switched = self.builder.mux(self.test_mode, net, stand_in);
                    for &reader in connectivity.readers(net) {
                        let design = self.builder.design();
                        if matches!(reader, Terminal::Pin(cell, _) if design.netlist[cell].outputs(&design.library).any(&is_own)) {
                            self.builder.design_mut().netlist.connect(reader, switched);
                        }
                    }
                    switched
                }),
            });
        }
        nets.push(isolated(self.ways.netlist[path.reset].nets[0]));
        self.taps.push(seen.into_keys().collect());

        let (normal, noise) = (self.builder.not(self.shifting), self.noise[self.noise.len() - 1]);
        let mut before = self.builder.mux(self.shifting, noise, self.last);
        for &cell in path.controllers.iter().flat_map(|controller| &controller.cells) {
            let Some(FlipFlopNets {
                data: (pin, data, is_turned), output: (output, is_low), ..
            }) = FlipFlopNets::of(self.builder.design(), cell)
            else {
                continue;
            };
            let own = if is_turned { self.builder.not(data) } else { data };
            let next = self.sum(normal, own, self.test_mode, before);
            let next = if is_turned { self.builder.not(next) } else { next };
            self.builder.design_mut().netlist.connect(pin, next);
            before = if is_low { self.builder.not(output) } else { output };
            self.length += 1;
        }
        self.last = self.builder.gate(GateKind::Wire, &[before]);
        self.taps.push(vec![self.last]);
        ControllerAccess::new(nets, noise, self.last)
    }

    fn take_lines(&mut self, flush: &Flush) {
        let left = self.active(Switch::Controllers).unwrap_or(self.running);
        let (taken, still) =
            (self.builder.xor(&[self.test_mode, left]), self.builder.not(self.shifting));
        for (line, pin) in
            self.pins.iter().filter_map(|(switch, &pin)| Some((switch.replaces(self.path)?, pin)))
        {
            let level = match flush.levels.get(&line) {
                Some(true) => self.builder.or(&[pin, self.shifting]),
                Some(false) => self.builder.and(&[pin, still]),
                None => pin,
            };
            self.path[line].net.iter().for_each(|&net| {
                self.splicer.splice(&mut self.builder, net, |builder, normal| {
                    builder.mux(taken, normal, level)
                })
            });
        }
        self.taps.push(
            self.path
                .sinks()
                .flat_map(|sink| &self.path[sink].selects)
                .chain(self.path.units.iter().flat_map(|unit| &unit.selects))
                .filter_map(|&line| self.path[line].net)
                .collect(),
        );
    }

    /// Each word enters at another stage and in another order, so that an error seen twice seldom cancels.
    fn analyser(&mut self) {
        let outputs = self
            .path
            .outputs
            .iter()
            .filter(|output| output.1.number().is_none())
            .map(|output| self.ways.netlist[output.0].nets.clone());
        let (words, width) = (
            Vec::from_iter(outputs.chain(std::mem::take(&mut self.taps))),
            self.ways.widest.clamp(SHORTEST_ANALYSER, 32) | 1,
        );
        let mut sums = vec![Vec::new(); width];
        for (number, word) in words.iter().enumerate() {
            let stride = 1 << (number % 4);
            word.iter()
                .enumerate()
                .for_each(|(bit, &net)| sums[(bit * stride + 7 * number) % width].push(net));
        }
        let (stages, added) = (
            self.builder.word("signature", width),
            Vec::from_iter(
                sums.iter().map(|nets| (!nets.is_empty()).then(|| self.builder.xor(nets))),
            ),
        );
        self.add_register(&stages, &added);
    }
}
