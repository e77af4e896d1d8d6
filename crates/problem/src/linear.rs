//! Splines of P itself on fixed rows: whether the rows suit them, and their tails without a fit.

use crate::ends::{LastRows, Law};
use crate::error::require;
use crate::{End, Result, Source, Tails, Variation};

/// The most by which a spline may swing, in units of the differences between its rows. One interval
/// a hundred times shorter than the next passes it, as does a gap of sixty rows.
const MOST_SWING: f64 = 50.0;
/// The first interval may swing so many times more. Rows even in k make it wide in ln k, and k³
/// makes it count for little.
const FIRST_INTERVAL: f64 = 30.0;
/// A row's effect on the spline falls by at least half with each row further.
const REACH: usize = 56;

/// Wavenumbers and options for which each P stands for one spline of P itself, whatever its signs.
#[derive(Clone, Debug)]
pub struct LinearRows {
    like: Source,
    /// For each end, how the spline's slope there depends on the rows, from that end inwards.
    slopes: [Vec<f64>; 2],
}

impl LinearRows {
    /// With this source's k and options. Rows so uneven that a spline would swing are an error.
    pub fn new(like: &Source) -> Result<Self> {
        let (k, rows) = (like.k(), like.k().len());
        let zigzag = Vec::from_iter((0..rows).map(|row| [1.0, -1.0][row % 2]));
        let like = like.clone().into_linear()?.with_p(&zigzag)?;
        let spline = like.spline();
        for (i, (c, h)) in spline
            .pieces()
            .iter()
            .zip(&spline.basis().widths)
            .enumerate()
        {
            let slope = c[1].abs().max(crate::spline::slope_of(c, *h).abs());
            require!(
                0.25 * h * slope <= MOST_SWING * if i == 0 { FIRST_INTERVAL } else { 1.0 },
                "the rows between k = {:e} and {:e} are so much further apart than those beside \
                 them that a spline would swing there; fill the gap, or drop rows that nearly coincide",
                k[i],
                k[i + 1]
            );
        }
        let slopes = [End::Low, End::High].map(|end| {
            let ((piece, d), mut weights) = (like.end_piece(end), Variation::zero(&like).pieces);
            weights[piece] = [0.0, 1.0, 2.0 * d, 3.0 * d * d];
            let (by_row, last) = (spline.transpose(&weights), like.last_rows(end));
            (0..rows.min(REACH))
                .map(|step| by_row[last.row(step)])
                .collect()
        });
        Ok(Self { like, slopes })
    }

    /// A source with these rows and options, whose own P means nothing.
    pub fn like(&self) -> &Source {
        &self.like
    }

    /// The height and the slope of the tail that `like().with_p(p)` has at this end, if any.
    ///
    /// # Panics
    /// Unless `p` has a value for each row.
    pub fn tail(&self, p: &[f64], end: End) -> Option<(f64, f64)> {
        assert_eq!(p.len(), self.like.k().len());
        let last = LastRows {
            p,
            ..self.like.last_rows(end)
        };
        let p = Some(p[last.row(0)]).filter(|p| *p != 0.0)?;
        // The factors are large and add up to 0, so the rows themselves would cancel by many digits.
        let terms = self.slopes[end as usize].iter().enumerate();
        let slope: f64 = (terms.map(|(step, by)| by * (last.p[last.row(step)] - p))).sum();
        let own = Law {
            p,
            slope: slope / p,
            stencils: [None; 2],
        };
        let law = match self.like.tails() {
            Tails::Auto => last.law(own)?,
            Tails::PowerLaw => own,
            Tails::Zero => return None,
        };
        Some((law.p, law.slope))
    }
}

#[test]
fn a_slope_keeps_its_digits_on_rows_that_are_very_close() {
    let k = Vec::from_iter((0..200).map(|i| 3.0 + 1e-7 * f64::from(i)));
    let p = Vec::from_iter(k.iter().map(|k| 7.0 * (k - 2.0)));
    let source = Source::from_table(&k, &p).unwrap();
    let rows = LinearRows::new(&source.with_tails(Tails::PowerLaw)).unwrap();
    for end in [End::Low, End::High] {
        let own = rows.like().with_p(&p).unwrap().own_law(end).unwrap().slope;
        let error = rows.tail(&p, end).unwrap().1 / own - 1.0;
        assert!(error.abs() < 1e-13, "{error:e}");
    }
}
