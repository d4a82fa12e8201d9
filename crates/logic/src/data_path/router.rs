//! C-paths and O-paths as transfers, one a cycle, in an order in which none spoils another.

use std::cell::Cell;
use std::collections::BTreeMap;

use bistro_ir::data_path::{DataPath, LineId, Sink, Source, StoreId, UnitId};
use bistro_ir::{Netlist, PortId};
use cranelift_entity::EntityRef;

use super::reach::{neutral, telling};
use super::{Link, Reach, Web};

/// The registers that one search may visit.
const PATIENCE: usize = 2000;

/// One cycle, in which at most one register loads.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Move {
    /// The inputs that matter, with their values.
    pub inputs: Vec<(PortId, u128)>,
    /// The control lines that are 1.
    pub lines: Vec<LineId>,
    /// The transfer, for people.
    pub text: String,
}

/// Finds the moves that carry values between the ports and the registers.
///
/// Each method takes registers that must keep their values. It fails if it finds no way around them.
#[derive(Debug)]
pub struct Router<'a> {
    path: &'a DataPath,
    netlist: &'a Netlist,
    web: Web,
    reach: Reach,
    /// The links, nearest to the ports first.
    into: BTreeMap<Sink, Vec<Link>>,
    out_of: BTreeMap<Source, Vec<Link>>,
    patience: Cell<usize>,
}

/// A value, and what to call it.
type Wanted<'a> = (u128, &'a str);

