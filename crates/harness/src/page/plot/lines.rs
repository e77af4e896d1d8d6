//! Line plots. No point is hidden: one that is not finite is a cross on the top edge.

use super::axis::Frame;
use super::{Area, Axis, INK, Panel, write};
use crate::measure::csv_text;
use anyhow::Result;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

/// Okabe and Ito's colours, then some of Paul Tol's: both sets are safe for colour-blind readers.
const PALETTE: [RGBColor; 12] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(136, 34, 85),
    RGBColor(153, 153, 51),
    RGBColor(51, 34, 136),
    RGBColor(136, 136, 136),
    RGBColor(102, 51, 51),
];
const GUIDE: RGBColor = RGBColor(110, 110, 110);
/// Markers on a longer series would merge into a band.
const MOST_MARKERS: usize = 60;
const LEGEND_ROW: i32 = 20;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Style {
    Joined,
    Dots,
    Hollow,
    Dashed,
}

/// Labelled points (x, y). An empty label keeps the series out of the legend.
#[derive(Clone, Debug)]
pub struct Series {
    label: String,
    points: Vec<(f64, f64)>,
    style: Style,
    colour: Option<usize>,
}

impl Series {
    /// Markers joined by a line.
    pub fn new(label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().collect(),
            style: Style::Joined,
            colour: None,
        }
    }

    /// The same as markers alone.
    pub fn dots(self) -> Self {
        let style = Style::Dots;
        Self { style, ..self }
    }

    /// The same as open markers alone.
    pub fn hollow(self) -> Self {
        let style = Style::Hollow;
        Self { style, ..self }
    }

    /// The same as a dashed line with no markers, for a prediction or a fit.
    pub fn dashed(self) -> Self {
        let style = Style::Dashed;
        Self { style, ..self }
    }

    /// The same in this colour and marker of the palette. The default is the label's place in the
    /// figure's legend.
    pub fn colour(self, index: usize) -> Self {
        let colour = Some(index);
        Self { colour, ..self }
    }
}

/// A line plot.
#[derive(Clone, Debug)]
pub struct Lines {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    levels: Vec<(f64, String)>,
}

impl Lines {
    /// Empty axes. The title may be empty.
    pub fn new(title: &str, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            series: Vec::new(),
            levels: Vec::new(),
        }
    }

    /// The same with one more series.
    pub fn with(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// The same with a horizontal guide, named in the legend.
    pub fn with_level(mut self, y: f64, label: &str) -> Self {
        self.levels.push((y, label.into()));
        self
    }

    /// Draws the panel and returns its CSV.
    pub(super) fn draw(&self, area: &Area<'_>, legend: &Legend) -> Result<String> {
        let (width, height) = area.dim_in_pixel();
        let points = || self.series.iter().flat_map(|series| &series.points);
        let heights = points()
            .map(|p| p.1)
            .chain(self.levels.iter().map(|level| level.0));
        let frame = Frame {
            x: self.x.span(points().map(|p| p.0), 0.03),
            y: self.y.span(heights, 0.06),
            left: 72,
            top: 30,
            right: width as i32 - 14,
            bottom: height as i32 - 48,
        };
        frame.draw(area, &self.title, true)?;
        for (i, (level, _)) in self.levels.iter().enumerate() {
            let y = frame.y.fraction(*level);
            guide(area, [frame.pixel(0.0, y), frame.pixel(1.0, y)], i)?;
        }
        let mut rows = vec![vec![
            "series".into(),
            self.x.label.clone(),
            self.y.label.clone(),
        ]];
        for series in &self.series {
            draw_series(area, &frame, series, legend.colour(series))?;
            let row = |(x, y): &(f64, f64)| {
                vec![series.label.clone(), format!("{x:.6e}"), format!("{y:.6e}")]
            };
            rows.extend(series.points.iter().map(row));
        }
        csv_text(rows)
    }
}

fn draw_series(area: &Area<'_>, frame: &Frame<'_>, series: &Series, colour: usize) -> Result<()> {
    let place = |(x, y): &(f64, f64)| match x.is_finite() && y.is_finite() {
        true => (frame.x.fraction(*x), frame.y.fraction(*y)),
        false if x.is_finite() => (frame.x.fraction(*x), 1.0),
        false if y.is_finite() => (1.0, frame.y.fraction(*y)),
        false => (1.0, 1.0),
    };
    let pixel = |point| frame.pixel(place(point).0, place(point).1);
    stroke(
        area,
        series.points.iter().map(pixel).collect(),
        series.style,
        colour,
    )?;
    let ink = PALETTE[colour % PALETTE.len()];
    for point in &series.points {
        let ((x, y), at) = (place(point), pixel(point));
        let beyond = |t: f64| i32::from(t > 1.0 + 1e-9) - i32::from(t < -1e-9);
        if !(point.0.is_finite() && point.1.is_finite()) {
            area.draw(&Cross::new(at, 5, ink.stroke_width(2)))?;
        } else if series.style == Style::Dashed {
            continue;
        } else if beyond(y) != 0 {
            arrow(area, at, (0, -beyond(y)), ink)?;
        } else if beyond(x) != 0 {
            arrow(area, at, (beyond(x), 0), ink)?;
        } else if series.style != Style::Joined || series.points.len() <= MOST_MARKERS {
            marker(area, at, series.style, colour)?;
        }
    }
    Ok(())
}

