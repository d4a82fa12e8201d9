//! A model of IEEE 1149.1, which knows a chip only through its BSDL. The conformance tests compare
//! a simulated TAP with this model after every edge of TCK.

use std::collections::{BTreeSet, VecDeque};

use crate::bsdl::{Cell, Description, Instruction};
use crate::probe::{View, digit};

/// The TAP controller's state diagram: each state, then its next state with TMS at 0 and at 1.
pub(crate) const DIAGRAM: [[&str; 3]; 16] = [
    ["reset", "idle", "reset"],
    ["idle", "idle", "select-dr"],
    ["select-dr", "capture-dr", "select-ir"],
    ["capture-dr", "shift-dr", "exit1-dr"],
    ["shift-dr", "shift-dr", "exit1-dr"],
    ["exit1-dr", "pause-dr", "update-dr"],
    ["pause-dr", "pause-dr", "exit2-dr"],
    ["exit2-dr", "shift-dr", "update-dr"],
    ["update-dr", "idle", "select-dr"],
    ["select-ir", "capture-ir", "reset"],
    ["capture-ir", "shift-ir", "exit1-ir"],
    ["shift-ir", "shift-ir", "exit1-ir"],
    ["exit1-ir", "pause-ir", "update-ir"],
    ["pause-ir", "pause-ir", "exit2-ir"],
    ["exit2-ir", "shift-ir", "update-ir"],
    ["update-ir", "idle", "select-dr"],
];

/// A register counts as tested when more than this many bits from TDI have come out on TDO.
const EXTRA_SHIFTS: usize = 4;

/// What the random walk has exercised so far.
#[derive(Debug, Default)]
pub(crate) struct Coverage {
    /// Each state that was left, with the level of TMS.
    pub(crate) transitions: BTreeSet<(&'static str, bool)>,
    /// The opcodes of the instructions whose registers have been shifted right through.
    pub(crate) opcodes: BTreeSet<Vec<bool>>,
}

/// A model of what the standard and the BSDL require of a chip. An unspecified bit is `None`.
pub(crate) struct Standard<'a> {
    chip: &'a Description,
    /// The TAP controller's state, as named in [`DIAGRAM`].
    state: &'static str,
    instruction: &'a Instruction,
    /// The register between TDI and TDO, starting with the bit nearest TDO.
    shifting: VecDeque<Option<bool>>,
    /// The value in each boundary cell's update stage.
    updated: Vec<Option<bool>>,
    /// The number of shifts since the last capture.
    shifts: usize,
    pub(crate) coverage: Coverage,
}

impl<'a> Standard<'a> {
    /// A chip that has just been reset.
    pub(crate) fn new(chip: &'a Description) -> Self {
        Self {
            chip,
            state: "reset",
            instruction: chip.instruction("IDCODE"),
            shifting: VecDeque::new(),
            updated: vec![None; chip.cells.len()],
            shifts: 0,
            coverage: Coverage::default(),
        }
    }

    /// Follows an assertion of TRST.
    pub(crate) fn reset(&mut self) {
        self.state = "reset";
        self.instruction = self.chip.instruction("IDCODE");
    }

    /// Whether the current instruction leaves the pins to the core.
    fn is_normal_mode(&self) -> bool {
        ["BYPASS", "IDCODE", "SAMPLE"].contains(&self.instruction.name.as_str())
    }

    /// What a boundary cell captures while the pins are as in `view`.
    fn captured_by_cell(&self, cell: &Cell, view: &View) -> Option<bool> {
        let pin = cell.pin?;
        // The chip can drive the pins from `ones` on, so they may change with the system clock.
        if cell.function != "input" || pin >= self.chip.pin("ones") {
            return None;
        }
        view.pins[pin].to_digit(2).map(|bit| bit == 1)
    }

    /// What the selected test data register captures while the pins are as in `view`.
    fn captured_data(&self, view: &View) -> VecDeque<Option<bool>> {
        match self.instruction.register.as_str() {
            "BYPASS" => known(&[false]),
            "DEVICE_ID" => known(&self.chip.idcode),
            "BOUNDARY" => {
                self.chip.cells.iter().map(|cell| self.captured_by_cell(cell, view)).collect()
            }
            _ => vec![None; self.instruction.length].into(),
        }
    }

