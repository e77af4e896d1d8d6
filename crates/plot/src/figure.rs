//! A figure that stands alone in a file, on axes chosen from its values.

use crate::map::nearest;
use crate::{Axis, Colours, ImageFormat, Lines, Map, Panel, Series};
use besselrot_problem::Result;

/// Up to this many curves take the palette's clearest colours. More run through the rainbow.
const MOST_COLOURS: usize = 7;
/// A longer legend names every second or third curve, and the colours run between them.
const LEGEND_ROWS: usize = 24;
/// A heat map has no more cells on a side than the file has pixels.
const MOST_CELLS: usize = 1000;

/// One framed plot.
pub struct Figure {
    /// Above the frame.
    pub title: String,
    /// Below the frame.
    pub x_label: String,
    /// Left of the frame.
    pub y_label: String,
    /// Inside the frame.
    pub content: Content,
}

/// What a [`Figure`] shows.
pub enum Content {
    /// Values against one coordinate.
    Curves(Curves),
    /// Values against two.
    HeatMap(HeatMap),
}

impl Figure {
    /// The bytes of the file.
    pub fn render(&self, format: ImageFormat) -> Result<Vec<u8>> {
        let panel: Panel = match &self.content {
            Content::Curves(curves) => self.lines(curves).into(),
            Content::HeatMap(map) => self.map(map).into(),
        };
        panel.render(format)
    }

    fn lines(&self, Curves { x, curves }: &Curves) -> Lines {
        let values = curves.iter().flat_map(|curve| &curve.1).copied();
        let (across, up) = (Axis::of_coordinates(x), Axis::of_values(values, false));
        let axes = Lines::new(
            &self.title,
            across.labelled(&self.x_label),
            up.labelled(&self.y_label),
        );
        let count = curves.len();
        let series = |(index, (label, y)): (usize, &(String, Vec<f64>))| {
            let named = count > 1 && index % count.div_ceil(LEGEND_ROWS) == 0;
            let points = x.iter().copied().zip(y.iter().copied());
            let series = Series::new(if named { label } else { "" }, points);
            match count <= MOST_COLOURS {
                true => series.colour(index),
                false => series.hue(index as f64 / count as f64),
            }
        };
        curves
            .iter()
            .enumerate()
            .map(series)
            .fold(axes, Lines::with)
    }

    fn map(&self, HeatMap { x, y, values }: &HeatMap) -> Map {
        let side =
            |(axis, at): &(Axis, Vec<f64>), label| (axis.clone().labelled(label), at.clone());
        let colours = Colours::Diverging(Axis::of_values(values.iter().copied(), true));
        let (x, y) = (side(x, &self.x_label), side(y, &self.y_label));
        Map::new(&self.title, x, y, values.clone(), colours)
    }
}

/// Curves that share their abscissae.
pub struct Curves {
    x: Vec<f64>,
    curves: Vec<(String, Vec<f64>)>,
}

impl Curves {
    /// Labelled curves, each with a value at every `x`, which may be in any order.
    pub fn new<'a>(x: &[f64], curves: impl IntoIterator<Item = (String, &'a [f64])>) -> Self {
        let order = crate::rising(x);
        let sorted = |values: &[f64]| order.iter().map(|index| values[*index]).collect();
        Self {
            x: sorted(x),
            curves: curves
                .into_iter()
                .map(|(label, y)| (label, sorted(y)))
                .collect(),
        }
    }
}

/// A table, thinned to what can be seen: blue below zero, red above.
pub struct HeatMap {
    x: (Axis, Vec<f64>),
    y: (Axis, Vec<f64>),
    values: Vec<f64>,
}

impl HeatMap {
    /// `value(i, j)` is drawn at `x[i]`, `y[j]`. The coordinates may be in any order.
    pub fn new(x: &[f64], y: &[f64], value: impl Fn(usize, usize) -> f64) -> Self {
        let side = |all: &[f64]| {
            let mut kept = crate::rising(all);
            let axis = Axis::of_coordinates(&kept.iter().map(|i| all[*i]).collect::<Vec<_>>());
            if kept.len() > MOST_CELLS {
                kept = nearest(&axis.span(all.iter().copied(), 0.0), all, MOST_CELLS);
                kept.dedup();
            }
            ((axis, kept.iter().map(|i| all[*i]).collect()), kept)
        };
        let ((x, columns), (y, rows)) = (side(x), side(y));
        let cells = columns
            .iter()
            .flat_map(|i| rows.iter().map(move |j| (*i, *j)));
        Self {
            x,
            y,
            values: cells.map(|(i, j)| value(i, j)).collect(),
        }
    }
}
