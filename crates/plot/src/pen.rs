//! What a drawing is made of, and the one place where plotters turns it into SVG or PNG.

use crate::canvas::Canvas;
use base64::prelude::{BASE64_STANDARD, Engine};
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// In pixels, from the top left.
pub type Point = (f64, f64);
pub type Ink = [u8; 3];
type Drawn<T> = Result<T, Box<dyn std::error::Error>>;

pub const INK: Ink = [32, 32, 32];
/// The pixels between two dashes.
pub const DASH_GAP: f64 = 4.0;

/// How a text lies about its point.
#[derive(Clone, Copy, PartialEq)]
pub enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and read upwards.
    Upwards,
}

pub enum Shape {
    /// Points, width, and the length of a dash if it is dashed.
    Path(Vec<Point>, u32, Option<f64>),
    Polygon(Vec<Point>),
    /// Centre, radius, and whether it is filled.
    Circle(Point, f64, bool),
    /// The text, its point and its height.
    Text(String, Point, f64, Align),
}

/// Rows of indices into a palette, from the top, stretched over a rectangle. In SVG it is one
/// embedded PNG: as rectangles, a 101 × 101 map would take most of a megabyte.
pub struct Picture {
    pub shades: Vec<u8>,
    pub columns: usize,
    pub palette: Vec<Ink>,
    pub corners: [Point; 2],
}

/// A drawing in the making.
pub struct Pen {
    pub size: Point,
    /// The pixels of the file to one of the drawing.
    zoom: f64,
    /// What every point is relative to.
    pub origin: Point,
    pub shapes: Vec<(Shape, Ink)>,
    pub pictures: Vec<Picture>,
}

impl Pen {
    pub fn new(size: Point, zoom: f64) -> Self {
        Self {
            size,
            zoom,
            origin: (0.0, 0.0),
            shapes: Vec::new(),
            pictures: Vec::new(),
        }
    }

    fn placed(&self, (x, y): Point) -> Point {
        (self.origin.0 + x, self.origin.1 + y)
    }

    fn all_placed(&self, points: impl IntoIterator<Item = Point>) -> Vec<Point> {
        points.into_iter().map(|point| self.placed(point)).collect()
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Point>, ink: Ink, width: u32) {
        self.shapes
            .push((Shape::Path(self.all_placed(points), width, None), ink));
    }

    pub fn dashes(
        &mut self,
        points: impl IntoIterator<Item = Point>,
        ink: Ink,
        width: u32,
        dash: f64,
    ) {
        self.shapes
            .push((Shape::Path(self.all_placed(points), width, Some(dash)), ink));
    }

    pub fn outline(&mut self, (left, top): Point, (right, bottom): Point) {
        let corners = [
            (left, top),
            (right, top),
            (right, bottom),
            (left, bottom),
            (left, top),
        ];
        self.line(corners, INK, 1);
    }

    pub fn polygon(&mut self, corners: impl IntoIterator<Item = Point>, ink: Ink) {
        self.shapes
            .push((Shape::Polygon(self.all_placed(corners)), ink));
    }

    pub fn circle(&mut self, centre: Point, radius: f64, ink: Ink, filled: bool) {
        self.shapes
            .push((Shape::Circle(self.placed(centre), radius, filled), ink));
    }

    /// One line of text, without the characters that XML forbids or a font cannot draw.
    pub fn text(&mut self, text: &str, at: Point, height: f64, align: Align) {
        let text = text.replace(
            |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'),
            " ",
        );
        self.shapes
            .push((Shape::Text(text, self.placed(at), height, align), INK));
    }

    /// A picture lies under all else.
    pub fn picture(&mut self, picture: Picture) {
        let corners = picture.corners.map(|corner| self.placed(corner));
        self.pictures.push(Picture { corners, ..picture });
    }

    fn pixel(&self, (x, y): Point) -> (i32, i32) {
        (
            (self.zoom * x).round() as i32,
            (self.zoom * y).round() as i32,
        )
    }

    fn pixels(&self) -> (u32, u32) {
        let (width, height) = self.pixel(self.size);
        (width as u32, height as u32)
    }

