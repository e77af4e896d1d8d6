//! The plan, and the covariance itself.

use super::Spectrum;
use super::angles::Angles;
use super::layout::Layout;
use super::terms::{Shapes, Term, Terms};
use crate::check::{self, require};
use crate::definite::{MARGIN, dense, factorises};
use crate::{Output, Survey, Warning, tails};
use besselrot::{Control, Error, Factor, Grid, Plan, Result, Table, Tails, limits};

/// The ridge, as a share of the tolerance: the fraction by which the diagonal is raised.
///
/// Bins much narrower than the smoothing length have eigenvalues below any tolerance. Errors in
/// the integrals can turn those negative, and a ridge within the tolerance turns them back.
const RIDGE: f64 = 0.5;
/// The share of the tolerance to which the product of two multipoles is matched. The misfit is
/// tested at the middle of each interval, and is at most a few times larger elsewhere.
const MISFIT: f64 = 0.1;
/// How much more closely a fiducial's products are matched, so that their rows will do for other
/// spectra. A spline's misfit goes as the fourth power of the step, so this is half the step.
const HEADROOM: f64 = 16.0;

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
    pub(super) layout: Layout,
    angles: Angles,
    tol: f64,
    binned: bool,
    /// The factors of each block.
    products: Vec<Vec<Factor>>,
    pub(super) adaptive: Plan,
    fiducial: Option<Fiducial>,
}

/// What a fiducial has decided.
struct Fiducial {
    integrals: Plan,
    terms: Vec<Term>,
}

