//! The test hardware that the stages have built, in the terms of a test plan file.

use bistro_ir::plan::{Circular, Method, RegisterId, RegisterTest, ShiftRegister, Stumps};
use bistro_ir::{Bits, Design, Direction, Origin};

use super::{
    Action, Attribute, Chain, Function, Group, Load, Part, Phase, PlanFile, Session, Word,
};

/// The name, as a register, of one of a design's [serial paths](bistro_ir::plan::TestPlan::serial_groups).
pub fn path_name(number: usize) -> String {
    format!("dft_chain_{number}")
}

struct Describer<'a> {
    design: &'a Design,
    plan: PlanFile,
    lengths: Vec<usize>,
    ids: std::ops::RangeFrom<u64>,
}

/// The plan of a design with no port. Chain 0 is the boundary register, and each scan chain follows.
pub fn describe(design: &Design) -> PlanFile {
    let lengths = design
        .plan
        .serial_groups()
        .iter()
        .flat_map(|serial| &serial.paths)
        .map(|path| path.length)
        .collect();
    let mut describer = Describer { design, plan: PlanFile::default(), lengths, ids: 1.. };
    describer.chains();
    for session in &design.plan.sessions {
        match &session.method {
            Method::Stumps(test) => describer.stumps(test, session.cycles()),
            Method::Circular(test) => describer.circular(test),
            Method::Registers(test) => describer.registers(test, &session.phases),
            _ => describer.session("NON_SCAN", Vec::new(), Vec::new(), session.cycles()),
        }
    }
    for test in &design.plan.scan_tests {
        let loads = describer.loads(|_, _| ["patterns.stil"; 2].map(Word::new));
        describer.session(
            "F_SCAN",
            loads,
            Vec::new(),
            test.patterns.first().map_or(1, |pattern| pattern.inputs.len() as u64),
        );
    }
    describer.plan
}

