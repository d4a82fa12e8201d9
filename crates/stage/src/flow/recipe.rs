//! The recipes, which are the named sequences of stages that `bistro flow` offers.

use clap::ValueEnum;

/// A named sequence of stages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Recipe {
    /// Full scan, test points and a STUMPS self-test (the default for a netlist)
    Stumps,
    /// Like stumps, with only enough scan to break the cycles between flip-flops
    PartialScan,
    /// A circular BIST path through all flip-flops, ordered to share logic
    Circular,
    /// Full scan and generated patterns, for a tester
    ScanAtpg,
    /// For behaviour (its default): BILBO registers under one merged controller
    Parallel,
    /// For behaviour: PRPGs and MISRs only at the ports, under one merged controller
    SingleControl,
    /// For behaviour: circular self-test on an orthogonal scan path
    Orthogonal,
    /// For behaviour: no scan, and a test that sets and reads the registers through the ports
    NonScan,
}

impl Recipe {
    pub(super) fn default_for(is_behaviour: bool) -> Self {
        if is_behaviour { Self::Parallel } else { Self::Stumps }
    }

    /// The value of `hls --bind` for a recipe that takes only behaviour.
    pub(super) fn binder(self) -> Option<&'static str> {
        match self {
            Self::NonScan => Some("non-scan"),
            Self::Parallel => Some("ralloc"),
            Self::SingleControl => Some("plain"),
            Self::Orthogonal => Some("orthogonal"),
            Self::Stumps | Self::PartialScan | Self::Circular | Self::ScanAtpg => None,
        }
    }

    pub(super) fn takes_only_behaviour(self) -> bool {
        self.binder().is_some()
    }

    /// The recipe's name on the command line.
    pub(super) fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
    }
}