    /// Follows a rising edge of TCK. `view` holds the pins just before the edge.
    pub(crate) fn rise(&mut self, tms: bool, tdi: bool, view: &View) {
        match self.state {
            "capture-ir" => {
                self.shifting = known(&self.chip.capture);
                self.shifts = 0;
            }
            "capture-dr" => {
                self.shifting = self.captured_data(view);
                self.shifts = 0;
            }
            "shift-dr" | "shift-ir" => {
                self.shifting.pop_front();
                self.shifting.push_back(Some(tdi));
                self.shifts += 1;
                if self.state == "shift-dr" && self.shifts > self.shifting.len() + EXTRA_SHIFTS {
                    self.coverage.opcodes.insert(self.instruction.opcode.clone());
                }
            }
            _ => {}
        }

        self.coverage.transitions.insert((self.state, tms));
        let [_, on_zero, on_one] = *DIAGRAM.iter().find(|row| row[0] == self.state).unwrap();
        self.state = if tms { on_one } else { on_zero };
    }

    /// Follows a falling edge of TCK.
    pub(crate) fn fall(&mut self) {
        let chip = self.chip;
        match self.state {
            "reset" => self.instruction = chip.instruction("IDCODE"),
            "update-ir" => {
                let mut instructions = chip.instructions.iter();
                let loaded = instructions.find(|listed| known(&listed.opcode) == self.shifting);
                // An opcode that the BSDL does not list must act as BYPASS.
                self.instruction = loaded.unwrap_or(chip.instruction("BYPASS"));
            }
            "update-dr" if self.instruction.register == "BOUNDARY" => {
                self.updated = self.shifting.clone().into();
            }
            _ => {}
        }
    }

    /// The index and the required level of each pin that is checked. `a` is the design's input.
    fn expected_pins(&self, a: [bool; 2]) -> Vec<(usize, Option<char>)> {
        if self.is_normal_mode() {
            return vec![(self.chip.pin("ones"), Some(digit(a[0] && a[1])))];
        }

        let mut pins = Vec::new();
        for (cell, value) in self.chip.cells.iter().zip(&self.updated) {
            if !cell.function.starts_with("output") {
                continue;
            }
            let is_disabled = match cell.control {
                Some((control, disable)) => self.updated[control].map(|bit| bit == disable),
                None => Some(false),
            };
            let level = match is_disabled {
                Some(true) => Some('z'),
                Some(false) => value.map(digit),
                None => None,
            };
            pins.push((cell.pin.unwrap(), level));
        }
        pins
    }

    /// Compares TDO and the pins in `view` with the model. `a` is the design's input.
    pub(crate) fn check(&self, view: &View, a: [bool; 2]) -> Result<(), String> {
        // TDO is driven in the shift states, even with an unknown bit, and floats in all others.
        let tdo =
            if self.state.starts_with("shift") { self.shifting[0].map(digit) } else { Some('z') };
        let tdo_agrees = match tdo {
            Some(level) => view.tdo == level,
            None => view.tdo != 'z',
        };

        let pins = self.expected_pins(a);
        let pins_agree =
            pins.iter().all(|&(pin, level)| level.is_none_or(|level| level == view.pins[pin]));

        if tdo_agrees && pins_agree {
            return Ok(());
        }
        Err(format!(
            "in {} under {}: {view:?}, not {tdo:?} {pins:?}",
            self.state, self.instruction.name
        ))
    }

    /// The random walk sets TMS to 1 in one cycle out of this many, on average.
    ///
    /// The odds keep the walk in the shift states, above all in a register that it has not yet
    /// shifted through, and make it rare to go from Select-IR-Scan to Test-Logic-Reset.
    pub(crate) fn tms_odds(&self) -> usize {
        match self.state {
            "shift-dr" if !self.coverage.opcodes.contains(&self.instruction.opcode) => {
                self.instruction.length.max(2)
            }
            "shift-dr" | "shift-ir" | "select-ir" => 5,
            _ => 2,
        }
    }
}

/// The contents of a register whose bits are all known.
fn known(bits: &[bool]) -> VecDeque<Option<bool>> {
    bits.iter().copied().map(Some).collect()
}
