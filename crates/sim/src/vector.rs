//! The vector instructions that the simulator runs on, chosen at run time.

use std::ops::{BitAnd, BitOr, BitXor, Not};

use bistro_ir::{Error, Result};
use pulp::{Simd, WithSimd};

use crate::Lanes;
use crate::circuit::{Gate, Input};

/// The vector instructions that the simulator runs on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Instructions {
    /// The widest that this processor has.
    #[default]
    Auto,
    /// AVX-512: 512 lanes an instruction.
    Avx512,
    /// AVX2: 256 lanes an instruction.
    Avx2,
    /// What every processor of this architecture has, such as SSE2 or NEON.
    Portable,
}

impl Instructions {
    /// Fails if this processor lacks them.
    pub fn require(self) -> Result<Self> {
        if self.arch().is_some() {
            return Ok(self);
        }
        Err(Error::usage(format!("this processor has no {self:?} instructions"))
            .remedy("leave out --lanes"))
    }

    fn arch(self) -> Option<pulp::Arch> {
        match self {
            Self::Auto => Some(pulp::Arch::new()),
            Self::Portable => Some(pulp::Arch::Scalar),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => pulp::x86::V4::try_new().map(pulp::Arch::V4),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => pulp::x86::V3::try_new().map(pulp::Arch::V3),
            #[cfg(not(target_arch = "x86_64"))]
            Self::Avx512 | Self::Avx2 => None,
        }
    }

    /// Runs `work` compiled for these instructions. Only what is inlined into it gains.
    pub(crate) fn run<W: WithSimd>(self, work: W) -> W::Output {
        self.arch().unwrap_or(pulp::Arch::Scalar).dispatch(work)
    }
}

/// Lanes whose operators use the instructions `S`. Left to itself, the compiler splits the words
/// of plain [`Lanes`] unevenly between scalar and vector registers in all but the simplest loops.
#[derive(Clone, Copy)]
pub(crate) struct Vector<S> {
    simd: S,
    pub(crate) lanes: Lanes,
}

impl<S: Simd> Vector<S> {
    #[inline(always)]
    pub(crate) fn new(simd: S, lanes: Lanes) -> Self {
        Self { simd, lanes }
    }

    #[inline(always)]
    pub(crate) fn splat(simd: S, word: u64) -> Self {
        let mut lanes = Lanes::NONE;
        S::as_mut_simd_u64s(&mut lanes.0).0.fill(simd.splat_u64s(word));
        Self { simd, lanes }
    }

    /// The values of a gate's input.
    #[inline(always)]
    pub(crate) fn read(simd: S, values: &[Lanes], input: Input) -> Self {
        Self::new(simd, values[input.index()]) ^ Self::splat(simd, input.mask())
    }

    /// All lanes if the gate is an exclusive OR, so that no branch need tell the two kinds apart.
    #[inline(always)]
    pub(crate) fn is_xor(simd: S, gate: Gate) -> Self {
        Self::splat(simd, u64::from(gate.xor).wrapping_neg())
    }

    /// The values of a gate's output.
    #[inline(always)]
    pub(crate) fn evaluate(simd: S, values: &[Lanes], gate: Gate) -> Self {
        let (a, b) =
            (Self::read(simd, values, gate.inputs[0]), Self::read(simd, values, gate.inputs[1]));
        (a & b) ^ ((a | b) & Self::is_xor(simd, gate))
    }

    #[inline(always)]
    pub(crate) fn any(self) -> bool {
        self.lanes.any()
    }
}

macro_rules! vectorwise {
    ($trait:ident $method:ident $instruction:ident) => {
        impl<S: Simd> $trait<Lanes> for Vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Lanes) -> Self {
                let (ours, theirs) =
                    (S::as_mut_simd_u64s(&mut self.lanes.0).0, S::as_simd_u64s(&other.0).0);
                for part in 0..ours.len() {
                    ours[part] = self.simd.$instruction(ours[part], theirs[part]);
                }
                self
            }
        }

        impl<S: Simd> $trait for Vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.$method(other.lanes)
            }
        }
    };
}

vectorwise!(BitAnd bitand and_u64s);
vectorwise!(BitOr bitor or_u64s);
vectorwise!(BitXor bitxor xor_u64s);

impl<S: Simd> Not for Vector<S> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ Lanes::ALL
    }
}
