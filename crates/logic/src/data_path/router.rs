//! Turns C-paths and O-paths into register transfers, one in each cycle, in an order in which no
//! transfer overwrites a value that a later one needs.
//!
//! The search is depth first, with backtracking. To *justify* a value is to bring it from the input
//! ports into a register. To *propagate* a value is to bring it from a register to the output
//! ports. Either may pass through a functional unit, whose other operand, the *lateral* one, must
//! then be justified too. The testability analysis orders the choices, so that short paths are
//! tried first.

use std::cell::Cell;
use std::collections::BTreeMap;

use bistro_ir::data_path::{DataPath, LineId, Sink, Source, StoreId, UnitId};
use bistro_ir::{Netlist, PortId};
use cranelift_entity::EntityRef;

use super::interconnect::{Link, Web};
use super::reach::{Reach, neutral, propagating_value};

/// The registers and pairs of operands that one search may try. Backtracking can take exponential
/// time on a data path that has no route.
const MOST_STEPS: usize = 2000;

/// One clock cycle of a test, in which at most one register is made to load.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Move {
    /// The input ports that matter in this cycle, with their values.
    pub inputs: Vec<(PortId, u128)>,
    /// The control lines that are 1. All others are 0.
    pub lines: Vec<LineId>,
    /// The transfer in words, such as `R1 := add0(R2, R3)`.
    pub text: String,
}

/// Finds the moves that carry values between the ports and the registers of a data path.
///
/// A method returns `None` if there is no route, or if it finds none within a fixed effort.
#[derive(Debug)]
pub struct Router<'a> {
    path: &'a DataPath,
    netlist: &'a Netlist,
    web: Web,
    reach: Reach,
    /// For each sink, the links that can give it any value, those nearest to the inputs first.
    controlling_links: BTreeMap<Sink, Vec<Link>>,
    /// For each source, the links that can observe it, those nearest to the outputs first.
    observing_links: BTreeMap<Source, Vec<Link>>,
    /// The steps that the present search may still take.
    steps_left: Cell<usize>,
}

/// A value, and what to call it in the text of a move.
type NamedValue<'a> = (u128, &'a str);

/// A source that must carry a value.
#[derive(Clone, Copy)]
struct Goal<'a> {
    source: Source,
    value: NamedValue<'a>,
}

/// The registers that justifying a value must not load.
#[derive(Clone, Copy, Default)]
struct Reserved<'a> {
    /// Registers that have their values already, and must hold them.
    kept: &'a [StoreId],
    /// Registers that wait for the value. A route through one of them would go round in a circle.
    waiting: &'a [StoreId],
}

impl<'a> Router<'a> {
    /// A router for this data path.
    pub fn new(path: &'a DataPath, netlist: &'a Netlist) -> Self {
        let web = Web::of(path, netlist);
        let reach = web.reach();
        let depth_from_inputs = |link: &Link| match link.from {
            Source::Register(register) => reach.controlled[register.index()],
            Source::Unit(unit) => reach.units_controlled[unit.index()].map(|depth| depth + 1),
            _ => Some(0),
        };
        let depth_from_outputs = |link: &Link| match link.to {
            Sink::Register(register) => reach.observed[register.index()],
            Sink::Operand(unit, _) => reach.units_observed[unit.index()],
        };

        let mut links = web.links.clone();
        links.sort_by_key(depth_from_inputs);
        let mut controlling_links = BTreeMap::<Sink, Vec<Link>>::new();
        for link in links.iter().filter(|link| link.fills && depth_from_inputs(link).is_some()) {
            controlling_links.entry(link.to).or_default().push(*link);
        }

        links.sort_by_key(depth_from_outputs);
        let mut observing_links = BTreeMap::<Source, Vec<Link>>::new();
        for link in links.iter().filter(|link| link.drains && depth_from_outputs(link).is_some()) {
            observing_links.entry(link.from).or_default().push(*link);
        }

        let steps_left = Cell::new(0);
        Self { path, netlist, web, reach, controlling_links, observing_links, steps_left }
    }

    /// The interconnect graph of the data path.
    pub fn web(&self) -> &Web {
        &self.web
    }

    /// The moves that put a value in a register, while the registers `kept` hold their values. The
    /// value comes with the name that it has in the text of the moves.
    pub fn load(
        &self,
        register: StoreId,
        value: NamedValue,
        kept: &[StoreId],
    ) -> Option<Vec<Move>> {
        self.steps_left.set(MOST_STEPS);
        self.justify(register, value, Reserved { kept, waiting: &[] })
    }

    /// The moves that bring what a register holds to the outputs.
    pub fn unload(&self, register: StoreId) -> Option<Vec<Move>> {
        self.steps_left.set(MOST_STEPS);
        self.propagate(register, &[])
    }

