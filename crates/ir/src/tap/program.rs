//! The test program of a chip with a port: its script, cycle by cycle, and then a test of its pins.

use super::{BoundaryCell, CellFunction, Exchange, Instruction, Operation, Pins, Tap, script};
use crate::plan::{Level, Stream};
use crate::program::Step;
use crate::{Design, Direction};

struct Tester {
    pins: Pins,
    steps: Vec<Step>,
}

pub(crate) fn steps(design: &Design, tap: &Tap) -> Vec<Step> {
    let Pins { tms, tdi, trst, .. } = tap.pins;
    let mut tester = Tester {
        pins: tap.pins,
        steps: vec![
            Step::Label("reset".into()),
            Step::Set(vec![Level::new(trst, false), Level::new(tms, true), Level::new(tdi, true)]),
            Step::Run(1),
            Step::Set(vec![Level::new(trst, true)]),
        ],
    };
    tester.walk(&[1, 0]);
    script(&[tap]).into_iter().for_each(|operation| tester.apply(operation));
    tester.test_pins(design, tap);
    tester.steps
}

impl Tester {
    /// One cycle for each level of TMS.
    fn walk(&mut self, levels: &[u8]) {
        let bits = levels.iter().map(|&level| level == 1).collect();
        self.steps.push(Step::Shift {
            drive: vec![Stream { pin: self.pins.tms, bits }],
            expect: Vec::new(),
        });
    }

    fn apply(&mut self, operation: Operation) {
        match operation {
            Operation::Label(label) => self.steps.push(Step::Label(label)),
            Operation::Instruction(exchange) => self.scan(&[1, 1, 0, 0], &exchange),
            Operation::Data(exchange) => self.scan(&[1, 0, 0], &exchange),
            Operation::Stay { system, tck, wait } => {
                self.steps.push(Step::Run(system.max(tck).saturating_add(wait.into())));
            }
        }
    }

    /// A stream is compared from its start, so there is one for each stretch of the mask.
    fn scan(&mut self, way_in: &[u8], exchange: &Exchange) {
        self.walk(way_in);
        let (bits, mut done) = (Vec::from_iter(exchange.bits()), 0);
        for stretch in bits.chunk_by(|before, after| before.1.is_some() || after.1.is_none()) {
            let ends = (done + 1..=done + stretch.len()).map(|count| count == bits.len());
            let drive = vec![
                Stream { pin: self.pins.tms, bits: ends.collect() },
                Stream { pin: self.pins.tdi, bits: stretch.iter().map(|bit| bit.0).collect() },
            ];
            let expected = Stream {
                pin: self.pins.tdo,
                bits: stretch.iter().map_while(|bit| bit.1).collect(),
            };
            self.steps.push(Step::Shift { drive, expect: vec![expected] });
            done += stretch.len();
        }
        self.walk(&[1, 0]);
    }

    /// Under EXTEST, takes every pin to both levels, with its neighbours at the other. Only a tester that
    /// holds all the pins can do that, so it is no part of the script.
    fn test_pins(&mut self, design: &Design, tap: &Tap) {
        use CellFunction::{Control, Input, Output, Tristate};
        self.steps.push(Step::Label("pins".into()));
        self.apply(Operation::select(tap.instruction(Instruction::EXTEST).into_iter()));
        let direction = |cell: &BoundaryCell| design.netlist[cell.pin.port].direction;
        let driven = rustc_hash::FxHashSet::from_iter(
            tap.boundary.iter().filter(|cell| cell.function == Tristate).map(|cell| cell.pin),
        );
        let is_set =
            |cell: &BoundaryCell| cell.function == Input && direction(cell) == Direction::Input;
        let is_known = |cell: &BoundaryCell| {
            is_set(cell) || cell.function == Input && driven.contains(&cell.pin)
        };
        for round in 0..3 {
            let level = |cell: &BoundaryCell, round: u32| {
                (cell.pin.port.as_u32() + cell.pin.offset + round) % 2 == 1
            };
            let bit = |cell: &BoundaryCell| {
                let load = if round == 2 {
                    cell.safe
                } else {
                    cell.function == Control || level(cell, round)
                };
                (load, (round > 0 && is_known(cell)).then(|| level(cell, round - 1)))
            };
            self.apply(Operation::Data(tap.boundary.iter().map(bit).collect()));
            let levels = |is_one: &dyn Fn(&BoundaryCell) -> bool| {
                let cells = tap.boundary.iter().filter(|cell| round < 2 && is_one(cell));
                cells.map(|cell| Level::new(cell.pin, level(cell, round))).collect()
            };
            self.steps.push(Step::Set(levels(&is_set)));
            self.steps
                .push(Step::Expect(levels(&|cell| matches!(cell.function, Output | Tristate))));
        }
    }
}
