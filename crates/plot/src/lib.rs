//! Curves or a heat map, as PNG or SVG, with no system library or font.
//!
//! It serves the program and the Python package, and its interface changes with them.

mod applications;
mod canvas;
mod curves;
mod heat_map;
mod products;
mod scale;

pub use applications::{of_angular, of_covariance, of_covariance3, of_disconnected4, of_modes};
pub use curves::Curves;
pub use heat_map::HeatMap;
pub use products::of_products;

use base64::prelude::{BASE64_STANDARD, Engine};
use besselrot_problem::{Error, Result};
use canvas::Canvas;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use scale::Scale;
use std::path::Path;

const SIZE: (u32, u32) = (1000, 820);
/// The frame round the data, in pixels: left, top, right and bottom.
const FRAME: [i32; 4] = [130, 70, 800, 740];

/// The kind of file.
#[derive(Clone, Copy)]
pub enum ImageFormat {
    /// Pixels.
    Png,
    /// Lines and text, with a heat map embedded as pixels.
    Svg,
}

impl ImageFormat {
    /// The format that the end of this name asks for.
    pub fn of(path: &Path) -> Result<Self> {
        match path.extension() {
            Some(end) if end.eq_ignore_ascii_case("png") => Ok(Self::Png),
            Some(end) if end.eq_ignore_ascii_case("svg") => Ok(Self::Svg),
            _ => Err(Error::Invalid(format!(
                "the name of a plot must end in .png or .svg, but is {}",
                path.display()
            ))),
        }
    }
}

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

type Area<B> = DrawingArea<B, Shift>;
type Drawn = std::result::Result<(), Box<dyn std::error::Error>>;

impl Figure {
    /// The bytes of the file.
    pub fn render(&self, format: ImageFormat) -> Result<Vec<u8>> {
        let image = match format {
            ImageFormat::Png => self.png(),
            ImageFormat::Svg => self.svg(),
        };
        image.map_err(|cause| Error::Invalid(format!("cannot draw the plot: {cause}")))
    }

    /// The heat map's pixels, which fill the frame.
    fn raster(&self) -> Option<Canvas> {
        match &self.content {
            Content::HeatMap(map) => Some(map.raster()),
            Content::Curves(_) => None,
        }
    }

    fn png(&self) -> std::result::Result<Vec<u8>, Box<dyn std::error::Error>> {
        let mut canvas = Canvas::new(SIZE);
        if let Some(raster) = self.raster() {
            canvas.paste(&raster, (FRAME[0], FRAME[1]));
        }
        self.draw(&(&mut canvas).into_drawing_area())?;
        Ok(canvas.png()?)
    }

    fn svg(&self) -> std::result::Result<Vec<u8>, Box<dyn std::error::Error>> {
        let mut svg = String::new();
        self.draw(&SVGBackend::with_string(&mut svg, SIZE).into_drawing_area())?;
        let mut ground = String::from(r#"<rect width="100%" height="100%" fill="white"/>"#);
        // One embedded image, where a rectangle for each cell would take tens of megabytes.
        if let Some(raster) = self.raster() {
            let ([x, y, ..], (width, height)) = (FRAME, raster.size());
            ground += &format!(
                r#"<image x="{x}" y="{y}" width="{width}" height="{height}" href="data:image/png;base64,{}"/>"#,
                BASE64_STANDARD.encode(raster.png()?)
            );
        }
        Ok(svg.replacen('>', &format!(">\n{ground}"), 1).into_bytes())
    }

    fn draw<B: DrawingBackend<ErrorType: 'static>>(&self, area: &Area<B>) -> Drawn {
        let [left, top, right, bottom] = FRAME;
        let (x, y) = match &self.content {
            Content::Curves(curves) => curves.draw(area).map(|()| curves.scales())?,
            Content::HeatMap(map) => map.draw_colour_bar(area).map(|()| map.scales())?,
        };
        area.draw(&Rectangle::new([(left, top), (right, bottom)], BLACK))?;
        for (fraction, label) in x.ticks() {
            let at = pixel((fraction, 0.0)).0;
            area.draw(&PathElement::new([(at, bottom), (at, bottom + 6)], BLACK))?;
            area.draw_text(&label, &text(18, HPos::Center), (at, bottom + 21))?;
        }
        for (fraction, label) in y.ticks() {
            let at = pixel((0.0, fraction)).1;
            area.draw(&PathElement::new([(left - 6, at), (left, at)], BLACK))?;
            area.draw_text(&label, &text(18, HPos::Right), (left - 10, at))?;
        }
        let (centre, middle) = pixel((0.5, 0.5));
        let upright = text(22, HPos::Center).transform(FontTransform::Rotate270);
        area.draw_text(&one_line(&self.y_label), &upright, (22, middle))?;
        area.draw_text(
            &one_line(&self.x_label),
            &text(22, HPos::Center),
            (centre, bottom + 54),
        )?;
        let size = (1500 / self.title.chars().count().max(1)).clamp(12, 26) as u32;
        area.draw_text(
            &one_line(&self.title),
            &text(size, HPos::Center),
            (centre, top / 2),
        )?;
        Ok(area.present()?)
    }
}

/// The pixel at these fractions of the frame, from its lower left corner.
fn pixel((x, y): (f64, f64)) -> (i32, i32) {
    let [left, top, right, bottom] = FRAME.map(f64::from);
    let along = |from: f64, to: f64, fraction: f64| (from + (to - from) * fraction).round() as i32;
    (along(left, right, x), along(bottom, top, y))
}

fn text(size: u32, across: HPos) -> TextStyle<'static> {
    TextStyle::from(("sans-serif", size)).pos(Pos::new(across, VPos::Center))
}

/// The indices of the values in rising order.
fn rising(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|a, b| values[*a].total_cmp(&values[*b]));
    order
}

/// The text without the characters that XML forbids or a font cannot draw.
fn one_line(text: &str) -> String {
    text.replace(|c: char| c.is_control() || c >= '\u{fffe}', "\u{fffd}")
}

type Scales = (Scale, Scale);