    /// The moves that make a unit do its operation number `operation` on two values.
    ///
    /// `inputs` are the inputs of the two operand multiplexers that are to carry `values`. An input
    /// that no single controllable word fills keeps whatever value it has. The last move loads no
    /// register, so that [`Router::capture`] can choose one.
    pub fn operate(
        &self,
        unit: UnitId,
        operation: usize,
        inputs: [usize; 2],
        values: [NamedValue; 2],
    ) -> Option<Vec<Move>> {
        self.steps_left.set(MOST_STEPS);
        let goal = |side: usize| {
            let links = self.links_into(Sink::Operand(unit, side));
            let link = links.iter().find(|link| link.input == inputs[side])?;
            Some(Goal { source: link.from, value: values[side] })
        };
        let goals: Vec<Goal> = (0..2).filter_map(goal).collect();

        let mut moves = self.justify_all(&goals, Reserved::default())?;
        self.steer_unit(moves.last_mut()?, unit, operation, inputs);
        Some(moves)
    }

    /// Makes the last move load a register through this input of its multiplexer. If there is no
    /// move yet, one is added.
    pub fn capture(&self, moves: &mut Vec<Move>, register: StoreId, input: usize) {
        let mut last = moves.pop().unwrap_or_default();
        let sink = Sink::Register(register);
        last.lines.extend(high_lines(self.path[sink].choose(input)));

        if last.text.is_empty() {
            last.text = self.input_name(sink, input);
        }
        last.text = format!("{} := {}", self.path[register].name, last.text);
        moves.push(last);
    }

    /// The inputs of a multiplexer that can be given any value, each with its source. The input
    /// that takes the fewest cycles comes first.
    pub fn controlled_inputs(&self, sink: Sink) -> impl Iterator<Item = (usize, Source)> {
        self.links_into(sink).iter().map(|link| (link.input, link.from))
    }

    fn links_into(&self, sink: Sink) -> &[Link] {
        self.controlling_links.get(&sink).map_or(&[], Vec::as_slice)
    }

    fn links_out_of(&self, source: Source) -> &[Link] {
        self.observing_links.get(&source).map_or(&[], Vec::as_slice)
    }

    /// What to call an input of a multiplexer: its constant, or the names of its sources.
    fn input_name(&self, sink: Sink, input: usize) -> String {
        let wiring = &self.path[sink].inputs[input];
        if let Some(constant) = wiring.number() {
            return constant.to_string();
        }
        let sources = wiring.sources().into_iter();
        let names: Vec<&str> = sources.map(|source| self.path.name(source, self.netlist)).collect();
        names.join("&")
    }

    /// Makes a move select an operation of a unit, and an input of each operand's multiplexer.
    fn steer_unit(&self, cycle: &mut Move, id: UnitId, operation: usize, inputs: [usize; 2]) {
        let unit = &self.path[id];
        cycle.lines.extend(high_lines(unit.choose(operation)));
        for (operand, input) in unit.operands.iter().zip(inputs) {
            cycle.lines.extend(high_lines(operand.choose(input)));
        }

        let left = self.input_name(Sink::Operand(id, 0), inputs[0]);
        let right = self.input_name(Sink::Operand(id, 1), inputs[1]);
        cycle.text = format!("{}({left}, {right})", unit.name);
    }

    /// Counts one step of the search. Returns `None` if no step is left.
    fn take_step(&self) -> Option<()> {
        self.steps_left.set(self.steps_left.get().checked_sub(1)?);
        Some(())
    }

    /// The moves that give up to two different sources their values at the same time. Both orders
    /// are tried. The last move only sets input ports, and the caller adds the transfer to it.
    fn justify_all(&self, goals: &[Goal], reserved: Reserved) -> Option<Vec<Move>> {
        let moves = self.justify_in_order(goals, reserved);
        match *goals {
            [first, second] if moves.is_none() => self.justify_in_order(&[second, first], reserved),
            _ => moves,
        }
    }

    fn justify_in_order(&self, goals: &[Goal], reserved: Reserved) -> Option<Vec<Move>> {
        let mut moves = Vec::new();
        let mut last = Move::default();
        let mut kept = reserved.kept.to_vec();
        for &Goal { source, value } in goals {
            match source {
                Source::Register(register) => {
                    let reserved = Reserved { kept: &kept, ..reserved };
                    moves.extend(self.justify(register, value, reserved)?);
                    kept.push(register);
                }
                Source::Input(port) => {
                    let (number, _) = value;
                    last.inputs.push((port, number));
                }
                _ => return None,
            }
        }
        moves.push(last);
        Some(moves)
    }

    /// The moves that put a value in a register.
    fn justify(
        &self,
        register: StoreId,
        value: NamedValue,
        Reserved { kept, waiting }: Reserved,
    ) -> Option<Vec<Move>> {
        self.take_step()?;
        let all_can_hold = kept.iter().all(|kept| self.web.holds[kept.index()]);
        if kept.contains(&register) || waiting.contains(&register) || !all_can_hold {
            return None;
        }

        let reserved = Reserved { kept, waiting: &[waiting, &[register]].concat() };
        self.links_into(Sink::Register(register)).iter().find_map(|link| {
            let mut moves = match link.from {
                Source::Unit(unit) => self.justify_result(unit, value, reserved)?,
                source => self.justify_all(&[Goal { source, value }], reserved)?,
            };
            self.capture(&mut moves, register, link.input);
            if let Source::Input(_) = link.from {
                let (_, name) = value;
                moves.last_mut()?.text += &format!(" = {name}");
            }
            Some(moves)
        })
    }

