//! The plan that a sampler keeps.

use super::derivative::{Change, pull, push};
use super::level::Request;
use super::power::{Epochs, Power};
use super::refinement::refine;
use super::schedule::Schedule;
use super::separation::Reach;
use super::term::Term;
use super::verdict::conclude;
use crate::Output;
use crate::check::{self, require};
use besselrot::{Control, Error, Result, Source, limits};
use std::fmt;
use std::sync::Arc;

/// Beyond the distances of P, a kernel may have this times tol of its peak. P is held there.
const OVERHANG: f64 = 0.01;
/// Distances that differ by this fraction are the same but for rounding in a table.
const SAME_DISTANCE: f64 = 1e-6;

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
#[derive(Clone)]
pub struct AngularPlan {
    ell: Vec<u32>,
    tracers: Arc<[Vec<Term>]>,
    epochs: Epochs,
    tol: f64,
    schedule: Option<Arc<Schedule>>,
}

/// A change in what an [`AngularPlan`] is given, or a gradient with respect to it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct AngularChange {
    /// For each spectrum, a number at each of its [`Source::k`].
    pub power: Vec<Vec<f64>>,
    /// For each term, tracer after tracer, a number for each of its values. Empty for no change.
    pub values: Vec<Vec<f64>>,
}

impl AngularPlan {
    /// A plan for P(k, χ) at the distances `chi`, or for one P(k) if there are none. The arguments
    /// are those of [`angular_spectra`](crate::angular_spectra).
    pub fn new(ell: &[u32], tracers: &[Vec<Term>], chi: Option<&[f64]>, tol: f64) -> Result<Self> {
        Self::on(ell, tracers.into(), Epochs::new(chi)?, tol)
    }

    pub(super) fn on(
        ell: &[u32],
        tracers: Arc<[Vec<Term>]>,
        epochs: Epochs,
        tol: f64,
    ) -> Result<Self> {
        limits::check_tol(tol)?;
        check::highest(ell)?;
        require!(!tracers.is_empty(), "at least one tracer is needed");
        check::zeros(&[ell.len(), tracers.len(), tracers.len()])?;
        let within = |terms: &Vec<Term>| terms.iter().map(|term| term.within(tol)).collect();
        let tracers: Arc<[Vec<Term>]> = tracers.iter().map(within).collect::<Result<_>>()?;
        check_tracers(&tracers, &epochs, tol)?;
        Ok(Self {
            ell: ell.to_vec(),
            tracers,
            epochs,
            tol,
            schedule: None,
        })
    }

    /// The same with its choices made once, for all spectra and kernels like these. It also keeps
    /// the transforms of its kernels, in up to 400 MB.
    pub fn with_fiducial(self, power: &[Source], control: Control<'_>) -> Result<Self> {
        let mut schedule = self.with_request(power, |all| Schedule::new(all, self.tol, control))?;
        let finishing = |_| control.report(1.0).is_ok();
        schedule.keep_transforms(control.with_progress(&finishing))?;
        let schedule = Some(Arc::new(schedule));
        Ok(Self { schedule, ..self })
    }

    /// The same with other values for each term, tracer after tracer, on the same distances. It
    /// shares the choices made for the fiducial.
    pub fn with_values(&self, values: &[impl AsRef<[f64]>]) -> Result<Self> {
        let tracers = self.map_terms(values, Term::with_values)?;
        check_tracers(&tracers, &self.epochs, self.tol)?;
        let tracers = tracers.into();
        Ok(Self {
            tracers,
            ..self.clone()
        })
    }

    /// The shape of the spectra: multipoles, tracers, tracers.
    pub fn shape(&self) -> [usize; 3] {
        [self.ell.len(), self.tracers.len(), self.tracers.len()]
    }

    /// The plan's terms. Those made from n(z) have as many rows as the tolerance needs.
    pub fn tracers(&self) -> &[Vec<Term>] {
        &self.tracers
    }

    /// The spectra, within the tolerance whether or not the plan [`covers`](Self::covers) `power`.
    pub fn execute(&self, power: &[Source], control: Control<'_>) -> Result<Output> {
        self.with_request(power, |request| {
            if let Some(spectra) = self.covered(request, control)? {
                return Ok(spectra);
            }
            let found = refine(request, (Reach::Given, self.tol), control)?;
            conclude(request, (&found.tails, &found.estimates), self.tol)
        })
    }

    /// Whether the choices made for the fiducial meet the tolerance here. Among such inputs the
    /// spectra are fast, and a smooth function of them. To ask costs as much as such a call.
    pub fn covers(&self, power: &[Source], control: Control<'_>) -> Result<bool> {
        self.with_request(power, |request| {
            Ok(self.covered(request, control)?.is_some())
        })
    }

