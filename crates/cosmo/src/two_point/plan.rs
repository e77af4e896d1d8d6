//! The plan, and the covariance itself.

use super::Spectrum;
use super::angles::Angles;
use super::integrals::Integrals;
use super::kept::Kept;
use super::layout::Layout;
use super::shares::{Field, Shares, sums};
use super::terms::Terms;
use crate::check::{self, require};
use crate::definite::{MARGIN, dense, factorises, raise};
use crate::{Output, Survey, Warning, tails};
use besselrot::{Control, Error, Factor, Fallbacks, Grid, Plan, Result, limits};

/// The ridge, as a share of the tolerance: the fraction by which the diagonal is raised.
///
/// Bins much narrower than the smoothing length have eigenvalues below any tolerance. Errors in
/// the integrals can turn those negative, and a ridge within the tolerance turns them back.
const RIDGE: f64 = 0.5;
/// The share of the tolerance to which the product of two multipoles is matched. The misfit is
/// tested at the middle of each interval, and is at most a few times larger elsewhere.
const MISFIT: f64 = 0.1;
/// Enough for the warnings about a fiducial, which start at 1e-3.
const WARNINGS_TOL: f64 = 1e-4;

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
    ell: Vec<u32>,
    grid: Grid,
    tol: f64,
    /// The factors of each block.
    products: Vec<Vec<Factor>>,
    adaptive: Plan,
    fiducial: Option<Fiducial>,
    /// Of the calls that never reach the engine's own count.
    fallbacks: Fallbacks,
}

/// What a fiducial has decided.
enum Fiducial {
    /// For one function of k: the engine's schedule.
    Scheduled(Plan),
    /// For several multipoles.
    Kept(Box<Kept>),
    /// Why no call can be covered.
    Useless(String),
}

