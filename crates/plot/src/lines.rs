//! Line plots. No point is hidden: one that is not finite is a cross on the top edge.

use crate::Axis;
use crate::frame::{Frame, LETTER};
use crate::pen::{Align, INK, Ink, Pen, Point};
use plotters::style::{Color, HSLColor};

/// Okabe and Ito's colours, then some of Paul Tol's: both sets are safe for colour-blind readers.
const PALETTE: [Ink; 18] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [0, 0, 0],
    [136, 34, 85],
    [153, 153, 51],
    [51, 34, 136],
    [136, 136, 136],
    [102, 51, 51],
    [17, 119, 51],
    [68, 170, 153],
    [204, 51, 17],
    [170, 68, 153],
    [102, 102, 51],
    [34, 85, 85],
];
const GUIDE: Ink = [110, 110, 110];
/// Markers on a longer series would merge into a band.
const MOST_MARKERS: usize = 40;
const LEGEND_ROW: f64 = 20.0;
/// A longer label loses its middle.
const MOST_LETTERS: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Style {
    Joined,
    Dots,
    Hollow,
    Dashed,
    Bare,
    Ringed,
}

/// An ink, and one of three shapes of marker.
#[derive(Clone, Copy, Debug)]
struct Colour(Ink, usize);

impl Colour {
    /// Once the palette is used up, its inks return with other markers.
    fn of(index: usize) -> Self {
        Self(
            PALETTE[index % PALETTE.len()],
            (index + index / PALETTE.len()) % 3,
        )
    }
}

/// Labelled points (x, y). An empty label keeps the series out of the legend.
#[derive(Clone, Debug)]
pub struct Series {
    label: String,
    points: Vec<(f64, f64)>,
    style: Style,
    colour: Option<Colour>,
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

