//! The adaptive path: the lattice is halved until every multipole has settled.

use super::level::{Level, Request};
use super::separation::{Reach, Separation};
use super::stage::{Projection, Samples, Sliced, Stage};
use super::verdict::{Estimate, Tails};
use crate::parallel::in_parallel;
use besselrot::{Control, Error, Result};

/// The first step in ln χ and ln k. A coarser one would only add levels that cost next to nothing.
const FIRST_STEP: f64 = 0.02;
/// The share of the tolerance to which √P is matched.
const SEPARATION_SHARE: f64 = 0.03;
/// With shells or jumps the changes fall by about 10 a level, and oscillate. A change that falls by
/// more than this is taken for chance.
const FASTEST_FALL: f64 = 100.0;

/// The choices that met a tolerance, and the spectra that they gave.
pub(super) struct Refinement {
    pub(super) separation: Separation,
    pub(super) first_step: f64,
    /// For each multipole.
    pub(super) tails: Vec<Tails>,
    pub(super) depths: Vec<i32>,
    pub(super) estimates: Vec<Estimate>,
}

pub(super) fn tails(request: Request<'_>) -> Result<Vec<Tails>> {
    let at = |ell: &u32| Tails::new(*ell, request);
    request.ell.iter().map(at).collect()
}

pub(super) fn refine(
    request: Request<'_>,
    (reach, tol): (Reach, f64),
    control: Control<'_>,
) -> Result<Refinement> {
    let (tails, total) = (tails(request)?, request.ell.len());
    let starting = |_| control.report(0.0).is_ok();
    let separation = Separation::new(
        (request.ell, request.tracers, request.power),
        (reach, SEPARATION_SHARE * tol),
        control.with_progress(&starting),
    )?;
    let sliced = Sliced::new(request, &separation);
    let first_step = FIRST_STEP.min(request.power.widest_step(tol));
    let (mut open, mut depths) = (Vec::from_iter(0..total), vec![0; total]);
    let (mut estimates, mut changes) = (Vec::<Estimate>::new(), vec![0.0; total]);
    let (mut depth, mut done) = (0, 0.0);
    while !open.is_empty() {
        // The number of levels is not known, so each takes a third of what is left of the bar.
        done = f64::max(done, 1.0 - open.len() as f64 / total as f64);
        let (waiting, share) = (|_| control.report(done).is_ok(), (1.0 - done) / 3.0);
        let working = |fraction: f64| control.report(done + share * fraction).is_ok();
        let quiet = control.with_progress(&waiting);
        let level = Level::new((request, &separation), &open, (first_step, depth), tol)?;
        let stage = Stage {
            request,
            separation: &separation,
            sliced: &sliced,
            level: &level,
            factors: &[],
            projection: &Projection::new(&level, (request.tracers, &separation), quiet)?,
            samples: &Samples::new(&level, (request, &sliced.slices), quiet)?,
        };
        let found = in_parallel(control.with_progress(&working), open.len(), |i| {
            Ok(stage.estimate(i, &tails[open[i]]))
        })?;
        for (i, new) in std::mem::take(&mut open).into_iter().zip(found) {
            new.check_finite()?;
            let Some(old) = estimates.get_mut(i) else {
                estimates.push(new);
                open.push(i);
                continue;
            };
            let verdict = new.judge(old, tol);
            if verdict.leaks {
                return Err(Error::Tolerance(format!(
                    "P rises so steeply towards k = 0 that the spectra at ell = {} converge too \
                     slowly there; start the table at a higher k and use zero tails",
                    request.ell[i]
                )));
            }
            if !verdict.holds() || (old.has_far_part && changes[i] > FASTEST_FALL) {
                open.push(i);
            }
            (*old, depths[i], changes[i]) = (new, depth, verdict.change);
        }
        (depth, done) = (depth + 1, done + share);
    }
    control.report(1.0)?;
    Ok(Refinement {
        separation,
        first_step,
        tails,
        depths,
        estimates,
    })
}
