//! Scan chains, their clock domains, and the lines that control them.

use std::borrow::Cow;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::channels::{ScanChannels, ScanInput, ScanOutput};
use super::clocks::ProcedureId;
use super::signals::{Line, Stream};
use crate::{Bits, CellId, Error, NetId, Result};

/// The scan chains and their controls. All controls act at 1.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scan {
    /// The scan enable, which makes the chains shift. It is absent when there are no chains.
    pub enable: Option<Line>,
    /// The test mode, which switches in the repairs of clocks, resets and unknown values. It is
    /// absent when there are no repairs.
    pub test_mode: Option<Line>,
    /// For each capture group, the line that lets its clock through while the chains do not shift.
    /// At most one may be active. The list is empty when all flip-flops can capture together.
    pub capture: Vec<Line>,
    /// The clock domains.
    pub domains: Vec<Domain>,
    /// The scan chains.
    pub chains: Vec<Chain>,
    /// The flip-flops that partial scan leaves out of the chains.
    #[serde(default)]
    pub unscanned: Option<Unscanned>,
    /// The line of circular self-test. While it is 1 and the chains do not shift, each scan cell
    /// captures the XOR of its normal data and the cell before it.
    #[serde(default)]
    pub misr: Option<Line>,
    /// The pins that feed and observe the chains, if the chains share pins. Without this, each
    /// chain has an input pin and an output pin to itself.
    #[serde(default)]
    pub shared_channels: Option<ScanChannels>,
    /// The clocks that pulse while the chains shift. The default is the main test clock.
    #[serde(default)]
    pub shift_procedure: Option<ProcedureId>,
}

/// The flip-flops outside the chains. They are clocked in a capture, and hold during a shift.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Unscanned {
    /// The flip-flops. Each is listed after all the other unscanned flip-flops that it reads.
    pub cells: Vec<CellId>,
    /// The line that makes the flip-flops which read themselves capture a constant. It is absent
    /// if no flip-flop reads itself.
    pub initialise: Option<Line>,
    /// The number of captures with `initialise` at 1 after which every flip-flop is known.
    pub depth: u32,
}

impl Unscanned {
    /// The flip-flops `cells`, which `depth` captures make known.
    pub fn new(cells: Vec<CellId>, initialise: Option<Line>, depth: u32) -> Self {
        Self { cells, initialise, depth }
    }
}

/// A clock domain: the flip-flops that share one edge of one clock in normal mode.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Domain {
    /// The clock and the edge, for people.
    pub name: String,
    /// The number of the domain's capture group. No logic joins two domains of one group.
    pub group: u32,
    /// Whether the test clock reaches the domain through a multiplexer, and so may arrive late.
    pub switched: bool,
    /// Whether the domain is clocked in every capture, whichever group has its turn.
    #[serde(default)]
    pub ungated: bool,
}

impl Domain {
    /// A domain in the capture group `group`.
    pub fn new(name: impl Into<String>, group: u32) -> Self {
        Self { name: name.into(), group, switched: false, ungated: false }
    }
}

/// A scan chain. Stored values move along it without inversion.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Chain {
    /// Where bits enter the chain.
    pub input: Line,
    /// Where bits leave the chain.
    pub output: Line,
    /// The scan cells, from the input to the output.
    pub cells: Vec<ScanCell>,
    /// Whether the cells obey [`Scan::misr`]. Until the circular BIST path is closed, the first
    /// cell then takes the XOR of its data and the chain's input.
    #[serde(default)]
    pub has_misr_mode: bool,
}

impl Chain {
    /// A chain from `input` through `cells` to `output`.
    pub fn new(input: Line, output: Line, cells: Vec<ScanCell>) -> Self {
        Self { input, output, cells, has_misr_mode: false }
    }
}

/// A flip-flop's place in a scan chain.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScanCell {
    /// The flip-flop.
    pub cell: CellId,
    /// The output of the flip-flop that drives the next cell of the chain.
    pub output: NetId,
    /// The flip-flop's clock domain, as a place in [`Scan::domains`].
    pub domain: u32,
}

impl ScanCell {
    /// The flip-flop `cell` of the clock domain `domain`, which the chain leaves by `output`.
    pub fn new(cell: CellId, output: NetId, domain: u32) -> Self {
        Self { cell, output, domain }
    }
}

impl Scan {
    /// The length of the longest chain.
    pub fn longest_chain(&self) -> usize {
        self.chains.iter().map(|chain| chain.cells.len()).max().unwrap_or(0)
    }

