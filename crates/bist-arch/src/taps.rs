//! A test register's feedback, and sets of its stages as masks with one bit a stage.

use bistro_ir::{Error, Result};
use bistro_logic::Polynomial;

/// The narrowest generator or analyser.
const NARROWEST: usize = 8;

/// The feedback of a register whose width this flag sets.
pub(crate) fn polynomial(flag: &str, width: usize, taps: usize) -> Result<Polynomial> {
    Polynomial::primitive(width, taps).filter(|_| width >= NARROWEST).ok_or_else(|| {
        Error::usage(format!("{flag} cannot be {width}"))
            .remedy("choose 8 to 64, or a multiple of 8 up to 128")
    })
}

/// The stages in a mask, as the plan lists them.
pub(crate) fn stages_in(mask: u128) -> Vec<u16> {
    (0..128).filter(|stage| mask >> stage & 1 == 1).collect()
}

/// Whether some of `others` add up to `mask`.
pub(crate) fn is_sum_of(mask: u128, others: &[u128]) -> bool {
    let reduce = |basis: &[u128], mask: u128| {
        basis.iter().fold(mask, |rest, vector| rest.min(rest ^ vector))
    };
    let mut basis = Vec::new();
    for &other in others {
        basis.push(reduce(&basis, other));
    }
    reduce(&basis, mask) == 0
}
