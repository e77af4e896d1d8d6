//! Pixels for plotters to draw on, with a font that is built in, so that PNG needs nothing
//! installed. Plotters' own font feature would switch on for every crate in a build, and fail
//! those that register no font.

use ab_glyph::{Font, FontRef, ScaleFont, point};
use plotters_backend::text_anchor::HPos;
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
    FontTransform,
};
use std::convert::Infallible;

type Drawn = Result<(), DrawingErrorKind<Infallible>>;

pub struct Canvas {
    size: (u32, u32),
    /// Row by row from the top.
    pixels: Vec<[u8; 3]>,
}

impl Canvas {
    pub fn new(size: (u32, u32)) -> Self {
        let pixels = vec![[255; 3]; (size.0 * size.1) as usize];
        Self { size, pixels }
    }

    pub fn png(&self) -> Result<Vec<u8>, png::EncodingError> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size.0, self.size.1);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        writer.finish()?;
        Ok(bytes)
    }

    pub fn blend(&mut self, (x, y): BackendCoord, (r, g, b): (u8, u8, u8), cover: f64) {
        let (width, height) = (self.size.0 as i32, self.size.1 as i32);
        if (0..width).contains(&x) && (0..height).contains(&y) {
            for (old, new) in self.pixels[(y * width + x) as usize]
                .iter_mut()
                .zip([r, g, b])
            {
                let change = cover.clamp(0.0, 1.0) * (f64::from(new) - f64::from(*old));
                *old = (f64::from(*old) + change).round() as u8;
            }
        }
    }
}

impl DrawingBackend for &mut Canvas {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        self.size
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        Ok(())
    }

    fn draw_pixel(&mut self, at: BackendCoord, colour: BackendColor) -> Drawn {
        self.blend(at, colour.rgb, colour.alpha);
        Ok(())
    }

    /// Covers each pixel by its distance from the line. The default leaves spikes at sharp turns.
    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Drawn {
        let path: Vec<BackendCoord> = path.into_iter().collect();
        let reach = style.stroke_width() as i32;
        for pair in path.windows(2) {
            let ((x0, y0), (x1, y1)) = (pair[0], pair[1]);
            let (dx, dy) = (f64::from(x1 - x0), f64::from(y1 - y0));
            for y in y0.min(y1) - reach..=y0.max(y1) + reach {
                for x in x0.min(x1) - reach..=x0.max(x1) + reach {
                    let (px, py) = (f64::from(x - x0), f64::from(y - y0));
                    let along =
                        ((px * dx + py * dy) / (dx * dx + dy * dy).max(1.0)).clamp(0.0, 1.0);
                    let distance = (px - along * dx).hypot(py - along * dy);
                    self.blend(
                        (x, y),
                        style.color().rgb,
                        0.5 * f64::from(reach + 1) - distance,
                    );
                }
            }
        }
        Ok(())
    }

    /// Draws one line of text, centred on its height, level or turned to read upwards.
    fn draw_text<S: BackendTextStyle>(
        &mut self,
        text: &str,
        style: &S,
        (x, y): BackendCoord,
    ) -> Drawn {
        let font = FontRef::try_from_slice(dejavu::sans::regular()).expect("the font is built in");
        let font = font.as_scaled(style.size() as f32);
        let width: f32 = text.chars().map(|c| font.h_advance(font.glyph_id(c))).sum();
        let mut pen = match style.anchor().h_pos {
            HPos::Left => 0.0,
            HPos::Center => -width / 2.0,
            HPos::Right => -width,
        };
        let baseline = ((font.ascent() + font.descent()) / 2.0).round();
        let upright = matches!(style.transform(), FontTransform::Rotate270);
        for c in text.chars() {
            let mut glyph = font.scaled_glyph(c);
            glyph.position = point(pen, baseline);
            pen += font.h_advance(glyph.id);
            let Some(outline) = font.outline_glyph(glyph) else {
                continue;
            };
            let corner = outline.px_bounds().min;
            outline.draw(|right, down, cover| {
                let (right, down) = (
                    right as i32 + corner.x as i32,
                    down as i32 + corner.y as i32,
                );
                let at = if upright {
                    (x + down, y - right)
                } else {
                    (x + right, y + down)
                };
                self.blend(at, style.color().rgb, cover.into());
            });
        }
        Ok(())
    }
}