    /// The derivative of the spectra along a change, in their shape.
    pub fn jvp(
        &self,
        power: &[Source],
        change: &AngularChange,
        control: Control<'_>,
    ) -> Result<Vec<f64>> {
        let vary = || self.map_terms(&change.values, Term::vary);
        let terms = (!change.values.is_empty()).then(vary).transpose()?;
        let values = self.with_request(power, |request| {
            let tables = request.power.vary(&change.power)?;
            let schedule = self.schedule_for(request, control)?;
            push(
                (&schedule, request),
                (&Change { tables, terms }, self.tol),
                control,
            )
        })?;
        check_finite(&values).and(Ok(values))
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
        let count: usize = self.shape().iter().product();
        require!(
            weights.len() == count,
            "there are {} weights for {count} values",
            weights.len()
        );
        require!(
            weights.iter().all(|weight| weight.is_finite()),
            "the weights must be finite"
        );
        let gradient = self.with_request(power, |request| {
            let schedule = self.schedule_for(request, control)?;
            let found = pull(
                (&schedule, request),
                (weights, with_values, self.tol),
                control,
            )?;
            let terms = (self.tracers.iter().flatten()).zip(found.terms.iter().flatten().flatten());
            Ok(AngularChange {
                power: request.power.gradient(&found.tables),
                values: terms.map(|(term, pieces)| term.gradient(pieces)).collect(),
            })
        })?;
        (gradient.power.iter().chain(&gradient.values)).try_for_each(|row| check_finite(row))?;
        Ok(gradient)
    }

    fn with_request<T>(
        &self,
        power: &[Source],
        work: impl FnOnce(Request<'_>) -> Result<T>,
    ) -> Result<T> {
        let power = &Power::new(power, &self.epochs)?;
        require!(
            !(self.tracers.iter().flatten().any(|term| term.has_growth) && power.grows()),
            "the kernels hold the background's growth factor, and P(k, chi) holds the growth too; \
             leave out `growth`, or give a single P(k)"
        );
        work(Request {
            ell: &self.ell,
            tracers: &self.tracers,
            power,
        })
    }

    fn covered(&self, request: Request<'_>, control: Control<'_>) -> Result<Option<Output>> {
        let run = |schedule: &Arc<Schedule>| schedule.run(request, self.tol, control);
        self.schedule.as_ref().map_or(Ok(None), run)
    }

    /// The fiducial's schedule if it covers the request, and otherwise one made for it.
    fn schedule_for(&self, request: Request<'_>, control: Control<'_>) -> Result<Arc<Schedule>> {
        match (&self.schedule, self.covered(request, control)?) {
            (Some(schedule), Some(_)) => Ok(schedule.clone()),
            _ => Schedule::new(request, self.tol, control).map(Arc::new),
        }
    }

    /// `work` on each term with its row, in the shape of the tracers.
    fn map_terms<T>(
        &self,
        rows: &[impl AsRef<[f64]>],
        work: impl Fn(&Term, &[f64]) -> Result<T>,
    ) -> Result<Vec<Vec<T>>> {
        let count = self.tracers.iter().flatten().count();
        require!(
            rows.len() == count,
            "there are values for {} terms, but the tracers have {count}",
            rows.len()
        );
        let mut rows = rows.iter();
        let tracer = |(a, terms): (usize, &Vec<Term>)| {
            let results = terms
                .iter()
                .zip(&mut rows)
                .map(|(term, row)| work(term, row.as_ref()));
            let named = |(t, result): (usize, Result<T>)| {
                result.map_err(|cause| Error::Invalid(format!("{}: {cause}", name(a, t))))
            };
            results.enumerate().map(named).collect()
        };
        self.tracers.iter().enumerate().map(tracer).collect()
    }
}

impl fmt::Debug for AngularPlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("AngularPlan")
            .field("shape", &self.shape())
            .field("tol", &self.tol))
        .finish_non_exhaustive()
    }
}

fn name(tracer: usize, term: usize) -> String {
    format!("term number {} of tracer number {}", term + 1, tracer + 1)
}

fn check_finite(values: &[f64]) -> Result<()> {
    match values.iter().all(|value| value.is_finite()) {
        true => Ok(()),
        false => Err(check::overflow()),
    }
}

/// Every tracer has a term, and P is known wherever a kernel has weight.
fn check_tracers(tracers: &[Vec<Term>], epochs: &Epochs, tol: f64) -> Result<()> {
    for (a, terms) in tracers.iter().enumerate() {
        require!(!terms.is_empty(), "tracer number {} has no terms", a + 1);
        let Some(&[first, .., last]) = epochs.knots() else {
            continue;
        };
        let known = first - SAME_DISTANCE * last..=last + SAME_DISTANCE * last;
        for (t, term) in terms.iter().enumerate() {
            let (knots, least) = (term.knots(), OVERHANG * tol * term.peak());
            let weighty = knots
                .windows(2)
                .zip(term.sizes())
                .filter(|(_, size)| *size > least);
            let shell = term.spline().is_none().then_some(knots);
            let mut needed = weighty.map(|(ends, _)| ends).chain(shell).flatten();
            if let Some(chi) = needed.find(|chi| !known.contains(*chi)) {
                return Err(Error::Invalid(format!(
                    "{} has weight at chi = {chi}, but P(k, chi) is given only from {first} to \
                     {last}; extend P, or end the kernel there",
                    name(a, t)
                )));
            }
        }
    }
    Ok(())
}
