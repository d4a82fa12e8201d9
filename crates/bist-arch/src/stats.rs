//! The statistics that `bistro bist` reports.

use bistro_sim::Coverage;
use bistro_sim::data_path::Shares;
use bistro_sim::search::Proof;
use serde::Serialize;

/// What a self-test achieves and costs.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The number of collapsed stuck-at faults of the user's logic.
    pub faults: usize,
    /// The number of faults that the self-test detects. Under STUMPS, these are the faults that
    /// change what enters the MISR.
    pub detected: usize,
    /// The detected faults, as a percentage of all faults.
    pub fault_coverage: f64,
    /// How many of the undetected faults are proved redundant, and the test coverage that follows.
    #[serde(flatten)]
    pub proof: Option<Proof>,
    /// If the self-test was simulated from an unknown state, the number of faults under which its
    /// signature is unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub possibly_detected: Option<usize>,
    /// The fault coverage of transition faults, under a double capture.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transition_coverage: Option<f64>,
    /// The figures of reseeding, if it was asked for.
    #[serde(flatten)]
    pub reseeding: Option<Reseeding>,
    /// The figures that only a circular self-test has.
    #[serde(flatten)]
    pub ring: Option<RingStats>,
    /// The figures that only the self-test of a data path has.
    #[serde(flatten)]
    pub data_path: Option<DataPathStats>,
    /// For STUMPS, the percentage of the faults that reach a flip-flop or an output, but cancel in
    /// the space compactor. For a circular self-test, the percentage of the cycles after a fault's
    /// detection in which the faulty chip has the state of a good one.
    pub error_loss: f64,
    /// The number of patterns.
    pub patterns: usize,
    /// The clock cycles of all the sessions of this self-test.
    pub cycles: u64,
    /// The number of sessions of this self-test.
    pub sessions: usize,
    /// All the test hardware so far, as a percentage of the area of the design as it was read.
    pub area_overhead: f64,
    /// The number of the user's registers that were made BILBOs.
    pub bilbo: usize,
    /// The number of the user's registers that were made CBILBOs.
    pub cbilbo: usize,
    /// The signature of a good chip, in hexadecimal.
    pub signature: String,
    /// No two outputs of the phase shifter carry the same sequence within this many cycles.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub channel_separation: Option<usize>,
    /// The fault coverage after 1, 2, 4... patterns.
    pub coverage_curve: Vec<(usize, f64)>,
    /// Some of the faults that are missed, and the faults that are detected last.
    pub hardest_faults: Vec<bistro_sim::HardFault>,
}

impl Stats {
    /// The figures that follow from a fault simulation. All others have their defaults.
    pub(crate) fn of_coverage(coverage: &Coverage) -> Self {
        Self {
            faults: coverage.faults(),
            detected: coverage.detected(),
            fault_coverage: coverage.fault_coverage(),
            patterns: coverage.patterns(),
            coverage_curve: coverage.curve(),
            ..Self::default()
        }
    }
}

/// The seeds that a tester loads, and what the self-test achieves without them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reseeding {
    /// The number of seeds.
    pub seeds: usize,
    /// The number of bits in each seed, which is the number of stages of the PRPG.
    pub seed_bits: usize,
    /// The fault coverage of the first session, which needs no tester.
    pub fault_coverage_without_seeds: f64,
}

/// What becomes of the detected faults in a circular BIST path.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RingStats {
    /// The faults that change the final signature, as a percentage of all faults.
    pub signature_coverage: f64,
    /// The number of detected faults that were simulated to the end of the run, to find the
    /// signature coverage and the error loss. On a large design they are a sample.
    pub followed: usize,
    /// The length of the cycle of states that the run falls into, if it falls into one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub state_cycle: Option<usize>,
}

/// The hardware of a data path's self-test, and its coverage of the data path and the controllers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DataPathStats {
    /// The coverage of the data path, and the coverage of the functional controllers.
    #[serde(flatten)]
    pub shares: Shares,
    /// The number of tests of functional units and multiplexers.
    pub modules: usize,
    /// The number of registers that act as a PRPG, but never as a MISR.
    pub generator_only: usize,
    /// The number of registers that act as a MISR, but never as a PRPG.
    pub signature_only: usize,
    /// The number of thru functions, each of which lets a functional unit pass one operand.
    pub thru_functions: usize,
    /// The number of test multiplexers. A word that is wired into the MISR at the ports counts as
    /// one too, because that wire replaces a test multiplexer.
    pub test_multiplexers: usize,
    /// The number of control points at the functional units that resist random patterns.
    pub control_points: usize,
    /// The number of columns of the control table.
    pub control_lines: usize,
}
