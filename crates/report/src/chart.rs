//! Draws fault coverage against the number of patterns, as inline SVG.
//!
//! The patterns are on a logarithmic axis. Curves differ mostly near their ends, so the axis of
//! coverage runs down from 100% only as far as it must. The start of a curve may be cut off.

use crate::page::escape;

/// The width of the chart, in the units of the SVG.
const WIDTH: f64 = 760.0;
/// The height of the chart, in the units of the SVG.
const HEIGHT: f64 = 280.0;
/// The room for labels on the left of the plot, on its right and below it.
const MARGIN: f64 = 44.0;
/// The room above the plot, for the upper half of the label "100%".
const TOP: f64 = 10.0;
/// The y of the lower edge of the plot. In SVG, y grows downwards.
const BOTTOM: f64 = HEIGHT - MARGIN;
/// The x of the right edge of the plot.
const RIGHT: f64 = WIDTH - MARGIN;

/// The number of bands between the grid lines.
const GRID_BANDS: u8 = 5;
/// The heights, in percentage points, that the axis of coverage may have when zoomed in: 10 shows
/// 90% to 100%. Each divides by [`GRID_BANDS`], so that grid lines fall on whole percentages.
const ZOOMED_SPANS: [f64; 3] = [10.0, 20.0, 40.0];
/// A zoomed axis spans at least this many times the gap between a curve's final coverage and 100%.
/// The curve then ends in the top quarter, and its rise to that end can be seen.
const SPAN_PER_FINAL_MISS: f64 = 4.0;
/// The longest axis of patterns, in octaves. An octave is a doubling of the number of patterns, and
/// no test has more than 2^64.
const MOST_OCTAVES: f64 = 64.0;
/// The most labels that fit under the axis of patterns.
const MOST_LABELS: usize = 7;
/// `page.css` has the classes `curve0` up to this number. They are given out backwards, so that the
/// last curve, which is the latest result, gets the solid line of `curve0`.
const LAST_CURVE_STYLE: usize = 2;

/// The fault coverage, as a percentage, after a number of patterns.
pub(crate) struct Point {
    pub(crate) patterns: f64,
    pub(crate) coverage: f64,
}

/// One line of the chart, with its name in the legend. Its points are in order of patterns.
pub(crate) struct Curve {
    pub(crate) label: String,
    pub(crate) points: Vec<Point>,
}

/// The markup of a chart with all the curves, and of its legend.
pub(crate) fn coverage_chart(curves: &[Curve]) -> String {
    let axes = Axes::fitting(curves);
    let mut svg = format!(
        "<svg viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=\"img\" \
         aria-label=\"Fault coverage against patterns\">"
    );
    svg += &axes.coverage_grid();
    svg += &axes.pattern_labels();

    // The curves go in an inner SVG, which clips them at the bottom of the plot.
    svg += &format!(r#"<svg width="{WIDTH}" height="{BOTTOM}">"#);
    let mut legend = String::new();
    for (index, curve) in curves.iter().enumerate() {
        let style = (curves.len() - 1 - index).min(LAST_CURVE_STYLE);
        let points = axes.polyline_points(curve);
        svg += &format!(r#"<polyline class="curve curve{style}" points="{points}"/>"#);

        let label = escape(&curve.label);
        let reached = curve.points.last().map_or(0.0, |end| end.coverage);
        legend += &format!(r#"<span class="key curve{style}">{label}: {reached}%</span> "#);
    }
    format!("{svg}</svg></svg>\n<p>{legend}</p>")
}

/// The ranges of the two axes.
struct Axes {
    /// The horizontal axis runs from one pattern to 2 to this power.
    octaves: f64,
    /// The vertical axis runs from 100% down by this many percentage points.
    span: f64,
}

impl Axes {
    /// Axes that show the end of every curve, and cut off no point in the right half of the chart.
    fn fitting(curves: &[Curve]) -> Self {
        let ends = || curves.iter().filter_map(|curve| curve.points.last());
        // At least 2 patterns, so that the axis has a length to divide by.
        let most_patterns = ends().map(|end| end.patterns).fold(2.0, f64::max);
        let octaves = most_patterns.log2().min(MOST_OCTAVES);

        let mut needed_span: f64 = 0.0;
        for end in ends() {
            needed_span = needed_span.max(SPAN_PER_FINAL_MISS * (100.0 - end.coverage));
        }
        for point in curves.iter().flat_map(|curve| &curve.points) {
            // The axis is logarithmic, so its right half starts at half the octaves.
            if 2.0 * point.patterns.log2() >= octaves {
                needed_span = needed_span.max(100.0 - point.coverage);
            }
        }
        let span = ZOOMED_SPANS.into_iter().find(|&span| span >= needed_span).unwrap_or(100.0);
        Self { octaves, span }
    }

    fn x(&self, patterns: f64) -> f64 {
        MARGIN + (RIGHT - MARGIN) * patterns.max(1.0).log2() / self.octaves
    }

    fn y(&self, coverage: f64) -> f64 {
        TOP + (BOTTOM - TOP) * (100.0 - coverage) / self.span
    }

    /// The horizontal grid lines, each with its coverage on the left.
    fn coverage_grid(&self) -> String {
        let mut svg = String::new();
        for line in 0..=GRID_BANDS {
            let coverage = 100.0 - self.span * f64::from(line) / f64::from(GRID_BANDS);
            let y = self.y(coverage);
            svg += &format!(r#"<path class="grid" d="M{MARGIN} {y:.1}H{RIGHT}"/>"#);

            // The label ends just left of the plot. Its baseline is lowered to centre it on the
            // line.
            let label_x = MARGIN - 6.0;
            let label_y = y + 4.0;
            svg += &format!(
                r#"<text x="{label_x}" y="{label_y:.1}" text-anchor="end">{coverage}%</text>"#
            );
        }
        svg
    }

    /// Powers of two under the horizontal axis, and below them the name of the axis.
    fn pattern_labels(&self) -> String {
        let mut svg = String::new();
        // The numbers have their baseline about one line of text below the plot.
        let y = BOTTOM + 18.0;
        let octaves_per_label = 1 + self.octaves as usize / MOST_LABELS;
        for octave in (0..=self.octaves as i32).step_by(octaves_per_label) {
            let patterns = 2f64.powi(octave);
            let x = self.x(patterns);
            svg += &format!(r#"<text x="{x:.1}" y="{y}" text-anchor="middle">{patterns}</text>"#);
        }

        let name_x = WIDTH / 2.0;
        let name_y = HEIGHT - 6.0;
        svg + &format!(r#"<text x="{name_x}" y="{name_y}" text-anchor="middle">patterns</text>"#)
    }

    fn polyline_points(&self, curve: &Curve) -> String {
        let coordinates =
            |point: &Point| format!("{:.1},{:.1}", self.x(point.patterns), self.y(point.coverage));
        curve.points.iter().map(coordinates).collect::<Vec<_>>().join(" ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chart_zooms_in_as_far_as_the_end_of_the_curve_allows() {
        let span_for = |coverage| {
            let start = Point { patterns: 1.0, coverage: 20.0 };
            let points = vec![start, Point { patterns: 1024.0, coverage }];
            Axes::fitting(&[Curve { label: String::new(), points }]).span
        };
        assert_eq!([99.0, 96.0, 80.0].map(span_for), [10.0, 20.0, 100.0]);
    }
}
