//! The functions at both ends of the bus, once its symbols have codes.

use bistro_ir::Bits;
use bistro_ir::tap::State;
use bistro_logic::cover::{Cover, Function};
use bistro_logic::encode::Codes;
use bistro_logic::fsm::Levels;

use super::symbols::Signalling;
use crate::table::Relevant;
use crate::truth_table::function;

/// The area of a cover as a PLA.
pub(super) fn area(cover: &Cover) -> usize {
    (2 * cover.space.binary() + cover.space.outputs()) * cover.cubes.len()
}

fn levels(bits: &Bits) -> impl Iterator<Item = Option<bool>> + Clone {
    bits.iter().copied().map(Some)
}

impl Signalling {
    /// The integrated TAP controller. With no codes, it drives the lines of direct control.
    pub(super) fn controller(&self, states: &Codes, sent: Option<&Codes>) -> Function {
        let (no_opcode, lines) =
            ([Vec::new()], sent.map_or_else(|| self.patterns[0].len(), Codes::width));
        let classes = Vec::from_iter(match self.is_standard() {
            true => vec![(&no_opcode[..], &self.classes[0])],
            false => self.classes.iter().map(|class| (&class.opcodes[..], class)).collect(),
        });
        let (gap, mut rows) = (|count| std::iter::repeat_n(None, count), Vec::new());
        for state in State::ALL {
            let code = levels(&states[state as usize]);
            for tms in [false, true] {
                let inputs = code.clone().chain([Some(tms)]).chain(gap(classes[0].0[0].len()));
                rows.push((
                    inputs.collect(),
                    levels(&states[state.next(tms) as usize]).chain(gap(lines)).collect(),
                ));
            }
            for (opcodes, class) in &classes {
                let Some(symbol) = class.sends[Relevant::of(state) as usize] else { continue };
                let pattern = sent.map_or_else(
                    || self.patterns[symbol].clone(),
                    |codes| levels(&codes[symbol]).collect(),
                );
                let outputs = Levels::from_iter(gap(states.width()).chain(pattern));
                rows.extend(opcodes.iter().map(|opcode| {
                    (code.clone().chain([None]).chain(opcode.clone()).collect(), outputs.clone())
                }));
            }
        }
        function(&rows)
    }

    /// The Standard bus's code translator, which leaves EXTEST and BYPASS their opcodes.
    pub(super) fn translator(&self, bus: &[Codes]) -> Option<Function> {
        let classes = self.classes.iter().zip(bus.first().filter(|_| self.is_standard())?.iter());
        let rows = classes.flat_map(|(class, code)| {
            class.opcodes.iter().map(|opcode| (opcode.clone(), levels(code).collect()))
        });
        Some(function(&Vec::from_iter(rows)))
    }

    pub(super) fn decoders(&self, bus: &[Codes]) -> impl Iterator<Item = Function> {
        let row = |(symbols, outputs): &(Vec<usize>, Levels)| {
            (
                symbols
                    .iter()
                    .zip(bus.iter())
                    .flat_map(|(&symbol, codes)| levels(&codes[symbol]))
                    .collect(),
                outputs.clone(),
            )
        };
        self.receivers
            .decoders()
            .iter()
            .map(move |rows| function(&Vec::from_iter(rows.iter().map(row))))
    }
}
