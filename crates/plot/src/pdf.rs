//! A drawing as one page of PDF. Text is drawn as the outlines of the built-in font, so the file
//! needs no font.

use crate::pen::{Align, DASH_GAP, Ink, Pen, Point, Shape};
use ab_glyph::{Font, FontRef, OutlineCurve};
use miniz_oxide::deflate::compress_to_vec_zlib;
use pdf_writer::types::LineJoinStyle;
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref};

/// Points to a pixel: a page's figure is then 7 inches wide, as a journal's two columns are.
const POINTS: f32 = 0.525;
/// zlib's default.
const COMPRESSION: u8 = 6;
/// A circle is a polygon of so many corners, which is within 0.02 pixels of the largest.
const CORNERS: u32 = 48;
/// The baseline lies this share of a text's height below its middle.
const BASELINE: f32 = 0.35;

pub(crate) fn pdf(pen: &Pen) -> Vec<u8> {
    let [catalog, tree, page, stream] = [1, 2, 3, 4].map(Ref::new);
    let (width, height) = (POINTS * pen.size.0 as f32, POINTS * pen.size.1 as f32);
    let (mut file, mut content, mut images) = (Pdf::new(), Content::new(), Vec::new());
    content.transform([POINTS, 0.0, 0.0, -POINTS, 0.0, height]);
    content.set_line_join(LineJoinStyle::RoundJoin);
    for (picture, id) in pen.pictures.iter().zip(stream.get() + 1..) {
        let shades = compress_to_vec_zlib(&picture.shades, COMPRESSION);
        let mut image = file.image_xobject(Ref::new(id), &shades);
        image.filter(Filter::FlateDecode);
        image.width(picture.columns as i32).bits_per_component(8);
        image.height((picture.shades.len() / picture.columns) as i32);
        let (last, inks) = (
            picture.palette.len() as i32 - 1,
            picture.palette.as_flattened(),
        );
        image.color_space().indexed(Name(b"DeviceRGB"), last, inks);
        let [(left, top), (right, bottom)] = picture.corners.map(single);
        let name = format!("I{id}");
        content
            .save_state()
            .transform([right - left, 0.0, 0.0, top - bottom, left, bottom]);
        content.x_object(Name(name.as_bytes())).restore_state();
        images.push((name, Ref::new(id)));
    }
    for (shape, ink) in &pen.shapes {
        draw(&mut content, shape, *ink);
    }
    file.catalog(catalog).pages(tree);
    file.pages(tree).kids([page]).count(1);
    let mut sheet = file.page(page);
    sheet.parent(tree).contents(stream);
    sheet.media_box(Rect::new(0.0, 0.0, width, height));
    let named = images.iter().map(|(name, id)| (Name(name.as_bytes()), *id));
    sheet.resources().x_objects().pairs(named);
    sheet.finish();
    let drawn = compress_to_vec_zlib(&content.finish(), COMPRESSION);
    file.stream(stream, &drawn).filter(Filter::FlateDecode);
    file.finish()
}

fn single((x, y): Point) -> (f32, f32) {
    (x as f32, y as f32)
}

fn draw(content: &mut Content, shape: &Shape, ink: Ink) {
    let [r, g, b] = ink.map(|level| f32::from(level) / 255.0);
    content
        .save_state()
        .set_fill_rgb(r, g, b)
        .set_stroke_rgb(r, g, b);
    match shape {
        Shape::Path(points, ..) | Shape::Polygon(points) if points.len() < 2 => (),
        Shape::Path(points, width, dash) => {
            content.set_line_width(*width as f32);
            if let Some(dash) = dash {
                content.set_dash_pattern([*dash as f32, DASH_GAP as f32], 0.0);
            }
            trace(content, points.iter().copied()).stroke();
        }
        Shape::Polygon(corners) => _ = trace(content, corners.iter().copied()).fill_nonzero(),
        Shape::Circle((x, y), radius, filled) => {
            let corner = |i: u32| {
                let (sin, cos) =
                    (std::f64::consts::TAU * f64::from(i) / f64::from(CORNERS)).sin_cos();
                (x + radius * cos, y + radius * sin)
            };
            let ring = trace(content, (0..CORNERS).map(corner)).close_path();
            match filled {
                true => ring.fill_nonzero(),
                false => ring.stroke(),
            };
        }
        Shape::Text(text, at, height, align) => {
            write(content, text, single(*at), *height as f32, *align)
        }
    }
    content.restore_state();
}

fn trace(content: &mut Content, points: impl Iterator<Item = Point>) -> &mut Content {
    for (i, (x, y)) in points.map(single).enumerate() {
        match i {
            0 => content.move_to(x, y),
            _ => content.line_to(x, y),
        };
    }
    content
}

fn write(content: &mut Content, text: &str, (x, y): (f32, f32), height: f32, align: Align) {
    let font = FontRef::try_from_slice(dejavu::sans::regular()).expect("the font is built in");
    let em = font.units_per_em().expect("the font is built in");
    let glyphs = || text.chars().map(|letter| font.glyph_id(letter));
    let width: f32 = glyphs().map(|id| font.h_advance_unscaled(id)).sum();
    let unit = height / em;
    content.transform(match align {
        Align::Upwards => [0.0, -unit, -unit, 0.0, x, y],
        _ => [unit, 0.0, 0.0, -unit, x, y],
    });
    let start = match align {
        Align::Left => 0.0,
        Align::Centre | Align::Upwards => -width / 2.0,
        Align::Right => -width,
    };
    content.transform([1.0, 0.0, 0.0, 1.0, start, -BASELINE * em]);
    for id in glyphs() {
        if let Some(outline) = font.outline(id) {
            fill(content, &outline.curves);
        }
        content.transform([1.0, 0.0, 0.0, 1.0, font.h_advance_unscaled(id), 0.0]);
    }
}

fn fill(content: &mut Content, curves: &[OutlineCurve]) {
    let mut at = None;
    for curve in curves {
        let third = |end: ab_glyph::Point, by: ab_glyph::Point| {
            ab_glyph::point((end.x + 2.0 * by.x) / 3.0, (end.y + 2.0 * by.y) / 3.0)
        };
        let [from, first, second, to] = match *curve {
            OutlineCurve::Line(from, to) => [from, from, to, to],
            OutlineCurve::Quad(from, by, to) => [from, third(from, by), third(to, by), to],
            OutlineCurve::Cubic(from, first, second, to) => [from, first, second, to],
        };
        if at.replace(to) != Some(from) {
            content.move_to(from.x, from.y);
        }
        content.cubic_to(first.x, first.y, second.x, second.y, to.x, to.y);
    }
    content.fill_nonzero();
}
