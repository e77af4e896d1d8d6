//! Axes: scales, ranges, ticks and the frame that two of them make.

use super::{Area, INK, write, write_upwards};
use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Scale {
    Linear,
    Log,
    Order,
}

/// A labelled axis. Its range is the data's unless one is given.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(super) label: String,
    scale: Scale,
    range: Option<(f64, f64)>,
}

impl Axis {
    fn new(label: &str, scale: Scale) -> Self {
        let (label, range) = (label.into(), None);
        Self {
            label,
            scale,
            range,
        }
    }

    /// A linear axis.
    pub fn linear(label: &str) -> Self {
        Self::new(label, Scale::Linear)
    }

    /// A logarithmic axis.
    pub fn log(label: &str) -> Self {
        Self::new(label, Scale::Log)
    }

    /// An axis for ℓ: logarithmic in 1 + ℓ, so that it holds 0.
    pub fn order(label: &str) -> Self {
        Self::new(label, Scale::Order)
    }

    /// The same from `lo` to `hi`. Points beyond are drawn at the edge, as triangles.
    pub fn range(self, lo: f64, hi: f64) -> Self {
        let range = Some((lo, hi));
        Self { range, ..self }
    }

    /// The coordinate in which the axis is even.
    pub(super) fn warp(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Linear => value,
            _ if value.is_nan() => value,
            Scale::Log => value.max(0.0).log10(),
            Scale::Order => (1.0 + value).max(0.0).log10(),
        }
    }

    /// The axis laid over these values, with this fraction of room at each end.
    pub(super) fn span(&self, values: impl Iterator<Item = f64>, room: f64) -> Span<'_> {
        let (lo, hi) = match self.range {
            Some((lo, hi)) => (self.warp(lo), self.warp(hi)),
            None => {
                let finite = values.map(|v| self.warp(v)).filter(|v| v.is_finite());
                let none = (f64::INFINITY, f64::NEG_INFINITY);
                let (lo, hi) = finite.fold(none, |(lo, hi), v| (v.min(lo), v.max(hi)));
                (lo - room * (hi - lo), hi + room * (hi - lo))
            }
        };
        let (lo, hi) = match (hi - lo).is_finite() {
            true if hi - lo > 1e-9 * hi.abs() => (lo, hi),
            true => (lo - 0.5 * lo.abs().max(1.0), lo + 0.5 * lo.abs().max(1.0)),
            false => (0.0, 1.0),
        };
        Span { axis: self, lo, hi }
    }
}

/// An axis with its ends decided, in the even coordinate.
pub(super) struct Span<'a> {
    pub axis: &'a Axis,
    pub lo: f64,
    pub hi: f64,
}

impl Span<'_> {
    /// Where a value lies: 0 and 1 are the ends.
    pub fn fraction(&self, value: f64) -> f64 {
        (self.axis.warp(value) - self.lo) / (self.hi - self.lo)
    }

    /// At most about `most` round values with their labels.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let inside = |value: &f64| (-1e-9..=1.0 + 1e-9).contains(&self.fraction(*value));
        let plain = |values: Vec<f64>| values.into_iter().filter(inside).map(|v| (v, number(v)));
        let decades = self.lo.floor().max(-320.0) as i32..=self.hi.ceil().min(308.0) as i32;
        let within = |digits: &[f64]| -> Vec<f64> {
            let each = |decade: i32| digits.iter().map(move |d| d * 10f64.powi(decade));
            decades.clone().flat_map(each).collect()
        };
        let (width, most) = (self.hi - self.lo, most.max(2) as f64);
        match self.axis.scale {
            Scale::Linear => plain(multiples(self.lo, self.hi, most)).collect(),
            Scale::Order => {
                let digits: &[f64] = if 3.0 * width <= most {
                    &[1.0, 2.0, 5.0]
                } else {
                    &[1.0, 3.0]
                };
                let mut values = within(digits);
                values.retain(|value| *value >= 1.0);
                plain([vec![0.0], values].concat()).collect()
            }
            Scale::Log if width < 0.7 => {
                plain(multiples(10f64.powf(self.lo), 10f64.powf(self.hi), most)).collect()
            }
            Scale::Log if width < 2.2 => plain(within(&[1.0, 2.0, 5.0])).collect(),
            Scale::Log => {
                let step = (width / most).ceil() as i32;
                (decades.filter(|decade| decade % step == 0))
                    .map(|decade| (10f64.powi(decade), power_of_ten(decade)))
                    .filter(|(value, _)| inside(value))
                    .collect()
            }
        }
    }
}

