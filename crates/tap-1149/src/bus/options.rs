//! The choices that a user has of the internal test bus.

use serde::Serialize;

/// How the TAP controller reaches the local controllers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Style {
    /// Send the control signals themselves, on the fewest lines that need no decoder
    Direct,
    /// Send the instruction on some lines, and the state on others
    Standard,
    /// Send a symbol for each different vector of control signals
    Compact,
    /// Send the fewest symbols, each of which stands for compatible vectors
    #[default]
    #[value(alias = "sub-compact")]
    Subcompact,
}

/// How to choose the codes on the bus.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Encoding {
    /// At random
    Random,
    /// By the decoders' input constraints
    Ic,
    /// With the fewest ones in the commonest symbols
    Ow,
    /// By the TAP controller's output constraints
    Oc,
    /// As ic, with all zeros for the commonest symbol
    Icoz,
    /// By both kinds of constraint
    Icoc,
    /// By a search on the minimised logic, from the best of the other encodings
    #[default]
    Best,
}
