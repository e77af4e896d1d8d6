//! The split of a spectrum into a smooth part and acoustic wiggles, P = P_smooth + P_wiggles.
//!
//! ln P_smooth at each k is the value there of a parabola in ln k, fitted to ln P with Gaussian
//! weights around that k. It needs no cosmological parameters, does not depend on the unit of
//! length, and leaves a power law, or one with a constant running, exactly as it is.

mod filter;

use crate::check::{self, require};
use crate::rows::exp_each;
use besselrot::{Plan, Result, Source};
use besselrot_problem::{Spline, Variation};
use filter::Filter;
use std::ops::Range;

/// Past this k²Σ²/2 the wiggles are gone: e^(−700) is still a normal double.
const GONE: f64 = 700.0;
/// No fit reaches across a break at which ln P steps by more than this, the size of the wiggles
/// themselves. It would take the step for a wiggle, and move P_smooth by half of it.
const JUMP: f64 = 0.1;
/// A parabola passes through any fewer rows than this.
const FEWEST_ROWS: usize = 4;

/// The smooth part of a positive spectrum, on the same rows and with the same options.
pub fn without_wiggles(source: &Source) -> Result<Source> {
    Plan::source_like(source, &Split::new(source)?.smooth)
}

/// The spectrum whose rows are P_smooth + (P − P_smooth) e^(−k²Σ²/2), for Σ = `length`.
pub fn damp_wiggles(source: &Source, length: f64) -> Result<Source> {
    Damping::new(source, length)?.map_or(Ok(source.clone()), |damping| damping.damped())
}

/// A spectrum and its smooth part.
#[derive(Debug)]
struct Split {
    source: Source,
    /// A row that is in none of these is its own smooth part.
    stretches: Vec<Stretch>,
    /// P_smooth at each row.
    smooth: Vec<f64>,
}

/// The rows between two jumps, which are fitted by themselves.
#[derive(Debug)]
struct Stretch {
    rows: Range<usize>,
    filter: Filter,
    /// The spline of ln P_smooth through the fits.
    joined: Spline,
}

impl Stretch {
    fn pieces(&self) -> Range<usize> {
        self.rows.start..self.rows.end - 1
    }
}

impl Split {
    fn new(source: &Source) -> Result<Self> {
        check::plain(source)?;
        require!(
            source.sign() == Some(1.0),
            "splitting off the BAO wiggles needs a spectrum that is positive in every row"
        );
        let (p, spline) = (source.p(), source.spline());
        let jumps = (source.breaks().iter()).filter(|i| (p[*i + 1] / p[**i]).ln().abs() > JUMP);
        let (mut stretches, mut smooth, mut start) = (Vec::new(), p.to_vec(), 0);
        for end in jumps.map(|i| i + 1).chain([p.len()]) {
            let rows = std::mem::replace(&mut start, end)..end;
            if rows.len() < FEWEST_ROWS {
                continue;
            }
            let filter = Filter::new(&spline.knots()[rows.clone()]);
            let fits = filter.fit(&spline.pieces()[rows.start..]);
            let joined = Spline::new(filter.centres(), &fits)?;
            smooth[rows.clone()].copy_from_slice(&filter.rows.read(joined.pieces()));
            exp_each(&mut smooth[rows.clone()]);
            stretches.push(Stretch {
                rows,
                filter,
                joined,
            });
        }
        Ok(Self {
            source: source.clone(),
            stretches,
            smooth,
        })
    }

    /// The change in ln P_smooth at each row.
    fn vary(&self, dp: &[f64]) -> Result<Vec<f64>> {
        let pieces = self.source.vary(dp)?.pieces;
        let mut change = Vec::from_iter(dp.iter().zip(self.source.p()).map(|(dp, p)| dp / p));
        for stretch in &self.stretches {
            let fits = stretch.filter.fit(&pieces[stretch.pieces()]);
            let joined = stretch.joined.with_values(&fits)?;
            change[stretch.rows.clone()]
                .copy_from_slice(&stretch.filter.rows.read(joined.pieces()));
        }
        Ok(change)
    }