    fn is_marked(&self) -> bool {
        match self.style {
            Style::Joined => self.points.len() <= MOST_MARKERS,
            Style::Dots | Style::Hollow | Style::Ringed => true,
            Style::Dashed | Style::Bare => false,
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

    /// The same as a line with no markers, as for the bar of a spread.
    pub fn bare(self) -> Self {
        let style = Style::Bare;
        Self { style, ..self }
    }

    /// The same as large dark rings, which single out points of other series.
    pub fn ringed(self) -> Self {
        let (style, colour) = (Style::Ringed, Some(Colour(INK, 0)));
        Self {
            style,
            colour,
            ..self
        }
    }

    /// The same in this colour and marker of the palette. The default is the label's place in the
    /// figure's legend.
    pub fn colour(self, index: usize) -> Self {
        let colour = Some(Colour::of(index));
        Self { colour, ..self }
    }

    /// The same in grey, for a guide.
    pub fn grey(self) -> Self {
        let colour = Some(Colour(GUIDE, 0));
        Self { colour, ..self }
    }

    /// The same in the colour at this fraction of the way from violet to red.
    pub(crate) fn hue(self, fraction: f64) -> Self {
        let ink = HSLColor(0.75 * (1.0 - fraction), 0.7, 0.42).rgb();
        let colour = Some(Colour(ink.into(), 0));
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

    pub(crate) fn draw(&self, pen: &mut Pen, (width, height): Point, legend: &Legend) {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let heights = points()
            .map(|p| p.1)
            .chain(self.levels.iter().map(|level| level.0));
        let frame = Frame {
            x: self.x.span(points().map(|p| p.0), 0.03),
            y: self.y.span(heights, 0.06),
            left: 72.0,
            top: 30.0,
            right: width - 14.0,
            bottom: height - 48.0,
        };
        frame.draw(pen, &self.title, true);
        for (i, (level, _)) in self.levels.iter().enumerate() {
            let y = frame.y.fraction(*level);
            guide(pen, [frame.point(0.0, y), frame.point(1.0, y)], i);
        }
        for series in &self.series {
            draw_series(pen, &frame, series, legend.colour(series));
        }
    }

    /// A row for each point.
    pub(crate) fn data(&self) -> Vec<Vec<String>> {
        let mut rows = vec![vec![
            "series".into(),
            self.x.label.clone(),
            self.y.label.clone(),
        ]];
        for series in &self.series {
            let row =
                |(x, y): &Point| vec![series.label.clone(), format!("{x:.6e}"), format!("{y:.6e}")];
            rows.extend(series.points.iter().map(row));
        }
        rows
    }
}

fn draw_series(pen: &mut Pen, frame: &Frame<'_>, series: &Series, colour: Colour) {
    let place = |(x, y): &Point| {
        let x = if x.is_finite() {
            frame.x.fraction(*x)
        } else {
            1.0
        };
        (
            x,
            if y.is_finite() {
                frame.y.fraction(*y)
            } else {
                1.0
            },
        )
    };
    let path = series
        .points
        .iter()
        .map(place)
        .map(|(x, y)| frame.point(x, y));
    stroke(pen, path, series.style, colour);
    for point in &series.points {
        let (x, y) = place(point);
        let at = frame.point(x, y);
        let beyond = |t: f64| f64::from(i8::from(t > 1.0 + 1e-9) - i8::from(t < -1e-9));
        if series.style == Style::Ringed {
            marker(pen, at, series.style, colour);
        } else if !(point.0.is_finite() && point.1.is_finite()) {
            cross(pen, at, colour.0);
        } else if matches!(series.style, Style::Dashed | Style::Bare) {
            continue;
        } else if beyond(y) != 0.0 {
            arrow(pen, at, (0.0, -beyond(y)), colour.0);
        } else if beyond(x) != 0.0 {
            arrow(pen, at, (beyond(x), 0.0), colour.0);
        } else if series.is_marked() {
            marker(pen, at, series.style, colour);
        }
    }
}

fn stroke(pen: &mut Pen, path: impl IntoIterator<Item = Point>, style: Style, colour: Colour) {
    match style {
        Style::Joined | Style::Bare => pen.line(path, colour.0, 2),
        Style::Dashed => pen.dashes(path, colour.0, 2, 6.0),
        Style::Dots | Style::Hollow | Style::Ringed => (),
    }
}

fn guide(pen: &mut Pen, ends: [Point; 2], index: usize) {
    pen.dashes(ends, GUIDE, 1, [10.0, 3.0, 20.0][index % 3]);
}

fn marker(pen: &mut Pen, (x, y): Point, style: Style, Colour(ink, shape): Colour) {
    let square = [(-3.5, -3.5), (3.5, -3.5), (3.5, 3.5), (-3.5, 3.5)];
    let diamond = [(-5.0, 0.0), (0.0, -5.0), (5.0, 0.0), (0.0, 5.0)];
    match shape {
        _ if style == Style::Hollow => pen.circle((x, y), 4.0, ink, false),
        _ if style == Style::Ringed => pen.circle((x, y), 9.0, ink, false),
        0 => pen.circle((x, y), 4.0, ink, true),
        _ => pen.polygon(
            [square, diamond][shape - 1].map(|(dx, dy)| (x + dx, y + dy)),
            ink,
        ),
    }
}

fn cross(pen: &mut Pen, (x, y): Point, ink: Ink) {
    for dy in [-5.0, 5.0] {
        pen.line([(x - 5.0, y - dy), (x + 5.0, y + dy)], ink, 2);
    }
}

/// A triangle that points along `(dx, dy)`.
fn arrow(pen: &mut Pen, (x, y): Point, (dx, dy): Point, ink: Ink) {
    let side = |half: f64| (x - 3.0 * dx + half * dy, y - 3.0 * dy + half * dx);
    pen.polygon([(x + 6.0 * dx, y + 6.0 * dy), side(5.0), side(-5.0)], ink);
}

enum Key {
    /// Its style and colour, and whether it has markers.
    Series(Style, Colour, bool),
    Level(usize),
    Failure,
}

/// The labels of every line plot in a figure, each once.
pub(crate) struct Legend(Vec<(String, Key)>);

impl Legend {
    pub fn of(plots: &[&Lines]) -> Self {
        let mut legend = Self(Vec::new());
        let mut failed = false;
        for series in plots.iter().flat_map(|plot| &plot.series) {
            let colour = series.colour.unwrap_or(Colour::of(legend.0.len()));
            legend.add(
                &series.label,
                Key::Series(series.style, colour, series.is_marked()),
            );
            failed |= series
                .points
                .iter()
                .any(|(x, y)| !(x.is_finite() && y.is_finite()));
        }
        for (i, (_, label)) in plots.iter().flat_map(|plot| plot.levels.iter().enumerate()) {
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

    fn colour(&self, series: &Series) -> Colour {
        let listed = self.0.iter().find_map(|(label, key)| match key {
            Key::Series(_, colour, _) if *label == series.label => Some(*colour),
            _ => None,
        });
        series.colour.or(listed).unwrap_or(Colour::of(0))
    }

    pub fn width(&self) -> f64 {
        let longest = self.0.iter().map(|(label, _)| label.chars().count()).max();
        longest.map_or(0.0, |letters| {
            (48.0 + 12.0 * LETTER * letters.min(MOST_LETTERS) as f64).floor()
        })
    }

    pub fn height(&self) -> f64 {
        40.0 + LEGEND_ROW * self.0.len() as f64
    }

    pub fn draw(&self, pen: &mut Pen) {
        for (row, (label, key)) in self.0.iter().enumerate() {
            let y = 38.0 + LEGEND_ROW * row as f64;
            match *key {
                Key::Series(style, colour, marked) => {
                    stroke(pen, [(4.0, y), (32.0, y)], style, colour);
                    if marked {
                        marker(pen, (18.0, y), style, colour);
                    }
                }
                Key::Level(index) => guide(pen, [(4.0, y), (32.0, y)], index),
                Key::Failure => cross(pen, (18.0, y), INK),
            }
            let mut letters: Vec<char> = label.chars().collect();
            if letters.len() > MOST_LETTERS {
                letters.splice(
                    MOST_LETTERS / 2 - 1..letters.len() - MOST_LETTERS / 2,
                    ['…'],
                );
            }
            pen.text(&String::from_iter(letters), (38.0, y), 12.0, Align::Left);
        }
    }
}
