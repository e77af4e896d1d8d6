//! Figures on plotters: line plots and heat maps, as SVG with the CSV behind them.

mod axis;
mod lines;
mod map;

pub use axis::{Axis, superscript};
pub use lines::{Lines, Series};
pub use map::{Colours, Map};

use anyhow::{Result, ensure};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// The width of every figure, so that text is one size on the page.
const WIDTH: u32 = 960;
const INK: RGBColor = RGBColor(32, 32, 32);

/// One set of axes in a [`Figure`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Panel {
    /// A line plot.
    Lines(Lines),
    /// A heat map.
    Map(Map),
}

impl From<Lines> for Panel {
    fn from(lines: Lines) -> Self {
        Panel::Lines(lines)
    }
}

impl From<Map> for Panel {
    fn from(map: Map) -> Self {
        Panel::Map(map)
    }
}

/// A drawn figure, its caption and its data.
#[derive(Clone, Debug)]
pub struct Figure {
    pub(crate) name: String,
    pub(crate) caption: String,
    pub(crate) svg: String,
    /// The file name and text of each panel's CSV.
    pub(crate) data: Vec<(String, String)>,
}

impl Figure {
    /// A figure of one panel. `name` is the stem of its files; `caption` says what to see.
    pub fn new(name: &str, caption: &str, panel: impl Into<Panel>) -> Result<Self> {
        Self::grid(name, caption, 1, vec![panel.into()])
    }

    /// A figure of several panels, filled row by row: at most three columns of maps, or two of
    /// line plots. Line plots share one legend, on the right.
    pub fn grid(name: &str, caption: &str, columns: usize, panels: Vec<Panel>) -> Result<Self> {
        check_stem(name)?;
        ensure!(
            !panels.is_empty() && columns > 0,
            "figure {name} has no panels"
        );
        let legend = lines::Legend::of(&panels);
        let room = WIDTH - legend.width();
        let has_lines = panels.iter().any(|panel| matches!(panel, Panel::Lines(_)));
        let (width, height) = match (has_lines, columns as u32) {
            (true, 1) => (room, 420),
            (true, columns) => (room / columns, 340),
            (false, columns) => (room / columns.max(2), room / columns.max(2) - 50),
        };
        let rows = panels.len().div_ceil(columns) as u32;
        let size = (WIDTH, (rows * height).max(legend.height()));
        let left = (room - width * columns as u32) / 2;
        let (mut svg, mut images, mut data) = (String::new(), String::new(), Vec::new());
        {
            let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
            root.fill(&WHITE)?;
            for (i, panel) in panels.iter().enumerate() {
                let corner = (
                    left + (i % columns) as u32 * width,
                    (i / columns) as u32 * height,
                );
                let area = root.clone().shrink(corner, (width, height));
                let csv = match panel {
                    Panel::Lines(lines) => lines.draw(&area, &legend)?,
                    Panel::Map(map) => map.draw(&area, &mut images)?,
                };
                let file = match panels.len() {
                    1 => format!("{name}.csv"),
                    _ => format!("{name}-{}.csv", i + 1),
                };
                data.push((file, csv));
            }
            legend.draw(&root.clone().shrink((room, 0), (legend.width(), size.1)))?;
            root.present()?;
        }
        let end = svg.rfind("</svg>").unwrap_or(svg.len());
        svg.insert_str(end, &images);
        Ok(Self {
            name: name.into(),
            caption: caption.into(),
            svg,
            data,
        })
    }

    /// The figure as SVG.
    pub fn svg(&self) -> &str {
        &self.svg
    }
}

/// A name that is safe as a file's stem and inside a link.
pub(crate) fn check_stem(name: &str) -> Result<()> {
    ensure!(
        !name.is_empty()
            && name
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "-_".contains(c)),
        "{name:?} cannot name a file: use letters, digits, - and _"
    );
    Ok(())
}

/// Text of this height in pixels. plotters divides a font's size by 1.24 for SVG.
fn font(pixels: f64) -> TextStyle<'static> {
    ("sans-serif", 1.24 * pixels).into_font().color(&INK)
}

fn write(area: &Area<'_>, text: &str, at: (i32, i32), pixels: f64, align: HPos) -> Result<()> {
    let style = font(pixels).pos(Pos::new(align, VPos::Center));
    Ok(area.draw_text(&printable(text), &style, at)?)
}

fn write_upwards(area: &Area<'_>, text: &str, at: (i32, i32), pixels: f64) -> Result<()> {
    let style = font(pixels).transform(FontTransform::Rotate270);
    let style = style.pos(Pos::new(HPos::Center, VPos::Center));
    Ok(area.draw_text(&printable(text), &style, at)?)
}

/// XML has no way to write most control characters.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}
