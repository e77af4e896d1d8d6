//! The derivative of a source with respect to its rows' P, and the transpose of that.
//!
//! The breaks, whether the spline is of ln |P|, and the rows to which a tail is fitted are held fixed.

use crate::error::require;
use crate::spline::all_finite;
use crate::tails::Settled;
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

/// How a tail's height or slope depends on the table: through d ln |P| at some rows, and through
/// the change in one piece.
#[derive(Default)]
struct Dependence {
    by_rows: Vec<(usize, f64)>,
    piece: usize,
    by_piece: [f64; 4],
}

impl Source {
    /// The derivative along `dp`, which is in the order of [`k`](Self::k). For each tail that
    /// was [given](Self::with_tails_of), the changes in its height and its slope follow the rows'.
    pub fn vary(&self, dp: &[f64]) -> Result<Variation> {
        let p = self.p();
        require!(
            dp.len() == p.len() + 2 * self.given_tails().count(),
            "P has {} values but its change has {}",
            p.len(),
            dp.len()
        );
        let (dp, given) = dp.split_at(p.len());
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
        let change = |on: Dependence| {
            let rows = on.by_rows.iter().map(|(row, by)| by * dp[*row] / p[*row]);
            let terms = on.by_piece.iter().zip(&pieces[on.piece]);
            rows.chain(terms.map(|(by, c)| by * c)).sum()
        };
        let mut tails = [End::Low, End::High].map(|end| self.dependences(end).map(change));
        for (end, change) in self.given_tails().zip(given.as_chunks().0) {
            tails[end as usize] = *change;
        }
        Ok(Variation { pieces, tails })
    }

    /// The transpose of [`vary`](Self::vary): g such that g · dp = `weights` · vary(dp).
    ///
    /// # Panics
    /// Unless there are weights for each piece.
    pub fn gradient(&self, mut weights: Variation) -> Vec<f64> {
        let dependences = [End::Low, End::High].map(|end| self.dependences(end));
        let tails = || (dependences.as_flattened().iter()).zip(weights.tails.as_flattened());
        for (on, weight) in tails() {
            let terms = weights.pieces[on.piece].iter_mut().zip(on.by_piece);
            terms.for_each(|(sum, by)| *sum += by * weight);
        }
        let mut gradient = self.spline().transpose(&weights.pieces);
        if self.is_logarithmic() {
            gradient.iter_mut().zip(self.p()).for_each(|(g, p)| *g /= p);
        }
        for (on, weight) in tails() {
            for (row, by) in &on.by_rows {
                gradient[*row] += by * weight / self.p()[*row];
            }
        }
        gradient.extend((self.given_tails()).flat_map(|end| weights.tails[end as usize]));
        gradient
    }

    /// The ends whose tails do not depend on the rows.
    pub fn given_tails(&self) -> impl Iterator<Item = End> {
        let is_given = |end: &End| matches!(self.settled[*end as usize], Settled::Given(_));
        [End::Low, End::High].into_iter().filter(is_given)
    }

    /// For the height and the slope.
    fn dependences(&self, end: End) -> [Dependence; 2] {
        let is_own = self.given_tails().all(|given| given != end);
        let Some(law) = is_own.then(|| self.law(end)).flatten() else {
            return Default::default();
        };
        let (last, (piece, d)) = (self.last_rows(end), self.end_piece(end));
        let of_rows = |by_rows: Vec<(usize, f64)>| Dependence {
            by_rows,
            ..Default::default()
        };
        let fitted = |part: usize, sign: f64| {
            law.stencils[part].map(|stencil| {
                let term = |step: usize| (last.row(step), sign * stencil.weight(last.x(step)));
                of_rows((0..stencil.rows).map(term).collect())
            })
        };
        // The spline's slope is y′ for y = ln |P|, and y′/P for y = P.
        let (unit, by_height) = match self.is_logarithmic() {
            true => (1.0, 0.0),
            false => (law.p, -law.slope),
        };
        [
            fitted(0, 1.0).unwrap_or_else(|| of_rows(vec![(last.row(0), 1.0)])),
            fitted(1, last.inward()).unwrap_or_else(|| Dependence {
                by_rows: vec![(last.row(0), by_height)],
                piece,
                by_piece: [0.0, 1.0, 2.0 * d, 3.0 * d * d].map(|by| by / unit),
            }),
        ]
    }
}
