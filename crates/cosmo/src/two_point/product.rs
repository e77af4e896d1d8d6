//! The product of two multipoles as a source. It is no spline on their rows, so it has rows of its
//! own: intervals are halved until the spline through them matches it.

use crate::rows::Places;
use besselrot::{Error, Interpolation, Plan, Result, Source};
use besselrot_problem::Variation;
use std::collections::BTreeSet;
use std::f64::consts::SQRT_2;

/// The most rows with which to match a product.
const MOST_ROWS: usize = 4_000_000;
/// The least relative misfit that is asked for. Rounding leaves about a tenth of it.
const ROUNDING: f64 = 1e-13;
/// The shortest interval in ln k that is halved. Only a kink needs shorter ones, which hold nothing.
const SHORTEST: f64 = 1e-9;
/// While any interval is not matched, all with this part of the misfit allowed are halved. A new row
/// moves the spline beside it, which would otherwise cost a pass for each neighbour in turn.
const NEARLY: f64 = 0.25;
/// The shortest intervals on each side of a kink. The spline's ringing falls 3.7-fold in each, so
/// from a misfit of 1e-7 to below [`ROUNDING`].
const RINGING: usize = 12;
/// The growth of the intervals beyond those, slow enough for the ringing to go on falling.
const GRADING: f64 = 1.25;

/// The product of two sources on the same rows.
pub(super) struct Product {
    pub source: Source,
    mesh: Mesh,
}

/// Where a product's rows, and the middles of its intervals, lie among the rows of its factors.
struct Mesh {
    rows: Places,
    middles: Places,
    /// The middles among the product's own rows.
    own_middles: Places,
}

impl Product {
    /// The product to within the relative `error`.
    pub fn new(factors: [&Source; 2], error: f64) -> Result<Self> {
        let mut k = first_rows(factors);
        while k.len() <= MOST_ROWS {
            let flat = Source::from_table(&k, &vec![1.0; k.len()])?;
            let flat = flat.with_interpolation(Interpolation::Spline)?;
            let mesh = Mesh::new(factors[0], flat.spline().knots());
            let (product, misfits) = Self { source: flat, mesh }.fill(factors, error)?;
            if misfits.is_empty() {
                return Ok(product);
            }
            let middles = misfits.iter().map(|i| k[*i] * (k[i + 1] / k[*i]).sqrt());
            k.extend(middles.collect::<Vec<_>>());
            k.sort_by(f64::total_cmp);
        }
        Err(Error::Tolerance(format!(
            "the multipoles are too rough for {MOST_ROWS} rows to match their products; loosen tol"
        )))
    }

    /// The product on this one's rows, and the intervals to halve: none if it is matched.
    fn fill(self, factors: [&Source; 2], error: f64) -> Result<(Self, Vec<usize>)> {
        let mesh = self.mesh;
        let read = |places: &Places| {
            let [mut a, mut b] = factors.map(|factor| places.power(factor));
            for (a, b) in a.iter_mut().zip(&mut b) {
                (*a, *b) = (*a * *b, 0.5 * (*a * *a + *b * *b));
            }
            (a, b)
        };
        let ((rows, row_sizes), (middles, sizes)) = (read(&mesh.rows), read(&mesh.middles));
        let source = Plan::source_like(&self.source, &rows)?.with_tails(factors[0].tails());
        let source = source.with_tails_of(factors);
        let source = source.with_smooth(SQRT_2 * factors[0].smooth())?;
        let (found, knots) = (mesh.own_middles.power(&source), source.spline().knots());
        let misfit = |i: usize| {
            let step = knots[i + 1] - knots[i];
            let size = sizes[i].max(row_sizes[i]).max(row_sizes[i + 1]);
            // A tail must join the end interval smoothly, where a misfit counts over the step.
            let at_end = i == 0 || i + 2 == knots.len();
            let allowed = if at_end { error * step } else { error }.max(ROUNDING) * size;
            (found[i] - middles[i]).abs() / allowed * f64::from(step > SHORTEST)
        };
        let misfits = Vec::from_iter((0..middles.len()).map(misfit));
        let is_matched = !misfits.iter().any(|misfit| *misfit > 1.0);
        let halved = (0..misfits.len()).filter(|i| !is_matched && misfits[*i] > NEARLY);
        Ok((Self { source, mesh }, halved.collect()))
    }

    /// No change in its rows and its tails.
    pub fn no_change(&self) -> Vec<f64> {
        vec![0.0; self.source.k().len() + 2 * self.source.given_tails().count()]
    }

    /// The product's derivative in the spline of the factor `varied`, at each of its rows.
    fn slopes(&self, varied: &Source, other: &Source) -> Vec<f64> {
        match varied.is_logarithmic() {
            true => self.source.p().to_vec(),
            false => self.mesh.rows.power(other),
        }
    }

    /// Adds to `change` what this variation of one factor does to the product's rows, and after
    /// them to its tails.
    pub fn vary(&self, [varied, other]: [&Source; 2], by: &Variation, change: &mut [f64]) {
        let terms = (self.slopes(varied, other).into_iter()).zip(self.mesh.rows.read(&by.pieces));
        (change.iter_mut().zip(terms)).for_each(|(change, (slope, dy))| *change += slope * dy);
        let tails = (self.source.given_tails()).flat_map(|end| by.tails[end as usize]);
        let after = change[self.source.k().len()..].iter_mut();
        after.zip(tails).for_each(|(change, term)| *change += term);
    }

    /// The transpose of [`vary`](Self::vary).
    pub fn spread(&self, [varied, other]: [&Source; 2], weights: &[f64], to: &mut Variation) {
        let slopes = self.slopes(varied, other);
        let tails = weights[slopes.len()..].as_chunks().0;
        for (end, weights) in self.source.given_tails().zip(tails) {
            to.tails[end as usize] = *weights;
        }
        let weights = weights.iter().zip(slopes).map(|(w, slope)| w * slope);
        self.mesh.rows.spread(weights, &mut to.pieces);
    }
}

/// The factors' rows, and rows that crowd towards each kink at the ends of their breaks. Halving
/// would get there too, but with a pass over the whole table for every one.
fn first_rows(factors: [&Source; 2]) -> Vec<f64> {
    let k = factors[0].k();
    let breaks = factors.iter().flat_map(|factor| factor.breaks());
    let kinks: BTreeSet<usize> = breaks.flat_map(|i| [*i, i + 1]).collect();
    let mut rows = k.to_vec();
    for kink in kinks
        .into_iter()
        .filter(|row| (1..k.len() - 1).contains(row))
    {
        for neighbour in [kink - 1, kink + 1] {
            let (width, mut step, mut distance) =
                ((k[neighbour] / k[kink]).ln(), 0.9 * SHORTEST, 0.0);
            for count in 1.. {
                distance += step;
                // A kink at the neighbour has the other half of the interval.
                if distance + step > 0.5 * width.abs() {
                    break;
                }
                rows.push(k[kink] * distance.copysign(width).exp());
                step *= if count < RINGING { 1.0 } else { GRADING };
            }
        }
    }
    rows.sort_by(f64::total_cmp);
    rows
}

impl Mesh {
    fn new(factor: &Source, knots: &[f64]) -> Self {
        let middles = || knots.windows(2).map(|ends| 0.5 * (ends[0] + ends[1]));
        Self {
            rows: Places::new(factor.spline().knots(), knots.iter().copied()),
            middles: Places::new(factor.spline().knots(), middles()),
            own_middles: Places::new(knots, middles()),
        }
    }
}