    pub fn svg(&self) -> Drawn<String> {
        let mut svg = String::new();
        self.draw(&SVGBackend::with_string(&mut svg, self.pixels()).into_drawing_area())?;
        let mut ground = String::from(r#"<rect width="100%" height="100%" fill="white"/>"#);
        for picture in &self.pictures {
            let [(x, y), (right, bottom)] = picture.corners.map(|corner| self.pixel(corner));
            let (width, height, data) = (
                right - x,
                bottom - y,
                BASE64_STANDARD.encode(picture.png()?),
            );
            ground += &format!(
                "\n<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" \
                 preserveAspectRatio=\"none\" href=\"data:image/png;base64,{data}\"/>"
            );
        }
        Ok(svg.replacen('>', &format!(">\n{ground}"), 1))
    }

    pub fn png(&self) -> Drawn<Vec<u8>> {
        let mut canvas = Canvas::new(self.pixels());
        for picture in &self.pictures {
            let [(left, top), (right, bottom)] = picture.corners.map(|corner| self.pixel(corner));
            let index = |at: i32, from: i32, to: i32, count: usize| {
                (2 * (at - from) + 1) as usize * count / (2 * (to - from)) as usize
            };
            for y in top..bottom {
                let row = index(y, top, bottom, picture.shades.len() / picture.columns);
                for x in left..right {
                    let shade = picture.shades
                        [row * picture.columns + index(x, left, right, picture.columns)];
                    canvas.blend((x, y), picture.palette[usize::from(shade)].into(), 1.0);
                }
            }
        }
        self.draw(&(&mut canvas).into_drawing_area())?;
        Ok(canvas.png()?)
    }

    fn draw<B: DrawingBackend<ErrorType: 'static>>(
        &self,
        area: &DrawingArea<B, Shift>,
    ) -> Drawn<()> {
        let pixels = |points: &[Point]| {
            let mut pixels: Vec<_> = points.iter().map(|point| self.pixel(*point)).collect();
            pixels.dedup();
            pixels
        };
        let length = |length: f64| (self.zoom * length).round() as i32;
        for (shape, [r, g, b]) in &self.shapes {
            let ink = RGBColor(*r, *g, *b);
            match shape {
                Shape::Path(points, width, None) => {
                    area.draw(&PathElement::new(pixels(points), ink.stroke_width(*width)))
                }
                Shape::Path(points, width, Some(dash)) => {
                    let (dash, gap, pen) =
                        (length(*dash), length(DASH_GAP), ink.stroke_width(*width));
                    area.draw(&DashedPathElement::new(pixels(points), dash, gap, pen))
                }
                Shape::Polygon(corners) => area.draw(&Polygon::new(pixels(corners), ink.filled())),
                Shape::Circle(centre, radius, filled) => {
                    let style = if *filled { ink.filled() } else { ink.into() };
                    area.draw(&Circle::new(self.pixel(*centre), length(*radius), style))
                }
                Shape::Text(text, at, height, align) => {
                    // plotters divides a font's size by 1.24 for SVG.
                    let font = ("sans-serif", 1.24 * self.zoom * height).into_font();
                    let (font, across) = match align {
                        Align::Left => (font, HPos::Left),
                        Align::Centre => (font, HPos::Center),
                        Align::Right => (font, HPos::Right),
                        Align::Upwards => (font.transform(FontTransform::Rotate270), HPos::Center),
                    };
                    let style = font.color(&ink).pos(Pos::new(across, VPos::Center));
                    area.draw_text(text, &style, self.pixel(*at))
                }
            }?;
        }
        Ok(area.present()?)
    }
}

impl Picture {
    fn png(&self) -> Result<Vec<u8>, png::EncodingError> {
        let (mut bytes, rows) = (Vec::new(), self.shades.len() / self.columns);
        let mut encoder = png::Encoder::new(&mut bytes, self.columns as u32, rows as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(self.palette.as_flattened());
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.shades)?;
        writer.finish()?;
        Ok(bytes)
    }
}
