//! The sixteen states of the TAP controller, as IEEE 1149.1 defines them.

/// A state of the TAP controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "these are the standard's names")]
pub enum State {
    Reset,
    Idle,
    SelectDr,
    CaptureDr,
    ShiftDr,
    Exit1Dr,
    PauseDr,
    Exit2Dr,
    UpdateDr,
    SelectIr,
    CaptureIr,
    ShiftIr,
    Exit1Ir,
    PauseIr,
    Exit2Ir,
    UpdateIr,
}

use State::*;

impl State {
    /// Every state, in the order of declaration.
    pub const ALL: [Self; 16] = [
        Reset, Idle, SelectDr, CaptureDr, ShiftDr, Exit1Dr, PauseDr, Exit2Dr, UpdateDr, SelectIr,
        CaptureIr, ShiftIr, Exit1Ir, PauseIr, Exit2Ir, UpdateIr,
    ];

    /// The state after a rising edge of TCK.
    pub fn next(self, tms: bool) -> Self {
        let [at_0, at_1] = match self {
            Reset => [Idle, Reset],
            Idle | UpdateDr | UpdateIr => [Idle, SelectDr],
            SelectDr => [CaptureDr, SelectIr],
            CaptureDr | ShiftDr => [ShiftDr, Exit1Dr],
            Exit1Dr => [PauseDr, UpdateDr],
            PauseDr => [PauseDr, Exit2Dr],
            Exit2Dr => [ShiftDr, UpdateDr],
            SelectIr => [CaptureIr, Reset],
            CaptureIr | ShiftIr => [ShiftIr, Exit1Ir],
            Exit1Ir => [PauseIr, UpdateIr],
            PauseIr => [PauseIr, Exit2Ir],
            Exit2Ir => [ShiftIr, UpdateIr],
        };
        if tms { at_1 } else { at_0 }
    }
}
