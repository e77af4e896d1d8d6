//! The redshift-space spectrum, and [P(k, μ) + 1/n]² as a sum of sources.

use crate::check::{self, require};
use crate::wigner::coupling4;
use besselrot::{Error, Result, Source};
use std::f64::consts::SQRT_2;

/// The most rows with which to match the product of two multipoles.
const MOST_ROWS: usize = 4_000_000;

/// P(k, μ), without shot noise.
#[derive(Clone, Debug)]
pub struct Spectrum {
    parts: Vec<Part>,
}

/// A function of k times a series of Legendre polynomials in μ.
#[derive(Clone, Debug)]
struct Part {
    source: Source,
    series: Vec<(u32, f64)>,
}

/// A term of P² + 2P/n: a source, times the product of one series in μ with another.
pub(super) struct Term<'a> {
    factor: f64,
    series: [&'a [(u32, f64)]; 2],
}

impl Term<'_> {
    /// ½ ∫ dμ L_ℓ L_ℓ′ times the term's dependence on μ.
    pub(super) fn weight(&self, left: u32, right: u32) -> f64 {
        let mut sum = 0.0;
        for (a, first) in self.series[0] {
            for (b, second) in self.series[1] {
                sum += first * second * coupling4(*a, *b, left, right);
            }
        }
        self.factor * sum
    }
}

impl Spectrum {
    /// The linear model (b + f μ²)² P(k), for the bias b and the growth rate f.
    pub fn linear(source: Source, bias: f64, growth_rate: f64) -> Result<Self> {
        check::plain(&source)?;
        let (b, f) = (bias, growth_rate);
        require!(b.is_finite(), "the bias must be finite, not {b}");
        require!(f.is_finite(), "the growth rate must be finite, not {f}");
        let series = vec![
            (0, b * b + 2.0 * b * f / 3.0 + f * f / 5.0),
            (2, 4.0 * b * f / 3.0 + 4.0 * f * f / 7.0),
            (4, 8.0 * f * f / 35.0),
        ];
        let parts = vec![Part { source, series }];
        Ok(Self { parts })
    }

    /// Σ P_L(k) L_L(μ) from the multipoles P₀, P₂, P₄, … in that order, with the shot noise taken
    /// out of P₀. They must have the same k, tails and smoothing.
    pub fn multipoles(sources: &[Source]) -> Result<Self> {
        require!(
            (1..=5).contains(&sources.len()),
            "a spectrum takes from 1 to 5 multipoles (P0 to P8), not {}",
            sources.len()
        );
        let mut parts = Vec::new();
        for (order, source) in (0..).step_by(2).zip(sources) {
            check::plain(source)?;
            let first = &sources[0];
            require!(
                (source.k(), source.tails(), source.smooth())
                    == (first.k(), first.tails(), first.smooth()),
                "the multipole P{order} must have the same k, tails and smoothing as P0"
            );
            if order == 0 || source.p().iter().any(|p| *p != 0.0) {
                let (source, series) = (source.clone(), vec![(order, 1.0)]);
                parts.push(Part { source, series });
            }
        }
        Ok(Self { parts })
    }

    /// The sources and terms of P² + 2P/n, with products matched to the relative `error`.
    pub(super) fn terms(
        &self,
        shot_noise: f64,
        error: f64,
    ) -> Result<(Vec<Source>, Vec<Term<'_>>)> {
        let mut terms = Vec::new();
        for (i, part) in self.parts.iter().enumerate() {
            let mut push = |source: Source, factor: f64, other| {
                let series = [&part.series[..], other];
                terms.push((source, Term { factor, series }));
            };
            push(part.source.clone().with_source_power(2)?, 1.0, &part.series);
            for other in &self.parts[..i] {
                push(
                    product(&part.source, &other.source, error)?,
                    2.0,
                    &other.series,
                );
            }
            if shot_noise > 0.0 {
                push(part.source.clone(), 2.0 * shot_noise, &[(0, 1.0)]);
            }
        }
        Ok(terms.into_iter().unzip())
    }
}

/// The product of two sources on the same rows. It is no spline on those rows, so intervals are
/// halved until the spline through them matches it.
fn product(left: &Source, right: &Source, error: f64) -> Result<Source> {
    let row = |k: f64| {
        let (a, b) = (left.interpolate(k), right.interpolate(k));
        (k, a * b, 0.5 * (a * a + b * b))
    };
    let mut rows: Vec<(f64, f64, f64)> = left.k().iter().map(|k| row(*k)).collect();
    while rows.len() <= MOST_ROWS {
        let (k, p): (Vec<f64>, Vec<f64>) = rows.iter().map(|row| (row.0, row.1)).unzip();
        let table = Source::from_table(&k, &p)?;
        let mut finer = vec![rows[0]];
        for (i, pair) in rows.windows(2).enumerate() {
            let step = (pair[1].0 / pair[0].0).ln();
            let middle = row(pair[0].0 * (0.5 * step).exp());
            let size = middle.2.max(pair[0].2).max(pair[1].2);
            // A tail takes its slope from the end interval, where a misfit counts over the step.
            let at_end = i == 0 || i + 2 == rows.len();
            let allowed = if at_end { error * step } else { error }.max(1e-13) * size;
            if (table.interpolate(middle.0) - middle.1).abs() > allowed && step > 1e-9 {
                finer.push(middle);
            }
            finer.push(pair[1]);
        }
        if finer.len() == rows.len() {
            return (table.with_tails(left.tails())).with_smooth(SQRT_2 * left.smooth());
        }
        rows = finer;
    }
    Err(Error::Tolerance(format!(
        "the multipoles are too rough for {MOST_ROWS} rows to match their products; loosen tol"
    )))
}
