//! Sets of a register's stages, as masks with one bit a stage.

/// The stages in a mask, as the plan lists them.
pub(super) fn stages_in(mask: u128) -> Vec<u16> {
    (0..128).filter(|stage| mask >> stage & 1 == 1).collect()
}

/// Whether some of `others` add up to `mask`.
pub(super) fn is_sum_of(mask: u128, others: &[u128]) -> bool {
    let reduce = |basis: &[u128], mask: u128| {
        basis.iter().fold(mask, |rest, vector| rest.min(rest ^ vector))
    };
    let mut basis = Vec::new();
    for &other in others {
        basis.push(reduce(&basis, other));
    }
    reduce(&basis, mask) == 0
}
