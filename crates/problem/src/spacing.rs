//! What the spacing of a table's rows leaves uncertain between them.
//!
//! A wave of amplitude A and φ radians a row gives a spline's third derivative jumps of
//! 48 A sin⁴(φ/2) / ((2 + cos φ) h³). So h³/48 times the jumps measures the part of the function
//! that the rows barely resolve, and stands for the part that they miss. Where the rows resolve
//! the function well, it is 15 times the spline's mean error.

use crate::Source;

/// The end piece of a spline, with rows on one side only, is this much less certain.
const END_PIECE: f64 = 2.0;
/// Fewer than five rows give no jump. This share of the cubic term, or of the parabola's, stands in.
const OF_CUBE: f64 = 0.2;
const OF_SQUARE: f64 = 0.1;

impl Source {
    /// For each interval between rows, the fraction of P that their spacing leaves uncertain. It
    /// is 0 on a break, which has a warning of its own.
    pub fn uncertainties(&self) -> Vec<f64> {
        let spline = self.spline();
        let mut found = vec![0.0; spline.pieces().len()];
        for run in &spline.basis().runs {
            let intervals = run.start..run.end - 1;
            let pieces = &spline.pieces()[intervals.clone()];
            on_run(&spline.knots()[run.clone()], pieces, &mut found[intervals]);
        }
        if !self.is_logarithmic() {
            for (found, p) in found.iter_mut().zip(self.p().windows(2)) {
                let size = p[0].abs().max(p[1].abs()).max(f64::MIN_POSITIVE);
                *found = (*found / size).min(1.0);
            }
        }
        found
    }
}

fn on_run(x: &[f64], pieces: &[[f64; 4]], out: &mut [f64]) {
    let count = pieces.len();
    let width = |i: usize| x[i + 1] - x[i];
    if count < 4 {
        for (i, (out, c)) in out.iter_mut().zip(pieces).enumerate() {
            *out = match count {
                3 => OF_CUBE * c[3].abs() * width(i).powi(3),
                _ => OF_SQUARE * c[2].abs() * width(i).powi(2),
            };
        }
        return;
    }
    // The jump as the distance of y″ from the line through its neighbours: h/2 times it on even
    // rows, and no larger where two rows nearly coincide.
    let rows = x.windows(3).zip(pieces.windows(2));
    let mut bends = vec![0.0; count + 1];
    for (bend, (x, c)) in bends[1..].iter_mut().zip(rows) {
        *bend = 6.0 * (c[1][3] - c[0][3]).abs() * (x[1] - x[0]) * (x[2] - x[1]) / (x[2] - x[0]);
    }
    // The second row and the last but one are no knots.
    let (first, last) = (bends[2], bends[count - 2]);
    bends[..2].fill(first);
    bends[count - 1..].fill(last);
    for (out, (x, bends)) in out.iter_mut().zip(x.windows(2).zip(bends.windows(2))) {
        *out = (bends[0] + bends[1]) * (x[1] - x[0]).powi(2) * (1.0 / 48.0);
    }
    out[0] *= END_PIECE;
    out[count - 1] *= END_PIECE;
}
