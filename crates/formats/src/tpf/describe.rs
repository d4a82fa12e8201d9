//! Describes the test hardware that the stages have built, in the terms of a test plan file.

use std::ops::{Range, RangeFrom};

use bistro_ir::plan::{
    self, Circular, Method, RegisterId, RegisterTest, SerialPath, ShiftRegister, Stumps,
};
use bistro_ir::{Bits, Design, Direction, Origin};

use super::syntax::{
    Action, Attribute, Chain, Function, Group, Load, Part, Phase, PlanFile, Session, Word,
};

/// The value of a one-bit control line whose level does not matter.
const EITHER_LEVEL: u64 = 2;

/// For each stage that does not just take the stage before it, the stages whose XOR it takes.
type Feeds = Vec<(usize, Vec<usize>)>;

/// The name, as a register, of one of a design's serial paths. The paths of all its
/// [serial groups](bistro_ir::plan::TestPlan::serial_groups) are numbered in order, from 0.
pub fn path_name(number: usize) -> String {
    format!("dft_chain_{number}")
}

struct Describer<'a> {
    design: &'a Design,
    file: PlanFile,
    paths: Vec<SerialPath>,
    /// The ids that registers and lines have not used yet.
    ids: RangeFrom<u64>,
}

/// The seed and the result of one chain.
struct Vectors {
    seed: Word,
    result: Word,
}

/// The plan of a design with no TAP. Chain 0 is the boundary register, and each serial path follows.
pub fn describe(design: &Design) -> PlanFile {
    let paths = design.plan.serial_groups().into_iter().flat_map(|group| group.paths).collect();
    let mut describer = Describer { design, file: PlanFile::default(), paths, ids: 1.. };
    describer.boundary_chain();
    describer.general_chains();
    for session in design.plan.scheduled_sessions().into_iter().flatten().flatten() {
        describer.session(session);
    }
    for test in &design.plan.scan_tests {
        let file = || Word::new("patterns.stil");
        let loads = describer.loads(is_scan_chain, |_| Vectors { seed: file(), result: file() });
        let captures = test.patterns.first().map_or(1, |pattern| pattern.inputs.len() as u64);
        describer.add_session("F_SCAN", loads, Vec::new(), captures);
    }
    describer.file
}

fn is_scan_chain(path: &SerialPath) -> bool {
    path.chain.is_some()
}

