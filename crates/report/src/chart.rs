//! The coverage curve, as inline SVG.

use std::fmt::Write;

const WIDTH: f64 = 640.0;
const HEIGHT: f64 = 260.0;
const MARGIN: f64 = 44.0;

/// Fault coverage against the number of patterns, which is on a logarithmic axis.
pub(crate) fn coverage_curve(points: &[(f64, f64)]) -> String {
    let octaves = points.last().map_or(1.0, |last| last.0.max(2.0).log2());
    let x = |patterns: f64| MARGIN + (WIDTH - 2.0 * MARGIN) * patterns.max(1.0).log2() / octaves;
    let y = |coverage: f64| 10.0 + (HEIGHT - MARGIN - 10.0) * (1.0 - coverage / 100.0);
    let mut svg =
        format!(r#"<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="Coverage curve">"#);
    for coverage in [0.0, 25.0, 50.0, 75.0, 100.0] {
        let (left, right, y) = (MARGIN, WIDTH - MARGIN, y(coverage));
        _ = write!(svg, r#"<path class="grid" d="M{left} {y:.1}H{right}"/>"#);
        _ = write!(
            svg,
            r#"<text x="{}" y="{:.1}" text-anchor="end">{coverage}%</text>"#,
            left - 6.0,
            y + 4.0
        );
    }
    for &(patterns, _) in points.iter().step_by(3) {
        _ = write!(
            svg,
            r#"<text x="{:.1}" y="{}" text-anchor="middle">{patterns}</text>"#,
            x(patterns),
            HEIGHT - 26.0
        );
    }
    _ = write!(
        svg,
        r#"<text x="{}" y="{}" text-anchor="middle">patterns</text>"#,
        WIDTH / 2.0,
        HEIGHT - 6.0
    );
    let line: Vec<String> =
        points.iter().map(|point| format!("{:.1},{:.1}", x(point.0), y(point.1))).collect();
    svg + &format!(r#"<polyline class="curve" points="{}"/></svg>"#, line.join(" "))
}
