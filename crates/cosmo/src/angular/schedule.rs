//! The choices made for one spectrum and kept for others.
//!
//! Each multipole keeps the two levels on which it settled. A call runs both and judges them as the
//! adaptive path would, so it is covered only if it meets the tolerance there.

use super::level::{Factors, Level, Request};
use super::parts::Used;
use super::refinement::{self, refine};
use super::separation::{Reach, Separation};
use super::stage::{Projection, Samples, Sliced, Stage};
use super::term::Term;
use super::verdict::{Estimate, conclude};
use crate::Output;
use crate::parallel::in_parallel;
use besselrot::{Control, Error, Result, Source};

/// The choices are made for this part of the tolerance, which leaves room for other spectra.
const MARGIN: f64 = 0.25;
/// The share of the tolerance to which the kept functions must match a new √P.
const SEPARATION_SHARE: f64 = 0.15;
/// The most bytes of transforms and factors that are kept. The rest are made again in each call.
const MOST_KEPT: usize = 400_000_000;

/// A level with the plan's own kernels on it.
pub(super) struct Rung {
    pub(super) depth: i32,
    pub(super) level: Level,
    factors: Vec<Factors>,
    projection: Projection,
}

pub(super) struct Schedule {
    pub(super) separation: Separation,
    pub(super) rungs: Vec<Rung>,
    /// For each multipole, the finer of its two levels and the tails that it takes.
    pub(super) depths: Vec<i32>,
    pub(super) used: Vec<Used>,
    first_step: f64,
    /// The spectra and the tracers for which it was made.
    sources: Vec<Source>,
    tracers: Vec<Vec<Term>>,
}

impl Schedule {
    pub(super) fn new(request: Request<'_>, tol: f64, control: Control<'_>) -> Result<Self> {
        let attempt = |tol: f64| Ok((refine(request, (Reach::LikeSpectra, tol), control)?, tol));
        let (found, tol) = match attempt(MARGIN * tol) {
            Err(Error::Tolerance(_)) => attempt(tol),
            outcome => outcome,
        }?;
        let (separation, waiting) = (found.separation, |_| control.report(1.0).is_ok());
        let mut rungs = Vec::new();
        for depth in 0..=found.depths.iter().copied().max().unwrap_or(0) {
            let is_here = |i: &usize| (depth..=depth + 1).contains(&found.depths[*i]);
            let indices = Vec::from_iter((0..request.ell.len()).filter(is_here));
            if indices.is_empty() {
                continue;
            }
            let level = Level::new(
                (request, &separation),
                &indices,
                (found.first_step, depth),
                tol,
            )?;
            let quiet = control.with_progress(&waiting);
            rungs.push(Rung {
                depth,
                projection: Projection::new(&level, (request.tracers, &separation), quiet)?,
                level,
                factors: Vec::new(),
            });
        }
        Ok(Self {
            separation,
            rungs,
            depths: found.depths,
            used: found.tails.into_iter().map(|tails| tails.used).collect(),
            first_step: found.first_step,
            sources: request.power.sources.iter().map(|s| (*s).clone()).collect(),
            tracers: request.tracers.to_vec(),
        })
    }

    /// Keeps the transforms, which depend on the kernels alone, as far as [`MOST_KEPT`] allows.
    pub(super) fn keep_transforms(&mut self, control: Control<'_>) -> Result<()> {
        let rows: usize = self.separation.bases.iter().map(|b| b.slices.len()).sum();
        let mut bytes = 0;
        for rung in &mut self.rungs {
            let (level, modes) = (&rung.level, &rung.projection.modes);
            let fits = level.orders.iter().take_while(|order| {
                bytes += 8 * (rows + 4) * order.range.len();
                bytes <= MOST_KEPT && besselrot::check_memory(2.0 * bytes as f64, "", "").is_ok()
            });
            let kept = in_parallel(control, fits.count(), |number| {
                let order = &level.orders[number];
                let (factors, mut buffers) =
                    (level.factors(order), level.periods[order.period].buffers());
                let transform = |modes| level.transform((order, &factors), modes, &mut buffers);
                let transforms = Vec::from_iter(modes.iter().enumerate().map(transform));
                Ok((factors, transforms))
            })?;
            (rung.factors, rung.projection.transforms) = kept.into_iter().unzip();
        }
        Ok(())
    }

    /// Whether the tables have the form of those for which the choices were made.
    fn has_form(&self, request: Request<'_>) -> bool {
        let form = |s: &Source| (s.tails(), s.smooth(), s.sign());
        let sources = self.sources.iter().zip(&request.power.sources);
        let terms = (self.tracers.iter().flatten()).zip(request.tracers.iter().flatten());
        self.sources[0].k() == request.power.sources[0].k()
            && { sources }.all(|(old, new)| form(old) == form(new) && old.breaks() == new.breaks())
            && { terms }.all(|(old, new)| old.breaks() == new.breaks())
    }

    /// Runs `work` on each rung for which `wanted` holds, with the request's kernels and P on it.
    pub(super) fn for_each_stage(
        &self,
        request: Request<'_>,
        wanted: impl Fn(&Rung) -> bool,
        control: Control<'_>,
        mut work: impl FnMut(i32, Stage<'_>) -> Result<()>,
    ) -> Result<()> {
        let (separation, sliced) = (&self.separation, &Sliced::new(request, &self.separation));
        let mut terms = (self.tracers.iter().flatten()).zip(request.tracers.iter().flatten());
        let is_own = terms.all(|(old, new)| old.rising_values() == new.rising_values());
        for rung in self.rungs.iter().filter(|rung| wanted(rung)) {
            let project = || Projection::new(&rung.level, (request.tracers, separation), control);
            let projection = (!is_own).then(project).transpose()?;
            let stage = Stage {
                request,
                separation,
                sliced,
                level: &rung.level,
                factors: &rung.factors,
                projection: projection.as_ref().unwrap_or(&rung.projection),
                samples: &Samples::new(&rung.level, (request, &sliced.slices), control)?,
            };
            work(rung.depth, stage)?;
        }
        Ok(())
    }

    /// The spectra, or None if the request is not covered.
    pub(super) fn run(
        &self,
        request: Request<'_>,
        tol: f64,
        control: Control<'_>,
    ) -> Result<Option<Output>> {
        let tails = refinement::tails(request)?;
        let all = (request.ell, request.tracers, request.power);
        let is_like = self.has_form(request)
            && tails
                .iter()
                .zip(&self.used)
                .all(|(new, old)| new.used == *old)
            && self.coarsest_step() <= request.power.widest_step(tol)
            && self
                .separation
                .serves(all, SEPARATION_SHARE * tol, control)?;
        if !is_like {
            return Ok(None);
        }
        let (mut estimates, mut holds) = (vec![None::<Estimate>; tails.len()], true);
        let work = |_, stage: Stage<'_>| {
            let orders = &stage.level.orders;
            let found = in_parallel(control, orders.len(), |number| {
                Ok(stage.estimate(number, &tails[orders[number].index]))
            })?;
            for (order, new) in orders.iter().zip(found) {
                let kept = &mut estimates[order.index];
                holds &= kept.as_ref().is_none_or(|old| new.judge(old, tol).holds());
                *kept = Some(new);
            }
            Ok(())
        };
        self.for_each_stage(request, |_| true, control, work)?;
        let estimates = Vec::from_iter(estimates.into_iter().flatten());
        (holds.then(|| conclude(request, (&tails, &estimates), tol))).transpose()
    }

    fn coarsest_step(&self) -> f64 {
        self.first_step * 0.5f64.powi(self.rungs[0].depth)
    }
}