fn stroke(area: &Area<'_>, path: Vec<(i32, i32)>, style: Style, colour: usize) -> Result<()> {
    let pen = PALETTE[colour % PALETTE.len()].stroke_width(2);
    match style {
        Style::Joined => area.draw(&PathElement::new(path, pen))?,
        Style::Dashed => area.draw(&DashedPathElement::new(path, 6, 4, pen))?,
        Style::Dots | Style::Hollow => (),
    }
    Ok(())
}

fn guide(area: &Area<'_>, ends: [(i32, i32); 2], index: usize) -> Result<()> {
    let dash = [10, 3, 20][index % 3];
    Ok(area.draw(&DashedPathElement::new(ends, dash, 4, GUIDE))?)
}

fn marker(area: &Area<'_>, (x, y): (i32, i32), style: Style, colour: usize) -> Result<()> {
    let ink = PALETTE[colour % PALETTE.len()];
    if style == Style::Hollow {
        return Ok(area.draw(&Circle::new((x, y), 4, ink))?);
    }
    let fill = ink.filled();
    let diamond = [(x - 5, y), (x, y - 5), (x + 5, y), (x, y + 5)];
    match colour % 3 {
        0 => area.draw(&Circle::new((x, y), 4, fill))?,
        1 => area.draw(&Rectangle::new([(x - 3, y - 3), (x + 4, y + 4)], fill))?,
        _ => area.draw(&Polygon::new(diamond, fill))?,
    }
    Ok(())
}

/// A triangle that points along `(dx, dy)`.
fn arrow(area: &Area<'_>, (x, y): (i32, i32), (dx, dy): (i32, i32), ink: RGBColor) -> Result<()> {
    let side = |sign: i32| (x - 3 * dx + 5 * sign * dy, y - 3 * dy + 5 * sign * dx);
    let corners = [(x + 6 * dx, y + 6 * dy), side(1), side(-1)];
    Ok(area.draw(&Polygon::new(corners, ink.filled()))?)
}

enum Key {
    Series(Style, usize),
    Level(usize),
    Failure,
}

/// The labels of every line plot in a figure, each once.
pub(super) struct Legend(Vec<(String, Key)>);

impl Legend {
    pub fn of(panels: &[Panel]) -> Self {
        let plots = || {
            panels.iter().filter_map(|panel| match panel {
                Panel::Lines(lines) => Some(lines),
                Panel::Map(_) => None,
            })
        };
        let mut legend = Self(Vec::new());
        let mut failed = false;
        for series in plots().flat_map(|plot| &plot.series) {
            let colour = series.colour.unwrap_or(legend.0.len());
            legend.add(&series.label, Key::Series(series.style, colour));
            failed |= series
                .points
                .iter()
                .any(|(x, y)| !(x.is_finite() && y.is_finite()));
        }
        for (i, (_, label)) in plots().flat_map(|plot| plot.levels.iter().enumerate()) {
            legend.add(label, Key::Level(i));
        }
        if failed {
            legend.add("no finite result", Key::Failure);
        }
        legend
    }

    fn add(&mut self, label: &str, key: Key) {
        if !label.is_empty() && self.0.iter().all(|(known, _)| known != label) {
            self.0.push((label.into(), key));
        }
    }

    fn colour(&self, series: &Series) -> usize {
        let listed = self.0.iter().find_map(|(label, key)| match key {
            Key::Series(_, colour) if *label == series.label => Some(*colour),
            _ => None,
        });
        series.colour.or(listed).unwrap_or(0)
    }

    pub fn width(&self) -> u32 {
        let longest = self.0.iter().map(|(label, _)| label.chars().count()).max();
        longest.map_or(0, |letters| 48 + 7 * letters.min(40) as u32)
    }

    pub fn height(&self) -> u32 {
        40 + LEGEND_ROW as u32 * self.0.len() as u32
    }

    pub fn draw(&self, area: &Area<'_>) -> Result<()> {
        for (row, (label, key)) in self.0.iter().enumerate() {
            let y = 38 + LEGEND_ROW * row as i32;
            match *key {
                Key::Series(style, colour) => {
                    stroke(area, vec![(4, y), (32, y)], style, colour)?;
                    if style != Style::Dashed {
                        marker(area, (18, y), style, colour)?;
                    }
                }
                Key::Level(index) => guide(area, [(4, y), (32, y)], index)?,
                Key::Failure => area.draw(&Cross::new((18, y), 5, INK.stroke_width(2)))?,
            }
            write(area, label, (38, y), 12.0, HPos::Left)?;
        }
        Ok(())
    }
}