    /// Every scan cell, chain by chain. Loads and unloads list their bits in this order.
    pub fn cells(&self) -> impl Iterator<Item = &ScanCell> {
        self.chains.iter().flat_map(|chain| &chain.cells)
    }

    /// The pins that feed and observe the chains, whether or not the chains share them.
    pub fn channels(&self) -> Cow<'_, ScanChannels> {
        if let Some(shared) = &self.shared_channels {
            return Cow::Borrowed(shared);
        }
        let mut channels = ScanChannels::default();
        for (number, chain) in (0..).zip(&self.chains) {
            channels.inputs.push(ScanInput::new(chain.input.pin, vec![number]));
            channels.outputs.push(ScanOutput::new(chain.output.pin, vec![number]));
        }
        Cow::Owned(channels)
    }

    /// Refuses chains that share pins, for work that sets and reads each chain by itself.
    pub fn require_own_pins(&self) -> Result<()> {
        if self.shared_channels.is_none() {
            return Ok(());
        }
        Err(Error::unsupported("the scan chains share pins, and this stage needs a pair for each")
            .remedy("run this stage before the one that joins the chains to shared pins"))
    }

    /// For each chain, the stream that leaves `bits` in the [scan cells](Scan::cells).
    ///
    /// Every stream is as long as the longest chain, so a shorter chain's starts with zeros.
    pub fn load(&self, bits: &[bool]) -> Vec<Stream> {
        let longest = self.longest_chain();
        let padded = |(chain, contents): (&Chain, Stream)| {
            let padding = std::iter::repeat_n(false, longest - chain.cells.len());
            let bits = padding.chain(contents.bits.iter().copied()).collect();
            Stream { pin: chain.input.pin, bits }
        };
        self.chains.iter().zip(self.unload(bits)).map(padded).collect()
    }

    /// For each chain, the stream that comes out when the [scan cells](Scan::cells) hold `bits`.
    pub fn unload(&self, mut bits: &[bool]) -> Vec<Stream> {
        let mut streams = Vec::new();
        for chain in &self.chains {
            let contents = bits.split_off(..chain.cells.len()).unwrap_or_default();
            let last_cell_first = contents.iter().rev().copied().collect();
            streams.push(Stream { pin: chain.output.pin, bits: last_cell_first });
        }
        streams
    }

    /// What a tester drives on each input channel to leave `bits` in the scan cells.
    ///
    /// The chains of one channel all get one stream, so the longest of them decides it.
    pub(crate) fn channel_inputs(&self, bits: &[bool]) -> Vec<Stream> {
        let loads = self.load(bits);
        let Some(shared) = &self.shared_channels else { return loads };
        let length = |chain: &&u32| self.chains[**chain as usize].cells.len();
        let stream = |input: &ScanInput| {
            let longest = input.chains.iter().max_by_key(length)?;
            Some(Stream { pin: input.pin, bits: loads[*longest as usize].bits.clone() })
        };
        shared.inputs.iter().filter_map(stream).collect()
    }

    /// What each output channel shows when the scan cells start from `held` and the input
    /// channels take `drive`. The chains in `masked` do not reach their channel.
    ///
    /// A stream ends when the longest chain of its channel is empty. By then the shorter chains
    /// of the channel are passing on the bits that went into them.
    pub(crate) fn channel_outputs(
        &self,
        held: &[bool],
        drive: &[Stream],
        masked: &[u32],
    ) -> Vec<Stream> {
        let unloads = self.unload(held);
        let Some(shared) = &self.shared_channels else { return unloads };

        let mut fed: Vec<&[bool]> = vec![&[]; self.chains.len()];
        for (input, stream) in shared.inputs.iter().zip(drive) {
            for &chain in &input.chains {
                fed[chain as usize] = &stream.bits;
            }
        }
        let leaving = |chain: usize, cycle: usize| {
            let contents = &unloads[chain].bits;
            contents.get(cycle).copied().unwrap_or_else(|| fed[chain][cycle - contents.len()])
        };
        let stream = |output: &ScanOutput| {
            let open = output.chains.iter().filter(|chain| !masked.contains(chain));
            let open: Vec<usize> = open.map(|&chain| chain as usize).collect();
            let cycles = open.iter().map(|&chain| unloads[chain].bits.len()).max().unwrap_or(0);
            let xor = |cycle| open.iter().fold(false, |xor, &chain| xor ^ leaving(chain, cycle));
            Stream { pin: output.pin, bits: (0..cycles).map(xor).collect::<Bits>() }
        };
        shared.outputs.iter().map(stream).collect()
    }
}
