//! A term's transfer t(k) or t(k, χ), which multiplies √P, and the derivative of that function.
//!
//! It is a spline in ln k and in χ, as P is: of ln |t| if every value has one sign, and otherwise of
//! t. Beyond the table it is the power law through the last two rows. Where t changes sign that law
//! would be wild near a zero, so all distances take the power of the root of Σ t² over them.

use crate::check::require;
use crate::cubic::{Cubic, Place};
use crate::direction::turned;
use crate::epochs::{Blend, Epochs, blended, unblend};
use besselrot_problem::{Result, Source, Spline};

/// The largest ln |t|. Only a tail that is not in use gets there, and t² P must not overflow.
const LARGEST_LOG: f64 = 150.0;

/// t at one distance.
#[derive(Clone)]
pub(crate) struct Curve {
    /// The spline's pieces, then the height and the power below the table, then those above it.
    pub(crate) cubics: Vec<Cubic>,
    /// The sign of t, if the pieces and the heights are of ln |t|.
    pub(crate) sign: Option<f64>,
}

impl Curve {
    /// t, and its derivative with respect to the value of a change's cubic.
    pub(crate) fn at(&self, place: Place) -> (f64, f64) {
        let (c, is_tail) = (
            self.cubics[place.piece],
            place.piece + 2 >= self.cubics.len(),
        );
        match self.sign {
            Some(sign) => [sign * place.of(&self.cubics).min(LARGEST_LOG).exp(); 2].into(),
            None if is_tail => {
                let gain = (c[1] * place.past).min(LARGEST_LOG).exp();
                (c[0] * gain, gain)
            }
            None => (place.of(&self.cubics), 1.0),
        }
    }

    /// d ln |t| / d ln k above the table.
    pub(crate) fn high_slope(&self) -> f64 {
        self.cubics[self.cubics.len() - 1][1]
    }
}

/// The tables of one transfer, by rising distance. One alone holds at every distance.
pub(crate) struct Transfer {
    pub(crate) tables: Vec<Curve>,
    /// Each table's spline in ln k, and the values that it passes through.
    pub(crate) splines: Vec<(Spline, Vec<f64>)>,
    reversed: bool,
}

/// How the power beyond one end depends on the values on the last row and on the one before it.
struct End {
    rows: [usize; 2],
    /// The first's ln k, less the second's.
    span: f64,
    /// For each of the two rows and each table, d ln √(Σ t²) / dt. Unused for ln |t|.
    shares: [Vec<f64>; 2],
    /// The power that all tables share.
    slope: f64,
}

impl Transfer {
    /// From a row for each distance in the order given, or one for all, on the k of `like`.
    pub(crate) fn new(rows: &[Vec<f64>], like: &Source, epochs: &Epochs) -> Result<Self> {
        let (knots, distances) = (
            like.spline().knots(),
            epochs.knots().map_or(1, <[f64]>::len),
        );
        require!(
            rows[0].len() == knots.len() && [1, distances].contains(&rows.len()),
            "its transfer has {} rows of {} values, but P has {distances} of {}; give t(k) or \
             t(chi, k) on the axes of P",
            rows.len(),
            rows[0].len(),
            knots.len()
        );
        let sign = rows[0][0].signum();
        let sign = (rows.iter().flatten().all(|t| sign * t > 0.0)).then_some(sign);
        let fit = |row: &Vec<f64>| -> Result<_> {
            Ok(match sign {
                Some(_) => {
                    let logs = Vec::from_iter(row.iter().map(|t| t.abs().ln()));
                    (like.with_p(row)?.spline().clone(), logs)
                }
                None => (
                    Spline::of_kernel(knots.to_vec(), row, like.interpolation())?,
                    row.clone(),
                ),
            })
        };
        let splines = rows.iter().map(fit).collect::<Result<Vec<_>>>()?;
        let mut transfer = Self {
            splines: turned(&splines, epochs.reversed),
            tables: Vec::new(),
            reversed: epochs.reversed,
        };
        let ends = transfer.ends();
        let curve = |(spline, y): &(Spline, Vec<f64>)| {
            let tail = |end: &End| {
                let [last, before] = end.rows.map(|row| y[row]);
                [
                    last,
                    sign.map_or(end.slope, |_| (last - before) / end.span),
                    0.0,
                    0.0,
                ]
            };
            let cubics = [spline.pieces(), &ends.each_ref().map(tail)].concat();
            Curve { cubics, sign }
        };
        transfer.tables = transfer.splines.iter().map(curve).collect();
        Ok(transfer)
    }

    fn ends(&self) -> [End; 2] {
        let knots = self.splines[0].0.knots();
        [[0, 1], [knots.len() - 1, knots.len() - 2]].map(|rows| {
            let column = |row: usize| self.splines.iter().map(move |(_, y)| y[row]);
            let sizes = rows.map(|row| column(row).fold(0.0, f64::hypot));
            let (span, is_law) = (knots[rows[0]] - knots[rows[1]], !sizes.contains(&0.0));
            let or_zero = |value: f64| if is_law { value } else { 0.0 };
            let share = |i: usize| {
                column(rows[i])
                    .map(|t| or_zero(t / sizes[i] / sizes[i]))
                    .collect()
            };
            End {
                rows,
                span,
                shares: [0, 1].map(share),
                slope: or_zero((sizes[0].ln() - sizes[1].ln()) / span),
            }
        })
    }

