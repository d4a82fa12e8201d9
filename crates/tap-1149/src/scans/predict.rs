//! Makes the scans of requested sessions, and predicts what each must show.
//!
//! The registers do not exist yet, so the sessions are played on a model of them. Whatever the
//! plan does not settle is unknown in that model. So the results hold however long the TAP lingers
//! between its states, as it does while the other chips of a JTAG chain are served.

use bistro_ir::plan::{ChainLoad, ChainVector, Methodology, ResultBit};
use bistro_ir::tap::DataScan;
use bistro_ir::{Design, Error, Result};
use bistro_logic::fsm::Levels;

use super::contents::{Contents, Request, scan};
use super::model::RegisterModel;
use crate::layout::{Layout, Purpose, RegisterId, RequestedSession, RequestedTests, at_line};

/// What goes into one chain, and what must come out of it after it has been applied.
struct Vector {
    /// The place of the chain's instruction.
    instruction: usize,
    seed: Contents,
    /// The result of each register of the chain. Without these, every known bit is compared.
    results: Option<Vec<(RegisterId, Vec<ResultBit>)>>,
    source_line: Option<u32>,
}

struct Predictor<'a> {
    layout: &'a Layout,
    methodology: Methodology,
    model: RegisterModel<'a>,
    /// The vectors whose results have not come out yet.
    applied: Vec<Vector>,
    scans: Vec<DataScan>,
}

pub(super) fn requested_sessions(
    design: &Design,
    layout: &Layout,
    tests: &RequestedTests,
) -> Result<Vec<DataScan>> {
    let mut predictor = Predictor {
        layout,
        methodology: tests.methodology,
        model: RegisterModel::new(design, layout),
        applied: Vec::new(),
        scans: Vec::new(),
    };
    let Some((control, table)) = &layout.control else { return Ok(Vec::new()) };
    for (number, session) in tests.sessions.iter().enumerate() {
        let mut setup = selector_contents(layout, session);
        setup.insert(*control, table.seed(number));
        if tests.is_self_test() {
            predictor.self_test(session, &setup, &table.sessions[number])?;
        } else {
            predictor.scan_test(session, &setup, &table.sessions[number][0])?;
        }
    }
    predictor.unload_all_but(0)?;
    Ok(predictor.scans)
}

/// The code of each register's role in a session. A register with no part in it gets its first.
fn selector_contents(layout: &Layout, session: &RequestedSession) -> Contents {
    let mut contents = Contents::new();
    for (id, roles) in &layout.roles {
        let role = session.activity.get(id).and_then(|part| part.role).unwrap_or_default();
        if let Some(selector) = roles.selector {
            contents.insert(selector, roles.all[role].code.iter().copied().map(Some).collect());
        }
    }
    contents
}

/// Deals the bits of a vector out to the registers of its chain.
fn split_vector(layout: &Layout, load: &ChainLoad, given: &ChainVector) -> Result<Vector> {
    let chain = &layout.chains[load.chain as usize];
    let cells: usize = chain.registers.iter().map(|&id| layout.registers[id].length).sum();
    if given.seed.len() != cells || given.result.as_ref().is_some_and(|bits| bits.len() != cells) {
        let cause = format!("a vector does not fit the {cells} cells of chain {}", chain.number);
        return Err(at_line(Error::invalid(cause), load.source_line));
    }

    let mut seed = Contents::new();
    let mut results = Vec::new();
    let mut start = 0;
    for &id in &chain.registers {
        let span = start..start + layout.registers[id].length;
        start = span.end;
        seed.insert(id, given.seed[span.clone()].iter().copied().map(Some).collect());
        results.extend(given.result.as_ref().map(|result| (id, result[span].to_vec())));
    }
    results.sort_by_key(|&(id, _)| id);
    let results = given.result.is_some().then_some(results);
    Ok(Vector { instruction: chain.instruction, seed, results, source_line: load.source_line })
}

