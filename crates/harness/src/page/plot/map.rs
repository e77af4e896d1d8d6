//! Heat maps with a colour bar. The cells are one embedded PNG: as SVG rectangles, a 101 × 101 map
//! would take most of a megabyte.

use super::axis::{Frame, Span};
use super::{Area, Axis, INK, write, write_upwards};
use crate::measure::csv_text;
use anyhow::{Result, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

/// Nine even stops of viridis (van der Walt and Smith, CC0).
const SEQUENTIAL: [[u8; 3]; 9] = [
    [68, 1, 84],
    [71, 45, 123],
    [59, 82, 139],
    [44, 114, 142],
    [33, 145, 140],
    [40, 174, 128],
    [94, 201, 98],
    [173, 220, 48],
    [253, 231, 37],
];
/// Blue through white to red, from Brewer's RdBu.
const DIVERGING: [[u8; 3]; 9] = [
    [5, 48, 97],
    [42, 113, 178],
    [107, 172, 209],
    [194, 221, 236],
    [247, 247, 247],
    [251, 204, 180],
    [228, 128, 102],
    [186, 40, 50],
    [103, 0, 31],
];
const FAILED: [u8; 3] = [255, 0, 255];
/// The colours in a bar. The next palette index is [`FAILED`].
const SHADES: u8 = 129;

/// How values become colours. A value that is not finite is magenta.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Colours {
    /// Dark to light along this axis, which may be logarithmic. Values beyond its range saturate.
    Sequential(Axis),
    /// Blue to red, white at 0, with this label.
    Signed(String),
}

/// A heat map.
#[derive(Clone, Debug)]
pub struct Map {
    title: String,
    x: (Axis, Vec<f64>),
    y: (Axis, Vec<f64>),
    values: Vec<f64>,
    colours: Colours,
}

impl Map {
    /// `values` in C order, x first, at these coordinates, which need not be evenly spaced.
    pub fn new(
        title: &str,
        x: (Axis, Vec<f64>),
        y: (Axis, Vec<f64>),
        values: Vec<f64>,
        colours: Colours,
    ) -> Self {
        let title = title.into();
        Self {
            title,
            x,
            y,
            values,
            colours,
        }
    }

    /// Draws the panel, adds its pictures to `images` as SVG elements, and returns its CSV.
    pub(super) fn draw(&self, area: &Area<'_>, images: &mut String) -> Result<String> {
        let (xs, ys) = (&self.x.1, &self.y.1);
        ensure!(
            !self.values.is_empty() && self.values.len() == xs.len() * ys.len(),
            "the map {:?} has {} values for {} × {} cells",
            self.title,
            self.values.len(),
            xs.len(),
            ys.len()
        );
        let (width, height) = area.dim_in_pixel();
        let side = (width as i32 - 142).min(height as i32 - 80);
        ensure!(
            side > 20,
            "the map {:?} has no room: use fewer columns",
            self.title
        );
        let frame = Frame {
            x: cells(&self.x),
            y: cells(&self.y),
            left: 56,
            top: 32,
            right: 56 + side,
            bottom: 32 + side,
        };
        let finite = || {
            self.values
                .iter()
                .copied()
                .filter(|value| value.is_finite())
        };
        let (bar, stops) = match &self.colours {
            Colours::Sequential(axis) => (axis.clone(), &SEQUENTIAL),
            Colours::Signed(label) => {
                let most = finite().fold(0.0, |most, value| value.abs().max(most));
                (Axis::linear(label).range(-most, most), &DIVERGING)
            }
        };
        let bar = bar.span(finite(), 0.0);
        let shade = |value: f64| match value.is_finite() {
            true => (bar.fraction(value).clamp(0.0, 1.0) * f64::from(SHADES - 1)).round() as u8,
            false => SHADES,
        };
        let dots = 2 * side as usize;
        let (columns, rows) = (nearest(&frame.x, xs, dots), nearest(&frame.y, ys, dots));
        let line = |j: &usize| -> Vec<u8> {
            (columns.iter().map(|i| shade(self.values[i * ys.len() + j]))).collect()
        };
        let picture: Vec<u8> = rows.iter().rev().flat_map(line).collect();
        let (x0, y0) = area.get_base_pixel();
        let top = y0 + frame.top + 1;
        *images += &image(
            &picture,
            dots,
            stops,
            [x0 + frame.left + 1, top, side - 1, side - 1],
        )?;
        let ramp: Vec<u8> = (0..SHADES).rev().collect();
        *images += &image(&ramp, 1, stops, [x0 + frame.right + 9, top, 9, side - 1])?;
        frame.draw(area, &self.title, false)?;
        draw_bar(area, &frame, &bar)?;
        self.csv()
    }

