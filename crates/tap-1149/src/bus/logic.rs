//! The logic at both ends of the bus, once its symbols have codes.

use std::iter::repeat_n;

use bistro_ir::Bits;
use bistro_ir::tap::State;
use bistro_logic::cover::{Cover, Function};
use bistro_logic::encode::Codes;
use bistro_logic::fsm::Levels;

use super::symbols::{InstructionClass, Signalling, SymbolicRow};
use crate::table::Relevant;
use crate::truth_table::function;

/// The area of a cover as a PLA, in which each input has two columns and each output one.
pub(super) fn pla_area(cover: &Cover) -> usize {
    (2 * cover.space.binary() + cover.space.outputs()) * cover.cubes.len()
}

fn levels(bits: &Bits) -> impl Iterator<Item = Option<bool>> + Clone {
    bits.iter().copied().map(Some)
}

impl Signalling {
    /// The TAP controller, from its state, TMS and the opcode to its next state and the bus.
    ///
    /// `sent` has the codes of the symbols that it sends. The direct bus has no codes, and there
    /// the TAP controller drives each symbol's pattern.
    pub(super) fn controller(&self, states: &Codes, sent: Option<&Codes>) -> Function {
        let lines = sent.map_or_else(|| self.patterns[0].len(), Codes::width);
        // On the standard bus the TAP controller sends only its state, and so reads no opcode.
        let no_opcode = [Levels::new()];
        let classes: Vec<(&[Levels], &InstructionClass)> = if self.is_standard() {
            vec![(&no_opcode, &self.classes[0])]
        } else {
            self.classes.iter().map(|class| (class.opcodes.as_slice(), class)).collect()
        };
        let opcode_bits = if self.is_standard() { 0 } else { self.classes[0].opcodes[0].len() };

        let mut rows: Vec<(Levels, Levels)> = Vec::new();
        for state in State::ALL {
            let code = levels(&states[state as usize]);
            for tms in [false, true] {
                let inputs = code.clone().chain([Some(tms)]).chain(repeat_n(None, opcode_bits));
                let outputs =
                    levels(&states[state.next(tms) as usize]).chain(repeat_n(None, lines));
                rows.push((inputs.collect(), outputs.collect()));
            }
            for &(opcodes, class) in &classes {
                let Some(symbol) = class.sends[Relevant::of(state) as usize] else { continue };
                let mut outputs = vec![None; states.width()];
                match sent {
                    Some(codes) => outputs.extend(levels(&codes[symbol])),
                    None => outputs.extend(&self.patterns[symbol]),
                }
                for opcode in opcodes {
                    let inputs = code.clone().chain([None]).chain(opcode.iter().copied());
                    rows.push((inputs.collect(), outputs.clone()));
                }
            }
        }
        function(&rows)
    }

    /// The standard bus's code translator, from the opcode to the code of its class. With it, the
    /// codes on the bus are free, while the instructions keep their opcodes.
    pub(super) fn translator(&self, bus: &[Codes]) -> Option<Function> {
        if !self.is_standard() {
            return None;
        }
        let mut rows = Vec::new();
        for (class, code) in self.classes.iter().zip(bus[0].iter()) {
            rows.extend(
                class.opcodes.iter().map(|opcode| (opcode.clone(), levels(code).collect())),
            );
        }
        Some(function(&rows))
    }

    /// Each local controller's decoder, from the lines of the bus to its controls.
    pub(super) fn decoders(&self, bus: &[Codes]) -> impl Iterator<Item = Function> {
        let encoded = |row: &SymbolicRow| -> (Levels, Levels) {
            let codes = row.symbols.iter().zip(bus.iter()).map(|(&symbol, codes)| &codes[symbol]);
            (codes.flat_map(levels).collect(), row.outputs.clone())
        };
        let decoders = self.receivers.decoders().iter();
        decoders.map(move |rows| function(&rows.iter().map(encoded).collect::<Vec<_>>()))
    }
}
