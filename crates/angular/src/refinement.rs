//! The lattice is halved until every pair of tracers has settled at every multipole.

use crate::ceiling::Amplitude;
use crate::check;
use crate::estimate::Judge;
use crate::far::Far;
use crate::grade::Grade;
use crate::ledger::{Leak, Ledger, Way};
use crate::level::Level;
use crate::request::{Request, Tails};
use crate::rung::Rung;
use crate::samples::{Ceilings, Samples, amplitudes};
use crate::separation::Separation;
use crate::stage::{ByStrand, Projection, Stage};
use crate::task::Task;
use besselrot_kernels::Control;
use besselrot_problem::{Error, Result};
use std::sync::Arc;

/// The first step in ln χ and ln k. A coarser one would only add levels that cost next to nothing.
const FIRST_STEP: f64 = 0.02;
/// The numbers that one batch may hold: 800 MB. Each tracer's transforms are made again for each
/// batch, so less would be slower.
pub(crate) const BATCH: usize = 100_000_000;

/// What a fiducial taught.
pub(crate) struct Choices {
    pub(crate) first_step: f64,
    /// The tolerance that places the cut near the observer, and says which jumps are slight.
    pub(crate) tol: f64,
    /// For each multipole and pair.
    pub(crate) ways: Vec<Vec<Way>>,
    /// For each depth, whether jumps are integrated on their own.
    pub(crate) with_jumps: Vec<bool>,
}

/// All that decides how one call is refined.
pub(crate) struct Course<'a> {
    pub(crate) request: Request<'a>,
    pub(crate) separation: &'a Separation,
    pub(crate) tol: f64,
    /// Whether a level may stand alone, now or in later calls. The cut near the observer is then a
    /// level closer, since no comparison may judge it.
    pub(crate) for_plan: bool,
    pub(crate) choices: Option<&'a Choices>,
    /// What a plan keeps, and for each strand whether its kept transforms are still its own.
    pub(crate) rungs: &'a [Rung],
    pub(crate) unchanged: Vec<bool>,
    /// The numbers that one batch may hold.
    pub(crate) budget: usize,
}

/// One batch of one level.
pub(crate) struct Pass {
    pub(crate) depth: u8,
    pub(crate) grade: Grade,
    pub(crate) tasks: Vec<Task>,
}

/// The spectra, and the way to them.
pub(crate) struct Refinement {
    pub(crate) first_step: f64,
    pub(crate) passes: Vec<Pass>,
    /// For each multipole.
    pub(crate) tails: Vec<Tails>,
    pub(crate) ledgers: Vec<Ledger>,
}

impl<'a> Course<'a> {
    /// With nothing known beforehand.
    pub(crate) fn new(request: Request<'a>, separation: &'a Separation, tol: f64) -> Self {
        Self {
            request,
            separation,
            tol,
            for_plan: false,
            choices: None,
            rungs: &[],
            unchanged: vec![false; request.strands.len()],
            budget: BATCH,
        }
    }

    pub(crate) fn refine(&self, control: Control<'_>) -> Result<Refinement> {
        let (request, tol, total) = (self.request, self.tol, self.request.ell.len());
        let (tails, amplitudes) = (Tails::all(request)?, amplitudes(request, self.separation));
        let ceilings = Ceilings::new(request, self.separation, &amplitudes);
        let first_step = match self.choices {
            Some(choices) => choices.first_step,
            None => FIRST_STEP.min(request.power.widest_step(tol)),
        };
        let ledger = |i: usize| {
            Ledger::new(
                request.tracers.len(),
                self.choices.map(|c| &c.ways[i][..]),
                tol,
            )
        };
        let (mut ledgers, mut passes, mut done) =
            (Vec::from_iter((0..total).map(ledger)), Vec::new(), 0.0);
        for depth in 0..u8::MAX {
            let open = ledgers.iter().filter(|ledger| !ledger.is_settled()).count();
            let tasks = Vec::from_iter((0..total).filter_map(|i| ledgers[i].task(i, depth)));
            match (open, tasks.len()) {
                (0, _) => break,
                (_, 0) => continue,
                _ => done = f64::max(done, 1.0 - open as f64 / total as f64),
            }
            let step = first_step * 0.5f64.powi(depth.into());
            let with_jumps = self
                .choices
                .and_then(|c| c.with_jumps.get(usize::from(depth)).copied());
            let approaches = i32::from(depth) + i32::from(self.for_plan);
            let grade = Grade::new(
                (request, &tasks),
                (step, approaches),
                with_jumps,
                self.choices.map_or(tol, |c| c.tol),
            );
            let batches = grade.batches((request, self.separation), tasks.clone(), self.budget);
            // The number of levels is not known, so each takes a third of what is left of the bar.
            let share = (1.0 - done) / (3 * batches.len()) as f64;
            for tasks in batches {
                let pass = Pass {
                    depth,
                    grade: grade.clone(),
                    tasks,
                };
                let estimates = control.within([done, done + share], |control| {
                    self.on_stage(&pass, &amplitudes, control, |stage| {
                        let judge = Judge::new(stage, &ceilings, self.for_plan.then_some(tol));
                        control.map(pass.tasks.len(), |i| {
                            Ok(judge.estimate(i, &tails[pass.tasks[i].index]))
                        })
                    })
                })?;
                for (task, estimate) in pass.tasks.iter().zip(&estimates) {
                    check::finite(&estimate.matrix)?;
                    ledgers[task.index].enter(task, depth, estimate);
                }
                passes.push(pass);
                done += share;
            }
            for task in &tasks {
                ledgers[task.index].judge(task, depth).map_err(|Leak| {
                    Error::Tolerance(format!(
                        "P rises so steeply towards k = 0 that the spectra at ell = {} converge too \
                         slowly there; start the table at a higher k and use zero tails",
                        request.ell[task.index]
                    ))
                })?;
            }
        }
        control.report(1.0)?;
        Ok(Refinement {
            first_step,
            passes,
            tails,
            ledgers,
        })
    }

    /// Runs `work` on a pass, with the request's kernels and P on it.
    pub(crate) fn on_stage<T>(
        &self,
        pass: &Pass,
        amplitudes: &[Amplitude],
        control: Control<'_>,
        work: impl FnOnce(Stage<'_>) -> Result<T>,
    ) -> Result<T> {
        let Self {
            request,
            separation,
            ..
        } = *self;
        let Pass { grade, tasks, .. } = pass;
        let rung = self
            .rungs
            .iter()
            .find(|rung| rung.is_for(grade.step, tasks));
        let level = &Level::new(
            (request, separation),
            (grade, tasks),
            rung.map(|rung| &rung.level),
        )?;
        let far = &Far::new(
            (request, &level.tracers),
            (&level.lattice, grade.with_jumps),
            grade.tol,
        );
        let same = rung.filter(|rung| rung.level.is_like(level));
        let project = |s: usize| match same.filter(|_| self.unchanged[s]) {
            Some(rung) => rung.projections.of(s).clone(),
            None => Arc::new(Projection::new((request, separation), (level, far), s)),
        };
        let (projections, samples) = control.within([0.0; 2], |quiet| -> Result<_> {
            let samples = Samples::new((request, level), (separation, amplitudes), quiet)?;
            Ok((ByStrand::new(level, quiet, project)?, samples))
        })?;
        work(Stage {
            request,
            separation,
            level,
            far,
            factors: &rung.map(|rung| rung.factors_for(level)).unwrap_or_default(),
            projections: &projections,
            samples: &samples,
        })
    }
}
