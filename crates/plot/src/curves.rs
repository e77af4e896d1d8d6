//! Values against one coordinate.

use super::{Area, Drawn, FRAME, Scale, Scales, one_line, pixel, rising, text};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

/// Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
/// Up to this many points, each is marked, so that the line is not taken for the function.
const MOST_MARKS: usize = 40;
const LEGEND_ROW: i32 = 26;

/// Curves that share their abscissae.
pub struct Curves {
    x: Vec<f64>,
    curves: Vec<(String, Vec<f64>)>,
}

impl Curves {
    /// Labelled curves, each with a value at every `x`, which may be in any order.
    pub fn new<'a>(x: &[f64], curves: impl IntoIterator<Item = (String, &'a [f64])>) -> Self {
        let order = rising(x);
        let sorted = |values: &[f64]| order.iter().map(|index| values[*index]).collect();
        Self {
            x: sorted(x),
            curves: curves
                .into_iter()
                .map(|(label, y)| (label, sorted(y)))
                .collect(),
        }
    }

    pub(super) fn scales(&self) -> Scales {
        let values = self.curves.iter().flat_map(|curve| &curve.1).copied();
        let (x, y) = (
            Scale::of_coordinates(&self.x),
            Scale::of_values(values, false),
        );
        (x.widened(0.02, 0.02), y.widened(0.04, 0.04))
    }

    pub(super) fn draw<B: DrawingBackend<ErrorType: 'static>>(&self, area: &Area<B>) -> Drawn {
        let (across, up) = self.scales();
        for (fraction, label) in up.ticks() {
            let grey = if label == "0" { 150 } else { 232 };
            let ends = [pixel((0.0, fraction)), pixel((1.0, fraction))];
            area.draw(&PathElement::new(ends, RGBColor(grey, grey, grey)))?;
        }
        let [_, top, right, bottom] = FRAME;
        let legend_rows = ((bottom - top) / LEGEND_ROW) as usize;
        for (index, (label, values)) in self.curves.iter().enumerate() {
            let colour = self.colour(index);
            let place = |(x, y): (&f64, &f64)| pixel((across.fraction(*x), up.fraction(*y)));
            let mut points: Vec<(i32, i32)> = self.x.iter().zip(values).map(place).collect();
            points.dedup();
            if self.x.len() <= MOST_MARKS {
                for point in &points {
                    area.draw(&Circle::new(*point, 4, colour.filled()))?;
                }
            }
            area.draw(&PathElement::new(points, colour.stroke_width(2)))?;
            // A long legend names every second or third curve, and the colours run between them.
            let stride = self.curves.len().div_ceil(legend_rows);
            if self.curves.len() > 1 && index % stride == 0 {
                let y = top + 12 + LEGEND_ROW * (index / stride) as i32;
                let sample = [(right + 14, y), (right + 42, y)];
                area.draw(&PathElement::new(sample, colour.stroke_width(2)))?;
                area.draw_text(&one_line(label), &text(18, HPos::Left), (right + 50, y))?;
            }
        }
        Ok(())
    }

    fn colour(&self, index: usize) -> RGBAColor {
        match self.curves.len() {
            count if count <= COLOURS.len() => COLOURS[index].into(),
            count => HSLColor(0.75 * (1.0 - index as f64 / count as f64), 0.7, 0.42).to_rgba(),
        }
    }
}
