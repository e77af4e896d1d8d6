//! The plan that a sampler keeps.

use crate::{Output, Warning};
use besselrot::{Control, Fallbacks, Result, Source};
use besselrot_angular::{AngularChange, Finding, Plan, Spectra, Term};
use std::sync::Arc;

/// Multipoles, tracers and a tolerance, ready for any number of spectra. `Send + Sync`, and cheap
/// to clone.
///
/// ```
/// use besselrot::{Control, Source};
/// use besselrot_cosmo::{ANGULAR_TOL, AngularPlan, Term};
///
/// let control = Control::default();
/// let fiducial = Source::from_fn(|k| k / (1e-4 + k * k).powi(2), 1e-4, 10.0)?;
/// let galaxies = Term::new(&[1000.0, 1100.0], &[0.015, 0.015])?;
/// let plan = AngularPlan::new(&[2, 20], &[vec![galaxies]], None, ANGULAR_TOL)?
///     .with_fiducial(&[fiducial.clone()], control)?;
///
/// let doubled = [fiducial.with_p(&Vec::from_iter(fiducial.p().iter().map(|p| 2.0 * p)))?];
/// assert!(plan.covers(&doubled, control)?);
/// assert_eq!(plan.execute(&doubled, control)?.shape(), [2, 1, 1]);
/// # Ok::<(), besselrot::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct AngularPlan {
    plan: Plan,
    fallbacks: Arc<Fallbacks>,
}

impl AngularPlan {
    /// A plan for P(k, χ) at the distances `chi`, or for one P(k) if there are none. The arguments
    /// are those of [`angular_spectra`](crate::angular_spectra).
    pub fn new(ell: &[u32], tracers: &[Vec<Term>], chi: Option<&[f64]>, tol: f64) -> Result<Self> {
        Plan::new(ell, tracers, chi, tol).map(Self::afresh)
    }

    /// The same with its choices made once, for all spectra and kernels like these. It also keeps
    /// the transforms of its kernels, in up to 400 MB.
    pub fn with_fiducial(self, power: &[Source], control: Control<'_>) -> Result<Self> {
        self.plan.with_fiducial(power, control).map(Self::afresh)
    }

    /// The same with other values for each term, tracer after tracer, on the same distances. A
    /// transfer's values follow its kernel's, row after row. It shares the fiducial's choices.
    pub fn with_values(&self, values: &[impl AsRef<[f64]>]) -> Result<Self> {
        self.plan.with_values(values).map(|plan| self.with(plan))
    }

    /// The same in another cosmology: with tracers that have the plan's kinds of term, on any
    /// distances, and with P at the distances `chi` if they are given. It shares the fiducial's
    /// choices, and each call judges them on its own inputs.
    pub fn moved(&self, tracers: &[Vec<Term>], chi: Option<&[f64]>) -> Result<Self> {
        self.plan.moved(tracers, chi).map(|plan| self.with(plan))
    }

    fn afresh(plan: Plan) -> Self {
        let fallbacks = Arc::default();
        Self { plan, fallbacks }
    }

    fn with(&self, plan: Plan) -> Self {
        let fallbacks = self.fallbacks.clone();
        Self { plan, fallbacks }
    }

    /// The shape of the spectra: multipoles, tracers, tracers.
    pub fn shape(&self) -> [usize; 3] {
        self.plan.shape()
    }

    /// The plan's terms. Those made from n(z) have as many rows as the tolerance needs.
    pub fn tracers(&self) -> &[Vec<Term>] {
        self.plan.tracers()
    }

    /// The spectra, within the tolerance whether or not the plan [`covers`](Self::covers) `power`.
    pub fn execute(&self, power: &[Source], control: Control<'_>) -> Result<Output> {
        let Spectra {
            values,
            tails,
            findings,
            misfit,
        } = self.plan.execute(power, control)?;
        let broken = power.iter().find_map(besselrot::Warning::of_breaks);
        let falling_back = match misfit {
            Some(cause) => self.fallbacks.missed(|| cause),
            None => {
                self.fallbacks.covered();
                None
            }
        };
        let others = broken
            .into_iter()
            .chain(falling_back)
            .map(Warning::Integral);
        let warnings = findings.into_iter().map(warning).chain(others);
        Output::new(values, self.shape().into(), tails, warnings.collect())
    }

    /// The same into `place`. It returns the warnings.
    pub fn execute_into(
        &self,
        power: &[Source],
        place: &mut [f64],
        control: Control<'_>,
    ) -> Result<Vec<Warning>> {
        self.execute(power, control)?.leave_in(place)
    }

    /// Whether the choices made for the fiducial meet the tolerance here. The spectra are then
    /// fast. To ask costs as much as such a call.
    pub fn covers(&self, power: &[Source], control: Control<'_>) -> Result<bool> {
        self.plan.covers(power, control)
    }

    /// The derivative of the spectra along a change, in their shape.
    pub fn jvp(
        &self,
        power: &[Source],
        change: &AngularChange,
        control: Control<'_>,
    ) -> Result<Vec<f64>> {
        self.plan.jvp(power, change, control)
    }

    /// The gradient of Σ `weights` × spectra with respect to P, and to the terms' values if
    /// `with_values`. It is the transpose of [`jvp`](Self::jvp).
    pub fn vjp(
        &self,
        power: &[Source],
        weights: &[f64],
        with_values: bool,
        control: Control<'_>,
    ) -> Result<AngularChange> {
        self.plan.vjp(power, weights, with_values, control)
    }
}

fn warning(finding: Finding) -> Warning {
    match finding {
        Finding::BeyondTable {
            end,
            extrapolated,
            ell,
            size,
        } => Warning::BeyondTable {
            end,
            extrapolated,
            ell,
            size,
        },
        Finding::BelowFloor { tracer, ell } => Warning::BelowFloor {
            kernel: tracer,
            ell,
        },
        Finding::SparsePower { size, k } => {
            Warning::Integral(besselrot::Warning::of_spacing(size, k))
        }
        Finding::BrokenKernel {
            tracer,
            term,
            in_redshift,
            rows,
        } => Warning::BrokenKernel {
            tracer,
            term,
            in_redshift,
            rows,
        },
        Finding::SparseKernel {
            tracer,
            term,
            in_redshift,
            size,
            at,
        } => Warning::SparseKernel {
            tracer,
            term,
            in_redshift,
            size,
            at,
        },
    }
}