    /// The moves that make a unit put out a value in the last of them. One operand gets the value,
    /// and the lateral operand gets the neutral value of an operation.
    fn justify_result(
        &self,
        unit: UnitId,
        value: NamedValue,
        reserved: Reserved,
    ) -> Option<Vec<Move>> {
        for (number, &operation) in self.path[unit].operations.iter().enumerate() {
            for side in 0..2 {
                if let Some(neutral) = neutral(operation, side)
                    && let Some((mut moves, inputs)) =
                        self.justify_operands(unit, side, value, neutral, reserved)
                {
                    self.steer_unit(moves.last_mut()?, unit, number, inputs);
                    return Some(moves);
                }
            }
        }
        None
    }

    /// The moves that put `value` on the operand on `side`, and `neutral` on the lateral operand.
    /// They come with the inputs that the two operand multiplexers must select.
    fn justify_operands(
        &self,
        unit: UnitId,
        side: usize,
        value: NamedValue,
        neutral: u128,
        reserved: Reserved,
    ) -> Option<(Vec<Move>, [usize; 2])> {
        for main in self.links_into(Sink::Operand(unit, side)) {
            for lateral in self.links_into(Sink::Operand(unit, 1 - side)) {
                self.take_step()?;
                if main.from == lateral.from {
                    continue;
                }
                let goals = [Goal { source: main.from, value }, lateral_goal(lateral, neutral)];
                if let Some(moves) = self.justify_all(&goals, reserved) {
                    return Some((moves, operand_inputs(side, main, lateral)));
                }
            }
        }
        None
    }

    /// The moves that bring a register's value to the outputs. `passed` are the registers that the
    /// value has come through already.
    fn propagate(&self, register: StoreId, passed: &[StoreId]) -> Option<Vec<Move>> {
        self.take_step()?;
        if passed.contains(&register) {
            return None;
        }
        if self.reach.observed[register.index()]? == 0 {
            return Some(Vec::new());
        }

        let passed = &[passed, &[register]].concat();
        self.links_out_of(Source::Register(register)).iter().find_map(|link| {
            let Sink::Operand(unit, side) = link.to else {
                return self.capture_and_propagate(Vec::new(), link, passed);
            };
            let moves = self.pass_through_unit(register, link, unit, side)?;
            if self.web.shown.contains(&Source::Unit(unit)) {
                return Some(moves);
            }
            let mut onward = self.links_out_of(Source::Unit(unit)).iter();
            onward.find_map(|link| self.capture_and_propagate(moves.clone(), link, passed))
        })
    }

    /// Extends `moves`: the last of them loads the register that `link` leads to, and further moves
    /// bring the value from there to the outputs.
    fn capture_and_propagate(
        &self,
        mut moves: Vec<Move>,
        link: &Link,
        passed: &[StoreId],
    ) -> Option<Vec<Move>> {
        let Sink::Register(register) = link.to else { return None };
        self.capture(&mut moves, register, link.input);
        moves.extend(self.propagate(register, passed)?);
        Some(moves)
    }

    /// The moves that make a unit's result tell what a register holds, in the last of them. `link`
    /// leads from the register to the unit's operand on `side`.
    fn pass_through_unit(
        &self,
        register: StoreId,
        link: &Link,
        unit: UnitId,
        side: usize,
    ) -> Option<Vec<Move>> {
        let mut operations = self.path[unit].operations.iter().enumerate();
        let (operation, lateral_value) = operations
            .find_map(|(number, &operation)| Some((number, propagating_value(operation, side)?)))?;

        let reserved = Reserved { kept: &[register], waiting: &[] };
        self.links_into(Sink::Operand(unit, 1 - side)).iter().find_map(|lateral| {
            let mut moves = self.justify_all(&[lateral_goal(lateral, lateral_value)], reserved)?;
            let inputs = operand_inputs(side, link, lateral);
            self.steer_unit(moves.last_mut()?, unit, operation, inputs);
            Some(moves)
        })
    }
}

/// Of some control lines with their levels, the lines that are 1.
fn high_lines(levels: impl Iterator<Item = (LineId, bool)>) -> impl Iterator<Item = LineId> {
    levels.filter(|&(_, high)| high).map(|(line, _)| line)
}

/// The goal of putting a neutral value, which is 0, 1 or all ones, on a lateral operand.
fn lateral_goal(lateral: &Link, value: u128) -> Goal<'static> {
    let name = match value {
        0 => "0",
        1 => "1",
        _ => "ones",
    };
    Goal { source: lateral.from, value: (value, name) }
}

/// The inputs of the left and the right operand multiplexer, where `main` leads to the one on
/// `side`.
fn operand_inputs(side: usize, main: &Link, lateral: &Link) -> [usize; 2] {
    if side == 0 { [main.input, lateral.input] } else { [lateral.input, main.input] }
}
