//! The frame that two axes make: its box, ticks, labels and title.

use crate::axis::Span;
use crate::pen::{Align, INK, Pen, Point};

/// The mean width of a letter, as a share of its height.
pub const LETTER: f64 = 0.6;
const RULE: [u8; 3] = [228, 228, 228];

/// Two axes on a rectangle.
pub struct Frame<'a> {
    pub x: Span<'a>,
    pub y: Span<'a>,
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Frame<'_> {
    /// The point at these fractions of the axes, held inside the frame.
    pub fn point(&self, x: f64, y: f64) -> Point {
        (
            self.left + x.clamp(0.0, 1.0) * (self.right - self.left),
            self.bottom - y.clamp(0.0, 1.0) * (self.bottom - self.top),
        )
    }

    /// The box, ticks, labels and title, with grid lines if `ruled`.
    pub fn draw(&self, pen: &mut Pen, title: &str, ruled: bool) {
        let width = self.right - self.left;
        for (value, label) in self.x.ticks((width as usize / 36).min(12)) {
            let (x, y) = self.point(self.x.fraction(value), 0.0);
            if ruled {
                pen.line([(x, y), (x, self.top)], RULE, 1);
            }
            pen.line([(x, y), (x, y + 4.0)], INK, 1);
            pen.text(&label, (x, y + 15.0), 12.0, Align::Centre);
        }
        let mut widest = 0;
        for (value, label) in self
            .y
            .ticks(((self.bottom - self.top) as usize / 30).min(12))
        {
            let (x, y) = self.point(0.0, self.y.fraction(value));
            if ruled {
                pen.line([(x, y), (self.right, y)], RULE, 1);
            }
            pen.line([(x, y), (x - 4.0, y)], INK, 1);
            pen.text(&label, (x - 7.0, y), 12.0, Align::Right);
            widest = widest.max(label.chars().count());
        }
        pen.outline((self.left, self.top), (self.right, self.bottom));
        let (x, y) = self.point(0.5, 0.5);
        // A long text shrinks to the width of the frame and its left margin.
        let fitted = |text: &str| {
            ((width + self.left) / LETTER / text.chars().count() as f64).clamp(8.0, 13.0)
        };
        pen.text(title, (x, self.top - 14.0), fitted(title), Align::Centre);
        let (below, beside) = (&self.x.axis.label, &self.y.axis.label);
        pen.text(below, (x, self.bottom + 34.0), fitted(below), Align::Centre);
        let left = (self.left - 19.0 - 7.0 * widest as f64).max(8.0);
        pen.text(beside, (left, y), 13.0, Align::Upwards);
    }
}
