//! Ranks candidate test points by a score, in an order that does not depend on how they were found.

use bistro_sim::testability::Point;

/// A test point with its merit under some measure. A higher score is better.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Candidate {
    pub(crate) point: Point,
    pub(crate) score: f64,
}

/// At most `count` of the candidates whose score is above 0, the highest score first. Candidates
/// with equal scores are in the order of their points.
pub(crate) fn best(
    candidates: impl IntoIterator<Item = Candidate>,
    count: usize,
) -> Vec<Candidate> {
    let mut ranked: Vec<Candidate> =
        candidates.into_iter().filter(|candidate| candidate.score > 0.0).collect();
    ranked.sort_unstable_by(|a, b| b.score.total_cmp(&a.score).then_with(|| a.point.cmp(&b.point)));
    ranked.truncate(count);
    ranked
}

#[cfg(test)]
mod tests {
    use bistro_ir::NetId;
    use bistro_ir::plan::PointKind;

    use super::*;

    #[test]
    fn ties_go_to_the_lower_net_and_useless_candidates_are_dropped() {
        let candidate = |net, score| Candidate {
            point: Point { net: NetId::from_u32(net), kind: PointKind::Observe },
            score,
        };
        let all = [candidate(3, 1.0), candidate(2, 0.0), candidate(1, 1.0), candidate(4, 2.0)];
        assert_eq!(best(all, 9), [candidate(4, 2.0), candidate(1, 1.0), candidate(3, 1.0)]);
        assert_eq!(best(all, 1), [candidate(4, 2.0)]);
    }
}
