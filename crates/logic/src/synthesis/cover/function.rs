//! What the minimiser takes, a function with don't-cares, and what it gives, a cover.

use super::cube::Cube;
use super::space::Space;
use super::split::Worker;

/// The comparisons of cubes that listing an off-set may take. An off-set can be exponentially
/// larger than its on-set, and the minimiser can do without it, though less well.
const COMPLEMENT_EFFORT: usize = 100_000_000;

/// A function that may be left unspecified at some points.
#[derive(Clone, Debug)]
pub struct Function {
    pub(super) space: Space,
    pub(super) on: Vec<Cube>,
    pub(super) bound: Bound,
}

/// How far a cube of a cover may grow.
#[derive(Clone, Debug)]
pub(super) enum Bound {
    /// A cube must meet none of these cubes, which are the off-set.
    Off(Vec<Cube>),
    /// A cube must stay within these cubes, which are the on-set and the don't-cares. This form is
    /// for a function whose off-set is too large to list.
    Within(Vec<Cube>),
}

/// Two-level logic: a sum of product terms for each output.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cover {
    /// The variables that the cubes range over.
    pub space: Space,
    /// The product terms. Each says which outputs it drives.
    pub cubes: Vec<Cube>,
    /// Whether it is proved that no cover has fewer product terms.
    pub is_minimum: bool,
}

impl Function {
    /// The function that is 1 in `on`, 0 in `off`, and a don't-care elsewhere. No cube of `on` may
    /// meet a cube of `off`.
    pub fn with_off_set(space: Space, mut on: Vec<Cube>, mut off: Vec<Cube>) -> Self {
        on.retain(|cube| space.has_points(cube));
        off.retain(|cube| space.has_points(cube));
        Self { space, on, bound: Bound::Off(off) }
    }

    /// The function that is 1 in `on`, a don't-care in the rest of `free`, and 0 elsewhere.
    pub fn with_dont_cares(space: Space, mut on: Vec<Cube>, free: Vec<Cube>) -> Self {
        on.retain(|cube| space.has_points(cube));
        let allowed = [on.clone(), free].concat();
        let mut worker = Worker { space: &space, effort: COMPLEMENT_EFFORT };
        let bound = match worker.complement(&allowed) {
            Ok(off) => Bound::Off(off),
            Err(_) => Bound::Within(allowed),
        };
        Self { space, on, bound }
    }

    /// The function's variables.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The cubes in which the function is 1, as they were given, without any that have no points.
    pub fn on_set(&self) -> &[Cube] {
        &self.on
    }
}