/// What one call integrates.
pub(super) struct Integrand {
    pub terms: Terms,
    pub shapes: Shapes,
    tails: [Tails; 2],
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
        let layout = Layout::new(ell, grid);
        let orders = || layout.blocks.iter().map(|&(a, b)| (ell[a], ell[b]));
        let product = |(left, right): (u32, u32)| -> Result<Vec<Factor>> {
            let factor = |order: u32| Factor::new(order, grid.clone());
            Ok(vec![factor(left)?, factor(right)?])
        };
        let products = orders().map(product).collect::<Result<Vec<_>>>()?;
        Ok(Self {
            angles: Angles::new(orders()),
            layout,
            tol,
            binned: grid.edges().is_some(),
            adaptive: Plan::batch(&products, tol)?,
            products,
            fiducial: None,
        })
    }

    /// The same with its choices made once, for all spectra like this one, whatever their bias and
    /// growth rate and whatever the survey. Any other spectrum takes the adaptive path.
    ///
    /// So that the matrix is a smooth function of all of these, its diagonal is always raised by
    /// the fraction tol/2. The integrals have the other half of the tolerance.
    pub fn with_fiducial(self, fiducial: &Spectrum) -> Result<Self> {
        self.with_fiducial_under(fiducial, Control::default())
    }

    /// The same, on these threads and open to cancellation. For this workspace only.
    #[doc(hidden)]
    pub fn with_fiducial_under(self, fiducial: &Spectrum, control: Control<'_>) -> Result<Self> {
        let error = self.misfit() / HEADROOM;
        let terms = Terms::new(fiducial, self.binned, &[], error)?;
        let tol = ((1.0 - RIDGE) * self.tol).max(limits::MIN_TOL);
        let fiducial = Some(Fiducial {
            integrals: Plan::batch(&self.products, tol)?.with_fiducials(&terms.sources, control)?,
            terms: terms.terms,
        });
        Ok(Self { fiducial, ..self })
    }

    /// Whether the fiducial's choices serve this call, which is then fast.
    pub fn covers(&self, spectrum: &Spectrum, survey: &Survey) -> bool {
        self.fiducial.as_ref().is_some_and(|fiducial| {
            let integrand = self.integrand(spectrum, survey);
            integrand.is_ok_and(|found| fiducial.integrals.covers_all(&found.terms.sources))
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
        let integrand = self.integrand(spectrum, survey)?;
        Ok(self.definite(&integrand, survey, control)?.0)
    }

    /// The covariance, and its ridge.
    fn definite(
        &self,
        integrand: &Integrand,
        survey: &Survey,
        control: Control<'_>,
    ) -> Result<(Output, f64)> {
        let waiting = |_| control.report(1.0).is_ok();
        let (size, quiet) = (self.layout.size(), control.with_progress(&waiting));
        let shares = self.shares(&integrand.terms, [&integrand.shapes; 2], survey);
        let attempt = |integrals: &Plan, control: Control<'_>| -> Result<_> {
            let table =
                integrals.execute_sum(&integrand.terms.sources, finite(&shares)?, control)?;
            let white = survey.shot_noise.powi(2) / survey.volume;
            let mut output = self.output(integrand, table.values(), white, &table)?;
            let matrix = output.values_mut();
            require!(
                matrix.iter().step_by(size + 1).all(|value| *value != 0.0),
                "the covariance is zero: there is neither power nor shot noise"
            );
            let margin = MARGIN * RIDGE * self.tol;
            let definite = |matrix: &[f64]| factorises(size, dense(matrix, size), margin, quiet);
            if self.fiducial.is_none() && definite(matrix)? {
                return Ok(Some((output, 0.0)));
            }
            self.layout.raise(matrix, RIDGE * self.tol);
            Ok(definite(matrix)?.then_some((output, RIDGE * self.tol)))
        };
        if let Some(found) = attempt(self.integrals(), control)? {
            return Ok(found);
        }
        // The errors of many entries can add up to more than the ridge.
        attempt(&Plan::batch(&self.products, limits::MIN_TOL)?, quiet)?.ok_or_else(|| {
            Error::Tolerance(
                "the covariance is singular to within the tolerance; use wider bins, less \
                 smoothing, a density or a looser tol"
                    .into(),
            )
        })
    }

    /// The ridge of the covariance. Without a fiducial, only the matrix can tell.
    pub(super) fn ridge(
        &self,
        integrand: &Integrand,
        survey: &Survey,
        control: Control<'_>,
    ) -> Result<f64> {
        match self.fiducial {
            Some(_) => Ok(RIDGE * self.tol),
            None => Ok(self.definite(integrand, survey, control)?.1),
        }
    }

    /// The plan that integrates the terms.
    pub(super) fn integrals(&self) -> &Plan {
        (self.fiducial.as_ref()).map_or(&self.adaptive, |fiducial| &fiducial.integrals)
    }

    /// The relative error to which products of multipoles are matched.
    pub(super) fn misfit(&self) -> f64 {
        MISFIT * self.tol
    }

    pub(super) fn integrand(&self, spectrum: &Spectrum, survey: &Survey) -> Result<Integrand> {
        let noise = survey.shot_noise;
        require!(
            noise == 0.0 || self.binned,
            "shot noise has an infinite variance at a single separation; use bins, or leave out \
             the density"
        );
        // A schedule has the terms in 1/n whatever the density; without one their shares are 0.
        let terms = match &self.fiducial {
            Some(fiducial) => Terms::new(spectrum, self.binned, &fiducial.terms, self.misfit()),
            None => Terms::new(spectrum, noise > 0.0, &[], self.misfit()),
        }?;
        let parts = (0..spectrum.parts.len()).map(|part| spectrum.series(part));
        let parts = parts.collect();
        Ok(Integrand {
            tails: tails::used(&spectrum.parts),
            shapes: Shapes { parts, noise },
            terms,
        })
    }

    /// The share of each term in each block, for the product of these functions of μ.
    pub(super) fn shares(&self, terms: &Terms, shapes: [&Shapes; 2], survey: &Survey) -> Vec<f64> {
        let mut shares = vec![0.0; terms.terms.len() * self.products.len()];
        terms.add_shares(&self.angles, 1.0 / survey.volume, shapes, &mut shares);
        shares
    }

    /// The matrix of these blocks and of `white` times the term in 1/n², with the table's warnings.
    pub(super) fn output(
        &self,
        integrand: &Integrand,
        blocks: &[f64],
        white: f64,
        table: &Table,
    ) -> Result<Output> {
        let warnings = table.warnings().iter().cloned().map(Warning::Integral);
        let (matrix, size) = (self.layout.matrix(blocks, white)?, self.layout.size());
        Output::new(
            matrix,
            vec![size, size],
            integrand.tails,
            warnings.collect(),
        )
    }
}

/// The values, unless one has overflowed.
pub(super) fn finite(values: &[f64]) -> Result<&[f64]> {
    match values.iter().filter(|value| !value.is_finite()).count() {
        0 => Ok(values),
        _ => Err(check::overflow()),
    }
}
