//! Test points: gates and flip-flops that make hard faults easier to detect.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{CellId, NetId};

/// What a test point does to its net in test mode.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub enum PointKind {
    /// A control point: the gates that read the net see a 0 in half the patterns.
    And,
    /// A control point: the gates that read the net see a 1 in half the patterns.
    Or,
    /// An observation point: a scan cell captures the net.
    Observe,
}

/// A control point or an observation point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TestPoint {
    /// What the point does to its net.
    pub kind: PointKind,
    /// The user's net.
    pub net: NetId,
    /// The scan cell that drives the point or captures the net. One scan cell may serve a control
    /// point and an observation point together.
    pub cell: CellId,
}

impl TestPoint {
    /// A point on `net`, served by the scan cell `cell`.
    pub fn new(kind: PointKind, net: NetId, cell: CellId) -> Self {
        Self { kind, net, cell }
    }
}
