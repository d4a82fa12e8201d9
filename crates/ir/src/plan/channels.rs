//! Channels: the pins through which a tester feeds and observes scan chains.
//!
//! One input pin may feed several chains with the same bits, and one output pin may show the XOR
//! of several chains. A mask keeps a chain out of that XOR, so that an unknown value in the chain
//! does not hide the other chains.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::PortBit;

/// How the scan chains are joined to pins. Every chain is in exactly one input and one output.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScanChannels {
    /// The channels that feed chains.
    pub inputs: Vec<ScanInput>,
    /// The channels that observe chains.
    pub outputs: Vec<ScanOutput>,
    /// The chains that a tester can keep from reaching their output channel.
    #[serde(default)]
    pub masks: Vec<ChainMask>,
}

/// An input pin whose bits go into each of its chains.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScanInput {
    /// The pin.
    pub pin: PortBit,
    /// The chains, as places in [`Scan::chains`](super::Scan::chains).
    pub chains: Vec<u32>,
}

impl ScanInput {
    /// A channel that feeds `chains` from `pin`.
    pub fn new(pin: PortBit, chains: Vec<u32>) -> Self {
        Self { pin, chains }
    }
}

/// An output pin that shows the XOR of the last cells of its chains.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScanOutput {
    /// The pin.
    pub pin: PortBit,
    /// The chains, as places in [`Scan::chains`](super::Scan::chains).
    pub chains: Vec<u32>,
}

impl ScanOutput {
    /// A channel that shows `chains` on `pin`.
    pub fn new(pin: PortBit, chains: Vec<u32>) -> Self {
        Self { pin, chains }
    }
}

/// An input pin that, at 1, keeps one chain out of its output channel.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ChainMask {
    /// The pin.
    pub pin: PortBit,
    /// The chain, as a place in [`Scan::chains`](super::Scan::chains).
    pub chain: u32,
}

impl ChainMask {
    /// A mask of `chain`, which `pin` controls.
    pub fn new(pin: PortBit, chain: u32) -> Self {
        Self { pin, chain }
    }
}