impl Describer<'_> {
    fn part(&mut self, name: impl ToString, length: usize, attribute: Option<Attribute>) -> Part {
        Part { name: Word::new(name), id: self.ids.next().unwrap_or_default(), length, attribute }
    }

    fn chains(&mut self) {
        let ports = self
            .design
            .netlist
            .ports()
            .map(|(_, port)| port)
            .filter(|port| port.origin != Origin::Test);
        let mut registers = Vec::new();
        for (name, attribute) in
            [("dft_inputs", Attribute::Input), ("dft_outputs", Attribute::Output)]
        {
            let own = ports.clone().filter(|port| {
                (port.direction == Direction::Input) == (attribute == Attribute::Input)
            });
            let length = own.map(|port| port.nets.len()).sum();
            registers.extend((length > 0).then(|| self.part(name, length, Some(attribute))));
        }
        self.plan.chains.push(Chain { number: Word::new(0), is_boundary: true, registers });
        for number in 0..self.lengths.len() {
            let registers = vec![self.part(path_name(number), self.lengths[number], None)];
            self.plan.chains.push(Chain {
                number: Word::new(number + 1),
                is_boundary: false,
                registers,
            });
        }
    }

    /// `vectors` gets the span of each chain among the cells of all.
    fn loads(&self, vectors: impl Fn(usize, usize) -> [Word; 2]) -> Vec<Load> {
        let mut start = 0;
        let load = |(number, &length): (usize, &usize)| {
            let [seed, result] = vectors(start, start + length);
            start += length;
            Load { chain: Word::new(number + 1), seed, result, length }
        };
        self.lengths.iter().enumerate().map(load).collect()
    }

    fn session(&mut self, method: &str, loads: Vec<Load>, phases: Vec<Phase>, cycles: u64) {
        let number = Word::new(self.plan.sessions.len());
        self.plan.sessions.push(Session {
            number,
            method: Word::new(method),
            loads,
            phases,
            cycles,
        });
    }

    fn line(&mut self, name: String, level: Option<bool>) -> (Word, u64) {
        if self.plan.lines.iter().all(|line| line.name.text != name) {
            let line = self.part(&name, 1, None);
            self.plan.lines.push(line);
        }
        (Word::new(name), level.map_or(2, u64::from))
    }

    /// Defines a function of a group, unless it is known, and returns a phase's use of it. A group with
    /// no constituents is a register that is not one of the chains'.
    fn function(
        &mut self,
        name: &str,
        mut constituents: Vec<Word>,
        action: Action,
        feeds: Vec<(usize, Vec<usize>)>,
    ) -> (Word, Function) {
        let place =
            self.plan.groups.iter().position(|group| group.name.text == name).unwrap_or_else(
                || {
                    if constituents.is_empty() {
                        let register = self.part(name, 0, None);
                        constituents.push(register.name.clone());
                        self.plan.functional.push(register);
                    }
                    self.plan.groups.push(Group {
                        name: Word::new(name),
                        constituents,
                        functions: Vec::new(),
                    });
                    self.plan.groups.len() - 1
                },
            );
        let functions = &mut self.plan.groups[place].functions;
        let known = functions
            .iter()
            .position(|known| (known.action, &known.feeds) == (action, &feeds))
            .unwrap_or_else(|| {
                let polynomial = if feeds.is_empty() {
                    Word::default()
                } else {
                    Word::new(format!("P{}", functions.len() + 1))
                };
                functions.push(Function { action, polynomial, feeds });
                functions.len() - 1
            });
        (Word::new(name), Function { feeds: Vec::new(), ..functions[known].clone() })
    }

    /// Internal feedback is a feed-forward into the stage after each term.
    fn stumps(&mut self, test: &Stumps, cycles: u64) {
        let design = self.design;
        let lines = vec![self.line(design.netlist[test.active].to_string(), Some(true))];
        let register = |(id, action): (RegisterId, Action)| {
            let register = design.plan.register(id);
            let inner = register
                .polynomial
                .iter()
                .map(|&power| usize::from(power))
                .filter(|power| (1..register.stages.len()).contains(power));
            let feeds = [(1, vec![register.stages.len()])]
                .into_iter()
                .chain(inner.map(|power| (power + 1, vec![0, power])));
            self.function(&register.name, Vec::new(), action, feeds.collect())
        };
        let registers = [(test.generator, Action::Generate), (test.analyser, Action::Analyse)]
            .map(register)
            .into();
        self.session("STUMPS", Vec::new(), vec![Phase { lines, registers }], cycles);
    }

    fn circular(&mut self, test: &Circular) {
        let (design, chains) =
            (self.design, (0..self.lengths.len()).map(|number| Word::new(path_name(number))));
        let loads = self.loads(|from, to| {
            [&test.seed, &test.signature]
                .map(|bits| Word::new(Bits::from_iter(bits[from..to].to_vec())))
        });
        let misr = design.plan.scan.iter().flat_map(|scan| scan.misr);
        let lines =
            misr.map(|line| self.line(design.netlist.bit_name(line.pin), Some(true))).collect();
        let registers = vec![self.function(
            "dft_ring",
            chains.collect(),
            Action::Analyse,
            vec![(1, vec![test.seed.len()])],
        )];
        self.session("CIRCULAR", loads, vec![Phase { lines, registers }], test.patterns);
    }

    fn registers(&mut self, test: &RegisterTest, phases: &[bistro_ir::plan::Phase]) {
        let (netlist, mut signatures) =
            (&self.design.netlist, phases.iter().flat_map(|phase| &phase.observe));
        for plan in &test.plans {
            let result = signatures.next().map_or(Word::new("NULL"), |stream| {
                Word::new(Bits::from_iter(stream.bits.iter().rev().copied()))
            });
            let loads = self.loads(|_, _| [Word::new(&plan.seed), result.clone()]);
            let register = |register: &ShiftRegister| {
                let (width, first) = (register.stages.len(), *register.stages.first()?);
                let sources = Vec::from_iter(
                    register
                        .polynomial
                        .iter()
                        .filter_map(|&power| width.checked_sub(power.into()))
                        .filter(|&stage| stage > 0),
                );
                let (name, action) = (
                    format!("{}_of_{width}", netlist[first]),
                    if register.analyses { Action::Analyse } else { Action::Generate },
                );
                (!sources.is_empty())
                    .then(|| self.function(&name, Vec::new(), action, vec![(1, sources)]))
            };
            let registers = Vec::from_iter(plan.registers.iter().filter_map(register));
            let phase = |row: &Vec<Option<bool>>| Phase {
                lines: test
                    .lines
                    .iter()
                    .zip(row)
                    .map(|(own, &level)| self.line(netlist.bit_name(own.line.pin), level))
                    .collect(),
                registers: registers.clone(),
            };
            let phases = plan.rows.iter().map(phase).collect();
            self.session("BILBO", loads, phases, plan.cycles());
        }
    }
}