impl<'a> Router<'a> {
    /// A router for this data path.
    pub fn new(path: &'a DataPath, netlist: &'a Netlist) -> Self {
        let web = Web::of(path, netlist);
        let (reach, mut into, mut out_of) =
            (web.reach(), BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
        let behind = |link: &Link| match link.from {
            Source::Register(register) => reach.controlled[register.index()],
            Source::Unit(unit) => reach.units_controlled[unit.index()].map(|depth| depth + 1),
            _ => Some(0),
        };
        let ahead = |link: &Link| match link.to {
            Sink::Register(register) => reach.observed[register.index()],
            Sink::Operand(unit, _) => reach.units_observed[unit.index()],
        };
        let mut links = web.links.clone();
        links.sort_by_key(behind);
        links
            .iter()
            .filter(|link| link.fills && behind(link).is_some())
            .for_each(|link| into.entry(link.to).or_default().push(*link));
        links.sort_by_key(ahead);
        links
            .iter()
            .filter(|link| link.drains && ahead(link).is_some())
            .for_each(|link| out_of.entry(link.from).or_default().push(*link));
        Self { path, netlist, web, reach, into, out_of, patience: Cell::new(0) }
    }

    /// The links of the data path.
    pub fn web(&self) -> &Web {
        &self.web
    }

    /// Puts a value in a register.
    pub fn load(&self, register: StoreId, value: Wanted, kept: &[StoreId]) -> Option<Vec<Move>> {
        self.patience.set(PATIENCE);
        self.justify(register, value, kept, &[])
    }

    /// Brings what a register holds to the outputs.
    pub fn unload(&self, register: StoreId) -> Option<Vec<Move>> {
        self.patience.set(PATIENCE);
        self.propagate(register, &[])
    }

    /// Puts values on these inputs of a unit's multiplexers, and has it do one of its operations. The
    /// last move loads nothing yet. An input that no one word fills stays as it is.
    pub fn operate(
        &self,
        unit: UnitId,
        operation: usize,
        inputs: [usize; 2],
        values: [Wanted; 2],
    ) -> Option<Vec<Move>> {
        self.patience.set(PATIENCE);
        let link = |side| {
            self.links_into(Sink::Operand(unit, side))
                .iter()
                .find(|link| link.input == inputs[side])
                .map(|link| (link.from, values[side]))
        };
        let mut moves = self.arrange(&Vec::from_iter((0..2).filter_map(link)), &[], &[])?;
        self.steer(moves.last_mut()?, unit, operation, inputs);
        Some(moves)
    }

    /// Makes the last move load a register by this input of its multiplexer.
    pub fn capture(&self, moves: &mut Vec<Move>, register: StoreId, input: usize) {
        moves.extend(moves.is_empty().then(Move::default));
        let (last, sink) = (moves.len() - 1, Sink::Register(register));
        let last = &mut moves[last];
        last.lines.extend(self.path[sink].choose(input).filter(|line| line.1).map(|line| line.0));
        let from = if last.text.is_empty() { self.name(sink, input) } else { last.text.clone() };
        last.text = format!("{} := {from}", self.path[register].name);
    }

    /// The inputs of a multiplexer that can be given any value, the easiest first.
    pub fn controlled_inputs(&self, sink: Sink) -> impl Iterator<Item = (usize, Source)> {
        self.links_into(sink).iter().map(|link| (link.input, link.from))
    }

    fn links_into(&self, sink: Sink) -> &[Link] {
        self.into.get(&sink).map_or(&[], |links| links)
    }

    fn name(&self, sink: Sink, input: usize) -> String {
        let wiring = &self.path[sink].inputs[input];
        let names = Vec::from_iter(
            wiring.sources().into_iter().map(|source| self.path.name(source, self.netlist)),
        );
        wiring.number().map_or_else(|| names.join("&"), |number| number.to_string())
    }

    fn steer(&self, step: &mut Move, unit: UnitId, operation: usize, inputs: [usize; 2]) {
        let own = &self.path[unit];
        let levels = own
            .choose(operation)
            .chain((0..2).flat_map(|side| own.operands[side].choose(inputs[side])));
        step.lines.extend(levels.filter(|line| line.1).map(|line| line.0));
        let [a, b] = [0, 1].map(|side| self.name(Sink::Operand(unit, side), inputs[side]));
        step.text = format!("{}({a}, {b})", own.name);
    }

    fn visit(&self) -> Option<()> {
        self.patience.set(self.patience.get().checked_sub(1)?);
        Some(())
    }

    /// Whether these registers outlast a cycle.
    fn can_keep(&self, kept: &[StoreId]) -> bool {
        kept.iter().all(|register| self.web.holds[register.index()])
    }

    /// Gives up to two different sources their values, in either order. The last move only sets inputs.
    fn arrange(
        &self,
        wanted: &[(Source, Wanted)],
        kept: &[StoreId],
        open: &[StoreId],
    ) -> Option<Vec<Move>> {
        let in_order = |wanted: &mut dyn Iterator<Item = &(Source, Wanted)>| {
            let (mut moves, mut last, mut kept) = (Vec::new(), Move::default(), kept.to_vec());
            for &(source, value) in wanted {
                match source {
                    Source::Register(register) => {
                        moves.extend(self.justify(register, value, &kept, open)?);
                        kept.push(register);
                    }
                    Source::Input(port) => last.inputs.push((port, value.0)),
                    _ => return None,
                }
            }
            moves.push(last);
            Some(moves)
        };
        in_order(&mut wanted.iter())
            .or_else(|| (wanted.len() > 1).then(|| in_order(&mut wanted.iter().rev()))?)
    }

    /// `open` are the registers that wait for this one.
    fn justify(
        &self,
        register: StoreId,
        value: Wanted,
        kept: &[StoreId],
        open: &[StoreId],
    ) -> Option<Vec<Move>> {
        self.visit()?;
        if kept.contains(&register) || open.contains(&register) || !self.can_keep(kept) {
            return None;
        }
        let open = &[open, &[register]].concat();
        self.links_into(Sink::Register(register)).iter().find_map(|link| {
            let mut moves = match link.from {
                Source::Unit(unit) => self.produce(unit, value, kept, open)?,
                source => self.arrange(&[(source, value)], kept, open)?,
            };
            self.capture(&mut moves, register, link.input);
            if let Source::Input(_) = link.from {
                moves.last_mut()?.text += &format!(" = {}", value.1);
            }
            Some(moves)
        })
    }

    fn produce(
        &self,
        unit: UnitId,
        value: Wanted,
        kept: &[StoreId],
        open: &[StoreId],
    ) -> Option<Vec<Move>> {
        let mut ways =
            self.path[unit].operations.iter().enumerate().flat_map(|(place, &operation)| {
                (0..2).filter_map(move |side| Some((place, side, neutral(operation, side)?)))
            });
        ways.find_map(|(operation, side, other)| {
            let (name, laterals) =
                (lateral_name(other), self.links_into(Sink::Operand(unit, 1 - side)));
            let mut pairs = self
                .links_into(Sink::Operand(unit, side))
                .iter()
                .flat_map(|main| laterals.iter().map(move |lateral| [main, lateral]));
            pairs.find_map(|mut pair| {
                self.visit().filter(|()| pair[0].from != pair[1].from)?;
                let mut moves = self.arrange(
                    &[(pair[0].from, value), (pair[1].from, (other, name))],
                    kept,
                    open,
                )?;
                pair.swap(0, side);
                self.steer(moves.last_mut()?, unit, operation, pair.map(|link| link.input));
                Some(moves)
            })
        })
    }

    fn propagate(&self, register: StoreId, open: &[StoreId]) -> Option<Vec<Move>> {
        self.visit().filter(|()| !open.contains(&register))?;
        if self.reach.observed[register.index()]? == 0 {
            return Some(Vec::new());
        }
        let (open, out_of) = (&[open, &[register]].concat(), |source| {
            self.out_of.get(&source).into_iter().flatten()
        });
        let onward = |mut moves: Vec<Move>, link: &Link| {
            let Sink::Register(next) = link.to else { return None };
            self.capture(&mut moves, next, link.input);
            moves.extend(self.propagate(next, open)?);
            Some(moves)
        };
        out_of(Source::Register(register)).find_map(|link| {
            let Sink::Operand(unit, side) = link.to else { return onward(Vec::new(), link) };
            let mut operations = self.path[unit].operations.iter().enumerate();
            let (operation, other) = operations
                .find_map(|(place, &operation)| Some((place, telling(operation, side)?)))?;
            let moves =
                self.links_into(Sink::Operand(unit, 1 - side)).iter().find_map(|lateral| {
                    let mut moves = self.arrange(
                        &[(lateral.from, (other, lateral_name(other)))],
                        &[register],
                        &[],
                    )?;
                    let mut inputs = [link.input, lateral.input];
                    inputs.swap(0, side);
                    self.steer(moves.last_mut()?, unit, operation, inputs);
                    Some(moves)
                })?;
            match self.web.shown.contains(&Source::Unit(unit)) {
                true => Some(moves),
                false => out_of(Source::Unit(unit)).find_map(|link| onward(moves.clone(), link)),
            }
        })
    }
}

fn lateral_name(neutral: u128) -> &'static str {
    ["0", "1", "ones"][neutral.min(2) as usize]
}
