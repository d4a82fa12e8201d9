//! Generates small Verilog netlists that are awkward to test, from a seed and a cell library.
//!
//! A netlist mixes the library's cells with generic gates and flip-flops. The seed chooses a few
//! [`Feature`]s for it, such as a second clock or a tri-state bus, so that features meet in ever
//! new combinations and some netlists have none.
//!
//! Clocks, resets and latches read only signals that were made before them. Feedback passes the
//! data pins of flip-flops, or a loop that a tie blocks. So no netlist oscillates in a simulator.

mod cells;
mod module;
mod parts;

use bistro_ir::library::Library;
use bistro_logic::Random;

use self::cells::Cells;
use self::parts::Parts;

/// The modules that the netlists instantiate but do not define, for a simulator.
pub(crate) const BLACK_BOX_MODELS: &str =
    "module vault (input ck, input [1:0] d, output [1:0] q); assign q = 2'bxx; endmodule
     module probe (input pad, output q); assign q = 1'bx; endmodule
     module analogue (inout pad, input d); endmodule";

/// Something that makes a netlist awkward.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Feature {
    SecondClock,
    FallingEdges,
    DerivedClock,
    ClockGate,
    ClockTree,
    ClockAsData,
    InoutClock,
    Resets,
    InternalReset,
    Latch,
    Loop,
    InternalBus,
    BlackBox,
    Unknown,
    DontTouch,
    ParallelGates,
    Hierarchy,
    OddNames,
    Inouts,
    OddOutputs,
    Supplies,
}

impl Feature {
    const ALL: [Self; 21] = [
        Self::SecondClock,
        Self::FallingEdges,
        Self::DerivedClock,
        Self::ClockGate,
        Self::ClockTree,
        Self::ClockAsData,
        Self::InoutClock,
        Self::Resets,
        Self::InternalReset,
        Self::Latch,
        Self::Loop,
        Self::InternalBus,
        Self::BlackBox,
        Self::Unknown,
        Self::DontTouch,
        Self::ParallelGates,
        Self::Hierarchy,
        Self::OddNames,
        Self::Inouts,
        Self::OddOutputs,
        Self::Supplies,
    ];

    /// Whether the feature can give a netlist a second clock domain.
    fn adds_clock_domain(self) -> bool {
        matches!(
            self,
            Self::SecondClock | Self::FallingEdges | Self::DerivedClock | Self::ClockGate
        )
    }
}

/// The most features that are drawn for one netlist.
const MOST_FEATURES: usize = 12;
/// The gates and the flip-flops of a netlist besides those of its features.
const PLAIN_PARTS: usize = 8;

/// A generated netlist, whose top module is `top`.
pub(crate) struct Netlist {
    pub(crate) verilog: String,
    /// Whether all its flip-flops take one edge of one clock, as some recipes need.
    pub(crate) has_one_domain: bool,
}

/// Generates the netlists of one library.
pub(crate) struct Generator<'a> {
    cells: Cells<'a>,
}

impl<'a> Generator<'a> {
    pub(crate) fn new(library: &'a Library) -> Self {
        Self { cells: Cells::new(library) }
    }

    pub(crate) fn netlist(&self, seed: u64) -> Netlist {
        let mut random = Random::new(seed);
        let count = random.below(MOST_FEATURES + 1);
        let features: Vec<Feature> =
            (0..count).map(|_| Feature::ALL[random.below(Feature::ALL.len())]).collect();

        // The features and the plain parts come in a random order, so that each may feed any other.
        let mut order: Vec<Option<Feature>> = features.iter().copied().map(Some).collect();
        for _ in 0..PLAIN_PARTS {
            order.insert(random.below(order.len() + 1), None);
        }

        let has_one_domain = !features.iter().any(|feature| feature.adds_clock_domain());
        let mut parts = Parts::new(&self.cells, random, features);
        for part in order {
            match part {
                Some(feature) => parts.add_feature(feature),
                None => parts.add_plain_part(),
            }
        }
        Netlist { verilog: parts.finish(), has_one_domain }
    }
}
