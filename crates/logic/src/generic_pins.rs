//! Names for the pin numbers of a generic flip-flop, as [`bistro_ir::Cell::pins`] assigns them. A
//! generic latch has the first three, with its enable in the place of the clock.

pub(crate) const CLOCK: usize = 0;
pub(crate) const DATA: usize = 1;
pub(crate) const OUTPUT: usize = 2;
pub(crate) const RESET: usize = 3;
pub(crate) const SET: usize = 4;
pub(crate) const SCAN_ENABLE: usize = 5;
pub(crate) const SCAN_INPUT: usize = 6;
