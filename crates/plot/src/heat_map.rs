//! Values against two coordinates: blue below zero, red above.

use super::{Area, Canvas, Drawn, FRAME, Scale, Scales, pixel, rising, text};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

/// Seven steps of ColorBrewer's red–blue scheme (Cynthia Brewer), from blue.
const COLOURS: [[f64; 3]; 7] = [
    [5.0, 48.0, 97.0],
    [67.0, 147.0, 195.0],
    [209.0, 229.0, 240.0],
    [247.0, 247.0, 247.0],
    [253.0, 219.0, 199.0],
    [214.0, 96.0, 77.0],
    [103.0, 0.0, 31.0],
];
/// Where each colour stands. The pale ones are close together, so that small values show.
const STOPS: [f64; 7] = [0.0, 0.22, 0.43, 0.5, 0.57, 0.78, 1.0];

/// A table sampled at the pixels of the frame.
pub struct HeatMap {
    scales: Scales,
    colours: Scale,
    /// Row by row from the top.
    pixels: Vec<f64>,
}

impl HeatMap {
    /// `value(i, j)` is drawn at `x[i]`, `y[j]`. The coordinates may be in any order.
    pub fn new(x: &[f64], y: &[f64], value: impl Fn(usize, usize) -> f64) -> Self {
        let (width, height) = frame_size();
        let ((across, columns), (up, rows)) = (nearest(x, width), nearest(y, height));
        let row = |j: &usize| columns.iter().map(|i| value(*i, *j)).collect::<Vec<_>>();
        let pixels: Vec<f64> = rows.iter().rev().flat_map(row).collect();
        Self {
            scales: (across, up),
            colours: Scale::of_values(pixels.iter().copied(), true),
            pixels,
        }
    }

    pub(super) fn scales(&self) -> Scales {
        self.scales
    }

    pub(super) fn raster(&self) -> Canvas {
        let shade = |value: &f64| colour(self.colours.fraction(*value));
        Canvas::from_pixels(frame_size(), self.pixels.iter().map(shade).collect())
    }

    pub(super) fn draw_colour_bar<B: DrawingBackend<ErrorType: 'static>>(
        &self,
        area: &Area<B>,
    ) -> Drawn {
        let [_, top, right, bottom] = FRAME;
        let (from, to) = (right + 30, right + 60);
        for y in (top..bottom).step_by(2) {
            let [r, g, b] = colour(f64::from(bottom - y - 1) / f64::from(bottom - top));
            let corners = [(from, y), (to, (y + 3).min(bottom))];
            area.draw(&Rectangle::new(corners, RGBColor(r, g, b).filled()))?;
        }
        area.draw(&Rectangle::new([(from, top), (to, bottom)], BLACK))?;
        for (fraction, label) in self.colours.ticks() {
            let y = pixel((0.0, fraction)).1;
            area.draw(&PathElement::new([(to, y), (to + 6, y)], BLACK))?;
            area.draw_text(&label, &text(18, HPos::Left), (to + 10, y))?;
        }
        Ok(())
    }
}

fn frame_size() -> (u32, u32) {
    let [left, top, right, bottom] = FRAME;
    ((right - left) as u32, (bottom - top) as u32)
}

/// The axis for these coordinates, and the index of the one nearest to each of its pixels.
fn nearest(coordinates: &[f64], pixels: u32) -> (Scale, Vec<usize>) {
    let order = rising(coordinates);
    let sorted: Vec<f64> = order.iter().map(|index| coordinates[*index]).collect();
    let mut scale = Scale::of_coordinates(&sorted);
    if let ([first, second, ..], [.., last_but_one, last]) = (&sorted[..], &sorted[..]) {
        let half_step = |a: &f64, b: &f64| 0.5 * (scale.fraction(*b) - scale.fraction(*a));
        scale = scale.widened(half_step(first, second), half_step(last_but_one, last));
    }
    let boundary = |pair: &[f64]| 0.5 * (scale.fraction(pair[0]) + scale.fraction(pair[1]));
    let boundaries: Vec<f64> = sorted.windows(2).map(boundary).collect();
    let index = |pixel: u32| {
        let centre = (f64::from(pixel) + 0.5) / f64::from(pixels);
        order[boundaries.partition_point(|boundary| *boundary < centre)]
    };
    (scale, (0..pixels).map(index).collect())
}

fn colour(fraction: f64) -> [u8; 3] {
    let upper = STOPS
        .partition_point(|stop| *stop < fraction)
        .clamp(1, STOPS.len() - 1);
    let mix = ((fraction - STOPS[upper - 1]) / (STOPS[upper] - STOPS[upper - 1])).clamp(0.0, 1.0);
    let (from, to) = (COLOURS[upper - 1], COLOURS[upper]);
    [0, 1, 2].map(|channel| (from[channel] + mix * (to[channel] - from[channel])).round() as u8)
}
