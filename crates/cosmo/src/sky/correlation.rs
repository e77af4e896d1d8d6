//! ξ(θ), and the plan that keeps its weights.

use super::nodes::Pieces;
use super::spectra::SkySpectra;
use super::spin::{Spin, Statistic};
use super::sum::{Sum, Weights};
use crate::check::{self, require};
use crate::rows::Places;
use crate::{Output, Warning};
use besselrot::{Control, Grid, Interpolation, Result, Tails};
use std::collections::BTreeSet;

/// ξ at these angles in minutes of arc, or its mean over these rings, with the axes angle, spectrum.
///
/// ```
/// use besselrot::{Control, Grid};
/// use besselrot_cosmo::{SKY_TOL, SkySpectra, Spin, angular_correlation};
///
/// let ell = Grid::logarithmic(2.0, 3e4, 100)?.radii();
/// let cl = Vec::from_iter(ell.iter().map(|ell| 1e-5 / (60.0 + ell)));
/// let (spectra, arcmin) = (SkySpectra::new(&ell, &cl)?, Grid::bins(&[10.0, 20.0, 40.0])?);
/// let xi = angular_correlation(&spectra, &arcmin, Spin::Minus, SKY_TOL, Control::default())?;
/// assert_eq!(xi.shape(), [2, 1]);
/// # Ok::<(), besselrot::Error>(())
/// ```
pub fn angular_correlation(
    spectra: &SkySpectra,
    arcmin: &Grid,
    spin: Spin,
    tol: f64,
    control: Control<'_>,
) -> Result<Output> {
    let mut warnings = Vec::new();
    let values = correlate(spectra, (arcmin, spin), tol, &mut warnings, control)?;
    let shape = vec![arcmin.len(), spectra.count()];
    Output::new(values, shape, spectra.tails(), warnings)
}

/// Every [`Statistic`] of tracers with these `spins`, with the axes statistic, angle. `spectra` holds
/// C_ab for every a and b, in C order. It is the data vector of
/// [`angular_correlation_covariance`](crate::angular_correlation_covariance).
pub fn angular_correlations(
    spectra: &SkySpectra,
    arcmin: &Grid,
    spins: &[u32],
    tol: f64,
    control: Control<'_>,
) -> Result<Output> {
    spectra.check_pairs(spins.len())?;
    let (statistics, cells) = (Statistic::all(spins)?, arcmin.len());
    let shape = vec![statistics.len(), cells];
    let (mut values, mut warnings) = (check::zeros(&shape)?, Vec::new());
    for spin in BTreeSet::from_iter(statistics.iter().map(|statistic| statistic.spin)) {
        let rows =
            Vec::from_iter((0..statistics.len()).filter(|row| statistics[*row].spin == spin));
        let places = rows.iter().map(|row| statistics[*row].tracers);
        let own = spectra.select(&Vec::from_iter(places.map(|[a, b]| a * spins.len() + b)));
        let found = correlate(&own, (arcmin, spin), tol, &mut warnings, control)?;
        for (place, value) in found.into_iter().enumerate() {
            values[rows[place % rows.len()] * cells + place / rows.len()] = value;
        }
    }
    Output::new(values, shape, spectra.tails(), warnings)
}

fn correlate(
    spectra: &SkySpectra,
    (arcmin, spin): (&Grid, Spin),
    tol: f64,
    warnings: &mut Vec<Warning>,
    control: Control<'_>,
) -> Result<Vec<f64>> {
    let has_tail = spectra.tails()[1] != Tails::Zero;
    let sum = Sum::new(spectra, has_tail, arcmin, spin, tol)?;
    let pieces = Pieces::new(spectra.rows(), &sum.window);
    let pieces = sum.refined(&pieces, spectra).unwrap_or(pieces);
    sum.apply(&sum.weights(&pieces, control)?, spectra, warnings)
}

/// Multipoles, angles and a spin, ready for any number of spectra. `Send + Sync`.
///
/// It needs no fiducial. Only a spectrum far steeper or rougher than usual takes as long as
/// [`angular_correlation`] does.
pub struct AngularCorrelationPlan {
    sum: Sum,
    pieces: Pieces,
    weights: Weights,
}

impl AngularCorrelationPlan {
    /// A plan for spectra with the multipoles and the tails of these. Their values do not matter.
    pub fn new(
        like: &SkySpectra,
        arcmin: &Grid,
        spin: Spin,
        tol: f64,
        control: Control<'_>,
    ) -> Result<Self> {
        let has_tail = like.sources[0].tails() != Tails::Zero;
        let sum = Sum::new(like, has_tail, arcmin, spin, tol)?;
        let pieces = Pieces::new(like.rows(), &sum.window);
        Ok(Self {
            weights: sum.weights(&pieces, control)?,
            pieces,
            sum,
        })
    }

    /// As [`angular_correlation`].
    pub fn execute(&self, spectra: &SkySpectra, control: Control<'_>) -> Result<Output> {
        let (sum, first) = (&self.sum, &spectra.sources[0]);
        require!(
            first.k() == sum.like.k() && (sum.has_tail || first.tails() == Tails::Zero),
            "the spectra must have the plan's multipoles and tails"
        );
        let own = (sum.refined(&self.pieces, spectra)).map(|pieces| sum.weights(&pieces, control));
        let (own, mut warnings) = (own.transpose()?, Vec::new());
        let values = sum.apply(
            own.as_ref().unwrap_or(&self.weights),
            spectra,
            &mut warnings,
        )?;
        let shape = vec![sum.arcmin.len(), spectra.count()];
        Output::new(values, shape, spectra.tails(), warnings)
    }

    /// ξ as a linear map of the rows, indexed by angle and then by row. It is that of the spline of
    /// C_ℓ itself, with no breaks, and the plan must have zero tails.
    pub fn matrix(&self) -> Result<Vec<f64>> {
        let sum = &self.sum;
        require!(
            !sum.has_tail,
            "a tail is not linear in the rows, so a matrix needs a plan with tails=zero, and a table \
             that reaches far enough for that"
        );
        let linear = (sum.like.clone()).with_interpolation(Interpolation::Spline)?;
        let (spline, rows) = (linear.spline(), sum.like.k().len());
        let places = Places::new(spline.knots(), self.weights.nodes.iter().copied());
        let (skipped, cells) = (usize::from(sum.has_monopole), sum.arcmin.len());
        let mut matrix = check::zeros(&[cells, skipped + rows])?;
        let by_cell = self.weights.values.chunks(self.weights.nodes.len());
        for (row, weights) in matrix.chunks_mut(skipped + rows).zip(by_cell) {
            let mut pieces = vec![[0.0; 4]; rows - 1];
            places.spread(weights.iter().copied(), &mut pieces);
            row[skipped..].copy_from_slice(&spline.transpose(&pieces));
            row[..skipped].fill(sum.of_monopole());
        }
        Ok(matrix)
    }
}