/// The multiples of 1, 2 or 5 times a power of ten from about `lo` to about `hi`.
fn multiples(lo: f64, hi: f64, most: f64) -> Vec<f64> {
    let least = (hi - lo) / most;
    let unit = 10f64.powf(least.log10().floor());
    let fits = [1.0, 2.0, 5.0]
        .into_iter()
        .find(|digit| digit * unit >= least);
    let step = unit * fits.unwrap_or(10.0);
    let first = (lo / step).floor();
    (0..=most as usize + 2)
        .map(|i| (first + i as f64) * step)
        .collect()
}

fn power_of_ten(exponent: i32) -> String {
    match exponent {
        0 => "1".into(),
        1 => "10".into(),
        _ => format!("10{}", superscript(exponent)),
    }
}

/// An integer in raised digits, as in 10⁻⁸.
pub fn superscript(number: i32) -> String {
    let raise = |c: char| match c.to_digit(10) {
        Some(digit) => ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'][digit as usize],
        None => '⁻',
    };
    number.to_string().chars().map(raise).collect()
}

/// A round value without the noise in its last bits.
fn number(value: f64) -> String {
    let value: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    match value == 0.0 || (1e-3..1e5).contains(&value.abs()) {
        true => (value + 0.0).to_string(),
        false => format!("{value:e}"),
    }
    .replace('-', "−")
}

/// Two axes on a rectangle of pixels.
pub(super) struct Frame<'a> {
    pub x: Span<'a>,
    pub y: Span<'a>,
    pub left: i32,
    pub top: i32,
    pub right: i32,
    pub bottom: i32,
}

impl Frame<'_> {
    /// The pixel at these fractions of the axes, held inside the frame.
    pub fn pixel(&self, x: f64, y: f64) -> (i32, i32) {
        let along = |t: f64, length: i32| (t.clamp(0.0, 1.0) * f64::from(length)).round() as i32;
        (
            self.left + along(x, self.right - self.left),
            self.bottom - along(y, self.bottom - self.top),
        )
    }

    /// The box, ticks, labels and title, with grid lines if `ruled`.
    pub fn draw(&self, area: &Area<'_>, title: &str, ruled: bool) -> Result<()> {
        let line = |from, to, colour: RGBColor| area.draw(&PathElement::new([from, to], colour));
        let rule = RGBColor(228, 228, 228);
        for (value, label) in self
            .x
            .ticks(((self.right - self.left) as usize / 36).min(12))
        {
            let (x, y) = self.pixel(self.x.fraction(value), 0.0);
            if ruled {
                line((x, y), (x, self.top), rule)?;
            }
            line((x, y), (x, y + 4), INK)?;
            write(area, &label, (x, y + 15), 12.0, HPos::Center)?;
        }
        let mut widest = 0;
        for (value, label) in self.y.ticks((self.bottom - self.top) as usize / 30) {
            let (x, y) = self.pixel(0.0, self.y.fraction(value));
            if ruled {
                line((x, y), (self.right, y), rule)?;
            }
            line((x, y), (x - 4, y), INK)?;
            write(area, &label, (x - 7, y), 12.0, HPos::Right)?;
            widest = widest.max(label.chars().count() as i32);
        }
        let corners = [(self.left, self.top), (self.right, self.bottom)];
        area.draw(&Rectangle::new(corners, INK))?;
        let (x, y) = self.pixel(0.5, 0.5);
        write(area, title, (x, self.top - 14), 13.0, HPos::Center)?;
        write(
            area,
            &self.x.axis.label,
            (x, self.bottom + 34),
            13.0,
            HPos::Center,
        )?;
        write_upwards(
            area,
            &self.y.axis.label,
            ((self.left - 19 - 7 * widest).max(8), y),
            13.0,
        )
    }
}