impl Predictor<'_> {
    /// Loads every seed, and runs. `setup` holds the selectors and the control register, and
    /// `rows` is the session's control table.
    fn self_test(
        &mut self,
        session: &RequestedSession,
        setup: &Contents,
        rows: &[Vec<bool>],
    ) -> Result<()> {
        let mut seeds = Vec::new();
        for load in &session.test.loads {
            let [seed] = &load.vectors[..] else {
                let error = Error::invalid("a self-test's session has one seed");
                return Err(at_line(error.remedy("make a session of each"), load.source_line));
            };
            seeds.push(split_vector(self.layout, load, seed)?);
        }
        self.load(session, setup, seeds, session.name.clone())?;
        self.wait_for_unscanned(&rows[0], u64::MAX);

        let cycles = session.test.cycles;
        for (phase, row) in rows.iter().enumerate().cycle().take(cycles as usize) {
            self.model.run_one_cycle(&session.activity, phase, row);
        }
        let run = Request { run: cycles, ..Request::default() };
        self.scans.push(scan(self.layout, self.layout.place(Purpose::Session), &run));
        Ok(())
    }

    /// Loads each vector in turn. The scan after it starts with its capture.
    fn scan_test(
        &mut self,
        session: &RequestedSession,
        setup: &Contents,
        row: &[bool],
    ) -> Result<()> {
        let load = &session.test.loads[0];
        for (number, given) in (1..).zip(&load.vectors) {
            let vector = split_vector(self.layout, load, given)?;
            self.load(session, setup, vec![vector], format!("{}: vector {number}", session.name))?;
            match self.methodology {
                Methodology::UnbalancedScan => self.model.present(row),
                Methodology::BalancedScan => self.wait_for_unscanned(row, session.test.cycles),
                _ => self.wait_for_unscanned(row, 0),
            }
        }
        Ok(())
    }

    /// Stays after the last scan, for up to `most` cycles, while unscanned flip-flops become known.
    fn wait_for_unscanned(&mut self, row: &[bool], most: u64) {
        let cycles = self.model.settle_unscanned(row, most);
        if let Some(last) = self.scans.last_mut() {
            last.wait = cycles;
        }
    }

    /// Loads some vectors. The first shares its scan with the last unload if it can.
    fn load(
        &mut self,
        session: &RequestedSession,
        setup: &Contents,
        vectors: Vec<Vector>,
        label: String,
    ) -> Result<()> {
        let shares_scan =
            self.applied.len() == 1 && self.applied[0].instruction == vectors[0].instruction;
        self.unload_all_but(usize::from(shares_scan))?;
        let first_scan = self.scans.len();
        for vector in &vectors {
            let mut load = vector.seed.clone();
            load.extend(setup.clone());
            self.exchange(vector.instruction, load)?;
        }

        let is_loaded = |id: &RegisterId| vectors.iter().any(|vector| vector.seed.contains_key(id));
        let mut used = session.activity.keys();
        if let Some(&id) = used.find(|id| self.layout.registers[**id].length > 0 && !is_loaded(id))
        {
            let cause = format!("the session does not load `{}`", self.layout.registers[id].name);
            let error = Error::invalid(cause).remedy("initialise a chain that has it");
            return Err(at_line(error, vectors[0].source_line));
        }
        self.scans[first_scan].label = label;
        self.applied = vectors;
        Ok(())
    }

    /// Unloads the applied vectors, except for the first `kept` of them.
    fn unload_all_but(&mut self, kept: usize) -> Result<()> {
        while self.applied.len() > kept {
            self.exchange(self.applied[kept].instruction, Contents::new())?;
        }
        Ok(())
    }

    /// One scan, which loads `load` and compares the result of the vector that was in its chain.
    fn exchange(&mut self, instruction: usize, load: Contents) -> Result<()> {
        let chain = &self.layout.instructions[instruction].chain;
        if self.methodology != Methodology::Bilbo {
            self.model.capture(chain);
        }
        let mut request = Request { load, ..Request::default() };
        if let Some(due) = self.applied.iter().position(|vector| vector.instruction == instruction)
        {
            let vector = self.applied.remove(due);
            request.expected =
                self.expected(&vector).map_err(|error| at_line(error, vector.source_line))?;
        }
        self.scans.push(scan(self.layout, instruction, &request));
        self.model.shift(chain, request.load);
        Ok(())
    }

    /// What must come out of a vector's chain, once the model is found to agree with its result.
    fn expected(&self, vector: &Vector) -> Result<Contents> {
        let mut expected: Contents =
            vector.seed.keys().map(|&id| (id, self.model.contents(id))).collect();
        for (id, result) in vector.results.iter().flatten() {
            expected.insert(*id, self.checked_against(*id, result)?);
        }
        if expected.values().flatten().all(Option::is_none) {
            return Err(Error::invalid("no bit of this result is known and compared")
                .remedy("load all that it depends on"));
        }
        Ok(expected)
    }

    /// The contents of a register, with only the cells that `result` compares.
    fn checked_against(&self, id: RegisterId, result: &[ResultBit]) -> Result<Levels> {
        let mut levels = self.model.contents(id);
        for (cell, (level, &wanted)) in (1..).zip(levels.iter_mut().zip(result)) {
            let found = match (wanted, *level) {
                (ResultBit::Ignored, _) => {
                    *level = None;
                    continue;
                }
                (_, None) => "unknown",
                (ResultBit::Level(false), Some(true)) => "1",
                (ResultBit::Level(true), Some(false)) => "0",
                _ => continue,
            };
            let name = &self.layout.registers[id].name;
            let last_labelled = self.scans.iter().rfind(|scan| !scan.label.is_empty());
            let after = last_labelled.map_or("", |scan| &scan.label);
            let cause =
                format!("cell {cell} of `{name}` is {found} after {after}, against its result");
            return Err(Error::check_failed(cause)
                .remedy("correct the result, or load all that the cell depends on"));
        }
        Ok(levels)
    }
}