    /// A matrix: a row for each y, a column for each x.
    fn csv(&self) -> Result<String> {
        let (xs, ys) = (&self.x.1, &self.y.1);
        let corner = format!("{} \\ {}", self.y.0.label, self.x.0.label);
        let header = std::iter::once(corner).chain(xs.iter().map(f64::to_string));
        let digits = if matches!(self.colours, Colours::Signed(_)) {
            3
        } else {
            1
        };
        let row = |(j, y): (usize, &f64)| {
            let cell = |i: usize| format!("{:.digits$e}", self.values[i * ys.len() + j]);
            std::iter::once(y.to_string())
                .chain((0..xs.len()).map(cell))
                .collect()
        };
        csv_text(std::iter::once(header.collect()).chain(ys.iter().enumerate().map(row)))
    }
}

/// The axis with half a mean cell beyond the first and last coordinates.
fn cells((axis, coordinates): &(Axis, Vec<f64>)) -> Span<'_> {
    axis.span(
        coordinates.iter().copied(),
        0.5 / (coordinates.len().max(2) - 1) as f64,
    )
}

/// For each of `dots` steps along the axis, the nearest coordinate.
fn nearest(span: &Span<'_>, coordinates: &[f64], dots: usize) -> Vec<usize> {
    let places: Vec<f64> = coordinates.iter().map(|c| span.fraction(*c)).collect();
    let closest = |dot: usize| {
        let distance = |i: &usize| (places[*i] - (dot as f64 + 0.5) / dots as f64).abs();
        (0..places.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    };
    (0..dots).filter_map(closest).collect()
}

fn draw_bar(area: &Area<'_>, frame: &Frame<'_>, bar: &Span<'_>) -> Result<()> {
    let right = frame.right + 18;
    area.draw(&Rectangle::new(
        [(right - 10, frame.top), (right, frame.bottom)],
        INK,
    ))?;
    let mut widest = 0;
    for (value, label) in bar.ticks((frame.bottom - frame.top) as usize / 28) {
        let y = frame.pixel(0.0, bar.fraction(value)).1;
        area.draw(&PathElement::new([(right, y), (right + 3, y)], INK))?;
        write(area, &label, (right + 5, y), 11.0, HPos::Left)?;
        widest = widest.max(label.chars().count() as i32);
    }
    let at = (right + (16 + 8 * widest).min(58), frame.pixel(0.0, 0.5).1);
    write_upwards(area, &bar.axis.label, at, 12.0)
}

/// An SVG element that shows these rows of shades on the rectangle `[x, y, width, height]`.
fn image(shades: &[u8], columns: usize, stops: &[[u8; 3]; 9], place: [i32; 4]) -> Result<String> {
    let colour = |shade: u8| {
        let along = 8.0 * f64::from(shade) / f64::from(SHADES - 1);
        let stop = (along as usize).min(7);
        let (from, to) = (stops[stop].map(f64::from), stops[stop + 1].map(f64::from));
        [0, 1, 2].map(|c| (from[c] + (to[c] - from[c]) * (along - stop as f64)).round() as u8)
    };
    let palette: Vec<u8> = (0..SHADES).flat_map(colour).chain(FAILED).collect();
    let mut bytes = Vec::new();
    let mut encoder =
        png::Encoder::new(&mut bytes, columns as u32, (shades.len() / columns) as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(shades)?;
    writer.finish()?;
    let [x, y, width, height] = place;
    Ok(format!(
        "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" \
         preserveAspectRatio=\"none\" href=\"data:image/png;base64,{}\"/>\n",
        BASE64_STANDARD.encode(bytes)
    ))
}
