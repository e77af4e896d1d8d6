//! Heat maps with a colour bar.

use crate::axis::Span;
use crate::frame::Frame;
use crate::pen::{Align, INK, Ink, Pen, Picture, Point};
use crate::{Axis, failure};
use besselrot_problem::Result;

/// Nine even stops of viridis (van der Walt and Smith, CC0).
const SEQUENTIAL: [Ink; 9] = [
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
const DIVERGING: [Ink; 9] = [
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
const FAILED: Ink = [255, 0, 255];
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
    /// Blue to red along this axis, white in its middle.
    Diverging(Axis),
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

    pub(crate) fn draw(&self, pen: &mut Pen, (width, height): Point) -> Result<()> {
        let (title, xs, ys) = (&self.title, &self.x.1, &self.y.1);
        if self.values.is_empty() || self.values.len() != xs.len() * ys.len() {
            let (count, columns, rows) = (self.values.len(), xs.len(), ys.len());
            return Err(failure(format!(
                "the map {title:?} has {count} values for {columns} × {rows} cells"
            )));
        }
        let side = (width - 142.0).min(height - 80.0).floor();
        if side <= 20.0 {
            return Err(failure(format!(
                "the map {title:?} has no room: use fewer columns"
            )));
        }
        let frame = Frame {
            x: cells(&self.x),
            y: cells(&self.y),
            left: 56.0,
            top: 32.0,
            right: 56.0 + side,
            bottom: 32.0 + side,
        };
        let finite = || {
            self.values
                .iter()
                .copied()
                .filter(|value| value.is_finite())
        };
        let (bar, stops) = match &self.colours {
            Colours::Sequential(axis) => (axis.clone(), &SEQUENTIAL),
            Colours::Diverging(axis) => (axis.clone(), &DIVERGING),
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
        pen.picture(Picture {
            shades: rows.iter().rev().flat_map(line).collect(),
            columns: dots,
            palette: palette(stops),
            corners: [(frame.left, frame.top), (frame.right, frame.bottom)],
        });
        frame.draw(pen, title, false);
        draw_bar(pen, &frame, &bar, palette(stops));
        Ok(())
    }

    /// A matrix: a row for each y, a column for each x.
    pub(crate) fn data(&self) -> Vec<Vec<String>> {
        let (xs, ys) = (&self.x.1, &self.y.1);
        let corner = format!("{} \\ {}", self.y.0.label, self.x.0.label);
        let header = std::iter::once(corner).chain(xs.iter().map(f64::to_string));
        let digits = if !matches!(self.colours, Colours::Sequential(_)) {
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
        std::iter::once(header.collect())
            .chain(ys.iter().enumerate().map(row))
            .collect()
    }
}

/// The axis with half a mean cell beyond the first and last coordinates.
fn cells((axis, coordinates): &(Axis, Vec<f64>)) -> Span<'_> {
    axis.span(
        coordinates.iter().copied(),
        0.5 / (coordinates.len().max(2) - 1) as f64,
    )
}

/// For each of `dots` steps along the axis, the index of the nearest coordinate.
pub(crate) fn nearest(span: &Span<'_>, coordinates: &[f64], dots: usize) -> Vec<usize> {
    let order = crate::rising(coordinates);
    let place = |index: usize| span.fraction(coordinates[index]);
    let boundaries: Vec<f64> = order
        .windows(2)
        .map(|pair| 0.5 * (place(pair[0]) + place(pair[1])))
        .collect();
    let index = |dot: usize| {
        let centre = (dot as f64 + 0.5) / dots as f64;
        order[boundaries.partition_point(|boundary| *boundary < centre)]
    };
    (0..dots).map(index).collect()
}

fn draw_bar(pen: &mut Pen, frame: &Frame<'_>, bar: &Span<'_>, palette: Vec<Ink>) {
    let right = frame.right + 18.0;
    let corners = [(right - 10.0, frame.top), (right, frame.bottom)];
    pen.picture(Picture {
        shades: (0..SHADES).rev().collect(),
        columns: 1,
        palette,
        corners,
    });
    pen.outline(corners[0], corners[1]);
    let mut widest = 0;
    for (value, label) in bar.ticks(((frame.bottom - frame.top) as usize / 28).min(12)) {
        let y = frame.point(0.0, bar.fraction(value)).1;
        pen.line([(right, y), (right + 3.0, y)], INK, 1);
        pen.text(&label, (right + 5.0, y), 11.0, Align::Left);
        widest = widest.max(label.chars().count());
    }
    let at = (
        right + (16 + 8 * widest).min(58) as f64,
        frame.point(0.0, 0.5).1,
    );
    pen.text(&bar.axis.label, at, 12.0, Align::Upwards);
}

/// The shades between the stops, and then the colour of a failure.
fn palette(stops: &[Ink; 9]) -> Vec<Ink> {
    let colour = |shade: u8| {
        let along = 8.0 * f64::from(shade) / f64::from(SHADES - 1);
        let stop = (along as usize).min(7);
        let (from, to) = (stops[stop].map(f64::from), stops[stop + 1].map(f64::from));
        [0, 1, 2].map(|c| (from[c] + (to[c] - from[c]) * (along - stop as f64)).round() as u8)
    };
    (0..SHADES).map(colour).chain([FAILED]).collect()
}
