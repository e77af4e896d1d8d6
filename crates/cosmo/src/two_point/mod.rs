//! The Gaussian covariance of the multipoles of the two-point correlation function
//! (Grieb et al. 2016, arXiv:1509.04293):
//!
//! ```text
//! C_ℓℓ′(i, j) = i^(ℓ+ℓ′) (2ℓ+1)(2ℓ′+1)/V ∫ k²dk/(2π²) j̄_ℓ j̄_ℓ′ ∫ dμ [P(k, μ) + 1/n]² L_ℓ L_ℓ′
//! ```

mod definite;
mod spectrum;

pub use spectrum::Spectrum;

use crate::check::{self, require};
use crate::wigner::parity;
use crate::{Output, Survey, Warning, tails};
use besselrot::{Cell, Control, Error, Factor, Grid, Plan, Result, limits};
use definite::make_definite;
use std::f64::consts::PI;

/// Multipoles, bins and a tolerance, ready for any number of spectra and surveys. `Send + Sync`.
///
/// ```
/// use besselrot::{Control, Grid, Source};
/// use besselrot_cosmo::{CovariancePlan, Spectrum, Survey};
///
/// let power = Source::from_fn(|k| 1e6 * k / (1.0 + 2500.0 * k * k).powi(2), 1e-4, 10.0)?;
/// let plan = CovariancePlan::new(&[0, 2], &Grid::even_bins(20.0, 120.0, 10)?, 1e-8)?;
/// let survey = Survey::new(2e9)?.with_density(3e-4)?;
/// let matrix = plan.execute(&Spectrum::linear(power, 2.0, 0.75)?, &survey, Control::default())?;
/// assert_eq!(matrix.shape(), [20, 20]);
/// # Ok::<(), besselrot::Error>(())
/// ```
pub struct CovariancePlan {
    ell: Vec<u32>,
    grid: Grid,
    tol: f64,
    /// The blocks on and below the diagonal, as indices into `ell`, and their factors.
    blocks: Vec<(usize, usize)>,
    products: Vec<Vec<Factor>>,
    integrals: Plan,
}

impl CovariancePlan {
    /// A plan for these even multipoles, with each Bessel integral to within `tol` of its scale.
    /// The grid may be of points in place of bins only if there will be no shot noise.
    pub fn new(ell: &[u32], grid: &Grid, tol: f64) -> Result<Self> {
        check::highest(ell)?;
        check::distinct(ell)?;
        for order in ell {
            require!(
                order.is_multiple_of(2),
                "the multipoles of an autocorrelation are even, but ell holds {order}"
            );
        }
        require!(
            grid.cells().all(|cell| cell.radius() > 0.0),
            "a covariance needs separations above 0; use a bin that starts at 0"
        );
        limits::count_values([ell.len(), grid.len(), ell.len(), grid.len()])?;
        let blocks: Vec<(usize, usize)> = (0..ell.len())
            .flat_map(|a| (0..=a).map(move |b| (a, b)))
            .collect();
        let factor = |index: usize| Factor::new(ell[index], grid.clone());
        let products = (blocks.iter())
            .map(|&(a, b)| Ok(vec![factor(a)?, factor(b)?]))
            .collect::<Result<Vec<_>>>()?;
        Ok(Self {
            ell: ell.to_vec(),
            grid: grid.clone(),
            tol,
            blocks,
            integrals: Plan::batch(&products, tol)?,
            products,
        })
    }

    /// The covariance, with rows by multipole and then by bin. It is exactly symmetric, and
    /// positive definite.
    pub fn execute(
        &self,
        spectrum: &Spectrum,
        survey: &Survey,
        control: Control<'_>,
    ) -> Result<Output> {
        require!(
            survey.shot_noise == 0.0 || self.grid.edges().is_some(),
            "shot noise has an infinite variance at a single separation; use bins, or leave out \
             the density"
        );
        let waiting = |_| control.report(1.0).is_ok();
        let mut output = self.assemble(&self.integrals, spectrum, survey, control)?;
        let (size, ridge) = (output.shape()[0], 0.5 * self.tol);
        let quiet = control.with_progress(&waiting);
        if make_definite(output.values_mut(), size, ridge, quiet)? {
            return Ok(output);
        }
        // The errors of many entries can add up to more than the ridge.
        let finest = Plan::batch(&self.products, limits::MIN_TOL)?;
        output = self.assemble(&finest, spectrum, survey, quiet)?;
        match make_definite(output.values_mut(), size, ridge, quiet)? {
            true => Ok(output),
            false => Err(Error::Tolerance(
                "the covariance is singular to within the tolerance; use wider bins, less \
                 smoothing, a density or a looser tol"
                    .into(),
            )),
        }
    }

    fn assemble(
        &self,
        integrals: &Plan,
        spectrum: &Spectrum,
        survey: &Survey,
        control: Control<'_>,
    ) -> Result<Output> {
        let (mut sources, terms) = spectrum.terms(survey.shot_noise, 0.1 * self.tol)?;
        let tails = tails::settle(&mut sources, &self.products)?;
        let table = integrals.execute_many(&sources, control)?;
        let (bins, size) = (self.grid.len(), self.ell.len() * self.grid.len());
        let mut matrix = check::zeros(&[size, size])?;
        let parts = (terms.iter()).flat_map(|term| self.blocks.iter().map(move |b| (term, b)));
        for ((term, &(a, b)), integrals) in parts.zip(table.values().chunks(bins * bins)) {
            let (left, right) = (self.ell[a], self.ell[b]);
            let norm = f64::from(2 * left + 1) * f64::from(2 * right + 1) / survey.volume;
            let weight = 2.0 * parity((left + right) / 2) * norm * term.weight(left, right);
            for (i, integrals) in integrals.chunks(bins).enumerate() {
                let row = &mut matrix[(a * bins + i) * size + b * bins..];
                (row.iter_mut().zip(integrals)).for_each(|(sum, f)| *sum += weight * f);
            }
        }
        for row in 0..size {
            // The 1/n² term is a delta function, which no table of k could give.
            if let Cell::Bin { lo, hi } = self.grid.cell(row % bins) {
                let shell = 4.0 * PI / 3.0 * (hi - lo) * (hi * hi + hi * lo + lo * lo);
                let modes = f64::from(2 * self.ell[row / bins] + 1);
                matrix[row * (size + 1)] +=
                    2.0 * modes * survey.shot_noise.powi(2) / (survey.volume * shell);
            }
            require!(
                matrix[row * (size + 1)] != 0.0,
                "the covariance is zero: there is neither power nor shot noise"
            );
            for column in 0..row {
                matrix[column * size + row] = matrix[row * size + column];
            }
        }
        let warnings = table.warnings().iter().cloned().map(Warning::Integral);
        Output::new(matrix, vec![size, size], tails, warnings.collect())
    }
}
