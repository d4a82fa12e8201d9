//! The feedback polynomial of a PRPG or a MISR, and sets of its stages.
//!
//! A set of stages whose XOR is taken is called its taps. It is held as a mask with one bit for
//! each stage, which is also a vector over GF(2).

use bistro_ir::{Error, Result};
use bistro_logic::Polynomial;

/// The fewest stages that the user may give a PRPG or a MISR.
const FEWEST_STAGES: usize = 8;
/// The feedback taps of a MISR.
const MISR_FEEDBACK_TAPS: usize = 3;

/// A primitive polynomial for a PRPG of `width` stages, with about `feedback_taps` taps.
pub(crate) fn prpg_polynomial(width: usize, feedback_taps: usize) -> Result<Polynomial> {
    polynomial("--lfsr-width", width, feedback_taps)
}

/// A primitive polynomial for a MISR of `width` stages.
pub(crate) fn misr_polynomial(width: usize) -> Result<Polynomial> {
    polynomial("--misr-width", width, MISR_FEEDBACK_TAPS)
}

/// `flag` is the option to blame if there is no polynomial of this width.
fn polynomial(flag: &str, width: usize, feedback_taps: usize) -> Result<Polynomial> {
    Polynomial::primitive(width, feedback_taps).filter(|_| width >= FEWEST_STAGES).ok_or_else(
        || {
            Error::usage(format!("{flag} cannot be {width}"))
                .remedy("choose 8 to 64, or a multiple of 8 up to 128")
        },
    )
}

/// The numbers of the stages in a mask, ascending.
pub(crate) fn stages_in(mask: u128) -> Vec<u16> {
    (0..128).filter(|stage| mask >> stage & 1 == 1).collect()
}

/// Whether `mask` is the XOR of some of `others`, that is, linearly dependent on them.
pub(crate) fn is_xor_of(mask: u128, others: &[u128]) -> bool {
    let mut basis = Vec::new();
    for &other in others {
        basis.push(reduce(other, &basis));
    }
    reduce(mask, &basis) == 0
}

/// Gaussian elimination: clears from `mask` the highest bit of each vector of the basis. An XOR
/// with a vector makes the mask smaller exactly if the mask has that bit.
fn reduce(mask: u128, basis: &[u128]) -> u128 {
    basis.iter().fold(mask, |rest, vector| rest.min(rest ^ vector))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mask_depends_on_others_only_if_some_of_them_xor_to_it() {
        assert!(is_xor_of(0b101, &[0b110, 0b011]));
        assert!(!is_xor_of(0b100, &[0b110, 0b011]));
    }

    #[test]
    fn a_width_out_of_range_blames_its_flag() {
        let error = misr_polynomial(7).unwrap_err();
        assert!(error.is_usage() && error.to_string().contains("--misr-width"));
    }
}
