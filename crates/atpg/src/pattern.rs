//! A test pattern in the form in which generation and compaction edit it.

use bistro_sim::{Circuit, Vectors};

/// One bit for each source of a circuit, such as an input or a scan cell.
pub(crate) type Pattern = Vec<bool>;

/// Packs patterns of `circuit` for the fault simulator.
pub(crate) fn to_vectors(circuit: &Circuit, patterns: &[Pattern]) -> Vectors {
    let mut vectors = Vectors::new(circuit.sources());
    for pattern in patterns {
        vectors.push(pattern.iter().copied());
    }
    vectors
}
