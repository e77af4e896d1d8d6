//! Panels side by side, with one legend.

use crate::lines::Legend;
use crate::pen::{Pen, Point};
use crate::{ImageFormat, Lines, Map, failure};
use besselrot_problem::Result;

/// The width of every figure on a page, so that text is one size there.
const PAGE_WIDTH: f64 = 960.0;
/// The pixels of a figure that stands alone, and how much larger its text and marks are.
const ALONE: (Point, f64) = ((1000.0, 820.0), 1.5);

/// One set of axes.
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

impl Panel {
    /// What it shows, as rows of fields under a header.
    pub fn data(&self) -> Vec<Vec<String>> {
        match self {
            Panel::Lines(lines) => lines.data(),
            Panel::Map(map) => map.data(),
        }
    }

    fn draw(&self, pen: &mut Pen, size: Point, legend: &Legend) -> Result<()> {
        match self {
            Panel::Lines(lines) => lines.draw(pen, size, legend),
            Panel::Map(map) => map.draw(pen, size)?,
        }
        Ok(())
    }

    /// The bytes of a file that holds this panel alone.
    pub(crate) fn render(&self, format: ImageFormat) -> Result<Vec<u8>> {
        let ((width, height), zoom) = ALONE;
        let (size, legend) = (
            (width / zoom, height / zoom),
            legend(std::slice::from_ref(self)),
        );
        let (mut pen, room) = (Pen::new(size, zoom), size.0 - legend.width());
        self.draw(&mut pen, (room, size.1), &legend)?;
        pen.origin = (room, 0.0);
        legend.draw(&mut pen);
        match format {
            ImageFormat::Png => pen.png(),
            ImageFormat::Svg => pen.svg().map(String::into_bytes),
        }
        .map_err(failure)
    }
}

/// A figure for a page.
pub struct Sheet(Pen);

impl Sheet {
    /// The panels, row by row: at most three columns of maps, or four of line plots. Line plots share
    /// one legend, on the right.
    pub fn new(panels: &[Panel], columns: usize) -> Result<Self> {
        if panels.is_empty() || columns == 0 {
            return Err(failure("it has no panels"));
        }
        let legend = legend(panels);
        let room = PAGE_WIDTH - legend.width();
        let has_lines = panels.iter().any(|panel| matches!(panel, Panel::Lines(_)));
        let share = |columns: usize| (room / columns as f64).floor();
        let (width, height) = match (has_lines, columns) {
            (true, 1) => (room, 420.0),
            (true, 2) => (share(columns), 340.0),
            (true, _) => (share(columns), 220.0),
            (false, _) => (share(columns.max(2)), share(columns.max(2)) - 50.0),
        };
        let rows = panels.len().div_ceil(columns) as f64;
        let mut pen = Pen::new((PAGE_WIDTH, (rows * height).max(legend.height())), 1.0);
        let left = ((room - width * columns as f64) / 2.0).floor();
        for (i, panel) in panels.iter().enumerate() {
            pen.origin = (
                left + (i % columns) as f64 * width,
                (i / columns) as f64 * height,
            );
            panel.draw(&mut pen, (width, height), &legend)?;
        }
        pen.origin = (room, 0.0);
        legend.draw(&mut pen);
        Ok(Self(pen))
    }

    /// The text of an SVG file.
    pub fn svg(&self) -> Result<String> {
        self.0.svg().map_err(failure)
    }

    /// The bytes of a PDF file.
    pub fn pdf(&self) -> Vec<u8> {
        crate::pdf::pdf(&self.0)
    }
}

fn legend(panels: &[Panel]) -> Legend {
    let plots = panels.iter().filter_map(|panel| match panel {
        Panel::Lines(lines) => Some(lines),
        Panel::Map(_) => None,
    });
    Legend::of(&Vec::from_iter(plots))
}
