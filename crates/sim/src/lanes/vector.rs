//! The vector instructions that the simulator runs on, chosen at run time.
//!
//! An inner loop is written once, generic over [`Simd`], and compiled for each set of
//! instructions. Only code that is inlined into the loop's [`WithSimd::with_simd`] is compiled
//! that way, which is why the simulators mark so many functions `#[inline(always)]`.

use std::ops::{BitAnd, BitOr, BitXor, Not};

use bistro_ir::{Error, Result};
use pulp::{Simd, WithSimd};

use super::word::Lanes;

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
    /// Returns these instructions, or an error if this processor lacks them.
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

    /// Runs `work` as compiled for these instructions, or for portable ones if they are missing.
    pub(crate) fn run<W: WithSimd>(self, work: W) -> W::Output {
        self.arch().unwrap_or(pulp::Arch::Scalar).dispatch(work)
    }
}

/// Lanes whose operators use the instructions `S`.
///
/// Left to itself, the compiler splits the words of plain [`Lanes`] unevenly between scalar and
/// vector registers in all but the simplest loops.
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

    /// The same 64 bits in every word.
    #[inline(always)]
    pub(crate) fn splat(simd: S, word: u64) -> Self {
        let mut lanes = Lanes::NONE;
        let (registers, _) = S::as_mut_simd_u64s(&mut lanes.0);
        registers.fill(simd.splat_u64s(word));
        Self { simd, lanes }
    }

    /// No lane set.
    #[inline(always)]
    pub(crate) fn none(simd: S) -> Self {
        Self::splat(simd, 0)
    }

    /// All lanes if `condition` holds, and otherwise none. It takes no branch.
    #[inline(always)]
    pub(crate) fn all_if(simd: S, condition: bool) -> Self {
        Self::splat(simd, u64::from(condition).wrapping_neg())
    }

    /// Whether any lane is set.
    #[inline(always)]
    pub(crate) fn any(self) -> bool {
        self.lanes.any()
    }
}

/// Implements a bitwise operator with a vector instruction, for both kinds of right operand.
macro_rules! vectorwise {
    ($trait:ident $method:ident $instruction:ident) => {
        impl<S: Simd> $trait<Lanes> for Vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Lanes) -> Self {
                let (left, _) = S::as_mut_simd_u64s(&mut self.lanes.0);
                let (right, _) = S::as_simd_u64s(&other.0);
                for register in 0..left.len() {
                    left[register] = self.simd.$instruction(left[register], right[register]);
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