impl Describer<'_> {
    fn part(&mut self, name: impl ToString, length: usize, attribute: Option<Attribute>) -> Part {
        Part { name: Word::new(name), id: self.ids.next().unwrap_or_default(), length, attribute }
    }

    /// A register of all the user's inputs, and one of all the other pins.
    fn boundary_chain(&mut self) {
        let mut inputs = 0;
        let mut outputs = 0;
        for (_, port) in self.design.netlist.ports().filter(|(_, port)| port.origin != Origin::Test)
        {
            let count = if port.direction == Direction::Input { &mut inputs } else { &mut outputs };
            *count += port.nets.len();
        }
        let mut registers = Vec::new();
        if inputs > 0 {
            registers.push(self.part("dft_inputs", inputs, Some(Attribute::Input)));
        }
        if outputs > 0 {
            registers.push(self.part("dft_outputs", outputs, Some(Attribute::Output)));
        }
        self.file.chains.push(Chain { number: Word::new(0), is_boundary: true, registers });
    }

    fn general_chains(&mut self) {
        for path in 0..self.paths.len() {
            let registers = vec![self.part(path_name(path), self.paths[path].length, None)];
            let number = Word::new(path + 1);
            self.file.chains.push(Chain { number, is_boundary: false, registers });
        }
    }

    /// The serial paths that `accepts` accepts, each with its number.
    fn paths_where(&self, accepts: impl Fn(&SerialPath) -> bool) -> Vec<(usize, SerialPath)> {
        self.paths.iter().copied().enumerate().filter(|(_, path)| accepts(path)).collect()
    }

    /// A load of each serial path that `accepts` accepts. `vectors` is given the span of the path's
    /// cells among the cells of all those paths.
    fn loads(
        &self,
        accepts: impl Fn(&SerialPath) -> bool,
        vectors: impl Fn(Range<usize>) -> Vectors,
    ) -> Vec<Load> {
        let mut loads = Vec::new();
        let mut start = 0;
        for (number, SerialPath { length, .. }) in self.paths_where(accepts) {
            let Vectors { seed, result } = vectors(start..start + length);
            loads.push(Load { chain: Word::new(number + 1), seed, result, length });
            start += length;
        }
        loads
    }

    #[deny(clippy::wildcard_enum_match_arm, reason = "a new method must be described here")]
    fn session(&mut self, session: &plan::Session) {
        match &session.method {
            Method::Stumps(test) => self.stumps(test, session.cycles()),
            Method::Circular(test) => self.circular(test),
            Method::Registers(test) => self.data_path(test, &session.phases),
            Method::Sequence => {
                self.add_session("NON_SCAN", Vec::new(), Vec::new(), session.cycles())
            }
            Method::Requested(_) => warn_left_out(session),
            _ => warn_left_out(session),
        }
    }

    fn add_session(&mut self, method: &str, loads: Vec<Load>, phases: Vec<Phase>, cycles: u64) {
        let number = Word::new(self.file.sessions.len());
        let method = Word::new(method);
        self.file.sessions.push(Session { number, method, loads, phases, cycles });
    }

    /// Defines a one-bit control line unless it is known, and returns a phase's setting of it.
    fn line(&mut self, name: String, level: Option<bool>) -> (Word, u64) {
        if self.file.lines.iter().all(|line| line.name.text != name) {
            let line = self.part(&name, 1, None);
            self.file.lines.push(line);
        }
        (Word::new(name), level.map_or(EITHER_LEVEL, u64::from))
    }

    /// The place of the group `name`, which is defined unless it is known. With no constituents,
    /// it is a register of its own that is in no chain.
    fn group(&mut self, name: &str, mut constituents: Vec<Word>) -> usize {
        if let Some(place) = self.file.groups.iter().position(|group| group.name.text == name) {
            return place;
        }
        if constituents.is_empty() {
            let register = self.part(name, 0, None);
            constituents.push(register.name.clone());
            self.file.functional.push(register);
        }
        self.file.groups.push(Group { name: Word::new(name), constituents, functions: Vec::new() });
        self.file.groups.len() - 1
    }

    /// Defines a PRPG or MISR function of a group unless it is known, and returns a phase's use of
    /// that function.
    fn function(&mut self, group: usize, action: Action, feeds: Feeds) -> (Word, Function) {
        let Group { name, functions, .. } = &mut self.file.groups[group];
        let known =
            functions.iter().position(|known| known.action == action && known.feeds == feeds);
        let place = known.unwrap_or_else(|| {
            let polynomial = Word::new(format!("P{}", functions.len() + 1));
            functions.push(Function { action, polynomial, feeds });
            functions.len() - 1
        });
        let polynomial = functions[place].polynomial.clone();
        (name.clone(), Function { action, polynomial, feeds: Vec::new() })
    }

    fn stumps(&mut self, test: &Stumps, cycles: u64) {
        let lines = vec![self.line(self.design.netlist[test.active].to_string(), Some(true))];
        let registers = vec![
            self.internal_feedback(test.generator, Action::Generate),
            self.internal_feedback(test.analyser, Action::Analyse),
        ];
        self.add_session("STUMPS", Vec::new(), vec![Phase { lines, registers }], cycles);
    }

    /// The function of an LFSR with internal feedback. In the file's terms, stage 1 takes the last
    /// stage, and that is fed forward into the stage after each inner term of the polynomial.
    fn internal_feedback(&mut self, id: RegisterId, action: Action) -> (Word, Function) {
        let register = self.design.plan.register(id);
        let width = register.stages.len();
        let mut feeds = vec![(1, vec![width])];
        for power in register.polynomial.iter().map(|&power| usize::from(power)) {
            if (1..width).contains(&power) {
                feeds.push((power + 1, vec![0, power]));
            }
        }
        let group = self.group(&register.name, Vec::new());
        self.function(group, action, feeds)
    }

    fn circular(&mut self, test: &Circular) {
        let design = self.design;
        let slice = |bits: &Bits, cells: Range<usize>| {
            Word::new(bits[cells].iter().copied().collect::<Bits>())
        };
        let loads = self.loads(is_scan_chain, |cells: Range<usize>| Vectors {
            seed: slice(&test.seed, cells.clone()),
            result: slice(&test.signature, cells),
        });
        let mut lines = Vec::new();
        if let Some(misr) = design.plan.scan.as_ref().and_then(|scan| scan.misr) {
            lines.push(self.line(design.netlist.bit_name(misr.pin), Some(true)));
        }

        let chains = self.paths_where(is_scan_chain).into_iter();
        let group =
            self.group("dft_ring", chains.map(|(path, _)| Word::new(path_name(path))).collect());
        let registers =
            vec![self.function(group, Action::Analyse, vec![(1, vec![test.seed.len()])])];
        self.add_session("CIRCULAR", loads, vec![Phase { lines, registers }], test.patterns);
    }

    /// A BILBO session for each run. The signatures are what the session's `phases` observe.
    fn data_path(&mut self, test: &RegisterTest, phases: &[plan::Phase]) {
        let netlist = &self.design.netlist;
        let mut signatures = phases.iter().flat_map(|phase| &phase.observe);
        for run in &test.plans {
            let result = match signatures.next() {
                Some(stream) => Word::new(stream.bits.iter().rev().copied().collect::<Bits>()),
                None => Word::new("NULL"),
            };
            let vectors = |_| Vectors { seed: Word::new(&run.seed), result: result.clone() };
            let loads = self.loads(|path| path.input == test.input.pin, vectors);
            let registers: Vec<_> = run
                .registers
                .iter()
                .filter_map(|register| self.external_feedback(register))
                .collect();

            let mut phases = Vec::new();
            for row in &run.rows {
                let names = test.lines.iter().map(|column| netlist.bit_name(column.line.pin));
                let lines = names.zip(row).map(|(name, &level)| self.line(name, level)).collect();
                phases.push(Phase { lines, registers: registers.clone() });
            }
            self.add_session("BILBO", loads, phases, run.cycles());
        }
    }

    /// The function of an LFSR with external feedback. A register that only shifts a pseudo-random
    /// bit in has none.
    fn external_feedback(&mut self, register: &ShiftRegister) -> Option<(Word, Function)> {
        let width = register.stages.len();
        let first_stage = *register.stages.first()?;
        let stages =
            register.polynomial.iter().filter_map(|&power| width.checked_sub(power.into()));
        let sources: Vec<usize> = stages.filter(|&stage| stage > 0).collect();
        if sources.is_empty() {
            return None;
        }
        let name = format!("{}_of_{width}", self.design.netlist[first_stage]);
        let action = if register.analyses { Action::Analyse } else { Action::Generate };
        let group = self.group(&name, Vec::new());
        Some(self.function(group, action, vec![(1, sources)]))
    }
}

fn warn_left_out(session: &plan::Session) {
    let name = &session.name;
    tracing::warn!("the test plan file leaves out session `{name}`, which it cannot describe");
}