    /// Whether it depends on χ.
    pub(crate) fn evolves(&self) -> bool {
        self.tables.len() > 1
    }

    /// The power of k beyond this end, of the table that converges worst. Infinite where t is 0.
    pub(crate) fn slope(&self, side: usize) -> f64 {
        let outward = [-1.0, 1.0][side];
        let tails = self
            .tables
            .iter()
            .map(|t| (t.cubics[t.cubics.len() - 2 + side], t.sign));
        let live = tails.filter(|(tail, sign)| sign.is_some() || tail[0] != 0.0);
        outward
            * live.fold(f64::NEG_INFINITY, |worst, (tail, _)| {
                worst.max(outward * tail[1])
            })
    }

    /// t at the distance of this blend.
    pub(crate) fn curve(&self, blend: &Blend) -> Curve {
        let sign = self.tables[0].sign;
        let cubics = self.blended(blend, |row| &self.tables[row].cubics);
        Curve { cubics, sign }
    }

    /// The same for any cubics in the shape of the tables'.
    pub(crate) fn blended<'a>(
        &self,
        blend: &Blend,
        table: impl Fn(usize) -> &'a [Cubic],
    ) -> Vec<Cubic> {
        match self.evolves() {
            true => blended(blend, table),
            false => table(0).to_vec(),
        }
    }

    /// The transpose of [`blended`](Self::blended).
    pub(crate) fn unblend(&self, blend: &Blend, weights: &[Cubic], tables: &mut [Vec<Cubic>]) {
        unblend(
            if self.evolves() { blend } else { &[(0, 1.0)] },
            weights,
            tables,
        );
    }

    /// Zeros in the shape of the tables' cubics.
    pub(crate) fn blank(&self) -> Vec<Vec<Cubic>> {
        vec![vec![[0.0; 4]; self.tables[0].cubics.len()]; self.tables.len()]
    }

    /// The derivative of each spline's value with respect to t.
    fn gain(&self, y: f64) -> f64 {
        self.tables[0].sign.map_or(1.0, |sign| sign * (-y).exp())
    }

    /// The change in each table's cubics, for a change in the values, row after row as given.
    pub(crate) fn vary(&self, change: &[f64]) -> Result<Vec<Vec<Cubic>>> {
        let rows = Vec::from_iter(change.chunks(self.splines[0].1.len()));
        let scaled = |(row, (_, y)): (&[f64], &(Spline, Vec<f64>))| {
            Vec::from_iter(row.iter().zip(y).map(|(dt, y)| dt * self.gain(*y)))
        };
        let dy = Vec::from_iter(
            turned(&rows, self.reversed)
                .into_iter()
                .zip(&self.splines)
                .map(scaled),
        );
        let ends = self.ends();
        let shared = ends.each_ref().map(|end| {
            let log_size = |i: usize| -> f64 {
                (end.shares[i].iter().zip(&dy))
                    .map(|(share, dy)| share * dy[end.rows[i]])
                    .sum()
            };
            log_size(0) - log_size(1)
        });
        let table = |((spline, y), dy): (&(Spline, Vec<f64>), &Vec<f64>)| {
            let tail = |side: usize| {
                let End { rows, span, .. } = ends[side];
                let rise = match self.tables[0].sign {
                    Some(_) => dy[rows[0]] - dy[rows[1]],
                    None => y[rows[0]] * shared[side],
                };
                [dy[rows[0]], rise / span, 0.0, 0.0]
            };
            Ok([spline.with_values(dy)?.pieces(), &[0, 1].map(tail)].concat())
        };
        self.splines.iter().zip(&dy).map(table).collect()
    }

    /// The transpose of [`vary`](Self::vary).
    pub(crate) fn gradient(&self, weights: &[Vec<Cubic>]) -> Vec<f64> {
        let pieces = weights[0].len() - 2;
        let inside = |((spline, _), w): (&(Spline, _), &Vec<Cubic>)| spline.transpose(&w[..pieces]);
        let mut rows = Vec::from_iter(self.splines.iter().zip(weights).map(inside));
        for (side, end) in self.ends().iter().enumerate() {
            let tail = |j: usize| weights[j][pieces + side];
            let by_slope = |(j, (_, y)): (usize, &(_, Vec<f64>))| y[end.rows[0]] * tail(j)[1];
            let shared: f64 = self.splines.iter().enumerate().map(by_slope).sum();
            for (j, row) in rows.iter_mut().enumerate() {
                let [last, before] = match self.tables[0].sign {
                    Some(_) => [tail(j)[1]; 2],
                    None => [0, 1].map(|i| shared * end.shares[i][j]),
                };
                row[end.rows[0]] += tail(j)[0] + last / end.span;
                row[end.rows[1]] -= before / end.span;
            }
        }
        for (row, (_, y)) in rows.iter_mut().zip(&self.splines) {
            row.iter_mut().zip(y).for_each(|(g, y)| *g *= self.gain(*y));
        }
        turned(&rows, self.reversed).concat()
    }
}
