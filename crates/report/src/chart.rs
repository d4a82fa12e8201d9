//! Coverage curves, as inline SVG.

use std::fmt::Write;

use crate::html::escape;

const WIDTH: f64 = 760.0;
const HEIGHT: f64 = 280.0;
const MARGIN: f64 = 44.0;

/// Fault coverage after so many patterns.
pub(crate) struct Curve {
    pub(crate) label: String,
    pub(crate) points: Vec<(f64, f64)>,
}

/// The patterns are on a logarithmic axis. Curves differ near their ends, so the other axis shows four times
/// what the lowest end misses, and at least the right half of every curve.
pub(crate) fn coverage_curves(curves: &[Curve]) -> String {
    let ends = curves.iter().filter_map(|curve| curve.points.last());
    let octaves = ends.clone().map(|end| end.0).fold(2.0, f64::max).log2().min(64.0);
    let right_half = curves
        .iter()
        .flat_map(|curve| &curve.points)
        .filter(|point| 2.0 * point.0.log2() >= octaves);
    let missed = ends
        .map(|end| 4.0 * (100.0 - end.1))
        .chain(right_half.map(|point| 100.0 - point.1))
        .fold(0.0, f64::max);
    let span = [10.0, 20.0, 40.0].into_iter().find(|&span| span >= missed).unwrap_or(100.0);
    let (bottom, right) = (HEIGHT - MARGIN, WIDTH - MARGIN);
    let x = |patterns: f64| MARGIN + (right - MARGIN) * patterns.max(1.0).log2() / octaves;
    let y = |coverage: f64| 10.0 + (bottom - 10.0) * (100.0 - coverage) / span;
    let mut svg = format!(
        r#"<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="Fault coverage against patterns">"#
    );
    for coverage in (0..=5).map(|line| 100.0 - span * f64::from(line) / 5.0) {
        let y = y(coverage);
        _ = write!(
            svg,
            r#"<path class="grid" d="M{MARGIN} {y:.1}H{right}"/><text x="{}" y="{:.1}" text-anchor="end">{coverage}%</text>"#,
            MARGIN - 6.0,
            y + 4.0
        );
    }
    for patterns in
        (0..=octaves as i32).step_by(1 + octaves as usize / 7).map(|octave| 2f64.powi(octave))
    {
        _ = write!(
            svg,
            r#"<text x="{:.1}" y="{}" text-anchor="middle">{patterns}</text>"#,
            x(patterns),
            bottom + 18.0
        );
    }
    _ = write!(
        svg,
        r#"<text x="{}" y="{}" text-anchor="middle">patterns</text><svg width="{WIDTH}" height="{bottom}">"#,
        WIDTH / 2.0,
        HEIGHT - 6.0
    );
    let mut legend = String::new();
    for (place, Curve { label, points }) in curves.iter().enumerate() {
        let (kind, line) = (
            (curves.len() - 1 - place).min(2),
            Vec::from_iter(
                points.iter().map(|point| format!("{:.1},{:.1}", x(point.0), y(point.1))),
            ),
        );
        _ = write!(svg, r#"<polyline class="curve curve{kind}" points="{}"/>"#, line.join(" "));
        _ = write!(
            legend,
            r#"<span class="key curve{kind}">{}: {}%</span> "#,
            escape(label),
            points.last().map_or(0.0, |end| end.1)
        );
    }
    format!("{svg}</svg></svg>\n<p>{legend}</p>")
}