    /// The transpose of [`vary`](Self::vary).
    fn gradient(&self, mut weights: Vec<f64>) -> Vec<f64> {
        let mut variation = Variation::zero(&self.source);
        for stretch in &self.stretches {
            let mut joined = vec![[0.0; 4]; stretch.joined.pieces().len()];
            let taken = weights[stretch.rows.clone()].iter_mut().map(std::mem::take);
            stretch.filter.rows.spread(taken, &mut joined);
            let fits = stretch.joined.transpose(&joined);
            (stretch.filter).spread(&fits, &mut variation.pieces[stretch.pieces()]);
        }
        let mut gradient = self.source.gradient(variation);
        let own = weights.iter().zip(self.source.p());
        (gradient.iter_mut().zip(own)).for_each(|(sum, (weight, p))| *sum += weight / p);
        gradient
    }
}

/// D = (1 − g) P_smooth + g P with g = e^(−k²Σ²/2), and its derivatives in P and Σ.
#[derive(Debug)]
pub(crate) struct Damping {
    split: Split,
    length: f64,
    /// g at each row.
    kept: Vec<f64>,
}

impl Damping {
    /// None for a length of 0, at which D is P and its derivative in Σ is 0.
    pub fn new(source: &Source, length: f64) -> Result<Option<Self>> {
        require!(
            length.is_finite() && length >= 0.0,
            "the BAO damping length must be finite and not negative, not {length}"
        );
        if length == 0.0 {
            return Ok(None);
        }
        let exponent = |k: &f64| -(0.5 * (k * length) * (k * length)).min(GONE);
        let mut kept: Vec<f64> = source.k().iter().map(exponent).collect();
        let gone = kept.partition_point(|exponent| *exponent > -GONE);
        exp_each(&mut kept[..gone]);
        kept[gone..].fill(0.0);
        Ok(Some(Self {
            split: Split::new(source)?,
            length,
            kept,
        }))
    }

    /// The spectrum before the damping.
    pub fn source(&self) -> &Source {
        &self.split.source
    }

    /// The spectrum after it.
    pub fn damped(&self) -> Result<Source> {
        let row = |((smooth, kept), p): ((&f64, &f64), &f64)| smooth + (p - smooth) * kept;
        let rows = (self.split.smooth.iter().zip(&self.kept)).zip(self.source().p());
        Plan::source_like(self.source(), &rows.map(row).collect::<Vec<_>>())
    }

    /// The change in D for these changes in P and Σ.
    pub fn vary(&self, dp: &[f64], d_length: f64) -> Result<Vec<f64>> {
        let smooth = self.split.vary(dp)?;
        let row = |i: usize| {
            self.by_smooth(i) * smooth[i] + self.kept[i] * dp[i] + self.by_length(i) * d_length
        };
        Ok((0..dp.len()).map(row).collect())
    }

    /// The gradients of Σ weights × D in P and in Σ.
    pub fn gradient(&self, weights: &[f64]) -> (Vec<f64>, f64) {
        let rows = || weights.iter().enumerate();
        let mut gradient =
            (self.split).gradient(rows().map(|(i, w)| w * self.by_smooth(i)).collect());
        rows().for_each(|(i, w)| gradient[i] += w * self.kept[i]);
        (gradient, rows().map(|(i, w)| w * self.by_length(i)).sum())
    }

    /// ∂D/∂ln P_smooth.
    fn by_smooth(&self, row: usize) -> f64 {
        (1.0 - self.kept[row]) * self.split.smooth[row]
    }

    /// ∂D/∂Σ.
    fn by_length(&self, row: usize) -> f64 {
        let (k, p) = (self.source().k()[row], self.source().p()[row]);
        (self.split.smooth[row] - p) * self.kept[row] * k * k * self.length
    }
}