/// The integrals of one call, and the way that it takes.
pub(super) struct Call<'a> {
    pub integrals: Box<dyn Integrals + 'a>,
    /// Whether they leave out the parts that are blank.
    pub has_dormant: bool,
    /// Whether the fiducial covers it, where that is not left to the engine.
    cover: Option<std::result::Result<(), String>>,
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
            ell: ell.to_vec(),
            grid: grid.clone(),
            tol,
            adaptive: Plan::batch(&products, tol)?,
            products,
            fiducial: None,
            fallbacks: Fallbacks::default(),
        })
    }

    /// The same with its choices made once, for all spectra like this one, whatever their tracers,
    /// growth rate and survey. Any other spectrum takes the adaptive path.
    ///
    /// So that the matrix is a smooth function of all of these, its diagonal is always raised by
    /// the fraction tol/2. The integrals have the other half of the tolerance.
    pub fn with_fiducial(self, fiducial: &Spectrum) -> Result<Self> {
        self.with_fiducial_under(fiducial, Control::default())
    }

    /// The same, on these threads and open to cancellation.
    pub fn with_fiducial_under(self, fiducial: &Spectrum, control: Control<'_>) -> Result<Self> {
        let tol = ((1.0 - RIDGE) * self.tol).max(limits::MIN_TOL);
        let fiducial = if let [_] = fiducial.parts[..] {
            let terms = Terms::new(&self.adaptive, fiducial, self.is_binned(), self.misfit())?;
            let plan = Plan::batch(&self.products, tol)?;
            Fiducial::Scheduled(plan.with_fiducials(&terms.sources, control)?)
        } else {
            let warnings = self.warnings_of(fiducial, control)?;
            let blocks = (&self.ell[..], &self.grid, &self.products[..]);
            match Kept::new(&fiducial.parts, blocks, tol, warnings, control) {
                Err(Error::Limit(cause) | Error::Tolerance(cause)) => Fiducial::Useless(cause),
                kept => Fiducial::Kept(Box::new(kept?)),
            }
        };
        let fiducial = Some(fiducial);
        Ok(Self { fiducial, ..self })
    }

    /// What the engine says of this spectrum: without shot noise, and with as much as there is power
    /// on the scale of a bin, which is when the tails count most.
    fn warnings_of(
        &self,
        spectrum: &Spectrum,
        control: Control<'_>,
    ) -> Result<[Vec<besselrot::Warning>; 2]> {
        let (plan, monopole) = (
            Plan::batch(&self.products, WARNINGS_TOL)?,
            &spectrum.parts[0],
        );
        let noise = self.grid.edges().map_or(0.0, |edges| {
            let k = monopole.k();
            let at = (1.0 / (edges[1] - edges[0])).clamp(k[0], k[k.len() - 1]);
            monopole.interpolate(at).abs()
        });
        let [quiet, noisy] = [0.0, noise].map(|shot_noise| -> Result<_> {
            let volume = 1.0;
            let field = self.field(spectrum, &Survey { volume, shot_noise })?;
            let terms = Terms::new(&plan, spectrum, field.is_noisy(), MISFIT * WARNINGS_TOL)?;
            Ok(sums(&terms, &field.shares(terms.terms(), None)?, None, control)?.1)
        });
        Ok([quiet?, noisy?])
    }

    /// Whether the fiducial's choices serve this call, which is then fast.
    pub fn covers(&self, spectrum: &Spectrum, survey: &Survey) -> bool {
        let Ok(field) = self.field(spectrum, survey) else {
            return false;
        };
        match &self.fiducial {
            Some(Fiducial::Scheduled(plan)) if spectrum.parts.len() == 1 => {
                let terms = Terms::new(plan, spectrum, self.is_binned(), self.misfit());
                terms.is_ok_and(|terms| plan.covers_all(&terms.sources))
            }
            Some(Fiducial::Kept(kept)) => {
                matches!(kept.admit(&field, Control::default()), Ok(Ok(_)))
            }
            _ => false,
        }
    }

    /// The covariance, with rows by pair of tracers, by multipole and then by bin. It is exactly
    /// symmetric, and positive definite.
    pub fn execute(
        &self,
        spectrum: &Spectrum,
        survey: &Survey,
        control: Control<'_>,
    ) -> Result<Output> {
        let field = self.field(spectrum, survey)?;
        let call = self.call(&field, control)?;
        let (mut output, _) = self.definite(&field, &call, control)?;
        match call.cover {
            Some(Ok(())) => self.fallbacks.covered(),
            Some(Err(cause)) => output.warn(self.fallbacks.missed(|| cause).map(Warning::Integral)),
            None => {}
        }
        Ok(output)
    }

    /// The same into `place`. It returns the warnings.
    pub fn execute_into(
        &self,
        spectrum: &Spectrum,
        survey: &Survey,
        place: &mut [f64],
        control: Control<'_>,
    ) -> Result<Vec<Warning>> {
        self.execute(spectrum, survey, control)?.leave_in(place)
    }

    pub(super) fn field<'a>(
        &'a self,
        spectrum: &'a Spectrum,
        survey: &Survey,
    ) -> Result<Field<'a>> {
        let field = Field::new(spectrum, survey, &self.angles)?;
        require!(
            !field.is_noisy() || self.is_binned(),
            "shot noise has an infinite variance at a single separation; use bins, or leave out \
             the density"
        );
        if field.pairs() > 1 {
            // The matrix, the tiles' tables and the factorisation.
            let values = limits::count_values([field.pairs() * self.layout.size(); 2])?;
            let (what, remedy) = ("the covariance", "use fewer tracers or bins");
            besselrot::limits::check_memory(2.5 * 8.0 * values as f64, what, remedy)?;
        }
        Ok(field)
    }

    pub(super) fn call<'a>(&'a self, field: &Field<'a>, control: Control<'_>) -> Result<Call<'a>> {
        let by_engine = |plan: &'a Plan, noise: bool, cover| {
            Ok(Call {
                integrals: Box::new(Terms::new(plan, field.spectrum, noise, self.misfit())?),
                has_dormant: true,
                cover,
            })
        };
        let cause = match &self.fiducial {
            None => return by_engine(&self.adaptive, field.is_noisy(), None),
            // A schedule has the terms in 1/n whatever the density; without one their shares are 0.
            Some(Fiducial::Scheduled(plan)) if field.spectrum.parts.len() == 1 => {
                return by_engine(plan, self.is_binned(), Some(Ok(())));
            }
            Some(Fiducial::Scheduled(_)) => {
                "it has several multipoles, and the fiducial has one row".into()
            }
            Some(Fiducial::Useless(cause)) => cause.clone(),
            Some(Fiducial::Kept(kept)) => match kept.admit(field, control)? {
                Err(cause) => cause,
                Ok(admitted) => {
                    return Ok(Call {
                        integrals: Box::new(admitted),
                        has_dormant: false,
                        cover: Some(Ok(())),
                    });
                }
            },
        };
        by_engine(&self.adaptive, field.is_noisy(), Some(Err(cause)))
    }

    /// The terms that are 0 and have a derivative, if the call leaves any out.
    pub(super) fn dormant(&self, field: &Field<'_>, call: &Call<'_>) -> Result<Option<Terms<'_>>> {
        let (plan, noise) = (&self.adaptive, field.is_noisy());
        match call.has_dormant {
            true => Terms::dormant(plan, field.spectrum, noise, self.misfit()),
            false => Ok(None),
        }
    }

    /// The covariance, and its ridge.
    fn definite(
        &self,
        field: &Field<'_>,
        call: &Call<'_>,
        control: Control<'_>,
    ) -> Result<(Output, f64)> {
        let size = field.pairs() * self.layout.size();
        let margin = MARGIN * RIDGE * self.tol;
        let definite = |matrix: &[f64]| factorises(size, dense(matrix, size), margin, control);
        let attempt = |integrals: &dyn Integrals, control: Control<'_>| -> Result<_> {
            let tiles = field.shares(integrals.terms(), None)?;
            let (tables, warnings) = sums(integrals, &tiles, None, control)?;
            let mut output = self.output(field, &tiles, &tables)?;
            output.warn(warnings.into_iter().map(Warning::Integral));
            let matrix = output.values_mut();
            require!(
                matrix.iter().step_by(size + 1).all(|value| *value != 0.0),
                "the covariance is zero: there is neither power nor shot noise"
            );
            if self.fiducial.is_none() && definite(matrix)? {
                return Ok(Some((output, 0.0)));
            }
            raise(matrix, RIDGE * self.tol);
            Ok(definite(matrix)?.then_some((output, RIDGE * self.tol)))
        };
        if let Some(found) = attempt(&*call.integrals, control)? {
            return Ok(found);
        }
        // The errors of many entries can add up to more than the ridge.
        let plan = Plan::batch(&self.products, limits::MIN_TOL)?;
        let terms = Terms::new(&plan, field.spectrum, field.is_noisy(), self.misfit())?;
        (control.within([1.0; 2], |control| attempt(&terms, control))?).ok_or_else(|| {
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
        field: &Field<'_>,
        call: &Call<'_>,
        control: Control<'_>,
    ) -> Result<f64> {
        match self.fiducial {
            Some(_) => Ok(RIDGE * self.tol),
            None => Ok(self.definite(field, call, control)?.1),
        }
    }

    /// The matrix of these tables, with the tiles' pure noise.
    pub(super) fn output(
        &self,
        field: &Field<'_>,
        tiles: &[Shares],
        tables: &[Vec<f64>],
    ) -> Result<Output> {
        let white = Vec::from_iter(tiles.iter().map(|tile| tile.white));
        let matrix = self.layout.matrix(field.pairs(), tables, &white)?;
        let shape = vec![field.pairs() * self.layout.size(); 2];
        Output::new(matrix, shape, tails::used(&field.spectrum.parts), vec![])
    }

    fn is_binned(&self) -> bool {
        self.grid.edges().is_some()
    }

    /// The relative error to which products of multipoles are matched.
    fn misfit(&self) -> f64 {
        MISFIT * self.tol
    }
}
