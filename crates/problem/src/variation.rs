//! The derivative of a source with respect to its rows' P, and the transpose of that.
//!
//! The breaks, and whether the spline is of ln P, are held fixed.

use crate::error::require;
use crate::spline::all_finite;
use crate::{End, Result, Source};

/// A first-order change in a source, or the weights of a linear function of one.
#[derive(Clone, Debug, PartialEq)]
pub struct Variation {
    /// In each of the spline's pieces: so in ln P if the source is logarithmic, otherwise in P.
    pub pieces: Vec<[f64; 4]>,
    /// In ln |P| at the end and in the slope, of the power law beyond each [`End`]. So the tail
    /// changes by the fraction `[0]` + `[1]` ln(k / k_end). Zero where P is 0 at that end.
    pub tails: [[f64; 2]; 2],
}

impl Variation {
    /// No change in this source.
    pub fn zero(source: &Source) -> Self {
        Self {
            pieces: vec![[0.0; 4]; source.spline().pieces().len()],
            tails: [[0.0; 2]; 2],
        }
    }
}

/// How a tail depends on the table: d slope = `by_piece` · d piece + `by_height` × d ln |P|.
struct Joint {
    row: usize,
    piece: usize,
    by_piece: [f64; 4],
    by_height: f64,
}

impl Source {
    /// The derivative along `dp`, which is in the order of [`k`](Self::k).
    #[doc(hidden)]
    pub fn vary(&self, dp: &[f64]) -> Result<Variation> {
        let p = self.p();
        require!(
            dp.len() == p.len(),
            "P has {} values but its change has {}",
            p.len(),
            dp.len()
        );
        let dy: Vec<f64> = match self.is_logarithmic() {
            true => dp.iter().zip(p).map(|(dp, p)| dp / p).collect(),
            false => dp.to_vec(),
        };
        let basis = self.spline().basis();
        let pieces = basis.pieces(&dy, &basis.chords(&dy));
        require!(
            all_finite(pieces.as_flattened()),
            "the change in P must be finite, and so must its ratio to P"
        );
        let tail = |joint: Joint| {
            let height = dp[joint.row] / p[joint.row];
            let terms = joint.by_piece.iter().zip(&pieces[joint.piece]);
            let slope: f64 = terms.map(|(by, c)| by * c).sum();
            [height, slope + joint.by_height * height]
        };
        let tails = [End::Low, End::High].map(|end| self.joint(end).map_or([0.0; 2], tail));
        Ok(Variation { pieces, tails })
    }

    /// The transpose of [`vary`](Self::vary): g such that g · dp = `weights` · vary(dp).
    ///
    /// # Panics
    /// Unless there are weights for each piece.
    #[doc(hidden)]
    pub fn gradient(&self, mut weights: Variation) -> Vec<f64> {
        let joints = [End::Low, End::High].map(|end| self.joint(end));
        let tails = || (joints.iter().zip(weights.tails)).flat_map(|(j, w)| Some((j.as_ref()?, w)));
        for (joint, [_, slope]) in tails() {
            let terms = weights.pieces[joint.piece].iter_mut().zip(joint.by_piece);
            terms.for_each(|(weight, by)| *weight += by * slope);
        }
        let mut gradient = self.spline().transpose(&weights.pieces);
        if self.is_logarithmic() {
            gradient.iter_mut().zip(self.p()).for_each(|(g, p)| *g /= p);
        }
        for (joint, [height, slope]) in tails() {
            gradient[joint.row] += (height + joint.by_height * slope) / self.p()[joint.row];
        }
        gradient
    }

    fn joint(&self, end: End) -> Option<Joint> {
        let (_, p, slope) = self.end(end)?;
        let (row, (piece, d)) = (self.row_from(end, 0), self.end_piece(end));
        // The slope is y′ for y = ln P, and y′/P for y = P.
        let (unit, by_height) = match self.is_logarithmic() {
            true => (1.0, 0.0),
            false => (p, -slope),
        };
        Some(Joint {
            row,
            piece,
            by_piece: [0.0, 1.0, 2.0 * d, 3.0 * d * d].map(|by| by / unit),
            by_height,
        })
    }
}
